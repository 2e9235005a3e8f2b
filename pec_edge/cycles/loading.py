"""From a table of `features`, `log` or `spikes --rates` to a marker series."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pec_edge.arrays import Floats
from pec_edge.datasets.dataset import without_repeats
from pec_edge.datasets.stored_runs import sidecar_of, split_table
from pec_edge.datasets.stored_table import table_chunks
from pec_edge.errors import InputError, warn
from pec_edge.events import Event
from pec_edge.features.sidecar import Sidecar, is_marked
from pec_edge.models.labels import Target, awaiting_review
from pec_edge.output.atomic import PathLike
from pec_edge.output.phrases import listed
from pec_edge.phases.series import DAY_S, MARKERS, MarkerColumn, MarkerSeries, on_grid
from pec_edge.reading import Reading
from pec_edge.time.runs import Part, by_the_wall, cut_parts
from pec_edge.time.timeline import Placement, place, place_events, since_first_s

_MOST_BYTES_IN_MEMORY = 2**22
_LAYOUT = ("recording", "start_s", "end_s", "time")


class _SpooledMarkers:
    """A table's marker columns. Years of them are too large to hold twice, so they wait in a file.

    Attributes:
        rows: The columns that place and qualify each row, numbered from 0.
    """

    def __init__(self, file: IO[bytes], names: list[str], chunks: Iterable[pd.DataFrame]) -> None:
        self._file, self._names, self._edges = file, names, [0]
        self.rows = pd.concat(map(self._take, chunks), ignore_index=True)

    def column(self, name: str) -> Floats:
        at = self._names.index(name)
        return np.concatenate([self._read(n, at, 1)[0] for n in range(len(self._edges) - 1)])

    def cells(self, some: pd.DataFrame) -> Floats:
        """All markers in some of `rows`."""
        rows, found = some.index.to_numpy(), np.empty((len(some), len(self._names)))
        blocks = np.searchsorted(self._edges, rows, "right") - 1
        for n in np.unique(blocks).tolist():
            block = self._read(n, 0, len(self._names))
            found[blocks == n] = block[:, rows[blocks == n] - self._edges[n]].T
        return found

    def _take(self, chunk: pd.DataFrame) -> pd.DataFrame:
        self._file.write(chunk[self._names].to_numpy(float).T.tobytes())
        self._edges.append(self._edges[-1] + len(chunk))
        bad = chunk["quality"] != "ok" if "quality" in chunk else False
        # A copy, as a view would keep all of the chunk alive.
        return chunk.filter(_LAYOUT).assign(bad=bad).astype({"start_s": float}).copy()

    def _read(self, block: int, first: int, count: int) -> Floats:
        rows = self._edges[block + 1] - self._edges[block]
        self._file.seek(8 * (self._edges[block] * len(self._names) + first * rows))
        return np.frombuffer(self._file.read(8 * count * rows)).reshape(count, rows)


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
    if isinstance(table, pd.DataFrame):
        path, sidecar = Path("The table"), Sidecar(simulated=is_marked(table))
        first, rest = table, iter(list[pd.DataFrame]())
    else:
        path, first = Path(table), next(rest := table_chunks(table))
        sidecar = sidecar_of(path, first)
    columns = _marker_columns(path, first, channels or reading.channels)
    if isinstance(seizures, str | os.PathLike):
        reading, seizures = replace(reading, events=seizures), None
    with SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY) as file:
        markers = _SpooledMarkers(file, [*columns], chain([first], rest))
        rows, onsets_s, origin = _axis(path, markers, seizures, reading, sidecar)
        del markers.rows  # Their times, as text, take as much memory as ten markers.
        order, known_s, bad = rows.index, rows["known_s"].to_numpy(), rows["bad"].to_numpy()
        values = (np.where(bad, np.nan, markers.column(name)[order]) for name in columns)
        series = on_grid(known_s, [*columns.values()], values, onsets_s, origin.start)
    outside = (onsets_s <= series.first_s) | (onsets_s > series.time_s[-1] + series.step_s)
    if outside.any() and not reading.cut.is_of_patient:
        warn(
            f"Seizures outside the table's {np.ptp(known_s) / DAY_S:.1f} days are left out: "
            f"{outside.sum()} of {len(onsets_s)}."
        )
    return replace(series, utc_offset=origin.utc_offset, simulated=sidecar.simulated)


def _axis(
    path: Path,
    markers: _SpooledMarkers,
    seizures_s: ArrayLike | None,
    reading: Reading,
    sidecar: Sidecar,
) -> tuple[pd.DataFrame, Floats, Placement]:
    """The rows that are used, with when each is known; the onsets; and whence both count."""
    every = without_repeats(split_table(path, _with_clocks(markers.rows), reading), markers.cells)
    # A device's own seconds drift against the day, by up to 50 minutes in a week.
    parts = _longest_stretch([*map(by_the_wall, cut_parts(every, reading.cut))])
    placements = [part.placement for part in parts]
    if len(patients := {sidecar.patients.get(one.name) for one in placements} - {None}) > 1:
        warn(
            f"The recordings in {path} state {len(patients)} different patients, but are taken for "
            "one. If they differ, make a table for each."
        )
    origin = min(placements, key=lambda placement: placement.offset_s)
    ends = "end_s" if "end_s" in markers.rows else "start_s"
    rows = pd.concat(
        rows[["bad"]].assign(known_s=rows[ends] + (placement.offset_s - origin.offset_s))
        for placement, rows, _ in parts
    )
    if seizures_s is None:
        events = place_events(placements, [part.events for part in parts])
        return rows, _onsets_s(events) - origin.offset_s, origin
    # They count from the first recording, even if that is cut off.
    whole = [part.placement for part in every]
    at = [one.name for one in whole].index(origin.name)
    cut_off_s = since_first_s(whole)[at] if reading.since else 0
    return rows, np.asarray(seizures_s, float).ravel() - cut_off_s, origin


def _marker_columns(
    path: Path, table: pd.DataFrame, channels: Sequence[str] | None
) -> dict[str, MarkerColumn]:
    split = {name: str(name).partition(":") for name in table}
    columns = {
        name: MarkerColumn(marker, channel)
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


def _longest_stretch(parts: list[Part]) -> list[Part]:
    """Phase means nothing across a break of unknown length, so only one stretch can be used."""
    placements = place([part.placement for part in parts])
    parts = [part._replace(placement=one) for part, one in zip(parts, placements, strict=True)]
    best = np.bincount([one.stretch for one in placements], [len(p.rows) for p in parts]).argmax()
    if others := [part.rows for part in parts if part.placement.stretch != best]:
        _warn_left_out(pd.concat(others))
    return [part for part in parts if part.placement.stretch == best]


def _warn_left_out(rows: pd.DataFrame) -> None:
    names = listed(map(str, rows["recording"].unique()), 3)
    warn(
        f"Cycles need one time axis, so {len(rows)} rows of {names} are left out. "
        "To use them, give the first row of each its true `time`."
    )


def _onsets_s(events: Sequence[Event]) -> Floats:
    onsets_s = [event.onset_s for event in events if event.is_seizure]
    if waiting := awaiting_review(events, Target()):
        warn(waiting)
    elif events and not onsets_s:
        labels = listed(sorted({repr(event.label) for event in events}))
        warn(f"No event is labelled seizure, sz or ictal. The labels are {labels}.")
    return np.array(onsets_s, float)
