"""Converts between the caller's arrays or bytes and the library's interleaved float32."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Sample = TypeVar("Sample", np.float32, np.float64, np.int16)
Audio = NDArray[np.float32] | NDArray[np.float64] | NDArray[np.int16]
Pcm = bytes | bytearray | memoryview  # Interleaved 16-bit samples, little-endian.

INT16_FULL_SCALE = 32768
PCM_DTYPE = np.dtype("<i2")


def as_bytes(name: str, pcm: Pcm, channels: int) -> bytes:
    if type(pcm) is not bytes:
        view = memoryview(pcm)
        if view.format.lstrip("@=<") not in ("B", "b", "c", "h"):
            raise TypeError(f"{name} must hold 16-bit PCM, not items of format {view.format!r}")
        pcm = view.tobytes()
    if len(pcm) % (2 * channels):
        raise ValueError(
            f"{name} must hold whole frames of 16-bit PCM, which have {2 * channels} bytes, "
            f"not {len(pcm)} bytes"
        )
    return pcm


def as_array(name: str, audio: Audio | Pcm, channels: int) -> NDArray[Any]:
    """Reads PCM as (frames, channels), and passes anything else on."""
    if not isinstance(audio, Pcm):
        return audio
    return np.frombuffer(as_bytes(name, audio, channels), PCM_DTYPE).reshape(-1, channels)


def as_given(out: NDArray[Any], given: Audio | Pcm) -> NDArray[Any] | bytes:
    """Answers PCM with bytes."""
    return out if isinstance(given, np.ndarray) else out.tobytes()


def count_channels(name: str, audio: object) -> int:
    """Checks that `audio` is audio, and returns how many channels it has."""
    if not isinstance(audio, np.ndarray):
        raise TypeError(f"{name} must be a NumPy array or bytes, not {type(audio).__name__}")
    if audio.dtype.type not in (np.float32, np.float64, np.int16):
        raise TypeError(f"{name} must be float32, float64 or int16, not {audio.dtype}")
    if audio.ndim not in (1, 2):
        raise ValueError(f"{name} must be (frames,) or (frames, channels), not {audio.shape}")
    return 1 if audio.ndim == 1 else int(audio.shape[1])


def to_library(audio: NDArray[Any]) -> NDArray[np.float32]:
    samples = np.asarray(audio)
    if samples.dtype.type is np.int16:
        samples = samples * np.float32(1 / INT16_FULL_SCALE)
    elif samples.dtype != np.float32 or not samples.flags.aligned:
        with np.errstate(over="ignore"):  # What overflows is reported as non-finite.
            samples = samples.astype(np.float32, order="C")
    return samples.ravel()


def from_library(samples: NDArray[np.float32], like: NDArray[Sample]) -> NDArray[Sample]:
    """Gives `samples` the dtype of `like` and, unless they are a beam, its shape. Integers clip."""
    if like.dtype.kind == "i":
        samples = np.rint(samples * INT16_FULL_SCALE).clip(-INT16_FULL_SCALE, INT16_FULL_SCALE - 1)
    out = samples.astype(like.dtype, copy=False)
    return out.reshape(like.shape) if out.size == like.size else out
