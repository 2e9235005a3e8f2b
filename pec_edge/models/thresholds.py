"""Chooses when a model warns: the share of votes and, under a budget, the margin of a vote."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.errors import InputError
from pec_edge.models.event_scores import TOLERANCE_S, EventCounts, count_events, false_detections
from pec_edge.models.examples import Examples
from pec_edge.models.labels import LEFT_OUT, NEGATIVE, POSITIVE
from pec_edge.models.risk import RiskRule, RiskSeries, apply_rule, warned, warning_spans
from pec_edge.output.phrases import percent
from pec_edge.time.spans import meeting, merged

_DAY_S = 86400.0


class Trial:
    """The warnings of one series over labelled windows."""

    def __init__(self, examples: Examples, series: RiskSeries) -> None:
        self._examples = examples
        self._warning = series.warning
        self._voting = ~np.isnan(series.vote)
        self._series = series

    @classmethod
    def of(cls, examples: Examples, margins: Floats, rule: RiskRule) -> "Trial":
        """The trial of a rule on a margin for each window."""
        return cls(examples, apply_rule(margins, examples.start_s, examples.period_s, rule))

    def share(self, label: int) -> float:
        """The share of one class's windows with a warning."""
        return float(self._warning[self._examples.labels == label].mean())

    @property
    def sensitivity(self) -> float:
        """The share of lead seizures that are predicted; for a state, that of its windows."""
        target = self._examples.target
        if not target.is_preictal:
            return self.share(POSITIVE)
        onsets_s = self._examples.lead_onsets_s()
        return float(warned(self._warnings, onsets_s, target.horizon_min * 60).mean())

    @property
    def time_in_warning(self) -> float:
        """The share of the labelled windows with a warning, among those that vote."""
        rows = self._voting & (self._examples.labels != LEFT_OUT)
        return float(self._warning[rows].sum() / max(rows.sum(), 1))

    @cached_property
    def events(self) -> EventCounts:
        """The warnings as detections of the target's events, of those that the windows reach."""
        examples = self._examples
        reach = np.column_stack([examples.start_s, examples.end_s + examples.period_s])
        return count_events(self._episodes[meeting(self._episodes, reach)], self._warnings)

    @property
    def clear_s(self) -> float:
        """The time of the negative windows in which a detection would count as false."""
        ends_s = self._examples.end_s[self._examples.labels == NEGATIVE]
        near = meeting(np.column_stack([ends_s, ends_s]), self._episodes + TOLERANCE_S)
        return int((~near).sum()) * self._examples.period_s

    @property
    def false_warnings(self) -> Floats:
        """The warnings that reach into negative windows and meet no event, (warnings, 2)."""
        examples, warnings = self._examples, self._warnings
        if examples.target.name == "ictal":
            return false_detections(self._episodes, warnings)
        ends_s = examples.end_s[self._voting & (examples.labels == NEGATIVE)]
        calm = np.column_stack([ends_s, ends_s + examples.period_s])
        # A warning that lasts just until an onset has met its seizure.
        return warnings[~meeting(warnings, self._episodes - (1e-6, 0)) & meeting(warnings, calm)]

    @property
    def false_per_day(self) -> float:
        """False warnings for each day of labelled windows that vote."""
        windows = int((self._voting & (self._examples.labels != LEFT_OUT)).sum())
        return len(self.false_warnings) * _DAY_S / (max(windows, 1) * self._examples.period_s)

    @cached_property
    def _warnings(self) -> Floats:
        return warning_spans(self._series, self._examples.end_s, self._examples.period_s)

    @cached_property
    def _episodes(self) -> Floats:
        events = filter(self._examples.target.matches, self._examples.events)
        return merged((event.onset_s, event.end_s) for event in events)


_SAME_F1 = 0.02
_KEPT_WINDOWS = 0.7
_LEAST_CLEAR_S = 600
# One endless warning is hardly ever false, so a budget of false warnings needs this bound too.
_MOST_CALM_IN_WARNING = 0.5
_STEP = 1.25


@dataclass(frozen=True)
class Budget:
    """What warnings may cost. None sets no limit."""

    time_in_warning: float | None = None
    false_per_day: float | None = None

    def __post_init__(self) -> None:
        if self.time_in_warning is not None and not 0 < self.time_in_warning < 1:
            raise InputError(
                f"--time-in-warning is {self.time_in_warning:g}. Give a share between 0 and 1, "
                "such as 0.1 for 10 %."
            )
        if self.false_per_day is not None and not 0 <= self.false_per_day < math.inf:
            raise InputError(f"--false-per-day is {self.false_per_day:g}. Give 0 or more.")

    def __bool__(self) -> bool:
        return self.time_in_warning is not None or self.false_per_day is not None

    def __str__(self) -> str:
        limits = []
        if self.time_in_warning is not None:
            limits.append(f"{percent(self.time_in_warning)} of the time in warning")
        if (count := self.false_per_day) is not None:
            limits.append(f"{count:g} false warning{'s' * (count != 1)} a day")
        return " and ".join(limits)

    def allows(self, trial: Trial) -> bool:
        """Whether these warnings keep every limit."""
        if self.time_in_warning is None:
            in_time = trial.share(NEGATIVE) <= _MOST_CALM_IN_WARNING
        else:
            in_time = trial.time_in_warning <= self.time_in_warning
        return in_time and (self.false_per_day is None or trial.false_per_day <= self.false_per_day)


def best_rule(examples: Examples, margins: Floats, rules: Sequence[RiskRule]) -> RiskRule:
    """The rule with the greatest sensitivity less time in warning; of equal ones, the first.

    For seizure detection, it is the strictest of those with the best event F1, as the next
    artefact may be longer than any so far; but not one that gives up much of the seizures'
    windows, as the next seizure may be shorter. That takes ten minutes clear of seizures: in
    less, a warning that never ends would score well.
    """
    trials = {rule: Trial.of(examples, margins, rule) for rule in rules}
    if examples.target.name == "ictal" and trials[rules[0]].clear_s >= _LEAST_CLEAR_S:
        enough = max(trial.events.f1 for trial in trials.values()) - _SAME_F1
        rules = [rule for rule in rules if trials[rule].events.f1 >= enough]
        kept = _KEPT_WINDOWS * max(trial.sensitivity for trial in trials.values())
        if safe := [rule for rule in rules if trials[rule].sensitivity >= kept]:
            return max(safe, key=lambda rule: rule.threshold)
    return max(rules, key=lambda rule: trials[rule].sensitivity - trials[rule].time_in_warning)


def rule_within(
    budget: Budget, examples: Examples, margins: Floats, rules: Sequence[RiskRule]
) -> tuple[RiskRule, float]:
    """The most sensitive rule that keeps the budget, and the margin above which it takes a vote."""
    levels = _levels(margins[examples.labels != LEFT_OUT], margins)

    def lowest_level(rule: RiskRule) -> float:
        def fits(rank: int) -> bool:
            return budget.allows(Trial.of(examples, margins - levels[rank], rule))

        return float(levels[_last_before_failure(fits, len(levels))])

    def merit(choice: tuple[RiskRule, float]) -> tuple[float, float]:
        trial = Trial.of(examples, margins - choice[1], choice[0])
        found = trial.events.detected if examples.target.name == "ictal" else trial.sensitivity
        return found, trial.share(POSITIVE)

    return max(((rule, lowest_level(rule)) for rule in rules), key=merit)


def _levels(labelled: Floats, margins: Floats) -> Floats:
    """Falling: one that no margin passes, and then one between each two labelled margins."""
    values = np.unique(labelled[~np.isnan(labelled)])
    top = np.max(margins, where=~np.isnan(margins), initial=values[-1] if len(values) else 0.0)
    return np.append((values[:-1] + values[1:]) / 2, top + 1e-6)[::-1]


def _last_before_failure(fits: Callable[[int], bool], count: int) -> int:
    """Rank 0 fits. Go on in small steps, as false warnings fall again once they begin to merge."""
    good, bad = 0, 1
    while bad < count and fits(bad):
        good, bad = bad, min(math.ceil(bad * _STEP), count)
    while bad - good > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if fits(middle) else (good, middle)
    return good
