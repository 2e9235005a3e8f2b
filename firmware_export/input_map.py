"""The input map: how an amplifier's inputs become the channels of a model."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from pec_edge.errors import InputError

if TYPE_CHECKING:
    from pec_edge.models.model import Model

MAX_INPUTS = 1024

_FULL_SCALE_NV = 2**31 - 1
_NO_LIMITS = (-_FULL_SCALE_NV, _FULL_SCALE_NV)
_ENTRY = re.compile(r"\s*(.+?)\s*=\s*(\d{1,9})\s*(?:-\s*(\d{1,9})\s*)?(?:,|\Z)")


@dataclass(frozen=True)
class InputMap:
    """How to read a live amplifier. The defaults expect one like the training recording's.

    Attributes:
        inputs: Which inputs, counted from 1, make each channel: "FP2-F8=1-2,F8-T8=2-3,O1=4".
            None takes the first inputs, in the model's order.
        gain: Microvolts for each unit of the amplifier's values.
        limits_uv: The lowest and highest microvolts of an input, at which it counts as clipped.
            None holds each channel to the limits that it had in the training recording,
            or on a Pico to those of its converter.
    """

    inputs: str | None = None
    gain: float = 1.0
    limits_uv: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if not 1e-9 <= abs(self.gain) <= 1e9:
            raise InputError(f"--gain is {self.gain}. Give the microvolts in one unit of input.")
        if self.limits_uv is not None:
            low, high = self.limits_uv
            if not -math.inf < low < high < math.inf:
                raise InputError(f"--limits is {low:g},{high:g}. Give LOW,HIGH in microvolts.")


AS_TRAINED = InputMap()


class Wiring(NamedTuple):
    """An input map for one model, as pec_input_t holds it."""

    nv_per_unit: float
    limits_nv: tuple[int, int]
    sources: tuple[tuple[int, int, int, int], ...]
    """For each channel: its input, the one taken off it or 0, and its own two limits."""

    @property
    def inputs(self) -> int:
        """The highest input that is used."""
        return max(max(source[:2]) for source in self.sources)


def wire(model: "Model", input_map: InputMap) -> Wiring:
    """Check an input map against a model's channels."""
    return wire_channels(model.channels, model.channels, input_map, model.limits_nv)


def mapped_channels(input_map: InputMap) -> tuple[str, ...]:
    """The channels that an input map names, in its order."""
    return tuple(dict.fromkeys(entry[1] for entry in _ENTRY.finditer(input_map.inputs or "")))


def wire_channels(
    channels: Sequence[str],
    among: tuple[str, ...],
    input_map: InputMap,
    limits_nv: Sequence[tuple[int, int]] | None,
) -> Wiring:
    """The share of some channels, with these limits of their own, in a map that is for `among`."""
    count = len(channels)
    mapped = [(number, 0) for number in range(1, len(among) + 1)]
    if input_map.inputs is not None:
        mapped = _pairs(input_map.inputs, among)
    pairs = [mapped[among.index(name)] for name in channels]
    of_inputs, of_channels = _NO_LIMITS, limits_nv or (_NO_LIMITS,) * count
    if input_map.limits_uv is not None:
        low, high = (
            round(min(max(uv * 1000, -_FULL_SCALE_NV), _FULL_SCALE_NV))
            for uv in input_map.limits_uv
        )
        of_inputs, of_channels = (low, high), (_NO_LIMITS,) * count
    sources = tuple((*pair, *limits) for pair, limits in zip(pairs, of_channels, strict=True))
    return Wiring(input_map.gain * 1000.0, of_inputs, sources)


def _pairs(text: str, channels: tuple[str, ...]) -> list[tuple[int, int]]:
    example = ",".join(f"{name}={2 * i + 1}-{2 * i + 2}" for i, name in enumerate(channels[:2]))
    remedy = f"Give each of {', '.join(channels)} its inputs once, as in {example}."
    spellings = {name.casefold(): name for name in channels}
    pairs: dict[str, tuple[int, int]] = {}
    position = 0
    while position < len(text):
        entry = _ENTRY.match(text, position)
        if entry is None:
            raise InputError(f"--input has {text[position:]!r}, which is no CHANNEL=N. {remedy}")
        name = entry[1] if entry[1] in channels else spellings.get(entry[1].casefold())
        if name is None or name in pairs:
            fault = "twice" if name else "but the model has no such channel"
            raise InputError(f"--input names {entry[1]!r} {fault}. {remedy}")
        numbers = [int(number) for number in entry.groups()[1:] if number is not None]
        if len(set(numbers)) < len(numbers) or not all(1 <= n <= MAX_INPUTS for n in numbers):
            raise InputError(
                f"--input has {entry[0].strip(', ')!r}. Name one input, or two different ones, "
                f"from 1 to {MAX_INPUTS}."
            )
        pairs[name] = (numbers[0], sum(numbers[1:]))
        position = entry.end()
    if missing := [name for name in channels if name not in pairs]:
        raise InputError(f"--input leaves out {', '.join(missing)}. {remedy}")
    return [pairs[name] for name in channels]
