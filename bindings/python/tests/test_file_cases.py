"""Runs one table of files through both the command and `cancel_files`, which must agree."""

import dataclasses
import os
import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest
import soundfile
from file_cases import M4A, READ, REFUSED, encode
from support import RATE, ROOT, echo_of, ratio_db

import unecho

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
    assert done.returncode == (0 if out.exists() else 1)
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


def run_both(mic, far, *, offline=False):
    flags = ["--offline"] * offline
    command = run_command(mic, far, mic.with_name("command.wav"), "--suppression", "off", *flags)
    python = run_python(mic, far, mic.with_name("python.wav"), suppression="off", offline=offline)
    assert python.said == command.said
    assert python.out.stat().st_size == command.out.stat().st_size
    # Two builds of a lossy decoder may round differently.
    samples = [soundfile.read(result.out)[0] for result in (python, command)]
    np.testing.assert_allclose(*samples, rtol=0, atol=2 / 32768)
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
def test_mic_is_read_whole_or_with_a_warning(name, tmp_path, silence, monkeypatch):
    case = READ[name]
    mic, heard = save(tmp_path / "input", case.content()), np.concatenate(case.heard())
    if not case.needs_ffmpeg:
        monkeypatch.setenv("PATH", str(tmp_path))
    result = run_both(mic, silence)
    assert_warned(result, case, mic)

    out, rate = soundfile.read(result.out, always_2d=True)
    assert (rate, out.shape[1]) == (case.rate, case.channels)
    if case.partial:
        assert 0.15 * len(heard) < len(out) < len(heard)
    else:
        assert len(out) == pytest.approx(len(heard), abs=2)
    expected = unecho.cancel(mic=heard, far=np.zeros(1), sample_rate=rate, suppression="off")
    length = rate // 4 if case.partial else len(heard) - 2
    assert ratio_db(expected[:length], out[:length, 0] - expected[:length]) > 12

    piped = run_command("-", silence, tmp_path / "piped.wav", piped=mic.read_bytes())
    if name == "joined wav":  # It flows through as it comes, so later parts cannot be planned for.
        assert "the rest was not read" in piped.said[0]
    else:
        assert soundfile.info(piped.out).frames == len(out)
        assert_warned(
            piped,
            dataclasses.replace(case, warning=None) if case.streamed and not case.partial else case,
            "standard input",
        )


@pytest.mark.parametrize(
    "name",
    [
        "vbr mp3 without xing, mpeg-2 stereo",
        "joined mp3 with tags between",
        "joined mp3 of two rates",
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


def test_a_gap_in_the_timestamps_becomes_silence(tmp_path, silence):
    content = encode("-af asetpts=PTS+gte(T\\,1)/TB -c:a flac -frame_size 256 -f matroska")
    result = run_both(save(tmp_path / "input", content), silence)
    assert soundfile.info(result.out).duration == pytest.approx(3, abs=0.05)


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


@pytest.mark.parametrize("name", [name for name, case in READ.items() if case.needs_ffmpeg])
def test_without_ffmpeg_the_refusal_names_it(name, tmp_path, silence, monkeypatch):
    file = save(tmp_path / "input", READ[name].content())
    monkeypatch.setenv("PATH", str(tmp_path))
    assert_both_refuse(file, silence, "ffmpeg")
    assert_both_refuse(silence, file, "ffmpeg")


def test_an_ffmpeg_that_dies_midway_fails_the_file(tmp_path, silence, monkeypatch):
    file = save(tmp_path / "input", encode(M4A))
    save(tmp_path / "start.wav", encode("-f wav", streamed=True))
    script = f"#!/bin/sh\ncat '{tmp_path}/start.wav'\nkill -9 $$\n"
    save(tmp_path / "ffmpeg", script.encode()).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    assert_both_refuse(file, silence, "ffmpeg was stopped")


@pytest.mark.parametrize("name", [b"-i", b"concat:a|b", b"$(x); 'y' %d.png", b"\xff\xe9.m4a"])
def test_no_name_means_anything_to_ffmpeg(name, tmp_path, silence):
    result = run_both(save(tmp_path / os.fsdecode(name), encode(M4A)), silence)
    assert soundfile.info(result.out).duration == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(
    ("container", "subtype"),
    [
        ("NIST", "PCM_16"),
        ("VOC", "PCM_16"),
        ("SVX", "PCM_16"),
        ("MAT4", "PCM_16"),
        ("MAT5", "PCM_16"),
        ("AVR", "PCM_16"),
        ("MPC2K", "PCM_16"),
        ("WAV", "GSM610"),
        ("CAF", "ALAC_16"),
    ],
)
def test_half_a_file_of_a_rare_format_draws_a_warning(container, subtype, tmp_path, silence, call):
    mic = tmp_path / "input"
    soundfile.write(mic, call[1], RATE, subtype, format=container)
    assert run_both(mic, silence).said == []
    os.truncate(mic, mic.stat().st_size // 2)
    (tmp_path / "python.wav").unlink()
    assert "input is cut short" in run_both(mic, silence).said[0]


@pytest.mark.parametrize(
    ("mic", "far", "warning"),
    [([0], [1, 2], None), ([1], None, "in both far and mic"), (None, None, "the same audio")],
)
def test_far_channels_that_include_the_microphone_draw_a_warning(mic, far, warning, tmp_path):
    both = save(tmp_path / "both.wav", encode("-f wav -ac 3"))
    flags = [
        f"--{role}-channels={','.join(str(channel + 1) for channel in channels)}"
        for role, channels in (("mic", mic), ("far", far))
        if channels
    ]
    for result in (
        run_command(both, both, tmp_path / "command.wav", *flags),
        run_python(both, both, tmp_path / "python.wav", pick_mic=mic, pick_far=far),
    ):
        assert [warning in line for line in result.said] == ([True] if warning else [])
