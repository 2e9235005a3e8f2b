"""SeizeIT1's NAME_a1.tsv: comments, no header, and each seizure's start, end, type and remark."""

import math
import re
from pathlib import Path

from pec_edge.errors import InputError
from pec_edge.reading.events.source import EventSource, Layout, first_file, named_after
from pec_edge.reading.text import cells
from pec_edge.time.placing import EventFile, StatedEvent

_ANNOTATOR = re.compile(r"_a\d\.\w+$", re.IGNORECASE)
_START = re.compile(r'\s*"?[\d.,]*\d"?\s*(?=[\t;,| ])')


def _recognises(source: EventSource) -> bool:
    if "seizeit" not in source.opening and not _ANNOTATOR.search(source.path.name):
        return False
    # An empty file is a failed export, and one with a header is an ordinary table.
    if all(map(cells.is_blank, source.lines)):
        return False
    rows = [line for _, line in _rows(source)]
    headed = rows and re.search("onset|start|begin|time", rows[0], re.IGNORECASE)
    return not headed or bool(_START.match(rows[0]))


def _rows(source: EventSource) -> list[tuple[int, str]]:
    return [
        (number, line)
        for number, line in enumerate(source.lines, 1)
        if not cells.is_blank(line) and not cells.is_comment(line)
    ]


def _read(source: EventSource) -> EventFile:
    events, repairs = [], []
    for number, line in _rows(source):
        separator = next((one for one in "\t;|" if one in line), None)
        separator = separator or ("," if re.match(r'\s*("[^"]*"|[\d.]*)\s*,', line) else " ")
        start, end, kind, *_ = [*cells.split(line, separator), "", ""]
        if cells.is_missing(start):
            repairs.append(f"line {number} has no onset, and its seizure is left out")
            continue
        open_ended = cells.is_missing(end) and bool(end or kind)
        onset_s, end_s = _seconds(start), _seconds(start if open_ended else end)
        if not onset_s <= end_s:
            raise InputError(
                f"{source.path}, line {number}: {cells.quoted(line)} does not begin with a start "
                "and a later end. Write both in seconds, and None for an unknown end."
            )
        if open_ended:
            repairs.append(
                f"the seizure at {onset_s:.10g} s has no end, so only its onset is known"
            )
        label = "sz" if cells.is_missing(kind) else f"sz_{kind}"
        events.append(StatedEvent(onset_s, round(end_s - onset_s, 9), label))
    about = _ANNOTATOR.sub("", source.path.name)
    return EventFile(source.path, tuple(events), tuple(repairs), about=about)


def _seconds(text: str) -> float:
    value = cells.number(text, "," if re.fullmatch(r"[\d.]+,(\d\d?|\d{4,})", text) else ".")
    return value if value is not None and math.isfinite(value) else math.nan


def _beside(recording: Path) -> Path | None:
    return first_file(named_after(recording, "_a1.tsv"))


LAYOUT = Layout(_recognises, _read, _beside)
