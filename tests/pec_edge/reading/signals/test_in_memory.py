import pickle
import subprocess
import sys
from datetime import UTC, datetime

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from pec_edge.errors import InputError, PecWarning
from pec_edge.events import Event
from pec_edge.reading import from_array, read_recording, read_recordings
from pec_edge.recording import FULL_SCALE_NV, MISSING_NV
from tests.pec_edge.reading.made_files import everything, noise

DIGITAL = noise(3, 1000)


def test_an_array_is_rounded_saturated_and_left_unchanged():
    values = np.array([0.0014, np.nan, -np.inf, 1e300, -3e6])
    samples = everything(from_array(values, 173.61))
    assert samples.nv.tolist() == [[1, MISSING_NV, MISSING_NV, FULL_SCALE_NV, -FULL_SCALE_NV]]
    assert samples.clipped.tolist() == [[False, False, False, True, True]]
    assert values[0] == 0.0014


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.zeros((5000, 3)), 100), r"\(channels, samples\)"),
        (([[1, 2], [3]], 100), "differ in length"),
        (([1j], 100), "real numbers"),
        (([1], 0), "The rate is 0"),
        ((np.zeros((2, 0)), 100), "no samples"),
        ((DIGITAL, 100, ["A", "B", "A"]), "a name of its own"),
    ],
)
def test_a_bad_array_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        from_array(*arguments)


def test_arrays_of_one_name_are_told_apart():
    recordings = read_recordings([from_array(DIGITAL, 100), from_array(DIGITAL[:, ::-1], 100)])
    assert [recording.name for recording in recordings] == ["array#1", "array#2"]


@pytest.mark.parametrize("stored", [DIGITAL, DIGITAL.T, DIGITAL.astype(">f4"), DIGITAL[0]])
def test_npy_is_read_in_either_orientation(tmp_path, stored):
    np.save(tmp_path / "a.npy", stored)
    recording = read_recording(tmp_path / "a.npy", input_rate_hz=399.61)
    assert recording.rate_mhz == 399_610
    assert_array_equal(everything(recording).nv, DIGITAL[: len(recording.channels)] * 1000)
    with pytest.raises(InputError, match="--input-rate"):
        read_recording(tmp_path / "a.npy")


class Tripwire:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_npy_is_never_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([Tripwire(tmp_path / "unpickled")]), allow_pickle=True)
    with pytest.raises(InputError, match="no whole array of numbers"):
        read_recording(tmp_path / "a.npy", input_rate_hz=100)
    assert not (tmp_path / "unpickled").exists()


def test_npy_that_promises_more_than_it_holds_is_refused(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (3, 10**12)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match="no whole array"):
        read_recording(tmp_path / "a.npy", input_rate_hz=100)


@pytest.fixture
def raw():
    mne = pytest.importorskip("mne")
    info = mne.create_info(["Fp1", "O2", "Cz", "X1"], 100, ["eeg", "eeg", "eeg", "ecg"])
    info["bads"] = ["Cz"]
    raw = mne.io.RawArray(DIGITAL[[0, 1, 2, 2]] * 1e-7, info, verbose="error")
    raw.set_meas_date(datetime(2024, 3, 25, 10, tzinfo=UTC))
    return raw.set_annotations(mne.Annotations([5], [2], ["seizure"]))


@pytest.mark.parametrize("saved", [False, True])
def test_a_cropped_raw_or_its_fif_keeps_samples_clock_and_events(tmp_path, raw, saved):
    source = raw.crop(2)
    if saved:
        source = tmp_path / "a_raw.fif"
        raw.save(source, fmt="double", verbose="error")
    recording = pickle.loads(pickle.dumps(read_recording(source)))
    assert recording.channels == ("Fp1", "O2")
    assert recording.start == datetime(2024, 3, 25, 10, 0, 2)
    assert recording.events == (Event(3, 2, "seizure"),)
    assert_array_equal(everything(recording).nv, DIGITAL[:2, 200:] * 100)


def test_a_raw_that_holds_microvolts_is_reported(raw):
    with pytest.warns(PecWarning, match="implausible"):
        read_recording(raw.apply_function(lambda volts: volts * 1e6))


def test_a_file_that_mne_cannot_read_is_refused(tmp_path, raw):
    (tmp_path / "a.vhdr").write_text("nonsense")
    with pytest.raises(InputError, match=r"MNE cannot read .*a\.vhdr"):
        read_recording(tmp_path / "a.vhdr")


def test_without_mne_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "mne", None)
    (tmp_path / "a.set").touch()
    with pytest.raises(InputError, match=r"pec-edge\[mne\]"):
        read_recording(tmp_path / "a.set")


def test_importing_the_reader_loads_no_heavy_library():
    code = "import sys, pec_edge.reading; print(*{'pandas', 'mne', 'scipy'} & set(sys.modules))"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == ""
