# The prefix keeps these apart from the targets of a project that includes this one.
pkg_check_modules(unecho_highway REQUIRED IMPORTED_TARGET libhwy)
if(unecho_highway_VERSION VERSION_LESS 1.0)
  message(FATAL_ERROR "unecho needs Highway 1.0 or later, and found ${unecho_highway_VERSION}. "
    "Debian 12 and Ubuntu 24.04 have it, and Ubuntu 22.04 does not. Install a newer one from "
    "https://github.com/google/highway, and add its pkgconfig folder to PKG_CONFIG_PATH.")
endif()
pkg_check_modules(unecho_samplerate REQUIRED IMPORTED_TARGET samplerate)
set(dependencies PkgConfig::unecho_highway PkgConfig::unecho_samplerate)

# The whole core, with its inner headers in reach: for the libraries, the tests and the benchmark.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(unecho_core OBJECT ${sources})
unecho_keep_kernels_apart(${sources})
target_include_directories(unecho_core PUBLIC . ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(unecho_core PUBLIC ${dependencies})
target_compile_definitions(unecho_core PRIVATE UNECHO_VERSION="${PROJECT_VERSION}")
# These let the compiler vectorise square roots and comparisons. Neither changes a result.
target_compile_options(unecho_core PRIVATE -fno-math-errno -fno-trapping-math)
if(UNECHO_SANITIZE MATCHES "address")
  # This one check keeps every SIMD temporary in memory, which makes the kernels crawl.
  target_compile_options(unecho_core PRIVATE -fno-sanitize-address-use-after-scope)
endif()
if(UNECHO_BUILD_FUZZERS)
  # Reporting every comparison in the loops over samples would leave a fuzzer few runs.
  target_compile_options(unecho_core PRIVATE -fno-sanitize-coverage=trace-cmp)
endif()
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|arm64)$")
  # Every such CPU has NEON, so this turns Highway's run-time dispatch off. With it, GCC cannot make
  # an array or a struct of vectors, and NEON would ask for AES instructions that some boards lack.
  target_compile_definitions(unecho_core PUBLIC TOOLCHAIN_MISS_SYS_AUXV_H)
endif()

# Apart from the core, because it gives the same names other layouts.
add_library(unecho_compat OBJECT ${PROJECT_SOURCE_DIR}/compat/symbols.cpp)
target_include_directories(unecho_compat PRIVATE ${PROJECT_SOURCE_DIR}/include)

# What users and the front ends link: the public API alone.
set(objects $<TARGET_OBJECTS:unecho_core> $<TARGET_OBJECTS:unecho_compat>)
add_library(unecho_static STATIC ${objects})
add_library(unecho_shared SHARED ${objects})
foreach(library unecho_static unecho_shared)
  target_include_directories(${library} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
  target_link_libraries(${library} PRIVATE "$<BUILD_INTERFACE:${dependencies}>")
  target_compile_features(${library} PUBLIC cxx_std_20)
  set_target_properties(${library} PROPERTIES
    OUTPUT_NAME unecho
    ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
endforeach()

set_target_properties(unecho_static PROPERTIES EXPORT_NAME static)
target_link_libraries(unecho_static INTERFACE "$<INSTALL_INTERFACE:hwy;samplerate>")

# The soname changes only when compiled callers would break.
set_target_properties(unecho_shared PROPERTIES
  EXPORT_NAME unecho VERSION ${PROJECT_VERSION} SOVERSION 0)
unecho_limit_exports(unecho_shared exports.map)

add_library(unecho::static ALIAS unecho_static)
if(BUILD_SHARED_LIBS)
  add_library(unecho::unecho ALIAS unecho_shared)
else()
  add_library(unecho::unecho ALIAS unecho_static)
endif()
