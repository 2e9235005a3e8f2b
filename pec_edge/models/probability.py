"""The probability of a seizure, and what a diary and the clock add to a model's margin.

Both are sums of curves on the scale of log odds, fitted by logistic regression to margins that the
classifier gave out of fold. csrc/core/pec_outlook.c evaluates them with the same bits.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pec_edge import _core
from pec_edge.arrays import Bools, Floats, Ints
from pec_edge.datasets.dataset import Dataset
from pec_edge.events import Event
from pec_edge.models.examples import Examples
from pec_edge.models.json_fields import array_at, field_at, number_at
from pec_edge.models.labels import LEFT_OUT, POSITIVE
from pec_edge.phases.rhythms import causal_phases
from pec_edge.phases.series import MarkerColumn, on_grid
from pec_edge.time import spans
from pec_edge.time.clocks import DAY_S
from pec_edge.time.timeline import Placement, times_of_day_s

FEWEST_SEIZURES = 8
"""Lead seizures with a preictal window. With fewer there is no probability, and no diary."""
PHASE_MARKERS = ("acf_width", "variance")

_SINCE_S = np.array([0, 60, 180, 600, 1800, 3600, 7200, 14400, 28800, DAY_S], float)
_HOURS_S = np.linspace(0, DAY_S, 25)
_SPARSEST_S = 7200  # of windows from which phases can be had
_DAYS_FOR_CLOCK, _FEWEST_DAYS_FOR_PHASES = 4, 7
_MOST_CALM_WINDOWS = 20_000
_MOST_KNOTS = 64
_SUREST = 30.0  # in log odds
# The spread that each effect is believed to have before any seizure is seen, in log odds.
_SLOPE_SD, _BEND_SD, _SINCE_SD, _PHASE_SD = 1.5, 0.7, 0.8, 0.5
_HARMONIC_SD = (0.7, 0.3)


class Curve(NamedTuple):
    """pec_curve_t: straight lines through points, and level beyond the first and the last."""

    x: Floats
    y: Floats

    def at(self, values: Floats) -> Floats:
        """Its height at each value, in the order of operations of its C."""
        x, y = self
        held = np.clip(values, x[0], x[-1])
        low = np.clip(np.searchsorted(x, held, side="right") - 1, 0, len(x) - 2)
        share = (held - x[low]) / (x[low + 1] - x[low])
        return np.asarray(y[low] + share * (y[low + 1] - y[low]))

    def stored(self) -> dict[str, list[float]]:
        """As JSON."""
        return {"x": self.x.tolist(), "y": self.y.tolist()}

    @classmethod
    def load(cls, document: dict[str, Any], path: str) -> "Curve":
        """From JSON. A ValueError names what is wrong."""
        count = len(field_at(document, f"{path}.x", list))
        x, y = (array_at(document, f"{path}.{axis}", count) for axis in "xy")
        if not 2 <= count <= _MOST_KNOTS or (np.diff(x) <= 0).any():
            raise ValueError(f"{path} needs 2 to {_MOST_KNOTS} points, in rising order of x")
        return cls(x, y)


_LEVEL = Curve(np.array([0.0, 1.0]), np.zeros(2))


class Circumstances(NamedTuple):
    """What is known at the end of each window besides its own EEG, in whole seconds."""

    of_day_s: Floats
    """NaN without a clock."""
    since_s: Floats
    """Since the last seizure began; a day if that is longer ago, or there has been none."""
    phases: Floats | None = None
    """Of the multi-day rhythm of each of `PHASE_MARKERS`, (windows, 2); NaN where unknown."""

    @classmethod
    def at(
        cls,
        end_s: Floats,
        events: Sequence[Event],
        placements: Sequence[Placement],
        phases: Floats | None = None,
    ) -> "Circumstances":
        """At these moments of a timeline. None of it depends on anything later."""
        onsets_s = np.sort([-np.inf, *(event.onset_s for event in events if event.is_seizure)])
        since_s = end_s - onsets_s[np.searchsorted(onsets_s, end_s, side="right") - 1]
        times_s = times_of_day_s(placements, end_s), np.minimum(since_s, DAY_S)
        of_day_s, since_s = (np.floor(np.round(one, 3)) for one in times_s)
        return cls(of_day_s, since_s, phases)

    @classmethod
    def of(cls, examples: Examples) -> "Circumstances":
        """Those of labelled windows."""
        return cls.at(examples.end_s, examples.events, examples.placements, examples.phases)


@dataclass(frozen=True, eq=False)
class DiaryCurves:
    """pec_diary_t: a margin from the classifier's, the clock and the time since the last seizure.

    Attributes:
        eeg: Of the classifier's margin.
        clock: Of the second of the day. Without a clock it adds nothing.
        since: Of the seconds since the last seizure began.
        phases: For each of `PHASE_MARKERS`, a curve of its multi-day phase, or none at all. An
            unknown phase adds nothing, and on a device every phase is unknown.
    """

    eeg: Curve
    clock: Curve
    since: Curve
    phases: tuple[Curve, ...] = ()

    def margins(self, margins: Floats, known: Circumstances) -> Floats:
        """For the classifier's margins; NaN where they are."""
        total = self.eeg.at(margins) + self.since.at(known.since_s)
        total += np.nan_to_num(self.clock.at(known.of_day_s))
        if known.phases is not None:
            for curve, radians in zip(self.phases, known.phases.T, strict=False):
                total += np.nan_to_num(curve.at(radians))
        return total

    def less(self, level: float) -> "DiaryCurves":
        """The one whose margins are lower by so much."""
        return replace(self, eeg=Curve(self.eeg.x, self.eeg.y - level))

    def stored(self) -> dict[str, object]:
        """As JSON."""
        curves = {"eeg": self.eeg, "clock": self.clock, "since": self.since}
        curves |= dict(zip(PHASE_MARKERS, self.phases, strict=False))
        return {name: curve.stored() for name, curve in curves.items()}

    @classmethod
    def load(cls, document: dict[str, Any], path: str) -> "DiaryCurves":
        """From JSON. A ValueError names what is wrong."""
        phased = PHASE_MARKERS[0] in field_at(document, path, dict)
        names = ("eeg", "clock", "since", *PHASE_MARKERS * phased)
        eeg, clock, since, *phases = (Curve.load(document, f"{path}.{name}") for name in names)
        return cls(eeg, clock, since, tuple(phases))


@dataclass(frozen=True, eq=False)
class Calibration:
    """From a window's margin to the probability that a seizure begins in the span after it.

    That span begins a horizon after the window's end, and is as long as the preictal one.

    Attributes:
        log_odds: Of the margin.
        base_rate: The share of the training windows that such a seizure followed.
        diary_alone: The log odds without any EEG. With `base_rate`, it is what to beat.
    """

    log_odds: Curve
    base_rate: float
    diary_alone: DiaryCurves

    def probabilities(self, margins: Floats) -> Floats:
        """For a model's margins; NaN where they are."""
        return probability_of(self.log_odds.at(margins))

    def less(self, level: float) -> "Calibration":
        """The one of the same margins less a level."""
        return replace(self, log_odds=Curve(self.log_odds.x - level, self.log_odds.y))

    def stored(self) -> dict[str, object]:
        """As JSON."""
        curves = {"log_odds": self.log_odds.stored(), "diary_alone": self.diary_alone.stored()}
        return {"base_rate": self.base_rate, **curves}

    @classmethod
    def load(cls, document: dict[str, Any], path: str) -> "Calibration":
        """From JSON. A ValueError names what is wrong."""
        if not 0 < (base_rate := number_at(document, f"{path}.base_rate")) < 1:
            raise ValueError(f"{path}.base_rate is {base_rate:g}")
        log_odds = Curve.load(document, f"{path}.log_odds")
        return cls(log_odds, base_rate, DiaryCurves.load(document, f"{path}.diary_alone"))


def probability_of(log_odds: Floats) -> Floats:
    """pec_probability for each."""
    odds_against = _core.exp(np.ascontiguousarray(-np.nan_to_num(log_odds)))
    return np.where(np.isnan(log_odds), np.nan, 1 / (1 + odds_against))


def outcomes(examples: Examples) -> Floats:
    """For each window, 1 if a seizure begins in the span that its probability is about, or else 0.

    It is NaN where nobody can tell: the span is not recorded, or holds a detection that waits for
    review. Every seizure counts, also one within a cluster.
    """
    target, end_s = examples.target, examples.end_s
    from_s = end_s + target.horizon_min * 60
    until_s = from_s + target.preictal_min * 60

    def any_begins(events: Sequence[Event]) -> Bools:
        onsets_s = np.sort([event.onset_s for event in events])
        return np.asarray(np.searchsorted(onsets_s, until_s) > np.searchsorted(onsets_s, from_s))

    followed = any_begins([event for event in examples.events if event.is_seizure])
    doubtful = any_begins([event for event in examples.events if event.is_undecided]) & ~followed
    # A short pause hides no seizure from a diary. Nor does the end, which a refit puts after one.
    recorded = spans.joined(end_s, end_s + examples.period_s, target.preictal_min * 60)
    return np.where(
        (followed | spans.inside(end_s, until_s, recorded)) & ~doubtful, followed, np.nan
    )


def multi_day_phases(dataset: Dataset) -> Floats | None:
    """`Circumstances.phases`: the causal phases of `cycles`, averaged over the channels."""
    columns = [MarkerColumn(marker, name) for marker in PHASE_MARKERS for name in dataset.channels]
    too_short = np.ptp(dataset.end_s) < DAY_S or dataset.sampling.period_s > _SPARSEST_S
    if too_short or not dataset.order_known or ":".join(columns[0]) not in dataset.table:
        return None
    values = (np.where(dataset.usable, dataset.table[":".join(one)], np.nan) for one in columns)
    series = on_grid(dataset.end_s, columns, values, ())
    latest = np.searchsorted(series.time_s, dataset.end_s + spans.TOUCHING_S) - 1
    long = causal_phases(series).radians[::2].astype(float)
    arrows = np.nan_to_num(np.exp(1j * long)).reshape(len(PHASE_MARKERS), -1, long.shape[1]).sum(1)
    return np.asarray(np.where(arrows == 0, np.nan, np.angle(arrows)).T[latest])


def can_calibrate(examples: Examples) -> bool:
    """Whether these windows lead up to enough seizures."""
    return examples.target.is_preictal and len(examples.lead_onsets_s()) >= FEWEST_SEIZURES


def too_few_seizures(examples: Examples) -> str:
    """Why these windows cannot, as a clause."""
    count = len(examples.lead_onsets_s())
    return f"it needs {FEWEST_SEIZURES} lead seizures with EEG before them, and there are {count}"


def calibrate(examples: Examples, margins: Floats) -> Calibration | None:
    """The calibration of margins that were given out of fold; None if one outcome is missing."""
    if (lessons := _Lessons.of(examples, margins)) is None:
        return None
    (log_odds,) = lessons.curves([_eeg_term(lessons, margins)])
    return lessons.calibration(log_odds)


def fit_diary(examples: Examples, margins: Floats) -> tuple[DiaryCurves, Calibration] | None:
    """The same with a diary, which moves the classifier's yes votes but adds none."""
    if (lessons := _Lessons.of(examples, margins)) is None:
        return None
    known = lessons.known
    terms = [_eeg_term(lessons, margins), _clock_term(known), _since_term(known)]
    if known.phases is not None:
        days = np.isfinite(known.phases[:, 0]).sum() * examples.period_s / DAY_S
        terms += [_phase_term(one) for one in known.phases.T if days >= _FEWEST_DAYS_FOR_PHASES]
    eeg, clock, since, *phases = lessons.curves(terms)
    diary = DiaryCurves(eeg, clock, since, tuple(phases))
    rows = (examples.labels != LEFT_OUT) & np.isfinite(margins)
    yes = max(np.mean(margins[rows] > 0), np.mean(examples.labels[rows] == POSITIVE) / 2)
    level = float(np.quantile(diary.margins(margins, known)[rows], 1 - yes))
    sure = np.array([-_SUREST, _SUREST])
    return diary.less(level), lessons.calibration(Curve(sure - level, sure))


class _Term(NamedTuple):
    """A curve of `values` to be fitted: a sum of shapes, (knots, shapes), each with a weight.

    The shapes are scaled so that every weight is believed to lie within about ±1.
    """

    values: Floats
    knots: Floats
    shapes: Floats


class _Lessons(NamedTuple):
    """The windows that teach: all that a seizure followed, and calm ones that stand for others."""

    rows: Ints
    followed: Floats
    weights: Floats
    known: Circumstances

    @classmethod
    def of(cls, examples: Examples, margins: Floats) -> "_Lessons | None":
        outcome = np.where(np.isnan(margins), np.nan, outcomes(examples))
        struck, calm = np.flatnonzero(outcome == 1), np.flatnonzero(outcome == 0)
        if not len(struck) or not len(calm):
            return None
        # High margins are rare and decide the high probabilities, so all of those stay.
        high = margins[calm] >= np.quantile(
            margins[calm], max(1 - _MOST_CALM_WINDOWS / len(calm), 0)
        )
        step = len(calm) // _MOST_CALM_WINDOWS + 1
        groups = struck, calm[high], calm[~high][::step]
        rows = np.concatenate(groups)
        # The windows before one seizure tell as much as one of them, not as much as all.
        share = min(examples.period_s / (examples.target.preictal_min * 60), 1)
        weights = share * np.repeat([1, 1, step], [len(one) for one in groups])
        return cls(rows, outcome[rows], weights, Circumstances.of(examples))

    def calibration(self, log_odds: Curve) -> Calibration:
        since, clock = self.curves([_since_term(self.known), _clock_term(self.known)])
        base_rate = float(np.average(self.followed, weights=self.weights))
        return Calibration(log_odds, base_rate, DiaryCurves(_LEVEL, clock, since))

    def curves(self, terms: Sequence[_Term]) -> list[Curve]:
        """The most probable curves. The first holds the constant."""
        blocks = [
            np.column_stack([Curve(knots, y).at(values[self.rows]) for y in shapes.T])
            for values, knots, shapes in terms
        ]
        design = np.nan_to_num(np.column_stack([np.ones(len(self.rows)), *blocks]))
        constant, *weights = np.split(
            self._regression(design), np.cumsum([1, *(block.shape[1] for block in blocks[:-1])])
        )
        curves = []
        for term, own in zip(terms[1:], weights[1:], strict=True):
            curve = Curve(term.knots, term.shapes @ own)
            # Where its value is unknown a curve adds 0, which must then stand for its mean risk.
            heights = np.nan_to_num(curve.at(term.values[self.rows]))
            mean = np.log(np.average(np.exp(heights), weights=self.weights))
            curves.append(Curve(curve.x, curve.y - mean))
            constant = constant + mean
        return [Curve(terms[0].knots, terms[0].shapes @ weights[0] + constant), *curves]

    def _regression(self, design: Floats) -> Floats:
        """Newton's method. A library's solver would cost more to import than this does to run."""
        from scipy.special import expit

        prior = np.r_[1e-4, np.ones(design.shape[1] - 1)]

        def cost(beta: Floats) -> float:
            z = design @ beta
            return float(
                self.weights @ (np.logaddexp(0, z) - self.followed * z) + prior @ beta**2 / 2
            )

        rate = np.average(self.followed, weights=self.weights)
        beta = np.r_[np.log(rate / (1 - rate)), np.zeros(design.shape[1] - 1)]
        for _ in range(50):
            p = expit(design @ beta)
            slope = design.T @ (self.weights * (p - self.followed)) + prior * beta
            bend = (design.T * (self.weights * p * (1 - p))) @ design + np.diag(prior)
            step, before = np.linalg.solve(bend, slope), cost(beta)
            while (size := np.abs(step).max()) > 1e-6 and cost(beta - step) > before:
                step /= 2
            beta -= step
            if size < 1e-5:
                break
        return np.asarray(beta)


def _eeg_term(lessons: _Lessons, margins: Floats) -> _Term:
    """A straight line, which may bend where the margins before seizures lie."""
    known = margins[np.isfinite(margins)]
    struck = margins[lessons.rows][lessons.followed == 1]
    spread = float(known.std()) or 1.0
    wanted = np.r_[
        np.quantile(known, [0.02, 0.5, 0.9]), np.quantile(struck, [0.2, 0.4, 0.6, 0.8, 0.98])
    ]
    knots = [wanted.min()]
    for knot in np.sort(wanted):
        knots += [knot] * bool(knot - knots[-1] >= spread / 4)
    x = np.array(knots if len(knots) > 1 else [knots[0], knots[0] + spread])
    line = _SLOPE_SD * (x - np.median(known)) / spread
    return _Term(margins, x, np.column_stack([line, _BEND_SD * _steps(len(x))]))


def _since_term(known: Circumstances) -> _Term:
    return _Term(known.since_s, _SINCE_S, _SINCE_SD * (1 - _steps(len(_SINCE_S))))


def _clock_term(known: Circumstances) -> _Term:
    """The hours of a single day's seizures say nothing about the next day's."""
    days = np.count_nonzero(np.diff(known.of_day_s) < 0)
    sizes = np.multiply(_HARMONIC_SD, min(days / _DAYS_FOR_CLOCK, 1)).tolist()
    return _Term(known.of_day_s, _HOURS_S, _waves(2 * np.pi * _HOURS_S / DAY_S, sizes))


def _phase_term(radians: Floats) -> _Term:
    knots = np.linspace(-np.pi, np.pi, 13)
    return _Term(radians, knots, _waves(knots, [_PHASE_SD]))


def _steps(knots: int) -> Floats:
    """Shape k rises from knot k to the next, so neighbouring knots are believed to be alike."""
    return np.tri(knots, knots - 1, -1)


def _waves(radians: Floats, sizes: Sequence[float]) -> Floats:
    return np.column_stack(
        [size * wave(k * radians) for k, size in enumerate(sizes, 1) for wave in (np.cos, np.sin)]
    )
