"""The command on a pipe that cannot be read twice."""

import subprocess
import time

import numpy as np
import pytest
import soundfile
from file_cases import ffmpeg
from support import RATE, late_reduction_db, make_call, talker, to_int16
from test_file_cases import COMMAND, pytestmark, run_command  # noqa: F401  It skips here too.

SECONDS = 12  # FFmpeg looks at up to 5 s of a stream before it gives any.


@pytest.fixture
def folder(tmp_path):
    for name, track in zip(("far", "mic"), make_call(SECONDS), strict=True):
        soundfile.write(tmp_path / f"{name}.wav", track, RATE)
    return tmp_path


def heard_in(path):
    """As ffmpeg reads it. Nothing, if it cannot."""
    try:
        return np.frombuffer(ffmpeg("-i", path, "-f", "f32le", "-"), np.float32)
    except subprocess.CalledProcessError:
        return np.zeros(0)


def assert_survives_a_kill(folder, content, out, *flags):
    words = [COMMAND, "cancel", "--far", "far.wav", "--mic", "-", "--out", out, *flags]
    with subprocess.Popen(words, stdin=subprocess.PIPE, cwd=folder) as process:
        process.stdin.write(content[:-100])  # Or it would know the end by the header.
        process.stdin.flush()
        deadline = time.monotonic() + 20
        while len(heard_in(folder / out)) < (SECONDS - 2) * RATE and time.monotonic() < deadline:
            time.sleep(0.1)
        process.kill()
    kept = heard_in(folder / out)
    assert len(kept) >= (SECONDS - 2) * RATE
    assert 20 < late_reduction_db(heard_in(folder / "mic.wav")[: len(kept)], kept) < 100
    assert not list(folder.glob(".*"))


@pytest.mark.parametrize(
    ("options", "streamed"),
    [
        ("-f caf", True),
        ("-f mp4 -movflags empty_moov -frag_duration 250000", True),
        ("-f aiff", False),  # ffmpeg streams these two with sizes that it cannot read itself.
        ("-f w64", False),
    ],
)
def test_a_recording_in_any_container_survives_a_kill(options, streamed, folder):
    words = ["-i", folder / "mic.wav", *options.split(), "-" if streamed else folder / "input"]
    assert_survives_a_kill(folder, ffmpeg(*words) or (folder / "input").read_bytes(), "out.wav")


def test_a_recording_survives_a_kill_while_it_is_collected_for_the_offline_mode(folder):
    assert_survives_a_kill(folder, (folder / "mic.wav").read_bytes(), "out.wav", "--offline")


@pytest.mark.parametrize(
    "extension", ["aiff", "w64", "rf64", "caf", "au", "sph", "flac", "mka", "m4a", "ogg", "mp3"]
)
def test_an_output_in_any_container_survives_a_kill(extension, folder):
    assert_survives_a_kill(folder, (folder / "mic.wav").read_bytes(), f"out.{extension}")


@pytest.mark.parametrize("extension", ["aiff", "w64", "rf64"])
def test_a_header_that_was_a_guess_can_be_read_in_a_pipe_and_is_put_right_in_a_file(
    extension, folder
):
    mic, far = folder / "mic.wav", folder / "far.wav"
    whole = run_command(mic, far, folder / f"whole.{extension}", "--causal").out
    live = run_command("-", far, folder / f"live.{extension}", piped=mic.read_bytes()).out
    assert live.read_bytes() == whole.read_bytes()
    words = [COMMAND, "cancel", "--far", far, "--mic", "-", "--out", "-", "--out-type", extension]
    done = subprocess.run(words, input=mic.read_bytes(), capture_output=True, check=True)
    (folder / "piped").write_bytes(done.stdout)
    np.testing.assert_array_equal(heard_in(folder / "piped"), heard_in(whole))


def test_a_mislabelled_rate_fails_the_run_and_keeps_the_recording(folder):
    pcm = to_int16(soundfile.read(folder / "mic.wav")[0]).tobytes()
    words = [COMMAND, "cancel", "--far=far.wav", "--mic=-", "--mic-raw=s16le:8000", "--out=out.wav"]
    done = subprocess.run(words, input=pcm, capture_output=True, cwd=folder)
    assert done.returncode == 1
    assert b"standard input is really at 16000 Hz, not 8000" in done.stderr
    assert soundfile.info(folder / "out.wav").frames == SECONDS * RATE

    subprocess.run([*words, "--offline"], input=pcm, capture_output=True, cwd=folder, check=True)
    assert late_reduction_db(*(heard_in(folder / f"{x}.wav") for x in ("mic", "out"))) > 20


def test_lengths_that_fit_other_rates_by_chance_fail_no_run(folder):
    pcm = to_int16(talker(1, SECONDS / 2)).tobytes()
    flag = f"--mic-raw=s16le:{RATE}"
    assert run_command("-", folder / "far.wav", folder / "out.wav", flag, piped=pcm).said == []
