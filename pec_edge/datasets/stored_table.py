"""Reads the tables that `features` and `log` write, also after a spreadsheet has saved them."""

import csv
import math
import re
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pec_edge.arrays import Floats
from pec_edge.datasets.table_or_recording import TableLayout, table_layout
from pec_edge.errors import InputError, warn
from pec_edge.features.windows import QUALITIES
from pec_edge.output.atomic import PathLike
from pec_edge.output.csv_text import unguard
from pec_edge.reading.clock import date_time, day_comes_first, is_dated
from pec_edge.reading.description import ReadAs, described
from pec_edge.reading.text.cells import is_missing
from pec_edge.reading.text.decoding import NOT_UTF8, TextFile
from pec_edge.time.clocks import DAY_S

_BATCH_CHARACTERS = 2**21

Row = tuple[int, list[str]]
"""The line on which a row ends, and its cells."""


class StoredRows:
    """The header and then each row, all of one length. `count` says how many have been given."""

    def __init__(self, path: Path, layout: TableLayout) -> None:
        self.count = 0
        self._path, self._batches = path, _batches(path)
        self._line, self._width = 0, 0
        self._offered, self._pending = "", deque[str]()
        lines = self._lines()
        for _ in range(layout.title_lines):
            next(lines)
        reader = csv.reader(lines, delimiter=layout.separator, skipinitialspace=True)
        self._filled = (row for row in reader if any(cell.strip() for cell in row))

    def peek(self) -> str:
        """The next batch of whole lines; empty at the end, or while `take` is within a batch."""
        if not self._pending and not self._offered:
            self._offered = next(self._batches, "")
        return self._offered

    def skip(self, rows: int) -> None:
        """Pass over what `peek` gave, which held this many rows."""
        self.count += rows
        self._line += self._offered.count("\n")
        self._offered = ""

    def take(self, most: int) -> list[Row]:
        """The next rows, up to the end of their batch. There are none only at the end."""
        rows = []
        try:
            for row in self._filled:
                line, self._width = self._line, self._width or len(row)
                if len(row) != self._width:
                    self._leave_out(line, len(row))
                    break
                rows.append((line, row))
                self.count += 1
                if len(rows) == most or not self._pending:
                    break
        except csv.Error as error:
            raise InputError(f"{self._path} is damaged ({error}). Save it again as CSV.") from None
        return rows

    def _leave_out(self, line: int, cells: int) -> None:
        if cells > self._width or self.count < 2 or next(self._filled, None) is not None:
            raise InputError(
                f"{self._path}, line {line}: {cells} cells under {self._width} column names. "
                "Mend or remove that line."
            )
        warn(f"{self._path}: the last line is cut off, and is left out.")

    def _lines(self) -> Iterator[str]:
        while self._pending or self.peek():
            if not self._pending:
                self._pending.extend(self._offered.split("\n")[:-1])
                self._offered = ""
            self._line += 1
            yield f"{self._pending.popleft()}\n"


def _batches(path: Path) -> Iterator[str]:
    """The first is one block, since the header shares it and is read cell by cell."""
    texts: list[str] = []
    guessed, wanted = False, 1
    for block in TextFile(path).blocks():
        guessed |= block.guessed
        texts.append(block.text)
        if (wanted := wanted - len(block.text)) <= 0:
            yield "".join(texts)
            texts, wanted = [], _BATCH_CHARACTERS
    if texts:
        yield "".join(texts)
    if guessed:
        warn(f"{path}: {NOT_UTF8}.")


class Cells(NamedTuple):
    """Some rows, by column and in the order asked for. `numbers` is shaped (columns, rows)."""

    numbers: Floats
    texts: list[list[str]]


def clean_cells(
    text: str, separator: str, width: int, numbers: Collection[int], texts: Collection[int]
) -> Cells | None:
    """The cells at these places in whole lines. Each float is the one that `float` would give.

    None if any line is unusual, or pyarrow is not there, as on a 32-bit system.
    """
    try:
        import pyarrow
        from pyarrow import csv
    except ImportError:
        return None
    if '"' in text and not _plainly_quoted(text, separator):
        return None
    if "(" in text and "nan(" in text.lower():  # Arrow alone reads nan(1).
        return None
    types = {str(at): pyarrow.float64() for at in numbers}
    types |= {str(at): pyarrow.string() for at in texts}
    try:
        table = csv.read_csv(
            pyarrow.py_buffer(text.encode()),
            csv.ReadOptions(
                use_threads=False, block_size=4 * len(text), column_names=[*map(str, range(width))]
            ),
            csv.ParseOptions(delimiter=separator),
            csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=[""],
                decimal_point="," if separator != "," and "," in text else ".",
            ),
            # The default pool reserves a gigabyte of address space.
            memory_pool=pyarrow.system_memory_pool(),
        )
    except pyarrow.ArrowInvalid:
        return None
    pool, count = pyarrow.system_memory_pool(), len(numbers)
    batches = table.select(range(count)).to_batches()
    if not batches:
        return None
    values = [
        np.asarray(each.to_tensor(null_to_nan=True, row_major=False, memory_pool=pool)).T
        for each in batches
    ]
    return Cells(np.hstack(values), [column.to_pylist() for column in table.columns[count:]])


def _plainly_quoted(text: str, separator: str) -> bool:
    """Whether quotes only ever enclose a whole cell on one line, as R and spreadsheets write."""
    edge = re.escape(separator) + "\n"
    return 2 * len(re.findall(f'"(?<![^{edge}]")[^"\n]*"(?=[{edge}])', text)) == text.count('"')


_CHUNK_CELLS = 2**15
_TIMES = ("start_s", "end_s")
_NUMBER_COLUMNS = (*_TIMES, "margin", "vote", "risk", "warning", "probability", "input_rate_hz")


def read_table(path: PathLike, read_as: ReadAs = None) -> pd.DataFrame:
    """A table with a row for each window, exactly as it was written.

    Features (the columns with a colon), times in seconds and predictions are floats, with NaN for
    an empty cell. Every other column is text. Dates that a spreadsheet has saved in its country's
    form are turned into ISO 8601 again; `read_as` may state whether the day comes first in them.
    """
    return pd.concat(table_chunks(path, read_as), ignore_index=True)


def table_chunks(path: PathLike, read_as: ReadAs = None) -> Iterator[pd.DataFrame]:
    """`read_table` in pieces of a few megabytes. There is at least one."""
    day_first = None
    for chunk in _chunks(Path(path)):
        first = next(filter(None, chunk["time"]), "") if "time" in chunk else ""
        if is_dated(first) and not re.match(r"\d{4}-", first):
            day_first = _day_comes_first(Path(path), read_as) if day_first is None else day_first
            moments = {text: date_time(text, day_first) for text in set(chunk["time"])}
            chunk["time"] = chunk["time"].map(
                {text: at.isoformat() if at else text for text, at in moments.items()}
            )
        yield chunk


def _day_comes_first(path: Path, read_as: ReadAs) -> bool:
    """As stated; else by a day over 12; else by the order in which a run's days follow."""
    days: dict[tuple[str, str], tuple[str, float]] = {}
    seconds = False
    for chunk in _chunks(path):
        runs = chunk["recording"] if "recording" in chunk else [""] * len(chunk)
        for run, text, start_s in zip(runs, chunk["time"], chunk["start_s"], strict=True):
            days.setdefault((run, text.partition(" ")[0]), (text, start_s))
            seconds = seconds or text.count(":") > 1
    if not seconds:
        warn(f"{path}: its times have lost their seconds, so events may be placed a minute off.")
    if (stated := described("recording", read_as).day_first) is not None:
        return stated
    fitting = {True, False}
    for ((run, _), (one, one_s)), ((other_run, _), (other, other_s)) in pairwise(days.items()):
        for order in [*fitting] if run == other_run else ():
            before, after = date_time(one, order), date_time(other, order)
            if before and after and abs((after - before).total_seconds() - other_s + one_s) > DAY_S:
                fitting.remove(order)
    try:
        return day_comes_first((text for text, _ in days.values()), f"{path}, column 'time'")
    except InputError:
        if len(fitting) != 1:
            raise
    return fitting.pop()


def _chunks(path: Path) -> Iterator[pd.DataFrame]:
    if not path.is_file():
        raise InputError(f"{path} does not exist. Check the path.")
    layout = table_layout(path)
    if layout is None:
        raise InputError(f"{path} has no start_s column. Give a table from `features` or `log`.")
    rows = StoredRows(path, layout)
    [(_, header)] = rows.take(1)
    named = {i: _column_name(cell) for i, cell in enumerate(header) if cell.strip()}
    if len(set(named.values())) < len(named):
        raise InputError(f"{path} has two columns of one name. Remove one.")
    numbers = {i: name for i, name in named.items() if ":" in name or name in _NUMBER_COLUMNS}
    texts = {i: name for i, name in named.items() if i not in numbers}

    def chunk(cells: Cells) -> pd.DataFrame:
        frame = pd.DataFrame(cells.numbers.T, columns=[*numbers.values()], copy=False)
        for (at, name), column in zip(texts.items(), cells.texts, strict=True):
            frame.insert([*named].index(at), name, np.array(column, object))
        return frame

    while True:
        if text := rows.peek():
            cells = clean_cells(text, layout.separator, len(header), numbers, texts)
            if cells and (cells := _accepted(cells, numbers, texts)):
                rows.skip(cells.numbers.shape[1])
                yield chunk(cells)
                continue
        # A cell takes ten times the memory as text that it takes as a number.
        if not (some := rows.take(_CHUNK_CELLS // len(header) + 1)):
            break
        values = _numbers(path, some, numbers, layout).T
        yield chunk(Cells(values, [_texts(path, some, i, name) for i, name in texts.items()]))
    if rows.count < 2:
        raise InputError(f"{path} has no rows. Give a table with at least one window.")


def _accepted(cells: Cells, numbers: dict[int, str], texts: dict[int, str]) -> Cells | None:
    """The cells with their text tidied; None if one needs a message, which names its line."""
    times = cells.numbers[[name in _TIMES for name in numbers.values()]]
    columns = {
        name: _tidied(name, own) for name, own in zip(texts.values(), cells.texts, strict=True)
    }
    if not np.isfinite(times).all() or not set(columns.get("quality", ())) <= set(QUALITIES):
        return None
    return Cells(cells.numbers, [*columns.values()])


def _tidied(name: str, cells: Sequence[str]) -> list[str]:
    whole = "".join(cells)
    if whole.split() == [whole] and "'" not in whole and (name != "quality" or whole.islower()):
        return list(cells)
    if name == "quality":
        return [cell.strip().lower() for cell in cells]
    return [unguard(cell.strip()) for cell in cells]


def _column_name(cell: str) -> str:
    kind, colon, channels = unguard(cell.strip()).partition(":")
    return kind.lower() + colon + channels


def _texts(path: Path, rows: Sequence[Row], at: int, name: str) -> list[str]:
    texts = _tidied(name, [cells[at] for _, cells in rows])
    for (line, _), text in zip(rows, texts, strict=True):
        if name == "quality" and text not in QUALITIES:
            raise InputError(
                f"{path}, line {line}: {name} is not one of {', '.join(QUALITIES)}. Mend that line."
            )
    return texts


def _numbers(path: Path, rows: Sequence[Row], names: dict[int, str], layout: TableLayout) -> Floats:
    """Shape (rows, names). Row by row, the cells are still in the cache."""
    values = np.empty((len(rows), len(names)))
    for out, (line, cells) in zip(values, rows, strict=True):
        if layout.separator != ",":
            cells = [cell.replace(",", ".") for cell in cells]
        try:
            out[:] = [float(cells[at] or "nan") for at in names]
        except ValueError:
            out[:] = [_number(cells[at], f"{path}, line {line}: {names[at]}") for at in names]
    for name, column in zip(names.values(), values.T, strict=True):
        if name in _TIMES and not (known := np.isfinite(column)).all():
            line, _ = rows[int(known.argmin())]
            raise InputError(f"{path}, line {line}: {name} has no number. Give one.")
    return values


def _number(cell: str, place: str) -> float:
    if is_missing(cell.strip()):
        return math.nan
    try:
        return float(cell)
    except ValueError:
        raise InputError(f"{place} is {cell[:40]!r}. Give a plain number.") from None
