"""Whether a call goes wrong, judged on the output that users would get."""

import numpy as np
from calls import STEPS_PER_S, Call
from scipy import signal
from signals import Samples


def judge(call: Call, out: Samples) -> dict[str, float]:
    """Return whether a syllable of echo passes, and whether a word of the near end is lost."""
    passing = call.alone() * (call.power(out - call.near) > call.power(call.echo) / 16)
    passing *= call.power(out) > call.power(call.echo) / 16
    frame = 2 * round(call.rate / STEPS_PER_S)
    said, heard = (np.abs(signal.stft(x, nperseg=frame)[2]) ** 2 for x in (call.wanted, out))
    word, kept = (_sums(x.sum(0), 0.3) for x in (said, np.minimum(said, heard)))
    return {
        "leak rate": float(_sums(passing, 0.5).max() > 0.1 * STEPS_PER_S),
        "cut rate": float(np.any((word > 0.1 * word.max()) & (kept < word / 4))),
    }


def _sums(steps: Samples, seconds: float) -> Samples:
    return np.convolve(steps, np.ones(round(seconds * STEPS_PER_S), np.float32))
