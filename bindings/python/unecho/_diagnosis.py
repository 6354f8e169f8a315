"""Tells an agent's developer, once for each cause, why echo is not being cancelled."""

from __future__ import annotations

from collections.abc import Callable

from unecho._stats import Stats

PLAYBACK_DUE_S = 2.0  # From when the framework says that the agent speaks.
VERDICT_S = 6.0  # Of echo: several times what it takes to learn a room.
LEAST_CANCELLED_SHARE = 0.3


class Diagnosis:
    """Counts time by the microphone."""

    def __init__(self, log: Callable[[str], object], no_playback_cause: str) -> None:
        self._log = log
        self._no_playback_cause = no_playback_cause
        self._warned: set[str] = set()
        self._played = False
        self._waited_s: float | None = None
        self._echo_s = self._cancelled_s = self._clipped_s = 0.0

    def warn(self, topic: str, message: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            self._log(f"unecho {message}")

    def expect_playback(self) -> None:
        if self._waited_s is None:
            self._waited_s = 0.0

    def observe_playback(self) -> None:
        self._played = True

    def observe(self, stats: Stats, seconds: float) -> None:
        if self._waited_s is not None and not self._played:
            self._waited_s += seconds
            if self._waited_s > PLAYBACK_DUE_S:
                self.warn("playback", f"gets none of the agent's audio: {self._no_playback_cause}")
        if not (stats.echo_present and stats.far_audible) or stats.mic_muted:
            return
        self._echo_s += seconds
        self._cancelled_s += seconds * stats.cancelling
        self._clipped_s += seconds * stats.mic_clipping
        if self._echo_s >= VERDICT_S:
            if self._cancelled_s < LEAST_CANCELLED_SHARE * self._echo_s:
                self.warn("echo", f"hears echo but cannot cancel it: {self._cause(stats)}")
            elif self._clipped_s > self._echo_s / 2:
                self.warn("echo", f"cannot cancel all echo: {self._cause(stats)}")
            self._echo_s = self._cancelled_s = self._clipped_s = 0.0

    def _cause(self, stats: Stats) -> str:
        if self._clipped_s > self._echo_s / 10:
            return "the microphone clips. Lower its gain or the loudspeaker's volume"
        if stats.second_echo:
            return "a second loudspeaker plays the agent, at a delay of its own"
        return (
            "the echo keeps changing. Look for gain control, a noise filter or another echo "
            "canceller before unecho, and for audio that is dropped on its way"
        )
