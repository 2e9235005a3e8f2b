"""What drove a margin: the parts add up, and a precursor in one channel is what they name."""

import numpy as np
import pytest

from benchmarks.explanations import TRAININGS, named, planted
from host_tools.reports import write_evaluation_report
from pec_edge import Reading, Svm, Trees, preset
from pec_edge.evaluation import evaluate, explain
from pec_edge.features.sets import channels_behind
from pec_edge.models.classifiers.family import Classifier
from pec_edge.simulation import simulate_patient

pytestmark = pytest.mark.filterwarnings("ignore::pec_edge.PecWarning")


@pytest.mark.parametrize("learner", [Svm(), Svm("rbf"), Trees()], ids=str)
def test_the_parts_add_up_to_the_margin_and_go_to_the_inputs_that_matter(learner):
    inputs = np.random.default_rng(0).normal(size=(600, 5))
    positive = inputs[:, 1] - inputs[:, 3] > 1
    fitted, rows = learner.fit(inputs, positive, "abcde"), inputs[positive]
    parts = fitted.contributions(rows, np.zeros(5))
    rise = fitted.margins_of_inputs(rows) - fitted.margins_of_inputs(np.zeros((1, 5)))
    assert parts.sum(axis=1) == pytest.approx(rise)
    way = rows[0], rows[1], np.array([3, 0, 4, 1, 2])
    plain = Classifier._margins_on_the_way(fitted, *way)
    assert fitted._margins_on_the_way(*way) == pytest.approx(plain)
    assert parts.mean(axis=0)[[1, 3]].min() > 5 * np.abs(parts.mean(axis=0)[[0, 2, 4]]).max()


def test_a_column_belongs_to_the_channels_that_end_its_name():
    columns = ["pec:A:x:B", "variance:x:B", "rhythm:size:A", "pec:A:A", "graphs:density"]
    expected = [{"A", "x:B"}, {"x:B"}, {"A"}, {"A"}, set()]
    assert channels_behind(columns, ["A", "x:B", "B"]) == expected


def test_the_report_names_the_channel_for_each_warning_and_model(tmp_path):
    dataset, channel = planted(0, 1.0, hours=8, seizures=4)
    evaluation = evaluate(dataset, TRAININGS["robust"])
    found = explain(evaluation)
    assert [one.start_s for one in found.warnings] == evaluation.run.warnings[:, 0].tolist()
    assert len(found.models) == len(evaluation.run.scores.folds) > 1
    assert found.models[-1].shares[channel] > 0.5
    write_evaluation_report(evaluation, tmp_path / "report.html")
    section = (tmp_path / "report.html").read_text().partition("What drove")[2].partition("<h2>")[0]
    assert section.count(f"<td>{channel}\u00a0") >= len(found.models) + 2


@pytest.mark.slow
def test_a_precursor_in_one_channel_is_named_in_nine_of_ten_patients():
    patients = [planted(seed, 1.0, hours=12, seizures=4) for seed in range(10)]
    assert sum(named(one, TRAININGS["robust"], channel)[0] for one, channel in patients) >= 9


def test_a_detection_names_the_channel_with_the_seizure():
    patient = simulate_patient(1, 1, 0.0, n_channels=4)
    training, sampling = preset("wearable", "ictal")
    reading = Reading(channels=("E3", "E1", "E4"))
    found = explain(evaluate(patient, training, reading=reading, sampling=sampling))
    assert {next(iter(one.features)) for one in (*found.warnings, *found.models)} == {"evidence:E1"}
