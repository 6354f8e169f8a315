"""Cancels the echo in a live stream."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast, overload

import numpy as np
from numpy.typing import NDArray

from unecho import _native
from unecho._fields import Options, SuppressionName
from unecho._options import as_flag, as_integer, encode, make_config, python_names_in_errors
from unecho._samples import (
    Audio,
    Pcm,
    Sample,
    as_array,
    as_bytes,
    as_given,
    count_channels,
    from_library,
    to_library,
)
from unecho._stats import Stats, make_stats, warn_of_non_finite

if TYPE_CHECKING:
    from typing_extensions import Unpack


class QueueFullError(RuntimeError):
    """`Canceller.play` has kept what fits `queue_s`, and dropped the rest, whose echo will pass."""


class Canceller:
    """Cancels echo in a stream of blocks of any size.

    Use either `process`, or `play` with `capture`. Blocks are float32, float64 or int16 arrays of
    (frames,) or (frames, channels). They may also be bytes, a bytearray or a memoryview of
    interleaved 16-bit PCM, and such a mic gives bytes. With `beamform`, several microphones give
    (frames,). NaN and infinite samples count as silence, with one RuntimeWarning.

    Calls release the GIL. `play` and the `..._playback` methods on one thread, and `capture`,
    `skip_capture`, `stats`, `suppression` and `noise_reduction` on another, never wait for each
    other; any other calls that overlap take turns.

    Args:
        sample_rate: Of mic and the output, in Hz.
        far_sample_rate: Of far, where it differs.
        mic_channels: Microphones.
        far_channels: Loudspeakers.
        queue_s: How many seconds `play` may hold ahead of the loudspeaker.
        **options: See `Options`.

    Raises:
        TypeError, ValueError: Naming the argument that is wrong. So do the methods, which have
            then changed nothing.
    """

    # Without a __dict__, assigning to a fixed option or to a misspelt name raises.
    __slots__ = ("__weakref__", "_fars", "_has_warned", "_latency", "_mics", "_native", "_outs")

    def __init__(
        self,
        sample_rate: int = 16000,
        *,
        far_sample_rate: int | None = None,
        mic_channels: int = 1,
        far_channels: int = 1,
        queue_s: float | None = None,
        **options: Unpack[Options],
    ) -> None:
        config = make_config(
            options,
            sample_rate=sample_rate,
            far_sample_rate=far_sample_rate,
            mic_channels=mic_channels,
            far_channels=far_channels,
            queue_s=queue_s,
        )
        with python_names_in_errors():
            self._native = _native.Canceller(config)
        self._mics, self._fars = config.mic_channels, config.far_channels
        self._outs = config.out_channels
        self._latency = self._native.latency_samples()
        self._has_warned = False

    @property
    def latency_samples(self) -> int:
        """How many frames the output lags mic. It never changes."""
        return self._latency

    @property
    def suppression(self) -> SuppressionName:
        """How firmly residual echo is turned down. Assigning changes it without a click."""
        return cast(SuppressionName, self._native.suppression())

    @suppression.setter
    def suppression(self, level: SuppressionName) -> None:
        if not self._native.set_suppression(int(encode("suppression", level))):
            raise ValueError("suppression cannot be used with paper, which runs no suppressor")

    @property
    def noise_reduction(self) -> bool:
        """Whether the background noise is removed too. Assigning changes it without a click."""
        return self._native.noise_reduction()

    @noise_reduction.setter
    def noise_reduction(self, enabled: bool) -> None:
        if not self._native.set_noise_reduction(as_flag("noise_reduction", enabled)):
            raise ValueError("noise_reduction cannot be used with paper, which runs no suppressor")

    @overload
    def process(self, *, mic: NDArray[Sample], far: Audio | Pcm) -> NDArray[Sample]: ...
    @overload
    def process(self, *, mic: Pcm, far: Audio | Pcm) -> bytes: ...
    def process(self, *, mic: NDArray[Any] | Pcm, far: Audio | Pcm) -> NDArray[Any] | bytes:
        """Takes mic and far for one stretch of time, and returns a block like `mic`."""
        if isinstance(mic, Pcm) and isinstance(far, Pcm):
            mic, far = as_bytes("mic", mic, self._mics), as_bytes("far", far, self._fars)
            try:
                out, non_finite = self._native.process_pcm(far, mic)
            except ValueError as error:
                lengths = len(mic) // 2 // self._mics, len(far) // 2 // self._fars
                raise _mismatch(*lengths, error) from None
            self._warn_once(non_finite)
            return out
        mic_block, far_block = _checked("mic", mic, self._mics), _checked("far", far, self._fars)
        samples = np.empty(len(mic_block) * self._outs, np.float32)
        try:
            non_finite = self._native.process(to_library(far_block), to_library(mic_block), samples)
        except ValueError as error:
            raise _mismatch(len(mic_block), len(far_block), error) from None
        self._warn_once(non_finite)
        return as_given(from_library(samples, mic_block), mic)

    def play(self, far: Audio | Pcm) -> None:
        """Hands over audio as it goes to the loudspeaker, or up to `queue_s` ahead of it.

        Raises:
            QueueFullError: If not all of it fits. What fits is kept, and the canceller goes on.
        """
        if isinstance(far, Pcm):
            fits = self._native.play_pcm(as_bytes("far", far, self._fars))
        else:
            fits = self._native.play(to_library(_checked("far", far, self._fars)))
        if not fits:
            raise QueueFullError(
                "more than queue_s of audio waits to be played, so the rest was dropped"
            )

    def clear_playback(self) -> None:
        """Discards what `play` was given and the loudspeaker has not played yet."""
        self._native.clear_playback()

    def pause_playback(self) -> None:
        """Says that the loudspeaker stops taking what `play` was given.

        Pauses do not nest, and `clear_playback` does not end one.
        """
        self._native.pause_playback()

    def resume_playback(self) -> None:
        """Says that the loudspeaker goes on from where it paused."""
        self._native.resume_playback()

    @overload
    def capture(self, mic: NDArray[Sample]) -> NDArray[Sample]: ...
    @overload
    def capture(self, mic: Pcm) -> bytes: ...
    def capture(self, mic: NDArray[Any] | Pcm) -> NDArray[Any] | bytes:
        """Cancels the echo of what `play` was given, and returns a block like `mic`."""
        if isinstance(mic, Pcm):
            out, non_finite = self._native.capture_pcm(as_bytes("mic", mic, self._mics))
            self._warn_once(non_finite)
            return out
        block = _checked("mic", mic, self._mics)
        samples = np.empty(len(block) * self._outs, np.float32)
        self._warn_once(self._native.capture(to_library(block), samples))
        return from_library(samples, block)

    def skip_capture(self, frames: int) -> None:
        """Says that so many frames of mic were lost before the next `capture`.

        They give no output. It has no effect on `process`.
        """
        if (count := as_integer("frames", frames)) < 0:
            raise ValueError(f"frames must not be negative, but is {count}")
        self._native.skip_capture(count)

    def stats(self) -> Stats:
        """Returns what the canceller has found so far."""
        return make_stats(self._native.stats())

    def reset(self) -> None:
        """Forgets everything, as if newly made with the options that it has now."""
        self._native.reset()
        self._has_warned = False

    def _warn_once(self, non_finite: int) -> None:
        if non_finite and not self._has_warned:
            self._has_warned = True
            warn_of_non_finite(non_finite, "mic or far", stacklevel=3)


def _mismatch(mic_frames: int, far_frames: int, error: ValueError) -> ValueError:
    return ValueError(f"mic has {mic_frames} frames and far {far_frames}: {error}")


def _checked(name: str, given: Audio | Pcm, channels: int) -> NDArray[Any]:
    block = as_array(name, given, channels)
    if count_channels(name, block) != channels:
        raise ValueError(
            f"{name} must be (frames, {channels}), as {name}_channels is {channels}, "
            f"not {block.shape}"
        )
    return block
