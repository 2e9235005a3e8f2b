from dataclasses import replace

import numpy as np
import pytest

from pec_edge import InputError, PecWarning, Svm, Target, predict
from pec_edge.evaluation import Paper, evaluate, train_paper
from pec_edge.evaluation import paper as protocol
from pec_edge.evaluation.paper import SmallFits
from pec_edge.models.examples import Examples
from pec_edge.models.risk import apply_rule, warning_spans
from pec_edge.models.training import Training
from tests.pec_edge.evaluation.cases import before, dataset, event, planted, sleeper, warned

ONSETS_MIN = np.array([60, 180, 290, 430, 520])
REM = Training(Target("rem"))


def search(data, paper, training=Training()):
    examples = Examples.of(data, training.target)
    return examples, protocol.search(examples, training, paper)


def test_every_model_is_trained_on_one_seizure_at_the_highest_threshold_that_warns_of_the_rest():
    examples, found = search(planted(size=0.2), Paper(40))

    def warns_of_the_rest(model, threshold):
        rule = replace(model.fitted.rule, threshold=threshold)
        series = apply_rule(examples.margins(model.fitted.classifier), examples.start_s, 60, rule)
        others_s = np.setdiff1d(ONSETS_MIN * 60, model.onset_s)
        return warned(warning_spans(series, examples.end_s, 60), others_s, 60).all()

    assert len(found.kept) == 40 < found.drawn
    for model in found.kept:
        count, rule = len(model.positive), model.fitted.rule
        assert (model.onset_s - examples.end_s[model.positive]).tolist()[::-1] == [
            60 * minute for minute in range(count)
        ]
        assert examples.labels[model.negative].tolist() == [0] * count
        assert (rule.votes, rule.hold_s) == (3, 60 * count)
        assert warns_of_the_rest(model, rule.threshold)
        assert rule.threshold == 1 or not warns_of_the_rest(model, rule.threshold + 1 / 3)
    assert {len(model.positive) for model in found.kept} == {3, 4, 5}


def test_the_screen_discards_no_model_that_would_have_been_kept(monkeypatch):
    data = planted(size=0)
    screened = search(data, Paper(20))[1].summary()
    monkeypatch.setattr(
        protocol,
        "_screen",
        lambda _, ground, __: (
            np.tile(np.arange(600), len(ground.onsets_s)),
            np.arange(len(ground.onsets_s)).repeat(600),
        ),
    )
    assert search(data, Paper(20))[1].summary() == screened
    assert screened["drawn"] > screened["kept"] > 0


def test_the_best_model_is_reported_with_the_spread_and_a_caution():
    summary = evaluate(planted(size=0.7), paper=Paper(30)).summary()
    spread = summary["models"]["spread"]["seizure_free_time"]
    assert summary["seizure_free_time"] == spread["max"] > spread["median"]
    assert (summary["protocol"], summary["seizures"], summary["sensitivity"]) == ("paper", 4, 1)
    assert summary["outcome"] == "untested"
    assert summary["verdict"].startswith("Optimistic")
    assert protocol.CAUTION in summary["notes"]


@pytest.mark.parametrize("kernel", ["linear", "rbf"])
def test_train_saves_the_model_that_evaluate_reports(kernel):
    data, training, paper = planted(size=1), Training(svm=Svm(kernel)), Paper(5, seed=3)
    with pytest.warns(PecWarning, match="optimistic"):
        model = train_paper(data, training, paper)
    assert predict(model, data).equals(evaluate(data, training, paper=paper).table)
    assert model.trained_on["caution"] == protocol.CAUTION


def test_the_seed_fixes_the_draws():
    first, again, other = (
        search(planted(size=1), Paper(5, seed=s))[1].summary() for s in (1, 1, 2)
    )
    assert first == again != other


def test_the_first_experiment_takes_ten_windows_ten_votes_and_a_given_threshold():
    found = search(planted(size=0), Paper(5, examples=10), Training(votes=10, threshold=0.9))[1]
    assert found.drawn == 5
    for model in found.kept:
        assert len(model.positive) == len(model.negative) == 10
        assert model.fitted.rule.fields(60) == (10, 900_000, 10)


def test_when_no_model_warns_of_every_seizure_there_is_no_result():
    minutes = np.arange(1, 301)
    opposite = 20.0 * before(minutes, [100]) - 20 * before(minutes, [200])
    data = dataset(minutes, map(event, (100, 200)), shift=lambda _: opposite)
    summary = evaluate(data, paper=Paper(2)).summary()
    assert summary["verdict"].startswith("No result")
    assert (summary["auc"], summary["models"]["drawn"]) == (None, 40)
    with pytest.raises(InputError, match="No model warned"):
        train_paper(data, paper=Paper(2))


def test_rem_models_take_three_windows_of_one_piece_and_none_is_discarded():
    examples, found = search(sleeper(0), Paper(60), REM)
    assert len(found.kept) == found.drawn == 60
    # Twelve minutes of REM make three pieces of four.
    assert {model.onset_s / 60 % 60 for model in found.kept} == {40, 44, 48}
    for model in found.kept:
        assert set((examples.end_s[model.positive] - model.onset_s) / 60) < {1, 2, 3, 4}
        assert examples.labels[np.r_[model.positive, model.negative]].tolist() == [1] * 3 + [0] * 3
    assert found.best.merit[0] == found.summary()["spread"]["balanced_accuracy"]["max"]


def test_anticipating_takes_the_three_minutes_before_rem():
    examples, found = search(sleeper(), Paper(10, anticipate=True), REM)
    for model in found.kept:
        assert (examples.end_s[model.positive] / 60 % 60).tolist() == [38, 39, 40]
        assert not set(model.positive) & set(model.negative)


@pytest.mark.parametrize(("count", "others", "c"), [(1, 1, None), (4, 4, None), (30, 7, 5)])
def test_small_fits_agree_with_scikit_learn(count, others, c):
    data = planted(size=1, flat=[300])
    data.table["pec:A:A"] = 0.3
    examples = Examples.of(data, Target())
    rows = np.r_[np.flatnonzero(examples.labels == 1)[:count], :others]
    fits = SmallFits(examples, Svm(c=c))
    expected = examples.margins(examples.take(rows).fit(Svm(c=c)))
    found = fits.margins(fits.fit(rows[:count], rows[count:]))
    np.testing.assert_allclose(found, expected, rtol=0.01, atol=0.01)


@pytest.mark.parametrize(
    ("settings", "option"),
    [
        ({"models": 0}, "--models"),
        ({"examples": 0}, "--examples"),
        ({"anticipate": True}, "--anti"),
    ],
)
def test_bad_settings_are_named(settings, option):
    with pytest.raises(InputError, match=option):
        evaluate(planted(), paper=Paper(**settings))
