"""The rows of one recording or run, and how its own seconds relate to the clock on the wall.

A converter's rate is off by up to 0.5 %, which is 50 minutes in a week. A log's `time` column says
by how much, window by window, and a diary goes by the wall.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pec_edge.arrays import Floats
from pec_edge.errors import InputError
from pec_edge.events import Event
from pec_edge.time.clocks import zone_of
from pec_edge.time.placing import Destination
from pec_edge.time.timeline import Cut, Placement, pieces

_PROBES = 64
_LEAST_LAG_S = 0.5
# Further off than any oscillator, input was played at another speed, or times were edited.
_MOST_DRIFT = 0.05
_JITTER_S = 90.0
_ZONE = r"(?<=:\d\d)((?:\.\d+)?)(?:Z|[+-]\d\d(?::?\d\d)?)$"


class Part(NamedTuple):
    """One recording's rows, with events in its own seconds."""

    placement: Placement
    rows: pd.DataFrame
    events: tuple[Event, ...]

    @property
    def destination(self) -> Destination:
        """The part, as far as events need to know it."""
        home = self.placement.destination
        if (clock := wall_clock(self.rows, home.start)) is None:
            return home
        return home._replace(duration_s=home.duration_s + clock.lag_s, own_s=clock.to_own)


def cut_parts(parts: Sequence[Part], cut: Cut) -> list[Part]:
    """The parts with only the rows that lie wholly within what is asked for."""
    if cut == Cut():
        return list(parts)
    homes = [part.destination for part in parts]
    kept = []
    for piece in pieces([p.placement for p in parts], [p.events for p in parts], cut, homes):
        placement, rows, _ = parts[piece.at]
        ends_s = rows["end_s" if "end_s" in rows else "start_s"]
        rows = rows[(rows["start_s"] >= piece.start_s) & (ends_s <= piece.end_s)]
        kept += [Part(placement, rows, piece.events)] * bool(len(rows))
    if not kept:
        flags = "--from and --until" if cut.is_of_patient else "--start and --end"
        raise InputError(f"There is no window between {flags}. Widen that span.")
    return kept


@dataclass(frozen=True, eq=False)
class WallClock:
    """Each dated window's start, in the run's own seconds and by the wall from the run's start."""

    own_s: Floats
    wall_s: Floats
    """It never falls: in an hour that summer time repeats, it waits for the clock to catch up."""

    @property
    def lag_s(self) -> float:
        """How much longer the run lasted by the wall."""
        return round(float(self.wall_s[-1] - self.own_s[-1]), 3)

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
    lag_s = clock.lag_s
    if (zone := zone_of(placement.timezone)) and (start := placement.start):
        # An hour of summer time in the log's own times is no time that has passed.
        end = start + timedelta(seconds=float(clock.wall_s[-1]))
        change = (zone.utcoffset(end) or timedelta()) - (zone.utcoffset(start) or timedelta())
        lag_s = min(lag_s, lag_s - change.total_seconds(), key=abs)
    return replace(placement, lag_s=lag_s)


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

    duration_s, lag_s = part.placement.duration_s + clock.lag_s, part.placement.lag_s - clock.lag_s
    placement = replace(part.placement, duration_s=duration_s, lag_s=lag_s)
    return Part(placement, part.rows.assign(**times), tuple(map(moved, part.events)))


def _dated(rows: pd.DataFrame, start: datetime) -> tuple[Floats, Floats]:
    texts = rows["time"].astype(str).str.replace(_ZONE, r"\1", regex=True)
    moments = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)
    wall_s = (moments.dt.tz_localize(None) - start).dt.total_seconds().to_numpy(float)
    known = np.isfinite(wall_s)
    return rows["start_s"].to_numpy(float)[known], wall_s[known]
