"""The one reader of text recordings. It follows a `Description`, and guesses what that omits."""

import re
from collections.abc import Sequence
from dataclasses import replace
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

from pec_edge.errors import InputError
from pec_edge.reading.clock import date_time
from pec_edge.reading.description import Description, StatedColumn, found
from pec_edge.reading.signals.contents import Contents, exact_rate
from pec_edge.reading.signals.in_memory import numbered_names
from pec_edge.reading.text import cells
from pec_edge.reading.text.arrivals import ArrivalClock
from pec_edge.reading.text.columns import TIMING, Roles, assign_roles
from pec_edge.reading.text.decoding import Block, TextFile
from pec_edge.reading.text.layout import NoRecordingError
from pec_edge.reading.text.reader import RowClock, SampleTable, open_table, read_rows
from pec_edge.reading.text.timing import Timekeeper
from pec_edge.reading.units import seconds_per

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
    path: Path, top: Sequence[str], description: Description, input_rate_hz: float | None
) -> Contents:
    """The contents of a file that begins with the lines `top`."""
    title = "\n".join(top)
    table, stated = _open(path, top, description)
    roles = assign_roles(table.layout, table.head, stated, description)
    stated_hz = _stated_rate_hz(description, title, table.layout.title)
    keeper = _keeper(table, roles, description, input_rate_hz or stated_hz)
    contents = read_rows(table, roles, RowClock(keeper, roles.timing), description)
    if stated_hz and input_rate_hz and exact_rate(input_rate_hz) != exact_rate(stated_hz):
        repair = f"it states {stated_hz:g} Hz, but is read at --input-rate"
        contents = replace(contents, repairs=(*contents.repairs, repair))
    starts = (
        date_time(text, bool(description.day_first))
        for text in description.in_title("start", title)
    )
    return replace(contents, start=contents.start or next(starts, None))


def _open(
    path: Path, top: Sequence[str], description: Description
) -> tuple[SampleTable, Sequence[StatedColumn | None]]:
    """The table, and what is stated of each of its columns."""
    if description.ragged and (header := _header(top, description)):
        known = (description.column(name, at) for at, name in enumerate(header.names))
        stated = {at: one for at, one in enumerate(known) if one}
        timing = {at: one.name for at, one in stated.items() if one.role in TIMING}
        samples = {at: one.name for at, one in stated.items() if one.role == "eeg"}
        if not samples:
            raise NoRecordingError(f"{path} has no electrode's column. Export the EEG with it.")
        table = open_table(PickedFile(path, header, timing, samples))
        return table, [stated[at] for at in (*timing, *samples)][: len(table.layout.columns)]
    skipped = [number for number, line in enumerate(top, 1) if found(description.not_rows, line)]
    table = open_table(TextFile(path), skipped)
    if description.eeg_counts and not any(column.name for column in table.layout.columns):
        table = _counted(table, description)
    return table, [description.column(one.name, at) for at, one in enumerate(table.layout.columns)]


def _header(top: Sequence[str], description: Description) -> Header | None:
    for number, line in enumerate(top, 1):
        if found(description.header, line):
            separator = max(cells.SEPARATORS[:-1], key=line.count)
            separator = separator if separator in line else " "
            return Header(number, cells.split(line.lstrip("#% "), separator), separator)
        if not description.header and (
            names := " ".join(description.in_title("names", line)).split()
        ):
            row = next((row for row in top[number:] if not cells.is_blank(row)), "")
            fitting = (one for one in cells.SEPARATORS if len(cells.split(row, one)) >= len(names))
            return Header(number, names, next(fitting, ","))
    return None


def _counted(table: SampleTable, description: Description) -> SampleTable:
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


def _stated_rate_hz(description: Description, top: str, title: str) -> float | None:
    texts = description.in_title("rate_hz", top)
    rates_hz = [float(text.replace(",", ".")) for text in texts]
    for number, kilo in _STATED_RATE.findall(title):
        rates_hz.append(float(number.replace(",", ".")) * (1000 if kilo else 1))
    return next(filter(None, rates_hz), None if description.rates_hz else description.rate_hz)


def _keeper(
    table: SampleTable, roles: Roles, description: Description, rate_hz: float | None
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
    unit_s = time and (seconds_per(time.unit or time.name) if time.kind == "number" else 1.0)
    return Timekeeper(place, rate_hz, unit_s, wraps_daily=bool(time and time.kind == "clock"))


class PickedFile(TextFile):
    """The `timing` columns and then the `samples`, between tabs and under their `names`.

    Lines keep their numbers. One that has none of the samples, such as a note, becomes blank.
    """

    def __init__(
        self, path: Path, header: Header, timing: dict[int, str], samples: dict[int, str]
    ) -> None:
        """`timing` and `samples` give the name that each picked column gets."""
        super().__init__(path)
        self._header = header
        self._names = "\t".join([*timing.values(), *samples.values()])
        self._picks, self._timed = [*timing, *samples], len(timing)
        self._needed = max(self._picks) + 1

    def _decode(self, offset: int, first_line: int, data: bytes) -> Block:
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
