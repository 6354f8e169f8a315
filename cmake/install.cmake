# What `cmake --install` and CPack lay out. No installed file names the prefix, so the tree can move.
include(CMakePackageConfigHelpers)

install(TARGETS unecho_shared unecho_static EXPORT unecho
  INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/unecho TYPE INCLUDE)
install(FILES LICENSE TYPE DOC RENAME copyright)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/unecho)
install(EXPORT unecho NAMESPACE unecho:: FILE unecho-targets.cmake DESTINATION ${package_dir})
write_basic_package_version_file(unecho-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/unecho-config.cmake ${PROJECT_BINARY_DIR}/unecho-config-version.cmake
  DESTINATION ${package_dir})

file(RELATIVE_PATH pc_includedir
  ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
set(runtime ${CMAKE_CXX_IMPLICIT_LINK_LIBRARIES})
list(FILTER runtime INCLUDE REGEX "^(stdc\\+\\+|c\\+\\+|m)$")
set(pc_private_libraries ${unecho_system_libraries} ${runtime})
list(TRANSFORM pc_private_libraries PREPEND -l)
list(JOIN pc_private_libraries " " pc_private_libraries)
configure_file(cmake/unecho.pc.in unecho.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/unecho.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

if(TARGET unecho_cli)
  install(TARGETS unecho_cli)
  install(FILES hosts/cli/unecho.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
endif()

if(UNECHO_BUILD_PIPEWIRE)
  install(TARGETS unecho_pipewire DESTINATION ${CMAKE_INSTALL_LIBDIR}/spa-0.2/aec)
  # PipeWire does not read this folder: installing unecho changes nobody's audio.
  install(FILES hosts/pipewire/60-unecho.conf
    DESTINATION ${CMAKE_INSTALL_DATADIR}/pipewire/pipewire.conf.avail)
endif()

if(UNECHO_BUILD_GSTREAMER)
  install(TARGETS unecho_gstreamer DESTINATION ${CMAKE_INSTALL_LIBDIR}/gstreamer-1.0)
endif()

if(PROJECT_IS_TOP_LEVEL AND CMAKE_SYSTEM_NAME STREQUAL "Linux")
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The unecho authors" CACHE STRING "The package's maintainer")
  set(CPACK_PACKAGE_DESCRIPTION
    "Removes a loudspeaker's echo from a microphone signal, in real time or from files.")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION sound)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "pipewire, gstreamer1.0-tools, libhwy-dev")
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
  include(CPack)
endif()
