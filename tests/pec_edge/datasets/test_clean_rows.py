import warnings

import numpy as np
import pytest

from pec_edge import InputError
from pec_edge.datasets import stored_table
from pec_edge.reading.text import decoding

pytest.importorskip("pyarrow")

ODD_LINES = {
    "none": [],
    "blank": ["", ",,,,"],
    "padded": [" a , 5 , OK , 1.5 , 2"],
    "quoted": ['"a","5","ok","1.5",""'],
    "quotes within": ['"a,""b""\nc",5,ok,1,2'],
    "formula": ["'=1+1,5,ok,1,2"],
    "not numbers": ["a,5,gap,NA,nan", "a,6,gap,inf,-Infinity"],
    "only Arrow's": ["a,5,ok,nan(1),2"],
    "word": ["a,5,ok,high,2"],
    "no time": ["a,,ok,1,2"],
    "quality": ["a,5,fine,1,2"],
    "short": ["a,5,ok"],
    "long": ["a,5,ok,1,2,3"],
}


def outcome(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = stored_table.read_table(path).to_csv(float_format=float.hex)
        except InputError as error:
            found = str(error)
    return found, [str(one.message) for one in caught]


@pytest.mark.parametrize(
    ("odd", "at", "marks"),
    [(odd, 25, ",.") for odd in ODD_LINES] + [("short", 40, ",."), ("none", 0, ";,")],
)
def test_the_fast_parser_changes_no_bit_message_or_line_number(
    tmp_path, monkeypatch, odd, at, marks
):
    random = np.random.default_rng(0)
    values = random.normal(size=(40, 2)) * 10.0 ** random.integers(-300, 300, (40, 2))
    lines = [f"a,{60 * i},ok,{x!r},{y!r}" for i, (x, y) in enumerate(values.tolist())]
    lines[at:at] = ODD_LINES[odd]
    text = "\n".join(["recording,start_s,quality,variance:A,variance:B", *lines, ""])
    (tmp_path / "t.csv").write_text(text.translate(str.maketrans(",.", marks)))
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 256)
    monkeypatch.setattr(stored_table, "_BATCH_CHARACTERS", 600)
    parse, parsed = stored_table.clean_cells, []
    monkeypatch.setattr(
        stored_table, "clean_cells", lambda *words: parsed.append(parse(*words)) or parsed[-1]
    )
    fast = outcome(tmp_path / "t.csv")
    assert any(parsed)
    monkeypatch.setattr(stored_table, "clean_cells", lambda *_: None)
    assert fast == outcome(tmp_path / "t.csv")
