"""MATLAB files: a matrix of samples, with its rate and names in the variables or fields beside."""

import math
import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from pec_edge.errors import InputError
from pec_edge.events import Event
from pec_edge.output.phrases import listed
from pec_edge.reading.description import described
from pec_edge.reading.findings import chosen_part
from pec_edge.reading.libraries import failing_as, hushed, library
from pec_edge.reading.limits import MAX_LOADED_BYTES, MAX_RATE_HZ, MAX_SIGNALS, check_expansion
from pec_edge.reading.options import Reading
from pec_edge.reading.signals.contents import Contents
from pec_edge.reading.signals.edf_header import UNKNOWN_DATE
from pec_edge.reading.signals.in_memory import open_npy
from pec_edge.reading.text.columns import ClassColumns
from pec_edge.reading.text.layout import NoRecordingError
from pec_edge.reading.units import nanovolts_per

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {*range(1, 8), 9, 12, 13, 16, 17, 18}
_CHAR, _SPARSE, _NUMERIC, _OPAQUE = 4, 5, range(6, 16), 17
_COMPLEX = 0x800


def load_variables(path: Path) -> dict[str, Any]:
    """Structs become dictionaries, and dimensions of length 1 are dropped."""
    with failing_as(path, "MATLAB file"), hushed(), path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if header.startswith(b"MATLAB 7.3"):
            return _load_hdf5(path)
        # Version 4 has no header, and begins with a small number.
        if 0 not in header[:4]:
            _check_variables(path, file, "<" if header[126:] == b"IM" else ">")
        from scipy.io import loadmat

        file.seek(0)
        return dict(loadmat(file, simplify_cells=True))


def _load_hdf5(path: Path) -> dict[str, Any]:
    reader, h5py = library("pymatreader", "mne", path), library("h5py", "mne", path)
    sizes = []
    with h5py.File(path, "r") as file:
        file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
    check_expansion(path, path.stat().st_size, sum(sizes), MAX_LOADED_BYTES)
    return dict(reader.read_mat(path))


def _check_variables(path: Path, file: BinaryIO, order: str) -> None:
    """SciPy allocates what a tag promises, and crashes the process on a type that it lacks."""
    packed, total = path.stat().st_size, 0
    while tag := file.read(8):
        kind, size = struct.unpack(f"{order}II", tag)
        if size > packed - file.tell():
            raise ValueError("it ends inside a variable")
        data = file.read(size)
        if kind == _COMPRESSED:
            unpacker = zlib.decompressobj()
            kind, size = struct.unpack(f"{order}II", unpacker.decompress(data, 8))
            check_expansion(path, packed, total + size, MAX_LOADED_BYTES)
            data = unpacker.decompress(unpacker.unconsumed_tail, size + 1)
        total += size
        check_expansion(path, packed, total, MAX_LOADED_BYTES)
        if kind != _MATRIX or len(data) != size:
            raise ValueError("a variable is damaged")
        _check_matrix(memoryview(data), order)


def _check_matrix(data: memoryview, order: str) -> None:
    parts, at = [], 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        # Up to four bytes share the eight of their tag.
        kind, size, first = (
            (kind & 0xFFFF, kind >> 16, at + 4) if kind >> 16 else (kind, size, at + 8)
        )
        if first + size > len(data) or kind not in (*_PLAIN_TYPES, _MATRIX):
            raise ValueError("a variable is damaged")
        parts.append((kind, data[first : first + size]))
        at = -(-(first + size) // 8) * 8
        if kind == _MATRIX and size:
            _check_matrix(parts[-1][1], order)
    (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
    kind = flags & 0xFF
    if kind == _OPAQUE:
        return
    shape = struct.unpack(f"{order}{len(parts[1][1]) // 4}I", parts[1][1])
    values = {_CHAR: 1, _SPARSE: 3, **dict.fromkeys(_NUMERIC, 1)}.get(kind)
    lies = kind != _SPARSE and math.prod(shape) > len(data)
    if values is not None:
        plain = all(part in _PLAIN_TYPES for part, _ in parts)
        lies |= not plain or len(parts) != 3 + values + bool(flags & _COMPLEX)
    if lies or len(parts[0][1]) != 8 or not shape:
        raise ValueError("a variable is damaged")


# Names are compared in lower case and without underscores.
_RATE = re.compile(r"(i?eeg)?((sampl(e|ing))?(rate|freq(uency)?)|fs|sr|srate|sfreq|fsample)(hz)?")
_LABELS = re.compile(r"(ch|chan|channel|electrode)s?(names?|labels?)?|labels?|clab")
_SAMPLES = re.compile(r"(raw)?(i?eeg|ecog)?(data|signals?)?|trial|record|val|x")
_TIMES = re.compile(r"t|times?(stamps?|vec(tor)?|axis|s|ms)?")
_FEWEST_SAMPLES = 32
_MAX_DEPTH = 4
_ROWS_AT_ONCE = 2**12


def convert_matlab(path: Path, reading: Reading, folder: Path) -> Contents:
    """The samples go to a .npy file, so that a folder of recordings need not fit in memory."""
    fields = dict(_fields("", load_variables(path), _MAX_DEPTH))
    stated = described("recording", reading.read_as)
    if stated.part:
        chosen_part(path, "recording", stated, [*fields])
    name, values, labels = _samples(
        path, {stated.part: fields[stated.part]} if stated.part else fields
    )
    chosen_part(
        path,
        "recording",
        stated,
        [
            name,
            *(
                one
                for one, value in fields.items()
                if isinstance(value, np.ndarray) and value.size >= _FEWEST_SAMPLES and not labels
            ),
        ],
    )
    hour = re.fullmatch(r"(.+)_(\d{1,4})h", path.stem)
    info = path.with_name(f"{hour[1]}_info{path.suffix}") if hour else path
    facts = dict(_fields("", load_variables(info), _MAX_DEPTH)) if hour and info.is_file() else {}
    fields = facts | fields
    # What stands in the same struct as the samples is believed first.
    home = name.rpartition(".")[0]
    nearest = sorted(fields, key=lambda other: other.rpartition(".")[0] != home)
    # `freq` and `rate` may be a stimulus's, so they come after the names that cannot.
    named = sorted(filter(lambda one: _RATE.fullmatch(_key(one)), nearest), key=_is_vague)
    rates_hz = (_number(fields[other]) for other in named)
    rate_hz = next((hz for hz in rates_hz if 0.001 <= hz <= MAX_RATE_HZ), None)
    rows = np.atleast_2d(values)
    rows = rows if len(rows) <= rows.shape[1] else rows.T
    steps = {at: step for at, row in enumerate(rows) if len(rows) > 1 and (step := _step(row))}
    times = [fields[other] for other in nearest if _TIMES.fullmatch(_key(other))]
    steps_s = [*(_step(one) for one in times if np.shape(one) == rows.shape[1:]), *steps.values()]
    # A step of 0.1 or more may be milliseconds or samples.
    timed_hz = next((round(1 / step_s, 3) for step_s in steps_s if 1e-6 < step_s < 0.1), None)
    np.save(folder / "samples.npy", values)
    (folder / "samples.npy").replace(folder / path.name)
    contents = open_npy(folder / path.name, rate_hz or reading.input_rate_hz or timed_hz)
    count = len(contents.signals)
    lists = (
        _texts(fields[other], count)
        for other in nearest
        if _LABELS.fullmatch(_key(other)) and other != name
    )
    labels = labels or next(filter(None, lists), [one.label for one in contents.signals])
    written = (fields[other] for other in nearest if _key(other) in ("unit", "units"))
    units = next(
        filter(None, (_texts(one, count) or _texts(one, 1) * count for one in written)), []
    )
    units = units if any(map(nanovolts_per, units)) else [""] * count
    unnamed = labels == [one.label for one in contents.signals]
    classes = ClassColumns({at: "" if unnamed else label for at, label in enumerate(labels)})
    for first in range(0, rows.shape[1], _ROWS_AT_ONCE):
        classes.add(rows[:, first : first + _ROWS_AT_ONCE].T.astype(float))
    others = sorted({*steps, *classes.found()})
    signals = (
        replace(signal, label=labels[at], unit=units[at], auxiliary=at in others)
        for at, signal in enumerate(contents.signals)
    )
    repair = (
        f"times, counts or classes are not taken for EEG: {listed(labels[at] for at in others)}"
    )
    contents = replace(
        contents, path=path, signals=tuple(signals), repairs=(repair,) * bool(others)
    )
    return _as_an_hour(contents, path, hour[1], int(hour[2]), facts) if hour and facts else contents


def _as_an_hour(
    contents: Contents, path: Path, patient: str, number: int, facts: dict[str, Any]
) -> Contents:
    """SWEC-ETHZ's ID_2h.mat follows ID_1h.mat, from whose start ID_info.mat counts the seizures."""
    from scipy.io import whosmat

    hours = {
        int(found[1]): one
        for one in path.parent.iterdir()
        if (found := re.fullmatch(rf"{re.escape(patient)}_(\d+)h", one.stem))
    }
    hour_s = 3600.0
    if 1 in hours and len(hours) > 1:
        with suppress(Exception):  # It is refused when it is opened itself.
            hour_s = float(
                max(max(shape) for _, shape, _ in whosmat(hours[1])) / contents.signals[0].rate_hz
            )
    origin_s = (number - 1) * hour_s
    # A seizure in an hour that is missing goes to the hour before it.
    low_s = origin_s if number > min(hours) else -math.inf
    high_s = min(((other - 1) * hour_s for other in hours if other > number), default=math.inf)
    begins_s, ends_s = (
        np.ravel(facts.get(f"seizure_{end}", [])).astype(float).tolist() for end in ("begin", "end")
    )
    if len(begins_s) != len(ends_s) or not all(
        a <= b for a, b in zip(begins_s, ends_s, strict=True)
    ):
        raise InputError(
            f"{patient}_info.mat beside {path} does not give each seizure a later end. Download "
            "it again."
        )
    events = (
        Event(a - origin_s, b - a, "sz")
        for a, b in zip(begins_s, ends_s, strict=True)
        if low_s <= a < high_s
    )
    repair = f"it has no clock, so its hours are counted from {UNKNOWN_DATE:%Y-%m-%d}"
    start = UNKNOWN_DATE + timedelta(seconds=origin_s)
    return replace(contents, start=start, events=tuple(events), repairs=(*contents.repairs, repair))


def _is_vague(name: str) -> bool:
    return _key(name) in ("freq", "frequency", "rate")


def _step(values: Any) -> float:
    """By how much numbers rise, if they do so evenly, as no EEG does; otherwise 0."""
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "fiu":
        return 0.0
    with np.errstate(all="ignore"):
        if not (np.diff(values[:_FEWEST_SAMPLES].astype(float)) > 0).all():
            return 0.0
        steps = np.diff(values.astype(float))
        return float(steps.mean()) if np.ptp(steps) < 0.3 * steps.mean() else 0.0


def _fields(name: str, value: Any, depth: int) -> Iterator[tuple[str, Any]]:
    """Every value under its dotted name. An array of structs gives a list for each field."""
    if isinstance(value, list) and value and all(isinstance(one, dict) for one in value):
        value = {key: [one.get(key) for one in value] for key in value[0]}
    if not isinstance(value, dict):
        yield name, value
    elif depth:
        if value and all(isinstance(one, str) for one in value.values()):
            yield name, list(value.values())
        for key, inner in value.items():
            if not key.startswith("__"):
                yield from _fields(f"{name}.{key}".lstrip("."), inner, depth - 1)


def _key(name: str) -> str:
    return name.rpartition(".")[2].replace("_", "").casefold()


def _samples(path: Path, fields: dict[str, Any]) -> tuple[str, NDArray[Any], list[str]]:
    """The name and values of the samples, and the channels' names if each is a variable."""
    arrays = {
        name: value
        for name, value in fields.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "fiu"
        if value.size >= _FEWEST_SAMPLES and not _TIMES.fullmatch(_key(name))
    }
    if not arrays:
        raise NoRecordingError(
            f"{path} holds no matrix of samples, but {listed(fields, 8) or 'nothing'}. "
            "Save one continuous recording as `data`, with its rate as `fs`."
        )
    largest = max(value.size for value in arrays.values())
    arrays = {name: value for name, value in arrays.items() if 4 * value.size > largest}
    named = {name: value for name, value in arrays.items() if _SAMPLES.fullmatch(_key(name))}
    if len(named or arrays) > 1 and {value.shape for value in arrays.values()} == {(largest,)}:
        labels = [name.rpartition(".")[2] for name in arrays]
        if len(set(labels)) == len(labels) < largest:
            return next(iter(arrays)), np.stack(list(arrays.values())), labels
    (name, values), *others = (named or arrays).items()
    if others:
        raise InputError(
            f"{path}: any of {listed(named or arrays, 6)} may be the recording. "
            "Name it `data`, or state its part with --read-as."
        )
    if values.ndim > 2 or (values.ndim == 2 and min(values.shape) > MAX_SIGNALS):
        raise InputError(
            f"{path}: {name} has the shape {values.shape}. Save one continuous recording as "
            f"channels by samples, with at most {MAX_SIGNALS} channels."
        )
    return name, values, []


def _number(value: Any) -> float:
    """The value, which may be repeated for each channel."""
    try:
        (number,) = np.unique(value)
        return float(number)
    except (TypeError, ValueError):
        return np.nan


def _texts(value: Any, count: int) -> list[str]:
    """The strings of a cell array or a padded matrix of characters, if there are `count`."""
    items = value.ravel().tolist() if isinstance(value, np.ndarray) else value
    items = items if isinstance(items, list) else [items]
    whole = len(items) == count and all(isinstance(item, str) for item in items)
    return [item.strip() for item in items] if whole else []
