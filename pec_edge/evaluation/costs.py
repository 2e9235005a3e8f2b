"""What sensitivity costs in time and in false warnings, as the margin that makes a vote moves."""

from typing import NamedTuple

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.evaluation.chance import chance_sensitivity
from pec_edge.evaluation.figures import hold_s
from pec_edge.evaluation.folds import run_rules
from pec_edge.evaluation.runs import ScoredRun
from pec_edge.models.scoring import TOLERANCE_S
from pec_edge.time.clocks import DAY_S

_POINTS = 60


class Costs(NamedTuple):
    """A value for each margin, from one that no window passes to one that all do."""

    sensitivity: Floats
    time_in_warning: Floats
    false_per_day: Floats


def costs(run: ScoredRun) -> Costs:
    """The run's own folds and rules, with every margin moved by the same amount."""
    scores, points = run.scores, []
    levels = np.nanquantile(scores.margin, 1 - np.linspace(0, 1, _POINTS) ** 3)
    for level in np.unique([*levels, levels[-1] - 1, 0])[::-1]:
        trial = run.scorer.trial(run_rules(run.examples, scores.margin - level, scores.folds))
        found = run.forecast.predicted(trial.warnings).mean() if run.forecast else trial.sensitivity
        points.append((found, trial.time_in_warning, trial.false_per_day))
    return Costs(*np.array(points, float).T)


def chance_by_time(run: ScoredRun, shares: Floats) -> Floats | None:
    """The sensitivity of random warnings that fill these shares of the time, where it is known."""
    length_s = hold_s(run.scores, run.examples.period_s)
    if run.forecast is not None:
        if length_s < (horizon_s := run.forecast.horizon_s):
            return None
        return np.array([chance_sensitivity(share, length_s, horizon_s) for share in shares])
    if run.examples.target.name != "ictal":
        return shares
    if len(spans := run.warnings):
        length_s = float(np.diff(spans).mean())
    return np.asarray(
        1 - ((1 - shares[:, None]) ** (1 + _tolerated_s(run) / length_s)).mean(axis=1)
    )


def chance_by_rate(run: ScoredRun, per_day: Floats) -> Floats | None:
    """The sensitivity of brief random detections at these rates; None for other targets."""
    if run.examples.target.name != "ictal":
        return None
    return np.asarray(-np.expm1(-per_day[:, None] / DAY_S * _tolerated_s(run)).mean(axis=1))


def _tolerated_s(run: ScoredRun) -> Floats:
    """For how long a detection counts for each seizure."""
    return np.diff(run.scorer.episodes + TOLERANCE_S).ravel()
