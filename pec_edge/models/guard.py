"""What stands between features and SVM: limits that tell an artefact, and a moving baseline."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pec_edge.arrays import Floats, Ints
from pec_edge.earlier import with_renamed_fields
from pec_edge.models import _guard

MAX_BASELINE_H = 168

# The training mean counts as this share of the time constant: 5 minutes of an hour.
_HEAD_START = 1 / 12
_FORGET_S = 86400


class Limit(NamedTuple):
    """pec_limit_t: low ≤ inputs[feature] − weight × inputs[reference] ≤ high."""

    feature: int
    reference: int
    weight: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Baseline:
    """A running mean of each of the scaler's inputs. The arrays have the shape (features,).

    Attributes:
        hours: Its time constant, in hours of usable windows.
        centre: The training mean, where it starts and to which it brings the inputs back.
        reach: A window that lies further from the running mean pulls no harder.
    """

    hours: float
    centre: Floats
    reach: Floats

    @property
    def anchors(self) -> Floats:
        """The pec_anchor_t of each feature, (features, 2)."""
        return np.column_stack([self.centre, self.reach])

    def spans(self, period_s: float) -> tuple[int, int, int]:
        """The periods, head_start and forget_periods of pec_guard_t."""
        periods = max(round(self.hours * 3600 / period_s), 2)
        return periods, max(round(periods * _HEAD_START), 1), round(_FORGET_S / period_s)


class Memory:
    """What a model keeps from one run of windows to the next, where they come in pieces."""

    def __init__(self) -> None:
        self._last: tuple[float, int] | None = None
        self._state = np.zeros(0, np.int64)

    def numbers(self, start_s: Floats, period_s: float) -> Ints:
        """The number of each of the next windows, which counts periods from the very first."""
        last_s, last = self._last or (start_s[:1], 0)
        steps = np.round(np.diff(start_s, prepend=last_s) / period_s).astype(np.int64)
        numbers = last + np.cumsum(steps)
        if len(numbers):
            self._last = start_s[-1], numbers[-1]
        return numbers

    def state(self, size_bytes: int) -> Ints:
        """A pec_baseline_t to work on: its `number`, its `windows`, and then its offsets' bytes."""
        if not len(self._state):
            self._state = np.zeros(3 + size_bytes // 8, np.int64)
        return self._state


@dataclass(frozen=True, eq=False)
class Guard:
    """pec_guard_t. csrc/core/pec_guard.h says what it does.

    Attributes:
        limits: A window beyond one of these is an artefact.
        baseline: Is taken off the windows within them.
        relative_limits: A window that is then beyond one of these is an artefact too.
    """

    limits: tuple[Limit, ...] = ()
    baseline: Baseline | None = None
    relative_limits: tuple[Limit, ...] = ()

    __setstate__ = with_renamed_fields(leaps="relative_limits")

    def run(
        self, inputs: Floats, start_s: Floats, period_s: float, memory: Memory | None = None
    ) -> Floats:
        """Rows of `svm_inputs` in time order, less their baseline; NaN for an artefact.

        A row with a NaN is a window that was not measured, and plays no part.
        """
        memory = memory or Memory()
        guarded, baseline = np.array(inputs, np.float64, order="C"), self.baseline
        anchors, spans = np.empty((0, 2)), (0, 0, 0)
        if baseline is not None:
            anchors, spans = baseline.anchors, baseline.spans(period_s)
        numbers, state = memory.numbers(start_s, period_s), memory.state(8 * len(anchors))
        _guard.run(guarded, numbers, self.limits, anchors, self.relative_limits, spans, state)
        return guarded


def last_fresh_start(start_s: Floats) -> int:
    """The last of these windows before which every baseline has forgotten its past, or else 0."""
    return int(np.flatnonzero(np.diff(start_s) > 2 * _FORGET_S).max(initial=-1)) + 1
