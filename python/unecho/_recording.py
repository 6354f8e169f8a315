"""Cancels the echo in a whole recording that is held in arrays."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, overload

import numpy as np
from numpy.typing import NDArray

from unecho import _native
from unecho._options import Options, make_config, make_mode, python_names_in_errors
from unecho._samples import Audio, Sample, count_channels, from_library, to_library
from unecho._stats import Stats, make_stats, warn_of_non_finite

if TYPE_CHECKING:
    from typing_extensions import Unpack

# No recording has more channels than this, so a wider array has its axes the wrong way round.
MOST_PLAUSIBLE_CHANNELS = 64


@overload
def cancel(
    *,
    mic: NDArray[Sample],
    far: Audio,
    sample_rate: int,
    far_sample_rate: int | None = None,
    offline: bool = False,
    return_stats: Literal[False] = False,
    **options: Unpack[Options],
) -> NDArray[Sample]: ...
@overload
def cancel(
    *,
    mic: NDArray[Sample],
    far: Audio,
    sample_rate: int,
    far_sample_rate: int | None = None,
    offline: bool = False,
    return_stats: Literal[True],
    **options: Unpack[Options],
) -> tuple[NDArray[Sample], Stats]: ...
def cancel(
    *,
    mic: NDArray[Sample],
    far: Audio,
    sample_rate: int,
    far_sample_rate: int | None = None,
    offline: bool = False,
    return_stats: bool = False,
    **options: Unpack[Options],
) -> NDArray[Sample] | tuple[NDArray[Sample], Stats]:
    """Returns `mic` without the echo of `far`: of its shape and dtype, and lined up with it.

    NaN and infinite samples count as silence, with a RuntimeWarning.

    Args:
        mic: What the microphone heard, as (frames,) or (frames, channels). float32 and float64
            have their full scale at ±1; int16 is taken too.
        far: What the loudspeaker played. Its length, channels and dtype may differ from mic's.
        sample_rate: Of mic, in Hz.
        far_sample_rate: Of far, where it differs.
        offline: Look at the whole recording: find an offset of up to ±10 s between the tracks,
            and be converged from the first sample.
        return_stats: Return `(out, stats)`.
        **options: See `Options`.

    Raises:
        TypeError, ValueError: Naming the argument that is wrong.
    """
    config = make_config(
        options,
        sample_rate=sample_rate,
        far_sample_rate=far_sample_rate,
        mic_channels=_count_track_channels("mic", mic),
        far_channels=_count_track_channels("far", far),
    )
    mode = make_mode(offline)
    samples = np.empty(mic.size, np.float32)
    with python_names_in_errors():
        stats = _native.cancel_arrays(config, to_library(far), to_library(mic), samples, mode)
    warn_of_non_finite(stats.non_finite_samples, "mic or far", stacklevel=2)
    out = from_library(samples, mic)
    return (out, make_stats(stats)) if return_stats else out


def _count_track_channels(name: str, track: Audio) -> int:
    channels = count_channels(name, track)
    if channels > max(len(track), MOST_PLAUSIBLE_CHANNELS):
        raise ValueError(f"{name} must be (frames, channels), not {track.shape}: pass {name}.T")
    return channels
