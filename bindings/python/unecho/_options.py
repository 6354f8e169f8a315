"""Turns keywords into a configuration. Types are checked here, and values by the library."""

import contextlib
import difflib
import numbers
from collections.abc import Iterator, Mapping

import numpy as np

from unecho import _native
from unecho._fields import Options as Options

C_INT_MAX = 2**31 - 1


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


def encode(name: str, value: object) -> float:
    """The number that stands for `value` in the library's table of options."""
    kind, choices = _native.describe_option(name)
    if not choices:
        return {"switch": as_flag, "whole": as_integer, "real": _as_number}[kind](name, value)
    if isinstance(value, str) and value in choices:
        return choices.index(value)
    error = ValueError if isinstance(value, str) else TypeError
    raise error(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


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
    config.set("sample_rate_hz", as_integer("sample_rate", sample_rate))
    if far_sample_rate is not None:
        config.set("far_sample_rate_hz", as_integer("far_sample_rate", far_sample_rate))
    config.set("mic_channels", as_integer("mic_channels", mic_channels))
    config.set("far_channels", as_integer("far_channels", far_channels))
    for name in options:
        if name not in Options.__optional_keys__:
            similar = difflib.get_close_matches(name, Options.__optional_keys__, n=1)
            hint = f"did you mean {similar[0]!r}?" if similar else "see help(unecho.Options)"
            raise TypeError(f"unknown option {name!r}; {hint}")
    for name, value in {**options, "queue_s": queue_s}.items():
        if value is not None:
            config.set(name, encode(name, value))
    return config


def choose_mode(offline: bool | None, config: _native.Config) -> _native.Mode:
    if offline is None:
        return _native.mode_for_whole_tracks(config)
    return _native.Mode.offline if as_flag("offline", offline) else _native.Mode.causal


@contextlib.contextmanager
def python_names_in_errors() -> Iterator[None]:
    """Makes the library's complaints about a configuration name our keywords."""
    try:
        yield
    except ValueError as error:
        raise ValueError(str(error).replace("sample_rate_hz", "sample_rate")) from None
