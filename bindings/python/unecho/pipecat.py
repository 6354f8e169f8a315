"""Keeps a Pipecat agent from hearing itself. It needs the extra unecho[pipecat].

echo = unecho.pipecat.EchoCanceller()
Pipeline([transport.input(), echo.input(), ..., transport.output(), echo.output()])
"""

from __future__ import annotations

import asyncio
import math
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from unecho._agent_call import AgentCall
from unecho._extras import needs_extra
from unecho._options import Options
from unecho._playout import Format
from unecho._speech_gate import DEFAULT_THRESHOLD, SpeechGate, as_threshold
from unecho._stats import Stats

with needs_extra("pipecat"):
    from loguru import logger
    from pipecat.audio.resamplers.base_audio_resampler import BaseAudioResampler
    from pipecat.audio.vad.vad_analyzer import VADAnalyzer, VADParams, VADState
    from pipecat.frames.frames import (
        BotStartedSpeakingFrame,
        BotStoppedSpeakingFrame,
        Frame,
        InputAudioRawFrame,
        InterruptionFrame,
        OutputAudioRawFrame,
        StartFrame,
    )
    from pipecat.processors.frame_processor import FrameCallback, FrameDirection, FrameProcessor
    from pipecat.transports.base_output import BaseOutputTransport

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["EchoCanceller"]

USER_LEFT_S = 1.0  # A user who sends nothing for this long gives way to another.
BURSTY_RESAMPLER = "SOXRStreamAudioResampler"
RESAMPLER_REACH_S = 0.01  # Beyond this, less than -80 dB of soxr's filter is left.


class EchoCanceller:
    """Removes the agent's voice from the user's audio. Make one for each pipeline.

    Args:
        destination: The transport's destination that the user hears, if not the default one.
        **options: See `unecho.Options`.
    """

    def __init__(
        self,
        *,
        destination: str | None = None,
        **options: Unpack[Options],
    ) -> None:
        self._call = AgentCall(
            options=options,
            log=logger.warning,
            no_playback_cause="put output() right after transport.output() in the pipeline, and "
            "name the destination if the agent speaks to one",
        )
        self._input = _EchoInput(self._call)
        self._output = _EchoOutput(self._call, self._input, destination)

    def input(self) -> FrameProcessor:
        """The processor that goes right after `transport.input()`."""
        return self._input

    def output(self) -> FrameProcessor:
        """The processor that goes right after `transport.output()`."""
        return self._output

    def gate(self, analyzer: VADAnalyzer, threshold: float = DEFAULT_THRESHOLD) -> VADAnalyzer:
        """Wraps a detector. While the agent talks, `speech_probability` must agree with it."""
        return _GatedAnalyzer(analyzer, self._call.gate, as_threshold(threshold))

    def stats(self) -> Stats:
        """What the canceller had found at the latest block of the user's audio."""
        return self._call.stats


class _GatedAnalyzer(VADAnalyzer):
    """Holds back the start of speech until the canceller agrees, and drops it if it never does."""

    def __init__(self, analyzer: VADAnalyzer, gate: SpeechGate, threshold: float) -> None:
        super().__init__(params=analyzer.params)
        self._analyzer = analyzer
        self._gate = gate
        self._threshold = threshold
        self._speaking = False

    def set_sample_rate(self, sample_rate: int) -> None:
        self._analyzer.set_sample_rate(sample_rate)
        super().set_sample_rate(self._analyzer.sample_rate)

    def set_params(self, params: VADParams) -> None:
        self._analyzer.set_params(params)
        super().set_params(params)

    def num_frames_required(self) -> int:
        return self._analyzer.num_frames_required()

    def voice_confidence(self, buffer: bytes) -> float:
        return self._analyzer.voice_confidence(buffer)

    async def analyze_audio(self, buffer: bytes) -> VADState:
        state = await self._analyzer.analyze_audio(buffer)
        self._speaking = state in (VADState.SPEAKING, VADState.STOPPING) and (
            self._speaking or self._gate.level >= self._threshold
        )
        return state if self._speaking else VADState.QUIET

    async def cleanup(self) -> None:
        await self._analyzer.cleanup()  # type: ignore[no-untyped-call]
        await super().cleanup()  # type: ignore[no-untyped-call]


class _EchoInput(FrameProcessor):
    def __init__(self, call: AgentCall) -> None:
        super().__init__()
        self._call = call
        self._source: object = None
        self._heard_at: float | None = None
        self._positions_s: dict[int, float] = {}  # Of the frames that wait to be cleaned, by id.

    async def queue_frame(
        self,
        frame: Frame,
        direction: FrameDirection = FrameDirection.DOWNSTREAM,
        callback: FrameCallback | None = None,
    ) -> None:
        if (
            isinstance(frame, InputAudioRawFrame)
            and direction == FrameDirection.DOWNSTREAM
            and self._follows(frame)
        ):
            seconds = _format_of(frame).seconds(len(frame.audio))
            self._positions_s[frame.id] = self._call.receive(seconds)
        await super().queue_frame(frame, direction, callback)

    async def process_frame(self, frame: Frame, direction: FrameDirection) -> None:
        await super().process_frame(frame, direction)
        if isinstance(frame, BotStartedSpeakingFrame):
            self._call.diagnosis.expect_playback()
        elif isinstance(frame, InputAudioRawFrame) and frame.id in self._positions_s:
            position_s = self._positions_s.pop(frame.id)
            frame.audio = await self._call.capture(frame.audio, _format_of(frame), position_s)
        await self.push_frame(frame, direction)

    async def cleanup(self) -> None:
        await super().cleanup()  # type: ignore[no-untyped-call]
        self._call.close()

    def _follows(self, frame: InputAudioRawFrame) -> bool:
        """A transport may interleave several users. The first is followed while it sends."""
        source = (getattr(frame, "user_id", None), frame.transport_source)
        now = asyncio.get_running_loop().time()
        if self._heard_at is None or source == self._source or now - self._heard_at > USER_LEFT_S:
            self._source, self._heard_at = source, now
            return True
        self._call.diagnosis.warn(
            "sources", "gets audio from several users or tracks, and cancels only in the first"
        )
        return False


class _EchoOutput(FrameProcessor):
    def __init__(self, call: AgentCall, echo_input: _EchoInput, destination: str | None) -> None:
        # With a queue of its own, it would learn of an interruption late.
        super().__init__(enable_direct_mode=True)
        self._call = call
        self._input = echo_input
        self._destination = destination
        self._transport: BaseOutputTransport | None = None
        self._resampler = _SteadyResampler()

    async def process_frame(self, frame: Frame, direction: FrameDirection) -> None:
        await super().process_frame(frame, direction)
        if isinstance(frame, StartFrame):
            transport = self.previous
            while transport is not None and not isinstance(transport, BaseOutputTransport):
                transport = transport.previous
            if transport is not None and transport is not self._transport:
                self._transport = transport
                self._tap(transport)
                self._steady(transport)
        elif isinstance(frame, InterruptionFrame):
            self._call.clear()
            await self._resampler.reset()
        elif isinstance(frame, BotStoppedSpeakingFrame) and self._input.previous is None:
            self._call.diagnosis.warn(
                "mic", "gets none of the user's audio: put input() right after transport.input()"
            )
        await self.push_frame(frame, direction)

    def _tap(self, transport: BaseOutputTransport) -> None:
        """A transport passes a chunk on only once it is played, which may be after its echo."""
        name = "write_audio_frame"
        overridden = getattr(type(transport), name) is not getattr(BaseOutputTransport, name)
        if not overridden and hasattr(transport, "write_frame"):
            name = "write_frame"  # Pipecat 1.19 writes every kind of frame with this.
        write: Callable[[Frame], Awaitable[bool]] = getattr(transport, name)

        async def tap(frame: Frame) -> bool:
            if (
                not isinstance(frame, OutputAudioRawFrame)
                or frame.transport_destination != self._destination
            ):
                return await write(frame)
            self._call.play(frame.audio, _format_of(frame))
            written = await write(frame)
            if not written:  # Nobody is connected.
                self._call.clear()
            return written

        setattr(transport, name, tap)
        self._call.expect(Format(transport.sample_rate, 1))

    def _steady(self, transport: BaseOutputTransport) -> None:
        """In Pipecat 1.15, a telephone serializer's resamplers give up to 150 ms at a time.

        The telephone then runs dry again and again in each answer's first second, and each time
        the echo's delay jumps. Pipecat has no public way to choose these resamplers.
        """
        serializer: Any = getattr(transport._params, "serializer", None)
        if type(getattr(serializer, "_output_resampler", None)).__name__ == BURSTY_RESAMPLER:
            serializer._input_resampler = _SteadyResampler()
            serializer._output_resampler = self._resampler


class _SteadyResampler(BaseAudioResampler):
    """Gives as much as it gets. soxr's streams do not, so it converts overlapping pieces."""

    def __init__(self) -> None:
        self._rest = b""

    async def resample(self, audio: bytes, in_rate: int, out_rate: int) -> bytes:
        if in_rate == out_rate:
            return audio
        import soxr  # type: ignore[import-untyped]  # Later releases of Pipecat come without it.

        step = in_rate // math.gcd(in_rate, out_rate)  # After so many, the samples line up again.
        reach = step * math.ceil(RESAMPLER_REACH_S * in_rate / step)
        piece = np.frombuffer((self._rest or bytes(4 * reach)) + audio, np.int16)
        count = (len(piece) - 2 * reach) // step * step
        self._rest = piece[count:].tobytes()
        out = soxr.resample(piece.astype(np.float32), in_rate, out_rate)
        out = out[reach * out_rate // in_rate :][: count * out_rate // in_rate]
        return bytes(out.round().clip(-32768, 32767).astype(np.int16))

    async def reset(self) -> None:
        self._rest = b""


def _format_of(frame: InputAudioRawFrame | OutputAudioRawFrame) -> Format:
    return Format(frame.sample_rate, frame.num_channels)
