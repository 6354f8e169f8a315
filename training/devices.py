"""Loudspeakers, rooms, clocks and microphones, with the faults that real ones show."""

import numpy as np
from corpus import Corpus
from numpy.typing import NDArray
from scipy import ndimage, signal
from signals import (
    ENVELOPE_HOP,
    RATE,
    Dice,
    Samples,
    active_rms,
    convolve,
    floats,
    per_sample,
    rms,
    telephone,
    unit,
    within,
)

Span = tuple[int, int]


class Device:
    """One random device in one room. A `clean` one has a fixed path and a simple loudspeaker.

    A `steady` one is never switched or unplugged. Any is moved or replaced up to `upheavals` times.
    """

    def __init__(
        self, dice: Dice, corpus: Corpus, clean: bool, steady: bool, upheavals: int
    ) -> None:
        self.dice = dice
        self.corpus = corpus
        self.clean = clean
        self.processed = self.fault(0.35)  # it has a poor echo canceller of its own
        self.carried = self.fault(0.1)  # its path never rests
        self.converted = dice.chance(0.12)  # its far end comes at another rate
        self.gated = self.fault(0.5 if self.processed else 0.05)  # its microphone has a noise gate
        self.silences: list[Span] = []  # while one microphone gives way to another
        self.steady, self.upheavals = steady, upheavals
        self.line = dice.chance(0.14)  # it is a telephone that faces away from its microphone
        self.codec = dice.pick(["GSM610", "GSM610", "ULAW", "IMA_ADPCM"]) * self.fault(0.1)
        self.codec = "ULAW" if self.line and dice.chance(0.5) else self.codec
        self.codec *= dice.rate == RATE
        self.hall = dice.chance(0.25 if self.line else 0.04)  # its echo outlasts the filter's taps
        longest_s = 0.7 if self.line else dice.pick([0.01, 0.08, 0.15, 0.25, 0.45, 0.45, 1])
        self.usual_delay = int(dice.rate * dice.between(0, longest_s))
        self.tapped = self.tap() if dice.chance(0.06) else np.arange(dice.length)

    def fault(self, probability: float) -> bool:
        return not self.clean and self.dice.chance(probability)

    def change(self, probability: float) -> bool:
        return not self.steady and self.dice.chance(probability)

    def room(self, direct_db: float) -> Samples:
        """Return a response: measured or generated reverberation behind a direct sound."""
        d = self.dice
        if self.hall:
            tail = d.reverberation(d.spread(1, 3))[: d.rate]
        elif d.chance(0.55):
            tail = d.pick(self.corpus.rooms)
            tail = floats(signal.resample_poly(tail, int(d.between(8, 13)), 10))
            tail *= floats(np.exp(-np.arange(len(tail)) / d.rate * d.pick([0, 0, 4, 12])))
            tail = floats(np.r_[np.zeros(int(d.between(8, 80))), tail / np.linalg.norm(tail)])
        else:
            tail = d.reverberation(d.between(0.1, 0.6) if d.chance(0.7) else d.between(0.6, 1.3))
        tail[0] = 10 ** (direct_db / 20)
        return floats(tail / np.linalg.norm(tail))

    def tap(self) -> NDArray[np.int64]:
        """Return which of the played samples reach the canceller, if its tap drops buffers."""
        d = self.dice
        lost = np.zeros(d.length, np.int64)
        drops = d.random.integers(d.length, size=int(d.spread(0.5, 2) * d.length / d.rate))
        lost[drops] = d.pick([128, 160, 160, 256, 320])
        tapped: NDArray[np.int64] = np.arange(d.length) + lost.cumsum()
        return tapped

    def reference(self, far: Samples) -> Samples:
        """Return the far end as the canceller gets it. A rate converter takes the top off."""
        far = floats(far.take(self.tapped, mode="clip") * (self.tapped < len(far)))
        if not self.converted:
            return far
        return floats(signal.convolve(far, signal.firwin(81, 0.93), "same", "direct"))

    def compressor_gain(self, x: Samples, threshold: float, slope: float) -> Samples:
        size = self.dice.envelope(x, self.dice.spread(0.001, 0.02), self.dice.spread(0.04, 0.5))
        over = np.maximum(1, size / (threshold * np.quantile(size, 0.95) + 1e-9))
        return per_sample(floats(over**-slope), ENVELOPE_HOP)

    def loudspeaker(self, x: Samples) -> Samples:
        d = self.dice
        if self.codec:
            x = telephone(x, self.codec)
        if self.change(0.15):
            x = self.tuned(x)
        if self.change(0.1):
            x = self.with_seams(x)
        if self.fault(0.5):  # gives what follows a memory
            x = convolve(x, d.colour(3, d.between(50, 400)))
        if self.fault(0.35):
            x = x * self.compressor_gain(x, d.gain(-14, -2), d.pick([1, d.between(0.2, 0.8)]))
        if d.chance(0.5):  # after the converter, where its overtones do not fold back
            fine = floats(signal.resample_poly(x, 2, 1))
            x = floats(signal.resample_poly(self.distort(fine), 1, 2))
        else:
            x = self.distort(x)
        if self.fault(0.25):  # rattle, and noise from a codec
            x = x + d.gain(-38, -10) * convolve(x * d.white(), d.colour(4, 300))
        return x

    def tuned(self, x: Samples) -> Samples:
        """Return it with overtones in place of the bass, and a compressor in three bands."""
        d = self.dice
        bass_hz, low_hz, high_hz = d.spread(120, 350), d.spread(400, 900), d.spread(1800, 4000)
        overtones = d.filtered(
            np.abs(d.filtered(x, bass_hz, "low")), (bass_hz, 4 * bass_hz), "band"
        )
        x = d.filtered(x, bass_hz, "high") + d.between(0, 3) * overtones
        parts = (
            d.filtered(x, low_hz, "low"),
            d.filtered(x, (low_hz, high_hz), "band"),
            d.filtered(x, high_hz, "high"),
        )
        threshold, slope = d.gain(-16, -4), d.between(0.3, 0.8)
        return floats(sum(part * self.compressor_gain(part, threshold, slope) for part in parts))

    def with_seams(self, x: Samples) -> Samples:
        """Return it as a player does that starts each chunk late, and catches up in a pause."""
        d = self.dice
        size, longest = int(d.spread(0.08, 0.5) * d.rate), int(d.spread(0.001, 0.005) * d.rate)
        played, late = np.zeros(2 * len(x), np.float32), 0
        for at in range(0, len(x), size):
            chunk = x[at : at + size]
            played[at + late :][: len(chunk)] = chunk
            late = late + int(d.random.integers(longest)) if rms(chunk) > 0.01 else 0
        return played[: len(x)]

    def distort(self, x: Samples) -> Samples:
        d = self.dice
        peak = float(np.abs(x).max()) + 1e-9
        kind = d.between(0, 1)
        if kind < 0.2:
            limit = peak * d.between(0.15, 0.8)
            x = np.clip(x, -limit * d.pick([1, 1, 3]), limit)
        elif kind < 0.65:
            x = np.tanh(x * (d.between(0.3, 3) / peak))
        elif kind < 0.8 and not self.clean:
            bent = x / peak - d.between(0, 0.4) * np.square(x / peak)
            x = np.tanh(bent * floats(np.where(bent > 0, 2, d.between(0.3, 2))))
        return x

    def volume(self, interruptions: list[Span]) -> Samples:
        """Return the gain behind the tap: ducked while the user talks, turned, or unplugged."""
        d = self.dice
        gain = np.ones(d.length, np.float32)
        if d.chance(0.08):
            depth = d.gain(-24, -6)
            for start, end in interruptions:
                gain[
                    start + int(d.between(0.2, 1) * d.rate) : end + int(d.between(0, 1) * d.rate)
                ] = depth
        elif d.chance(0.07):
            gain[d.moment() :] = d.gain(-12, 12)
        elif self.change(0.16):
            gain[slice(d.moment()) if d.chance(0.6) else slice(d.moment(), None)] = 0
        return floats(ndimage.uniform_filter1d(gain, int(d.spread(50, 2000))).round(5))

    def lapses(self) -> Samples:
        """Return 1 while the device's own canceller fails, and otherwise 0."""
        d = self.dice
        count = int(d.spread(0.15, 0.6) * d.length / d.rate) + 1
        starts = d.random.integers(d.length, size=count)
        gain = within([(at, at + int(d.spread(0.2, 1.2) * d.rate)) for at in starts], d.length)
        return floats(ndimage.uniform_filter1d(gain, int(d.spread(50, 2000))).round(5))

    def echo(self, far: Samples, replies: list[Span], interruptions: list[Span]) -> Samples:
        """Return the echo, at a level of 1 while it sounds."""
        d = self.dice
        played = self.loudspeaker(far) * self.volume(interruptions)
        if rms(played) < 0.02 * rms(far):  # unplugged whenever there was sound
            return np.zeros(d.length, np.float32)
        flat = self.clean and d.chance(0.5)
        tone = d.colour(0, 1) if flat else d.colour(2 if self.clean else 5, d.spread(40, 600))
        direct_db = d.between(-30, -8) if self.line or d.chance(0.08) else d.between(-6, 16)
        played = d.filtered(played, (300, 3400), "band") if self.line else played

        def through(response: Samples) -> Samples:
            return convolve(played, floats(signal.fftconvolve(response, tone)))

        echo = through(self.room(direct_db))
        if self.fault(0.6):  # people and things that move
            period_s, depth = d.between(0.1, 1.5), d.gain(-34, -9)
            sway = depth * (np.clip(d.slow_noise(2), 0, 1) if d.chance(0.5) else 1)
            for _ in range(2):
                echo += (
                    sway * d.slow_noise(period_s) * through(d.reverberation(d.spread(0.03, 0.4)))
                )
        for _ in range(d.chance(0.09) + d.random.binomial(self.upheavals, 0.4)):  # it is moved
            time = np.arange(d.length, dtype=np.float32) - d.moment()
            echo += np.clip(time / d.spread(50, d.pick([500, d.rate])), 0, 1) * (
                through(self.room(direct_db)) - echo
            )
        if self.change(0.45):  # it flutters, so the residual follows the echo, most at the top
            tilted = floats(signal.lfilter([1, -d.pick([0, 0.6, 0.9])], [1], echo))
            echo += d.gain(-26, -10) * d.slow_noise(d.spread(0.004, 0.03)) * tilted
        if self.carried:
            period_s = d.spread(0.2, 2)
            for _ in range(2):
                echo += d.gain(-6, 3) * d.slow_noise(period_s) * through(self.room(direct_db))
        if self.processed:
            echo *= d.gain(-28, 5) / rms(echo)
            for _ in range(2):
                leak = convolve(through(self.room(d.between(-10, 10))), d.colour(9, 50))
                leak *= d.slow_noise(d.spread(0.03, 0.3))
                echo += leak * d.wander(d.between(0.03, 0.3), d.between(2, 8)) / rms(leak)
            if d.chance(0.6):
                echo = self.patchy(echo, d.between(0.3, 0.95))
        echo = self.delay(echo / active_rms(echo), replies)
        if self.change(0.17):  # a second device plays the same call, on its own clock
            echo += d.gain(-14, 8) * self.elsewhere(played, d.random.normal(0, 60e-6))
        takeovers = self.change(0.12) + d.random.binomial(self.upheavals, 0.25)
        for at in sorted(d.moment() for _ in range(takeovers)):  # another loudspeaker or microphone
            gap = int(d.pick([0, 0.1, 0.2, 0.5]) * d.rate)
            self.silences += [(at - gap, at)] * d.chance(0.5)
            played = d.filtered(played, (300, 3400), "band") if d.chance(0.3) else played
            later = d.gain(-8, 8) * self.elsewhere(played, 0)
            echo[max(0, at - gap) :] = 0
            echo[at:] = later[at:]
        return floats(echo / active_rms(echo) * (self.lapses() if self.change(0.11) else 1))

    def elsewhere(self, played: Samples, drift: float) -> Samples:
        """Return its echo through another room and delay, at a level of 1."""
        d = self.dice
        echo = convolve(played, self.room(d.between(-6, 12)))
        late = int(d.rate * d.between(0.005, 0.45))
        echo = floats(np.r_[np.zeros(late), echo[:-late]] / active_rms(echo))
        if not drift:
            return echo
        at = 4 * (1 - drift) * np.arange(d.length)
        return floats(ndimage.map_coordinates(signal.resample_poly(echo, 4, 1), [at], order=1))

    def patchy(self, sound: Samples, removed_share: float) -> Samples:
        """Return what a suppressor lets through: the spectrum's louder parts, and by chance."""
        if not sound.any():  # from a loudspeaker that is unplugged for all of a short call
            return sound
        d = self.dice
        spectra = signal.stft(sound, nperseg=320)[2]
        luck = d.white(spectra.size).reshape(spectra.shape)
        luck = unit(ndimage.uniform_filter(luck, (int(d.spread(2, 30)), int(d.spread(2, 30)))))
        size = np.abs(spectra) * np.exp(d.between(0.3, 1.5) * luck)
        size /= (size.mean(1, keepdims=True) + 1e-12) ** d.between(0, 1)
        bar = np.quantile(size[size > 1e-3 * size.max()], removed_share)
        passed = np.square(size) / (np.square(size) + bar**2)
        return floats(signal.istft(spectra * passed, nperseg=320)[1][: len(sound)])

    def delay(self, echo: Samples, replies: list[Span]) -> Samples:
        d = self.dice
        usual = self.usual_delay
        delay = np.full(d.length, usual)
        if d.chance(0.3):  # each reply has its own
            most = d.pick([0.002, 0.04, 0.1, 0.2, 0.2])
            for start, _ in replies:
                delay[max(0, start + usual - 2000) :] = usual + int(d.rate * d.between(0, most))
        if d.chance(0.1):  # slips and lost packets
            step, signs = d.pick([160, 320, 320]), d.pick([[1], [-1], [1, -1]])
            for at in d.random.integers(d.length, size=int(d.spread(0.25, 2) * d.length / d.rate)):
                delay[at:] += step * d.pick(signs)
        if d.chance(0.06):
            delay[d.moment() :] += int(d.rate * d.between(-1, 1) * d.pick([0.003, 0.03, 0.25]))
        at = np.arange(d.length) - (delay - min(0, delay.min()))
        drift = d.random.normal(0, d.pick([50e-6, 150e-6, 150e-6, 1000e-6])) * d.chance(0.2)
        jitter = d.gain(0, 18) if self.carried else d.gain(-25, 5) * self.fault(0.15)
        if not drift and not jitter:
            return floats(echo[np.maximum(at, 0)] * (at >= 0))
        late = drift * np.arange(d.length) + jitter * d.slow_noise(d.between(0.3, 2))
        fine = signal.resample_poly(echo, 4, 1)
        return floats(ndimage.map_coordinates(fine, [4 * (at - late + late.min())], order=2))

    def microphone(self, echo: Samples, parts: Samples) -> tuple[Samples, Samples]:
        """Return what is captured, and `parts` as they are in it. The first is all but the echo."""
        d = self.dice
        mic = echo + parts[0]
        gain = 1 - within(self.silences, d.length)
        if self.fault(0.2):  # automatic gain control
            gain *= self.compressor_gain(mic, d.gain(-26, -4), d.between(0.2, 0.8))
        if self.gated:  # it may shut completely
            level = 1 / self.compressor_gain(mic, d.gain(-36, -20), 1)
            gain *= np.clip((level - 1) / 3, d.pick([0, 0, 0.1]), 1)
        if d.chance(0.06):
            start = d.moment() * d.chance(0.5)
            gain[start : start + int(d.between(0.1, 3) * d.rate)] *= d.pick([0, 0, 0.003])
        if self.change(0.03):  # lost packets are filled with zeros
            gain *= np.repeat(
                d.random.random(50 * d.length // d.rate) > d.spread(0.01, 0.08), d.rate // 50
            )
        mic, parts = mic * gain, parts * gain
        if self.change(0.08):
            limit = float(np.quantile(np.abs(mic), 1 - d.spread(0.001, 0.04))) + 1e-9
            parts *= np.minimum(1, limit / (np.abs(mic) + 1e-9))
            mic = np.clip(mic, -limit, limit)
        if self.codec:
            parts = floats(signal.resample_poly(signal.resample_poly(parts, 1, 2, 1), 2, 1, 1))
            clear = floats(signal.resample_poly(signal.resample_poly(mic, 1, 2), 2, 1))
            mic = telephone(mic, self.codec)
            # The codec's error belongs to whichever side is sounding.
            near, far = (
                ndimage.uniform_filter1d(x * x, 320).clip(0) for x in (parts[0], clear - parts[0])
            )
            parts[0] += (mic - clear) * near / (near + far + 1e-12)
        return mic, parts
