"""Runs unecho beside its peers on a folder of cases."""

import csv
import dataclasses
import functools
import io
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from tqdm import tqdm

from unecho._eval import metrics
from unecho._eval.cancellers import CANCELLERS, SAMPLE_RATES, Run, run_speexdsp
from unecho._eval.cases import Case, Talk, find_case_folders, read_case_folder
from unecho._eval.plots import plot_spectrograms
from unecho._eval.report import markdown_table, write_text

MICROPHONE = "Microphone"
YARDSTICK = "SpeexDSP's canceller alone"
TIMING_ROUNDS = 3  # The quickest counts, as other work on the machine can only add time.
# The measures that mean something for each kind of talk.
SUMMARY: dict[Talk | None, tuple[str, tuple[str, ...]]] = {
    "st": ("Far end alone", (metrics.AECMOS_ECHO, metrics.ERLE)),
    "dt": (
        "Double talk",
        (metrics.AECMOS_ECHO, metrics.AECMOS_OTHER, metrics.TRUE_ERLE, metrics.PESQ, metrics.STOI),
    ),
    "nst": ("Near end alone", (metrics.AECMOS_OTHER, metrics.VOICE)),
    None: ("Unlabelled", (metrics.AECMOS_ECHO, metrics.AECMOS_OTHER, metrics.ERLE)),
}


@dataclasses.dataclass(frozen=True)
class Result:
    """One case's figures, each by the canceller's label."""

    name: str
    talk: Talk | None
    scores: Mapping[str, Mapping[str, float]]
    cpu_seconds: Mapping[str, float]  # Of the cancellers that can be timed.
    latency_ms: Mapping[str, float]


def _run_in_turns(case: Case, names: Sequence[str]) -> dict[str, Run]:
    calls = dict(CANCELLERS[name] for name in names)
    calls[YARDSTICK] = functools.partial(run_speexdsp, suppress=False)
    runs = {label: call(case) for label, call in calls.items()}
    for _ in range(TIMING_ROUNDS - 1):
        for label, call in calls.items():
            if runs[label].cpu_seconds is not None:
                runs[label] = min(runs[label], call(case), key=lambda run: run.cpu_seconds or 0)
    return runs


def _measure(folder: Path, names: Sequence[str], cpu_only: bool, picture: Path | None) -> Result:
    case = read_case_folder(folder)
    case = case.at_rate(next((r for r in SAMPLE_RATES if r >= case.sample_rate), SAMPLE_RATES[-1]))
    runs = _run_in_turns(case, names)
    outputs = {label: run.out for label, run in runs.items() if label != YARDSTICK}
    if picture:
        plot_spectrograms(picture, case, outputs)
    scored = {} if cpu_only else {MICROPHONE: case.mic, **outputs}
    return Result(
        case.name,
        case.talk,
        {label: metrics.score(case, out) for label, out in scored.items()},
        {label: run.cpu_seconds for label, run in runs.items() if run.cpu_seconds is not None},
        {label: 1000 * run.latency_samples / case.sample_rate for label, run in runs.items()},
    )


def _cells(values: Sequence[float], best: float, decimals: int) -> list[str]:
    texts = [f"{value:.{decimals}f}" for value in values]
    return [f"**{text}**" if text == f"{best:.{decimals}f}" else text for text in texts]


def _quality_rows(results: Sequence[Result], labels: Sequence[str]) -> Iterator[list[str]]:
    for talk, (title, measures) in SUMMARY.items():
        cases = [result.scores for result in results if result.talk == talk and result.scores]
        for measure in measures:
            scored = [scores for scores in cases if all(measure in s for s in scores.values())]
            if not scored:
                continue
            table = np.array([[scores[label][measure] for label in labels] for scores in scored])
            means = table.mean(axis=0).tolist()
            decimals = 1 if measure.endswith("dB") else 2
            untouched = np.mean([scores[MICROPHONE][measure] for scores in scored])
            wins = np.sum(table == table.max(axis=1, keepdims=True), axis=0)
            cells = zip(_cells(means, max(means), decimals), wins, strict=True)
            yield [
                f"{title} ({len(scored)}): {measure}",
                "–" if measure == metrics.VOICE else f"{untouched:.{decimals}f}",
                *(f"{cell} ({won})" for cell, won in cells),
            ]


def _cpu_cells(results: Sequence[Result], labels: Sequence[str]) -> list[str]:
    timed = [label for label in labels if label in results[0].cpu_seconds]
    yardstick = sum(result.cpu_seconds[YARDSTICK] for result in results)
    cpu = [sum(result.cpu_seconds[label] for result in results) / yardstick for label in timed]
    cells = dict(zip(timed, _cells(cpu, min(cpu, default=0), 2), strict=True))
    return [cells.get(label, "not timed") for label in labels]


def summarise(results: Sequence[Result], labels: Sequence[str]) -> str:
    """Means with the best in bold, and in brackets the number of cases in which each was best."""
    latency = [max(result.latency_ms[label] for result in results) for label in labels]
    rows = [
        *_quality_rows(results, labels),
        [f"CPU time, × {YARDSTICK}", "–", *_cpu_cells(results, labels)],
        ["Output's lag, ms", "–", *_cells(latency, min(latency), 1)],
    ]
    return markdown_table(["Measure (cases)", MICROPHONE, *labels], rows)


def _as_csv(results: Sequence[Result]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["case", "canceller", "measure", "value"])
    for result in results:
        for label, scores in result.scores.items():
            writer.writerows([result.name, label, key, f"{x:.4f}"] for key, x in scores.items())
        for label, seconds in result.cpu_seconds.items():
            writer.writerow([result.name, label, "CPU seconds", f"{seconds:.6f}"])
    return text.getvalue()


def compare(
    root: Path, names: Sequence[str], *, out: Path | None, picture: str | None, cpu_only: bool
) -> str:
    """Returns the summary, and writes it to `out` with every case's figures and the picture."""
    folders = {folder: folder.resolve().name for folder in find_case_folders(root)}
    if picture and picture not in folders.values():
        raise ValueError(f"--picture: {root} has no case named {picture}")
    if picture and not out:
        raise ValueError("--picture needs --out")
    if out:
        out.mkdir(parents=True, exist_ok=True)  # Fails now rather than after the work.
    results = [
        _measure(folder, names, cpu_only, out / f"{name}.png" if out and name == picture else None)
        for folder, name in tqdm(folders.items(), unit="case", disable=None)
    ]
    summary = summarise(results, [CANCELLERS[name][0] for name in names])
    if out:
        write_text(out / "summary.md", summary)
        write_text(out / "cases.csv", _as_csv(results))
    return summary
