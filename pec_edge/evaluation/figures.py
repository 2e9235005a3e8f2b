"""The figures of a run, each a number or undefined for a reason."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.evaluation import chance
from pec_edge.evaluation.folds import Scores
from pec_edge.evaluation.nuisances import LATE_S, Surroundings
from pec_edge.models.choosing import auc
from pec_edge.models.examples import Examples
from pec_edge.models.labels import NEGATIVE, POSITIVE
from pec_edge.models.risk import warning_spans
from pec_edge.models.scoring import Scorer, WarningScorer
from pec_edge.time.spans import length_s
from pec_edge.time.timeline import Placement

KEYS = (
    *("auc", "seizures", "sensitivity", "time_in_warning", "false_warnings_per_day"),
    *("seizure_free_time", "warning_minutes", "chance_sensitivity", "p_value", "p_value_surrogate"),
    *("p_value_clusters", "p_value_clock", "p_value_nearby", "specificity", "delay_s"),
)
FEWEST_EVENTS = 3
"""With fewer scored seizures or episodes there is no test against chance, and no verdict."""
SIGNIFICANT = 0.05
_LEADS = 15


@dataclass
class Figures:
    """Values by their JSON key, and why each one that is None is so."""

    values: dict[str, Any] = field(default_factory=lambda: dict.fromkeys(KEYS))
    reasons: dict[str, str] = field(default_factory=dict)

    def get(self, key: str) -> Any:
        """One figure, of the events' scores too; None if the run has none such."""
        return self.values.get(key, self.values.get("szcore", {}).get(key))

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


def warning_figures(
    examples: Examples, scores: Scores, scorer: WarningScorer, placements: Sequence[Placement] = ()
) -> Figures:
    """Every figure of a preictal model. `placements` tell the time of day."""
    figures = Figures().undefined("Not defined for the target preictal.", "delay_s")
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
    if (calm := ~np.isnan(scores.margin) & (examples.labels == NEGATIVE)).any():
        figures.values["specificity"] = float(1 - scores.series.warning[calm].mean())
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
    if count >= FEWEST_EVENTS:
        _add_nuisances(figures, Surroundings(examples, scores.margin, scorer, warnings))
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
        figures.undefined(reason, *(key for key in KEYS if key.startswith("p_value")))
        return
    if values["chance_sensitivity"] is not None:
        values["p_value"] = chance.binomial_p(predicted, count, values["chance_sensitivity"])
    values["p_value_surrogate"] = chance.shifted_warnings_p(
        warnings, scorer.at_risk, scorer.onsets_s, scorer.horizon_s, predicted
    )
    judged = warnings, scorer.at_risk, scorer.onsets_s
    values["p_value_clusters"] = chance.clusters_p(*judged, scorer.seizures[:, 0], predicted)
    values["p_value_clock"] = chance.clock_p(*judged, placements, predicted)


def _add_nuisances(figures: Figures, around: Surroundings) -> None:
    values, scorer, warnings = figures.values, around.scorer, around.warnings
    values["p_value_nearby"] = around.nearby_p()
    if lasting := values["p_value_nearby"] >= SIGNIFICANT:
        values["lasting_state"] = around.state()
    longest_min = 2 * max(around.examples.target.preictal_min, LATE_S / 60)
    values["by_lead"] = [
        {
            "minutes": scorer.horizon_s / 60 + earlier_min,
            "sensitivity": float(_earlier(scorer, 60 * earlier_min).predicted(warnings).mean()),
        }
        for earlier_min in np.linspace(0, longest_min, _LEADS + 1).tolist()
    ]
    # Had the diary been as late as it may be, would the warnings still have come in time?
    early = _earlier(scorer, LATE_S)
    hits, judged = int(early.predicted(warnings).sum()), (warnings, early.at_risk, early.onsets_s)
    level = max(around.chance(), values["time_in_warning"])
    values["p_value_early"] = max(
        chance.binomial_p(hits, len(early.onsets_s), level),
        chance.shifted_warnings_p(*judged, early.horizon_s, hits),
        chance.clusters_p(*judged, early.seizures[:, 0], hits),
    )
    evidence = around.onsets()
    reading: str = evidence.reading
    if around.examples.late_min == 0:
        reading = "stated"
    elif reading != "confirmed" and values["p_value_early"] < SIGNIFICANT:
        reading = "immaterial"
    elif reading == "late" and (not values["predicted"] or (lasting and not evidence.stands_out)):
        reading = "assumed"  # a steady state runs on through an onset too
    values["onsets"] = reading


def _earlier(scorer: WarningScorer, by_s: float) -> WarningScorer:
    return replace(scorer, onsets_s=scorer.onsets_s - by_s)


def state_figures(scores: Scores, scorer: Scorer) -> Figures:
    """Every figure of a model for a state. A window is called positive while a warning is on."""
    figures, examples, rows = Figures(), scorer.examples, scorer.labelled
    values, trial, name = figures.values, scorer.trial(scores.series), examples.target.name
    positive = examples.labels == POSITIVE
    values.update(
        auc=auc(scores.margin, examples.labels),
        episodes=len(np.unique(scorer.episode_of(rows & positive))),
        accuracy=None,
        hours=int(rows.sum()) * examples.period_s / 3600,
    )
    # A patient who is free of the state still shows how often another's model is wrong.
    free = scores.from_others and rows.any() and not positive[rows].any()
    if values["auc"] is None and not free:
        if name == "ictal" and scores.from_others and scorer.voting.any():
            _add_detection(figures, scorer, trial.warnings)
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
    if found.detected:
        figures.values["delay_s"] = float(np.nanmedian(found.delays_s))
    else:
        figures.undefined("No seizure was detected.", "delay_s")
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
