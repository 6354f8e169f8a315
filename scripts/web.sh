# shellcheck shell=bash
# The steps of ./dev for WebAssembly: the npm package and the page. Sourced by ./dev.

readonly web_package=build/web/package web_user=build/web/user web_site=dist/page

offline_npm() { npm --offline --loglevel=error --no-audit --no-update-notifier "$@"; }

step_web() {
  need tools web
  command -v npm >/dev/null || need npm # Node's own packages bring it, and conflict with Debian's.
  share_objects
  build_web_package
  run_parts web "build site node browser bench" "$@"
}

step_page() {
  need python
  step_web build
  build_web_site
  python3 -m http.server --bind 127.0.0.1 --directory $web_site "${1:-8000}"
}

build_web_package() {
  use_source_archives
  # shellcheck disable=SC2154 # platforms.sh sets unity
  emcmake cmake -S bindings/web -B build/web/wasm --log-level=WARNING -Wno-dev "${unity[@]}" \
    -DCMAKE_BUILD_TYPE=Release "-DUNECHO_ARCHIVES=$UNECHO_ARCHIVES" "$CMAKE_ARGS" >/dev/null
  cmake --build build/web/wasm

  rm -rf $web_package
  tsc --project bindings/web --outDir $web_package
  esbuild $web_package/processor.js --bundle --format=esm --log-level=warning --allow-overwrite \
    --outfile=$web_package/processor.js
  cp build/web/wasm/unecho.wasm bindings/web/package.json LICENSE $web_package
  offline_npm --prefix $web_package pkg set "version=$(step_version)"
  cp docs/web.md $web_package/README.md
  mkdir $web_package/licenses
  cp bindings/python/licenses/highway.txt $web_package/licenses
}

web_build() {
  mkdir -p dist
  rm -f dist/unecho-*.tgz
  offline_npm pack --pack-destination dist ./$web_package
}

build_web_site() {
  step_demo
  rm -rf $web_site
  mkdir -p $web_site/{demo,unecho}
  cp hosts/page/*.{html,css,js} $web_site
  cp build/demo/{far,mic}.wav $web_site/demo
  cp -r $web_package/{*.js,unecho.wasm,LICENSE,licenses} $web_site/unecho
}

web_site() {
  build_web_site
  tar --create --gzip --file "dist/unecho-page-$(step_version).tar.gz" --directory dist page
}

# Installs the packed package in a new project, with the tests and the native build to compare with.
prepare_web_user() {
  step_demo
  cmake --build build --target unecho_shared
  cc -std=c99 -O2 -Wall -Wextra -Iinclude bindings/web/tests/native.c -Lbuild/lib -lunecho \
    "-Wl,-rpath,$PWD/build/lib" -o build/web/native
  web_build
  rm -rf $web_user
  mkdir $web_user
  cp -r bindings/web/tests $web_user
  echo '{ "type": "module" }' >$web_user/package.json
  offline_npm install --prefix $web_user --cache $web_user/cache ./dist/unecho-*.tgz
}

web_node() {
  prepare_web_user
  node --test $web_user/tests/*.test.js
}

web_bench() {
  prepare_web_user
  node $web_user/tests/bench.js
}

# The live mode's test has a sound server of its own. Installed, it could displace the desktop's.
unpack_sound_server() {
  [[ ! -x $1/usr/bin/pulseaudio ]] || return 0
  mkdir -p "$1"
  (cd "$1" && apt-get -qq -o "APT::Sandbox::User=$(id -un)" download pulseaudio)
  dpkg-deb --extract "$1"/pulseaudio_*.deb "$1"
}

web_browser() {
  need python browser
  unpack_sound_server build/web/pulseaudio
  build_web_site
  [[ -x build/web/venv/bin/pip ]] || python3 -m venv build/web/venv
  build/web/venv/bin/pip install --quiet --disable-pip-version-check --no-compile \
    --requirement hosts/page/tests/requirements.txt
  build/web/venv/bin/pytest hosts/page/tests
}
