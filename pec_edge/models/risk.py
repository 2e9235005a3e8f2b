"""From margins to votes, risk and warnings, by the core's own rule."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pec_edge import _core
from pec_edge.arrays import Bools, Floats, Ints
from pec_edge.errors import InputError
from pec_edge.time.spans import joined

MAX_SPAN_MIN = 1440
"""The longest warning, and the longest span that labels may set around a seizure."""


@dataclass(frozen=True)
class RiskRule:
    """When votes become a warning.

    Attributes:
        votes: Risk is the share of yes among the usable votes of this many periods.
        threshold: The risk that triggers a warning, if more than half of those are usable.
        hold_s: How long a trigger warns at least. With 0, the warning follows the risk.
    """

    votes: int = 3
    threshold: float = 0.5
    hold_s: float = 600.0

    def __post_init__(self) -> None:
        if self.votes not in range(1, _core.MAX_VOTES + 1):
            raise InputError(f"--votes is {self.votes}. Give a count from 1 to {_core.MAX_VOTES}.")
        if not 0 < self.threshold <= 1:
            raise InputError(f"--threshold is {self.threshold}. Give a risk above 0, up to 1.")
        if not 0 <= self.hold_s <= MAX_SPAN_MIN * 60:
            raise InputError(f"--hold is {self.hold_s / 60:g}. Give 0 to {MAX_SPAN_MIN} minutes.")

    @property
    def needed(self) -> int:
        """How many yes votes trigger a warning when all are usable."""
        return -(-self.fields(1)[1] * self.votes // 10**6)

    def fields(self, period_s: float) -> tuple[int, int, int]:
        """The pec_rule_t for this period: votes, threshold_ppm and hold_periods."""
        # Rounded down, so that two votes of three reach a threshold of 2/3.
        threshold_ppm = max(math.floor(self.threshold * 10**6 + 1e-6), 1)
        hold_periods = -(-round(self.hold_s * 1000) // round(period_s * 1000))
        return int(self.votes), threshold_ppm, max(hold_periods, 1)


class RiskSeries(NamedTuple):
    """A value for each window."""

    vote: Floats
    """1 or 0; NaN where the window is unusable."""
    risk: Floats
    """0 to 1; NaN where it is unknown."""
    warning_periods: Ints
    """For how many periods from this window's end the warning lasts, without a new trigger."""

    @property
    def warning(self) -> Bools:
        """Whether a warning is on at the end of each window."""
        return self.warning_periods > 0


def apply_rule(margins: Floats, start_s: Floats, period_s: float, rule: RiskRule) -> RiskSeries:
    """Run the rule over windows in time order. A NaN margin, or a skipped period, is no vote."""
    vote = np.where(np.isnan(margins), np.nan, margins > 0)
    periods = np.round(np.diff(start_s, prepend=start_s[:1]) / period_s).astype(np.int64)
    yes, usable, warning_periods = _core.run_rule(
        np.nan_to_num(vote, nan=-1).astype(np.int8),
        np.maximum(periods - 1, 0),
        *rule.fields(period_s),
    )
    return RiskSeries(vote, yes / np.where(usable > 0, usable, np.nan), warning_periods)


def warning_spans(series: RiskSeries, end_s: Floats, period_s: float) -> Floats:
    """The start and end of each warning, (warnings, 2). Retriggers extend a warning."""
    starts = end_s[series.warning]
    ends = starts + series.warning_periods[series.warning] * period_s
    # Where two files meet, windows may be up to half a period further apart without a vote lost.
    return joined(starts, ends, period_s / 2)
