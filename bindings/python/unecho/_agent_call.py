"""What the adapters for voice agents share: one call's echo, cancelled beside an event loop."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from unecho._canceller import Canceller
from unecho._diagnosis import Diagnosis
from unecho._options import Options
from unecho._playout import LEAD_S, Format, Playout, Portion
from unecho._speech_gate import SpeechGate
from unecho._stats import Stats

SET_BY_ADAPTER = {"sample_rate", "far_sample_rate", "mic_channels", "far_channels", "queue_s"}
# A microphone that sends nothing for this long is switched off, and not just late.
MIC_AWAY_S = 1.0
LOOP_STALL_S = 0.25  # A timer that is later than this shows that the event loop was blocked.


class _Stream:
    """Cancels for one pair of formats. It lives on the worker thread."""

    def __init__(self, mic: Format, far: Format, options: Options) -> None:
        self.formats = (mic, far)
        self._canceller = Canceller(
            mic.sample_rate,
            far_sample_rate=far.sample_rate,
            mic_channels=mic.channels,
            far_channels=far.channels,
            queue_s=2 * LEAD_S,
            **options,
        )
        self._paused = False

    def process(self, portion: Portion, audio: bytes) -> tuple[bytes, Stats]:
        canceller = self._canceller
        if portion.cleared:
            canceller.clear_playback()
        if portion.paused != self._paused:
            self._paused = portion.paused
            (canceller.pause_playback if portion.paused else canceller.resume_playback)()
        if portion.audio:
            canceller.play(portion.audio)
        return canceller.capture(audio), canceller.stats()


class AgentCall:
    """Call it from the event loop alone. All signal processing is on a thread of its own."""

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
        # One thread keeps the blocks in order, even if a task that awaits one is cancelled.
        self._worker = ThreadPoolExecutor(1, thread_name_prefix="unecho")
        self._stream: _Stream | None = None
        self._playout = Playout(Format(24000, 1))  # Until the agent plays something else.
        self._mic_watch: asyncio.TimerHandle | None = None
        self._mic_away = True
        self._accounted_until: float | None = None
        self._block_s = 0.0

    def expect(self, audio_format: Format) -> None:
        """Names what will be played. A change restarts the canceller, so it should come early."""
        if audio_format != self._playout.format:
            paused = self._playout.paused
            self._playout = Playout(audio_format)
            self._playout.paused = paused

    def play(self, audio: bytes, audio_format: Format) -> None:
        """Takes audio as it goes to the player, at any pace."""
        self._pass_unheard_time()
        self.expect(audio_format)
        self._playout.add(audio, self._into_block_s())
        self.diagnosis.observe_playback()

    def clear(self) -> None:
        self._playout.clear()

    def pause(self, *, dropped_s: float = 0) -> None:
        """`dropped_s` is how much a running player discards when it pauses."""
        self._pass_unheard_time()
        if self._playout.playing and dropped_s:
            self._playout.skip(dropped_s)
        self._playout.paused = True

    def resume(self) -> None:
        self._pass_unheard_time()
        self._playout.resume(self._into_block_s())

    async def capture(self, audio: bytes, audio_format: Format) -> bytes:
        """Returns the block without its echo, or as it is if it cannot be processed."""
        if not audio:
            return audio
        loop = asyncio.get_running_loop()
        seconds = self._block_s = audio_format.seconds(len(audio))
        self._pass_unheard_time(but_s=seconds)
        self._watch_mic(loop)
        formats = (audio_format, self._playout.format)
        if self._stream is not None and self._stream.formats != formats:
            self._playout.hand_over_again()
        playing = self._playout.playing
        portion = self._playout.advance(seconds)
        try:
            out, self.stats = await loop.run_in_executor(
                self._worker, self._process, formats, portion, audio
            )
        except ValueError as error:
            self.diagnosis.warn("format", f"cannot cancel, and passes the microphone on: {error}")
            return audio
        self.diagnosis.observe(self.stats, seconds)
        self.gate.observe(
            seconds, playing=playing, speech_probability=self.stats.speech_probability
        )
        return out

    def _process(
        self, formats: tuple[Format, Format], portion: Portion, audio: bytes
    ) -> tuple[bytes, Stats]:
        if self._stream is None or self._stream.formats != formats:
            self._stream = _Stream(*formats, self._options)
        return self._stream.process(portion, audio)

    def _into_block_s(self) -> float:
        """Playback starts within a block. To ignore that would move the delay at each answer."""
        if self._mic_away or self._accounted_until is None:
            return 0
        return min(asyncio.get_running_loop().time() - self._accounted_until, self._block_s)

    def _watch_mic(self, loop: asyncio.AbstractEventLoop) -> None:
        due = loop.time() + MIC_AWAY_S

        def expire() -> None:
            if loop.time() - due > LOOP_STALL_S:
                self._watch_mic(loop)  # The microphone's audio is still waiting to be read.
            else:
                self._mic_away = True

        if self._mic_watch is not None:
            self._mic_watch.cancel()
        self._mic_watch = loop.call_at(due, expire)
        self._mic_away = False
        self._accounted_until = loop.time()

    def _pass_unheard_time(self, but_s: float = 0) -> None:
        """The player goes on without the microphone, so then the loop's clock counts instead."""
        if not self._mic_away:
            return
        now = asyncio.get_running_loop().time()
        if self._accounted_until is not None and not self._playout.paused:
            self._playout.skip(max(0, now - but_s - self._accounted_until))
        self._accounted_until = now
