import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pec_edge import InputError, PecWarning
from pec_edge.datasets.stored_table import read_table
from pec_edge.models.prediction import first_difference
from pec_edge.output.atomic import replacing, write_text
from pec_edge.output.csv_text import guard, unguard, write_table

TABLE = pd.DataFrame(
    {
        "recording": ["=cmd|' /C calc'!A0", 'a,"b"', "007"],
        "start_s": [0.0, 60.0, 120.0],
        "quality": ["ok", "gap", "ok"],
        "variance:µ": [0.1 + 0.2, np.nan, -5e-324],
    }
)


@given(st.text("'=+-@\ta"))
def test_guarded_text_is_no_formula_and_comes_back(text):
    assert not guard(text).startswith(tuple("=+-@\t"))
    assert unguard(guard(text)) == text


def test_a_table_comes_back_to_the_bit(tmp_path):
    write_table(TABLE, tmp_path / "t.csv")
    assert "\n'=cmd" in (tmp_path / "t.csv").read_text("utf-8")
    assert read_table(tmp_path / "t.csv").equals(TABLE)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_from_a_german_spreadsheet_is_read(tmp_path, encoding):
    text = "Night 1\n\n" + TABLE[1:].to_csv(sep=";", decimal=",", index=False) + ";;;\n"
    (tmp_path / "t.csv").write_text(text, encoding, newline="\r\n")
    assert read_table(tmp_path / "t.csv").equals(TABLE[1:].reset_index(drop=True))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start_s,variance:A\n0,1\n60,high\n", "line 3: variance:A is 'high'"),
        ("start_s,variance:A\n0,1,5\n60,2\n", "line 2: 3 cells under 2"),
        ("start_s,variance:A\n,1\n", "line 2: start_s has no number"),
        ("recording,start_s,quality\na,0,ok\nTotal,0,\n", "line 3: quality is not one of"),
        ("start_s,variance:A\n", "no rows"),
        ("a,b\n1,2\n", "no start_s column"),
    ],
)
def test_a_faulty_table_names_the_place(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "t.csv")


def test_a_code_page_is_guessed_aloud(tmp_path):
    (tmp_path / "t.csv").write_text(TABLE.to_csv(index=False), "cp1252")
    with pytest.warns(PecWarning, match="not UTF-8"):
        assert "variance:µ" in read_table(tmp_path / "t.csv")


def test_a_cut_off_last_line_is_left_out(tmp_path):
    (tmp_path / "t.csv").write_text("start_s,variance:A,time\n0,1.25,\n60,1.")
    with pytest.warns(PecWarning, match="cut off"):
        assert read_table(tmp_path / "t.csv")["variance:A"].tolist() == [1.25]


def test_one_bit_is_a_difference_and_nan_is_none():
    assert first_difference(TABLE, TABLE.assign(recording="other")) is None
    nudged = TABLE.assign(**{"variance:µ": [0.3, np.nan, -5e-324]})
    assert first_difference(TABLE, nudged).startswith("variance:µ of the window at 0 s is 0.3,")
    assert first_difference(TABLE, TABLE[:2]) == "there are 2 records, and on the host 3"


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    write_text(tmp_path / "kept.csv", "old")

    def fail_halfway():
        with replacing(tmp_path / "kept.csv") as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail_halfway()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
