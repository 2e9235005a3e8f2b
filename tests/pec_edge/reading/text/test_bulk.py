import warnings

import numpy as np
import pytest

from pec_edge.errors import InputError, PecWarning
from pec_edge.reading import read_recording
from pec_edge.reading.text import decoding, rows
from pec_edge.reading.text.layout import TextColumn, TextLayout
from tests.pec_edge.reading.made_files import everything, write_text
from tests.pec_edge.reading.text.test_text import CLEAN, TIMED, UNTIMED

ODD_CELLS = [
    "",
    "NaN",
    "nan(1)",
    "inf",
    "+1.5",
    " 2.5 ",
    "1e400",
    "0x10",
    "1_0",
    "1d2",
    "n/a",
    '"3',
]
ODD_CELLS += ["-", ".", "-.5", "5.", "1.2.3", "1-2", "--1", "0.1234567890123456"]
ODD_LINES = ["", ",,", "# 1,2,3", "3.5,7", "3.5,7,7,7"]


def outcome(path, rate_hz):
    try:
        with warnings.catch_warnings(action="ignore", category=PecWarning):
            one = read_recording(path, input_rate_hz=rate_hz)
    except InputError as error:
        return str(error)
    return (
        one.channels,
        one.rate_mhz,
        one.start,
        one.gaps,
        one.repairs,
        everything(one).nv.tobytes(),
    )


@pytest.fixture
def both(tmp_path, monkeypatch):
    """Checks that the outcome is the same either way, and gives the lines parsed in bulk."""
    taken, parse_bulk = [], rows.parse_bulk

    def counted(*arguments):
        values = parse_bulk(*arguments)
        taken.append(0 if values is None else len(values))
        return values

    def compare(lines, rate_hz=None):
        path = write_text(tmp_path / "a.csv", lines)
        expected = outcome(path, rate_hz)
        monkeypatch.setattr(rows, "LONG_FILE_BYTES", 0)
        assert outcome(path, rate_hz) == expected
        return sum(taken)

    monkeypatch.setattr(rows, "parse_bulk", counted)
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 1024)
    return compare


@pytest.mark.parametrize("form", [*TIMED, *UNTIMED])
def test_the_bulk_parsers_change_no_form(both, form):
    taken = both((TIMED | UNTIMED)[form], 256 if form in UNTIMED else None)
    if form in (
        "clean",
        "tabs",
        "decimal commas",
        "trailing separator",
        "dates",
        "index and words",
    ):
        assert taken > 1800


@pytest.mark.parametrize("line", [*ODD_LINES, *(f"{899 / 256},{cell},1" for cell in ODD_CELLS)])
def test_they_change_no_repair_and_no_message(both, line):
    assert both([*CLEAN[:900], line, *CLEAN[901:]]) > 300


@pytest.mark.parametrize("most_digits", [15, 25])
def test_they_round_as_python_does(most_digits):
    rng = np.random.default_rng(0)
    digits = (
        "".join(rng.choice([*"0123456789"], rng.integers(2, most_digits + 1))) for _ in range(3000)
    )
    texts = [
        f"{'-'[: n % 2]}{one[: n % len(one)]}.{one[n % len(one) :]}" for n, one in enumerate(digits)
    ]
    layout = TextLayout(",", ".", True, (TextColumn("Cz", "", "number"),), 1, "", (), None)
    values = rows.parse_bulk("\n".join([*texts, ""]), len(texts), layout, {0})
    assert values.tobytes() == np.array([float(text) for text in texts]).tobytes()
