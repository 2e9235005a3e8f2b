"""From a table of `features`, `log` or `spikes --rates` to a marker series."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pec_edge.arrays import Bools, Floats, Ints
from pec_edge.cycles.series import DAY_S, MARKERS, Column, MarkerSeries, on_grid
from pec_edge.datasets.dataset import without_repeats
from pec_edge.datasets.stored_runs import split_table
from pec_edge.datasets.stored_sampling import sidecar_of
from pec_edge.datasets.stored_table import table_chunks
from pec_edge.errors import InputError, warn
from pec_edge.features.sidecar import Sidecar, is_marked
from pec_edge.models.labels import Target, awaiting_review
from pec_edge.output.atomic import PathLike
from pec_edge.output.phrases import listed
from pec_edge.reading import Reading
from pec_edge.time.runs import Part, by_the_wall, cut_parts
from pec_edge.time.timeline import Placement, place, since_first_s

_MOST_BYTES_IN_MEMORY = 2**22
_PREFIXES = tuple(f"{marker}:" for marker in MARKERS)
_LAYOUT = ("recording", "start_s", "end_s", "quality", "time")


class MarkerTable(NamedTuple):
    """A table whose rows are numbered from 0.

    Attributes:
        opening: Its first rows, with all columns.
        read: The columns that place and qualify each row. Call it once, before the next two.
        column: A marker's values.
        cells: The values of some markers in some rows, (rows, markers).
        sidecar: What is known of its source.
    """

    opening: pd.DataFrame
    read: Callable[[], pd.DataFrame]
    column: Callable[[str], Floats]
    cells: Callable[[Ints, list[str]], Floats]
    sidecar: Sidecar


class _Spool:
    """Blocks of rows in a file, each marker after marker."""

    def __init__(self, file: IO[bytes], markers: list[str]) -> None:
        self._file, self._markers, self._edges = file, markers, [0]

    def take_markers(self, chunk: pd.DataFrame) -> pd.DataFrame:
        self._file.write(chunk[self._markers].to_numpy(float).T.tobytes())
        self._edges.append(self._edges[-1] + len(chunk))
        return chunk.filter(_LAYOUT).copy()

    def column(self, name: str) -> Floats:
        at = self._markers.index(name)
        return np.concatenate([self._read(n, at, 1)[0] for n in range(len(self._edges) - 1)])

    def cells(self, rows: Ints, names: list[str]) -> Floats:
        found = np.empty((len(rows), len(self._markers)))
        blocks = np.searchsorted(self._edges, rows, "right") - 1
        for n in np.unique(blocks).tolist():
            block = self._read(n, 0, len(self._markers))
            found[blocks == n] = block[:, rows[blocks == n] - self._edges[n]].T
        return found[:, [*map(self._markers.index, names)]]

    def _read(self, block: int, first: int, count: int) -> Floats:
        rows = self._edges[block + 1] - self._edges[block]
        self._file.seek(8 * (self._edges[block] * len(self._markers) + first * rows))
        return np.frombuffer(self._file.read(8 * count * rows)).reshape(count, rows)


@contextmanager
def marker_table(table: PathLike | pd.DataFrame) -> Iterator[MarkerTable]:
    """Read a file once. The markers of a long one wait in a temporary file until the block ends."""
    if isinstance(table, pd.DataFrame):
        rows = table.reset_index(drop=True)
        yield MarkerTable(
            rows,
            lambda: rows.filter(_LAYOUT),
            lambda name: rows[name].to_numpy(float),
            lambda at, names: rows.loc[at, names].to_numpy(float),
            Sidecar(simulated=is_marked(table)),
        )
        return
    chunks = table_chunks(table)
    first = next(chunks)
    with SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY) as file:
        spool = _Spool(file, [name for name in first if name.startswith(_PREFIXES)])
        yield MarkerTable(
            first,
            lambda: pd.concat(map(spool.take_markers, chain([first], chunks)), ignore_index=True),
            spool.column,
            spool.cells,
            sidecar_of(Path(table), first),
        )


_NAMES_SHOWN = 3


def load_markers(
    table: PathLike | pd.DataFrame,
    seizures: PathLike | ArrayLike | None = None,
    channels: Sequence[str] | None = None,
    *,
    reading: Reading = Reading(),
) -> MarkerSeries:
    """Lay a table's markers and the seizures on one time axis.

    Args:
        table: A CSV file or a table with `start_s` and any columns `acf_width:*`, `variance:*` or
            `spike_rate:*`. Rows whose `quality` is not `ok` are gaps. Several recordings are
            placed by their `time`; one that cannot be placed is left out, with a warning.
        seizures: A file of events, or onsets in seconds from the start of the first recording.
            By default NAME_events.tsv beside NAME.csv.
        channels: The channels to use; by default all.
        reading: The span and the time zone; also the events and channels, if those are not given.
    """
    path = Path("The table" if isinstance(table, pd.DataFrame) else table)
    with marker_table(table) as opened:
        columns = _marker_columns(path, opened.opening, channels or reading.channels)
        order, known_s, bad, onsets_s, origin = _axis(
            path, opened, seizures, list(columns), reading
        )
        values = (np.where(bad, np.nan, opened.column(name)[order]) for name in columns)
        series = on_grid(known_s, [*columns.values()], values, onsets_s, origin.start)
    outside = (onsets_s <= series.first_s) | (onsets_s > series.time_s[-1] + series.step_s)
    if outside.any() and not reading.cut.is_of_patient:
        warn(
            f"Seizures outside the table's {np.ptp(known_s) / DAY_S:.1f} days are left out: "
            f"{outside.sum()} of {len(onsets_s)}."
        )
    return replace(series, utc_offset=origin.utc_offset, simulated=opened.sidecar.simulated)


class _Axis(NamedTuple):
    """The rows that are used, when each ends and whether it is a gap; all from `origin`'s start."""

    order: Ints
    known_s: Floats
    bad: Bools
    onsets_s: Floats
    origin: Placement


def _axis(
    path: Path,
    table: MarkerTable,
    seizures: PathLike | ArrayLike | None,
    markers: list[str],
    reading: Reading,
) -> _Axis:
    rows = table.read()
    events = Path(seizures) if isinstance(seizures, str | os.PathLike) else None
    timed = _with_clocks(rows.drop(columns="quality", errors="ignore").astype({"start_s": float}))
    parts = without_repeats(
        split_table(path, timed, replace(reading, events=events or reading.events)),
        lambda some: table.cells(some.index.to_numpy(), markers),
    )
    every = [part.placement for part in parts]
    # A device's own seconds drift against the day, by up to 50 minutes in a week.
    parts, placements = _longest_stretch([*map(by_the_wall, cut_parts(parts, reading.cut))])
    if len(patients := {table.sidecar.patients.get(one.name) for one in placements} - {None}) > 1:
        warn(
            f"The recordings in {path} state {len(patients)} different patients, but are taken for "
            "one. If they differ, make a table for each."
        )

    origin = min(placements, key=lambda placement: placement.offset_s)
    shifts_s = [placement.offset_s - origin.offset_s for placement in placements]
    order = np.concatenate([part.rows.index for part in parts])
    ends = "end_s" if "end_s" in rows else "start_s"
    known_s = np.concatenate([part.rows[ends].to_numpy(float) for part in parts])
    known_s += np.repeat(shifts_s, [len(part.rows) for part in parts])
    bad = np.asarray(rows["quality"] != "ok") if "quality" in rows else np.zeros(len(rows), bool)
    if seizures is None or events:
        onsets_s = _onsets(parts, shifts_s)
    else:
        # They count from the first recording, even if that is cut off.
        cut_off_s = since_first_s(every)[[one.name for one in every].index(origin.name)]
        onsets_s = np.asarray(seizures, float).ravel() - (cut_off_s if reading.since else 0)
    return _Axis(order, known_s, bad[order], onsets_s, origin)


def _marker_columns(
    path: Path, table: pd.DataFrame, channels: Sequence[str] | None
) -> dict[str, Column]:
    split = {name: str(name).partition(":") for name in table}
    columns = {
        name: Column(marker, channel)
        for name, (marker, colon, channel) in split.items()
        if colon and marker in MARKERS
    }
    if not columns or "start_s" not in table or table.empty:
        raise InputError(
            f"{path} needs rows with start_s and a column acf_width:*, variance:* or spike_rate:*. "
            "Make it with `features`, or log with a model that uses markers."
        )
    if channels is None:
        return columns
    present = {column.channel.casefold(): column.channel for column in columns.values()}
    if unknown := [name for name in channels if name.casefold() not in present]:
        raise InputError(
            f"{path} has no markers of {', '.join(unknown)}. "
            f"Choose among {', '.join(present.values())}."
        )
    wanted = {name.casefold() for name in channels}
    return {name: each for name, each in columns.items() if each.channel.casefold() in wanted}


def _with_clocks(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows less those of recordings without a clock, if any other has one."""
    if "time" not in rows:
        return rows
    rows = rows.assign(time=rows["time"].astype(str).where(rows["time"].notna(), ""))
    if "recording" not in rows:
        return rows
    clocked = rows["recording"].isin(rows.loc[rows["time"] != "", "recording"].unique())
    if clocked.all() or not clocked.any():
        return rows
    _warn_left_out(rows[~clocked])
    return rows[clocked]


def _longest_stretch(parts: list[Part]) -> tuple[list[Part], list[Placement]]:
    """Phase means nothing across a break of unknown length, so only one stretch can be used."""
    placements = place([part.placement for part in parts])
    stretches = np.array([placement.stretch for placement in placements])
    kept = stretches == np.bincount(stretches, [len(part.rows) for part in parts]).argmax()
    if not kept.all():
        _warn_left_out(pd.concat(parts[i].rows for i in np.flatnonzero(~kept)))
    return [parts[i] for i in np.flatnonzero(kept)], [placements[i] for i in np.flatnonzero(kept)]


def _warn_left_out(rows: pd.DataFrame) -> None:
    names = listed(map(str, rows["recording"].unique()), _NAMES_SHOWN)
    warn(
        f"Cycles need one time axis, so {len(rows)} rows of {names} are left out. "
        "To use them, give the first row of each its true `time`."
    )


def _onsets(parts: Sequence[Part], shifts_s: Sequence[float]) -> Floats:
    onsets_s = [
        event.onset_s + shift_s
        for part, shift_s in zip(parts, shifts_s, strict=True)
        for event in part.events
        if event.is_seizure
    ]
    labels = sorted({repr(event.label) for part in parts for event in part.events})
    if waiting := awaiting_review((event for part in parts for event in part.events), Target()):
        warn(waiting)
    elif labels and not onsets_s:
        warn(f"No event is labelled seizure, sz or ictal. The labels are {listed(labels)}.")
    return np.array(onsets_s, float)
