"""The recordings that calls are simulated from, with a part set aside for validation."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from scipy import ndimage, signal
from signals import RATE, Samples, floats, per_sample, unit
from voices import synthetic_voices

GAMES = ("gunroar", "parsec47", "torus-trooper", "tumiki-fighters")
SUFFIXES = (".flac", ".mp3", ".ogg", ".opus", ".wav")
VALIDATION_SHARE = 0.1
GENERATED_PIECES = 60


@dataclass(frozen=True)
class Corpus:
    speech: list[list[Samples]]  # the recordings of each folder
    synthetic: list[Samples]
    noises: list[list[Samples]]
    rooms: list[Samples]  # from the first arrival on
    music: list[Samples]


def load(
    talkers: list[Path], more_speech: list[Path], noises: list[Path], rooms: list[Path]
) -> tuple[Corpus, Corpus]:
    """Return what to train on, and what to validate on.

    The last tenth of each folder, by name, is for validation. A talker may have several files in
    `more_speech`, so all of that is for training.
    """
    speech = [_split([_quieten(x) for x in _read_folder(folder)]) for folder in talkers]
    more = [[_quieten(x) for x in _read_folder(folder)] for folder in more_speech]
    sounds = [_split([unit(x) for x in _read_folder(folder)]) for folder in noises]
    responses = _split([_trim(x) for folder in rooms for x in _read_folder(folder)])
    random = np.random.default_rng(1)
    recorded = _split(_game_music())
    generated = _split([_compose(20 * RATE, random) for _ in range(GENERATED_PIECES)])
    synthetic = synthetic_voices()
    train, validate = (
        Corpus(
            [folder[part] for folder in speech] + (more if part == 0 else []),
            synthetic,
            [folder[part] for folder in sounds],
            responses[part],
            3 * recorded[part] + generated[part],
        )
        for part in (0, 1)
    )
    return train, validate


def _split(items: list[Samples]) -> tuple[list[Samples], list[Samples]]:
    held = max(1, round(VALIDATION_SHARE * len(items)))
    return items[:-held] or items, items[-held:]


def _read_folder(folder: Path) -> list[Samples]:
    paths = sorted(path for path in folder.rglob("*") if path.suffix.lower() in SUFFIXES)
    if not paths:
        raise SystemExit(f"{folder} holds no audio")
    recordings = (soundfile.read(path, dtype="float32", always_2d=True) for path in paths)
    return [floats(signal.resample_poly(x[:, 0], RATE, rate)) for x, rate in recordings]


def _trim(response: Samples) -> Samples:
    response = response[np.argmax(np.abs(response) > 0.1 * np.abs(response).max()) :]
    return floats(response / np.linalg.norm(response))


def _quieten(speech: Samples) -> Samples:
    """Turn down a recording's own background between the words, and shorten its long pauses."""
    frames = speech[: len(speech) // 160 * 160].reshape(-1, 160)
    power = ndimage.maximum_filter1d(ndimage.uniform_filter1d(frames.var(1), 3), 7) + 1e-12
    floor = min(np.quantile(power, 0.05), 0.003 * power.max())
    gain = floats(ndimage.uniform_filter1d(np.clip((power / floor - 1.5) / 4, 0.03, 1), 5))
    frames = (frames.ravel() * per_sample(gain, 160)).reshape(-1, 160)
    sounding = power > max(6 * floor, 1e-3 * power.max())
    return floats(frames[ndimage.maximum_filter1d(sounding, 21)].ravel())


def _game_music() -> list[Samples]:
    pieces = []
    for game in GAMES:
        for path in sorted(Path("/usr/share/games", game).rglob("*.ogg")):
            command = ["ffmpeg", "-v", "error", "-i", str(path), "-ac", "1", "-ar", str(RATE)]
            pcm = subprocess.run([*command, "-f", "f32le", "-"], capture_output=True, check=True)
            pieces.append(np.frombuffer(pcm.stdout, np.float32))
    return [piece for piece in pieces if len(piece) > 20 * RATE]


def _compose(length: int, random: np.random.Generator) -> Samples:
    """Return notes and drums on a beat: a bare chime, held strings, or a dense piece."""
    samples = np.zeros(length + 2 * RATE)
    time = np.arange(2 * RATE) / RATE
    beat = int(RATE * random.uniform(0.12, 0.6))
    for _ in range(random.integers(1, 6)):
        notes = random.uniform(55, 500) * 2 ** (random.integers(0, 19, random.integers(1, 9)) / 12)
        partials = np.arange(1, random.integers(2, 20))
        weights = random.random(len(partials)) / partials ** random.uniform(0.3, 2)
        attack_s, decay_s = random.choice([0.003, 0.01, 0.1]), random.uniform(0.08, 1.2)
        envelope = np.exp(-time / decay_s) * -np.expm1(-time / attack_s) * (1 - (time / 2) ** 4)
        vibrato = random.choice([0, 2e-4]) * np.sin(2 * np.pi * 5.5 * time)
        sounds = []
        for note in notes:
            phases = 2 * np.pi * floats(np.outer(note * partials, time + vibrato))
            sounds.append(envelope * ((weights * (note * partials < 7500)) @ np.sin(phases)))
        if random.random() < 0.4:
            hiss = signal.lfilter([1], [1, -random.random()], random.standard_normal(len(time)))
            sounds.append(hiss / hiss.std() * np.exp(-time / random.uniform(0.02, 0.2)))
        for start in range(0, length, beat * int(random.integers(1, 4))):
            sound = sounds[random.integers(len(sounds))]
            samples[start : start + len(time)] += random.uniform(0.3, 1) * sound
    return floats(samples[:length])
