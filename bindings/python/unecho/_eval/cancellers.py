"""unecho and its peers behind one call, each lined up with the microphone and timed."""

import dataclasses
import functools
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

import unecho
from unecho._eval import aec3, speexdsp
from unecho._eval.cases import Case, Signal, fit
from unecho._samples import from_library, to_library

if TYPE_CHECKING:
    from typing_extensions import Unpack

SAMPLE_RATES = (16000, 32000, 48000)  # What AEC3 runs at.
FLUSH_SECONDS = 0.1  # Silence after a case, which is longer than any canceller's latency.


@dataclasses.dataclass(frozen=True)
class Run:
    out: Signal  # Lined up with the microphone.
    latency_samples: int
    cpu_seconds: float | None  # Of processing alone; None if Python's share cannot be left out.


def _flushed(case: Case) -> tuple[Signal, Signal]:
    length = len(case.mic) + round(FLUSH_SECONDS * case.sample_rate)
    return fit(case.far, length), fit(case.mic, length)


def _as_pcm(track: Signal) -> NDArray[np.int16]:
    return from_library(to_library(track), np.empty(len(track), np.int16))


def _lined_up(
    case: Case, out: NDArray[np.float32] | NDArray[np.int16], latency_samples: int
) -> Signal:
    return to_library(out[latency_samples:][: len(case.mic)]).astype(np.float64)


def run_unecho(case: Case, **options: "Unpack[unecho.Options]") -> Run:
    canceller = unecho.Canceller(case.sample_rate, **options)
    far, mic = map(to_library, _flushed(case))
    start = time.thread_time()
    out = canceller.process(mic=mic, far=far)  # One call, so that Python costs nothing.
    seconds = time.thread_time() - start
    return Run(_lined_up(case, out, canceller.latency_samples), canceller.latency_samples, seconds)


def run_aec3(case: Case) -> Run:
    """Not timed: each frame crosses livekit's protobuf interface, whose cost is not AEC3's."""
    far, mic = map(_as_pcm, _flushed(case))
    out = aec3.cancel(far=far, mic=mic, sample_rate=case.sample_rate)
    latency_samples = aec3.latency_samples(case.sample_rate)
    return Run(_lined_up(case, out, latency_samples), latency_samples, None)


def run_speexdsp(case: Case, suppress: bool = True) -> Run:
    far, mic = map(_as_pcm, _flushed(case))
    out, seconds = speexdsp.cancel(
        far=far, mic=mic, sample_rate=case.sample_rate, suppress=suppress
    )
    latency_samples = case.sample_rate // speexdsp.FRAMES_PER_SECOND if suppress else 0
    return Run(_lined_up(case, out, latency_samples), latency_samples, seconds)


# The name on the command line, with the label in tables and the call.
CANCELLERS: dict[str, tuple[str, Callable[[Case], Run]]] = {
    "speexdsp": ("SpeexDSP", run_speexdsp),
    "aec3": ("WebRTC AEC3", run_aec3),
    "unecho": ("unecho", run_unecho),
    "unecho-off": ("unecho, suppression off", functools.partial(run_unecho, suppression="off")),
    "unecho-strong": ("unecho, strong", functools.partial(run_unecho, suppression="strong")),
    "unecho-noise-reduction": (
        "unecho, noise reduction",
        functools.partial(run_unecho, noise_reduction=True),
    ),
    "unecho-low-latency": ("unecho, low latency", functools.partial(run_unecho, low_latency=True)),
}
