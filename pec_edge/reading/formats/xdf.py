"""The XDF files of LabRecorder: the stream of EEG, with the streams of markers as its events."""

import io
import logging
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple
from xml.etree import ElementTree

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.errors import InputError
from pec_edge.events import Event
from pec_edge.output.phrases import listed
from pec_edge.reading.description import described
from pec_edge.reading.findings import chosen_part
from pec_edge.reading.libraries import failing_as, hushed, library
from pec_edge.reading.limits import MAX_RATE_HZ, MAX_SIGNALS
from pec_edge.reading.options import Reading
from pec_edge.reading.signals.channel_names import name_key
from pec_edge.reading.signals.contents import Contents, Signal
from pec_edge.reading.signals.in_memory import numbered_names
from pec_edge.reading.text.arrivals import ArrivalClock
from pec_edge.reading.text.layout import NoRecordingError
from pec_edge.reading.text.timing import Timing

_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _BOUNDARY, _FOOTER = range(1, 7)
_MAX_XML_BYTES = 2**24
_VALUE_BYTES = {"int8": 1, "int16": 2, "int32": 4, "float32": 4, "int64": 8, "double64": 8}


class XdfStream(NamedTuple):
    """What a stream's header says."""

    id: int
    name: str
    kind: str
    """Its type, in lower case."""
    rate_hz: float
    format: str
    channels: list[dict[str, str]]
    """The label, unit and type of each, where they are stated."""


class Survey(NamedTuple):
    """The streams that have samples, and how many of the file's bytes are whole chunks."""

    streams: list[XdfStream]
    whole_bytes: int


def survey(path: Path) -> Survey:
    """Stops at the first chunk that is cut off or damaged."""
    size, streams, filled = path.stat().st_size, dict[int, XdfStream](), set()
    with path.open("rb") as file:
        if file.read(4) != b"XDF:":
            raise ValueError("it does not begin with XDF:")
        while (whole := file.tell()) < size:
            length = _length(file)
            end = file.tell() + length
            tag = int.from_bytes(file.read(2), "little")
            if length < 6 or end > size:
                break
            number = 0 if tag == _FILE_HEADER else struct.unpack("<I", file.read(4))[0]
            if tag in (_FILE_HEADER, _STREAM_HEADER, _FOOTER):
                xml = _xml(file, end)
                if tag == _STREAM_HEADER:
                    streams[number] = _stream(number, xml)
            elif tag == _SAMPLES:
                if number not in streams or not _fits(streams[number], _length(file), length):
                    break
                filled.add(number)
            file.seek(end)
    return Survey([stream for stream in streams.values() if stream.id in filled], whole)


class Shortened(io.RawIOBase):
    """The first `size` bytes of an open file."""

    def __init__(self, file: io.FileIO, size: int) -> None:
        self._file, self._size = file, size

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        left = max(0, self._size - self._file.tell())
        return self._file.readinto(memoryview(buffer)[:left]) or 0


def _length(file: BinaryIO) -> int:
    """A number whose first byte tells how many follow; −1 if that cannot be."""
    count = file.read(1)
    return int.from_bytes(file.read(count[0]), "little") if count in (b"\1", b"\4", b"\x08") else -1


def _fits(stream: XdfStream, n_samples: int, length: int) -> bool:
    """Each sample has a byte, perhaps a stamp of eight, and its values."""
    least = 1 + len(stream.channels) * _VALUE_BYTES.get(stream.format, 2)
    most = length if stream.format == "string" else n_samples * (least + 8) + 15
    return 0 <= n_samples * least <= length <= most


def _xml(file: BinaryIO, end: int) -> str:
    if end - file.tell() > _MAX_XML_BYTES:
        raise ValueError(f"a header takes more than {_MAX_XML_BYTES >> 20} MiB")
    text = file.read(end - file.tell()).decode(errors="replace")
    # Entities are declared only there. Without its zeros, UTF-16 cannot hide the word.
    if "<!DOCTYPE" in text.replace("\0", ""):
        raise ValueError("a header declares a document type, which XDF has no use for")
    return text


def _stream(number: int, xml: str) -> XdfStream:
    info = ElementTree.fromstring(xml)
    count = int(info.findtext("channel_count", ""))
    if not 0 < count <= MAX_SIGNALS:
        raise ValueError(f"a stream has {count} channels, outside 1 to {MAX_SIGNALS}")
    channels = [
        {field.tag: (field.text or "").strip() for field in channel}
        for channel in info.iterfind("desc/channels/channel")
    ]
    return XdfStream(
        number,
        info.findtext("name", ""),
        info.findtext("type", "").strip().casefold(),
        float(info.findtext("nominal_srate", "")),
        info.findtext("channel_format", ""),
        channels if len(channels) == count else [{}] * count,
    )


_BRAIN_TYPES = ("eeg", "ieeg", "seeg", "ecog", "exg")
_ROWS_AT_ONCE = 2**15
# How MNE-LSL states a unit, and how programs say that they know none.
_POWERS_OF_TEN = {
    "0": "V",
    "-3": "mV",
    "-6": "uV",
    "-9": "nV",
    "none": "",
    "n/a": "",
    "unknown": "",
}


@dataclass(frozen=True)
class _RowStore:
    path: Path
    dtype: str
    width: int

    def read(self, signals: Sequence[int], first: int, stop: int) -> Floats:
        """See `Store.read`."""
        row = np.dtype((self.dtype, (self.width,)))
        rows = np.fromfile(self.path, row, stop - first, offset=first * row.itemsize)
        with np.errstate(invalid="ignore"):
            return rows[:, list(signals)].T.astype(np.float64)


def convert_xdf(path: Path, reading: Reading, folder: Path) -> Contents:
    """The recording in an .xdf file, whose samples go to `folder`."""
    pyxdf = library("pyxdf", "xdf", path)
    with failing_as(path, "XDF file"):
        streams, whole_bytes = survey(path)
        # Some programs declare a rate for their markers.
        markers = [
            one
            for one in streams
            if one.format == "string" or ("marker" in one.kind and len(one.channels) == 1)
        ]
        sampled = [one for one in streams if one not in markers]
        stated = described("recording", reading.read_as)
        eeg, repairs = (
            (sampled[0], [])
            if stated.part and sampled
            else _choose(path, streams, reading.channels or ())
        )
        part = chosen_part(path, "recording", stated, [one.name for one in (eeg, *sampled)])
        eeg = next(one for one in (eeg, *sampled) if one.name == part)
        loaded = _load(pyxdf, path, whole_bytes, eeg, markers, folder / "samples")
    if spare := path.stat().st_size - whole_bytes:
        repairs.append(f"its last {spare} bytes are cut off or damaged, and are left out")
    stamps_s, dtype = loaded[eeg.id]["time_stamps"], loaded[eeg.id]["time_series"].dtype
    clock = ArrivalClock(str(path), [reading.input_rate_hz or eeg.rate_hz])
    for first in range(0, len(stamps_s), _ROWS_AT_ONCE):
        piece_s = stamps_s[first : first + _ROWS_AT_ONCE]
        clock.add(piece_s, np.full(len(piece_s), np.nan))
    timing = clock.finish()
    signals = (
        Signal(
            channel.get("label") or channel.get("name") or numbered,
            _POWERS_OF_TEN.get(channel.get("unit", ""), channel.get("unit", "")),
            timing.rate_hz,
            len(stamps_s),
            auxiliary=(channel.get("type") or "eeg").casefold() not in _BRAIN_TYPES,
        )
        for channel, numbered in zip(eeg.channels, numbered_names(len(eeg.channels)), strict=True)
    )
    return Contents(
        path.name,
        tuple(signals),
        _RowStore(folder / "samples", dtype.str, len(eeg.channels)),
        path,
        events=tuple(e for one in markers for e in _events(loaded[one.id], stamps_s, timing)),
        segments=timing.segments,
        repairs=(*repairs, *timing.repairs),
    )


def _choose(
    path: Path, streams: list[XdfStream], asked: Sequence[str]
) -> tuple[XdfStream, list[str]]:
    """The stream of EEG that has most of the channels asked for, or else most channels."""
    sampled = [one for one in streams if one.format != "string" and 1 <= one.rate_hz <= MAX_RATE_HZ]
    eeg = [one for one in sampled if one.kind in _BRAIN_TYPES]
    eeg = eeg or [one for one in sampled if "eeg" in f"{one.name} {one.kind}".casefold()]
    if not eeg:
        found = listed(f"{one.name} ({one.kind})" for one in streams) or "no samples"
        raise NoRecordingError(
            f"{path} has no stream of the type EEG with a rate. It holds {found}. "
            "Check that the amplifier's stream was recorded."
        )
    keys = {name_key(part) for name in asked for part in (name, *name.split("-"))}
    offers = [sum(name_key(c.get("label", "")) in keys for c in one.channels) for one in eeg]
    offer, chosen = max(
        zip(offers, eeg, strict=True), key=lambda two: (two[0], len(two[1].channels))
    )
    if len(eeg) == 1 or (offer and offers.count(offer) == 1):
        return chosen, []
    if offer or sum(one.channels == chosen.channels for one in eeg) > 1:
        remedy = "For another, state its part with --read-as"
    else:
        remedy = "For another, name its channels with --channels"
    return chosen, [f"of its {len(eeg)} streams of EEG, {chosen.name!r} is read. {remedy}"]


def _load(
    pyxdf: Any, path: Path, size: int, eeg: XdfStream, markers: list[XdfStream], samples: Path
) -> dict[int, Any]:
    """The streams by their numbers. The EEG's values go to the file `samples` as they come."""
    faults: list[logging.LogRecord] = []
    failures: list[OSError] = []

    def spill(values: Any, stamps: Any, header: Any, number: int) -> tuple[Any, Any, Any]:
        if number != eeg.id:
            return values, stamps, header
        try:
            stored.write(values.tobytes())
        except OSError as error:  # pyxdf would take it for damage to the file.
            failures.append(error)
        return np.empty((len(values), 0), values.dtype), stamps, header

    def note(record: logging.LogRecord) -> bool:
        faults.extend([record] if record.levelno >= logging.ERROR else [])
        return False

    logger = logging.getLogger(pyxdf.load_xdf.__module__)
    with hushed(), io.FileIO(path) as file, samples.open("wb") as stored:
        logger.addFilter(note)
        try:
            loaded, _ = pyxdf.load_xdf(
                io.BufferedReader(Shortened(file, size)),
                [one.id for one in (eeg, *markers)],
                on_chunk=spill,
                dejitter_timestamps=False,
            )
        finally:
            logger.removeFilter(note)
    if failures:
        raise failures[0]
    if damage := [one.getMessage() for one in faults if "footer" not in one.getMessage()]:
        raise InputError(f"{path} is damaged: {damage[0].partition(', scan')[0]}. Copy it again.")
    return {stream["info"]["stream_id"]: stream for stream in loaded}


def _events(stream: Any, stamps_s: Floats, timing: Timing) -> Iterator[Event]:
    """A marker is timed from the sample before it, so that the two clocks cannot drift apart."""
    rows = np.searchsorted(stamps_s, stream["time_stamps"], "right").clip(1) - 1
    firsts = [round(segment.stored_s * timing.rate_hz) for segment in timing.segments]
    homes = np.searchsorted(firsts, rows, "right") - 1
    before = ""
    steady = float(stream["info"]["nominal_srate"][0]) > 0
    for row, home, stamp_s, values in zip(
        rows.tolist(), homes.tolist(), stream["time_stamps"], stream["time_series"], strict=True
    ):
        sample_s = timing.segments[home].onset_s + float((row - firsts[home]) / timing.rate_hz)
        onset_s = sample_s + float(stamp_s) - float(stamps_s[row])
        label = " ".join(one if isinstance(one, str) else f"{one:g}" for one in values).strip()
        # At a steady rate, most samples say that nothing happens, or that it goes on.
        idle = steady and (
            label in ("", "0") or (label == before and not isinstance(values[0], str))
        )
        before = label
        if abs(onset_s) < 1e9 and not idle:
            yield Event(onset_s, 0.0, label)
