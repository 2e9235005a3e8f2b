"""What sensitivity costs in time and in false warnings, as the margin that makes a vote moves."""

from typing import NamedTuple

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.evaluation.chance import chance_sensitivity
from pec_edge.evaluation.figures import DAY_S
from pec_edge.evaluation.folds import run_rules
from pec_edge.evaluation.runs import Run
from pec_edge.evaluation.state_figures import episodes
from pec_edge.evaluation.warning_figures import hold_s
from pec_edge.models.event_scores import TOLERANCE_S
from pec_edge.models.risk import warning_spans
from pec_edge.models.thresholds import Trial

_POINTS = 60


class Costs(NamedTuple):
    """A value for each margin, from one that no window passes to one that all do."""

    sensitivity: Floats
    time_in_warning: Floats
    false_per_day: Floats


def costs(run: Run) -> Costs:
    """The run's own folds and rules, with every margin moved by the same amount."""
    examples, scores, ground = run.examples, run.scores, run.ground
    levels = np.nanquantile(scores.margin, 1 - np.linspace(0, 1, _POINTS) ** 3)
    points = []
    for level in np.unique([*levels, levels[-1] - 1, 0])[::-1]:
        series = run_rules(examples, scores.margin - level, scores.folds)
        if ground is not None:
            spans = warning_spans(series, examples.end_s, examples.period_s)
            cost = ground.time_in_warning(spans), ground.false_warnings_per_day(spans)
            points.append((ground.predicted(spans).mean(), *cost))
            continue
        trial = Trial(examples, series)
        found = trial.sensitivity
        if examples.target.name == "ictal":
            found = trial.events.detected / trial.events.seizures
        points.append((found, trial.time_in_warning, trial.false_per_day))
    return Costs(*np.array(points, float).T)


def chance_by_time(run: Run, shares: Floats) -> Floats | None:
    """The sensitivity of random warnings that fill these shares of the time, where it is known."""
    length_s = hold_s(run.scores, run.examples.period_s)
    if run.ground is not None:
        if length_s < (horizon_s := run.ground.horizon_s):
            return None
        return np.array([chance_sensitivity(share, length_s, horizon_s) for share in shares])
    if run.examples.target.name != "ictal":
        return shares
    if len(spans := run.warnings):
        length_s = float(np.diff(spans).mean())
    return np.asarray(
        1 - ((1 - shares[:, None]) ** (1 + _tolerated_s(run) / length_s)).mean(axis=1)
    )


def chance_by_rate(run: Run, per_day: Floats) -> Floats | None:
    """The sensitivity of brief random detections at these rates; None for other targets."""
    if run.examples.target.name != "ictal":
        return None
    return np.asarray(-np.expm1(-per_day[:, None] / DAY_S * _tolerated_s(run)).mean(axis=1))


def _tolerated_s(run: Run) -> Floats:
    """For how long a detection counts for each seizure."""
    return np.diff(episodes(run.examples) + TOLERANCE_S).ravel()
