"""LiveKit's two consoles, with their own audio input and output."""

import asyncio
import struct
import types

import numpy as np
import pytest
import virtual_time
from conversation import Answer, Interruption
from livekit.agents import Agent, cli
from livekit.agents.cli import _legacy, tcp_console
from livekit.agents.voice.remote_session import TcpSessionTransport
from livekit.protocol.agent_pb import agent_session
from livekit_agent import RATE, make_session, run
from room import LINES, Room

from unecho.livekit import EchoCanceller

SCRIPT = [Answer(0.5, 8), Interruption(5, "Stop there, please.")]
Message = agent_session.AgentSessionMessage


async def hold_call(room):
    session = make_session()
    echo = EchoCanceller(session)
    outcome = await run(session, Agent(instructions=""), room, SCRIPT)
    assert outcome.stopped_at == [pytest.approx(5.3, abs=0.3)]
    assert echo.stats().overall_reduction_db > 20


def install(console, monkeypatch):
    console.enabled = True
    monkeypatch.setattr(cli.AgentsConsole, "_instance", console)
    return console


def test_takes_the_place_of_the_python_consoles_canceller(monkeypatch, warnings):
    console = install(_legacy.AgentsConsole(), monkeypatch)
    room = Room(LINES["local"], out_rate=RATE, in_rate=RATE)
    times = types.SimpleNamespace(currentTime=0, inputBufferAdcTime=0, outputBufferDacTime=0)

    async def run_sound_card():
        while True:
            block = np.zeros((RATE // 10, 1), np.int16)
            console._sd_output_callback(block, len(block), times)
            room.queue += block.tobytes()
            heard = np.frombuffer(await room.hear(0.1), np.int16)[:, None]
            console._sd_input_callback(heard, len(heard), times)

    async def call():
        sound_card = asyncio.create_task(run_sound_card())
        await hold_call(room)
        sound_card.cancel()

    virtual_time.run(call())
    assert ["turned off the console's own" in text for text in warnings()] == [True]


def test_cancels_through_the_tcp_console_and_names_its_option(monkeypatch, warnings):
    """The server stands in for `lk agent console --no-aec`."""
    console = install(cli.AgentsConsole(), monkeypatch)
    rate = tcp_console.WIRE_SAMPLE_RATE
    room = Room(LINES["local"], out_rate=rate, in_rate=rate)

    async def send(writer):
        while True:
            block = await room.hear(0.02)
            frame = Message.ConsoleIO.AudioFrame(
                data=block, sample_rate=rate, num_channels=1, samples_per_channel=len(block) // 2
            )
            data = Message(audio_input=frame).SerializeToString()
            writer.write(struct.pack(">I", len(data)) + data)

    async def serve(reader, writer):
        sending = asyncio.create_task(send(writer))
        try:
            while True:
                (size,) = struct.unpack(">I", await reader.readexactly(4))
                message = Message.FromString(await reader.readexactly(size))
                room.queue += message.audio_output.data
                if message.HasField("audio_playback_clear"):
                    room.queue.clear()
        except (asyncio.IncompleteReadError, ConnectionError):
            sending.cancel()
            writer.close()

    async def call():
        async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
            transport = TcpSessionTransport(*server.sockets[0].getsockname())
            console._tcp_transport = transport
            console._tcp_audio_input = tcp_console.TcpAudioInput()
            console._tcp_audio_output = tcp_console.TcpAudioOutput(transport)
            await hold_call(room)

    virtual_time.run(call())
    assert ["--no-aec" in text for text in warnings()] == [True]
