"""One pass of a protocol over one set of features: its scores, its figures and their costs."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.datasets.dataset import Dataset
from pec_edge.evaluation.chance import chance_sensitivity
from pec_edge.evaluation.figures import Figures, hold_s, state_figures, warning_figures
from pec_edge.evaluation.folds import Chooser, Scores, held_out_scores, run_rules
from pec_edge.evaluation.paper import Paper, Search, other_seizures, search
from pec_edge.evaluation.reliability import Probabilities, add_probabilities
from pec_edge.models.examples import Examples
from pec_edge.models.scoring import TOLERANCE_S, Scorer, Trial, WarningScorer
from pec_edge.models.training import Training
from pec_edge.time import spans
from pec_edge.time.clocks import DAY_S

NO_MODEL = "No model warned of every other seizure, at any threshold."


@dataclass(frozen=True, eq=False)
class ScoredRun:
    """A margin and a warning for each window, and what they are worth.

    Attributes:
        search: The models of the paper's protocol, if that was run.
        unordered: Whether it went forward through recordings whose order is only assumed.
        recorded: The time in which a seizure counts for a detector, if that is the target.
    """

    examples: Examples
    scores: Scores
    figures: Figures = field(default_factory=Figures)
    search: Search | None = None
    unordered: bool = False
    recorded: Floats | None = None

    @cached_property
    def scorer(self) -> Scorer:
        """What judges any warnings on the scored windows."""
        return Scorer(self.examples, ~np.isnan(self.scores.margin), self.recorded)

    @cached_property
    def forecast(self) -> WarningScorer | None:
        """For a preictal target, the time and the seizures that count; None for a state."""
        if not self.examples.target.is_preictal:
            return None
        best = self.search.best if self.search else None
        whole = self.scorer.of_warnings
        return other_seizures(whole, best.onset_s) if best else whole

    @cached_property
    def trial(self) -> Trial:
        """What its own warnings gain and cost."""
        return self.scorer.trial(self.scores.series)

    @cached_property
    def probabilities(self) -> Probabilities | None:
        """Its probabilities beside what happened, if any fold was calibrated."""
        return Probabilities.of(self.examples, self.scores)

    @property
    def warnings(self) -> Floats:
        """The start and end of each warning on the timeline, (warnings, 2), in seconds."""
        return self.trial.warnings


def run_protocol(
    dataset: Dataset,
    examples: Examples,
    training: Training,
    paper: Paper | None = None,
    choose: Chooser | None = None,
) -> ScoredRun:
    """Score the examples by the paper's protocol, or else with held-out models."""
    found = None if paper is None else search(examples, training, paper)
    scores = found.scores(examples) if found else held_out_scores(examples, training, choose)
    run = judged(dataset, examples, scores, found)
    forward = paper is None and training.target.is_preictal
    return replace(run, unordered=forward and not dataset.order_known)


def judged(
    dataset: Dataset, examples: Examples, scores: Scores, found: Search | None = None
) -> ScoredRun:
    """The run that has these scores, with their figures."""
    recorded = _recorded(dataset) if examples.target.name == "ictal" else None
    run = ScoredRun(examples, scores, search=found, recorded=recorded)
    if run.forecast is None:
        return replace(run, figures=state_figures(scores, run.scorer))
    figures = warning_figures(examples, scores, run.forecast, dataset.placements)
    add_probabilities(figures, run.probabilities, scores)
    if found and not found.kept:
        figures.reasons = dict.fromkeys(figures.reasons, NO_MODEL)
    return replace(run, figures=figures)


def _recorded(dataset: Dataset) -> Floats:
    """A seizure in a gap is left out. One during flat or clipped windows counts, and is missed."""
    present = np.asarray(dataset.table["quality"] != "gap")
    watched = spans.watched(dataset.start_s[present], dataset.sampling.period_s)
    files = spans.merged((p.offset_s, p.offset_s + p.duration_s) for p in dataset.placements)
    return spans.without(watched, spans.without(watched, files))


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


def baselines(run: ScoredRun) -> dict[str, dict[str, float]]:
    """The figures, on the same time, of warnings that need no EEG: always on, never, and random."""
    found: dict[str, dict[str, float]] = {}
    if not run.scorer.labelled.any():
        return found
    start_s = run.examples.start_s
    # A warning that is always on does not lapse where a window casts no vote.
    always = np.full(
        len(start_s), round((np.ptp(start_s) + DAY_S) / run.examples.period_s), np.int64
    )
    if run.recorded is not None:
        always = spans.inside(start_s, start_s, run.recorded).astype(np.int64)
    elif run.forecast is None:
        always = run.scorer.voting.astype(np.int64)
    for name, periods in (("always", always), ("never", np.zeros_like(always))):
        series = run.scores.series._replace(warning_periods=periods)
        trial = run.scorer.trial(series)
        own = {
            "auc": 0.5,
            "sensitivity": trial.sensitivity,
            "specificity": 1 - trial.in_negatives,
            "time_in_warning": trial.time_in_warning,
            "false_warnings_per_day": trial.false_per_day,
            "f1": run.scorer.of_detections.score(trial.warnings).f1 or 0.0,
        }
        found[name] = {key: x for key, x in own.items() if run.figures.get(key) is not None}
    share = run.trial.time_in_warning
    if "sensitivity" in found["never"] and (luck := chance_by_time(run, np.r_[share])) is not None:
        own = {"sensitivity": float(luck[0]), "specificity": 1 - share, "time_in_warning": share}
        found["random"] = {"auc": 0.5, **own}
    return found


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
    return np.diff(run.scorer.of_detections.seizures + TOLERANCE_S).ravel()
