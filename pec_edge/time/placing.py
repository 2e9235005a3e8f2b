"""Gives each event of a file to its recording, and expresses it in that recording's seconds."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import NamedTuple

from pec_edge.errors import InputError, warn
from pec_edge.events import Event
from pec_edge.output.phrases import listed
from pec_edge.time.accounts import side_by_side
from pec_edge.time.clocks import DAY_S, Clocked, seconds_of_day, seconds_until

_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 30)
_DRIFT_SHOWS_S = 600.0  # a shorter event keeps its stated length on a clock that drifts
_EXTENSION = re.compile(r"\.[a-z][a-z0-9_]{1,6}(\.gz|\.zip)?$")


class Destination(NamedTuple):
    """A recording, as far as events need to know it."""

    name: str
    start: datetime | None
    duration_s: float = math.inf
    rate_hz: float | None = None
    path: Path | None = None
    opens_s: float | None = None
    """The time of day at which it starts, where only its date is unknown."""
    own_s: Callable[[float], float] | None = None
    """From seconds on the wall clock since `start` to its own, where those drift apart."""
    utc_offset: timedelta | None = None
    timezone: str | None = None

    def seconds_until(self, moment: datetime) -> float:
        """From `start` to a date and time; NaN without a clock. `own_s` is not applied."""
        if self.start is None:
            return math.nan
        file = Clocked(self.name, self.start, self.duration_s, self.utc_offset)
        # A log's own times show each change of the clock.
        return seconds_until(moment, file, None if self.own_s else self.timezone)


class ClockTime(NamedTuple):
    """A time written as hh:mm:ss: a time of day, or the time since a recording began."""

    seconds: float


class StatedEvent(NamedTuple):
    """An event whose onset is seconds into its recording, hh:mm:ss, or a date and time."""

    onset: float | ClockTime | datetime
    duration_s: float
    label: str
    recording: str | None = None
    written: str | None = None


@dataclass(frozen=True)
class EventFile:
    """All that a file of events says."""

    path: Path
    events: tuple[StatedEvent, ...]
    repairs: tuple[str, ...] = ()
    times_of_day: bool | None = None
    """Whether a `ClockTime` is a time of day; None if the file does not say."""
    origin: datetime | None = None
    """The date and time from which onsets in seconds count, where the file says."""
    anchored: bool = False
    """Whether onsets shift if the recording starts at another time than `origin`."""
    listed: dict[str, float | None] = field(default_factory=dict)
    """The recordings that a patient's list names, in order, with the time of day each starts."""
    about: str | None = None
    """The recording after which the file is named."""
    onset_column: str = "of onsets"


def match_names(stated: Sequence[str], names: Sequence[str]) -> dict[str, int]:
    """The position in `names` of each stated file name that is there, whatever its extension."""
    parts = [_parts(name) for name in names]
    found = {}
    for name in stated:
        own = _parts(name)
        same = [at for at, other in enumerate(parts) if _end_alike(own, other)]
        if len(same) > 1:
            raise InputError(
                f"The events of {name} could belong to {listed(names[at] for at in same)}. "
                "Name the file with its folder."
            )
        if same:
            found[name] = same[0]
    return found


def match_listed(file: EventFile, names: Sequence[str]) -> dict[str, int]:
    """`match_names` for every recording that a file names, with Siena's misspellings mended."""
    stated = [*file.listed, *(event.recording for event in file.events if event.recording)]
    found = match_names(list(dict.fromkeys(stated)), names)
    for name in file.listed.keys() - found.keys():
        # PNO6-1 for PN06-1, and PN01 or PN11- for a patient's only file.
        stem = _parts(name)[-1].replace("pno", "pn0")
        spellings = [stem, stem.rstrip("-") + "-1"] if len(file.listed) == 1 else [stem]
        for at in match_names(spellings, names).values():
            if at not in found.values():
                found[name] = at
    return found


def place_events(file: EventFile, targets: Sequence[Destination]) -> list[list[Event]]:
    """The events of each target. Those that name another recording are left out.

    An event that is dated between recordings goes to the one before it, past whose end it lies:
    the time before a seizure matters even if the seizure itself was not recorded.
    """
    homes = match_listed(file, [target.name for target in targets])
    named = [*file.listed] or [event.recording for event in file.events if event.recording]
    if named and not homes:
        raise InputError(
            f"{file.path} is about {listed(dict.fromkeys(named), 4)}, not about "
            f"{listed((target.name for target in targets), 4)}. Give the events of these "
            "recordings, or correct the names."
        )
    everyone = list(range(len(targets)))
    about = file.about or re.sub(r"_events(?=\.\w+$)", "", file.path.name)
    own = match_names([about], [target.name for target in targets])
    in_seconds = any(e.recording is None and isinstance(e.onset, float) for e in file.events)
    if own and len(targets) > 1 and in_seconds:
        warn(
            f"{file.path} is taken to be about {targets[min(own.values())].name} alone, by its "
            f"name. The other {len(targets) - 1} recording(s) count as free of events."
        )
    stated = [
        (event, [homes[event.recording]] if event.recording else everyone)
        for event in file.events
        if event.recording is None or event.recording in homes
    ]
    of_day = _are_times_of_day(file, stated, targets)
    placed: list[list[Event]] = [[] for _ in targets]
    for event, candidates in stated:
        onset = event.onset
        if isinstance(onset, ClockTime) and of_day:
            at, onset_s = _by_time_of_day(file, event, onset, targets, candidates)
        elif isinstance(onset, datetime):
            at, onset_s = by_date(file, onset, targets, candidates)
        else:
            onset_s = onset.seconds if isinstance(onset, ClockTime) else onset
            at, onset_s = _by_seconds(file, onset_s, targets, [*own.values()] or candidates, event)
        duration_s, own_s = event.duration_s, targets[at].own_s
        on_the_wall = isinstance(onset, datetime) or (isinstance(onset, ClockTime) and of_day)
        if own_s and (on_the_wall or file.anchored):
            if duration_s > _DRIFT_SHOWS_S:
                duration_s = round(own_s(onset_s + duration_s) - own_s(onset_s), 3)
            onset_s = own_s(onset_s)
        placed[at].append(
            Event(round(onset_s, 9), duration_s, event.label, event.written, file.path.name)
        )
    return placed


def by_date(
    file: EventFile | None,
    onset: datetime,
    targets: Sequence[Destination],
    candidates: Sequence[int],
) -> tuple[int, float]:
    """The recording that holds this moment, or else the last to start before it; and the onset."""
    offsets_s = {}
    for at in candidates:
        if targets[at].start is None:
            raise InputError(
                f"{file and file.path} gives dates and times, but {targets[at].name} does not say "
                "when it starts. Give onsets in seconds from the start of the recording."
            )
        offsets_s[at] = targets[at].seconds_until(onset)
    holding = [at for at in candidates if 0 <= offsets_s[at] < targets[at].duration_s]
    if file and len(holding) > 1:
        raise _ambiguous(file, str(onset), [targets[at].name for at in holding])
    earlier = holding or [at for at in candidates if offsets_s[at] >= 0]
    at = min(earlier or candidates, key=lambda at: abs(offsets_s[at]))
    return at, offsets_s[at]


def handed_over(
    events: Sequence[Sequence[Event]], homes: Sequence[Destination], kept: Sequence[int]
) -> list[tuple[Event, ...]]:
    """The events of the recordings that are kept, with the near seizures of those left out.

    Otherwise the windows before and after such a seizure would count as calm.
    """
    gained: dict[int, list[Event]] = {at: [] for at in kept}
    dated = [at for at in kept if homes[at].start]
    for at, (own, home) in enumerate(zip(events, homes, strict=True)):
        for event in own if dated and at not in gained else ():
            if home.start and (event.is_seizure or event.is_undecided):
                onset = home.start + timedelta(seconds=event.onset_s)
                if home.utc_offset is not None:
                    onset = onset.replace(tzinfo=timezone(home.utc_offset))
                near, onset_s = by_date(None, onset, homes, dated)
                if -DAY_S < onset_s < homes[near].duration_s + DAY_S:
                    onset_s = (homes[near].own_s or float)(onset_s)
                    gained[near].append(replace(event, onset_s=onset_s))
    return [side_by_side([events[at], gained[at]]) for at in kept]


def _by_seconds(
    file: EventFile,
    onset_s: float,
    targets: Sequence[Destination],
    candidates: Sequence[int],
    event: StatedEvent,
) -> tuple[int, float]:
    if len(candidates) > 1:
        candidates = [
            at for at in candidates if file.origin and _within(targets[at], file.origin, 1.0)
        ]
        if len(candidates) != 1:
            raise InputError(
                f"{file.path} counts from the start of a recording, but does not say of which of "
                f"the {len(targets)}. Add a column `file`, give dates and times, or put each "
                "recording's events beside it as NAME_events.tsv."
            )
    target = targets[candidates[0]]
    if isinstance(event.onset, float) and 30_000 < onset_s < 80_000 and onset_s % 1:
        as_date = _SPREADSHEET_DAY_ZERO + timedelta(days=onset_s)
        machine_made = file.path.name.lower().endswith(("_events.tsv", "_bi", ".edf"))
        if not machine_made and target.start and abs(as_date - target.start).days < 2:
            raise InputError(
                f"{file.path}: the onset {onset_s} may be seconds, or a spreadsheet's number for "
                f"{as_date:%Y-%m-%d %H:%M}. Format the column as date and time, or as hh:mm:ss."
            )
    if file.anchored and file.origin and target.start and _within(target, file.origin, DAY_S / 2):
        onset_s += (file.origin - target.start).total_seconds()
    return candidates[0], onset_s


def _within(target: Destination, moment: datetime, margin_s: float) -> bool:
    return -margin_s <= target.seconds_until(moment) < target.duration_s - min(margin_s, 1.0)


def _occurrences_s(clock: ClockTime, opens_s: float | None, duration_s: float) -> list[float]:
    """The first two times, within a recording, at which its clock shows this time of day."""
    if opens_s is None:
        return []
    first_s = (clock.seconds - opens_s + 1) % DAY_S - 1
    return [onset_s for onset_s in (first_s, first_s + DAY_S) if onset_s <= duration_s]


def _opens_s(target: Destination) -> float | None:
    return target.opens_s if target.start is None else seconds_of_day(target.start)


def _are_times_of_day(
    file: EventFile, stated: Sequence[tuple[StatedEvent, list[int]]], targets: Sequence[Destination]
) -> bool:
    """Whether hh:mm:ss is on the clock or counts from the start, going by which of them fits."""
    clocks = [(event.onset, ats) for event, ats in stated if isinstance(event.onset, ClockTime)]
    if file.times_of_day is not None or not clocks:
        return bool(file.times_of_day)
    if all(not _opens_s(targets[at]) for _, ats in clocks for at in ats):
        return False
    elapsed = sum(
        len(ats) == 1 and clock.seconds <= targets[ats[0]].duration_s for clock, ats in clocks
    )
    on_clock = sum(
        clock.seconds < DAY_S
        and any(_occurrences_s(clock, _opens_s(targets[at]), targets[at].duration_s) for at in ats)
        for clock, ats in clocks
    )
    one_fits_all = (elapsed == len(clocks)) != (on_clock == len(clocks))
    if (
        elapsed
        and on_clock
        and not one_fits_all
        and not any(clock.seconds >= DAY_S for clock, _ in clocks)
    ):
        raise InputError(
            f"{file.path}: {_shown(clocks[0][0])} may be a time of day or the time since the "
            f"recording began. Name the column {file.onset_column} `onset (clock)` or "
            "`onset (elapsed)`."
        )
    return on_clock > elapsed


def _by_time_of_day(
    file: EventFile,
    event: StatedEvent,
    clock: ClockTime,
    targets: Sequence[Destination],
    candidates: Sequence[int],
) -> tuple[int, float]:
    opens_s = {at: _opens_s(targets[at]) for at in candidates}
    if opens_s[candidates[0]] is None and event.recording:
        opens_s[candidates[0]] = file.listed.get(event.recording)
    if None in opens_s.values():
        raise InputError(
            f"{file.path} gives times of day, but not every recording says when it starts. "
            "Give onsets in seconds from the start of the recording."
        )
    found = [
        (at, onset_s)
        for at in candidates
        for onset_s in _occurrences_s(clock, opens_s[at], targets[at].duration_s)
    ]
    if len(found) > 1 and not file.listed and math.isfinite(targets[found[1][0]].duration_s):
        places = [f"{targets[at].name} at {onset_s:g} s" for at, onset_s in found]
        raise _ambiguous(file, _shown(clock), places)
    after = [(at, _occurrences_s(clock, opens_s[at], math.inf)[0]) for at in candidates]
    return found[0] if found else min(after, key=lambda pair: pair[1])


def _shown(clock: ClockTime) -> str:
    minutes, seconds = divmod(int(clock.seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


def _ambiguous(file: EventFile, onset: str, places: Sequence[str]) -> InputError:
    return InputError(
        f"{file.path}: the event at {onset} could lie in {listed(places, 4)}. "
        "Give dates with the times, or add a column `file` and give seconds."
    )


def _parts(name: str) -> list[str]:
    stem = _EXTENSION.sub("", name.strip().casefold()).removesuffix("_eeg").removesuffix("_ieeg")
    return re.split(r"[/\\]", stem)


def _end_alike(one: Sequence[str], other: Sequence[str]) -> bool:
    shared = min(len(one), len(other))
    return one[-shared:] == other[-shared:]
