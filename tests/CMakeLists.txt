find_package(GTest REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
pkg_check_modules(kissfft REQUIRED IMPORTED_TARGET kissfft-float)
pkg_check_modules(sndfile REQUIRED IMPORTED_TARGET sndfile)
include(GoogleTest)

# Generated signals and the plain references, for every test and the benchmark.
file(GLOB_RECURSE support_sources CONFIGURE_DEPENDS support/*.cpp)
if(support_sources)
add_library(unecho_test_support OBJECT ${support_sources})
target_include_directories(unecho_test_support PUBLIC .)
target_link_libraries(unecho_test_support PUBLIC unecho_core GTest::gtest Eigen3::Eigen PkgConfig::kissfft PkgConfig::sndfile)
endif()

# tests/core mirrors src/.
file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS core/*.cpp)
add_executable(unecho_tests ${core_sources})
target_include_directories(unecho_tests PRIVATE .)
target_link_libraries(unecho_tests
  PRIVATE unecho_core GTest::gtest_main Eigen3::Eigen
          PkgConfig::kissfft PkgConfig::sndfile)
if(TARGET unecho_test_support)
  target_link_libraries(unecho_tests PRIVATE unecho_test_support)
endif()
gtest_discover_tests(unecho_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60)

unecho_add(data)
unecho_add(soak)
if(UNECHO_BUILD_CLI)
  unecho_add(cli)
endif()
