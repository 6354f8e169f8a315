# shellcheck shell=bash disable=SC2034
# What the checks of an installed tree share. It enters a new folder outside the checkout.

here=$(dirname "$(realpath "${BASH_SOURCE[0]}")")
source_dir=$(realpath "$here/../..")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work" || exit

readonly least_reduction_db=20
readonly strict=(-Wall -Wextra -pedantic-errors -Werror)

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

# Shows a command's output only if it fails.
quietly() {
  "$@" >log 2>&1 || {
    cat log >&2
    fail "$*"
  }
}

# Runs an example, and checks the reduction that it measured.
cancels_echo() {
  local reduction_db
  reduction_db=$("$@" | sed -n 's/^echo reduction: \([0-9]*\) dB\r\?$/\1/p')
  ((reduction_db >= least_reduction_db)) || fail "$* removed ${reduction_db:-no} dB"
}

# run_checks FUNCTION...
run_checks() {
  local check
  for check in "$@"; do
    echo "${check//_/ }"
    "$check"
  done
  echo "The installed tree works."
}
