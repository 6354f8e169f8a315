"""What the canceller reports."""

import warnings

from unecho import _native
from unecho._fields import Stats as Stats


def make_stats(native: _native.Stats) -> Stats:
    return Stats(**native.as_dict())


def warn_of_non_finite(count: int, source: str, *, stacklevel: int) -> None:
    """`stacklevel` counts from the caller, as it does for `warnings.warn`."""
    if count:
        message = f"{count} NaN or infinite samples in {source} were taken as silence"
        warnings.warn(message, RuntimeWarning, stacklevel=stacklevel + 1)
