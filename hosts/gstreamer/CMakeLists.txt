find_package(PkgConfig REQUIRED)
pkg_check_modules(unecho_gst REQUIRED IMPORTED_TARGET gstreamer-audio-1.0>=1.18)

# All but the elements, for the plugin and its tests.
add_library(unecho_gstreamer_parts STATIC capture.cpp far_timeline.cpp properties.cpp)
target_include_directories(unecho_gstreamer_parts INTERFACE .)
target_link_libraries(unecho_gstreamer_parts PUBLIC unecho_static PkgConfig::unecho_gst)

add_library(unecho_gstreamer MODULE plugin.cpp probe_element.cpp unecho_element.cpp)
target_link_libraries(unecho_gstreamer PRIVATE unecho_gstreamer_parts)
target_compile_definitions(unecho_gstreamer_parts PUBLIC PACKAGE="unecho" VERSION="${PROJECT_VERSION}")
set_target_properties(unecho_gstreamer PROPERTIES
  OUTPUT_NAME gstunecho
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/gstreamer-1.0)
unecho_limit_exports(unecho_gstreamer exports.map)
