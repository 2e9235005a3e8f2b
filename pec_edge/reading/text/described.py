"""The one reader of text recordings. It follows a `FileDescription` and guesses the rest."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import zip_longest
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pec_edge.errors import InputError
from pec_edge.events import Event
from pec_edge.output.phrases import listed
from pec_edge.reading.clock import date_time, day_comes_first, spreadsheet_time
from pec_edge.reading.description import TIMING, FileDescription, StatedColumn, found
from pec_edge.reading.findings import FileFindings, findings_of
from pec_edge.reading.signals.contents import Contents, exact_rate, paused
from pec_edge.reading.signals.in_memory import numbered_names
from pec_edge.reading.text import cells
from pec_edge.reading.text.arrivals import ArrivalClock
from pec_edge.reading.text.columns import Roles, assign_roles
from pec_edge.reading.text.decoding import TextBlock, TextFile
from pec_edge.reading.text.layout import NoRecordingError, TextColumn, named_column
from pec_edge.reading.text.reader import RowClock, SampleTable, open_table, read_rows
from pec_edge.reading.text.timing import Timekeeper
from pec_edge.reading.units import nanovolts_per, seconds_per

_TITLE_LINES = 50
_STATED_UNIT = re.compile(
    r"(?:\bunits?\b\W{1,6}|\b(?:values|data|amplitudes?) (?:are )?in )(\w+)", re.IGNORECASE
)
_WORD = re.compile(r"[^\W\d]{4}")
_STATED_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\b(?:fs|srate|sfreq))\b(?: ?[(\[]hz[)\]])?"
    r"""[ \t"=:,;]+(\d+(?:[.,]\d{1,6})?)[ \t]*(khz)?""",
    re.IGNORECASE,
)


class Header(NamedTuple):
    """The line that names the columns, and what separates the cells below it."""

    line: int
    names: Sequence[str]
    separator: str


def read_text(
    path: Path, top: Sequence[str], description: FileDescription, input_rate_hz: float | None
) -> Contents:
    """The contents of a file that begins with the lines `top`."""
    notes = findings_of(path, "recording")
    table, stated, unmet = _open(path, top, description, notes)
    layout = table.layout
    if not description.ragged:
        notes.fact("separator", layout.separator, "it divides the rows into numbers")
    notes.fact("decimal", layout.decimal_mark, "most numbers bear it out")
    title = "\n".join(top[: layout.first_line])  # with the first row, which may have the clock
    roles = assign_roles(
        layout, table.head, _typed(table, stated, description, title), notes, description.numbered
    )
    roles = roles._replace(channels=_with_units(roles.channels, description, title, notes))
    stated_hz = _stated_rate_hz(description, title)
    keeper = _keeper(table, roles, description, input_rate_hz or stated_hz)
    contents, remarks = read_rows(table, roles, RowClock(keeper, roles.timing), description)
    why = "its title or its kind says so" if stated_hz else "its times show it"
    for signal in contents.signals[:1]:
        notes.fact("rate_hz", float(signal.rate_hz), "it is given" if input_rate_hz else why)
    repairs = [*contents.repairs, *unmet]
    if stated_hz and input_rate_hz and exact_rate(input_rate_hz) != exact_rate(stated_hz):
        repairs.append(f"it states {stated_hz:g} Hz, but is read at --input-rate")
    if start := contents.start or _stated_start(path, description, title, repairs):
        notes.fact("start", start, f"its {'first row' if contents.start else 'title'} says so")
    contents = replace(contents, start=start, repairs=tuple(repairs))
    return _with_remarks(contents, remarks, description, title) if contents.signals else contents


def _open(
    path: Path, top: Sequence[str], description: FileDescription, notes: FileFindings
) -> tuple[SampleTable, Sequence[StatedColumn | None], list[str]]:
    """The table, what is stated of each of its columns, and what is stated in vain."""
    header = _header(top, description)
    if not (header or description.names) and (description.header or "names" in description.title):
        raise InputError(
            f"{path} lacks the line that names its columns in the layout {description.layout}. "
            "Export it again, or describe it with --read-as."
        )
    if description.ragged and header:
        known = (description.column(name, at) for at, name in enumerate(header.names))
        used = {at: one for at, one in enumerate(known) if one and one.role != "unused"}
        notes.unused("columns", (name for at, name in enumerate(header.names) if at not in used))
        timing = {at: one.name for at, one in used.items() if one.role in TIMING}
        if not (samples := {at: one.name for at, one in used.items() if at not in timing}):
            raise NoRecordingError(f"{path} has no electrode's column. Export the EEG with it.")
        picked = PickedFile(path, description, header, timing, samples)
        table = open_table(picked, (), replace(description, separator=""))
        return table, [used[at] for at in (*timing, *samples)][: len(table.layout.columns)], []
    title = enumerate(top[:_TITLE_LINES], 1)
    skipped = {number for number, line in title if found(description.not_rows, line)}
    file = RewrittenFile(path, description) if description.rewrites else TextFile(path)
    table = open_table(file, skipped.union(range(1, header.line + 1 if header else 0)), description)
    if names := description.names or (header and header.names):
        table = _named(table, names)
    elif description.eeg_counts and not any(column.name for column in table.layout.columns):
        table = _counted(table, description)
    columns = [(column.name, column.unit) for column in table.layout.columns]
    stated = [description.column(name, at, unit) for at, (name, unit) in enumerate(columns)]
    return table, stated, description.unmet(columns)


def _header(top: Sequence[str], description: FileDescription) -> Header | None:
    """The line that is stated to have the names, or the title's line that lists them."""
    pattern = "" if description.header_line else description.header
    listing = "" if description.header_line or pattern else description.title.get("names", "")
    for number, line in enumerate(top, 1):
        if number == description.header_line or found(pattern, line):
            return Header(number, *_items(line.lstrip("#% "), description.separator))
        if found(listing, line):
            names, _ = _items(description.in_title("names", line)[0])
            names = names[not names[0] :]
            row = next((row for row in top[number:] if not cells.is_blank(row)), "")
            fitting = (one for one in cells.SEPARATORS if len(cells.split(row, one)) >= len(names))
            return Header(number, names, next(fitting, ","))
    return None


def _items(text: str, separator: str = "") -> tuple[list[str], str]:
    """The cells between the separator that divides a text most, and that separator."""
    most = max(cells.SEPARATORS[:-1], key=text.count)
    separator = separator or ("\t" if "\t" in text else most if most in text else " ")
    return cells.split(text, separator), separator


def _named(table: SampleTable, names: Sequence[str]) -> SampleTable:
    """Columns of time may stand in front of the named ones."""
    columns, names = table.layout.columns, [*names]
    while names and not names[-1]:
        names.pop()
    width = max(at for at, column in enumerate(columns) if column.kind != "empty") + 1
    lead = max(width - len(names), 0)
    falls = np.count_nonzero(np.diff(table.head[:, :lead], axis=0) < 0, axis=0)
    if len(names) > len(columns) or (falls > len(table.head) / 10).any():
        raise InputError(
            f"{table.file.path} has {width} columns, but {len(names)} names: {listed(names, 6)}. "
            "State the names, or the header_line, with --read-as."
        )
    names = [""] * lead + names + [""] * len(columns)
    named = (
        named_column(name, one.unit, one.kind) for name, one in zip(names, columns, strict=False)
    )
    return table._replace(layout=replace(table.layout, columns=tuple(named)))


def _counted(table: SampleTable, description: FileDescription) -> SampleTable:
    """Name an index, as many channels as the title states or else as fit, and what follows."""
    layout, first_row = table.layout, table.head[0]
    room = sum(
        c.kind == "number" and value < 1e9
        for c, value in zip(layout.columns, first_row, strict=True)
    )
    counts = [*map(int, description.in_title("eeg_count", layout.title)), *description.eeg_counts]
    count = next((count for count in counts if 0 < count < room), room - 1)
    names = ["Sample Index", *numbered_names(count, description.numbered)]
    names += ["Timestamp" if value > 1e9 else "Other" for value in first_row[len(names) :]]
    columns = (one._replace(name=name) for one, name in zip(layout.columns, names, strict=True))
    return table._replace(layout=replace(layout, columns=tuple(columns)))


def _typed(
    table: SampleTable,
    stated: Sequence[StatedColumn | None],
    description: FileDescription,
    title: str,
) -> list[StatedColumn | None]:
    """Where the title lists the sensors of the last columns, those of EEG are the only EEG."""
    typed = list(stated)
    for text in description.in_title("types", title)[:1]:
        kinds = _items(text)[0]
        unknown = {kind.casefold() for kind in kinds} <= {"raw", "custom"}
        named = [at for at, column in enumerate(table.layout.columns) if column.name]
        for at, kind in zip_longest(reversed(named), reversed(kinds[-len(named) :])):
            role = "other" if kind and not unknown else "channel" if kind else "unused"
            role = "eeg" if found("eeg", kind or "") else role
            name, why = table.layout.columns[at].name, f"its sensor is {kind or 'none'}"
            typed[at] = typed[at] or StatedColumn(role, "", name, why)
    return typed


def _with_units(
    channels: dict[int, TextColumn], description: FileDescription, title: str, notes: FileFindings
) -> dict[int, TextColumn]:
    """The description's unit; else the column's own; else the title's, for it or for all."""
    stated = [text.strip() for text in description.in_title("unit", title)]
    common = next(iter(stated), "") or next(filter(nanovolts_per, _STATED_UNIT.findall(title)), "")
    units = dict.fromkeys(channels, common)
    for text in description.in_title("units", title):
        words = [cell.split()[-1] for cell in _items(text)[0] if cell]
        pairs = zip(reversed(channels), reversed(words), strict=False)
        units |= {at: word for at, word in pairs if word != "*"}
    units = {at: description.unit or column.unit or units[at] for at, column in channels.items()}
    for unit in set(units.values()) if len(set(units.values())) == 1 else ():
        why = description.why("unit") if description.unit else "its header or title says so"
        notes.fact("unit", unit or "uV", why if unit else "it states none")
    return {at: column._replace(unit=units[at]) for at, column in channels.items()}


def _stated_rate_hz(description: FileDescription, title: str) -> float | None:
    rates_hz = [*map(cells.first_number, description.in_title("rate_hz", title))]
    for text in description.in_title("interval_s", title):
        rate_hz = (1000 if re.search(r"\d ?ms", text) else 1) / (
            cells.first_number(text) or math.inf
        )
        # An interval is written with few digits.
        rates_hz.append(
            round(rate_hz) if abs(round(rate_hz) - rate_hz) < rate_hz / 1e4 else rate_hz
        )
    for number, kilo in _STATED_RATE.findall(title):
        rates_hz.append(float(number.replace(",", ".")) * (1000 if kilo else 1))
    return next(filter(None, rates_hz), None if description.rates_hz else description.rate_hz)


def _stated_start(
    path: Path, description: FileDescription, title: str, repairs: list[str]
) -> datetime | None:
    for text in description.in_title("start", title)[:1]:
        if cells.is_number(text) and 1 < (days := cells.first_number(text) or 0) < 100_000:
            return spreadsheet_time(days)
        text = re.sub(r":(\d)\b", r":0\1", description.rewritten(" ".join(text.split())))
        if "day_first" in description.stated:
            return date_time(text, bool(description.day_first))
        try:
            return date_time(text, day_comes_first([text], str(path)))
        except InputError:
            if description.day_first is None:
                raise
        repairs += [f"in {text!r} the month is taken to come first"] * (not description.day_first)
        return date_time(text, description.day_first)
    return None


def _with_remarks(
    contents: Contents,
    remarks: Sequence[tuple[int, str, str]],
    description: FileDescription,
    title: str,
) -> Contents:
    """Notes become events, and pauses gaps, whose ends the text after them may time."""
    rate_hz = contents.signals[0].rate_hz
    events = tuple(
        Event(float(row / rate_hz), 0.0, text) for row, kind, text in remarks if kind == "note"
    )
    pauses: dict[int, str] = {}
    for row, kind, text in remarks:
        if kind == "pause" and row:
            pauses[row] = f"{pauses.get(row, '')}\n{text}"
    onsets_s: dict[int, float | None] = {}
    lenient = replace(description, stated=())
    for row, text in pauses.items():
        for fact in ("rate_hz", "interval_s", "names", "unit", "units"):
            # A range may change, as long as its unit stays.
            telling = r"[^\W\d]+" if fact == "units" else r"[^\W\d]+|\d+"
            now, before = (
                re.findall(telling, " ".join(lenient.in_title(fact, one))) for one in (text, title)
            )
            if now and now != before:
                raise InputError(
                    f"{contents.place}: after sample {row} its title states other {fact} than at "
                    "the start. Export each block as a file of its own."
                )
        start, origin = _stated_start(Path(contents.place), lenient, text, []), contents.start
        onsets_s[row] = (start - origin).total_seconds() if start and origin else None
    return paused(replace(contents, events=events), onsets_s) if remarks else contents


def _keeper(
    table: SampleTable, roles: Roles, description: FileDescription, rate_hz: float | None
) -> Timekeeper | ArrivalClock:
    """What finds the gaps, at a rate that is given, stated, the device's or else measured."""
    place = str(table.file.path)
    time = table.layout.columns[roles.timing["time"]] if "time" in roles.timing else None
    if time and time.kind == "text":
        raise InputError(f"{place}: its {time.name} column holds no times. {description.remedy}.")
    if not (time or rate_hz or description.rate_hz or "seconds" in roles.timing):
        raise InputError(f"{place} has no time column and states no rate. Give --input-rate.")
    if description.packet:
        return ArrivalClock(
            place,
            [rate_hz] if rate_hz else description.rates_hz,
            packet=description.packet,
            modulus=description.modulus,
            remedy=description.remedy,
        )
    own = roles.stated[roles.timing["time"]] if time else None
    unit_s = time and (
        seconds_per((own and own.unit) or time.unit or time.name) if time.kind == "number" else 1.0
    )
    return Timekeeper(place, rate_hz, unit_s, wraps_daily=bool(time and time.kind == "clock"))


class RewrittenFile(TextFile):
    """The text as a description would have it, without the lines and notes that are no samples."""

    _description = FileDescription()

    def __init__(self, path: Path, description: FileDescription) -> None:
        super().__init__(path)
        self._description = description

    def _decode(self, offset: int, first_line: int, data: bytes) -> TextBlock:
        block, stated = super()._decode(offset, first_line, data), self._description
        text = stated.rewritten(block.text)
        not_rows = stated.not_rows if "not_rows" in stated.stated else ""
        if not any(found(pattern, text) for pattern in (stated.pause, stated.note, not_rows)):
            return block._replace(text=text)
        lines, remarks = text.split("\n")[: block.n_lines], []
        for at, line in enumerate(lines):
            if found(stated.pause, line):
                after = "".join(
                    one for one in lines[at + 1 : at + 2] if not found(stated.pause, one)
                )
                remarks.append((first_line + at, "pause", f"{line}\n{after}"))
                lines[at] = ""
            elif stated.note and (notes := [*re.finditer(stated.note, line, re.IGNORECASE)]):
                remarks += [(first_line + at, "note", (note[1] or "").strip()) for note in notes]
                lines[at] = line[: notes[0].start()].rstrip('\t;,| "')
            elif found(not_rows, line):
                lines[at] = ""
        return block._replace(text="\n".join(lines) + "\n", remarks=tuple(remarks))


class PickedFile(RewrittenFile):
    """The `timing` columns and then the `samples`, between tabs and under their `names`.

    Lines keep their numbers. One that has none of the samples, such as a note, becomes blank.
    """

    def __init__(
        self,
        path: Path,
        description: FileDescription,
        header: Header,
        timing: dict[int, str],
        samples: dict[int, str],
    ) -> None:
        """`timing` and `samples` give the name that each picked column gets."""
        super().__init__(path, description)
        self._header = header
        self._names = "\t".join([*timing.values(), *samples.values()])
        self._picks, self._timed = [*timing, *samples], len(timing)
        self._needed = max(self._picks) + 1

    def _decode(self, offset: int, first_line: int, data: bytes) -> TextBlock:
        block = super()._decode(offset, first_line, data)
        lines, header = block.lines, self._header
        last = first_line + len(lines) - 1 if offset + len(data) >= self.size else None
        pick = itemgetter(*self._picks, 0)
        plain = header.separator != " " and '"' not in block.text
        picked = []
        for number, line in enumerate(lines, first_line):
            if number <= header.line or cells.is_comment(line):
                picked.append(self._names if number == header.line else "")
                continue
            row = line.split(header.separator) if plain else cells.split(line, header.separator)
            if len(row) >= self._needed and not "".join(row[len(header.names) :]).strip():
                chosen = pick(row)[:-1]
                picked.append("\t".join(chosen) if "".join(chosen[self._timed :]).strip() else "")
            elif cells.is_blank(line) or self._is_note(row):
                picked.append("")
            elif number == last:
                # One cell is too few, so the parser will report it as cut off.
                picked.append("0")
            else:
                raise InputError(
                    f"{self.path}, line {number}: {cells.quoted(line)} has {len(row)} cells, "
                    f"under {len(header.names)} names. Correct or remove that line."
                )
        return block._replace(text="\n".join(picked) + "\n")

    def _is_note(self, row: Sequence[str]) -> bool:
        """Whether a short row has words, and no number but its time."""
        timing = self._picks[: self._timed]
        rest = [cell.strip() for at, cell in enumerate(row) if at not in timing and cell.strip()]
        return any(map(_WORD.search, rest)) and not any(map(cells.is_number, rest))
