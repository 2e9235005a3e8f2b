"""Reads the rows of a table as events, whichever way their times are written."""

import math
import re
from collections.abc import Sequence
from datetime import datetime

from pec_edge.errors import InputError
from pec_edge.output.phrases import listed
from pec_edge.reading.clock import clock_s, date_time, day_order, has_zone
from pec_edge.reading.description import found
from pec_edge.reading.events.scoring import as_epochs
from pec_edge.reading.events.source import EventSource
from pec_edge.reading.events.table_labels import levels_of, row_labels
from pec_edge.reading.events.table_text import (
    EventColumn,
    find_columns,
    find_header,
    table_rows,
)
from pec_edge.reading.text import cells
from pec_edge.time.clocks import DAY_S, seconds_of_day
from pec_edge.time.placing import ClockTime, Destination, EventFile, StatedEvent, match_names
from pec_edge.vocabulary.stages import stage_of

_TIMES = ("onset", "end", "duration")
_UNSCORED = re.compile(r"\?$|art[ei]fact|unscor|unknown|movement|^n/a$", re.IGNORECASE)
_FORMS = "Write seconds, hh:mm:ss, or a date and time such as 2024-03-25 14:30:00"


def read_event_table(source: EventSource) -> EventFile:
    """Find the header below any titles, and read the rows under it."""
    path, description = source.path, source.description
    lines = ["" if found(description.not_rows, line) else line for line in source.lines]
    header_line, separator, names = find_header(path, lines, description)
    roles = find_columns(names, description)
    onset_at = roles["onset"][0].position
    spills = description.columns.get(names[-1]) == "unused"
    rows = list(table_rows(path, lines, header_line, separator, len(names), onset_at, spills))
    folded = [name.casefold() for name in names]
    if path.name.lower().endswith("events.tsv") and {"onset", "duration"} <= set(folded):
        # In BIDS these two say when an event is, and any other column means what its author likes.
        lasting = not any(cells.is_missing(row[folded.index("duration")]) for _, row in rows)
        ends = [row[end.position] for end in roles.get("end", [])[:1] for _, row in rows]
        early = any(map(_is_less, ends, (row[onset_at] for _, row in rows)))
        if (lasting or early) and "end" not in folded:
            roles.pop("end", None)
    columns = {}
    for role, candidates in roles.items():
        if len(candidates) > 1:
            rivals = " and ".join(repr(names[column.position]) for column in candidates)
            raise InputError(f"{path}: {rivals} could each be the {role}. Name one `{role}`.")
        columns[role] = candidates[0]
        if role in _TIMES and {"sample", "samples", "epoch"}.intersection(columns[role].words):
            name = names[columns[role].position]
            raise InputError(f"{path}: the column {name!r} does not count in time. {_FORMS}.")
    return _Table(source, names, columns, rows, separator).read()


def _is_less(one: str, other: str) -> bool:
    first, second = cells.number(one, "."), cells.number(other, ".")
    return first is not None and second is not None and first < second


class _Table:
    """Reads cells as times, with one decimal mark and one order of day and month for all."""

    def __init__(
        self,
        source: EventSource,
        names: Sequence[str],
        columns: dict[str, EventColumn],
        rows: list[tuple[int, list[str]]],
        separator: str,
    ) -> None:
        path = self._path = source.path
        self._columns, self._rows = columns, rows
        self._description, self._targets = source.description, source.targets
        self._take_units_row()
        texts = [self._text(row, role) for _, row in self._rows for role in _TIMES]
        self._day_first, self._repairs = day_order(texts, source.targets, str(path))
        self._mark, doubtful = cells.decimal_mark(texts)
        if doubtful and self._mark == "," and separator != ";":
            raise InputError(
                f"{path}: in {doubtful!r} the comma may mark decimals or thousands. "
                "Write numbers with a decimal point and without grouping."
            )
        if doubtful and self._mark == "." and separator == ";":
            self._repairs.append(f"the point in {doubtful} is taken for a decimal point")
        if any(map(has_zone, texts)):
            self._repairs.append("time zones are ignored: times are read on the recording's clock")
        levels = levels_of(path, source.targets[0].path if len(source.targets) == 1 else None)
        self._labels = row_labels(
            names, columns, [row for _, row in self._rows], levels, source.description
        )
        self._repairs += self._labels.repairs
        if not {"end", "duration"} & set(columns) and self._rows and not self._labels.staged:
            self._repairs.append("it has no column named end or duration, so events last 0 s")
        self._origin = _recording_start(names, columns, self._rows)

    def read(self) -> EventFile:
        """The events of all rows that have an onset."""
        events: list[StatedEvent] = []
        untimed = []
        for (number, row), label, written in zip(self._rows, *self._labels[:2], strict=True):
            onset = self._moment(number, row, "onset")
            if onset is None:
                untimed.append(f"{cells.quoted(label)} from line {number}")
                continue
            if row[0].casefold() in ("total", "sum") and number == self._rows[-1][0]:
                raise InputError(f"{self._path}, line {number} is a total. Remove that row.")
            if events and type(onset) is not type(events[0].onset):
                raise self._bad(number, row, "onset", "is not in the form of the onsets above it")
            recording = self._text(row, "recording") or None
            if "recording" in self._columns and recording is None:
                raise self._bad(number, row, "recording", "names no file")
            duration_s = self._duration_s(number, row, onset)
            if self._description.names and not duration_s and not self._text(row, "end"):
                self._repairs.append(
                    f"the seizure at {self._text(row, 'onset')} s has no end, so only its onset "
                    "is known"
                )
            events.append(StatedEvent(onset, duration_s, label, recording, written))
        if untimed:
            self._repairs.append(f"rows without an onset are left out: {listed(untimed, 5)}")
        if self._labels.staged:
            events = self._with_epochs(events)
        halves = any(re.search("[ap]m$", self._text(row, "onset").lower()) for _, row in self._rows)
        name, running = self._path.name, self._description.clock == "running"
        own = match_names([name], [target.name for target in self._targets])
        targets = [self._targets[at] for at in own.values()] or self._targets
        if running and len(targets) == 1:
            events = _from_the_start(events, targets[0])
        return EventFile(
            self._path,
            tuple(dict.fromkeys(events)),
            tuple(self._repairs),
            times_of_day=running or halves or self._columns["onset"].times_of_day,
            origin=self._origin,
            about=re.sub(
                self._description.about or r"_events(?=\.\w+$)", "", name, flags=re.IGNORECASE
            ),
        )

    def _take_units_row(self) -> None:
        if not self._rows:
            return
        row = self._rows[0][1]
        units = {
            role: row[self._columns[role].position] for role in _TIMES if role in self._columns
        }
        if all(re.fullmatch(r"[(\[]?(-|s|ms|sec\w*|min\w*|h)?[)\]]?", u) for u in units.values()):
            for role, unit in units.items():
                position, words = self._columns[role]
                self._columns[role] = EventColumn(position, (*words, unit.strip("()[]")))
            self._rows = self._rows[any(units.values()) :]

    def _with_epochs(self, events: list[StatedEvent]) -> list[StatedEvent]:
        stages = [event for event in events if stage_of(event.label)]
        if all(event.duration_s for event in stages):
            return events
        scored = [e for e in events if stage_of(e.label) or _UNSCORED.search(e.label)]
        lasting, repair = as_epochs(scored)
        self._repairs += [] if self._description.epoch_s else [repair]
        longer = dict(zip(scored, lasting, strict=True))
        return [longer.get(event, event) for event in events]

    def _text(self, row: Sequence[str], role: str) -> str:
        """A cell, after its date if that has a column of its own; empty if there is no value."""
        cell = row[self._columns[role].position] if role in self._columns else ""
        if cells.is_missing(cell):
            return ""
        if role in ("onset", "end") and re.fullmatch(r"\d\d?(:|\.\d\d\.)\d.*", cell):
            date = (role == "end" and self._text(row, "end date")) or self._text(row, "date")
            # A spreadsheet keeps a date as its midnight.
            return f"{date.removesuffix(' 00:00:00')} {cell}".strip()
        return cell

    def _moment(
        self, number: int, row: Sequence[str], role: str
    ) -> float | ClockTime | datetime | None:
        text = self._text(row, role)
        if not text:
            return None
        column = self._columns[role]
        value = cells.number(text, self._mark)
        if value is not None and math.isfinite(value):
            return value * column.unit_s
        if re.fullmatch(r"\d+:\d\d([.,]\d+)?", text):
            if not {"mm", "ss"} <= set(column.words):
                raise self._bad(number, row, role, "may be hh:mm or mm:ss")
            minutes, seconds = text.replace(",", ".").split(":")
            return float(minutes) * 60 + float(seconds)
        if (found_s := clock_s(text)) is not None:
            return ClockTime(found_s)
        if moment := date_time(text, self._day_first):
            return moment
        raise self._bad(number, row, role, "is no time")

    def _duration_s(
        self, number: int, row: Sequence[str], onset: float | ClockTime | datetime
    ) -> float:
        stated, end = self._moment(number, row, "duration"), self._moment(number, row, "end")
        duration_s = stated.seconds if isinstance(stated, ClockTime) else stated
        if isinstance(duration_s, datetime) or (duration_s or 0) < 0:
            raise self._bad(number, row, "duration", "is no length of time")
        if end is None:
            return duration_s or 0.0
        span_s = self._span_s(row, onset, end)
        if span_s is None:
            raise self._bad(number, row, "end", "is not in the form of its onset")
        if span_s < 0:
            raise self._bad(number, row, "end", "comes before its onset")
        if duration_s is not None and abs(duration_s - span_s) > self._columns["duration"].unit_s:
            raise self._bad(number, row, "duration", f"disagrees with the end, {span_s:g} s on")
        return round(span_s, 9)

    def _span_s(self, row: Sequence[str], onset: object, end: object) -> float | None:
        """From onset to end. An end without a date of its own may lie past midnight."""
        if isinstance(onset, float) and isinstance(end, float):
            return end - onset
        if isinstance(onset, datetime) and isinstance(end, datetime):
            span_s = (end - onset).total_seconds()
            if self._text(row, "end date") or self._text(row, "end") in row:
                return span_s
        elif isinstance(onset, ClockTime) and isinstance(end, ClockTime):
            span_s = end.seconds - onset.seconds
        elif isinstance(onset, datetime) and isinstance(end, ClockTime):
            span_s = end.seconds - seconds_of_day(onset)
        else:
            return None
        return span_s + DAY_S if span_s < -DAY_S / 2 else span_s

    def _bad(self, number: int, row: Sequence[str], role: str, problem: str) -> InputError:
        remedy = _FORMS if role in _TIMES else "Fill it in"
        return InputError(
            f"{self._path}, line {number}: the {role} {cells.quoted(self._text(row, role))} "
            f"{problem}. {remedy}, or remove the row."
        )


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


def _recording_start(
    names: Sequence[str], columns: dict[str, EventColumn], rows: Sequence[tuple[int, list[str]]]
) -> datetime | None:
    """SzCORE repeats the start of the recording in each row's dateTime."""
    folded = [name.casefold() for name in names]
    if "datetime" not in folded or folded.index("datetime") == columns["onset"].position:
        return None
    texts = {row[folded.index("datetime")] for _, row in rows}
    text = texts.pop() if len(texts) == 1 else ""
    return date_time(text, day_first=True) if re.match(r"\d{4}", text) else None
