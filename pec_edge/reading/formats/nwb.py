"""Neurodata Without Borders: an ElectricalSeries in HDF5, with intervals and notes as events."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.events import Event
from pec_edge.reading.description import FileDescription
from pec_edge.reading.findings import chosen_part
from pec_edge.reading.libraries import library, through_library
from pec_edge.reading.limits import MAX_ANNOTATIONS, MAX_SIGNALS
from pec_edge.reading.signals.contents import UNBROKEN, Contents, Signal, exact_rate
from pec_edge.reading.signals.in_memory import numbered_names
from pec_edge.reading.text.layout import NoRecordingError
from pec_edge.reading.text.timing import Timekeeper, Timing

_ROWS_AT_ONCE = 2**16


@dataclass(frozen=True, eq=False)
class NwbStore:
    """The columns of a series, in volts."""

    path: Path
    series: str
    gains: Floats
    offset: float

    def read(self, signals: Sequence[int], first: int, stop: int) -> Floats:
        """See `Store.read`."""
        with (
            through_library(self.path, "h5py"),
            library("h5py", "nwb", self.path).File(self.path) as file,
        ):
            rows = np.asarray(file[self.series]["data"][first:stop], np.float64).reshape(
                stop - first, -1
            )
        return np.asarray((rows * self.gains + self.offset).T[list(signals)])


def open_nwb(path: Path, description: FileDescription) -> Contents:
    """The series that is stated; else of those that were acquired, the one with most samples."""
    with library("h5py", "nwb", path).File(path) as file:
        groups: dict[str, Any] = {}
        file.visititems(groups.__setitem__)
        kinds = {
            name: _text(group.attrs.get("neurodata_type", "")) for name, group in groups.items()
        }
        names = [name for name in groups if kinds[name] == "ElectricalSeries"]
        if not names:
            raise NoRecordingError(
                f"{path} holds no ElectricalSeries. Check that it is the right file."
            )
        names.sort(
            key=lambda name: (not name.startswith("acquisition"), -groups[name]["data"].size)
        )
        name = chosen_part(path, "recording", description, names)
        series, data = groups[name], groups[name]["data"]
        count = data.shape[1] if data.ndim == 2 else 1
        if data.ndim > 2 or count > MAX_SIGNALS:
            raise ValueError(
                f"{name} has the shape {data.shape}, and not that of samples by channels"
            )
        timing = _timing(path, series)
        origin_s = timing.first_s or 0.0
        scale = (
            series["channel_conversion"][()] if "channel_conversion" in series else np.ones(count)
        )
        gains = scale * float(data.attrs.get("conversion", 1.0))
        labels, good = _electrodes(file, series, count)
        unit = _text(data.attrs.get("unit", "volts"))
        signals = (
            Signal(
                label,
                unit,
                timing.rate_hz,
                len(data),
                auxiliary=not one,
                remark=None if one else "marked as not good",
            )
            for label, one in zip(labels, good, strict=True)
        )
        stamp = file.get("timestamps_reference_time") or file["session_start_time"]
        start = datetime.fromisoformat(_text(stamp[()])) + timedelta(seconds=origin_s)
        others = (
            f"of its {len(names)} series, {name!r} is read. For another, state its part with "
            "--read-as"
        )
        return Contents(
            path.name,
            tuple(signals),
            NwbStore(path.absolute(), name, gains, float(data.attrs.get("offset", 0.0))),
            start=start.replace(tzinfo=None),
            utc_offset=start.utcoffset(),
            events=tuple(
                event for one in groups for event in _events(one, kinds[one], groups[one], origin_s)
            ),
            segments=timing.segments,
            repairs=timing.repairs + (others,) * (len(names) > 1 and not description.part),
        )


def _timing(path: Path, series: Any) -> Timing:
    if "starting_time" in series:
        first = series["starting_time"]
        return Timing(exact_rate(first.attrs["rate"]), UNBROKEN, float(first[()]), ())
    keeper, stamps = Timekeeper(str(path), None, 1.0, wraps_daily=False), series["timestamps"]
    for row in range(0, len(stamps), _ROWS_AT_ONCE):
        piece_s = np.asarray(stamps[row : row + _ROWS_AT_ONCE], np.float64)
        keeper.add(piece_s, np.full(len(piece_s), np.nan))
    return keeper.finish()


def _electrodes(file: Any, series: Any, count: int) -> tuple[list[str], list[bool]]:
    """The name of each channel, and whether it is good."""
    region = series["electrodes"]
    table, rows = file[region.attrs["table"]], region[()]
    named = (
        [_text(name) for name in table[key][()][rows]]
        for key in ("label", "channel_name", "name", "origChannelName", "location")
        if key in table
    )
    labels = next((names for names in named if len(set(names)) == count), numbered_names(count))
    return labels, [*map(bool, table["good"][()][rows])] if "good" in table else [True] * count


def _events(name: str, kind: str, group: Any, origin_s: float) -> Iterator[Event]:
    if kind == "AnnotationSeries" and "timestamps" in group:
        for at_s, text in zip(group["timestamps"][:MAX_ANNOTATIONS], group["data"], strict=False):
            yield Event(float(at_s) - origin_s, 0.0, _text(text))
    elif kind == "TimeIntervals":
        starts_s, stops_s = (
            group[key][:MAX_ANNOTATIONS].tolist() for key in ("start_time", "stop_time")
        )
        texts: list[list[str]] = [[] for _ in starts_s]
        for key in map(_text, group.attrs["colnames"]):
            if group[key].dtype.kind in "OS" and not any(texts):
                # A column with several values in a row has the end of each row's beside it.
                ends = (
                    group[f"{key}_index"][()].tolist()
                    if f"{key}_index" in group
                    else range(1, len(starts_s) + 1)
                )
                cells = [*map(_text, group[key][()])]
                texts = [cells[low:high] for low, high in zip([0, *ends], ends, strict=False)]
        for start_s, stop_s, words in zip(starts_s, stops_s, texts, strict=False):
            label = "/".join(filter(None, (name.rpartition("/")[2], " ".join(words))))
            yield Event(start_s - origin_s, stop_s - start_s if stop_s > start_s else 0.0, label)


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
