"""Makes a `Recording` of a file's contents and the chosen channels, whatever the format."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.errors import InputError
from pec_edge.output.phrases import listed
from pec_edge.reading.limits import MAX_DURATION_S, MAX_RATE_HZ
from pec_edge.reading.signals.channel_names import plain_name
from pec_edge.reading.signals.contents import Contents, Segment, Signal, Store
from pec_edge.reading.signals.montage import Channel
from pec_edge.reading.units import nanovolts_per
from pec_edge.recording import FULL_SCALE_NV, MISSING_NV, Recording, Samples, SampleSource


class GridRun(NamedTuple):
    """Grid samples `first` to `stop` − 1 are the stored samples from `stored` on."""

    first: int
    stop: int
    stored: int


@dataclass(frozen=True)
class Grid:
    """Runs in rising order. A sample that lies in none of them is missing."""

    rate_mhz: int
    runs: tuple[GridRun, ...]
    slips: int
    """How many samples were repeated or skipped to keep time."""

    @property
    def n_samples(self) -> int:
        """The length of the grid, gaps included."""
        return self.runs[-1].stop

    @property
    def gaps(self) -> tuple[tuple[float, float], ...]:
        """Onset and duration of each gap, in seconds."""
        return tuple(
            (before.stop * 1000 / self.rate_mhz, (after.first - before.stop) * 1000 / self.rate_mhz)
            for before, after in pairwise((GridRun(0, 0, 0), *self.runs))
            if after.first > before.stop
        )

    def within(self, first: int, stop: int) -> Iterator[GridRun]:
        """The runs, cut to the grid samples `first` to `stop` − 1."""
        for index in range(bisect_right(self.runs, first, key=attrgetter("stop")), len(self.runs)):
            run = self.runs[index]
            if run.first >= stop:
                return
            low = max(first, run.first)
            yield GridRun(low, min(stop, run.stop), run.stored + low - run.first)


def lay_out(signal: Signal, segments: Sequence[Segment]) -> Grid:
    """Give every grid sample the stored sample that is nearest in time.

    A rate such as 1000/3 Hz is no whole number of millihertz. Rounding it alone would drift by
    up to 43 samples a day, so a sample is repeated or skipped each time the error reaches half of
    one: at most once in 2,000 s.
    """
    rate_mhz = round(signal.rate_hz * 1000)
    excess = signal.rate_hz * 1000 / rate_mhz - 1
    ends = [round((one.stored_s - one.filler_s) * signal.rate_hz) for one in segments[1:]]
    runs: list[GridRun] = []
    filled = 0
    for segment, high in zip(segments, [*ends, signal.n_samples], strict=True):
        low = round(segment.stored_s * signal.rate_hz)
        filled += high > low
        origin = max(round(segment.onset_s * rate_mhz / 1000), runs[-1].stop if runs else 0)
        runs += [
            GridRun(origin + run.first, origin + run.stop, low + run.stored)
            for run in _slipping_runs(high - low, excess)
        ]
    return Grid(rate_mhz, tuple(runs), len(runs) - filled)


def _slipping_runs(count: int, excess: Fraction) -> Iterator[GridRun]:
    """Cover `count` stored samples, of which 1 + `excess` pass for each grid sample."""
    first = slipped = 0
    while first + slipped < count:
        stop = count - slipped
        if excess:
            stop = min(stop, math.ceil((abs(slipped) + Fraction(1, 2)) / abs(excess)))
        yield GridRun(first, stop, first + slipped)
        if stop == count - slipped:
            return
        first, slipped = stop, slipped + (1 if excess > 0 else -1)


@dataclass(frozen=True, eq=False)
class StoredSource:
    """Signals of a store, on their grid. The arrays have the shape (signals, 1)."""

    store: Store
    signals: Sequence[int]
    grid: Grid
    nv_per_unit: Floats
    low_nv: Floats
    high_nv: Floats

    def read(self, first: int, stop: int) -> Samples:
        """See `SampleSource.read`. A value beyond ±2.1 V saturates, and counts as clipped."""
        values = self._values(first, stop)
        with np.errstate(over="ignore"):
            nv = np.multiply(values, self.nv_per_unit, order="C")
        np.rint(nv, out=nv)
        clipped = ~((nv > self.low_nv) & (nv < self.high_nv))
        if clipped.any():
            missing = ~np.isfinite(values)
            np.clip(nv, -FULL_SCALE_NV, FULL_SCALE_NV, out=nv)
            nv[missing], clipped[missing] = MISSING_NV, False
        return Samples(nv.astype(np.int32), clipped)

    def _values(self, first: int, stop: int) -> Floats:
        runs = list(self.grid.within(first, stop))
        if runs and runs[0][:2] == (first, stop):
            return self._stored(runs[0])
        values = np.full((len(self.signals), stop - first), np.nan)
        for run in runs:
            values[:, run.first - first : run.stop - first] = self._stored(run)
        return values

    def _stored(self, run: GridRun) -> Floats:
        return self.store.read(self.signals, run.stored, run.stored + run.stop - run.first)


@dataclass(frozen=True)
class DerivedSource:
    """Each channel is one row of `source`, or the first of two rows less the second."""

    source: SampleSource
    rows: Sequence[Sequence[int]]

    def read(self, first: int, stop: int) -> Samples:
        """See `SampleSource.read`."""
        inputs = self.source.read(first, stop)
        plus = [rows[0] for rows in self.rows]
        nv, clipped = inputs.nv[plus], inputs.clipped[plus]
        for channel, rows in enumerate(self.rows):
            if len(rows) == 2:
                minus = inputs.nv[rows[1]]
                missing = (nv[channel] == MISSING_NV) | (minus == MISSING_NV)
                difference = nv[channel].astype(np.int64) - minus
                saturated = (np.abs(difference) >= FULL_SCALE_NV) & ~missing
                clipped[channel] |= inputs.clipped[rows[1]] | saturated
                nv[channel] = np.where(
                    missing, MISSING_NV, difference.clip(-FULL_SCALE_NV, FULL_SCALE_NV)
                )
        return Samples(nv, clipped)


# Bounds on the median deviation of EEG. A unit that is wrong by 1,000 falls outside them.
_PLAUSIBLE_UV = (0.2, 2000.0)
_PROBES = 8
_PROBE_SAMPLES = 256


def assemble(
    contents: Contents, channels: Sequence[Channel], unit: str | None, *, probe: bool = True
) -> Recording:
    """The recording of these channels. `unit` overrides the file's; without either it is µV.

    With `probe`, a few pieces are read to see whether the unit and the range can be true.
    """
    inputs = list(dict.fromkeys(index for channel in channels for index in channel.inputs))
    signals = [contents.signals[index] for index in inputs]
    _check_extent(contents, signals[0])
    if not (grid := lay_out(signals[0], contents.segments)).runs:
        raise InputError(
            f"{contents.place} was paused throughout. Check that it is the right file."
        )
    scales = np.array([[nanovolts_per(unit or signal.unit) or 1e3] for signal in signals])
    repairs = [*contents.repairs, *_overridden_units(signals, unit)]
    if grid.slips:
        repairs.append(
            f"its rate, {float(signals[0].rate_hz):.6f} Hz, is taken as {grid.rate_mhz / 1000} Hz, "
            f"with {grid.slips} samples repeated or skipped to keep time"
        )

    with np.errstate(over="ignore"):
        rails = np.rint([signal.rails or (-np.inf, np.inf) for signal in signals] * scales)
        if probe:
            probe_nv = _probe(contents, inputs) * scales
            repairs += _implausible_amplitude(probe_nv, signals, unit)
            repairs += _drop_false_rails(rails, np.rint(probe_nv), signals)
    rails = rails.clip(-FULL_SCALE_NV, FULL_SCALE_NV)

    railed = any(signal.rails for signal in signals)
    stored = Recording(
        name=contents.name,
        channels=tuple(signal.label for signal in signals),
        rate_mhz=grid.rate_mhz,
        n_samples=grid.n_samples,
        source=StoredSource(contents.store, inputs, grid, scales, rails[:, :1], rails[:, 1:]),
        start=contents.start,
        events=tuple(sorted(contents.events)),
        gaps=grid.gaps,
        limits_nv=tuple((int(low), int(high)) for low, high in rails) if railed else None,
        repairs=tuple(repairs),
        simulated=contents.simulated,
        utc_offset=contents.utc_offset,
        patient=contents.patient,
        path=contents.path,
    )
    return narrowed(stored, [Channel(one.name, *map(inputs.index, one.inputs)) for one in channels])


def narrowed(recording: Recording, channels: Sequence[Channel]) -> Recording:
    """The recording with only these channels, whose inputs count among its present ones."""
    rows = [channel.inputs for channel in channels]
    same = rows == [(row,) for row in range(len(recording.channels))]
    limits_nv = recording.limits_nv
    return replace(
        recording,
        channels=tuple(channel.name for channel in channels),
        source=recording.source if same else DerivedSource(recording.source, rows),
        limits_nv=limits_nv and tuple(_limits_nv(limits_nv, channel) for channel in channels),
    )


def _check_extent(contents: Contents, signal: Signal) -> None:
    if signal.n_samples == 0:
        raise InputError(f"{contents.place} holds no samples. Check that it was saved whole.")
    if not 0.001 <= signal.rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"{contents.place}: the rate is {float(signal.rate_hz):g} Hz, outside 0.001 to "
            f"{MAX_RATE_HZ} Hz. Check the file's header or time column."
        )
    if contents.duration_s > MAX_DURATION_S:
        raise InputError(
            f"{contents.place} would last {contents.duration_s / 86_400:.6g} days; the limit is "
            f"{MAX_DURATION_S // 86_400}. Check its times and its rate, or split it."
        )


def _overridden_units(signals: Sequence[Signal], unit: str | None) -> list[str]:
    stated = {signal.unit for signal in signals if signal.unit}
    others = sorted(one for one in stated if unit and nanovolts_per(one) != nanovolts_per(unit))
    return [f"it states {listed(others)}, but is read as {unit}, as --unit asks"] if others else []


def _probe(contents: Contents, inputs: Sequence[int]) -> Floats:
    """Short pieces from all over the file, end to end: (signals, samples)."""
    total = contents.signals[inputs[0]].n_samples
    length = min(total, _PROBE_SAMPLES)
    firsts = np.linspace(0, total - length, min(_PROBES, total // length)).astype(int).tolist()
    return np.hstack([contents.store.read(inputs, first, first + length) for first in firsts])


def _implausible_amplitude(
    probe_nv: Floats, signals: Sequence[Signal], unit: str | None
) -> list[str]:
    # Piece by piece, so that a drifting electrode offset does not count as amplitude.
    pieces_nv = probe_nv.reshape(-1, min(probe_nv.shape[1], _PROBE_SAMPLES))
    pieces_nv = pieces_nv[np.isfinite(pieces_nv).all(axis=1)]
    spreads_nv = np.median(np.abs(pieces_nv - np.median(pieces_nv, axis=1)[:, None]), axis=1)
    if not spreads_nv.any():
        return []
    typical_uv = float(np.median(spreads_nv[spreads_nv > 0])) / 1000
    if _PLAUSIBLE_UV[0] <= typical_uv <= _PLAUSIBLE_UV[1]:
        return []
    return [
        f"read as {unit or signals[0].unit or 'uV'}, its typical amplitude is {typical_uv:.3g} µV, "
        "which is implausible for EEG. If the unit is wrong, give --unit"
    ]


def _drop_false_rails(rails: Floats, probe_nv: Floats, signals: Sequence[Signal]) -> list[str]:
    """A range that the samples pass beyond is no amplifier's limit. Changes `rails` in place."""
    beyond = ((probe_nv < rails[:, :1]) | (probe_nv > rails[:, 1:])).any(axis=1)
    rails[beyond] = -np.inf, np.inf
    names = listed(
        (plain_name(signals[row].label) for row in np.flatnonzero(beyond).tolist()), most=6
    )
    return [f"{names} exceed the stated range, so clipping is not detected there"] if names else []


def _limits_nv(limits_nv: Sequence[tuple[int, int]], channel: Channel) -> tuple[int, int]:
    low, high = limits_nv[channel.plus]
    minus_low, minus_high = (0, 0) if channel.minus is None else limits_nv[channel.minus]
    return max(low - minus_high, -FULL_SCALE_NV), min(high - minus_low, FULL_SCALE_NV)
