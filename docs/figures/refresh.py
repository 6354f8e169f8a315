"""Runs unecho-eval, and puts its pictures in this folder and its tables in the docs.

    .venv/bin/python docs/figures/refresh.py DATA [paper] [calls] [calls-48k] [synthetic] [barge-in]
    .venv/bin/python docs/figures/refresh.py DATA [rates] [limits]

DATA holds a folder for each of the first four, and without names those are run. barge-in needs the
extra unecho[asr], and mixes DATA/speech into the real recordings. rates and limits take their
talkers from there too. In a doc, a table replaces what stands between the line
`<!-- calls/summary.md -->`, which names it, and `<!-- end -->`.
"""

import argparse
import re
import shutil
from pathlib import Path

from unecho._eval import cli

FIGURES = Path(__file__).resolve().parent
RESULTS = FIGURES.parents[1] / "build" / "evaluation"
PARTS = ("paper", "calls", "calls-48k", "synthetic")
BARGE_IN = "barge-in"
RATES = {"rates": (), "limits": ("--limits",)}
REAL_RECORDINGS = ("calls", "calls-48k", "devices")
PICTURED_CASE = "office-double-talk"


def evaluate(*arguments: str | Path) -> None:
    if status := cli.main([str(argument) for argument in arguments]):
        raise SystemExit(status)


def run(part: str, data: Path) -> None:
    audio, out = data / part, RESULTS / part
    if part == BARGE_IN:
        recordings = (data / name for name in REAL_RECORDINGS)
        options = ("--talkers-each", "1", "--cancellers", "aec3", "unecho", "unecho-off")
        evaluate(part, *recordings, "--talkers", data / "speech", "--out", out, *options)
        return
    if part in RATES:
        evaluate("rates", "--talkers", data / "speech", "--out", out, *RATES[part])
        return
    if part != "paper":
        evaluate("compare", audio, "--out", out)
        return
    evaluate("paper", "--audio", audio, "--out", out)
    for figure in out.glob("figure-*.png"):
        shutil.copy(figure, FIGURES)
    evaluate("compare", audio / PICTURED_CASE, "--out", out, "--picture", PICTURED_CASE)
    shutil.copy(out / f"{PICTURED_CASE}.png", FIGURES / "double-talk.png")


def paste_tables(part: str, doc: Path) -> None:
    marked = re.compile(
        rf"^(<!-- ({part}/\S+) -->\n).*?(?=^<!-- end -->)", re.MULTILINE | re.DOTALL
    )
    old = doc.read_text()
    new = marked.sub(lambda match: match[1] + (RESULTS / match[2]).read_text(), old)
    if new != old:
        doc.write_text(new)


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*")
    args = parser.parse_args()
    if unknown := set(args.parts) - {*PARTS, BARGE_IN, *RATES}:
        parser.error(f"unknown part: {', '.join(unknown)}")
    for part in args.parts or PARTS:
        run(part, args.data)
        for doc in (*FIGURES.parent.glob("*.md"), FIGURES.parents[1] / "README.md"):
            paste_tables(part, doc)


if __name__ == "__main__":
    main()
