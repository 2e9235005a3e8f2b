"""One patient's windows and events on one timeline: what training and evaluation work on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pec_edge.arrays import Bools, Floats
from pec_edge.errors import warn
from pec_edge.events import Event
from pec_edge.features.sampling import Sampling
from pec_edge.features.sets import feature_columns
from pec_edge.output.csv_text import join_tables
from pec_edge.reading import Reading
from pec_edge.recording import Recording
from pec_edge.time.accounts import united
from pec_edge.time.runs import Part
from pec_edge.time.timeline import Placement, place, place_events

_ROWS = 32
_COLUMNS = 16
# Between a copy and its original, as a share of the change from one window to the next.
_LARGEST_DIFFERENCE = 0.05


def without_repeats(
    parts: Sequence[Part], values_of: Callable[[pd.DataFrame], Floats] | None = None
) -> list[Part]:
    """One part for each recording that is there twice, or that two fetches of a log both hold.

    Args:
        parts: With the same features.
        values_of: The features of some of a part's rows, if those do not hold them.
    """
    values = values_of or _features
    if len(parts) < 2:
        return list(parts)
    openings = np.array([_opening(values(part.rows[:_ROWS])) for part in parts])
    names = np.array([part.placement.name for part in parts])
    kept: dict[int, Part] = {}
    for j, part in enumerate(parts):
        with np.errstate(invalid="ignore"):
            near = np.isclose(openings[:j], openings[j], rtol=0.05, equal_nan=True).mean(axis=1)
        suspects = np.flatnonzero((near > 0.7) | (names[:j] == names[j])).tolist()
        i = next((i for i in suspects if i in kept and _agree(kept[i], part, values)), None)
        if i is None:
            kept[j] = part
        else:
            kept[i] = _joined(kept[i], part)
    return list(kept.values())


def _features(rows: pd.DataFrame) -> Floats:
    return np.asarray(rows.filter(like=":"), np.float64)


def _spread(values: Floats) -> Floats:
    return values[:, np.linspace(0, values.shape[1] - 1, _COLUMNS).astype(int)]


def _opening(values: Floats) -> Floats:
    values = _spread(values)
    return np.asarray(values[np.isfinite(values).all(axis=1).argmax()])


def _agree(ours: Part, theirs: Part, values: Callable[[pd.DataFrame], Floats]) -> bool:
    _, here, there = np.intersect1d(
        ours.rows["start_s"], theirs.rows["start_s"], return_indices=True
    )
    some = np.unique(np.linspace(0, len(here) - 1, min(len(here), _ROWS)).astype(int))
    a, b = (
        _spread(values(ours.rows.iloc[here[some]])),
        _spread(values(theirs.rows.iloc[there[some]])),
    )
    known = np.isfinite(a).all(axis=1) & np.isfinite(b).all(axis=1)
    a, b = a[known], b[known]
    if len(a) < 2:
        same_run = ours.placement.name == theirs.placement.name and bool(len(here))
        return same_run and ours.placement.start == theirs.placement.start and bool((a == b).all())
    # What does not change from window to window, as a flat or calibration signal, tells nothing.
    changes = np.median(np.abs(np.diff(a, axis=0)), axis=0)
    if not changes.any():
        return False
    shares = np.abs(a - b)[:, changes > 0] / changes[changes > 0]
    return bool((np.median(shares, axis=1) < _LARGEST_DIFFERENCE).mean() >= 0.9)


def _joined(ours: Part, theirs: Part) -> Part:
    first, second = ours.placement, theirs.placement
    where = "is there twice" if first.name == second.name else f"repeats {first.name}"
    warn(f"{second.name} {where}, so the windows that both hold count once.")
    if first.start is None and second.start is not None:
        ours, theirs, first, second = theirs, ours, second, first
    more = theirs.rows[~theirs.rows["start_s"].isin(ours.rows["start_s"])]
    if "recording" in more:
        more = more.assign(recording=ours.rows["recording"].iloc[0])
    longer = max(first, second, key=lambda placement: placement.duration_s)
    return Part(
        replace(first, duration_s=longer.duration_s, lag_s=longer.lag_s),
        pd.concat([ours.rows, more]).sort_values("start_s") if len(more) else ours.rows,
        united(ours.events, theirs.events, first.name, second.name),
    )


@dataclass(frozen=True, eq=False)
class Dataset:
    """Windows in time order. Get one from `load_dataset`.

    Attributes:
        table: As from `compute_features`, whose `start_s` counts from each recording's start.
        sampling: How the windows were taken; its `mains` is never "auto".
        channels: The channels that the columns name.
        start_s: Each window's start on the timeline, (windows,).
        events: Every recording's events, on the timeline.
        placements: Where each recording lies on the timeline, in time order.
        input_rate_hz: The first recording's rate; None for a table that does not state it.
        limits_nv: Its channels' lowest and highest values, where known.
        simulated: Whether any recording is known to be a virtual patient's.
        recordings: Where samples can be read, named as the placements; none for tables.
        cautions: What a reader of any result should know about these data.
        reading: How it was read.
    """

    table: pd.DataFrame
    sampling: Sampling
    channels: tuple[str, ...]
    start_s: Floats
    events: tuple[Event, ...]
    placements: tuple[Placement, ...]
    input_rate_hz: float | None = None
    limits_nv: tuple[tuple[int, int], ...] | None = None
    simulated: bool = False
    recordings: tuple[Recording, ...] = ()
    cautions: tuple[str, ...] = ()
    reading: Reading = Reading()

    @property
    def order_known(self) -> bool:
        """Whether clocks put all recordings in order. If not, they lie in the order given."""
        return len({placement.stretch for placement in self.placements}) <= 1

    @cached_property
    def end_s(self) -> Floats:
        """Each window's end on the timeline."""
        return self.start_s + self.sampling.window_s

    @cached_property
    def columns(self) -> list[str]:
        """The names of the features."""
        return feature_columns(self.channels, self.sampling.features)

    @cached_property
    def values(self) -> Floats:
        """The features, (windows, columns), in the table's units."""
        return np.asarray(self.table[self.columns], np.float64)

    @cached_property
    def usable(self) -> Bools:
        """Whether each window may vote: its quality is `ok` and every feature is defined."""
        return np.asarray((self.table["quality"] == "ok") & np.isfinite(self.values).all(axis=1))


def on_timeline(
    parts: Sequence[Part],
    sampling: Sampling,
    channels: tuple[str, ...],
    input_rate_hz: float | None,
) -> Dataset:
    """The dataset of these parts, in time order. One that is there twice counts once."""
    parts = without_repeats(parts)
    placements = place([part.placement for part in parts])
    order = sorted(range(len(parts)), key=lambda i: placements[i].offset_s)
    starts_s = [parts[i].rows["start_s"].to_numpy() + placements[i].offset_s for i in order]
    return Dataset(
        join_tables(parts[i].rows for i in order),
        sampling,
        channels,
        np.concatenate(starts_s),
        place_events(placements, [part.events for part in parts]),
        tuple(placements[i] for i in order),
        input_rate_hz,
    )
