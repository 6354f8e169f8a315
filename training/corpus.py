"""The recordings that calls are simulated from, with a part set aside for validation."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import music
import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy import ndimage, signal
from signals import RATE, WIDE_RATE, Item, Samples, floats, per_sample, unit
from voices import synthetic_voices

SUFFIXES = (".flac", ".mp3", ".ogg", ".opus", ".wav")
VALIDATION_SHARE = 0.1
SYNTHESISED_PIECES, SAMPLED_PIECES = 50, 150


Stored = NDArray[np.float16]  # hours of audio take gigabytes


@dataclass(frozen=True)
class Corpus:
    rate: int
    speech: list[list[Stored]]  # the recordings of each folder
    synthetic: list[Samples]
    noises: list[list[Samples]]
    rooms: list[Samples]  # from the first arrival on
    music: list[Stored]


def load(
    talkers: list[Path], more_speech: list[Path], noises: list[Path], rooms: list[Path]
) -> tuple[list[Corpus], ...]:
    """Return what to train on, and what to validate on, each at 16 and at 48 kHz.

    The last tenth of each folder, by name, is for validation. A talker may have several files in
    `more_speech`, so all of that is for training.
    """
    random = np.random.default_rng(1)
    synthesised = _split(_stored(music.synthesised(random) for _ in range(SYNTHESISED_PIECES)))
    sampled = _split(_stored(music.sampled(SAMPLED_PIECES, random)))
    parts: tuple[list[Corpus], ...] = ([], [])
    for rate in (RATE, WIDE_RATE):
        speech = [_split(found) for folder in talkers if (found := _read_speech(folder, rate))]
        more = [found for folder in more_speech if (found := _read_speech(folder, rate))]
        if not speech:
            raise SystemExit(f"no talker is recorded at {rate} Hz or more")
        sounds = [_split([unit(x) for x in _read_folder(folder, rate)]) for folder in noises]
        responses = _split([_trim(x) for folder in rooms for x in _read_folder(folder, rate)])
        recorded, synthetic = _split(_stored(music.from_games(rate))), synthetic_voices(rate)
        for part, corpora in enumerate(parts):
            made = synthesised[part] + sampled[part] if rate == RATE else []
            corpora.append(
                Corpus(
                    rate,
                    [folder[part] for folder in speech] + (more if part == 0 else []),
                    synthetic,
                    [folder[part] for folder in sounds],
                    responses[part],
                    4 * recorded[part] + made,
                )
            )
    return parts


def _stored(recordings: Iterable[Samples]) -> list[Stored]:
    return [x.astype(np.float16) for x in recordings]


def _split(items: list[Item]) -> tuple[list[Item], list[Item]]:
    held = max(1, round(VALIDATION_SHARE * len(items)))
    return items[:-held] or items, items[-held:]


def _read_folder(folder: Path, rate: int, least_rate: int = 0) -> Iterator[Samples]:
    paths = sorted(path for path in folder.rglob("*") if path.suffix.lower() in SUFFIXES)
    if not paths:
        raise SystemExit(f"{folder} holds no audio")
    paths = [path for path in paths if soundfile.info(path).samplerate >= least_rate]
    recordings = (soundfile.read(path, dtype="float32", always_2d=True) for path in paths)
    return (floats(signal.resample_poly(x[:, 0], rate, given)) for x, given in recordings)


def _read_speech(folder: Path, rate: int) -> list[Stored]:
    return _stored(_quieten(x, rate // 100) for x in _read_folder(folder, rate, rate))


def _trim(response: Samples) -> Samples:
    response = response[np.argmax(np.abs(response) > 0.1 * np.abs(response).max()) :]
    return floats(response / np.linalg.norm(response))


def _quieten(speech: Samples, hop: int) -> Samples:
    """Turn down a recording's own background between the words, and shorten its long pauses."""
    frames = speech[: len(speech) // hop * hop].reshape(-1, hop)
    power = ndimage.maximum_filter1d(ndimage.uniform_filter1d(frames.var(1), 3), 7) + 1e-12
    floor = min(np.quantile(power, 0.05), 0.003 * power.max())
    gain = floats(ndimage.uniform_filter1d(np.clip((power / floor - 1.5) / 4, 0.03, 1), 5))
    frames = (frames.ravel() * per_sample(gain, hop)).reshape(-1, hop)
    sounding = power > max(6 * floor, 1e-3 * power.max())
    return floats(frames[ndimage.maximum_filter1d(sounding, 21)].ravel())
