"""Cancels the echo in one pair of files, in constant memory. This is what a worker runs."""

import contextlib
import dataclasses
import os
from collections.abc import Generator, Mapping
from io import FileIO
from pathlib import Path
from typing import Any

from unecho import _native
from unecho._audio_files import replacing, require_regular
from unecho._codecs import decode, encode
from unecho._options import choose_mode, make_config, python_names_in_errors
from unecho._stats import Stats, make_stats


@dataclasses.dataclass(frozen=True, kw_only=True)
class FileJob:
    mic: Path
    far: Path
    out: Path
    draft: Path
    pick_mic: tuple[int, ...] | None
    pick_far: tuple[int, ...] | None
    mic_track: int | None
    far_track: int | None
    offline: bool | None
    options: Mapping[str, object]


FileResult = tuple[Stats, str, list[str]]
"""The statistics, the summary, and the warnings about the files."""


def run_file_job(job: FileJob) -> FileResult:
    require_regular(job.mic, "read")
    require_regular(job.far, "read")
    extension = os.fsencode(job.out.suffix[1:])
    if not _native.is_container(extension):
        raise ValueError(
            f"{job.out} does not end in the extension of an audio format, such as .wav"
        )
    config = make_config(job.options, sample_rate=0)  # The files give the rates and channel counts.
    far = bytes(job.far), job.far_track, job.pick_far or ()
    mic = bytes(job.mic), job.mic_track, job.pick_mic or ()

    def encode_draft(*encoding: Any) -> Generator[bool, Any, None]:
        stack.enter_context(replacing(job.out, job.draft))
        try:
            with FileIO(job.draft, "w") as file:
                yield from encode(file, *encoding)
        except OSError as error:
            raise OSError(f"cannot write {job.out}: {error.strerror}") from None

    with contextlib.ExitStack() as stack, python_names_in_errors():
        stats, summary, warnings = _native.cancel_file(
            config,
            choose_mode(job.offline, config),
            decode,
            far,
            mic,
            encode_draft,
            bytes(job.out),
            extension,
        )
    return make_stats(stats), summary, warnings
