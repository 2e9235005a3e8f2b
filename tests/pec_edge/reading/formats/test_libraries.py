import pickle
import sys
import threading
import warnings

import numpy as np
import pytest
from scipy.io import savemat

from pec_edge.errors import InputError, PecWarning
from pec_edge.events import Event
from pec_edge.reading import read_recording, read_recordings
from pec_edge.reading.libraries import hushed
from tests.pec_edge.reading import made_containers as made
from tests.pec_edge.reading import made_formats
from tests.pec_edge.reading.made_containers import NAMES
from tests.pec_edge.reading.made_files import noise, write_edf, write_text
from tests.pec_edge.reading.made_formats import START, assert_samples

DIGITAL = noise(3, 2048)
LOST = range(512, 1024)
STORED = np.delete(DIGITAL, LOST, axis=1)


def read(path, **fields):
    with warnings.catch_warnings(action="ignore", category=PecWarning):
        return read_recording(path, **fields)


def marks(recording, label):
    return [(e.onset_s, e.duration_s) for e in recording.events if label in e.label]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.dat", made.wfdb),
        ("a.mat", made.wfdb),
        ("a.data", made.epilepsiae),
        ("a.cnt", made.neuroscan),
        ("a.cnt", lambda *both: made.neuroscan(*both, bits=32)),
        ("a.cnt", lambda *both: made.neuroscan(*both, bits=32, stated_samples=4096)),
        ("a.raw", made.egi_raw),
        ("a.dat", made.curry_7),
        ("a.TRC", made.micromed),
        ("a", made.neuralynx),
        ("a.nwb", made.nwb),
    ],
)
def test_each_container_gives_its_samples_alone_or_in_a_folder(tmp_path, capfd, name, write):
    for source in (write(tmp_path / name, DIGITAL), tmp_path):
        recording = pickle.loads(pickle.dumps(read(source)))
        assert (recording.rate_hz, recording.start) == (256, START)
        assert recording.channels == (("E1", "E2", "E3") if name == "a.raw" else NAMES)
        assert_samples(recording, DIGITAL * 100, within_nv=1)
        np.testing.assert_allclose(
            recording.read(700, 1300).uv, DIGITAL[:, 700:1300] / 10, atol=0.01
        )
    assert capfd.readouterr().out == ""


@pytest.mark.slow
def test_mff_prints_nothing(tmp_path, capfd):
    recording = read(made.egi_mff(tmp_path / "a.mff", DIGITAL), channels="E1,E2,E3")
    assert_samples(recording, DIGITAL * 100, within_nv=1)
    assert capfd.readouterr().out == ""


def test_only_the_librarys_thread_is_hushed(capsys):
    with hushed():
        print("from the library")
        other = threading.Thread(target=print, args=["a row"])
        other.start()
        other.join()
    assert capsys.readouterr().out == "a row\n"


@pytest.mark.parametrize(
    ("name", "module"), [("a.trc", "neo"), ("a.hea", "wfdb"), ("a.nwb", "h5py")]
)
def test_the_extra_of_each_library_is_named(tmp_path, monkeypatch, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"through {module}.*pip install 'pec-edge\["):
        read_recording(write_text(tmp_path / name, ["x"]))


@pytest.mark.parametrize("name", ["a.raw", "a.data", "a.dat"])
def test_text_may_have_a_containers_extension(tmp_path, name):
    path = write_text(tmp_path / name, (f"{a / 10} {b / 10}" for a, b, _ in DIGITAL.T))
    assert_samples(read_recording(path, input_rate_hz=256), DIGITAL[:2] * 100)


@pytest.mark.parametrize("first_s", [36_000, 86_397])
def test_persysts_sample_times_show_a_pause_and_not_their_drift(tmp_path, first_s):
    times = [f"{row}={(first_s + s) % 86_400:.3f}" for row, s in ((0, 0), (512, 4), (1024, 6.02))]
    recording = read(made.persyst(tmp_path / "a.lay", STORED, times, ["3.0,1.0,0,100,sz"]))
    assert_samples(recording, DIGITAL * 100, LOST, within_nv=1)
    assert recording.events == (Event(5, 1, "sz"),)


def test_micromeds_segments_are_gaps_and_its_notes_move_with_their_samples(tmp_path):
    path = made.micromed(tmp_path / "a.trc", STORED, [(256, 0), (1280, 512)], [(768, "crisi")])
    recording = read(path)
    assert_samples(recording, DIGITAL * 100, LOST)
    assert (recording.events, recording.start.second) == ((Event(5, 0, "crisi"),), 1)


def test_neuralynx_and_nwb_show_a_pause_in_their_stamps(tmp_path):
    assert_samples(
        read(made.neuralynx(tmp_path / "a", STORED, [0, 1024, 1536])), DIGITAL * 100, LOST
    )
    stamps_s = np.delete(np.arange(2048), LOST) / 256
    recording = read(made.nwb(tmp_path / "a.nwb", STORED, stamps_s, [(5, 7)]))
    assert_samples(recording, DIGITAL * 100, LOST, within_nv=1)
    assert [(e.onset_s, e.end_s, e.is_seizure) for e in recording.events] == [(5, 7, True)]


@pytest.mark.parametrize(("dated", "gap_s"), [(True, 2), (False, 1 / 256)])
def test_ants_list_of_segments_shows_a_pause(tmp_path, dated, gap_s):
    path = made.ant(tmp_path / "a.cnt", STORED, dated)
    assert_samples(read(path), STORED * 100, within_nv=8)
    write_text(tmp_path / "a.seg", ["NumberSegments=\t2", f"{45376 + 36_003 / 86_400}\t1.0\t1024"])
    assert read(path).gaps == ((2, gap_s),)


def test_a_skip_is_a_gap_in_an_exported_edf_too(tmp_path):
    notes = {1: b"+1\x152\x14BAD_ACQ_SKIP\x14\0"}
    assert read(write_edf(tmp_path / "a.edf", onsets=range(4), notes=notes)).gaps == ((1, 2),)


def raw_with(digital, *notes):
    import mne

    raw = mne.io.RawArray(digital / 1e7, mne.create_info([*NAMES], 256, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(*zip(*notes, strict=True)), verbose="error")


@pytest.mark.parametrize("early", [0, 0.5])
def test_zeros_that_stand_for_a_skip_are_a_gap(early):
    zeroed = np.where(np.isin(np.arange(2048), LOST), 0, DIGITAL)
    recording = read(raw_with(zeroed, (2 - early / 256, 2, "BAD_ACQ_SKIP"), (5, 1, "sz")))
    assert_samples(recording, DIGITAL * 100, LOST)
    assert (recording.gaps, marks(recording, "sz")) == (((2, 2),), [(5, 1)])


def test_a_skip_may_open_or_close_a_recording():
    recording = read(raw_with(DIGITAL, (0, 1, "BAD_ACQ_SKIP"), (7, 1, "BAD_ACQ_SKIP")))
    assert (recording.gaps, recording.duration_s) == (((0, 1),), 7)
    with pytest.raises(InputError, match="paused throughout"):
        read(raw_with(DIGITAL, (0, 8, "BAD_ACQ_SKIP")))


@pytest.mark.parametrize("label", ["boundary", "EDGE boundary", "Amplifier disconnected"])
def test_no_window_spans_a_join(label):
    recording = read(raw_with(DIGITAL, (511.5 / 256, 3, label)))
    assert (recording.gaps, marks(recording, label)[0][1]) == (((2, 1 / 256),), 0)


def test_renamed_brainvision_files_are_found_by_the_headers_name(tmp_path):
    made_formats.brainvision(tmp_path / "old.vhdr", DIGITAL, ["Comment,sz,251,1,0"])
    for path in [*tmp_path.iterdir()]:
        path.rename(path.with_stem("new"))
    with pytest.warns(PecWarning, match=r"names old\.\w+, which is missing, so new"):
        recording = read_recording(tmp_path)
    assert_samples(recording, DIGITAL * 100)
    assert marks(recording, "sz") == [(1, 0.004)]


def test_swecs_hours_follow_each_other_and_share_out_the_seizures(tmp_path):
    for hour in (1, 2, 10):
        savemat(tmp_path / f"ID07_{hour}h.mat", {"EEG": noise(3, 2048, hour) / 10})
    seizures = {"seizure_begin": [[2], [10], [30], [73]], "seizure_end": [[4], [12], [31], [75]]}
    savemat(tmp_path / "ID07_info.mat", {"fs": 256, **seizures})
    with pytest.warns(PecWarning, match="hours are counted from"):
        hours = read_recordings(tmp_path)
    assert [(one.start - hours[0].start).seconds for one in hours] == [0, 8, 72]
    assert [marks(one, "sz") for one in hours] == [[(2, 2)], [(2, 2), (22, 1)], [(1, 2)]]


def test_xdf_markers_count_whatever_rate_they_declare(tmp_path):
    stamps_s = np.arange(2048) / 256
    eeg = made_formats.xdf_stream("Amp", "EEG", 256, stamps_s, DIGITAL.T / 10)
    notes = made_formats.xdf_stream("N", "Markers", 50, [1, 2], [["sz"], [""]], form="string")
    codes = made_formats.xdf_stream("C", "Markers", 1, range(5), [[0], [0], [0], [7], [7]])
    events = read(made_formats.xdf(tmp_path / "a.xdf", eeg, notes, codes)).events
    assert events == (Event(1, 0, "sz"), Event(3, 0, "7"))


def test_files_of_one_signal_each_are_one_recording_of_their_eeg(tmp_path):
    for hour in (10, 11):
        for at, label in enumerate(["EEG L", "EEG R", "BATT", "dX", "MKR2+", "PULS+"]):
            digital = noise(1, 512, at + 10 * hour)
            write_edf(tmp_path / f"{hour} {label}.edf", [label], digital, time=f"{hour}.00.00")
    for sources in (tmp_path, sorted(tmp_path.iterdir())):
        with pytest.warns(PecWarning, match="its other signals are read from"):
            first, second = read_recordings(sources)
        assert first.channels == second.channels == ("L", "R")
        assert_samples(second, np.vstack([noise(1, 512, 110), noise(1, 512, 111)]) * 100)


def test_a_channel_is_left_out_only_if_it_moves_in_no_file(tmp_path):
    digital = np.vstack([noise(2, 512), np.zeros((1, 512), int)])
    path = write_edf(tmp_path / "a.edf", ["E1", "E2", "E3"], digital)
    with pytest.warns(PecWarning, match="E3: no sample differs"):
        assert read_recording(path).channels == ("E1", "E2")
    assert read_recording(path, channels="E3").channels == ("E3",)
    write_edf(tmp_path / "b.edf", ["E1", "E2", "E3"], noise(3, 512, 1), time="11.00.00")
    assert {one.channels for one in read_recordings(tmp_path)} == {("E1", "E2", "E3")}
