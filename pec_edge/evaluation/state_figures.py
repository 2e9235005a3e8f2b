"""How well a state, such as REM sleep or a seizure under way, is recognised."""

import numpy as np

from pec_edge.arrays import Bools, Floats
from pec_edge.datasets.dataset import Dataset
from pec_edge.evaluation import chance
from pec_edge.evaluation.detections import szcore_scores
from pec_edge.evaluation.figures import FEWEST_EVENTS, Figures, auc, scored
from pec_edge.evaluation.folds import Scores
from pec_edge.evaluation.warning_figures import Ground
from pec_edge.models.examples import Examples
from pec_edge.models.labels import POSITIVE
from pec_edge.models.risk import warning_spans
from pec_edge.time.spans import merged


def episodes(examples: Examples) -> Floats:
    """The spans of the state, (episodes, 2). Events that touch, as sleep epochs do, are one."""
    return merged((e.onset_s, e.end_s) for e in examples.events if examples.target.matches(e))


def episode_of(spans: Floats, examples: Examples, rows: Bools) -> Floats:
    """For each of these windows, the onset of the last span that has begun by its middle."""
    middles_s = (examples.start_s[rows] + examples.end_s[rows]) / 2
    return np.asarray(spans[np.searchsorted(spans[:, 0], middles_s, side="right") - 1, 0])


def state_figures(dataset: Dataset, examples: Examples, scores: Scores) -> Figures:
    """Every figure of a model for a state. A window is called positive while a warning is on."""
    figures = Figures()
    rows = scored(scores.margin, examples.labels)
    positive, called = examples.labels[rows] == POSITIVE, scores.series.warning[rows]
    onsets_s = episode_of(episodes(examples), examples, rows & (examples.labels == POSITIVE))
    values = figures.values
    values.update(
        auc=auc(scores.margin, examples.labels),
        episodes=len(np.unique(onsets_s)),
        specificity=None,
        accuracy=None,
        hours=int(rows.sum()) * examples.period_s / 3600,
    )
    if values["auc"] is None and scores.from_others and len(called) and not positive.any():
        values.update(specificity=float(1 - called.mean()), time_in_warning=float(called.mean()))
        if examples.target.name == "ictal":
            _add_detection(figures, dataset, examples, scores)
        return figures.undefined(f"This patient has no window of {examples.target.name}.")
    if values["auc"] is None:
        return figures.undefined("There are too few windows of one class to train and to test.")
    values.update(
        sensitivity=float(called[positive].mean()),
        specificity=float(1 - called[~positive].mean()),
        accuracy=float((called == positive).mean()),
        time_in_warning=float(called.mean()),
    )
    if values["episodes"] < FEWEST_EVENTS or scores.splits_episode:
        reason = f"A test against chance needs {FEWEST_EVENTS} separate episodes."
        figures.undefined(reason, "p_value_surrogate")
    else:
        values["p_value_surrogate"] = chance.shifted_margins_p(
            scores.margin[rows], positive, mutual=len(scores.folds) > 1
        )
    if examples.target.name == "ictal":
        _add_detection(figures, dataset, examples, scores)
    return figures.undefined(f"Not defined for the target {examples.target.name}.")


def _add_detection(figures: Figures, dataset: Dataset, examples: Examples, scores: Scores) -> None:
    warnings = warning_spans(scores.series, examples.end_s, examples.period_s)
    ground = Ground.of(examples, ~np.isnan(scores.margin))
    szcore = szcore_scores(dataset, ground.seizures, warnings)
    if szcore["precision"] is None:
        figures.undefined("Nothing was detected.", "szcore.precision")
    figures.values.update(
        seizures=szcore["seizures"],
        sensitivity=szcore["sensitivity"],
        false_warnings_per_day=szcore["false_detections_per_day"],
        seizure_free_time=ground.seizure_free_time(warnings) if len(ground.between) else None,
        szcore=szcore,
    )
