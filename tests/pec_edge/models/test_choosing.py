from dataclasses import replace

import numpy as np
import pytest

from pec_edge import InputError, Svm, Training, load_model, predict, save_model, train
from pec_edge.cohorts import evaluate_cohort, train_cohort
from pec_edge.evaluation import Paper, evaluate
from pec_edge.models.choosing import electrodes
from tests.pec_edge.evaluation.cases import planted

CHOOSE = Training(threshold=1, choose=True)
MANY = [f"E{number}" for number in range(10, 30)]


def test_the_model_reads_only_the_channel_and_the_set_that_hold_the_change(tmp_path):
    data = planted(where="variance:C", size=4, channels="ABCDE")
    save_model(train(data, CHOOSE), tmp_path / "model.json")
    model = load_model(tmp_path / "model.json")
    assert (model.channels, model.sampling.features) == (("C",), ("markers",))
    assert model.trained_on["c"] == model.trained_on["chosen"]["c"] is not None
    narrow = replace(data, sampling=model.sampling)
    assert predict(model, narrow)["warning"][[179, 289, 429]].all()
    assert train(data, replace(CHOOSE, svm=Svm(c=0.5))).trained_on["c"] == 0.5


@pytest.mark.slow
def test_the_figure_includes_the_cost_of_choosing_among_useless_channels():
    honest, flattered = [], []
    for seed in range(6):
        data = planted(size=0, channels=MANY, features="markers", seed=seed)
        honest.append(evaluate(data, CHOOSE).summary()["auc"])
        best = evaluate(data, Training(threshold=1), rank_triples=True).triples.ranking[0][0]
        flattered.append(
            evaluate(replace(data, channels=best), Training(threshold=1)).summary()["auc"]
        )
    assert np.mean(honest) == pytest.approx(0.5, abs=0.05)
    assert np.mean(flattered) > np.mean(honest) + 0.05


def test_each_folds_choice_is_reported_and_beats_taking_every_channel():
    data = planted(where=":E17", size=1.5, channels=MANY, features="markers")
    chosen, every = (evaluate(data, one).summary() for one in (CHOOSE, Training(threshold=1)))
    assert all("E17" in fold["channels"] for fold in chosen["chosen"])
    assert chosen["auc"] > every["auc"]


def test_a_cohort_chooses_from_the_other_patients():
    cohort = {f"p{seed}": planted(where="variance:B", size=4, seed=seed) for seed in range(3)}
    patients = evaluate_cohort(cohort, CHOOSE, cohort="across").summary()["patients"]
    assert [one["chosen"][0]["channels"] for one in patients] == [["B"]] * 3
    assert train_cohort(cohort, CHOOSE).channels == ("B",)


def test_what_cannot_choose_is_refused():
    with pytest.raises(InputError, match="--choose"):
        evaluate(planted(), CHOOSE, paper=Paper(1))


@pytest.mark.parametrize(
    ("channels", "count"),
    [(["F7-T7", "T3-P7"], 3), (["F7-T7", "F8-T8"], 4), (["Cz"], 2), (["EEG C3-REF", "C4"], 3)],
)
def test_electrodes_are_counted_once(channels, count):
    assert electrodes(channels) == count


def test_the_ranking_offers_pairs_and_the_best_for_each_number_of_electrodes():
    data = planted(where="T7", size=1, channels=["F7-T7", "T7-P7", "F8-T8", "T8-P8"])
    found = evaluate(data, Training(threshold=1), rank_triples=True)
    ranked = found.summary()["triples"]
    assert [one["electrodes"] for one in ranked["by_electrodes"]] == [2, 3, 4, 5]
    assert ranked["by_electrodes"][1]["channels"] == ranked["pairs"][0]["channels"]
    assert ranked["pairs"][0]["channels"] == ["F7-T7", "T7-P7"]
    assert any("cost of choosing" in remark for remark in found.remarks)
