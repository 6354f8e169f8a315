# shellcheck shell=bash
# The step of ./dev for the Rust crate. Sourced by ./dev.

# first_snippet LANGUAGE FILE prints the first code block of that language in a Markdown file.
first_snippet() { awk -v fence='```' -v language="$1" \
  'inside && $0 == fence { exit } inside { print } $0 == fence language { inside = 1 }' "$2"; }

# Cargo with Debian's copies of the crates that the build script uses.
debian_cargo() {
  cargo "$1" --config 'source.crates-io.replace-with="debian"' \
    --config 'source.debian.directory="/usr/share/cargo/registry"' "${@:2}"
}

step_rust() {
  need tools core rust
  # A toolchain from rustup is as good. Debian 12's plain cargo is too old.
  { cargo clippy --version && cargo fmt --version; } &>/dev/null || need rust_toolchain
  share_objects
  export CARGO_TARGET_DIR=$PWD/build/rust
  run_parts rust "lint test package outside" "$@"
}

rust_lint() (
  cd bindings/rust || exit
  cargo fmt --check
  debian_cargo clippy --all-targets -- --deny warnings
  RUSTDOCFLAGS='--deny warnings' debian_cargo doc --no-deps
)

rust_test() { debian_cargo test --manifest-path bindings/rust/Cargo.toml; }

# Cargo also unpacks the crate, and builds it from that alone.
rust_package() {
  debian_cargo package --manifest-path bindings/rust/Cargo.toml --allow-dirty
  mkdir -p dist
  cp "$CARGO_TARGET_DIR/package/unecho-$(step_version).crate" dist
}

# Builds the manual's first program as a user would, from a git URL, and vendored. It takes the
# fetched Highway, since the other parts take the system's.
rust_outside() (
  use_source_archives
  local folder
  folder=$(mktemp -d)
  trap 'rm -rf "$folder"' EXIT
  git init --quiet "$folder/unecho"
  local copy=(git --git-dir "$folder/unecho/.git" -c user.name=unecho -c user.email=)
  "${copy[@]}" --work-tree . add --all
  "${copy[@]}" commit --quiet --message "The working tree"

  cargo new --quiet --vcs none "$folder/app"
  first_snippet rust docs/rust.md >"$folder/app/src/main.rs"
  cd "$folder/app" || exit
  echo "unecho = { git = 'file://$folder/unecho' }" >>Cargo.toml
  export CARGO_HOME=$folder/cargo CARGO_TARGET_DIR=$folder/target UNECHO_DEPENDENCIES=fetch
  mkdir .cargo
  debian_cargo vendor --respect-source-config 2>/dev/null >vendored.toml
  mv vendored.toml .cargo/config.toml
  rm -rf "$folder/unecho" "$CARGO_HOME"
  cargo run --offline | grep 'The echo is 50 ms late'
  ! ldd "$CARGO_TARGET_DIR/debug/app" | grep hwy || fail "Highway should be built in"
)
