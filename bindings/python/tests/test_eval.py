import csv
import json
import os
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from PIL import Image
from support import RATE, ratio_db, talker

import unecho
from unecho._eval import authors_audio, cancellers, cases, cli, metrics, paper, simulate


def run(*arguments):
    return cli.main([str(argument) for argument in arguments])


def score(capsys, folder, processed, *options):
    tracks = ["--far", folder / "far.wav", "--mic", folder / "mic.wav", "--processed", processed]
    assert run("score", *tracks, "--json", *options) == 0
    return json.loads(capsys.readouterr().out)


def table_rows(text):
    rows = [[cell.strip() for cell in line.strip("|").split("|")] for line in text.splitlines()]
    return {row[0]: dict(zip(rows[0], row, strict=True)) for row in rows[2:] if len(row) > 1}


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    root = tmp_path_factory.mktemp("corpus")
    assert run("simulate", "--out", root / "dt-a", "--seconds", 4, "--clip", 1) == 0
    assert (
        run("simulate", "--out", root / "st-a", "--seconds", 4, "--clip", 1, "--near", "none") == 0
    )
    return root


def test_a_simulation_has_the_ratios_and_the_delay_that_were_asked_for(tmp_path):
    soundfile.write(tmp_path / "given.flac", talker(0, 2, 48000), 48000)
    options = ["--far", tmp_path / "given.flac", "--near", "music", "--seconds", 2]
    run("simulate", "--out", tmp_path / "a", *options)
    run("simulate", "--out", tmp_path / "b", *options, "--ser", -6, "--snr", 25, "--delay-ms", 100)
    prompt, case = (cases.read_case_folder(tmp_path / name) for name in "ab")
    assert ratio_db(case.far, case.far - talker(0, 2)) > 30
    assert ratio_db(case.echo, case.far) == pytest.approx(-17, abs=0.01)
    assert ratio_db(case.near, case.echo) == pytest.approx(-6, abs=0.01)
    heard = case.near + case.echo
    assert ratio_db(heard, case.mic - heard) == pytest.approx(25, abs=0.01)
    assert np.corrcoef(case.echo[1600:], prompt.echo[:-1600])[0, 1] > 0.9999


def test_a_simulated_loudspeaker_clips_at_a_share_of_the_peak():
    far = talker(0, 1).astype(float)

    def echo(source, clip):
        scene = simulate.Scene(clip=clip)
        return simulate.simulate(far=source, near=0 * far, sample_rate=RATE, scene=scene).echo

    limit = 0.2 * np.abs(far).max()
    assert np.corrcoef(echo(far, 0.2), echo(far.clip(-limit, limit), 1))[0, 1] > 0.99999
    assert np.corrcoef(echo(far, 0.2), echo(far, 1))[0, 1] < 0.99


@pytest.mark.parametrize("t60_seconds", [0.2, 0.4])
def test_a_simulated_room_decays_in_about_its_t60(t60_seconds):
    response = simulate.room_response(t60_seconds, RATE, 0)
    decay_db = 10 * np.log10(np.cumsum(response[::-1] ** 2)[::-1] / np.sum(response**2) + 1e-20)
    measured = 3 * (np.argmax(decay_db < -35) - np.argmax(decay_db < -15)) / RATE
    assert measured == pytest.approx(t60_seconds, rel=0.25)


def test_the_seed_alone_decides_a_simulation(tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        run("simulate", "--out", tmp_path / name, "--seconds", 1, "--seed", seed)
    first, same, other = (cases.read_case_folder(tmp_path / name).mic for name in "abc")
    assert np.array_equal(first, same)
    assert abs(np.corrcoef(first, other)[0, 1]) < 0.2


def test_scores_an_output_with_a_tenth_of_the_echo_left(corpus, tmp_path, capsys):
    folder = corpus / "dt-a"
    case = cases.read_case_folder(folder)
    soundfile.write(tmp_path / "out.wav", case.near + 0.1 * case.echo, RATE, "FLOAT")
    truth = ["--near", folder / "near.wav"]
    before = score(capsys, folder, folder / "mic.wav", *truth)
    after = score(capsys, folder, tmp_path / "out.wav", *truth, "--picture", tmp_path / "p.png")
    assert (before["ERLE dB"], before["true ERLE dB"]) == (0, 0)
    assert after["true ERLE dB"] == pytest.approx(20, abs=0.01)
    assert after["ERLE dB"] == pytest.approx(3, abs=0.3)
    assert all(after[name] > before[name] for name in ("PESQ", "STOI", "AECMOS echo"))
    assert Image.open(tmp_path / "p.png").size[0] == 900


def test_scores_without_the_truth_leave_out_what_needs_it(corpus, capsys):
    scores = score(capsys, corpus / "dt-a", corpus / "dt-a/near.wav")
    assert set(scores) == {"ERLE dB", "AECMOS echo", "AECMOS other"}


def test_a_case_ends_with_the_shorter_of_far_and_mic(tmp_path):
    soundfile.write(tmp_path / "far.flac", talker(0, 1, 8000), 8000)
    soundfile.write(tmp_path / "mic.wav", talker(1, 2), RATE)
    case = cases.read_case_folder(tmp_path)
    assert len(case.far) == len(case.mic) == RATE


@pytest.mark.parametrize("rate", cancellers.SAMPLE_RATES)
@pytest.mark.parametrize("name", ["speexdsp", "aec3", "unecho"])
def test_each_canceller_is_lined_up_with_the_microphone(name, rate):
    voice = cases.resample(np.random.default_rng(3).normal(scale=0.1, size=12000), 12000, rate)
    case = cases.Case(name="", sample_rate=rate, far=0 * voice, mic=voice)
    out = cancellers.CANCELLERS[name][1](case).out
    error = np.argmax([out @ np.roll(voice, lag) for lag in range(-600, 601)]) - 600
    # Above 16 kHz, AEC3 splits bands with filters whose delay varies with frequency.
    assert abs(error) <= (1 if name == "aec3" and rate > 16000 else 0)


def test_telemetry_is_off_before_onnxruntime_loads(tmp_path):
    stand_in = "import os; print(os.environ['ORT_DISABLE_TELEMETRY']); raise SystemExit"
    (tmp_path / "onnxruntime.py").write_text(stand_in)
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "ORT_DISABLE_TELEMETRY": "0"}
    command = [sys.executable, "-c", "import unecho._eval.metrics"]
    assert subprocess.check_output(command, env=environment, text=True) == "1\n"


def test_the_command_offers_every_canceller():
    assert tuple(cancellers.CANCELLERS) == cli.CANCELLER_NAMES


def test_compares_with_peers_that_really_cancel(corpus, tmp_path, capsys):
    assert run("compare", corpus, "--out", tmp_path, "--picture", "dt-a") == 0
    summary = (tmp_path / "summary.md").read_text()
    assert summary in capsys.readouterr().out
    with (tmp_path / "cases.csv").open() as file:
        values = {tuple(row[:3]): row[3] for row in csv.reader(file)}
    rows = table_rows(summary)
    for label in ("SpeexDSP", "WebRTC AEC3", "unecho"):
        erle_db = float(values["st-a", label, "ERLE dB"])
        assert erle_db > 5
        assert f"{erle_db:.1f}" in rows["Far end alone (1): ERLE dB"][label]
    cpu = rows["CPU time, × SpeexDSP's canceller alone"]
    assert all(float(cpu[label].strip("*")) > 0 for label in ("SpeexDSP", "unecho"))
    assert cpu["WebRTC AEC3"] == "not timed"
    assert "Double talk (1): PESQ" in rows
    assert (tmp_path / "dt-a.png").exists()


def test_each_variant_of_unecho_runs_with_its_option(corpus):
    assert tuple(cancellers.CANCELLERS) == cli.CANCELLER_NAMES
    case = cases.read_case_folder(corpus / "dt-a")
    runs = {name: run(case) for name, (_, run) in cancellers.CANCELLERS.items() if "unecho" in name}
    assert len({run.out.tobytes() for run in runs.values()}) == len(runs)
    assert runs["unecho-low-latency"].latency_samples <= RATE // 100


def test_the_simulated_experiments_run_without_the_authors_audio(tmp_path, monkeypatch):
    monkeypatch.setattr(paper, "T60_SECONDS", (0.2, 0.3))
    assert run("paper", "--out", tmp_path, "--seconds", 2) == 0
    figures = {f"figure-{number}.png" for number in range(2, 9)}
    assert {path.name for path in tmp_path.iterdir()} == figures | {"erle.md", "table-1.md"}
    row = table_rows((tmp_path / "erle.md").read_text())["4. Single talk, T60 0.3 s"]
    assert float(row["AuxIVA"]) > float(row["NGIVA, MTF"]) > 0


def test_reads_the_authors_audio_under_their_own_names(tmp_path):
    for index, folder in enumerate(authors_audio.FOLDERS.values()):
        (tmp_path / folder).mkdir(parents=True)
        for stem in ("far-end", "microphone", "near-end", "SBSS-ILRMA"):
            soundfile.write(tmp_path / folder / f"{stem}.wav", np.full(9, index / 8), RATE)
    case = authors_audio.read_authors_cases(tmp_path)[authors_audio.MUSIC]
    assert case.mic[0] == case.near[0] == 2 / 8
    assert list(authors_audio.read_authors_outputs(tmp_path, case)) == ["ILRMA"]


@pytest.mark.parametrize(
    ("name", "method", "pesq", "stoi"),
    [
        (authors_audio.DOUBLE_TALK, "auxiva", 1.73, 0.92),
        (authors_audio.DOUBLE_TALK, "ilrma", 1.89, 0.92),
        (authors_audio.REAL_DOUBLE_TALK, "auxiva", 2.61, 0.97),
        (authors_audio.REAL_DOUBLE_TALK, "ilrma", 2.77, 0.98),
    ],
)
def test_the_papers_pesq_and_stoi_are_reproduced(test_data, name, method, pesq, stoi):
    case = authors_audio.read_authors_cases(test_data / "paper")[name]
    out = unecho.cancel(mic=case.mic, far=case.far, sample_rate=RATE, method=method, paper=True)
    scores = metrics.speech_quality(case.near, out)
    assert scores["PESQ"] == pytest.approx(pesq, abs=0.05)
    assert scores["STOI"] == pytest.approx(stoi, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("score --far dt-a/far.wav --mic gone.wav --processed dt-a/mic.wav", "gone.wav"),
        ("score --far a --mic b --processed c --picture dt-a/mic.wav", "--picture"),
        ("simulate --out dt-a --seconds 1", "far.wav exists"),
        ("simulate --out new --far none --near none", "hear nothing"),
        ("paper --out new --audio .", "Simulations/single-talk/far-end.wav"),
        ("compare gone", "gone"),
        ("compare . --out new --picture dt-b", "no case named dt-b"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(corpus, monkeypatch, capsys, arguments, cause):
    monkeypatch.chdir(corpus)
    before = {path: path.stat().st_mtime_ns for path in corpus.rglob("*")}
    assert run(*arguments.split()) == 1
    assert cause in capsys.readouterr().err
    assert before == {path: path.stat().st_mtime_ns for path in corpus.rglob("*")}


def test_a_number_past_its_limit_is_refused(capsys):
    with pytest.raises(SystemExit):
        run("simulate", "--out", "unused", "--t60", "nan")
    assert "--t60: must be from 0.11 to 1.5" in capsys.readouterr().err
