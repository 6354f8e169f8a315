"""What the adapters for voice agents share: one call's echo, cancelled on an event loop."""

from __future__ import annotations

import asyncio
import contextlib
from collections.abc import Awaitable, Callable

import numpy as np

from unecho._canceller import Canceller, QueueFullError
from unecho._diagnosis import Diagnosis
from unecho._mic_clock import MicClock
from unecho._options import Options
from unecho._playout import LEAD_S, Format, Playout
from unecho._speech_gate import ECHO_LASTS_S, SpeechGate

SET_BY_ADAPTER = {"sample_rate", "far_sample_rate", "mic_channels", "far_channels", "queue_s"}
# A microphone whose time jumps by more has lost or gained audio. The canceller follows less itself.
JUMP_S = 0.3
BURST_WAIT_S = 0.04  # The blocks of one burst follow each other sooner than this.
MOST_BURST_WAITS = 10


class AgentCall:
    """Call it from the event loop alone. A block costs less to cancel than to hand to a thread."""

    def __init__(
        self,
        *,
        options: Options,
        log: Callable[[str], object],
        no_playback_cause: str,
    ) -> None:
        if taken := SET_BY_ADAPTER.intersection(options):
            raise TypeError(f"{min(taken)} is not an option: the adapter follows the framework")
        # A wrong option raises here, and not in the middle of a call.
        self.stats = Canceller(**options).stats()
        self.diagnosis = Diagnosis(log, no_playback_cause)
        self.gate = SpeechGate()
        self._options = options
        self._canceller: Canceller | None = None
        self._formats: tuple[Format, Format] | None = None  # The canceller's: mic, far.
        self._playout = Playout(Format(24000, 1))  # Until the agent plays something else.
        self._clock = MicClock()
        self._heard = False

    def expect(self, audio_format: Format) -> None:
        """Names what will be played. A change restarts the canceller, so it should come early."""
        self._playout.expect(audio_format)

    def play(self, audio: bytes, audio_format: Format) -> None:
        """Takes audio as it goes to the player, at any pace."""
        self.expect(audio_format)
        self._playout.add(audio, _now())
        self.diagnosis.observe_playback()

    def clear(self) -> None:
        self._playout.clear(_now())

    def pause(self, *, dropped_s: float = 0) -> None:
        """`dropped_s` is how much a running player discards when it pauses."""
        self._playout.pause(_now(), dropped_s)

    def resume(self) -> None:
        self._playout.resume(_now())

    def close(self) -> None:
        """Frees the canceller. A later `capture` starts afresh."""
        self._canceller = None

    def receive(self, seconds: float) -> float:
        """Notes a block of the microphone as it arrives, and returns its `position_s`."""
        return self._clock.receive(seconds, _now())

    async def capture(
        self,
        audio: bytes,
        audio_format: Format,
        position_s: float | None = None,
        wait: Callable[[float], Awaitable[object]] = asyncio.sleep,
    ) -> bytes:
        """Returns the block without its echo, or as it is if it cannot be processed.

        Without `position_s`, the block arrives now. While `wait` passes some seconds, `receive`
        should learn of the blocks that follow.
        """
        if not audio:
            return audio
        if position_s is None:
            position_s = self.receive(audio_format.seconds(len(audio)))
        if self._jumps_at(position_s):
            await self._wait_for_burst(wait)
            if self._jumps_at(position_s):
                self._jump_to(self._clock.time_of(position_s), audio_format)
        self._heard = True
        return self._cancel(audio, audio_format, self._clock.time_of(position_s))

    def _jumps_at(self, position_s: float) -> bool:
        start = self._playout.start if self._heard else None
        return start is None or abs(self._clock.time_of(position_s) - start) > JUMP_S

    async def _wait_for_burst(self, wait: Callable[[float], Awaitable[object]]) -> None:
        """A transport that has held audio back delivers it at once. Only its end tells its age."""
        for _ in range(MOST_BURST_WAITS):
            before = self._clock.time_of(0)
            await wait(BURST_WAIT_S)
            if before - self._clock.time_of(0) < BURST_WAIT_S:
                return

    def _jump_to(self, start: float, audio_format: Format) -> None:
        """The microphone will hear the echo of what was played just before, so that is not lost."""
        playout = self._playout
        unheard_s = 0 if playout.start is None else min(max(0, start - playout.start), ECHO_LASTS_S)
        playout.seek(start - unheard_s)
        if playout.playing and (silence := bytes(audio_format.size(unheard_s))):
            self._cancel(silence, audio_format, start - unheard_s)

    def _cancel(self, audio: bytes, audio_format: Format, start: float) -> bytes:
        seconds = audio_format.seconds(len(audio))
        formats = (audio_format, self._playout.format)
        if self._canceller is None or self._formats != formats:
            self._canceller, self._formats = None, formats
            self._playout.hand_over_again()
        playing = self._playout.playing
        portion = self._playout.advance(start, seconds)
        try:
            canceller = self._canceller = self._canceller or self._make_canceller(*formats)
            if portion.cleared:
                canceller.clear_playback()
            if portion.audio:
                with contextlib.suppress(QueueFullError):  # It counts in `overruns`.
                    canceller.play(portion.audio)
            out = canceller.capture(audio)
        except ValueError as error:
            self.diagnosis.warn("format", f"cannot cancel, and passes the microphone on: {error}")
            return audio
        self.stats = canceller.stats()
        self.diagnosis.observe(self.stats, seconds)
        self.gate.observe(self.stats, seconds, playing=playing)
        if len(out) < len(audio):  # The frames keep their format, so each channel gets the beam.
            return np.frombuffer(out, np.int16).repeat(audio_format.channels).tobytes()
        return out

    def _make_canceller(self, mic: Format, far: Format) -> Canceller:
        return Canceller(
            mic.sample_rate,
            far_sample_rate=far.sample_rate,
            mic_channels=mic.channels,
            far_channels=far.channels,
            queue_s=2 * LEAD_S,
            **self._options,
        )


def _now() -> float:
    return asyncio.get_running_loop().time()
