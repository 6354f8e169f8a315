"""Cancels the echo in a whole recording that is held in arrays."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import NDArray

from unecho import _native
from unecho._options import Options, choose_mode, make_config, python_names_in_errors
from unecho._samples import (
    Audio,
    Pcm,
    Sample,
    as_array,
    as_given,
    count_channels,
    from_library,
    to_library,
)
from unecho._stats import Stats, make_stats, warn_of_non_finite

if TYPE_CHECKING:
    from typing_extensions import Unpack

# No recording has more channels than this, so a wider array has its axes the wrong way round.
MOST_PLAUSIBLE_CHANNELS = 64


@overload
def cancel(
    *,
    mic: NDArray[Sample],
    far: Audio | Pcm,
    sample_rate: int,
    far_sample_rate: int | None = None,
    offline: bool | None = None,
    return_stats: Literal[False] = False,
    **options: Unpack[Options],
) -> NDArray[Sample]: ...
@overload
def cancel(
    *,
    mic: NDArray[Sample],
    far: Audio | Pcm,
    sample_rate: int,
    far_sample_rate: int | None = None,
    offline: bool | None = None,
    return_stats: Literal[True],
    **options: Unpack[Options],
) -> tuple[NDArray[Sample], Stats]: ...
@overload
def cancel(
    *,
    mic: Pcm,
    far: Audio | Pcm,
    sample_rate: int,
    far_sample_rate: int | None = None,
    offline: bool | None = None,
    return_stats: Literal[False] = False,
    **options: Unpack[Options],
) -> bytes: ...
@overload
def cancel(
    *,
    mic: Pcm,
    far: Audio | Pcm,
    sample_rate: int,
    far_sample_rate: int | None = None,
    offline: bool | None = None,
    return_stats: Literal[True],
    **options: Unpack[Options],
) -> tuple[bytes, Stats]: ...
def cancel(
    *,
    mic: NDArray[Any] | Pcm,
    far: Audio | Pcm,
    sample_rate: int,
    far_sample_rate: int | None = None,
    offline: bool | None = None,
    return_stats: bool = False,
    **options: Unpack[Options],
) -> NDArray[Any] | bytes | tuple[NDArray[Any] | bytes, Stats]:
    """Returns `mic` without the echo of `far`: of its shape and dtype, and lined up with it.

    With `beamform`, several microphones give (frames,). NaN and infinite samples count as silence,
    with a RuntimeWarning.

    Args:
        mic: What the microphone heard, as (frames,) or (frames, channels). float32 and float64
            have their full scale at ±1; int16 is taken too. So are bytes, a bytearray or a
            memoryview of mono 16-bit PCM, which give bytes.
        far: What the loudspeaker played. Its length, channels and dtype may differ from mic's.
        sample_rate: Of mic, in Hz.
        far_sample_rate: Of far, where it differs.
        offline: Look at the whole recording: find an offset of up to ±10 s between the tracks,
            and be converged from the first sample. That is the default, except with `paper` or
            `low_latency`. False gives what a live call would.
        return_stats: Return `(out, stats)`.
        **options: See `Options`.

    Raises:
        TypeError, ValueError: Naming the argument that is wrong.
    """
    mic_track, far_track = _checked_track("mic", mic), _checked_track("far", far)
    config = make_config(
        options,
        sample_rate=sample_rate,
        far_sample_rate=far_sample_rate,
        mic_channels=count_channels("mic", mic_track),
        far_channels=count_channels("far", far_track),
    )
    mode = choose_mode(offline, config)
    samples = np.empty(len(mic_track) * config.out_channels, np.float32)
    with python_names_in_errors():
        stats = _native.cancel_arrays(
            config, to_library(far_track), to_library(mic_track), samples, mode
        )
    warn_of_non_finite(stats.non_finite_samples, "mic or far", stacklevel=2)
    out = as_given(from_library(samples, mic_track), mic)
    return (out, make_stats(stats)) if return_stats else out


def _checked_track(name: str, given: Audio | Pcm) -> NDArray[Any]:
    track = as_array(name, given, channels=1)
    if track is not given and track[:2].tobytes() + track[4:6].tobytes() == b"RIFFWAVE":
        raise ValueError(f"{name} holds a WAV file: pass its samples alone, or use cancel_files")
    channels = count_channels(name, track)
    if channels > max(len(track), MOST_PLAUSIBLE_CHANNELS):
        raise ValueError(f"{name} must be (frames, channels), not {track.shape}: pass {name}.T")
    return track
