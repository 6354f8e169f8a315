find_package(PkgConfig REQUIRED)
pkg_check_modules(pipewire REQUIRED IMPORTED_TARGET libpipewire-0.3)
pkg_get_variable(spa_plugin_dir libspa-0.2 plugindir)

add_executable(unecho_pipewire_tests client.cpp daemon.cpp virtual_room.cpp pipewire_test.cpp)
add_dependencies(unecho_pipewire_tests unecho_pipewire)
target_link_libraries(unecho_pipewire_tests
  PRIVATE unecho_pipewire_parts unecho_test_support GTest::gtest_main PkgConfig::pipewire)
target_compile_options(unecho_pipewire_tests PRIVATE -Wno-pedantic)
target_compile_definitions(unecho_pipewire_tests PRIVATE
  UNECHO_SPA_PLUGIN_DIRS="${PROJECT_BINARY_DIR}/lib/spa-0.2:${spa_plugin_dir}"
  UNECHO_DAEMON_CONF="${CMAKE_CURRENT_SOURCE_DIR}/daemon.conf"
  UNECHO_SHIPPED_CONF="${PROJECT_SOURCE_DIR}/hosts/pipewire/60-unecho.conf")
gtest_discover_tests(unecho_pipewire_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60)
