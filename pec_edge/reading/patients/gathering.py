"""Gathers the events of a patient's files: from inside them, beside them, or one given file."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from pec_edge.errors import warn
from pec_edge.events import Event
from pec_edge.output.phrases import listed
from pec_edge.reading.events.files import companion_files, load_event_file
from pec_edge.reading.events.marks import join_marks
from pec_edge.reading.events.public_sets import patient_lists
from pec_edge.reading.patients.sidecars import (
    with_acquisition_time,
    with_listed_starts,
    without_false_dates,
)
from pec_edge.reading.signals.contents import Contents
from pec_edge.reading.signals.edf import EdfStore
from pec_edge.time.clocks import seconds_of_day
from pec_edge.time.placing import Destination, EventFile, by_date, match_listed, place_events

_SAME_S = 0.05
_OVERHANG_S = 1.0


def with_events(files: Sequence[Contents], given: Path | None) -> list[Contents]:
    """The files with their events, and with start times where a list supplies them.

    A given file replaces the events in and beside the recordings.
    """
    files = list(map(with_acquisition_time, files))
    if given is None:
        files = _with_found(files)
    else:
        files = [replace(file, events=()) for file in files]
        files = _add(load_event_file(given, _targets(files)), files)
    joined = join_marks([file.events for file in files], _targets(files))
    return [
        replace(file, events=events, repairs=(*file.repairs, *unsure))
        for file, (events, unsure) in zip(files, joined, strict=True)
    ]


def _with_found(files: list[Contents]) -> list[Contents]:
    companions = [companion_files(file.path) if file.path else {} for file in files]
    for at, paths in enumerate(companions):
        for path in paths:
            companion = load_event_file(path, _targets([files[at]]))
            start = files[at].start or companion.origin
            (files[at],) = _add(companion, [replace(files[at], start=start)])
    for folder in dict.fromkeys(file.path.parent for file in files if file.path):
        inside = [at for at, file in enumerate(files) if file.path and file.path.parent == folder]
        for path in patient_lists(folder):
            patient_list = load_event_file(path)
            own = [files[at] for at in inside]
            listed_any = match_listed(patient_list, [file.name for file in own])
            own = _add(patient_list, own) if listed_any else [_unlisted(f, path) for f in own]
            for at, file in zip(inside, own, strict=True):
                files[at] = file
    bare = [f.name for f, own in zip(files, companions, strict=True) if not own and not f.events]
    if bare and any(not one.only_with_events for own in companions for one in own.values()):
        warn(
            f"Some recordings have a file of events beside them, but not {listed(bare, 4)}. "
            "Those count as free of events."
        )
    return files


def with_seizures_of(left_out: Iterable[Contents], files: Sequence[Contents]) -> list[Contents]:
    """Pass the seizures of unused files to the nearest used one, so no window near them is calm."""
    files = list(files)
    targets = _targets(files)
    dated = [at for at, file in enumerate(files) if file.start]
    for file in left_out:
        for event in file.events:
            if event.is_seizure and file.start and dated:
                onset = file.start + timedelta(seconds=event.onset_s)
                at, onset_s = by_date(None, onset, targets, dated)
                events = _merged(files[at].events, [replace(event, onset_s=onset_s)])
                files[at] = replace(files[at], events=events)
    return files


def _targets(files: Iterable[Contents]) -> list[Destination]:
    targets = []
    for file in files:
        rate_hz = float(max((signal.rate_hz for signal in file.signals), default=0))
        # An EDF whose date was blanked may have kept its time of day.
        clock = file.store.header.start if isinstance(file.store, EdfStore) else None
        opens_s = (seconds_of_day(clock) if clock else None) or None
        targets.append(
            Destination(file.name, file.start, file.duration_s, rate_hz, file.path, opens_s)
        )
    return targets


def _add(source: EventFile, files: Sequence[Contents]) -> list[Contents]:
    files = with_listed_starts(files, source)
    placed = place_events(source, _targets(files))
    homes = match_listed(source, [file.name for file in files])
    strangers = dict.fromkeys(e.recording for e in source.events if e.recording not in homes)
    if source.events and None not in strangers and strangers and not source.listed:
        warn(
            f"{source.path}: the events of {listed(map(str, strangers), 4)} are left out, as "
            "no recording has such a name."
        )
    changed = []
    for at, (file, events) in enumerate(zip(files, placed, strict=True)):
        repairs = [f"in {source.path.name}, {repair}" for repair in source.repairs]
        if source.listed and at not in homes.values():
            file = _unlisted(file, source.path)
        repairs += misfits(events, file.duration_s, source.path.name)
        changed.append(
            replace(file, events=_merged(file.events, events), repairs=(*file.repairs, *repairs))
        )
    return without_false_dates(changed, source)


def _unlisted(file: Contents, patient_list: Path) -> Contents:
    repair = f"{patient_list.name} does not list it, so its seizures are unknown"
    return file if file.events else replace(file, repairs=(*file.repairs, repair))


def misfits(events: Sequence[Event], duration_s: float, source: str) -> list[str]:
    """What looks mistyped among the times that a file gives to a recording of this length."""
    outside = [event for event in events if event.end_s < 0 or event.onset_s > duration_s]
    overlong = [
        event
        for event in events
        if event.is_seizure and event.onset_s < duration_s < event.end_s - _OVERHANG_S
    ]
    repairs = []
    if outside:
        found = listed((f"{event.label} at {event.onset_s:.10g} s" for event in outside), 5)
        repairs.append(
            f"it lasts {duration_s:.10g} s, and {len(outside)} of {len(events)} events from "
            f"{source} lie outside it: {found}. Check their times"
        )
    repairs += [
        f"it ends at {duration_s:.10g} s, but {source} has the seizure at {event.onset_s:.10g} s "
        f"end at {event.end_s:.10g} s. Check that time"
        for event in overlong
    ]
    return repairs


def _merged(known: Sequence[Event], added: Iterable[Event]) -> tuple[Event, ...]:
    """An event that stands both in a file and beside it counts once."""
    by_second: dict[int, list[Event]] = {}
    for event in known:
        by_second.setdefault(round(event.onset_s), []).append(event)

    def is_known(event: Event) -> bool:
        second = round(event.onset_s)
        return any(
            (other.label == event.label or (other.is_seizure and event.is_seizure))
            and abs(other.onset_s - event.onset_s) <= _SAME_S
            and abs(other.end_s - event.end_s) <= _SAME_S
            for near in (second - 1, second, second + 1)
            for other in by_second.get(near, ())
        )

    return (*known, *(event for event in added if not is_known(event)))
