#!/usr/bin/env bash
# Usage: check.sh system|fetched BUILD [CMAKE_ARGUMENT...]
#
# Installs the build in the folder BUILD, moves the installed tree, and uses it from outside the
# checkout in each way that docs/building.md describes. The first word says where that build took
# Highway from. The arguments go to CMake where it compiles the sources again.
set -euo pipefail
export LC_ALL=C

dependencies=$1
build=$(realpath "$2")
cmake_arguments=("${@:3}")
# shellcheck source=tests/install/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"

exported_by() { nm --dynamic --defined-only --demangle "$1" | cut -d ' ' -f 3- | sort -u; }

the_tree_installs_and_names_no_path() {
  quietly cmake --install "$build" --prefix "$work/installed"
  mv installed moved
  prefix=$work/moved
  libdir=$(dirname "$(find "$prefix" -name libunecho.so)")
  export PKG_CONFIG_PATH=$libdir/pkgconfig
  cp -r "$source_dir/examples" .
  if grep -rIlF -e "$work/installed" -e "$source_dir/" -e "$build/" "$prefix"; then
    fail "these files name a path of the build"
  fi
}

the_command_and_its_manual_are_installed() {
  [[ $("$prefix/bin/unecho" --version) == *"$(pkg-config --modversion unecho)"* ]] ||
    fail "the command and unecho.pc differ in their version"
  grep -q '^\.TH UNECHO' "$prefix/share/man/man1/unecho.1"
}

the_shared_library_has_a_soname_and_exports_the_public_api_alone() {
  [[ $(readelf --dynamic "$libdir/libunecho.so") == *'soname: [libunecho.so.0]'* ]] ||
    fail "the soname is not libunecho.so.0"
  diff "$here/exports.txt" <(exported_by "$libdir/libunecho.so")
  diff <(sed -n 's/^UNECHO_API .* \(unecho_[a-z0-9_]*\)(.*/\1/p' \
    "$prefix/include/unecho/unecho.h" | sort) <(grep '^unecho_' "$here/exports.txt")
}

the_pipewire_plugin_is_installed_and_exports_its_entry_point_alone() {
  diff <(echo spa_handle_factory_enum) <(exported_by "$libdir/spa-0.2/aec/libspa-aec-unecho.so")
  cmp "$source_dir/hosts/pipewire/60-unecho.conf" \
    "$prefix/share/pipewire/pipewire.conf.avail/60-unecho.conf"
}

strict_c99_links_the_shared_library_through_pkg_config() {
  read -ra flags < <(pkg-config --cflags --libs unecho)
  cc -std=c99 "${strict[@]}" examples/duplex_callback.c "${flags[@]}" -lm -o c_shared
  LD_LIBRARY_PATH=$libdir cancels_echo ./c_shared
}

c_links_the_static_library_through_pkg_config() {
  read -ra flags < <(pkg-config --static --cflags --libs unecho)
  cc examples/duplex_callback.c "${flags[@]/#-lunecho/-l:libunecho.a}" -o c_static
  cancels_echo ./c_static
}

both_examples_build_with_the_cmake_package() {
  cat >>examples/CMakeLists.txt <<'CMAKE'
add_executable(static_callback duplex_callback.c)
target_link_libraries(static_callback PRIVATE unecho::static)
CMAKE
  quietly cmake -S examples -B with_package -G Ninja -DCMAKE_PREFIX_PATH="$prefix" \
    -DCMAKE_CXX_FLAGS="${strict[*]}"
  quietly cmake --build with_package
  for example in duplex_callback separate_callbacks static_callback; do
    cancels_echo "with_package/$example"
  done
}

# Prints the README's snippet in the language $1.
snippet() { sed -n "/^\`\`\`$1\$/,/^\`\`\`\$/{//!p}" "$source_dir/README.md"; }

the_readmes_command_and_cpp_program_run_as_printed() {
  quietly "$source_dir/scripts/demo.sh" "$prefix/bin/unecho" .
  mv out.wav expected.wav
  PATH=$prefix/bin:$PATH quietly sh -c "$(snippet shell)"
  cmp out.wav expected.wav
  snippet cpp >app.cpp
  quietly sh -c "$(sed -n '1s|^// ||p' app.cpp)"
  LD_LIBRARY_PATH=$libdir ./a.out
}

# build_with SOURCE [FLAG...] makes ./program, which uses the installed shared library.
build_with() {
  local compiler=(c++ -std=c++20)
  [[ $1 != *.c ]] || compiler=(cc -std=c99)
  "${compiler[@]}" "${strict[@]}" -I "$prefix/include" "$@" -L "$libdir" "-Wl,-rpath,$libdir" \
    -lunecho -lm -o program
}

the_cpp_api_keeps_its_promises_across_the_shared_library() {
  build_with "$here/cpp_api.cpp" -pthread
  ./program
}

older_cpp_is_told_what_the_header_needs_and_can_use_the_c_api() {
  local compile=(c++ -std=c++17 "${strict[@]}" -fsyntax-only -I "$prefix/include" -x c++ -)
  "${compile[@]}" <<<'#include <unecho/unecho.h>'
  ! "${compile[@]}" <<<'#include <unecho/unecho.hpp>' 2>log || fail "C++17 was accepted"
  [[ $(grep -c 'error:' log) == 1 && $(<log) == *'needs C++20'* ]] || fail "$(cat log)"
}

the_examples_build_after_windows_h_and_without_exceptions() {
  build_with examples/duplex_callback.c -Dfar= -Dnear=
  build_with examples/separate_callbacks.cpp -Dfar= -Dnear= -fno-exceptions
  cancels_echo ./program
}

add_subdirectory_needs_only_the_dependencies_of_the_core() {
  local hidden=()
  for package in CLI11 nlohmann_json GTest Eigen3 benchmark Python PkgConfig; do
    hidden+=("-DCMAKE_DISABLE_FIND_PACKAGE_$package=ON")
  done
  quietly cmake -G Ninja "${hidden[@]}" \
    -S "$here/subdirectory" -B with_sources -DUNECHO_SOURCE_DIR="$source_dir" \
    -DCMAKE_BUILD_TYPE=Release "${cmake_arguments[@]}"
  quietly cmake --build with_sources
  cancels_echo with_sources/duplex_callback
}

# configure_with_old_highway ARGUMENT... must fail, and leaves its reason in `log`, on one line.
configure_with_old_highway() {
  mkdir -p old_highway/hwy
  touch old_highway/hwy/base.h
  printf '#define HWY_MAJOR 0\n#define HWY_MINOR 16\n' >old_highway/hwy/highway.h
  if cmake -G Ninja -S "$here/subdirectory" -B with_old_highway -DUNECHO_SOURCE_DIR="$source_dir" \
    -DUNECHO_HIGHWAY_INCLUDE_DIR="$work/old_highway" "$@" 2>&1 | tr -s ' \n' ' ' >log; then
    fail "Highway 0.16 was accepted"
  fi
}

an_old_highway_is_refused_by_name_or_replaced_by_the_pinned_archive_alone() {
  configure_with_old_highway -DUNECHO_DEPENDENCIES=system
  grep -qF 'needs Highway 1.0 or later, and found 0.16' log || fail "$(cat log)"
  configure_with_old_highway -DUNECHO_DEPENDENCIES=auto -DUNECHO_ARCHIVES="$work"
  grep -qF 'a folder that holds highway-1.2.0.tar.gz' log || fail "$(cat log)"
  tar -czf highway-1.2.0.tar.gz old_highway
  configure_with_old_highway -DUNECHO_DEPENDENCIES=auto -DUNECHO_ARCHIVES="$work"
  grep -qF 'does not match expected value' log || fail "$(cat log)"
}

cpack_makes_a_deb_whose_command_and_gstreamer_elements_run() {
  quietly cpack --config "$build/CPackConfig.cmake" -B package
  [[ $(dpkg-deb --field package/*.deb Depends) == *libavformat* ]] ||
    fail "the package does not name its dependencies"
  dpkg-deb --extract package/*.deb unpacked
  quietly unpacked/usr/bin/unecho --version
  GST_REGISTRY=$PWD/registry.bin GST_PLUGIN_PATH=$(find "$PWD/unpacked" -name gstreamer-1.0) \
    quietly gst-launch-1.0 audiotestsrc num-buffers=5 ! unecho ! unechoprobe ! fakesink
}

the_fetched_library_is_inside_with_its_licence() {
  if grep -r hwy "$libdir/pkgconfig" "$libdir/cmake" ||
    readelf --dynamic "$libdir/libunecho.so" | grep hwy; then
    fail "the installed tree asks for a library that was fetched"
  fi
  grep -q Apache "$prefix/share/doc/unecho/copyright-highway"
}

checks=(
  the_tree_installs_and_names_no_path
  the_shared_library_has_a_soname_and_exports_the_public_api_alone
  strict_c99_links_the_shared_library_through_pkg_config
  c_links_the_static_library_through_pkg_config
  both_examples_build_with_the_cmake_package
)
if [[ $dependencies == fetched ]]; then
  checks+=(the_fetched_library_is_inside_with_its_licence)
else
  checks+=(
    the_command_and_its_manual_are_installed
    the_readmes_command_and_cpp_program_run_as_printed
    the_pipewire_plugin_is_installed_and_exports_its_entry_point_alone
    the_cpp_api_keeps_its_promises_across_the_shared_library
    older_cpp_is_told_what_the_header_needs_and_can_use_the_c_api
    the_examples_build_after_windows_h_and_without_exceptions
    add_subdirectory_needs_only_the_dependencies_of_the_core
    an_old_highway_is_refused_by_name_or_replaced_by_the_pinned_archive_alone
    cpack_makes_a_deb_whose_command_and_gstreamer_elements_run
  )
fi
run_checks "${checks[@]}"
