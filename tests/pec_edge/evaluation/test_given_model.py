import json
from dataclasses import replace

import numpy as np
import pytest

from pec_edge import (
    Event,
    InputError,
    PecWarning,
    Reading,
    Target,
    Training,
    detect,
    load_model,
    predict,
    save_model,
    train,
)
from pec_edge.cohorts import evaluate_cohort, train_cohort
from pec_edge.evaluation import evaluate, explain
from pec_edge.models.scoring import as_events
from pec_edge.simulation import simulate_patient
from tests.pec_edge.evaluation.cases import dataset, event, planted

MINUTES = np.arange(1, 601)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("given") / "model.json"
    save_model(train(planted(), reading=Reading(until=310 * 60)), path)
    return load_model(path)


def seizing(seed, onsets=(60, 180, 290, 430, 520)):
    """Seizures of four minutes, which show from their second minute on."""
    shown = np.isin(MINUTES, np.add.outer(onsets, [2, 3, 4]))
    return dataset(MINUTES, [event(at, 4) for at in onsets], shift=lambda _: 4 * shown, seed=seed)


def test_a_given_model_warns_as_predict_does_and_is_tested_against_chance(model):
    other = planted(seed=1)  # of the same name and clock as the training data
    found = evaluate(other, model=model)
    summary = json.loads(json.dumps(found.summary(), allow_nan=False))
    assert found.table["warning"].tolist() == predict(model, other)["warning"].tolist()
    assert (summary["protocol"], summary["outcome"]) == ("frozen", "better_than_chance")
    assert (summary["predicted"], summary["seizures"]) == (5, 5)


@pytest.mark.parametrize(
    ("name", "reading"),
    [
        ("case", Reading()),
        ("copy", Reading()),
        ("copy", Reading(since=100 * 60, until=150 * 60)),
        ("case", Reading(since=307 * 60)),
    ],
)
def test_time_that_it_was_trained_on_is_refused_under_any_name(model, name, reading):
    with pytest.raises(InputError, match=r"trained on .*case.*--from"):
        evaluate(planted(name=name), model=model, reading=reading)


def test_later_time_of_the_same_recording_is_scored(model):
    summary = evaluate(planted(), model=model, reading=Reading(since=310 * 60)).summary()
    assert (summary["predicted"], summary["outcome"]) == (2, "too_few")
    assert "the model gave 0 false warnings" in summary["verdict"]


def test_a_model_without_digests_is_held_to_its_recordings_names(model):
    account = {key: x for key, x in model.trained_on.items() if key != "windows_seen"}
    earlier = replace(model, trained_on=account)
    with pytest.raises(InputError, match="trained on case"):
        evaluate(planted(), model=earlier)
    found = evaluate(planted(), model=earlier, reading=Reading(since=310 * 60))
    assert any("does not say which windows" in caution for caution in found.cautions)
    with pytest.raises(InputError, match="damaged"):
        evaluate(planted(), model=replace(model, trained_on={"windows_seen": {"a": "1 2 x"}}))


def test_settings_for_training_are_refused_beside_a_model(model):
    for options in ({"training": Training(votes=5)}, {"compare": True}):
        with pytest.raises(InputError, match="brings its own"):
            evaluate(planted(seed=1), model=model, **options)


def test_a_patient_of_the_training_cohort_is_left_out_and_the_others_are_scored():
    cohort = {f"p{seed}": planted(seed=seed) for seed in range(5)}
    model = train_cohort({name: cohort[name] for name in ("p0", "p1")}, Training(threshold=1))
    del cohort["p0"]
    with pytest.warns(PecWarning, match="p1 is left out. The model was trained on"):
        summary = evaluate_cohort(cohort, model=model).summary()
    assert (summary["cohort"], summary["evaluated"], summary["better_than_chance"]) == (
        "model",
        3,
        3,
    )


def test_a_detector_gets_its_delay_specificity_and_curve():
    model = train(seizing(0), Training(Target("ictal"), votes=1))
    summary = evaluate(seizing(1), model=model).summary()
    assert (summary["sensitivity"], summary["delay_s"]) == (1, 120)
    assert summary["specificity"] > 0.9
    curve = [(one["false_warnings_per_day"], one["sensitivity"]) for one in summary["curve"]]
    assert curve[0] == (0, 0)
    assert (summary["false_warnings_per_day"], 1) in curve


def test_time_without_seizures_gives_false_alarms_but_none_where_nobody_has_decided():
    model = train(seizing(0), Training(Target("ictal"), votes=1, false_per_day=0))
    unmarked = replace(seizing(1), events=())
    found = evaluate(unmarked, model=model)
    assert found.summary()["szcore"]["false_detections"] == 5
    assert any("No seizure is marked" in caution for caution in found.cautions)
    unsure = replace(unmarked, events=(Event(3600, 240, "unsure"),))
    assert evaluate(unsure, model=model).summary()["szcore"]["false_detections"] == 4


@pytest.mark.slow
def test_the_built_in_detector_is_scored_on_the_alarms_that_detect_gives():
    recording = simulate_patient(2, 2, effect=0, seed=1)
    found = evaluate(recording, Training(false_per_day=5), model=load_model("builtin:detector"))
    alarms_s = detect(recording, false_per_day=5)["onset"].tolist()
    assert as_events(found.run.warnings)[:, 0].tolist() == pytest.approx(alarms_s)
    assert found.summary()["szcore"]["detected"] == 2
    assert any("CHB-MIT" in caution for caution in found.cautions)


def test_channels_that_stand_in_are_scored_and_explained(model):
    other = planted(seed=2, channels="XYZ")
    found = evaluate(other, model=model, reading=Reading(channels=["X", "Y", "Z"]))
    assert found.summary()["predicted"] == 5
    assert "X" in str(explain(found))
