"""Events as a file states them, before they are placed in a recording."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from pec_edge.errors import InputError
from pec_edge.reading.clock import DAY_S, date_time, day_comes_first


class Target(NamedTuple):
    """A recording, as far as events need to know it."""

    name: str
    start: datetime | None
    duration_s: float = math.inf
    rate_hz: float | None = None
    path: Path | None = None
    opens_s: float | None = None
    """The time of day at which it starts, where only its date is unknown."""
    own_s: Callable[[float], float] | None = None
    """From seconds on the wall clock since `start` to its own, where those drift apart."""


class Clock(NamedTuple):
    """A time written as hh:mm:ss: a time of day, or the time since a recording began."""

    seconds: float


class StatedEvent(NamedTuple):
    """An event whose onset is seconds into its recording, hh:mm:ss, or a date and time."""

    onset: float | Clock | datetime
    duration_s: float
    label: str
    recording: str | None = None
    written: str | None = None


@dataclass(frozen=True)
class EventFile:
    """All that a file of events says."""

    path: Path
    events: tuple[StatedEvent, ...]
    repairs: tuple[str, ...] = ()
    times_of_day: bool | None = None
    """Whether a `Clock` is a time of day; None if the file does not say."""
    origin: datetime | None = None
    """The date and time from which onsets in seconds count, where the file says."""
    anchored: bool = False
    """Whether onsets shift if the recording starts at another time than `origin`."""
    listed: dict[str, float | None] = field(default_factory=dict)
    """The recordings that a patient's list names, in order, with the time of day each starts."""
    about: str | None = None
    """The recording after which the file is named."""


def day_order(
    texts: Sequence[str], targets: Sequence[Target], place: str
) -> tuple[bool, list[str]]:
    """Whether the day comes first, and what was assumed. It is an error if both or neither fit."""
    try:
        return day_comes_first(texts, place), []
    except InputError:
        readings = [(date_time(text, True), date_time(text, False)) for text in set(texts)]
        differing = [pair for pair in readings if pair[0] != pair[1]]
        day, month = ([_fits(pair[at], targets) for pair in differing] for at in (0, 1))
        # One reading meets the recordings and the other never does, or only one always does.
        if any(day) == any(month) and all(day) == all(month):
            raise
    day_first = sum(day) > sum(month)
    first = "day" if day_first else "month"
    return day_first, [
        f"the {first} is taken to come first, as only then the dates fit the recording"
    ]


def _fits(moment: datetime | None, targets: Sequence[Target]) -> bool:
    """Within a day of a recording: the other reading is at least 27 days away."""
    for target in targets:
        length_s = target.duration_s if math.isfinite(target.duration_s) else DAY_S
        if moment and target.start:
            offset_s = (moment - target.start).total_seconds()
            if -DAY_S <= offset_s <= length_s + DAY_S:
                return True
    return False
