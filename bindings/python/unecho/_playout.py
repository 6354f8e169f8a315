"""Follows the queue of an agent's player, and doles it out to a canceller."""

from __future__ import annotations

import dataclasses

# The canceller holds this much ahead, and searches it when it has lost the echo.
LEAD_S = 4.0
# Resampling a whole answer at once would hold up the microphone, so it goes in portions.
PORTION_S = 0.2
JITTER_S = 0.25  # A player whose queue is empty for longer has stopped.
LEAST_PACE = 4  # Times real time, however long the microphone's blocks are.


@dataclasses.dataclass(frozen=True)
class Format:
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


@dataclasses.dataclass(frozen=True)
class Portion:
    """What a canceller must be told before the next block of the microphone, in this order."""

    cleared: bool
    paused: bool
    audio: bytes


class Playout:
    """What the player was given and has not played yet. An answer may have any length."""

    def __init__(self, audio_format: Format) -> None:
        self.format = audio_format
        self.paused = False
        self._queue = bytearray()
        self._handed = 0  # Bytes at the queue's start that the canceller has.
        self._cleared = False
        self._empty_s = JITTER_S

    def add(self, audio: bytes, into_block_s: float = 0) -> None:
        """`into_block_s` is how much of the microphone's next block has already passed."""
        if self._empty_s >= JITTER_S and not self.paused:
            self._queue += bytes(self.format.size(into_block_s))
        self._queue += audio
        self._empty_s = 0

    def resume(self, into_block_s: float) -> None:
        if self.paused and self._queue:
            self._queue[:0] = bytes(self.format.size(into_block_s))
            self.hand_over_again()
        self.paused = False

    def clear(self) -> None:
        self._queue.clear()
        self._empty_s = JITTER_S
        self.hand_over_again()

    def hand_over_again(self) -> None:
        """Makes the canceller start afresh from what is played now."""
        self._handed = 0
        self._cleared = True

    def skip(self, seconds: float) -> None:
        """Drops audio that left the queue while the canceller's time stood still."""
        del self._queue[: self.format.size(seconds)]
        self.hand_over_again()

    def advance(self, seconds: float) -> Portion:
        """Moves on by a block of the microphone."""
        most = self.format.size(max(PORTION_S, LEAST_PACE * seconds))
        end = min(self._handed + most, self.format.size(LEAD_S + seconds))
        portion = Portion(self._cleared, self.paused, bytes(self._queue[self._handed : end]))
        played = 0 if self.paused else self.format.size(seconds)
        self._empty_s = 0 if self._queue else self._empty_s + seconds
        del self._queue[:played]
        self._handed = max(0, self._handed + len(portion.audio) - played)
        self._cleared = False
        return portion

    @property
    def playing(self) -> bool:
        return bool(self._queue) and not self.paused
