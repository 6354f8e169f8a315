"""Random signal processing that the simulated talkers and devices share."""

import io
from typing import TypeVar

import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy import fft, signal

Samples = NDArray[np.float32]

Item = TypeVar("Item")

RATE, WIDE_RATE, TELEPHONE_RATE = 16000, 48000, 8000
ENVELOPE_HOP = 16


def floats(values: object) -> Samples:
    return np.asarray(values, np.float32)


def rms(samples: Samples) -> float:
    return float(np.sqrt(np.mean(np.square(samples))) + 1e-12)


def unit(samples: Samples) -> Samples:
    return samples / rms(samples)


def active_rms(samples: Samples) -> float:
    """Return the level without the pauses."""
    powers = np.square(samples[: len(samples) // 320 * 320]).reshape(-1, 320).mean(1)
    return float(np.sqrt(powers[powers >= 0.003 * powers.max()].mean()) + 1e-12)


def within(spans: list[tuple[int, int]], length: int) -> Samples:
    """Return 1 within the spans, and 0 elsewhere."""
    inside = np.zeros(length, np.float32)
    for start, end in spans:
        inside[start:end] = 1
    return inside


def convolve(samples: Samples, response: Samples) -> Samples:
    return floats(signal.oaconvolve(samples, response)[: len(samples)])


def per_sample(values: Samples, hop: int) -> Samples:
    """Return straight lines between values that are `hop` samples apart."""
    slopes = np.diff(values, append=values[-1])
    return floats(values[:, None] + slopes[:, None] * floats(np.arange(hop) / hop)).ravel()


def telephone(samples: Samples, subtype: str) -> Samples:
    """Return a round trip through one of libsndfile's codecs, from 16 kHz."""
    scale = 0.7 / (float(np.abs(samples).max()) + 1e-9)
    coded = io.BytesIO()
    narrow = np.clip(signal.resample_poly(samples * scale, 1, 2), -1, 1)
    soundfile.write(coded, narrow, TELEPHONE_RATE, subtype, format="WAV")
    coded.seek(0)
    narrow = soundfile.read(coded, len(narrow), dtype="float32")[0]
    return floats(signal.resample_poly(narrow, 2, 1) / scale)


class Dice:
    """Draws the random parts of signals of one rate and length."""

    def __init__(self, seed: tuple[int, ...], rate: int, seconds: int) -> None:
        self.random = np.random.default_rng(seed)
        self.rate = rate
        self.length = seconds * rate

    def chance(self, probability: float) -> bool:
        return bool(self.random.random() < probability)

    def between(self, low: float, high: float) -> float:
        return float(self.random.uniform(low, high))

    def spread(self, low: float, high: float) -> float:
        """Return a number whose logarithm is uniform."""
        return float(low * (high / low) ** self.random.random())

    def pick(self, items: list[Item]) -> Item:
        return items[self.random.integers(len(items))]

    def gain(self, low_db: float, high_db: float) -> float:
        return float(10 ** (self.between(low_db, high_db) / 20))

    def moment(self) -> int:
        return int(self.between(0.15, 0.85) * self.length)

    def white(self, length: int | None = None) -> Samples:
        return self.random.standard_normal(length or self.length, np.float32)

    def slow_noise(self, period_s: float) -> Samples:
        hop = max(1, int(period_s * self.rate))
        return per_sample(self.white(self.length // hop + 2), hop)[: self.length]

    def wander(self, period_s: float, deviation_db: float) -> Samples:
        return floats(np.exp(0.115 * deviation_db * self.slow_noise(period_s)))

    def colour(self, deviation_db: float, low_cut_hz: float, high_cut_hz: float = 1e5) -> Samples:
        """Return a random response of minimum phase."""
        hz = fft.rfftfreq(1024, 1 / self.rate) + 1
        knots = np.geomspace(60, 20000, 14)
        db = np.interp(np.log(hz), np.log(knots), self.random.normal(0, deviation_db, len(knots)))
        db += self.random.normal(0, deviation_db / 3) * np.log2(hz / 1000)
        cuts = 1 + (low_cut_hz / hz) ** 6 + (hz / high_cut_hz) ** 30
        cepstrum = fft.irfft((db - np.minimum(55, 10 * np.log10(cuts))) * np.log(10) / 20)
        cepstrum[1:512] *= 2
        cepstrum[513:] = 0
        return floats(fft.irfft(np.exp(fft.rfft(cepstrum)))[:512])

    def reverberation(self, t60_s: float) -> Samples:
        time = np.arange(int(t60_s * self.rate)) / self.rate
        density = np.minimum(1, 0.02 + (time / self.spread(0.005, 0.05)) ** 2)
        sparse = self.random.random(len(time)) < density
        white = self.white(len(time)) * sparse / np.sqrt(density) * (time > 0.001)
        low = signal.lfilter([0.3], [1, -0.7], white)
        high_t60_s = t60_s * self.between(0.5, 1)
        response = low * 1e-3 ** (time / t60_s) + (white - low) * 1e-3 ** (time / high_t60_s)
        return floats(response / (np.linalg.norm(response) + 1e-9))

    def filtered(self, samples: Samples, hz: float | tuple[float, float], kind: str) -> Samples:
        sections = signal.butter(4, hz, kind, fs=self.rate, output="sos")
        return floats(signal.sosfilt(sections, samples + 1e-20))  # which keeps off denormal numbers

    def envelope(self, samples: Samples, attack_s: float, release_s: float) -> Samples:
        """Return the size of the signal every few samples, as a compressor follows it."""
        peaks = np.abs(samples).reshape(-1, ENVELOPE_HOP).max(1).astype(np.float64) + 1e-9
        fall = np.arange(len(peaks)) * ENVELOPE_HOP / self.rate / release_s
        held = np.exp(np.maximum.accumulate(np.log(peaks) + fall) - fall)
        keep = np.exp(-ENVELOPE_HOP / self.rate / attack_s)
        return floats(signal.lfilter([1 - keep], [1, -keep], held) + 1e-9)
