import json
from dataclasses import replace

import pytest

import pec_edge
from pec_edge import InputError, Target
from pec_edge.models.model_file import model_json
from pec_edge.simulation import simulate_patient, write_edf


@pytest.fixture(scope="module")
def edf(tmp_path_factory):
    path = tmp_path_factory.mktemp("preset") / "patient.edf"
    write_edf(simulate_patient(1.5, 1, effect=3, rate_hz=250), path)
    return path


@pytest.fixture
def trained(cli, edf, tmp_path):
    def trained(*options):
        cli("train", edf, *options, "--out", tmp_path / "model.json")
        return json.loads((tmp_path / "model.json").read_text())

    return trained


def test_only_a_warning_model_has_a_baseline_and_rem_is_held_against_wake():
    offered = [
        pec_edge.preset("robust", name).training for name in ("preictal", "ictal", "REM", "x")
    ]
    assert [one.baseline_h > 0 for one in offered] == [True, False, False, False]
    assert [one.artefacts for one in offered] == ["reject", "learn", "reject", "reject"]
    assert [one.target.against_wake for one in offered] == [False, False, True, False]


def test_a_targets_own_spans_are_kept_and_another_preset_is_refused():
    assert pec_edge.preset("robust", Target(preictal_min=30)).training.target.preictal_min == 30
    with pytest.raises(InputError, match=r"--preset is 'sturdy'. Use wearable or robust"):
        pec_edge.preset("sturdy")


@pytest.mark.slow
def test_the_command_and_python_give_one_model(trained, edf):
    training, sampling = pec_edge.preset("robust")
    model = pec_edge.train(edf, replace(training, votes=5), sampling=sampling)
    assert trained("--preset", "robust", "--votes", 5) == json.loads(model_json(model))
    assert model.beyond_release_1 == ["bands", "a baseline", "artefact limits"]


@pytest.mark.slow
def test_the_baseline_follows_the_preictal_span_and_the_penalty_the_kernel(trained):
    model = trained("--preset", "robust", "--preictal", 20, "--kernel", "rbf")
    assert (model["guard"]["baseline"]["hours"], model["trained_on"]["c"]) == (1.5, 1)


@pytest.mark.slow
def test_an_option_overrides_the_preset_even_at_its_default(trained):
    back = ("--baseline", 0, "--artefacts", "off", "--features", "pec,markers", "--c", 0.1)
    plain, undone = trained(), trained("--preset", "robust", *back)
    assert (plain["version"], undone["version"]) == (1, 1)
    assert (undone["svm"], undone["scaler"]) == (plain["svm"], plain["scaler"])
    assert not {"guard", "usual"} & set(plain)


@pytest.mark.slow
def test_a_detectors_windows_stay_adjacent_at_another_length(trained):
    model = trained("--preset", "robust", "--target", "ictal", "--window", 10, "--max-windows", 50)
    assert (model["sampling"]["period_s"], model["svm"]["kernel"]) == (10, "rbf")
    assert model["trained_on"]["artefacts"] == "learn"
