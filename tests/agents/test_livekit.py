import asyncio
from unittest import mock

import livekit_room
import numpy as np
import pytest
import virtual_time
from conversation import TEXT, Answer, Interruption
from livekit import rtc
from livekit.agents import Agent, stt
from livekit_agent import RATE, Loudspeaker, Microphone, frames, make_session, run
from room import LINES, NOISE_RMS, Room, speak, to_pcm

from unecho.livekit import EchoCanceller


class DeafRecogniser(stt.STT):
    """When no words follow an interruption, LiveKit resumes the answer."""

    def __init__(self):
        super().__init__(capabilities=stt.STTCapabilities(streaming=False, interim_results=False))

    async def _recognize_impl(self, buffer, **_):
        return stt.SpeechEvent(stt.SpeechEventType.FINAL_TRANSCRIPT)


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
        session.output.audio = (
            await livekit_room.make_output(room) if in_room else Loudspeaker(room)
        )
        script = [Answer(0.5, 9), Interruption(5, "Oh, I see."), Answer(15, 2, from_s=12)]
        agent = Agent(instructions="", stt=DeafRecogniser())
        return await run(session, agent, room, script), echo.stats()

    outcome, stats = virtual_time.run(call())
    assert outcome.stopped_at == [pytest.approx(5.25, abs=0.25)]
    assert len(outcome.heard_user_at) == 1
    assert outcome.played_s == pytest.approx(11, abs=0.3)
    assert stats.echo_reduction_db > 20
    assert not warnings()


@pytest.mark.parametrize("line", ["local", "phone"])
@pytest.mark.parametrize(
    ("arrives_s", "before_s"), [(0.6, 2), (0.4, 2), (1.5, 10), (3, 0)], ids=str
)
def test_cancels_the_greeting_around_pre_connect_audio(line, arrives_s, before_s, recording):
    """The room holds the live frames back until that audio arrives, or it gives up waiting."""
    room = Room(LINES[line], out_rate=RATE, in_rate=RATE)
    before = to_pcm(NOISE_RMS * np.random.default_rng(0).standard_normal(before_s * RATE))
    call = livekit_room.call(room, [Answer(0.5, 3)], pre_connect=(arrives_s, before))
    outcome = virtual_time.run(call)
    assert outcome.stopped_at == outcome.heard_user_at == []
    assert recording.reduction_db(RATE) > 20
    assert outcome.stats.delay_ms == pytest.approx(2000 * LINES[line].one_way_s, abs=30)


def hold_call(script, stall=None):
    async def call():
        if stall:
            virtual_time.stall(*stall)
        room, session = Room(LINES["local"], out_rate=RATE, in_rate=RATE), make_session()
        echo = EchoCanceller(session)
        session.input.audio, session.output.audio = Microphone(room), Loudspeaker(room)
        await run(session, Agent(instructions=""), room, script)
        return echo

    return virtual_time.run(call())


def test_loses_nothing_when_the_event_loop_was_blocked(recording):
    hold_call([Answer(0.5, 7)], stall=(4, 3))
    assert recording.reduction_db(RATE, from_s=4) > 30


def test_the_canceller_is_freed_with_the_session(recording):
    echo = hold_call([Answer(0, 0.1)])
    assert echo.stats()
    assert [canceller() for canceller in recording.cancellers] == [None]


def test_passes_on_all_of_an_input_that_ends_at_once():
    class Burst(Microphone):
        left = 5

        async def __anext__(self):
            if not self.left:
                raise StopAsyncIteration
            self.left -= 1
            return livekit_room.frame_of(bytes(480))

    async def read():
        session = make_session()
        session.input.audio = Burst(None)
        EchoCanceller(session)
        return [frame async for frame in session.input.audio]

    assert len(virtual_time.run(read())) == 5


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
        room = Room(LINES["local"], out_rate=RATE, in_rate=RATE)
        session.input.audio = livekit_room.make_input(room, auto_gain_control=gain_control)
        EchoCanceller(session)

    virtual_time.run(attach())
    assert ["auto_gain_control=False" in text for text in warnings()] == [True] * gain_control
