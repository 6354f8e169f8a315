# How everything in this project is compiled. None of it reaches a project that includes this one.

set(CMAKE_C_STANDARD 99)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

if(MSVC)
  # The sources are UTF-8. C4244, C4267 and C4305 are -Wconversion, which is off for GCC too.
  add_compile_options(/utf-8 /bigobj /W3 /wd4244 /wd4267 /wd4305
    "$<$<COMPILE_LANGUAGE:CXX>:/permissive-;/Zc:__cplusplus>")
  add_compile_definitions(_CRT_SECURE_NO_WARNINGS _CRT_NONSTDC_NO_WARNINGS)
else()
  add_compile_options(-Wall -Wextra -Wpedantic -Wshadow)
endif()
if(UNECHO_WARNINGS_AS_ERRORS)
  add_compile_options($<IF:$<BOOL:${MSVC}>,/WX,-Werror>)
endif()

# unecho_platform names the folders that hold the calls to this operating system.
if(WIN32)
  add_compile_definitions(NOMINMAX=1 WIN32_LEAN_AND_MEAN)
  set(unecho_platform windows)
else()
  set(unecho_platform posix)
endif()
if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # GCC does not align the stack for AVX on Windows, yet assumes that it has (its bug 54412).
  add_compile_options(-Wa,-muse-unaligned-vector-move)
endif()

if(UNECHO_SANITIZE)
  add_compile_options(
    -fsanitize=${UNECHO_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  # Bounds checks on vector and span, which see an overrun that stays inside an allocation.
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${UNECHO_SANITIZE})
endif()

if(UNECHO_BUILD_FUZZERS)
  # Coverage feedback from all code but the kernels. Each fuzzer links -fsanitize=fuzzer itself.
  add_compile_options(-fsanitize=fuzzer-no-link
    -fsanitize-coverage-ignorelist=${PROJECT_SOURCE_DIR}/tests/fuzz/kernels.txt)
  add_link_options(-fsanitize=fuzzer-no-link)
endif()

# unecho_optimise_less(GNU_LEVEL SOURCE...), for code that needs no speed and compiles slowly.
function(unecho_optimise_less level)
  if(NOT MSVC)
    set_source_files_properties(${ARGN} PROPERTIES COMPILE_OPTIONS ${level})
  endif()
endfunction()

# unecho_compile_options(TARGET [GNU OPTION...] [MSVC OPTION...]). Clang takes GNU's.
function(unecho_compile_options target)
  cmake_parse_arguments(PARSE_ARGV 1 for "" "" "GNU;MSVC")
  if(MSVC)
    target_compile_options(${target} PRIVATE ${for_MSVC})
  else()
    target_compile_options(${target} PRIVATE ${for_GNU})
  endif()
endfunction()

# For other projects' sources.
function(unecho_silence_warnings target)
  unecho_compile_options(${target} GNU -w MSVC /W0)
endfunction()

# A Highway kernel includes itself once for each target, so a unity build must leave it alone.
function(unecho_keep_kernels_apart)
  foreach(source ${ARGN})
    file(STRINGS ${source} is_kernel REGEX "^#include <hwy/foreach_target.h>")
    if(is_kernel)
      set_source_files_properties(${source} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
    endif()
  endforeach()
endfunction()

# Makes a shared library export only what the version script `map` lists. Where there are no
# such scripts, hidden visibility does most of that.
function(unecho_limit_exports target map)
  if(CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
    cmake_path(ABSOLUTE_PATH map)
    target_link_options(${target} PRIVATE "LINKER:--version-script=${map}")
    set_target_properties(${target} PROPERTIES LINK_DEPENDS ${map})
  endif()
endfunction()

# Makes a DLL export the functions that `header` marks with UNECHO_API. Unlike dllexport, a list lets
# the static library share the DLL's objects, and callers need no macro to say which they link.
function(unecho_export_from_dll target header)
  file(STRINGS ${header} names REGEX "^UNECHO_API ")
  string(REGEX MATCHALL "unecho_[a-z0-9_]+\\(" names "${names}")
  list(JOIN names "" names)
  string(REPLACE "(" "\n" names "${names}")
  file(CONFIGURE OUTPUT ${target}.def CONTENT "EXPORTS\n${names}")
  target_sources(${target} PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/${target}.def)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${header})
endfunction()
