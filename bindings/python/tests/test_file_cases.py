"""Runs one table of files through both the command and `cancel_files`, which must agree."""

import dataclasses
import functools
import os
import resource
import shutil
import struct
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest
import soundfile
from file_cases import GAPS, M4A, READ, REFUSED, UNFINISHED, UNREAD, encode, ffmpeg, speech
from scipy import signal
from support import RATE, ROOT, echo_of, late_reduction_db, ratio_db, talker

import unecho
from unecho._audio_files import read_audio

COMMAND = Path(os.environ.get("UNECHO_COMMAND", ROOT / "build/bin/unecho"))
pytestmark = [
    pytest.mark.skipif(not COMMAND.exists(), reason=f"{COMMAND} is not built"),
    pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed"),
]


@dataclasses.dataclass
class Result:
    """`said` is the warnings, or else the error."""

    out: Path | None
    said: list[str]


def run_command(mic, far, out, *flags, piped=None):
    words = [COMMAND, "cancel", "--mic", mic, "--far", far, "--out", out, "--quiet", *flags]
    done = subprocess.run(words, input=piped, capture_output=True, timeout=60)
    assert done.returncode in ((0,) if out.exists() else (1, 2))
    lines = os.fsdecode(done.stderr).splitlines()
    said = [line.removeprefix("unecho: ").removeprefix("warning: ") for line in lines]
    return Result(out if out.exists() else None, said)


def run_python(mic, far, out, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        [outcome] = unecho.cancel_files([unecho.Files(mic=mic, far=far, out=out)], **keywords)
    assert tuple(str(warning.message) for warning in caught) == outcome.warnings
    assert outcome.status == ("done" if out.exists() else "failed")
    return Result(out, list(outcome.warnings)) if out.exists() else Result(None, [outcome.error])


def run_both(mic, far, *, offline=False, **tracks):
    flags = ["--offline" if offline else "--causal", "--suppression", "off"]
    flags += [f"--{name.replace('_', '-')}={number}" for name, number in tracks.items()]
    command = run_command(mic, far, mic.with_name("command.wav"), *flags)
    python = run_python(
        mic,
        far,
        mic.with_name("python.wav"),
        suppression="off",
        offline=offline,
        overwrite=True,
        **tracks,
    )
    assert python.said == [
        line.replace("--", "").replace("-track", "_track") for line in command.said
    ]
    # Two releases of FFmpeg may round a lossy codec differently, and trim its padding differently.
    (ours, rate), (theirs, _) = (soundfile.read(result.out) for result in (python, command))
    assert len(ours) == pytest.approx(len(theirs), abs=0.02 * rate)
    same = rate // 4 if len(ours) != len(theirs) else None
    assert np.sqrt(np.mean(np.square(ours[:same] - theirs[:same]))) < 1e-4
    return command


def assert_warned(result, case, name):
    if case.warning:
        assert any(case.warning in line and str(name) in line for line in result.said), result.said
    else:
        assert result.said == []


def save(path, content):
    path.write_bytes(content)
    return path


@pytest.fixture
def silence(tmp_path):
    soundfile.write(tmp_path / "other.wav", np.zeros(RATE), RATE)
    return tmp_path / "other.wav"


@pytest.mark.parametrize("name", READ)
def test_mic_is_read_whole_or_with_a_warning(name, tmp_path, silence):
    case = READ[name]
    mic, heard = save(tmp_path / "input", case.content()), np.concatenate(case.heard())
    result = run_both(mic, silence)
    assert_warned(result, case, mic)

    out, rate = soundfile.read(result.out, always_2d=True)
    assert (rate, out.shape[1]) == (case.rate, case.channels)
    if case.partial:
        assert 0.15 * len(heard) < len(out) < len(heard)
    else:
        assert -2 <= len(out) - len(heard) <= 2 + case.padding_s * rate
    expected = unecho.cancel(
        mic=heard, far=np.zeros(1), sample_rate=rate, suppression="off", offline=False
    )
    length = rate // 4 if case.partial or case.padding_s or case.warning == GAPS else len(heard) - 2
    assert ratio_db(expected[:length], out[:length, 0] - expected[:length]) > 12

    piped = run_command("-", silence, tmp_path / "piped.wav", piped=mic.read_bytes())
    if name == "wav with stale sizes":  # In a pipe, that shows too late.
        assert UNREAD in piped.said[0]
    else:
        assert soundfile.info(piped.out).frames == len(out)
        is_usual = case.warning == UNFINISHED  # A pipe's writer cannot go back.
        assert_warned(
            piped, dataclasses.replace(case, warning=None) if is_usual else case, "standard input"
        )


@pytest.mark.parametrize(
    "name",
    [
        "vbr mp3 without xing, mpeg-2 stereo",
        "a camera's mts",
        "chained opus",
        "joined flac",
        "streamed flac",
        "float w64",
        "m4a",
        "half a flac",
        "half an aiff",
        "half an m4a",
    ],
)
def test_far_is_read_again_offline(name, tmp_path):
    case = READ[name]
    far = save(tmp_path / "input", case.content())
    echo = echo_of(np.concatenate(case.heard()), case.rate)
    soundfile.write(tmp_path / "mic.wav", echo, case.rate)
    result = run_both(tmp_path / "mic.wav", far, offline=True)
    assert_warned(result, case, far)
    part = slice(case.rate // 2) if case.partial else slice(None)
    assert ratio_db(echo[part], soundfile.read(result.out)[0][part]) > 12


@pytest.mark.parametrize(
    ("options", "start_s", "gap_s"),
    [
        ("-c:a libopus -ar 48000 -f webm", 0, 0.06),
        ("-c:a libopus -page_duration 20000 -f ogg", 0, 1),
        ("-c:a flac -frame_size 320 -f matroska", 0.5, 0),
    ],
)
def test_the_output_keeps_to_the_timeline_of_the_file(options, start_s, gap_s, tmp_path, silence):
    whole = save(tmp_path / "whole", encode(options))
    video = ["-f", "lavfi", "-i", "color=s=16x16:d=1", "-c:v", "mpeg4"] if start_s else []
    drop = ["-bsf:a", f"noise=drop='between(pts*tb,0.1,{0.09 + gap_s})'"] if gap_s else []
    container = options.split()[-4 if "ogg" in options else -2 :]
    ffmpeg(
        "-itsoffset",
        start_s,
        "-i",
        whole,
        *video,
        "-c:a",
        "copy",
        *drop,
        *container,
        tmp_path / "input",
    )
    result = run_both(tmp_path / "input", silence)
    assert [GAPS in line for line in result.said] == ([True] if gap_s else [])
    out, rate = soundfile.read(result.out)
    last_words = signal.resample_poly(speech(0)[RATE * 9 // 8 : RATE * 11 // 8], rate, RATE)
    at_s = np.argmax(signal.correlate(out, last_words, "valid")) / rate
    assert at_s == pytest.approx(start_s + 9 / 8, abs=0.008)


@pytest.mark.parametrize(
    ("step_s", "seconds", "warning"), [(-0.1, 1.9, "overlaps"), (9000, 2, "damaged")]
)
def test_timestamps_that_cannot_be_true_draw_a_warning(step_s, seconds, warning, tmp_path, silence):
    shift = f"asetnsamples=4000,asetpts=PTS+gte(T\\,1)*({step_s})/TB"
    content = encode(f"-af {shift} -c:a pcm_s16le -live 1 -f matroska")
    result = run_both(save(tmp_path / "input", content), silence)
    assert warning in result.said[0]
    assert soundfile.info(result.out).duration == pytest.approx(seconds, abs=0.002)


@pytest.fixture
def two_tracks(tmp_path, call):
    """As OBS saves a call: the video, the microphone, and then the system's sound in stereo."""
    soundfile.write(tmp_path / "mic.wav", call[1], RATE)
    soundfile.write(tmp_path / "far.wav", np.c_[call[0], call[0]], RATE)
    inputs = [
        "-f",
        "lavfi",
        "-i",
        "color=s=16x16:d=4",
        "-i",
        tmp_path / "mic.wav",
        "-i",
        tmp_path / "far.wav",
    ]
    options = "-map 0 -map 1 -map 2 -c:v mpeg4 -c:a flac -f matroska"
    ffmpeg(*inputs, *options.split(), tmp_path / "input")
    return tmp_path / "input"


def test_one_file_or_pipe_can_hold_both_tracks(two_tracks, call, tmp_path):
    result = run_both(two_tracks, two_tracks, mic_track=1, far_track=2)
    assert result.said == []
    assert late_reduction_db(call[1], soundfile.read(result.out)[0]) > 20
    flags = ["--mic-track=1", "--far-track=2", "--suppression=off"]
    piped = run_command("-", "-", tmp_path / "piped.wav", *flags, piped=two_tracks.read_bytes())
    assert piped.out.read_bytes() == result.out.read_bytes()


@pytest.mark.parametrize(
    ("tracks", "cause"), [({}, "share the same audio"), ({"far_track": 3}, "has no track 3")]
)
def test_a_wrong_choice_of_tracks_is_refused_with_a_list(two_tracks, tracks, cause, tmp_path):
    flags = [f"--far-track={number}" for number in tracks.values()]
    for result, option in (
        (run_command(two_tracks, two_tracks, tmp_path / "out.wav", *flags), "--far-track"),
        (run_python(two_tracks, two_tracks, tmp_path / "out.wav", **tracks), "far_track"),
    ):
        assert result.out is None
        for part in (cause, option, "track 1 with 1 channel, track 2 with 2 channels"):
            assert part in result.said[0]


@pytest.mark.parametrize(
    "copy",
    [
        "-f wav",
        "-f flac -af pan=stereo|c1=c0",
        "-f au -c:a pcm_mulaw",
        "-f wav -ar 44100",
        "-f mp3 -ar 44100",
        M4A,
        "-f ogg -c:a libopus",
    ],
)
def test_a_far_that_is_a_copy_of_mic_is_refused(copy, tmp_path):
    mic, far = save(tmp_path / "input", encode("-f wav")), save(tmp_path / "copy", encode(copy))
    assert_both_refuse(mic, far, "is the same signal as mic")
    piped = run_command("-", far, tmp_path / "out.wav", piped=mic.read_bytes())
    assert "is the same signal as mic" in piped.said[0]
    assert piped.out is None


@pytest.mark.parametrize(("name", "gain"), [("far.wav", 0.07), ("far.ogg", 0.7)])
def test_a_mix_of_far_and_a_voice_that_starts_late_is_no_copy(name, gain, tmp_path):
    far = talker(0, 8)
    soundfile.write(tmp_path / name, far, RATE)
    soundfile.write(tmp_path / "mic.wav", far + np.pad(gain * talker(1, 1), (7 * RATE, 0)), RATE)
    assert run_both(tmp_path / "mic.wav", tmp_path / name).said == []


@pytest.mark.parametrize("channels", [1, 2, 6])
@pytest.mark.parametrize(
    "extension",
    ["wav", "rf64", "w64", "flac", "aiff", "caf", "au", "sph", "ogg", "opus", "mp3", "m4a", "mka"],
)
def test_each_container_holds_every_channel_in_time_or_is_refused(
    extension, channels, tmp_path, silence
):
    voices = np.stack([talker(seed, 1.25) for seed in range(channels)], axis=1)
    soundfile.write(tmp_path / "mic.wav", voices, RATE)
    expected = unecho.cancel(mic=voices, far=np.zeros(1), sample_rate=RATE, offline=False)
    for result in (
        run_command(tmp_path / "mic.wav", silence, tmp_path / f"a.{extension}", "--causal"),
        run_python(tmp_path / "mic.wav", silence, tmp_path / f"b.{extension}", offline=False),
    ):
        if channels > 2 and extension in ("mp3", "m4a"):
            assert "cannot hold 6 channel" in result.said[0]
            continue
        out, rate = read_audio(result.out)
        out = signal.resample_poly(out, RATE, rate)
        assert 0 <= len(out) - len(voices) <= (1024 if extension == "m4a" else 0)
        for wanted, heard in zip(expected.T, out[: len(voices)].T, strict=True):
            assert ratio_db(wanted, heard - wanted) > (5 if extension[0] in "om" else 60)


@pytest.mark.parametrize(("codec", "subtype"), [("alac", "PCM_24"), ("aac", "PCM_16")])
def test_the_depth_of_lossless_m4a_is_kept(codec, subtype, tmp_path, silence):
    result = run_both(save(tmp_path / "input", encode(f"-f ipod -c:a {codec}")), silence)
    assert soundfile.info(result.out).subtype == subtype


def assert_both_refuse(mic, far, cause):
    for run in (run_command, run_python):
        result = run(mic, far, mic.with_name("out.wav"))
        assert result.out is None
        assert cause in result.said[0]
        assert "input" in result.said[0]


@pytest.mark.parametrize("name", REFUSED)
def test_a_bad_file_is_refused_by_name_and_cause(name, tmp_path, silence):
    content, cause = REFUSED[name]
    assert_both_refuse(save(tmp_path / "input", content()), silence, cause)


@pytest.mark.parametrize("name", [b"-i", b"concat:a|b", b"$(x); 'y' %d.png", b"\xff\xe9.m4a"])
def test_no_name_means_anything_to_ffmpeg(name, tmp_path, silence):
    result = run_both(save(tmp_path / os.fsdecode(name), encode(M4A)), silence)
    assert soundfile.info(result.out).duration == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(
    ("container", "subtype"), [("NIST", "PCM_16"), ("WAV", "GSM610"), ("CAF", "ALAC_16")]
)
def test_half_a_file_of_a_rare_format_draws_a_warning(container, subtype, tmp_path, silence, call):
    mic = tmp_path / "input"
    soundfile.write(mic, call[1], RATE, subtype, format=container)
    assert run_both(mic, silence).said == []
    os.truncate(mic, mic.stat().st_size // 2)
    assert "input is cut short" in run_both(mic, silence).said[0]


def test_far_channels_that_include_the_microphone_are_refused(tmp_path):
    both = save(tmp_path / "both.wav", encode("-f wav -ac 3"))
    for result, option in (
        (run_command(both, both, tmp_path / "out.wav", "--mic-channels=2"), "--far-channels"),
        (run_python(both, both, tmp_path / "out.wav", pick_mic=[1]), "pick_far"),
    ):
        assert result.out is None
        assert "track 1 with 3 channels" in result.said[0]
        assert option in result.said[0]


def run_in_200_mib(mic, far, *flags):
    words = [
        COMMAND,
        "cancel",
        "--mic",
        mic,
        "--far",
        far,
        "--out",
        mic.with_name("out.wav"),
        *flags,
    ]
    limit = functools.partial(resource.setrlimit, resource.RLIMIT_DATA, (200 << 20,) * 2)
    return subprocess.run(words, capture_output=True, text=True, timeout=20, preexec_fn=limit)


def with_field(content, tag, offset, field):
    at = content.index(tag) + offset
    return content[:at] + field + content[at + len(field) :]


@pytest.mark.parametrize(
    ("options", "tag", "offset", "field"),
    [
        ("-f wav", b"fmt ", 10, struct.pack("<H", 65535)),
        ("-f wav", b"fmt ", 12, struct.pack("<I", 2**31 - 1)),
        ("-f wav", b"fmt ", 4, struct.pack("<I", 2**31 - 2)),
        ("-f caf", b"desc", 36, struct.pack(">I", 2**31 - 1)),
        (M4A, b"stsz", 12, struct.pack(">I", 2**27)),
    ],
    ids=["channels", "rate", "chunk", "caf channels", "m4a packets"],
)
def test_a_header_of_absurd_sizes_is_refused_in_little_memory(
    options, tag, offset, field, tmp_path, silence
):
    mic = save(tmp_path / "input", with_field(encode(options), tag, offset, field))
    done = run_in_200_mib(mic, silence)
    assert done.returncode == 1
    assert str(mic) in done.stderr
    assert str(mic) in run_python(mic, silence, tmp_path / "out.wav").said[0]


def test_running_out_of_memory_gives_a_sentence(tmp_path, silence):
    soundfile.write(tmp_path / "mic.wav", np.zeros((100, 8)), 96000)
    done = run_in_200_mib(tmp_path / "mic.wav", silence, "--method=auxiva", "--taps=24")
    assert done.returncode == 1
    assert "there is not enough memory" in done.stderr
