"""The one model of a diary or hypnogram: its rows, and which columns say when, what and whose."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import compress, pairwise
from pathlib import Path
from typing import NamedTuple

from pec_edge.errors import InputError
from pec_edge.output.phrases import listed
from pec_edge.reading.clock import clock_s, is_dated
from pec_edge.reading.description import FileDescription, found
from pec_edge.reading.findings import findings_of
from pec_edge.reading.limits import MAX_EVENT_FILE_BYTES
from pec_edge.reading.text import cells
from pec_edge.reading.units import seconds_per

TIMES = ("onset", "end", "duration")

_NOT_OURS = r"(?!record|file|regis)(.* )?"
_NUMBERED = r"( (number|num|no|nr|index|idx|id))?"
# For each role, patterns over a name's words. An earlier pattern beats a later one.
_ROLES = {
    "onset": (
        r"onset",
        rf"{_NOT_OURS}(onset|start|begin|beginning)( .*)?|from",
        r"(seizure|sz|event) (date ?)?time|time of (seizure|event)",
        r"time|time ?stamp|date ?(and )?time|clock|clock time|time of day|elapsed|elapsed time",
        r"(unix|posix)( time)?( ?stamp)?|epoch time",
        rf"(epoch|page){_NUMBERED}",
        rf"sample{_NUMBERED}",
    ),
    "end": (r"end", rf"{_NOT_OURS}(end|stop|offset|finish)( .*)?|to|until"),
    "duration": (r"duration", rf"{_NOT_OURS}(duration|dur|length)( .*)?|lasted|how long"),
    "seizure type": (r"(seizure|sz) ?(type|kind|class|classification)|(type|kind) of seizure",),
    "seizure flag": (r"(is |has )?(seizures?|sz|ictal)( (flag|label|present|y n|yes no|0 1))?",),
    "label": (
        r"event ?type",
        r"trial ?type",
        r"label|event label",
        r"event|event name|annotations?|description|(sleep )?stage",
        r"type|class|category|kind|state|value",
    ),
    "recording": (r"(edf )?file ?(name)?|recording( name| file)?|record|edf",),
    "patient": (
        r"(patient|subject|participant|animal|mouse|rat|subj|sub|pat|pt|case)"
        rf" ?(id|name|code)?{_NUMBERED}",
    ),
    "date": (r"date|day",),
}
_SAMPLE_COLUMNS = {"sample", "begsample", "endsample"}
_COUNTED = {
    **dict.fromkeys(("sample", "samples", "idx", "index", "indices", "ix"), "samples"),
    **dict.fromkeys(("frame", "frames", "point", "points"), "frames"),
    "m": "min",
    **dict.fromkeys(("epoch", "epochs", "page"), "epochs"),
    **dict.fromkeys(("unix", "posix"), "unix"),
}
_UNITS = re.compile(r"(?:\W|\b(?:s|ms|sec|min|h)\b)*")
_OF_TIME = re.compile("onset|start|begin|from|time|clock|elapsed|epoch|unix", re.IGNORECASE)
_NAMED_COLUMNS = 100
_TITLE_LINES = 200


class EventColumn(NamedTuple):
    """A column that plays a role."""

    position: int
    name: str
    words: tuple[str, ...]
    why: str = "by its name"
    stated: bool = False
    stated_unit: str = ""

    @property
    def unit(self) -> str:
        """What a plain number counts here: a unit of time or one of `COUNTS`; empty if unsaid."""
        counted = (_COUNTED[word] for word in self.words if word in _COUNTED)
        parts = ":".join(word for word in self.words if word in ("hh", "mm", "ss"))
        return (
            self.stated_unit
            or next(filter(seconds_per, self.words), "")
            or parts
            or next(counted, "")
        )


class TableHeader(NamedTuple):
    """The number of the line that names the columns, or 0 if none does."""

    line: int
    separator: str
    names: list[str]


@dataclass
class EventTable:
    """The rows under a header. `roles` has each role's candidates, until one of them is chosen."""

    path: Path
    description: FileDescription
    title: str
    header: TableHeader
    roles: dict[str, list[EventColumn]]
    lines: list[int] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    repairs: list[str] = field(default_factory=list)

    @property
    def is_lasting(self) -> bool:
        """Whether any column says how long an event lasted."""
        return bool(self.roles.keys() & {"end", "duration"})

    def column(self, role: str) -> EventColumn | None:
        """The one column that has a role, if any does."""
        columns = self.roles.get(role, [])
        if len(columns) > 1:
            rivals = " and ".join(repr(column.name) for column in columns)
            raise InputError(
                f"{self.path}: {rivals} could each be the {role}. Name one `{role}`, or state "
                "their roles with --read-as."
            )
        return columns[0] if columns else None

    def cells(self, column: EventColumn | None) -> list[str]:
        """Its cell in each row; empty where there is no value, or no such column."""
        texts = (row[column.position] if column else "" for row in self.rows)
        return ["" if cells.is_missing(text) else text for text in texts]

    def unassigned(self) -> list[EventColumn]:
        """The columns that have no role yet."""
        taken = {column.position for columns in self.roles.values() for column in columns}
        return [one for one in _columns(self.header.names) if one.position not in taken]

    def free(self) -> list[EventColumn]:
        """Those of them that hold something."""
        return [column for column in self.unassigned() if any(self.cells(column))]

    def keep(self, wanted: Sequence[bool], others: str) -> None:
        """Only these rows. The `others` are counted under that name."""
        dropped = (
            f"line {line}" for line, kept in zip(self.lines, wanted, strict=True) if not kept
        )
        findings_of(self.path, "events").unused(others, dropped)
        self.lines, self.rows = [*compress(self.lines, wanted)], [*compress(self.rows, wanted)]

    def refusal(self, column: EventColumn, problem: str, remedy: str) -> InputError:
        """The error for a column that cannot be read without a guess."""
        return InputError(f"{self.path}: the column {column.name!r} {problem}. {remedy}.")

    def explain(self) -> None:
        """Note the role that each column has come to have."""
        notes = findings_of(self.path, "events")
        known = {one.position: (role, one) for role, ones in self.roles.items() for one in ones}
        for column in _columns(self.header.names):
            role, own = known.get(column.position, ("unused", column._replace(why="no role fits")))
            unit = f" in {own.unit}" if own.unit and role in TIMES else ""
            name = own.name if self.header.names.count(own.name) == 1 else ""
            notes.column(name, own.position, role + unit, own.why)


def tabulate(path: Path, lines: Sequence[str], description: FileDescription) -> EventTable:
    """Find the header below any titles, the rows under it, and what the names suggest."""
    notes, title = findings_of(path, "events"), "\n".join(lines[:_TITLE_LINES])
    rewritten = description.rewritten("\n".join(lines)).split("\n")[: len(lines)]
    body = ["" if found(description.not_rows, line) else line for line in rewritten]
    header = header_in(body, description)
    if header is None:
        first = next((line for line in lines if not cells.is_blank(line)), None)
        raise without_onset(
            path, "It is empty" if first is None else f"It begins with {cells.quoted(first)}"
        )
    notes.fact("separator", header.separator, "it divides the names and the rows")
    if header.line:
        notes.fact("header_line", header.line, "it names the columns")
        title = "\n".join(lines[: header.line - 1])
    table = EventTable(path, description, title, header, find_columns(header.names, description))
    table.explain()
    for number, row in _rows(table, body):
        table.lines.append(number)
        table.rows.append(row)
    used = {header.line, *table.lines}
    notes.unused(
        "lines of titles and comments",
        (
            f"line {n}"
            for n, line in enumerate(lines, 1)
            if n not in used and not cells.is_blank(line)
        ),
    )
    table.repairs += description.unmet([(name, "") for name in header.names])
    return table


def without_onset(path: Path, seen: str) -> InputError:
    """The refusal of a table that does not say when its events are."""
    return InputError(
        f"{path} has no header that names an onset. {seen}. Give it the columns onset, duration "
        "(or end) and label, or describe it with --read-as."
    )


def find_columns(
    names: Sequence[str], description: FileDescription
) -> dict[str, list[EventColumn]]:
    """The best candidates for each role that is stated, or that some name suggests."""
    roles: dict[str, list[EventColumn]] = {}
    columns = []
    for column in _columns(names):
        if stated := description.column(column.name, column.position):
            roles.setdefault(stated.role, []).append(
                column._replace(why=stated.why, stated=True, stated_unit=stated.unit)
            )
        else:
            columns.append(column)
    # "Start date" beside "start time" is the date of that time.
    timed = any("time" in one.words and "date" not in one.words for one in _columns(names))
    for column in columns if timed else ():
        if "date" in column.words and not {"time", "birth"}.intersection(column.words):
            role = "end date" if {"end", "stop"}.intersection(column.words) else "date"
            roles.setdefault(role, [column])
    for role, patterns in _ROLES.items():
        taken = [column for chosen in roles.values() for column in chosen]
        plain = {
            one: " ".join(w for w in one.words if not seconds_per(w))
            for one in columns
            if one not in taken
        }
        tiers = (
            [one for one in plain if re.fullmatch(pattern, plain[one])] for pattern in patterns
        )
        if matches := next(filter(None, tiers), None):
            roles.setdefault(role, matches)
    return _as_fieldtrip_means(roles, columns)


def _as_fieldtrip_means(
    roles: dict[str, list[EventColumn]], columns: Sequence[EventColumn]
) -> dict[str, list[EventColumn]]:
    """Its `offset` counts samples from a trigger, and an event has a `type` and a `value`."""
    if "duration" in roles and any("".join(one.words) in _SAMPLE_COLUMNS for one in columns):
        ends = [one for one in roles.pop("end", []) if not {"offset", "sample"} & set(one.words)]
        roles |= {"end": ends} if ends else {}
        onsets = [one for one in roles.get("onset", []) if "sample" not in one.words]
        roles |= {"onset": onsets} if onsets else {}
    labels = {one.words: one for one in roles.get("label", [])}
    if labels.keys() == {("type",), ("value",)}:
        roles |= {"label": [labels["value",]], "marker type": [labels["type",]]}
    return roles


def _columns(names: Sequence[str]) -> list[EventColumn]:
    return [EventColumn(at, name, _words(name)) for at, name in enumerate(names[:_NAMED_COLUMNS])]


@lru_cache(maxsize=1024)
def _words(name: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name[:200]).casefold()
    spaced = re.sub(r"\b(start|end|stop|onset)(?=time)", r"\1 ", spaced)
    spaced = re.sub(r"h+:mm:ss", "", spaced)
    return tuple(re.findall(r"[^\W_]+", spaced))


def header_in(lines: Sequence[str], description: FileDescription) -> TableHeader | None:
    """As stated; else the line that names an onset and most else; else the one above the rows."""
    separators = [description.separator] if description.separator else cells.SEPARATORS
    top = [*enumerate(lines[: _TITLE_LINES * (10 if description.columns else 1)], 1)]
    for number, line in top:
        if number == description.header_line or found(description.header, line):
            separator = next((one for one in separators if one in line), separators[0])
            names = [*description.names] or cells.split(line.lstrip("#% "), separator)
            return TableHeader(number, separator, names)
    if names := [*description.names]:
        row = next(filter(cells.is_filled, lines), "")
        # Commas may also stand in a remark at the end of a row.
        fitting = [one for one in separators if len(cells.split(row, one)) == len(names)]
        fitting += [one for one in separators if one in (row.split(" ")[0] if one == "," else row)]
        return TableHeader(0, min(fitting or separators, key=separators.index), names)
    best, header = (0, False), None
    for number, line in top:
        for separator in separators if description.columns or _OF_TIME.search(line) else ():
            names = cells.split(line.lstrip("#% "), separator)
            roles = find_columns(names, description).keys() - {"unused"}
            if "onset" not in roles or any(map(_is_value, names)):
                continue
            # Split at spaces, a title or another separator's header would pass for names.
            doubtful = len(roles) < 2 or re.search("[\t;,|]", line)
            if separator == " " and len(names) > 1 and doubtful:
                continue
            score = (len(roles) + (separator != " " and len(names) > 1), not cells.is_comment(line))
            if score > best:
                best, header = score, TableHeader(number, separator, names)
    return header if header and len(header.names) > 1 else _above_values(top, separators) or header


def _above_values(top: Sequence[tuple[int, str]], separators: Sequence[str]) -> TableHeader | None:
    filled = [(n, line) for n, line in top if cells.is_filled(line) and not _UNITS.fullmatch(line)]
    for (number, line), (_, below) in pairwise(filled):
        for separator in [one for one in separators if one != " "] or separators:
            names, row = cells.split(line, separator), cells.split(below, separator)
            # A lone name must be the file's first line, or any title would do.
            wide = any(names[1:]) or (number == filled[0][0] and not re.search("[\t;,|]", below))
            fits = 2 * len(row) > len(names) and not any(row[len(names) :])
            if wide and fits and any(map(_is_value, row)) and not any(map(_is_value, names)):
                return TableHeader(number, separator, names)
    return None


def _is_value(cell: str) -> bool:
    return cells.is_number(cell) or is_dated(cell) or is_clock(cell)


def is_clock(cell: str) -> bool:
    """Whether a cell is hh:mm:ss or hh:mm."""
    return clock_s(cell) is not None or bool(re.fullmatch(r"\d\d?:\d\d( ?[ap]m)?", cell.lower()))


def _rows(table: EventTable, lines: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
    """The line number and cells of each row. A quoted cell may span lines."""
    path, (header_line, separator, names) = table.path, table.header
    width, onset_at = len(names), [*(one.position for one in table.roles.get("onset", [])), 0][0]
    # An unused last column of a table without a header is a remark, which may hold separators.
    spills = not header_line and width - 1 in (
        one.position for one in table.roles.get("unused", [])
    )
    body = ["" if _is_remark(line, separator, onset_at) else line for line in lines[header_line:]]
    # Short rows are filled up. A file that holds all its cells cannot have more of them than bytes.
    if (count := len(body) - body.count("")) * width > MAX_EVENT_FILE_BYTES:
        raise InputError(
            f"{path} has {count} rows under {width} names, which no list of events has. "
            "Check that it is the right file."
        )
    if separator == " ":
        body = [" ".join(line.split()) for line in body]
    reader = csv.reader((line + "\n" for line in body), delimiter=separator, skipinitialspace=True)
    number = header_line
    try:
        for row in reader:
            first, number = number + 1, header_line + reader.line_num
            row = [cell.strip() for cell in row]
            if number > first and any(separator in cell.partition("\n")[2] for cell in row):
                raise csv.Error("a quotation mark is not closed")
            if any(row[width:]) and not spills:
                raise InputError(
                    f"{path}, line {first} has {len(row)} cells under {width} names, "
                    f"{listed(names, 8)}. Put quotes around a cell that holds the separator, such "
                    "as a decimal comma."
                )
            if any(row):
                yield first, (row + [""] * width)[:width]
    except csv.Error as error:
        raise InputError(f"{path}, near line {number}: {error}. Correct that row.") from None


def _is_remark(line: str, separator: str, onset_at: int) -> bool:
    """A row may begin with a label such as #3, and is then told from a comment by its onset."""
    if not cells.is_comment(line):
        return False
    onset = "".join(cells.split(line, separator)[onset_at:][:1])
    return onset_at == 0 or not onset[:1].isdigit()
