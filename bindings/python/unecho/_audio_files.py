"""Reads audio files as the command does, and writes files so that no partial one is ever seen."""

import contextlib
import os
import secrets
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from unecho import _native
from unecho._codecs import decode


def read_audio(path: Path) -> tuple[NDArray[np.float64], int]:
    """All of a file as (frames, channels), and its rate."""
    require_regular(path, "read")
    samples = bytearray()
    rate, channels, remarks = _native.read_file(decode, bytes(path.absolute()), samples.extend)
    for remark in remarks if samples else ():
        warnings.warn(remark, RuntimeWarning, stacklevel=2)
    return np.frombuffer(samples, np.float32).reshape(-1, channels).astype(np.float64), rate


def require_regular(path: Path, verb: str) -> None:
    """A pipe or a device could block a worker for good, and cannot be done again."""
    if path.exists() and not path.is_file():
        raise OSError(f"cannot {verb} {path}: it is not a regular file")
    if verb == "read":
        path.open("rb").close()  # for the system's own words


def draft_path(path: Path) -> Path:
    """A new hidden name beside `path`."""
    return path.parent / f".unecho-{secrets.token_hex(8)}.part"


@contextlib.contextmanager
def replacing(path: Path, draft: Path | None = None) -> Iterator[Path]:
    """Yields a name to write to, which becomes `path` only if the block ends well."""
    require_regular(path, "write")
    draft = draft or draft_path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
