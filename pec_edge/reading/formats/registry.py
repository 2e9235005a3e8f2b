"""Opens a file of any format, and tells by its name whether a file in a folder has one."""

import re
from contextlib import nullcontext, suppress
from dataclasses import replace
from enum import IntEnum
from pathlib import Path

from pec_edge.errors import InputError
from pec_edge.reading.description import PLAIN, FileDescription, described, stated_in, with_stated
from pec_edge.reading.findings import chosen_part, findings_of
from pec_edge.reading.formats.containers import CONTAINER_SUFFIXES, UNSURE_SUFFIXES, open_container
from pec_edge.reading.formats.headsets import as_emotiv_means, brainflow_board
from pec_edge.reading.formats.matlab import convert_matlab
from pec_edge.reading.formats.openbci_sd import open_cyton_card
from pec_edge.reading.formats.scratch import through_scratch
from pec_edge.reading.formats.xdf import convert_xdf
from pec_edge.reading.limits import check_expansion, existing_file
from pec_edge.reading.options import Reading
from pec_edge.reading.signals.contents import Contents, paused
from pec_edge.reading.signals.edf import open_edf
from pec_edge.reading.signals.edf_header import is_edf
from pec_edge.reading.signals.in_memory import open_npy
from pec_edge.reading.text.decoding import TextFile
from pec_edge.reading.text.described import read_text
from pec_edge.reading.text.layout import NoRecordingError, head_lines
from pec_edge.reading.text.reader import open_table
from pec_edge.reading.text.workbook import WORKBOOK_SUFFIXES, is_workbook, sheets

# BrainFlow's files have one in each row, and nothing else to be known by.
_UNIX_TIME = re.compile(r"\d{10}|\d([, .]\d{3}){3}|[eE]\+09")
_TITLE_LINES = 50
_TITLE_WIDTH = 2**14
_MOST_ROWS_OF_NOTES = 200


class Holds(IntEnum):
    """What a file's extension tells about it in a folder."""

    EEG = 0
    NUMBERS = 1
    """It counts only where there is no file of an EEG format."""
    ANYTHING = 2
    """Likewise, and it is passed over if it cannot be read while other files can."""


_SUFFIXES = {
    Holds.EEG: (".edf", ".bdf", ".xdf", *CONTAINER_SUFFIXES),
    Holds.NUMBERS: (".npy", ".csv", ".tsv", ".txt"),
    Holds.ANYTHING: (".mat", *UNSURE_SUFFIXES, *WORKBOOK_SUFFIXES),
}


def holds(name: str) -> Holds | None:
    """What a file of this name is taken for in a folder; None if for no recording."""
    return next((kind for kind, ends in _SUFFIXES.items() if name.lower().endswith(ends)), None)


def open_file(path: Path, reading: Reading) -> Contents:
    """The contents of one file, as `reading` describes it. One of no other format is text."""
    # Some containers are a folder for one recording.
    if not (path.is_dir() and path.name.lower().endswith(CONTAINER_SUFFIXES)):
        existing_file(path)
    stated, notes = described("recording", reading.read_as), findings_of(path, "recording")
    if "rate_hz" in stated.stated and not reading.input_rate_hz:
        reading = replace(reading, input_rate_hz=stated.rate_hz)
    if is_workbook(path):
        contents = through_scratch(open_workbook, path, reading)
    elif binary := _open_binary(path, reading, stated):
        own = (replace(one, unit=stated.unit or one.unit) for one in binary.signals)
        signals = (one.as_stated(stated.column(one.label, at)) for at, one in enumerate(own))
        unmet = stated.unmet([(signal.label, "") for signal in binary.signals])
        contents = replace(binary, signals=tuple(signals), repairs=(*binary.repairs, *unmet))
    else:
        notes.fact("format", "text", "it has no other")
        contents = _open_text(path, reading)
    if start := stated.start:
        notes.fact("start", start, stated.why("start"))
        contents = replace(contents, start=start.replace(tzinfo=None), utc_offset=start.utcoffset())
    if (table := described("events", reading.read_as)).labels:
        new = {event.label: table.label(event.label) or event.label for event in contents.events}
        events = (replace(one, label=new[one.label], written=one.label) for one in contents.events)
        contents = replace(contents, events=tuple(events))
    notes.label((event.written or event.label, event.label) for event in contents.events)
    return contents


def _open_binary(path: Path, reading: Reading, stated: FileDescription) -> Contents | None:
    if contents := open_container(path, stated):
        return contents
    name, notes = path.name.lower(), findings_of(path, "recording")
    if name.endswith(".npy"):
        notes.fact("format", "NumPy", "by its name")
        return open_npy(path, reading.input_rate_hz)
    for suffix, kind, convert in ((".xdf", "XDF", convert_xdf), (".mat", "MATLAB", convert_matlab)):
        if name.endswith(suffix):
            notes.fact("format", kind, "by its name")
            return through_scratch(convert, path, reading)
    if is_edf(path):
        notes.fact("format", "EDF or BDF", "by its name or header")
        if not (contents := open_edf(path)).signals:
            raise NoRecordingError(
                f"{path} holds annotations but no samples. Give its recording, and this file "
                "with --events."
            )
        return as_emotiv_means(contents if len(contents.segments) > 1 else paused(contents, {}))
    notes.fact("format", "OpenBCI Cyton's card", "by its hexadecimal rows")
    return open_cyton_card(path, reading.input_rate_hz)


def _open_text(path: Path, reading: Reading) -> Contents:
    top = head_lines(TextFile(path))[0]
    opening = "\n".join(line[:_TITLE_WIDTH] for line in top[:_TITLE_LINES])
    description = described("recording", reading.read_as, "", opening)
    if not description.layout and not description.columns and _UNIX_TIME.search(opening):
        # If the table cannot be opened without what is stated, it is none of BrainFlow's.
        with suppress(InputError) if description.stated else nullcontext():
            if board := brainflow_board(open_table(TextFile(path), (), description)):
                keys = stated_in(reading.read_as).get("recording", {})
                description = with_stated(board, keys, reading.read_as)
    why = description.why("layout") if "layout" in description.stated else "by its first lines"
    findings_of(path, "recording").fact("layout", description.layout or PLAIN, why)
    return read_text(path, top, description, reading.input_rate_hz)


def open_workbook(path: Path, reading: Reading, folder: Path) -> Contents:
    """The longest sheet, read as the same rows in a text file are."""
    # Under the workbook's name, so that messages speak of that.
    longest, latest = folder / path.name, folder / "sheet"
    lengths: dict[str, int] = {}
    stated = described("recording", reading.read_as)
    packed, written = path.stat().st_size, 0
    for title, lines in sheets(path):
        count = 0
        with latest.open("w", encoding="utf-8-sig", errors="replace") as text:
            for line in lines:
                count += bool(line)
                written += text.write(line + "\n")
                check_expansion(path, packed, written)
        if title == stated.part or (count > max(lengths.values(), default=0) and not stated.part):
            latest.replace(longest)
        lengths[title] = count
    chosen_part(
        path, "recording", stated, sorted(lengths, key=lambda title: -lengths[title]) or [""]
    )
    if not longest.exists():
        raise NoRecordingError(f"{path} has only empty sheets. Check that it is the right file.")
    contents = open_file(longest, reading)
    repairs = contents.repairs
    if sum(count > _MOST_ROWS_OF_NOTES for count in lengths.values()) > 1 and not stated.part:
        title = max(lengths, key=lengths.__getitem__)
        repairs += (
            f"only its longest sheet, {title!r}, is read. For another, state its part with "
            "--read-as",
        )
    return replace(contents, path=path, repairs=repairs)
