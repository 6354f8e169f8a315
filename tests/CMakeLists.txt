find_package(GTest REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
pkg_check_modules(kissfft REQUIRED IMPORTED_TARGET kissfft-float)
pkg_check_modules(sndfile REQUIRED IMPORTED_TARGET sndfile)
include(GoogleTest)

# Generated signals and the plain references, for every test and the benchmark.
file(GLOB_RECURSE support_sources CONFIGURE_DEPENDS support/*.cpp)
add_library(unecho_test_support OBJECT ${support_sources})
target_include_directories(unecho_test_support PUBLIC .)
target_link_libraries(unecho_test_support
  PUBLIC unecho_core GTest::gtest Eigen3::Eigen PkgConfig::kissfft PkgConfig::sndfile)

# tests/core mirrors src/. ThreadSanitizer has nothing to find in a test with one thread.
if(UNECHO_SANITIZE STREQUAL "thread")
  file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS core/*thread*.cpp)
else()
  file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS core/*.cpp)
endif()
add_executable(unecho_tests ${core_sources})
target_link_libraries(unecho_tests PRIVATE unecho_core unecho_test_support GTest::gtest_main)
gtest_discover_tests(unecho_tests
  DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 PROPERTIES LABELS core)

unecho_add(data)
unecho_add(soak)
if(UNECHO_BUILD_CLI)
  unecho_add(cli)
endif()
if(UNECHO_BUILD_PIPEWIRE)
  add_subdirectory(pipewire)
endif()
