"""RBF models with a limit on their support vectors."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import pec_edge
from firmware_export.sizing import size_advice
from host_tools.cli.train import describe
from pec_edge import InputError, Svm, Training
from tests.patients import loud_patient

COLUMNS = ("x:1", "x:2", "x:3")


def shell(count, seed):
    """A class that lies on both sides of the other, with some overlap."""
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(count, len(COLUMNS)))
    return values, np.linalg.norm(values, axis=1) + rng.normal(0, 0.3, count) > 2


def test_a_tenth_of_the_vectors_does_as_well_on_new_rows():
    values, positive = shell(2000, 1)
    whole = Svm("rbf").fit(*shell(1000, 0), COLUMNS)
    small = Svm("rbf", max_vectors=30).fit(*shell(1000, 0), COLUMNS)
    assert len(whole.weights) > 300
    assert small.support_vectors.shape == (30, 3)
    before, after = whole.margins(values), small.margins(values)
    assert roc_auc_score(positive, after) > roc_auc_score(positive, before) - 0.005
    assert np.mean((before > 0) == (after > 0)) > 0.95


def test_a_limit_that_is_not_reached_changes_no_bit():
    whole = Svm("rbf").fit(*shell(100, 0), COLUMNS)
    same = Svm("rbf", max_vectors=len(whole.weights)).fit(*shell(100, 0), COLUMNS)
    assert (same.intercept, same.weights.tolist()) == (whole.intercept, whole.weights.tolist())


def test_a_repeated_window_is_kept_once():
    values = np.tile(np.eye(3), (40, 1))
    small = Svm("rbf", max_vectors=10).fit(values, np.arange(120) % 2 == 0, COLUMNS)
    assert len(small.weights) == 3
    assert np.isfinite(small.margins(values)).all()


def test_too_low_a_limit_is_refused():
    with pytest.raises(InputError, match="--max-vectors is 1"):
        Svm("rbf", max_vectors=1)


@pytest.fixture(scope="module")
def dataset():
    return pec_edge.load_dataset(loud_patient())


def test_training_tells_what_the_limit_cost(dataset):
    whole = pec_edge.train(dataset, Training(svm=Svm("rbf")))
    small = pec_edge.train(dataset, Training(svm=Svm("rbf", max_vectors=2)))
    cost = small.trained_on["size_cost"]
    assert (cost["vectors_before"], cost["vectors_after"]) == (len(whole.classifier.weights), 2)
    assert f"to {cost['auc_after']:.3f} (out of fold)" in describe(small)
    assert "size_cost" not in whole.trained_on


def test_training_offers_a_limit_only_where_a_microbit_needs_one(dataset):
    model = pec_edge.train(dataset, Training(svm=Svm("rbf")))
    many = replace(model.classifier, weights=np.ones(900), support_vectors=np.ones((900, 10)))
    assert size_advice(model) is None
    assert "microbit, train with --max-vectors 644" in describe(replace(model, classifier=many))
