"""Asks whether something other than a precursor explains a forecaster's success.

Two things beat random warnings and foretell no seizure. One is a state that lasts hours or days and
holds most seizures: sleep, a low drug level, one set of electrodes, an aftermath. The other is a
diary that is late, so that the seizure itself lies among the preictal windows.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.evaluation.chance import binomial_p
from pec_edge.models.examples import Examples
from pec_edge.models.labels import NEGATIVE
from pec_edge.models.scoring import WarningScorer
from pec_edge.time import spans

LATE_S = 15 * 60.0
"""How late a diary may be, unless the user says."""

_NEARBY_S, _SAME_DAY_S = 45 * 60.0, 8 * 3600.0
_LEAST_RUN_UP_S = 20 * 60.0
_RAISED_Z, _FILLED, _STEADILY = 2.0, 0.75, 1.5
_EDGES = 0.1  # of the unwarned time nearby is taken to lie outside the state
# Under a steady state a run-up tops ten spans around it once in eleven. This allows for its edges.
_STANDS_OUT_BY_CHANCE = 0.25
_BURST = 3.0  # times the squared distance from the usual EEG that remains at the stated onset
_LAST_S, _AFTER_S = 120.0, 300.0
_EARLIER_SPANS = 4
_MAD_TO_SD = 1.4826


class OnsetEvidence(NamedTuple):
    """What the EEG says about the stated onsets of the predicted seizures.

    The last three are rises of the margin over the hour before, as medians over the seizures, in
    standard deviations of the calm margin. Each is NaN where no window shows it.
    """

    compared: int
    """The seizures that have windows both within and before them."""
    stranger: int
    """Those of them whose EEG is further from the usual than any in the 15 minutes before."""
    bursts: int
    """Those before which the EEG was stranger than in the hour before, and then calmed again."""
    peak: float
    """The highest margin in those 15 minutes, less that of like spans in the hour before."""
    last: float
    """In the last two minutes before the onset."""
    after: float
    """In the five minutes after the seizure."""

    @property
    def stands_out(self) -> bool:
        """Whether the minutes before the onsets differ from the hour before at all."""
        return self.bursts > self.stranger or self.peak > 1 or self.last > 1

    @property
    def reading(self) -> Literal["confirmed", "late", "assumed"]:
        """Whether the EEG bears the onsets out, speaks against them, or cannot tell.

        A precursor lasts until the onset, and is weaker after the seizure. A seizure that is
        reported late is over before its stated onset, and its aftermath runs on through that.
        """
        if max(self.stranger, self.bursts) >= max(2, self.compared / 3):
            return "confirmed" if self.stranger >= self.bursts else "late"
        return "late" if self.last < self.peak / 2 or self.after > self.last / 2 else "assumed"


@dataclass(frozen=True, eq=False)
class Surroundings:
    """A forecaster's margins and warnings around the scored seizures."""

    examples: Examples
    margin: Floats
    scorer: WarningScorer
    warnings: Floats

    def nearby_p(self) -> float:
        """How probable the success is, for a model that knows only the state around a seizure.

        It passes if the warnings predict more seizures than they would in the hours around those.
        Where warnings fill these hours, the margin can still show that the last minutes differ.
        """
        hits = self.scorer.predicted(self.warnings)
        by_warnings = binomial_p(int(hits.sum()), len(hits), self.chance())
        by_margins = binomial_p(self._standing_out(), len(hits), _STANDS_OUT_BY_CHANCE)
        # The second try is held to a fifth of the limit, so that the two together stay near it.
        return min(by_warnings, 5 * by_margins)

    def state(self) -> Literal["aftermath", "day", "hours"]:
        """What warnings follow if they fail that test."""
        (before, after), day = self._sides(self._reach_s), self._sides(_SAME_DAY_S)
        if after.mean() > 1.5 * before.mean():
            return "aftermath"
        near, far = (np.mean(one) - self._usual.mean() for one in ((before, after), day))
        return "day" if far > 0.6 * near > 0 else "hours"

    def onsets(self) -> OnsetEvidence:
        """Weigh the EEG around the predicted seizures."""
        usable = self.examples.take(self.examples.usable)
        inputs = usable.inputs(None)
        scale = _spread(inputs[usable.labels == NEGATIVE])
        period_s, shapes, rises = usable.period_s, [], []
        for onset_s, end_s in self._seizures[self.scorer.predicted(self.warnings)]:
            edges_s = onset_s - LATE_S * np.arange(_EARLIER_SPANS + 2, 0, -1)
            moments_s = [edges_s[0], edges_s[-1], onset_s, max(end_s, onset_s + period_s)]
            cut = np.split(inputs, np.searchsorted(usable.end_s, moments_s, "right"))[1:4]
            if all(map(len, cut)):
                usual = np.median(cut[0], axis=0)
                earlier, ahead, within = (np.square((x - usual) / scale).sum(axis=1) for x in cut)
                calmer = max(earlier.max(), _BURST * within.max(), _BURST * ahead[-1])
                shapes.append([within.max() > ahead.max(), ahead.max() > calmer])
            parts = [self._margins(*edges_s[k : k + 2]) for k in range(_EARLIER_SPANS)]
            parts = [part for part in parts if len(part)] or [np.zeros(1)]
            level = np.median(np.concatenate(parts))
            peak = self._margins(edges_s[-1], onset_s).max(initial=-np.inf)
            last = self._margins(onset_s - max(_LAST_S, period_s), onset_s)
            after = self._margins(end_s, end_s + max(_AFTER_S, period_s))
            means = [one.mean() - level if len(one) else np.nan for one in (last, after)]
            rises.append([peak - np.median([part.max() for part in parts]), *means])
        known = (one[np.isfinite(one)] for one in np.reshape(rises, (-1, 3)).T)
        medians = (float(np.median(one)) if len(one) else np.nan for one in known)
        stranger, bursts = np.reshape(shapes, (-1, 2)).sum(axis=0).astype(int).tolist()
        return OnsetEvidence(len(shapes), stranger, bursts, *medians)

    def chance(self) -> float:
        """The sensitivity of warnings that are on as much as they are around the seizures.

        A state lies on at least one side of its seizure, so the busier side counts. But a long
        precursor also fills the time before, and ends with the seizure. So where the time before
        is the busier one for seizure after seizure, only the time after counts.
        """
        before, after = self._sides(self._reach_s)
        usual, excess = self._usual, before - after
        ends = excess.mean() > _STEADILY * excess.std()
        level = (after if ends else np.maximum(before, after)).mean()
        # Around a few seizures that level is noisy, so it counts only where it is plainly raised.
        error = usual.std() / np.sqrt(len(before))
        raised = np.mean([before, after]) > usual.mean() + _RAISED_Z * error or level > _FILLED
        return float(level + _EDGES * (1 - level) if raised else usual.mean())

    def _standing_out(self) -> int:
        """The seizures whose preictal margin tops every like span nearby, and their aftermath."""
        target, count = self.examples.target, 0
        ends_s, margin = self._standardised
        calm = spans.inside(ends_s, ends_s, self._calm)
        ends_s, margin = ends_s[calm], margin[calm]
        reach = round(self._reach_s / self.examples.period_s)
        for onset_s, end_s in self._seizures:
            own = self._margins(onset_s - 60 * target.preictal_min, onset_s - self.scorer.horizon_s)
            at = int(np.searchsorted(ends_s, onset_s))
            near = margin[max(at - reach, 0) : at + reach]
            rivals = np.array_split(near, max(len(near) // max(len(own), 1), 1))
            rivals.append(self._margins(end_s, end_s + 60 * target.preictal_min))
            highest = max((one.mean() for one in rivals if len(one)), default=np.inf)
            count += bool(len(own) and own.mean() > highest)
        return count

    def _sides(self, reach_s: float) -> tuple[Floats, Floats]:
        """The share in warning of so much calm time before each seizure, and after it."""
        at_s = spans.elapsed(self._calm, self.scorer.onsets_s)
        before, after = self._share(at_s - reach_s, at_s), self._share(at_s, at_s + reach_s)
        either = np.fmax(before, after)
        return np.where(np.isnan(before), either, before), np.where(np.isnan(after), either, after)

    def _share(self, first_s: Floats, last_s: Floats) -> Floats:
        """Of spans on a clock that runs only in calm time; NaN for one that is empty."""
        times = np.column_stack([first_s, last_s]).clip(0, spans.length_s(self._calm))
        timely = spans.elapsed(self._calm, self.warnings + np.array([self.scorer.horizon_s, 0]))
        lengths_s = np.diff(times).ravel()
        warned_s = spans.overlap_s(timely[timely[:, 1] > timely[:, 0]], times)
        return np.asarray(warned_s / np.where(lengths_s > 0, lengths_s, np.nan)).clip(0, 1)

    def _margins(self, first_s: float, last_s: float) -> Floats:
        """Those of the windows that end after one moment, and by another."""
        ends_s, margin = self._standardised
        return margin[slice(*np.searchsorted(ends_s, [first_s, last_s], side="right"))]

    @cached_property
    def _standardised(self) -> tuple[Floats, Floats]:
        """The ends of the scored windows, and their margins against those of calm windows."""
        known = ~np.isnan(self.margin)
        calm = self.margin[known & (self.examples.labels == NEGATIVE)]
        calm = calm if len(calm) else self.margin[known]
        return self.examples.end_s[known], (self.margin[known] - np.median(calm)) / _spread(calm)

    @cached_property
    def _usual(self) -> Floats:
        """The share in warning around moments that are spread evenly over the calm time."""
        at_s = np.linspace(0, spans.length_s(self._calm), 1000)
        return self._share(at_s - self._reach_s, at_s + self._reach_s)

    @cached_property
    def _calm(self) -> Floats:
        """The time at risk, but for the run-up to any seizure."""
        run_ups = spans.merged(self.scorer.seizures[:, :1] - np.array([self._run_up_s, 0]))
        calm = spans.without(self.scorer.at_risk, run_ups)
        return calm if len(calm) else self.scorer.at_risk

    @cached_property
    def _seizures(self) -> Floats:
        every = self.scorer.seizures
        return every[np.searchsorted(every[:, 0], self.scorer.onsets_s, side="right") - 1]

    @property
    def _run_up_s(self) -> float:
        return max(2 * 60 * self.examples.target.preictal_min, _LEAST_RUN_UP_S)

    @property
    def _reach_s(self) -> float:
        return max(_NEARBY_S, self._run_up_s)


def _spread(values: Floats) -> Floats:
    """A standard deviation that artefacts do not move; infinite for a constant."""
    deviations = np.abs(values - np.median(values, axis=0))
    spread = _MAD_TO_SD * np.median(deviations, axis=0)
    spread = np.where(spread > 0, spread, deviations.mean(axis=0))
    return np.asarray(np.where(spread > 0, spread, np.inf))
