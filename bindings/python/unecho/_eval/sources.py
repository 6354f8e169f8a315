"""Seeded stand-ins for speech and music, for when no recording is at hand."""

import numpy as np
from scipy import signal

from unecho._eval.cases import Signal

LOW_VOICE_HZ = 115
HIGH_VOICE_HZ = 210
# Rough first three formants of the vowels in "heed", "head", "hard", "hoard" and "who'd".
VOWELS_HZ = (
    (280, 2250, 2950),
    (530, 1850, 2500),
    (720, 1100, 2450),
    (550, 850, 2400),
    (310, 880, 2250),
)
FORMANT_BANDWIDTH_HZ = 110
PENTATONIC_SEMITONES = (0, 2, 4, 7, 9)


def _vowel(random: np.random.Generator, pitch_hz: float, sample_rate: int) -> Signal:
    """Glottal pulses at a gliding pitch, with some breath, through three resonances."""
    length = int(random.uniform(0.12, 0.3) * sample_rate)
    start_hz, end_hz = pitch_hz * random.uniform(0.8, 1.25, 2)
    cycles = np.cumsum(np.linspace(start_hz, end_hz, length)) / sample_rate
    sound = np.diff(np.floor(cycles), prepend=0) + 0.01 * random.standard_normal(length)
    for formant_hz in random.choice(VOWELS_HZ) * random.uniform(0.92, 1.08, 3):
        radius = np.exp(-np.pi * FORMANT_BANDWIDTH_HZ / sample_rate)
        poles = [1, -2 * radius * np.cos(2 * np.pi * formant_hz / sample_rate), radius**2]
        sound = signal.lfilter([1], poles, sound)
    sound -= sound.mean()
    return np.asarray(sound / sound.std() * signal.windows.tukey(length, 0.6))


def _fricative(random: np.random.Generator, sample_rate: int) -> Signal:
    length = int(random.uniform(0.04, 0.1) * sample_rate)
    hiss = np.diff(random.standard_normal(length + 1))
    return np.asarray(0.15 * hiss * signal.windows.hann(length))


def speech(random: np.random.Generator, length: int, sample_rate: int, pitch_hz: float) -> Signal:
    """Babble in phrases of a few syllables, with pauses between them."""
    pieces: list[Signal] = []
    made = 0
    while made < length:
        phrase = []
        for _ in range(random.integers(2, 7)):
            if random.random() < 0.4:
                phrase.append(_fricative(random, sample_rate))
            phrase.append(random.uniform(0.4, 1) * _vowel(random, pitch_hz, sample_rate))
        phrase.append(np.zeros(int(random.uniform(0.1, 0.4) * sample_rate)))
        pieces += phrase
        made += sum(map(len, phrase))
    return np.concatenate(pieces)[:length]


def surf(random: np.random.Generator, length: int, sample_rate: int) -> Signal:
    """Dull noise that swells and fades a few times in a second."""
    noise = signal.convolve(random.standard_normal(length), np.hanning(sample_rate // 2000), "same")
    turns = random.uniform(2, 5) * np.arange(length) / sample_rate
    return np.asarray(noise * np.sin(np.pi * turns) ** 2)


def music(random: np.random.Generator, length: int, sample_rate: int) -> Signal:
    """Plucked notes of a pentatonic scale, two to a beat, in a key and tempo of its own."""
    beat = int(random.uniform(0.2, 0.35) * sample_rate)
    key_hz = random.uniform(110, 160)
    seconds = np.arange(4 * beat) / sample_rate
    track = np.zeros(length + len(seconds))
    for start in range(0, length, beat):
        for octave in (0, random.integers(1, 3)):
            note_hz = key_hz * 2 ** (octave + random.choice(PENTATONIC_SEMITONES) / 12)
            partials = np.arange(1, min(12, int(sample_rate / 2 / note_hz)))[:, np.newaxis]
            decay = np.exp(-(5 + partials) * seconds) / partials
            note = np.sum(decay * np.sin(2 * np.pi * note_hz * partials * seconds), axis=0)
            track[start : start + len(note)] += random.uniform(0.5, 1) * note
    return track[:length]
