from datetime import datetime

import edfio
import numpy as np
import pytest

from pec_edge import Event, InputError, read_recording
from pec_edge.output.edf_writer import EdfWriter, Scale, edf_labels

START = datetime(2030, 1, 31, 23, 59, 58, 250_000)
NARROW = Scale(-3276.8, 3276.7)
WIDE = Scale(-838_861, 838_860, -8_388_608, 8_388_607)
COUNTS = np.random.default_rng(0).integers(-900, 900, (2, 300))


@pytest.mark.parametrize(
    ("scale", "name", "read"), [(NARROW, "a.edf", edfio.read_edf), (WIDE, "a.bdf", edfio.read_bdf)]
)
def test_another_library_reads_the_counts_and_notes(tmp_path, scale, name, read):
    with EdfWriter(tmp_path / name, ["O1", "O2"], 100, [scale] * 2, START) as writer:
        writer.add(0, COUNTS, [Event(1.5, 0.25, "µ\tnote")])
    file = read(tmp_path / name)
    assert np.array_equal([signal.digital for signal in file.signals], COUNTS)
    assert [tuple(note) for note in file.annotations] == [(1.5, 0.25, "µ note")]
    assert read_recording(tmp_path / name).start == START


def test_a_file_is_whole_before_it_is_closed_and_keeps_its_gaps(tmp_path):
    with EdfWriter(tmp_path / "a.edf", ["O1", "O2"], 100, [NARROW] * 2, START) as writer:
        writer.add(0, COUNTS[:, :100], [Event(k, 0, f"a long note {k}") for k in range(5)])
        writer.add(7, COUNTS[:, 100:])
        recording = read_recording(tmp_path / "a.edf")
        assert (recording.gaps, len(recording.events)) == (((1, 6),), 5)
        assert np.array_equal(recording.read(700, 900).nv, COUNTS[:, 100:] * 100)


def test_nothing_is_replaced_and_no_number_is_cut(tmp_path):
    (tmp_path / "a.edf").write_text("mine")
    with pytest.raises(FileExistsError):
        EdfWriter(tmp_path / "a.edf", ["O1"], 100, [NARROW], START)
    with pytest.raises(InputError, match="cannot hold"):
        EdfWriter(tmp_path / "b.edf", ["O1"], 100, [Scale(-1234.56789, 1)], START)


def test_labels_fit_a_header_and_stay_distinct():
    names = ["Ö1", "a very long channel name", "a very long channel too"]
    assert edf_labels(names) == ["_1", "a very long chan", "a very long#3"]
