import numpy as np
import pytest

from pec_edge.errors import PecWarning
from pec_edge.reading import read_recording
from tests.pec_edge.reading.made_files import noise, write_text

EEG = noise(3, 6000)
RUNS = np.arange(6000) // 700 % 3
LATE = np.arange(6000) > 5900


def read(tmp_path, header, column, at=3, **fields):
    table = np.insert(EEG, at, column, axis=0).T
    lines = [header, *(",".join(map(str, row)) for row in table)]
    return read_recording(write_text(tmp_path / "a.csv", lines), input_rate_hz=128, **fields)


@pytest.mark.parametrize(
    ("header", "column", "at", "name"),
    [
        ("AF3,F7,O1,eyeDetection", RUNS, 3, "eyeDetection"),
        ("y,AF3,F7,O1", RUNS * 10 - 1, 0, "y"),
        ("AF3,F7,state,O1", LATE, 2, "state"),
        ("AF3,F7,O1,seizure", 0, 3, "seizure"),
        ("", RUNS, 3, "ch4"),
    ],
)
def test_a_class_is_no_channel_unless_it_is_asked_for(tmp_path, header, column, at, name):
    with pytest.warns(PecWarning, match=f"taken for classes, not EEG: {name}"):
        recording = read(tmp_path, header, column, at)
    np.testing.assert_array_equal(recording.read(0, 6000).nv, EEG * 1000)
    with pytest.warns(PecWarning):
        assert read(tmp_path, header, column, at, channels=[name]).channels == (name,)


@pytest.mark.parametrize(
    ("header", "column"),
    [("AF3,F7,O1,O2", RUNS), ("", 0), ("a,b,c,d", 0), ("AF3,F7,O1,left", EEG[0] // 100)],
    ids=["an electrode", "flat and unnamed", "flat like the others", "coarse"],
)
def test_a_flat_or_coarse_channel_stays_one(tmp_path, header, column):
    names = header or "ch1,ch2,ch3,ch4"
    recording = read(tmp_path, header, column, channels=names)
    assert (len(recording.channels), recording.repairs) == (4, ())
