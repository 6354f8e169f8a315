pkg_check_modules(highway REQUIRED IMPORTED_TARGET libhwy)
pkg_check_modules(samplerate REQUIRED IMPORTED_TARGET samplerate)

# The whole core, with its inner headers in reach: for the libraries, the tests and the benchmark.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(unecho_core OBJECT ${sources})
target_include_directories(unecho_core PUBLIC . ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(unecho_core PUBLIC PkgConfig::highway PkgConfig::samplerate)
target_compile_definitions(unecho_core PRIVATE UNECHO_VERSION="${PROJECT_VERSION}")
# These let the compiler vectorise square roots and comparisons. Neither changes a result.
target_compile_options(unecho_core PRIVATE -fno-math-errno -fno-trapping-math)

# What the front ends link: the public API alone.
add_library(unecho_static STATIC $<TARGET_OBJECTS:unecho_core>)
target_include_directories(unecho_static PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(unecho_static PRIVATE PkgConfig::highway PkgConfig::samplerate)
target_compile_features(unecho_static PUBLIC cxx_std_20)
