"""The recordings that calls are simulated from, with a part set aside for validation."""

from dataclasses import dataclass
from pathlib import Path

import music
import numpy as np
import soundfile
from scipy import ndimage, signal
from signals import RATE, Samples, floats, per_sample, unit
from voices import synthetic_voices

SUFFIXES = (".flac", ".mp3", ".ogg", ".opus", ".wav")
VALIDATION_SHARE = 0.1
SYNTHESISED_PIECES, SAMPLED_PIECES = 50, 150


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
    recorded = _split(music.from_games())
    synthesised = _split([music.synthesised(random) for _ in range(SYNTHESISED_PIECES)])
    sampled = _split(music.sampled(SAMPLED_PIECES, random))
    synthetic = synthetic_voices()
    train, validate = (
        Corpus(
            [folder[part] for folder in speech] + (more if part == 0 else []),
            synthetic,
            [folder[part] for folder in sounds],
            responses[part],
            4 * recorded[part] + synthesised[part] + sampled[part],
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
