"""The lists that come with a patient of CHB-MIT (a summary) or of Siena (a seizure list)."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from pec_edge.errors import InputError
from pec_edge.reading.clock import clock_s
from pec_edge.reading.events.source import EventSource, Layout
from pec_edge.reading.text.cells import quoted
from pec_edge.time.clocks import DAY_S
from pec_edge.time.placing import ClockTime, EventFile, StatedEvent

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


@dataclass
class _Entry:
    """What the list says of one recording."""

    opens_s: float | None = None
    promised: int | None = None
    starts: list[float | ClockTime] = field(default_factory=list)
    ends: list[float | ClockTime] = field(default_factory=list)


def patient_lists(folder: Path) -> list[Path]:
    """The summaries of CHB-MIT and the seizure lists of Siena in a folder."""
    named = sorted(path for path in folder.iterdir() if _NAME.fullmatch(path.name))
    return [path for path in named if path.is_file() and _recognises(EventSource(path))]


def _recognises(source: EventSource) -> bool:
    """Whether there are lines such as `File Name: chb01_01.edf`, and others with times."""
    kinds = {_kind(match) for line in source.first_lines if (match := _field(line))}
    return "file" in kinds and len(kinds) > 1


def _read(source: EventSource) -> EventFile:
    """Starts and ends are paired by position, as their numbers cannot be trusted."""
    path = source.path
    entries: dict[str, _Entry] = {}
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
            entry = entries.setdefault(value, _Entry())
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


LAYOUT = Layout(_recognises, _read)
