"""Files of countless small parts are refused before those parts take up memory."""

from zipfile import ZipFile

import pytest

from pec_edge import InputError, read_recording
from pec_edge.reading import limits
from pec_edge.reading.text.decoding import read_lines


def test_a_list_of_events_has_a_limit_of_rows_as_well_as_of_bytes(tmp_path):
    (tmp_path / "events.tsv").write_text("1\t1\ta\n" * (limits.MAX_ANNOTATIONS + 1))
    with pytest.raises(InputError, match="over 500000 lines"):
        read_lines(tmp_path / "events.tsv")


def test_a_zip_is_judged_by_the_size_of_its_directory_before_that_is_read(tmp_path, monkeypatch):
    with ZipFile(tmp_path / "many.zip", "w") as archive:
        for number in range(100):
            archive.writestr(f"{number}.edf", "")
    monkeypatch.setattr(limits, "MAX_ARCHIVE_MEMBERS", 4)
    monkeypatch.delattr(limits, "ZipFile")
    with pytest.raises(InputError, match="far more than the limit of 4 files"):
        read_recording(tmp_path / "many.zip")
