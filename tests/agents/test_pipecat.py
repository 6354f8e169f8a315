import asyncio
import math

import numpy as np
import pytest
import twilio_call
import virtual_time
from conversation import Answer, Interruption
from loguru import logger
from pipecat.frames.frames import InputAudioRawFrame, UserAudioRawFrame
from pipecat.processors.frame_processor import FrameProcessor
from pipecat.tests.utils import SleepFrame, run_test
from pipecat.transports.base_output import BaseOutputTransport
from pipecat_agent import Loudspeaker, Microphone, listener, run
from room import LINES, Line, Room, from_pcm, to_pcm

from unecho.pipecat import EchoCanceller, _SteadyResampler


@pytest.fixture
def warnings():
    messages = []
    sink = logger.add(messages.append, level="WARNING", filter="unecho")
    yield messages
    logger.remove(sink)


def hold_call(script, arrange, buffer_s=0.04, line=LINES["local"], stall=None):
    async def call():
        if stall:
            virtual_time.stall(*stall)
        room = Room(line, out_rate=48000, in_rate=16000)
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


@pytest.mark.parametrize("buffer_s", [0, 0.01])
def test_takes_a_chunk_before_its_echo_on_a_device_with_short_buffers(buffer_s, recording):
    echo = EchoCanceller()
    hold_call(
        [Answer(0.5, 4)],
        lambda mic, speaker: [mic, echo.input(), speaker, echo.output()],
        buffer_s=buffer_s,
        line=Line(24000, one_way_s=0.005, mu_law=False),
    )
    assert recording.reduction_db(16000) > 25
    assert echo.stats().delay_ms > 10


def test_loses_nothing_when_the_event_loop_was_blocked(recording):
    echo = EchoCanceller(suppression="off")
    hold_call(
        [Answer(0.5, 7)],
        lambda mic, speaker: [mic, echo.input(), speaker, echo.output()],
        buffer_s=math.inf,
        stall=(4, 3),
    )
    assert recording.reduction_db(16000, from_s=4) > 15


def test_the_canceller_is_freed_with_the_pipeline(recording):
    echo = EchoCanceller()
    hold_call([Answer(0, 0.1)], lambda mic, speaker: [mic, echo.input(), speaker, echo.output()])
    assert [canceller() for canceller in recording.cancellers] == [None]


def test_follows_a_transport_that_writes_every_frame_with_one_method(monkeypatch):
    """As those of Pipecat 1.19 do."""
    write = Loudspeaker.write_audio_frame
    monkeypatch.delattr(Loudspeaker, "write_audio_frame")
    monkeypatch.setattr(Loudspeaker, "write_frame", write, raising=False)
    monkeypatch.setattr(BaseOutputTransport, "write_audio_frame", lambda t, f: t.write_frame(f))
    echo = EchoCanceller()
    hold_call([Answer(0.5, 2)], lambda mic, speaker: [mic, echo.input(), speaker, echo.output()])
    assert echo.stats().echo_found


def test_takes_nothing_as_played_while_nobody_is_connected(monkeypatch):
    async def refuse(self, frame):
        return False

    monkeypatch.setattr(Loudspeaker, "write_audio_frame", refuse)
    echo = EchoCanceller()
    hold_call(
        [Answer(0.5, 30), Answer(1, 0.1)],
        lambda mic, speaker: [mic, echo.input(), speaker, echo.output()],
    )
    assert not echo.stats().far_audible


@pytest.mark.parametrize("rates", [(8000, 8000), (16000, 24000), (16000, 16000), (16000, 48000)])
def test_through_twilio_the_telephone_never_runs_dry_and_only_the_user_stops_it(rates, warnings):
    room, leads_s = Room(LINES["phone"], out_rate=8000, in_rate=8000), []

    async def watch():
        await asyncio.sleep(0.7)
        while room.now < 3.4:
            leads_s.append(room.played_s - room.now)
            await asyncio.sleep(0.1)

    async def call():
        script = [Answer(0.5, 3), Answer(4.5, 4, 5), Interruption(6, "Wait a moment.")]
        lag_s = twilio_call.jitter(0.002, seed=0)
        _, outcome = await asyncio.gather(
            watch(), twilio_call.call(room, script, rates=rates, lag_s=lag_s)
        )
        return outcome

    outcome = virtual_time.run(call())
    assert np.ptp(leads_s) < 0.001
    assert outcome.stopped_at == [pytest.approx(6.25, abs=0.25)]
    assert not warnings


@pytest.mark.parametrize("rates", [(24000, 8000), (22050, 8000), (8000, 16000), (8000, 44100)])
def test_the_steady_resampler_gives_a_whole_tone_from_pieces_of_any_size(rates):
    def tone(rate):
        return 0.5 * np.sin(2 * np.pi * 3000 * np.arange(rate) / rate)

    async def convert():
        resampler, pcm = _SteadyResampler(), to_pcm(tone(rates[0]))
        cuts = sorted(2 * np.random.default_rng(0).integers(rates[0], size=100))
        pieces = [pcm[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True)]
        return b"".join([await resampler.resample(piece, *rates) for piece in pieces])

    out = from_pcm(asyncio.run(convert()))
    assert len(out) == rates[1]
    # The delay is a whole number of the tone's periods.
    assert abs(out - tone(rates[1]))[rates[1] // 20 :].max() < 1e-3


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
