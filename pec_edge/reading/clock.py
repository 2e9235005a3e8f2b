"""Times of day and dates, as people and programs write them."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta

from pec_edge.errors import InputError
from pec_edge.time.clocks import DAY_S
from pec_edge.time.placing import Destination

_CLOCK = re.compile(
    r"(\d{1,4})[:.]([0-5]?\d)[:.]([0-5]?\d(?:[.,]\d+)?)\s*(?:([ap])\.?m\.?)?", re.IGNORECASE
)
_DATED = re.compile(
    r"(?:(?P<numbers>\d{1,4}[-/.]\d\d?[-/.]\d{1,4})"
    r"|(?P<day>\d\d?)[-. ]+(?P<month>[a-z]{3,9})[-., ]+(?P<year>\d{4}|\d\d)"
    r"|(?P<month_>[a-z]{3,9})[. ]+(?P<day_>\d\d?),? +(?P<year_>\d{4}))"
    r"(?:T|,? +|_)(?P<minutes>\d\d?[:.]\d\d)(?P<seconds>[:.]\d\d(?:[.,]\d+)?)?"
    r"\s*(?P<half>[ap]\.?m\.?)?\s*(?P<zone>Z|UTC|[+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def clock_s(text: str) -> float | None:
    """The seconds in hh:mm:ss or hh.mm.ss, whose hours may pass 24; None for other text."""
    match = _CLOCK.fullmatch(text)
    if match is None:
        return None
    hours = int(match[1])
    if match[4]:
        hours = hours % 12 + 12 * (match[4].lower() == "p")
    return hours * 3600 + int(match[2]) * 60 + float(match[3].replace(",", "."))


def is_dated(text: str) -> bool:
    """Whether the text has the form of a date with a time."""
    return _DATED.fullmatch(text) is not None


def has_zone(text: str) -> bool:
    """Whether a date and time ends in a time zone, which `date_time` passes over."""
    match = _DATED.fullmatch(text)
    return bool(match and match["zone"])


def utc_offset(text: str) -> timedelta | None:
    """By how much a date and time says that it is ahead of UTC, if it does."""
    match = _DATED.fullmatch(text)
    if not match or not match["zone"]:
        return None
    digits = re.sub(r"\D", "", match["zone"])
    offset = timedelta(hours=int(digits[:2] or 0), minutes=int(digits[2:] or 0))
    if offset >= timedelta(days=1):
        return None
    return -offset if match["zone"][0] == "-" else offset


def day_comes_first(texts: Iterable[str], place: str) -> bool:
    """The order of day and month in dates such as 25/03/2024, which one of them must settle."""
    undecided = None
    for text in texts:
        match = _DATED.fullmatch(text)
        if match and match["numbers"]:
            first, second, _ = re.split(r"\D", match["numbers"])
            if len(first) > 2 or int(first) == int(second):
                continue
            if max(int(first), int(second)) > 12:
                return int(first) > 12
            undecided = undecided or text
    if undecided:
        raise InputError(
            f"{place}: in {undecided!r} either the day or the month may come first. "
            "Write dates as year-month-day, such as 2024-03-25 14:30:00."
        )
    return True


def date_time(text: str, day_first: bool) -> datetime | None:
    """A date with a time, as the clock showed it; None for other text or an impossible date."""
    match = _DATED.fullmatch(text)
    if match is None:
        return None
    seconds = clock_s(match["minutes"] + (match["seconds"] or ":00") + (match["half"] or ""))
    with suppress(ValueError, OverflowError):
        if match["numbers"]:
            a, b, c = re.split(r"\D", match["numbers"])
            year, month, day = (a, b, c) if len(a) > 2 else (c, b, a) if day_first else (c, a, b)
        else:
            year, day = match["year"] or match["year_"], match["day"] or match["day_"]
            month = str(_MONTHS.index((match["month"] or match["month_"])[:3].lower()) + 1)
        midnight = datetime(full_year(int(year)), int(month), int(day))
        if seconds is not None and seconds <= DAY_S:
            return midnight + timedelta(seconds=seconds)
    return None


def full_year(year: int) -> int:
    """Two digits mean 1985 to 2084, as in EDF."""
    return year if year > 99 else 1985 + (year - 85) % 100


def day_order(
    texts: Sequence[str], targets: Sequence[Destination], place: str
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


def _fits(moment: datetime | None, targets: Sequence[Destination]) -> bool:
    """Within a day of a recording: the other reading is at least 27 days away."""
    for target in targets:
        length_s = target.duration_s if math.isfinite(target.duration_s) else DAY_S
        if moment and target.start:
            offset_s = (moment - target.start).total_seconds()
            if -DAY_S <= offset_s <= length_s + DAY_S:
                return True
    return False
