#!/usr/bin/env bash
# Installs the MinGW build in the folder $1, builds the examples against it with the toolchain file
# $2, and runs them under Wine.
set -euo pipefail

build=$(realpath "$1")
toolchain=$2
# shellcheck source=tests/install/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"
prefix=$work/installed

the_dll_exports_the_c_api_alone_and_needs_only_windows() {
  quietly cmake --install "$build" --prefix "$prefix"
  x86_64-w64-mingw32-objdump --private-headers "$prefix/bin/unecho.dll" >headers
  diff <(grep '^unecho_' "$here/exports.txt") \
    <(sed -n '/Name Pointer\] Table/,/^$/s/^\t\[ *[0-9]*\] //p' headers)
  diff <(printf '%s\n' KERNEL32.dll msvcrt.dll) <(sed -n 's/^\tDLL Name: //p' headers)
}

the_examples_build_after_windows_h_with_either_library() {
  cp -r "$source_dir/examples" .
  cat >>examples/CMakeLists.txt <<'CMAKE'
add_executable(static_callbacks separate_callbacks.cpp)
target_link_libraries(static_callbacks PRIVATE unecho::static)
CMAKE
  local flags="-include windows.h ${strict[*]}"
  quietly cmake -S examples -B with_package -G Ninja --toolchain "$toolchain" \
    -DCMAKE_FIND_ROOT_PATH="$prefix" -DCMAKE_C_FLAGS="$flags" -DCMAKE_CXX_FLAGS="$flags"
  quietly cmake --build with_package
  cancels_echo wine with_package/static_callbacks.exe
  WINEPATH=$prefix/bin cancels_echo wine with_package/duplex_callback.exe
  WINEPATH=$prefix/bin cancels_echo wine with_package/separate_callbacks.exe
}

# MSVC's windows.h defines these two as macros in C++ as well, and MinGW's does not.
the_cpp_header_survives_macros_named_min_and_max() {
  printf '%s\n' '#include <'{algorithm,cmath,functional,limits,memory,numeric,random,span,string}'>' \
    '#define min(a, b) not_allowed' '#define max(a, b) not_allowed' '#include <unecho/unecho.hpp>' |
    x86_64-w64-mingw32-g++-posix -std=c++20 -fsyntax-only -I "$prefix/include" -x c++ -
}

run_checks \
  the_dll_exports_the_c_api_alone_and_needs_only_windows \
  the_examples_build_after_windows_h_with_either_library \
  the_cpp_header_survives_macros_named_min_and_max
