"""What both adapters share, without a framework."""

import asyncio
import dataclasses

import numpy as np
import pytest
import virtual_time
from conversation import TEXT
from room import LINES, Room, from_pcm, speak, to_pcm

import unecho
from unecho._agent_call import AgentCall
from unecho._playout import MOST_BEHIND_S, PORTION_S, Format, Playout
from unecho._speech_gate import ECHO_LASTS_S, HOLD_S, LEAK_S, SpeechGate, as_threshold

RATE = 16000
MONO = Format(RATE, 1)


class Rig:
    """Without the suppressor, any slip between the two streams shows as echo."""

    def __init__(self, **options):
        self.warnings = []
        self.call = AgentCall(
            options=options or {"suppression": "off"},
            log=self.warnings.append,
            no_playback_cause="",
        )
        self.room = Room(LINES["local"], out_rate=RATE, in_rate=RATE)

    def say(self, from_s=0):
        speech = to_pcm(speak(TEXT, "en-us", RATE)[from_s * RATE :])
        self.room.queue += speech
        self.call.play(speech, MONO)

    async def cancel(self, seconds, spoil=lambda block: block):
        """Returns the reduction in dB."""
        mic = out = b""
        for _ in range(round(seconds / 0.02)):
            block = spoil(await self.room.hear(0.02))
            mic, out = mic + block, out + await self.call.capture(block, MONO)
        return 20 * np.log10(from_pcm(mic).std() / from_pcm(out).std())


def with_rig(test):
    def run():
        async def main():
            await test(Rig())

        virtual_time.run(main())

    return run


@with_rig
async def test_follows_a_pause_and_a_clear(rig):
    rig.say()
    assert await rig.cancel(4) > 5
    rig.room.paused = True
    rig.call.pause()
    await rig.cancel(1)
    rig.room.paused = False
    rig.call.resume()
    assert await rig.cancel(1) > 12
    rig.room.queue.clear()
    rig.call.clear()
    rig.say(from_s=20)
    assert await rig.cancel(1) > 12
    assert not rig.warnings


@with_rig
async def test_the_delay_does_not_depend_on_where_in_a_block_an_answer_starts(rig):
    async def listen():
        while True:
            await rig.call.capture(await rig.room.hear(0.05), MONO)

    listening, delays_ms = asyncio.create_task(listen()), []
    for start_s in (0.005, 3.045):
        await asyncio.sleep(start_s - rig.room.now)
        rig.room.queue.clear()
        rig.call.clear()
        rig.say()
        await asyncio.sleep(2.9)
        delays_ms.append(rig.call.stats.delay_ms)
    listening.cancel()
    assert delays_ms[1] == pytest.approx(delays_ms[0], abs=10)


@with_rig
async def test_keeps_its_place_while_the_microphone_is_switched_off(rig):
    rig.say()
    await rig.cancel(4)
    await rig.room.hear(10)
    await rig.cancel(0.5)
    assert await rig.cancel(1) > 12


@with_rig
async def test_keeps_its_place_if_the_microphone_starts_after_the_greeting(rig):
    rig.say()
    await rig.room.hear(10)
    await rig.cancel(2)
    assert await rig.cancel(1) > 10


@with_rig
async def test_the_delay_does_not_depend_on_how_late_the_microphone_is_when_an_answer_starts(rig):
    rig.say()
    await rig.cancel(3)
    before_ms = rig.call.stats.delay_ms
    rig.room.queue.clear()
    rig.call.clear()
    await rig.cancel(1)
    late = await rig.room.hear(0.2)
    rig.say()
    late += await rig.room.hear(0.02)
    for at in range(0, len(late), MONO.size(0.02)):
        await rig.call.capture(late[at : at + MONO.size(0.02)], MONO)
    await rig.cancel(2)
    assert rig.call.stats.delay_ms == pytest.approx(before_ms, abs=10)


def test_cancels_the_echo_that_is_still_on_its_way_when_the_microphone_returns():
    async def main():
        rig = Rig(suppression="normal")
        rig.room = Room(LINES["distant-phone"], out_rate=RATE, in_rate=RATE)
        rig.say()
        await rig.cancel(5)
        await rig.room.hear(5)
        return await rig.cancel(0.7)

    assert virtual_time.run(main()) > 15


@with_rig
async def test_a_block_longer_than_the_cancellers_queue_ends_no_call(rig):
    rig.say()
    block = await rig.room.hear(12)
    assert len(await rig.call.capture(block, MONO)) == len(block)
    assert rig.call.stats.overruns


@with_rig
async def test_goes_on_after_it_was_closed(rig):
    rig.say()
    await rig.cancel(1)
    rig.call.close()
    await rig.cancel(3)
    assert await rig.cancel(1) > 10


@with_rig
async def test_warns_once_of_a_microphone_that_clips(rig):
    rig.say()
    await rig.cancel(20, spoil=lambda block: to_pcm(30 * from_pcm(block)))
    assert len(rig.warnings) == 1
    assert "clips" in rig.warnings[0]


@pytest.mark.parametrize(
    ("spoil", "healthy"),
    [
        (lambda echo, noise: 0.1 * echo + 0.004 * noise, True),
        (lambda echo, noise: 30 * echo, False),
        (lambda echo, noise: 0.004 * noise, False),
    ],
    ids=["faint echo in noise", "clipping", "no echo"],
)
def test_the_manuals_health_check(spoil, healthy):
    random = np.random.default_rng(0)

    def spoil_block(block):
        echo = from_pcm(block)
        return to_pcm(spoil(echo, random.standard_normal(len(echo))))

    async def main():
        rig = Rig(suppression="normal")
        rig.say()
        await rig.cancel(10, spoil_block)
        return rig.call.stats

    stats = virtual_time.run(main())
    assert (stats.echo_found and stats.mic_clipped_s < 1) == healthy
    assert not healthy or stats.echo_reduction_db < 20


@with_rig
async def test_warns_once_of_an_echo_that_keeps_changing(rig):
    random = np.random.default_rng(0)
    rig.say()
    await rig.cancel(3)
    await rig.cancel(20, spoil=lambda block: to_pcm(random.uniform(-1, 1) * from_pcm(block)))
    assert len(rig.warnings) == 1
    assert "keeps changing" in rig.warnings[0]


@with_rig
async def test_passes_on_a_format_that_it_cannot_take_and_says_why(rig):
    for _ in range(2):
        assert await rig.call.capture(b"\1\2" * 80, Format(4000, 1)) == b"\1\2" * 80
    assert len(rig.warnings) == 1
    assert "sample_rate" in rig.warnings[0]


def test_a_long_answer_holds_the_loop_up_only_in_small_portions(monkeypatch):
    calls = []

    def spy(name):
        method = getattr(unecho.Canceller, name)

        def call(self, audio):
            calls.append((name, len(audio)))
            return method(self, audio)

        monkeypatch.setattr(unecho.Canceller, name, call)

    async def main():
        rig = Rig()
        rig.say()
        await rig.cancel(1)

    spy("play")
    spy("capture")
    virtual_time.run(main())
    names, sizes = zip(*calls, strict=True)
    assert set(names) == {"play", "capture"}
    assert max(sizes) <= MONO.size(PORTION_S)


def test_an_answer_of_ten_minutes_is_handed_over_whole_and_ahead_of_time():
    answer = np.random.default_rng(0).bytes(MONO.size(600))
    playout, handed = Playout(MONO), bytearray()
    playout.add(answer, 0)
    for second in range(1, 600):
        handed += playout.advance(second - 1, 1).audio
        assert MONO.size(second) < len(handed) <= MONO.size(second + 5)
    assert handed == answer


def test_keeps_only_the_last_of_what_is_played_while_no_microphone_listens():
    playout = Playout(MONO)
    for second in range(600):
        playout.add(bytes(MONO.size(1)), second)
    assert playout.start == 599 - MOST_BEHIND_S
    playout.advance(playout.start, MOST_BEHIND_S + 1)
    assert not playout.playing


def test_blocks_that_are_no_whole_number_of_played_samples_leave_no_gap():
    odd, handed = Format(22050, 1), bytearray()
    playout = Playout(odd)
    playout.add(b"\1\1" * 441, 0)
    for block in range(6000):
        if block % 2 == 0:
            playout.add(b"\1\1" * 441, block / 100)
        handed += playout.advance(block / 100, 0.01).audio
    assert handed == b"\1\1" * 441 * 3001


class GateRig:
    def __init__(self):
        self._gate, self._stats = SpeechGate(), unecho.Canceller().stats()

    def after(self, seconds, probability, *, playing=True, cancelling=False):
        stats = dataclasses.replace(
            self._stats, speech_probability=probability, cancelling=cancelling
        )
        for _ in range(round(seconds / 0.01)):
            self._gate.observe(stats, 0.01, playing=playing)
        return self._gate.level


def test_the_gate_holds_speech_briefly_and_is_open_while_no_echo_can_arrive():
    gate = GateRig()
    assert gate.after(0.1, 0, playing=False) == 1
    assert gate.after(5, 0, cancelling=True) == 0
    assert gate.after(0.01, 0.6) == 0.6
    assert gate.after(HOLD_S - 0.05, 0) == 0.6
    assert gate.after(0.1, 0) == 0
    assert gate.after(ECHO_LASTS_S - 0.05, 0, playing=False) == 0
    assert gate.after(0.1, 0, playing=False) == 1


def test_without_a_steady_echo_speech_must_outlast_a_leak_but_only_during_playback():
    gate = GateRig()
    assert gate.after(5, 0) == 0
    assert gate.after(0.6, 0.9, cancelling=True) == 0
    assert gate.after(2, 0) == 0
    assert gate.after(LEAK_S + 0.02, 0.9) == 0.9
    assert gate.after(2, 0) == 0
    assert gate.after(0.01, 0.9, playing=False) == 0.9


@pytest.mark.parametrize("threshold", [1.5, float("nan"), True, "high"])
def test_a_wrong_threshold_raises(threshold):
    with pytest.raises((TypeError, ValueError), match="threshold"):
        as_threshold(threshold)


@pytest.mark.parametrize(
    ("options", "named"),
    [({"sample_rate": 8000}, "sample_rate"), ({"supression": "off"}, "suppression")],
)
def test_a_wrong_option_raises_at_once(options, named):
    with pytest.raises(TypeError, match=named):
        AgentCall(options=options, log=print, no_playback_cause="")
