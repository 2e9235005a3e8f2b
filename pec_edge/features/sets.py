"""What a feature set is, the sets that there are, and the columns that they put in a table.

`pec_edge/__init__.py` registers each set once. NumPy is imported where it is used, because the
device commands need this module and must start at once.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from os import PathLike
from typing import TYPE_CHECKING, NamedTuple

from pec_edge.errors import InputError

if TYPE_CHECKING:
    from pec_edge.arrays import Floats, Ints
    from pec_edge.features.windows import Windows

MARKERS = ("line_length", "variance", "acf_width")

DETREND_BIT = 0x80
"""PEC_DETREND, which the `features` of a pec_config_t have beside the sets."""

# PEC_KERNEL_SET and PEC_KERNEL_FEATURE
_KERNEL_SET, _KERNEL_FEATURE = 1 << 16, 1 << 24


class FeatureSet(ABC):
    """Features that `--features` asks for by one name."""

    name: str
    bits = 0
    """What it adds to the `features` of a pec_config_t; 0 if only the host computes it."""
    mask = 0
    """The bits there that tell whether a config has it."""
    sizes: Mapping[str, int] = {}
    """Its kinds that a gain g multiplies by g ** power. A classifier takes their logarithms."""

    @abstractmethod
    def columns(self, channels: Sequence[str]) -> list[str]:
        """The names of its columns, in order."""

    def channels_in(self, columns: Sequence[str]) -> list[str]:
        """The channels that its own columns among these name."""
        return []

    def instructions(self, channels: int, samples: int) -> int:
        """About what it costs a Cortex-M0 for a window, beyond notch and decimation."""
        return 0


class Pec(FeatureSet):
    """The error matrix of csrc/core/pec_awc.c. Its reference is tests/reference/awc.py."""

    name, bits, mask = "pec", 1, 1

    def columns(self, channels: Sequence[str]) -> list[str]:
        return [f"pec:{a}:{b}" for a in channels for b in channels]

    def channels_in(self, columns: Sequence[str]) -> list[str]:
        halves = ((pair[: len(pair) // 2], pair) for pair in _after("pec:", columns))
        return [half for half, pair in halves if pair == f"{half}:{half}"]

    def instructions(self, channels: int, samples: int) -> int:
        return 245 * channels**2 * samples


class Markers(FeatureSet):
    """Those of csrc/core/pec_markers.c. Their reference is in tests/reference/path.py."""

    name, bits, mask = "markers", 2, 2
    sizes = {"line_length": 1, "variance": 2}  # noqa: RUF012

    def columns(self, channels: Sequence[str]) -> list[str]:
        return [f"{marker}:{channel}" for marker in MARKERS for channel in channels]

    def channels_in(self, columns: Sequence[str]) -> list[str]:
        parts = (column.partition(":") for column in columns)
        return [channel for kind, _, channel in parts if kind in MARKERS]

    def instructions(self, channels: int, samples: int) -> int:
        return 140 * channels * samples


@dataclass(frozen=True)
class KernelSet(FeatureSet):
    """Features of each channel alone, from a pec_kernel_t that travels in a model's image.

    The host runs the kernels that csrc/core had when it was built, and for any other the reference.

    Attributes:
        name: Its C function is pec_NAME_kernel, and its columns are NAME:KIND:CHANNEL.
        bit: 0 to 7. Logs and images name the set by this, so it never changes.
        kinds: The features that it gives for a channel, signed and with 16 fraction bits.
        sources: The C that it needs: names in csrc/core, or whole paths.
        reference: The same integers in plain Python, from the nanovolts and their rate in mHz.
        sample_instructions: What a sample costs a Cortex-M0.
        stack_bytes: The most that the kernel takes there.
        code_bytes: And its share of an image.
    """

    name: str
    bit: int
    kinds: tuple[str, ...]
    sources: tuple[str | PathLike[str], ...]
    reference: Callable[[list[int], int], Sequence[int]]
    sample_instructions: int
    stack_bytes: int = 128
    code_bytes: int = 2048

    def __post_init__(self) -> None:
        if self.bit not in range(8) or len(self.kinds) not in range(1, 32):
            raise ValueError(f"{self.name} needs a bit from 0 to 7, and 1 to 31 kinds")
        object.__setattr__(self, "mask", _KERNEL_SET << self.bit)
        object.__setattr__(self, "bits", self.mask + _KERNEL_FEATURE * len(self.kinds))

    def columns(self, channels: Sequence[str]) -> list[str]:
        return [f"{self.name}:{kind}:{channel}" for channel in channels for kind in self.kinds]

    def channels_in(self, columns: Sequence[str]) -> list[str]:
        return _after(f"{self.name}:{self.kinds[0]}:", columns)

    def instructions(self, channels: int, samples: int) -> int:
        return self.sample_instructions * channels * samples


@dataclass(frozen=True)
class HostSet(FeatureSet):
    """Features that no device computes. `module` has their `columns` and `compute`."""

    name: str
    module: str

    def columns(self, channels: Sequence[str]) -> list[str]:
        """Each begins with the set's name and a colon."""
        return list(import_module(self.module).columns(channels))

    def compute(self, windows: "Windows", numbers: range) -> "Floats":
        """(windows, columns), NaN where undefined.

        A row may depend neither on the other windows asked for, nor on any later sample.
        """
        values: Floats = import_module(self.module).compute(windows, numbers)
        return values


SETS: dict[str, FeatureSet] = {}
"""By name, in the order of a table's columns: the core's own, kernel sets, and the host's."""


def register(*added: FeatureSet) -> None:
    """Make feature sets known to every command and function."""
    for one in added:
        for known in SETS.values():
            if one.name == known.name or one.mask & known.mask >= _KERNEL_SET:
                raise ValueError(f"{one.name} has the name or the bit of the set {known.name}")
        SETS[one.name] = one
    for one in sorted(SETS.values(), key=lambda one: (not one.bits, one.mask // _KERNEL_SET)):
        SETS[one.name] = SETS.pop(one.name)


def on_device(features: Iterable[str]) -> tuple[str, ...]:
    """Those of these sets that a device computes too."""
    return tuple(name for name in features if SETS[name].bits)


def kernel_sets(features: Iterable[str]) -> list[KernelSet]:
    """Those whose C comes with a model."""
    return [one for name in features if isinstance(one := SETS[name], KernelSet)]


def host_sets(features: Iterable[str]) -> list[HostSet]:
    """Those that only the host computes."""
    return [one for name in features if isinstance(one := SETS[name], HostSet)]


def bits_of(features: Iterable[str]) -> int:
    """The `features` of a pec_config_t."""
    return sum(SETS[name].bits for name in features)


def sets_of(bits: int) -> tuple[str, ...]:
    """The names that those bits stand for."""
    found = [one for one in SETS.values() if one.bits and bits & one.mask == one.bits & one.mask]
    if sum(one.bits for one in found) // _KERNEL_SET != bits // _KERNEL_SET:
        raise InputError("The device computes a feature set that pec-edge lacks. Upgrade pec-edge.")
    return tuple(one.name for one in found)


def feature_columns(channels: Sequence[str], features: Sequence[str]) -> list[str]:
    """The feature columns of a table, in order."""
    columns = [c for name, one in SETS.items() if name in features for c in one.columns(channels)]
    if len(set(columns)) < len(columns):
        raise InputError(
            f"The channels {', '.join(channels)} would give two columns the same name. "
            "Name each channel once, and rename any whose name holds a colon."
        )
    return columns


def channels_of(columns: Sequence[str]) -> tuple[str, ...]:
    """The channels that a table's columns of the device's sets name; empty if it has none."""
    return tuple(dict.fromkeys(name for one in SETS.values() for name in one.channels_in(columns)))


def channels_behind(columns: Iterable[str], channels: Sequence[str]) -> list[set[str]]:
    """For each column, the channel or the pair that its name ends in; none if it ends otherwise."""
    names = {f"{a}:{b}": {a, b} for a in channels for b in channels} | {c: {c} for c in channels}
    ends = ([column[at + 1 :] for at, x in enumerate(column) if x == ":"] for column in columns)
    return [next((names[end] for end in own if end in names), set()) for own in ends]


def _after(prefix: str, columns: Iterable[str]) -> list[str]:
    return [column.removeprefix(prefix) for column in columns if column.startswith(prefix)]


class Size(NamedTuple):
    """A column that a gain g multiplies by g ** power."""

    column: int
    kind: str
    power: int


def sizes_by_channel(columns: Sequence[str]) -> dict[str, list[Size]]:
    """Each channel's sizes, in the order of the columns. PEC alone has none."""
    owners = {
        kind: (power, channels)
        for one in SETS.values()
        if one.sizes and (channels := set(one.channels_in(columns)))
        for kind, power in one.sizes.items()
    }
    sizes: dict[str, list[Size]] = {}
    for index, column in enumerate(columns):
        kind, _, channel = column.partition(":")
        if kind in owners and channel in owners[kind][1]:
            sizes.setdefault(channel, []).append(Size(index, kind, owners[kind][0]))
    return sizes


def gain_powers(columns: Sequence[str]) -> "Ints":
    """The power of each column that is a size, and 0 for every other."""
    import numpy as np

    powers = np.zeros(len(columns), np.int64)
    for size in (size for own in sizes_by_channel(columns).values() for size in own):
        powers[size.column] = size.power
    return powers


def svm_inputs(values: "Floats", columns: Sequence[str]) -> "Floats":
    """What a classifier takes: table values, (rows, features), with the core's log of each size."""
    import numpy as np

    from pec_edge import _core

    logged = gain_powers(columns) > 0
    inputs = np.array(values, np.float64)
    inputs[:, logged] = _core.log(inputs[:, logged])
    return inputs
