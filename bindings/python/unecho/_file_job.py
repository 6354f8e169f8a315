"""Cancels the echo in one pair of files, in constant memory. This is what a worker runs."""

import contextlib
import dataclasses
from collections.abc import Mapping
from pathlib import Path

from unecho import _native
from unecho._audio_files import container_of, replacing, require_regular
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


FileResult = tuple[Stats, str, list[str]]
"""The statistics, the summary, and the warnings about the files."""


def run_file_job(job: FileJob) -> FileResult:
    require_regular(job.mic, "read")
    require_regular(job.far, "read")
    with contextlib.ExitStack() as stack, python_names_in_errors():
        stats, summary, warnings = _native.cancel_file(
            make_config(job.options, sample_rate=0),  # The files give the rates and channel counts.
            make_mode(job.offline),
            bytes(job.far),
            job.pick_far or (),
            bytes(job.mic),
            job.pick_mic or (),
            bytes(job.draft),
            bytes(job.out),
            container_of(job.out),
            lambda: stack.enter_context(replacing(job.out, job.draft)),
        )
    return make_stats(stats), summary, warnings
