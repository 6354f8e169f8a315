"""Turns keywords into a configuration. Types are checked here, and values by the library."""

import contextlib
import difflib
import enum
import functools
import numbers
from collections.abc import Callable, Iterator, Mapping
from typing import Literal, TypedDict, TypeVar

import numpy as np

from unecho import _native

C_INT_MAX = 2**31 - 1

SuppressionName = Literal["off", "normal", "strong"]
_Choice = TypeVar("_Choice", bound=enum.Enum)


class Options(TypedDict, total=False):
    """The keywords that `cancel`, `Canceller` and `cancel_files` share. None means the default.

    Attributes:
        method: How echo and voice are separated. All but "bilinear" are from Cheng et al.'s paper.
        paper: Run one of the paper's methods bare: no alignment, filter or suppressor.
        suppression: How firmly residual echo is turned down; "off" leaves it.
        noise_reduction: Also remove the background noise. Not with `paper`.
        low_latency: At most 10 ms of latency instead of 32, for more CPU. Only with the default
            method, and not with `frame_ms` or `hop_ms`.
        delay_ms: A known lag of the echo behind far, which replaces the search.
        tail_ms: Length of the room response that is modelled.
        frame_ms: STFT frame, which sets the latency.
        hop_ms: STFT hop.
        taps: L, the tail in hops, instead of `tail_ms`.
        order: P, the terms of the odd power series (the paper's methods).
        forgetting: α (AuxIVA and ILRMA).
        shape: β (AuxIVA).
        bases: B (ILRMA).
    """

    method: Literal["bilinear", "auxiva", "ilrma", "ngiva", "ssm"] | None
    paper: bool | None
    suppression: SuppressionName | None
    noise_reduction: bool | None
    low_latency: bool | None
    delay_ms: float | None
    tail_ms: float | None
    frame_ms: float | None
    hop_ms: float | None
    taps: int | None
    order: int | None
    forgetting: float | None
    shape: float | None
    bases: int | None


def as_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def as_integer(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if abs(int(value)) > C_INT_MAX:
        raise ValueError(f"{name} is out of range: {value}")
    return int(value)


def _as_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name} is out of range") from None


def as_choice(choices: type[_Choice], name: str, value: object) -> _Choice:
    if isinstance(value, str) and value in choices.__members__:
        return choices[value]
    error = ValueError if isinstance(value, str) else TypeError
    raise error(f"{name} must be one of {', '.join(map(repr, choices.__members__))}, not {value!r}")


_CONVERTERS: dict[str, Callable[[str, object], object]] = {
    "method": functools.partial(as_choice, _native.Method),
    "paper": as_flag,
    "suppression": functools.partial(as_choice, _native.Suppression),
    "noise_reduction": as_flag,
    "low_latency": as_flag,
    "delay_ms": _as_number,
    "tail_ms": _as_number,
    "frame_ms": _as_number,
    "hop_ms": _as_number,
    "taps": as_integer,
    "order": as_integer,
    "forgetting": _as_number,
    "shape": _as_number,
    "bases": as_integer,
}


def make_config(
    options: Mapping[str, object],
    *,
    sample_rate: int,
    far_sample_rate: int | None = None,
    mic_channels: int = 1,
    far_channels: int = 1,
    queue_s: float | None = None,
) -> _native.Config:
    config = _native.Config()
    config.sample_rate = as_integer("sample_rate", sample_rate)
    if far_sample_rate is not None:
        config.far_sample_rate = as_integer("far_sample_rate", far_sample_rate)
    config.mic_channels = as_integer("mic_channels", mic_channels)
    config.far_channels = as_integer("far_channels", far_channels)
    if queue_s is not None:
        config.queue_s = _as_number("queue_s", queue_s)
    for name, value in options.items():
        if name not in _CONVERTERS:
            similar = difflib.get_close_matches(name, _CONVERTERS, n=1)
            hint = f"did you mean {similar[0]!r}?" if similar else "see help(unecho.Options)"
            raise TypeError(f"unknown option {name!r}; {hint}")
        if value is not None:
            setattr(config, name, _CONVERTERS[name](name, value))
    return config


def make_mode(offline: bool) -> _native.Mode:
    return _native.Mode.offline if as_flag("offline", offline) else _native.Mode.causal


@contextlib.contextmanager
def python_names_in_errors() -> Iterator[None]:
    """Makes the library's complaints about a configuration name our keywords."""
    try:
        yield
    except ValueError as error:
        raise ValueError(str(error).replace("sample_rate_hz", "sample_rate")) from None
