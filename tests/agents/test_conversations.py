"""The examples' call, in the real frameworks and with their own Silero detectors."""

import socket
import sys

import conversation
import livekit_agent
import pipecat_agent
import pytest
import virtual_time
from conversation import SCRIPT, TEXT, Interruption
from room import LINES, speak

INTERRUPTIONS = [event.at_s for event in SCRIPT if isinstance(event, Interruption)]

frameworks = pytest.mark.parametrize(
    "agent", [pipecat_agent, livekit_agent], ids=["pipecat", "livekit"]
)
lines = pytest.mark.parametrize("line", LINES)


def test_there_is_no_network_but_loopback():
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "run ./dev test agents"


def test_the_text_fills_the_long_answer():
    assert len(speak(TEXT, "en-us", 8000)) > SCRIPT[0].seconds * 8000


@frameworks
@lines
def test_without_unecho_the_agent_cuts_itself_off(agent, line):
    short_call = [conversation.Answer(SCRIPT[0].at_s, 4)]
    outcome = virtual_time.run(agent.call(LINES[line], cancel=False, script=short_call))
    assert outcome.stopped_at
    assert outcome.stopped_at[0] < 3


@frameworks
@lines
def test_with_unecho_only_the_user_stops_the_agent_and_within_half_a_second(agent, line):
    outcome = virtual_time.run(agent.call(LINES[line], cancel=True))
    print(outcome)
    assert len(outcome.stopped_at) == len(outcome.heard_user_at) == len(INTERRUPTIONS)
    for stopped, interrupted in zip(outcome.stopped_at, INTERRUPTIONS, strict=True):
        assert 0 < stopped - interrupted < 0.5
    # The whole of the first and last answers, and the others up to their interruptions.
    assert 40.5 < outcome.played_s < 41.5
    assert outcome.stats.echo_found


def test_the_examples_print_both_calls(monkeypatch, capsys):
    async def call(line, cancel):
        assert line == LINES["phone"]
        return conversation.Outcome(stopped_at=[36.3] if cancel else [1.0, 2.0])

    monkeypatch.setattr(sys, "argv", ["example", "phone"])
    conversation.main(call)
    printed = capsys.readouterr().out
    assert "Without unecho, the agent stops at 1.00, 2.00 s" in printed
    assert "With unecho, the agent stops at 36.30 s" in printed
