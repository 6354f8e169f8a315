"""Repeats the experiments of Cheng et al.'s SBSS-CTF paper: Figures 2-10 and Tables I and II."""

import dataclasses
from collections.abc import Iterator, Mapping
from pathlib import Path

from tqdm import tqdm

import unecho
from unecho._eval import metrics
from unecho._eval.authors_audio import (
    DOUBLE_TALK,
    MUSIC,
    REAL_DOUBLE_TALK,
    REAL_SINGLE_TALK,
    SAMPLE_RATE,
    SINGLE_TALK,
    read_authors_cases,
    read_authors_outputs,
)
from unecho._eval.cases import Case, Signal
from unecho._eval.plots import plot_against_t60, plot_erle_over_time
from unecho._eval.report import markdown_table, write_text
from unecho._eval.simulate import Scene, make_source, simulate, with_noise

T60_SECONDS = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8)
NOISY_SNR_DB = 30

METHODS: dict[str, unecho.Options] = {
    "SSM": {"method": "ssm", "paper": True},
    "NGIVA, MTF": {"method": "ngiva", "paper": True, "taps": 1},
    "NGIVA": {"method": "ngiva", "paper": True},
    "AuxIVA": {"method": "auxiva", "paper": True},
    "ILRMA": {"method": "ilrma", "paper": True},
    "Default, suppression off": {"suppression": "off"},
    "Default": {},
}

# PESQ and STOI as printed, by the number of the table and of the figure that shares its case.
PRINTED = {
    (1, 5): {
        "SSM": (1.49, 0.87),
        "NGIVA": (1.44, 0.85),
        "AuxIVA": (1.73, 0.92),
        "ILRMA": (1.89, 0.92),
    },
    (2, 10): {
        "SSM": (2.06, 0.96),
        "NGIVA": (1.95, 0.91),
        "AuxIVA": (2.61, 0.97),
        "ILRMA": (2.77, 0.98),
    },
}


@dataclasses.dataclass(frozen=True)
class Experiment:
    """One of the figures that show (true) ERLE over time."""

    title: str
    case: Case
    ours: Mapping[str, Signal]
    authors: Mapping[str, Signal]


def _run_methods(case: Case) -> dict[str, Signal]:
    return {
        label: unecho.cancel(
            mic=case.mic, far=case.far, sample_rate=SAMPLE_RATE, offline=False, **options
        )
        for label, options in METHODS.items()
    }


def _erle_db(case: Case, out: Signal) -> float:
    return metrics.ratio_db(*metrics.echo_and_residual(case, out))


def _generate_cases(seconds: float, seed: int) -> dict[str, Case]:
    length = round(seconds * SAMPLE_RATE)
    sources = {SINGLE_TALK: ("speech", "none"), DOUBLE_TALK: ("speech",) * 2, MUSIC: ("music",) * 2}
    return {
        name: simulate(
            far=make_source(far, "far", length, SAMPLE_RATE, seed),
            near=make_source(near, "near", length, SAMPLE_RATE, seed),
            sample_rate=SAMPLE_RATE,
            scene=Scene(seed=seed),
        )
        for name, (far, near) in sources.items()
    }


def _run_experiments(
    cases: Mapping[str, Case], audio: Path | None, seed: int
) -> Iterator[tuple[int, Experiment]]:
    for figure, title, name, is_noisy in (
        (4, "Single talk, T60 0.3 s", SINGLE_TALK, False),
        (5, "Double talk, T60 0.3 s", DOUBLE_TALK, False),
        (6, f"Single talk, SNR {NOISY_SNR_DB} dB", SINGLE_TALK, True),
        (7, f"Double talk, SNR {NOISY_SNR_DB} dB", DOUBLE_TALK, True),
        (8, "Music at both ends", MUSIC, False),
        (9, "Real office, single talk", REAL_SINGLE_TALK, False),
        (10, "Real office, double talk", REAL_DOUBLE_TALK, False),
    ):
        if name not in cases:
            continue
        case = with_noise(cases[name], NOISY_SNR_DB, seed) if is_noisy else cases[name]
        authors = read_authors_outputs(audio, case) if audio and not is_noisy else {}
        yield figure, Experiment(title, case, _run_methods(case), authors)


def _sweep_t60(sources: Case, seed: int) -> dict[str, list[float]]:
    """Plays a case's sources in ever more reverberant rooms."""
    near = 0 * sources.far if sources.near is None else sources.near
    values: dict[str, list[float]] = {label: [] for label in METHODS}
    for t60_seconds in tqdm(T60_SECONDS, unit="room", disable=None, leave=False):
        scene = Scene(t60_seconds=t60_seconds, seed=seed)
        case = simulate(far=sources.far, near=near, sample_rate=SAMPLE_RATE, scene=scene)
        for label, out in _run_methods(case).items():
            values[label].append(_erle_db(case, out))
    return values


def _erle_row(figure: int, experiment: Experiment) -> list[str]:
    row = [f"{figure}. {experiment.title}"]
    for label, out in experiment.ours.items():
        row.append(f"{_erle_db(experiment.case, out):.2f}")
        if label in experiment.authors:
            row[-1] += f" ({_erle_db(experiment.case, experiment.authors[label]):.2f})"
    return row


def _quality_table(experiment: Experiment, printed: Mapping[str, tuple[float, float]]) -> str:
    assert experiment.case.near is not None
    rows = []
    for label, out in experiment.ours.items():
        ours = metrics.speech_quality(experiment.case.near, out)
        theirs = [f"{value:.2f}" for value in printed[label]] if label in printed else ["–", "–"]
        pesq = f"{ours[metrics.PESQ]:.2f}" if metrics.PESQ in ours else "–"
        rows.append([label, pesq, theirs[0], f"{ours[metrics.STOI]:.3f}", theirs[1]])
    return markdown_table(["Method", "PESQ", "Paper's PESQ", "STOI", "Paper's STOI"], rows)


def reproduce(out: Path, *, audio: Path | None, seconds: float, seed: int) -> dict[str, str]:
    """Writes the figures and tables to `out`, and returns the tables by file name."""
    cases = read_authors_cases(audio) if audio else _generate_cases(seconds, seed)
    out.mkdir(parents=True, exist_ok=True)
    erle_rows = []
    for figure, title, name, measure in (
        (2, "Single talk", SINGLE_TALK, "ERLE (dB)"),
        (3, "Double talk", DOUBLE_TALK, "True ERLE (dB)"),
    ):
        values = _sweep_t60(cases[name], seed)
        path = out / f"figure-{figure}.png"
        plot_against_t60(path, f"Figure {figure}. {title}", measure, T60_SECONDS, values)
        for end in (0, -1):
            row_title = f"{figure}. {title}, T60 {T60_SECONDS[end]} s"
            erle_rows.append([row_title, *(f"{line[end]:.2f}" for line in values.values())])

    experiments = dict(_run_experiments(cases, audio, seed))
    for figure, experiment in experiments.items():
        path, title = out / f"figure-{figure}.png", f"Figure {figure}. {experiment.title}"
        plot_erle_over_time(path, title, experiment.case, experiment.ours)
        erle_rows.append(_erle_row(figure, experiment))

    tables = {"erle.md": markdown_table(["Figure", *METHODS], erle_rows)}
    for (table, figure), printed in PRINTED.items():
        if figure in experiments:
            tables[f"table-{table}.md"] = _quality_table(experiments[figure], printed)
    for name, text in tables.items():
        write_text(out / name, text)
    return tables
