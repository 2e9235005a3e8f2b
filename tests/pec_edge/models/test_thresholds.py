from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from pec_edge import Event, InputError, PecWarning, Target, Training, predict, preset, train
from pec_edge.evaluation import Paper, evaluate
from pec_edge.models.coverage import seizure_coverage
from pec_edge.models.examples import Examples
from pec_edge.models.scoring import DetectionScorer
from pec_edge.models.thresholds import best_rule
from tests.pec_edge.evaluation.cases import dataset, event, planted, sleeper

ICTAL = Training(Target("ictal"))
ONSETS = range(300, 6000, 570)


def spans(edges):
    return np.array(sorted(edges)[: len(edges) // 2 * 2], float).reshape(-1, 2)


@pytest.mark.slow
@given(*[st.sets(st.integers(0, 400).map(lambda k: 7 * k), max_size=12).map(spans)] * 2)
def test_events_are_counted_as_timescoring_counts_them(seizures, detections):
    scoring = EventScoring(
        *(Annotation(list(map(tuple, one.tolist())), 1, 3000) for one in (seizures, detections))
    )
    found = DetectionScorer.of(seizures, np.array([[0.0, 3000]])).score(detections)
    assert (found.seizures, found.detected, len(found.false)) == (
        scoring.refTrue,
        scoring.tp,
        scoring.fp,
    )


def needed_votes(windows, blips, seizure_s=10):
    """Windows of 2 s from 0 on. Those of the two seizures vote yes, and so does a blip."""
    start_s = np.arange(windows) * 2.0
    examples = Examples.of(dataset(np.arange(windows), []), ICTAL.target)
    seizures = (Event(20, seizure_s, "sz"), Event(200, seizure_s, "sz"))
    examples = replace(examples, events=seizures, period_s=2, start_s=start_s, end_s=start_s + 2)
    examples = examples.until(np.inf)
    margins = np.where((examples.labels == 1) | np.isin(start_s, blips), 1.0, -1.0)
    return best_rule(examples, margins, [ICTAL.rule(one) for one in ICTAL.thresholds]).needed


def test_a_detector_takes_a_threshold_without_false_detections():
    assert needed_votes(1000, blips=[600, 1000]) == 2


@pytest.mark.parametrize(("seizure_s", "needed"), [(60, 3), (10, 2), (6, 1)])
def test_of_level_rules_the_strictest_that_keeps_most_seizure_windows_wins(seizure_s, needed):
    assert needed_votes(1000, [], seizure_s) == needed


def test_windows_decide_where_event_scores_rest_on_minutes():
    assert needed_votes(250, blips=[400]) == 1


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.04, 0.1, 0.3])
def test_a_budget_of_time_holds_on_unseen_data(share):
    past, future = (planted(ONSETS, size=0.3, length=6000, seed=seed) for seed in (0, 1))
    model = train(past, Training(time_in_warning=share))
    labelled = Examples.of(future, Target()).labels >= 0
    assert predict(model, future)["warning"][labelled].mean() == pytest.approx(share, rel=0.35)
    assert model.classifier.weights.tolist() == train(past).classifier.weights.tolist()


@pytest.mark.slow
def test_a_budget_of_false_warnings_holds_forward_in_time():
    evaluation = evaluate(planted(ONSETS, size=0.3, length=6000), Training(false_per_day=6))
    assert 3 < evaluation.summary()["false_warnings_per_day"] < 9
    assert "The budget was 6 false warnings a day" in evaluation.remarks[-1]


@pytest.mark.parametrize("target", ["preictal", "rem"])
def test_a_generous_budget_of_false_warnings_buys_no_endless_warning(target):
    data = planted(size=0) if target == "preictal" else sleeper(0)
    model = train(data, Training(Target(target), false_per_day=1000))
    assert 0.2 < predict(model, data)["warning"].mean() < 0.75


@pytest.mark.slow
def test_both_budgets_are_kept_and_a_given_threshold_stays():
    data = planted(ONSETS, size=0.3, length=6000)
    loose, both = (
        train(data, Training(threshold=2 / 3, time_in_warning=0.3, false_per_day=limit))
        for limit in (None, 1)
    )
    assert both.rule.needed == loose.rule.needed == 2
    assert both.classifier.intercept < loose.classifier.intercept - 0.1


@pytest.mark.slow
def test_a_budget_holds_behind_a_baseline_and_rejection():
    training = replace(preset("robust").training, time_in_warning=0.1)
    summary = evaluate(planted(ONSETS[:5], size=0.3, length=3000), training).summary()
    assert 0.05 < summary["time_in_warning"] < 0.15


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"time_in_warning": 10}, "0.1 for 10 %"),
        ({"time_in_warning": float("nan")}, "--time-in-warning"),
        ({"false_per_day": -1}, "--false-per-day"),
    ],
)
def test_an_impossible_budget_is_refused(fields, words):
    with pytest.raises(InputError, match=words):
        Training(**fields)


def test_the_papers_protocol_takes_no_budget():
    with pytest.raises(InputError, match="--protocol paper"):
        evaluate(planted(), Training(time_in_warning=0.1), paper=Paper(1))


def test_seizures_between_windows_are_counted_with_a_period_that_catches_them():
    # Windows are the last 2 s of each minute. The seizure at 500 lies beyond the recording.
    seizures = [event(10.5, 2), event(20.1, 0.6), event(30.2, 0.4), event(40.5, 0), event(500)]
    data = dataset(np.arange(1, 100), seizures)
    assert seizure_coverage(data, votes=3)[:4] == (4, 3, 1, 5)
    with pytest.warns(PecWarning, match=r"in 3 of 4 seizures\. --period 5 would"):
        train(data, ICTAL)
    summary = evaluate(data, ICTAL).summary()
    assert (summary["seizures_without_window"], summary["period_to_catch_s"]) == (3, 5)
    assert any("3 of 4 seizures" in note for note in summary["notes"])
    with pytest.raises(InputError, match=r"2 of 2 seizures\. --period 5 would catch them"):
        train(dataset(np.arange(1, 100), seizures[1:3]), ICTAL)
