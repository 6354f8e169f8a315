"""Cancels the echo in one pair of files, in constant memory. This is what a worker runs."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

from unecho import _native
from unecho._audio_files import choose_format, naming, open_audio, replacing
from unecho._options import make_config, make_mode, python_names_in_errors
from unecho._stats import Stats, make_stats


@dataclasses.dataclass(frozen=True, kw_only=True)
class FileJob:
    mic: Path
    far: Path
    out: Path
    draft: Path
    pick_mic: tuple[int, ...] | None
    pick_far: tuple[int, ...] | None
    offline: bool
    options: Mapping[str, object]


class _Track:
    """The chosen channels of an open file."""

    def __init__(self, path: Path, file: soundfile.SoundFile, pick: tuple[int, ...] | None) -> None:
        self.channels = list(pick or range(file.channels))
        if max(self.channels) >= file.channels:
            raise ValueError(
                f"{path} has no channel {max(self.channels)}: its last is {file.channels - 1}"
            )
        self._path = path
        self._file = file
        self._next_frame = 0

    def read(self, first_frame: int, frames: int) -> NDArray[np.float32]:
        with naming(self._path, "read"):
            if first_frame != self._next_frame:
                self._file.seek(min(first_frame, self._file.frames))
            block: NDArray[np.float32] = self._file.read(frames, "float32", always_2d=True)
        self._next_frame = first_frame + len(block)
        return block[:, self.channels].ravel()


def run_file_job(job: FileJob) -> Stats:
    with open_audio(job.mic) as mic_file, open_audio(job.far) as far_file:
        mic = _Track(job.mic, mic_file, job.pick_mic)
        far = _Track(job.far, far_file, job.pick_far)
        channels = len(mic.channels)
        config = make_config(
            job.options,
            sample_rate=mic_file.samplerate,
            far_sample_rate=far_file.samplerate,
            mic_channels=channels,
            far_channels=len(far.channels),
        )
        container, subtype = choose_format(job.out, mic_file.subtype, mic_file.frames * channels)
        with (
            replacing(job.out, job.draft) as draft,
            naming(job.out, "write"),
            soundfile.SoundFile(
                bytes(draft), "w", config.sample_rate, channels, subtype, format=container
            ) as out,
            python_names_in_errors(),
        ):
            stats = _native.cancel_streams(
                config,
                far.read,
                mic.read,
                lambda samples: out.buffer_write(samples, "float32"),
                make_mode(job.offline),
            )
    return make_stats(stats)
