import gc
import gzip
import os
import pickle
import struct
import subprocess
import sys
import tempfile
import tracemalloc
from zipfile import ZIP_BZIP2, ZIP_DEFLATED, ZipFile

import pytest

from pec_edge.errors import InputError
from pec_edge.features.compute import schedule
from pec_edge.features.resumable import pack, write_features
from pec_edge.features.sampling import Sampling
from pec_edge.reading import limits, read_recording, read_recordings
from tests.pec_edge.reading import made_formats as made
from tests.pec_edge.reading.made_files import noise, write_edf
from tests.pec_edge.reading.made_formats import assert_samples

DIGITAL = noise(2, 512)
ROWS = [
    ["time", "Fp1", "O2"],
    *([n / 128, a / 10, b / 10] for n, (a, b) in enumerate(DIGITAL.T.tolist())),
]
CSV = "".join(",".join(map(str, row)) + "\n" for row in ROWS).encode()
EVENTS = "onset\tduration\teventType\n1\t2\tsz\n"
SAMPLING = Sampling(period_s=2, mains="50")


@pytest.fixture(autouse=True)
def scratch(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("scratch")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def edf(tmp_path, **fields):
    path = write_edf(tmp_path / "made.edf", **{"digital": DIGITAL} | fields)
    data = path.read_bytes()
    path.unlink()
    return data


def gzipped(path, data):
    path.write_bytes(gzip.compress(data, 1))
    return path


def zipped(path, members, method=ZIP_DEFLATED):
    with ZipFile(path, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


def test_a_packed_file_reads_as_the_file_inside(tmp_path):
    made.brainvision(tmp_path / "b.vhdr", DIGITAL, [], 128)
    trio = {f"night/{path.name}": path.read_bytes() for path in tmp_path.glob("b.*")}
    litter = {"__MACOSX/._a.edf": b"\0", ".DS_Store": b"\0", "notes.txt": "Slept well."}
    for path in (
        gzipped(tmp_path / "a.edf.gz", edf(tmp_path)),
        gzipped(tmp_path / "A.CSV.GZ", CSV),
        gzipped(tmp_path / "a.gz", edf(tmp_path)),
        zipped(tmp_path / "edf.zip", {"deep/er/a.EDF": edf(tmp_path), **litter}),
        zipped(tmp_path / "csv.zip", {"a.csv": CSV, **litter}),
        zipped(tmp_path / "dat.zip", {"a.dat": CSV}),
        zipped(tmp_path / "trio.zip", trio),
    ):
        recording = read_recording(path)
        assert (recording.name, recording.rate_hz) == (path.name, 128)
        assert_samples(recording, DIGITAL * 100)


@pytest.mark.parametrize("name", ["a.edf.gz", "a.edf.zip", "a.zip", "inside.zip"])
def test_events_are_found_beside_an_archive_and_inside_it(tmp_path, name):
    (tmp_path / "a_events.tsv").write_text(EVENTS)
    members = {"b.edf": edf(tmp_path)} | ({"b_events.tsv": EVENTS} if "inside" in name else {})
    path = tmp_path / name
    gzipped(path, members["b.edf"]) if name.endswith("gz") else zipped(path, members)
    assert [(e.onset_s, e.label) for e in read_recording(path).events] == [(1, "sz")]


def test_the_unpacked_file_lasts_as_long_as_its_recording_and_a_copy_unpacks_again(
    tmp_path, scratch
):
    recording = read_recording(gzipped(tmp_path / "a.edf.gz", edf(tmp_path)))
    copy = pickle.loads(pickle.dumps(recording))
    assert_samples(copy, DIGITAL * 100)
    assert len(list(scratch.iterdir())) == 1
    del recording
    gc.collect()
    assert list(scratch.iterdir()) == []
    assert_samples(copy, DIGITAL * 100)
    del copy
    gc.collect()
    assert list(scratch.iterdir()) == []


@pytest.mark.slow
@pytest.mark.parametrize(("ending", "code"), [("pass", 0), ("signal.raise_signal(15)", -15)])
def test_nothing_is_left_when_the_program_ends(tmp_path, scratch, ending, code):
    script = (
        "import os, signal, sys; from pec_edge import read_recording; "
        f"kept = read_recording(sys.argv[1]); assert os.listdir(os.environ['TMPDIR']); {ending}"
    )
    words = [sys.executable, "-c", script, gzipped(tmp_path / "a.edf.gz", edf(tmp_path))]
    done = subprocess.run(words, env=os.environ | {"TMPDIR": str(scratch)}, check=False)
    assert (done.returncode, list(scratch.iterdir())) == (code, [])


def test_work_on_an_archive_can_be_resumed_until_the_archive_changes(tmp_path):
    def digest():
        return pack(schedule(read_recordings(tmp_path / "a.edf.gz"), SAMPLING)[0]).digest

    gzipped(tmp_path / "a.edf.gz", edf(tmp_path))
    first = digest()
    assert digest() == first
    gzipped(tmp_path / "a.edf.gz", edf(tmp_path, digital=-DIGITAL))
    assert digest() != first


@pytest.mark.slow
def test_processes_give_the_same_table(tmp_path):
    paths = [
        gzipped(tmp_path / f"{n}.edf.gz", edf(tmp_path, time=f"1{n}.00.00", digital=DIGITAL + n))
        for n in range(2)
    ]
    for jobs in (1, 2):
        write_features(paths, tmp_path / f"{jobs}.csv", SAMPLING, jobs)
    assert (tmp_path / "1.csv").read_text() == (tmp_path / "2.csv").read_text()
    assert (tmp_path / "1.csv").read_text().count(",ok,") == 4


def test_no_member_is_written_outside_the_temporary_folder(tmp_path, scratch):
    members = {"../../a.edf": edf(tmp_path), f"{tmp_path}/b.bin": b"x", "..\\c.bin": b"x"}
    recording = read_recording(zipped(tmp_path / "a.zip", members))
    assert_samples(recording, DIGITAL * 100)
    (folder,) = scratch.iterdir()
    assert {path.name for path in folder.rglob("*.*") if path.is_file()} == {
        "a.edf",
        "b.bin",
        "c.bin",
    }
    assert [path.name for path in tmp_path.iterdir()] == ["a.zip"]


def test_what_cannot_be_unpacked_is_refused_and_leaves_nothing(tmp_path, scratch, monkeypatch):
    monkeypatch.setattr(limits, "UNQUESTIONED_BYTES", 2**20)
    (tmp_path / "bomb.edf.gz").write_bytes(gzip.compress(bytes(2**22)) * 500)
    (tmp_path / "cut.edf.gz").write_bytes(gzip.compress(edf(tmp_path))[:-100])
    (tmp_path / "a.tar.gz").write_bytes(b"")
    zipped(tmp_path / "bomb.zip", {"a.edf": bytes(2**23)})
    zipped(tmp_path / "bomb.xlsx", {"xl/sharedStrings.xml": bytes(2**23)})
    zipped(tmp_path / "two.zip", {"a.edf": edf(tmp_path), "b.edf": edf(tmp_path)})
    zipped(tmp_path / "nested.zip", {"a.zip": b"PK"})
    zipped(tmp_path / "bzip2.zip", {"a.edf": edf(tmp_path)}, ZIP_BZIP2)
    gzipped(tmp_path / "bad.csv.gz", CSV + b"4.0,about 7,1\n")
    # Its directory promises 100 bytes, and its data go on.
    data = zipped(tmp_path / "liar.zip", {"a.edf": bytes(2**23)}).read_bytes()
    (tmp_path / "liar.zip").write_bytes(
        data.replace(struct.pack("<I", 2**23), struct.pack("<I", 100))
    )
    for name, message in {
        "bomb.edf.gz": " unpacks to more than 200 times its size",
        "bomb.zip": " unpacks to more than 200 times its size",
        "bomb.xlsx": " unpacks to more than 200 times its size",
        "liar.zip": " is no readable zip file",
        "cut.edf.gz": " is no readable gzip file",
        "two.zip": " holds several recordings: a.edf.* b.edf",
        "nested.zip": " holds no plain recording, but a.zip",
        "bzip2.zip": " is compressed by another method",
        "a.tar.gz": " is an archive of another kind",
        "bad.csv.gz": ", line 514, column Fp1",
    }.items():
        with pytest.raises(InputError, match=f"^{tmp_path / name}{message}"):
            read_recording(tmp_path / name)
        assert list(scratch.iterdir()) == []


@pytest.mark.slow
def test_memory_does_not_grow_with_the_archive(tmp_path):
    peaks = []
    for records in (6000, 30_000):
        data = edf(tmp_path, digital=noise(2, records * 128), records=records)
        (tmp_path / "a.edf.gz").write_bytes(gzip.compress(data, 0))
        tracemalloc.start()
        assert read_recording(tmp_path / "a.edf.gz").duration_s == records
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
