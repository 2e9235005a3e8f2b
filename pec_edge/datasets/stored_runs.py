"""Splits a stored table into the recordings or runs behind it, each with its clock and events."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from pec_edge.datasets.mark_table import holds_marks, mark_paths, read_marks
from pec_edge.errors import InputError, warn
from pec_edge.events import Event
from pec_edge.output.phrases import counted, listed
from pec_edge.reading import Reading, events_beside
from pec_edge.reading.events.files import load_event_file
from pec_edge.reading.events.marks import join_marks
from pec_edge.reading.patients.gathering import misfits
from pec_edge.time.placing import Destination, EventFile, by_date, place_events
from pec_edge.time.timeline import Part, Placement, wall_clock, with_lag

# A button is pressed, and a diary is written, some minutes before or after the onset.
_SAME_SEIZURE_S = 600.0
_SAME_START_S = 2.0
_DEVICE_RUN = re.compile(r"[0-9a-f]{8}-\d+")


def with_events_beside(parts: list[Part], table: Path, renamed: Mapping[str, str]) -> list[Part]:
    """The parts with the events of the diary and the marks that lie beside their table."""
    diary = events_beside(table)
    if diary is not None and not holds_marks(diary):
        parts = with_events(parts, diary)
    for path in filter(holds_marks, mark_paths(table)):
        parts = _with_marks(parts, path, renamed)
    return parts


def with_events(parts: Sequence[Part], path: Path) -> list[Part]:
    """Give each event of a file to the part that it names, or in whose time it falls."""
    if holds_marks(path):
        return _with_marks([part._replace(events=()) for part in parts], path, {})
    targets = list(map(_target, parts))
    file = _dated_for_a_log(load_event_file(path, targets), targets)
    for repair in file.repairs:
        warn(f"{path}: {repair}.")
    clocked = [part for part in parts if part.placement.start is not None]
    if 0 < len(clocked) < len(parts) and any(isinstance(e.onset, datetime) for e in file.events):
        names = listed((part.placement.name for part in parts if not part.placement.start), 3)
        warn(f"{path} gives dates, so the rows of {names}, which have no time, are left out.")
        parts, targets = clocked, [target for target in targets if target.start]
    joined = join_marks(place_events(file, targets), targets)
    for (placement, *_), (events, doubts) in zip(parts, joined, strict=True):
        for doubt in (*misfits(events, placement.duration_s, path.name), *doubts):
            warn(f"{placement.name}: {doubt}.")
    return [part._replace(events=own) for part, (own, _) in zip(parts, joined, strict=True)]


def _dated_for_a_log(file: EventFile, runs: Sequence[Destination]) -> EventFile:
    """Seconds that count from the stated start of another recording say nothing about a run's."""
    origin = file.origin
    if origin is None or not all(_DEVICE_RUN.fullmatch(run.name) for run in runs):
        return file
    spans_s = [((run.start - origin).total_seconds(), run.duration_s) for run in runs if run.start]
    onsets_s = [e.onset for e in file.events if isinstance(e.onset, float) and not e.recording]
    if (
        len(onsets_s) < len(file.events)
        or any(abs(first_s) <= _SAME_START_S for first_s, _ in spans_s)
        or not any(0 <= at - first_s < long_s for at in onsets_s for first_s, long_s in spans_s)
    ):
        return file
    events = (
        event._replace(onset=origin + timedelta(seconds=onset_s))
        for event, onset_s in zip(file.events, onsets_s, strict=True)
    )
    repair = f"its onsets count from {origin}, when no run began, so they are placed by the clock"
    return replace(file, events=tuple(events), repairs=(*file.repairs, repair))


def _target(part: Part) -> Destination:
    placement = part.placement
    clock = wall_clock(part.rows, placement.start)
    duration_s = placement.duration_s + placement.lag_s
    return Destination(
        placement.name, placement.start, duration_s, own_s=clock.to_own if clock else None
    )


def _with_marks(parts: list[Part], path: Path, renamed: Mapping[str, str]) -> list[Part]:
    targets = list(map(_target, parts))
    homes = {target.name: at for at, target in enumerate(targets)}
    clocked = [at for at, target in enumerate(targets) if target.start]
    added: list[list[Event]] = [[] for _ in parts]
    unplaced = 0
    for mark in read_marks(path):
        at = homes.get(renamed.get(mark.recording, mark.recording))
        if at is not None and mark.onset_s is not None:
            onset_s = mark.onset_s
        elif mark.time is not None and clocked:
            at, wall_s = by_date(None, mark.time, targets, clocked)
            onset_s = (targets[at].own_s or float)(wall_s)
        else:
            unplaced += 1
            continue
        event = Event(onset_s, mark.duration_s, mark.label)
        if not any(_same_seizure(event, known) for known in parts[at].events):
            added[at].append(event)
    if unplaced:
        warn(f"{path}: {counted(unplaced, 'mark')} left out, for want of a run or a time.")
    return [
        part._replace(events=tuple(sorted({*part.events, *own})))
        for part, own in zip(parts, added, strict=True)
    ]


def _same_seizure(mark: Event, known: Event) -> bool:
    near = known.onset_s - _SAME_SEIZURE_S <= mark.onset_s <= known.end_s + _SAME_SEIZURE_S
    return near and mark.is_seizure and known.is_seizure


__all__ = ["split_table", "with_events"]


def split_table(path: Path, table: pd.DataFrame, reading: Reading) -> list[Part]:
    """A part for each value of `recording`, with the events in `reading` or beside the table."""
    if renamed := _resumed_runs(table):
        table = table.assign(recording=table["recording"].replace(renamed))
    names = table["recording"] if "recording" in table else pd.Series(path.stem, table.index)
    ends_s = table["end_s" if "end_s" in table else "start_s"]
    wanted = table["start_s"].ge(reading.start_s or 0) & ends_s.le(reading.end_s or np.inf)
    parts = []
    for name, rows in table.groupby(names, sort=False):
        if rows["start_s"].duplicated().any():
            raise InputError(
                f"{path} has two rows of {name!r} with one start_s. Remove the repeats, or give "
                "each recording a name of its own."
            )
        clock = _clock(path, rows)
        placement = Placement(
            name,
            clock and clock.replace(tzinfo=None),
            float(ends_s[rows.index].max()),
            utc_offset=clock.utcoffset() if clock else None,
            first_s=float(rows["start_s"].min()),
        )
        rows = rows.sort_values("start_s")
        parts.append(Part(with_lag(placement, rows), rows[wanted[rows.index]], ()))
    if not wanted.any():
        raise InputError(f"{path} has no window between --start and --end. Widen that span.")
    parts = [part for part in parts if len(part.rows)]
    if reading.events:
        return with_events(parts, Path(reading.events))
    return with_events_beside(parts, path, renamed)


def _resumed_runs(rows: pd.DataFrame) -> dict[str, str]:
    """One name for runs that count from one moment and do not overlap: parts of one feed."""
    if "recording" not in rows or "time" not in rows:
        return {}
    by_name = rows[rows["time"] != ""].groupby("recording", sort=False)
    runs = by_name.first().assign(last_s=by_name["start_s"].max()).sort_values("start_s")
    clocks = pd.to_datetime(runs["time"], format="ISO8601", errors="coerce", utc=True)
    origins = (clocks - pd.to_timedelta(runs["start_s"], "s")).dt.round("ms")
    names: dict[str, str] = {}
    for _, same in runs.groupby(origins):
        if (same["start_s"].to_numpy()[1:] > same["last_s"].to_numpy()[:-1]).all():
            names |= dict.fromkeys(same.index, same.index[0])
    return {name: first for name, first in names.items() if name != first}


def _clock(path: Path, rows: pd.DataFrame) -> datetime | None:
    timed = rows[rows["time"] != ""] if "time" in rows else rows[:0]
    if timed.empty:
        return None
    text, start_s = timed["time"].iloc[0], timed["start_s"].iloc[0]
    try:
        return datetime.fromisoformat(text) - timedelta(seconds=start_s)
    except (ValueError, OverflowError):
        raise InputError(
            f"{path} has the time {text[:40]!r}. Write times as 2030-01-31T23:59:00, or remove "
            "the column."
        ) from None
