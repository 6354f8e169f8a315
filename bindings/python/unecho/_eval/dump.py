"""Reads and draws the inner signals that `unecho cancel --dump` writes."""

import csv
import io
import re
from collections.abc import Mapping
from pathlib import Path

import charset_normalizer
import numpy as np
import pandas as pd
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
ENCODINGS = ["utf_8", "utf_16", "cp1252"]  # Any other code page agrees with these on digits.
LEVEL_POINTS = 500
LEVEL_RANGE_DB = 90
# Smaller changes than these do no harm, and should not fill a panel.
LEAST_DELAY_RANGE_MS = 10
LEAST_DRIFT_RANGE_PPM = 50

Columns = Mapping[str, Signal]


def read_dump(path: Path, start_s: float, end_s: float) -> Columns:
    """Returns the rows between two times, by column. An unknown delay is NaN.

    The file may have been saved again by a spreadsheet, with its own separator and decimal mark.
    """
    wanted = [*CURVES, *VERDICTS]
    text = str(charset_normalizer.from_path(path, cp_isolation=ENCODINGS).best() or "").lower()
    lines = io.StringIO(text, newline=None)
    header, names = next(
        ((n, line) for n, line in enumerate(lines, 1) if "mic_db" in line), (0, "")
    )
    if missing := [name for name in wanted if name not in re.findall(r"\w+", names)]:
        raise ValueError(f"{path} is not from unecho cancel --dump: it lacks {missing[0]}")
    lines.seek(0)
    try:
        separator = csv.Sniffer().sniff(names, ",;\t|").delimiter
        cells = pd.read_csv(
            lines,
            sep=separator,
            skiprows=header - 1,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            index_col=False,
        )
    except (csv.Error, ValueError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None
    cells = cells.rename(columns=str.strip)[wanted].dropna(how="all")
    table = cells.apply(_numbers)
    damaged = ~np.isfinite(table)
    damaged["delay_ms"] &= cells["delay_ms"].notna()
    # A spreadsheet that takes the point for a thousands separator scatters the times.
    damaged["time_s"] |= table["time_s"].diff() <= 0
    if damaged.any(axis=None):
        row = damaged.any(axis=1).idxmax()
        name = damaged.loc[row].idxmax()
        raise ValueError(
            f"line {header + 1 + row} of {path} is damaged: {name} is {cells.at[row, name]}. "
            "In a spreadsheet, import it with the decimal point, and keep the rows in order"
        )
    table = table[table["time_s"].between(start_s, end_s)]
    if len(table) < 2:
        raise ValueError(f"{path} has fewer than two rows between {start_s:g} and {end_s:g} s")
    return {name: table[name].to_numpy(float) for name in wanted}


def _numbers(cells: pd.Series) -> pd.Series:
    if not pd.api.types.is_numeric_dtype(cells):
        cells = cells.str.replace(",", ".").str.replace("\N{MINUS SIGN}", "-")
    return pd.to_numeric(cells, errors="coerce")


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
