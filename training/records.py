"""Runs the canceller on simulated calls, and keeps what the network saw and should have said."""

import ctypes
from pathlib import Path

import numpy as np
from calls import SECONDS, STEP, Call
from model import BAND_FEATURES, BANDS, BIN_FEATURES, BINS, FRAME_FEATURES
from numpy.typing import NDArray
from scipy import signal
from signals import RATE, Samples, floats

STEPS = SECONDS * RATE // STEP
FRAMES = STEPS // 2  # that have their bins recorded
COMPRESSION = 0.3  # of magnitudes, roughly as the ear hears them
FRAME_POWER = 200  # in a bin, of white noise at a level of 1
TINY = 1e-16

BILINEAR, ILRMA = 0, 2
RECORD = np.dtype(
    [
        ("band_features", np.float16, (STEPS, BANDS, BAND_FEATURES)),
        ("frame_features", np.float16, (STEPS, FRAME_FEATURES)),
        ("residual_share", np.float16, (STEPS, BANDS)),
        ("misfit", np.float16, (STEPS, BANDS)),
        ("speaking", np.float16, (STEPS,)),
        ("bin_features", np.float16, (FRAMES, BIN_FEATURES, BINS)),
        # Compressed magnitudes, with the talker's level taken as 1.
        ("kept", np.float16, (FRAMES, BINS)),
        ("near", np.float16, (FRAMES, BINS)),
        ("speech", np.float16, (FRAMES, BINS)),
        ("background", np.float16, (FRAMES, BINS)),
    ]
)
Records = NDArray[np.void]


class Canceller:
    """The library built from observe.cpp."""

    def __init__(self, library: Path) -> None:
        self.library = ctypes.CDLL(str(library))
        self.band_of_bins = np.zeros(BINS, np.int64)
        self.library.band_of_bins(self.band_of_bins.ctypes)

    def record(self, call: Call, weights: NDArray[np.int16], variant: int, into: np.void) -> None:
        """Fill `into`. `variant` picks the settings, so that the network serves them all."""
        method = ILRMA if variant == 1 else BILINEAR
        low_latency = variant % 10 in (0, 3, 6)
        rate = RATE // 2 if call.narrow else RATE
        far, parts = (
            np.ascontiguousarray(signal.resample_poly(x, rate, RATE, axis), np.float32)
            for x, axis in (
                (call.far.T, 0),
                (np.stack([call.mic, call.near, call.speech]), 1),
            )
        )
        band_values = BAND_FEATURES * BANDS
        count = len(call.speaking)
        steps = np.zeros((count, band_values + FRAME_FEATURES + 5 * BANDS), np.float32)
        frames = np.zeros((count // 2, BIN_FEATURES + 4, BINS), np.float32)
        self.library.observe(
            *(weights.ctypes, ctypes.c_size_t(len(weights))),
            *(rate, len(call.far), method, ctypes.c_bool(low_latency), ctypes.c_size_t(2 * count)),
            *(far.ctypes, parts.ctypes, steps.ctypes, frames.ctypes),
        )
        steps, frames = steps[-STEPS:], frames[-FRAMES:]
        features = steps[:, :band_values].reshape(STEPS, BAND_FEATURES, BANDS)
        into["band_features"] = features.swapaxes(1, 2)
        into["frame_features"] = steps[:, band_values:][:, :FRAME_FEATURES]
        truth = steps[:, -5 * BANDS :].reshape(STEPS, 5, BANDS).swapaxes(0, 1)
        residual, near, echo, uncertainty, largest = truth
        into["residual_share"] = residual / (residual + near + TINY)
        into["misfit"] = np.minimum(_misfit(residual, echo, uncertainty) / (largest + TINY), 20)
        into["speaking"] = call.speaking[-STEPS:]

        unit_power = FRAME_POWER * (call.talker_level * rate / RATE) ** 2
        into["bin_features"] = frames[:, :BIN_FEATURES]
        for name, power in zip(
            ("kept", "near", "speech", "background"), frames[:, -4:].swapaxes(0, 1), strict=True
        ):
            into[name] = (power / unit_power) ** (COMPRESSION / 2)


def _misfit(residual: Samples, echo: Samples, uncertainty: Samples) -> Samples:
    """Return the power for which the filter's covariance should grow, given the true residual.

    That is what the covariance does not explain. It counts for less where it lies far below the
    echo, because it is then mostly distortion, and for more in a band that is still unknown.
    """
    unexplained = np.maximum(residual - 1.4 * uncertainty, 0)
    keep = np.exp(-STEP / RATE)  # over a second
    lately, echo_lately = (signal.lfilter([1], [1, -keep], x, 0) for x in (residual, echo))
    unknown = lately / (lately + 11 * echo_lately + TINY)
    linear = unexplained / (unexplained + 0.85 * echo + TINY)
    return floats(unexplained * linear * (2 + 13 * unknown**2))
