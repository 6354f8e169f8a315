"""Voices that no recording has, so that the network knows a talker by more than a human pitch."""

import numpy as np
from scipy import ndimage, signal
from signals import Dice, Samples, floats, rms


def whispered(d: Dice, speech: Samples) -> Samples:
    """Return noise with the spectral envelope of the speech, smoothed over its harmonics."""
    spectra, noise = (
        signal.stft(x, nperseg=d.rate // 80)[2] for x in (speech, d.white(len(speech)))
    )
    envelope = np.sqrt(ndimage.uniform_filter1d(np.abs(spectra) ** 2, 3, 0).clip(0))
    return d.filtered(floats(signal.istft(envelope * noise)[1]), d.spread(150, 700), "high")


def buzzing_voice(d: Dice) -> Samples:
    """Return syllables of a formant synthesiser, from machine-like to hoarse and whispered."""
    pitch_hz, syllables = d.spread(75, 280), []
    breath, jitter = d.gain(-55, -22), d.pick([0, d.between(0, 0.3)])
    unvoiced = d.pick([0.2, 0.2, 0.2, 0.2, 1])
    for _ in range(60):
        length = int(d.between(0.07, 0.3) * d.rate)
        glide = pitch_hz * np.linspace(d.between(0.8, 1.25), d.between(0.8, 1.25), length)
        pulses = np.diff(
            np.floor(np.cumsum(glide * (1 + jitter * d.white(length))) / d.rate), prepend=0
        )
        sound = floats(pulses - glide / d.rate)
        if d.chance(unvoiced):
            sound = 0.05 * d.white(length)
        sound += breath * d.gain(-6, 0) * d.white(length)
        if d.chance(0.5):  # a glottal pulse is smoother than a click
            sound = floats(signal.lfilter([1], [1, -d.between(0.5, 0.95)], sound))
        shaped = np.zeros(length)
        for low, high, most_db in ((250, 900, 0), (900, 2400, -4), (2200, 3800, -8)):
            peak = signal.iirpeak(d.between(low, high), d.spread(2, 16), d.rate)
            shaped += d.gain(most_db - 15, most_db) * signal.lfilter(*peak, sound)
        shaped *= signal.windows.tukey(length, min(1, d.between(0.1, 1.6))) ** d.pick([0.5, 1])
        shaped *= d.gain(-10, 0) / rms(floats(shaped))
        syllables += [shaped, np.zeros(int(d.between(0, 0.35) * d.rate * d.chance(0.25)))]
    return floats(np.concatenate(syllables))
