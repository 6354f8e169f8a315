"""Gives a voice detector a second opinion on whether it hears the user or the agent's echo."""

from __future__ import annotations

import collections
import numbers

DEFAULT_THRESHOLD = 0.5
HOLD_S = 0.4  # Bridges the gaps between words, and the detector's own delay.
ECHO_LASTS_S = 1.5  # After playback: the longest delay, and a room's ring.


def as_threshold(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"threshold must be a speech probability, not {value!r}")
    if not 0 < float(value) < 1:
        raise ValueError(f"threshold must lie between 0 and 1, but is {value}")
    return float(value)


class SpeechGate:
    """`level` is the highest speech probability of late, or 1 while no echo can arrive."""

    def __init__(self) -> None:
        self.level = 1.0
        self._now_s = 0.0
        self._echo_until_s = 0.0
        self._recent: collections.deque[tuple[float, float]] = collections.deque()

    def observe(self, seconds: float, *, playing: bool, speech_probability: float) -> None:
        self._now_s += seconds
        if playing:
            self._echo_until_s = self._now_s + ECHO_LASTS_S
        self._recent.append((self._now_s, speech_probability))
        while self._recent[0][0] < self._now_s - HOLD_S:
            self._recent.popleft()
        echo_possible = self._now_s < self._echo_until_s
        self.level = max(value for _, value in self._recent) if echo_possible else 1.0
