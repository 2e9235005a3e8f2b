"""A feature set and a classifier that the package has never seen, from a recording to a board."""

import json
from dataclasses import replace

import numpy as np
import pytest

import pec_edge
from firmware_export import export
from firmware_export.make import run_example
from pec_edge import InputError, Sampling, Training
from pec_edge.features import sets
from pec_edge.models.classifiers import family
from pec_edge.models.prediction import first_difference
from tests.patients import RATE_HZ, loud_patient
from tests.toys.stump import Stump
from tests.toys.swing import SWING


@pytest.fixture(autouse=True)
def _toys():
    sets.register(SWING)
    family.register(Stump)
    yield
    del sets.SETS["swing"], family.FAMILIES["stump"]


def test_the_toys_go_through_train_predict_export_and_verify(cli, require, tmp_path, monkeypatch):
    require("cc", "gcc")
    monkeypatch.chdir(tmp_path)
    cli("simulate", "--hours", 2, "--seizures", 2, "--out", "patient.edf")
    cli("train", "patient.edf", "--features", "swing", "--classifier", "stump", "--out", "m.json")
    stored = json.loads((tmp_path / "m.json").read_text())
    assert (stored["version"], stored["classifier"]) == (3, "stump")
    assert stored["columns"][stored["stump"]["column"]].startswith("swing:range:")
    rows = cli("predict", "m.json", "patient.edf").out.splitlines()
    assert {row.split(",")[7] for row in rows} == {"warning", "0", "1"}
    cli("export", "m.json", "--board", "native", "--out", "project")
    assert (tmp_path / "project/core/pec_swing.c").is_file()
    said = cli("verify", "m.json", "patient.edf", "--emulate", "native").out
    assert "All 120 records of the emulated native board equal the host's" in said


def test_a_kernel_set_stands_beside_the_others_and_behind_a_guard(require, tmp_path):
    require("cc", "gcc")
    patient = loud_patient(80, (15, 65), ("A", "B", "C"))
    sampling = Sampling(period_s=10, features=("swing", "pec", "markers", "bands2-6"))
    model = pec_edge.train(patient, Training(baseline_h=1, artefacts="reject"), sampling=sampling)
    signals = patient.read(0, 20 * 60 * RATE_HZ).uv
    signals[0, 50 * RATE_HZ : 95 * RATE_HZ] = np.nan
    faulty = pec_edge.from_array(signals, RATE_HZ, patient.channels)
    expected = pec_edge.predict(model, faulty, with_features=True)
    assert expected["swing:rise:C"].min() < 0 < expected["swing:rise:C"].max()
    assert (expected["quality"] == "gap").any()
    folder = export(model, tmp_path / "project", build=True)
    assert first_difference(expected, run_example(folder, faulty)) is None


def test_a_log_names_a_kernel_set_by_its_bit_and_an_unknown_one_is_refused():
    bits = sets.bits_of(("markers", "swing"))
    assert sets.sets_of(bits) == ("markers", "swing")
    with pytest.raises(InputError, match="Upgrade"):
        sets.sets_of(bits + (1 << 22))
    with pytest.raises(ValueError, match="bit of the set swing"):
        sets.register(replace(SWING, name="other"))
