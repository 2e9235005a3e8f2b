"""The figures of a run, each a number or undefined for a reason."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import stats

from pec_edge.arrays import Floats, Ints
from pec_edge.evaluation import chance
from pec_edge.evaluation.folds import Scores
from pec_edge.models.examples import Examples
from pec_edge.models.labels import LEFT_OUT, POSITIVE
from pec_edge.models.risk import warning_spans
from pec_edge.models.scoring import Scorer, WarningScorer
from pec_edge.time.spans import length_s
from pec_edge.time.timeline import Placement

KEYS = (
    *("auc", "seizures", "sensitivity", "time_in_warning", "false_warnings_per_day"),
    *("seizure_free_time", "warning_minutes", "chance_sensitivity", "p_value", "p_value_surrogate"),
    *("p_value_clusters", "p_value_clock"),
)
FEWEST_EVENTS = 3
"""With fewer scored seizures or episodes there is no test against chance, and no verdict."""
SIGNIFICANT = 0.05


@dataclass
class Figures:
    """Values by their JSON key, and why each one that is None is so."""

    values: dict[str, Any] = field(default_factory=lambda: dict.fromkeys(KEYS))
    reasons: dict[str, str] = field(default_factory=dict)

    def undefined(self, reason: str, *keys: str) -> "Figures":
        """Give the reason for these keys, or for all that still have neither value nor reason."""
        for key in keys or [key for key, value in self.values.items() if value is None]:
            self.reasons.setdefault(key, reason)
        return self

    def notes(self) -> list[str]:
        """Each reason once, after the keys that it concerns."""
        keys: dict[str, list[str]] = {}
        for key, reason in self.reasons.items():
            keys.setdefault(reason, []).append(key)
        return [f"{', '.join(names)}: {reason}" for reason, names in keys.items()]


def auc(margin: Floats, labels: Ints) -> float | None:
    """The area under the ROC curve of the scored windows; None unless both classes are there."""
    rows = ~np.isnan(margin) & (labels != LEFT_OUT)
    positive = labels[rows] == POSITIVE
    count, others = int(positive.sum()), int((~positive).sum())
    if not count or not others:
        return None
    rank_sum = stats.rankdata(margin[rows])[positive].sum()
    return float((rank_sum - count * (count + 1) / 2) / (count * others))


def warning_figures(
    examples: Examples, scores: Scores, scorer: WarningScorer, placements: Sequence[Placement] = ()
) -> Figures:
    """Every figure of a preictal model. `placements` tell the time of day."""
    figures = Figures()
    count = len(scorer.onsets_s)
    warnings = warning_spans(scores.series, examples.end_s, examples.period_s)
    leads_s = scorer.leads_s(warnings)
    predicted = int(np.isfinite(leads_s).sum())
    figures.values.update(
        auc=auc(scores.margin, examples.labels),
        seizures=count,
        predicted=predicted,
        sensitivity_interval=None,
        false_warnings=len(scorer.false_warnings(warnings)),
        hours=length_s(scorer.at_risk) / 3600,
    )
    if not len(scorer.at_risk):
        return figures.undefined("There is no time at risk with a model to score it.")
    figures.values.update(
        time_in_warning=scorer.time_in_warning(warnings),
        false_warnings_per_day=scorer.false_per_day(warnings),
        seizure_free_time=scorer.seizure_free_time(warnings),
    )
    if not count:
        return figures.undefined("No seizure is left to score after training.")
    figures.values.update(
        sensitivity=predicted / count,
        sensitivity_interval=chance.sensitivity_interval(predicted, count),
    )
    if predicted:
        figures.values["warning_minutes"] = float(np.nanmean(leads_s)) / 60
    else:
        figures.undefined("No seizure was predicted.", "warning_minutes")
    _add_chance(figures, scorer, warnings, hold_s(scores, examples.period_s), placements)
    return figures.undefined("The scored windows are all of one class.")


def hold_s(scores: Scores, period_s: float) -> float:
    """How long one trigger warns, which is a whole number of periods."""
    return scores.folds[0].fitted.rule.fields(period_s)[2] * period_s


def _add_chance(
    figures: Figures,
    scorer: WarningScorer,
    warnings: Floats,
    hold_s: float,
    placements: Sequence[Placement],
) -> None:
    values = figures.values
    count, predicted = values["seizures"], values["predicted"]
    if hold_s < scorer.horizon_s:
        reason = "The formula for chance needs a --hold at least as long as the --horizon."
        figures.undefined(reason, "chance_sensitivity", "p_value")
    else:
        by_chance = chance.chance_sensitivity(values["time_in_warning"], hold_s, scorer.horizon_s)
        values["chance_sensitivity"] = by_chance
    if count < FEWEST_EVENTS:
        reason = f"A test against chance needs {FEWEST_EVENTS} scored seizures."
        figures.undefined(
            reason, "p_value", "p_value_surrogate", "p_value_clusters", "p_value_clock"
        )
        return
    if values["chance_sensitivity"] is not None:
        values["p_value"] = chance.binomial_p(predicted, count, values["chance_sensitivity"])
    values["p_value_surrogate"] = chance.shifted_warnings_p(
        warnings, scorer.at_risk, scorer.onsets_s, scorer.horizon_s, predicted
    )
    judged = warnings, scorer.at_risk, scorer.onsets_s
    values["p_value_clusters"] = chance.clusters_p(*judged, scorer.seizures[:, 0], predicted)
    values["p_value_clock"] = chance.clock_p(*judged, placements, predicted)


def state_figures(scores: Scores, scorer: Scorer) -> Figures:
    """Every figure of a model for a state. A window is called positive while a warning is on."""
    figures, examples, rows = Figures(), scorer.examples, scorer.labelled
    values, trial, name = figures.values, scorer.trial(scores.series), examples.target.name
    positive = examples.labels == POSITIVE
    values.update(
        auc=auc(scores.margin, examples.labels),
        episodes=len(np.unique(scorer.episode_of(rows & positive))),
        specificity=None,
        accuracy=None,
        hours=int(rows.sum()) * examples.period_s / 3600,
    )
    # A patient who is free of the state still shows how often another's model is wrong.
    free = scores.from_others and rows.any() and not positive[rows].any()
    if values["auc"] is None and not free:
        return figures.undefined("There are too few windows of one class to train and to test.")
    values.update(specificity=1 - trial.in_negatives, time_in_warning=trial.time_in_warning)
    if not free:
        right = scores.series.warning == positive
        values.update(sensitivity=trial.in_positives, accuracy=float(right[rows].mean()))
    if name == "ictal":
        _add_detection(figures, scorer, trial.warnings)
    if free:
        return figures.undefined(f"This patient has no window of {name}.")
    if values["episodes"] < FEWEST_EVENTS or scores.splits_episode:
        reason = f"A test against chance needs {FEWEST_EVENTS} separate episodes."
        figures.undefined(reason, "p_value_surrogate")
    else:
        values["p_value_surrogate"] = chance.shifted_margins_p(
            scores.margin[rows], positive[rows], mutual=len(scores.folds) > 1
        )
    return figures.undefined(f"Not defined for the target {name}.")


def _add_detection(figures: Figures, scorer: Scorer, detections: Floats) -> None:
    found, calm = scorer.of_detections.score(detections), scorer.of_warnings
    if found.precision is None:
        figures.undefined("Nothing was detected.", "szcore.precision")
    figures.values.update(
        seizures=found.seizures,
        sensitivity=found.sensitivity,
        false_warnings_per_day=found.false_per_day,
        seizure_free_time=calm.seizure_free_time(detections) if len(calm.between) else None,
        szcore={
            "seizures": found.seizures,
            "detected": found.detected,
            "false_detections": len(found.false),
            "sensitivity": found.sensitivity,
            "precision": found.precision,
            "f1": found.f1,
            "false_detections_per_day": found.false_per_day,
        },
    )
