"""The notice on input out of range is silent on the training data, and names the true cause."""

from dataclasses import replace

import numpy as np
import pytest

import pec_edge
from pec_edge import PecWarning, Reading
from pec_edge.models.input_range import InputRange
from pec_edge.simulation import simulate_patient


@pytest.fixture(scope="module")
def patient():
    return simulate_patient(12, 6, seed=2, sparse=True)


@pytest.fixture(scope="module")
def model(patient, tmp_path_factory):
    path = tmp_path_factory.mktemp("range") / "model.json"
    pec_edge.save_model(pec_edge.train(patient), path)
    return pec_edge.load_model(path)


def test_one_artefact_moves_no_part_of_the_range():
    inputs = np.random.default_rng(0).normal(size=(600, 3))
    struck = inputs.copy()
    struck[17] = 1e6
    before, after = (InputRange.of(one, np.zeros(600, int), 60) for one in (inputs, struck))
    for one, other in zip(before, after, strict=True):
        assert other == pytest.approx(one, abs=0.2)


def test_training_data_is_in_range_however_odd_some_of_its_hours_are():
    long = pec_edge.load_dataset(simulate_patient(40, 3, seed=1, sparse=True))
    table = long.table.copy()
    table.loc[1200:1439, [name for name in long.columns if "variance" in name]] *= 100
    odd = replace(long, table=table)
    model = pec_edge.train(odd)
    assert len(pec_edge.predict(model, odd)) == 2400  # a warning would fail the test
    with pytest.warns(PecWarning, match="outside the range"):
        pec_edge.predict(replace(model, input_range=None), odd)


def test_swapped_channels_are_named(model, patient):
    with pytest.warns(PecWarning, match="E1 looks like E3.*the channels' order"):
        pec_edge.predict(model, patient, reading=Reading(channels=["E3", "E2", "E1"]))


@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_wrong_rate_is_blamed_on_the_rate(model, factor):
    true = simulate_patient(1, 0, seed=2)
    with pytest.warns(PecWarning, match="likely cause is the sampling rate"):
        pec_edge.predict(model, replace(true, rate_mhz=round(true.rate_mhz * factor)))
