"""Release 2 itself, installed from the git history: its pickles, its names and its results."""

import json
import os
import pickle
import subprocess
from importlib import import_module

import numpy as np
import pytest

import pec_edge
from benchmarks.releases import release_2
from host_tools.cli import main
from pec_edge.models.prediction import first_difference
from tests import interface

pytestmark = pytest.mark.slow

TRAINED = {
    "linear": [],
    "rbf": ["--kernel", "rbf", "--max-vectors", "20"],
    "robust": ["--preset", "robust"],
    "ictal": ["--preset", "robust", "--target", "ictal", "--end", "7200"],
}
SCRIPT = f"""
import importlib, json, pickle, warnings
import numpy as np, pec_edge
from host_tools.cli import main
from pec_edge import cycles, evaluation, graphs, simulation, spikes
from sklearn.pipeline import make_pipeline
from sklearn.svm import LinearSVC
warnings.simplefilter("ignore")
assert main("simulate --hours 4 --seizures 3 --seed 1 --out patient.edf".split()) == 0
for name, options in {TRAINED!r}.items():
    assert main(["train", "patient.edf", *options, "--out", name + ".json"]) == 0
    assert main(["predict", name + ".json", "patient.edf", "--out", name + ".csv"]) == 0
with open("table.csv", "w") as table:
    print("A,B", *(f"{{n % 7}},{{n % 11}}" for n in range(2000)), sep="\\n", file=table)
epochs = np.random.default_rng(0).normal(scale=20, size=(12, 2, 512))
pipeline = make_pipeline(pec_edge.FeatureTransformer(256), LinearSVC())
recording = pec_edge.read_recording("patient.edf")
dataset = pec_edge.load_dataset("patient.edf")
markers = cycles.simulate_markers(40)
markers.save("markers.csv")
series = cycles.load_markers("markers.csv", "markers_events.tsv")
recordings = [
    recording,
    pec_edge.read_recording("table.csv", input_rate_hz=200),
    pec_edge.from_array(epochs[0], 256, ["A", "B"]),
    simulation.simulate_patient(4, 1, rough=True),
]
kept = dict(
    pipeline=(pipeline, epochs, pipeline.fit(epochs, np.arange(12) % 2).decision_function(epochs)),
    models={{name: pec_edge.load_model(name + ".json") for name in {list(TRAINED)!r}}},
    recordings=[(one, one.read(100, 400).nv) for one in recordings],
    dataset=dataset,
    preset=pec_edge.preset("robust"),
    reading=pec_edge.Reading(channels=("E1", "E2"), end_s=600),
    evaluation=evaluation.evaluate(dataset),
    forecast=cycles.forecast_seizures(series),
    spike_model=spikes.fit_predictor(pec_edge.read_recording("patient.edf", end_s=120)),
    graphs=graphs.analyse_graphs(pec_edge.read_recording("patient.edf", end_s=900)),
    inspection=pec_edge.inspect_recordings("patient.edf"),
)
kept["summary"] = kept["evaluation"].summary()
for name, value in kept.items():
    with open(name + ".pickle", "wb") as file:
        pickle.dump(value, file)
modules = map(importlib.import_module, {interface.modules_of(interface.RELEASED[1])!r})
values = [getattr(module, name) for module in modules for name in module.__all__]
with open("homes.json", "w") as file:
    json.dump([(one.__module__, one.__name__) for one in values if callable(one)], file)
"""


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A folder of what release 2 made."""
    if not release_2.in_history():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("release 2 is not in this clone: run `git fetch --unshallow`")
    folder = tmp_path_factory.mktemp("release_2")
    words, environment = [*release_2.python(), "-c", SCRIPT], release_2.environment()
    done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture
def unpickled(stored, monkeypatch):
    monkeypatch.chdir(stored)
    return lambda name: pickle.loads((stored / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", TRAINED)
def test_training_gives_the_same_records(stored, tmp_path, name):
    patient, model, records = stored / "patient.edf", tmp_path / "model.json", tmp_path / "a.csv"
    assert main(["train", str(patient), *TRAINED[name], "--out", str(model)]) == 0
    assert main(["predict", str(model), str(patient), "--out", str(records)]) == 0
    assert records.read_bytes() == (stored / f"{name}.csv").read_bytes()


@pytest.mark.filterwarnings("ignore::pec_edge.PecWarning")
@pytest.mark.parametrize("name", TRAINED)
def test_a_pickled_model_predicts_and_is_saved(unpickled, tmp_path, name):
    model = unpickled("models")[name]
    pec_edge.save_model(model, tmp_path / "model.json")
    for one in (model, pec_edge.load_model(tmp_path / "model.json")):
        predicted = pec_edge.predict(one, "patient.edf")
        assert first_difference(pec_edge.read_table(f"{name}.csv"), predicted) is None


def test_a_pickled_pipeline_gives_the_same_margins(unpickled):
    pipeline, epochs, margins = unpickled("pipeline")
    assert np.array_equal(pipeline.decision_function(epochs), margins)


def test_pickled_recordings_give_the_same_samples(unpickled):
    for recording, samples_nv in unpickled("recordings"):
        assert np.array_equal(recording.read(100, 400).nv, samples_nv)


@pytest.mark.filterwarnings("ignore::pec_edge.PecWarning")
def test_pickled_data_and_settings_train_the_same_models(unpickled):
    preset = unpickled("preset")
    models = {
        "linear": pec_edge.train(unpickled("dataset")),
        "robust": pec_edge.train("patient.edf", preset.training, sampling=preset.sampling),
    }
    for name, model in models.items():
        predicted = pec_edge.predict(model, "patient.edf")
        assert first_difference(pec_edge.read_table(f"{name}.csv"), predicted) is None
    assert len(pec_edge.compute_features("patient.edf", reading=unpickled("reading"))) == 10


def test_pickled_results_still_answer(unpickled):
    then, now = unpickled("summary"), unpickled("evaluation").summary()
    assert then.keys() <= now.keys()
    assert now["sensitivity"] == then["sensitivity"]
    assert unpickled("forecast").summary()
    assert unpickled("graphs").summary()
    assert list(unpickled("spike_model").detectors) == ["E1", "E2", "E3"]
    assert unpickled("inspection")[0].mains_hz == 50


def test_each_public_name_is_still_in_the_module_that_defined_it(stored):
    homes = json.loads((stored / "homes.json").read_text())
    assert len(homes) > 90
    assert [home for home in homes if not hasattr(import_module(home[0]), home[1])] == []
