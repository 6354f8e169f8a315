find_package(PkgConfig REQUIRED)
pkg_check_modules(unecho_spa REQUIRED IMPORTED_TARGET libspa-0.2)

# All that does not depend on SPA, for the plugin and its tests.
add_library(unecho_pipewire_parts STATIC options.cpp planar_canceller.cpp)
target_include_directories(unecho_pipewire_parts INTERFACE .)
target_link_libraries(unecho_pipewire_parts PUBLIC unecho_static)

add_library(unecho_pipewire MODULE plugin.cpp)
target_link_libraries(unecho_pipewire PRIVATE unecho_pipewire_parts PkgConfig::unecho_spa)
# SPA's macros are written in GNU C.
target_compile_options(unecho_pipewire PRIVATE -Wno-pedantic)
set_target_properties(unecho_pipewire PROPERTIES
  OUTPUT_NAME spa-aec-unecho
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/spa-0.2/aec)
unecho_limit_exports(unecho_pipewire exports.map)
