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
        overall_reduction_db: Mic over out, in all echo without voice since the start.
        echo_left_s: For how long of that the echo stayed audible.
        cancelling: Whether echo is being cancelled now.
        far_audible: Whether far holds more than silence or hiss now.
        delay_uncertain: Whether the echo has yet to be heard where it is expected.
        mic_muted: Whether mic is digital silence now.
        mic_clipping: Whether mic is clipping now.
        second_echo: Whether a second loudspeaker is heard, at a delay of its own.
        speech_probability: From 0 to 1: that the local talker is speaking now.
    """

    delay_ms: float | None
    drift_ppm: float
    echo_reduction_db: float
    echo_present: bool
    echo_found: bool
    non_finite_samples: int
    overruns: int
    underruns: int
    overall_reduction_db: float = 0.0
    echo_left_s: float = 0.0
    cancelling: bool = False
    far_audible: bool = False
    delay_uncertain: bool = False
    mic_muted: bool = False
    mic_clipping: bool = False
    second_echo: bool = False
    speech_probability: float = 0.0


def make_stats(native: _native.Stats) -> Stats:
    return Stats(**{field.name: getattr(native, field.name) for field in dataclasses.fields(Stats)})


def warn_of_non_finite(count: int, source: str, *, stacklevel: int) -> None:
    """`stacklevel` counts from the caller, as it does for `warnings.warn`."""
    if count:
        message = f"{count} NaN or infinite samples in {source} were taken as silence"
        warnings.warn(message, RuntimeWarning, stacklevel=stacklevel + 1)
