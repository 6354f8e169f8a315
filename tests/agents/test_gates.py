"""A gate must obey the speech probability, whatever the framework's detector hears."""

import dataclasses

import livekit_agent
import pipecat_agent
import pytest
import virtual_time
from conversation import Answer, Interruption
from livekit.agents import Agent
from livekit.plugins import silero
from pipecat.audio.vad.silero import SileroVADAnalyzer
from room import LINES, Room

import unecho.livekit
import unecho.pipecat

SCRIPT = [Answer(0.5, 6), Interruption(3, "Stop there, please.")]


async def call_pipecat():
    room, echo = Room(LINES["local"], out_rate=24000, in_rate=16000), unecho.pipecat.EchoCanceller()
    microphone, loudspeaker = pipecat_agent.Microphone(room), pipecat_agent.Loudspeaker(room)
    listener = pipecat_agent.listener(echo.gate(SileroVADAnalyzer()))
    processors = [microphone, echo.input(), *listener, loudspeaker, echo.output()]
    return await pipecat_agent.run(processors, loudspeaker, SCRIPT)


async def call_livekit():
    room = Room(LINES["local"], out_rate=24000, in_rate=24000)
    session = livekit_agent.make_session(unecho.livekit.gate(silero.VAD.load()))
    unecho.livekit.EchoCanceller(session)
    session.input.audio = livekit_agent.Microphone(room)
    session.output.audio = livekit_agent.Loudspeaker(room)
    return await livekit_agent.run(session, Agent(instructions=""), room, SCRIPT)


calls = pytest.mark.parametrize("call", [call_pipecat, call_livekit])


@calls
def test_the_user_interrupts_through_the_gate(call):
    assert virtual_time.run(call()).stopped_at == [pytest.approx(3.25, abs=0.25)]


@calls
def test_speech_that_the_canceller_takes_for_echo_interrupts_nothing(call, monkeypatch):
    stats = unecho.Canceller.stats
    monkeypatch.setattr(
        unecho.Canceller, "stats", lambda c: dataclasses.replace(stats(c), speech_probability=0)
    )
    outcome = virtual_time.run(call())
    assert outcome.stopped_at == outcome.heard_user_at == []
    assert outcome.played_s > 4
