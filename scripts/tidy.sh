#!/usr/bin/env bash
# Runs clang-tidy with the compile commands in the folder $1. The other arguments are .cpp files and
# folders of them, which must all compile with the command of the first.
set -euo pipefail
commands=$1

# Kernels have one source for all SIMD targets, so one target shows every finding. Templates that
# nothing uses are not parsed.
tidy() {
  clang-tidy --quiet -p "$commands" --extra-arg=-fno-caret-diagnostics \
    --extra-arg=-DHWY_COMPILE_ONLY_STATIC --extra-arg=-fdelayed-template-parsing "$@"
}

# A folder named windows does not compile here.
mapfile -t files < <(for path in "${@:2}"; do
  find "$path" -name windows -prune -o -name '*.cpp' -print | sort
done)
others=("${files[@]:1}")

# clang-tidy spends most of its time in other libraries' headers, so the files are checked as one
# translation unit. As in a unity build, no two of them may use the same private name.
tidy "${others[@]/#/--extra-arg=-include$PWD/}" "${files[0]}"
