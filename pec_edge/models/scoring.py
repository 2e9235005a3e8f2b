"""Scores warnings and detections against events, alike for a threshold and for `evaluate`.

Every set of time is an array (spans, 2) of seconds on the patient's timeline, as in `time.spans`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pec_edge.arrays import Bools, Floats
from pec_edge.events import Event
from pec_edge.models.examples import Examples
from pec_edge.models.labels import (
    LEFT_OUT,
    NEGATIVE,
    POSITIVE,
    Target,
    lead_seizures,
    undecided_spans,
)
from pec_edge.models.risk import RiskRule, RiskSeries, apply_rule, warning_spans
from pec_edge.time import spans
from pec_edge.time.clocks import DAY_S

TOLERANCE_S = (-30.0, 60.0)
"""A detection counts from this long before a seizure's onset to this long after its end."""

MERGED_WITHIN_S = 90.0
_LONGEST_S = 300.0
_LEAST_LENGTH_S = 0.1


def _never() -> Floats:
    return np.empty((0, 2))


@dataclass(frozen=True, eq=False)
class WarningScorer:
    """The time and the seizures on which warnings of coming seizures are judged.

    Attributes:
        onsets_s: The lead seizures that are scored.
        horizon_s: The least notice that a warning must give.
        seizures: Every seizure, lead or not.
        between: Scored time outside seizures.
        at_risk: The part of that outside postictal spans, where a lead seizure can begin.
        undecided: The time around what may be a seizure. No warning in it is false.
    """

    onsets_s: Floats
    horizon_s: float
    seizures: Floats
    between: Floats
    at_risk: Floats
    undecided: Floats = field(default_factory=_never)

    @classmethod
    def over(cls, watched: Floats, events: Sequence[Event], target: Target) -> "WarningScorer":
        """The scorer of this time, and of the lead seizures whose preictal span reaches into it."""
        marked = [event for event in events if event.is_seizure]
        seizures = spans.of_events(marked)
        recovering = spans.of_events(marked, after_s=target.postictal_min * 60)
        onsets_s = np.array([lead.onset_s for lead in lead_seizures(events, target)])
        before = onsets_s[:, None] - 60 * np.array([target.preictal_min, target.horizon_min])
        undecided = undecided_spans(events, target)
        decided = spans.without(watched, undecided)
        return cls(
            onsets_s[spans.meeting(before, watched)],
            target.horizon_min * 60,
            seizures,
            spans.without(decided, seizures),
            spans.without(decided, recovering),
            undecided,
        )

    @classmethod
    def of(cls, examples: Examples, voting: Bools) -> "WarningScorer":
        """The scorer of these windows, and of the lead seizures with a preictal one among them."""
        watched = spans.watched(examples.end_s[voting], examples.period_s)
        whole = cls.over(watched, examples.events, examples.target)
        return replace(whole, onsets_s=examples.take(voting).lead_onsets_s())

    def leads_s(self, warnings: Floats) -> Floats:
        """How long before each onset its warning began; NaN if it was not predicted."""
        begun = np.searchsorted(warnings[:, 0], self.onsets_s - self.horizon_s, side="right")
        starts_s, ends_s = np.vstack([[np.nan, np.nan], warnings])[begun].T
        return np.where(ends_s >= self.onsets_s, self.onsets_s - starts_s, np.nan)

    def predicted(self, warnings: Floats) -> Bools:
        """Whether one warning is on from the horizon before each onset until the onset."""
        return np.asarray(np.isfinite(self.leads_s(warnings)))

    def time_in_warning(self, warnings: Floats) -> float:
        """The share of the time at risk with a warning."""
        return _share(self.at_risk, warnings)

    def seizure_free_time(self, warnings: Floats) -> float:
        """The share of the time between seizures with no warning."""
        return 1 - _share(self.between, warnings)

    def false_warnings(self, warnings: Floats) -> Floats:
        """The warnings that reach into time at risk and meet no seizure."""
        false = _unfounded(warnings, self.seizures, self.at_risk)
        return false[~spans.meeting(false, self.undecided)]

    def false_per_day(self, warnings: Floats) -> float:
        """False warnings for each day at risk."""
        return _per_day(self.false_warnings(warnings), self.at_risk)


class DetectionScores(NamedTuple):
    """How detections met the seizures."""

    delays_s: Floats
    """From each seizure's onset to its first detection; NaN if it was missed."""
    false: Floats
    """The detections of no seizure."""
    false_per_day: float

    @property
    def found(self) -> Bools:
        """Whether each seizure was detected."""
        return np.asarray(np.isfinite(self.delays_s))

    @property
    def seizures(self) -> int:
        """How many there were to find."""
        return len(self.delays_s)

    @property
    def detected(self) -> int:
        """How many were found."""
        return int(self.found.sum())

    @property
    def sensitivity(self) -> float | None:
        """The share that were found; None without a seizure."""
        return self.detected / self.seizures if self.seizures else None

    @property
    def precision(self) -> float | None:
        """The share of true ones among the detections; None without a detection."""
        count = self.detected + len(self.false)
        return self.detected / count if count else None

    @property
    def f1(self) -> float | None:
        """The harmonic mean of those two; None if there was neither seizure nor detection."""
        count = self.seizures + self.detected + len(self.false)
        return 2 * self.detected / count if count else None


@dataclass(frozen=True, eq=False)
class DetectionScorer:
    """Scores detections by the rules of SzCORE (Dan et al. 2024), on a whole timeline at once.

    Attributes:
        seizures: As SzCORE counts them: see `as_events`.
        recorded: The time in which a seizure could be found.
        undecided: The time of what may be a seizure. No detection in it is false.
    """

    seizures: Floats
    recorded: Floats
    undecided: Floats = field(default_factory=_never)

    @classmethod
    def of(cls, seizures: Floats, recorded: Floats) -> "DetectionScorer":
        """The scorer of the seizures that reach into the recorded time, even by an onset alone."""
        ends_s = np.maximum(seizures[:, 1], seizures[:, 0] + _LEAST_LENGTH_S)
        marks = np.column_stack([seizures[:, 0], ends_s])
        return cls(as_events(_trimmed(marks, recorded)), recorded)

    def score(self, detections: Floats) -> DetectionScores:
        """Count the seizures that are found, their delays, and the false detections."""
        detections = as_events(_trimmed(detections, self.recorded))
        wide = self.seizures + TOLERANCE_S
        first = np.searchsorted(detections[:, 1], wide[:, 0], side="right")
        begun_s = np.append(detections[:, 0], np.inf)[first]
        delays_s = np.maximum(begun_s, wide[:, 0]) - self.seizures[:, 0]
        false = detections[~spans.meeting(detections, wide)]
        false = false[~spans.meeting(false, self.undecided)]
        return DetectionScores(
            np.where(begun_s < wide[:, 1], delays_s, np.nan), false, _per_day(false, self.recorded)
        )


def as_events(times: Floats) -> Floats:
    """Spans as SzCORE counts them: those under 90 s apart are one, and none lasts over 5 min."""
    starts, ends = spans.joined(times[:, 0], times[:, 1], MERGED_WITHIN_S).T
    pieces = np.maximum(np.ceil((ends - starts) / _LONGEST_S), 1).astype(np.int64)
    number = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    starts = np.repeat(starts, pieces) + number * _LONGEST_S
    return np.column_stack([starts, np.minimum(starts + _LONGEST_S, np.repeat(ends, pieces))])


class Trial(NamedTuple):
    """What one series of warnings gains and costs, whatever the target."""

    warnings: Floats
    sensitivity: float
    """The share of the seizures that are predicted or detected; of a state, that of its windows."""
    time_in_warning: float
    false: Floats
    false_per_day: float
    in_positives: float
    """The share of the positive windows with a warning."""
    in_negatives: float
    """That of the negative ones. Like the sensitivity, each is NaN where there are none."""


@dataclass(frozen=True, eq=False)
class Scorer:
    """Judges warnings over labelled windows in the way that their target asks for.

    Attributes:
        voting: The windows that cast a vote.
        recorded: For detections, the time in which a seizure counts; None is that of the votes.
    """

    examples: Examples
    voting: Bools
    recorded: Floats | None = None

    @cached_property
    def of_warnings(self) -> WarningScorer:
        """The scorer for a preictal target."""
        return WarningScorer.of(self.examples, self.voting)

    @cached_property
    def of_detections(self) -> DetectionScorer:
        """The scorer for an ictal target."""
        voted = spans.watched(self.examples.start_s[self.voting], self.examples.period_s)
        whole = DetectionScorer.of(self.episodes, voted if self.recorded is None else self.recorded)
        return replace(whole, undecided=undecided_spans(self.examples.events, self.examples.target))

    @cached_property
    def episodes(self) -> Floats:
        """The target's events. Those that touch, as sleep epochs do, are one."""
        return spans.of_events(filter(self.examples.target.matches, self.examples.events))

    @cached_property
    def labelled(self) -> Bools:
        """The windows that have both a vote and a class."""
        return np.asarray(self.voting & (self.examples.labels != LEFT_OUT))

    def episode_of(self, rows: Bools, episodes: Floats | None = None) -> Floats:
        """For each of these windows, the onset of the last episode that began by its middle."""
        onsets_s = (self.episodes if episodes is None else episodes)[:, 0]
        middles_s = (self.examples.start_s[rows] + self.examples.end_s[rows]) / 2
        return np.asarray(onsets_s[np.searchsorted(onsets_s, middles_s, side="right") - 1])

    def of_rule(self, margins: Floats, rule: RiskRule) -> Trial:
        """The trial of a rule on a margin for each window."""
        return self.trial(apply_rule(margins, self.examples.start_s, self.examples.period_s, rule))

    def trial(self, series: RiskSeries) -> Trial:
        """The trial of these warnings."""
        examples, on = self.examples, series.warning
        warnings = warning_spans(series, examples.end_s, examples.period_s)
        negative, positive = (self.voting & (examples.labels == k) for k in (NEGATIVE, POSITIVE))
        shares = _mean(on[positive]), _mean(on[negative])
        sensitivity, share = shares[0], _mean(on[self.labelled])
        if examples.target.is_preictal:
            own = self.of_warnings
            sensitivity, share = _mean(own.predicted(warnings)), own.time_in_warning(warnings)
            false = own.false_warnings(warnings)
            rate = _per_day(false, own.at_risk)
        elif examples.target.name == "ictal":
            found = self.of_detections.score(warnings)
            sensitivity, false, rate = _mean(found.found), found.false, found.false_per_day
        else:
            calm = spans.watched(examples.end_s[negative], examples.period_s)
            false = _unfounded(warnings, self.episodes, calm)
            rate = len(false) * DAY_S / (max(int(self.labelled.sum()), 1) * examples.period_s)
        return Trial(warnings, sensitivity, share, false, rate, *shares)


def _unfounded(warnings: Floats, events: Floats, time: Floats) -> Floats:
    """The warnings within this time that meet no event. To last just until an onset is to meet."""
    meets = spans.meeting(warnings, events + np.array([-spans.TOUCHING_S, spans.TOUCHING_S]))
    return warnings[~meets & spans.meeting(warnings, time)]


def _trimmed(times: Floats, recorded: Floats) -> Floats:
    """The spans that reach into the recorded time, from their first to their last moment in it."""
    times = times[spans.meeting(times, recorded)]
    first = np.searchsorted(recorded[:, 1], times[:, 0], side="right")
    last = np.searchsorted(recorded[:, 0], times[:, 1]) - 1
    return times.clip(recorded[first, :1], recorded[last, 1:])


def _share(time: Floats, warnings: Floats) -> float:
    return min(float(spans.overlap_s(time, warnings).sum()) / (spans.length_s(time) or np.inf), 1.0)


def _per_day(false: Floats, time: Floats) -> float:
    return len(false) * DAY_S / (spans.length_s(time) or np.inf)


def _mean(flags: Bools) -> float:
    return float(flags.mean()) if len(flags) else np.nan
