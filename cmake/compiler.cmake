# How everything in this project is compiled. None of it reaches a project that includes this one.

set(CMAKE_C_STANDARD 99)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_options(-Wall -Wextra -Wpedantic -Wshadow)
if(UNECHO_WARNINGS_AS_ERRORS)
  add_compile_options(-Werror)
endif()

if(UNECHO_SANITIZE)
  add_compile_options(
    -fsanitize=${UNECHO_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  # Bounds checks on vector and span, which see an overrun that stays inside an allocation.
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${UNECHO_SANITIZE})
endif()

if(UNECHO_BUILD_FUZZERS)
  # Coverage feedback from all code. Each fuzzer links -fsanitize=fuzzer itself.
  add_compile_options(-fsanitize=fuzzer-no-link)
  add_link_options(-fsanitize=fuzzer-no-link)
endif()

# A Highway kernel includes itself once for each target, so a unity build must leave it alone.
function(unecho_keep_kernels_apart)
  foreach(source ${ARGN})
    file(STRINGS ${source} is_kernel REGEX "^#include <hwy/foreach_target.h>")
    if(is_kernel)
      set_source_files_properties(${source} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
    endif()
  endforeach()
endfunction()

# Makes a shared library export only what the version script `map` lists.
function(unecho_limit_exports target map)
  if(NOT APPLE)
    cmake_path(ABSOLUTE_PATH map)
    target_link_options(${target} PRIVATE "LINKER:--version-script=${map}")
    set_target_properties(${target} PROPERTIES LINK_DEPENDS ${map})
  endif()
endfunction()
