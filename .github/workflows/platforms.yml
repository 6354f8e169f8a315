# Builds and tests natively on each system, and builds the wheels.
name: Platforms

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:
  workflow_call:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  native:
    strategy:
      fail-fast: false
      matrix:
        # The tests use std::jthread, which came with Xcode 26.
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-26, windows-2025]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false

      # Highway is left for CMake to fetch.
      - name: Install what the command and the tests need (Linux)
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          sudo apt-get install --yes --no-install-recommends ffmpeg libcli11-dev libeigen3-dev \
            libavcodec-dev libavformat-dev libswresample-dev libgtest-dev libsndfile1-dev nlohmann-json3-dev
      - name: Install what the command and the tests need (macOS)
        if: runner.os == 'macOS'
        run: brew install cli11 eigen ffmpeg googletest libsndfile nlohmann-json pkgconf
      - name: Install what the command and the tests need (Windows)
        if: runner.os == 'Windows'
        run: |
          vcpkg install --triplet x64-windows cli11 eigen3 gtest libsndfile nlohmann-json pkgconf \
            'ffmpeg[core,avcodec,avformat,swresample,mp3lame,opus,vorbis]'
          choco install --yes --no-progress ffmpeg
          echo "PKG_CONFIG=$VCPKG_INSTALLATION_ROOT/installed/x64-windows/tools/pkgconf/pkgconf.exe" >>"$GITHUB_ENV"
          echo "CMAKE_TOOLCHAIN_FILE=$VCPKG_INSTALLATION_ROOT/scripts/buildsystems/vcpkg.cmake" >>"$GITHUB_ENV"

      - name: Build
        run: |
          cmake -S . -B build -DUNECHO_DEPENDENCIES=fetch -DUNECHO_BUILD_PIPEWIRE=OFF
          cmake --build build --config Release --parallel 3
      - name: Test
        run: ctest --test-dir build --build-config Release --parallel 3 --output-on-failure --no-tests=error
      - name: Install, and run the C example against the installed library
        run: |
          cmake --install build --config Release --prefix "$PWD/installed"
          cmake -S examples -B build/examples -DCMAKE_PREFIX_PATH="$PWD/installed"
          cmake --build build/examples --config Release
          PATH="$PWD/installed/bin:$PWD/build/examples:$PWD/build/examples/Release:$PATH" duplex_callback

  wheels:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      # Its settings are in pyproject.toml.
      - run: python -m pip install "cibuildwheel>=4,<5"
      - run: python -m cibuildwheel --output-dir dist
      - uses: actions/upload-artifact@v4
        with:
          name: wheels-${{ matrix.os }}
          path: dist/*.whl
          if-no-files-found: error
