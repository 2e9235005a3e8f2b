"""The long and the short rhythm of each marker, and their phases, in hindsight and causally.

A phase is in radians: 0 at the peak, −π/2 while rising, ±π at the trough; NaN where unknown.
"""

import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pec_edge.arrays import Bools, Floats
from pec_edge.parallel.progress import track
from pec_edge.phases import _averages
from pec_edge.phases._averages import level_and_fall
from pec_edge.phases.series import DAY_S, HOUR_S, MarkerSeries


def trailing_mean(values: Floats, length: int, apart: int = 1) -> Floats:
    """The mean of the known among the last `length` values, so far apart; NaN if there are none."""
    return _averages.trailing_mean(np.ascontiguousarray(values, float), length, apart)


def centred_mean(values: Floats, length: int) -> Floats:
    """The mean of the known values among the `length` around each."""
    ahead = length // 2
    return trailing_mean(np.pad(values, (0, ahead), constant_values=np.nan), length)[ahead:]


def any_recent(flags: Bools, length: int) -> Bools:
    """Whether any of the last `length` flags is set."""
    return _averages.any_recent(flags.view(np.uint8), length)


Radians = NDArray[np.float16]

KINDS = ("long", "short")
HISTORY_S = 50 * DAY_S
SMOOTHING_S = 40 * 60.0

_LONG_S = 2 * DAY_S
_LONG_GAP_S = 2 * HOUR_S
_PROFILE_DAYS = 14
# Three trailing means of each rhythm: its slope is the step from the second to the first, and it
# swings about the third. A trailing 2-day mean lags, which leaves some of the long rhythm in the
# short one; a day's mean takes that out.
_SPANS_S = {"long": (2 * HOUR_S, 2 * DAY_S, HISTORY_S), "short": (2 * HOUR_S, 6 * HOUR_S, DAY_S)}


class Rhythm(NamedTuple):
    """The long or the short rhythm of one marker on one channel."""

    marker: str
    channel: str
    kind: str


class Phases(NamedTuple):
    """The phase of every rhythm, shape (rhythms, samples). Half precision is good to 0.1°."""

    rhythms: list[Rhythm]
    radians: Radians


class Filled(NamedTuple):
    """A marker less its mean, with noise in every gap."""

    values: Floats
    long_gap: Bools
    noise: Floats
    """Of unit SD, for each sample in a long gap."""


def fill_gaps(series: MarkerSeries, row: int) -> Filled:
    """Fill one column with noise of its own mean and SD, in hindsight."""
    values = _from_first(series, row)
    missing = np.isnan(values)
    if missing.all():
        return Filled(np.zeros(len(values)), missing, np.zeros(len(values)))
    lengths = np.diff(np.flatnonzero(np.diff(missing, prepend=~missing[0], append=~missing[-1])))
    long_gap = missing & np.repeat(lengths >= _long_gap(series), lengths)
    noise = _noise(series, row, missing)
    return Filled(_centred_and_filled(values, missing, noise), long_gap, noise[long_gap[missing]])


def centred_rhythms(series: MarkerSeries, filled: Filled) -> tuple[Floats, Floats]:
    """The long and the short rhythm, without delay; NaN in long gaps."""
    values = np.where(filled.long_gap, np.nan, filled.values)
    long = np.where(filled.long_gap, np.nan, centred_mean(values, series.samples(_LONG_S)))
    short = centred_mean(values - long, series.samples(SMOOTHING_S))
    return long, np.where(filled.long_gap, np.nan, short)


def hilbert_phases(series: MarkerSeries) -> Phases:
    """Phases from the Hilbert transform of the whole series. Each depends on the future."""
    return _all_phases(series, lambda series, row: hilbert_pair(series, fill_gaps(series, row)))


def causal_phases(series: MarkerSeries) -> Phases:
    """Phases that depend on no later sample."""
    return _all_phases(series, _causal_pair)


def _all_phases(series: MarkerSeries, pair: Callable[[MarkerSeries, int], list[Radians]]) -> Phases:
    rows, samples = series.values.shape
    radians = np.empty((rows, len(KINDS), samples), np.float16)
    for row in track(range(rows), "Rhythms", rows):
        radians[row] = pair(series, row)
    return Phases(all_rhythms(series), radians.reshape(-1, samples))


def all_rhythms(series: MarkerSeries) -> list[Rhythm]:
    """Each column's rhythms in turn."""
    return [Rhythm(*column, kind) for column in series.columns for kind in KINDS]


def hilbert_pair(series: MarkerSeries, filled: Filled) -> list[Radians]:
    """The phases of one column's long and short rhythm."""
    from scipy import fft

    samples = len(filled.values)
    if not filled.values.any():
        return [np.full(samples, np.nan, np.float16)] * len(KINDS)
    reach = _long_gap(series) + 1
    dropped = any_recent(filled.long_gap, reach) | any_recent(filled.long_gap[::-1], reach)[::-1]
    long, short = (
        _centred_and_filled(rhythm, filled.long_gap, filled.noise)
        for rhythm in centred_rhythms(series, filled)
    )
    # The transform is linear, so one complex signal carries both rhythms through it.
    size = fft.next_fast_len(samples)
    both = np.zeros(size, complex)
    both.real[:samples], both.imag[:samples] = long, short
    both = fft.fft(both, overwrite_x=True)
    both[: (size + 1) // 2] *= -1j
    both[(size + 1) // 2 :] *= 1j
    both[[0, size // 2 * (1 - size % 2)]] = 0
    both = fft.ifft(both, overwrite_x=True)[:samples]
    pair = [_angles(long, both.real), _angles(short, both.imag)]
    for radians in pair:
        radians[dropped] = np.nan
    return pair


def _centred_and_filled(values: Floats, missing: Bools, noise: Floats) -> Floats:
    """The values less their mean, with noise of their SD where they are missing."""
    gaps = np.flatnonzero(missing)
    known, centred = len(values) - len(gaps), values.copy()
    centred[gaps] = 0
    centred -= centred.sum() / known
    centred[gaps] = 0
    centred[gaps] = np.sqrt(np.square(centred).sum() / known) * noise
    return centred


def _causal_pair(series: MarkerSeries, row: int) -> list[Radians]:
    values = _from_first(series, row)
    measured, history = ~np.isnan(values), series.samples(HISTORY_S)
    gaps = np.flatnonzero(~measured)
    if len(gaps):
        mean = trailing_mean(values, history)[gaps]
        spread = np.sqrt(np.maximum(trailing_mean(values**2, history)[gaps] - mean**2, 0))
        values[gaps] = mean + spread * _noise(series, row, ~measured)
    # Nobody knows yet how long a gap will be: it is short until it has lasted 2 h.
    long_gap = ~any_recent(measured, _long_gap(series))
    values[long_gap] = np.nan
    # Once the short rhythm is all filler it says nothing, and that must not read as low risk.
    smoothing = series.samples(SMOOTHING_S)
    dropped = ~any_recent(measured, smoothing) | any_recent(long_gap, _long_gap(series) + 1)
    first_day = np.flatnonzero(measured)[series.samples(DAY_S) - 1 :][:1]
    dropped[: first_day[0] if len(first_day) else None] = True

    # Two days with a gap in them hold no whole number of daily cycles, so those come off first.
    two_days = series.samples(_LONG_S)
    daily = _daily_profile(values - trailing_mean(values, two_days), series.samples(DAY_S))
    long = trailing_mean(np.subtract(values, daily, out=daily), two_days)
    long[long_gap] = np.nan
    short = trailing_mean(np.subtract(values, long, out=values), smoothing)
    short[long_gap] = np.nan
    del values, daily
    return [
        _angle_against_slope(series, rhythm, _SPANS_S[kind], dropped)
        for kind, rhythm in zip(KINDS, (long, short), strict=True)
    ]


def _daily_profile(values: Floats, day: int) -> Floats:
    """The mean at the same time of day over the last two weeks."""
    return trailing_mean(values, _PROFILE_DAYS, day)


def _angle_against_slope(
    series: MarkerSeries, rhythm: Floats, spans_s: tuple[float, ...], dropped: Bools
) -> Radians:
    narrow, wide, centre = map(series.samples, spans_s)
    # Each is scaled by the other's usual size, which makes a sine of any period a circle.
    level, fall = level_and_fall(
        rhythm, dropped.view(np.uint8), narrow, wide, centre, series.samples(HISTORY_S)
    )
    return _angles(level, fall)


def _angles(across: Floats, upward: Floats) -> Radians:
    radians: Radians = np.arctan2(upward, across).astype(np.float16)
    radians[(across == 0) & (upward == 0)] = np.nan
    return radians


def _from_first(series: MarkerSeries, row: int) -> Floats:
    """A column less its first value, so that a constant one is exactly 0 and gets no phase."""
    values: Floats = series.values[row].astype(float)
    return values - float(values[np.isfinite(values).argmax()])


def _noise(series: MarkerSeries, row: int, missing: Bools) -> Floats:
    """For each missing sample. Seeded by the column's name, it depends on nothing else or later."""
    seed = zlib.crc32(":".join(series.columns[row]).encode(errors="replace"))
    gaps = np.flatnonzero(missing)
    return np.random.default_rng(seed).standard_normal(int(gaps.max(initial=-1)) + 1)[gaps]


def _long_gap(series: MarkerSeries) -> int:
    return series.samples(_LONG_GAP_S)
