"""Keeps a LiveKit agent from hearing itself. It needs the extra unecho[livekit].

session = AgentSession(..., aec_warmup_duration=None)
echo = unecho.livekit.EchoCanceller(session)
"""

from __future__ import annotations

import asyncio
import dataclasses
import logging
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from unecho._agent_call import AgentCall
from unecho._extras import needs_extra
from unecho._options import Options
from unecho._playout import Format
from unecho._speech_gate import DEFAULT_THRESHOLD, as_threshold
from unecho._stats import Stats

with needs_extra("livekit"):
    from livekit import rtc
    from livekit.agents import AgentSession, utils
    from livekit.agents.vad import VAD, VADEventType, VADStream
    from livekit.agents.voice import io

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["EchoCanceller", "gate"]

# A room's output discards what its audio source holds when it pauses, and resumes after that.
ROOM_LABEL = "RoomIO"
ROOM_QUEUE_S = 0.2
GATE_LEVEL = "unecho.gate_level"  # In a frame's userdata.


class EchoCanceller:
    """Removes the agent's voice from the user's audio, for as long as the session lasts.

    Make it before `session.start`, so that it also gets the greeting.

    Args:
        session: Its audio input and output are wrapped, once it has them.
        **options: See `unecho.Options`.
    """

    def __init__(
        self,
        session: AgentSession[Any],
        **options: Unpack[Options],
    ) -> None:
        self._call = AgentCall(
            options=options,
            log=logging.getLogger("unecho").warning,
            no_playback_cause="make the EchoCanceller before session.start(), and let the agent "
            "speak through session.output.audio",
        )
        self._session = session
        # `start` connects the room, and may begin the greeting before it returns. These events
        # come in between, and again after the application has replaced the input or the output.
        session.on("speech_created", lambda _: self._wrap())
        session.on("agent_state_changed", lambda event: self._follow(event.new_state))
        self._follow(session.agent_state)

    def stats(self) -> Stats:
        """What the canceller had found at the latest block of the user's audio."""
        return self._call.stats

    def _follow(self, state: str) -> None:
        self._wrap()
        if state == "speaking":
            self._call.diagnosis.expect_playback()

    def _wrap(self) -> None:
        source, sink = self._session.input.audio, self._session.output.audio
        if source is not None and not any(isinstance(x, _EchoInput) for x in _sources(source)):
            # The room has no public way to ask for this.
            if any(getattr(x, "_apm", None) is not None for x in _sources(source)):
                self._call.diagnosis.warn(
                    "gain",
                    "cannot cancel well behind the room's gain control: start the session with "
                    "AudioInputOptions(auto_gain_control=False)",
                )
            self._session.input.audio = _EchoInput(self._call, source)
        if sink is not None and not any(isinstance(x, _EchoOutput) for x in _sinks(sink)):
            self._session.output.audio = _EchoOutput(self._call, sink)


def gate(vad: VAD, threshold: float = DEFAULT_THRESHOLD) -> VAD:
    """Wraps a detector. While the agent talks, `speech_probability` must agree with it.

    It changes nothing in a session without an `EchoCanceller`.
    """
    return _GatedVad(vad, as_threshold(threshold))


class _GatedVad(VAD):
    def __init__(self, vad: VAD, threshold: float) -> None:
        super().__init__(capabilities=vad.capabilities)
        self._detector = vad
        self._threshold = threshold

    @property
    def min_silence_duration(self) -> float | None:
        """LiveKit's turn detector checks this."""
        return getattr(self._detector, "min_silence_duration", None)

    def stream(self) -> VADStream:
        return _GatedStream(self, self._detector.stream(), self._threshold)


class _GatedStream(VADStream):
    """Holds back the start of speech until the canceller agrees, and drops it if it never does."""

    def __init__(self, vad: VAD, stream: VADStream, threshold: float) -> None:
        super().__init__(vad)
        self._stream = stream
        self._threshold = threshold
        self._open = True

    async def _forward_audio(self) -> None:
        async for frame in self._input_ch:
            if isinstance(frame, rtc.AudioFrame):
                self._open = frame.userdata.get(GATE_LEVEL, 1) >= self._threshold
                self._stream.push_frame(frame)
            else:
                self._stream.flush()
        self._stream.end_input()

    async def _main_task(self) -> None:
        forwarding = asyncio.create_task(self._forward_audio())
        start, speaking = None, False
        try:
            async for event in self._stream:
                if event.type == VADEventType.START_OF_SPEECH:
                    start, speaking = event, False
                if start is not None and self._open:
                    self._event_ch.send_nowait(start)
                    start, speaking = None, True
                if event.type == VADEventType.END_OF_SPEECH:
                    if speaking:
                        self._event_ch.send_nowait(event)
                    start, speaking = None, False
                elif event.type == VADEventType.INFERENCE_DONE:
                    if not speaking and not self._open:
                        event = dataclasses.replace(
                            event, speaking=False, speech_duration=0, raw_accumulated_speech=0
                        )
                    self._event_ch.send_nowait(event)
        finally:
            await utils.aio.cancel_and_wait(forwarding)
            await self._stream.aclose()


def _sources(source: io.AudioInput | None) -> Iterator[io.AudioInput]:
    while source is not None:
        yield source
        source = source.source


def _sinks(sink: io.AudioOutput | None) -> Iterator[io.AudioOutput]:
    while sink is not None:
        yield sink
        sink = sink.next_in_chain


class _EchoInput(io.AudioInput):
    def __init__(self, call: AgentCall, source: io.AudioInput) -> None:
        super().__init__(label="unecho", source=source)
        self._call = call

    async def __anext__(self) -> rtc.AudioFrame:
        frame = await super().__anext__()
        audio_format = Format(frame.sample_rate, frame.num_channels)
        clean = rtc.AudioFrame(
            await self._call.capture(frame.data.tobytes(), audio_format),
            frame.sample_rate,
            frame.num_channels,
            frame.samples_per_channel,
        )
        clean.userdata.update(frame.userdata)
        clean.userdata[GATE_LEVEL] = self._call.gate.level
        return clean


class _EchoOutput(io.AudioOutput):
    def __init__(self, call: AgentCall, sink: io.AudioOutput) -> None:
        super().__init__(
            label="unecho", capabilities=io.AudioOutputCapabilities(pause=True), next_in_chain=sink
        )
        self._call = call
        if sink.sample_rate is not None:
            call.expect(Format(sink.sample_rate, 1))

    @property
    def _sink(self) -> io.AudioOutput:
        assert self.next_in_chain is not None
        return self.next_in_chain

    @property
    def sample_rate(self) -> int | None:
        return self._sink.sample_rate

    async def capture_frame(self, frame: rtc.AudioFrame) -> None:
        await super().capture_frame(frame)
        await self._sink.capture_frame(frame)  # A room waits here until somebody listens.
        self._call.play(frame.data.tobytes(), Format(frame.sample_rate, frame.num_channels))

    def flush(self) -> None:
        super().flush()
        self._sink.flush()

    def clear_buffer(self) -> None:
        self._sink.clear_buffer()
        self._call.clear()

    def pause(self) -> None:
        super().pause()
        if self.can_pause:
            in_room = any(sink.label == ROOM_LABEL for sink in _sinks(self))
            self._call.pause(dropped_s=ROOM_QUEUE_S if in_room else 0)

    def resume(self) -> None:
        super().resume()
        self._call.resume()
