"""A gate must obey the speech probability, whatever the framework's detector hears."""

import dataclasses

import livekit_room
import pytest
import twilio_call
import virtual_time
from conversation import Answer, Interruption
from room import LINES, Room

import unecho

SCRIPT = [Answer(0.5, 6), Interruption(4, "Stop there, please, and listen.")]

frameworks = pytest.mark.parametrize("framework", [twilio_call, livekit_room])


def hold_call(framework, *, gate=True, echo_gain=lambda now: 1):
    room = Room(LINES["phone"], out_rate=framework.RATE, in_rate=framework.RATE)
    room.echo_gain = echo_gain
    return virtual_time.run(framework.call(room, SCRIPT, gate=gate))


@frameworks
def test_the_gate_delays_no_interruption_where_the_echo_is_steady(framework):
    (ungated,) = hold_call(framework, gate=False).stopped_at
    assert 4 < ungated < 5
    assert hold_call(framework).stopped_at == [pytest.approx(ungated, abs=0.05)]


@frameworks
def test_half_a_second_of_echo_that_passes_for_a_voice_stops_no_gated_agent(framework, monkeypatch):
    """The canceller is given silence for far, so it recognises none of the leak."""
    play = unecho.Canceller.play
    monkeypatch.setattr(unecho.Canceller, "play", lambda c, far: play(c, bytes(len(far))))

    def leak(now):
        return 1.2 < now < 1.7

    assert hold_call(framework, gate=False, echo_gain=leak).stopped_at[0] < 2
    assert hold_call(framework, echo_gain=leak).stopped_at == [pytest.approx(4.85, abs=0.25)]


@frameworks
def test_speech_that_the_canceller_takes_for_echo_interrupts_nothing(framework, monkeypatch):
    stats = unecho.Canceller.stats
    monkeypatch.setattr(
        unecho.Canceller, "stats", lambda c: dataclasses.replace(stats(c), speech_probability=0)
    )
    outcome = hold_call(framework)
    assert outcome.stopped_at == outcome.heard_user_at == []
    assert outcome.played_s > 5
