"""Markers on an even grid of time, with the seizures among them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pec_edge.arrays import Bools, Floats, Ints
from pec_edge.errors import InputError

HOUR_S = 3600.0
DAY_S = 24 * HOUR_S
MARKERS = ("acf_width", "variance", "spike_rate")
FEWEST_SEIZURES = 10
FEWEST_DAYS = 7

_FINEST_STEP_S = 120.0
_COARSEST_STEP_S = 2 * HOUR_S
_LONGEST_S = 30 * 365 * DAY_S
_STEP_FROM_ROWS = 30


class MarkerColumn(NamedTuple):
    """One marker of one channel."""

    marker: str
    channel: str


@dataclass(frozen=True, eq=False)
class MarkerSeries:
    """What the forecasts work on. Get one from `load_markers`.

    Sample k is the mean of the rows that end in the step up to `time_s[k]`, so it is known then.

    Attributes:
        columns: The marker and channel of each row of `values`.
        values: Shape (columns, samples), NaN where nothing was measured. Variance is held as its
            inverse hyperbolic sine, a logarithm that allows 0, so that an artefact cannot outweigh
            two days of EEG.
        first_s: The time of sample 0, in seconds from the start of the first recording.
        step_s: From one sample to the next: 2 minutes, or the table's period if that is longer.
        seizures_s: Onsets within the series, in order, on the same axis.
        start: The clock at 0 s, if it is known.
        utc_offset: That clock's time zone, if the table states it.
        simulated: Whether any row is known to come from a simulation.
    """

    columns: tuple[MarkerColumn, ...]
    values: NDArray[np.float32]
    first_s: float
    step_s: float
    seizures_s: Floats
    start: datetime | None = None
    utc_offset: timedelta | None = None
    simulated: bool = False

    @property
    def time_s(self) -> Floats:
        """The time of each sample."""
        return self.first_s + self.step_s * np.arange(self.values.shape[1], dtype=float)

    @cached_property
    def measured(self) -> Bools:
        """Whether any marker was measured for each sample."""
        return np.asarray(~np.isnan(np.fmax.reduce(self.values, initial=np.nan)))

    @property
    def measured_days(self) -> float:
        """The length of the series less its gaps."""
        return int(self.measured.sum()) * self.step_s / DAY_S

    @property
    def seizure_samples(self) -> Ints:
        """The last sample strictly before each seizure."""
        return np.ceil((self.seizures_s - self.first_s) / self.step_s).astype(np.int64) - 1

    def samples(self, seconds: float) -> int:
        """How many samples, at least 1, span this time."""
        return max(1, round(seconds / self.step_s))


def on_grid(
    known_s: Floats,
    columns: Sequence[MarkerColumn],
    values_of_each: Iterable[Floats],
    seizures_s: ArrayLike,
    start: datetime | None = None,
) -> MarkerSeries:
    """Average rows, each known from its `known_s` on, into a series that later rows only extend."""
    first_s, span_s = float(known_s.min()), float(np.ptp(known_s))
    if span_s > _LONGEST_S:
        raise InputError(
            f"The table spans {span_s / DAY_S / 365:.0f} years. Check that start_s is in seconds, "
            "and that every recording's clock was right."
        )
    early_steps_s = np.diff(np.unique(known_s)[:_STEP_FROM_ROWS])
    step_s = max(_FINEST_STEP_S, round(float(np.median(early_steps_s)), 3) if span_s else 0)
    if step_s > _COARSEST_STEP_S:
        raise InputError(
            f"The table's rows are {step_s / HOUR_S:.3g} h apart, too far to follow a daily "
            "rhythm. Give a row at least every 2 h."
        )
    # The step that is still under way when the rows end is left out: it may yet change.
    length = int(round(span_s / step_s, 6)) + 1
    samples = np.ceil(np.round((known_s - first_s) / step_s, 6)).astype(np.int64)
    means = np.empty((len(columns), length), np.float32)
    last_kept = np.zeros(0, bool)
    for mean, column, values in zip(means, columns, values_of_each, strict=True):
        kept = np.isfinite(values) & (samples < length)
        if not np.array_equal(kept, last_kept):  # Most columns have the same gaps.
            last_kept, own = kept, samples[kept]
            counts = np.bincount(own, minlength=length).astype(float)
            counts[counts == 0] = np.nan
        tamed = np.arcsinh(values[kept]) if column.marker == "variance" else values[kept]
        np.divide(np.bincount(own, tamed, length), counts, out=mean)
    onsets_s = np.sort(np.asarray(seizures_s, float))
    onsets_s = onsets_s[(onsets_s > first_s) & (onsets_s <= first_s + length * step_s)]
    # One seizure is often marked twice: by two files, or on several channels.
    onsets_s = onsets_s[np.diff(onsets_s, prepend=-np.inf) >= _FINEST_STEP_S]
    return MarkerSeries(tuple(columns), means, first_s, step_s, onsets_s, start)


def check_enough(series: MarkerSeries) -> None:
    """Refuse a series with too few seizures or days, and say how many are needed."""
    seizures, days = len(series.seizures_s), series.measured_days
    if seizures < FEWEST_SEIZURES or days < FEWEST_DAYS:
        raise InputError(
            f"Cycles need at least {FEWEST_SEIZURES} seizures and {FEWEST_DAYS} days of markers. "
            f"Seizures within the table: {seizures}; days measured: {int(days * 100) / 100:g}. "
            "Log for longer, and list every seizure in --events."
        )
