from datetime import datetime

import numpy as np
import pytest
from scipy import stats

from pec_edge.evaluation import Paper, evaluate
from pec_edge.evaluation.chance import clock_p, clusters_p, poisson_binomial_p
from pec_edge.time.timeline import Placement
from tests.pec_edge.evaluation.cases import dataset, event, planted

H = 3600.0


def hours(*values):
    return np.array(values, float) * H


def test_the_tail_is_binomial_for_equal_chances_and_exact_for_others():
    for hits in range(8):
        assert poisson_binomial_p(hits, [0.3] * 7) == pytest.approx(
            stats.binom.sf(hits - 1, 7, 0.3)
        )
    assert poisson_binomial_p(1, [0.5, 0.1]) == pytest.approx(1 - 0.5 * 0.9)


def test_a_seizure_is_held_against_the_same_lag_after_every_seizure():
    # The lag is 10 h, so like times are 8-10 (cut short by the seizure), 18-22.5 and, after the
    # unscored seizure at 30, 38-42.5 less a gap of an hour. Of those 10 h, 3 are in warning.
    warnings = hours([9, 10], [21, 25], [38, 38.5], [60, 70])
    at_risk = hours([0, 40], [41, 100])
    assert clusters_p(warnings, at_risk, hours(10), hours(0, 10, 30), 1) == pytest.approx(0.3)


def test_a_range_with_too_little_time_is_widened():
    # Nothing at a lag of 8 to 12.5 h was scored, and what is nearest is half in warning.
    warnings = np.array([[start, start + 60] for start in np.arange(0, 5 * H, 120)])
    found = clusters_p(warnings, hours([0, 5]), hours(10), hours(0, 10), 1)
    assert found == pytest.approx(0.5, abs=0.02)


def test_a_first_seizure_is_held_against_the_time_before_it():
    found = clusters_p(hours([9, 20]), hours([0, 20]), hours(10), hours(10), 1)
    assert found == pytest.approx(0.1)


def test_the_clock_reaches_across_midnight_and_days():
    # Like times are 0-1.5, 23.5-25.5 and 47.5-48.
    found = clock_p(hours([1, 2], [23, 24.5]), hours([0, 48]), hours(24.5), (), 1)
    assert found == pytest.approx(1.5 / 4)


@pytest.mark.parametrize(
    ("second_start", "expected"),
    [(datetime(2030, 5, 1, 6), 3 / 4), (datetime(2030, 5, 1, 11), 1 / 4), (None, 1 / 2)],
)
def test_stretches_are_compared_by_their_own_clocks(second_start, expected):
    placements = [
        Placement("a", datetime(2030, 1, 1, 8), 10 * H),
        Placement("b", second_start, 10 * H, 1000 * H, 1),
    ]
    warnings, at_risk = hours([3, 4], [1005, 1007]), hours([0, 10], [1000, 1010])
    assert clock_p(warnings, at_risk, hours(4), placements, 1) == pytest.approx(expected)


@pytest.mark.slow
def test_a_model_that_sees_only_the_aftermath_does_not_beat_chance():
    random = np.random.default_rng(0)
    onsets = np.concatenate(
        [at + np.cumsum(random.integers(40, 90, 5)) for at in (0, 700, 2100, 3000, 4700, 5400)]
    )
    minutes = np.arange(1, 6000)
    since = minutes - np.r_[-999, onsets][np.searchsorted(onsets, minutes)]
    found = evaluate(dataset(minutes, map(event, onsets), shift=lambda _: 3 * (since < 100)))
    summary = found.summary()
    assert max(summary["p_value"], summary["p_value_surrogate"]) < 0.05
    assert found.p_value >= summary["p_value_clusters"] > 0.2
    assert summary["outcome"] == "inconclusive"
    assert "aftermath" in found.verdict


@pytest.mark.slow
def test_a_model_that_sees_only_the_hour_is_said_not_to_beat_the_clock():
    random = np.random.default_rng(0)
    days = np.sort(random.choice(12, 8, replace=False))
    onsets = np.sort(np.r_[days * 1440 + random.integers(200, 260, 8), 2000, 9300, 15000])
    minutes = np.arange(1, 12 * 1440)
    night = (minutes % 1440 > 120) & (minutes % 1440 < 340)
    found = evaluate(dataset(minutes, map(event, onsets), shift=lambda _: 3 * night))
    assert found.summary()["p_value_clock"] > 0.2
    assert "no better than the clock" in found.verdict


def test_the_clock_does_not_decide_the_outcome():
    found = evaluate(planted())
    assert found.summary()["p_value_clock"] < 0.05
    assert "clock" not in found.verdict
    found.run.figures.values["p_value_clock"] = 0.4
    assert found.verdict.startswith("Better than chance")
    assert "no better than the clock (p = 0.40)" in found.verdict
    assert found.p_value < 0.05


def test_the_papers_protocol_has_no_overall_p_value():
    assert evaluate(planted(), paper=Paper(3)).p_value is None
