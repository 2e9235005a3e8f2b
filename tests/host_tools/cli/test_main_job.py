"""features, train, predict and export, as typed."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import pec_edge
from host_tools.cli import main


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    patient, model = str(folder / "patient.edf"), folder / "model.json"
    assert main(["simulate", "--hours", "1", "--seizures", "1", "--out", patient]) == 0
    assert main(["train", patient, "--out", str(model)]) == 0
    (folder / "cut.json").write_text(model.read_text()[:700])
    (folder / "newer.json").write_text(json.dumps(json.loads(model.read_text()) | {"version": 9}))
    small = pec_edge.load_model(model)
    huge = replace(
        small.classifier, weights=np.ones(1293), support_vectors=np.ones((1293, 18)), gamma=1
    )
    pec_edge.save_model(replace(small, classifier=huge), folder / "huge.json")
    (folder / "always.tsv").write_text("onset\tduration\teventType\n0\t3600\tawake\n")
    (folder / "old").write_text("an earlier result")
    return folder


@pytest.fixture
def here(made, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(made, tmp_path / "here"))
    return tmp_path / "here"


def test_features_prints_the_documented_columns(cli, here):
    header, *rows = cli(
        "features", "patient.edf", "--channels", "E2,E1", "--out", "-"
    ).out.splitlines()
    assert header == (
        "recording,start_s,end_s,quality,pec:E2:E2,pec:E2:E1,pec:E1:E2,pec:E1:E1,line_length:E2,"
        "line_length:E1,variance:E2,variance:E1,acf_width:E2,acf_width:E1,time"
    )
    assert len(rows) == 60
    assert rows[1].startswith("patient.edf,60.0,62.0,ok,0.")


def test_predict_writes_a_table_and_a_plot(cli, here):
    outcome = cli("predict", "model.json", "patient.edf", "--out", "risk.csv", "--plot", "risk.png")
    header, *rows = (here / "risk.csv").read_text().splitlines()
    assert outcome.out == ""
    assert header == "recording,start_s,end_s,quality,margin,vote,risk,warning,time"
    assert {row.split(",")[7] for row in rows} == {"0", "1"}
    assert (here / "risk.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("features absent.edf", "absent.edf"),
        ("features patient.edf --channels E1,Cz", "Cz"),
        ("features patient.edf --rate fast", "--rate is 'fast'"),
        ("train patient.edf --target blink", "No 'blink' events"),
        ("train patient.edf --events always.tsv --target awake", "one class only"),
        ("train patient.edf --kernel cubic", "Use linear or rbf"),
        ("predict absent.json patient.edf", "no model file absent.json"),
        ("predict cut.json patient.edf", "cut.json is damaged"),
        ("predict newer.json patient.edf", "Upgrade pec-edge"),
        ("predict patient.edf model.json", "patient.edf is no pec-edge model"),
        ("predict model.json patient.edf --channels E1", "the model reads 3"),
        ("predict model.json patient.edf --plot risk.doc", "End the name with .png"),
        ("export huge.json --board microbit", "1293 support vectors, train with --max-vectors 369"),
        ("export cut.json", "cut.json is damaged"),
    ],
)
@pytest.mark.parametrize("out", ["new", "old"])
def test_bad_input_gets_one_short_line_and_changes_no_file(cli, here, command, cause, out):
    before = {path: path.read_bytes() for path in here.iterdir()}
    outcome = cli(*command.split(), "--out", out, code=2)
    (line,) = outcome.err.splitlines()
    assert line.startswith("error: ")
    assert cause in line
    assert len(line) < 300
    assert outcome.out == ""
    assert {path: path.read_bytes() for path in here.iterdir()} == before


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("features patient.edf --out patient.edf", "is an input"),
        ("predict model.json patient.edf --out model.json", "is an input"),
        ("spikes . --out patient.edf", "holds a recording"),
        ("predict model.json patient.edf --out patient_events.tsv", "holds a recording"),
        ("graphs patient.edf --out x.png --plot x.png", "two results"),
        ("simulate --out real.edf", "is not simulated"),
        ("demo --out .", "would be lost"),
    ],
)
def test_a_result_never_replaces_data(cli, here, command, cause):
    (here / "real.edf").write_text("0       a patient")
    before = {path: path.read_bytes() for path in here.iterdir()}
    assert cause in cli(*command.split(), code=2).err
    assert {path: path.read_bytes() for path in here.iterdir()} == before


def test_train_says_how_many_votes_warn_and_when_examples_are_few(cli, here):
    words = ["train", "patient.edf", "--out", "new.json", "--threshold"]
    assert "at 2 of 3 votes" in cli(*words, "0.66").out
    outcome = cli(*words, "0.67", "--period", "180")
    assert "at 3 of 3 votes" in outcome.out
    assert "One class has only 3 windows" in outcome.err


def test_a_recording_that_lacks_the_events_file_of_its_fellows_is_named(cli, here):
    cli("simulate", "--hours", "0.1", "--seizures", "0", "--out", "other.edf")
    (here / "other_events.tsv").unlink()
    words = ["train", "patient.edf", "other.edf", "--out", "new.json"]
    assert "but not other.edf" in cli(*words).err
    assert "about patient.edf alone" in cli(*words, "--events", "patient_events.tsv").err


@pytest.mark.parametrize(
    ("command", "file"),
    [
        ("features patient.edf", None),
        ("spikes patient.edf --end 60 --dimension-curve --plot", "curve.png"),
        ("evaluate patient.edf --out", "scores.csv"),
    ],
)
@pytest.mark.slow
def test_a_reader_that_leaves_early_is_no_failure_and_costs_no_file(here, command, file):
    source, sink = os.pipe()
    os.close(source)
    words = [sys.executable, "-m", "host_tools", *command.split(), *filter(None, [file])]
    with os.fdopen(sink, "wb") as closed:
        run = subprocess.run(words, stdout=closed, stderr=subprocess.PIPE, text=True, check=False)
    assert (run.returncode, "error" in run.stderr.lower()) == (0, False)
    assert file is None or (here / file).stat().st_size


@pytest.mark.slow
def test_a_reader_of_the_notes_that_leaves_early_costs_no_file(here):
    source, sink = os.pipe()
    os.close(source)
    words = ["graphs", "patient.edf", "--end", "120", "--plot", "graphs.png"]
    with os.fdopen(sink, "wb") as closed:
        command = [sys.executable, "-m", "host_tools", *words]
        assert subprocess.call(command, stdout=closed, stderr=closed) == 0
    assert (here / "graphs.png").stat().st_size
