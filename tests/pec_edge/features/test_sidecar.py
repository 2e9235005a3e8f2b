"""The JSON file beside a feature table."""

import json
import shutil
from pathlib import Path

import pytest

from host_tools.cli import main
from pec_edge import InputError, Sampling, load_dataset, load_model

MADE = ["--rate", "124", "--period", "30", "--features", "markers,bands"]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    assert main(["simulate", "--hours", "1", "--seizures", "1", "--out", f"{folder}/p.edf"]) == 0
    assert main(["features", f"{folder}/p.edf", *MADE, "--out", f"{folder}/p.csv"]) == 0
    return folder


@pytest.fixture(autouse=True)
def here(made, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(made, tmp_path / "here"))


def test_a_table_trains_the_model_of_its_recording_with_nothing_typed_twice(cli):
    assert "p.csv" not in cli("train", "p.csv", "--out", "table.json").err
    cli("train", "p.edf", *MADE, "--out", "recording.json")
    assert Path("table.json").read_text() == Path("recording.json").read_text()
    assert load_dataset("p.csv").simulated


@pytest.mark.parametrize("option", [("--rate", "62"), ("--rate", "100"), ("--mains", "60")])
def test_another_rate_or_notch_is_caught(cli, option):
    error = cli("train", "p.csv", *option, "--out", "model.json", code=2).err
    assert f"p.csv was made with {option[0]}" in error


def test_a_model_of_another_rate_refuses_the_table(cli):
    cli("train", "p.edf", *MADE[2:], "--out", "model.json")
    assert "62 Hz" in cli("predict", "model.json", "p.csv", code=2).err


def test_a_table_without_one_opens_and_one_that_was_replaced_ignores_it(cli):
    Path("p.csv").write_text(cli("features", "p.edf", "--period", "30").out)
    assert (
        "has changed since" in cli("train", "p.csv", "--features", "markers", "--out", "m.json").err
    )
    assert load_model("m.json").sampling.rate_hz == 62
    Path("p.json").unlink()
    assert "does not say how" in cli("train", "p.csv", "--out", "m.json").err


def test_another_file_of_its_name_is_kept(cli):
    Path("q.json").write_text("{}")
    cli("features", "p.edf", "--mains", "60", "--out", "q.csv")
    assert Path("q.json").read_text() == "{}"
    assert load_dataset("q.csv").sampling.mains == "60"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_it_is_read_as_an_editor_saves_it(encoding):
    Path("p.json").write_text(Path("p.json").read_text(), encoding, newline="\r\n")
    assert load_dataset("p.csv").sampling.rate_hz == 124


@pytest.mark.parametrize(
    ("change", "message"),
    [({"version": 3}, "newer"), ({"sampling": {"rate_hz": "x"}}, "damaged"), (None, "damaged")],
)
def test_a_damaged_or_newer_one_is_named(change, message):
    text = Path("p.json").read_text()
    Path("p.json").write_text(json.dumps(json.loads(text) | change) if change else text[:100])
    with pytest.raises(InputError, match=message):
        load_dataset("p.csv")


def test_a_recording_and_its_table_count_once(cli):
    assert "left out" in cli("train", "p.edf", "p.csv", "--out", "both.json").err
    cli("train", "p.edf", "--out", "one.json")
    assert Path("both.json").read_text() == Path("one.json").read_text()


def test_version_1_opens():
    dataset = load_dataset(Path(__file__).parents[2] / "fixtures/release_2/feature_table.csv")
    assert dataset.sampling == Sampling(rate_hz=124, period_s=30, mains="60")
    assert (dataset.input_rate_hz, dataset.simulated) == (256, True)
