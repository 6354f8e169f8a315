"""What a `Canceller` reports."""

import dataclasses

import numpy as np
from support import (
    RATE,
)

import unecho
from unecho._eval import sources


def test_speech_is_more_probable_with_a_voice_than_with_echo_alone(call):
    far, echo = call
    voice = sources.speech(np.random.default_rng(0), len(far), RATE, sources.HIGH_VOICE_HZ)

    def probabilities(mic):
        canceller = unecho.Canceller(suppression="off")
        for far_block, mic_block in zip(far.reshape(-1, 160), mic.reshape(-1, 160), strict=True):
            canceller.process(mic=mic_block, far=far_block)
            yield canceller.stats().speech_probability

    alone, both = (np.fromiter(probabilities(echo + gain * voice), float) for gain in (0, 0.05))
    assert 0 <= min(*alone, *both) < max(*alone, *both) <= 1
    assert both[200:].mean() > alone[200:].mean() + 0.1


def test_statistics_say_what_holds_now(call):
    far, mic = (track[: round(3.5 * RATE)] for track in call)
    canceller = unecho.Canceller()

    def verdicts(mic, far):
        canceller.process(mic=mic, far=far)
        stats = dataclasses.asdict(canceller.stats())
        return {name for name, value in stats.items() if value is True} - {"echo_found"}

    assert verdicts(mic, far) == {"echo_present", "far_audible", "cancelling"}
    assert canceller.stats().overall_reduction_db > 10
    assert "mic_clipping" in verdicts((20 * mic[-1600:]).clip(-1, 1), far[-1600:])
    muted = verdicts(np.zeros(RATE), np.zeros(RATE))
    assert muted - {"delay_uncertain"} == {"echo_present", "mic_muted"}


def test_each_statistic_has_its_declared_type():
    stats = unecho.Canceller(delay_ms=20).stats()
    for field in dataclasses.fields(stats):
        assert isinstance(getattr(stats, field.name), field.type), field.name
    assert (stats.worst_mic, stats.echo_early_s) == (1, 0)


def test_stats_can_be_made_from_the_first_releases_fields():
    stats = unecho.Stats(
        delay_ms=None,
        drift_ppm=0,
        echo_reduction_db=0,
        echo_present=False,
        echo_found=False,
        non_finite_samples=0,
        overruns=0,
        underruns=0,
    )
    assert (stats.overall_reduction_db, stats.cancelling) == (0, False)
