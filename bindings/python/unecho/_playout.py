"""Follows the queue of an agent's player, and doles it out to a canceller."""

from __future__ import annotations

import math
from typing import NamedTuple

# The canceller holds this much ahead, and searches it when it has lost the echo.
LEAD_S = 4.0
# Resampling a whole answer at once would hold up the microphone, so it goes in portions.
PORTION_S = 0.2
LEAST_PACE = 4  # Times real time, however long the microphone's blocks are.
JITTER_S = 0.005  # Audio that is later than this leaves a gap. The clock is no more exact.
MOST_BEHIND_S = 30.0  # A microphone that lags further is switched off, and not just late.


class Format(NamedTuple):
    """Of interleaved 16-bit PCM."""

    sample_rate: int
    channels: int

    @property
    def frame_bytes(self) -> int:
        return 2 * self.channels

    def seconds(self, size: int) -> float:
        return size / self.frame_bytes / self.sample_rate

    def size(self, seconds: float) -> int:
        return round(seconds * self.sample_rate) * self.frame_bytes


class Portion(NamedTuple):
    """What a canceller must be told before the next block of the microphone, in this order."""

    cleared: bool
    audio: bytes


class Playout:
    """What a player plays from `start` on, if it plays all that it is given as soon as it can.

    `start` is the time of the microphone's next sample, so it lies in the past. All times are the
    event loop's. An answer may have any length.
    """

    def __init__(self, audio_format: Format) -> None:
        self.format = audio_format
        self.start: float | None = None
        self._queue = bytearray()
        self._held: bytearray | None = None  # What waits for the end of a pause.
        self._handed = 0  # Bytes at the queue's start that the canceller has.
        self._cleared = False
        self._rounded_s = 0.0
        self._dry_s = math.inf  # How far the microphone has passed the queue's end.

    def expect(self, audio_format: Format) -> None:
        if audio_format != self.format:
            self.format = audio_format
            self._queue.clear()
            if self._held:
                self._held.clear()
            self.hand_over_again()

    def add(self, audio: bytes, now: float) -> None:
        if self._held is not None:
            self._held += audio
            return
        gap = self._place_of(now) - len(self._queue)
        if self._dry_s + self.format.seconds(gap) > JITTER_S:
            if not self._queue:
                self.hand_over_again()  # Or the canceller would guess whether there was a gap.
            self._queue += bytes(gap)
        self._dry_s = 0
        self._queue += audio

    def clear(self, now: float) -> None:
        self._cut(now)
        if self._held:
            self._held.clear()

    def pause(self, now: float, dropped_s: float) -> None:
        if self._held is None:
            self._held = self._cut(now)[self.format.size(dropped_s) :]

    def resume(self, now: float) -> None:
        held, self._held = self._held, None
        if held:
            self.add(bytes(held), now)

    def seek(self, start: float) -> None:
        """Moves `start` through the audio, either way, while the canceller's time stands still."""
        if self.start is not None and self._queue:
            size = self.format.size(start - self.start)
            self._queue[: max(size, 0)] = bytes(max(-size, 0))
            self.hand_over_again()
        self.start = start

    def hand_over_again(self) -> None:
        """Makes the canceller start afresh from `start`."""
        self._handed = 0
        self._cleared = True

    def advance(self, start: float, seconds: float) -> Portion:
        """Moves on by a block of the microphone. `start` is its time, as now known."""
        most = self.format.size(max(PORTION_S, LEAST_PACE * seconds))
        end = min(self._handed + most, self.format.size(LEAD_S + seconds))
        portion = Portion(self._cleared, bytes(self._queue[self._handed : end]))
        played = self.format.size(seconds + self._rounded_s)
        self._rounded_s += seconds - self.format.seconds(played)
        self._dry_s += self.format.seconds(max(0, played - len(self._queue)))
        del self._queue[:played]
        self._handed = max(0, self._handed + len(portion.audio) - played)
        self._cleared = False
        self.start = start + seconds
        return portion

    @property
    def playing(self) -> bool:
        return bool(self._queue)

    def _place_of(self, now: float) -> int:
        if self.start is None:
            self.start = now
        if self.start < now - MOST_BEHIND_S:
            self.seek(now - MOST_BEHIND_S)
        return self.format.size(max(0, now - self.start))

    def _cut(self, now: float) -> bytearray:
        """Takes back what has not been played by now."""
        place = self._place_of(now)
        rest = self._queue[place:]
        del self._queue[place:]
        if self._handed > place:
            self.hand_over_again()
        return rest
