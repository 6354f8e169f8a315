# shellcheck shell=bash
# The steps of ./dev that build for other systems than this one. Sourced by ./dev.

# Compiles many files as one, which halves the time of a build that is seldom repeated.
readonly unity=(-DCMAKE_UNITY_BUILD=ON -DCMAKE_UNITY_BUILD_BATCH_SIZE=16)

step_fetched() {
  need tools core python
  use_source_archives
  # CMake finds no library of this system, and no pkg-config.
  local bare=(--no-warn-unused-cli -DCMAKE_DISABLE_FIND_PACKAGE_PkgConfig=ON
    "-DCMAKE_IGNORE_PREFIX_PATH=/;/usr;/usr/local")
  configure build/fetched "" "${bare[@]}" "${unity[@]}"
  cmake --build build/fetched
  tests/install/check.sh fetched build/fetched
  [[ -x build/fetched/venv/bin/pip ]] || python3 -m venv build/fetched/venv
  build/fetched/venv/bin/pip install --quiet --disable-pip-version-check 'pip>=23.1' pytest scipy
  env -u SKBUILD_BUILD_DIR build/fetched/venv/bin/pytest --noconftest \
    bindings/python/tests/test_install.py -k git_url
}

step_arm() {
  need tools arm
  local sysroot=$PWD/build/arm/sysroot
  make_arm_sysroot "$sysroot" arm_libraries tests
  configure build/arm tests --toolchain "$PWD/cmake/aarch64-linux-gnu.cmake" \
    "-DCMAKE_SYSROOT=$sysroot"
  cmake --build build/arm --target unecho_tests
  run_tests build/arm --label-regex core "$@"
}
