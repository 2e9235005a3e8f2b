"""Release 1 itself, installed from the git history, beside today's tools and runtime."""

import json
import os
import pickle
import subprocess
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import pec_edge
from benchmarks.releases import release_1
from host_tools.cli import main
from host_tools.device.emulators import start_emulator
from host_tools.device.link import Link
from host_tools.device.protocol import Command
from pec_edge.models.prediction import first_difference
from tests import interface
from tests.devices import TOOLS
from tests.wearers import STORED_MODEL

pytestmark = pytest.mark.slow

RBF = ("--kernel", "rbf", "--max-windows", 8)


def python_then(folder, code):
    return _run([*release_1.python(), "-c", code], folder)


def then(*words, folder=None):
    return _run([*release_1.command(), *map(str, words)], folder)


def now(*words):
    assert main(list(map(str, words))) == 0


def _run(words, folder):
    done = subprocess.run(
        words, cwd=folder, env=release_1.environment(), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A folder of what release 1 made."""
    if not release_1.in_history():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("release 1 is not in this clone: run `git fetch --unshallow`")
    folder = tmp_path_factory.mktemp("release_1")
    steps = [
        ["simulate", "--hours", 4, "--seizures", 3, "--seed", 1, "--out", "patient.edf"],
        ["features", "patient.edf", "--out", "features.csv"],
        ["train", "patient.edf", "--out", "linear.json"],
        ["train", "patient.edf", *RBF, "--out", "rbf.json"],
        ["predict", "linear.json", "patient.edf", "--out", "linear.csv"],
        ["predict", "rbf.json", "patient.edf", "--out", "rbf.csv"],
    ]
    script = f"""
import host_tools.cli, pec_edge.dataset
assert pec_edge.dataset.__file__.startswith({str(release_1.install())!r})
for words in {steps!r}:
    assert host_tools.cli.main(list(map(str, words))) == 0
"""
    python_then(folder, script)
    return folder


@pytest.fixture(autouse=True)
def in_a_folder_with_its_files(stored, tmp_path, monkeypatch):
    for path in stored.iterdir():
        (tmp_path / path.name).symlink_to(path)
    monkeypatch.chdir(tmp_path)


def same_bytes(ours, theirs):
    return Path(ours).read_bytes() == Path(theirs).read_bytes()


def test_a_seed_and_a_recording_give_the_same_files():
    now("simulate", "--hours", 4, "--seizures", 3, "--seed", 1, "--out", "again.edf")
    assert same_bytes("again.edf", "patient.edf")
    now("features", "patient.edf", "--out", "again.csv")
    assert same_bytes("again.csv", "features.csv")


@pytest.mark.parametrize(("kernel", "options"), [("linear", ()), ("rbf", RBF)])
def test_models_and_tables_give_the_same_bits_both_ways(kernel, options):
    now("predict", f"{kernel}.json", "patient.edf", "--out", "from_recording.csv")
    assert same_bytes("from_recording.csv", f"{kernel}.csv")
    now("predict", f"{kernel}.json", "features.csv", "--out", "from_table.csv")
    assert same_bytes("from_table.csv", f"{kernel}.csv")
    now("train", "patient.edf", *options, "--out", "today.json")
    then("predict", "today.json", "patient.edf", "--out", "by_release_1.csv")
    assert same_bytes("by_release_1.csv", f"{kernel}.csv")


def test_its_pickles_load_and_give_the_same_numbers(tmp_path):
    script = """
import pickle, numpy as np, pec_edge
from sklearn.pipeline import make_pipeline
from sklearn.svm import LinearSVC
epochs = np.random.default_rng(0).normal(scale=20, size=(12, 2, 512))
pipeline = make_pipeline(pec_edge.FeatureTransformer(256), LinearSVC())
margins = pipeline.fit(epochs, np.arange(12) % 2).decision_function(epochs)
kept = pec_edge.load_model("rbf.json"), pec_edge.load_dataset("patient.edf")
open("kept.pickle", "wb").write(pickle.dumps((pipeline, epochs, margins, *kept)))
"""
    python_then(tmp_path, script)
    data = Path("kept.pickle").read_bytes()
    assert b"pec_edge.transformer" in data
    pipeline, epochs, margins, model, dataset = pickle.loads(data)
    assert np.array_equal(pipeline.decision_function(epochs), margins)
    predicted = pec_edge.predict(model, dataset)
    assert first_difference(pec_edge.read_table("rbf.csv"), predicted) is None


def test_each_public_name_is_still_in_the_module_that_defined_it(stored):
    modules = interface.modules_of(interface.RELEASED[0])
    script = f"""
import importlib, json
modules = map(importlib.import_module, {modules!r})
values = [getattr(module, name) for module in modules for name in module.__all__]
print(json.dumps([(one.__module__, one.__name__) for one in values if callable(one)]))
"""
    homes = json.loads(python_then(stored, script))
    assert len(homes) > 80
    lost = [home for home in homes if not hasattr(__import__(home[0], fromlist=["_"]), home[1])]
    assert lost == []


@contextmanager
def runtime_of(tools, board):
    tools("export", "linear.json", "--board", board, "--out", "project", "--build")
    with start_emulator(board, firmware=Path("project/firmware.elf").absolute()) as emulator:
        yield emulator.port


@pytest.mark.parametrize("board", ["native", "microbit"])
@pytest.mark.parametrize(("builder", "user"), [(then, now), (now, then)], ids=["old", "new"])
def test_either_releases_tools_work_the_others_runtime(builder, user, board, require):
    for tool in TOOLS[board]:
        require(*tool)
    with runtime_of(builder, board) as port:
        builder("feed", "patient.edf", "--end", 180, "--port", port)
        builder("log", "--port", port, "--out", "log.csv")
        begun = Path("log.csv").read_bytes()
        user("flash", "rbf.json", "--port", port)
        user("verify", "rbf.json", "patient.edf", "--end", 300, "--port", port)
        user("feed", "patient.edf", "--end", 300, "--port", port)
        user("status", "--port", port)
        user("log", "--port", port, "--out", "log.csv")
    assert Path("log.csv").read_bytes().startswith(begun)
    assert [path.name for path in Path().glob("log*.csv")] == ["log.csv"]
    log = pec_edge.read_table("log.csv")
    for rows, name in ((log[:3], "linear.csv"), (log[3:], "rbf.csv")):
        assert first_difference(pec_edge.read_table(name)[: len(rows)], rows) is None
    assert len(log) == 3 + 5


@pytest.mark.parametrize("board", ["native", "microbit"])
def test_its_runtime_is_left_alone_by_a_model_that_it_cannot_run(board, require, cli, monkeypatch):
    for tool in TOOLS[board]:
        require(*tool)
    asked, ask = [], Link.ask
    with runtime_of(then, board) as port:
        monkeypatch.setattr(Link, "ask", lambda *a, **k: asked.append(a[1]) or ask(*a, **k))
        refusal = cli("flash", STORED_MODEL, "--port", port, code=1).err
        now("verify", "linear.json", "patient.edf", "--end", 120, "--port", port)
    assert "cannot run a model with bands, a baseline and artefact limits" in refusal
    assert f"install the new runtime: `pec-edge export --board {board} --build`" in refusal
    assert asked
    assert Command.ERASE not in asked


def test_its_runtime_runs_trees(require):
    for tool in TOOLS["microbit"]:
        require(*tool)
    now("train", "patient.edf", "--classifier", "trees", "--out", "trees.json")
    with runtime_of(then, "microbit") as port:
        now("flash", "trees.json", "--port", port)
        now("verify", "trees.json", "patient.edf", "--end", 180, "--port", port)


def test_its_tools_refuse_a_model_of_version_2_by_name():
    with pytest.raises(AssertionError, match=r"has model format 2.*Upgrade pec-edge"):
        then("predict", STORED_MODEL, "patient.edf")


@pytest.mark.real_data
@pytest.mark.parametrize("kernel", ["linear", "rbf"])
def test_real_eeg_gives_the_same_model_and_records(data, kernel):
    options = ["--target", "ictal", "--period", 2, "--channels", "FP2-F8,F8-T8,T8-P8"]
    options += ["--kernel", kernel]
    for tools, name in ((then, "old"), (now, "new")):
        tools("train", data / "chb01", *options, "--out", f"{name}.json")
        tools("predict", f"{name}.json", data / "chb01", "--out", f"{name}.csv")
    assert same_bytes("new.csv", "old.csv")
    now("verify", "old.json", data / "chb01" / "chb01_03.edf", "--emulate", "native")
