"""`unecho-eval barge-in`, with simple judges in place of the models."""

import csv
import sys

import numpy as np
import pytest
import soundfile
from support import RATE, echo_of, ratio_db, talker
from test_eval import run, table_rows

from unecho._eval import barge_in, cancellers, cases, judges

TONES_HZ = (500, 900, 1300, 1700)
WORD = RATE // 2


def tones():
    """A talker who says four words, each of them a tone."""
    seconds = np.arange(WORD) / RATE
    words = [np.hanning(WORD) * np.sin(2 * np.pi * hz * seconds) for hz in TONES_HZ]
    return 0.1 * np.concatenate(words)


def transcribe(track):
    """A word is understood if its tone holds most of the power."""
    words = []
    for power in np.abs(np.fft.rfft(track.reshape(-1, WORD))) ** 2:
        peak = power.argmax()
        clear = power[max(0, peak - 5) : peak + 6].sum() > 0.8 * power.sum()
        words += [str(peak)] if clear else ["la", "la"]
    return words


JUDGES = judges.Judges(
    transcribe=transcribe,
    count_errors=lambda truth, heard: sum(word not in truth for word in heard),
    hears_voice=lambda track: track[-2 * RATE :].std() > 0.01,
)


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.setattr(judges, "load_judges", lambda model: JUDGES)
    far = talker(0, 6) * (np.arange(6 * RATE) > RATE)
    hiss = np.random.default_rng(0).normal(scale=0.03, size=len(far))
    for name, mic in {
        "st-clear": echo_of(far),
        "st-noisy": echo_of(far) + hiss,
        "st-short": echo_of(far)[: 5 * RATE],
        "dt-other": echo_of(far) + talker(1, 6),
    }.items():
        (tmp_path / "calls" / name).mkdir(parents=True)
        soundfile.write(tmp_path / "calls" / name / "far.wav", far, RATE)
        soundfile.write(tmp_path / "calls" / name / "mic.wav", mic, RATE)
    (tmp_path / "speech").mkdir()
    soundfile.write(tmp_path / "speech/tones.wav", tones(), RATE)
    (tmp_path / "speech/README.md").write_text("No talker")
    return tmp_path


def test_counts_word_errors_and_false_interruptions(data, monkeypatch, capsys):
    echo = cases.read_case_folder(data / "calls/st-clear").mic

    def ideal(case):
        return cancellers.Run(case.mic - echo[: len(case.mic)], 0, None)

    def mute(case):
        return cancellers.Run(0 * case.mic, 0, None)

    monkeypatch.setitem(cancellers.CANCELLERS, "unecho-off", ("Ideal", ideal))
    monkeypatch.setitem(cancellers.CANCELLERS, "unecho-strong", ("Mute", mute))
    options = ["--talkers", data / "speech", "--out", data / "out"]
    assert (
        run("barge-in", data / "calls", *options, "--cancellers", "unecho-off", "unecho-strong")
        == 0
    )
    summary = (data / "out/summary.md").read_text()
    assert summary in capsys.readouterr().out
    rows = {title: list(row.values())[1:] for title, row in table_rows(summary).items()}
    assert rows["False interruptions (3 recordings)"] == ["3", "1", "**0**"]
    for level in (0, -10):
        assert rows[f"Talker at {level} dB: word errors, % (4 words)"] == [
            "100.0",
            "**0.0**",
            "100.0",
        ]
        assert rows[f"Talker at {level} dB: STOI (1 mixtures)"][1:] == ["**1.00**", "0.00"]
    assert "st-noisy,1,1,0\n" in (data / "out/interruptions.csv").read_text()
    with (data / "out/words.csv").open() as file:
        assert [row["case"] for row in csv.DictReader(file)] == ["st-clear"] * 6


def test_runs_aec3_and_unecho_by_default(data, capsys):
    assert run("barge-in", data / "calls/st-clear", "--talkers", data / "speech") == 0
    row = table_rows(capsys.readouterr().out)["False interruptions (1 recordings)"]
    assert (row["Microphone"], row["WebRTC AEC3"], row["unecho"]) == ("1", "**0**", "**0**")


def test_a_talker_is_mixed_in_after_the_lead_at_the_level_asked_for(data):
    case = cases.read_case_folder(data / "calls/st-clear")
    added = barge_in.mix(case, tones(), -10).mic - case.mic
    assert not added[: 4 * RATE].any()
    assert ratio_db(added[4 * RATE :], case.mic / np.sqrt(3)) == pytest.approx(-10, abs=0.1)
    assert np.abs(barge_in.mix(case, tones(), 40).mic).max() == 1


def test_bad_input_is_refused_by_name(data, capsys):
    for name, voice in (("short", tones()[:RATE]), ("silent", 0 * tones())):
        (data / name).mkdir()
        soundfile.write(data / name / f"{name}.wav", voice, RATE)
    for recordings, talkers, cause in (
        ("calls/dt-other", "speech", "no far-end single talk"),
        ("calls", "calls", "holds no talker"),
        ("calls", "missing", "missing"),
        ("calls", "short", "short.wav must last 2 s"),
        ("calls", "silent", "silent.wav must last 2 s, and have sound"),
    ):
        assert run("barge-in", data / recordings, "--talkers", data / talkers) == 1
        assert cause in capsys.readouterr().err


def test_names_the_extra_that_has_the_models(data, monkeypatch, capsys):
    monkeypatch.undo()
    monkeypatch.setitem(sys.modules, "jiwer", None)
    assert run("barge-in", data / "calls", "--talkers", data / "speech") == 1
    assert "jiwer is missing: install the extra unecho[asr]" in capsys.readouterr().err


def test_case_and_punctuation_are_no_word_errors():
    assert judges.words_of(" 'Don't STOP,' he said.") == ["don't", "stop", "he", "said"]
