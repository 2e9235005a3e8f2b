"""Turns the lines of a text recording into numbers, a block at a time.

Arrow takes any table of numbers and ISO times. Short decimals alone, on which it gains least, have
a compiled loop. All three round correctly, so they give the same bits. Whatever is out of the
ordinary is left to the other parsers, with their repairs and messages.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pec_edge.arrays import Floats
from pec_edge.errors import InputError
from pec_edge.reading.clock import clock_s, date_time, utc_offset
from pec_edge.reading.text import cells
from pec_edge.reading.text.decoding import TextBlock, TextFile
from pec_edge.reading.text.layout import TextLayout
from pec_edge.time.clocks import EPOCH

LONG_FILE_BYTES = 2**22
"""Below this, Arrow takes longer to import than it saves."""


def parse_bulk(
    text: str, n_lines: int, layout: TextLayout, strict: Collection[int]
) -> Floats | None:
    """(rows, columns) if every line is a whole row, and otherwise None."""
    from pec_edge.reading.text import _decimals

    # Arrow alone would read nan(1).
    if "(" in text or layout.separator == layout.decimal_mark:
        return None
    data, values = text.encode(), np.empty((len(layout.columns), n_lines))
    short = all(column.kind == "number" for column in layout.columns) and _decimals.parse(
        data, ord(layout.separator), ord(layout.decimal_mark), values
    )
    return values.T if short or _fill_by_arrow(data, layout, strict, values) else None


def _fill_by_arrow(
    data: bytes, layout: TextLayout, strict: Collection[int], values: Floats
) -> bool:
    arrow, n_lines = _arrow(), values.shape[1]
    kinds = [column.kind for column in layout.columns]
    # Only a first cell that is parsed shows a line to be no comment.
    wanted = {
        str(index): kind
        for index, kind in enumerate(kinds)
        if kind == "number" or index == 0 or (index in strict and kind != "text")
    }
    if arrow is None or not set(wanted.values()) <= {"number", "dated", "empty"}:
        return False
    types = {"number": arrow.float64(), "dated": arrow.timestamp("us"), "empty": arrow.null()}
    try:
        table = arrow.csv.read_csv(
            arrow.py_buffer(data),
            arrow.csv.ReadOptions(
                use_threads=False,
                block_size=len(data) + 1,
                column_names=[str(index) for index in range(len(kinds))],
            ),
            arrow.csv.ParseOptions(delimiter=layout.separator, ignore_empty_lines=False),
            arrow.csv.ConvertOptions(
                column_types={name: types[kind] for name, kind in wanted.items()},
                include_columns=list(wanted),
                null_values=[""] if "empty" in wanted.values() else [],
                decimal_point=layout.decimal_mark,
            ),
            # Its own pool reserves a gigabyte of address space.
            memory_pool=arrow.system_memory_pool(),
        )
    except arrow.ArrowException:
        return False
    if table.num_rows != n_lines:
        return False
    for index, kind in enumerate(kinds):
        if wanted.get(str(index), "empty") == "empty":
            values[index] = np.nan
            continue
        column = table.column(str(index))
        if column.null_count or column.num_chunks != 1:
            return False
        stored = column.chunk(0).buffers()[1]
        if kind == "number":
            values[index] = np.frombuffer(stored, np.float64, n_lines)
        else:
            values[index] = np.frombuffer(stored, np.int64, n_lines) / 1e6
    return True


@cache
def _arrow() -> Any:
    try:
        import pyarrow.csv
    except ImportError:  # It has no wheel for 32-bit machines.
        return None
    return pyarrow


_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?")
_BULK_BLOCKS = 8


class ParsedRows(NamedTuple):
    """The rows of one block."""

    values: Floats
    """(rows, columns). Times are seconds; text and missing values are NaN."""
    bare: int = 0
    """How many lines of bare separators were passed over."""
    cut_off: bool = False
    """Whether the file's last line was incomplete, and was left out."""


@dataclass(frozen=True)
class RowParser:
    """Reads the `strict` columns and refuses a bad cell there; elsewhere it becomes NaN."""

    file: TextFile
    layout: TextLayout
    strict: Collection[int]

    def scan(self) -> Iterator[tuple[TextBlock, ParsedRows]]:
        """Every block with its rows."""
        blocks = self.file.blocks()
        # The first comes alone, as it has the header.
        yield from ((block, self.parse(block)) for block in islice(blocks, 1))
        while group := list(islice(blocks, _BULK_BLOCKS if self._is_long else 1)):
            values, first = self._bulk(group), 0
            for block in group:
                rows = None if values is None else ParsedRows(values[first : first + block.n_lines])
                yield block, rows or self._irregular(block)
                first += block.n_lines

    def parse(self, block: TextBlock) -> ParsedRows:
        """The rows in a block, without titles, comments and blank lines."""
        values = self._bulk([block])
        return self._irregular(block) if values is None else ParsedRows(values)

    @property
    def _is_long(self) -> bool:
        return self.file.size >= LONG_FILE_BYTES

    def _bulk(self, blocks: Sequence[TextBlock]) -> Floats | None:
        if not self._is_long or blocks[0].first_line < self.layout.first_line:
            return None
        text, n_lines = "".join(one.text for one in blocks), sum(one.n_lines for one in blocks)
        return parse_bulk(text, n_lines, self.layout, self.strict)

    def _irregular(self, block: TextBlock) -> ParsedRows:
        skipped = max(0, self.layout.first_line - block.first_line)
        lines = block.lines[skipped:]
        with suppress(ValueError):
            return ParsedRows(self._regular(lines))
        return self._careful(lines, block.first_line + skipped, block.offset + block.size)

    def _regular(self, lines: list[str]) -> Floats:
        """NumPy's parser, many times faster. Raises ValueError at anything out of the ordinary."""
        layout = self.layout
        if layout.decimal_mark == ",":
            text = "\n".join(lines)
            if "." in text or layout.separator == ",":
                raise ValueError
            lines = text.replace(",", ".").split("\n")
        if cells.is_blank(next(filter(None, lines), "")):
            raise ValueError
        kinds = [column.kind for column in layout.columns]
        if kinds[0] != "number" and any(map(cells.is_comment, lines)):
            raise ValueError
        table = np.loadtxt(
            lines,
            dtype=[(f"c{i}", "f8" if kind == "number" else "U48") for i, kind in enumerate(kinds)],
            delimiter=None if layout.separator == " " else layout.separator,
            comments=None,
            quotechar='"',
            ndmin=1,
        )
        values = np.full((len(table), len(kinds)), np.nan)
        for index, kind in enumerate(kinds):
            column = table[f"c{index}"]
            if kind == "number":
                values[:, index] = column
            elif index in self.strict and (column != "").any():
                values[:, index] = self._texts(index, column)
        return values

    def _texts(self, index: int, column: NDArray[np.str_]) -> Floats:
        texts = [text.strip() for text in column.tolist()]
        if self.layout.columns[index].kind == "dated" and all(map(_ISO.fullmatch, texts)):
            return np.array(texts, "datetime64[us]").astype(np.int64) / 1e6
        known = {text: self._value(index, text) for text in set(texts)}
        values = [known[text] for text in texts]
        if None in values:
            raise ValueError
        return np.array(values, float)

    def _careful(self, lines: Sequence[str], first_line: int, end: int) -> ParsedRows:
        layout, width = self.layout, len(self.layout.columns)
        needed = max(i for i, column in enumerate(layout.columns) if column.kind == "number") + 1
        rows, bare, cut_off, last_line = [], 0, False, first_line + len(lines) - 1
        for number, line in enumerate(lines, first_line):
            if cells.is_blank(line) or cells.is_comment(line):
                bare += cells.is_blank(line) and bool(line.strip(" "))
                continue
            row = cells.split(line, layout.separator)
            if len(row) < needed and end >= self.file.size and number == last_line:
                cut_off = True
            elif len(row) < needed or any(row[width:]):
                raise InputError(
                    f"{self.file.path}, line {number}: {cells.quoted(line)} has {len(row)} cells, "
                    f"and the other rows have {width}. Correct or remove that line."
                )
            else:
                rows.append(self._row(number, (row + [""] * width)[:width]))
        return ParsedRows(np.array(rows, float).reshape(-1, width), bare, cut_off)

    def _row(self, number: int, row: Sequence[str]) -> list[float]:
        values = []
        for index, cell in enumerate(row):
            value = self._value(index, cell)
            if value is None and index in self.strict:
                column = self.layout.columns[index]
                raise InputError(
                    f"{self.file.path}, line {number}, column {column.name or index + 1}: "
                    f"{cells.quoted(cell)} is no value "
                    "like those around it. Correct it, or leave the cell empty."
                )
            values.append(np.nan if value is None else value)
        return values

    def _value(self, index: int, cell: str) -> float | None:
        kind = self.layout.columns[index].kind
        if kind == "text" or cells.is_missing(cell):
            return np.nan
        if kind == "clock":
            return clock_s(cell)
        if kind == "dated":
            moment = date_time(cell, self.layout.day_first)
            own = self.layout.utc_offset
            if moment and own is not None and (zone := utc_offset(cell)) is not None:
                return (moment - EPOCH - zone + own).total_seconds()
            return None if moment is None else (moment - EPOCH).total_seconds()
        return cells.number(cell, self.layout.decimal_mark)
