"""Recordings that are arrays: in memory, or in a .npy file."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pec_edge.arrays import Floats
from pec_edge.errors import InputError
from pec_edge.events import Event
from pec_edge.reading.limits import MAX_RATE_HZ, MAX_SIGNALS
from pec_edge.reading.signals.assembly import assemble
from pec_edge.reading.signals.contents import Contents, Signal, exact_rate
from pec_edge.reading.signals.montage import Channel
from pec_edge.recording import Recording


def from_array(
    signals_uv: ArrayLike,
    rate_hz: float,
    channels: Sequence[str] | None = None,
    *,
    name: str = "array",
    events: Iterable[Event] = (),
    start: datetime | None = None,
) -> Recording:
    """A recording of samples in memory. The array is not copied.

    Args:
        signals_uv: Microvolts, (channels, samples) or (samples,). NaN marks a missing sample.
        rate_hz: Samples per second.
        channels: A name for each row, kept as it is. The default is ch1, ch2, ...
        name: What tables call the recording.
        events: Spans in seconds from the first sample.
        start: The clock at the first sample. Its time zone, if it has one, helps to order files.
    """
    try:
        values = np.atleast_2d(np.asarray(signals_uv))
    except ValueError:
        raise InputError("The channels differ in length. Give (channels, samples).") from None
    if values.ndim != 2 or values.dtype.kind not in "fiu" or not 0 < len(values) <= MAX_SIGNALS:
        raise InputError(
            f"The signals are {values.dtype} of shape {values.shape}. Give real numbers as "
            f"(channels, samples), with 1 to {MAX_SIGNALS} channels."
        )
    if not 0.001 <= rate_hz <= MAX_RATE_HZ:
        raise InputError(f"The rate is {rate_hz}. Give one from 0.001 to {MAX_RATE_HZ} Hz.")
    names = numbered_names(len(values)) if channels is None else [str(one) for one in channels]
    if not len(names) == len(set(names)) == len(values):
        raise InputError(
            f"The signals have {len(values)} rows, and the channels are {names}. "
            "Give each row a name of its own."
        )
    contents = Contents(
        name=name,
        signals=tuple(Signal(one, "uV", exact_rate(rate_hz), values.shape[1]) for one in names),
        store=ArrayStore(values),
        start=start and start.replace(tzinfo=None),
        utc_offset=start.utcoffset() if start else None,
        events=tuple(events),
    )
    return assemble(
        contents, [Channel(one, row) for row, one in enumerate(names)], None, probe=False
    )


def numbered_names(count: int, form: str = "") -> list[str]:
    """Names for channels that have none: from ch1, or from 0 in a `form` such as "EXG {}"."""
    return [form.replace("{}", str(number)) or f"ch{number + 1}" for number in range(count)]


@dataclass(frozen=True, eq=False)
class ArrayStore:
    """The rows of an array."""

    values: NDArray[Any]

    def read(self, signals: Sequence[int], first: int, stop: int) -> Floats:
        """See `Store.read`."""
        return self.values[list(signals), first:stop].astype(np.float64, copy=False)


def open_npy(path: Path, input_rate_hz: float | None) -> Contents:
    """The contents of an array whose shorter axis is the channels."""
    count, n_samples = _mapped(path).shape
    if input_rate_hz is None:
        raise InputError(f"{path} states no sampling rate. Give it with --input-rate.")
    rate_hz = exact_rate(input_rate_hz)
    signals = tuple(Signal(name, "", rate_hz, n_samples) for name in numbered_names(count))
    return Contents(path.name, signals, NpyStore(path.absolute()), path)


@dataclass(frozen=True)
class NpyStore:
    """The channels of a .npy file."""

    path: Path

    def read(self, signals: Sequence[int], first: int, stop: int) -> Floats:
        """See `Store.read`."""
        return np.array(_mapped(self.path)[list(signals), first:stop], np.float64)


def _mapped(path: Path) -> NDArray[Any]:
    """The array as (channels, samples)."""
    try:
        with np.errstate(over="ignore"):
            stored = np.lib.format.open_memmap(path, mode="r")
    except (ValueError, OverflowError, SyntaxError, TokenError) as error:
        raise InputError(
            f"{path} is no whole array of numbers ({error}). Save a float array with numpy.save."
        ) from None
    values = np.atleast_2d(stored)
    if (
        values.ndim != 2
        or values.dtype.kind not in "fiu"
        or not 0 < min(values.shape) <= MAX_SIGNALS
    ):
        raise InputError(
            f"{path} holds {stored.dtype} of shape {stored.shape}. Save real numbers as "
            f"(channels, samples), with 1 to {MAX_SIGNALS} channels."
        )
    return values if values.shape[0] <= values.shape[1] else values.T
