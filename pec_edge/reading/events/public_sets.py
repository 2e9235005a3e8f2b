"""The seizures of public data sets that have layouts of their own: CHB-MIT, Siena and Helsinki."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby, zip_longest
from pathlib import Path

from pec_edge.errors import InputError
from pec_edge.reading.clock import clock_s
from pec_edge.reading.events.source import EventSource, first_file, named_after
from pec_edge.reading.events.table_text import header_in
from pec_edge.reading.text import cells
from pec_edge.reading.text.cells import quoted
from pec_edge.time.clocks import DAY_S
from pec_edge.time.placing import ClockTime, EventFile, StatedEvent, match_names

_FIELD = re.compile(
    r"(?:(?P<file>file ?name)"
    r"|(?P<count>number of seizures(?: in file)?)"
    r"|(?P<opens>(?:file|registration) start time)"
    r"|(?:seizure ?(?:n ?)?\d* ?)?(?:(?P<start>start)|(?P<end>end)) time) ?:(?P<value>.*)",
    re.IGNORECASE,
)
_NAME = re.compile(r"[^.].*-summary\.txt|seizures-list-.*\.txt", re.IGNORECASE)
_SECONDS = re.compile(r"(\d{1,9}(?:[.,]\d+)?) ?(?:s|secs?|seconds?)?", re.IGNORECASE)
_CLOCK = re.compile(r"(?<![\d.:])\d\d?[.:]\d\d?[.:]\d\d?(?!\d)")
_OPENS, _CLOSES = 32, 33  # [ and ]
_SKIP, _AUX = 59, 63
_RESOLUTION = re.compile(rb"## time resolution: *(\d{1,9}(?:\.\d{0,20})?)")
_INFANT = re.compile(r"(?:eeg|x)?0*([1-9]\d{0,3})(?:\.edf)?", re.IGNORECASE)
_FLAG = re.compile(r"([01])(?:[.,]0*)?(?:[eE]\+?0+)?")
_TITLE_LINES = 10
_SLACK_S = 2


@dataclass
class _Listed:
    """What the list says of one recording."""

    opens_s: float | None = None
    promised: int | None = None
    starts: list[float | ClockTime] = field(default_factory=list)
    ends: list[float | ClockTime] = field(default_factory=list)


def patient_lists(folder: Path) -> list[Path]:
    """The summaries of CHB-MIT and the seizure lists of Siena in a folder."""
    named = sorted(path for path in folder.iterdir() if _NAME.fullmatch(path.name))
    return [path for path in named if path.is_file() and is_seizure_list(EventSource(path))]


def is_seizure_list(source: EventSource) -> bool:
    """Whether there are lines such as `File Name: chb01_01.edf`, and others with times."""
    kinds = {_kind(match) for line in source.first_lines if (match := _field(line))}
    return "file" in kinds and len(kinds) > 1


def read_seizure_list(source: EventSource) -> EventFile:
    """Starts and ends are paired by position, as their numbers cannot be trusted."""
    path = source.path
    entries: dict[str, _Listed] = {}
    entry = None
    repairs: list[str] = []
    for number, line in enumerate(source.lines, 1):
        match = _field(line)
        place = f"{path}, line {number}"
        if match is None:
            if re.search(r"seizure.{0,12}(start|end)\b.*\d", line, re.IGNORECASE):
                raise _unreadable(place, line)
            continue
        kind, value = _kind(match), match["value"].strip()
        if kind == "file":
            entry = entries.setdefault(value, _Listed())
        elif entry is None:
            raise InputError(f"{place} comes before any `File name:` line. Add that line.")
        elif kind == "count":
            entry.promised = int(value) if re.fullmatch(r"\d{1,6}", value) else None
        else:
            moment = _moment(value, number, repairs)
            if moment is None or (kind == "opens" and not isinstance(moment, ClockTime)):
                raise _unreadable(place, line)
            if kind == "opens" and isinstance(moment, ClockTime):
                entry.opens_s = moment.seconds % DAY_S
            else:
                (entry.starts if kind == "start" else entry.ends).append(moment)
    events = []
    for name, entry in entries.items():
        if len(entry.starts) != len(entry.ends):
            raise InputError(
                f"{path}: {name} has {len(entry.starts)} seizure starts and {len(entry.ends)} "
                "ends. Give each seizure both."
            )
        if entry.promised not in (None, len(entry.starts)):
            repairs.append(
                f"it counts {entry.promised} seizures in {name}, but times {len(entry.starts)}"
            )
        for start, end in zip(entry.starts, entry.ends, strict=True):
            events.append(StatedEvent(start, _duration_s(path, name, start, end), "sz", name))
    listed = {name: entry.opens_s for name, entry in entries.items()}
    return EventFile(path, tuple(events), tuple(repairs), times_of_day=True, listed=listed)


def _field(line: str) -> re.Match[str] | None:
    return _FIELD.fullmatch(" ".join(line.split()))


def _kind(match: re.Match[str]) -> str:
    return next(kind for kind in ("file", "count", "opens", "start", "end") if match[kind])


def _moment(value: str, line: int, repairs: list[str]) -> float | ClockTime | None:
    if seconds := _SECONDS.fullmatch(value):
        return float(seconds[1].replace(",", "."))
    # Siena has "1 6.49.25", and a clinical onset beside an electrical one.
    clocks = _CLOCK.findall(re.sub(r"^(\d) (?=\d[.:])| ?([.:]) ?", r"\1\2", value))
    if len(clocks) > 1:
        repairs.append(f"line {line} gives {len(clocks)} times; the first, {clocks[0]}, is used")
    found_s = clock_s(clocks[0]) if clocks else None
    return None if found_s is None else ClockTime(found_s)


def _duration_s(path: Path, name: str, start: float | ClockTime, end: float | ClockTime) -> float:
    if isinstance(start, ClockTime) and isinstance(end, ClockTime):
        duration_s = (end.seconds - start.seconds) % DAY_S
        if duration_s < DAY_S / 2:
            return duration_s
    elif isinstance(start, float) and isinstance(end, float) and end >= start:
        return end - start
    raise InputError(
        f"{path}: a seizure in {name} does not end after it starts, or mixes seconds with clock "
        "times. Correct its times."
    )


def _unreadable(place: str, line: str) -> InputError:
    return InputError(
        f"{place}: cannot read {quoted(line.strip())}. Write it as `Seizure Start Time: 2996 "
        "seconds` or `Seizure start time: 19.58.36`."
    )


def is_wfdb_marks(source: EventSource) -> bool:
    """Whether this is CHB-MIT's NAME.edf.seizures, in the MIT format of WFDB: see annot(5)."""
    named = source.path.suffix.lower() == ".seizures"
    return (named and (0 in source.head or not source.head)) or bool(
        _RESOLUTION.match(source.head, 4)
    )


def read_wfdb_marks(source: EventSource) -> EventFile:
    path, data = source.path, source.data
    stated = _RESOLUTION.match(data, 4)
    # Without a resolution of its own, the file counts the samples of its recording.
    rates_hz = {float(stated[1])} if stated else {target.rate_hz for target in source.targets}
    marks = list(_marks(path, data))
    rate_hz = rates_hz.pop() if len(rates_hz) == 1 else None
    if marks and not rate_hz:
        raise InputError(
            f"{path} counts in samples of no stated rate. Put it beside its recording."
        )
    if [code for code, _ in marks] != [_OPENS, _CLOSES] * (len(marks) // 2):
        raise _damaged(path, "its marks [ and ] do not alternate")
    times_s = [sample / (rate_hz or 1) for _, sample in marks]
    if times_s != sorted(times_s):
        raise _damaged(path, "its marks are out of order")
    events = tuple(
        StatedEvent(onset_s, end_s - onset_s, "sz")
        for onset_s, end_s in zip(times_s[::2], times_s[1::2], strict=True)
    )
    repairs = () if events else ("there is no mark [ or ], and so no seizure",)
    return EventFile(path, events, repairs, about=path.stem)


def _marks(path: Path, data: bytes) -> Iterator[tuple[int, int]]:
    """The code and sample of each [ and ]. A word holds six bits of code and ten of interval."""
    at = sample = 0
    try:
        while word := struct.unpack_from("<H", data, at)[0]:
            code, interval = divmod(word, 1024)
            at += 2
            if code == _SKIP:
                high, low = struct.unpack_from("<hH", data, at)
                sample, at = sample + (high << 16) + low, at + 4
            elif code == _AUX:
                at += interval + interval % 2
            elif code < _SKIP:
                sample += interval
                if code in (_OPENS, _CLOSES):
                    yield code, sample
    except struct.error:
        raise _damaged(path, "it is cut off") from None


def _damaged(path: Path, fault: str) -> InputError:
    return InputError(
        f"{path} is no whole file of WFDB annotations: {fault}. Download it again, or give the "
        "patient's summary with --events."
    )


def wfdb_marks_beside(recording: Path) -> Path | None:
    found = first_file(named_after(recording, ".edf.seizures", ".EDF.seizures"))
    return found if found and is_wfdb_marks(EventSource(found)) else None


def _mask_header(source: EventSource) -> tuple[int, str, dict[int, str]] | None:
    """Its line, the separator, and the recording of each column. An index column has no name."""
    for number, line in enumerate(source.lines[:_TITLE_LINES], 1):
        separator = next((one for one in cells.SEPARATORS if one in line.strip()), ",")
        names = {at: name for at, name in enumerate(cells.split(line, separator)) if name}
        found = {at: recording for at, name in names.items() if (recording := _recording(name))}
        if names and len(set(found.values())) == len(names):
            return number, separator, found
        if len(found) > 1:
            return None
    return None


def _recording(name: str) -> str | None:
    value = cells.number(name, "," if "," in name else ".")
    infant = _INFANT.fullmatch(name if value is None else f"{value:g}")
    return infant and f"eeg{infant[1]}.edf"


def is_helsinki_mask(source: EventSource) -> bool:
    """Whether there is a row of flags for each second, with column N for eegN.edf."""
    named = source.path.name.lower().startswith("annotations_2017")
    if (header := _mask_header(source)) is None or named:
        return named and header_in(source.first_lines, source.description) is None
    number, separator, columns = header
    # A single column of numbers is a hypnogram.
    rows = [line for line in source.lines[number : number + 20] if not cells.is_blank(line)]
    below = [cell for line in rows for cell in cells.split(line, separator)[min(columns) :]]
    flags = [cell for cell in below if not cells.is_missing(cell)]
    return len(columns) > 1 and 2 * sum(map(bool, map(_FLAG.fullmatch, flags))) > len(flags)


def read_helsinki_mask(source: EventSource) -> EventFile:
    if (header := _mask_header(source)) is None:
        raise InputError(
            f"{source.path} has no header that gives each column the number of its recording. "
            "Correct its first line, or download it again."
        )
    header_line, separator, names = header
    numbered = [
        (number, cells.split(line, separator))
        for number, line in enumerate(source.lines[header_line:], header_line + 1)
        if cells.is_filled(line)
    ]
    width = max(names) + 1
    for number, row in numbered:
        # Cells that are not there at all would shift the others, unless they are the last.
        if any(row[width:]) or (separator == " " and len(row) < width):
            raise _broken(source, number, f"has {len(row)} cells under {width} names")
    columns = dict(enumerate(zip_longest(*(row[:width] for _, row in numbered), fillvalue="")))
    homes = match_names(list(names.values()), [target.name for target in source.targets])
    events, repairs = [], []
    for at, name in names.items():
        column = columns.get(at, ())
        flags = {cell: (m[1] if (m := _FLAG.fullmatch(cell)) else None) for cell in set(column)}
        last = max(
            (row for row, cell in enumerate(column) if not cells.is_missing(cell)), default=-1
        )
        second = 0
        for flag, run in groupby(column[: last + 1], flags.__getitem__):
            if flag is None:
                fault = f"has {cells.quoted(column[second])} for {name}"
                raise _broken(source, numbered[second][0], fault)
            length = len(list(run))
            events += [StatedEvent(float(second), float(length), "sz", name)] * (flag == "1")
            second += length
        # A table of features has no rate, and ends with its last window.
        target = source.targets[homes[name]] if name in homes else None
        if target and target.rate_hz and abs(target.duration_s - second) > _SLACK_S:
            repairs.append(
                f"the column of {name} covers {second} s, and the recording "
                f"{target.duration_s:.10g} s. Check that they belong together"
            )
    return EventFile(
        source.path, tuple(events), tuple(repairs), listed=dict.fromkeys(names.values())
    )


def _broken(source: EventSource, number: int, fault: str) -> InputError:
    return InputError(
        f"{source.path}, line {number} {fault}. Give each recording a 0 or 1 for every second "
        "until it ends."
    )
