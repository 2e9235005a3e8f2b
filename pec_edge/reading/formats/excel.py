"""Excel workbooks, whose longest sheet is read as the same rows in a text file are."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from pec_edge.reading.formats.candidate import Candidate, Opener
from pec_edge.reading.formats.scratch import through_scratch
from pec_edge.reading.limits import check_expansion
from pec_edge.reading.options import Reading
from pec_edge.reading.signals.contents import Contents
from pec_edge.reading.text.layout import NoRecordingError
from pec_edge.reading.text.workbook import is_workbook, sheets

_MOST_ROWS_OF_NOTES = 200


def read(file: Candidate) -> Contents | None:
    """The recording in a workbook."""
    if not is_workbook(file.path):
        return None
    return through_scratch(partial(_convert, file.opener), file.path, file.reading)


def _convert(opener: Opener, path: Path, reading: Reading, folder: Path) -> Contents:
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
    contents = opener(longest, reading)
    repairs = contents.repairs
    if sum(count > _MOST_ROWS_OF_NOTES for count in lengths.values()) > 1:
        title = max(lengths, key=lengths.__getitem__)
        repairs += (f"only its longest sheet, {title!r}, is read. Save the others as files",)
    return replace(contents, path=path, repairs=repairs)
