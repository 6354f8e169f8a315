"""Random calls: who talks when, how loud, and in what noise."""

from dataclasses import dataclass

import numpy as np
from corpus import Corpus
from devices import Device, Span
from melodies import alarm, birdsong, signal_tone, sung_notes
from odd_voices import buzzing_voice, whispered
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
    unit,
    within,
)

SECONDS = 16  # that are learnt from, at the end of a call
OPENING_S = 4  # of a call that is only its start
LEAD_S = 12  # before the end that is learnt from, in a call whose filter shall have settled
STEPS_PER_S = 62.5  # of the network


@dataclass(frozen=True)
class Call:
    rate: int
    far: Samples  # one row for each channel
    mic: Samples
    near: Samples  # all of mic that is not echo,
    wanted: Samples  # and the talker or the music in that
    speaking: Samples  # for each step, 0 or 1
    echoing: Samples  # the same for the echo
    musical: bool  # whether the near end plays music instead
    talker_level: float  # also if nobody talks
    narrow: bool  # whether it is a telephone's
    beside: tuple[Samples, ...] = ()  # another microphone, which the delay is found in

    @property
    def echo(self) -> Samples:
        return self.mic - self.near

    @property
    def speech(self) -> Samples:
        return self.wanted * (not self.musical)

    def power(self, samples: Samples) -> Samples:
        """Return the mean square in each step."""
        return floats(np.square(samples).reshape(len(self.speaking), -1).mean(1))

    def alone(self) -> Samples:
        """Return 1 for the steps in which the echo is loud, and nothing masks it."""
        echo, near, wanted = map(self.power, (self.echo, self.near, self.wanted))
        loud = 0.05 * np.quantile(np.r_[echo[self.echoing > 0], 0], 0.8) + 1e-12
        masking = np.maximum(100 * ndimage.maximum_filter1d(wanted, 9), 10 * near)
        return floats(echo > np.maximum(loud, masking))


class Simulator:
    """Makes one call from a seed. An `opening` is a short one, round the far end's first sound."""

    def __init__(self, corpus: Corpus, seed: tuple[int, ...], opening: bool = False) -> None:
        self.corpus = corpus
        self.opening = opening
        self.dice = Dice(seed, corpus.rate, OPENING_S if opening else SECONDS)
        # The canceller has often listened to the room for a while by then.
        self.lead_s = self.dice.pick([0, 0, 4, 8]) if opening else 0
        self.dice.length += self.lead_s * corpus.rate
        # Both ends sound all the time on a good device, where suppression does more harm than good.
        self.duet = not opening and self.dice.chance(0.2)
        # A long answer on such a device, which a quiet user may interrupt. Some have no user, or
        # the network would take whatever a settled filter leaves for a voice.
        self.long_answer = not opening and not self.duet and self.dice.chance(0.16)
        if self.long_answer and self.dice.chance(0.6):
            self.dice.length += LEAD_S * self.dice.rate
        good = self.duet or self.long_answer
        # Changes are rare, and hardest on a filter that has settled. So some calls have several.
        self.restless = not opening and not good and self.dice.chance(0.25)
        clean = good or self.restless or self.dice.chance(0.5)
        self.device = Device(self.dice, corpus, clean, good, 3 * self.restless)
        # Behind a gate, the first word is also the first that is heard of the background.
        self.device.gated |= opening and self.dice.chance(0.2)

    def call(self) -> Call:
        d = self.dice
        replies, words = self.first_sound() if self.opening else self.schedule()
        far_music, near_music = d.chance(0.16), d.chance(0.05)
        near_music |= far_music and d.chance(0.45)
        if near_music and d.chance(0.6):
            words = [(int(d.between(0, d.pick([0.006, 0.5])) * d.length), d.length)]
        if self.duet:
            replies, words = ([(int(d.between(0, 0.6) * d.rate), d.length)] for _ in range(2))
            near_music = d.chance(0.6)
            far_music = d.chance(0.7 if near_music else 0.15)
        if self.long_answer:
            replies = [(int(d.between(0, 0.6) * d.rate), d.length)]
            first_s = d.length / d.rate - d.between(2, 13)
            words = self.in_samples(self.spans(first_s, 0.8, d.pick([1.5, 1.5, 4])))
            words = words if d.chance(0.8) else []
            near_music = False
        # Without such calls, the network takes the loudest sound in an empty room for a talker.
        unattended = not self.duet and not self.long_answer and d.chance(0.025)
        if unattended:
            replies, words, near_music = replies if d.chance(0.4) else [], [], False
        played = self.recording(far_music)
        # With the same talker at both ends, a sound's kind cannot tell the network whose it is.
        same = far_music == near_music and d.chance(0.3)
        spoken = played if same else self.recording(near_music)
        far = [self.far_end(played, replies) for _ in range(2 if d.chance(0.03) else 1)]
        far[-1] = far[-1] + 0.5 * far[0]
        sung, heard = None, not d.chance(0.2 if same else 0.1)  # else headphones
        if replies and not self.duet and not self.long_answer:
            if replies[0][0] > d.rate // 2 and d.chance(0.3):  # the call opens with a tone
                far[0] += signal_tone(d, replies[0][0])
            elif d.chance(0.2 if self.opening else 0.1):
                far = [alarm(d, replies[0][0])]
            elif d.chance(0.1):  # the user sings the notes that are played
                notes, sung = sung_notes(d, replies[0][0], self.device.usual_delay)
                far, heard, near_music = [notes], d.chance(0.5), False
        echo = np.zeros(d.length, np.float32)
        if replies and heard:
            echo = sum((self.device.echo(channel, replies, words) for channel in far), echo)
        if not self.duet and not self.long_answer and d.chance(0.06):  # the case rattles
            echo += d.gain(-18, -6) * echo * d.white()

        # Against the echo. Interruptions are often quiet, and some echoes are faint.
        level = d.gain(*d.pick([(-10, 10), (-10, 10), (-10, 10), (-22, -8), (-30, -15), (8, 25)]))
        if self.device.processed and d.chance(0.6):
            level = d.gain(3, 25)
        level = d.gain(-18, 8) if self.restless else level
        level = d.gain(-8, 6) if self.duet else d.gain(-30, -10) if self.long_answer else level
        voice = level * self.near_end(spoken, words, sung)
        if near_music and replies and d.chance(0.4):  # it plays in time with the far end
            beat = d.envelope(far[0], 0.005, d.spread(0.05, 0.4))
            voice *= per_sample(np.sqrt(beat / beat.mean()), ENVELOPE_HOP)
        quiet = self.duet or (self.device.clean and d.chance(0.72))
        noise_share = 0.01 if self.duet else 0.06 if quiet else d.pick([0.6, 0.6, 1.2])
        loudest_noise = min(level, 2) * noise_share
        background = self.background() * d.spread(
            min(1e-3, loudest_noise / 30 if self.duet else loudest_noise / 3), loudest_noise
        )
        if not quiet and d.chance(0.45):
            background *= loudest_noise * d.gain(-18, 0) / rms(background)
        near = voice + background
        touched = 0.6 if self.device.carried else 0.22
        for sound, chance, low_db, high_db in (
            (self.passing_noise, 1 if unattended else 0.3, -28, 0),
            (self.knocks, touched, -28, -3),
            (self.handling, touched + 0.1, -20, 6),
        ):
            if (unattended or not quiet) and d.chance(chance):
                near += sound() * level * d.gain(low_db, high_db)

        beside = (echo + near,) if echo.any() and d.chance(0.03) else ()
        echo *= d.pick([0, 0, d.gain(-30, 0)]) if beside else 1
        mic, parts = self.device.microphone(echo, np.stack([near, voice]))
        scale = 0.2 * d.gain(-24, 6) / (float(np.abs(mic).max()) + 1e-9)
        talks = not near_music and voice.any()
        talker_level = active_rms(parts[1]) if talks else level * rms(mic) / rms(echo + near)
        talker_level = max(talker_level, 0.01 * rms(mic))
        # Far under the echo, nothing tells a voice from what a good filter leaves.
        echo_level = active_rms(mic - parts[0])
        faintest = max(0.1 * talker_level, 0.02 * echo_level)
        telephone = self.device.codec or self.device.line
        return Call(
            d.rate,
            np.stack([self.device.reference(channel) for channel in far]) * (0.05 * d.gain(-20, 3)),
            *(scale * mic, scale * parts[0], scale * parts[1]),
            speaking=self.speaking(parts[1] * talks, faintest),
            echoing=self.speaking(mic - parts[0], 0.03 * echo_level),
            musical=near_music,
            talker_level=scale * talker_level,
            beside=tuple(scale * x for x in beside),
            narrow=d.rate == RATE and d.chance(0.45 if telephone else 0.08),
        )

    def first_sound(self) -> tuple[list[Span], list[Span]]:
        """Return a first reply, often after the user has spoken, and sometimes over the user."""
        d = self.dice
        start = self.lead_s + d.between(0, 2.6)
        first = d.between(0, 0.6 + 0.6 * self.lead_s)
        near = [(first, start - d.between(0, 0.8 + self.lead_s / 4))] if d.chance(0.5) else []
        if d.chance(0.3):
            near.append((max(0, start + d.between(-1, 1.4)), self.lead_s + OPENING_S))
        return self.in_samples([(start, start + d.spread(0.5, 4))]), self.in_samples(near)

    def schedule(self) -> tuple[list[Span], list[Span]]:
        """Return when the far end sounds, and when the near end does."""
        d = self.dice
        kind = d.between(0, 0.85 if self.restless else 1)
        far: list[tuple[float, float]] = []
        near: list[tuple[float, float]] = []
        if kind < 0.55:  # turns, with short replies and interruptions
            now = d.between(0, 1.5) + (d.spread(1, 8) if d.chance(0.5 - self.restless) else 0)
            near += [(0.3, now - 0.3)] if now > 1.5 and d.chance(0.6) else []
            while now < SECONDS:
                end = now + d.spread(0.5, 7)
                far.append((now, end))
                if d.chance(0.45):
                    start = d.between(now, end)
                    near.append((start, start + d.spread(0.4, 2.5)))
                now = end + d.between(0.3, 1)
                if d.chance(0.6):
                    near.append((now, now + d.spread(0.5, 2.5)))
                    now = near[-1][1] + d.between(-0.3, 1)
        elif kind < 0.97:  # the far end goes on and on
            far = self.spans(d.between(0, d.pick([0.05, 1, 2])), d.pick([5, 30]), 0.8)
        if kind > 0.9:  # both talk from the start, and hardly pause
            near = self.spans(d.between(0, 1), 12, 0.5)
        elif kind > 0.65:
            near = self.spans(d.between(1, 11), d.pick([1, 3, 8]), d.pick([1, 2.5]))
        return self.in_samples(far), self.in_samples(near)

    def in_samples(self, spans: list[tuple[float, float]]) -> list[Span]:
        cut = [
            (int(a * self.dice.rate), min(int(b * self.dice.rate), self.dice.length))
            for a, b in spans
        ]
        return [(a, b) for a, b in cut if b - a > self.dice.rate // 5]

    def spans(self, start_s: float, talk_s: float, pause_s: float) -> list[tuple[float, float]]:
        edges = start_s + np.cumsum(self.dice.random.exponential([talk_s, pause_s], (30, 2)) + 0.3)
        edges = np.r_[start_s, edges[:-1]]
        return [(float(a), float(b)) for a, b in edges.reshape(-1, 2)]

    def perform(self, recording: Samples, spans: list[Span]) -> Samples:
        """Return `recording` at another speed within `spans`, each at a level of its own."""
        d = self.dice
        speed = int(d.between(16, 25)) if d.chance(0.7) else 20  # in twentieths
        first = int(d.random.integers(len(recording)))
        needed = sum(end - start for start, end in spans) * speed // 20 + 200 * len(spans) + d.rate
        source = recording.take(np.arange(first, first + needed), mode="wrap")
        source = floats(signal.resample_poly(source, 20, speed))
        source /= active_rms(source)
        track, used = np.zeros(d.length, np.float32), 0
        for start, end in spans:
            piece = source.take(np.arange(used, used + end - start), mode="wrap")
            used += len(piece)
            fade = floats(np.linspace(0, 1, int(d.spread(60, 500))))
            piece[: len(fade)] *= fade
            piece[-len(fade) :] *= fade[::-1]
            track[start:end] = piece * d.gain(-3, 3)
        return track

    def recording(self, music: bool) -> Samples:
        d = self.dice
        if music:
            return floats(d.pick(self.corpus.music))
        if d.chance(0.16):
            return buzzing_voice(d)
        if d.chance(0.2):
            return d.pick(self.corpus.synthetic)
        # A larger folder counts for more, but not in proportion. Talkers change within a recording.
        shares = np.sqrt([sum(map(len, folder)) for folder in self.corpus.speech])
        folder = self.corpus.speech[d.random.choice(len(shares), p=shares / shares.sum())]
        longest_s, enough = (6, d.length) if d.chance(0.4) else (60, 10 * d.rate)
        parts: list[Samples] = []
        while sum(len(part) for part in parts) < enough:
            part = floats(d.pick(folder)[: longest_s * d.rate])
            fade = floats(signal.windows.tukey(len(part), 600 / len(part)))
            parts.append(floats(part * fade * d.gain(-4, 4) / active_rms(part)))
        return whispered(d, np.concatenate(parts)) if d.chance(0.04) else np.concatenate(parts)

    def far_end(self, recording: Samples, spans: list[Span]) -> Samples:
        d = self.dice
        samples = self.perform(recording, spans)
        tone = d.colour(
            d.pick([0, 2, 4]), d.between(40, 200), d.pick([1e5] * 5 + [3600, 7000, 11000])
        )
        if not self.device.hall and d.chance(0.3):
            tone = floats(signal.fftconvolve(tone, self.device.room(d.between(3, 20))))
        samples = convolve(samples, tone / np.linalg.norm(tone))
        samples[np.abs(samples) < 1e-5] = 0  # the convolution's rounding
        samples /= active_rms(samples) if spans else 1
        if d.chance(0.45):
            samples += self.background() * d.gain(-75, -18)
        return samples

    def near_end(self, recording: Samples, spans: list[Span], sung: Samples | None) -> Samples:
        d = self.dice
        if not spans:
            return np.zeros(d.length, np.float32)
        tone = d.colour(d.pick([0, 2, 4, 6]), d.spread(40, d.pick([200, 200, 500])))
        if self.device.hall or d.chance(0.5):
            direct_db = d.between(-20, 5) if self.device.hall or d.chance(0.2) else d.between(0, 20)
            tone = floats(signal.fftconvolve(tone, self.device.room(direct_db)))
        if sung is None:
            dry = self.perform(recording, spans)
        else:
            dry = sung * floats(ndimage.uniform_filter1d(within(spans, d.length), d.rate // 15))
        samples = convolve(dry, tone)
        if self.device.line and d.chance(0.6):
            samples = d.filtered(samples, (300, 3400), "band")
        if d.chance(0.4 if self.device.processed else 0.05):
            samples = self.device.patchy(samples, d.between(0.05, 0.6))
        return samples / active_rms(samples)

    def noise_recording(self) -> Samples:
        d = self.dice
        recording = d.pick(d.pick(self.corpus.noises))
        first = d.random.integers(len(recording))
        return unit(recording.take(np.arange(first, first + d.length), mode="wrap"))

    def background(self) -> Samples:
        """Return steady noise at a level of 1: hiss, a fan, a hum, or a levelled recording."""
        d = self.dice
        samples = d.white()
        if d.chance(0.35):
            recorded = self.noise_recording()
            power = ndimage.uniform_filter1d(np.square(recorded), d.rate // 4).clip(0)
            if np.quantile(power, 0.1) > 0.15:
                return unit(
                    convolve(recorded / np.sqrt(power + 0.1), d.colour(3, d.between(20, 150)))
                )
        if d.chance(0.75):
            samples = floats(signal.lfilter([1], [1, -d.between(0.5, 0.99)], samples))
            samples = unit(convolve(samples, d.colour(4, d.between(20, 200))))
        if d.chance(0.3):
            hum = 2 * np.pi * d.between(50, 400) * np.arange(d.length) / d.rate
            for harmonic in range(1, int(d.between(2, 5))):
                samples += d.gain(-12, 6) * floats(np.sin(harmonic * hum))
        return unit(samples)

    def passing_noise(self) -> Samples:
        sound = birdsong(self.dice) if self.dice.chance(0.12) else self.noise_recording()
        return floats(sound * np.clip(self.dice.slow_noise(3) + 0.8, 0, 1))

    def knocks(self) -> Samples:
        d = self.dice
        samples = np.zeros(d.length, np.float32)
        for at in d.random.integers(
            d.length - d.rate, size=int(d.spread(1, 2 * d.length / d.rate))
        ):
            decay = d.spread(20, 600)
            samples[at : at + 4000] += (
                d.white(4000) * np.exp(-np.arange(4000) / decay) * d.gain(0, 20)
            )
        tone = d.colour(8, 40, d.pick([500, 2000, 1e5]))
        return convolve(samples, tone / np.linalg.norm(tone))

    def handling(self) -> Samples:
        """Return the thumps, wind and rubbing of a device that is touched, at a level of 1."""
        d = self.dice
        bursts = np.exp(d.between(0.7, 2) * d.slow_noise(d.spread(0.02, 0.4)).clip(max=2))
        bursts *= np.clip(d.slow_noise(d.spread(0.5, 3)) + 0.7, 0.02, 1)
        low = signal.butter(d.pick([1, 2, 2, 3]), d.spread(40, 300), fs=d.rate)
        return unit(convolve(floats(signal.lfilter(*low, d.white() * bursts)), d.colour(5, 50)))

    def speaking(self, speech: Samples, faintest: float) -> Samples:
        """Return 1 from each sound above the `faintest` level until 0.1 s after it."""
        steps = np.square(speech).reshape(-1, round(self.dice.rate / STEPS_PER_S))
        sounding = steps.mean(1) > faintest**2
        return floats(np.convolve(sounding, [0, *np.ones(7)])[: len(sounding)] > 0)
