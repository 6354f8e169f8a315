find_package(PkgConfig REQUIRED)
pkg_check_modules(gst_app REQUIRED IMPORTED_TARGET gstreamer-app-1.0)

add_executable(unecho_gstreamer_tests gstreamer_test.cpp)
add_dependencies(unecho_gstreamer_tests unecho_gstreamer)
target_link_libraries(unecho_gstreamer_tests
  PRIVATE unecho_core unecho_gstreamer_parts unecho_test_support GTest::gtest_main PkgConfig::gst_app)
target_compile_definitions(unecho_gstreamer_tests PRIVATE
  UNECHO_GST_PLUGINS="$<TARGET_FILE_DIR:unecho_gstreamer>"
  UNECHO_GST_REGISTRY="${CMAKE_CURRENT_BINARY_DIR}/registry.bin"
  UNECHO_ARRAYS_PAGE="${PROJECT_SOURCE_DIR}/docs/arrays.md")
gtest_discover_tests(unecho_gstreamer_tests
  DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT 120)
