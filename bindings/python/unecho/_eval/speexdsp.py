"""The system's SpeexDSP, through ctypes."""

import ctypes
import ctypes.util
import functools
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

FRAMES_PER_SECOND = 100
TAIL_SECONDS = 0.256  # Within the 100-500 ms that its header advises.
NOISE_SUPPRESSION_DB = 0  # Echo alone, like the other cancellers.
# Requests, from speex_echo.h and speex_preprocess.h.
ECHO_SET_SAMPLING_RATE = 24
PREPROCESS_SET_NOISE_SUPPRESS = 18
PREPROCESS_SET_ECHO_STATE = 24

Pcm = NDArray[np.int16]


@functools.cache
def _library() -> ctypes.CDLL:
    try:
        library = ctypes.CDLL(ctypes.util.find_library("speexdsp") or "libspeexdsp.so.1")
    except OSError:
        raise OSError("SpeexDSP is missing: on Debian or Ubuntu, install libspeexdsp1") from None
    pointer, integer = ctypes.c_void_p, ctypes.c_int
    for name, result, arguments in (
        ("speex_echo_state_init", pointer, [integer, integer]),
        ("speex_echo_ctl", integer, [pointer, integer, pointer]),
        ("speex_echo_cancellation", None, [pointer] * 4),
        ("speex_echo_state_destroy", None, [pointer]),
        ("speex_preprocess_state_init", pointer, [integer, integer]),
        ("speex_preprocess_ctl", integer, [pointer, integer, pointer]),
        ("speex_preprocess_run", integer, [pointer, pointer]),
        ("speex_preprocess_state_destroy", None, [pointer]),
    ):
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library


def _idle_like(function: "ctypes._NamedFuncPointer") -> Callable[..., object]:
    """A C function that is called as `function` is, and does next to nothing."""
    idle = ctypes.CDLL(None)["labs"]
    idle.restype, idle.argtypes = function.restype, function.argtypes
    return idle


def cancel(*, far: Pcm, mic: Pcm, sample_rate: int, suppress: bool) -> tuple[Pcm, float]:
    """Returns the output, which is a frame late if suppressed, and the CPU seconds that it took.

    The time leaves out Python's share, found by running the same loop with idle functions.
    """
    library = _library()
    frame = sample_rate // FRAMES_PER_SECOND
    out = np.zeros_like(mic)
    offsets = range(0, len(mic) // frame * frame * mic.itemsize, frame * mic.itemsize)
    frames = [tuple(track.ctypes.data + at for track in (mic, far, out)) for at in offsets]
    canceller = library.speex_echo_state_init(frame, round(TAIL_SECONDS * sample_rate))
    suppressor = library.speex_preprocess_state_init(frame, sample_rate)

    def time_loop(
        cancel_frame: Callable[..., object], suppress_frame: Callable[..., object]
    ) -> float:
        start = time.thread_time()
        for mic_frame, far_frame, out_frame in frames:
            cancel_frame(canceller, mic_frame, far_frame, out_frame)
            if suppress:
                suppress_frame(suppressor, out_frame)
        return time.thread_time() - start

    try:
        rate = ctypes.c_int(sample_rate)
        library.speex_echo_ctl(canceller, ECHO_SET_SAMPLING_RATE, ctypes.byref(rate))
        library.speex_preprocess_ctl(suppressor, PREPROCESS_SET_ECHO_STATE, canceller)
        noise_db = ctypes.c_int(NOISE_SUPPRESSION_DB)
        library.speex_preprocess_ctl(
            suppressor, PREPROCESS_SET_NOISE_SUPPRESS, ctypes.byref(noise_db)
        )
        work = library.speex_echo_cancellation, library.speex_preprocess_run
        return out, time_loop(*work) - time_loop(*map(_idle_like, work))
    finally:
        library.speex_preprocess_state_destroy(suppressor)
        library.speex_echo_state_destroy(canceller)
