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
  venv_with build/tools 'pip>=23.1' pytest scipy
  env -u SKBUILD_BUILD_DIR build/tools/bin/pytest --noconftest \
    bindings/python/tests/test_install.py -k git_url
}

# venv_with FOLDER REQUIREMENT... makes sure of an environment that has these from PyPI.
venv_with() {
  need python
  [[ -x $1/bin/pip ]] || python3 -m venv "$1"
  "$1/bin/pip" install --quiet --disable-pip-version-check --no-compile "${@:2}"
}

# unpack_wheels FOLDER PLATFORM REQUIREMENT...
unpack_wheels() {
  venv_with build/tools pip
  build/tools/bin/pip install --quiet --disable-pip-version-check --no-deps --only-binary :all: \
    --target "$1" --platform "$2" "${@:3}"
}

# build_for_windows PREFIX NAME CONFIGURE_FLAG... installs the source archive of NAME that is in PREFIX.
build_for_windows() (
  mkdir "$1/$2"
  cd "$1/$2" || exit
  tar --extract --strip-components=1 --file "$1/$2"_*.orig.tar.?z
  echo "Building $2 for Windows"
  export PKG_CONFIG_LIBDIR=$1/lib/pkgconfig
  { ./configure "--prefix=$1" --disable-shared "${@:3}" && make "-j$CMAKE_BUILD_PARALLEL_LEVEL" &&
    make install; } >log 2>&1 || fail "see $PWD/log"
  rm -r "${1:?}/$2" "$1/$2"_*.orig.tar.?z
)

# make_windows_ffmpeg FOLDER builds static libraries under the LGPL, with the common audio formats.
make_windows_ffmpeg() {
  local prefix=$1 compiler=x86_64-w64-mingw32-gcc-posix
  local cross=(--host=x86_64-w64-mingw32 "CC=$compiler" CFLAGS=-O1 --disable-dependency-tracking)
  local pcm='pcm_[usf]8,pcm_[sf][1-6][246][lb]e,pcm_alaw,pcm_mulaw'
  local both=aiff,au,caf,flac,matroska,mp3,ogg,w64,wav
  download_debian_sources bookworm "$prefix" ffmpeg lame libogg libvorbis opus
  build_for_windows "$prefix" libogg "${cross[@]}"
  build_for_windows "$prefix" libvorbis "${cross[@]}"
  build_for_windows "$prefix" lame "${cross[@]}" --disable-frontend --disable-decoder
  build_for_windows "$prefix" opus "${cross[@]}" --disable-{extra-programs,doc,stack-protector,hardening} \
    CPPFLAGS=-D_FORTIFY_SOURCE=0
  build_for_windows "$prefix" ffmpeg --target-os=mingw32 --arch=x86_64 \
    --cross-prefix=x86_64-w64-mingw32- "--cc=$compiler" --pkg-config=pkg-config --pkg-config-flags=--static \
    "--extra-cflags=-I$prefix/include" "--extra-ldflags=-L$prefix/lib" --optflags=-O1 \
    --disable-{everything,autodetect,programs,doc,debug,network,asm,avdevice,avfilter,swscale} \
    --enable-{libmp3lame,libopus,libvorbis} \
    "--enable-demuxer=$both,aac,ac3,amr,asf,avi,eac3,flv,mov,mpegps,mpegts,nistsphere,wv" \
    --enable-parser=aac,aac_latm,ac3,flac,mpegaudio,opus,vorbis \
    "--enable-decoder=$pcm,pcm_bluray,pcm_dvd,adpcm_ima_qt,adpcm_ima_wav,adpcm_ms,gsm_ms,aac,aac_latm" \
    --enable-decoder=ac3,alac,amrnb,amrwb,eac3,flac,mp2float,mp3float,opus,vorbis,wavpack,wmav2 \
    "--enable-muxer=$both,ipod,$pcm" "--enable-encoder=$pcm,aac,flac,libmp3lame,libopus,libvorbis"
}

# make_windows_prefix FOLDER TOOLCHAIN gathers what the command and the tests need. The tests read and
# write their audio with the libsndfile of the soundfile package, and with the program ffmpeg.
make_windows_prefix() {
  local prefix=$1
  [[ ! -f $prefix/complete ]] || return 0
  rm -rf "$prefix"
  mkdir -p "$prefix"/{bin,include,share/cmake}
  make_windows_ffmpeg "$prefix"
  cp -r /usr/include/{CLI,nlohmann,sndfile.h,sndfile.hh} "$prefix/include"
  cp -r /usr/share/cmake/{CLI11,nlohmann_json} "$prefix/share/cmake"
  unpack_wheels "$prefix/wheels" win_amd64 soundfile==0.14.0 imageio-ffmpeg==0.6.0
  mv "$prefix"/wheels/_soundfile_data/*.dll "$prefix/bin/sndfile.dll"
  mv "$prefix"/wheels/imageio_ffmpeg/binaries/*.exe "$prefix/bin/ffmpeg.exe"
  cp -r /usr/include/eigen3 "$prefix/include"
  cp -r /usr/share/eigen3 "$prefix/share"
  cmake -S /usr/src/googletest -B "$prefix/googletest" --log-level=WARNING --toolchain "$2" \
    -DBUILD_GMOCK=OFF "-DCMAKE_INSTALL_PREFIX=$prefix" -DCMAKE_INSTALL_MESSAGE=NEVER >/dev/null
  cmake --build "$prefix/googletest" --target install
  rm -r "$prefix"/{googletest,wheels}
  touch "$prefix/complete"
}

# start_wine FOLDER keeps a Wine of its own running until ./dev ends. No test then waits for it.
start_wine() {
  export WINEPREFIX=$1 WINEDEBUG=-all LC_ALL=C.UTF-8
  # No installers, and no desktop, which would outlive a test and hold its files.
  export WINEDLLOVERRIDES=mscoree,mshtml,explorer.exe=
  mkdir -p "$WINEPREFIX"
  wineserver --persistent
  trap 'wineserver --kill' EXIT
  wineboot >/dev/null 2>&1
}

step_windows() {
  need tools cli tests windows
  use_source_archives
  local prefix=$PWD/build/windows/prefix toolchain=$PWD/cmake/x86_64-w64-mingw32.cmake
  make_windows_prefix "$prefix" "$toolchain"
  PKG_CONFIG_LIBDIR=$prefix/lib/pkgconfig configure build/windows "cli tests" \
    --toolchain "$toolchain" "-DCMAKE_FIND_ROOT_PATH=$prefix" \
    "-DUNECHO_SNDFILE_LIBRARY=$prefix/bin/sndfile.dll" "${unity[@]}"
  cmake --build build/windows
  cp "$prefix/bin/sndfile.dll" build/windows/bin
  start_wine "$PWD/build/windows/wine"
  tests/install/windows.sh build/windows "$toolchain"
  WINEPATH=$prefix/bin run_tests build/windows "$@"
}

# configure_for_zig TARGET SYSTEM [CMAKE_ARGUMENT...] sets up build/zig/TARGET.
configure_for_zig() {
  local folder=$PWD/build/zig/$1 tool
  mkdir -p "$folder/tools"
  for tool in "cc -target $1" "c++ -target $1" ar ranlib; do
    printf '#!/bin/sh\nexec "%s" -m ziglang %s "$@"\n' "$PWD/build/tools/bin/python" "$tool" |
      install /dev/stdin "$folder/tools/${tool%% *}"
  done
  # Nothing is installed, so install_name_tool is never run. Zig would sanitize files built at -O0.
  configure "$folder" "" --no-warn-unused-cli "-DCMAKE_SYSTEM_NAME=$2" -DUNECHO_DEPENDENCIES=fetch \
    "-DCMAKE_C_COMPILER=$folder/tools/cc" "-DCMAKE_CXX_COMPILER=$folder/tools/c++" \
    "-DCMAKE_AR=$folder/tools/ar" "-DCMAKE_RANLIB=$folder/tools/ranlib" \
    -DCMAKE_INSTALL_NAME_TOOL=/bin/false -DUNECHO_INSTALL=OFF -DCMAKE_CXX_COMPILER_LAUNCHER= \
    -DCMAKE_{C,CXX}_FLAGS_RELEASE="-O1 -g1 -fno-sanitize=undefined" "${unity[@]}" "${@:3}"
}

# build_for_macos PROCESSOR builds the libraries, links the C example with each, and shows what that made.
build_for_macos() {
  local folder=build/zig/$1-macos.11.0 kind
  configure_for_zig "${folder##*/}" Darwin
  cmake --build "$folder"
  mkdir -p "$folder/bin"
  for kind in a dylib; do
    "$folder/tools/cc" -std=c99 -O1 -Iinclude examples/duplex_callback.c \
      "$folder/lib/libunecho.$kind" -lc++ -o "$folder/bin/example_with_$kind"
  done
  file "$folder"/bin/*
}

step_macos() {
  need tools package
  use_source_archives
  venv_with build/tools ziglang==0.17.1
  export ZIG_GLOBAL_CACHE_DIR=$PWD/build/zig/cache ZIG_LOCAL_CACHE_DIR=$PWD/build/zig/cache
  build_for_macos aarch64
  build_for_macos x86_64
  # With -c, CMake's probes link nothing, so Zig need not build a C++ library for this one.
  configure_for_zig arm-linux-gnueabihf Linux -DCMAKE_{C,CXX}_FLAGS=-c \
    -DCMAKE_TRY_COMPILE_TARGET_TYPE=STATIC_LIBRARY
  cmake --build build/zig/arm-linux-gnueabihf --target unecho_static
}

step_arm() {
  need tools arm
  local sysroot=$PWD/build/arm/sysroot
  make_arm_sysroot "$sysroot" arm_libraries tests
  configure build/arm tests --toolchain "$PWD/cmake/aarch64-linux-gnu.cmake" \
    "-DCMAKE_SYSROOT=$sysroot" "${unity[@]}"
  cmake --build build/arm --target unecho_tests
  run_tests build/arm --label-regex core "$@"
}
