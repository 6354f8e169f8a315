import enum
from collections.abc import Callable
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

class Stats:
    delay_ms: float | None
    drift_ppm: float
    echo_reduction_db: float
    echo_present: bool
    echo_found: bool
    non_finite_samples: int
    overruns: int
    underruns: int

class Canceller:
    def __init__(self, config: Config, /) -> None: ...
    def process(self, far: _Samples, mic: _Samples, out: _Samples, /) -> int: ...
    def play(self, far: _Samples, /) -> None: ...
    def capture(self, mic: _Samples, out: _Samples, /) -> int: ...
    def stats(self) -> Stats: ...
    def latency_samples(self) -> int: ...
    def reset(self) -> None: ...

def cancel_arrays(
    config: Config, far: _Samples, mic: _Samples, out: _Samples, mode: Mode, /
) -> Stats: ...
def cancel_streams(
    config: Config,
    read_far: Callable[[int, int], _Samples],
    read_mic: Callable[[int, int], _Samples],
    write_out: Callable[[bytes], object],
    mode: Mode,
    /,
) -> Stats: ...
def version() -> str: ...
