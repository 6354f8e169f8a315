"""WebRTC's AEC3, as the package livekit carries it."""

import functools

import numpy as np
from livekit import rtc
from numpy.typing import NDArray
from scipy import signal

FRAMES_PER_SECOND = 100

Pcm = NDArray[np.int16]


def cancel(*, far: Pcm, mic: Pcm, sample_rate: int) -> Pcm:
    """Returns the whole frames of the output, which is `latency_samples` late."""
    # Echo alone, like the other cancellers. AEC3 is designed to run behind the high-pass filter.
    module = rtc.AudioProcessingModule(echo_cancellation=True, high_pass_filter=True)
    length = sample_rate // FRAMES_PER_SECOND
    out = np.empty(len(mic) // length * length, np.int16)
    for start in range(0, len(out), length):
        played, heard = (
            rtc.AudioFrame(track[start : start + length].tobytes(), sample_rate, 1, length)
            for track in (far, mic)
        )
        module.process_reverse_stream(played)
        module.process_stream(heard)
        out[start : start + length] = heard.data
    return out


@functools.cache
def latency_samples(sample_rate: int) -> int:
    """AEC3 does not report its latency, so this finds it in noise that passes through."""
    noise = np.random.default_rng(0).normal(scale=3000, size=sample_rate).astype(np.int16)
    out = cancel(far=np.zeros_like(noise), mic=noise, sample_rate=sample_rate)
    # Only the lowest of AEC3's bands is scored, and the others have a slightly different delay.
    low_pass = signal.butter(4, 6000, fs=sample_rate, output="sos")
    correlation = signal.correlate(*(signal.sosfilt(low_pass, track) for track in (out, noise)))
    return int(np.argmax(correlation)) - (len(noise) - 1)
