# The whole core, with its inner headers in reach: for the libraries, the tests and the benchmark.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(unecho_core OBJECT ${sources})
unecho_keep_kernels_apart(${sources})
target_include_directories(unecho_core PUBLIC . ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(unecho_core PUBLIC unecho_highway)
target_compile_definitions(unecho_core PRIVATE UNECHO_VERSION="${PROJECT_VERSION}")
# These let the compiler vectorise square roots and comparisons. Neither changes a result.
unecho_compile_options(unecho_core GNU -fno-math-errno -fno-trapping-math)
if(UNECHO_SANITIZE MATCHES "address")
  # This one check keeps every SIMD temporary in memory, which makes the kernels crawl.
  target_compile_options(unecho_core PRIVATE -fno-sanitize-address-use-after-scope)
endif()
if(UNECHO_BUILD_FUZZERS)
  # Reporting every comparison in the loops over samples would leave a fuzzer few runs.
  target_compile_options(unecho_core PRIVATE -fno-sanitize-coverage=trace-cmp)
endif()

set(objects $<TARGET_OBJECTS:unecho_core> ${unecho_fetched_objects})
# Objects reach only the targets that link their library directly.
target_link_libraries(unecho_core INTERFACE ${unecho_fetched_objects})

# What users and the front ends link: the public API alone.
add_library(unecho_static STATIC ${objects})
add_library(unecho_shared SHARED ${objects})
foreach(library unecho_static unecho_shared)
  target_include_directories(${library} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
  target_link_libraries(${library} PRIVATE "$<BUILD_INTERFACE:unecho_highway>")
  target_compile_features(${library} PUBLIC cxx_std_20)
  set_target_properties(${library} PROPERTIES
    OUTPUT_NAME unecho
    ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
endforeach()

set_target_properties(unecho_static PROPERTIES EXPORT_NAME static)
target_link_libraries(unecho_static INTERFACE "$<INSTALL_INTERFACE:${unecho_system_libraries}>")
if(MSVC)
  # unecho.lib is the DLL's import library.
  set_target_properties(unecho_static PROPERTIES OUTPUT_NAME unecho_static)
endif()

# The soname changes only when compiled callers would break.
set_target_properties(unecho_shared PROPERTIES
  EXPORT_NAME unecho VERSION ${PROJECT_VERSION} SOVERSION 0)
unecho_limit_exports(unecho_shared exports.map)
if(WIN32)
  set_target_properties(unecho_shared PROPERTIES PREFIX "")
  unecho_export_from_dll(unecho_shared ${PROJECT_SOURCE_DIR}/include/unecho/unecho.h)
endif()

add_library(unecho::static ALIAS unecho_static)
if(BUILD_SHARED_LIBS)
  add_library(unecho::unecho ALIAS unecho_shared)
else()
  add_library(unecho::unecho ALIAS unecho_static)
endif()
