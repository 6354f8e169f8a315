import dataclasses
from importlib import metadata

import numpy as np
import pytest
from support import (
    DELAY_MS,
    RATE,
    assert_releases_the_gil,
    echo_of,
    late_reduction_db,
    make_call,
    ratio_db,
    talker,
    to_int16,
)

import unecho


def cancel(far, mic, **keywords):
    return unecho.cancel(mic=mic, far=far, **{"sample_rate": RATE, **keywords})


def test_the_library_and_the_package_have_one_version():
    assert unecho.__version__ == metadata.version("unecho")


@pytest.mark.parametrize("dtype", ["float32", "float64", "int16", ">i2", ">f4"])
def test_removes_echo_and_keeps_the_shape_and_dtype(call, dtype):
    far, mic = ((to_int16(x) if np.dtype(dtype).kind == "i" else x).astype(dtype) for x in call)
    out = cancel(far, mic)
    assert (out.shape, out.dtype) == (mic.shape, mic.dtype)
    assert late_reduction_db(mic, out) > 20


def test_the_output_lines_up_with_the_microphone():
    voice = talker(1)
    out = cancel(np.zeros_like(voice), voice)
    errors = [ratio_db(voice, np.roll(out, lag) - voice) for lag in range(-3, 4)]
    assert np.argmax(errors) == 3
    assert errors[3] > 15


def test_memory_layout_does_not_change_the_output(call):
    far, mic = call
    stereo = np.stack([mic, 0.5 * mic], axis=1)
    unaligned = np.frombuffer(b"\0" + far.tobytes(), np.float32, offset=1)
    expected = cancel(far, stereo)
    for other_far, other_mic in (
        (np.repeat(far, 2)[::2], np.asfortranarray(stereo)),
        (far[::-1].copy()[::-1], np.asfortranarray(stereo, np.float64)),
        (unaligned, stereo),
    ):
        np.testing.assert_array_equal(cancel(other_far, other_mic), expected)


def test_int16_saturates_instead_of_wrapping():
    square = np.where(np.arange(RATE) // 80 % 2, 32767, -32768).astype(np.int16)
    exact = cancel(np.zeros(RATE), square / 32768)
    assert np.abs(exact).max() > 1
    np.testing.assert_array_equal(cancel(np.zeros(RATE), square), to_int16(exact))


@pytest.mark.parametrize(("rate", "far_rate"), [(8000, 8000), (44100, 44100), (16000, 24000)])
def test_takes_any_rates(rate, far_rate):
    far, mic = make_call(rate=far_rate)[0], make_call(rate=rate)[1]
    out = cancel(far, mic, sample_rate=rate, far_sample_rate=far_rate)
    assert late_reduction_db(mic, out) > 20


def test_each_microphone_loses_the_echo_of_each_loudspeaker():
    left, right = talker(0, 6), talker(1, 6)
    mic = np.stack([echo_of(left) + echo_of(right, delay_ms=ms) for ms in (43, 47)], axis=1)
    out = cancel(np.stack([left, right], axis=1), mic)
    assert out.shape == mic.shape
    assert min(late_reduction_db(mic[:, c], out[:, c]) for c in (0, 1)) > 20


def test_far_may_be_shorter_or_longer_than_mic(call):
    far, mic = call
    short = far[: 3 * RATE]
    np.testing.assert_array_equal(cancel(short, mic), cancel(np.pad(short, (0, RATE)), mic))
    assert cancel(far, mic[:1000]).shape == (1000,)
    assert cancel(far, mic[:0]).shape == (0,)
    assert cancel(far[:0], mic).shape == mic.shape


def test_by_default_it_finds_a_far_track_that_starts_late_and_cancels_from_the_start():
    far, mic = make_call(seconds=8)
    out = cancel(np.pad(far, (2 * RATE, 0)), mic)
    assert ratio_db(mic[:RATE], out[:RATE]) > 20


@pytest.mark.parametrize("options", [{"low_latency": True}, {"method": "auxiva", "paper": True}])
def test_paper_and_low_latency_stay_causal_unless_offline_is_asked_for(call, options):
    out = cancel(*call, **options)
    np.testing.assert_array_equal(out, cancel(*call, offline=False, **options))
    assert not np.array_equal(out, cancel(*call, offline=True, **options))


def test_returns_statistics_on_request(call):
    _, stats = cancel(*call, return_stats=True)
    assert stats.echo_found
    assert stats.delay_ms == pytest.approx(DELAY_MS, abs=10)
    assert dataclasses.asdict(stats)["non_finite_samples"] == 0


def test_non_finite_samples_are_silence_with_a_warning(call):
    far, mic = call
    broken, silenced = mic.astype(np.float64), mic.copy()
    broken[100:103], silenced[100:103] = (np.nan, -np.inf, 1e300), 0
    with pytest.warns(RuntimeWarning, match="^3 NaN or infinite") as caught:
        out = cancel(far, broken)
    assert [warning.filename for warning in caught] == [__file__]
    np.testing.assert_array_equal(out, cancel(far, silenced))


OPTION_CHANGES = [
    ({}, {"method": "auxiva"}),
    ({"method": "auxiva"}, {"method": "ilrma"}),
    ({"method": "ngiva"}, {"method": "ssm"}),
    ({"method": "auxiva"}, {"paper": True}),
    ({}, {"suppression": "off"}),
    ({}, {"suppression": "strong"}),
    ({}, {"noise_reduction": True}),
    ({}, {"low_latency": True}),
    ({}, {"beamform": True}),
    ({"suppression": "off"}, {"gain_control": True}),
    ({}, {"delay_ms": 30}),
    ({}, {"tail_ms": 64}),
    ({}, {"frame_ms": 20}),
    ({}, {"hop_ms": 4}),
    ({}, {"taps": 5}),
    ({"method": "auxiva"}, {"order": 1}),
    ({"method": "auxiva"}, {"forgetting": 0.9}),
    ({"method": "auxiva"}, {"shape": 1.0}),
    ({"method": "ilrma"}, {"bases": 2}),
]


@pytest.mark.parametrize(("base", "change"), OPTION_CHANGES, ids=str)
def test_an_option_reaches_the_library(call, base, change):
    far, mic = (track[: 2 * RATE] for track in call)
    if change.keys() & {"beamform", "gain_control"}:  # These need an array, and a loud sound.
        mic = np.stack([mic, 30 * far[::-1]], axis=1)
    base = base | {"offline": False}
    assert not np.array_equal(cancel(far, mic, **base), cancel(far, mic, **base | change))


def test_every_option_is_tried_above():
    tried = {name for _, change in OPTION_CHANGES for name in change}
    assert tried == set(unecho.Options.__annotations__)


def test_mic_and_far_must_be_named(call):
    with pytest.raises(TypeError, match="positional"):
        unecho.cancel(*call, RATE)


@pytest.mark.parametrize(
    ("keywords", "error", "cause"),
    [
        ({"mic": [0.0]}, TypeError, "mic must be a NumPy array or bytes, not list"),
        ({"far": np.zeros(9, np.int32)}, TypeError, "far must be float32.* not int32"),
        ({"mic": np.zeros((2, 2, 2))}, ValueError, r"mic must be \(frames,\)"),
        ({"far": np.zeros((2, 500))}, ValueError, r"pass far\.T"),
        ({"mic": np.zeros((500, 9))}, ValueError, "mic_channels"),
        ({"far": np.zeros((500, 0))}, ValueError, "far_channels"),
        ({"sample_rate": 100}, ValueError, r"\bsample_rate\b"),
        ({"sample_rate": 2**40}, ValueError, "sample_rate is out of range"),
        ({"sample_rate": "16k"}, TypeError, "sample_rate must be an integer"),
        ({"far_sample_rate": 10**6}, ValueError, r"\bfar_sample_rate\b"),
        ({"method": "nlms"}, ValueError, "method must be one of 'bilinear'"),
        ({"suppression": False}, TypeError, "suppression must be one of 'off'"),
        ({"offline": "no"}, TypeError, "offline must be True or False"),
        ({"tail_ms": float("nan")}, ValueError, "tail_ms"),
        ({"tail_ms": 10**400}, ValueError, "tail_ms"),
        ({"taps": 2.5}, TypeError, "taps must be an integer"),
        ({"taps": 10**6}, ValueError, "taps"),
        ({"tail": 100}, TypeError, "did you mean 'tail_ms'"),
    ],
)
def test_an_error_names_its_cause(keywords, error, cause):
    with pytest.raises(error, match=cause):
        unecho.cancel(
            **{"mic": np.zeros(500), "far": np.zeros(500), "sample_rate": RATE} | keywords
        )


def test_other_threads_run_during_a_call(call):
    far, mic = (np.tile(track, 10) for track in call)
    assert_releases_the_gil(lambda: cancel(far, mic))


def test_pcm_gives_bytes_and_a_wav_file_is_not_taken_for_pcm(call):
    far, mic = map(to_int16, call)
    expected = unecho.cancel(mic=mic, far=far, sample_rate=RATE).tobytes()
    assert unecho.cancel(mic=mic.tobytes(), far=far.tobytes(), sample_rate=RATE) == expected
    with pytest.raises(ValueError, match="far holds a WAV file"):
        unecho.cancel(mic=mic, far=b"RIFF\0\0\0\0WAVEfmt ", sample_rate=RATE)
