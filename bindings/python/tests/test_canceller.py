import dataclasses
import re
import subprocess
import sys
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import signal
from support import (
    RATE,
    ROOT,
    assert_releases_the_gil,
    echo_of,
    late_reduction_db,
    ratio_db,
    talker,
    to_int16,
)

import unecho
from unecho._eval import sources


def test_streaming_in_any_blocks_gives_the_recording_late_by_the_latency(call):
    far, mic = call
    cuts = np.sort([0, 1, 1, *np.random.default_rng(1).integers(len(mic), size=200)])
    canceller = unecho.Canceller()
    blocks = zip(np.split(far, cuts), np.split(mic, cuts), strict=True)
    out = np.concatenate([canceller.process(mic=m, far=f) for f, m in blocks])
    latency = canceller.latency_samples
    assert 0 < latency <= 0.032 * RATE
    whole = unecho.cancel(mic=mic, far=far, sample_rate=RATE, offline=False)
    np.testing.assert_array_equal(out[latency:], whole[:-latency])


def test_a_reset_canceller_is_as_new(call):
    far, mic = call
    canceller = unecho.Canceller()
    first = canceller.process(mic=mic, far=far)
    assert canceller.stats().echo_found
    canceller.reset()
    assert canceller.stats() == unecho.Canceller().stats()
    np.testing.assert_array_equal(canceller.process(mic=mic, far=far), first)


def test_play_and_capture_take_channels_and_mixed_dtypes(call):
    far, mic = call[0].astype(np.float64), to_int16(np.stack([call[1], -call[1]], axis=1))
    canceller = unecho.Canceller(RATE, mic_channels=2)
    blocks = []
    for start in range(0, len(mic), 160):
        canceller.play(far[start : start + 160])
        blocks.append(canceller.capture(mic[start : start + 160]))
    out = np.concatenate(blocks)
    assert (out.shape, out.dtype) == (mic.shape, mic.dtype)
    assert late_reduction_db(mic, out) > 20


@pytest.mark.parametrize(
    "pcm",
    [
        np.ndarray.tobytes,
        lambda block: bytearray(block.tobytes()),
        lambda block: memoryview(block.tobytes()).cast("h"),
        lambda block: memoryview(block.repeat(2))[::2],
    ],
    ids=["bytes", "bytearray", "view of samples", "strided view"],
)
def test_pcm_gives_the_bytes_of_what_int16_arrays_give(call, pcm):
    far = to_int16(call[0][:8000])
    mic = to_int16(np.stack([call[1], -0.5 * call[1]], axis=1)[:8000])
    arrays, buffers = (unecho.Canceller(mic_channels=2) for _ in range(2))
    out = buffers.process(mic=pcm(mic), far=pcm(far))
    assert type(out) is bytes
    assert out == arrays.process(mic=mic, far=far).tobytes()
    arrays.play(far)
    buffers.play(pcm(far))
    assert buffers.capture(pcm(mic)) == arrays.capture(mic).tobytes()
    assert buffers.capture(b"") == b""
    with pytest.raises(ValueError, match="4 bytes, not 6 bytes"):
        buffers.capture(pcm(far[:3]))


@pytest.mark.parametrize(
    "name", ["low_latency", "tail_ms", "misspelt", "latency_samples", "process"]
)
def test_an_attribute_that_cannot_be_set_raises(name):
    canceller = unecho.Canceller()
    with pytest.raises(AttributeError):
        setattr(canceller, name, 1)
    assert weakref.ref(canceller)() is canceller


@pytest.mark.parametrize(
    ("name", "before", "after"),
    [
        ("suppression", "normal", "off"),
        ("suppression", "normal", "strong"),
        ("noise_reduction", False, True),
    ],
)
def test_an_option_changes_during_a_call_and_outlasts_a_reset(call, name, before, after):
    far, mic = (track.reshape(2, -1) for track in call)
    plain, changed, made = unecho.Canceller(), unecho.Canceller(), unecho.Canceller(**{name: after})
    for canceller in (plain, changed):
        canceller.process(mic=mic[0], far=far[0])
    setattr(changed, name, after)
    assert [getattr(each, name) for each in (plain, changed, made)] == [before, after, after]
    assert (changed.process(mic=mic[1], far=far[1]) != plain.process(mic=mic[1], far=far[1])).any()
    changed.reset()
    assert getattr(changed, name) == after
    expected = made.process(mic=mic[0], far=far[0])
    np.testing.assert_array_equal(changed.process(mic=mic[0], far=far[0]), expected)


@pytest.mark.parametrize(
    ("name", "value", "error", "cause"),
    [
        ("suppression", "high", ValueError, "must be one of"),
        ("suppression", 1, TypeError, "must be one of"),
        ("suppression", "normal", ValueError, "cannot be used with paper"),
        ("noise_reduction", "off", TypeError, "must be True or False"),
        ("noise_reduction", True, ValueError, "cannot be used with paper"),
    ],
)
def test_a_refused_assignment_names_its_cause_and_changes_nothing(name, value, error, cause):
    canceller = unecho.Canceller(method="auxiva", paper=True)
    with pytest.raises(error, match=f"{name} {cause}"):
        setattr(canceller, name, value)
    assert (canceller.suppression, canceller.noise_reduction) == ("off", False)


@pytest.mark.parametrize("rate", [16000, 48000])
def test_low_latency_lags_by_at_most_ten_milliseconds(rate):
    voice = talker(1, 1, rate)
    canceller = unecho.Canceller(rate, low_latency=True, suppression="off")
    out = canceller.process(mic=voice, far=np.zeros_like(voice))
    lag = np.argmax(signal.correlate(out, voice)) - (len(voice) - 1)
    assert lag == canceller.latency_samples <= rate // 100


def test_noise_reduction_turns_a_steady_noise_down():
    noise = np.random.default_rng(3).normal(scale=0.01, size=4 * RATE)
    kept, reduced = (
        unecho.Canceller(noise_reduction=on).process(mic=noise, far=np.zeros_like(noise))
        for on in (False, True)
    )
    assert late_reduction_db(kept, reduced) > 3


def test_speech_is_more_probable_with_a_voice_than_with_echo_alone(call):
    far, echo = call
    voice = sources.speech(np.random.default_rng(0), len(far), RATE, sources.HIGH_VOICE_HZ)

    def probabilities(mic):
        canceller = unecho.Canceller(suppression="off")
        for far_block, mic_block in zip(far.reshape(-1, 160), mic.reshape(-1, 160), strict=True):
            canceller.process(mic=mic_block, far=far_block)
            yield canceller.stats().speech_probability

    alone, both = (np.fromiter(probabilities(echo + gain * voice), float) for gain in (0, 0.05))
    assert 0 <= min(*alone, *both) < max(*alone, *both) <= 1
    assert both[200:].mean() > alone[200:].mean() + 0.1


def test_counts_overruns_and_underruns(call):
    far, mic = call
    canceller = unecho.Canceller(queue_s=8)
    canceller.play(far[:160])
    canceller.capture(mic)
    assert canceller.stats().overruns == 0
    assert canceller.stats().underruns > 0
    with pytest.raises(unecho.QueueFullError, match="queue_s"):
        canceller.play(np.tile(far, 10))
    canceller.capture(mic[:160])
    assert canceller.stats().overruns > 0


def capture_all(canceller, mic):
    return np.concatenate([canceller.capture(block) for block in mic.reshape(-1, 160)])


def linear_reduction_db(canceller, mic):
    """Without suppression, only far in its right place removes echo."""
    out = capture_all(canceller, mic)[canceller.latency_samples :]
    return ratio_db(mic[: len(out)], out)


def test_the_queue_holds_a_whole_answer():
    far = talker(0, 14)
    mic = echo_of(far)
    canceller = unecho.Canceller(suppression="off")
    canceller.play(far)
    capture_all(canceller, mic[: 13 * RATE])
    assert canceller.stats().overruns == 0
    assert linear_reduction_db(canceller, mic[13 * RATE :]) > 20


def test_a_full_queue_keeps_what_fits(call):
    far, mic = call
    canceller = unecho.Canceller(queue_s=4, suppression="off")
    with pytest.raises(unecho.QueueFullError):
        canceller.play(np.tile(far, 5))
    capture_all(canceller, mic[: 3 * RATE])
    assert linear_reduction_db(canceller, mic[3 * RATE :]) > 20


@pytest.mark.parametrize(("value", "error"), [(601, ValueError), (0, ValueError), ("1", TypeError)])
def test_a_bad_queue_s_is_named(value, error):
    with pytest.raises(error, match="queue_s"):
        unecho.Canceller(queue_s=value)


@pytest.fixture
def mid_answer():
    """A canceller that has heard 3 s of an answer, and the rest of that answer."""
    far = talker(0, 7)
    canceller = unecho.Canceller(suppression="off", delay_ms=40)  # No search mends a wrong place.
    canceller.play(far)
    capture_all(canceller, echo_of(far)[: 3 * RATE])
    return canceller, far[3 * RATE :]


def test_a_cleared_answer_makes_way_for_the_next(mid_answer):
    canceller, _ = mid_answer
    canceller.clear_playback()
    capture_all(canceller, echo_of(np.zeros(RATE)))
    canceller.play(talker(1, 1))
    assert linear_reduction_db(canceller, echo_of(talker(1, 1))) > 20


def test_a_paused_answer_goes_on_where_it_stopped(mid_answer):
    canceller, rest = mid_answer
    canceller.pause_playback()
    canceller.pause_playback()
    capture_all(canceller, echo_of(np.zeros(2 * RATE)))
    canceller.resume_playback()
    assert linear_reduction_db(canceller, echo_of(rest)[:RATE]) > 20


def test_a_clear_does_not_end_a_pause(mid_answer):
    canceller, _ = mid_answer
    canceller.pause_playback()
    canceller.clear_playback()
    canceller.play(talker(1, 1))
    capture_all(canceller, echo_of(np.zeros(2 * RATE)))
    canceller.resume_playback()
    assert linear_reduction_db(canceller, echo_of(talker(1, 1))) > 20


def test_lost_capture_is_skipped_in_far_too(mid_answer):
    canceller, rest = mid_answer
    canceller.skip_capture(RATE)
    mic = echo_of(rest)
    capture_all(canceller, mic[RATE : RATE + 1600])
    assert linear_reduction_db(canceller, mic[RATE + 1600 : 2 * RATE]) > 20


def test_skip_capture_does_nothing_to_process_and_refuses_a_bad_count(call):
    far, mic = (track.reshape(2, -1) for track in call)
    plain, skipping = unecho.Canceller(), unecho.Canceller()
    for half in (0, 1):
        skipping.skip_capture(1000)
        expected = plain.process(mic=mic[half], far=far[half])
        np.testing.assert_array_equal(skipping.process(mic=mic[half], far=far[half]), expected)
    for count, error in ((-1, ValueError), (2**31, ValueError), (1.5, TypeError)):
        with pytest.raises(error, match="frames"):
            skipping.skip_capture(count)


def test_statistics_say_what_holds_now(call):
    far, mic = (track[: round(3.5 * RATE)] for track in call)
    canceller = unecho.Canceller()

    def verdicts(mic, far):
        canceller.process(mic=mic, far=far)
        stats = dataclasses.asdict(canceller.stats())
        return {name for name, value in stats.items() if value is True} - {"echo_found"}

    assert verdicts(mic, far) == {"echo_present", "far_audible", "cancelling"}
    assert canceller.stats().overall_reduction_db > 10
    assert "mic_clipping" in verdicts((20 * mic[-1600:]).clip(-1, 1), far[-1600:])
    muted = verdicts(np.zeros(RATE), np.zeros(RATE))
    assert muted - {"delay_uncertain"} == {"echo_present", "mic_muted"}


def test_each_statistic_has_its_declared_type():
    stats = unecho.Canceller(delay_ms=20).stats()
    for field in dataclasses.fields(stats):
        assert isinstance(getattr(stats, field.name), field.type), field.name
    assert (stats.worst_mic, stats.echo_early_s) == (1, 0)


def test_stats_can_be_made_from_the_first_releases_fields():
    stats = unecho.Stats(
        delay_ms=None,
        drift_ppm=0,
        echo_reduction_db=0,
        echo_present=False,
        echo_found=False,
        non_finite_samples=0,
        overruns=0,
        underruns=0,
    )
    assert (stats.overall_reduction_db, stats.cancelling) == (0, False)


def test_a_refused_block_names_its_cause_and_changes_nothing(call):
    far, mic = call
    canceller = unecho.Canceller()
    with pytest.raises(ValueError, match="mic has 160 frames and far 100"):
        canceller.process(mic=mic[:160], far=far[:100])
    with pytest.raises(ValueError, match="far_channels is 1"):
        canceller.play(np.zeros((160, 2)))
    with pytest.raises(TypeError, match="mic must be a NumPy array or bytes, not list"):
        canceller.capture([0] * 160)
    with pytest.raises(ValueError, match=r"mic must hold whole frames .* not 321 bytes"):
        canceller.capture(bytes(321))
    with pytest.raises(TypeError, match="far must hold 16-bit PCM, not items of format 'f'"):
        canceller.play(memoryview(far))
    with pytest.raises(TypeError, match="positional"):
        canceller.process(far, mic)
    expected = unecho.Canceller().process(mic=mic, far=far)
    np.testing.assert_array_equal(canceller.process(mic=mic, far=far), expected)


def test_warns_once_of_non_finite_samples_and_counts_them_all():
    canceller = unecho.Canceller()
    with pytest.warns(RuntimeWarning, match="NaN") as caught:
        blocks = [canceller.capture(np.full(500, np.nan)) for _ in range(3)]
    assert [warning.filename for warning in caught] == [__file__]
    assert np.isfinite(blocks).all()
    assert canceller.stats().non_finite_samples == 1500


def test_other_threads_run_during_a_call(call):
    far, mic = (np.tile(track, 10) for track in call)
    assert_releases_the_gil(lambda: unecho.Canceller().process(mic=mic, far=far))
    assert_releases_the_gil(lambda: unecho.Canceller().capture(mic))
    agent = unecho.Canceller(far_sample_rate=24000, queue_s=60)
    assert_releases_the_gil(lambda: agent.play(far))


def test_playback_calls_do_not_wait_for_capture(call):
    canceller = unecho.Canceller()
    mic = np.tile(call[1], 30)
    started = threading.Event()

    def capture():
        started.set()
        canceller.capture(mic)

    rounds = 0
    with ThreadPoolExecutor(1) as pool:
        capturing = pool.submit(capture)
        started.wait()
        while not capturing.done():
            canceller.pause_playback()
            canceller.clear_playback()
            canceller.resume_playback()
            rounds += 1
            time.sleep(0.001)
    assert rounds > 10


def test_overlapping_calls_take_turns(call):
    far, mic = (track[:4000] for track in call)
    alone, shared = unecho.Canceller(), unecho.Canceller()
    expected = [alone.process(mic=mic, far=far).tobytes() for _ in range(40)]
    with ThreadPoolExecutor(4) as pool:
        outputs = pool.map(lambda _: shared.process(mic=mic, far=far).tobytes(), range(40))
    assert sorted(outputs) == sorted(expected)


def test_every_call_at_once_from_many_threads_does_no_lasting_harm(call):
    far, mic = call
    canceller = unecho.Canceller()
    calls = [
        lambda: canceller.process(mic=mic[:999], far=far[:999]),
        lambda: canceller.play(far[:777]),
        lambda: canceller.capture(mic[:555]),
        lambda: canceller.skip_capture(333),
        canceller.clear_playback,
        canceller.pause_playback,
        canceller.resume_playback,
        canceller.stats,
        canceller.reset,
    ]
    with ThreadPoolExecutor(6) as pool:
        list(
            pool.map(lambda index: calls[index](), np.random.default_rng(2).integers(9, size=1000))
        )
    canceller.reset()
    expected = unecho.Canceller().process(mic=mic, far=far)
    np.testing.assert_array_equal(canceller.process(mic=mic, far=far), expected)


def test_the_voice_agent_example_hears_the_user_and_not_itself():
    command = [sys.executable, ROOT / "examples/voice_agent.py"]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    removed_db, user_change_db = map(float, re.findall(r": (\S+) dB", printed))
    assert removed_db > 20
    assert abs(user_change_db) < 1
