"""Random calls on random devices, with all the faults that real ones show."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, signal
from sources import RATE, Samples, excerpt, music


@dataclass(frozen=True)
class Call:
    far: Samples  # one row for each channel
    mic: Samples
    near: Samples  # all of mic that is not echo


def rms(samples: Samples) -> float:
    return float(np.sqrt(np.mean(samples**2)) + 1e-12)


class Simulator:
    """Makes one call. Nearly half of the devices are clean, and the rest are not."""

    def __init__(
        self, voices: list[Samples], pieces: list[Samples], length: int, seed: int
    ) -> None:
        self.voices = voices
        self.pieces = pieces
        self.length = length
        self.random = np.random.default_rng(seed)
        self.time = np.arange(length) / RATE
        self.clean = self.chance(0.45)
        # A near end that sounds like the echo, so that a like spectrum proves nothing.
        self.alike = self.clean and self.chance(0.4)
        if self.alike:
            self.voices = [voices[self.random.integers(len(voices))]]
        self.musical = self.chance(0.25)
        self.processed = not self.clean and not self.musical and self.chance(0.3)
        self.beat = int(RATE * self.random.uniform(0.12, 0.6))  # both ends may play in time
        self.busy = self.chance(
            0.6 if self.musical else 0.25
        )  # both talk from the start, and hardly pause

    def call(self) -> Call:
        channels = 2 if self.chance(0.04) else 1
        far = np.stack([self.far_end() for _ in range(channels)])
        echo = sum((self.echo(channel) for channel in far), np.zeros(self.length))
        voice = self.near_end()
        voice *= self.gain(-12, 10) if self.chance(0.8) else self.gain(-20, 30)
        noise = self.noise() * (self.gain(-65, -35) if self.clean else self.gain(-55, -12))
        if not self.clean and self.chance(0.15):
            noise *= self.gain(0, 10) * self.wander(self.random.uniform(0.1, 1), 6)
        near = voice + noise
        if self.chance(0.1):
            echo *= 0  # headphones
        elif self.chance(0.06):
            echo *= (self.time > self.moment()) ^ self.chance(0.4)  # plugged in or out
        gain = self.microphone_gain(echo + near)
        level = 0.05 * self.gain(-20, 6)
        return Call(
            far * 0.05 * self.gain(-20, 6), level * gain * (echo + near), level * gain * near
        )

    def chance(self, probability: float) -> bool:
        return bool(self.random.random() < probability)

    def gain(self, low_db: float, high_db: float) -> float:
        return float(10 ** (self.random.uniform(low_db, high_db) / 20))

    def moment(self) -> float:
        return float(self.random.uniform(0.15, 0.8) * self.time[-1])

    def slow_noise(self, period_s: float) -> Samples:
        points = self.random.standard_normal(int(self.time[-1] / period_s) + 2)
        return np.interp(self.time / period_s, np.arange(len(points)), points)

    def wander(self, period_s: float, deviation_db: float) -> Samples:
        return np.asarray(10 ** (deviation_db * self.slow_noise(period_s) / 20))

    def colour(self, samples: Samples, deviation_db: float, low_cut_hz: float) -> Samples:
        """Apply a random frequency response of minimum phase."""
        hz = fft.rfftfreq(1024, 1 / RATE) + 1
        knots = np.geomspace(60, 8000, 12)
        db = np.interp(np.log(hz), np.log(knots), self.random.normal(0, deviation_db, len(knots)))
        db += self.random.normal(0, deviation_db / 3) * np.log2(hz / 1000)
        db -= np.minimum(50, 10 * np.log10(1 + (low_cut_hz / hz) ** 6))
        cepstrum = fft.irfft(db * np.log(10) / 20)
        cepstrum[1:512] *= 2
        cepstrum[513:] = 0
        response = fft.irfft(np.exp(fft.rfft(cepstrum)))[:512]
        return self.convolve(samples, response)

    def convolve(self, samples: Samples, response: Samples) -> Samples:
        result = signal.oaconvolve(samples.astype(np.float32), response.astype(np.float32))
        return np.asarray(result[: self.length], np.float64)

    def talker(self) -> Samples:
        if self.chance(0.8 if self.musical else 0.04):
            piece = self.pieces[self.random.integers(len(self.pieces))]
            if self.chance(0.4):
                samples = excerpt(piece, self.length, self.random)
            else:
                samples = music(self.length, self.beat, self.random)
        else:
            voice = self.voices[self.random.integers(len(self.voices))]
            samples = excerpt(voice, self.length, self.random)
        if self.alike:
            # Broad and dense, as a close microphone or a compressor makes a voice.
            samples = signal.lfilter([1, -0.7], [1], samples)
            samples *= self.compressor_gain(samples, 0.2, self.random.uniform(0, 0.8))
            return np.asarray(samples / rms(samples))
        samples = self.colour(samples, 4, self.random.uniform(40, 200))
        if self.chance(0.5):
            samples = self.convolve(samples, self.room(self.random.uniform(-3, 20)))
        return samples / rms(samples)

    def turns(self, talk_s: float, pause_s: float, start_s: float) -> Samples:
        """Return 1 while someone talks and 0 in the pauses."""
        spans = self.random.exponential([talk_s, pause_s], (40, 2)).ravel() + 0.2
        edges = start_s + np.r_[0, np.cumsum(spans)]
        corners = np.c_[edges, edges + 0.03].ravel()
        return np.asarray(np.interp(self.time, corners, np.resize([0, 1, 1, 0], len(corners))))

    def noise(self) -> Samples:
        samples = self.random.standard_normal(self.length)
        if self.chance(0.75):
            samples = signal.lfilter([1], [1, -self.random.uniform(0.5, 0.99)], samples)
            samples = self.colour(samples, 4, self.random.uniform(20, 200))
        if not self.clean and self.chance(0.15):
            hum = 2 * np.pi * self.random.uniform(50, 400) * self.time
            samples += rms(samples) * (np.sin(hum) + 0.5 * np.sin(3 * hum))
        return samples / rms(samples)

    def far_end(self) -> Samples:
        samples = self.talker()
        if self.chance(0.1):
            samples *= 0
        elif self.busy:
            samples *= self.turns(20, 0.1, self.random.uniform(-0.3, 0.5))
        elif self.chance(0.8):
            start_s = self.random.uniform(0, 1.5) if self.chance(0.85) else self.moment()
            samples *= self.turns(5, 0.8, start_s)
        if self.chance(0.8):
            samples += self.noise() * self.gain(-65, -20)
        return samples

    def near_end(self) -> Samples:
        if self.busy:
            return self.talker() * self.turns(20, 0.1, self.random.uniform(-0.3, 0.5))
        if self.chance(0.3):
            return np.zeros(self.length)
        start_s = self.random.uniform(-1, 1) if self.chance(0.2) else self.moment()
        return self.talker() * self.turns(4, self.random.uniform(0.3, 2), start_s)

    def reverberation(self, t60_s: float) -> Samples:
        time = np.arange(int(t60_s * RATE)) / RATE
        white = self.random.standard_normal(len(time))
        sparse = self.random.random(len(time)) < 0.02 + (time / 0.04) ** 2
        white *= sparse / np.sqrt(np.minimum(1, 0.02 + (time / 0.04) ** 2)) * (time > 0.001)
        low = signal.lfilter([0.3], [1, -0.7], white)
        high_t60_s = t60_s * self.random.uniform(0.5, 1)
        response = low * 1e-3 ** (time / t60_s) + (white - low) * 1e-3 ** (time / high_t60_s)
        return np.asarray(response / np.linalg.norm(response))

    def room(self, direct_db: float, t60_s: float | None = None) -> Samples:
        response = self.reverberation(t60_s or self.random.uniform(0.1, 0.6))
        response[0] = 10 ** (direct_db / 20)
        return np.asarray(response / np.linalg.norm(response))

    def loudspeaker(self, x: Samples) -> Samples:
        peak = float(abs(x).max()) + 1e-9
        if not self.clean and self.chance(0.35):
            x = x * self.compressor_gain(x, self.gain(-8, 6), self.random.uniform(0.1, 0.7))
        if not self.clean and self.chance(0.5):
            x = self.colour(x, 3, self.random.uniform(50, 400))  # distortion with a memory
            peak = float(abs(x).max()) + 1e-9
        kind = self.random.random()
        if kind < (0.4 if self.clean else 0.2):
            limit = peak * self.random.uniform(0.15, 0.8)
            return np.clip(x, -limit * self.random.choice([1, 1, 3]), limit)
        if kind < 0.6:
            return np.asarray(np.tanh(x / peak * self.random.uniform(0.3, 3)))
        if kind < 0.8 and not self.clean:
            bent = x / peak - self.random.uniform(0, 0.4) * (x / peak) ** 2
            return np.asarray(np.tanh(bent * np.where(bent > 0, 2, self.random.uniform(0.3, 2))))
        return x

    def compressor_gain(self, x: Samples, threshold: float, slope: float) -> Samples:
        keep = np.exp(-1 / (RATE * self.random.uniform(0.01, 0.3)))
        power = signal.lfilter([1 - keep], [1, -keep], x**2)
        return np.asarray(np.maximum(1, power / (threshold * rms(x)) ** 2) ** (-slope / 2))

    def echo(self, far: Samples) -> Samples:
        played = self.loudspeaker(far)
        if not self.clean and self.chance(0.25):  # rattle, and noise from a codec
            played = played + self.gain(-35, -12) * self.colour(
                played * self.random.standard_normal(self.length), 5, 300
            )
        if not self.alike:
            played = self.colour(played, 2 if self.clean else 5, self.gain(30, 56))
        t60_s = self.random.uniform(0.1, 0.6) if self.chance(0.8) else self.random.uniform(0.6, 1.1)
        direct_db = self.random.uniform(-8, 16)
        echo = self.convolve(played, self.room(direct_db, t60_s))
        if not self.clean and self.chance(0.6):  # people and things that move
            period_s, depth = self.random.uniform(0.1, 1.5), self.gain(-32, -8)
            depth_now = depth * (self.turns(2, 2, -1) if self.chance(0.5) else 1)
            for _ in range(2):
                moving = self.convolve(played, self.reverberation(t60_s * self.gain(-15, 0)))
                echo += depth_now * self.slow_noise(period_s) * moving
        if self.chance(0.12):
            after = np.clip((self.time - self.moment()) / self.gain(-50, 0), 0, 1)
            echo += after * (self.convolve(played, self.room(direct_db, t60_s)) - echo)
        if self.chance(0.08):
            echo *= np.where(self.time > self.moment(), self.gain(-12, 12), 1)
        if self.processed:
            echo = self.leak_from_canceller(echo, played, t60_s)
        echo = self.delay(echo)
        return echo / rms(echo) * (1 if rms(far) > 0.2 else rms(far) * self.gain(-15, 5))

    def leak_from_canceller(self, echo: Samples, played: Samples, t60_s: float) -> Samples:
        """Return what a device's own, poor echo canceller lets through."""
        leak = echo * self.gain(-15, 0)
        for _ in range(3):
            room = self.convolve(played, self.room(self.random.uniform(-10, 10), t60_s))
            part = self.colour(room, 9, 50) * self.slow_noise(self.gain(-32, -10))
            part *= self.wander(self.random.uniform(0.03, 0.3), self.random.uniform(2, 10))
            leak += part * rms(echo) / rms(part)
        return leak

    def delay(self, echo: Samples) -> Samples:
        delay_s = self.random.uniform(0, self.random.choice([0.01, 0.08, 0.08, 0.08, 0.25, 1]))
        lag = np.full(self.length, round(delay_s * RATE), float)
        if self.chance(0.1):
            jump_s = self.random.uniform(-1, 1) * self.random.choice([0.003, 0.03, 0.2])
            lag[self.time > self.moment()] = round(abs(delay_s + jump_s) * RATE)
        if self.chance(0.25):
            lag += self.random.normal(0, 100e-6) * np.arange(self.length)
        if not self.clean and self.chance(0.2):
            lag += self.gain(-25, 5) * self.slow_noise(self.random.uniform(0.3, 2))
        fine = 8 if (lag % 1).any() else 1
        at = fine * (np.arange(self.length) - np.maximum(lag, 0))
        echo = signal.resample_poly(echo.astype(np.float32), fine, 1)
        return np.asarray(np.interp(at, np.arange(len(echo)), echo, left=0))

    def microphone_gain(self, mic: Samples) -> Samples:
        gain = np.ones(self.length)
        if not self.clean and self.chance(0.2):  # automatic gain control
            gain *= self.compressor_gain(mic, self.gain(-6, 6), self.random.uniform(0.2, 0.9))
        if self.chance(0.4 if self.processed else 0.04):  # a noise gate, which may shut completely
            level = 1 / self.compressor_gain(mic, self.gain(-28, -12), 1)
            gain *= np.clip((level - 1) / 3, self.random.choice([0, 0.1]), 1)
        if not self.clean and self.chance(0.08):  # clipping
            gain *= np.minimum(1, abs(mic).max() * self.gain(-10, -2) / (abs(mic) + 1e-9))
        if self.chance(0.06):
            start_s = self.moment() * self.chance(0.5)
            muted = (self.time >= start_s) & (self.time < start_s + self.random.uniform(0.3, 3))
            gain[muted] *= self.random.choice([0, 0, 0.003])
        return gain
