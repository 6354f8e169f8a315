"""The default method on recorded audio, over the second half of each recording."""

import pytest
from support import ratio_db

import unecho
from unecho._eval import cases


def echo_over_error_db(folder, **options):
    """The error is left-over echo and damage to the voice alike, so muting does not pay."""
    case = cases.read_case_folder(folder)
    options = {"offline": False, **options}
    out = unecho.cancel(mic=case.mic, far=case.far, sample_rate=case.sample_rate, **options)
    near = 0 if case.near is None else case.near
    half = len(out) // 2
    return ratio_db((case.mic - near)[half:], (out - near)[half:])


@pytest.mark.parametrize(
    ("name", "least_db"),
    [
        ("paper/office-single-talk", 32),
        ("paper/clipped-double-talk", 29),
        ("paper/clipped-music", 25),
        ("calls/st-9mkQhVtz", 24),
        ("synthetic/dt-0063", 16),
    ],
)
def test_the_filter_alone_cancels_recorded_echo(test_data, name, least_db):
    assert echo_over_error_db(test_data / name, suppression="off") >= least_db


# Each limit is beyond what the filter reaches alone.
@pytest.mark.parametrize(
    ("name", "least_db"),
    [("paper/office-single-talk", 42), ("calls/st-9mkQhVtz", 31), ("synthetic/dt-0063", 23)],
)
def test_the_suppressor_removes_what_the_filter_leaves(test_data, name, least_db):
    assert echo_over_error_db(test_data / name) >= least_db


def test_the_suppressor_keeps_the_voice_in_double_talk(test_data):
    assert echo_over_error_db(test_data / "paper/clipped-double-talk") >= 29
