"""Embla RemLogic's export of events, as in the CAP sleep database."""

import math
import re
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from pec_edge.errors import InputError
from pec_edge.reading.clock import clock_s, date_time, day_order
from pec_edge.reading.events.scoring import EPOCH_S
from pec_edge.reading.events.source import EventSource, Layout, named_after
from pec_edge.reading.text import cells
from pec_edge.time.clocks import DAY_S, seconds_of_day
from pec_edge.time.placing import ClockTime, Destination, EventFile, StatedEvent, match_names
from pec_edge.vocabulary.stages import stage_label, stage_of

# The user chooses the columns, and the program's language names them.
_COLUMNS = {
    "time": r"(start )?(time|heure|zeit|uhrzeit|ora|orario|tempo|hora|tijd)\b.*",
    "event": r"event|[eé]v[eé]nement|ereignis|evento|gebeurtenis",
    "duration": r"(duration|dur[eé]e|dauer|durata|duraci[oó]n|duur)\b.*",
    "stage": r"sleep stage|stade.*|schlafstadium|stadio.*",
}


def _recognises(source: EventSource) -> bool:
    title = re.search(r"(remlogic|somnologica).{0,40}export|export.{0,40}remlogic", source.opening)
    return bool(title) or ("[hh:mm:ss" in source.opening and "sleep-" in source.opening)


def _read(source: EventSource) -> EventFile:
    path = source.path
    header_line, separator, columns = _header(source)
    rows = []
    for number, line in enumerate(source.lines[header_line:], header_line + 1):
        if not cells.is_blank(line) and not cells.is_comment(line):
            row = cells.split(line, separator)
            cell = {role: "".join(row[at : at + 1]) for role, at in columns.items()}
            rows.append((number, line, cell))
    day_first, repairs = day_order([cell["time"] for *_, cell in rows], source.targets, str(path))
    events = []
    untimed = []
    for number, line, cell in rows:
        if cells.is_missing(cell["time"]):
            untimed.append(number)
            continue
        label = _label(cell.get("event", cell.get("stage", "")))
        length = cell.get("duration", f"{EPOCH_S if label.startswith('Sleep stage') else 0}")
        duration_s = cells.number(length, "." if "." in length else ",")
        onset = _onset(cell["time"], day_first)
        if onset is None or not label or duration_s is None or not 0 <= duration_s < math.inf:
            raise InputError(
                f"{path}, line {number}: {cells.quoted(line)} lacks a time such as 23:57:48, an "
                "event or its seconds. Correct the row, or export the events again."
            )
        events.append(StatedEvent(onset, duration_s, label))
    repairs += [
        f"{len(untimed)} rows without a time are left out, from line {n}" for n in untimed[:1]
    ]
    own = match_names([path.name], [target.name for target in source.targets])
    targets = [source.targets[at] for at in own.values()] or source.targets
    if len(targets) == 1:
        events = _from_the_start(events, targets[0])
    return EventFile(path, tuple(events), tuple(repairs), times_of_day=True, about=path.name)


def _header(source: EventSource) -> tuple[int, str, dict[str, int]]:
    for number, line in enumerate(source.first_lines, 1):
        for separator in "\t;,|":
            columns = {
                role: at
                for at, name in enumerate(cells.split(line, separator)[:50])
                for role, pattern in _COLUMNS.items()
                if re.fullmatch(pattern, " ".join(name.replace("_", " ").casefold().split()))
            }
            if "time" in columns and columns.keys() & {"event", "stage"}:
                return number, separator, columns
    raise InputError(
        f"{source.path} is a RemLogic export without the columns Time and Event between tabs. "
        "Export it again with Time, Event and Duration."
    )


def _label(event: str) -> str:
    stage = stage_of(event) or (re.match("sleep-|unscored|mt$", event, re.IGNORECASE) and "?")
    return stage_label(stage) if stage else event


def _onset(text: str, day_first: bool) -> ClockTime | datetime | None:
    seconds = clock_s(text)
    return date_time(text, day_first) if seconds is None else ClockTime(seconds)


def _from_the_start(events: Sequence[StatedEvent], target: Destination) -> list[StatedEvent]:
    """Times of day as seconds. Scoring may begin before the signals, and go on for days."""
    opens_s = target.opens_s if target.start is None else seconds_of_day(target.start)
    if opens_s is None:
        return list(events)
    # Whatever the recording leaves of a day lies half after it and half before.
    lead_s = max((DAY_S - target.duration_s) / 2, 600)
    placed, last_s = [], 0.0
    for event in events:
        if isinstance(event.onset, ClockTime):
            onset_s = (event.onset.seconds - opens_s + lead_s) % DAY_S - lead_s
            if target.duration_s > DAY_S - lead_s:
                onset_s += DAY_S * max(round((last_s - onset_s) / DAY_S), 0)
            event, last_s = event._replace(onset=onset_s), onset_s
        placed.append(event)
    return placed


def _beside(recording: Path) -> Path | None:
    texts = filter(Path.is_file, named_after(recording, ".txt"))
    return next((path for path in texts if _recognises(EventSource(path))), None)


LAYOUT = Layout(_recognises, _read, _beside)
