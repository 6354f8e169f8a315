"""Rewrites what follows from definition.toml: the lines between two marks in the files below.

The first mark names the function that yields those lines.
"""

import argparse
import re
import sys
from pathlib import Path

import for_bindings
import for_c
import for_docs
from model import Definition, load

FILES = [
    "bindings/python/unecho/_fields.py",
    "bindings/rust/Cargo.toml",
    "bindings/rust/src/fields.rs",
    "bindings/web/src/fields.ts",
    "docs/c-api.md",
    "docs/configuration.md",
    "hosts/cli/unecho.1",
    "include/unecho/fields.hpp",
    "include/unecho/options.hpp",
    "include/unecho/unecho.h",
    "include/unecho/unecho.hpp",
    "src/plain_options.hpp",
]
PART = re.compile(r"(\bGenerated: (\w+)[^\n]*\n).*?(^[^\n]*\bEnd of generated\b)", re.M | re.S)
WRITERS = vars(for_bindings) | vars(for_c) | vars(for_docs)


def rewritten(text: str, definition: Definition) -> str:
    def fill(part: re.Match[str]) -> str:
        return part[1] + "\n".join(WRITERS[part[2]](definition)).rstrip() + "\n" + part[3]

    return PART.sub(fill, text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if stale")
    check = parser.parse_args().check
    root = Path(__file__).resolve().parents[1]
    definition = load(root)
    old = {name: (root / name).read_text(encoding="utf-8") for name in FILES}
    new = {name: rewritten(text, definition) for name, text in old.items()}
    stale = [name for name in FILES if new[name] != old[name]]
    if check and stale:
        sys.exit(f"These do not follow api/definition.toml; run ./dev generate: {', '.join(stale)}")
    for name in stale:
        (root / name).write_text(new[name], encoding="utf-8", newline="\n")
        print(f"Rewrote {name}")


if __name__ == "__main__":
    main()
