import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pec_edge
from pec_edge import Event, InputError, PecWarning, Reading, from_array, load_model, predict
from pec_edge.features.rhythm import RHYTHM
from pec_edge.models.builtin import DETECTOR_SAMPLING, for_channels
from pec_edge.models.classifiers.detector import Rhythms
from pec_edge.models.guard import Memory
from pec_edge.models.model_file import model_json
from tests.reference import detector as reference
from tests.seizures import calm, with_seizure

BUILTIN = load_model("builtin:detector")
ADAPTING, _ = pec_edge.preset("wearable", "ictal")


def peak(model, uv):
    return predict(model, from_array(uv, 250))["margin"].max()


def adapted(uv, events, training=ADAPTING):
    return pec_edge.train(from_array(uv, 250, events=events), training, sampling=DETECTOR_SAMPLING)


def test_evidence_equals_its_reference_across_breaks_faults_and_pieces():
    uv = with_seizure(calm(400), 200)
    uv[:, 1500:2000] = uv[:, 10_000:12_000] = 0
    uv[:, 15_000:17_000] = 500 * np.sin(np.arange(2000) * 2 * np.pi * 4 / 250)
    table = pec_edge.compute_features(from_array(uv, 250), DETECTOR_SAMPLING)
    values = table.iloc[:, 4:].to_numpy(copy=True)
    values[50, 2], values[51, 2] = 3000, -3000
    numbers = np.arange(200) + 59 * (np.arange(200) > 90) + 60 * (np.arange(200) > 150)
    detector = for_channels(BUILTIN, ["ch1"]).classifier
    words = Rhythms.of(values, detector.columns, numbers, 1).words[:, 0].tolist()
    wanted = reference.evidence(detector.forest, zip(numbers.tolist(), words, strict=True))
    assert wanted.count(None) >= 6
    assert wanted.count(reference.CALM) == 15
    memory = Memory()
    found = [
        detector.prepare(values[rows], 2.0 * numbers[rows], 2.0, memory)
        for rows in np.split(np.arange(200), [3, 3, 120])
    ]
    np.testing.assert_array_equal(np.vstack(found)[:, 0] * 2**14, np.array(wanted, float))


def test_the_builtin_detector_takes_any_channels_and_judges_each_alone():
    uv = with_seizure(calm(150, 5), 80, rows=[3])
    whole = predict(BUILTIN, from_array(uv, 250))
    assert 84 < whole["end_s"][whole["warning"] == 1].min() < 100
    alone = predict(BUILTIN, from_array(uv, 250), reading=Reading(["ch4"]))
    during = whole["margin"] > 0
    rise = (alone["margin"] - whole["margin"])[during]
    assert rise.min() == rise.max() > 0


def test_more_channels_and_a_lower_budget_raise_the_threshold_alike():
    def level(count, budget):
        return -for_channels(BUILTIN, [f"E{n}" for n in range(count)], budget).classifier.intercept

    assert level(1, 12) < level(1, 2) < level(3, 2) < level(18, 2) < level(256, 2)
    assert level(18, 36) == level(1, 2) == level(1, None)
    back = for_channels(for_channels(BUILTIN, "A,B,C", 7), ["A"], 2)
    assert -back.classifier.intercept == level(1, 2)
    for budget in (0, -1, np.nan, np.inf):
        with pytest.raises(InputError, match="--false-per-day"):
            level(1, budget)


@pytest.mark.parametrize("channels", [(), ("A", "B")])
def test_its_file_comes_back_whole(channels, tmp_path):
    model = for_channels(BUILTIN, channels) if channels else BUILTIN
    pec_edge.save_model(model, tmp_path / "model.json")
    assert model_json(load_model(tmp_path / "model.json")) == model_json(model)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("detector.budgets.kept", 0),
        ("detector.budgets.evidence", list(range(8))),
        ("detector.budgets.false_per_day", [1] * 8),
        (
            "detector.trees.inputs",
            [[3 * len(RHYTHM.kinds)] * 15] * len(BUILTIN.classifier.forest.leaves),
        ),
        ("sampling.features", ["markers"]),
    ],
)
def test_a_damaged_file_is_refused(path, value, tmp_path):
    part = document = json.loads(model_json(BUILTIN))
    *parents, key = path.split(".")
    for parent in parents:
        part = part[parent]
    part[key] = value
    (tmp_path / "model.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="damaged"):
        load_model(tmp_path / "model.json")


def test_another_builtin_name_gets_the_right_one():
    with pytest.raises(InputError, match="The one built in is builtin:detector"):
        load_model("builtin:forecaster")


@pytest.mark.slow
def test_adapting_finds_a_kind_of_seizure_that_was_missed_once_it_has_hours_of_calm():
    def subtle(seed, seconds, onsets_s):
        uv = calm(seconds, seed=seed)
        for onset_s in onsets_s:
            uv = with_seizure(uv, onset_s, hz=(19, 16), size_uv=45)
        return uv

    onsets_s, later = range(150, 1500, 250), subtle(1, 300, [150])
    events = [Event(at, 40, "sz") for at in onsets_s]
    with pytest.warns(PecWarning, match="still misses"):
        wary = adapted(subtle(0, 1600, onsets_s), events)
    model = adapted(subtle(0, 15_000, onsets_s), events)
    assert peak(BUILTIN, later) < peak(wary, later) < 0 < peak(model, later)
    assert peak(model, calm(600, 2, seed=2)) < 0 < peak(model, with_seizure(calm(200, 2), 100))


def test_dismissed_alarms_alone_are_enough_to_adapt():
    def tremor(seed):
        return with_seizure(calm(300, 2, seed=seed), 150, hz=(6.5, 6), size_uv=70)

    model = adapted(tremor(0), [Event(160, 30, "dismissed")])
    assert peak(model, tremor(1)) < 0 < peak(BUILTIN, tremor(1))
    assert model.trained_on["adapted_from"] == "builtin:detector"


def test_a_confirmed_seizure_is_not_given_up_for_a_dismissed_alarm_like_it():
    uv = np.tile(with_seizure(calm(350), 150), 2)
    uv[:, 220 * 250 : 350 * 250] = np.nan  # so that the second half begins afresh, as the first did
    with pytest.warns(PecWarning, match="still raises 1 dismissed alarm"):
        model = adapted(uv, [Event(150, 40, "sz"), Event(505, 35, "dismissed")])
    assert peak(model, uv[:, : 300 * 250]) > 0


def test_a_budget_moves_an_adapted_threshold_as_it_does_the_builtin_one():
    uv, events = with_seizure(calm(300), 150), [Event(150, 40, "sz")]
    usual, lax = (adapted(uv, events, replace(ADAPTING, false_per_day=n)) for n in (None, 8))
    assert lax.classifier.intercept == for_channels(usual, None, 8).classifier.intercept
    assert lax.classifier.intercept > usual.classifier.intercept


def test_context_learns_from_nothing_and_then_takes_other_channels():
    uv, onsets_s = calm(1000, 3), [150, 450, 750]
    for onset_s in onsets_s:
        uv = with_seizure(uv, onset_s, hz=(19, 16), size_uv=45)
    training = pec_edge.Training(pec_edge.Target("ictal"), context=True)
    sampling = replace(DETECTOR_SAMPLING, features=("markers", "rhythm"))
    recording = from_array(uv, 250, events=[Event(at, 40, "sz") for at in onsets_s])
    model = pec_edge.train(recording, training, sampling=sampling)
    other = 3 * with_seizure(calm(250, 2, seed=1), 150, rows=[1], hz=(19, 16), size_uv=45)
    table = predict(model, from_array(other, 250, ["A", "B"]), reading=Reading("A,B"))
    assert 150 < table["end_s"][table["warning"] == 1].min() < 175
    with pytest.raises(InputError, match="--features rhythm"):
        pec_edge.train(recording, training)
    with pytest.raises(InputError, match="adjacent windows of 2 s"):
        pec_edge.train(recording, ADAPTING, sampling=replace(sampling, period_s=4))


def test_a_stored_detector_gives_its_stored_margins():
    folder = Path(__file__).parents[2] / "fixtures" / "release_3"
    found = predict(load_model(folder / "model_detector.json"), folder / "features_rhythm.csv")
    wanted = pd.read_csv(folder / "records_detector.csv")
    np.testing.assert_array_equal(found["margin"], wanted["margin"])
    assert found["warning"].any()
