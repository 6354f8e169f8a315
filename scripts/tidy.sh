#!/usr/bin/env bash
# Runs clang-tidy on the .cpp files in the folder $2, with the compile commands in the folder $1.
set -euo pipefail
commands=$1

# Kernels have one source for all SIMD targets, so one target shows every finding.
tidy() {
  clang-tidy --quiet -p "$commands" --extra-arg=-fno-caret-diagnostics \
    --extra-arg=-DHWY_COMPILE_ONLY_STATIC "$@"
}

# clang-tidy spends most of its time in the standard library's headers, so this checks the files as
# one translation unit. If that fails, perhaps only because two of them use one private name, it
# tries each half. Only a file that fails alone is reported.
check() {
  if (($# < 2)); then
    (($# == 0)) || tidy "$1"
    return
  fi
  local others=("${@:1:$#-1}") status=0
  tidy "${others[@]/#/--extra-arg=-include$PWD/}" "${@: -1}" &>/dev/null && return
  check "${@:1:$#/2}" || status=1
  check "${@:$#/2+1}" || status=1
  return $status
}

status=0
plain=()
for file in "$2"/*.cpp; do
  if grep -q foreach_target "$file"; then
    check "$file" || status=1 # A Highway kernel includes itself once for each target.
  else
    plain+=("$file")
  fi
done
check "${plain[@]}" || status=1
exit $status
