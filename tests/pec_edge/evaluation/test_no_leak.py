"""Nothing after a moment may change a prospective score before it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pec_edge import Event, Sampling, Target, Training, from_array
from pec_edge.cohorts import evaluate_cohort
from pec_edge.evaluation import Paper, evaluate
from tests.pec_edge.evaluation.cases import planted, sleeper

RATE_HZ, LENGTH_S = 64, 1500
FIRST = Event(120.0, 10.0, "sz")
seizures = st.lists(st.tuples(st.integers(131, LENGTH_S), st.integers(0, 60)), max_size=4)


def evaluation(signals, events, postictal_min=1, **options):
    recording = from_array(signals, RATE_HZ, list("ABCD"), events=sorted(events))
    training = Training(Target("preictal", 1, 0.1, postictal_min), hold_min=2)
    return evaluate(recording, training, sampling=Sampling(period_s=10), **options)


def scores_until(run, moment_s):
    columns = np.column_stack([run.scores.margin, *run.scores.series])
    return columns[run.examples.end_s <= moment_s]


def two_futures(seed, moment_s):
    random = np.random.default_rng(seed)
    signals = random.normal(0, 20, (4, LENGTH_S * RATE_HZ))
    changed = signals.copy()
    later = changed[:, moment_s * RATE_HZ :]
    later[:] = random.normal(0, 90, later.shape)
    later[:, 30 * RATE_HZ : 60 * RATE_HZ] = np.nan
    return signals, changed


@settings(max_examples=15)
@given(st.integers(0, 99), st.integers(0, 99), seizures, seizures, st.sampled_from([0, 0.5, 3]))
def test_later_samples_and_events_change_no_earlier_score(seed, wait_s, own, others, postictal_min):
    events = [FIRST, *(Event(on, length, "sz") for on, length in own)]
    # Just after an onset is where a refit, and the labels that it sees, are most exposed.
    moment_s = int(max(events[seed % len(events)].onset_s + wait_s, 150))
    changed_events = [
        Event(e.onset_s, e.duration_s + 25 * (e.end_s > moment_s), e.label)
        for e in events
        if e.onset_s <= moment_s
    ]
    changed_events += [Event(moment_s + 1 + on % 90, length, "sz") for on, length in others]
    signals, changed = two_futures(seed, moment_s)
    options = {"best_pair": True, "rank_triples": True} if seed % 3 == 0 else {}
    pair = [
        evaluation(signals, events, postictal_min, **options),
        evaluation(changed, changed_events, postictal_min, **options),
    ]
    runs = [
        [one.run, *([one.pairs["pec"].run, one.triples.run] if options else [])] for one in pair
    ]
    for first, second in zip(*runs, strict=True):
        np.testing.assert_array_equal(scores_until(first, moment_s), scores_until(second, moment_s))
        assert np.isfinite(scores_until(first, moment_s)[:, 0]).any()


def test_the_same_check_catches_the_papers_protocol():
    events = [FIRST, Event(500, 10, "sz"), Event(1000, 10, "sz")]
    first, second = (
        scores_until(evaluation(signals, events, paper=Paper(20, examples=5)).run, 300)
        for signals in two_futures(0, 300)
    )
    with pytest.raises(AssertionError):
        np.testing.assert_array_equal(first, second)


def learnt(fitted):
    model = fitted.classifier
    return [fitted.rule, model.intercept, *model.mean, *model.scale, *model.weights]


def spoiled(data, rows):
    table = data.table.copy()
    table.loc[rows, data.columns] *= np.random.default_rng(1).uniform(1, 2, (len(rows), 1))
    return replace(data, table=table)


@pytest.mark.parametrize("training", [Training(), Training(baseline_h=1, time_in_warning=0.2)])
def test_no_later_window_reaches_the_scaler_the_svm_or_the_threshold(training):
    data = planted((60, 150, 240, 330), size=1, length=400)
    before = evaluate(data, training).run.scores.folds
    for number in (0, 2):
        later = np.arange(before[number].rows[0], len(data.table))
        after = evaluate(spoiled(data, later), training).run.scores.folds
        assert learnt(after[number].fitted) == learnt(before[number].fitted)
        assert learnt(after[number + 1].fitted) != learnt(before[number + 1].fitted)


def test_no_window_of_a_blocked_fold_reaches_its_model():
    data, training = sleeper(1), Training(Target("rem"))
    before = evaluate(data, training).run.scores.folds
    after = evaluate(spoiled(data, before[1].rows), training).run.scores.folds
    same = [learnt(a.fitted) == learnt(b.fitted) for a, b in zip(before, after, strict=True)]
    assert same == [False, True, False, False]


@pytest.mark.parametrize("count", [3, 11])
def test_no_window_of_a_patient_reaches_the_model_that_scores_them(count):
    cohort = {f"p{k}": planted((50,), length=60, seed=k, channels="A") for k in range(count)}
    before, after = (
        evaluate_cohort(cohort | {"p1": own}, Training(threshold=1), cohort="across").evaluations
        for own in (cohort["p1"], spoiled(cohort["p1"], np.arange(60)))
    )
    for name in ("p1", "p2"):
        first, second = (learnt(one[name].run.scores.folds[0].fitted) for one in (before, after))
        assert (first == second) == (name == "p1")
