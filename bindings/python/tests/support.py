"""Signals and measures that the tests share."""

import sys
import threading
import time
from pathlib import Path

import numpy as np
from scipy import signal

RATE = 16000
ROOT = Path(__file__).resolve().parents[3]
DELAY_MS = 40


def talker(seed, seconds=4, rate=RATE):
    """Noise below 3 kHz, in syllables."""
    noise = np.random.default_rng(seed).standard_normal(round(seconds * RATE))
    voiced = signal.sosfilt(signal.butter(6, (150, 3000), "band", fs=RATE, output="sos"), noise)
    syllables = np.sin(np.pi * (3 + seed % 3) * np.arange(len(noise)) / RATE) ** 2
    return signal.resample_poly(0.2 * voiced * syllables, rate, RATE).astype(np.float32)


def echo_of(far, rate=RATE, delay_ms=DELAY_MS):
    def late(milliseconds):
        return np.pad(far, (round(milliseconds * rate / 1000), 0))[: len(far)]

    noise = np.random.default_rng(99).normal(scale=1e-4, size=len(far))
    return (0.5 * late(delay_ms) - 0.2 * late(delay_ms + 5) + noise).astype(np.float32)


def make_call(seconds=4, rate=RATE):
    far = talker(0, seconds, rate)
    return far, echo_of(far, rate)


def to_int16(samples):
    return np.rint(samples * 32768).clip(-32768, 32767).astype(np.int16)


def ratio_db(top, bottom):
    energy = [np.sum(np.square(x, dtype=np.float64)) + 1e-20 for x in (top, bottom)]
    return 10 * np.log10(energy[0] / energy[1])


def late_reduction_db(mic, out):
    """Over the last quarter."""
    start = len(mic) * 3 // 4
    return ratio_db(mic[start:], out[start:])


def assert_releases_the_gil(work):
    """With forced switches off, this thread gets a turn only if `work` gives up the GIL."""
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    worker = threading.Thread(target=work)
    turns = 0
    try:
        worker.start()
        while worker.is_alive():
            turns += 1
            time.sleep(0.0001)
    finally:
        sys.setswitchinterval(interval)
    assert turns > 5  # NumPy and the checks for Ctrl-C could account for a few.
