"""Reads and draws the inner signals that `unecho cancel --dump` writes."""

import csv
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from unecho._eval.cases import Signal
from unecho._eval.plots import COLOURS, new_figure, save

ORANGE, PINK, SKY, GREEN, RED, BLUE, BLACK = COLOURS
PURPLE = "#7B52AB"
CURVES = (
    "time_s",
    "mic_db",
    "out_db",
    "delay_ms",
    "drift_ppm",
    "echo_reduction_db",
    "overall_reduction_db",
    "echo_left_s",
    "speech_probability",
)
# Each verdict's column and colour. Warm colours mean trouble.
VERDICTS = {
    "far_audible": SKY,
    "echo_present": BLUE,
    "cancelling": GREEN,
    "delay_uncertain": ORANGE,
    "second_echo": PINK,
    "mic_muted": RED,
    "mic_clipping": RED,
}
LEVEL_POINTS = 500
LEVEL_RANGE_DB = 90
# Smaller changes than these do no harm, and should not fill a panel.
LEAST_DELAY_RANGE_MS = 10
LEAST_DRIFT_RANGE_PPM = 50

Columns = Mapping[str, Signal]


def read_dump(path: Path, start_s: float, end_s: float) -> Columns:
    """Returns the rows between two times, by column. An empty cell becomes NaN."""
    wanted = (*CURVES, *VERDICTS)
    with path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
        names = file.readline(4096).strip().split(",")
        if missing := [name for name in wanted if name not in names]:
            raise ValueError(f"{path} is not from unecho cancel --dump: it lacks {missing[0]}")
        places = [names.index(name) for name in wanted]
        lines = csv.reader(file)
        rows = ([float(line[place] or "nan") for place in places] for line in lines if line)
        try:
            table = np.fromiter(
                (row for row in rows if start_s <= row[0] <= end_s), np.dtype((float, len(wanted)))
            )
        except (csv.Error, IndexError, ValueError):
            raise ValueError(f"line {lines.line_num + 1} of {path} is damaged") from None
    if len(table) < 2:
        raise ValueError(f"{path} has fewer than two rows between {start_s:g} and {end_s:g} s")
    return dict(zip(wanted, table.T, strict=True))


def _stretches(time_s: Signal, holds: Signal) -> list[tuple[float, float]]:
    """The start and length of each run of rows in which `holds` is positive."""
    edges_s = np.r_[2 * time_s[0] - time_s[1], time_s]
    changes = np.flatnonzero(np.diff(np.r_[False, holds > 0, False]))
    return [(begin, end - begin) for begin, end in edges_s[changes].reshape(-1, 2)]


def _echo_left(columns: Columns) -> list[tuple[float, float]]:
    """The total grows in steps, each after the echo that it counts."""
    added_s = np.diff(np.maximum.accumulate(columns["echo_left_s"]))
    ends_s = columns["time_s"][1:]
    return [(end - added, added) for end, added in zip(ends_s, added_s, strict=True) if added > 0]


def _draw_levels(axes: Axes, columns: Columns) -> None:
    starts = np.arange(0, len(columns["time_s"]), max(1, len(columns["time_s"]) // LEVEL_POINTS))
    counts = np.diff(np.r_[starts, len(columns["time_s"])])

    def means(values: Signal) -> Signal:
        return np.asarray(np.add.reduceat(values, starts) / counts)

    for name, colour in (("mic", ORANGE), ("out", BLUE)):
        level_db = 10 * np.log10(means(10 ** (columns[f"{name}_db"] / 10)))
        axes.plot(means(columns["time_s"]), level_db, color=colour, label=name, linewidth=1)
    low, high = axes.get_ylim()
    axes.set(ylabel="Level (dBFS)", ylim=(max(low, high - LEVEL_RANGE_DB), high))
    _add_legend(axes)


def _draw_speech(axes: Axes, columns: Columns) -> None:
    axes.fill_between(columns["time_s"], columns["speech_probability"], color=PURPLE, linewidth=0)
    axes.set(ylabel="Speech\nprobability", ylim=(0, 1))


def _draw_reduction(axes: Axes, columns: Columns) -> None:
    for name, label, colour in (("echo", "recent", GREEN), ("overall", "overall", BLACK)):
        values = columns[f"{name}_reduction_db"]
        axes.plot(columns["time_s"], values, color=colour, label=label, linewidth=1.2)
    axes.set_ylabel("Echo reduction (dB)")
    _add_legend(axes)


def _draw_curve(axes: Axes, time_s: Signal, values: Signal, label: str, least_range: float) -> None:
    axes.set_ylabel(label)
    if np.isnan(values).all():
        axes.text(0.5, 0.5, "unknown", ha="center", va="center", transform=axes.transAxes)
        axes.set_yticks([])
        return
    axes.plot(time_s, values, color=BLUE, linewidth=1.2)
    low, high = np.nanmin(values), np.nanmax(values)
    reach = 0.55 * max(high - low, least_range)
    axes.set_ylim((low + high) / 2 - reach, (low + high) / 2 + reach)


def _draw_verdicts(axes: Axes, columns: Columns) -> None:
    lanes = {
        name: (_stretches(columns["time_s"], columns[name]), colour)
        for name, colour in VERDICTS.items()
    }
    lanes["echo left"] = (_echo_left(columns), RED)
    for lane, (stretches, colour) in enumerate(lanes.values()):
        # The edge keeps a stretch visible that is shorter than a pixel.
        axes.broken_barh(stretches, (lane - 0.35, 0.7), color=colour, linewidth=0.5)
    axes.set_yticks(range(len(lanes)), list(lanes))
    axes.set_ylim(len(lanes) - 0.5, -0.5)


def _add_legend(axes: Axes) -> None:
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="small")


def plot_dump(path: Path, title: str, columns: Columns) -> None:
    time_s = columns["time_s"]
    figure = new_figure(11, 9.5)
    panels = figure.subplots(6, sharex=True, height_ratios=(3, 1.5, 2, 2, 2, 3))
    levels, speech, reduction, delay, drift, verdicts = panels
    _draw_levels(levels, columns)
    _draw_speech(speech, columns)
    _draw_reduction(reduction, columns)
    _draw_curve(delay, time_s, columns["delay_ms"], "Delay (ms)", LEAST_DELAY_RANGE_MS)
    _draw_curve(drift, time_s, columns["drift_ppm"], "Drift (ppm)", LEAST_DRIFT_RANGE_PPM)
    _draw_verdicts(verdicts, columns)
    for axes in panels:
        axes.grid(alpha=0.3)
        axes.set_axisbelow(True)
    levels.set_title(title, loc="left", fontsize="medium", parse_math=False)
    verdicts.set(xlabel="Time (s)", xlim=(time_s[0], time_s[-1]))
    figure.align_ylabels(panels)
    save(figure, path)
