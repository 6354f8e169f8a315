"""A case is one call: what was played, what was heard and, where known, the truth."""

import dataclasses
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from unecho._audio_files import read_audio

Signal = NDArray[np.float64]
# Far-end single talk, double talk and near-end single talk, as the AEC Challenge names them.
Talk = Literal["st", "dt", "nst"]
TALKS: tuple[Talk, ...] = ("st", "dt", "nst")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Case:
    """Mono signals of one rate and length. `near` and `echo` are both known, or neither is."""

    name: str
    sample_rate: int
    far: Signal
    mic: Signal
    near: Signal | None = None
    echo: Signal | None = None
    talk: Talk | None = None

    def at_rate(self, sample_rate: int) -> "Case":
        def convert(track: Signal) -> Signal:
            return resample(track, self.sample_rate, sample_rate)

        return dataclasses.replace(
            self,
            sample_rate=sample_rate,
            far=convert(self.far),
            mic=convert(self.mic),
            near=None if self.near is None else convert(self.near),
            echo=None if self.echo is None else convert(self.echo),
        )


def resample(track: Signal, from_rate: int, to_rate: int) -> Signal:
    return np.asarray(signal.resample_poly(track, to_rate, from_rate))


def fit(track: Signal, length: int) -> Signal:
    """Cuts `track` to `length`, or pads it with silence."""
    return np.pad(track[:length], (0, max(0, length - len(track))))


def read_mono(path: Path, sample_rate: int | None = None) -> tuple[Signal, int]:
    """The mean of a file's channels, at `sample_rate` if one is given, and its rate."""
    channels, file_rate = read_audio(path)
    track = channels.mean(axis=1)
    if not len(track):
        raise ValueError(f"{path} holds no audio")
    if not np.isfinite(track).all():
        raise ValueError(f"{path} holds NaN or infinite samples")
    return resample(track, file_rate, sample_rate or file_rate), sample_rate or file_rate


def read_case(
    name: str, *, far: Path, mic: Path, near: Path | None, echo: Path | None, talk: Talk | None
) -> Case:
    """Reads at mic's rate, for as long as far and mic both last. Near or echo gives the other."""
    mic_track, sample_rate = read_mono(mic)
    far_track = read_mono(far, sample_rate)[0][: len(mic_track)]
    mic_track = mic_track[: len(far_track)]

    def read(path: Path) -> Signal:
        return fit(read_mono(path, sample_rate)[0], len(mic_track))

    case = Case(name=name, sample_rate=sample_rate, far=far_track, mic=mic_track, talk=talk)
    if near:
        near_track = read(near)
        echo_track = read(echo) if echo else mic_track - near_track
    elif echo:
        echo_track = read(echo)
        near_track = mic_track - echo_track
    else:
        return case
    talk = talk or ("st" if not near_track.any() else "dt" if echo_track.any() else "nst")
    return dataclasses.replace(case, near=near_track, echo=echo_track, talk=talk)


def find_track(folder: Path, stem: str) -> Path | None:
    paths = sorted(folder.glob(f"{stem}.*"))
    if len(paths) > 1:
        raise ValueError(f"{folder} holds more than one {stem} file")
    return paths[0] if paths else None


def read_case_folder(folder: Path) -> Case:
    far, mic, near, echo = (find_track(folder, stem) for stem in ("far", "mic", "near", "echo"))
    if not far or not mic:
        raise ValueError(f"{folder} must hold a far and a mic file, such as far.wav and mic.wav")
    name = folder.resolve().name
    talk = next((talk for talk in TALKS if name.split("-")[0] == talk), None)
    return read_case(name, far=far, mic=mic, near=near, echo=echo, talk=talk)


def find_case_folders(root: Path) -> list[Path]:
    """`root` if it is a case, or else the cases directly in it."""
    if find_track(root, "mic"):
        return [root]
    folders = [path for path in sorted(root.iterdir()) if path.is_dir() and find_track(path, "mic")]
    if not folders:
        raise ValueError(f"{root} holds no case: a folder with far.wav and mic.wav, or the like")
    return folders
