"""Text recordings: one pass checks every row and notes where it lies; samples stay in the file."""

import re
import threading
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import NamedTuple, Protocol

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.errors import InputError
from pec_edge.output.phrases import listed
from pec_edge.parallel.progress import track
from pec_edge.reading.description import PLAIN, FileDescription
from pec_edge.reading.findings import findings_of
from pec_edge.reading.signals.channel_names import names_other_signal
from pec_edge.reading.signals.contents import Contents, Signal
from pec_edge.reading.text import cells
from pec_edge.reading.text.arrivals import ArrivalClock
from pec_edge.reading.text.columns import ClassColumns, Roles, holds_events
from pec_edge.reading.text.decoding import BLOCK_BYTES, TextBlock, TextFile
from pec_edge.reading.text.layout import NoRecordingError, TextLayout, find_layout
from pec_edge.reading.text.rows import ParsedRows, RowParser
from pec_edge.reading.text.timing import Timekeeper, Timing, is_unix_time
from pec_edge.time.clocks import DAY_S, EPOCH

_KEPT_BLOCKS = 4
_lock = threading.Lock()


class BlockParser(Protocol):
    """Turns a file's lines into numbers."""

    @property
    def file(self) -> TextFile:
        """The file that it reads."""

    def parse(self, block: TextBlock) -> ParsedRows:
        """The rows in a block."""


@dataclass(frozen=True, eq=False)
class TextStore:
    """Parses the lines that a read touches, and keeps only the last few whole blocks."""

    parser: BlockParser
    columns: Sequence[int]
    """The column of each signal."""
    blocks: Sequence[tuple[int, int, int]]
    """Offset, size and first line of each block."""
    edges: Sequence[int]
    """Block i holds the rows `edges[i]` to `edges[i + 1]` − 1."""
    _recent: dict[int, Floats] = field(default_factory=dict)

    def read(self, signals: Sequence[int], first: int, stop: int) -> Floats:
        """See `Store.read`."""
        columns = [self.columns[signal] for signal in signals]
        values = np.empty((len(columns), stop - first))
        for index in range(bisect_right(self.edges, first) - 1, bisect_right(self.edges, stop - 1)):
            origin = self.edges[index]
            low, high = max(first, origin), min(stop, self.edges[index + 1])
            rows = self._rows(index, low - origin, high - origin)
            values[:, low - first : high - first] = rows[:, columns].T
        return values

    def _rows(self, index: int, first: int, stop: int) -> Floats:
        rows = self._recent.get(index)
        if rows is None:
            block = self.parser.file.block(*self.blocks[index])
            count = self.edges[index + 1] - self.edges[index]
            if block.n_lines == count:
                return self._parse(block.part(first, stop), stop - first)
            rows = self._parse(block, count)
            with _lock:
                self._recent[index] = rows
                if len(self._recent) > _KEPT_BLOCKS:
                    del self._recent[next(iter(self._recent))]
        return rows[first:stop]

    def _parse(self, block: TextBlock, count: int) -> Floats:
        rows = self.parser.parse(block).values
        if len(rows) != count:
            raise InputError(
                f"{self.parser.file.path} changed while it was read. "
                "Wait until it is written, and try again."
            )
        return rows


_HEAD_ROWS = 500
_ZONE_STEP_S = 900


class SampleTable(NamedTuple):
    """A text file whose layout is known, and its first rows."""

    file: TextFile
    layout: TextLayout
    head: Floats


class RowClock:
    """Tells the rate and the gaps from the `columns` that have the roles of `TIMING`."""

    def __init__(self, keeper: Timekeeper | ArrivalClock, columns: Mapping[str, int]) -> None:
        self._keeper, self._columns = keeper, columns
        self._split_stamps = None if "seconds" in columns else False
        self._interpolated = 0

    def add(self, values: Floats) -> None:
        """The next (rows, columns)."""
        own = {role: values[:, at] for role, at in self._columns.items()}
        nothing = np.broadcast_to(np.nan, len(values))
        stamps = own.get("time", nothing)
        if self._split_stamps is not False and isinstance(self._keeper, ArrivalClock):
            split_s = own["seconds"] + own.get("milliseconds", nothing) / 1000
            # Some headsets leave these two columns at zero, or fill them with something else.
            self._split_stamps = self._split_stamps or self._keeper.fits(split_s)
            stamps = split_s if self._split_stamps else stamps
        self._keeper.add(stamps, own.get("counter", nothing))
        if "interpolated" in own:
            self._interpolated += int(np.count_nonzero(own["interpolated"] > 0.5))

    def finish(self) -> Timing:
        """The result, once all rows are added."""
        timing = self._keeper.finish()
        made_up = f"its program interpolated {self._interpolated} lost samples, which are kept"
        return timing._replace(repairs=timing.repairs + (made_up,) * bool(self._interpolated))


def open_table(file: TextFile, skipped: Collection[int], stated: FileDescription) -> SampleTable:
    """Work out the layout. The `skipped` lines, above the rows, are passed over."""
    layout = find_layout(file, skipped, stated)
    if holds_events(layout) and not stated.columns:
        raise NoRecordingError(
            f"{file.path} is a table of events or features, not of samples. "
            "Give the recording, and its events with --events."
        )
    head = _head(RowParser(file, layout, ()))
    if len(head) < min(len(layout.columns) / 2, _HEAD_ROWS) and len(layout.columns) > 64:
        raise InputError(
            f"{file.path} has {len(head)} rows of {len(layout.columns)} columns. "
            "Save it with a column for each channel and a row for each sample."
        )
    return SampleTable(file, layout, head)


def read_rows(
    table: SampleTable, roles: Roles, clock: RowClock, description: FileDescription
) -> tuple[Contents, list[tuple[int, str, str]]]:
    """Check every row and note its place. Each of `TextBlock.remarks` comes with its row."""
    path, layout = table.file.path, table.layout
    said = {
        index: own.role if (own := roles.stated[index]) else "channel" for index in roles.channels
    }
    eeg = [
        index
        for index, one in roles.channels.items()
        if said[index] == "eeg" or (said[index] == "channel" and not names_other_signal(one.name))
    ]
    timed = [roles.timing[role] for role in ("time", "counter") if role in roles.timing]
    # Only in a table of no known kind must the columns speak for themselves.
    unknown = [
        index for index in said if said[index] == "channel" and description.layout in ("", PLAIN)
    ]
    classes = ClassColumns({index: layout.columns[index].name for index in unknown})
    parser = RowParser(table.file, layout, {*eeg, *timed})

    blocks: list[tuple[int, int, int]] = []
    edges, bare, cut_off = [0], 0, False
    notes = findings_of(path, "recording")
    remarks: list[tuple[int, str, str]] = []
    filled = np.zeros(len(layout.columns), bool)
    for block, rows in _tracked(parser):
        bare, cut_off = bare + rows.bare, rows.cut_off
        if block.n_lines > len(rows.values):
            others = (f"line {n}" for n, is_row in _lines(block, layout) if not is_row)
            notes.unused("lines that are no rows", others, more=bool(blocks))
        if block.remarks:
            numbers = [number for number, is_row in _lines(block, layout) if is_row]
            remarks += [
                (edges[-1] + bisect_left(numbers, n), kind, text) for n, kind, text in block.remarks
            ]
        if len(rows.values):
            blocks.append((block.offset, block.size, block.first_line))
            edges.append(edges[-1] + len(rows.values))
            if not filled.all():
                filled |= np.isfinite(rows.values).any(axis=0)
            clock.add(rows.values)
            classes.add(rows.values)
    if re.search(r'^"?(total|sum)\b.*\n+\Z', block.text, re.IGNORECASE | re.MULTILINE) and len(
        rows.values
    ):
        raise InputError(f"{path} ends in a row of totals. Remove that row.")
    timing = clock.finish()

    repairs = [*layout.repairs, *timing.repairs]
    if cut_off:
        repairs.append("its last line is cut off, and is left out")
    if bare and not timed:
        repairs.append(f"{bare} rows of empty cells are skipped. For a missing sample, write NaN")
    if no_eeg := classes.found():
        names = listed(roles.channels[index].name for index in no_eeg)
        repairs.append(f"a few whole numbers in long runs are taken for classes, not EEG: {names}")
    shown = [index for index in roles.channels if filled[index] or layout.columns[index].name]
    signals = (
        Signal(
            roles.channels[index].name,
            roles.channels[index].unit,
            timing.rate_hz,
            edges[-1],
            rails=(description.rails[0], description.rails[1]) if description.rails else None,
            fault=None if filled[index] else "it holds no numbers",
            auxiliary=index in no_eeg,
        ).as_stated(roles.stated[index])
        for index in shown
    )
    start = _start(parser, roles, timing.first_s)
    contents = Contents(
        name=path.name,
        signals=tuple(signals),
        store=TextStore(replace(parser, strict=eeg), shown, blocks, edges),
        path=path,
        start=start,
        segments=timing.segments,
        utc_offset=layout.utc_offset if start else None,
        repairs=tuple(repairs),
    )
    return contents, remarks


def _lines(block: TextBlock, layout: TextLayout) -> Iterator[tuple[int, bool]]:
    """The number of each line, and whether it is a row of samples."""
    for number, line in enumerate(block.lines, block.first_line):
        yield number, number >= layout.first_line and cells.is_filled(line)


def _head(parser: RowParser) -> Floats:
    parts = []
    for block in parser.file.blocks():
        parts.append(parser.parse(block).values)
        if sum(map(len, parts)) >= _HEAD_ROWS:
            break
    return np.vstack(parts)


def _tracked(parser: RowParser) -> Iterator[tuple[TextBlock, ParsedRows]]:
    blocks, total = parser.scan(), parser.file.size // BLOCK_BYTES + 1
    yield from track(blocks, f"Reading {parser.file.path.name}", total) if total > 100 else blocks


def _start(parser: RowParser, roles: Roles, first_s: float | None) -> datetime | None:
    """The first row's date and time. A Unix time is UTC, unless a column shows the local clock."""
    if (time := roles.timing.get("time")) is None or first_s is None:
        return None
    columns = parser.layout.columns
    if roles.local_clock is not None and columns[time].kind == "number":
        local_s = _head(replace(parser, strict={roles.local_clock}))[0, roles.local_clock]
        if np.isfinite(local_s) and columns[roles.local_clock].kind == "dated":
            return EPOCH + timedelta(seconds=local_s)
        if np.isfinite(local_s) and is_unix_time(first_s):
            zone_s = (local_s - first_s + DAY_S / 2) % DAY_S - DAY_S / 2
            first_s += round(zone_s / _ZONE_STEP_S) * _ZONE_STEP_S
    dated = columns[time].kind == "dated" or is_unix_time(first_s)
    return EPOCH + timedelta(seconds=first_s) if dated else None
