"""Finds the header of a table of events below any titles, and recognises its columns by their
names.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from pec_edge.errors import InputError
from pec_edge.reading.description import Description
from pec_edge.reading.text import cells
from pec_edge.reading.units import seconds_per

# For each role, patterns over a name's words. An earlier pattern beats a later one.
_ROLES = {
    "onset": (
        r"onset",
        r"(?!record|file|regis)(.* )?(onset|start|begin|beginning)( .*)?|from",
        r"time|time ?stamp|date ?time|clock|clock time|time of day|elapsed|elapsed time",
    ),
    "end": (r"end", r"(?!record|file|regis)(.* )?(end|stop|offset|finish)( .*)?|to|until"),
    "duration": (r"duration", r"(?!record|file|regis)(.* )?(duration|dur|length)( .*)?"),
    "label": (
        r"event ?type",
        r"trial ?type",
        r"label|event label",
        r"event|event name|annotations?|description|(sleep )?stage",
        r"(seizure )?type|class|category|kind|state|value",
    ),
    "recording": (r"(edf )?file ?(name)?|recording( name| file)?|record|edf",),
    "date": (r"date|day",),
}
_STAGE_WORDS = {"stage", "stages", "staging", "sleepstage", "hypnogram", "hypno", "scoring"}
_BY_PEOPLE = {"hum", "human", "manual", "expert", "consensus", "majority"}
_BY_SOFTWARE = {"ai", "auto", "automatic", "predicted", "pred", "algorithm", "model"}
_ABOUT_STAGES = {
    *("confidence", "probability", "prob", "idx", "index"),
    *("onset", "start", "end", "duration", "time"),
}
_NAMED_COLUMNS = 100
_TITLE_LINES = 200
_SAMPLE_COLUMNS = {"sample", "begsample", "endsample"}
_PLAIN = Description()
_CLOCK_WORDS = {"clock", "day"}
_ELAPSED_WORDS = {"elapsed", "relative"}


class EventColumn(NamedTuple):
    """A column that plays a role."""

    position: int
    words: tuple[str, ...]

    @property
    def unit_s(self) -> float:
        """The seconds in one unit of a plain number here."""
        return next(filter(None, map(seconds_per, self.words)), 1.0)

    @property
    def times_of_day(self) -> bool | None:
        """Whether the name says that hh:mm:ss is a time of day, or that it is not."""
        if _ELAPSED_WORDS.intersection(self.words):
            return False
        return True if _CLOCK_WORDS.intersection(self.words) else None


def find_columns(names: Sequence[str], description: Description) -> dict[str, list[EventColumn]]:
    """The best candidates for each role that some name suggests. More than one is ambiguous."""
    columns = [
        EventColumn(position, _words(name)) for position, name in enumerate(names[:_NAMED_COLUMNS])
    ]
    found: dict[str, list[EventColumn]] = {}
    for column in columns[:]:
        if stated := description.column(names[column.position], column.position):
            found.setdefault(stated.role, []).append(column)
            columns.remove(column)
    found.pop("unused", None)
    if stages := found.pop("stage", None):
        found.setdefault("label", stages)
    # "Start date" beside "start time" is the date of that time.
    timed = any("time" in column.words and "date" not in column.words for column in columns)
    for column in columns if timed else ():
        if "date" in column.words and "time" not in column.words:
            role = "end date" if {"end", "stop"}.intersection(column.words) else "date"
            found.setdefault(role, [column])
    for role, patterns in _ROLES.items():
        taken = [column for chosen in found.values() for column in chosen]
        for pattern in patterns:
            matches = [
                column
                for column in columns
                if column not in taken and re.fullmatch(pattern, _without_unit(column.words))
            ]
            if matches:
                found.setdefault(role, matches)
                break
    return _as_fieldtrip_means(found, columns)


def stage_columns(names: Sequence[str]) -> list[int]:
    """The positions of the columns of sleep stages: people's scoring first, and software's last."""
    named = {at: set(_words(name.rstrip("0123456789"))) for at, name in enumerate(names)}
    found = [
        at for at, words in named.items() if words & _STAGE_WORDS and not words & _ABOUT_STAGES
    ]
    return sorted(
        found, key=lambda at: (not named[at] & _BY_PEOPLE, bool(named[at] & _BY_SOFTWARE))
    )


def _as_fieldtrip_means(
    found: dict[str, list[EventColumn]], columns: Sequence[EventColumn]
) -> dict[str, list[EventColumn]]:
    """Its `offset` counts samples from a trigger, and an event has a `type` and a `value`."""
    if "duration" in found and any("".join(one.words) in _SAMPLE_COLUMNS for one in columns):
        ends = [one for one in found.pop("end", []) if not {"offset", "sample"} & set(one.words)]
        found |= {"end": ends} if ends else {}
        onsets = [one for one in found.get("onset", []) if "sample" not in one.words]
        found |= {"onset": onsets} if onsets else {}
    labels = {one.words: one for one in found.get("label", [])}
    if labels.keys() == {("type",), ("value",)}:
        found |= {"label": [labels["value",]], "marker type": [labels["type",]]}
    return found


def _words(name: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name[:200]).casefold()
    spaced = re.sub(r"\b(start|end|stop|onset)(?=time)", r"\1 ", spaced)
    spaced = re.sub(r"h+:mm:ss", "", spaced)
    return tuple(re.findall(r"[^\W_]+", spaced))


def _without_unit(words: Sequence[str]) -> str:
    return " ".join(word for word in words if not seconds_per(word))


def header_in(
    lines: Sequence[str], description: Description = _PLAIN
) -> tuple[int, str, list[str]] | None:
    """Of the lines that name an onset, the first that names the most other columns."""
    best, found = (0, False), None
    for number, line in enumerate(lines[: _TITLE_LINES * (10 if description.columns else 1)], 1):
        if not description.columns and not re.search(
            "onset|start|begin|from|time|clock|elapsed", line, re.IGNORECASE
        ):
            continue
        for separator in cells.SEPARATORS:
            names = cells.split(line.lstrip("#% "), separator)
            roles = find_columns(names, description)
            if "onset" not in roles or any(map(cells.is_number, names)):
                continue
            # Split at spaces, a title or another separator's header would pass for names.
            if (
                separator == " "
                and len(names) > 1
                and (len(roles) < 2 or re.search("[\t;,|]", line))
            ):
                continue
            score = (len(roles) + (separator != " " and len(names) > 1), not cells.is_comment(line))
            if score > best:
                best, found = score, (number, separator, names)
    return found


def find_header(
    path: Path, lines: Sequence[str], description: Description
) -> tuple[int, str, list[str]]:
    """The header's line number, its separator and its names. It is an error if there is none."""
    if description.names:
        row = next(
            (line for line in lines if not cells.is_blank(line) and not cells.is_comment(line)), ""
        )
        separator = next(
            (one for one in "\t;|" if one in row),
            "," if re.match(r'\s*("[^"]*"|[^ ]*)\s*,', row) else " ",
        )
        return 0, separator, list(description.names)
    found = header_in(lines, description)
    if found is None:
        first = next((line for line in lines if not cells.is_blank(line)), None)
        seen = "It is empty" if first is None else f"It begins with {cells.quoted(first)}"
        raise InputError(
            f"{path} has no header that names an onset. {seen}. Give it the columns onset, "
            "duration (or end) and label."
        )
    return found


def table_rows(
    path: Path,
    lines: Sequence[str],
    header_line: int,
    separator: str,
    width: int,
    onset_at: int,
    spills: bool,
) -> Iterator[tuple[int, list[str]]]:
    """The line number and `width` cells of each row. A quoted cell may span lines.

    If the last column `spills`, as a free remark does, further cells are passed over.
    """
    body = ["" if _is_remark(line, separator, onset_at) else line for line in lines[header_line:]]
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
            if not any(row):
                continue
            if any(row[width:]) and not spills:
                raise InputError(
                    f"{path}, line {first} has {len(row)} cells under {width} names. Put quotes "
                    "around a cell that holds the separator, such as a decimal comma."
                )
            yield first, (row + [""] * width)[:width]
    except csv.Error as error:
        raise InputError(f"{path}, near line {number}: {error}. Correct that row.") from None


def _is_remark(line: str, separator: str, onset_at: int) -> bool:
    """A row may begin with a label such as #3, and is then told from a comment by its onset."""
    if not cells.is_comment(line):
        return False
    onset = "".join(cells.split(line, separator)[onset_at:][:1])
    return onset_at == 0 or not onset[:1].isdigit()
