"""Keeps a LiveKit agent from hearing itself. It needs the extra unecho[livekit].

session = AgentSession(..., aec_warmup_duration=None)
echo = unecho.livekit.EchoCanceller(session)
"""

from __future__ import annotations

import asyncio
import collections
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
    from livekit.agents import AgentSession, cli, utils
    from livekit.agents.vad import VAD, VADEventType, VADStream
    from livekit.agents.voice import io

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["EchoCanceller", "gate"]

# A room's output discards what its audio source holds when it pauses, and resumes after that.
ROOM_LABEL = "RoomIO"
ROOM_QUEUE_S = 0.2
CONSOLE_LABEL = "Console"
TCP_CONSOLE_LABEL = "TCP Console"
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
        session.on("close", lambda _: self._call.close())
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
            for each in _sources(source):
                self._check(each)
            self._session.input.audio = _EchoInput(self._call, source)
        if sink is not None and not any(isinstance(x, _EchoOutput) for x in _sinks(sink)):
            self._session.output.audio = _EchoOutput(self._call, sink)

    def _check(self, source: io.AudioInput) -> None:
        """Looks for WebRTC's processing, which runs first. LiveKit has no public way to ask."""
        warn, console = self._call.diagnosis.warn, cli.AgentsConsole.get_instance()
        if getattr(source, "_apm", None) is not None:
            warn(
                "gain",
                "cannot cancel well behind the room's gain control: start the session with "
                "AudioInputOptions(auto_gain_control=False)",
            )
        elif source.label == CONSOLE_LABEL and hasattr(console, "_apm"):
            console._apm = rtc.AudioProcessingModule()  # This console has no option for it.
            warn("console", "has turned off the console's own echo canceller, to take its place")
        elif source.label == TCP_CONSOLE_LABEL:
            warn(
                "console",
                "gets only what the console's own echo canceller leaves, unless it was started as "
                "`lk agent console --no-aec`",
            )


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
        self._frames: collections.deque[tuple[rtc.AudioFrame, float]] = collections.deque()
        self._reading: asyncio.Task[None] | None = None

    async def __anext__(self) -> rtc.AudioFrame:
        if not self._frames:
            reading, self._reading = self._reading, None
            await (reading or self._read())
        frame, position_s = self._frames.popleft()
        audio, audio_format = frame.data.tobytes(), Format(frame.sample_rate, frame.num_channels)
        clean = rtc.AudioFrame(
            await self._call.capture(audio, audio_format, position_s, self._read_ahead),
            frame.sample_rate,
            frame.num_channels,
            frame.samples_per_channel,
        )
        clean.userdata.update(frame.userdata)
        clean.userdata[GATE_LEVEL] = self._call.gate.level
        return clean

    async def _read(self) -> None:
        frame = await super().__anext__()
        self._frames.append((frame, self._call.receive(frame.duration)))
        self._reading = None

    async def _read_ahead(self, seconds: float) -> None:
        """The last read is left running, since not every source survives being cancelled."""
        loop = asyncio.get_running_loop()
        end = loop.time() + seconds
        while loop.time() < end:
            self._reading = self._reading or asyncio.create_task(self._read())
            await asyncio.wait([self._reading], timeout=end - loop.time())
            if self._reading is not None:  # It still waits, or the source has ended.
                return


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
