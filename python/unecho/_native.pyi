import enum
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Samples: TypeAlias = NDArray[np.float32]

class Method(enum.Enum):
    bilinear = ...
    auxiva = ...
    ilrma = ...
    ngiva = ...
    ssm = ...

class Suppression(enum.Enum):
    off = ...
    normal = ...
    strong = ...

class Mode(enum.Enum):
    causal = ...
    offline = ...

class Config:
    sample_rate: int
    far_sample_rate: int | None
    mic_channels: int
    far_channels: int
    method: Method
    paper: bool
    suppression: Suppression | None
    delay_ms: float | None
    tail_ms: float | None
    frame_ms: float | None
    hop_ms: float | None
    taps: int | None
    order: int | None
    forgetting: float | None
    shape: float | None
    bases: int | None
    queue_s: float | None

class Stats:
    delay_ms: float | None
    drift_ppm: float
    echo_reduction_db: float
    echo_present: bool
    echo_found: bool
    non_finite_samples: int
    overruns: int
    underruns: int
    overall_reduction_db: float
    echo_left_s: float
    cancelling: bool
    far_audible: bool
    delay_uncertain: bool
    mic_muted: bool
    mic_clipping: bool
    second_echo: bool

class Canceller:
    def __init__(self, config: Config, /) -> None: ...
    def process(self, far: _Samples, mic: _Samples, out: _Samples, /) -> int: ...
    def play(self, far: _Samples, /) -> None: ...
    def capture(self, mic: _Samples, out: _Samples, /) -> int: ...
    def clear_playback(self) -> None: ...
    def pause_playback(self) -> None: ...
    def resume_playback(self) -> None: ...
    def skip_capture(self, frames: int, /) -> None: ...
    def stats(self) -> Stats: ...
    def latency_samples(self) -> int: ...
    def reset(self) -> None: ...

def cancel_arrays(
    config: Config, far: _Samples, mic: _Samples, out: _Samples, mode: Mode, /
) -> Stats: ...
def borrow_sndfile(address_of: Callable[[str], int], /) -> None: ...
def container_named(extension: bytes, /) -> int: ...
def read_file(path: bytes, take: Callable[[bytes], object], /) -> tuple[int, int, list[str]]: ...
def cancel_file(
    config: Config,
    mode: Mode,
    far_path: bytes,
    pick_far: Sequence[int],
    mic_path: bytes,
    pick_mic: Sequence[int],
    draft_path: bytes,
    out_name: bytes,
    container: int,
    before_writing: Callable[[], object],
    /,
) -> tuple[Stats, str, list[str]]: ...
def version() -> str: ...
