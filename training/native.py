"""The library built from observe.cpp and fit.cpp."""

import ctypes
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import signal
from simulate import Call
from sources import RATE
from weights import BAND_CUES, BANDS, FRAME_CUES, Weights

Record = NDArray[np.float16]

CUES = BAND_CUES * BANDS + FRAME_CUES
FRAMES = 1250  # in each call: 10 s at the usual hop
CALL_SAMPLES = FRAMES * 128
BILINEAR, ILRMA = 0, 2
FLOATS = np.ctypeslib.ndpointer(np.float32, flags="C")
HALVES = np.ctypeslib.ndpointer(np.float16, flags="C")


def record(library: Path, call: Call, seed: int) -> Record:
    """Return a row for each frame: the cues, then the log powers of near, residual and error.

    A few calls use another rate, frame or method, so that the network serves those too.
    """
    rate = 8000 if seed % 25 == 0 else RATE
    frame_ms = 20 if seed % 25 in (1, 3, 4) else 32
    method = ILRMA if seed % 25 == 2 else BILINEAR
    hop = rate * frame_ms // 4000
    far, mic, near = (
        signal.resample_poly(x, rate, RATE, axis=-1)[..., : FRAMES * hop].astype(np.float32)
        for x in (call.far, call.mic, call.near)
    )
    hops = np.ascontiguousarray(far.reshape(len(far), FRAMES, hop).swapaxes(0, 1))
    rows = np.zeros((FRAMES, CUES + 3 * BANDS), np.float32)
    observe = ctypes.CDLL(str(library)).observe
    observe.argtypes = [*[ctypes.c_int] * 3, ctypes.c_double, ctypes.c_size_t, *[FLOATS] * 4]
    observe(rate, len(far), method, frame_ms, FRAMES, hops, mic, near, rows)

    powers = rows[:, CUES:] / (128 * 512 * (np.mean(mic**2) + 1e-20))  # over a mean frame's
    # Bands without bins are exactly zero, and stay below all others.
    rows[:, CUES:] = np.log(np.where(powers > 0, np.minimum(powers, 1e6) + 1e-11, 1e-13))
    return rows.astype(np.float16)


def fit(library: Path, weights: Weights, calls: Record, steps: int, rate: float) -> None:
    """Improve `weights` in place. `calls` holds one result of `record` for each call."""
    function = ctypes.CDLL(str(library)).fit
    function.argtypes = [FLOATS, HALVES, *[ctypes.c_ssize_t] * 2, ctypes.c_int, ctypes.c_float]
    function(weights, calls, len(calls), FRAMES, steps, rate)
