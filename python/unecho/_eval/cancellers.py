"""unecho and its peers behind one call, each lined up with the microphone and timed."""

import dataclasses
import functools
import time
from collections.abc import Callable
from typing import Literal

import numpy as np
import pywebrtc_audio
from scipy import signal

import unecho
from unecho._eval import speexdsp
from unecho._eval.cases import Case, Signal, fit
from unecho._samples import INT16_FULL_SCALE, from_library, to_library

SAMPLE_RATES = (16000, 32000, 48000)  # What AEC3 runs at.
FLUSH_SECONDS = 0.1  # Silence after a case, which is longer than any canceller's latency.


@dataclasses.dataclass(frozen=True)
class Run:
    out: Signal  # Lined up with the microphone.
    latency_samples: int
    cpu_seconds: float  # Of processing alone, without set-up or conversions.


def _flushed(case: Case) -> tuple[Signal, Signal]:
    length = len(case.mic) + round(FLUSH_SECONDS * case.sample_rate)
    return fit(case.far, length), fit(case.mic, length)


def _run_whole(case: Case, process: Callable[..., object], latency_samples: int) -> Run:
    """For a `process(mic, far)` that loops natively, so that Python costs nothing."""
    far, mic = map(to_library, _flushed(case))
    start = time.thread_time()
    out = process(mic, far)
    cpu_seconds = time.thread_time() - start
    aligned = np.asarray(out, np.float64)[latency_samples:][: len(case.mic)]
    return Run(aligned, latency_samples, cpu_seconds)


def run_unecho(case: Case, suppression: Literal["off", "strong"] | None = None) -> Run:
    canceller = unecho.Canceller(case.sample_rate, suppression=suppression)
    return _run_whole(
        case, lambda mic, far: canceller.process(mic=mic, far=far), canceller.latency_samples
    )


@functools.cache
def _aec3_latency_samples(sample_rate: int) -> int:
    """AEC3 does not report its latency, so this finds it in noise that passes through."""
    noise = np.random.default_rng(0).normal(scale=0.1, size=sample_rate).astype(np.float32)
    out = pywebrtc_audio.EchoCanceller(sample_rate).process(noise, np.zeros_like(noise))
    # Only the lowest of AEC3's bands is scored, and the others have a slightly different delay.
    low_pass = signal.butter(4, 6000, fs=sample_rate, output="sos")
    correlation = signal.correlate(*(signal.sosfilt(low_pass, track) for track in (out, noise)))
    return int(np.argmax(correlation)) - (len(noise) - 1)


def run_aec3(case: Case) -> Run:
    canceller = pywebrtc_audio.EchoCanceller(case.sample_rate)
    return _run_whole(case, canceller.process, _aec3_latency_samples(case.sample_rate))


def run_speexdsp(case: Case, suppress: bool = True) -> Run:
    far, mic = (from_library(to_library(x), np.empty(len(x), np.int16)) for x in _flushed(case))
    out, seconds = speexdsp.cancel(
        far=far, mic=mic, sample_rate=case.sample_rate, suppress=suppress
    )
    latency_samples = case.sample_rate // speexdsp.FRAMES_PER_SECOND if suppress else 0
    return Run(out[latency_samples:][: len(case.mic)] / INT16_FULL_SCALE, latency_samples, seconds)


# The name on the command line, with the label in tables and the call.
CANCELLERS: dict[str, tuple[str, Callable[[Case], Run]]] = {
    "speexdsp": ("SpeexDSP", run_speexdsp),
    "aec3": ("WebRTC AEC3", run_aec3),
    "unecho": ("unecho", run_unecho),
    "unecho-off": ("unecho, suppression off", functools.partial(run_unecho, suppression="off")),
    "unecho-strong": ("unecho, strong", functools.partial(run_unecho, suppression="strong")),
}
