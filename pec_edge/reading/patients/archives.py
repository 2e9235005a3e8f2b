"""Opens a recording inside a gzip or zip file, which is unpacked to a temporary folder."""

import gzip
import shutil
from dataclasses import replace
from pathlib import Path

from pec_edge.errors import InputError
from pec_edge.output.phrases import listed
from pec_edge.reading.formats.registry import open_file
from pec_edge.reading.formats.scratch import through_scratch
from pec_edge.reading.libraries import failing_as
from pec_edge.reading.limits import check_expansion, check_zip, existing_file, open_zip
from pec_edge.reading.options import Reading
from pec_edge.reading.patients.discovery import is_packed, members_of, recordings_among
from pec_edge.reading.patients.gathering import with_events
from pec_edge.reading.patients.sidecars import with_channel_types
from pec_edge.reading.signals.contents import Contents
from pec_edge.reading.text.layout import NoRecordingError

_PIECE_BYTES = 2**20
_UNPACK = "Unpack it, and give the folder or one of its files"


def open_packed_or_not(path: Path, reading: Reading) -> Contents:
    """The contents of a file. Those of an archive have the path that they would unpack to."""
    if path.name.lower().endswith((".tar", ".tar.gz", ".tgz", ".7z", ".rar", ".bz2", ".xz")):
        raise InputError(f"{path} is an archive of another kind than gzip and zip. {_UNPACK}.")
    if not is_packed(path):
        return open_file(path, reading)
    fill = _gunzip if existing_file(path).suffix.lower() == ".gz" else _unzip
    return replace(through_scratch(fill, path, reading), archive=path)


def _gunzip(path: Path, reading: Reading, folder: Path) -> Contents:
    unpacked = folder / (path.stem.strip(".") or "recording")
    with path.open("rb") as file, unpacked.open("wb") as target, failing_as(path, "gzip file"):
        # A browser may have unpacked it on the way, and kept the name.
        packed = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        source = gzip.GzipFile(fileobj=file) if packed else file
        # Its end states the size only modulo 4 GiB, so it is judged as it unpacks.
        while piece := source.read(_PIECE_BYTES):
            check_expansion(path, file.tell(), target.tell() + len(piece))
            target.write(piece)
    if is_packed(unpacked):
        raise InputError(f"{path} holds another archive. {_UNPACK}.")
    try:
        return replace(open_file(unpacked, reading), path=path.with_name(unpacked.name))
    except InputError as error:
        raise type(error)(str(error).replace(str(unpacked), str(path))) from error.__cause__


def _unzip(path: Path, reading: Reading, folder: Path) -> Contents:
    with failing_as(path, "zip file"), open_zip(path) as archive:
        check_zip(path, archive)
        members = members_of(archive)
        found = recordings_among(members) or [*members][: len(members) == 1]
        if not found or is_packed(found[0]):
            names = listed(map(str, members), 4) or "nothing"
            raise NoRecordingError(f"{path} holds no plain recording, but {names}. {_UNPACK}.")
        # Beside a text recording may lie notes and tables of events, which are told by reading.
        for name, member in members.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with archive.open(member) as source, (folder / name).open("wb") as target:
                shutil.copyfileobj(source, target, _PIECE_BYTES)
    opened, refusal = [], None
    for name in found:
        try:
            opened.append(open_file(folder / name, reading))
        except NoRecordingError as error:
            refusal = error
        if len(opened) > 1:
            names = listed(map(str, found), 4)
            raise InputError(f"{path} holds several recordings: {names}. {_UNPACK}.")
    if refusal and not opened:
        raise refusal
    if len(members) > 1:
        opened = with_events([with_channel_types(opened[0])], reading.of_others())
    (contents,) = opened
    # Events lie beside NAME.edf.zip or NAME.zip as they would beside NAME.edf.
    suffix = Path(contents.name).suffix
    stem = path.stem[: -len(suffix)] if path.stem.lower().endswith(suffix.lower()) else path.stem
    return replace(contents, path=path.with_name(f"{stem or path.stem}{suffix}"))
