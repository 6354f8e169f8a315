import dataclasses
import multiprocessing
import os
import resource
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
import soundfile
from distributed import Client, LocalCluster
from support import RATE, late_reduction_db, make_call

import unecho


def statuses(outcomes):
    return [outcome.status for outcome in outcomes]


def names_beside(path):
    return sorted(other.name for other in path.parent.iterdir())


def check_a_corpus_with_a_bad_file(make_files, executor):
    corpus = [make_files(name) for name in "abcdef"]
    good_mic = corpus[1].mic.read_bytes()
    corpus[1].mic.write_text("not audio")
    outcomes = unecho.cancel_files(corpus, executor=executor)
    assert statuses(outcomes) == ["done", "failed", "done", "done", "done", "done"]
    assert [outcome.files for outcome in outcomes] == corpus
    assert str(corpus[1].mic) in outcomes[1].error
    assert names_beside(corpus[1].out) == ["far.wav", "mic.wav"]
    assert outcomes[5].stats.echo_found
    assert (
        late_reduction_db(soundfile.read(corpus[5].mic)[0], soundfile.read(corpus[5].out)[0]) > 20
    )

    corpus[1].mic.write_bytes(good_mic)
    corpus[2].out.unlink()
    outcomes = unecho.cancel_files(corpus, executor=executor)
    assert statuses(outcomes) == ["skipped", "done", "done", "skipped", "skipped", "skipped"]
    assert len({files.out.read_bytes() for files in corpus}) == 1


def test_carries_on_past_a_bad_file_and_skips_finished_ones(make_files, capsys):
    check_a_corpus_with_a_bad_file(make_files, None)
    assert "b/mic.wav" in capsys.readouterr().err


def test_runs_on_threads(make_files):
    with ThreadPoolExecutor(2) as executor:
        check_a_corpus_with_a_bad_file(make_files, executor)


def test_runs_on_processes(make_files):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        check_a_corpus_with_a_bad_file(make_files, executor)


def test_runs_on_a_dask_cluster_of_two_workers(make_files):
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster) as client,
    ):
        check_a_corpus_with_a_bad_file(make_files, client.get_executor())
        tasks_by_worker = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(tasks_by_worker) == 2
    assert min(tasks_by_worker.values()) > 0


def test_redoes_an_output_that_is_older_than_an_input(make_files):
    files = make_files("a")
    unecho.cancel_files([files])
    for changed in (files.mic, files.far):
        assert statuses(unecho.cancel_files([files])) == ["skipped"]
        for path in (files.mic, files.far, files.out):
            os.utime(path, (1e9, 1e9 + (path == changed)))
        assert statuses(unecho.cancel_files([files])) == ["done"]
    files.mic.unlink()
    assert statuses(unecho.cancel_files([files])) == ["skipped"]


@pytest.mark.parametrize("offline", [None, False, True])
def test_files_give_what_arrays_give(make_files, call, offline):
    files = make_files("a", subtype="FLOAT")
    far = np.stack([make_call(3, 24000)[0]] * 2, axis=1)
    soundfile.write(files.far, far, 24000, "FLOAT")
    keywords = {"offline": offline, "suppression": "off"}
    [outcome] = unecho.cancel_files([files], **keywords)
    out, stats = unecho.cancel(
        mic=call[1], far=far, sample_rate=RATE, far_sample_rate=24000, return_stats=True, **keywords
    )
    np.testing.assert_array_equal(soundfile.read(files.out, dtype="float32")[0], out)
    assert outcome.stats == stats


def test_one_file_can_hold_mic_and_loopback(tmp_path, call):
    far, mic = call
    soundfile.write(tmp_path / "both.wav", np.stack([far, mic], axis=1), RATE)
    files = unecho.Files(
        mic=tmp_path / "both.wav", far=tmp_path / "both.wav", out=tmp_path / "o.wav"
    )
    assert "has no channel 2" in unecho.cancel_files([files], pick_mic=[2])[0].error
    unecho.cancel_files([files], pick_mic=[1], pick_far=[0])
    out, _ = soundfile.read(files.out)
    assert out.shape == mic.shape
    assert late_reduction_db(mic, out) > 20


@pytest.mark.parametrize(
    ("out", "subtype", "expected"),
    [
        ("new/folder/out.wav", "PCM_24", ("WAVEX", "PCM_24")),
        ("out.flac", "FLOAT", ("FLAC", "PCM_24")),
        ("out.AIF", "PCM_16", ("AIFF", "PCM_16")),
        ("out.sph", "PCM_24", ("NIST", "PCM_24")),
        ("out.caf", "FLOAT", ("CAF", "FLOAT")),
    ],
)
def test_the_container_follows_the_extension(make_files, out, subtype, expected):
    files = make_files("a", out, subtype)
    unecho.cancel_files([files])
    info = soundfile.info(files.out)
    assert (info.format, info.subtype, info.frames) == (*expected, 4 * RATE)


def test_integer_output_saturates(make_files):
    files = make_files("a")
    square = np.where(np.arange(RATE) // 80 % 2, 32767, -32768).astype(np.int16)
    soundfile.write(files.mic, square, RATE)
    unecho.cancel_files([files])
    exact = unecho.cancel(mic=square / 32768, far=soundfile.read(files.far)[0], sample_rate=RATE)
    assert np.abs(exact).max() > 1
    np.testing.assert_allclose(soundfile.read(files.out)[0], exact.clip(-1, 1), atol=1e-4)


@pytest.mark.parametrize("size", [bytes(4), b"\xff" * 4, (8000).to_bytes(4, "little")])
def test_reads_a_wav_with_unset_sizes_and_a_misleading_name(make_files, size):
    files = make_files("a")
    wav = files.mic.read_bytes()
    files = dataclasses.replace(files, mic=files.mic.with_suffix(".raw"))
    files.mic.write_bytes(wav[:4] + size + wav[8:40] + size + wav[44:])
    with pytest.warns(RuntimeWarning, match=r"mic\.raw .*was not finished"):
        unecho.cancel_files([files])
    assert soundfile.info(files.out).frames == 4 * RATE


def test_does_not_take_a_large_tag_for_audio(make_files):
    files = make_files("a")
    files.mic.write_bytes(files.mic.read_bytes() + b"ID3" + bytes(20000))
    unecho.cancel_files([files])
    assert soundfile.info(files.out).frames == 4 * RATE


def test_warns_of_non_finite_samples_by_file(make_files):
    files = make_files("a")
    soundfile.write(files.mic, np.full(100, np.nan), RATE, "FLOAT")
    with pytest.warns(RuntimeWarning, match=r"100 NaN .*mic\.wav"):
        assert statuses(unecho.cancel_files([files])) == ["done"]


def test_an_output_never_replaces_an_input_or_another_output(make_files, tmp_path):
    first, second = make_files("a"), make_files("b")
    (tmp_path / "soft.wav").symlink_to(first.mic)
    (tmp_path / "hard.wav").hardlink_to(first.far)
    before = {path: path.read_bytes() for path in (first.mic, first.far, second.mic)}
    outs = [first.mic, second.mic, tmp_path / "soft.wav", tmp_path / "hard.wav", second.out]
    corpus = [second, *(dataclasses.replace(first, out=out) for out in outs)]
    outcomes = unecho.cancel_files(corpus, overwrite=True)
    assert statuses(outcomes) == ["done"] + ["failed"] * 5
    assert all("would replace" in outcome.error for outcome in outcomes[1:])
    assert before == {path: path.read_bytes() for path in before}


def test_an_output_that_cannot_be_made_fails_alone(make_files):
    corpus = [make_files("a", "out.txt"), make_files("b", "mic.wav/out.wav"), make_files("c")]
    os.mkfifo(corpus[2].out)
    errors = [outcome.error for outcome in unecho.cancel_files(corpus)]
    assert "extension" in errors[0]
    assert "b/mic.wav" in errors[1]
    assert "not a regular file" in errors[2]


def test_a_full_disk_leaves_the_earlier_output_and_no_draft(make_files):
    files = make_files("a")
    files.out.write_text("earlier")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, limits[1]))
    try:
        [outcome] = unecho.cancel_files([files], overwrite=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert f"cannot write {files.out}" in outcome.error
    assert files.out.read_text() == "earlier"
    assert names_beside(files.out) == ["far.wav", "mic.wav", "out.wav"]


def test_ctrl_c_stops_the_batch_and_leaves_no_draft(make_files):
    def interrupt_once_the_draft_exists():
        while not (ended.is_set() or any(files.out.parent.glob(".unecho-*"))):
            time.sleep(0.001)
        if not ended.is_set():
            os.kill(os.getpid(), signal.SIGINT)

    files = make_files("a")
    os.truncate(files.mic, 2**32)  # Hours of silence, which take no room.
    ended = threading.Event()
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt_once_the_draft_exists).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            unecho.cancel_files([files])
    finally:
        ended.set()
        signal.signal(signal.SIGINT, earlier)
    assert names_beside(files.out) == ["far.wav", "mic.wav"]


def test_shows_a_progress_bar_on_request(make_files, capsys):
    files = make_files("a")
    unecho.cancel_files([files])
    assert capsys.readouterr().err == ""
    unecho.cancel_files([files], progress=True)
    assert "1/1" in capsys.readouterr().err


def test_bad_arguments_are_refused_before_any_work(make_files):
    files = make_files("a")
    with pytest.raises(ValueError, match="tail_ms"):
        unecho.cancel_files([files], tail_ms=-1)
    with pytest.raises(TypeError, match="pick_mic must be a list"):
        unecho.cancel_files([files], pick_mic=0)
    with pytest.raises(ValueError, match="far_track is counted from 1"):
        unecho.cancel_files([files], far_track=0)
    with pytest.raises(TypeError, match=r"Files\(mic="):
        unecho.cancel_files([files, (files.far, files.mic, files.out)])
    assert not files.out.exists()


def test_names_the_extra_when_it_is_missing():
    code = "import sys; sys.modules['av'] = None; import unecho; unecho.cancel_files([])"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "av is missing: install the extra unecho[files]" in done.stderr


@pytest.mark.parametrize("name", ["queue_s", "mic_channels"])
def test_an_argument_of_the_stream_alone_is_refused_before_any_file(make_files, name):
    with pytest.raises(TypeError, match=f"unknown option '{name}'"):
        unecho.cancel_files([make_files("a")], **{name: 1})
