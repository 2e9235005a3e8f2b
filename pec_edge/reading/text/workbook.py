"""Turns the sheets of an Excel workbook into lines of text, so that they read as a CSV does."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from pec_edge.errors import InputError
from pec_edge.reading.libraries import failing_as, hushed, library
from pec_edge.reading.limits import check_zip, open_zip

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_OTHER_SUFFIXES = (".xls", ".xlsb", ".ods")
_KIND = "Excel workbook"
_SHEET_ROWS = 2**20
_ROWS_AT_ONCE = 1000
# openpyxl holds these parts as a tree, at up to 25 times their size.
_READ_WHOLE = re.compile(r"(styles|workbook|Content_Types\]|docProps/\w+)\.xml$|\.rels$")
_MOST_PART_BYTES = 2**25


def is_workbook(path: Path) -> bool:
    """Whether the file is a spreadsheet's own. Some programs call their plain text .xls."""
    if path.suffix.lower() not in (*WORKBOOK_SUFFIXES, *_OTHER_SUFFIXES):
        return False
    with path.open("rb") as file:
        return file.read(2) in (b"PK", b"\xd0\xcf")


def sheets(path: Path) -> Iterator[tuple[str, Iterator[str]]]:
    """The name and the lines of each visible sheet. Line n is row n, with tabs between its cells.

    Rows are read as they are asked for, so take a sheet's lines before the next sheet.
    """
    if path.suffix.lower() in _OTHER_SUFFIXES:
        raise InputError(f"{path} is a kind of workbook that is not read. Save it as .xlsx or CSV.")
    # Where it finds defusedxml, openpyxl expands no entities.
    library("defusedxml", "excel", path)
    openpyxl = library("openpyxl", "excel", path)
    with path.open("rb") as file:
        with failing_as(path, _KIND, "Save it again, without a password"), hushed():
            with open_zip(path) as archive:
                check_zip(path, archive)
                _check_parts(path, archive)
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        for sheet in book.worksheets:
            if sheet.sheet_state == "visible":
                yield sheet.title, _lines(path, sheet)


def _check_parts(path: Path, archive: ZipFile) -> None:
    for part in archive.infolist():
        if part.file_size > _MOST_PART_BYTES and _READ_WHOLE.search(part.filename):
            raise InputError(
                f"{path}: its part {part.filename} takes more than {_MOST_PART_BYTES >> 20} MiB, "
                "which is the limit. Save the sheet as CSV."
            )


def _lines(path: Path, sheet: Any) -> Iterator[str]:
    sheet.reset_dimensions()  # Some programs state too few rows.
    rows, width = islice(sheet.iter_rows(values_only=True), _SHEET_ROWS), 0
    while True:
        with failing_as(path, _KIND), hushed():
            texts = [_cells(row) for row in islice(rows, _ROWS_AT_ONCE)]
        if not texts:
            return
        # A sheet stores no empty cells at the end of a row, where a CSV has separators.
        width = max(width, *map(len, texts))
        for cells in texts:
            yield "\t".join(cells + [""] * (width - len(cells))) if cells else ""


def _cells(row: tuple[object, ...]) -> list[str]:
    cells = ["" if value is None else _text(value) for value in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return re.sub(r"[\t\r\n]+", " ", value) if isinstance(value, str) else str(value)
