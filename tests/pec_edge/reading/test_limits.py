"""Files of countless small parts are refused before those parts take up memory."""

import json
import os
from zipfile import ZIP_DEFLATED, ZipFile

import pytest

from pec_edge import Event, InputError, read_recording
from pec_edge.features.sidecar import Sidecar, read_sidecar, write_sidecar
from pec_edge.reading import limits
from pec_edge.reading.description import stated_in
from pec_edge.reading.events.files import load_event_file
from pec_edge.reading.text.decoding import read_lines
from pec_edge.spikes import SpikeModel
from pec_edge.time import accounts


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


SPARSE_TABLES = {
    "parts.json": ("[" + "{}," * limits.MAX_ANNOTATIONS + "{}]", "over 1000000 parts"),
    "parts.xml": ("<PSGAnnotation>" + "<a/>" * 10**6 + "</PSGAnnotation>", "over 1000000 parts"),
    "names.json": (json.dumps([dict.fromkeys(range(100), 1), *[{}] * 100]), "holds more than"),
    "wide.csv": ("onset,duration,label" + ",x" * 3000 + "\n1,1,sz" * 3000, "under 3003 names"),
}


@pytest.mark.parametrize("name", SPARSE_TABLES)
def test_a_small_file_cannot_ask_for_a_vast_table_of_events(tmp_path, monkeypatch, name):
    text, said = SPARSE_TABLES[name]
    if name == "names.json":
        monkeypatch.setattr("pec_edge.reading.events.source.MAX_EVENT_FILE_BYTES", 5000)
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=said):
        load_event_file(tmp_path / name, [])


@pytest.mark.parametrize("part", ["a", " 'a.b' ", '"\\""'])
def test_a_stated_layout_cannot_nest_its_keys_without_end(tmp_path, part):
    (path := tmp_path / "layout.toml").write_text(".".join([part] * 2000) + " = 1\n")
    with pytest.raises(InputError, match="more than 16 parts"):
        stated_in(path)
    path.write_text("recording.rate_hz = 256.0\n# " + "." * 80 + "\n")
    assert stated_in(path) == {"recording": {"rate_hz": 256}}


def test_thousands_of_seizures_are_settled_without_comparing_all_with_all(monkeypatch):
    stated = [Event(100.0 * at, 5, "sz") for at in range(2000)]
    again = [Event(one.onset_s + 0.5, 5, "sz", source="diary") for one in stated]
    dismissed = [Event(one.onset_s, 5, "dismissed") for one in stated[::2]]
    compared, overlap = [], accounts._overlap
    monkeypatch.setattr(accounts, "_overlap", lambda *two: compared.append(two) or overlap(*two))
    events, disagreements = accounts.settled([stated, again], (), dismissed)
    assert [one for one in events if one.is_seizure] == stated[1::2]
    assert not disagreements
    assert len(compared) < 20 * len(stated)


def test_a_workbook_is_refused_before_its_swollen_styles_are_parsed(tmp_path):
    pytest.importorskip("openpyxl")
    with ZipFile(tmp_path / "a.xlsx", "w", ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/styles.xml", b"<a/>" * (2**23 + 1))
    with pytest.raises(InputError, match=r"styles\.xml takes more than 32 MiB"):
        read_recording(tmp_path / "a.xlsx")


def test_an_oversized_sidecar_is_not_passed_over_in_silence(tmp_path):
    limits_nv = {f"E{at}": (-1, 1) for at in range(9)}
    write_sidecar(tmp_path / "a.csv", Sidecar(simulated=True, limits_nv=limits_nv))
    os.truncate(tmp_path / "a.json", 2**26 + 1)
    with pytest.raises(InputError, match=r"a\.json is damaged"):
        read_sidecar(tmp_path / "a.csv")


def test_an_oversized_spike_model_is_told_the_limit(tmp_path):
    (tmp_path / "a.json").write_text('{"format": "pec-edge spike model"')
    os.truncate(tmp_path / "a.json", 20_000_001)
    with pytest.raises(InputError, match="larger than 20 MB"):
        SpikeModel.load(tmp_path / "a.json")
