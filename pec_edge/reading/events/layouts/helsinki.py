"""The masks of the Helsinki neonatal set: a row for each second, and column N for eegN.edf."""

import re
from itertools import groupby, zip_longest

from pec_edge.errors import InputError
from pec_edge.reading.events.source import EventSource, Layout
from pec_edge.reading.events.table_text import header_in
from pec_edge.reading.text import cells
from pec_edge.time.placing import EventFile, StatedEvent, match_names

_INFANT = re.compile(r"(?:eeg|x)?0*([1-9]\d{0,3})(?:\.edf)?", re.IGNORECASE)
_FLAG = re.compile(r"([01])(?:[.,]0*)?(?:[eE]\+?0+)?")
_TITLE_LINES = 10
_SLACK_S = 2


def _header(source: EventSource) -> tuple[int, str, dict[int, str]] | None:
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


def _recognises(source: EventSource) -> bool:
    named = source.path.name.lower().startswith("annotations_2017")
    if (header := _header(source)) is None or named:
        return named and header_in(source.first_lines) is None
    number, separator, columns = header
    # A single column of numbers is a hypnogram.
    rows = [line for line in source.lines[number : number + 20] if not cells.is_blank(line)]
    below = [cell for line in rows for cell in cells.split(line, separator)[min(columns) :]]
    flags = [cell for cell in below if not cells.is_missing(cell)]
    return len(columns) > 1 and 2 * sum(map(bool, map(_FLAG.fullmatch, flags))) > len(flags)


def _read(source: EventSource) -> EventFile:
    if (header := _header(source)) is None:
        raise InputError(
            f"{source.path} has no header that gives each column the number of its recording. "
            "Correct its first line, or download it again."
        )
    header_line, separator, names = header
    numbered = [
        (number, cells.split(line, separator))
        for number, line in enumerate(source.lines[header_line:], header_line + 1)
        if not cells.is_blank(line) and not cells.is_comment(line)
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


LAYOUT = Layout(_recognises, _read)
