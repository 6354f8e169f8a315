"""A Pipecat agent that can be interrupted, and does not interrupt itself.

    python examples/agents/pipecat_agent.py [local|phone|distant-phone]

The lines to copy are those with `echo`. The transport is simulated and the answers come from
espeak-ng, so this needs no sound card and no service.
"""

import asyncio
import os

os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # Before Silero loads onnxruntime.

import conversation
from conversation import SCRIPT, Outcome, Script
from loguru import logger
from pipecat.audio.vad.silero import SileroVADAnalyzer
from pipecat.audio.vad.vad_analyzer import VADAnalyzer
from pipecat.frames.frames import (
    Frame,
    InputAudioRawFrame,
    InterruptionFrame,
    OutputAudioRawFrame,
    StartFrame,
    TTSAudioRawFrame,
    TTSStoppedFrame,
    VADUserStartedSpeakingFrame,
)
from pipecat.pipeline.pipeline import Pipeline
from pipecat.pipeline.worker import PipelineParams, PipelineWorker
from pipecat.processors.audio.vad_processor import VADProcessor
from pipecat.processors.frame_processor import FrameDirection, FrameProcessor
from pipecat.transports.base_input import BaseInputTransport
from pipecat.transports.base_output import BaseOutputTransport
from pipecat.transports.base_transport import TransportParams
from pipecat.turns.user_stop import SpeechTimeoutUserTurnStopStrategy
from pipecat.turns.user_turn_processor import UserTurnProcessor
from pipecat.turns.user_turn_strategies import UserTurnStrategies
from pipecat.workers.runner import WorkerRunner
from room import TICK_S, Line, Room

from unecho.pipecat import EchoCanceller


async def call(line: Line, cancel: bool, script: Script = SCRIPT) -> Outcome:
    room = Room(line, out_rate=line.sample_rate, in_rate=min(line.sample_rate, 16000))
    microphone, loudspeaker = Microphone(room), Loudspeaker(room)
    if not cancel:
        return await run([microphone, *listener(), loudspeaker], loudspeaker, script)

    echo = EchoCanceller()
    processors = [microphone, echo.input(), *listener(), loudspeaker, echo.output()]
    outcome = await run(processors, loudspeaker, script)
    outcome.stats = echo.stats()
    return outcome


def listener(analyzer: VADAnalyzer | None = None) -> list[FrameProcessor]:
    """Pipecat's own detector and interruptions. Without a recogniser, silence ends a turn."""
    stop = SpeechTimeoutUserTurnStopStrategy(wait_for_transcript=False)
    return [
        VADProcessor(vad_analyzer=analyzer or SileroVADAnalyzer()),
        UserTurnProcessor(user_turn_strategies=UserTurnStrategies(stop=[stop])),
    ]


async def run(
    processors: list[FrameProcessor], loudspeaker: "Loudspeaker", script: Script
) -> Outcome:
    room = loudspeaker.room
    await converse(processors, room, script, room.in_rate, room.out_rate)
    loudspeaker.outcome.played_s = room.played_s
    return loudspeaker.outcome


async def converse(
    processors: list[FrameProcessor], room: Room, script: Script, in_rate: int, out_rate: int
) -> None:
    params = PipelineParams(audio_in_sample_rate=in_rate, audio_out_sample_rate=out_rate)
    worker = PipelineWorker(Pipeline(processors), params=params, enable_rtvi=False)
    runner = WorkerRunner(handle_sigint=False)
    await runner.add_workers(worker)
    running = asyncio.create_task(runner.run())

    async def say(speech: bytes) -> None:
        await worker.queue_frames([TTSAudioRawFrame(speech, out_rate, 1), TTSStoppedFrame()])

    await conversation.follow(script, room, say, out_rate)
    await worker.cancel()
    await running


class Microphone(BaseInputTransport):
    def __init__(self, room: Room) -> None:
        super().__init__(TransportParams(audio_in_enabled=True))
        self._room = room
        self._listening: asyncio.Task[None] | None = None

    async def start(self, frame: StartFrame) -> None:
        await super().start(frame)
        await self.set_transport_ready(frame)
        self._listening = self.create_task(self._listen())

    async def cleanup(self) -> None:
        if self._listening:
            await self.cancel_task(self._listening)
        await super().cleanup()  # type: ignore[no-untyped-call]

    async def _listen(self) -> None:
        while True:
            block = await self._room.hear(0.02)
            await self.push_audio_frame(InputAudioRawFrame(block, self._room.in_rate, 1))


class Loudspeaker(BaseOutputTransport):
    """A write returns once no more than `buffer_s` is left to play."""

    def __init__(self, room: Room, buffer_s: float = 0.04) -> None:
        super().__init__(TransportParams(audio_out_enabled=True))
        self.room = room
        self.outcome = Outcome()
        self._buffer_s = buffer_s

    async def start(self, frame: StartFrame) -> None:
        await super().start(frame)
        await self.set_transport_ready(frame)

    async def write_audio_frame(self, frame: OutputAudioRawFrame) -> bool:
        self.room.queue += frame.audio
        while self.room.queued_s > self._buffer_s:
            await asyncio.sleep(TICK_S)
        return True

    async def process_frame(self, frame: Frame, direction: FrameDirection) -> None:
        if isinstance(frame, VADUserStartedSpeakingFrame):
            self.outcome.heard_user_at.append(self.room.now)
        elif isinstance(frame, InterruptionFrame) and self.room.queue:
            self.outcome.stopped_at.append(self.room.now)
            self.room.queue.clear()
        await super().process_frame(frame, direction)


if __name__ == "__main__":
    logger.disable("pipecat")
    conversation.main(call)
