import asyncio
from unittest import mock

import pytest
import virtual_time
from conversation import TEXT, Answer, Interruption
from livekit import rtc
from livekit.agents import Agent, stt
from livekit.agents.voice.room_io._input import _ParticipantAudioInputStream
from livekit.agents.voice.room_io._output import _ParticipantAudioOutput
from livekit_agent import RATE, Loudspeaker, Microphone, frames, make_session, run
from room import LINES, TICK_S, Room, speak, to_pcm

from unecho.livekit import EchoCanceller


@pytest.fixture
def warnings(caplog):
    return lambda: [record.getMessage() for record in caplog.records if record.name == "unecho"]


class AudioSource:
    """Stands in for the WebRTC track under a room's output."""

    def __init__(self, room, queue_size_ms):
        self._room, self._queue_s = room, queue_size_ms / 1000

    @property
    def queued_duration(self):
        return self._room.queued_s

    async def capture_frame(self, frame):
        self._room.queue += frame.data.tobytes()
        await self.wait_for_playout(self._queue_s)

    async def wait_for_playout(self, but_s=0):
        while self._room.queued_s > but_s:
            await asyncio.sleep(TICK_S)

    def clear_queue(self):
        self._room.queue.clear()


class DeafRecogniser(stt.STT):
    """When no words follow an interruption, LiveKit resumes the answer."""

    def __init__(self):
        super().__init__(capabilities=stt.STTCapabilities(streaming=False, interim_results=False))

    async def _recognize_impl(self, buffer, **_):
        return stt.SpeechEvent(stt.SpeechEventType.FINAL_TRANSCRIPT)


async def make_room_output(room):
    with (
        mock.patch.object(rtc, "AudioSource", lambda *_, **size: AudioSource(room, **size)),
        mock.patch.object(rtc, "LocalAudioTrack"),
    ):
        output = _ParticipantAudioOutput(
            mock.AsyncMock(), sample_rate=RATE, num_channels=1, track_publish_options=None
        )
        output._publish_track = mock.AsyncMock()
        await output.start()
    output.subscribed.set_result(None)
    return output


def test_the_first_answer_leaves_no_hole_in_the_users_audio():
    async def call():
        room = Room(LINES["local"], out_rate=48000, in_rate=RATE)
        session = make_session()
        session.input.audio = Microphone(room)
        session.output.audio = Loudspeaker(room)
        with mock.patch.object(Loudspeaker, "sample_rate", 48000):
            EchoCanceller(session)
        heard = [await anext(session.input.audio) for _ in range(10)]
        await session.output.audio.capture_frame(rtc.AudioFrame(bytes(960), 48000, 1, 480))
        heard += [await anext(session.input.audio) for _ in range(10)]
        return b"".join(frame.data.tobytes() for frame in heard[5:])

    assert bytes(480) not in virtual_time.run(call())


@pytest.mark.parametrize("line", ["local", "phone"])
@pytest.mark.parametrize("in_room", [False, True], ids=["own output", "room's output"])
def test_an_answer_resumes_after_a_pause_without_stopping_again(line, in_room, warnings):
    async def call():
        room, session = Room(LINES[line], out_rate=RATE, in_rate=RATE), make_session()
        echo = EchoCanceller(session)
        session.input.audio = Microphone(room)
        session.output.audio = await make_room_output(room) if in_room else Loudspeaker(room)
        script = [Answer(0.5, 9), Interruption(5, "Oh, I see."), Answer(15, 2, from_s=12)]
        agent = Agent(instructions="", stt=DeafRecogniser())
        return await run(session, agent, room, script), echo.stats()

    outcome, stats = virtual_time.run(call())
    assert outcome.stopped_at == [pytest.approx(5.25, abs=0.25)]
    assert len(outcome.heard_user_at) == 1
    assert outcome.played_s == pytest.approx(11, abs=0.3)
    assert stats.echo_reduction_db > 20
    assert not warnings()


def greet(*, early):
    class Greeter(Agent):
        async def on_enter(self):
            speech = to_pcm(speak(TEXT, "en-us", RATE)[: 4 * RATE])
            self.session.say("", audio=frames(speech), allow_interruptions=False)

    async def call():
        room, session = Room(LINES["local"], out_rate=RATE, in_rate=RATE), make_session()
        echo = EchoCanceller(session) if early else None
        session.input.audio, session.output.audio = Microphone(room), Loudspeaker(room)
        await session.start(Greeter(instructions=""), record=False)
        if not early:
            await asyncio.sleep(0.1)
            echo = EchoCanceller(session)
        await asyncio.sleep(4.5)
        await session.aclose()
        return echo.stats()

    return virtual_time.run(call())


def test_cancels_a_greeting_that_begins_while_the_session_starts(warnings):
    assert greet(early=True).echo_reduction_db > 15
    assert not warnings()


def test_warns_once_if_it_came_too_late_for_the_greeting(warnings):
    assert not greet(early=False).echo_found
    assert len(warnings()) == 1
    assert "before session.start()" in warnings()[0]


@pytest.mark.parametrize("gain_control", [False, True])
def test_warns_of_the_rooms_gain_control(gain_control, warnings):
    async def attach():
        session = make_session()
        session.input.audio = _ParticipantAudioInputStream(
            mock.Mock(),
            sample_rate=RATE,
            num_channels=1,
            noise_cancellation=None,
            auto_gain_control=gain_control,
            pre_connect_audio_handler=None,
        )
        EchoCanceller(session)

    virtual_time.run(attach())
    assert ["auto_gain_control=False" in text for text in warnings()] == [True] * gain_control
