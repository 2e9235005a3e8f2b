"""Tells the channels of a text recording from its time, its sample counter and the rest."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.reading.description import SIGNALS, TIMING, StatedColumn
from pec_edge.reading.findings import FileFindings
from pec_edge.reading.signals.channel_names import looks_like_electrode, names_other_signal
from pec_edge.reading.signals.in_memory import numbered_names
from pec_edge.reading.text.layout import TextColumn, TextLayout

_TIME_KINDS = ("number", "dated", "clock", "empty", "text")
_MOST_CLASSES = 64
_SHORTEST_MEAN_RUN = 16


class ClassColumns:
    """Watches for a few whole numbers in long runs, in columns not named like an electrode."""

    def __init__(self, names: Mapping[int, str]) -> None:
        """`names` are those of the file's own header by column, and empty where it has none."""
        eeg = {index: name for index, name in names.items() if not names_other_signal(name)}
        others = [index for index, name in eeg.items() if not looks_like_electrode(name)]
        self._count, self._rows = len(eeg), 0
        self._among_electrodes = 2 * len(others) < len(eeg)
        self._classes: dict[int, set[float]] = {index: set() for index in others}
        self._changes = dict.fromkeys(others, 0)

    def add(self, values: Floats) -> None:
        """The next rows."""
        self._rows += len(values)
        for index, classes in list(self._classes.items()):
            column = values[np.isfinite(values[:, index]), index]
            self._changes[index] += int(np.count_nonzero(np.diff(column)))
            classes.update(np.unique(column)[: _MOST_CLASSES + 1].tolist())
            if len(classes) > _MOST_CLASSES or not all(one.is_integer() for one in classes):
                del self._classes[index]

    def found(self) -> list[int]:
        """The columns of classes. One that never changes may be a flat channel instead."""
        least = 1 if self._among_electrodes else 2
        found = [
            index
            for index, classes in self._classes.items()
            if len(classes) >= least and self._changes[index] * _SHORTEST_MEAN_RUN <= self._rows
        ]
        return found if len(found) < self._count else []


_TIME = re.compile(
    r"(?:.*[ _.])?(?:time ?(?:stamps?)?|times|datetime|elapsed|clock)(?:[ _.(].*)?"
    r"|t|ts|s|ms|secs?|(?:milli)?seconds",
    re.IGNORECASE,
)
_INDEX = re.compile(
    r"(?:(?:sample|row|packet|package)s?[ _.]?)?(?:index|idx|id|n|nr|no|num|number|count(?:er)?|#)?"
    r"\.?|unnamed: 0",
    re.IGNORECASE,
)


class Roles(NamedTuple):
    """What the columns are for."""

    channels: dict[int, TextColumn]
    timing: dict[str, int]
    """The column of each of `TIMING` that there is."""
    local_clock: int | None
    """A column that shows the time in the recording's own zone, where `time` is UTC."""
    stated: Sequence[StatedColumn | None]


def assign_roles(
    table: TextLayout,
    head: Floats,
    stated: Sequence[StatedColumn | None],
    notes: FileFindings,
    numbered: str,
) -> Roles:
    """As `stated`, else by names where they tell, and otherwise by the first rows, `head`."""
    roles = [
        own.role if own else _role(column, head[:, index], leads=index == 0)
        for index, (column, own) in enumerate(zip(table.columns, stated, strict=True))
    ]
    columns = table.columns
    channels = {at: columns[at] for at, role in enumerate(roles) if role in SIGNALS}
    names = iter(numbered_names(len(channels), numbered))
    for at, column in channels.items():
        own, number = stated[at], next(names) if column.kind != "text" else ""
        channels[at] = column._replace(name=(own or column).name or number)

    def rank(at: int) -> tuple[bool, int, bool]:
        """Numbers are quicker to read than clocks, and a date says more than a time of day."""
        coarse = not (np.diff(head[:, at]) > 0).all()
        return not stated[at], _TIME_KINDS.index(columns[at].kind), coarse

    times = sorted((at for at, role in enumerate(roles) if role == "time"), key=rank)
    timing = {
        role: times[0] if role == "time" else roles.index(role) for role in TIMING if role in roles
    }
    local_clock = next((at for at in times[1:] if table.columns[at].kind != "number"), None)
    for at, (column, own) in enumerate(zip(table.columns, stated, strict=True)):
        role = roles[at] if at in (*channels, *timing.values(), local_clock) else "unused"
        named = column.name and (_TIME.fullmatch(column.name) or _INDEX.fullmatch(column.name))
        why = own.why if own else "by its name" if named else "by its values"
        notes.column(channels.get(at, column).name if column.name else "", at, role, why)
    return Roles(channels, timing, local_clock, stated)


def holds_events(layout: TextLayout) -> bool:
    """Whether the columns are those of a table of events or of features."""
    names = {re.sub(r"_(s|time)$", "", column.name.casefold()) for column in layout.columns}
    if any(column.name.casefold() == "start_s" for column in layout.columns):
        return True
    return bool(names & {"onset", "start", "latency"} and names & {"duration", "end", "stop"})


def _role(column: TextColumn, values: Floats, *, leads: bool) -> str:
    if column.kind in ("clock", "dated"):
        return "time"
    if column.kind != "number" or looks_like_electrode(column.name):
        return "channel"
    steps = np.diff(values[np.isfinite(values)])
    # A name as short as T or N could be a channel's.
    believed = len(column.name) > 2 or (column.name and np.sum(steps < 0) <= 0.05 * len(steps))
    if believed and _TIME.fullmatch(column.name):
        return "time"
    if believed and _INDEX.fullmatch(column.name):
        return "counter"
    if len(steps) < 2:
        return "channel"
    if np.mean(steps == 1) >= 0.9:
        return "counter"
    # No EEG rises by even steps. Uneven ones could be a slow sensor, unless they lead the row.
    even = steps.min() > 0 and np.ptp(steps) <= 0.3 * np.median(steps)
    rising = len(steps) >= 100 and np.mean(steps >= 0) > 0.99 and np.mean(steps > 0) > 0.2
    return "time" if even or (rising and (leads or np.nanmin(values) > 1e9)) else "channel"
