import math

import numpy as np
import pytest
import virtual_time
from conversation import Answer, Interruption
from loguru import logger
from pipecat.frames.frames import InputAudioRawFrame, UserAudioRawFrame
from pipecat.processors.frame_processor import FrameProcessor
from pipecat.tests.utils import SleepFrame, run_test
from pipecat_agent import Loudspeaker, Microphone, listener, run
from room import LINES, Room

from unecho.pipecat import EchoCanceller


@pytest.fixture
def warnings():
    messages = []
    sink = logger.add(messages.append, level="WARNING", filter="unecho")
    yield messages
    logger.remove(sink)


def hold_call(script, arrange, buffer_s=0.04):
    async def call():
        room = Room(LINES["local"], out_rate=48000, in_rate=16000)
        loudspeaker = Loudspeaker(room, buffer_s)
        return await run(arrange(Microphone(room), loudspeaker), loudspeaker, script)

    return virtual_time.run(call())


def test_follows_a_transport_that_takes_whole_answers_at_once(warnings):
    echo = EchoCanceller()
    outcome = hold_call(
        [Answer(0.5, 30), Interruption(5, "Stop there, please."), Answer(8, 5, from_s=12)],
        lambda mic, speaker: [mic, echo.input(), *listener(), speaker, echo.output()],
        buffer_s=math.inf,
    )
    assert outcome.stopped_at == [pytest.approx(5.25, abs=0.25)]
    assert echo.stats().echo_reduction_db > 20
    assert not warnings


def test_the_first_answer_leaves_no_hole_in_the_users_audio():
    heard = bytearray()

    class Recorder(FrameProcessor):
        async def process_frame(self, frame, direction):
            await super().process_frame(frame, direction)
            if isinstance(frame, InputAudioRawFrame):
                heard.extend(frame.audio)
            await self.push_frame(frame, direction)

    echo = EchoCanceller()
    hold_call(
        [Answer(0.5, 1)],
        lambda mic, speaker: [mic, echo.input(), Recorder(), speaker, echo.output()],
    )
    assert len(heard) > 32000
    assert bytes(320) not in heard[8000:32000]


def test_warns_once_if_the_output_is_not_in_the_pipeline(warnings):
    echo = EchoCanceller()
    hold_call([Answer(0.5, 2), Answer(4, 2)], lambda mic, speaker: [mic, echo.input(), speaker])
    assert len(warnings) == 1
    assert "output() right after transport.output()" in warnings[0]


def test_takes_no_audio_that_goes_to_another_destination(warnings):
    echo = EchoCanceller(destination="other")
    hold_call([Answer(0.5, 2)], lambda mic, speaker: [mic, echo.input(), speaker, echo.output()])
    assert len(warnings) == 1
    assert "name the destination" in warnings[0]


def test_warns_once_if_the_input_is_not_in_the_pipeline(warnings):
    echo = EchoCanceller()
    hold_call([Answer(0.5, 1), Answer(2, 1)], lambda mic, speaker: [mic, speaker, echo.output()])
    assert len(warnings) == 1
    assert "input() right after transport.input()" in warnings[0]


def pass_through_input(frames):
    passed, _ = virtual_time.run(run_test(EchoCanceller().input(), frames_to_send=frames))
    return [frame.audio for frame in passed if isinstance(frame, InputAudioRawFrame)]


def test_takes_the_channels_from_the_frames():
    stereo = np.zeros((8000, 2), np.int16)
    stereo[:, 1] = 3000 * np.sin(0.2 * np.arange(8000))
    (audio,) = pass_through_input([InputAudioRawFrame(stereo.tobytes(), 16000, 2)])
    left, right = np.frombuffer(audio, np.int16).reshape(-1, 2).std(axis=0)
    assert left == 0
    assert right > 1500


def test_follows_one_user_until_that_one_leaves(warnings):
    tone = (3000 * np.sin(0.2 * np.arange(320))).astype(np.int16).tobytes()

    def block(user):
        return UserAudioRawFrame(user_id=user, audio=tone, sample_rate=16000, num_channels=1)

    passed = pass_through_input([block("a"), block("b"), block("b"), SleepFrame(2), block("b")])
    assert [audio == tone for audio in passed] == [False, True, True, False]
    assert len(warnings) == 1
    assert "several users" in warnings[0]
