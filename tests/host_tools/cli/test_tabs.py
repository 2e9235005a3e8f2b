"""A table whose name ends in .tsv has tabs, and is read back like one with commas."""

import pandas as pd

import pec_edge
from pec_edge.simulation import simulate_patient, write_edf


def test_features_and_predictions_have_tabs_in_a_tsv(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_edf(simulate_patient(3, 2), "patient.edf")
    for suffix in ("csv", "tsv"):
        cli("features", "patient.edf", "--out", f"table_{suffix}.{suffix}")
        events = "--events", "patient_events.tsv"
        cli("train", f"table_{suffix}.{suffix}", *events, "--out", "model.json")
        cli("predict", "model.json", f"table_{suffix}.{suffix}", "--out", f"risk.{suffix}")
    for tabs, commas in (("table_tsv.tsv", "table_csv.csv"), ("risk.tsv", "risk.csv")):
        pd.testing.assert_frame_equal(pd.read_csv(tabs, sep="\t"), pd.read_csv(commas))
        pd.testing.assert_frame_equal(pec_edge.read_table(tabs), pec_edge.read_table(commas))
