file(GLOB sources CONFIGURE_DEPENDS *.cpp)
file(GLOB platform_sources CONFIGURE_DEPENDS ${unecho_platform}/*.cpp)
add_executable(unecho_cli_tests ${sources} ${platform_sources})
# windows.h makes empty macros of `far` and `near`, so its users come last.
set_target_properties(unecho_cli_tests PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
target_link_libraries(unecho_cli_tests
  PRIVATE unecho_core unecho_test_support unecho_files GTest::gtest_main)
target_compile_definitions(unecho_cli_tests PRIVATE UNECHO_COMMAND="$<TARGET_FILE:unecho_cli>")
add_dependencies(unecho_cli_tests unecho_cli)
gtest_discover_tests(unecho_cli_tests
  DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 PROPERTIES LABELS cli TIMEOUT 120)
