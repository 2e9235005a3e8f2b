"""Writes EDF+ or BDF+ a second at a time, so that the file is whole whenever the writer dies.

An EDF library holds all samples in memory until the end, which a recording of a week cannot.
"""

import os
from collections import deque
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from types import TracebackType
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pec_edge.errors import InputError
from pec_edge.events import Event

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_KIND_AT = 192
_LABEL_BYTES = 16
_NOTE_BYTES = 120
_STAMP_BYTES = 20


class Scale(NamedTuple):
    """What a channel's lowest and highest counts stand for. Readers take those two as clipped."""

    low_uv: float
    high_uv: float
    low_count: int = -(2**15)
    high_count: int = 2**15 - 1

    @property
    def wide(self) -> bool:
        """Whether its counts need the 24 bits of BDF."""
        return min(self[2:]) < -(2**15) or max(self[2:]) >= 2**15


def edf_labels(channels: Sequence[str]) -> list[str]:
    """The names as a header can hold them: distinct, and at most 16 ASCII characters."""
    labels: list[str] = []
    for number, name in enumerate(channels, 1):
        label = "".join(one if " " <= one <= "~" else "_" for one in name)[:_LABEL_BYTES].strip()
        if not label or label in labels:
            label = f"{label[: _LABEL_BYTES - 5]}#{number}"
        labels.append(label)
    return labels


class EdfWriter:
    """A new file, which is BDF+ if any scale is wide. A file that exists is never replaced.

    Args:
        path: Where to write.
        channels: Their names, which are stored as `edf_labels` gives them.
        rate_hz: The samples of each channel in a record of one second.
        scales: One for each channel. A header has eight characters for each number.
        start: The clock at the start of second 0.
        equipment: What recorded it, for the header.
    """

    def __init__(
        self,
        path: Path,
        channels: Sequence[str],
        rate_hz: int,
        scales: Sequence[Scale],
        start: datetime,
        equipment: str = "pec-edge",
    ) -> None:
        self.path = path
        self._wide = any(scale.wide for scale in scales)
        self._shape = (len(channels), rate_hz)
        self._lead_us = start.microsecond
        self._records = 0
        self._broken = False
        self._notes: deque[bytes] = deque()
        header = _header(edf_labels(channels), rate_hz, scales, start, equipment, self._wide)
        self._file = path.open("xb")
        self._file.write(header)

    def add(self, second: int, counts: NDArray[np.integer], notes: Iterable[Event] = ()) -> None:
        """Append whole seconds of counts, (channels, samples), which begin at this second.

        Seconds that are skipped are a gap. A note may be about any time; those that find no room
        in these records go into the next ones.
        """
        self._notes.extend(map(self._note, notes))
        channels, rate_hz = self._shape
        records = counts.reshape(channels, -1, rate_hz).swapaxes(0, 1)
        stored = np.ascontiguousarray(records, "<i4").view(np.uint8).reshape(len(records), -1, 4)
        self._broken |= second != self._records
        for number, samples in enumerate(stored[:, :, : 3 if self._wide else 2], second):
            text = b"+%s\x14\x14\0" % self._seconds(number)
            while self._notes and len(text) + len(self._notes[0]) <= _NOTE_BYTES:
                text += self._notes.popleft()
            self._file.write(samples.tobytes() + text.ljust(_NOTE_BYTES, b"\0"))
        self._records += len(records)
        # The header follows the records, so it never promises more than there is.
        self._file.seek(_KIND_AT)
        self._file.write(f"{_kind(self._wide, self._broken):44}{self._records:<8}".encode())
        self._file.seek(0, os.SEEK_END)

    def sync(self) -> None:
        """Make what was added outlast a power cut too."""
        os.fsync(self._file.fileno())

    def close(self) -> None:
        """Finish the file."""
        with self._file:
            self._file.flush()
            self.sync()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()

    def _seconds(self, seconds: float) -> bytes:
        return (b"%.6f" % (seconds + self._lead_us / 1e6)).rstrip(b"0").rstrip(b".")

    def _note(self, event: Event) -> bytes:
        onset = self._seconds(event.onset_s)
        times = b"%s%s\x15%.3f\x14" % (b"" if onset[:1] == b"-" else b"+", onset, event.duration_s)
        text = "".join(one if one >= " " else " " for one in event.label).encode()
        text = text[: _NOTE_BYTES - _STAMP_BYTES - len(times) - 2].decode(errors="ignore").encode()
        return times + text + b"\x14\0"


def _kind(wide: bool, broken: bool) -> str:
    return f"{'BDF' if wide else 'EDF'}+{'D' if broken else 'C'}"


def _header(
    labels: Sequence[str],
    rate_hz: int,
    scales: Sequence[Scale],
    start: datetime,
    equipment: str,
    wide: bool,
) -> bytes:
    count, kind = len(labels), _kind(wide, False)
    notes = Scale(-1, 1, -(2**23), 2**23 - 1) if wide else Scale(-1, 1)
    fields: list[tuple[int, object]] = [
        (80, "X X X X"),
        (80, f"Startdate {start.day:02}-{_MONTHS[start.month - 1]}-{start.year} X X {equipment}"),
        (8, f"{start:%d.%m.%y}"),
        (8, f"{start:%H.%M.%S}"),
        (8, 256 * (count + 2)),
        (44, kind),
        (8, 0),
        (8, 1),
        (4, count + 1),
        *((_LABEL_BYTES, label) for label in (*labels, f"{kind[:3]} Annotations")),
        *[(80, "")] * (count + 1),
        *((8, unit) for unit in ["uV"] * count + [""]),
        *((8, _number(one)) for column in zip(*scales, notes, strict=True) for one in column),
        *[(80, "")] * (count + 1),
        *((8, size) for size in [rate_hz] * count + [_NOTE_BYTES // (3 if wide else 2)]),
        *[(32, "")] * (count + 1),
    ]
    for width, value in fields:
        if len(str(value)) > width or not str(value).isascii():
            raise InputError(f"EDF cannot hold {value!r}. Use at most {width} ASCII characters.")
    text = "".join(str(value).ljust(width) for width, value in fields)
    return (b"\xffBIOSEMI" if wide else b"0       ") + text.encode()


def _number(value: float) -> str:
    return np.format_float_positional(value, trim="-")
