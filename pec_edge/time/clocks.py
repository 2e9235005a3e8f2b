"""When each of a patient's files truly began, whatever summer time did to its clock."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pec_edge.errors import InputError

DAY_S = 86_400
EPOCH = datetime(1970, 1, 1)

MOST_OVERLAP_S = 60.0
"""Recorders round their start times, and set their clocks, so files can overlap by seconds."""
SEAM_S = 120.0
"""The longest pause between two files of one stay. A table also lacks its last period."""
NO_CHANGES = "none"
"""The time zone of a clock that is never put forward or back."""

_HOUR_S = 3600.0
_SEASON = timedelta(days=180)
_NIGHT_S = (23 * _HOUR_S, 5 * _HOUR_S)  # when clocks are changed: from, and for how long
# Between them, these change their clocks whenever any populous region does.
_ZONES = (
    *("Europe/London", "Europe/Berlin", "Europe/Helsinki", "Asia/Jerusalem", "Asia/Beirut"),
    *("Asia/Tehran", "Africa/Cairo", "America/New_York", "America/Mexico_City", "America/Havana"),
    *("America/Sao_Paulo", "America/Santiago", "Australia/Sydney", "Pacific/Auckland"),
)


class Clocked(NamedTuple):
    """A file with a clock. What lies before `first_s` does not count."""

    name: str
    start: datetime
    duration_s: float
    utc_offset: timedelta | None = None
    first_s: float = 0.0


def seconds_of_day(moment: datetime) -> float:
    """The seconds since the midnight before."""
    return (moment - EPOCH).total_seconds() % DAY_S


def checked_zone(name: str) -> str:
    """The name of a time zone as the database spells it, or `NO_CHANGES`."""
    if name.lower() == NO_CHANGES:
        return NO_CHANGES
    if found := {one.lower(): one for one in available_timezones()}.get(name.lower()):
        return found
    raise InputError(
        f"--timezone is {name!r}. Give a name such as Europe/Berlin or America/New_York, or none "
        "for a clock that never changes."
    )


def zone_of(timezone: str | None) -> ZoneInfo | None:
    """The rules of a checked time zone; None unless they are known."""
    return None if timezone in (None, NO_CHANGES) else ZoneInfo(str(timezone))


def in_zone(files: Sequence[Clocked], zone: ZoneInfo) -> list[Clocked]:
    """The files with their local starts and offsets.

    In the hour that comes twice, a file belongs to the first unless another already lies there.
    """
    local = []
    for file in files:
        start = file.start
        if file.utc_offset is not None:
            start = (start - file.utc_offset).replace(tzinfo=UTC).astimezone(zone)
        offset = zone.utcoffset(start)
        local.append(file._replace(start=start.replace(tzinfo=None, fold=0), utc_offset=offset))
    later = [zone.utcoffset(file.start.replace(fold=1)) for file in local]
    twice = [i for i, one in enumerate(local) if later[i] != one.utc_offset]
    twice = [i for i in twice if files[i].utc_offset is None]
    settled = [file for i, file in enumerate(local) if i not in twice]
    for i in sorted(twice, key=lambda i: (files[i].start, natural_key(files[i].name))):
        tried = [*settled, local[i]]
        if len(settled) in colliding(tried, true_starts_s(tried)):
            local[i] = local[i]._replace(utc_offset=later[i])
        settled.append(local[i])
    return local


def seconds_until(moment: datetime, file: Clocked, timezone: str | None) -> float:
    """How long after a file's start its clock shows a moment, past any change of the clock.

    Of an hour that comes twice, the first is meant unless the file holds only the second.
    """
    by_the_wall_s = (moment.replace(tzinfo=None) - file.start).total_seconds()
    zone = zone_of(timezone)
    ours = zone.utcoffset(file.start) if zone and file.utc_offset is None else file.utc_offset
    theirs = [moment.utcoffset()]
    if zone and moment.tzinfo is None:
        theirs = [zone.utcoffset(moment.replace(fold=fold)) for fold in (0, 1)]
    if ours is None:
        return by_the_wall_s
    found_s = [by_the_wall_s + (ours - one).total_seconds() for one in theirs if one is not None]
    held_s = [one_s for one_s in found_s if 0 <= one_s < file.duration_s]
    return (held_s or found_s or [by_the_wall_s])[0]


def true_starts_s(files: Sequence[Clocked]) -> list[float]:
    """Each file's start in seconds, on an axis without changes of the clock.

    Stated time zones settle it. Without them, summer time has ended where a file begins an hour
    before its predecessor ends, in the order of their names or else in the order given.
    """
    starts_s = [(file.start - EPOCH).total_seconds() for file in files]
    offsets = [file.utc_offset for file in files if file.utc_offset is not None]
    if len(offsets) == len(files):
        return [start_s - by.total_seconds() for start_s, by in zip(starts_s, offsets, strict=True)]
    given = list(range(len(files)))
    changes: list[datetime] = []
    for order in (sorted(given, key=lambda i: natural_key(files[i].name)), given):
        for rank, (i, j) in enumerate(pairwise(order), 1):
            if any(abs(files[j].start - change) < _SEASON for change in changes):
                continue
            moved_s = _past_a_step_back(files, starts_s, order, rank)
            # Arguments come in any order, so theirs counts only where clocks cannot all be true.
            if moved_s and (order is not given or colliding(files, starts_s) & {i, j}):
                starts_s = moved_s
                changes.append(files[j].start)
    return _past_steps_forward(files, starts_s)


def colliding(files: Sequence[Clocked], starts_s: Sequence[float]) -> set[int]:
    """The files that begin together, or overlap by more than seconds."""
    order = sorted(range(len(files)), key=starts_s.__getitem__)
    found: set[int] = set()
    for rank, i in enumerate(order):
        for later in range(rank + 1, len(order)):
            j = order[later]
            if starts_s[j] - starts_s[i] > files[i].duration_s:
                break
            if not _follows(files[i], files[j], starts_s[j] - starts_s[i]):
                found |= {i, j}
    return found


def natural_key(name: str) -> list[str | int]:
    """Sorts part2 before part10."""
    parts = re.split(r"(\d+)", name.casefold())
    return [int(part) if at % 2 else part for at, part in enumerate(parts)]


def _follows(first: Clocked, second: Clocked, apart_s: float) -> bool:
    shortest_s = min(first.duration_s, second.duration_s)
    overlap_s = first.duration_s - apart_s - second.first_s
    return apart_s > 0 and overlap_s <= max(min(MOST_OVERLAP_S, shortest_s / 2), 1 + 1e-6)


def _adjoins(first: Clocked, second: Clocked, apart_s: float) -> bool:
    return _follows(first, second, apart_s) and apart_s <= first.duration_s + SEAM_S


def _past_a_step_back(
    files: Sequence[Clocked], starts_s: list[float], order: list[int], rank: int
) -> list[float] | None:
    """The starts, if the clock was put back before the file of this rank."""
    i, j = order[rank - 1], order[rank]
    first, second, apart_s = files[i], files[j], starts_s[j] - starts_s[i]
    if _follows(first, second, apart_s) or not _follows(first, second, apart_s + _HOUR_S):
        return None
    after = set(order[rank:])
    moved_s = [
        start_s + _HOUR_S * (start_s > starts_s[i] or (start_s >= starts_s[j] and k in after))
        for k, start_s in enumerate(starts_s)
    ]
    if colliding(files, moved_s) & {i, j}:
        return None
    clashed = bool(colliding(files, starts_s) & {i, j})
    gained = _seams(files, moved_s) - _seams(files, starts_s)
    if _clocks_changed(first.start, second.start, -_HOUR_S):
        return moved_s if clashed or gained >= 0 else None
    # Dates are often made up for anonymity, so an exact hour counts too if all else agrees.
    if not _adjoins(first, second, apart_s + _HOUR_S) or not (clashed or gained > 0):
        return None
    in_a_series = any(
        _adjoins(files[a], files[b], moved_s[b] - moved_s[a])
        for a, b in pairwise(order[max(rank - 2, 0) : rank + 2])
        if a != i
    )
    return moved_s if in_a_series or (apart_s != 0 and _reaches_into_night(first)) else None


def _past_steps_forward(files: Sequence[Clocked], starts_s: list[float]) -> list[float]:
    """Close each pause of exactly an hour in a night when summer time began."""
    order = sorted(range(len(files)), key=starts_s.__getitem__)
    moved_s, back_s = list(starts_s), 0.0
    for i, j in pairwise(order):
        pause = _adjoins(files[i], files[j], starts_s[j] - starts_s[i] - _HOUR_S)
        if pause and not _lacks_a_number(files[i], files[j]):
            back_s += _HOUR_S * _clocks_changed(files[i].start, files[j].start, _HOUR_S)
        moved_s[j] -= back_s
    return moved_s


def _lacks_a_number(first: Clocked, second: Clocked) -> bool:
    """Whether their names count the files, not the hours, and skip those that fill an hour."""
    ours, theirs = natural_key(first.name), natural_key(second.name)
    differing = [(a, b) for a, b in zip(ours, theirs, strict=False) if a != b]
    if len(ours) != len(theirs) or len(differing) != 1:
        return False
    ((a, b),) = differing
    if isinstance(a, str) or isinstance(b, str) or (a, b) == (first.start.hour, second.start.hour):
        return False
    return abs((b - a - 1) * first.duration_s - _HOUR_S) <= SEAM_S


def _seams(files: Sequence[Clocked], starts_s: Sequence[float]) -> int:
    order = sorted(range(len(files)), key=starts_s.__getitem__)
    return sum(_adjoins(files[i], files[j], starts_s[j] - starts_s[i]) for i, j in pairwise(order))


def _reaches_into_night(file: Clocked) -> bool:
    since_s = (seconds_of_day(file.start) - _NIGHT_S[0]) % DAY_S
    return since_s <= _NIGHT_S[1] or since_s + file.duration_s >= DAY_S


def _clocks_changed(before: datetime, after: datetime, by_s: float) -> bool:
    for name in _ZONES:
        with suppress(ZoneInfoNotFoundError, OverflowError):
            zone = ZoneInfo(name)
            old, new = zone.utcoffset(before), zone.utcoffset(after.replace(fold=1))
            if old is not None and new is not None and (new - old).total_seconds() == by_s:
                return True
    return False
