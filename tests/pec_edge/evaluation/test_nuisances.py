"""Nuisances that beat random warnings, and are no precursor. benchmarks.nuisances has the rates."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.nuisance_patients import NUISANCES, nuisance_patient, precursor_patient
from pec_edge import InputError, Target, Training, load_dataset
from pec_edge.cohorts import evaluate_cohort
from pec_edge.evaluation import evaluate
from pec_edge.simulation import simulate_patient
from tests.pec_edge.evaluation.cases import before, dataset, event, planted

QUICK = Training(threshold=1)
ONSETS = np.array([150, 290, 800, 990, 1680, 1790, 2150])
MINUTES = np.arange(1, 2400)


def fools_the_plain_tests(summary):
    return max(summary[key] for key in ("p_value", "p_value_surrogate", "p_value_clusters")) < 0.05


def late_diary():
    """Nothing but the seizures shows, and each is reported 3 to 9 minutes late."""
    reported = ONSETS + np.array([3, 5, 9, 4, 7, 6, 8])
    return dataset(
        MINUTES, map(event, reported), shift=lambda _: 6 * before(MINUTES, ONSETS + 1, 2)
    )


def test_a_late_diary_is_named_with_its_remedy():
    found = evaluate(late_diary(), QUICK)
    summary = found.summary()
    assert fools_the_plain_tests(summary)
    assert (summary["outcome"], summary["onsets"]) == ("inconclusive", "late")
    assert found.p_value == summary["p_value_early"] > 0.05
    assert all(word in found.verdict for word in ("late diary", "`detect`", "`review`", "--late"))
    assert "For 1 of 1, a late diary" in evaluate_cohort({"a": late_diary()}, QUICK).verdict


def test_a_stated_delay_keeps_the_seizures_out_of_the_preictal_windows():
    found = evaluate(late_diary(), replace(QUICK, late_min=10))
    assert found.summary()["outcome"] == "chance"
    assert found.run.figures.values["auc"] == pytest.approx(0.5, abs=0.15)
    assert any("10 minutes before its stated onset" in remark for remark in found.remarks)


@pytest.mark.parametrize(
    ("span", "seizure", "late_min", "onsets"),
    [
        (10, 0, None, "assumed"),
        (10, 9, None, "confirmed"),
        (10, 0, 0, "stated"),
        (45, 0, None, "immaterial"),
    ],
)
def test_a_precursor_keeps_its_verdict_and_any_assumption_is_named(span, seizure, late_min, onsets):
    rise = 2 * before(MINUTES, ONSETS, span) + seizure * np.isin(MINUTES, ONSETS + 1)
    data = dataset(MINUTES, map(event, ONSETS), shift=lambda _: rise)
    summary = evaluate(data, replace(QUICK, late_min=late_min)).summary()
    assert (summary["outcome"], summary["onsets"]) == ("better_than_chance", onsets)
    assert ("assumes that the onsets are exact" in summary["verdict"]) == (onsets == "assumed")


@pytest.mark.parametrize("training", [{"late_min": -1}, {"late_min": 5, "target": Target("ictal")}])
def test_a_delay_that_makes_no_sense_is_refused(training):
    with pytest.raises(InputError, match="--late"):
        Training(**training)


def test_every_test_is_counted_in_plain_words():
    assert "It passed all 4 tests against chance" in evaluate(planted(), QUICK).verdict


def test_eeg_that_tells_only_sleep_is_said_to():
    summaries = [evaluate(nuisance_patient("sleep", seed), QUICK).summary() for seed in (1, 2, 3)]
    assert any(map(fools_the_plain_tests, summaries))
    for summary in summaries:
        assert summary["outcome"] == "inconclusive"
        assert "such as sleep" in summary["verdict"]
        assert "late diary" not in summary["verdict"]


def test_eeg_that_tells_only_the_days_level_is_said_to():
    minutes = np.arange(1, 9000)
    high = (minutes > 4000) & (minutes < 6500)
    onsets = 4100 + np.cumsum(np.random.default_rng(0).integers(50, 330, 12))
    found = evaluate(dataset(minutes, map(event, onsets), shift=lambda _: 2 * high), QUICK)
    assert found.summary()["outcome"] == "inconclusive"
    assert "the day's level" in found.verdict


@pytest.mark.slow
@pytest.mark.parametrize("nuisance", NUISANCES)
def test_no_nuisance_is_called_a_forecast(nuisance):
    cases = [(nuisance_patient(nuisance, seed), Training()) for seed in (1, 2)]
    cases.append((nuisance_patient(nuisance, 3, channels=20), Training(choose=True)))
    assert "better_than_chance" not in [evaluate(*case).summary()["outcome"] for case in cases]


@pytest.mark.slow
def test_a_late_diary_of_simulated_samples_is_caught_and_a_true_one_is_not():
    data = load_dataset(simulate_patient(30, 12, effect=0, seed=1, sparse=True))
    late = tuple(replace(one, onset_s=one.onset_s + 300) for one in data.events)
    summary = evaluate(replace(data, events=late)).summary()
    assert fools_the_plain_tests(summary)
    assert (summary["outcome"], summary["onsets"]) == ("inconclusive", "late")
    assert evaluate(precursor_patient(1, 2)).summary()["outcome"] == "better_than_chance"


@pytest.mark.slow
def test_a_model_that_is_told_the_hour_has_to_beat_the_clock():
    found = evaluate(precursor_patient(1, 2), Training(with_diary=True))
    assert "It passed all 5 tests" in found.verdict
    low, high = found.intervals["brier_skill"]
    assert low < found.summary()["brier_skill"] < high
    found.run.figures.values["p_value_clock"] = 0.4
    assert found.verdict.startswith("Inconclusive")
