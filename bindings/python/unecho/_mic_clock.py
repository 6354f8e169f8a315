"""Tells when a microphone's audio was recorded, from when it arrives."""

from __future__ import annotations

import collections

# Spans a few of a transport's bursts, and still follows a drifting clock or lost audio promptly.
WINDOW_S = 0.5


class MicClock:
    """Audio may arrive late but never early, so the block that was least late tells the time."""

    def __init__(self) -> None:
        self._received_s = 0.0
        self._arrivals: collections.deque[tuple[float, float]] = collections.deque()

    def receive(self, seconds: float, now: float) -> float:
        """Takes a block's length as it arrives, and returns where in the stream it begins."""
        position_s = self._received_s
        self._received_s += seconds
        origin = now - self._received_s
        while self._arrivals and self._arrivals[-1][1] >= origin:
            self._arrivals.pop()
        self._arrivals.append((now, origin))
        while self._arrivals[0][0] < now - WINDOW_S:
            self._arrivals.popleft()
        return position_s

    def time_of(self, position_s: float) -> float:
        """The earliest time at which this sample could have arrived."""
        return self._arrivals[0][1] + position_s
