"""What the command and `cancel_files` say of a run, and the picture of its inner signals."""

import json
import os
import re
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest
import soundfile
from PIL import Image
from support import RATE, ROOT, echo_of, make_call, ratio_db, talker

import unecho
from unecho._eval import cli, dump

COMMAND = Path(os.environ.get("UNECHO_COMMAND", ROOT / "build/bin/unecho"))
pytestmark = pytest.mark.skipif(not COMMAND.exists(), reason=f"{COMMAND} is not built")


def report(folder, far, mic, far_rate=RATE, mic_rate=RATE, suppression="normal", offline=None):
    """Returns the command's JSON and Python's outcome, which must agree. Leaves dump.csv."""
    folder = folder.resolve()
    files = unecho.Files(mic=folder / "mic.wav", far=folder / "far.wav", out=folder / "out.wav")
    soundfile.write(files.far, far, far_rate, "FLOAT")
    soundfile.write(files.mic, mic, mic_rate, "FLOAT")
    words = [COMMAND, "cancel", "--far", files.far, "--mic", files.mic, "--out", files.out]
    words += ["--json", "--dump", folder / "dump.csv", "--suppression", suppression]
    words += ["--causal"] * (offline is False)
    said = json.loads(subprocess.run(words, check=True, capture_output=True).stdout)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        [outcome] = unecho.cancel_files(
            [files], overwrite=True, suppression=suppression, offline=offline
        )
    assert [in_flags(warning) for warning in outcome.warnings] == said["warnings"]
    if said["echo_found"]:
        assert said["summary"] == f"{files.out}: {in_flags(outcome.summary)}"
    return said, outcome


def in_flags(words):
    """Python has keywords, and counts channels from 0."""
    words = re.sub(r"channel (\d)", lambda found: f"channel {int(found[1]) + 1}", words)
    return words.replace("offline=True", "--offline")


def test_the_summary_has_the_whole_files_reduction_and_says_when_echo_was_left(tmp_path):
    far, mic = make_call(12)
    # No filter follows an echo path that flutters within a frame.
    mic[8 * RATE : 10 * RATE] *= 1 + 0.8 * np.sin(2 * np.pi * 170 * np.arange(2 * RATE) / RATE)
    said, outcome = report(tmp_path, far, mic, suppression="off")
    pattern = r"reduced by (\S+) dB, but left audible for (\S+) s \(longest around (\d+) s\)"
    reduction_db, left_s, at_s = map(float, re.search(pattern, outcome.summary).groups())
    true_db = ratio_db(mic, soundfile.read(tmp_path / "out.wav")[0])
    assert reduction_db == pytest.approx(true_db, abs=5)
    assert reduction_db == pytest.approx(said["overall_reduction_db"], abs=0.06)
    assert left_s == pytest.approx(said["echo_left_s"], abs=0.06)
    assert 1 < left_s < 3
    assert 8 <= at_s <= 10


def test_a_warning_names_the_microphone_that_clips(tmp_path):
    far, mic = make_call()
    said, _ = report(tmp_path, far, np.c_[mic, np.clip(8 * mic, -1, 1), mic])
    [warning] = said["warnings"]
    assert warning.startswith("mic clips on channel 2 for")


def test_echo_before_its_far_signal_draws_a_warning_whose_remedy_works(tmp_path):
    far = talker(0, 12)
    mic = np.r_[echo_of(far)[: 4 * RATE], echo_of(far)[9 * RATE // 2 :]]
    [warning] = report(tmp_path, far, mic, offline=False)[0]["warnings"]
    assert "came before its far signal" in warning
    assert "try --offline" in warning
    assert report(tmp_path, far, mic)[0]["warnings"] == []
    assert ratio_db(mic, soundfile.read(tmp_path / "out.wav")[0]) > 20


def test_each_front_end_names_its_own_options(tmp_path):
    said, outcome = report(tmp_path, talker(0), talker(1), offline=False)
    assert "try --offline" in said["summary"]
    assert "try offline=True" in outcome.summary
    assert said["warnings"] == []


@pytest.mark.parametrize(
    ("true_rate", "labels", "cause"),
    [
        (44100, (44000, 44100), "far.wav is really at 44100 Hz, not 44000"),
        (44100, (44100, 44000), "mic.wav is really at 44100 Hz, not 44000"),
        (48000, (44100, 48000), "far.wav is really at 48000 Hz, not 44100"),
        (16000, (16000, 8000), "mic.wav is really at 16000 Hz, not 8000"),
    ],
)
def test_a_mislabelled_rate_is_named_and_its_echo_cancelled(tmp_path, true_rate, labels, cause):
    far, mic = make_call(4, true_rate)
    said, _ = report(tmp_path, far, mic, *labels)
    [warning] = said["warnings"]
    assert "is mislabelled" in warning
    assert cause in warning
    out, rate = soundfile.read(tmp_path / "out.wav")
    assert (len(out), rate) == (len(mic), labels[1])
    assert ratio_db(mic, out) > 25


def test_lengths_that_fit_other_rates_by_chance_change_nothing(tmp_path):
    far, mic = make_call(4)
    assert report(tmp_path, far, mic[: 2 * RATE])[0]["warnings"] == []
    assert ratio_db(mic[: 2 * RATE], soundfile.read(tmp_path / "out.wav")[0]) > 25
    assert report(tmp_path, talker(0, 2), talker(1, 1))[0]["warnings"] == []


def test_a_silent_track_casts_no_doubt_on_a_rate(tmp_path):
    assert report(tmp_path, np.zeros(RATE), talker(1, 2))[0]["warnings"] == []
    assert report(tmp_path, talker(0, 1), np.zeros(2 * RATE))[0]["warnings"] == []


@pytest.mark.parametrize("option", ["noise_reduction", "low_latency"])
def test_the_command_and_the_batch_give_what_cancel_gives_with_an_option(make_files, call, option):
    files = make_files("a", subtype="FLOAT")
    plain, expected = (
        unecho.cancel(mic=call[1], far=call[0], sample_rate=RATE, **{option: on})
        for on in (False, True)
    )
    assert not np.array_equal(plain, expected)
    unecho.cancel_files([files], **{option: True})
    np.testing.assert_array_equal(soundfile.read(files.out, dtype="float32")[0], expected)
    files.out.unlink()
    words = [COMMAND, "cancel", "--far", files.far, "--mic", files.mic, "--out", files.out]
    subprocess.run([*words, "--" + option.replace("_", "-")], check=True, capture_output=True)
    np.testing.assert_array_equal(soundfile.read(files.out, dtype="float32")[0], expected)


def test_the_dump_follows_the_speech_probability(tmp_path):
    far, mic = make_call()
    mic[2 * RATE :] += talker(1, 2.2)[: 2 * RATE]
    _, outcome = report(tmp_path, far, mic)
    probability = dump.read_dump(tmp_path / "dump.csv", 0, 4)["speech_probability"]
    assert 0 <= probability.min() < probability.max() <= 1
    assert probability[-1] == pytest.approx(outcome.stats.speech_probability, abs=0.0006)


def plot(*arguments):
    return cli.main(["plot", *map(str, arguments)])


def test_the_picture_of_a_dump_shows_a_mute_where_it_was(tmp_path):
    far, mic = make_call()
    mic[3 * RATE :] = 0
    report(tmp_path, far, mic)

    def trouble(*options):
        """Where the picture has the colour of trouble, as shares of its width."""
        assert plot(tmp_path / "dump.csv", "--picture", tmp_path / "dump.png", *options) == 0
        pixels = np.asarray(Image.open(tmp_path / "dump.png").convert("RGB"), int)
        is_red = np.abs(pixels - list(bytes.fromhex(dump.RED[1:]))).max(axis=2) < 30
        widest = is_red[is_red.sum(axis=1).argmax()]
        return np.flatnonzero(widest) / len(widest)

    muted = trouble()
    assert 0.65 < muted.min() < 0.75
    assert muted.max() > 0.85
    assert len(trouble("--start", 1.5, "--end", 2.5)) == 0


def test_the_picture_of_a_dump_shows_speech_where_it_was(tmp_path):
    columns = {name: np.zeros(100) for name in (*dump.CURVES, *dump.VERDICTS)}
    columns["time_s"] = np.arange(100.0)
    columns["speech_probability"][50:75] = 0.9
    dump.plot_dump(tmp_path / "dump.png", "", columns)
    pixels = np.asarray(Image.open(tmp_path / "dump.png").convert("RGB"), int)
    is_speech = (np.abs(pixels - list(bytes.fromhex(dump.PURPLE[1:]))) < 20).all(axis=2).any(axis=0)
    places = np.flatnonzero(is_speech) / len(is_speech)
    assert (places.min(), places.max()) == pytest.approx((0.5, 0.7), abs=0.07)


@pytest.mark.parametrize(
    ("separator", "number", "encoding", "title"),
    [
        (",", "{}.{}", "utf-8-sig", ""),
        (";", "{},{}", "cp1252", "Büro, März\r\n;;\r\n"),
        (",", '"{},{}"', "utf-8", ""),
        ("\t", "{},{}", "utf-16", ""),
    ],
)
def test_a_dump_that_a_spreadsheet_saved_reads_the_same(
    tmp_path, separator, number, encoding, title
):
    report(tmp_path, *make_call(1), offline=False)
    text = (tmp_path / "dump.csv").read_text().replace(",", separator).replace("\n", "\r\n")
    text = re.sub(r"(-?\d+)\.(\d+)", lambda parts: number.format(*parts.groups()), text)
    (tmp_path / "saved.csv").write_bytes((title + text + separator * 5 + "\r\n").encode(encoding))
    np.testing.assert_equal(
        *(dump.read_dump(tmp_path / name, 0, 9) for name in ("saved.csv", "dump.csv"))
    )


def test_a_dump_of_sixteen_columns_opens_whole(tmp_path):
    header = (
        "time_s,mic_db,out_db,delay_ms,drift_ppm,echo_reduction_db,overall_reduction_db,"
        "echo_left_s,far_audible,echo_present,cancelling,delay_uncertain,second_echo,mic_muted,"
        "mic_clipping,speech_probability\n"
    )
    rows = (
        "0.008,-30,-60,,0,0,0,0,1,0,0,1,0,0,0,0.1\n0.016,-31,-61,40.25,0,0,0,0,1,1,1,0,0,0,0,0.2\n"
    )
    (tmp_path / "dump.csv").write_text(header + rows)
    columns = dump.read_dump(tmp_path / "dump.csv", 0, 1)
    assert set(columns) == set(header.strip().split(","))
    np.testing.assert_equal(columns["delay_ms"], [np.nan, 40.25])


def test_a_bad_dump_is_refused_by_name(tmp_path, capsys):
    report(tmp_path, talker(0, 1), talker(1, 1))
    whole, picture = tmp_path / "dump.csv", tmp_path / "dump.png"
    (tmp_path / "cut.csv").write_text(whole.read_text()[:-50])
    (tmp_path / "points.csv").write_text(whole.read_text().replace("\n0.0160,", "\n160,"))
    (tmp_path / "link.png").symlink_to(whole)
    for arguments, cause in (
        ([tmp_path / "mic.wav", "--picture", picture], "mic.wav is not from unecho cancel --dump"),
        ([tmp_path / "none.csv", "--picture", picture], "none.csv"),
        ([tmp_path / "cut.csv", "--picture", picture], "line 126 of"),
        ([tmp_path / "points.csv", "--picture", picture], "line 4 of"),
        ([whole, "--picture", picture, "--start", 5], "fewer than two rows"),
        ([whole, "--picture", tmp_path / "out.wav"], ".png"),
        ([whole, "--picture", tmp_path / "link.png"], "the dump itself"),
    ):
        assert plot(*arguments) == 1
        assert cause in capsys.readouterr().err
    assert not picture.exists()
    assert plot(whole, "--picture", picture) == 0  # though no delay was ever known
