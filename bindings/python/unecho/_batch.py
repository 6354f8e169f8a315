"""Cancels the echo in a corpus of files, on any executor."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import os
import sys
import warnings
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from concurrent.futures import Executor, Future, as_completed
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from unecho import _native
from unecho._extras import needs_extra
from unecho._options import Options, as_flag, as_integer, make_config, python_names_in_errors
from unecho._stats import Stats, warn_of_non_finite

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from unecho._file_job import FileJob, FileResult


@dataclasses.dataclass(frozen=True, kw_only=True)
class Files:
    """The paths of one recording and of its output."""

    mic: str | os.PathLike[str]
    far: str | os.PathLike[str]
    out: str | os.PathLike[str]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Outcome:
    """What became of one `Files`. `stats` is set when it is "done", and `error` when "failed".

    `warnings` says what was wrong with a recording that was done anyway, such as a file cut short.
    `summary` is set with `stats`, and tells a person how much echo was removed and how much left.
    """

    files: Files
    status: Literal["done", "skipped", "failed"]
    stats: Stats | None = None
    error: str | None = None
    warnings: tuple[str, ...] = ()
    summary: str | None = None


def cancel_files(
    files: Iterable[Files],
    *,
    executor: Executor | None = None,
    progress: bool | None = None,
    overwrite: bool = False,
    offline: bool | None = None,
    mic_track: int | None = None,
    far_track: int | None = None,
    pick_mic: Sequence[int] | None = None,
    pick_far: Sequence[int] | None = None,
    **options: Unpack[Options],
) -> list[Outcome]:
    """Cancels the echo in many recordings, and returns their outcomes in the same order.

    A bad file fails alone, and is reported on standard error too. An output appears only when it is
    complete, and never replaces any recording's input. Needs the extra `unecho[files]`.

    Args:
        files: The recordings.
        executor: Where to run them. By default they run one by one in this thread.
        progress: Whether to show a progress bar. By default only a terminal gets one.
        overwrite: Redo every recording. By default, one is skipped if its output exists and is
            not older than its inputs.
        offline: As for `cancel`.
        mic_track: The audio track of each mic file, counted from 1. By default, the first.
        far_track: Likewise for each far file.
        pick_mic: The channels of that track to use, counted from 0. By default, all.
        pick_far: Likewise for far.
        **options: See `Options`.

    Raises:
        TypeError, ValueError: Naming the argument that is wrong, before any file is touched.
    """
    with needs_extra("files"):
        from tqdm.auto import tqdm

        from unecho._audio_files import draft_path
        from unecho._file_job import FileJob, run_file_job

    with python_names_in_errors():  # Refuses a bad option once, instead of once for every file.
        _native.Canceller(make_config(options, sample_rate=16000))
    make_job = functools.partial(
        FileJob,
        pick_mic=_as_channels("pick_mic", pick_mic),
        pick_far=_as_channels("pick_far", pick_far),
        mic_track=_as_track("mic_track", mic_track),
        far_track=_as_track("far_track", far_track),
        offline=None if offline is None else as_flag("offline", offline),
        options=options,
    )
    recordings = list(files)
    paths = [_real_paths(recording) for recording in recordings]
    outcomes: dict[int, Outcome] = {}
    jobs: dict[int, FileJob] = {}
    with tqdm(
        total=len(paths), unit="file", disable=None if progress is None else not progress
    ) as bar:

        def record(index: int, outcome: Outcome) -> None:
            outcomes[index] = outcome
            if outcome.error:
                bar.write(f"unecho: {outcome.files.out}: {outcome.error}", file=sys.stderr)
            bar.update()

        for index, conflict in enumerate(_find_conflicts(paths)):
            mic, far, out = paths[index]
            if conflict:
                record(index, Outcome(files=recordings[index], status="failed", error=conflict))
            elif not overwrite and _is_up_to_date(out, mic, far):
                record(index, Outcome(files=recordings[index], status="skipped"))
            else:
                # The draft's random name also keeps Dask from taking a rerun for a cached task.
                jobs[index] = make_job(mic=mic, far=far, out=out, draft=draft_path(out))
        with contextlib.closing(_run(run_file_job, jobs, executor)) as results:
            for index, result in results:
                record(index, _conclude(recordings[index], jobs[index], result))
    return [outcomes[index] for index in range(len(recordings))]


def _as_track(name: str, track: int | None) -> int | None:
    if track is not None and as_integer(name, track) < 1:
        raise ValueError(f"{name} is counted from 1")
    return None if track is None else int(track)


def _is_up_to_date(out: Path, *inputs: Path) -> bool:
    """An input that has since been deleted does not outdate its output."""
    try:
        made_ns = out.stat().st_mtime_ns
        return out.is_file() and all(p.stat().st_mtime_ns <= made_ns for p in inputs if p.exists())
    except OSError:
        return False


def _as_channels(name: str, channels: Sequence[int] | None) -> tuple[int, ...] | None:
    if channels is None:
        return None
    if not isinstance(channels, Iterable):
        raise TypeError(f"{name} must be a list of channels, not {channels!r}")
    picked = tuple(as_integer(f"each of {name}", channel) for channel in channels)
    if not picked or min(picked) < 0:
        raise ValueError(f"{name} must list at least one channel, counted from 0")
    return picked


def _real_paths(files: Files) -> tuple[Path, Path, Path]:
    """Absolute paths, as a worker may have another working directory, and without links."""
    if not isinstance(files, Files):
        raise TypeError(f"each recording must be Files(mic=..., far=..., out=...), not {files!r}")
    mic, far, out = (Path(os.path.realpath(path)) for path in (files.mic, files.far, files.out))
    return mic, far, out


def _identify(path: Path) -> object:
    """A key that is equal for two names of one file."""
    try:
        status = path.stat()
    except OSError:
        return path
    return status.st_dev, status.st_ino


def _find_conflicts(paths: Sequence[tuple[Path, Path, Path]]) -> list[str | None]:
    """For each recording, why its output must not be written, if there is a reason."""
    taken = {_identify(path): "an input" for mic, far, _ in paths for path in (mic, far)}
    conflicts = []
    for _, _, out in paths:
        key = _identify(out)
        conflicts.append(f"the output would replace {taken[key]}" if key in taken else None)
        taken.setdefault(key, "another recording's output")
    return conflicts


def _run(
    work: Callable[[FileJob], FileResult], jobs: Mapping[int, FileJob], executor: Executor | None
) -> Generator[tuple[int, Callable[[], FileResult]], None, None]:
    """Yields each job's index, with a call that gives its result or raises its error."""
    if executor is None:
        yield from ((index, functools.partial(work, job)) for index, job in jobs.items())
        return
    futures: dict[Future[FileResult], int] = {}
    try:
        for index, job in jobs.items():
            futures[executor.submit(work, job)] = index
        yield from ((futures[future], future.result) for future in as_completed(futures))
    finally:
        for future in futures:  # After Ctrl-C, the executor is not left with the rest to do.
            future.cancel()


def _conclude(files: Files, job: FileJob, result: Callable[[], FileResult]) -> Outcome:
    try:
        stats, summary, remarks = result()
    except Exception as error:
        with contextlib.suppress(OSError):  # A worker that was killed has left its draft.
            job.draft.unlink()
        cause = "there is not enough memory" if isinstance(error, MemoryError) else str(error)
        return Outcome(files=files, status="failed", error=cause or type(error).__name__)
    warn_of_non_finite(stats.non_finite_samples, f"{files.mic} or {files.far}", stacklevel=3)
    for remark in remarks:
        warnings.warn(remark, RuntimeWarning, stacklevel=3)
    return Outcome(
        files=files, status="done", stats=stats, summary=summary, warnings=tuple(remarks)
    )
