"""Intervals and trivial baselines. benchmarks.intervals measures how often the intervals cover."""

import numpy as np
import pytest
from scipy import stats

from pec_edge import PecWarning, RiskRule, Target, Training, train
from pec_edge.cohorts import evaluate_cohort, train_cohort
from pec_edge.evaluation import evaluate
from pec_edge.evaluation.intervals import Blocks, drawn_figures, intervals, over_patients
from pec_edge.evaluation.runs import judged
from pec_edge.models.examples import Examples
from tests.pec_edge.evaluation.cases import by_hand, dataset, event, planted, sleeper

ONSETS = range(100, 2000, 170)


def run_of(onsets, yes_min, length=6000):
    data = dataset(np.arange(length), map(event, onsets))
    examples = Examples.of(data, Target())
    return judged(data, examples, by_hand(examples, yes_min, RiskRule(1, 1, 600)))


@pytest.mark.parametrize("target", ["preictal", "ictal", "rem"])
def test_a_draw_of_every_block_once_gives_the_figures_themselves(target):
    data = sleeper(0.4) if target == "rem" else planted(ONSETS, size=0.3, length=2000)
    run = evaluate(data, Training(Target(target), votes=1)).run
    blocks = Blocks(run)
    blocks.weights[0] = 1
    drawn = {key: values[0] for key, values in drawn_figures(run, blocks).items()}
    if "delay_s" in drawn:
        assert drawn.pop("delay_s") == pytest.approx(run.figures.get("delay_s"), abs=30)
    assert drawn == pytest.approx({key: run.figures.get(key) for key in drawn})
    assert {"auc", "sensitivity", "specificity", "time_in_warning"} <= set(drawn)


def test_a_cluster_is_one_try_and_a_perfect_score_has_a_width():
    spread = np.arange(300, 6000, 480)
    clustered = (np.array([500, 2000, 3500, 5000])[:, None] + [0, 50, 100]).ravel()
    wide, narrow = (intervals(run_of(onsets, onsets - 5)) for onsets in (clustered, spread))
    assert wide["sensitivity"] == pytest.approx([0.025 ** (1 / 4), 1])
    assert narrow["sensitivity"] == pytest.approx([0.025 ** (1 / 12), 1])
    days = run_of(spread, []).figures.values["hours"] / 24
    assert narrow["false_warnings_per_day"] == pytest.approx([0, -np.log(0.025) / days])


def test_patients_are_resampled_about_as_students_interval_has_it():
    values = np.random.default_rng(0).normal(size=12)
    found = over_patients({"many": values.tolist(), "two": [0.1, 0.2], "equal": [0.0] * 9})
    expected = stats.t.interval(0.95, 11, values.mean(), stats.sem(values))
    assert found["many"] == pytest.approx(expected, abs=0.08)
    assert found["two"] is found["equal"] is None


def test_a_comparison_gives_the_interval_of_each_difference():
    data = planted(ONSETS[:6], where="pec", size=1, length=1100)
    sets = evaluate(data, Training(threshold=1), compare=True).summary()["comparison"]
    worse, same = (sets[name]["difference"]["auc"] for name in ("markers", "pec,markers"))
    assert worse["value"] == pytest.approx(sets["markers"]["auc"] - sets["pec,markers"]["auc"])
    assert worse["interval"][0] < worse["value"] < worse["interval"][1] < -0.2
    assert same == {"value": 0, "interval": None}


def test_always_yes_is_shown_where_short_recordings_flatter_it():
    onsets = (2, 6, 10)
    minutes = np.arange(1, 14)
    shown = np.isin(minutes, np.add.outer(onsets, [1, 2]))
    data = dataset(minutes, [event(at, 2) for at in onsets], shift=lambda _: 5 * shown)
    found = evaluate(data, Training(Target("ictal"), votes=1))
    always = found.summary()["baselines"]["always"]
    assert (always["f1"], always["sensitivity"], always["specificity"]) == (1, 1, 0)
    assert found.summary()["protocol"] == "blocked"
    assert any("always says yes" in caution for caution in found.cautions)


def test_a_threshold_that_warns_most_of_the_time_is_never_silent():
    loose, cohort = Training(threshold=1 / 3), {f"p{k}": planted(size=0, seed=k) for k in range(3)}
    for fit, data in ((train, cohort["p0"]), (train_cohort, cohort)):
        with pytest.warns(PecWarning, match="most of the time.*--time-in-warning"):
            fit(data, loose)
    found = evaluate_cohort(cohort, loose, cohort="across")
    assert any("Every patient: Warnings are on for most" in text for text in found.cautions)
    low, high = found.summary()["intervals"]["time_in_warning"]
    assert 0.5 < low <= found.summary()["time_in_warning"] <= high


@pytest.mark.parametrize("target", ["preictal", "ictal"])
def test_always_warning_misses_no_seizure_where_windows_cast_no_vote(target):
    data = planted(flat=[*range(176, 185), 289])
    always = evaluate(data, Training(Target(target), votes=1)).summary()["baselines"]["always"]
    assert (always["sensitivity"], always["time_in_warning"]) == (1, 1)
