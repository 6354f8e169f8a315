"""Gives a voice detector a second opinion on whether it hears the user or the agent's echo."""

from __future__ import annotations

import collections
import math
import numbers

from unecho._stats import Stats

DEFAULT_THRESHOLD = 0.5
HOLD_S = 0.4  # Bridges the gaps between words, and the detector's own delay.
ECHO_LASTS_S = 1.5  # After playback: the longest delay, and a room's ring.
LEAK_S = 0.65  # A caller's own canceller lets the agent through for less, and a user talks longer.
STEADY_S = 1.5  # Echo is steady if it was cancelled for most of about this much playback.


def as_threshold(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"threshold must be a speech probability, not {value!r}")
    if not 0 < float(value) < 1:
        raise ValueError(f"threshold must lie between 0 and 1, but is {value}")
    return float(value)


class SpeechGate:
    """`level` is the highest speech probability of late, or 1 while no echo can arrive.

    A brief echo on a line that has no steady one is over before it can be learnt, and may pass for
    a voice. On such a line, a probability counts during playback only if it lasts for `LEAK_S`.
    """

    def __init__(self) -> None:
        self._now_s = 0.0
        self._echo_until_s = 0.0
        self._cancelled_share = 0.0
        self._must_last_s = 0.0
        self._recent: collections.deque[tuple[float, float, float]] = collections.deque()

    def observe(self, stats: Stats, seconds: float, *, playing: bool) -> None:
        self._now_s += seconds
        if playing:
            self._echo_until_s = self._now_s + ECHO_LASTS_S
            step = -math.expm1(-seconds / STEADY_S)
            self._cancelled_share += step * (stats.cancelling - self._cancelled_share)
        self._must_last_s = LEAK_S if playing and self._cancelled_share < 0.5 else 0
        self._recent.append((stats.speech_probability, seconds, self._now_s))
        while self._recent[0][2] < self._now_s - HOLD_S - self._must_last_s:
            self._recent.popleft()

    @property
    def level(self) -> float:
        if self._now_s >= self._echo_until_s:
            return 1.0
        lasted_s = 0.0
        for probability, seconds, _ in sorted(self._recent, reverse=True):
            lasted_s += seconds
            if lasted_s > self._must_last_s:
                return probability
        return 0.0
