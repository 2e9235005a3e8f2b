"""How good warnings of seizures are, and whether they beat chance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pec_edge.arrays import Bools, Floats
from pec_edge.evaluation import chance
from pec_edge.evaluation.figures import DAY_S, FEWEST_EVENTS, Figures, auc
from pec_edge.evaluation.folds import Scores
from pec_edge.models.examples import Examples
from pec_edge.models.risk import warned, warning_spans
from pec_edge.time.spans import length_s, merged, overlap_s, watched, without
from pec_edge.time.timeline import Placement


@dataclass(frozen=True, eq=False)
class Ground:
    """The time and the seizures on which warnings are judged. Spans are (spans, 2), in seconds.

    Attributes:
        onsets_s: The lead seizures that have a scored preictal window.
        seizures: Every seizure, lead or not.
        between: Scored time outside seizures.
        at_risk: The part of that outside postictal spans, where a lead seizure can begin.
    """

    onsets_s: Floats
    horizon_s: float
    seizures: Floats
    between: Floats
    at_risk: Floats

    @classmethod
    def of(cls, examples: Examples, voting: Bools) -> "Ground":
        """The ground that these windows cover."""
        target = examples.target
        seizures = merged((e.onset_s, e.end_s) for e in examples.events if e.is_seizure)
        recovering = merged((on, off + target.postictal_min * 60) for on, off in seizures)
        time = watched(examples.end_s[voting], examples.period_s)
        onsets_s = examples.take(voting).lead_onsets_s()
        between, at_risk = without(time, seizures), without(time, recovering)
        return cls(onsets_s, target.horizon_min * 60, seizures, between, at_risk)

    def predicted(self, warnings: Floats) -> Bools:
        """Whether a warning is on from the horizon before each onset until the onset."""
        return warned(warnings, self.onsets_s, self.horizon_s)

    def leads_s(self, warnings: Floats) -> Floats:
        """How long before each onset its warning began; NaN if it was not predicted."""
        begun = np.searchsorted(warnings[:, 0], self.onsets_s - self.horizon_s, side="right")
        leads_s = self.onsets_s - np.append(np.nan, warnings[:, 0])[begun]
        return np.where(self.predicted(warnings), leads_s, np.nan)

    def time_in_warning(self, warnings: Floats) -> float:
        """The share of the time at risk with a warning."""
        return _share(self.at_risk, warnings)

    def seizure_free_time(self, warnings: Floats) -> float:
        """The share of the time between seizures with no warning."""
        return 1 - _share(self.between, warnings)

    def false_warnings(self, warnings: Floats) -> int:
        """The warnings that reach into time at risk and meet no seizure."""
        following = np.searchsorted(self.seizures[:, 1], warnings[:, 0])
        meets = np.append(self.seizures[:, 0], np.inf)[following] <= warnings[:, 1]
        return int((~meets & (overlap_s(self.at_risk, warnings) > 0)).sum())

    def false_warnings_per_day(self, warnings: Floats) -> float:
        """False warnings for each day at risk."""
        return self.false_warnings(warnings) * DAY_S / length_s(self.at_risk)


def _share(time: Floats, warnings: Floats) -> float:
    return min(float(overlap_s(time, warnings).sum()) / length_s(time), 1.0)


def warning_figures(
    examples: Examples, scores: Scores, ground: Ground, placements: Sequence[Placement] = ()
) -> Figures:
    """Every figure of a preictal model. `placements` tell the time of day."""
    figures = Figures()
    count = len(ground.onsets_s)
    warnings = warning_spans(scores.series, examples.end_s, examples.period_s)
    leads_s = ground.leads_s(warnings)
    predicted = int(np.isfinite(leads_s).sum())
    figures.values.update(
        auc=auc(scores.margin, examples.labels),
        seizures=count,
        predicted=predicted,
        sensitivity_interval=None,
        false_warnings=ground.false_warnings(warnings),
        hours=length_s(ground.at_risk) / 3600,
    )
    if not len(ground.at_risk):
        return figures.undefined("There is no time at risk with a model to score it.")
    figures.values.update(
        time_in_warning=ground.time_in_warning(warnings),
        false_warnings_per_day=ground.false_warnings_per_day(warnings),
        seizure_free_time=ground.seizure_free_time(warnings),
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
    _add_chance(figures, ground, warnings, hold_s(scores, examples.period_s), placements)
    return figures.undefined("The scored windows are all of one class.")


def hold_s(scores: Scores, period_s: float) -> float:
    """How long one trigger warns, which is a whole number of periods."""
    return scores.folds[0].fitted.rule.fields(period_s)[2] * period_s


def _add_chance(
    figures: Figures,
    ground: Ground,
    warnings: Floats,
    hold_s: float,
    placements: Sequence[Placement],
) -> None:
    values = figures.values
    count, predicted = values["seizures"], values["predicted"]
    if hold_s < ground.horizon_s:
        reason = "The formula for chance needs a --hold at least as long as the --horizon."
        figures.undefined(reason, "chance_sensitivity", "p_value")
    else:
        by_chance = chance.chance_sensitivity(values["time_in_warning"], hold_s, ground.horizon_s)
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
        warnings, ground.at_risk, ground.onsets_s, ground.horizon_s, predicted
    )
    judged = warnings, ground.at_risk, ground.onsets_s
    values["p_value_clusters"] = chance.clusters_p(*judged, ground.seizures[:, 0], predicted)
    values["p_value_clock"] = chance.clock_p(*judged, placements, predicted)
