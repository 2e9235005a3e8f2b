"""Integer trees against LightGBM's own predictions, and against m2cgen's C for the same trees."""

import ctypes
import json
import subprocess
import sys
from pathlib import Path

import lightgbm
import m2cgen
import numpy as np
import pytest

import pec_edge
from pec_edge import InputError, Sampling, Svm, Training, Trees
from pec_edge.evaluation import evaluate
from pec_edge.models.classifiers.forest import LEAF_BITS, Forest, boost, grow
from tests.patients import loud_patient

STORED = Path(__file__).parents[2] / "fixtures" / "release_3"


def rows_of(seed, count=3000):
    """Inputs at both limits, and with few values, so that many lie beside a threshold."""
    rng = np.random.default_rng(seed)
    rows = rng.integers(-(2**15), 2**15, (count, 6))
    rows[:, 1], rows[:, 2] = rng.integers(-3, 4, count), rng.choice([-(2**15), 2**15 - 1], count)
    lean = rows[:, 0] / 2e4 * rows[:, 1] + (rows[:, 2] > 0) + rng.normal(size=count)
    return rows.astype(np.int16), lean > 0.5


@pytest.mark.parametrize(("depth", "count"), [(1, 3000), (4, 3000), (4, 90), (8, 3000)])
def test_every_row_reaches_the_leaves_that_lightgbm_gives_it(depth, count):
    booster, (rows, _) = grow(*rows_of(0, count), depth=depth, count=25), rows_of(1)
    forest = Forest.of(booster, depth)
    reached = booster.predict(rows, pred_leaf=True).T
    rounded = sum(
        np.round([booster.get_leaf_output(tree, leaf) * 2**LEAF_BITS for leaf in leaves])
        for tree, leaves in enumerate(reached.tolist())
    )
    assert forest.sums(rows).tolist() == rounded.tolist()
    error = forest.sums(rows) / 2**LEAF_BITS - booster.predict(rows, raw_score=True)
    assert np.abs(error).max() <= 25 / 2 / 2**LEAF_BITS
    assert forest.compact().sums(rows[:, forest.used]).tolist() == rounded.tolist()


def test_the_tables_give_what_m2cgens_c_gives_for_the_same_trees(require, tmp_path):
    machine = lightgbm.LGBMClassifier(max_depth=4, n_estimators=30, verbosity=-1, n_jobs=1)
    forest, (rows, _) = Forest.of(machine.fit(*rows_of(0)).booster_, 4), rows_of(1)
    (tmp_path / "score.c").write_text(m2cgen.export_to_c(machine))
    flags = ["-shared", "-fPIC", "-o", "score.so", "score.c", "-lm"]
    subprocess.run([require("cc", "gcc"), *flags], cwd=tmp_path, check=True)
    score, shares = ctypes.CDLL(str(tmp_path / "score.so")).score, np.empty((len(rows), 2))
    for row, share in zip(rows.astype(float), shares, strict=True):
        score(row.ctypes.data_as(ctypes.c_void_p), share.ctypes.data_as(ctypes.c_void_p))
    odds = np.log(shares[:, 1] / shares[:, 0])
    assert odds.std() > 1
    assert np.abs(forest.sums(rows) / 2**LEAF_BITS - odds).max() <= 30 / 2 / 2**LEAF_BITS


def test_trees_that_go_on_from_others_add_to_them():
    rows, positive = rows_of(0)
    first = boost(rows, positive, count=5)
    more = boost(rows, positive, count=20, init=first.sums(rows) / 2**LEAF_BITS)
    sums = (first + more).sums(rows)
    assert sums.tolist() == (first.sums(rows) + more.sums(rows)).tolist()
    assert ((sums > 0) == positive).mean() > ((first.sums(rows) > 0) == positive).mean()


def test_they_learn_what_no_plane_can_whatever_the_units_and_outliers():
    rng = np.random.default_rng(0)
    inputs = rng.normal(size=(4000, 3))
    positive = np.abs(inputs[:, :2]).max(axis=1) < 0.5
    inputs = inputs * [1e-6, 1e9, 0] + [5, 0, 7]
    inputs[:5, 1] = 1e25
    fitted = Trees().fit(inputs[:3000], positive[:3000], "abc")
    assert fitted.features.tolist() == [0, 1]
    assert ((fitted.margins_of_inputs(inputs) > 0) == positive)[3000:].mean() > 0.98


@pytest.mark.parametrize("inputs", [np.ones((9, 2)), np.array([[0.0, 1], [1, 1]])])
def test_windows_that_teach_next_to_nothing_still_give_a_model(inputs):
    fitted = Trees().fit(inputs, np.arange(len(inputs)) == 0, "ab")
    assert np.isfinite(fitted.margins_of_inputs(inputs)).all()


@pytest.fixture(scope="module")
def dataset():
    return pec_edge.load_dataset(loud_patient(), Sampling(period_s=20))


def test_they_warn_of_later_seizures_and_come_back_from_a_file_to_the_bit(dataset, tmp_path):
    training = Training(classifier="trees", baseline_h=1, time_in_warning=0.3)
    assert evaluate(dataset, Training(classifier="trees")).run.figures.values["sensitivity"] == 1
    model = pec_edge.train(dataset, training)
    assert 0 < pec_edge.predict(model, dataset)["warning"].mean() < 0.5
    pec_edge.save_model(model, tmp_path / "model.json")
    again = pec_edge.load_model(tmp_path / "model.json")
    assert pec_edge.predict(again, dataset).equals(pec_edge.predict(model, dataset))


def test_a_stored_model_predicts_the_same_without_lightgbm(monkeypatch, dataset):
    monkeypatch.setitem(sys.modules, "lightgbm", None)
    model = pec_edge.load_model(STORED / "model_trees.json")
    table = pec_edge.read_table(STORED / "records_trees.csv")
    margins = model.classifier.margins(table[list(model.classifier.columns)].to_numpy())
    assert margins.tolist() == table["margin"].tolist()
    with pytest.raises(InputError, match="pip install lightgbm"):
        pec_edge.train(dataset, Training(classifier="trees"))


@pytest.mark.parametrize(
    ("key", "value"),
    [("inputs", 18), ("inputs", -1), ("thresholds", 2**15), ("leaves", 0.5), ("leaves", "1")],
)
def test_a_table_that_c_could_not_run_is_refused(tmp_path, key, value):
    document = json.loads((STORED / "model_trees.json").read_text())
    document["trees"][key][0][0] = value
    (tmp_path / "model.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=f"damaged: trees.{key}"):
        pec_edge.load_model(tmp_path / "model.json")


def test_settings_of_another_family_are_refused():
    with pytest.raises(InputError, match="belong to an SVM"):
        Training(svm=Svm("rbf"), classifier="trees")
    with pytest.raises(InputError, match="Choose among svm"):
        Training(classifier="forest")
    assert Training(svm=Svm(max_windows=9), classifier="trees").learner == Trees(max_windows=9)
