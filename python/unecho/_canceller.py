"""Cancels the echo in a live stream."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from unecho import _native
from unecho._options import Options, make_config, python_names_in_errors
from unecho._samples import Audio, Sample, count_channels, from_library, to_library
from unecho._stats import Stats, make_stats, warn_of_non_finite

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Canceller:
    """Cancels echo in a stream of blocks of any size.

    Use either `process`, or `play` with `capture`. Blocks are float32, float64 or int16 arrays of
    (frames,) or (frames, channels). NaN and infinite samples count as silence, with one
    RuntimeWarning.

    Calls release the GIL. `play` on one thread and `capture` on another never wait for each other;
    any other calls that overlap take turns.

    Args:
        sample_rate: Of mic and the output, in Hz.
        far_sample_rate: Of far, where it differs.
        mic_channels: Microphones.
        far_channels: Loudspeakers.
        **options: See `Options`.

    Raises:
        TypeError, ValueError: Naming the argument that is wrong. So do the methods, which have
            then changed nothing.
    """

    def __init__(
        self,
        sample_rate: int = 16000,
        *,
        far_sample_rate: int | None = None,
        mic_channels: int = 1,
        far_channels: int = 1,
        **options: Unpack[Options],
    ) -> None:
        self._config = make_config(
            options,
            sample_rate=sample_rate,
            far_sample_rate=far_sample_rate,
            mic_channels=mic_channels,
            far_channels=far_channels,
        )
        with python_names_in_errors():
            self._native = _native.Canceller(self._config)
        self._latency_samples = self._native.latency_samples()
        self._has_warned = False

    @property
    def latency_samples(self) -> int:
        """How many frames the output lags mic. It never changes."""
        return self._latency_samples

    def process(self, *, mic: NDArray[Sample], far: Audio) -> NDArray[Sample]:
        """Takes mic and far for one stretch of time, and returns a block like `mic`."""
        mic_samples = _checked("mic", mic, self._config.mic_channels)
        far_samples = _checked("far", far, self._config.far_channels)
        out = np.empty_like(mic_samples)
        try:
            non_finite = self._native.process(far_samples, mic_samples, out)
        except ValueError as error:
            raise ValueError(f"mic has {len(mic)} frames and far {len(far)}: {error}") from None
        self._warn_once(non_finite)
        return from_library(out, mic)

    def play(self, far: Audio) -> None:
        """Hands over audio as it goes to the loudspeaker."""
        self._native.play(_checked("far", far, self._config.far_channels))

    def capture(self, mic: NDArray[Sample]) -> NDArray[Sample]:
        """Cancels the echo of what `play` was given, and returns a block like `mic`."""
        mic_samples = _checked("mic", mic, self._config.mic_channels)
        out = np.empty_like(mic_samples)
        non_finite = self._native.capture(mic_samples, out)
        self._warn_once(non_finite)
        return from_library(out, mic)

    def stats(self) -> Stats:
        """Returns what the canceller has found so far."""
        return make_stats(self._native.stats())

    def reset(self) -> None:
        """Forgets everything, as if newly made."""
        self._native.reset()
        self._has_warned = False

    def _warn_once(self, non_finite: int) -> None:
        if non_finite and not self._has_warned:
            self._has_warned = True
            warn_of_non_finite(non_finite, "mic or far", stacklevel=3)


def _checked(name: str, block: Audio, channels: int) -> NDArray[np.float32]:
    if count_channels(name, block) != channels:
        raise ValueError(
            f"{name} must be (frames, {channels}), as {name}_channels is {channels}, "
            f"not {block.shape}"
        )
    return to_library(block)
