"""Speech and music to train on, all at 16 kHz.

Speech is two recorded voices (CC BY 3.0) and four of flite's. Music is generated, or from
Kenta Cho's games (BSD licence).
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy import signal

Samples = NDArray[np.float64]

RATE = 16000
RECORDED_VOICES = ("it_IT_m_Carlo", "ru_RU_f_IvrvoiceRU")
PROMPTS = Path("/usr/share/asterisk/sounds")
SYNTHETIC_VOICES = ("awb", "rms", "slt", "kal16")
GAMES = ("gunroar", "parsec47", "torus-trooper", "tumiki-fighters")
TEXT = Path("/usr/share/common-licenses/Apache-2.0")  # any long English text will do


def load_voices() -> list[Samples]:
    """Return one long recording of each voice. Recorded voices come twice, to be picked more."""
    recorded = [_decode_prompts(PROMPTS / name) for name in RECORDED_VOICES]
    return [*recorded, *recorded, *(_speak(name) for name in SYNTHETIC_VOICES)]


def load_pieces() -> list[Samples]:
    """Return recorded music."""
    paths = (
        path for game in GAMES for path in sorted(Path("/usr/share/games", game).rglob("*.ogg"))
    )
    pieces = [_decode(path.read_bytes(), "ogg") for path in paths]
    return [piece for piece in pieces if len(piece) > 20 * RATE]


def _decode_prompts(folder: Path) -> Samples:
    return _decode(b"".join(path.read_bytes() for path in sorted(folder.glob("*.g722"))), "g722")


def _decode(coded: bytes, form: str) -> Samples:
    command = f"ffmpeg -v error -f {form} -i - -ac 1 -ar {RATE} -f s16le -".split()
    pcm = subprocess.run(command, input=coded, capture_output=True, check=True).stdout
    return np.frombuffer(pcm, np.int16) / 32768


def _speak(voice: str) -> Samples:
    with tempfile.NamedTemporaryFile(suffix=".wav") as file:
        text = " ".join(TEXT.read_text().split())[:5000]
        subprocess.run(["flite", "-voice", voice, "-t", text, "-o", file.name], check=True)
        return np.asarray(soundfile.read(file.name)[0])


def excerpt(recording: Samples, length: int, random: np.random.Generator) -> Samples:
    """Return a stretch of `recording` at another speed, with a new level for each phrase."""
    speed = int(random.integers(15, 26))  # in twentieths
    needed = length * speed // 20 + 100
    start = random.integers(len(recording) - needed)
    samples = signal.resample_poly(recording[start : start + needed], 20, speed)[:length]
    levels = 10 ** (random.normal(0, random.uniform(0, 5), length // 5000 + 2) / 20)
    return np.asarray(samples * np.interp(np.arange(length) / 5000, range(len(levels)), levels))


def music(length: int, beat: int, random: np.random.Generator) -> Samples:
    """Return notes and drums on a beat of so many samples: a bare chime, or a dense piece."""
    samples = np.zeros(length + 2 * RATE)
    time = np.arange(2 * RATE) / RATE
    for _ in range(random.integers(1, 6)):
        notes = random.uniform(55, 500) * 2 ** (random.integers(0, 19, random.integers(1, 7)) / 12)
        partials = np.arange(1, random.integers(2, 14))
        weights = random.random(len(partials)) / partials ** random.uniform(0, 2)
        attack_s, decay_s = random.choice([0.003, 0.01, 0.1]), random.uniform(0.08, 1.2)
        envelope = np.exp(-time / decay_s) * -np.expm1(-time / attack_s) * (1 - (time / 2) ** 4)
        vibrato = random.choice([0, 2e-4]) * np.sin(2 * np.pi * 5.5 * time)
        sounds = []
        for note in notes:
            phases = 2 * np.pi * np.outer(note * partials, time + vibrato).astype(np.float32)
            sounds.append(envelope * ((weights * (note * partials < 7500)) @ np.sin(phases)))
        if random.random() < 0.4:
            hiss = signal.lfilter([1], [1, -random.random()], random.standard_normal(len(time)))
            sounds.append(hiss / hiss.std() * np.exp(-time / random.uniform(0.02, 0.2)))
        for start in range(0, length, beat * int(random.integers(1, 4))):
            sound = sounds[random.integers(len(sounds))]
            samples[start : start + len(time)] += random.uniform(0.3, 1) * sound
    return samples[:length]
