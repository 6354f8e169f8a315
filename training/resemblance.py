"""Compares what the filter leaves of real echo with what it leaves of simulated echo.

Nothing is learnt from the real calls. The simulator is good enough where its spread covers theirs.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from calls import STEPS_PER_S, Call, Simulator
from corpus import Corpus
from numpy.typing import NDArray
from records import Canceller
from scipy import signal
from signals import RATE, Samples, floats

SIMULATED_CALLS = 150
FLOOR, ECHO, EXCITATION_LEVEL, LIKE_ECHO = 0, 2, 21, 30  # places among a band's features
DB_PER_UNIT = 15
SETTLED = 125  # steps: 2 s
RANGES = {"to 0.5 kHz": slice(1, 7), "to 2 kHz": slice(7, 20), "to 8 kHz": slice(20, 31)}


def read_call(folder: Path) -> Call:
    far, mic = (
        floats(signal.resample_poly(samples, RATE, rate))
        for samples, rate in (soundfile.read(next(folder.glob(x))) for x in ("far.*", "mic.*"))
    )
    seconds = min(len(far), len(mic)) // (4 * RATE) * 4
    far, mic = (x[: seconds * RATE] for x in (far, mic))
    steps = np.zeros(round(seconds * STEPS_PER_S), np.float32)
    return Call(RATE, far[None], mic, 0 * mic, 0 * mic, steps, steps, False, 1, False)


def measures(features: Samples) -> dict[str, float]:
    """Take one call's band features, and judge the frames in which the estimate is prominent."""
    found: dict[str, Any] = {}
    for name, bands in RANGES.items():
        removed, floor = (DB_PER_UNIT * features[SETTLED:, bands, i] for i in (ECHO, FLOOR))
        loud = removed - floor > 15 - DB_PER_UNIT / 2
        loud &= features[SETTLED:, bands, EXCITATION_LEVEL] > 0.7
        if loud.sum() > 100:
            lasting = loud[2:] & loud[:-2]
            found |= {
                f"echo over residual, dB, {name}": np.median(removed[loud]),
                f"its spread, dB, {name}": removed[loud].std(),
                f"its change in 32 ms, dB, {name}": (removed[2:] - removed[:-2])[lasting].std(),
                f"envelopes' correlation, {name}": features[SETTLED:, bands, LIKE_ECHO][loud].mean()
                / 2,
            }
    return found


def compare(
    real: list[Path], corpus: Corpus, canceller: Canceller, weights: NDArray[np.int16]
) -> None:
    made = (Simulator(corpus, (index,)).call() for index in range(SIMULATED_CALLS))
    # Without the talker, and with the noise.
    simulated = (replace(call, mic=call.mic - call.wanted, beside=()) for call in made)
    tables = [
        [measures(canceller.observe(call, weights, 2)["band_features"]) for call in calls]
        for calls in (map(read_call, real), simulated)
    ]
    print("Quantiles 0.1, 0.5 and 0.9 over the calls: real, and simulated")
    for name in sorted({name for call in tables[0] for name in call}):
        columns = ([call[name] for call in table if name in call] for table in tables)
        print(f"{name:40}", *(np.quantile(x, [0.1, 0.5, 0.9]).round(2) for x in columns))
