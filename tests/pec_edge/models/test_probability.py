"""The probability and the diary: true on average, causal, stored whole, and the same in C."""

import json
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pec_edge
from benchmarks.probability import marker_patient
from firmware_export import export
from firmware_export.image_code import model_id
from host_tools.reports.evaluation import write_evaluation_report
from host_tools.reports.evaluation_text import describe
from pec_edge import Event, InputError, PecWarning, Reading, Target, Training
from pec_edge.datasets.loading import as_dataset
from pec_edge.evaluation import evaluate
from pec_edge.models.examples import Examples
from pec_edge.models.model_file import model_json, version_of
from pec_edge.models.probability import Circumstances, calibrate, outcomes

pytestmark = pytest.mark.filterwarnings("ignore::pec_edge.PecWarning")
DIARY = Training(with_diary=True)
STORED = Path(__file__).parents[2] / "fixtures/release_3/diary.json"
DAY_S = 86400


@pytest.fixture(scope="module")
def patient():
    return marker_patient(0, precursor=0.6, locking=1.5, days=20)


@pytest.fixture(scope="module")
def model(patient):
    return pec_edge.train(patient, DIARY)


def test_the_probability_is_about_the_span_after_the_horizon(patient):
    examples = replace(Examples.of(patient, Target()), events=(Event(6000, 60, "sz"),))
    followed = examples.end_s[outcomes(examples) == 1]
    assert [*followed] == [end_s for end_s in examples.end_s if 60 < 6000 - end_s <= 660]
    assert np.isnan(outcomes(examples)[-1])
    assert np.isnan(outcomes(replace(examples, events=(Event(6000, 9, "detection"),)))[46])


def test_calibration_finds_the_true_probability_of_each_margin(patient):
    examples = Examples.of(patient, Target())
    followed = np.nan_to_num(outcomes(examples))
    margins = np.random.default_rng(0).normal(2 * followed)
    probe = np.array([0.0, 1.0, 2.0])
    odds = followed.mean() / (1 - followed.mean()) * np.exp(2 * probe - 2)
    found = calibrate(examples, margins).probabilities(probe)
    assert found == pytest.approx(odds / (1 + odds), rel=0.2)


@pytest.mark.slow
def test_diary_and_eeg_together_beat_either_alone(patient):
    alone, both = (evaluate(patient, one).summary() for one in (Training(), DIARY))
    assert both["brier_skill"] > alone["brier_skill"] > both["brier_skill_of_diary"] > 0
    assert both["brier_skill_over_diary"] > 0
    for one in (*alone["reliability"], *both["reliability"]):
        assert one["hours"] < 48 or abs(one["forecast"] - one["observed"]) < 0.05


@pytest.mark.slow
def test_nothing_later_changes_a_probability(patient, model):
    early = as_dataset(patient, reading=Reading(until=12 * DAY_S))
    early = replace(early, events=tuple(e for e in early.events if e.onset_s < 12 * DAY_S))
    assert model.diary.phases
    assert pec_edge.predict(model, early).equals(
        pec_edge.predict(model, patient)[: len(early.table)]
    )
    part, whole = (evaluate(one, DIARY).run.probabilities.model for one in (early, patient))
    assert len(part) > 2000
    assert np.array_equal(part[:-10], whole[: len(part) - 10])


def test_the_clock_and_the_last_seizure_are_those_of_the_windows_end(patient):
    known = Circumstances.at(np.array([50.0, 100, 9e4]), [Event(100, 5, "sz")], patient.placements)
    assert ([*known.of_day_s], [*known.since_s]) == ([50, 100, 3600], [DAY_S, 0, DAY_S])


def test_too_few_seizures_give_neither_probability_nor_diary(patient):
    few = replace(patient, events=patient.events[:7])
    with pytest.warns(PecWarning, match="--with-diary is not used: it needs 8 lead seizures"):
        model = pec_edge.train(few, DIARY)
    assert "probability" not in pec_edge.predict(model, few)
    summary = evaluate(few).summary()
    assert summary["brier_skill"] is None
    assert any("needs 8 lead seizures" in note for note in summary["notes"])
    with pytest.raises(InputError, match="is for a forecast"):
        Training(Target("ictal"), with_diary=True)


@pytest.mark.parametrize("with_diary", [False, True])
def test_a_budget_moves_the_warnings_and_not_the_probabilities(patient, with_diary):
    free, bound = (
        pec_edge.predict(pec_edge.train(patient, training), patient)
        for share in (None, 0.01)
        for training in [Training(time_in_warning=share, with_diary=with_diary)]
    )
    assert bound["warning"].sum() < free["warning"].sum()
    assert np.allclose(bound["probability"], free["probability"], equal_nan=True)


def test_only_a_diary_asks_for_a_new_version_or_id(patient, model, tmp_path):
    plain = pec_edge.train(patient)
    assert (version_of(plain), version_of(model)) == (1, 3)
    assert model_id(plain) == model_id(replace(plain, calibration=None))
    assert model_id(model) != model_id(replace(model, diary=None))
    for one in (plain, model):
        pec_edge.save_model(one, tmp_path / "model.json")
        table = pec_edge.predict(pec_edge.load_model(tmp_path / "model.json"), patient)
        assert table.equals(pec_edge.predict(one, patient))
        assert list(table)[-2:] == ["time", "probability"]


@pytest.mark.parametrize("x", [[1.0], [1.0, 1.0], "soon"])
def test_a_damaged_curve_is_refused(model, tmp_path, x):
    document = json.loads(model_json(model))
    document["diary"]["since"] = {"x": x, "y": x}
    (tmp_path / "model.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=r"damaged: diary\.since"):
        pec_edge.load_model(tmp_path / "model.json")


@pytest.mark.slow
def test_the_exported_program_gives_the_stored_models_probability_to_the_bit(tmp_path):
    model = pec_edge.load_model(STORED)
    eeg = pec_edge.simulation.simulate_patient(1, 1, seed=5)
    samples = eeg.read(0, 300 * round(eeg.rate_hz))
    bare = replace(eeg, events=(), start=None, end_s=300)
    export(model, tmp_path)
    subprocess.run(["make", "-s", "CFLAGS=-O0"], cwd=tmp_path, check=True)
    frames = np.vstack([samples.nv, samples.clipped.any(axis=0)]).T.astype(np.int32).tobytes()
    rows = subprocess.check_output([tmp_path / "example", "--binary"], input=frames).splitlines()
    assert rows[0].endswith(b",probability")
    found = [float(row.split(b",")[-1]) for row in rows[1:]]
    assert found == [*pec_edge.predict(model, bare)["probability"]]


@pytest.mark.slow
def test_the_terminal_and_the_report_show_the_probabilities(patient, tmp_path):
    evaluation = evaluate(as_dataset(patient, reading=Reading(until=10 * DAY_S)), DIARY)
    assert "Brier skill" in describe(evaluation)
    assert "The diary and the clock alone" in describe(evaluation)
    write_evaluation_report(evaluation, tmp_path / "report.html")
    assert "Whether the probabilities came true" in (tmp_path / "report.html").read_text()
