"""Notices input that has left the range that a model was trained on, and guesses why.

Single windows stray all the time, so this judges medians over a stretch.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from pec_edge.arrays import Bools, Floats, Ints
from pec_edge.features.sampling import Sampling
from pec_edge.features.sets import Size, channels_behind, feature_columns, sizes_by_channel
from pec_edge.output.phrases import listed

STRETCH_S = 3600
"""Longer than a seizure or its precursor."""

_FEWEST_WINDOWS = 5
_SPREADS = 2.0  # of single training windows, by which a median lies outside the range
_ALIKE = 0.25  # how far, as a share of the change, the sizes may disagree about a gain
_LEAST_FACTOR = 1.08
_UNIT = math.log(200)  # a unit is a factor of 1000, of which the amplifier's range may cut some
_DEAD = math.log(5e-5)
_SLOW_SIZES = ("variance", "band6")
_DRIFT_GROWTH = math.log(1.4)
_SLOPE_WIDTH = 0.2  # of the window. A bare slope has an ACF width of 0.34, and deep sleep less.
_STRETCH_WINDOWS = 20
_MOST_PARTS = 12
_NORMAL_MAD = 0.6745
_SWAP_GAIN = 2.5  # how many times closer the channels must lie in another order
_SWAP_RESIDUE = 3.0  # the mean square that it may leave; a changed gain leaves far more
_SWAP_MISFIT = 9.0  # the sum of squares, in SDs between training's parts, that it must explain


class TrainingRange(NamedTuple):
    """The mean and the standard deviation of each `svm_inputs` column in training."""

    mean: Floats
    spread: Floats


class InputRange(NamedTuple):
    """Where each `svm_inputs` column lay in all of the training data. No artefact moves it.

    Attributes:
        parts: (parts, columns): the medians of up to 12 equal parts.
        spread: The SD of single windows, from their median distance to the median.
        low: The lowest median of a stretch or a recording; `high` is the highest.
    """

    parts: Floats
    spread: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, inputs: Floats, recordings: Ints, period_s: float) -> "InputRange | None":
        """From rows in time order, each with its recording's number. None if they are too few."""
        known = np.flatnonzero(np.isfinite(inputs).all(axis=1))
        if len(known) < _FEWEST_WINDOWS:
            return None
        files = np.split(known, np.flatnonzero(np.diff(recordings[known])) + 1)
        cuts = (rows for own in (known, *files) for rows in stretches_of(own, period_s))
        medians = [np.median(inputs[rows], axis=0) for rows in cuts if len(rows) >= _FEWEST_WINDOWS]
        count = min(max(len(known) // _STRETCH_WINDOWS, 1), _MOST_PARTS)
        parts = np.array([np.median(inputs[rows], axis=0) for rows in np.array_split(known, count)])
        some = inputs[known[:: -(-len(known) // 20_000)]]
        # A count that mostly takes one value has no median distance.
        spread = np.median(np.abs(some - np.median(some, axis=0)), axis=0) / _NORMAL_MAD
        spread = np.where(spread > 0, spread, some.std(axis=0))
        return cls(parts, spread, np.min(medians, axis=0), np.max(medians, axis=0))

    @property
    def centre(self) -> Floats:
        """The median of the parts."""
        return np.asarray(np.median(self.parts, axis=0))

    @property
    def brief(self) -> TrainingRange:
        """Two numbers a column, for a device. The spread takes in `low` and `high`."""
        farthest = np.maximum(self.centre - self.low, self.high - self.centre)
        return TrainingRange(self.centre, np.maximum(self.spread, farthest / _SPREADS))


def stretches_of(rows: Ints, period_s: float) -> list[Ints]:
    """Rows in runs of about `STRETCH_S`."""
    size = max(round(STRETCH_S / period_s), _STRETCH_WINDOWS)
    return np.array_split(rows, max(len(rows) // size, 1))


class Departure(NamedTuple):
    """A channel out of range.

    Attributes:
        cause: The likely one: "unit", "gain", "drift", "rate", "order" or "montage".
        factor: Its amplitude against that in training; None for a model that measures none.
        like: For "order", the model's channel that it resembles.
    """

    channel: str
    cause: str
    factor: float | None
    like: str | None = None


def departures(
    inputs: Floats,
    columns: Sequence[str],
    channels: Sequence[str],
    trained: TrainingRange | InputRange,
    sampling: Sampling,
) -> list[Departure]:
    """The channels that are out of range over finite rows of `svm_inputs`, of any quality."""
    if len(inputs) < _FEWEST_WINDOWS:
        return []
    medians = np.median(inputs, axis=0)
    usual = (
        TrainingRange(trained.centre, trained.spread)
        if isinstance(trained, InputRange)
        else trained
    )
    shifts = medians - usual.mean
    if not sampling.detrend and (found := _drifting(medians, shifts, columns, sampling.window_s)):
        return found
    # The median of a few windows strays too.
    far = np.abs(shifts) > (_SPREADS + 2 / math.sqrt(len(inputs))) * usual.spread + 1e-9
    if isinstance(trained, InputRange):
        far &= (medians < trained.low - usual.spread) | (medians > trained.high + usual.spread)
    if not far.any():
        return []
    sizes = sizes_by_channel(columns)
    gains = {name: _Gain.of(own, shifts, far, usual.spread) for name, own in sizes.items()}
    # A channel that is dead beside live ones is a loose electrode, as its windows' quality says.
    if 0 < sum(gain.log < _DEAD for gain in gains.values()) < len(gains):
        return []
    strange = _strange_shapes(far, columns, channels, sizes)
    if _is_another_rate(shifts, far, columns, usual.spread):
        return [Departure(channel, "rate", None) for channel in channels]
    # A channel that varied much in training hides a change that it shares with a steadier one.
    plain = [gain.log for gain in gains.values() if gain.far and gain.even]
    found = []
    for channel in channels:
        gain = gains.get(channel)
        if gain is None:
            found += [Departure(channel, "montage", None)] * (channel in strange)
            continue
        shared = gain.even and any(abs(gain.log - one) <= _ALIKE * abs(one) for one in plain)
        if gain.far or shared or channel in strange:
            cause = "gain" if gain.even and channel not in strange else "montage"
            cause = "unit" if abs(gain.log) > _UNIT else cause
            found.append(Departure(channel, cause, math.exp(min(max(gain.log, -700), 700))))
    return found


def _drifting(
    medians: Floats, shifts: Floats, columns: Sequence[str], window_s: float
) -> list[Departure]:
    """The channels whose windows have turned into slopes: only their slowest sizes have grown."""
    found = []
    for channel, sizes in sizes_by_channel(columns).items():
        slow = [shifts[one.column] / one.power for one in sizes if one.kind in _SLOW_SIZES]
        fast = [shifts[one.column] / one.power for one in sizes if one.kind not in _SLOW_SIZES]
        growth = min(slow) - np.median(fast) if slow and fast else 0.0
        if (width := f"acf_width:{channel}") in columns:
            sloped = medians[list(columns).index(width)] > _SLOPE_WIDTH * window_s
        else:
            sloped = growth > 2 * _DRIFT_GROWTH
        if sloped and growth > _DRIFT_GROWTH:
            found.append(Departure(channel, "drift", None))
    return found


def _is_another_rate(shifts: Floats, far: Bools, columns: Sequence[str], spread: Floats) -> bool:
    """Whether every channel is faster or slower alike, by more than its amplitude has changed."""
    kinds = np.array([column.partition(":")[0] for column in columns])
    steps = shifts / (spread + 1e-9)
    widths, variances = steps[kinds == "acf_width"], steps[kinds == "variance"]
    if not len(widths) or not (far & (kinds != "variance")).any():
        return False
    return bool((np.sign(widths[0]) * widths > np.maximum(1, np.abs(variances))).all())


def other_order(
    inputs: Floats, channels: Sequence[str], features: Sequence[str], trained: InputRange
) -> list[Departure]:
    """The channels that would fit the training data far better in each other's places.

    Swapped channels may each lie within the range, so this compares what sets them apart: how far
    each feature stands from those of its kind, which sleep and a shared gain leave as it is.
    """
    if len(inputs) < _STRETCH_WINDOWS or len(trained.parts) < 3:
        return []
    columns = feature_columns(channels, features)
    places = {name: index for index, name in enumerate(columns)}
    own = {f":{channel}:{channel}" for channel in channels}
    kinds = [(name.split(":")[0], name[name.index(":") :] in own) for name in columns]
    alike = np.array([[one == other for other in kinds] for one in kinds], float)
    apart = np.eye(len(columns)) - alike / alike.sum(axis=0)
    now, parts = np.median(inputs, axis=0) @ apart, trained.parts @ apart
    # Both a part's median and this one stray by themselves.
    scale = np.sqrt(parts.var(axis=0, ddof=1) + trained.spread**2 * (0.005 + 1.6 / len(inputs)))
    scale, expected = scale + 1e-9, np.median(parts, axis=0)
    misfit = ((now - expected) / scale) ** 2
    best, found = _SWAP_MISFIT, []
    for order in _orders(channels):
        names = feature_columns(order, features)
        source = np.array([places.get(name, at) for at, name in enumerate(names)])
        if not (moved := source != np.arange(len(source))).any():
            continue
        before = misfit[moved].sum()
        after = (((now[source] - expected) / scale) ** 2)[moved].sum()
        fits = after < min(before / _SWAP_GAIN, _SWAP_RESIDUE * moved.sum())
        if fits and before - after > best:
            pairs = zip(order, channels, strict=True)
            best = before - after
            found = [Departure(a, "order", None, b) for a, b in pairs if a != b]
    return found


def _orders(channels: Sequence[str]) -> Iterator[Sequence[str]]:
    """Every order of a few channels; of many, each swap, a shift by one, and the reverse."""
    if len(channels) <= 4:
        yield from permutations(channels)
        return
    for a, b in combinations(channels, 2):
        yield [{a: b, b: a}.get(name, name) for name in channels]
    yield from ([*channels[by:], *channels[:by]] for by in (1, -1))
    yield channels[::-1]


def may_be_the_target(voted_yes: Sequence[bool] | Bools, period_s: float) -> bool:
    """Whether these windows are few and mostly vote yes. A rare target is out of range itself."""
    yes = int(np.count_nonzero(voted_yes))
    return yes * period_s < STRETCH_S / 2 and 2 * yes >= len(voted_yes)


def describe(found: Sequence[Departure], when: str = "", or_target: bool = False) -> list[str]:
    """A message for each cause among some departures, with its remedy.

    Where the windows may show the target, another shape is just what is expected of them.
    """
    found = [one for one in found if not (or_target and one.cause in ("montage", "rate"))]
    caveat = " These few windows also vote yes, so they may show what the model looks for."
    remedies = {
        "unit": "the unit: check --unit, or a device's --gain",
        "gain": "the gain: check the amplifier and the electrodes, or train again",
        "drift": "drift of the electrodes, which can keep a warning on or off: train again with "
        "--preset wearable, or with --detrend",
        "rate": "the sampling rate: check --input-rate, and the rate that the file states",
        "order": "the channels' order: check the leads, or name them in order with --channels",
        "montage": "the montage: check the channels' order and reference, and the electrodes",
    }
    return [
        f"The input is outside the range that the model was trained on{when}: "
        f"{listed(map(_named, alike), 6)}. Unless the EEG itself has changed, the likely cause is "
        f"{remedy}.{caveat if or_target and cause != 'unit' else ''}"
        for cause, remedy in remedies.items()
        if (alike := [one for one in found if one.cause == cause])
    ]


def _named(one: Departure) -> str:
    if one.cause == "order":
        return f"{one.channel} looks like {one.like}"
    if one.cause == "drift":
        return f"{one.channel} slopes through every window"
    if one.cause == "rate":
        return f"{one.channel} is faster or slower"
    if one.cause == "montage" or one.factor is None:
        return f"{one.channel} has another shape"
    if math.log(one.factor) < _DEAD:
        return f"{one.channel} is flat"
    factor = np.format_float_positional(one.factor, 2, fractional=False, trim="-")
    return f"{one.channel} has {factor} times the amplitude"


class _Gain(NamedTuple):
    """The logarithm of the gain that best explains a channel's sizes."""

    log: float
    far: bool
    """Whether any of them is out of range."""
    even: bool
    """Whether it explains them all."""

    @classmethod
    def of(cls, sizes: Sequence[Size], shifts: Floats, far: Bools, spread: Floats) -> "_Gain":
        at, powers = [size.column for size in sizes], np.array([size.power for size in sizes])
        each = shifts[at] / powers
        log = float(np.median(each))
        slack = np.maximum(_ALIKE * abs(log), spread[at] / powers)
        beyond = far[at] & (np.abs(each) > math.log(_LEAST_FACTOR))
        return cls(log, bool(beyond.any()), bool((np.abs(each - log) <= slack).all()))


def _strange_shapes(
    far: Bools, columns: Sequence[str], channels: Sequence[str], sizes: dict[str, list[Size]]
) -> set[str]:
    """The channels behind the features that no gain changes, where those are out of range."""
    sized = {size.column for own in sizes.values() for size in own}
    shapes = (columns[index] for index in np.flatnonzero(far).tolist() if index not in sized)
    stray = channels_behind(shapes, channels)
    # One changed channel upsets each of its pairs, so take the fewest that explain them all.
    strange: set[str] = set()
    while stray := [pair for pair in stray if pair and not pair & strange]:
        counts = {channel: sum(channel in pair for pair in stray) for channel in channels}
        strange |= {channel for channel in channels if counts[channel] == max(counts.values())}
    return strange
