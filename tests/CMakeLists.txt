find_package(GTest REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
unecho_require(sndfile sndfile.h sndfile)
include(GoogleTest)

file(GLOB_RECURSE support_sources CONFIGURE_DEPENDS support/*.cpp)
file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS core/*.cpp)
if(UNECHO_SANITIZE STREQUAL "thread")
  # ThreadSanitizer has nothing to find in a test with one thread.
  list(FILTER support_sources EXCLUDE REGEX "_reference\\.cpp$")
  list(FILTER core_sources INCLUDE REGEX "thread[^/]*$")
endif()

# Generated signals and the plain references, for every test and the benchmark.
add_library(unecho_test_support OBJECT ${support_sources})
target_include_directories(unecho_test_support PUBLIC .)
target_link_libraries(unecho_test_support
  PUBLIC unecho_core GTest::gtest Eigen3::Eigen unecho_sndfile)

# Compiling is most of what the tests cost. Their own code needs no speed, and their signals and
# references need no sanitizer.
if(NOT UNECHO_BUILD_BENCH)
  unecho_optimise_less(-O1 support/paper_reference.cpp)
endif()
if(UNECHO_SANITIZE MATCHES "address")
  target_compile_options(unecho_test_support PRIVATE -fno-sanitize=all)
endif()
if(UNECHO_SANITIZE)
  add_compile_options(-O0)
elseif(NOT MSVC)
  add_compile_options(-Og)
endif()

# Files are compiled several at a time, so each test file has a namespace of its own.
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set(CMAKE_UNITY_BUILD ON)
endif()

# tests/core mirrors src/.
add_executable(unecho_tests ${core_sources})
target_link_libraries(unecho_tests PRIVATE unecho_core unecho_test_support GTest::gtest_main)
gtest_discover_tests(unecho_tests
  DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 PROPERTIES LABELS core)

add_subdirectory(soak)
if(UNECHO_BUILD_CLI)
  add_subdirectory(cli)
endif()
if(UNECHO_BUILD_PIPEWIRE)
  add_subdirectory(pipewire)
endif()
if(UNECHO_BUILD_GSTREAMER)
  add_subdirectory(gstreamer)
endif()
