"""What a model is to do about drift and artefacts, and the guard that follows from that.

A state of the brain lasts, and an artefact is brief. So the usual range of a feature is that of its
running median, widened by some multiple of the scatter around that median.

With a baseline, that range applies after the baseline is taken off. One window's pull on the
baseline is capped at three times the scatter. The baseline starts at the training mean, which
counts as a twelfth of the time constant, so it settles fastest at first.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pec_edge.arrays import Bools, Floats, Ints
from pec_edge.errors import InputError
from pec_edge.features.sets import Size, sizes_by_channel
from pec_edge.models.artefact_copies import Artefacts
from pec_edge.models.classifiers.family import thin
from pec_edge.models.guard import MAX_BASELINE_H, Baseline, Guard, Limit
from pec_edge.models.labels import LEFT_OUT, NEGATIVE, POSITIVE

_MEDIAN_WINDOWS = 9
_LASTING_SHARE = 0.03
_SCATTERS_ABOVE, _SCATTERS_BELOW = 4.0, 6.0  # the logarithm of a variance has a long lower tail
_REACH_SCATTERS = 3.0
_MAD_TO_SD = 1.4826
_MOST_PLACES = 200  # more make the range no better

NEAR_GAIN = 1.25
"""Every limit leaves room for this factor of amplitude, however steady the training EEG was."""
FOLLOWED_GAIN = 3.0
"""A baseline follows a change of gain up to this factor beyond the usual range, and no further."""

# By this share the positive windows may be rejected more often than the negative ones.
_MORE_POSITIVES_LOST = 0.02
_MOST_LOST = 0.5


def fit_limits(
    inputs: Floats, positive: Bools, columns: Sequence[str], gain: float = NEAR_GAIN
) -> tuple[Limit, ...]:
    """Limits on each channel's sizes, with room for `gain`, and on the share of its fast activity.

    `inputs` are finite rows of `svm_inputs` in time order, among which both classes occur.
    """
    measures, rooms = [], []
    for sizes in sizes_by_channel(columns).values():
        for size in sizes:
            measures.append((size.column, size.column, 0.0))
            rooms.append(size.power * math.log(gain))
        for fast, slow in _shares(sizes):
            measures.append((fast.column, slow.column, fast.power / slow.power))
            rooms.append(fast.power * math.log(NEAR_GAIN))
    if not measures:
        return ()
    values = np.column_stack([inputs[:, a] - weight * inputs[:, b] for a, b, weight in measures])
    ranges = np.array([_usual_range(values[rows]) for rows in (positive, ~positive)])
    low, high = ranges[:, 0].min(axis=0) - rooms, ranges[:, 1].max(axis=0) + rooms
    low, high = _sparing_positives(values, positive, low, high)
    return tuple(
        Limit(*measure, *span)
        for measure, span in zip(measures, np.column_stack([low, high]).tolist(), strict=True)
    )


def fit_baseline(inputs: Floats, columns: Sequence[str], hours: float) -> Baseline:
    """The baseline for finite rows of `svm_inputs` in time order."""
    _, scatter = _level_and_scatter(inputs)
    reach = _REACH_SCATTERS * np.where(scatter > 0, scatter, inputs.std(axis=0))
    for sizes in sizes_by_channel(columns).values():
        for size in sizes:
            reach[size.column] = max(reach[size.column], size.power * math.log(NEAR_GAIN))
    return Baseline(hours, inputs.mean(axis=0), reach)


def _shares(sizes: list[Size]) -> list[tuple[Size, Size]]:
    """The two top bands, or else line length, each against the slow activity."""
    kinds = {size.kind: size for size in sizes}
    bands = [size for size in sizes if size.kind.startswith("band")]
    slow = kinds.get("variance", sizes[-1])
    return [(fast, slow) for fast in bands[:2] or [kinds["line_length"]] if fast != slow]


def _level_and_scatter(values: Floats) -> tuple[Floats, Floats]:
    """The running median at evenly spread places, (places, columns), and the SD around it."""
    length = min(len(values), _MEDIAN_WINDOWS)
    firsts = thin(np.ones(len(values) - length + 1, bool), _MOST_PLACES)
    runs = values[np.add.outer(firsts, np.arange(length))]
    # From the steps, because a window often is its own running median.
    steps = np.abs(runs[:, 1::2] - runs[:, :-1:2]) if length > 1 else np.zeros_like(runs)
    return np.median(runs, axis=1), _MAD_TO_SD / math.sqrt(2) * np.median(steps, axis=(0, 1))


def _usual_range(values: Floats) -> tuple[Floats, Floats]:
    level, scatter = _level_and_scatter(values)
    low, high = np.quantile(level, [_LASTING_SHARE, 1 - _LASTING_SHARE], axis=0)
    return low - _SCATTERS_BELOW * scatter, high + _SCATTERS_ABOVE * scatter


def _sparing_positives(
    values: Floats, positive: Bools, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """Artefacts strike both classes alike, so any surplus of rejected positives is the target."""
    excess = (np.maximum(low - values, values - high) / (high - low)).max(axis=1)
    lost = min(float((excess[~positive] > 0).mean()), _MOST_LOST)
    for rows, may_lose in ((~positive, _MOST_LOST), (positive, lost + _MORE_POSITIVES_LOST)):
        mildest_first = values[rows][np.argsort(excess[rows], kind="stable")]
        spared = mildest_first[: math.ceil((1 - may_lose) * len(mildest_first))]
        low, high = np.minimum(low, spared.min(axis=0)), np.maximum(high, spared.max(axis=0))
    return low, high


ARTEFACTS = ("off", "reject", "learn")

_MOST_RUNS, _RUN_WINDOWS = 200, 9  # of each class; more make a guard no better


@dataclass(frozen=True, eq=False)
class Precautions:
    """What a model does about drift and artefacts. `Training` describes the fields."""

    baseline_h: float = 0.0
    artefacts: str = "off"
    synthetic: Artefacts | None = None
    """The artefacts to learn from."""

    def __post_init__(self) -> None:
        if not 0 <= self.baseline_h <= MAX_BASELINE_H:
            raise InputError(
                f"--baseline is {self.baseline_h:g}. Give up to {MAX_BASELINE_H} hours, or 0 for "
                "none."
            )
        if self.artefacts not in ARTEFACTS:
            raise InputError(f"--artefacts is {self.artefacts!r}. Use off, reject or learn.")

    def __bool__(self) -> bool:
        return self.baseline_h > 0 or self.artefacts != "off"


def fit_guard(
    precautions: Precautions,
    run: Callable[[Guard | None], Floats],
    labels: Ints,
    columns: Sequence[str],
) -> Guard | None:
    """The guard for some windows in time order, whose inputs after any guard `run` gives."""
    hours, rejects = precautions.baseline_h, precautions.artefacts == "reject"
    if not hours and not rejects:
        return None
    inputs = run(None)
    if not hours:
        return Guard(limits) if (limits := fit_limits(*_few(inputs, labels), columns)) else None
    guard = Guard()
    if rejects:
        guard = Guard(fit_limits(*_few(inputs, labels), columns, FOLLOWED_GAIN))
        inputs = run(guard)
    guard = replace(guard, baseline=fit_baseline(_few(inputs, labels)[0], columns, hours))
    if not rejects:
        return guard
    return replace(guard, relative_limits=fit_limits(*_few(run(guard), labels), columns))


def _few(inputs: Floats, labels: Ints) -> tuple[Floats, Bools]:
    """Labelled rows that passed, and which are positive: of many, evenly spread runs of them."""
    rows = np.flatnonzero((labels != LEFT_OUT) & ~np.isnan(inputs[:, 0]))
    parts = []
    for own in (rows[labels[rows] == label] for label in (POSITIVE, NEGATIVE)):
        if len(own) > _MOST_RUNS * _RUN_WINDOWS:
            firsts = np.arange(_MOST_RUNS) * len(own) // _MOST_RUNS
            own = own[np.add.outer(firsts, np.arange(_RUN_WINDOWS)).ravel()]
        parts.append(own)
    rows = np.sort(np.concatenate(parts))
    return inputs[rows], labels[rows] == POSITIVE
