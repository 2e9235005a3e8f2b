"""Lays the files of one patient on one time axis, and converts between a run's seconds and the wall
clock.

A converter's rate is off by up to 0.5 %, which is 50 minutes in a week. A log's `time` column says
by how much, window by window, and a diary goes by the wall.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pec_edge.arrays import Floats
from pec_edge.errors import warn
from pec_edge.events import Event
from pec_edge.output.phrases import listed
from pec_edge.time.clocks import MOST_OVERLAP_S, Clocked, colliding, true_starts_s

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


class Part(NamedTuple):
    """One recording's rows, with events in its own seconds."""

    placement: Placement
    rows: pd.DataFrame
    events: tuple[Event, ...]


def place(parts: Sequence[Placement]) -> tuple[Placement, ...]:
    """Fill in `offset_s` and `stretch`. The result has the order of `parts`."""
    clock_s = _in_step(parts)
    in_step = sorted(clock_s, key=clock_s.__getitem__)
    loose = [i for i in range(len(parts)) if i not in clock_s]
    stretches = sorted([[i] for i in loose] + ([in_step] if in_step else []), key=min)
    if len(stretches) > 1:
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


def _in_step(parts: Sequence[Placement]) -> dict[int, float]:
    """The true start of each part whose clock collides with no other's."""
    files = {
        i: Clocked(one.name, one.start, one.duration_s + one.lag_s, one.utc_offset, one.first_s)
        for i, one in enumerate(parts)
        if one.start is not None
    }
    clocked = list(files.values())
    starts_s = true_starts_s(clocked)
    if any(file.utc_offset is None for file in clocked):
        _announce_changes(clocked, starts_s)
    clashes = colliding(clocked, starts_s)
    # Counted from the first, as seconds since 1970 have too few decimals.
    origin_s = min(starts_s, default=0)
    return {i: round(starts_s[k] - origin_s, 6) for k, i in enumerate(files) if k not in clashes}


def _announce_changes(files: Sequence[Clocked], starts_s: Sequence[float]) -> None:
    for (early_s, early), (late_s, late) in pairwise(
        sorted(zip(starts_s, files, strict=True), key=itemgetter(0))
    ):
        if by_h := round((late_s - early_s - (late.start - early.start).total_seconds()) / 3600):
            warn(
                f"Summer time seems to have {'ended' if by_h > 0 else 'begun'} between "
                f"{early.name} and {late.name}, so the second is taken to follow the first."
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


_PROBES = 64
_LEAST_LAG_S = 0.5
# Further off than any oscillator, input was played at another speed, or times were edited.
_MOST_DRIFT = 0.05
_JITTER_S = 90.0
_ZONE = r"(?<=:\d\d)((?:\.\d+)?)(?:Z|[+-]\d\d(?::?\d\d)?)$"


@dataclass(frozen=True, eq=False)
class WallClock:
    """Each dated window's start, in the run's own seconds and by the wall from the run's start."""

    own_s: Floats
    wall_s: Floats
    """It never falls: in an hour that summer time repeats, it waits for the clock to catch up."""

    def to_wall(self, own_s: ArrayLike) -> Floats:
        """Outside the windows, both kinds of second are equally long."""
        own_s = np.asarray(own_s, float)
        return np.asarray(own_s + np.interp(own_s, self.own_s, self.wall_s - self.own_s))

    def to_own(self, wall_s: float) -> float:
        """The inverse. A time that came twice is taken for the first."""
        knots_s = self.wall_s
        after = min(int(np.searchsorted(knots_s, wall_s)), len(knots_s) - 1)
        before = max(after - 1, 0)
        near = before if wall_s - knots_s[before] <= knots_s[after] - wall_s else after
        return round(float(self.own_s[near] + wall_s - knots_s[near]), 3)


def wall_clock(rows: pd.DataFrame, start: datetime | None) -> WallClock | None:
    """The clock of one run's rows, in order; None if its own seconds are the wall's, or unknown."""
    if start is None or "time" not in rows:
        return None
    probes = _dated(rows[:: len(rows) // _PROBES + 1], start), _dated(rows[-1:], start)
    own_s, wall_s = map(np.concatenate, zip(*probes, strict=True))
    own_s, distinct = np.unique(own_s, return_index=True)
    lags_s = wall_s[distinct] - own_s
    if len(own_s) < 2 or np.abs(lags_s).max() < _LEAST_LAG_S:
        return None
    if abs(np.median(np.diff(lags_s) / np.diff(own_s))) > _MOST_DRIFT:
        return None
    own_s, wall_s = _dated(rows, start)
    # A first row that was given another time dates the whole run, as it does in any table.
    if abs(wall_s[1] - own_s[1]) > _JITTER_S + _MOST_DRIFT * own_s[1]:
        return None
    return WallClock(own_s, np.maximum.accumulate(wall_s))


def with_lag(placement: Placement, rows: pd.DataFrame) -> Placement:
    """The placement of a run's rows, in order, with its `lag_s`."""
    clock = wall_clock(rows, placement.start)
    if clock is None:
        return placement
    return replace(placement, lag_s=round(float(clock.wall_s[-1] - clock.own_s[-1]), 3))


def by_the_wall(part: Part) -> Part:
    """The part with its rows' times, its events and its length in seconds of the wall clock."""
    clock = wall_clock(part.rows, part.placement.start)
    if clock is None:
        return part
    times = {
        name: clock.to_wall(part.rows[name]) for name in ("start_s", "end_s") if name in part.rows
    }

    def moved(event: Event) -> Event:
        onset_s, end_s = clock.to_wall([event.onset_s, event.end_s]).tolist()
        return replace(event, onset_s=onset_s, duration_s=end_s - onset_s)

    duration_s = part.placement.duration_s + part.placement.lag_s
    placement = replace(part.placement, duration_s=duration_s, lag_s=0.0)
    return Part(placement, part.rows.assign(**times), tuple(map(moved, part.events)))


def _dated(rows: pd.DataFrame, start: datetime) -> tuple[Floats, Floats]:
    texts = rows["time"].astype(str).str.replace(_ZONE, r"\1", regex=True)
    moments = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)
    wall_s = (moments.dt.tz_localize(None) - start).dt.total_seconds().to_numpy(float)
    known = np.isfinite(wall_s)
    return rows["start_s"].to_numpy(float)[known], wall_s[known]
