"""What stands between features and SVM: limits that tell an artefact, and a moving baseline."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.features.sets import channels_of
from pec_edge.models import _guard

_SIZE = re.compile(r"variance|line_length|band\d")


class Size(NamedTuple):
    """A column that a gain g multiplies by g ** power."""

    column: int
    kind: str
    power: int


def sizes_by_channel(columns: Sequence[str]) -> dict[str, list[Size]]:
    """Each channel's sizes, in the order of the columns. PEC alone has none."""
    channels = channels_of(columns)
    sizes: dict[str, list[Size]] = {}
    for index, column in enumerate(columns):
        kind, _, channel = column.partition(":")
        if _SIZE.fullmatch(kind) and channel in channels:
            sizes.setdefault(channel, []).append(Size(index, kind, 2 - (kind == "line_length")))
    return sizes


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


@dataclass(frozen=True, eq=False)
class Guard:
    """pec_guard_t. csrc/core/pec_guard.h says what it does.

    Attributes:
        limits: A window beyond one of these is an artefact.
        baseline: Is taken off the windows within them.
        leaps: A window that is then beyond one of these is an artefact too.
    """

    limits: tuple[Limit, ...] = ()
    baseline: Baseline | None = None
    leaps: tuple[Limit, ...] = ()

    def run(self, inputs: Floats, start_s: Floats, period_s: float) -> Floats:
        """Rows of `svm_inputs` in time order, less their baseline; NaN for an artefact.

        A row with a NaN is a window that was not measured, and plays no part.
        """
        steps = np.round(np.diff(start_s, prepend=start_s[:1]) / period_s).astype(np.int64)
        guarded, baseline = np.array(inputs, np.float64, order="C"), self.baseline
        anchors, spans = np.empty((0, 2)), (0, 0, 0)
        if baseline is not None:
            anchors, spans = baseline.anchors, baseline.spans(period_s)
        _guard.run(guarded, np.cumsum(steps), self.limits, anchors, self.leaps, spans)
        return guarded


def last_fresh_start(start_s: Floats) -> int:
    """The last of these windows before which every baseline has forgotten its past, or else 0."""
    return int(np.flatnonzero(np.diff(start_s) > 2 * _FORGET_S).max(initial=-1)) + 1
