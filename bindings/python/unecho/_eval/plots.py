"""Draws the pictures, as small PNG files."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image
from scipy import signal

from unecho._audio_files import replacing
from unecho._eval.cases import Case, Signal
from unecho._eval.metrics import erle_curve_db

DOTS_PER_INCH = 100
# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#E69F00", "#CC79A7", "#56B4E9", "#009E73", "#D55E00", "#0072B2", "#000000")
CURVE_POINTS = 500
SPECTROGRAM_RANGE_DB = 65
SPECTROGRAM_FRAME_SECONDS = 0.032
SPECTROGRAM_COLUMNS = 2000  # More than a picture has pixels.
SPECTROGRAM_TOP_KHZ = 8


def save(figure: Figure, path: Path) -> None:
    canvas = FigureCanvasAgg(figure)
    pixels, size = canvas.print_to_buffer()  # type: ignore[no-untyped-call]
    image = Image.frombytes("RGBA", size, pixels).convert("RGB")
    # A palette makes the file about a third of the size.
    palette_image = image.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    with replacing(path) as draft:
        palette_image.save(draft, "PNG", optimize=True)


def new_figure(width_inches: float, height_inches: float) -> Figure:
    return Figure((width_inches, height_inches), DOTS_PER_INCH, layout="constrained")


def _draw_erle_curves(axes: Axes, case: Case, outputs: Mapping[str, Signal]) -> None:
    step = max(1, len(case.mic) // CURVE_POINTS)
    seconds = np.arange(0, len(case.mic), step) / case.sample_rate
    axes.set_prop_cycle(color=COLOURS[-len(outputs) :])
    for label, out in outputs.items():
        axes.plot(seconds, erle_curve_db(case, out)[::step], label=label, linewidth=1.4)
    is_true = case.near is not None and case.talk != "st"
    axes.set(xlabel="Time (s)", ylabel="True ERLE (dB)" if is_true else "ERLE (dB)")
    axes.set_xlim(0, len(case.mic) / case.sample_rate)
    axes.grid(alpha=0.3)


def _save_lines(figure: Figure, title: str, path: Path) -> None:
    figure.axes[0].set_title(title, loc="left", fontsize="medium")
    figure.legend(loc="outside right center", frameon=False, fontsize="small")
    save(figure, path)


def plot_erle_over_time(path: Path, title: str, case: Case, outputs: Mapping[str, Signal]) -> None:
    figure = new_figure(8, 3.4)
    _draw_erle_curves(figure.subplots(), case, outputs)
    _save_lines(figure, title, path)


def plot_against_t60(
    path: Path,
    title: str,
    measure: str,
    t60_seconds: Sequence[float],
    values: Mapping[str, Sequence[float]],
) -> None:
    figure = new_figure(8, 3.4)
    axes = figure.subplots()
    axes.set_prop_cycle(color=COLOURS[-len(values) :])
    for label, line in values.items():
        axes.plot(t60_seconds, line, label=label, linewidth=1.4, marker="o", markersize=4)
    axes.set(xlabel="T60 (s)", ylabel=measure)
    axes.grid(alpha=0.3)
    _save_lines(figure, title, path)


def _spectrogram_db(track: Signal, sample_rate: int) -> Signal:
    frame = round(SPECTROGRAM_FRAME_SECONDS * sample_rate)
    hop = int(np.clip(len(track) // SPECTROGRAM_COLUMNS, frame // 4, frame))
    power = signal.spectrogram(track, sample_rate, "hann", frame, frame - hop, detrend=False)[2]
    return np.asarray(10 * np.log10(power + 1e-20))


def plot_spectrograms(
    path: Path, case: Case, outputs: Mapping[str, Signal], *, with_erle: bool = False
) -> None:
    """The microphone, each output and the true near end if it is known, on one scale."""
    tracks = {"Microphone": case.mic, **outputs}
    if case.near is not None and case.near.any():
        tracks["Ideal: the near end alone"] = case.near
    levels = {label: _spectrogram_db(track, case.sample_rate) for label, track in tracks.items()}
    top_db = float(np.percentile(levels["Microphone"], 99.9))
    rows = len(tracks) + with_erle
    figure = new_figure(9, 0.4 + 1.3 * rows)
    panels = list(figure.subplots(rows, sharex=True, squeeze=False)[:, 0])
    for axes, (label, level_db) in zip(panels, levels.items(), strict=False):
        image = axes.imshow(
            level_db - top_db,
            cmap="magma",
            vmin=-SPECTROGRAM_RANGE_DB,
            vmax=0,
            origin="lower",
            aspect="auto",
            extent=(0, len(case.mic) / case.sample_rate, 0, case.sample_rate / 2000),
        )
        axes.set(ylabel="kHz", ylim=(0, min(SPECTROGRAM_TOP_KHZ, case.sample_rate / 2000)))
        axes.set_title(label, loc="left", fontsize="medium", fontweight="bold", pad=3)
    figure.colorbar(image, ax=panels[: len(tracks)], label="Level (dB)", aspect=40, pad=0.015)
    if with_erle:
        _draw_erle_curves(panels[-1], case, outputs)
    panels[-1].set_xlabel("Time (s)")
    save(figure, path)
