"""Lays the files of one patient on one time axis, and cuts them where the user asks."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import pairwise
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.errors import InputError, warn
from pec_edge.events import Event
from pec_edge.output.phrases import counted, listed
from pec_edge.time.clocks import (
    DAY_S,
    MOST_OVERLAP_S,
    NO_CHANGES,
    SEAM_S,
    Clocked,
    colliding,
    in_zone,
    seconds_of_day,
    true_starts_s,
    zone_of,
)
from pec_edge.time.placing import Destination, handed_over

When = datetime | float
"""A date and time, or seconds since a patient's first recording began."""

STRETCH_GAP_S = 7 * 86400.0
"""Lies between stretches. No label, vote or warning can reach across it."""


@dataclass(frozen=True)
class Placement:
    """Where a recording lies on the timeline.

    Recordings of one stretch keep the distances between their clocks. One whose clock is missing,
    or collides with another's, is a stretch of its own.
    """

    name: str
    start: datetime | None
    duration_s: float
    offset_s: float = 0.0
    stretch: int = 0
    utc_offset: timedelta | None = None
    first_s: float = 0.0
    """Where its windows begin. An earlier recording may cover what lies before."""
    lag_s: float = 0.0
    """How much longer than `duration_s` it lasted by the wall clock, where a log says so."""
    timezone: str | None = None

    @classmethod
    def of(cls, file: Any, timezone: str | None, first_s: float = 0.0) -> "Placement":
        """That of a recording, or of a file's contents, which is yet to be placed."""
        start, offset = file.start, file.utc_offset
        return cls(file.name, start, file.duration_s, 0.0, 0, offset, first_s, 0.0, timezone)

    @property
    def destination(self) -> Destination:
        """The recording, as far as events need to know it."""
        return Destination(
            self.name,
            self.start,
            self.duration_s,
            utc_offset=self.utc_offset,
            timezone=self.timezone,
        )


def clocked(parts: Sequence[Placement]) -> dict[int, Clocked]:
    """Those that have a clock, by their position, with the offsets that their time zone gives."""
    files = {
        i: Clocked(one.name, one.start, one.duration_s + one.lag_s, one.utc_offset, one.first_s)
        for i, one in enumerate(parts)
        if one.start is not None
    }
    timezone = next((one.timezone for one in parts if one.timezone), None)
    if zone := zone_of(timezone):
        return dict(zip(files, in_zone([*files.values()], zone), strict=True))
    if timezone == NO_CHANGES and any(file.utc_offset is None for file in files.values()):
        return {i: file._replace(utc_offset=timedelta()) for i, file in files.items()}
    return files


def zoned(parts: Sequence[Placement]) -> list[Placement]:
    """Each with its local start and its offset from UTC, if its time zone has a name."""
    files = clocked(parts) if any(zone_of(one.timezone) for one in parts) else {}
    return [
        replace(one, start=files[i].start, utc_offset=files[i].utc_offset) if i in files else one
        for i, one in enumerate(parts)
    ]


def place(parts: Sequence[Placement], *, quietly: bool = False) -> tuple[Placement, ...]:
    """Fill in `offset_s` and `stretch`. The result has the order of `parts`."""
    files = clocked(parts)
    dated = list(files.values())
    starts_s = true_starts_s(dated)
    if not quietly and any(file.utc_offset is None for file in dated):
        _announce_changes(dated, starts_s)
    clashes = colliding(dated, starts_s)
    # Counted from the first, as seconds since 1970 have too few decimals.
    first_s = min(starts_s, default=0)
    clock_s = {i: round(starts_s[k] - first_s, 6) for k, i in enumerate(files) if k not in clashes}
    in_step = sorted(clock_s, key=clock_s.__getitem__)
    loose = [i for i in range(len(parts)) if i not in clock_s]
    stretches = sorted([[i] for i in loose] + ([in_step] if in_step else []), key=min)
    if len(stretches) > 1 and not quietly:
        warn(
            f"The start times of {listed((parts[i].name for i in loose), 3)} are missing, equal or "
            "overlapping, so each is a separate stretch, in the order given."
        )
    placed = list(parts)
    end_s = -STRETCH_GAP_S
    for number, members in enumerate(stretches):
        end_s = origin_s = float(round(end_s + STRETCH_GAP_S))
        for i in members:
            by_clock_s = origin_s + clock_s.get(i, 0) - clock_s.get(members[0], 0)
            offset_s = max(by_clock_s, end_s - parts[i].first_s)
            placed[i] = replace(parts[i], offset_s=offset_s, stretch=number)
            end_s = offset_s + parts[i].duration_s
            origin_s -= parts[i].lag_s  # so the pause before the next keeps its length
    return tuple(placed)


def pauses_s(parts: Sequence[Placement]) -> list[float]:
    """The time from each one's end to the next one's start; 0 where its stretch ends with it."""
    placed, pauses = place(parts, quietly=True), [0.0] * len(parts)
    for i, j in pairwise(sorted(range(len(parts)), key=lambda i: placed[i].offset_s)):
        if placed[i].stretch == placed[j].stretch:
            pauses[i] = round(placed[j].offset_s - placed[i].offset_s - placed[i].duration_s, 6)
    return pauses


def _announce_changes(files: Sequence[Clocked], starts_s: Sequence[float]) -> None:
    for (early_s, early), (late_s, late) in pairwise(
        sorted(zip(starts_s, files, strict=True), key=itemgetter(0))
    ):
        if by_h := round((late_s - early_s - (late.start - early.start).total_seconds()) / 3600):
            warn(
                f"Summer time seems to have {'ended' if by_h > 0 else 'begun'} between "
                f"{early.name} and {late.name}, so the second is taken to follow the first. If "
                "that is wrong, give --timezone with the place's name, or none."
            )


def place_events(
    placements: Sequence[Placement], events: Sequence[Iterable[Event]]
) -> tuple[Event, ...]:
    """Move each recording's events onto the timeline. One that two files state counts once."""
    reach_s = STRETCH_GAP_S / 4
    moved = set()
    # Files that overlap are moved apart, and with them their two accounts of one event.
    seen: dict[tuple[datetime, float, str], float] = {}
    for placement, own in zip(placements, events, strict=True):
        # One far outside its recording must not turn up in another stretch.
        for event in (
            one for one in own if -reach_s < one.onset_s < placement.duration_s + reach_s
        ):
            onset_s = round(event.onset_s + placement.offset_s, 6)
            if placement.start is not None:
                clock = placement.start + timedelta(seconds=round(event.onset_s, 3))
                first_s = seen.setdefault((clock, event.duration_s, event.label), onset_s)
                if 0 < abs(onset_s - first_s) <= MOST_OVERLAP_S:
                    continue
            moved.add(replace(event, onset_s=onset_s))
    return tuple(sorted(moved))


def times_of_day_s(placements: Sequence[Placement], moments_s: Floats) -> Floats:
    """The seconds since midnight at moments of the timeline; NaN where there is no clock."""
    if not placements:
        return np.full(len(moments_s), np.nan)
    facts = [
        (
            one.offset_s,
            seconds_of_day(one.start) if one.start else np.nan,
            one.lag_s / (one.duration_s or 1),
        )
        for one in placements
    ]
    edges_s = [one.offset_s + one.first_s for one in placements[1:]]
    offset_s, opens_s, drift = np.array(facts)[np.searchsorted(edges_s, moments_s)].T
    return np.asarray(np.round(opens_s + (moments_s - offset_s) * (1 + drift), 3) % DAY_S)


class Cut(NamedTuple):
    """What to keep of each recording, in its own seconds, and of the patient's time."""

    start_s: float | None = None
    end_s: float | None = None
    since: When | None = None
    until: When | None = None

    @property
    def is_of_patient(self) -> bool:
        """Whether it cuts in the patient's time."""
        return self.since is not None or self.until is not None


class Piece(NamedTuple):
    """What is left of recording `at`, in its own seconds. An end that is not cut is infinite."""

    at: int
    start_s: float
    end_s: float
    events: tuple[Event, ...]


def pieces(
    parts: Sequence[Placement],
    events: Sequence[Sequence[Event]],
    cut: Cut,
    homes: Sequence[Destination] = (),
) -> list[Piece]:
    """The recordings that reach into the patient's time that is asked for, and how far.

    Events are not cut: a window keeps the label that a seizure beyond the cut gives it. `homes`
    are needed where a recording's own seconds drift against the wall.
    """
    homes = homes or [one.destination for one in parts]
    longest_s = max(one.duration_s for one in parts)
    if cut.start_s and cut.start_s >= longest_s:
        raise InputError(
            f"--start is {cut.start_s:g} s, but the longest recording lasts {longest_s:g} s. "
            "Give an earlier start."
        )
    # An end that is just a single recording's own says what was meant.
    if longest_s + (len(parts) == 1) <= (end_s := cut.end_s or math.inf) < math.inf:
        warn(
            f"--end {end_s:g} cuts nothing: it counts from the start of each recording, and the "
            f"longest of {counted(len(parts), 'recording')} lasts {longest_s:g} s. To hold out "
            "a patient's later time, give --until."
        )
    lows_s, highs_s = (
        [unasked] * len(parts) if when is None else _own_s(when, flag, parts, homes)
        for when, flag, unasked in ((cut.since, "--from", 0), (cut.until, "--until", math.inf))
    )
    kept = [i for i, one in enumerate(parts) if max(lows_s[i], 0) < min(highs_s[i], one.duration_s)]
    if not cut.is_of_patient:
        kept = list(range(len(parts)))
    elif not kept:
        raise InputError(f"Nothing lies between --from and --until: {_extent(parts)}. Widen that.")
    if cut.since and all(low_s < 0 for low_s in lows_s):
        warn(f"--from cuts nothing: {_extent(parts)}.")
    if cut.until and all(
        s > one.duration_s + SEAM_S for s, one in zip(highs_s, parts, strict=True)
    ):
        warn(f"--until cuts nothing: {_extent(parts)}.")
    return [
        Piece(i, max(lows_s[i], cut.start_s or 0.0), min(highs_s[i], end_s), own)
        for i, own in zip(kept, handed_over(events, homes, kept), strict=True)
    ]


def since_first_s(parts: Sequence[Placement]) -> list[float]:
    """When each begins after the first, where stretches follow each other without a pause."""
    return [one.offset_s - one.stretch * STRETCH_GAP_S for one in place(parts, quietly=True)]


def _own_s(
    when: When, flag: str, parts: Sequence[Placement], homes: Sequence[Destination]
) -> list[float]:
    """A moment in each recording's own seconds."""
    if not isinstance(when, datetime):
        return [round(when - begins_s, 6) for begins_s in since_first_s(parts)]
    if undated := [one.name for one in parts if one.start is None]:
        raise InputError(
            f"{flag} is a date, but {listed(undated, 3)} does not say when it starts. Give "
            "seconds since the first recording began."
        )
    if when.tzinfo and any(one.utc_offset is None for one in parts):
        raise InputError(
            f"{flag} has a time zone, but the recordings state none. Give the time as their clock "
            "showed it, or name their --timezone."
        )
    if when.tzinfo and (zone := zone_of(parts[0].timezone)) and any(one.own_s for one in homes):
        when = when.astimezone(zone).replace(tzinfo=None)
    return [(one.own_s or float)(one.seconds_until(when)) for one in homes]


def _extent(parts: Sequence[Placement]) -> str:
    ends_s = (at_s + one.duration_s for at_s, one in zip(since_first_s(parts), parts, strict=True))
    first = min((one.start for one in parts if one.start), default=None)
    return f"the recordings span {max(ends_s):.10g} s" + (f" from {first}" if first else "")
