"""Finds the rate and the gaps of a text recording from its time stamps and sample counter."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pec_edge.arrays import Floats, Ints
from pec_edge.errors import InputError
from pec_edge.reading.signals.contents import Segment, exact_rate
from pec_edge.time.clocks import DAY_S

_BATCH_ROWS = 2**14
_CATCH_UP_ROWS = 256
_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
_AGREEMENT = 0.03
_STEADY = 0.8
_WRITING_S = 1e-4
_UNIX_S = (6e8, 4e9)


class Timing(NamedTuple):
    """What a file's rows say about time."""

    rate_hz: Fraction
    segments: tuple[Segment, ...]
    first_s: float | None
    """The first row's time stamp, in seconds."""
    repairs: tuple[str, ...]


class _TimedRow(NamedTuple):
    row: int
    tick: float
    """The row's sample number, counting the samples that the counter shows to be lost."""
    stamp_s: float
    """NaN where only the counter shows the gap."""


class PacketCounter:
    """Learns from the first rows how the counter steps. One that is unsteady is ignored."""

    def __init__(self, modulus: float = 0) -> None:
        """`modulus` is where it wraps, or 0 if that has to be seen."""
        self._modulus = modulus
        self._step = 0.0
        self._repeats = 0
        """How many rows share a number."""

    @property
    def is_ignored(self) -> bool:
        """Whether it has proved to be unsteady, or not to be there."""
        return bool(self._repeats and not self._step)

    @property
    def blind_to(self) -> int:
        """How many samples can be lost without a trace: one whole turn. 0 where unknown."""
        return round(self._modulus / self._step) if self._step and self._repeats == 1 else 0

    def advances(self, counts: Floats) -> Floats:
        """The samples from each row to the next."""
        if self.is_ignored:
            return np.ones(len(counts) - 1)
        steps = np.diff(counts)
        if not self._repeats:
            self._learn(steps[np.isfinite(steps)])
            return self.advances(counts)
        if self._repeats > 1:
            # Packet 0 of a Ganglion stands outside the sequence of the others.
            steps = np.where(counts[:-1] == 0, 0, steps)
        elif (steps < 0).any():
            self._modulus = self._modulus or np.nanmax(counts) - np.nanmin(counts) + self._step
            steps = np.where(steps < 0, steps + self._modulus, steps)
        lost: Floats = self._repeats * np.fmax(np.rint(steps / self._step) - 1, 0)
        return lost + 1

    def _learn(self, steps: Floats) -> None:
        changes = np.flatnonzero(steps)
        self._repeats = 1
        if len(changes) > 2:
            usual = float(np.median(steps[changes]))
            if usual > 0 and np.mean(steps[changes] == usual) >= _STEADY:
                self._step, self._repeats = usual, round(np.median(np.diff(changes)))


class Timekeeper:
    """Takes the stamps and the counter block by block, and remembers little but the gaps.

    Stamps may be rounded, or taken when a packet arrives. A long step is therefore a gap only if
    the rows after it do not catch up.
    """

    def __init__(
        self, place: str, rate_hz: float | None, unit_s: float | None, *, wraps_daily: bool
    ) -> None:
        """`rate_hz` and `unit_s`, the seconds in one unit of a stamp, are None where unknown."""
        self._place, self._rate_hz, self._unit_s = place, rate_hz, unit_s
        self._wraps_daily = wraps_daily
        self._pending: list[tuple[Floats, Floats]] = []
        self._settled = self._waiting = 0
        self._tick = 0.0
        self._counter = PacketCounter()
        self._step_s = self._slack_s = self._jitter_s = math.nan
        self._marks: list[_TimedRow] = []
        self._checks: list[_TimedRow] = []
        self._first: _TimedRow | None = None
        self._last: _TimedRow | None = None
        self._skipped_ticks = self._skipped_s = 0.0

    def add(self, stamps: Floats, counts: Floats) -> None:
        """The next rows' stamps and counter values; NaN where there are none."""
        self._pending.append((stamps, counts))
        self._waiting += len(stamps)
        if self._waiting >= _BATCH_ROWS:
            self._settle(_CATCH_UP_ROWS)

    def finish(self) -> Timing:
        """The rate and the segments, once all rows are added."""
        self._settle(0)
        rate_hz, doubt_hz = (self._rate_hz, 0.0) if self._rate_hz else self._measured_rate_hz()
        rate = exact_rate(rate_hz) or Fraction(rate_hz)
        first = self._checks[0] if self._checks else None
        first_s = first and first.stamp_s - first.tick / rate_hz
        segments = [Segment(Fraction(0), 0.0)]
        tick = drift_s = 0.0
        checks = [*self._checks, *filter(None, [self._last])]
        steps = [(mark, True) for mark in self._marks] + [(mark, False) for mark in checks]
        for mark, is_gap in sorted(steps, key=lambda step: (step[0].row, not step[1])):
            due_s = segments[-1].onset_s + (mark.tick - tick) / rate_hz
            stamped_s = mark.stamp_s - (first_s or 0.0)
            if not is_gap:
                drift_s = max(drift_s, abs(stamped_s - due_s))
                continue
            onset_s = due_s if math.isnan(stamped_s) else max(stamped_s, due_s + 1 / rate_hz)
            segments.append(Segment(mark.row / rate, onset_s))
            tick = mark.tick
        repairs = []
        if doubt_hz > 0.01 * rate_hz:
            repairs.append(f"its coarse times suggest {rate_hz:g} Hz. If not, give --input-rate")
        if self._marks:
            repairs.append(f"rows are missing in {len(self._marks)} places, which become gaps")
        if drift_s > max(0.1, 4 * self._slack_s, 2 * self._jitter_s):
            repairs.append(
                f"its time stamps stray up to {drift_s:.3g} s from a steady {rate_hz:g} Hz, "
                "which is what times are counted by"
            )
        return Timing(rate, tuple(segments), first_s, tuple(repairs))

    def _settle(self, held_back: int) -> None:
        """Look for gaps after each pending row but the last few, which serve as look-ahead."""
        stamps, counts = map(np.concatenate, zip(*self._pending, strict=True))
        upto = len(stamps) - 1 - held_back
        ticks, gaps = np.arange(self._tick, self._tick + len(stamps)), dict[int, float]()
        if not self._counter.is_ignored:
            advances = self._counter.advances(counts)
            ticks = self._tick + np.concatenate([[0], np.cumsum(advances)])
            gaps = dict.fromkeys((np.flatnonzero(advances[:upto] > 1) + 1).tolist(), math.nan)
        stamped = np.isfinite(stamps)
        rows = np.arange(len(stamps)) if stamped.all() else np.flatnonzero(stamped)
        if len(rows) > 1:
            known = slice(None) if len(rows) == len(stamps) else rows
            if self._wraps_daily:
                stamps[known] = np.unwrap(stamps[known], period=DAY_S)
            gaps |= self._stamped_gaps(rows, ticks[known], stamps[known], upto)
        self._marks += [
            _TimedRow(self._settled + row, ticks[row], gaps[row]) for row in sorted(gaps)
        ]
        self._settled += upto
        self._tick = ticks[upto]
        self._pending = [(stamps[upto:].copy(), counts[upto:].copy())]
        self._waiting = len(stamps) - upto

    def _stamped_gaps(
        self, rows: Ints, ticks: Floats, stamps: Floats, upto: int
    ) -> dict[int, float]:
        if math.isnan(self._step_s):
            self._learn(stamps, np.diff(stamps) / np.diff(ticks))
        stamps_s = stamps if self._unit_s in (None, 1.0) else stamps * (self._unit_s or 1.0)
        late_s = stamps_s - stamps_s[0]
        late_s -= (ticks - ticks[0]) * self._step_s
        jumps_s, steps_s = np.diff(late_s), np.diff(stamps_s)
        if (backwards := steps_s < -max(4 * self._slack_s, self._jitter_s)).any():
            at = int(backwards.argmax())
            raise InputError(
                f"{self._place}: the time runs backwards, from {stamps[at]:.15g} to "
                f"{stamps[at + 1]:.15g}, at sample {self._settled + rows[at + 1] + 1}. "
                "Sort the rows, or save each recording in a file of its own."
            )
        gaps = {}
        jumped = np.flatnonzero(jumps_s > self._slack_s)
        for at in jumped[rows[jumped + 1] <= upto].tolist():
            if late_s[at + 1 : at + 1 + _CATCH_UP_ROWS].min() - late_s[at] > self._slack_s:
                gaps[int(rows[at + 1])] = float(stamps_s[at + 1])
                self._skipped_ticks += ticks[at + 1] - ticks[at]
                self._skipped_s += stamps_s[at + 1] - stamps_s[at]
        settled_s = late_s[: max(1, np.searchsorted(rows, upto))]
        for at in (0, int(settled_s.argmin()), int(settled_s.argmax())):
            self._checks.append(_TimedRow(self._settled + rows[at], ticks[at], stamps_s[at]))
        # Of rows that share a stamp, the first is the one whose time is known best.
        fresh = steps_s > 0
        shared = 1 < np.count_nonzero(fresh) < len(rows) - 1
        ends = np.flatnonzero(fresh)[[0, -1]] + 1 if shared else (0, -1)
        first, self._last = (
            _TimedRow(self._settled + rows[at], ticks[at], stamps_s[at]) for at in ends
        )
        self._first = self._first or first
        return gaps

    def _learn(self, stamps: Floats, steps: Floats) -> None:
        """Take the usual step, and how far steps stray, from the first rows."""
        bursts = np.mean(steps <= 0.25 * np.median(steps)) > 0.002
        # A program may also stamp each row of a packet as it writes it, microseconds apart.
        if is_unix_time(stamps[0]) and np.median(steps) < _WRITING_S:
            bursts |= np.mean(steps > 100 * np.median(steps)) > 0.004
        longest = np.quantile(steps, 0.998 if bursts else 0.9, method="lower")
        usual = steps[np.abs(steps) <= longest * (2 if bursts else 1.4)]
        step = float(usual.mean()) if len(usual) else 0.0
        if not step > 0:
            raise InputError(
                f"{self._place}: the time column does not rise from row to row. "
                "Save it with more decimals, or remove it and give --input-rate."
            )
        self._unit_s = self._unit_s or self._find_unit_s(float(stamps[0]), step)
        self._step_s = step * self._unit_s
        self._jitter_s = float(np.ptp(usual)) * self._unit_s
        self._slack_s = float(longest) * self._unit_s if bursts else 0.45 * self._step_s
        doubt = _AGREEMENT + self._jitter_s / (self._step_s * len(usual))
        if self._rate_hz and abs(self._rate_hz * self._step_s - 1) > doubt:
            raise InputError(
                f"{self._place}: the rate is given as {self._rate_hz:g} Hz, but the time column "
                f"shows {1 / self._step_s:.5g} Hz. Correct the rate, or remove that column."
            )

    def _find_unit_s(self, first: float, step: float) -> float:
        if self._rate_hz:
            # The last candidate is a column that counts samples.
            wanted_s = 1 / (self._rate_hz * step)
            units_s = (*_UNITS_S, 1 / self._rate_hz)
            return min(units_s, key=lambda unit_s: abs(math.log(unit_s / wanted_s)))
        for unit_s in _UNITS_S:
            if is_unix_time(first * unit_s) and step * unit_s < 0.1:
                return unit_s
        if step < 0.1:
            return 1.0
        raise InputError(
            f"{self._place}: the time column rises by {step:.4g} a row, in no stated unit. "
            "Name it `time (ms)` or `time (s)`, or give --input-rate."
        )

    def _measured_rate_hz(self) -> tuple[float, float]:
        """The roundest rate that the stamps allow, and by how much it may be wrong."""
        if self._first is None or self._last is None:
            raise InputError(f"{self._place} states no sampling rate. Give it with --input-rate.")
        span_s = self._last.stamp_s - self._first.stamp_s - self._skipped_s
        ticks = self._last.tick - self._first.tick - self._skipped_ticks
        if not (span_s > 0 and ticks > 0):
            raise InputError(f"{self._place}: the times show no steady rate. Give --input-rate.")
        rate_hz = float(ticks / span_s)
        doubt_hz = rate_hz * (self._jitter_s * math.sqrt(1 + len(self._marks)) / span_s + 1e-9)
        rounded = (round(rate_hz, decimals) for decimals in range(4))
        allowed = (one for one in rounded if one and abs(one - rate_hz) <= doubt_hz)
        return next(allowed, rate_hz), doubt_hz


def is_unix_time(seconds: float) -> bool:
    """Whether a stamp lies between 1989 and 2096, counted from 1970."""
    return _UNIX_S[0] < seconds < _UNIX_S[1]
