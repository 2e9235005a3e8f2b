import json
from dataclasses import replace

import numpy as np
import pytest

from pec_edge import InputError, Target, Training
from pec_edge.evaluation import Paper, evaluate
from pec_edge.evaluation.comparison import mean_matrices
from pec_edge.evaluation.figures import KEYS
from pec_edge.evaluation.verdict import outcome, p_text
from pec_edge.models.examples import Examples
from pec_edge.output.phrases import percent
from pec_edge.simulation import simulate_patient
from tests.pec_edge.evaluation.cases import before, dataset, event, planted, sleeper


def test_a_planted_change_beats_chance_and_noise_does_not():
    found, null = (evaluate(planted(size=size)).summary() for size in (3, 0))
    assert (found["outcome"], null["outcome"]) == ("better_than_chance", "chance")
    assert found["verdict"].startswith("Better than chance")
    assert "4 of 4 seizures" in found["verdict"]
    assert (found["protocol"], found["simulated"]) == ("prospective", False)


def test_one_failed_test_is_inconclusive():
    found = evaluate(planted())
    found.run.figures.values["p_value_surrogate"] = 0.05
    assert outcome(found.run) == "inconclusive"
    assert "passed only 3 of 4 tests" in found.verdict
    assert "shifted in time (p = 0.050)" in found.verdict
    assert found.p_value == found.summary()["p_value_verdict"] == 0.05


@pytest.mark.parametrize("paper", [None, Paper(3)])
@pytest.mark.parametrize("onsets_min", [(600,), (100,), (100, 300, 500), (100, 110, 120, 130, 400)])
def test_too_few_seizures_give_no_confident_number(onsets_min, paper):
    summary = evaluate(planted(onsets_min), paper=paper).summary()
    assert summary["verdict"].startswith("Too few seizures to judge")
    assert "%" not in summary["verdict"]
    assert summary["p_value"] is summary["p_value_surrogate"] is None
    assert_nulls_have_reasons(summary)


def assert_nulls_have_reasons(summary):
    json.dumps(summary, allow_nan=False)
    named = {key for note in summary["notes"] for key in note.split(": ")[0].split(", ")}
    assert set(KEYS) <= set(summary)
    assert {key for key, value in summary.items() if value is None} <= named


@pytest.mark.parametrize("target", ["rem", "ictal"])
def test_every_null_of_a_state_has_its_reason(target):
    data = sleeper() if target == "rem" else planted()
    assert_nulls_have_reasons(evaluate(data, Training(Target(target))).summary())


def test_the_notes_account_for_every_seizure_that_is_not_scored():
    notes = evaluate(planted((60, 70, 200, 300, 400, 500), flat=range(285, 305))).summary()["notes"]
    assert notes[:2] == [
        "Not scored, of 6 seizures: 1 within the postictal span of another, 1 without a usable "
        "preictal window, 1 used for training only.",
        "Of 600 windows, 20 cast no vote.",
    ]


def test_data_without_the_target_is_refused():
    with pytest.raises(InputError, match="No seizure events"):
        evaluate(sleeper())


def test_a_simulated_recording_is_called_simulated_and_gets_its_rivals_computed():
    summary = evaluate(simulate_patient(1.2, 2, rate_hz=128), compare=True).summary()
    assert summary["simulated"]
    assert any("EEG is simulated" in note for note in summary["notes"])
    assert any("next to nothing about false warnings" in note for note in summary["notes"])
    assert list(summary["comparison"]) == ["pec", "markers", "pec,markers", "coherence"]


def test_the_comparison_finds_the_set_that_holds_the_change_on_the_same_windows():
    data = planted(where="coherence", features="pec,markers,coherence,spike_rate")
    data.table.loc[250, "spike_rate:A"] = np.nan
    found = evaluate(data, compare=True)
    aucs = {name: figures["auc"] for name, figures in found.summary()["comparison"].items()}
    assert aucs["coherence"] > 0.95
    assert max(aucs[name] for name in ("pec", "markers", "pec,markers", "spike_rate")) < 0.7
    for run in found.comparison.values():
        assert (np.isnan(run.scores.margin) == np.isnan(found.run.scores.margin)).all()


def test_a_rival_that_cannot_be_had_is_left_out_with_a_note():
    summary = evaluate(planted((60, 200), features="pec"), compare=True).summary()
    assert list(summary["comparison"]) == ["pec"]
    assert sum("comparison leaves out" in note for note in summary["notes"]) == 2


def test_the_best_pair_and_the_matrices_show_the_entry_that_changes():
    data = planted(size=-4, where="pec:C:A", features="pec,coherence")
    best = evaluate(data, best_pair=True).summary()["best_pair"]
    assert best["pec"]["channels"] == ["C", "A"]
    assert best["pec"]["difference"] == pytest.approx(0.4 * np.expm1(-0.08), rel=0.1)
    assert best["pec"]["auc"] > 0.95 > 0.7 > best["coherence"]["auc"]
    matrices = mean_matrices(Examples.of(data, Target()), data.channels)
    assert (np.diff(matrices["pec"], axis=0)[0] < -0.02).nonzero() == ([2], [0])
    np.testing.assert_array_equal(matrices["coherence"], matrices["coherence"].swapaxes(1, 2))


@pytest.mark.parametrize("count", [6, 26])
def test_the_triple_that_holds_the_change_ranks_first(count):
    minutes, onsets_min = np.arange(1, 401), (60, 150, 260, 380)
    channels = [f"E{number}" for number in range(count)]
    focus = ["E1", "E3", channels[-1]]
    data = dataset(
        minutes,
        map(event, onsets_min),
        shift=lambda column: 2 * before(minutes, onsets_min) * (column.split(":")[1] in focus),
        channels=channels,
        features="markers",
    )
    triples = evaluate(data, Training(threshold=1), rank_triples=True).summary()["triples"]
    assert triples["ranking"][0]["channels"] == focus
    assert triples["chosen"] == [focus] * 4
    assert triples["auc"] > 0.95


def test_a_ranking_of_noise_tests_as_noise():
    data = planted(size=0, channels="ABCDEFGH")
    triples = evaluate(data, Training(threshold=1), rank_triples=True).summary()["triples"]
    assert triples["ranking"][0]["separation"] > 0.7
    assert triples["auc"] == pytest.approx(0.5, abs=0.12)


def test_extras_that_cannot_work_are_refused():
    with pytest.raises(InputError, match="--rank-triples"):
        evaluate(planted(channels="AB"), rank_triples=True)
    data = planted()
    markers = replace(data, sampling=replace(data.sampling, features="markers"))
    with pytest.raises(InputError, match="--best-pair"):
        evaluate(markers, best_pair=True)


def test_rounding_changes_no_meaning():
    assert [p_text(p) for p in (0.04996, 0.0004, 0.3)] == ["p = 0.049", "p < 0.001", "p = 0.30"]
    assert [percent(share) for share in (0, 0.004, 0.996, 1)] == ["0 %", "0.4 %", "99.6 %", "100 %"]
