"""Sounds with few harmonics and no clear delay: tones, alarms, notes to sing to, and birds."""

import numpy as np
from scipy import ndimage
from signals import Dice, Samples, active_rms, convolve, floats, unit


def _beeps(d: Dice, hz: list[float], period_s: float, share: float, decay: float) -> Samples:
    time = np.arange(d.length) / d.rate
    phase = (time + d.between(0, period_s)) % period_s
    on = ndimage.uniform_filter1d(floats(phase < share * period_s), int(d.spread(20, 300)))
    tones = sum(np.sin(2 * np.pi * f * time) for f in hz) * (2 / len(hz)) ** 0.5
    return floats(tones * on.round(4) * np.exp(-decay * phase) * d.gain(-6, 8))


def signal_tone(d: Dice, before: int) -> Samples:
    """Return a ringback tone or a chime that ends some time `before` a sample."""
    if d.chance(0.5):
        low_hz = d.between(350, 620)
        hz = [low_hz, low_hz + d.between(20, 130)][: d.pick([1, 2])]
        tone, length_s = _beeps(d, hz, d.spread(0.6, 5), d.between(0.3, 0.8), 0), 10.0
    else:
        hz = [d.spread(400, 2500) for _ in range(d.pick([1, 2, 3]))]
        tone, length_s = _beeps(d, hz, d.spread(0.15, 0.7), 1, d.spread(3, 15)), d.spread(0.3, 1.5)
    end = before - min(before // 3, int(d.spread(0.1, 1.5) * d.rate))
    on = np.zeros(d.length, np.float32)
    on[max(d.rate // 10, end - int(length_s * d.rate)) : end] = 1
    return floats(tone * ndimage.uniform_filter1d(on, 100).round(4))


def alarm(d: Dice, start: int) -> Samples:
    hz = d.spread(400, 3500)
    partials = [hz * n for n in range(1, d.pick([2, 2, 4])) if hz * n < d.rate / 2]
    beeps = _beeps(d, partials, d.spread(0.15, 1), d.between(0.3, 0.8), d.pick([0, 0, 5]))
    return floats(beeps * np.clip((np.arange(d.length) - start) / 100, 0, 1))


def sung_notes(d: Dice, start: int, delay: int) -> tuple[Samples, Samples]:
    """Return a melody from `start` on, and a voice that follows it as it is heard, `delay` late."""
    beat, time = int(d.spread(0.25, 0.9) * d.rate), np.arange(d.length) / d.rate
    steps = d.random.choice([0, 2, 3, 4, 5, 7, 9, 12], d.length // beat + 1)
    hz = np.repeat(d.spread(110, 330) * 2 ** (steps / 12), beat)[: d.length]
    sung_hz = np.roll(hz, delay + int(d.between(-0.03, 0.12) * d.rate)) * d.pick([1, 1, 1, 0.5])
    sung_hz = ndimage.uniform_filter1d(sung_hz, int(d.spread(0.02, 0.12) * d.rate))
    vibrato = d.between(0, 0.025) * np.sin(2 * np.pi * d.between(4.5, 7) * time)
    sung_hz *= 1 + vibrato + d.between(-0.01, 0.01) + d.spread(3e-4, 6e-3) * d.slow_noise(0.1)

    def tone(pitch: Samples, weights: Samples) -> Samples:
        phase = floats(2 * np.pi * (np.cumsum(pitch, dtype=np.float64) / d.rate % 1))
        return floats(sum(w * np.sin(n * phase) for n, w in enumerate(weights, 1)))

    partials = np.arange(1, int(d.between(5, 13)))
    struck = np.exp(-d.between(0, 5) * (np.arange(d.length) % beat) / d.rate)
    keys = tone(floats(hz), floats(partials ** -d.between(0.8, 2))) * struck
    keys *= np.clip((np.arange(d.length) - start) / 100, 0, 1)
    formant = (1 + np.abs(partials - d.between(1, 5))) ** -d.between(0.8, 2)
    voice = tone(floats(sung_hz), floats(formant)) * d.wander(0.3, d.between(0, 3))
    return floats(keys / active_rms(floats(keys))), floats(voice + d.gain(-60, -25) * d.white())


def birdsong(d: Dice) -> Samples:
    """Return chirps and trills above the pitch of a voice, at a level of 1."""
    period_s, hz = d.spread(0.05, 0.6), d.spread(1200, 5000)
    phase = np.cumsum(d.wander(1, 2), dtype=np.float64) / (period_s * d.rate) % 1
    octaves = d.between(-0.8, 0.8) * (phase - 0.5) + d.between(0, 0.2) * d.slow_noise(period_s / 3)
    turns = np.cumsum(np.minimum(hz * 2**octaves, 7800)) / d.rate % 1
    on = np.sin(np.pi * np.minimum(1, phase / d.between(0.3, 1))) ** 2
    on *= np.clip(3 * d.slow_noise(d.spread(0.3, 2)) + 1, 0, 1)
    song = floats(on * np.sin(2 * np.pi * turns))
    return unit(song + d.gain(-30, -6) * convolve(song, d.reverberation(d.between(0.2, 1))))
