"""Trains a detector that judges each channel alone: from nothing, or from the built-in one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from pec_edge.arrays import Bools, Floats, Ints
from pec_edge.errors import InputError, warn
from pec_edge.features.rhythm import RHYTHM, SIZES
from pec_edge.features.sampling import Sampling
from pec_edge.models.builtin import DETECTOR, DETECTOR_SAMPLING
from pec_edge.models.classifiers import _detector
from pec_edge.models.classifiers.detector import Detector, Rhythms
from pec_edge.models.classifiers.family import Classifier, Learner
from pec_edge.models.classifiers.forest import LEAF_BITS, Forest, Shorts, boost
from pec_edge.models.examples import Examples
from pec_edge.models.guard import Memory
from pec_edge.models.labels import NEGATIVE, POSITIVE, Target
from pec_edge.models.model import Model
from pec_edge.models.model_file import load_model
from pec_edge.models.scoring import TOLERANCE_S
from pec_edge.output.phrases import counted
from pec_edge.time import spans

SETTLED_S = 4.0
"""A seizure's windows are learnt from this long after its onset, which seldom shows at once."""

_PIECE_ROWS = 2**16
_USUAL_NEGATIVES = 20_000
# The recent change of each size, among a channel's inputs.
_GROWTH = slice(len(RHYTHM.kinds), len(RHYTHM.kinds) + len(SIZES))
# Where the built-in trees answer above this, no calm window is thinned away.
_SUSPECT = -2.0
_SEIZURE_WEIGHT, _DISMISSED_WEIGHT = 20.0, 3.0
_CLEARANCE = 0.25
_AMPLE_CALM_S = 4 * 3600


class _Rows(NamedTuple):
    """Single channels of single windows."""

    inputs: Shorts
    window: Ints
    channel: Ints
    weight: Floats


@dataclass(frozen=True)
class ContextTrees(Learner):
    """How a detector is fitted, as `--context` and `--preset wearable --target ictal` do it.

    Attributes:
        adapts: Keep the built-in detector's trees and threshold, and add a few trees that mend its
            errors on this person. It then needs no seizure: dismissed alarms will do.
        false_per_day: With `adapts`, the budget of the threshold that it starts from.
        start: With `adapts`, another detector to start from.
        max_windows: Of the calm windows, about this many are fitted. None takes 20,000 over the
            number of channels.
    """

    adapts: bool = False
    false_per_day: float | None = None
    start: Model | None = None
    max_windows: int | None = None

    fitted = Detector

    def fit(self, inputs: Floats, positive: Bools, columns: Sequence[str]) -> Classifier:
        raise InputError("--context needs windows in their order of time. Drop it, or --protocol.")

    def cautions(self, examples: Examples) -> list[str]:
        if not any(column.startswith(f"{RHYTHM.name}:") for column in examples.columns):
            raise InputError(
                "A detector that judges each channel alone reads the feature set rhythm. Give "
                "--features rhythm, and recordings or a table that has it."
            )
        if examples.precautions:
            raise InputError(
                "--context keeps a background of its own. Leave out --baseline and --artefacts."
            )
        return []

    def learn(self, examples: Examples) -> Detector:
        self.cautions(examples)
        start = self._start(examples) if self.adapts else None
        dismissed = _dismissed(examples)
        rows = _rows(examples, self.max_windows, dismissed, start.forest if start else None)
        positive = examples.labels[rows.window] == POSITIVE
        weights = rows.weight * np.where(dismissed[rows.window], _DISMISSED_WEIGHT, 1)
        weights[positive] = _weigh_episodes(examples, _Rows(*(part[positive] for part in rows)))
        kept = weights > 0
        inputs, positive, weights = rows.inputs[kept], positive[kept], weights[kept]
        if start is not None:
            return _adapted(start, examples, inputs, positive, weights)
        if positive.all() or not positive.any():
            raise InputError(
                "--context leaves one class without a window, as it skips flat and railed "
                "channels. Look at the channels with `info`, or add recordings."
            )
        share = 0.3 if examples.target.name == "ictal" else 1.0
        weights[positive] *= share * weights[~positive].sum() / weights[positive].sum()
        forest = boost(inputs, positive, weights / weights.mean(), l2=10.0, least_rows=5)
        return Detector(examples.columns, 0.0, forest)

    def _start(self, examples: Examples) -> Detector:
        known = (self.start or load_model(DETECTOR)).classifier
        if not isinstance(known, Detector):
            raise InputError("Only a detector that judges each channel alone can be adapted.")
        return known.for_columns(examples.columns, self.false_per_day)

    def account(self) -> dict[str, object]:
        origin = "another detector" if self.start else DETECTOR
        return {"adapted_from": origin if self.adapts else None, "max_windows": self.max_windows}


def check_adaptable(target: Target, sampling: Sampling) -> None:
    """Refuse what the built-in detector's trees and thresholds would mean nothing for."""
    timing = attrgetter("rate_hz", "window_s", "period_s")
    if target.name != "ictal" or timing(sampling) != timing(DETECTOR_SAMPLING):
        raise InputError(
            f"{DETECTOR} detects seizures in adjacent windows of 2 s at 62 Hz, and can be adapted "
            "to nothing else. Give it recordings, or a log with its --clips, and no --rate, "
            "--window or --period; or train a new detector with --context."
        )


def _dismissed(examples: Examples) -> Bools:
    """The calm windows that raised a dismissed alarm, with those that fed its evidence."""
    marks = (event for event in examples.events if event.is_dismissed)
    time = spans.of_events(marks, before_s=_detector.SPAN * examples.period_s)
    near = spans.overlapping(examples.start_s, examples.end_s, time)
    return np.asarray(near & (examples.labels == NEGATIVE))


def _pieces(examples: Examples) -> Iterator[tuple[int, Shorts, Bools]]:
    """The trees' inputs in bounded memory, each piece with the number of its first window."""
    memory, size = Memory(), max(_PIECE_ROWS * len(RHYTHM.kinds) // len(examples.columns), 1)
    for first in range(0, len(examples.labels), size):
        part = examples.take(slice(first, first + size))
        rows = np.where(part.usable[:, None], part.values, np.nan)
        yield first, *Rhythms.of(rows, part.columns, part.start_s, part.period_s).inputs(memory)


def _rows(examples: Examples, most: int | None, whole: Bools, start: Forest | None) -> _Rows:
    """The labelled rows. Plainly calm ones are thinned, and weigh the more for it."""
    parts = []
    calm = examples.labels == NEGATIVE
    for first, inputs, fit in _pieces(examples):
        here = slice(first, first + len(fit))
        every = max(int(calm.sum()) // (most or _USUAL_NEGATIVES // fit.shape[1] + 1), 1)
        needed = (examples.labels[here] == POSITIVE) | whole[here]
        needed = needed[:, None].repeat(fit.shape[1], axis=1)
        if start is not None:
            sums = start.sums(inputs.reshape(-1, inputs.shape[2])).reshape(fit.shape)
            needed |= calm[here, None] & (sums > _SUSPECT * 2**LEAF_BITS)
        drawn = calm[here] & (np.arange(here.start, here.stop) % every == 0)
        window, channel = np.nonzero(fit & (needed | drawn[:, None]))
        weight = np.where(needed[window, channel], 1.0, every)
        parts.append((inputs[window, channel], first + window, channel, weight))
    return _Rows(*map(np.concatenate, zip(*parts, strict=True)))


def _weigh_episodes(examples: Examples, rows: _Rows) -> Floats:
    """Weights of positive rows. Each seizure counts alike, and only where it shows."""
    if examples.target.name != "ictal":
        return np.ones(len(rows.window))
    seizures = spans.of_events(event for event in examples.events if event.is_seizure)
    start_s, weights = examples.start_s[rows.window], np.zeros(len(rows.window))
    growth = rows.inputs[:, _GROWTH].max(axis=1, initial=0)
    for onset_s, end_s in seizures:
        own = (start_s >= onset_s - spans.TOUCHING_S) & (start_s < end_s)
        settled = own & (start_s >= onset_s + SETTLED_S)
        own = settled if settled.any() else own
        if own.any():
            by_channel = np.bincount(rows.channel[own], growth[own])
            own[own] = 2 * by_channel[rows.channel[own]] >= by_channel.max()
            weights[own] = min(_SEIZURE_WEIGHT / own.sum(), 4)
    return weights


def _adapted(
    start: Detector, examples: Examples, inputs: Shorts, positive: Bools, weights: Floats
) -> Detector:
    """`start` with more trees, and a threshold above the dismissed alarms where that costs nothing.

    Seizures alone would teach that all that is large is one. So the trees are the bolder, the more
    of the person's calm time there is to contradict them.
    """
    seizures = spans.of_events((e for e in examples.events if e.is_seizure), after_s=TOLERANCE_S[1])
    found = _peaks(examples, start, seizures) > 0
    calm_s = (examples.labels == NEGATIVE).sum() * examples.period_s
    boldness = 1 + min(calm_s / _AMPLE_CALM_S, 1)
    if len(inputs):
        known = start.forest.sums(inputs) / 2**LEAF_BITS + start.intercept
        weights = np.where(positive, weights * (boldness - 0.5) / 2, weights)
        settings: dict[str, Any] = {
            "count": round(8 * boldness),
            "rate": 0.2,
            "l2": 20.0,
            "least_rows": 3,
        }
        more = boost(inputs, positive, weights, depth=start.forest.depth, init=known, **settings)
        lifted = _CLEARANCE * positive.any()  # about what calm windows gain from those trees too
        start = start.changed(forest=start.forest + more, intercept=start.intercept - lifted)
    confirmed = _peaks(examples, start, seizures)
    dismissed = spans.of_events(event for event in examples.events if event.is_dismissed)
    false = _peaks(examples, start, dismissed)
    # A threshold just under a known seizure would miss the next that is a little weaker. And none
    # that was found before is given up, however like a dismissed alarm it is.
    room = np.where(confirmed > 0, confirmed / 2, confirmed - _CLEARANCE)[found | (confirmed > 0)]
    rise = float(room.min(initial=max(false.max(initial=-np.inf) + _CLEARANCE, 0)))
    if len(examples.labels) == len((examples.whole or examples).labels):
        _say_what_is_left(int((confirmed <= rise).sum()), int((false > rise).sum()))
    return start.changed(intercept=start.intercept - rise)


def _peaks(examples: Examples, detector: Detector, times: Floats) -> Floats:
    """The highest margin in each of these spans that has a window."""
    margins = np.nan_to_num(examples.margins(detector), nan=-np.inf)
    during = (spans.overlapping(examples.start_s, examples.end_s, one[None]) for one in times)
    return np.array([margins[rows].max() for rows in during if rows.any()])


def _say_what_is_left(missed: int, false: int) -> None:
    if missed:
        warn(
            f"The adapted detector still misses {counted(missed, 'confirmed seizure')}. These "
            "channels may not show them; otherwise a higher --false-per-day may find them."
        )
    if false:
        warn(
            f"The adapted detector still raises {counted(false, 'dismissed alarm')}, as a "
            "threshold above that would endanger confirmed seizures."
        )
