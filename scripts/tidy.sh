#!/usr/bin/env bash
# Runs clang-tidy on the .cpp files in the folder $2, with the compile commands in the folder $1.
#
# clang-tidy spends most of its time in the standard library's headers, so the files are first
# checked as one translation unit. If that fails, perhaps only because two of them use one private
# name, each is checked alone, and that decides.
set -euo pipefail

tidy() { clang-tidy --quiet -p "$commands" --extra-arg=-fno-caret-diagnostics "$@"; }

commands=$1
alone=()
together=()
for file in "$2"/*.cpp; do
  # A Highway kernel includes itself once for each target.
  if grep -q foreach_target "$file"; then alone+=("$file"); else together+=("$file"); fi
done

includes=()
for file in "${together[@]}"; do includes+=("--extra-arg=-include$(realpath "$file")"); done
if ((${#together[@]} < 2)) ||
  ! tidy "${includes[@]:0:${#together[@]}-1}" "${together[-1]}" &>/dev/null; then
  alone+=("${together[@]}")
fi

((${#alone[@]} == 0)) || tidy "${alone[@]}"
