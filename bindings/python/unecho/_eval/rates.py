"""Counts the calls in which a canceller lets echo through, or cuts the user off."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal
from tqdm import tqdm

from unecho._eval.cancellers import CANCELLERS
from unecho._eval.cases import Case, Signal
from unecho._eval.random_calls import KINDS, LIMITS, RATE, Call, make_call
from unecho._eval.report import markdown_table, write_text

FRAME_S = 0.02
LOWEST_HZ = 200  # Above the high-pass filters of the cancellers.
LOUD_SHARE = 0.1  # Of a track's mean power while it sounds.
OVER_BACKGROUND = 100  # Echo must stand so far above it, or its removal could not show.
USER_MARGIN_S = 0.1
LEAK_SHARE, LEAK_S, LEAK_WITHIN_S = 10 ** (-12 / 10), 0.1, 0.5
CUT_SHARE, CUT_S = 10 ** (-6 / 10), 0.3
SPEEXDSP_LEAD = RATE // 200  # Its far end must not come after the echo, whatever the drift.

Verdicts = Mapping[tuple[str, str], Sequence[tuple[bool, bool]]]  # By kind and canceller.


def _powers(track: Signal) -> Signal:
    high_pass = signal.butter(4, LOWEST_HZ, "high", fs=RATE, output="sos")
    frames = signal.sosfilt(high_pass, track).reshape(-1, round(FRAME_S * RATE))
    return np.asarray(np.mean(frames**2, axis=1))


def _loud(powers: Signal) -> NDArray[np.bool_]:
    sounding = powers[powers >= 1e-4 * powers.max()]
    return np.asarray(powers > LOUD_SHARE * sounding.mean())


def judge(case: Case, out: Signal) -> tuple[bool, bool]:
    """Whether echo leaked, and whether the user was cut. Levels alone count, and no phase."""
    assert case.near is not None
    assert case.echo is not None
    mic, heard, near, echo = map(_powers, (case.mic, out, case.near, case.echo))
    talks = case.near.reshape(len(near), -1).any(axis=1)
    silent = ~ndimage.binary_dilation(talks, iterations=round(USER_MARGIN_S / FRAME_S))
    background = np.median(_powers(case.mic - case.near - case.echo))
    leaks = (
        silent & _loud(echo) & (echo > OVER_BACKGROUND * background) & (heard > LEAK_SHARE * mic)
    )
    most_leaks = np.convolve(leaks, np.ones(round(LEAK_WITHIN_S / FRAME_S))).max()
    # A microphone that clips holds less of the voice than was said.
    cuts = _loud(near) & (heard < CUT_SHARE * np.minimum(near, mic))
    return bool(most_leaks >= round(LEAK_S / FRAME_S)), bool(cuts.sum() >= round(CUT_S / FRAME_S))


def _output(name: str, call: Call) -> Signal:
    case = call.case
    if name == "speexdsp":  # It looks for no delay, so its manual leaves that to the caller.
        far = np.pad(case.far, (call.delay_samples - SPEEXDSP_LEAD, 0))[: len(case.far)]
        case = dataclasses.replace(case, far=far)
    return CANCELLERS[name][1](case).out


def _table(groups: Mapping[str, Sequence[str]], names: Sequence[str], verdicts: Verdicts) -> str:
    rows = []
    for title, kinds in groups.items():
        calls = [[each for kind in kinds for each in verdicts[kind, name]] for name in names]
        cells = ("{:.1f} / {:.1f}".format(*100 * np.mean(each, axis=0)) for each in calls)
        rows.append([f"{title.capitalize()} ({len(calls[0])})", *cells])
    header = ["Calls with a leak / a cut, % (calls)", *(CANCELLERS[name][0] for name in names)]
    return markdown_table(header, rows)


def measure(
    names: Sequence[str], talkers: Sequence[Signal], *, seeds: range, limits: bool, out: Path | None
) -> str:
    """Returns the table of the groups, and writes it to `out` with that of the kinds."""
    if len(talkers) == 1:
        raise ValueError("--talkers must hold two talkers or more, one for each end")
    if out:
        out.mkdir(parents=True, exist_ok=True)  # Fails now rather than after the work.
    groups = LIMITS if limits else KINDS
    kinds = [kind for group in groups.values() for kind in group]
    verdicts: dict[tuple[str, str], list[tuple[bool, bool]]] = {}
    for kind, seed in tqdm([(k, seed) for k in kinds for seed in seeds], unit="call", disable=None):
        call = make_call(kind, seed, talkers)
        for name in names:
            verdicts.setdefault((kind, name), []).append(judge(call.case, _output(name, call)))
    summary = _table(groups, names, verdicts)
    if out:
        write_text(out / "summary.md", summary)
        write_text(out / "kinds.md", _table({kind: [kind] for kind in kinds}, names, verdicts))
    return summary
