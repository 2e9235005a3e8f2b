"""Gathers the events of a patient's recordings or runs: from inside, beside, or one given file."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from pec_edge.errors import warn
from pec_edge.events import REVIEWED_ENDING, Event
from pec_edge.output.phrases import counted, listed
from pec_edge.reading.description import ReadAs
from pec_edge.reading.events.files import companion_files, load_event_file
from pec_edge.reading.events.marks import join_marks
from pec_edge.reading.events.public_sets import patient_lists
from pec_edge.reading.findings import findings_of
from pec_edge.reading.limits import existing_file
from pec_edge.reading.options import Reading
from pec_edge.reading.patients.reviewed import VERDICTS, read_marks, read_reviewed, reviewed_path
from pec_edge.reading.patients.sidecars import (
    with_acquisition_time,
    with_listed_starts,
    without_false_dates,
)
from pec_edge.reading.signals.contents import Contents
from pec_edge.reading.signals.edf import EdfStore
from pec_edge.time.accounts import joined_across, settled, side_by_side
from pec_edge.time.clocks import seconds_of_day
from pec_edge.time.placing import (
    Destination,
    EventFile,
    by_date,
    match_listed,
    match_names,
    place_events,
)
from pec_edge.time.timeline import Placement, place, zoned

_OVERHANG_S = 1.0

Account = defaultdict[int, list[Event]]
"""What one kind of source says about each of a patient's recordings, by their positions."""


class Gathering:
    """Takes what each source says, and then makes one list of events for each recording."""

    def __init__(self) -> None:
        self.stated: dict[Hashable, Account] = defaultdict(lambda: Account(list))
        """By the kind of source. Where two disagree, the one that was added first counts."""
        self.pressed, self.reviewed = Account(list), Account(list)
        self.doubts: defaultdict[int, list[str]] = defaultdict(list)

    def add(self, kind: Hashable, file: EventFile, homes: Mapping[int, Destination]) -> None:
        """Give each event of a file to the recording that it names, or in whose time it falls."""
        for at, events in zip(homes, place_events(file, [*homes.values()]), strict=True):
            self.stated[kind][at] += events
            duration_s = (homes[at].own_s or float)(homes[at].duration_s)
            self.doubts[at] += _misfits(events, duration_s, file.path.name)

    def add_marks(
        self, path: Path, homes: Mapping[int, Destination], renamed: Mapping[str, str] | None = None
    ) -> None:
        """The same for a log's own events or a reviewed table. Runs may have been `renamed`."""
        is_reviewed = path.name.endswith(REVIEWED_ENDING)
        marks = read_reviewed(path) if is_reviewed else read_marks(path)
        places, targets = list(homes), list(homes.values())
        names = [(renamed or {}).get(mark.recording, mark.recording) for mark in marks]
        found = {target.name: at for at, target in enumerate(targets)}
        found |= match_names([*filter(None, {*names} - {*found})], [one.name for one in targets])
        only = 0 if is_reviewed and len(targets) == 1 else None
        clocked = [at for at, target in enumerate(targets) if target.start]
        account = self.reviewed if is_reviewed else self.pressed
        known = [set(account.get(at, ())) for at in places]
        unplaced = 0
        for mark, name in zip(marks, names, strict=True):
            # A table beside a recording is about that one, whatever its name was at the time.
            at = found.get(name, only if not name or targets[0].path else None)
            if at is not None and mark.onset_s is not None:
                onset_s = mark.onset_s
            elif mark.time is not None and clocked:
                at, wall_s = by_date(None, mark.time, targets, clocked)
                onset_s = (targets[at].own_s or float)(wall_s)
            else:
                unplaced += 1
                continue
            label = VERDICTS[mark.label] if is_reviewed else mark.label
            if (event := Event(onset_s, mark.duration_s, label, source=path.name)) not in known[at]:
                known[at].add(event)
                account[places[at]].append(event)
        if unplaced:
            warn(f"{path}: {counted(unplaced, 'mark')} left out, for want of a run or a time.")

    def events(
        self, placements: Sequence[Placement], homes: Sequence[Destination], as_stated: bool
    ) -> list[tuple[Event, ...]]:
        """Each recording's events. What is doubtful about them is then in `doubts`."""
        everyone = range(len(homes))
        joined = [join_marks([one[at] for at in everyone], homes) for one in self.stated.values()]
        found = []
        for at in everyone:
            accounts = [one[at][0] for one in joined]
            self.doubts[at] += [doubt for one in joined for doubt in one[at][1]]
            if as_stated:
                found.append(side_by_side([*accounts, self.pressed[at]]))
            else:
                events, disagreements = settled(accounts, self.pressed[at], self.reviewed[at])
                found.append(events)
                self.doubts[at] += disagreements
        if not as_stated and sum(map(bool, found)) > 1:
            self._join_across(found, place(placements, quietly=True))
        return found

    def _join_across(self, found: list[tuple[Event, ...]], placed: Sequence[Placement]) -> None:
        order = sorted(range(len(placed)), key=lambda at: placed[at].offset_s)
        for i, j in reversed([*pairwise(order)]):
            first, second = placed[i], placed[j]
            in_step = first.stretch == second.stretch
            apart_s = second.offset_s - first.offset_s if in_step else first.duration_s
            joined = joined_across(found[i], found[j], first.duration_s, apart_s)
            if in_step:
                found[i], found[j] = joined
            elif joined[1] != found[j] and not any("next file" in one for one in self.doubts[i]):
                self.doubts[i].append(
                    "it ends in a seizure and the next file begins in one. They count as two, as "
                    "no clock shows that the files adjoin"
                )


def with_events(files: Sequence[Contents], reading: Reading) -> list[Contents]:
    """The files with their events, and with start times where a list supplies them.

    A given file replaces the events in and beside the recordings, but not a reviewer's verdicts.
    """
    own, everyone = _Files(map(with_acquisition_time, files), reading.timezone), range(len(files))
    given = None if reading.events is None else existing_file(Path(reading.events))
    if given is None:
        own.add_found(reading.read_as)
    elif given.name.endswith(REVIEWED_ENDING):
        own.add_marks(given, own.homes(everyone))
    else:
        own.add_file(
            "given",
            load_event_file(given, [*own.homes(everyone).values()], reading.read_as),
            everyone,
        )
    for at, file in enumerate(own.files):
        own.reviewed[at] += [event for event in file.events if event.is_reviewed]
        if given is None:
            own.stated["inside"][at] += [event for event in file.events if not event.is_reviewed]
        elif file.path:
            replaced = (f"{event.label!r} at {event.onset_s:.10g} s" for event in file.events)
            findings_of(file.path, "recording").unused("its events, as others are given", replaced)
        if file.path and not reading.as_stated:
            own.add_marks(reviewed_path(file.path), own.homes([at]))
    placements = [Placement.of(file, reading.timezone) for file in own.files]
    found = own.events(placements, [*own.homes(everyone).values()], reading.as_stated)
    return [
        replace(file, events=found[at], repairs=(*file.repairs, *dict.fromkeys(own.doubts[at])))
        for at, file in enumerate(own.files)
    ]


def destination(file: Contents, timezone: str | None) -> Destination:
    """A file, as far as events need to know it."""
    # An EDF whose date was blanked may have kept its time of day.
    clock = file.store.header.start if isinstance(file.store, EdfStore) else None
    return Placement.of(file, timezone).destination._replace(
        rate_hz=float(max((signal.rate_hz for signal in file.signals), default=0)),
        path=file.path,
        opens_s=(seconds_of_day(clock) if clock else None) or None,
    )


class _Files(Gathering):
    """A patient's files while their events are gathered, which may set their clocks."""

    def __init__(self, files: Iterable[Contents], timezone: str | None) -> None:
        super().__init__()
        self.files, self._timezone = list(files), timezone
        self._set_clocks(range(len(self.files)), self.files)

    def homes(self, places: Iterable[int]) -> dict[int, Destination]:
        return {at: destination(self.files[at], self._timezone) for at in places}

    def add_found(self, read_as: ReadAs) -> None:
        files = self.files
        companions = [companion_files(file.path, read_as) if file.path else {} for file in files]
        for at, paths in enumerate(companions):
            for path, layout in paths.items():
                companion = load_event_file(path, [*self.homes([at]).values()], read_as)
                files[at] = replace(files[at], start=files[at].start or companion.origin)
                self.add_file(id(layout), companion, [at])
        for folder in dict.fromkeys(file.path.parent for file in files if file.path):
            inside = [at for at, one in enumerate(files) if one.path and one.path.parent == folder]
            for number, path in enumerate(patient_lists(folder)):
                patient_list = load_event_file(path)
                if match_listed(patient_list, [files[at].name for at in inside]):
                    self.add_file(("list", number), patient_list, inside)
                else:
                    self._unlisted(inside, path)
        bare = [f.name for at, f in enumerate(files) if not (companions[at] or self._has_any(at))]
        if bare and any(not one.only_with_events for own in companions for one in own.values()):
            warn(
                f"Some recordings have a file of events beside them, but not {listed(bare, 4)}. "
                "Those count as free of events."
            )

    def add_file(self, kind: Hashable, source: EventFile, places: Sequence[int]) -> None:
        self._set_clocks(places, with_listed_starts([self.files[at] for at in places], source))
        homes = match_listed(source, [self.files[at].name for at in places])
        for at in places:
            self.doubts[at] += [f"in {source.path.name}, {repair}" for repair in source.repairs]
        if source.listed:
            self._unlisted({*places} - {places[k] for k in homes.values()}, source.path)
        self.add(kind, source, self.homes(places))
        strangers = dict.fromkeys(e.recording for e in source.events if e.recording not in homes)
        if source.events and None not in strangers and strangers and not source.listed:
            warn(
                f"{source.path}: the events of {listed(map(str, strangers), 4)} are left out, as "
                "no recording has such a name."
            )
        self._set_clocks(places, without_false_dates([self.files[at] for at in places], source))

    def _set_clocks(self, places: Sequence[int], files: Sequence[Contents]) -> None:
        local = zoned([Placement.of(file, self._timezone) for file in files])
        for at, file, one in zip(places, files, local, strict=True):
            self.files[at] = replace(file, start=one.start, utc_offset=one.utc_offset)

    def _has_any(self, at: int) -> bool:
        file = self.files[at]
        reviewed = file.path is not None and reviewed_path(file.path).is_file()
        return reviewed or any([file.events, *(one[at] for one in self.stated.values())])

    def _unlisted(self, places: Iterable[int], patient_list: Path) -> None:
        repair = f"{patient_list.name} does not list it, so its seizures are unknown"
        for at in places:
            self.doubts[at] += [repair] * (not self._has_any(at))


def _misfits(events: Sequence[Event], duration_s: float, source: str) -> list[str]:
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
