"""The queue between `play` and `capture`."""

import numpy as np
import pytest
from support import (
    RATE,
    echo_of,
    ratio_db,
    talker,
)

import unecho


def test_counts_overruns_and_underruns(call):
    far, mic = call
    canceller = unecho.Canceller(queue_s=8)
    canceller.play(far[:160])
    canceller.capture(mic)
    assert canceller.stats().overruns == 0
    assert canceller.stats().underruns > 0
    with pytest.raises(unecho.QueueFullError, match="queue_s"):
        canceller.play(np.tile(far, 10))
    canceller.capture(mic[:160])
    assert canceller.stats().overruns > 0


def capture_all(canceller, mic):
    return np.concatenate([canceller.capture(block) for block in mic.reshape(-1, 160)])


def linear_reduction_db(canceller, mic):
    """Without suppression, only far in its right place removes echo."""
    out = capture_all(canceller, mic)[canceller.latency_samples :]
    return ratio_db(mic[: len(out)], out)


def test_the_queue_holds_a_whole_answer():
    far = talker(0, 14)
    mic = echo_of(far)
    canceller = unecho.Canceller(suppression="off")
    canceller.play(far)
    capture_all(canceller, mic[: 13 * RATE])
    assert canceller.stats().overruns == 0
    assert linear_reduction_db(canceller, mic[13 * RATE :]) > 20


def test_a_full_queue_keeps_what_fits(call):
    far, mic = call
    canceller = unecho.Canceller(queue_s=4, suppression="off")
    with pytest.raises(unecho.QueueFullError):
        canceller.play(np.tile(far, 5))
    capture_all(canceller, mic[: 3 * RATE])
    assert linear_reduction_db(canceller, mic[3 * RATE :]) > 20


@pytest.mark.parametrize(("value", "error"), [(601, ValueError), (0, ValueError), ("1", TypeError)])
def test_a_bad_queue_s_is_named(value, error):
    with pytest.raises(error, match="queue_s"):
        unecho.Canceller(queue_s=value)


@pytest.fixture
def mid_answer():
    """A canceller that has heard 3 s of an answer, and the rest of that answer."""
    far = talker(0, 7)
    canceller = unecho.Canceller(suppression="off", delay_ms=40)  # No search mends a wrong place.
    canceller.play(far)
    capture_all(canceller, echo_of(far)[: 3 * RATE])
    return canceller, far[3 * RATE :]


def test_a_cleared_answer_makes_way_for_the_next(mid_answer):
    canceller, _ = mid_answer
    canceller.clear_playback()
    capture_all(canceller, echo_of(np.zeros(RATE)))
    canceller.play(talker(1, 1))
    assert linear_reduction_db(canceller, echo_of(talker(1, 1))) > 20


def test_a_paused_answer_goes_on_where_it_stopped(mid_answer):
    canceller, rest = mid_answer
    canceller.pause_playback()
    canceller.pause_playback()
    capture_all(canceller, echo_of(np.zeros(2 * RATE)))
    canceller.resume_playback()
    assert linear_reduction_db(canceller, echo_of(rest)[:RATE]) > 20


def test_a_clear_does_not_end_a_pause(mid_answer):
    canceller, _ = mid_answer
    canceller.pause_playback()
    canceller.clear_playback()
    canceller.play(talker(1, 1))
    capture_all(canceller, echo_of(np.zeros(2 * RATE)))
    canceller.resume_playback()
    assert linear_reduction_db(canceller, echo_of(talker(1, 1))) > 20


def test_lost_capture_is_skipped_in_far_too(mid_answer):
    canceller, rest = mid_answer
    canceller.skip_capture(RATE)
    mic = echo_of(rest)
    capture_all(canceller, mic[RATE : RATE + 1600])
    assert linear_reduction_db(canceller, mic[RATE + 1600 : 2 * RATE]) > 20


def test_skip_capture_does_nothing_to_process_and_refuses_a_bad_count(call):
    far, mic = (track.reshape(2, -1) for track in call)
    plain, skipping = unecho.Canceller(), unecho.Canceller()
    for half in (0, 1):
        skipping.skip_capture(1000)
        expected = plain.process(mic=mic[half], far=far[half])
        np.testing.assert_array_equal(skipping.process(mic=mic[half], far=far[half]), expected)
    for count, error in ((-1, ValueError), (2**31, ValueError), (1.5, TypeError)):
        with pytest.raises(error, match="frames"):
            skipping.skip_capture(count)
