"""EDF, EDF+ and BDF files, of which only the wanted samples are read."""

import io
import mmap
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pec_edge.arrays import Floats
from pec_edge.errors import InputError
from pec_edge.events import Event
from pec_edge.reading.limits import MAX_ANNOTATIONS, MAX_DURATION_S, MAX_EVENT_FILE_BYTES
from pec_edge.reading.signals.contents import UNBROKEN, Contents, Segment, Signal
from pec_edge.reading.signals.edf_header import UNKNOWN_DATE, EdfHeader, EdfSignal, read_header

# A time-stamped annotation list: onset, perhaps 0x15 and a duration, then texts that end in 0x14.
_LIST = re.compile(
    rb"([+-]\d{1,20}(?:[.,]\d*)?)(?:\x15(\d{1,20}(?:[.,]\d*)?)?)?\x14([^\x00]*)", re.ASCII
)
# Nihon Kohden omits the zero byte between lists, so the next one's time looks like a text. Its
# times have decimals and a text after them, which tells them from a note such as "+5".
_RUN_ON = re.compile(
    rb"(?<=\x14)(?=[+-]\d{1,20}\.(?:\d{6}|\d+(?=(?:\x15[\d.]*)?\x14[^\x00]))(?:\x15[\d.]*)?\x14)"
)
_MAPPED_BYTES = 2**22


class Annotations(NamedTuple):
    """Times count from the first sample, which lies `lead_s` after the header's whole second."""

    lead_s: float
    events: tuple[Event, ...]
    segments: tuple[Segment, ...]
    repairs: tuple[str, ...]


def read_annotations(header: EdfHeader) -> Annotations:
    """Scan the annotation signals, in constant memory."""
    carriers = [signal for signal in header.signals if signal.holds_annotations and signal.samples]
    if not carriers:
        if header.discontinuous:
            raise _untimed(header, 0)
        return Annotations(0.0, (), UNBROKEN, ())
    timeline = _Timeline(header)
    events: list[tuple[float, float, str]] = []
    unreadable = run_on = 0
    for carrier in carriers:
        if carrier.samples * header.sample_bytes > MAX_EVENT_FILE_BYTES:
            raise _too_many(header)
        for record, text in _telling_records(header, carrier):
            if len(events) + text.count(b"\x14") // 2 > MAX_ANNOTATIONS:
                raise _too_many(header)
            parts = [part for part in text.split(b"\0") if part]
            apart = [one for part in parts for one in _lists_in(part)]
            run_on += len(apart) - len(parts)
            lists = [_LIST.fullmatch(part) for part in apart]
            unreadable += lists.count(None)
            if carrier is carriers[0]:
                stamp = lists[0] if lists else None
                timeline.add(record, _seconds(stamp[1]) if stamp and _keeps_time(stamp) else None)
            events += [
                (_seconds(found[1]), _seconds(found[2] or b"0"), _label(label))
                for found in lists
                if found
                for label in found[3].split(b"\x14")
                if label
            ]
    repairs = [f"{unreadable} malformed annotations are left out"] if unreadable else []
    if run_on:
        repairs.append("notes such as +62.000000 are taken for the time of the notes after them")
    if len(timeline.segments) > 1 and not header.discontinuous:
        repairs.append("it is marked continuous, but its records' times show gaps, which are kept")
    lead_s = timeline.lead_s
    return Annotations(
        lead_s,
        tuple(Event(round(onset - lead_s, 9), length, label) for onset, length, label in events),
        tuple(timeline.segments),
        tuple(repairs),
    )


class _Timeline:
    """Starts a segment at each record that begins later than the one before it ends."""

    def __init__(self, header: EdfHeader) -> None:
        self.lead_s = 0.0
        self.segments = list(UNBROKEN)
        self._header = header
        self._first_record = 0
        self._record_s = float(header.record_s)
        fastest = max(
            (one.samples for one in header.signals if not one.holds_annotations), default=0
        )
        self._timed = fastest > 0
        # Less than half a sample is rounding. A continuous file is believed up to half a record.
        self._slack_s = self._record_s / 2 / (max(fastest, 1) if header.discontinuous else 1)

    def add(self, record: int, onset_s: float | None) -> None:
        header = self._header
        if not self._timed or (onset_s is None and not header.discontinuous):
            return
        if onset_s is None or abs(onset_s) > MAX_DURATION_S:
            raise _untimed(header, record)
        if record == 0:
            self.lead_s = onset_s
        onset_s -= self.lead_s
        due_s = self.segments[-1].onset_s + (record - self._first_record) * self._record_s
        if onset_s > due_s + self._slack_s:
            self.segments.append(Segment(Fraction(record) * header.record_s, onset_s))
            self._first_record = record
        elif header.discontinuous and onset_s < due_s - self._record_s / 2:
            raise InputError(
                f"{header.path}: record {record + 1} begins at {onset_s:g} s, before the one ahead "
                f"of it ends at {due_s:g} s. Export the recording again."
            )


def _telling_records(header: EdfHeader, carrier: EdfSignal) -> Iterator[tuple[int, bytes]]:
    """The number and text of each record that may say more than its time.

    Of a continuous file, a record that holds only its time is passed over, unless it comes
    after a gap: the last record of each piece shows whether the piece has one.
    """
    width = carrier.samples * header.sample_bytes
    step = max(1, _MAPPED_BYTES // header.record_bytes)
    lag_s = None
    with header.path.open("rb") as file:
        for first in range(0, header.n_records, step):
            count = min(step, header.n_records - first)
            begin = header.data_offset + first * header.record_bytes + carrier.offset
            skip = begin % mmap.ALLOCATIONGRANULARITY
            length = skip + (count - 1) * header.record_bytes + width
            # Mapped piece by piece, so that the pages leave this process again.
            with mmap.mmap(
                file.fileno(), length, access=mmap.ACCESS_READ, offset=begin - skip
            ) as mapped:
                strides = (header.record_bytes, 1)
                texts = np.ndarray((count, width), np.uint8, mapped, skip, strides).copy()
            if lag_s is None:
                lag_s = _lag_s(header, 0, texts[0].tobytes())
            before_s, lag_s = lag_s, _lag_s(header, first + count - 1, texts[-1].tobytes())
            telling = np.count_nonzero(texts == 0x14, axis=1) != 2
            # The time alone ends in two 0x14 side by side; one event has its text between them.
            telling |= ~((texts[:, 1:] == 0x14) & (texts[:, :-1] == 0x14)).any(axis=1)
            telling[0] = True
            if header.discontinuous or not abs(lag_s - before_s) < 1e-6:
                telling[:] = True
            for row in np.flatnonzero(telling).tolist():
                yield first + row, texts[row].tobytes().rstrip(b"\0")


def _lag_s(header: EdfHeader, record: int, text: bytes) -> float:
    """How much later than in an unbroken file a record begins; NaN if it does not say."""
    stamp = _LIST.match(text)
    return _seconds(stamp[1]) - float(record * header.record_s) if stamp else np.nan


def _lists_in(part: bytes) -> list[bytes]:
    """Lists that run on begin with the record's own time, or with one of six decimals."""
    found = _LIST.match(part)
    suspect = found and (_keeps_time(found) or len(found[1].partition(b".")[2]) == 6)
    return _RUN_ON.split(part) if suspect else [part]


def _keeps_time(found: re.Match[bytes]) -> bool:
    return found[3][:1] in (b"\x14", b"")


def _seconds(digits: bytes) -> float:
    return float(digits.replace(b",", b"."))


def _label(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def _untimed(header: EdfHeader, record: int) -> InputError:
    return InputError(
        f"{header.path}: record {record + 1} states no usable time, so its samples cannot be "
        "placed. Export the recording again."
    )


def _too_many(header: EdfHeader) -> InputError:
    return InputError(
        f"{header.path} has more than {MAX_ANNOTATIONS} annotations, or more than "
        f"{MAX_EVENT_FILE_BYTES >> 20} MiB of them in one record. Export it without them."
    )


# Up to this size a record is cheaper to read whole than to seek about in.
_SMALL_RECORD_BYTES = 2**16
_READ_BYTES = 2**20


def open_edf(path: Path) -> Contents:
    """The contents of a file. A file of annotations alone has no signals."""
    header = read_header(path)
    notes = read_annotations(header)
    stored = tuple(one for one in header.signals if one.samples and not one.holds_annotations)
    start = header.start
    known = start is not None and start.date() != UNKNOWN_DATE.date()
    return Contents(
        name=path.name,
        signals=tuple(_describe(header, signal) for signal in stored),
        store=EdfStore(header, stored),
        path=path,
        start=start + timedelta(seconds=notes.lead_s) if start and known else None,
        events=notes.events,
        segments=notes.segments,
        repairs=header.repairs + notes.repairs,
        simulated=header.simulated,
        patient=header.patient,
    )


def _describe(header: EdfHeader, signal: EdfSignal) -> Signal:
    rate_hz = Fraction(signal.samples) / header.record_s
    n_samples = signal.samples * header.n_records
    if signal.ranges is None:
        fault = "its physical or digital range is empty or no number"
        return Signal(signal.label, signal.unit, rate_hz, n_samples, fault=fault)
    shift, gain = _calibration(signal)
    low, high = sorted((digital + shift) * gain for digital in signal.ranges[2:])
    return Signal(signal.label, signal.unit, rate_hz, n_samples, rails=(low, high))


def _calibration(signal: EdfSignal) -> tuple[float, float]:
    """Shift and gain: a physical value is (digital + shift) × gain."""
    physical_min, physical_max, digital_min, digital_max = signal.ranges or (0, 1, 0, 1)
    gain = (physical_max - physical_min) / (digital_max - digital_min)
    return physical_max / gain - digital_max, gain


@dataclass(frozen=True)
class EdfStore:
    """Opens the file for each read, so it holds no handle, position or mapped page."""

    header: EdfHeader
    signals: tuple[EdfSignal, ...]

    def read(self, signals: Sequence[int], first: int, stop: int) -> Floats:
        """See `Store.read`."""
        chosen = [self.signals[index] for index in signals]
        values = np.empty((len(chosen), stop - first))
        small = self.header.record_bytes <= _SMALL_RECORD_BYTES
        with io.FileIO(self.header.path) as file:
            (self._by_record if small else self._by_signal)(file, chosen, first, values)
        calibration = np.array([_calibration(signal) for signal in chosen])
        values += calibration[:, :1]
        values *= calibration[:, 1:]
        return values

    def _by_record(self, file: io.FileIO, chosen: list[EdfSignal], first: int, out: Floats) -> None:
        header, samples, stop = self.header, chosen[0].samples, first + out.shape[1]
        last, step = -(-stop // samples), _READ_BYTES // header.record_bytes
        for record in range(first // samples, last, step):
            count = min(step, last - record)
            block = self._bytes(file, record * header.record_bytes, count * header.record_bytes)
            block = block.reshape(count, -1)
            origin = record * samples
            low, high = max(first, origin), min(stop, origin + count * samples)
            for row, signal in zip(out, chosen, strict=True):
                part = block[:, signal.offset : signal.offset + samples * header.sample_bytes]
                digital = self._digital(part.ravel())
                row[low - first : high - first] = digital[low - origin : high - origin]

    def _by_signal(self, file: io.FileIO, chosen: list[EdfSignal], first: int, out: Floats) -> None:
        header, samples, stop = self.header, chosen[0].samples, first + out.shape[1]
        for record in range(first // samples, -(-stop // samples)):
            origin = record * samples
            low, high = max(first, origin), min(stop, origin + samples)
            at = record * header.record_bytes + (low - origin) * header.sample_bytes
            for row, signal in zip(out, chosen, strict=True):
                part = self._bytes(file, at + signal.offset, (high - low) * header.sample_bytes)
                row[low - first : high - first] = self._digital(part)

    def _bytes(self, file: io.FileIO, offset: int, count: int) -> NDArray[np.uint8]:
        file.seek(self.header.data_offset + offset)
        data = file.read(count)
        while len(data) < count:
            if not (more := file.read(count - len(data))):
                raise InputError(
                    f"{self.header.path} became shorter while it was read. "
                    "Wait until it is written, and try again."
                )
            data += more
        return np.frombuffer(data, np.uint8)

    def _digital(self, data: NDArray[np.uint8]) -> NDArray[np.signedinteger]:
        if self.header.sample_bytes == 2:
            return data.view("<i2")
        widened = np.zeros((len(data) // 3, 4), np.uint8)
        widened[:, 1:] = data.reshape(-1, 3)
        digital: NDArray[np.int32] = widened.view("<i4").ravel() >> 8
        return digital
