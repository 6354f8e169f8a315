# shellcheck shell=bash
# The Debian packages that each part needs, and `need`, which installs them. Sourced by ./dev.

declare -rA packages_for=(
  [tools]="cmake ninja-build pkg-config"
  [core]="g++ libhwy-dev"
  [cli]="libavformat-dev libavcodec-dev libswresample-dev libcli11-dev nlohmann-json3-dev"
  [pipewire]="libspa-0.2-dev"
  [gstreamer]="libgstreamer-plugins-base1.0-dev"
  [tests]="libgtest-dev libgmock-dev libeigen3-dev libsndfile1-dev"
  [pipewire_tests]="pipewire-bin libpipewire-0.3-dev libspa-0.2-modules"
  [gstreamer_tests]="gstreamer1.0-tools gstreamer1.0-plugins-base gstreamer1.0-plugins-good
    gstreamer1.0-plugins-bad"
  [file_tests]="ffmpeg"
  [bench]="libbenchmark-dev libkissfft-dev libsndfile1-dev libspeexdsp-dev"
  [python]="python3 python3-dev python3-venv libspeexdsp1 git"
  [agents]="espeak-ng iproute2 util-linux"
  [ccache]="ccache"
  [clang]="clang libclang-rt-dev"
  [lint]="clang-format clang-tidy shellcheck"
  [demo]="espeak-ng sox"
  [package]="dpkg-dev file"
  [training]="espeak-ng ffmpeg fluidsynth fluid-soundfont-gm gunroar-data parsec47-data
    torus-trooper-data tumiki-fighters-data"
  [windows]="g++-mingw-w64-x86-64-posix gcc-mingw-w64-x86-64-posix googletest make wine wine64 xz-utils"
  [rust]="git librust-cmake-dev"
  [rust_toolchain]="cargo-web rust-web-clippy rustfmt-web"
  [web]="emscripten nodejs node-typescript esbuild"
  [npm]="npm"
  [browser]="chromium fonts-dejavu-core libltdl7 liborc-0.4-0 libsoxr0 libspeexdsp1 libtdb1 libwrap0"
  [arm]="g++-aarch64-linux-gnu qemu-user"
  [arm_libraries]="libhwy-dev"
)

as_root() {
  if ((EUID == 0)); then
    "$@"
  elif command -v sudo >/dev/null; then
    sudo "$@"
  else
    fail "this needs root, and there is no sudo: $*"
  fi
}

# Installs whichever packages of the named parts are missing.
need() {
  local part package missing=()
  if ! command -v apt-get >/dev/null; then
    echo "Without apt-get, nothing is installed. docs/building.md lists the dependencies." >&2
    return
  fi
  for part in "$@"; do
    for package in ${packages_for[$part]}; do
      [[ $(dpkg-query -W -f '${db:Status-Abbrev}' "$package" 2>/dev/null) == *[ih]i* ]] ||
        missing+=("$package")
    done
  done
  ((${#missing[@]})) || return 0
  echo "Installing ${missing[*]}"
  # Steps may run side by side, and apt does not wait for all of its own locks.
  local alone=(flock "${BASH_SOURCE[0]}")
  as_root "${alone[@]}" apt-get update -qq || echo "Trying with the package lists as they are." >&2
  as_root "${alone[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq \
    --no-install-recommends -o DPkg::Lock::Timeout=300 "${missing[@]}"
}

# Unpacks the arm64 packages of the named parts, with all that they depend on, into the folder $1.
make_arm_sysroot() {
  local sysroot=$1 state=$1.apt part archive packages=()
  for part in "${@:2}"; do
    read -ra packages <<<"${packages[*]} ${packages_for[$part]}"
  done
  [[ $(cat "$sysroot/packages" 2>/dev/null) != "${packages[*]}" ]] || return 0

  mkdir -p "$sysroot"
  local apt=(private_apt "$state" -o APT::Architecture=arm64 -o APT::Architectures=arm64)
  "${apt[@]}" update || fail "apt's sources must carry arm64, as Debian's do"
  "${apt[@]}" install --download-only --no-install-recommends libstdc++6 "${packages[@]}"
  for archive in "$state"/archives/*.deb; do
    dpkg-deb --extract "$archive" "$sysroot"
  done
  rm -r "$state"
  echo "${packages[*]}" >"$sysroot/packages"
}
