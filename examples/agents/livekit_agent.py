"""A LiveKit agent that can be interrupted, and does not interrupt itself.

    python examples/agents/livekit_agent.py [local|phone|distant-phone]

The lines to copy are `make_session` and the one with `EchoCanceller`. The audio input and output
are simulated and the answers come from espeak-ng, so this needs no server and no service.
"""

import asyncio
import os
import time
from collections.abc import AsyncIterator

os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # Before Silero loads onnxruntime.

import conversation
from conversation import SCRIPT, Outcome, Script
from livekit import rtc
from livekit.agents import Agent, AgentSession, AgentStateChangedEvent, UserStateChangedEvent
from livekit.agents.vad import VAD
from livekit.agents.voice import io
from livekit.plugins import silero
from room import TICK_S, Line, Room

from unecho.livekit import EchoCanceller

RATE = 24000  # A LiveKit room converts every line to this.


def make_session(vad: VAD | None = None) -> AgentSession[None]:
    return AgentSession(
        vad=vad or silero.VAD.load(),
        aec_warmup_duration=None,  # The default ignores interruptions for the first 3 s.
        turn_handling={
            "turn_detection": "vad",
            "interruption": {"mode": "vad", "min_duration": 0.2},  # The default waits for 0.5 s.
        },
    )


async def call(line: Line, cancel: bool, script: Script = SCRIPT) -> Outcome:
    room = Room(line, out_rate=RATE, in_rate=RATE)
    session = make_session()
    echo = EchoCanceller(session) if cancel else None

    session.input.audio, session.output.audio = Microphone(room), Loudspeaker(room)
    outcome = await run(session, Agent(instructions=""), room, script)
    outcome.stats = echo.stats() if echo else None
    return outcome


async def run(session: AgentSession[None], agent: Agent, room: Room, script: Script) -> Outcome:
    outcome = Outcome()

    def on_user(event: UserStateChangedEvent) -> None:
        if event.new_state == "speaking":
            outcome.heard_user_at.append(room.now)

    def on_agent(event: AgentStateChangedEvent) -> None:
        speech = session.current_speech
        if event.old_state == "speaking" and speech and session.user_state == "speaking":
            outcome.stopped_at.append(room.now)

    async def say(speech: bytes) -> None:
        session.say("", audio=frames(speech))

    session.on("user_state_changed", on_user)
    session.on("agent_state_changed", on_agent)
    await session.start(agent, record=False)
    await conversation.follow(script, room, say, RATE)
    await session.aclose()
    outcome.played_s = room.played_s
    return outcome


async def frames(speech: bytes) -> AsyncIterator[rtc.AudioFrame]:
    yield rtc.AudioFrame(speech, RATE, 1, len(speech) // 2)


class Microphone(io.AudioInput):
    def __init__(self, room: Room) -> None:
        super().__init__(label="simulated")
        self._room = room

    async def __anext__(self) -> rtc.AudioFrame:
        block = await self._room.hear(0.05)
        return rtc.AudioFrame(block, RATE, 1, len(block) // 2)


class Loudspeaker(io.AudioOutput):
    """Takes a whole answer at once, as LiveKit's outputs do."""

    def __init__(self, room: Room) -> None:
        capabilities = io.AudioOutputCapabilities(pause=True)
        super().__init__(label="simulated", capabilities=capabilities, sample_rate=RATE)
        self._room = room
        self._began_at: float | None = None
        self._playing: asyncio.Task[None] | None = None

    async def capture_frame(self, frame: rtc.AudioFrame) -> None:
        await super().capture_frame(frame)
        self._room.queue += frame.data.tobytes()
        if self._began_at is None:
            self._began_at = self._room.played_s
            self.on_playback_started(created_at=time.time())

    def flush(self) -> None:
        super().flush()
        self._playing = asyncio.create_task(self._play_out())

    def clear_buffer(self) -> None:
        self._room.queue.clear()
        self._finish(interrupted=True)

    def pause(self) -> None:
        self._room.paused = True

    def resume(self) -> None:
        self._room.paused = False

    async def _play_out(self) -> None:
        while self._room.queue:
            await asyncio.sleep(TICK_S)
        self._finish(interrupted=False)

    def _finish(self, *, interrupted: bool) -> None:
        if self._began_at is not None:
            position, self._began_at = self._room.played_s - self._began_at, None
            self.on_playback_finished(playback_position=position, interrupted=interrupted)


if __name__ == "__main__":
    conversation.main(call)
