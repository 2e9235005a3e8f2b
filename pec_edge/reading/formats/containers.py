"""The one adapter for containers that a library reads, with what each library passes over."""

import re
import struct
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import accumulate, pairwise
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.errors import InputError
from pec_edge.events import Event
from pec_edge.reading.clock import spreadsheet_time
from pec_edge.reading.description import FileDescription
from pec_edge.reading.findings import findings_of
from pec_edge.reading.formats.nwb import open_nwb
from pec_edge.reading.libraries import library, through_library
from pec_edge.reading.signals.contents import Contents, Signal, exact_rate, paused
from pec_edge.reading.signals.in_memory import numbered_names
from pec_edge.reading.signals.mne_raw import raw_contents
from pec_edge.time.clocks import DAY_S

# Type, description, position from 1, length, channel, and then the clock to the microsecond.
_NEW_SEGMENT = re.compile(
    r"^Mk\d+ *= *New Segment,[^,\n]*, *(\d{1,15}) *(?:,[^,\n]*,[^,\n]*, *(\d{14,20}))?",
    re.MULTILINE | re.IGNORECASE,
)
_DRIFT_S = 0.1  # by which Persyst's times may jump without a pause
_NEURALYNX_JITTER_MS = 5.0


class Container(NamedTuple):
    """A format, the modules that read it, and the extra that installs them."""

    name: str
    open: Callable[[Path, FileDescription], Contents]
    modules: tuple[str, ...] = ("mne",)
    extra: str = "mne"


def open_container(path: Path, description: FileDescription) -> Contents | None:
    """The contents of a container, whose samples stay in it; None for any other file."""
    header = header_of(path)
    suffix = ".fif" if header.name.lower().endswith(".fif.gz") else header.suffix.lower()
    if suffix not in _CONTAINERS or not _has_signature(header):
        return None
    container = _CONTAINERS[suffix]
    findings_of(path, "recording").fact(
        "format", container.name, f"read through {container.modules[0]}"
    )
    with through_library(path, container.modules[0].replace("mne", "MNE")):
        for module in container.modules:
            library(module, container.extra, path)
        return replace(container.open(header, description), name=path.name, path=path)


def header_of(path: Path) -> Path:
    """The file through which this one is read: itself, unless it is a container's other part."""
    headers = (
        path.with_suffix(s)
        for one in BELONGS_TO.get(path.suffix.lower(), ())
        for s in (one, one.upper())
    )
    for header in filter(Path.is_file, headers):
        if header.suffix.lower() != ".hea" or path.name in header.read_text("latin-1"):
            return header
    return path


def _has_signature(path: Path) -> bool:
    """Some extensions are also those of text."""
    if path.suffix.lower() == ".raw":
        return _head(path, 4) in [struct.pack(">i", version) for version in range(2, 8)]
    return path.suffix.lower() != ".data" or path.with_suffix(".head").is_file()


def _head(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def _raw(reader: str, path: Path, **options: Any) -> Any:
    return getattr(library("mne", "mne", path).io, f"read_raw{reader}")(
        path, verbose="error", **options
    )


def _by_mne(reader: str = "") -> Callable[[Path, FileDescription], Contents]:
    return lambda path, _: raw_contents(_raw(reader, path))


def _eeglab(path: Path, _: FileDescription) -> Contents:
    if _head(path, 10) == b"MATLAB 7.3":
        library("pymatreader", "mne", path)
    return raw_contents(_raw("", path))


def _brainvision(path: Path, _: FileDescription) -> Contents:
    """People rename its three files, and the header still names the old ones."""
    text, parts, repairs = path.read_bytes().decode(errors="replace"), {}, []
    for key, suffix in (("data", ".eeg"), ("marker", ".vmrk")):
        names = re.findall(rf"^{key}File *= *(.*\S)", text, re.MULTILINE | re.IGNORECASE)
        named = path.parent / PureWindowsPath(names[0]).name if names else path.with_suffix(suffix)
        files = (named, path.with_suffix(named.suffix), path.with_suffix(suffix))
        if part := next(filter(Path.is_file, files), None):
            parts[f"{key}_fname"] = part.name
            repairs += [f"it names {named.name}, which is missing, so {part.name} is read"] * (
                part != named
            )
        elif names and key == "marker":
            repairs.append(f"it names {named.name}, which is missing, so it has no markers")
    clocks: dict[int, datetime | None] = {}
    markers = (
        (path.parent / parts["marker_fname"]).read_text("latin-1")
        if "marker_fname" in parts
        else ""
    )
    for position, digits in _NEW_SEGMENT.findall(markers):
        row = max(0, int(position) - 1)
        clocks[row] = None
        with suppress(ValueError):
            clocks[row] = datetime.strptime(digits.ljust(20, "0"), "%Y%m%d%H%M%S%f")
    origin = clocks.get(0)
    onsets_s = {
        row: (at - origin).total_seconds() if at and origin else None for row, at in clocks.items()
    }
    contents = raw_contents(_raw("_brainvision", path, overrides=parts), onsets_s)
    return replace(contents, repairs=(*repairs, *contents.repairs))


def _persyst(path: Path, _: FileDescription) -> Contents:
    """[SampleTimes] gives the time of day of stored samples."""
    raw = _raw("_persyst", path)
    section = re.search(
        r"^\[SampleTimes\]([^\[]*)", path.read_text("latin-1"), re.MULTILINE | re.IGNORECASE
    )
    pairs = re.findall(r"^ *(\d+) *= *(\d+(?:\.\d*)?)", section[1] if section else "", re.MULTILINE)
    times, rate_hz = sorted((int(row), float(at_s)) for row, at_s in pairs), raw.info["sfreq"]
    onsets_s: dict[int, float | None] = {}
    lost_s = 0.0
    for (before, before_s), (row, at_s) in pairwise(times):
        jump_s = at_s - before_s - (row - before) / rate_hz
        jump_s = (jump_s + 3600) % DAY_S - 3600 if jump_s < 0 else jump_s  # past midnight
        if abs(jump_s) > _DRIFT_S:
            lost_s += max(jump_s, 1 / rate_hz)
            onsets_s[row] = row / rate_hz + lost_s if jump_s > 0 else None
    return raw_contents(raw, onsets_s)


def _nicolet(path: Path, _: FileDescription) -> Contents:
    if re.search(r"sample_bytes=(?!2\b)", path.with_suffix(".head").read_text("latin-1")):
        raise ValueError("its samples do not have 2 bytes, and no others are known to it")
    return raw_contents(_raw("_nicolet", path, ch_type="eeg"))


def _cnt(path: Path, description: FileDescription) -> Contents:
    return (_ant if _head(path, 4) in (b"RIFF", b"RF64") else _neuroscan)(path, description)


@dataclass(frozen=True)
class AntStore:
    """The channels of ANT's .cnt. MNE would crash the process on one that describes no patient."""

    path: Path

    def read(self, signals: Sequence[int], first: int, stop: int) -> Floats:
        """See `Store.read`."""
        with through_library(self.path, "antio"):
            file = library("antio", "mne", self.path).read_cnt(self.path)
            return np.array(file.get_samples_as_nparray(first, stop)[list(signals)], np.float64)


def _ant(path: Path, _: FileDescription) -> Contents:
    """NAME.seg has the day, the second and the length of each segment after the first."""
    file = library("antio", "mne", path).read_cnt(path)
    rate_hz, row = exact_rate(file.get_sample_frequency()), file.get_sample_count()
    channels = (file.get_channel(at, encoding="latin-1") for at in range(file.get_channel_count()))
    signals = tuple(
        Signal(name, unit, rate_hz, row, auxiliary=name.startswith("BIP"))
        for name, unit, *_ in channels
    )
    *marks, _impedances, lost = library("antio.parser", "mne", path).read_triggers(file)
    events = [
        Event(float(at / rate_hz), float(n / rate_hz), text)
        for at, n, text in zip(*marks, strict=True)
    ]
    events += [Event(float(at / rate_hz), 0.0, "Amplifier disconnected") for at in lost["start"]]
    events += [Event(float(at / rate_hz), 0.0, "Amplifier reconnected") for at in lost["stop"]]
    start = (begun := file.get_start_time_and_fraction()) and begun.replace(tzinfo=None)
    text = listing.read_text("latin-1") if (listing := path.with_suffix(".seg")).is_file() else ""
    onsets_s: dict[int, float | None] = {}
    for days, seconds, count in reversed(re.findall(r"^(\d\S*)\s+(\d\S*)\s+(\d+)", text, re.M)):
        row -= int(count)
        at = spreadsheet_time(float(days)) + timedelta(seconds=float(seconds))
        onsets_s[row] = start and (at - start).total_seconds()
    store = AntStore(path.absolute())
    return paused(Contents(path.name, signals, store, start=start, events=tuple(events)), onsets_s)


def _neuroscan(path: Path, description: FileDescription) -> Contents:
    """Its count of samples is often wrong, so their values must tell 16 from 32 bits.

    Two 16-bit samples that are taken for one of 32 bits move in steps of 65,536.
    """
    head, size = _head(path, 900), path.stat().st_size
    (count,), (end,) = struct.unpack_from("<H", head, 370), struct.unpack_from("<i", head, 886)
    begin = 900 + 75 * count
    frames = ((end if begin < end <= size else size) - begin) // (4 * count)
    first = max(frames // 2 - 1000, 0)
    wide = np.fromfile(path, "<i4", min(frames, 2000) * count, offset=begin + first * 4 * count)
    steps = np.abs(np.diff(wide.reshape(-1, count).astype(float), axis=0))
    bits = description.sample_bits or (
        steps.any() and (32 if np.median(steps[steps > 0]) < 2**15 else 16)
    )
    if not bits:
        raise InputError(
            f"{path} may have 16 or 32 bits a sample. State sample_bits with --read-as."
        )
    why = (
        description.why("sample_bits") if description.sample_bits else "only so its samples are EEG"
    )
    findings_of(path, "recording").fact("sample_bits", bits, why)
    return raw_contents(
        _raw("_cnt", path, data_format=f"int{bits}", recompute_n_samples=size < 2e9)
    )


@dataclass(frozen=True)
class NeoStore:
    """The segments of the one stream of a file that Neo reads."""

    path: Path
    edges: Sequence[int]

    def read(self, signals: Sequence[int], first: int, stop: int) -> Floats:
        """See `Store.read`."""
        with through_library(self.path, "neo"):
            reader, pieces = _neo_reader(self.path, self.path.stat().st_mtime_ns), []
            for segment, (low, high) in enumerate(pairwise(self.edges)):
                if max(first, low) < min(stop, high):
                    span = (max(first, low) - low, min(stop, high) - low)
                    stored = reader.get_analogsignal_chunk(0, segment, *span, stream_index=0)
                    pieces.append(reader.rescale_signal_raw_to_float(stored, "float64", 0))
        return np.vstack(pieces).T[list(signals)]


@lru_cache(maxsize=256)
def _neo_reader(path: Path, _changed: int) -> Any:
    readers = library("neo.rawio", "neo", path)
    if path.suffix.lower() == ".trc":
        reader = readers.MicromedRawIO(str(path))
    else:
        names = [path.name, *(one.name for one in path.parent.glob("*.nev"))]
        reader = readers.NeuralynxRawIO(
            str(path.parent), names, gap_tolerance_ms=_NEURALYNX_JITTER_MS
        )
    reader.parse_header()
    return reader


def _neo(path: Path, _: FileDescription) -> Contents:
    path, micromed = path.absolute(), path.suffix.lower() == ".trc"
    reader = _neo_reader(path, path.stat().st_mtime_ns)
    numbers = range(reader.segment_count(0))
    edges = [0, *accumulate(int(reader.get_signal_size(0, at, 0)) for at in numbers)]
    starts_s = [float(reader.get_signal_t_start(0, at, 0)) for at in numbers]
    signals = tuple(
        Signal(
            str(one["name"]),
            str(one["units"]).replace("1", "V"),
            exact_rate(one["sampling_rate"]),
            edges[-1],
        )
        for one in reader.header["signal_channels"]
    )
    events: list[Event] = []
    for segment in numbers:
        for at, kind in enumerate(reader.header["event_channels"]["name"]):
            stamps, lengths, labels = reader.get_event_timestamps(0, segment, at)
            onsets_s = reader.rescale_event_timestamp(stamps, "float64", at) - starts_s[0]
            lengths_s = (
                onsets_s * 0
                if lengths is None
                else reader.rescale_epoch_duration(lengths, "float64", at)
            )
            texts = [
                f"{kind} {label}" if str(label).isdigit() else str(label).strip()
                for label in labels
            ]
            events += map(Event, onsets_s.tolist(), lengths_s.tolist(), texts)
    if micromed:
        start = reader.raw_annotations["blocks"][0]["rec_datetime"] + timedelta(seconds=starts_s[0])
    else:
        start = reader.file_headers[str(path)].get("recording_opened")
    contents = Contents(
        path.name, signals, NeoStore(path, edges), start=start, events=tuple(events)
    )
    onsets = {row: at_s - starts_s[0] for row, at_s in zip(edges, starts_s, strict=False)}
    # Micromed times its notes by stored samples, and Neuralynx by the clock.
    return (
        paused(contents, onsets)
        if micromed
        else replace(paused(contents, onsets), events=contents.events)
    )


@dataclass(frozen=True)
class WfdbStore:
    """The signals of a WFDB record, each with so many samples in a frame."""

    path: Path
    files: Sequence[Path]
    """Named so that a change of the samples is noticed."""
    per_frame: Sequence[int]

    def read(self, signals: Sequence[int], first: int, stop: int) -> Floats:
        """See `Store.read`."""
        each, name = self.per_frame[signals[0]], str(self.path.with_suffix(""))
        with through_library(self.path, "wfdb"):
            wfdb = library("wfdb", "wfdb", self.path)
            record = wfdb.rdrecord(
                name, first // each, -(-stop // each), list(signals), smooth_frames=False
            )
        return np.array(record.e_p_signal, np.float64)[:, first % each :][:, : stop - first]


def _wfdb(path: Path, _: FileDescription) -> Contents:
    wfdb, path = library("wfdb", "wfdb", path), path.absolute()
    header = wfdb.rdheader(str(path.with_suffix("")))
    record = wfdb.rdrecord(
        str(path.with_suffix("")), sampto=1 if header.sig_len else None, smooth_frames=False
    )
    frames, per_frame = header.sig_len or record.sig_len, [*map(int, record.samps_per_frame)]
    signals = tuple(
        Signal(name or numbered, unit or "", exact_rate(header.fs) * each, frames * each)
        for name, numbered, unit, each in zip(
            record.sig_name, numbered_names(len(per_frame)), record.units, per_frame, strict=True
        )
    )
    files = [path.parent / name for name in dict.fromkeys(record.file_name or ())]
    start = header.base_date and datetime.combine(header.base_date, header.base_time)
    return Contents(path.name, signals, WfdbStore(path, files, per_frame), start=start)


_CONTAINERS = {
    **dict.fromkeys((".vhdr", ".ahdr"), Container("BrainVision", _brainvision)),
    **dict.fromkeys(
        (".cdt", ".dap"), Container("Curry", _by_mne("_curry"), ("mne", "curryreader"))
    ),
    **dict.fromkeys(
        (".ns2", ".ns3", ".ns4", ".ns5", ".ns6"), Container("Blackrock", _by_mne("_nsx"))
    ),
    ".fif": Container("FIF", _by_mne()),
    ".set": Container("EEGLAB", _eeglab),
    ".gdf": Container("GDF", _by_mne()),
    ".cnt": Container("Neuroscan or ANT", _cnt),
    ".mff": Container("EGI MFF", _by_mne(), ("mne", "mffpy")),
    ".raw": Container("EGI simple binary", _by_mne("_egi")),
    ".eeg": Container("Nihon Kohden", _by_mne()),
    ".vmrk": Container("BrainVision", _by_mne()),
    ".nedf": Container("Neuroelectrics", _by_mne()),
    ".lay": Container("Persyst", _persyst),
    ".nxe": Container("Nexstim eXimia", _by_mne()),
    ".mefd": Container("MEF", _by_mne(), ("mne", "pymef")),
    ".data": Container("Nicolet or EPILEPSIAE", _nicolet),
    ".trc": Container("Micromed", _neo, ("neo",), "neo"),
    ".ncs": Container("Neuralynx", _neo, ("neo",), "neo"),
    ".hea": Container("WFDB", _wfdb, ("wfdb",), "wfdb"),
    ".nwb": Container("NWB", open_nwb, ("h5py",), "nwb"),
}
BELONGS_TO = {
    **dict.fromkeys((".eeg", ".vmrk"), (".vhdr",)),
    ".dat": (".hea", ".dap", ".lay", ".vhdr"),
    ".rs3": (".dap",),
    ".mat": (".hea",),
    ".head": (".data",),
}
"""The extensions of the files through which one of the same name is read, if they are there."""
UNSURE_SUFFIXES = (".raw", ".data")
CONTAINER_SUFFIXES = (
    ".fif.gz",
    *(suffix for suffix in _CONTAINERS if suffix not in UNSURE_SUFFIXES),
)
