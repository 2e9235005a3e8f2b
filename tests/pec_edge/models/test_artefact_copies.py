from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

import pec_edge
from pec_edge import Event, PecWarning, Target, Training
from pec_edge.features.sets import svm_inputs
from pec_edge.models.artefact_copies import Artefacts, dirty_copies, draw_artefact

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:The input is outside the")]

RATE_HZ, SIZE = 256, 512
TRAINING, SAMPLING = pec_edge.preset("robust", "ictal")


def background(seed, windows):
    return lfilter([8], [1, -0.9], np.random.default_rng(seed).normal(size=(2, windows * SIZE)))


def artefacts(seed, windows):
    random = np.random.default_rng(seed)
    return np.hstack([draw_artefact(random, 2, SIZE, RATE_HZ) for _ in range(windows)])


def dataset_of(uv, events=()):
    recording = pec_edge.from_array(uv, RATE_HZ, "AB", events=events)
    return pec_edge.load_dataset(recording, replace(SAMPLING, mains="off"))


@pytest.fixture(scope="module")
def seizing():
    uv = background(1, 150)
    uv[:, 100 * SIZE :] += 90 * np.sin(2 * np.pi * 5 * np.arange(50 * SIZE) / RATE_HZ)
    return dataset_of(uv, [Event(200, 100, "sz")])


def test_a_copy_made_from_features_is_close_to_one_made_from_samples():
    eeg, dirt = background(2, 80), artefacts(3, 80)
    datasets = [dataset_of(uv) for uv in (eeg, dirt + background(4, 80) / 20, eeg + dirt)]
    columns = datasets[0].columns
    clean, alone, both = (svm_inputs(one.values, columns) for one in datasets)
    copies = dirty_copies(clean, columns, Artefacts(tuple(columns), alone))[:80]
    missed, moved = (np.abs(one - both).mean(axis=0) for one in (copies, clean))
    sizes = [name.startswith(("band", "var", "line")) and name.count(":") == 1 for name in columns]
    assert (missed < 0.9 * moved).all()
    assert (missed < 0.25 * moved)[sizes].all()


def test_a_detector_that_learnt_artefacts_does_not_take_others_for_seizures(seizing):
    dirty = dataset_of(background(5, 100) + artefacts(6, 100))
    plain, taught = (pec_edge.train(seizing, one) for one in (Training(Target("ictal")), TRAINING))
    assert pec_edge.predict(plain, dirty)["vote"].mean() > 0.25
    assert pec_edge.predict(taught, dirty)["vote"].mean() < 0.05
    assert pec_edge.predict(taught, seizing)["vote"][100:].mean() > 0.95


def test_copies_are_neither_counted_nor_scored(seizing):
    account = pec_edge.train(seizing, TRAINING).trained_on
    assert (account["positive_windows"], account["negative_windows"]) == (50, 100)
    assert len(pec_edge.evaluation.evaluate(seizing, TRAINING).run.scores.margin) == 150


def test_a_linear_kernel_is_told_to_be_the_wrong_one(seizing):
    with pytest.warns(PecWarning, match="Give --kernel rbf"):
        pec_edge.train(seizing, Training(Target("ictal"), artefacts="learn"))
