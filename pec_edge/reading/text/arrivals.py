"""Finds the gaps of a device whose rate is known, and whose samples are stamped on arrival.

Arrival is late by a varying time, but never early. So the least lateness over some seconds is
steady, and where it rises for good, samples were lost.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.errors import InputError
from pec_edge.reading.signals.contents import Segment, exact_rate
from pec_edge.reading.text.timing import PacketCounter, Timing, is_unix_time

_BATCH_ROWS = 2**15
_CATCH_UP_S = 2
_AGREEMENT = 0.05
_STRAY_S = 0.5
# Near the end of a file, a late packet has no chance to be caught up with.
_LAST_DELAY_S = 0.3
_USUAL_JUMPS = 4
_RATE_REMEDY = "Give that rate with --input-rate"


class ArrivalClock:
    """Takes stamps in seconds and a counter block by block, as `Timekeeper` does."""

    def __init__(
        self,
        place: str,
        rates_hz: Sequence[float],
        *,
        packet: int = 1,
        modulus: int = 0,
        remedy: str = _RATE_REMEDY,
    ) -> None:
        """The device has one of `rates_hz`, by default the first, and sends `packet` rows at once.

        Its counter wraps at `modulus`, if that is known. `remedy` is for stamps of another rate.
        """
        self._place, self._rates_hz, self._packet, self._remedy = place, rates_hz, packet, remedy
        self._counter = PacketCounter(modulus)
        self._pending: list[Floats] = []
        self._waiting = self._row = self._reach = 0
        self._settled = np.empty(0)
        """The advances between the first pending rows, which are kept to look back on."""
        self._tick = self._stray_s = 0.0
        self._rate_hz, self._step_s = rates_hz[0], math.nan
        self._least_s = self._last_least_s = math.inf
        self._first_s: float | None = None
        self._gaps: list[tuple[int, float]] = []
        self._repairs: list[str] = []

    def add(self, stamps_s: Floats, counts: Floats) -> None:
        """The next rows' stamps and counter values; NaN where there are none.

        Stamps are in seconds, or in Unix milliseconds.
        """
        in_ms = is_unix_time(float(np.fmax.reduce(stamps_s, initial=0)) / 1000)
        rows = np.stack([stamps_s / 1000 if in_ms else stamps_s, counts])
        self._pending.append(np.where(np.abs(rows) < 1e15, rows, np.nan))
        self._waiting += len(stamps_s)
        if self._waiting >= max(_BATCH_ROWS, 4 * self._reach):
            self._settle(last=False)

    def fits(self, stamps_s: Floats) -> bool:
        """Whether the stamps of some rows rise at one of the device's rates."""
        step_s = measured_step_s(stamps_s, np.arange(len(stamps_s), dtype=float)) or 0.0
        return any(abs(rate_hz * step_s - 1) < 0.1 for rate_hz in self._rates_hz)

    def finish(self) -> Timing:
        """The rate and the segments, once all rows are added."""
        if self._pending:
            self._settle(last=True)
        rate = exact_rate(self._rate_hz)
        segments = [Segment(row / rate, tick / self._rate_hz) for row, tick in self._gaps]
        repairs = list(self._repairs)
        if segments:
            repairs.append(f"rows are missing in {len(segments)} places, which become gaps")
        if self._stray_s > _STRAY_S:
            repairs.append(
                f"its time stamps stray up to {self._stray_s:.3g} s from a steady "
                f"{self._rate_hz:g} Hz, which is what times are counted by"
            )
        return Timing(rate, (Segment(Fraction(0), 0.0), *segments), self._first_s, tuple(repairs))

    def _settle(self, *, last: bool) -> None:
        stamps_s, counts = batch = np.hstack(self._pending)
        advances, done = self._counter.advances(counts), len(self._settled)
        advances[:done] = self._settled
        stamps_s = _filled(stamps_s)
        if not self._reach:
            self._learn(stamps_s, _ticks(advances))
            self._reach = 2 ** max(4, math.ceil(math.log2(_CATCH_UP_S * self._rate_hz)))
        upto = len(advances) if last else max(done, len(advances) - self._reach)
        if not math.isnan(self._step_s):
            self._add_lost(stamps_s, advances, range(done, upto))
        ticks = self._tick + _ticks(advances)
        rows = done + np.flatnonzero(advances[done:upto] > 1) + 1
        self._gaps += zip((self._row + rows).tolist(), ticks[rows].tolist(), strict=True)
        if not math.isnan(self._step_s):
            self._compare(stamps_s[: upto + 1] - ticks[: upto + 1] / self._rate_hz)
        keep = max(0, upto - self._reach)
        self._pending, self._waiting = [batch[:, keep:].copy()], 0
        self._settled, self._row, self._tick = advances[keep:upto], self._row + keep, ticks[keep]

    def _learn(self, stamps_s: Floats, ticks: Floats) -> None:
        """Choose the rate, and the least rise in lateness that tells of a loss."""
        step_s = measured_step_s(stamps_s, ticks)
        if step_s is None:
            if np.isfinite(stamps_s).sum() > 1:
                self._repairs.append(f"its times do not rise, so {self._rate_hz:g} Hz is assumed")
            return
        self._rate_hz = min(self._rates_hz, key=lambda rate_hz: abs(math.log(rate_hz * step_s)))
        # A packet's length is uncertain at either end.
        if abs(self._rate_hz * step_s - 1) > _AGREEMENT + min(0.5, 50 / len(ticks)):
            raise InputError(
                f"{self._place}: its times show {1 / step_s:.4g} Hz, not {self._rate_hz:g} Hz. "
                f"{self._remedy}."
            )
        self._step_s = step_s if len(ticks) >= _BATCH_ROWS else 1 / self._rate_hz
        late_s = stamps_s - ticks * self._step_s
        jumps_s = np.diff(late_s[np.isfinite(late_s)])
        regular = np.quantile(np.abs(jumps_s), 0.95) < 0.3 * self._step_s
        if self._counter.blind_to > 1:
            self._least_s = 0.5 * self._counter.blind_to * self._step_s
        elif regular:
            self._least_s = 0.6 * self._step_s
        else:
            floor_s = _least(late_s, 256)[::256]
            unrest_s = np.nanmedian(np.abs(np.diff(floor_s))) if len(floor_s) > 16 else 0.0
            self._least_s = float(np.fmax(max(0.75 * self._packet * step_s, 0.02), 4 * unrest_s))
        # Long packets, and stamps in whole seconds, jump by more than that all the time.
        usual_s = float(np.sort(jumps_s)[-_USUAL_JUMPS:][0]) if len(jumps_s) > 256 else 0.0
        last_s = max(self._least_s, _LAST_DELAY_S, 1.2 * usual_s)
        self._last_least_s = self._least_s if regular else last_s

    def _add_lost(self, stamps_s: Floats, advances: Floats, among: range) -> None:
        """Add to `advances` the samples whose loss only the stamps show."""
        reach = self._reach
        late_s = stamps_s - _ticks(advances) * self._step_s
        jumps_s = np.diff(late_s)
        rises_s = _least(late_s, reach)[1:] - _least(late_s[::-1], reach)[::-1][:-1]
        for at in np.flatnonzero(np.minimum(jumps_s, rises_s) > self._least_s).tolist():
            before_s, after_s = late_s[max(0, at + 1 - reach) : at + 1], late_s[at + 1 :][:reach]
            rise_s = np.fmin.reduce(after_s) - np.fmin.reduce(before_s)
            least_s = self._least_s if 2 * len(after_s) >= reach else self._last_least_s
            # The last packets before a long loss may well be late.
            eclipsed = (
                jumps_s[at + 1 : at + reach // 8] > 4 * max(rise_s, _LAST_DELAY_S / 4)
            ).any()
            if at in among and rise_s > least_s and not (eclipsed and rise_s < _LAST_DELAY_S):
                lost = self._whole(rise_s / self._step_s)
                advances[at] += lost
                late_s[at + 1 :] -= lost * self._step_s

    def _whole(self, samples: float) -> int:
        """Whole packets or turns of the counter, where the stamps come close to that."""
        blind_to = self._counter.blind_to
        unit, slack = (blind_to, blind_to / 4) if blind_to > 1 else (self._packet, 2.5)
        nearest = round(samples / unit) * unit
        return nearest if abs(nearest - samples) <= slack else round(samples)

    def _compare(self, origins_s: Floats) -> None:
        """Each row's stamp less its counted time tells when the recording began."""
        origins_s = _least(origins_s, self._reach)[: max(1, len(origins_s) - self._reach)]
        origins_s = origins_s[np.isfinite(origins_s)]
        if len(origins_s):
            self._first_s = float(origins_s[0]) if self._first_s is None else self._first_s
            self._stray_s = max(self._stray_s, float(np.abs(origins_s - self._first_s).max()))


def measured_step_s(stamps_s: Floats, ticks: Floats) -> float | None:
    """The time from one tick to the next, whatever the bursts and losses; None without a rise."""
    known = np.isfinite(stamps_s)
    stamps_s, ticks = stamps_s[known], ticks[known]
    if len(ticks) < 2 or not np.ptp(stamps_s) > 0:
        return None
    length = max(1, len(ticks) // 64, min(len(ticks) // 8, 256))
    firsts = np.arange(0, len(ticks) - length + 1, length)
    step_s = float(np.ptp(stamps_s) / np.ptp(ticks))
    for _ in range(3):
        late_s = (stamps_s - ticks * step_s)[: firsts[-1] + length]
        prompt = firsts + late_s.reshape(-1, length).argmin(axis=1)
        step_s = float(np.median(np.diff(stamps_s[prompt]) / np.diff(ticks[prompt])))
    return step_s if step_s > 0 else None


def _ticks(advances: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(advances)])


def _filled(stamps_s: Floats) -> Floats:
    """A row without a stamp arrived with the next that has one."""
    rows = np.where(np.isnan(stamps_s), len(stamps_s) - 1, np.arange(len(stamps_s)))
    return stamps_s[np.minimum.accumulate(rows[::-1])[::-1]]


def _least(values: Floats, reach: int) -> Floats:
    """The least of `reach` values from each one on, where `reach` is a power of two."""
    least, span = values.copy(), 1
    while span < reach:
        least[:-span] = np.fmin(least[:-span], least[span:])
        span *= 2
    return least
