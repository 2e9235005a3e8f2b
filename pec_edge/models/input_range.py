"""Notices input that has left the range that a model was trained on, and guesses why.

Single windows stray all the time, so this judges medians over a stretch.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pec_edge.arrays import Bools, Floats
from pec_edge.features.sets import Size, sizes_by_channel
from pec_edge.output.phrases import listed

STRETCH_S = 3600
"""Longer than a seizure or its precursor."""

_FEWEST_WINDOWS = 5
_SPREADS = 2.0  # of single training windows, by which a median lies outside the range
_ALIKE = 0.25  # how far, as a share of the change, the sizes may disagree about a gain
_LEAST_FACTOR = 1.08
_UNIT = math.log(200)  # a unit is a factor of 1000, of which the amplifier's range may cut some
_DEAD = math.log(5e-5)


class TrainingRange(NamedTuple):
    """The mean and the standard deviation of each `svm_inputs` column in training."""

    mean: Floats
    spread: Floats


class Departure(NamedTuple):
    """A channel out of range.

    Attributes:
        cause: The likely one: "unit", "gain" or "montage".
        factor: Its amplitude against that in training; None for a model that measures none.
    """

    channel: str
    cause: str
    factor: float | None


def departures(
    inputs: Floats, columns: Sequence[str], channels: Sequence[str], usual: TrainingRange
) -> list[Departure]:
    """The channels that are out of range over finite rows of `svm_inputs`, of any quality."""
    if len(inputs) < _FEWEST_WINDOWS:
        return []
    shifts = np.median(inputs, axis=0) - usual.mean
    # The median of a few windows strays too.
    far = np.abs(shifts) > (_SPREADS + 2 / math.sqrt(len(inputs))) * usual.spread + 1e-9
    if not far.any():
        return []
    sizes = sizes_by_channel(columns)
    gains = {name: _Gain.of(own, shifts, far, usual.spread) for name, own in sizes.items()}
    # A channel that is dead beside live ones is a loose electrode, as its windows' quality says.
    if 0 < sum(gain.log < _DEAD for gain in gains.values()) < len(gains):
        return []
    strange = _strange_shapes(far, columns, channels, sizes)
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


def may_be_the_target(voted_yes: Sequence[bool] | Bools, period_s: float) -> bool:
    """Whether these windows are few and mostly vote yes. A rare target is out of range itself."""
    yes = int(np.count_nonzero(voted_yes))
    return yes * period_s < STRETCH_S / 2 and 2 * yes >= len(voted_yes)


def describe(found: Sequence[Departure], when: str = "", or_target: bool = False) -> list[str]:
    """A message for each cause among some departures, with its remedy."""
    caveat = " These few windows also vote yes, so they may show what the model looks for."
    remedies = {
        "unit": "the unit: check --unit, or a device's --gain",
        "gain": "the gain: check the amplifier and the electrodes, or train again",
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
    names = {f"{a}:{b}": {a, b} for a in channels for b in channels} | {c: {c} for c in channels}
    stray = [
        names.get(columns[index].partition(":")[2], set())
        for index in np.flatnonzero(far).tolist()
        if index not in sized
    ]
    # One changed channel upsets each of its pairs, so take the fewest that explain them all.
    strange: set[str] = set()
    while stray := [pair for pair in stray if pair and not pair & strange]:
        counts = {channel: sum(channel in pair for pair in stray) for channel in channels}
        strange |= {channel for channel in channels if counts[channel] == max(counts.values())}
    return strange
