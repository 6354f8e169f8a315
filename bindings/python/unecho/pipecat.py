"""Keeps a Pipecat agent from hearing itself. It needs the extra unecho[pipecat].

echo = unecho.pipecat.EchoCanceller()
Pipeline([transport.input(), echo.input(), ..., transport.output(), echo.output()])
"""

from __future__ import annotations

import asyncio
from typing import TYPE_CHECKING

from unecho._agent_call import MIC_AWAY_S, AgentCall
from unecho._extras import needs_extra
from unecho._options import Options
from unecho._playout import Format
from unecho._speech_gate import DEFAULT_THRESHOLD, SpeechGate, as_threshold
from unecho._stats import Stats

with needs_extra("pipecat"):
    from loguru import logger
    from pipecat.audio.vad.vad_analyzer import VADAnalyzer
    from pipecat.frames.frames import (
        BotStartedSpeakingFrame,
        BotStoppedSpeakingFrame,
        Frame,
        InputAudioRawFrame,
        InterruptionFrame,
        OutputAudioRawFrame,
    )
    from pipecat.processors.frame_processor import (
        FrameDirection,
        FrameProcessor,
        FrameProcessorSetup,
    )

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["EchoCanceller"]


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
    def __init__(self, analyzer: VADAnalyzer, gate: SpeechGate, threshold: float) -> None:
        super().__init__(params=analyzer.params)
        self._analyzer = analyzer
        self._gate = gate
        self._threshold = threshold

    def set_sample_rate(self, sample_rate: int) -> None:
        self._analyzer.set_sample_rate(sample_rate)
        super().set_sample_rate(self._analyzer.sample_rate)

    def num_frames_required(self) -> int:
        return self._analyzer.num_frames_required()

    def voice_confidence(self, buffer: bytes) -> float:
        confidence = self._analyzer.voice_confidence(buffer)  # It must hear all of the audio.
        return confidence if self._gate.level >= self._threshold else 0.0

    async def cleanup(self) -> None:
        await self._analyzer.cleanup()  # type: ignore[no-untyped-call]
        await super().cleanup()  # type: ignore[no-untyped-call]


class _EchoInput(FrameProcessor):
    def __init__(self, call: AgentCall) -> None:
        super().__init__()
        self._call = call
        self._source: object = None
        self._heard_at: float | None = None

    async def process_frame(self, frame: Frame, direction: FrameDirection) -> None:
        await super().process_frame(frame, direction)
        if isinstance(frame, BotStartedSpeakingFrame):
            self._call.diagnosis.expect_playback()
        elif (
            isinstance(frame, InputAudioRawFrame)
            and direction == FrameDirection.DOWNSTREAM
            and self._follows(frame)
        ):
            audio_format = Format(frame.sample_rate, frame.num_channels)
            frame.audio = await self._call.capture(frame.audio, audio_format)
        await self.push_frame(frame, direction)

    def _follows(self, frame: InputAudioRawFrame) -> bool:
        """A transport may interleave several users. The first is followed while it sends."""
        source = (getattr(frame, "user_id", None), frame.transport_source)
        now = asyncio.get_running_loop().time()
        if self._heard_at is None or source == self._source or now - self._heard_at > MIC_AWAY_S:
            self._source, self._heard_at = source, now
            return True
        self._call.diagnosis.warn(
            "sources", "gets audio from several users or tracks, and cancels only in the first"
        )
        return False


class _EchoOutput(FrameProcessor):
    def __init__(self, call: AgentCall, echo_input: _EchoInput, destination: str | None) -> None:
        # Without a queue of its own, an interruption cannot drop audio that has been played.
        super().__init__(enable_direct_mode=True)
        self._call = call
        self._input = echo_input
        self._destination = destination

    async def setup(self, setup: FrameProcessorSetup) -> None:  # type: ignore[override]
        await super().setup(setup)
        self._call.expect(Format(setup.audio_out_sample_rate, 1))

    async def process_frame(self, frame: Frame, direction: FrameDirection) -> None:
        await super().process_frame(frame, direction)
        if isinstance(frame, InterruptionFrame):
            self._call.clear()
        elif isinstance(frame, OutputAudioRawFrame):
            if (
                direction == FrameDirection.DOWNSTREAM
                and frame.transport_destination == self._destination
            ):
                self._call.play(frame.audio, Format(frame.sample_rate, frame.num_channels))
        elif isinstance(frame, BotStoppedSpeakingFrame) and self._input.previous is None:
            self._call.diagnosis.warn(
                "mic", "gets none of the user's audio: put input() right after transport.input()"
            )
        await self.push_frame(frame, direction)
