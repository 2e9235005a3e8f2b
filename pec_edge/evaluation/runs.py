"""One pass of a protocol over one set of features: its scores and its figures."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.datasets.dataset import Dataset
from pec_edge.evaluation.figures import Figures, state_figures, warning_figures
from pec_edge.evaluation.folds import Chooser, Scores, held_out_scores
from pec_edge.evaluation.paper import Paper, Search, other_seizures, search
from pec_edge.models.examples import Examples
from pec_edge.models.scoring import Scorer, Trial, WarningScorer
from pec_edge.models.training import Training
from pec_edge.time import spans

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
    if found and not found.kept:
        figures.reasons = dict.fromkeys(figures.reasons, NO_MODEL)
    return replace(run, figures=figures)


def _recorded(dataset: Dataset) -> Floats:
    """A seizure in a gap is left out. One during flat or clipped windows counts, and is missed."""
    present = np.asarray(dataset.table["quality"] != "gap")
    watched = spans.watched(dataset.start_s[present], dataset.sampling.period_s)
    files = spans.merged((p.offset_s, p.offset_s + p.duration_s) for p in dataset.placements)
    return spans.without(watched, spans.without(watched, files))
