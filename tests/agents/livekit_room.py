"""A call through LiveKit's own input and output for a room. The WebRTC tracks need a server, so
they are stood in for."""

import asyncio
import types
from unittest import mock

from livekit import rtc
from livekit.agents import Agent
from livekit.agents.voice.room_io._input import _ParticipantAudioInputStream
from livekit.agents.voice.room_io._output import _ParticipantAudioOutput
from livekit.plugins import silero
from livekit.rtc._proto.track_pb2 import AudioTrackFeature
from livekit_agent import RATE, make_session, run
from room import TICK_S

import unecho.livekit

FRAME_S = 0.05


def frame_of(pcm):
    return rtc.AudioFrame(pcm, RATE, 1, len(pcm) // 2)


class AudioSource:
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


class AudioStream:
    """Like LiveKit's, it keeps the frames that nobody has read yet."""

    def __init__(self, room):
        self._frames = asyncio.Queue()
        self._listening = asyncio.create_task(self._listen(room))

    async def _listen(self, room):
        while True:
            self._frames.put_nowait(frame_of(await room.hear(FRAME_S)))

    def __aiter__(self):
        return self

    async def __anext__(self):
        return rtc.AudioFrameEvent(await self._frames.get())

    async def aclose(self):
        self._listening.cancel()


async def make_output(room):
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


def make_input(room, pre_connect=None, *, auto_gain_control=False):
    """`pre_connect` is when the audio from before the connection arrives, and that audio."""

    async def wait_for_data(_):
        at_s, pcm = pre_connect
        await asyncio.sleep(at_s)
        size = 2 * round(FRAME_S * RATE)
        return [frame_of(pcm[at : at + size]) for at in range(0, len(pcm), size)]

    source = _ParticipantAudioInputStream(
        mock.Mock(remote_participants={}),
        sample_rate=RATE,
        num_channels=1,
        noise_cancellation=None,
        auto_gain_control=auto_gain_control,
        pre_connect_audio_handler=types.SimpleNamespace(wait_for_data=wait_for_data),
    )
    source.set_participant("user")
    publication = mock.Mock(
        source=rtc.TrackSource.SOURCE_MICROPHONE,
        audio_features=[AudioTrackFeature.TF_PRECONNECT_BUFFER] if pre_connect else [],
    )
    with mock.patch.object(source, "_create_stream", return_value=AudioStream(room)):
        source._on_track_available(mock.Mock(), publication, mock.Mock(identity="user"))
    return source


async def call(room, script, *, pre_connect=None, cancel=True, gate=False, agent=None):
    detector = silero.VAD.load()
    session = make_session(unecho.livekit.gate(detector) if gate else detector)
    echo = unecho.livekit.EchoCanceller(session) if cancel else None
    session.output.audio = await make_output(room)
    source = session.input.audio = make_input(room, pre_connect)
    outcome = await run(session, agent or Agent(instructions=""), room, script)
    await source.aclose()
    outcome.stats = echo.stats() if echo else None
    return outcome
