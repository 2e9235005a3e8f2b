"""Whether a run's probabilities come true, and what they gain over simpler ones."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.evaluation.figures import Figures
from pec_edge.evaluation.folds import Scores
from pec_edge.models.examples import Examples
from pec_edge.models.probability import FEWEST_SEIZURES, Circumstances, outcomes, probability_of
from pec_edge.output.phrases import percent

KEYS = ("brier_skill", "brier_skill_over_diary", "brier_skill_of_diary")
EDGES = np.array([0, 0.01, 0.03, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1])
"""Of the bins of the reliability diagram. Nearly all the time has a low probability."""


@dataclass(frozen=True, eq=False)
class Probabilities:
    """Three forecasts and the outcome for each window that has all four.

    Attributes:
        end_s: When each was made, on the timeline.
        followed: 1 if a seizure began in the span that it is about, or else 0.
        model: The model's probability.
        base_rate: The share of its training windows that a seizure followed.
        diary: The probability from the clock and the time since the last seizure alone.
    """

    end_s: Floats
    followed: Floats
    model: Floats
    base_rate: Floats
    diary: Floats
    period_s: float

    @classmethod
    def of(cls, examples: Examples, scores: Scores) -> "Probabilities | None":
        """Those of the folds that had learnt from enough seizures; None if no seizure followed."""
        folds = [(rows, fit.calibration) for rows, fit in scores.folds if fit.calibration]
        if not folds:
            return None
        model, base_rate, diary = np.full((3, len(scores.margin)), np.nan)
        for rows, own in folds:
            known = Circumstances.at(examples.end_s[rows], examples.events, examples.placements)
            model[rows], base_rate[rows] = own.probabilities(scores.margin[rows]), own.base_rate
            diary[rows] = probability_of(own.diary_alone.margins(np.zeros(len(rows)), known))
        followed = outcomes(examples)
        kept = np.isfinite(model + followed)
        if not followed[kept].any():
            return None
        end_s, followed, model, base_rate, diary = (
            one[kept] for one in (examples.end_s, followed, model, base_rate, diary)
        )
        return cls(end_s, followed, model, base_rate, diary, examples.period_s)

    @cached_property
    def errors(self) -> Floats:
        """The squared errors of the model, the base rate and the diary, (3, windows)."""
        return np.asarray((np.array([self.model, self.base_rate, self.diary]) - self.followed) ** 2)

    @staticmethod
    def skills(errors: Floats) -> dict[str, Any]:
        """The `KEYS`, from sums of `errors` over any windows: 0 is no gain, and 1 is perfect."""
        model, base_rate, diary = errors
        shares = model / base_rate, model / diary, diary / base_rate
        return {key: 1 - share for key, share in zip(KEYS, shares, strict=True)}

    def reliability(self) -> list[dict[str, float]]:
        """For each bin that is not empty, its time, its mean forecast and what was observed."""
        bins = np.searchsorted(EDGES[1:-1], self.model, side="right")
        return [
            {
                "low": float(EDGES[at]),
                "high": float(EDGES[at + 1]),
                "hours": float(np.sum(bins == at)) * self.period_s / 3600,
                "forecast": float(self.model[bins == at].mean()),
                "observed": float(self.followed[bins == at].mean()),
            }
            for at in np.unique(bins)
        ]


def add_probabilities(figures: Figures, found: Probabilities | None, scores: Scores) -> None:
    """Add the Brier skills and the reliability, or the reason why there are none."""
    if found is None:
        figures.values.update(dict.fromkeys([*KEYS, "reliability"]))
        reason = f"A probability needs {FEWEST_SEIZURES} lead seizures to learn from, and one more."
        if scores.frozen:
            reason = "The model holds no probability, or no seizure is there to judge it by."
        elif scores.from_others:
            reason = "A model of other patients gives no probability."
        figures.undefined(reason, *KEYS, "reliability")
        return
    skills = found.skills(found.errors.sum(axis=1))
    figures.values.update(
        {key: float(skills[key]) for key in KEYS}, reliability=found.reliability()
    )


def in_words(figures: Figures) -> str | None:
    """What the probabilities gain, and so what the EEG adds; None without any."""
    if figures.values.get(KEYS[0]) is None:
        return None
    model, over_diary, diary = (figures.values[key] for key in KEYS)

    def gain(skill: float) -> str:
        return f"{percent(abs(skill))} {'lower' if skill > 0 else 'higher'}"

    return (
        f"The squared error of its probabilities is {gain(model)} than that of the base rate. "
        f"The diary and the clock alone make it {gain(diary)}, and this model's is "
        f"{gain(over_diary)} than theirs."
    )
