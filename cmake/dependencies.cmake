# Finds the libraries that unecho uses. Highway, which the core needs, is fetched where the system has
# no suitable one, and then becomes part of libunecho.
#
# Defines the target unecho_highway, and two lists for whoever makes a library of the core:
# unecho_fetched_objects, and unecho_system_libraries, by the names that a linker takes.
include(FetchContent)
if(POLICY CMP0135)
  cmake_policy(SET CMP0135 NEW)
endif()

if(NOT UNECHO_DEPENDENCIES MATCHES "^(auto|system|fetch)$")
  message(FATAL_ERROR
    "UNECHO_DEPENDENCIES must be auto, system or fetch, and is '${UNECHO_DEPENDENCIES}'")
endif()
set(unecho_fetched_objects "")
set(unecho_system_libraries "")

# unecho_find(NAME HEADER LIBRARY_NAMES [REQUIRED]) sets UNECHO_NAME_INCLUDE_DIR and
# UNECHO_NAME_LIBRARY. It needs no pkg-config, which Windows and macOS lack.
function(unecho_find name header library_names)
  string(TOUPPER UNECHO_${name} prefix)
  find_path(${prefix}_INCLUDE_DIR ${header} ${ARGN})
  find_library(${prefix}_LIBRARY NAMES ${library_names} ${ARGN})
endfunction()

# Makes the target unecho_NAME of what unecho_find has found.
function(unecho_import name)
  string(TOUPPER UNECHO_${name} prefix)
  add_library(unecho_${name} INTERFACE IMPORTED GLOBAL)
  target_include_directories(unecho_${name} INTERFACE ${${prefix}_INCLUDE_DIR})
  target_link_libraries(unecho_${name} INTERFACE ${${prefix}_LIBRARY})
endfunction()

# Makes the target unecho_NAME of a library that the system must have.
function(unecho_require name header library_names)
  if(NOT TARGET unecho_${name})
    unecho_find(${name} ${header} "${library_names}" REQUIRED)
    unecho_import(${name})
  endif()
endfunction()

# Makes the object library unecho_NAME of some SOURCES in a pinned archive. The archive's own build is
# not run: its options and install rules would reach the project that includes this one.
function(unecho_fetch name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "MISSING;URL;ARCHIVE;SHA256;INCLUDE;NOTICE" SOURCES)
  if(UNECHO_DEPENDENCIES STREQUAL "system")
    message(FATAL_ERROR "${arg_MISSING}. Install it and add its prefix to CMAKE_PREFIX_PATH, or set "
      "UNECHO_DEPENDENCIES to auto, which fetches it.")
  endif()
  if(UNECHO_ARCHIVES)
    file(TO_CMAKE_PATH "${UNECHO_ARCHIVES}/${arg_ARCHIVE}" arg_URL)
    if(NOT IS_ABSOLUTE "${arg_URL}" OR NOT EXISTS "${arg_URL}")
      message(FATAL_ERROR "UNECHO_ARCHIVES must be the absolute path of a folder that holds "
        "${arg_ARCHIVE}, and is '${UNECHO_ARCHIVES}'")
    endif()
  endif()
  message(STATUS "unecho: using ${arg_URL}")
  FetchContent_Declare(unecho_${name}
    URL "${arg_URL}" URL_HASH SHA256=${arg_SHA256} SOURCE_SUBDIR no-such-folder)
  FetchContent_MakeAvailable(unecho_${name})

  set(root ${unecho_${name}_SOURCE_DIR})
  list(TRANSFORM arg_SOURCES PREPEND ${root}/)
  add_library(unecho_${name} OBJECT ${arg_SOURCES})
  target_include_directories(unecho_${name} SYSTEM PUBLIC ${root}/${arg_INCLUDE})
  unecho_silence_warnings(unecho_${name})
  set_target_properties(unecho_${name} PROPERTIES UNITY_BUILD OFF)
  if(UNECHO_INSTALL AND NOT SKBUILD)
    install(FILES ${root}/${arg_NOTICE} TYPE DOC RENAME copyright-${name})
  endif()
  set(unecho_fetched_objects ${unecho_fetched_objects} $<TARGET_OBJECTS:unecho_${name}> PARENT_SCOPE)
endfunction()

# The version of the Highway in `include_dir`. Releases differ in the header that states it.
function(unecho_highway_version include_dir result)
  file(STRINGS ${include_dir}/hwy/base.h in_base REGEX "^#define HWY_(MAJOR|MINOR) ")
  file(STRINGS ${include_dir}/hwy/highway.h in_highway REGEX "^#define HWY_(MAJOR|MINOR) ")
  string(REGEX MATCHALL "[0-9]+" numbers "${in_base} ${in_highway}")
  list(JOIN numbers . version)
  set(${result} "${version}" PARENT_SCOPE)
endfunction()

set(highway_version none)
if(NOT UNECHO_DEPENDENCIES STREQUAL "fetch")
  unecho_find(highway hwy/highway.h hwy)
  if(UNECHO_HIGHWAY_INCLUDE_DIR AND UNECHO_HIGHWAY_LIBRARY)
    unecho_highway_version(${UNECHO_HIGHWAY_INCLUDE_DIR} highway_version)
  endif()
endif()

if(highway_version VERSION_GREATER_EQUAL 1.0)
  unecho_import(highway)
  list(APPEND unecho_system_libraries hwy)
else()
  unecho_fetch(highway
    MISSING "unecho needs Highway 1.0 or later, and found ${highway_version}"
    URL https://github.com/google/highway/archive/refs/tags/1.2.0.tar.gz
    ARCHIVE highway-1.2.0.tar.gz
    SHA256 7e0be78b8318e8bdbf6fa545d2ecb4c90f947df03f7aadc42c1967f019e63343
    INCLUDE . NOTICE LICENSE
    SOURCES hwy/abort.cc hwy/per_target.cc hwy/targets.cc)
  # With a namespace of its own, it cannot clash with another Highway in the same program.
  target_compile_definitions(unecho_highway PUBLIC HWY_STATIC_DEFINE hwy=unecho_hwy)
  # This spares half a minute of compiling for targets that no kernel has.
  FetchContent_GetProperties(unecho_highway)
  set_source_files_properties(${unecho_highway_SOURCE_DIR}/hwy/per_target.cc
    PROPERTIES COMPILE_DEFINITIONS HWY_COMPILE_ONLY_STATIC)
  if(NOT CMAKE_SYSTEM_NAME MATCHES "Linux|Android")
    target_compile_definitions(unecho_highway PRIVATE TOOLCHAIN_MISS_ASM_HWCAP_H)
  endif()
endif()
