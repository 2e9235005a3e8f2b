"""Whatever reports on a simulation says so, and nothing else does."""

import json
from dataclasses import replace

import pytest

from host_tools.plots.correlations import correlations_figure
from host_tools.plots.risk import risk_figure
from host_tools.plots.spikes import draw_dimension_curve, draw_spikes
from host_tools.reports.companions import describe, write_correlations_report, write_graphs_report
from pec_edge import Sampling, compute_features, load_dataset, predict, spikes, train, write_table
from pec_edge.correlations import compute_correlations, trend_test
from pec_edge.cycles import load_markers
from pec_edge.errors import PecWarning
from pec_edge.features.sidecar import is_marked, write_marked
from pec_edge.graphs import analyse_graphs
from pec_edge.simulation import simulate_patient
from tests.marker_tables import thin_patient

pytestmark = pytest.mark.slow
SAID = "The input is simulated"
BRIEF = Sampling(window_s=4, period_s=20)


@pytest.fixture(params=[True, False])
def eeg(request):
    return replace(simulate_patient(0.05, 0, n_channels=4), name="p", simulated=request.param)


def test_the_plot_of_predict(eeg):
    model = train(simulate_patient(2, 1, n_channels=4, sparse=True))
    dataset = load_dataset(eeg, model.sampling)
    figure = risk_figure(model, dataset, predict(model, dataset))
    assert ("simulated" in figure.axes[0].get_title("left")) == eeg.simulated


def test_correlations(eeg, tmp_path):
    table = compute_correlations(eeg, BRIEF, surrogates=2)
    write_correlations_report(table, tmp_path / "r.html")
    assert (SAID in (tmp_path / "r.html").read_text()) == eeg.simulated
    assert ("Simulated" in correlations_figure(table).get_suptitle()) == eeg.simulated
    assert is_marked(trend_test(eeg, BRIEF, onset_s=150, surrogates=2)) == eeg.simulated


@pytest.mark.filterwarnings("ignore::pec_edge.errors.PecWarning")
def test_graphs(eeg, tmp_path):
    analysis = analyse_graphs(eeg)
    write_graphs_report(analysis, tmp_path / "r.html")
    assert (SAID in (tmp_path / "r.html").read_text()) == eeg.simulated
    assert ("simulated" in describe(analysis, 60)[0]) == eeg.simulated
    assert analysis.summary()["simulated"] == eeg.simulated


def test_spikes_and_the_tables_that_cycles_reads(eeg, tmp_path):
    found = spikes.detect_spikes(eeg, spikes.fit_predictor(eeg))
    assert ("simulated" in draw_spikes(found).get_suptitle()) == eeg.simulated
    curve = draw_dimension_curve(spikes.dimension_curve(eeg))
    assert ("simulated" in curve.axes[0].get_title("left")) == eeg.simulated
    write_marked(found.rates(60), tmp_path / "rates.csv")
    assert (tmp_path / "rates.json").exists() == eeg.simulated
    for table in (found.rates(60), tmp_path / "rates.csv", compute_features(eeg)):
        assert load_markers(table, []).simulated == eeg.simulated


def test_the_commands_hand_it_on_through_their_files(cli, tmp_path):
    cli("simulate", "--hours", 0.1, "--seizures", 0, "--out", tmp_path / "p.edf")
    cli("features", tmp_path / "p.edf", "--out", tmp_path / "features.csv")
    told = cli("spikes", tmp_path / "p.edf", "--rates", 60, "--out", tmp_path / "rates.csv").err
    assert "simulated" in told
    assert all(
        load_markers(tmp_path / name, []).simulated for name in ("features.csv", "rates.csv")
    )


def test_cycles_and_a_table_that_was_replaced(cli, tmp_path):
    patient, path = thin_patient(100), tmp_path / "m.csv"
    patient.save(path)
    assert "simulated markers" in cli("cycles", path, "--report", tmp_path / "r.html").out
    assert SAID in (tmp_path / "r.html").read_text()
    assert json.loads(cli("cycles", path, "--json").out)["simulated"]
    write_table(thin_patient(100, seed=1).table, path)
    with pytest.warns(PecWarning, match="has changed since"):
        assert not load_markers(path).simulated
