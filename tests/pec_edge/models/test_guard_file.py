"""Model files of version 2. The stored one is of made-up noise: never make it again."""

import json
from functools import reduce
from operator import getitem

import pytest

import pec_edge
from pec_edge import InputError
from pec_edge.models.model_file import model_json
from pec_edge.models.prediction import first_difference
from tests.wearers import STORED_MODEL, STORED_RECORDS, stored_input


def test_the_stored_model_gives_the_same_bits():
    table = pec_edge.predict(pec_edge.load_model(STORED_MODEL), stored_input(), with_features=True)
    assert first_difference(pec_edge.read_table(STORED_RECORDS), table) is None
    assert set(table["quality"]) == {"ok", "artefact"}
    assert set(table["warning"]) == {0, 1}


def test_it_is_written_again_as_it_was():
    stored = json.loads(STORED_MODEL.read_text())
    again = json.loads(model_json(pec_edge.load_model(STORED_MODEL)))
    assert again | {"written_by": ""} == stored | {"written_by": ""}
    assert stored["version"] == 2


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (["guard"], [], "guard"),
        (["guard", "baseline", "hours"], 0, "hours is 0"),
        (["guard", "baseline", "centre"], [1.0], "centre"),
        (["guard", "baseline", "reach", 3], -1, "reach below 0"),
        (["guard", "limits", 0, "feature"], "variance:Z", "none of its columns"),
        (["guard", "leaps", 0, "low"], 1e6, "out of order"),
        (["guard", "leaps", 0, "weight"], "1", "weight"),
        (["guard", "limits", 0], None, "limit"),
        (["usual", "spread"], [], "spread"),
        (["target", "against_wake"], "no", "against_wake"),
    ],
)
def test_damage_is_named(tmp_path, path, value, words):
    document = json.loads(STORED_MODEL.read_text())
    reduce(getitem, path[:-1], document)[path[-1]] = value
    (tmp_path / "model.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=f"is damaged: .*{words}"):
        pec_edge.load_model(tmp_path / "model.json")
