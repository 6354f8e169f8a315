# shellcheck shell=bash
# The archives that cmake/dependencies.cmake pins, without a way to GitHub. Sourced by ./dev.

# Debian's source packages hold the same archives byte for byte, and CMake checks their hashes.
declare -rA debian_release_with=([highway-1.2.0]=trixie)

# private_apt STATE ARGUMENT... runs apt-get on a state of its own, in the folder STATE, so that this
# machine's packages, sources and architectures stay as they are.
private_apt() {
  local state=$1
  mkdir -p "$state/lists/partial" "$state/archives/partial"
  touch "$state/status"
  apt-get -qq -o "APT::Sandbox::User=$(id -un)" -o "Dir::State=$state" \
    -o "Dir::State::status=$state/status" -o "Dir::Cache=$state" "${@:2}"
}

# download_debian_sources RELEASE FOLDER NAME... puts each one's upstream archive into FOLDER.
download_debian_sources() {
  local release=$1 folder=$2 state=$2/apt mirror
  # shellcheck disable=SC2016 # apt expands this
  mirror=$(private_apt "$state" indextargets --no-release-info --format '$(REPO_URI)' |
    grep -m 1 '/debian/$') || fail "apt's sources name no Debian mirror. Set UNECHO_ARCHIVES."
  echo "deb-src $mirror $release main" >"$state/sources.list"
  local only_that=(-o "Dir::Etc::SourceList=$state/sources.list" -o Dir::Etc::SourceParts=-)
  private_apt "$state" "${only_that[@]}" update
  (cd "$state" && private_apt "$state" "${only_that[@]}" source --download-only --tar-only "${@:3}")
  mv "$state"/*.orig.tar.?z "$folder"
  rm -r "$state"
}

# From now on, a build that fetches Highway takes it from $UNECHO_ARCHIVES, which
# is build/archives unless it was set. Cross-builds also pass -DUNECHO_DEPENDENCIES=fetch.
use_source_archives() {
  export UNECHO_ARCHIVES=${UNECHO_ARCHIVES:-$PWD/build/archives}
  local archive
  for archive in "${!debian_release_with[@]}"; do
    [[ ! -f $UNECHO_ARCHIVES/$archive.tar.gz ]] || continue
    download_debian_sources "${debian_release_with[$archive]}" "$UNECHO_ARCHIVES" "${archive%-*}"
    mv "$UNECHO_ARCHIVES/${archive/-/_}.orig.tar.gz" "$UNECHO_ARCHIVES/$archive.tar.gz"
  done
}
