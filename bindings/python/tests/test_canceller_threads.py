"""A `Canceller` among threads."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from support import (
    assert_releases_the_gil,
    to_int16,
)

import unecho


def test_other_threads_run_during_a_call(call):
    far, mic = (np.tile(track, 10) for track in call)
    assert_releases_the_gil(lambda: unecho.Canceller().process(mic=mic, far=far))
    assert_releases_the_gil(lambda: unecho.Canceller().capture(mic))
    far_pcm, mic_pcm = to_int16(far).tobytes(), to_int16(mic).tobytes()
    assert_releases_the_gil(lambda: unecho.Canceller().process(mic=mic_pcm, far=far_pcm))
    assert_releases_the_gil(lambda: unecho.Canceller().capture(mic_pcm))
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
