import json

import pandas as pd
import pytest

from pec_edge import compute_features, load_model, read_events
from pec_edge.output.csv_text import write_table
from pec_edge.simulation import simulate_patient, write_edf


@pytest.fixture(scope="module")
def patient(tmp_path_factory):
    path = tmp_path_factory.mktemp("patient") / "patient.edf"
    write_edf(simulate_patient(4, 4, seed=1, rate_hz=128), path)
    return path


@pytest.mark.slow
def test_json_report_and_scores_of_a_simulated_file(cli, patient, tmp_path):
    report, scores = tmp_path / "r.html", tmp_path / "s.csv"
    summary = json.loads(
        cli("evaluate", patient, "--json", "--report", report, "--out", scores).out
    )
    assert (summary["protocol"], summary["seizures"]) == ("prospective", 3)
    assert summary["auc"] > 0.85
    assert summary["simulated"]
    assert "patient.edf (simulated)" in report.read_text(encoding="utf-8")
    table = pd.read_csv(scores)
    assert list(table)[4:] == ["margin", "vote", "risk", "warning", "time"]
    assert 0 < table["margin"].count() < len(table) == 240


def test_a_table_gives_the_recordings_figures_and_names_the_rival_it_lacks(cli, patient, tmp_path):
    table = tmp_path / "features.csv"
    write_table(compute_features(patient), table)
    events = patient.with_name("patient_events.tsv")
    text = cli("evaluate", table, "--events", events, "--mains", "50", "--compare").out
    assert text.splitlines()[:10] == cli("evaluate", patient).out.splitlines()[:10]
    assert "leaves out coherence" in text


def test_detections_can_be_read_back_as_events(cli, patient, tmp_path):
    found = tmp_path / "found.tsv"
    options = ("--target", "ictal", "--period", 10, "--threshold", 0.6, "--detections", found)
    summary = json.loads(cli("evaluate", patient, "--json", *options).out)
    assert summary["szcore"]["detected"] == summary["seizures"] == 4
    for seizure in read_events(patient.with_name("patient_events.tsv")):
        assert any(
            seizure.onset_s < e.end_s and e.onset_s < seizure.end_s for e in read_events(found)
        )


def test_train_saves_the_papers_choice_and_says_how_it_was_chosen(cli, patient, tmp_path):
    first_experiment = ("--examples", 10, "--votes", 10, "--threshold", 0.9, "--models", 3)
    path = tmp_path / "model.json"
    outcome = cli("train", patient, "--protocol", "paper", *first_experiment, "--out", path)
    assert "optimistic" in outcome.err
    assert "10 positive and 10 negative" in outcome.out
    model = load_model(path)
    assert (model.trained_on["protocol"], model.rule.votes) == ("paper", 10)


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        (["--protocol", "best"], "prospective or paper"),
        (["--models", "5"], "need --protocol paper"),
        (["--detections", "found.tsv"], "--target ictal"),
        (["--target", "rem"], "--target"),
    ],
)
def test_bad_options_name_their_remedy(cli, patient, words, remedy):
    assert remedy in cli("evaluate", patient, *words, code=2).err


def test_a_report_never_replaces_its_recording(cli, patient):
    assert "would be lost" in cli("evaluate", patient, "--report", patient, code=2).err


@pytest.mark.real_data
def test_real_seizures_are_detected_in_held_out_files(cli, data):
    options = ("--target", "ictal", "--channels", "FP2-F8,F8-T8,T8-P8", "--period", 2, "--json")
    summary = json.loads(cli("evaluate", data / "chb01", *options).out)
    assert summary["auc"] > 0.9
    assert (summary["seizures"], summary["folds"], summary["simulated"]) == (7, 7, False)


@pytest.mark.slow
def test_a_trained_model_is_scored_on_later_time_and_its_figures_are_files(cli, tmp_path):
    eeg, model, folder = (tmp_path / name for name in ("eeg.edf", "model.json", "figures"))
    cli("simulate", "--hours", 5, "--seizures", 5, "--rate", 128, "--out", eeg)
    assert "It chose" in cli("train", eeg, "--until", 7200, "--choose", "--out", model).out
    given = ("evaluate", eeg, "--model", model)
    assert "trained on eeg.edf" in cli(*given, code=2).err
    assert "Drop --period, --votes" in cli(*given, "--votes", 3, "--period", 60, code=2).err
    shown = cli(*given, "--from", 7200, "--figures", folder, "--figure-format", "pdf").out
    assert "Always warning" in shown
    assert "Time without a warning" in shown
    assert {"timeline.pdf", "costs.pdf", "eeg-1.pdf"} <= {path.name for path in folder.iterdir()}
    assert (folder / "costs.pdf").read_bytes().startswith(b"%PDF")
