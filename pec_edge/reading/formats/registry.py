"""Opens a file of any format, and tells by its name whether a file in a folder has one."""

from dataclasses import replace
from enum import IntEnum
from pathlib import Path

from pec_edge.reading.description import recognised
from pec_edge.reading.formats.containers import CONTAINER_SUFFIXES, open_container
from pec_edge.reading.formats.headsets import as_emotiv_means, brainflow_board
from pec_edge.reading.formats.matlab import convert_matlab
from pec_edge.reading.formats.openbci_sd import open_cyton_card
from pec_edge.reading.formats.scratch import through_scratch
from pec_edge.reading.formats.xdf import convert_xdf
from pec_edge.reading.limits import check_expansion, existing_file
from pec_edge.reading.options import Reading
from pec_edge.reading.signals.contents import Contents
from pec_edge.reading.signals.edf import open_edf
from pec_edge.reading.signals.edf_header import is_edf
from pec_edge.reading.signals.in_memory import open_npy
from pec_edge.reading.text.decoding import TextFile
from pec_edge.reading.text.described import read_text
from pec_edge.reading.text.layout import NoRecordingError, head_lines
from pec_edge.reading.text.reader import open_table
from pec_edge.reading.text.workbook import WORKBOOK_SUFFIXES, is_workbook, sheets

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
    Holds.ANYTHING: (".mat", *WORKBOOK_SUFFIXES),
}


def holds(name: str) -> Holds | None:
    """What a file of this name is taken for in a folder; None if for no recording."""
    return next((kind for kind, ends in _SUFFIXES.items() if name.lower().endswith(ends)), None)


def open_file(path: Path, reading: Reading) -> Contents:
    """The contents of one file. One of no other format is read as text."""
    name = path.name.lower()
    if name.endswith(CONTAINER_SUFFIXES):
        # Some are a folder for one recording.
        return open_container(path if path.is_dir() else existing_file(path))
    existing_file(path)
    if name.endswith(".npy"):
        return open_npy(path, reading.input_rate_hz)
    if name.endswith((".xdf", ".mat")):
        return through_scratch(
            convert_xdf if name.endswith(".xdf") else convert_matlab, path, reading
        )
    if is_workbook(path):
        return through_scratch(open_workbook, path, reading)
    if is_edf(path):
        if not (contents := open_edf(path)).signals:
            raise NoRecordingError(
                f"{path} holds annotations but no samples. Give its recording, and this file "
                "with --events."
            )
        return as_emotiv_means(contents)
    return open_cyton_card(path, reading.input_rate_hz) or _open_text(path, reading)


def _open_text(path: Path, reading: Reading) -> Contents:
    top = head_lines(TextFile(path))[0][:_TITLE_LINES]
    description = recognised("recording", "", "\n".join(line[:_TITLE_WIDTH] for line in top))
    if not description.layout:
        description = brainflow_board(open_table(TextFile(path))) or description
    return read_text(path, top, description, reading.input_rate_hz)


def open_workbook(path: Path, reading: Reading, folder: Path) -> Contents:
    """The longest sheet, read as the same rows in a text file are."""
    # Under the workbook's name, so that messages speak of that.
    longest, latest = folder / path.name, folder / "sheet"
    lengths: dict[str, int] = {}
    packed, written = path.stat().st_size, 0
    for title, lines in sheets(path):
        count = 0
        with latest.open("w", encoding="utf-8-sig", errors="replace") as text:
            for line in lines:
                count += bool(line)
                written += text.write(line + "\n")
                check_expansion(path, packed, written)
        if count > max(lengths.values(), default=0):
            latest.replace(longest)
        lengths[title] = count
    if not longest.exists():
        raise NoRecordingError(f"{path} has only empty sheets. Check that it is the right file.")
    contents = open_file(longest, reading)
    repairs = contents.repairs
    if sum(count > _MOST_ROWS_OF_NOTES for count in lengths.values()) > 1:
        title = max(lengths, key=lengths.__getitem__)
        repairs += (f"only its longest sheet, {title!r}, is read. Save the others as files",)
    return replace(contents, path=path, repairs=repairs)
