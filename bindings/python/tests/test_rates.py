"""`unecho-eval rates`: its calls, its verdicts and its tables."""

import numpy as np
import pytest
import soundfile
from support import RATE, ratio_db, talker
from test_eval import run, table_rows

from unecho._eval import random_calls, rates
from unecho._eval.random_calls import make_call

STEADY = [np.random.default_rng(seed).standard_normal(2 * RATE) for seed in range(2)]


def scaled(track, from_s, seconds, gain):
    track = track.copy()
    track[round(from_s * RATE) :][: round(seconds * RATE)] *= gain
    return track


@pytest.mark.parametrize("kind", sum((random_calls.KINDS | random_calls.LIMITS).values(), ()))
def test_the_voice_alone_passes_and_the_microphone_leaks_and_silence_cuts(kind):
    case = make_call(kind, 1, []).case
    assert rates.judge(case, case.near) == (False, False)
    assert rates.judge(case, case.mic) == (kind != "headphones", False)
    assert rates.judge(case, 0 * case.mic) == (False, True)


@pytest.mark.parametrize(
    ("seconds", "gain", "leaks"), [(0.1, 0.3, True), (0.08, 1, False), (1, 0.2, False)]
)
def test_a_leak_is_a_tenth_of_a_second_that_loses_less_than_12_db(seconds, gain, leaks):
    case = make_call("plain", 0, STEADY).case
    leak = case.echo - scaled(case.echo, 4, seconds, 1 - gain)
    assert rates.judge(case, case.near + leak) == (leaks, False)


@pytest.mark.parametrize(
    ("seconds", "gain", "cut"), [(0.32, 0.45, True), (0.26, 0, False), (1, 0.55, False)]
)
def test_a_cut_is_three_tenths_of_a_second_that_lose_more_than_6_db(seconds, gain, cut):
    case = make_call("plain", 0, STEADY).case
    assert rates.judge(case, scaled(case.near, 11, seconds, gain)) == (False, cut)


def test_a_call_follows_from_its_seed():
    first, again, other = (make_call("plain", seed, STEADY).case.mic for seed in (0, 0, 1))
    np.testing.assert_array_equal(first, again)
    assert ratio_db(first, first - other) < 3


def test_speexdsp_is_given_the_delay_that_it_cannot_find():
    call = max((make_call("plain", seed, []) for seed in range(8)), key=lambda c: c.delay_samples)
    assert call.delay_samples > 0.2 * RATE
    alone = slice(round(12.5 * RATE), 14 * RATE)
    assert ratio_db(call.case.mic[alone], rates._output("speexdsp", call)[alone]) > 15


def test_prints_each_group_and_writes_each_kind(tmp_path, capsys):
    assert run("rates", "--calls", 1, "--cancellers", "unecho", "--out", tmp_path) == 0
    printed = capsys.readouterr().out
    assert list(table_rows(printed)) == [
        f"{group.capitalize()} (4)" for group in random_calls.KINDS
    ]
    assert printed.strip() == (tmp_path / "summary.md").read_text().strip()
    kinds = table_rows((tmp_path / "kinds.md").read_text())
    assert len(kinds) == 16
    assert kinds["Plain (1)"]["unecho"].startswith("0.0 /")


def test_limits_take_the_place_of_the_groups(capsys):
    assert run("rates", "--limits", "--calls", 1, "--cancellers", "unecho") == 0
    assert list(table_rows(capsys.readouterr().out)) == ["Limits (8)"]


def test_one_talker_is_refused(tmp_path, capsys):
    soundfile.write(tmp_path / "one.wav", talker(0), RATE)
    assert run("rates", "--talkers", tmp_path) == 1
    assert "two talkers or more" in capsys.readouterr().err
