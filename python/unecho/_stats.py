"""What the canceller reports."""

import dataclasses
import warnings

from unecho import _native


@dataclasses.dataclass(frozen=True, kw_only=True)
class Stats:
    """What the canceller has found. With several microphones: the one that hears the most echo.

    Attributes:
        delay_ms: Lag of the echo behind far; None until it is known.
        drift_ppm: Positive when the loudspeaker's clock is the faster one.
        echo_reduction_db: Mic over out, in the last seconds of echo without voice.
        echo_present: Whether mic held echo of far when far last played.
        echo_found: Whether `echo_present` has been true since the start.
        non_finite_samples: NaN or infinite input samples, taken as silence.
        overruns: Times that played audio had to be dropped.
        underruns: Times that `capture` ran out of played audio.
    """

    delay_ms: float | None
    drift_ppm: float
    echo_reduction_db: float
    echo_present: bool
    echo_found: bool
    non_finite_samples: int
    overruns: int
    underruns: int


def make_stats(native: _native.Stats) -> Stats:
    return Stats(**{field.name: getattr(native, field.name) for field in dataclasses.fields(Stats)})


def warn_of_non_finite(count: int, source: str, *, stacklevel: int) -> None:
    """`stacklevel` counts from the caller, as it does for `warnings.warn`."""
    if count:
        message = f"{count} NaN or infinite samples in {source} were taken as silence"
        warnings.warn(message, RuntimeWarning, stacklevel=stacklevel + 1)
