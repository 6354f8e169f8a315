"""The blocks and options that a `Canceller` takes."""

import re
import subprocess
import sys
import weakref

import numpy as np
import pytest
from scipy import signal
from support import (
    RATE,
    ROOT,
    late_reduction_db,
    talker,
    to_int16,
)

import unecho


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


def test_a_refused_block_names_its_cause_and_changes_nothing(call):
    far, mic = call
    canceller = unecho.Canceller()
    with pytest.raises(ValueError, match="mic has 160 frames and far 100"):
        canceller.process(mic=mic[:160], far=far[:100])
    with pytest.raises(ValueError, match="mic has 160 frames and far 100"):
        canceller.process(mic=bytes(320), far=bytes(200))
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


def test_the_voice_agent_example_hears_the_user_and_not_itself():
    command = [sys.executable, ROOT / "examples/voice_agent.py"]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    removed_db, user_change_db = map(float, re.findall(r": (\S+) dB", printed))
    assert removed_db > 20
    assert abs(user_change_db) < 1
