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
    r"|(?P<day>\d\d?)[-./ ]*(?P<month>[^\W\d]{3,10})[-.,/ ]*(?P<year>\d{4}|\d\d)"
    r"|(?P<month_>[^\W\d]{3,10})[. ]+(?P<day_>\d\d?),? +(?P<year_>\d{4}))"
    r"(?:T|,? +|_)(?P<minutes>\d\d?[:.]\d\d)(?P<seconds>[:.]\d\d(?:[.,]\d+)?)?"
    r"\s*(?P<half>[ap]\.?m\.?)?\s*(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
_WORDINESS = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* +|(?<=\d)(?:st|nd|rd|th)\b"
    r"| (?:at|of|on|um|de|à|-)(?= )| uhr$",
    re.IGNORECASE,
)
_TIME_FIRST = re.compile(r"(\d\d?:[\d:.]+(?: ?[ap]\.?m\.?)?),? +(.+)", re.IGNORECASE)
# How their names begin in English, German, Dutch, French, Spanish, Italian and Portuguese.
_MONTHS = (
    *("jan|jän|ene|gen", "f[eé][bv]", "m[aä]r|m[aä]{2}r|mrz|mrt", "a[pbv]r", "ma[yig]|mei"),
    *("jun|juin|giu", "jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[cktu]t", "nov", "d[eéi][cz]"),
)
_DIRECTIVES = {
    **{letter: rf"(?P<{name}>\d\d?)" for letter, name in zip("dmyHIMS", "dmYHHMS", strict=True)},
    **dict.fromkeys("bB", r"(?P<m>[^\W\d]+)\.?"),
    **dict.fromkeys("aA", r"[^\W\d]+\.?"),
    "Y": r"(?P<Y>\d{4})",
    "f": r"(?P<f>\d+)",
    "p": r"(?P<p>[ap]m)",
}


def _dated(text: str) -> re.Match[str] | None:
    """Also "Monday, March 14th, 2022 at 10:21", and with the time in front."""
    if (match := _DATED.fullmatch(text)) or not 10 < len(text) < 80:
        return match
    text = _WORDINESS.sub("", text)
    turned = _TIME_FIRST.fullmatch(text)
    return _DATED.fullmatch(f"{turned[2]} {turned[1]}" if turned else text)


def _month(name: str) -> int:
    """From 1; 0 for a word that is no month."""
    found = (at for at, begins in enumerate(_MONTHS, 1) if re.match(begins, name.casefold()))
    return int(name) if name.isdecimal() else next(found, 0)


def in_iso_form(text: str, form: str) -> str:
    """The text with each date or time in a `form` such as "%d %B %Y" written as in ISO 8601."""

    def directive(match: re.Match[str]) -> str:
        if match[1] is not None and match[1] not in _DIRECTIVES:
            raise re.error(f"%{match[1]} is none of %{' %'.join(_DIRECTIVES)}")
        return (
            _DIRECTIVES[match[1]] if match[1] else " +" if match[0] == " " else re.escape(match[0])
        )

    def iso(match: re.Match[str]) -> str:
        part = {"M": "0", "S": "0", "f": "0", "p": ""} | match.groupdict()
        date = time = ""
        if {"Y", "m", "d"} <= part.keys():
            date = f"{full_year(int(part['Y']))}-{_month(part['m']):02}-{part['d']:0>2}"
        if "H" in part:
            time = f"{part['H']:0>2}:{part['M']:0>2}:{part['S']:0>2}.{part['f']}{part['p']}"
        return f"{date} {time}".strip() or match[0]

    pattern = re.sub(r"%(.?)|.", directive, form)
    return re.sub(rf"(?<!\w){pattern}(?!\w)", iso, text, flags=re.IGNORECASE)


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
    return _dated(text) is not None


def utc_offset(text: str) -> timedelta | None:
    """By how much a date and time says that it is ahead of UTC, if it does."""
    match = _dated(text)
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
        match = _dated(text)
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
            "Write dates as year-month-day, such as 2024-03-25 14:30:00, or state day_first with "
            "--read-as."
        )
    return True


def date_time(text: str, day_first: bool) -> datetime | None:
    """A date with a time, as the clock showed it; None for other text or an impossible date."""
    match = _dated(text)
    if match is None:
        return None
    seconds = clock_s(match["minutes"] + (match["seconds"] or ":00") + (match["half"] or ""))
    with suppress(ValueError, OverflowError):
        if match["numbers"]:
            a, b, c = re.split(r"\D", match["numbers"])
            year, month, day = (a, b, c) if len(a) > 2 else (c, b, a) if day_first else (c, a, b)
        else:
            year, day = match["year"] or match["year_"], match["day"] or match["day_"]
            month = str(_month(match["month"] or match["month_"]))
        midnight = datetime(full_year(int(year)), int(month), int(day))
        if seconds is not None and seconds <= DAY_S:
            return midnight + timedelta(seconds=seconds)
    return None


def spreadsheet_time(days: float) -> datetime:
    """The moment that a spreadsheet keeps as this number, to the millisecond."""
    return datetime(1899, 12, 30) + timedelta(seconds=round(days * DAY_S, 3))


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
        day, month = ([fits_a_recording(pair[at], targets) for pair in differing] for at in (0, 1))
        # One reading meets the recordings and the other never does, or only one always does.
        if any(day) == any(month) and all(day) == all(month):
            raise
    day_first = sum(day) > sum(month)
    first = "day" if day_first else "month"
    return day_first, [
        f"the {first} is taken to come first, as only then the dates fit the recording"
    ]


def fits_a_recording(moment: datetime | None, targets: Sequence[Destination]) -> bool:
    """Within a day of a recording: the other reading is at least 27 days away."""
    for target in targets:
        length_s = target.duration_s if math.isfinite(target.duration_s) else DAY_S
        if moment and target.start:
            offset_s = (moment - target.start).total_seconds()
            if -DAY_S <= offset_s <= length_s + DAY_S:
                return True
    return False
