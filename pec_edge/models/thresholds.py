"""Chooses when a model warns: the share of votes and, under a budget, the margin of a vote."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.errors import InputError, warn
from pec_edge.models.examples import Examples
from pec_edge.models.labels import LEFT_OUT, NEGATIVE
from pec_edge.models.risk import RiskRule
from pec_edge.models.scoring import TOLERANCE_S, Scorer, Trial
from pec_edge.output.phrases import percent
from pec_edge.time.spans import meeting

_SAME_F1 = 0.02
_KEPT_WINDOWS = 0.7
_LEAST_CLEAR_S = 600
# One endless warning is hardly ever false, so a budget of false warnings needs this bound too.
_MOST_CALM_IN_WARNING = 0.5
_STEP = 1.25
_MOSTLY_ON = (
    "Warnings are on for most of the time, which is of no use to a wearer. A budget such as "
    "--time-in-warning 0.1 sets a stricter threshold."
)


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
            in_time = trial.in_negatives <= _MOST_CALM_IN_WARNING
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
    scorer = Scorer(examples, ~np.isnan(margins))
    trials = {rule: scorer.of_rule(margins, rule) for rule in rules}
    detects = examples.target.name == "ictal"
    if detects and _clear_s(scorer) >= _LEAST_CLEAR_S:
        f1 = {rule: scorer.of_detections.score(trials[rule].warnings).f1 or 0 for rule in rules}
        rules = [rule for rule in rules if f1[rule] >= max(f1.values()) - _SAME_F1]
        kept = _KEPT_WINDOWS * max(trial.in_positives for trial in trials.values())
        if safe := [rule for rule in rules if trials[rule].in_positives >= kept]:
            return max(safe, key=lambda rule: rule.threshold)

    def gain(rule: RiskRule) -> float:
        trial = trials[rule]
        return (trial.in_positives if detects else trial.sensitivity) - trial.time_in_warning

    return max(rules, key=gain)


def rule_within(
    budget: Budget, examples: Examples, margins: Floats, rules: Sequence[RiskRule]
) -> tuple[RiskRule, float]:
    """The most sensitive rule that keeps the budget, and the margin above which it takes a vote."""
    scorer = Scorer(examples, ~np.isnan(margins))
    levels = _levels(margins[examples.labels != LEFT_OUT], margins)

    def lowest_level(rule: RiskRule) -> float:
        def fits(rank: int) -> bool:
            return budget.allows(scorer.of_rule(margins - levels[rank], rule))

        return float(levels[_last_before_failure(fits, len(levels))])

    def merit(choice: tuple[RiskRule, float]) -> tuple[float, float]:
        trial = scorer.of_rule(margins - choice[1], choice[0])
        return trial.sensitivity, trial.in_positives

    return max(((rule, lowest_level(rule)) for rule in rules), key=merit)


def useless(trial: Trial) -> str | None:
    """A caution, if warnings fill most of the time without the target."""
    return _MOSTLY_ON if trial.in_negatives > _MOST_CALM_IN_WARNING else None


def warn_if_useless(examples: Examples, margins: Floats, rule: RiskRule) -> None:
    """Say so if a rule warns most of the time on these margins, or never."""
    trial = Scorer(examples, ~np.isnan(margins)).of_rule(margins, rule)
    if caution := useless(trial):
        warn(f"{caution} Here they take {percent(trial.time_in_warning)} of the time.")
    elif not len(trial.warnings):
        warn(
            "The model never warns, even on its training data. Lower --threshold or --votes, or "
            "widen any budget."
        )


def _clear_s(scorer: Scorer) -> float:
    """The time of the negative windows in which a detection would count as false."""
    ends_s = scorer.examples.end_s[scorer.examples.labels == NEGATIVE]
    near = meeting(np.column_stack([ends_s, ends_s]), scorer.episodes + TOLERANCE_S)
    return int((~near).sum()) * scorer.examples.period_s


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
