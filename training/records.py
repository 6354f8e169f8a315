"""Runs the canceller on simulated calls, and keeps what the network saw and should have said."""

import ctypes
from pathlib import Path

import numpy as np
from calls import OPENING_S, SECONDS, STEPS_PER_S, Call
from model import BAND_FEATURES, BANDS, BIN_FEATURES, FRAME_FEATURES, SPEECH_BANDS
from numpy.typing import NDArray
from scipy import ndimage, signal
from signals import RATE, TELEPHONE_RATE, Samples, floats

STEPS = round(SECONDS * STEPS_PER_S)
FRAMES = STEPS // 2  # that have their bins recorded
CHUNKS = SECONDS // OPENING_S  # that a record is learnt from in; no gradient reaches further
COMPRESSION = 0.3  # of magnitudes, roughly as the ear hears them
FRAME_POWER, BINS = 200, 256  # at 16 kHz: in a bin, of white noise at a level of 1
TINY = 1e-16

# Neighbours teach much the same, so an update sees only the even bands of a call or the odd ones,
# and a few bins of each. That nearly halves its time.
HALVES = np.arange(SPEECH_BANDS).reshape(-1, 2).T
# At 48 kHz, the higher bands take the places of the highest bands of speech.
WIDE_HALVES = np.where(HALVES < 2 * SPEECH_BANDS - BANDS, HALVES, HALVES + BANDS - SPEECH_BANDS)
SAMPLED_BINS = np.array(6 * [2] + [3, 4, 5] + 7 * [6])  # of each band in a half
BY_BAND, BY_BIN = (FRAMES, *HALVES.shape), (FRAMES, 2, SAMPLED_BINS.sum())

BILINEAR, AUXIVA, ILRMA, NGIVA, SSM = range(5)  # as in unecho::Method
PAPERS_METHODS = {1: ILRMA, 11: AUXIVA, 12: SSM}  # by variant
WHOLE_FIELDS = {
    "new_call": (CHUNKS,),
    "band_features": (STEPS, BANDS, BAND_FEATURES),
    "frame_features": (STEPS, FRAME_FEATURES),
    "speaking": (STEPS,),
    "starting": (STEPS,),
    "echo_starting": (STEPS,),
    "unwanted": (STEPS,),  # neither speech nor music
    # Compressed like the magnitudes below: the echo while it is loud and alone, and otherwise 0.
    "lone_echo": (STEPS,),
    "sounding": (STEPS,),  # whether the talker or the music is loud
}
HALVED_FIELDS = {
    "bands": (CHUNKS, *HALVES.shape),
    "residual_share": BY_BAND,
    "misfit": BY_BAND,
    "bin_features": (FRAMES, 2, BIN_FEATURES, SAMPLED_BINS.sum()),
    # Compressed magnitudes, with the talker's level taken as 1.
    "kept": BY_BIN,
    "near": BY_BIN,
    "speech": BY_BIN,
    "background": BY_BIN,
    # Of the phase between `kept` and each truth.
    "near_cosine": BY_BIN,
    "speech_cosine": BY_BIN,
}
RECORD = np.dtype([(name, np.float16, s) for name, s in (WHOLE_FIELDS | HALVED_FIELDS).items()])
Records = NDArray[np.void]


class Canceller:
    """The library built from observe.cpp."""

    def __init__(self, library: Path) -> None:
        self.library = ctypes.CDLL(str(library))
        self.edges = np.zeros(BANDS + 1, np.int64)
        self.library.band_edges(self.edges.ctypes)
        self.widths = np.diff(self.edges)

    def bins(self, halves: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return those that are sampled in each half."""
        starts, widths = (np.repeat(x[halves], SAMPLED_BINS, 1) for x in (self.edges, self.widths))
        places = np.concatenate([(np.arange(count) + 0.5) / count for count in SAMPLED_BINS])
        return np.array(starts + places * widths, np.int64)

    def record(
        self, calls: list[Call], weights: NDArray[np.int16], variant: int, into: np.void
    ) -> None:
        """Fill `into` with the end of each call in turn."""
        seen = [self.observe(call, weights, variant) for call in calls]
        into["new_call"] = np.arange(CHUNKS) % (CHUNKS // len(calls)) == 0
        for name in seen[0]:
            share = len(into[name]) // len(calls)
            into[name] = np.concatenate([each[name][-share:] for each in seen])

    def run(self, call: Call, weights: NDArray[np.int16], variant: int, *outputs: object) -> int:
        """Return the rate that it ran at. `variant` picks the settings, so that all are served."""
        method = PAPERS_METHODS.get(variant, BILINEAR)
        low_latency = variant % 10 in (0, 3, 6)
        rate = TELEPHONE_RATE if call.narrow else call.rate
        far, parts = (
            np.ascontiguousarray(signal.resample_poly(x, rate, call.rate, axis), np.float32)
            for x, axis in (
                (call.far.T, 0),
                (np.stack([call.mic, call.near, call.speech, *call.beside]), 1),
            )
        )
        hops = ctypes.c_size_t(2 * len(call.speaking))
        self.library.observe(
            *(weights.ctypes, ctypes.c_size_t(len(weights))),
            *(rate, len(call.far), len(parts) - 2, method, ctypes.c_bool(low_latency), hops),
            *(far.ctypes, parts.ctypes, *outputs),
        )
        return rate

    def cancel(self, call: Call, weights: NDArray[np.int16], variant: int) -> Samples:
        """Return the output as users get it, in line with the call."""
        out = np.zeros_like(call.mic)
        rate = self.run(call, weights, variant, None, ctypes.c_size_t(), None, None, out.ctypes)
        return floats(signal.resample_poly(out[: len(out) * rate // call.rate], call.rate, rate))

    def observe(self, call: Call, weights: NDArray[np.int16], variant: int) -> dict[str, Samples]:
        halves = WIDE_HALVES if call.rate > RATE else HALVES
        bins, band_values, count = self.bins(halves), BAND_FEATURES * BANDS, len(call.speaking)
        steps = np.zeros((count, band_values + FRAME_FEATURES + 5 * BANDS), np.float32)
        frames = np.zeros((count // 2, BIN_FEATURES + 6, *bins.shape), np.float32)
        outputs = (bins.ctypes, ctypes.c_size_t(bins.size), steps.ctypes, frames.ctypes, None)
        rate = self.run(call, weights, variant, *outputs)
        truth = steps[:, -5 * BANDS :].reshape(count, 5, BANDS).swapaxes(0, 1)
        residual, near, echo, uncertainty, largest = truth
        misfit = np.minimum(_misfit(residual, echo, uncertainty) / (largest + TINY), 20)
        *powers, near_cosine, speech_cosine = frames[:, BIN_FEATURES:].swapaxes(0, 1)
        unit_power = FRAME_POWER * (call.talker_level * rate / RATE) ** 2
        return {
            "band_features": steps[:, :band_values].reshape(count, -1, BANDS).swapaxes(1, 2),
            "frame_features": steps[:, band_values:][:, :FRAME_FEATURES],
            "speaking": call.speaking,
            "starting": _starting(call.speaking),
            "echo_starting": _starting(call.echoing),
            "unwanted": (1 - call.speaking) * (not call.musical),
            "lone_echo": (BINS * _lone_echo(call) / call.talker_level**2) ** (COMPRESSION / 2),
            "sounding": floats(call.power(call.wanted) > 0.1 * call.talker_level**2),
            "bands": np.tile(floats(halves), (CHUNKS, 1, 1)),
            "residual_share": (residual / (residual + near + TINY))[::2, halves],
            "misfit": misfit[::2, halves],
            "bin_features": frames[:, :BIN_FEATURES].swapaxes(1, 2),
            "near_cosine": near_cosine,
            "speech_cosine": speech_cosine,
        } | {
            name: (power / unit_power) ** (COMPRESSION / 2)
            for name, power in zip(("kept", "near", "speech", "background"), powers, strict=True)
        }


def _lone_echo(call: Call) -> Samples:
    """Return the echo's power in the steps in which it is `alone`. A frame spans three steps."""
    return floats(ndimage.maximum_filter1d(call.power(call.echo), 3, origin=1) * call.alone())


def _starting(sounding: Samples) -> Samples:
    """Return 1 for the first quarter of a second of sound after a pause of a second or more."""
    second = int(STEPS_PER_S)
    before = np.convolve(sounding, np.r_[np.zeros(second // 4), np.ones(second)])[: len(sounding)]
    return floats(sounding * (before == 0))


def _misfit(residual: Samples, echo: Samples, uncertainty: Samples) -> Samples:
    """Return the power for which the filter's covariance should grow, given the true residual.

    That is what the covariance does not explain. It counts for less where it lies far below the
    echo, because it is then mostly distortion, and for more in a band that is still unknown.
    """
    unexplained = np.maximum(residual - 1.4 * uncertainty, 0)
    keep = np.exp(-1 / STEPS_PER_S)  # over a second
    lately, echo_lately = (signal.lfilter([1], [1, -keep], x, 0) for x in (residual, echo))
    unknown = lately / (lately + 11 * echo_lately + TINY)
    linear = unexplained / (unexplained + 0.85 * echo + TINY)
    return floats(unexplained * linear * (2 + 13 * unknown**2))
