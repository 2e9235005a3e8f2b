from dataclasses import replace

import numpy as np
import pytest

from pec_edge import RiskRule, Target, Training, predict, train
from pec_edge.evaluation import evaluate
from pec_edge.evaluation.folds import Fold, held_out_scores, refits_s, run_rules
from pec_edge.models.examples import Examples
from pec_edge.models.training import Fit
from tests.pec_edge.evaluation.cases import dataset, event, planted, sleeper


def test_each_fold_is_what_train_gives_on_the_past():
    data = planted(size=1)
    found = evaluate(data)
    assert found.table["margin"][:61].isna().all()
    cuts = [61, 181, 291, 431, 521, 600]
    for count, fold in enumerate(found.run.scores.folds, start=1):
        cut, stop = cuts[count - 1 : count + 1]
        past = replace(
            data, table=data.table[:cut], start_s=data.start_s[:cut], events=data.events[:count]
        )
        model = train(past)
        assert fold.fitted.rule == model.rule
        assert found.table["margin"][cut:stop].equals(predict(model, data)["margin"][cut:stop])
    assert count == 5


def test_at_a_refit_votes_start_afresh_and_a_warning_runs_out():
    examples = Examples.of(dataset(np.r_[:8, 9:14], []), Target())
    margin = np.array([-1.0, -1, 1, 1, 1, 1, -1, -1, -1, -1, -1, -1, -1])
    fitted = Fit(None, RiskRule(3, 1, 360), "given")
    series = run_rules(examples, margin, [Fold(np.r_[:5], fitted), Fold(np.r_[5:13], fitted)])
    assert series.warning_periods.tolist() == [0, 0, 0, 0, 6, 5, 4, 3, 1, 0, 0, 0, 0]
    assert series.risk[5:7].tolist() == [1, 0.5]


def test_a_first_seizure_without_a_preictal_window_trains_nothing():
    summary = evaluate(planted((0.5, 100, 200, 300))).summary()
    assert (summary["folds"], summary["seizures"]) == (3, 2)


def seen_and_scored(examples):
    seen = []
    scores = held_out_scores(
        examples, Training(examples.target), lambda part: seen.append(part) or part.columns
    )
    return scores, zip(seen, scores.folds, strict=True)


def test_a_state_is_tested_on_whole_episodes_that_training_has_not_seen():
    examples = Examples.of(sleeper(), Target("rem"))
    scores, folds = seen_and_scored(examples)
    for cycle, (seen, fold) in enumerate(folds):
        assert fold.rows.tolist() == list(range(60 * cycle, 60 * cycle + 60))
        assert not set(seen.start_s) & set(examples.start_s[fold.rows])
    assert (cycle, scores.splits_episode) == (3, False)


def test_overlapping_windows_share_no_sample_across_folds():
    examples = Examples.of(sleeper(), Target("rem"))
    examples = replace(examples, start_s=examples.end_s - 150)
    for seen, fold in seen_and_scored(examples)[1]:
        first_s, last_s = examples.start_s[fold.rows[0]], examples.end_s[fold.rows[-1]]
        assert ((seen.end_s <= first_s) | (seen.start_s >= last_s)).all()
        assert len(seen.end_s) >= 180 - 4


def test_one_episode_is_cut_in_three_and_said_to_be():
    minutes = np.arange(1, 61)
    data = dataset(minutes, [event(30, 30, "closed")], shift=lambda _: 3 * (minutes > 30))
    summary = evaluate(data, Training(Target("closed"))).summary()
    assert (summary["folds"], summary["outcome"]) == (3, "too_few")
    assert summary["auc"] == pytest.approx(1)
    assert any("optimistic" in note for note in summary["notes"])


def test_refits_grow_rarer_after_eight_seizures():
    examples = Examples.of(planted(range(100, 3100, 100), length=3100), Target())
    assert [round(at_s / 6000) for at_s in refits_s(examples)] == [*range(1, 9), 12, 18, 27]
