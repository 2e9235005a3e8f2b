import copy
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pec_edge
from pec_edge import InputError, Svm, Training
from pec_edge.models.model_file import model_json
from tests.patients import loud_patient


@pytest.fixture(scope="module")
def dataset():
    return pec_edge.load_dataset(loud_patient(70, [30], ["µ </x>", "=1+1"]))


@pytest.fixture(scope="module")
def document(dataset):
    return json.loads(model_json(pec_edge.train(dataset, Training(svm=Svm("rbf", max_windows=2)))))


@pytest.mark.parametrize("kernel", ["linear", "rbf"])
def test_a_saved_model_predicts_the_same_bits(tmp_path, dataset, kernel):
    model = pec_edge.train(dataset, Training(svm=Svm(kernel)))
    pec_edge.save_model(model, tmp_path / "model.json")
    loaded = pec_edge.load_model(tmp_path / "model.json")
    assert pec_edge.predict(loaded, dataset).equals(pec_edge.predict(model, dataset))
    assert model_json(loaded) == model_json(model)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_model_that_an_editor_saved_again_opens(tmp_path, document, encoding):
    text = json.dumps(document, indent=4, ensure_ascii=False)
    (tmp_path / "model.json").write_text(text, encoding, newline="\r\n")
    assert json.loads(model_json(pec_edge.load_model(tmp_path / "model.json"))) == document


def changed(document, path, value):
    result = holder = copy.deepcopy(document)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = value
    return json.dumps(result)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (["version"], 4, "format 4.*Upgrade pec-edge"),
        (["format"], "other", "no pec-edge model"),
        (["channels", 0], "C", "columns are not those"),
        (["scaler", "scale", 3], 0, "scaler.scale"),
        (["scaler", "mean"], [1.0], "scaler.mean is not 10 number"),
        (["svm", "weights", 0], float("nan"), "svm.weights"),
        (["svm", "intercept"], "0.5; abort()", "svm.intercept"),
        (["risk", "votes"], 0, "damaged: votes is 0. Restore"),
        (["sampling", "mains"], "auto", "sampling.mains"),
    ],
)
def test_a_wrong_field_is_named(tmp_path, document, path, value, message):
    (tmp_path / "model.json").write_text(changed(document, path, value))
    with pytest.raises(InputError, match=message):
        pec_edge.load_model(tmp_path / "model.json")


def paths(node, path=()):
    keys = (
        node if isinstance(node, dict) else range(len(node))[:1] if isinstance(node, list) else []
    )
    return [found for key in keys for found in [(*path, key), *paths(node[key], (*path, key))]]


@settings(max_examples=300)
@given(st.data())
@pytest.mark.filterwarnings("ignore:The input is outside")
def test_any_damage_is_refused_or_leaves_a_model_that_runs(
    tmp_path_factory, dataset, document, data
):
    oddities = [None, True, -1, 0, 1e29, 10**400, float("inf"), "", "x", [], [[]], {}, [1, "a"]]
    path, value = data.draw(st.sampled_from(paths(document))), data.draw(st.sampled_from(oddities))
    file = tmp_path_factory.getbasetemp() / "damaged.json"
    file.write_text(changed(document, path, value))
    try:
        table = pec_edge.predict(pec_edge.load_model(file), dataset)
    except InputError:
        return
    assert table["margin"].abs().lt(float("inf")).all()


@pytest.mark.parametrize(
    ("part", "count"), [("[],", 4e6), ("{},", 4e6), ('"",', 4e6), ("0,", 18e6)]
)
def test_a_file_of_countless_small_parts_is_refused_before_it_is_parsed(
    tmp_path, monkeypatch, part, count
):
    path = tmp_path / "model.json"
    path.write_text(f'{{"format": "pec-edge model", "trained_on": [{part * int(count)}0]}}')
    monkeypatch.delattr(json, "loads")
    with pytest.raises(InputError, match="more parts than any real one"):
        pec_edge.load_model(path)
