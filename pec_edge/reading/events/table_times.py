"""Reads the cells of a table as times: seconds, samples, epochs, Unix time, clocks and dates."""

import math
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from itertools import pairwise

from pec_edge.errors import InputError
from pec_edge.output.phrases import listed
from pec_edge.reading import clock
from pec_edge.reading.description import COUNTS
from pec_edge.reading.events.scoring import epoch_length_s
from pec_edge.reading.events.source import EventSource
from pec_edge.reading.events.table_text import TIMES, EventColumn, EventTable
from pec_edge.reading.findings import findings_of
from pec_edge.reading.text import cells
from pec_edge.reading.text.timing import is_unix_time
from pec_edge.reading.units import seconds_per, worded_length_s
from pec_edge.time.clocks import DAY_S, EPOCH, zone_of
from pec_edge.time.placing import ClockTime

Moment = float | ClockTime | datetime

_FORMS = "Write seconds, hh:mm:ss, or a date and time such as 2024-03-25 14:30:00"
_STATE_IT = "Put its unit in its name, or state it with --read-as"
_LONGEST_STUDY_DAYS = 60
_ON_A_DAY = re.compile(r"(?:d|day ?)?(\d{1,3}),? +(\d\d?:.*)", re.IGNORECASE)


class TableTimes:
    """One decimal mark, one order of day and month and one epoch serve all columns of a table."""

    def __init__(self, table: EventTable, source: EventSource, staged: bool) -> None:
        self._table, self._source, self._staged = table, source, staged
        self._targets, self._stated = source.targets, table.description
        self._notes, self._repairs = findings_of(table.path, "events"), table.repairs
        self._onset_unit, self._first_epoch = "", self._stated.first_epoch or 0
        self.epoch_s = self._stated.epoch_s or self._number_in_title("epoch_s")
        self.texts = {
            one.position: self._dated(role, one)
            for role in TIMES
            for one in table.roles.get(role, [])
        }
        every = [text for own in self.texts.values() for text in own]
        self._day_first, self._mark = self._day_order(every), self._decimal_mark(every)
        self.origin = self._stated_origin()

    def moments(self, role: str, column: EventColumn) -> list[Moment | None]:
        """Each row's time, or None where it has none. Read the onsets first."""
        texts = self.texts[column.position]
        numbers = {
            text: number
            for text in set(texts)
            if (number := cells.number(text, self._mark)) is not None and math.isfinite(number)
        }
        unit = column.unit or self._stated.unit or self._in_title("unit")
        unit = unit or (self._onset_unit if role == "end" else "")
        if role == "onset":
            self._onset_unit = unit
        plain = [numbers[text] for text in texts if text in numbers]
        unix_s = self._unix_unit_s(role, unit, plain)
        unit_s, zero = self._scale(role, column, unit, plain) if plain and not unix_s else (0, 0)
        if not unit and any(plain) and any(map(worded_length_s, set(texts))):
            self._repairs.append(
                f"in {column.name!r}, numbers without a unit are taken for seconds"
            )
        moments: list[Moment | None] = []
        for at, text in enumerate(texts):
            if text not in numbers:
                moments.append(self._written(at, role, column, unit) if text else None)
            elif not unix_s:
                moments.append(float((numbers[text] - zero) * unit_s))
            elif is_unix_time(unix := numbers[text] * unix_s):
                moments.append(self._from_utc(EPOCH + timedelta(seconds=unix)))
            else:
                raise self.bad(at, role, "is no Unix time, as the others are", column)
        return moments

    def epoch_length_s(self, column: EventColumn, count: int | None) -> float:
        """The length of the epochs by which a column goes. They may be known to number `count`."""
        title, usual = self._table.title, self._staged
        self.epoch_s = epoch_length_s(self._source, title, count, self._repairs, usual=usual)
        if self.epoch_s is None:
            raise self._table.refusal(
                column, "goes by epochs of no known length", "State epoch_s with --read-as"
            )
        return self.epoch_s

    def of_day(self) -> bool | None:
        """Whether hh:mm:ss is said to be on the clock, or said not to be."""
        if self._stated.clock:
            self._notes.fact("clock", self._stated.clock, self._stated.why("clock"))
            return self._stated.clock != "elapsed"
        for column in self._table.roles.get("onset", [])[:1]:
            if {"elapsed", "relative"}.intersection(column.words):
                return False
            halves = (text.lower().endswith(("am", "pm")) for text in self.texts[column.position])
            if {"clock", "day"}.intersection(column.words) or any(halves):
                return True
        return None

    def bad(self, at: int, role: str, problem: str, column: EventColumn) -> InputError:
        """The refusal of one cell."""
        text = cells.quoted(self.texts[column.position][at] if role in TIMES else "")
        return InputError(
            f"{self._table.path}, line {self._table.lines[at]}: the {role} {text} {problem}, in "
            f"the column {column.name!r}. {_FORMS if role in TIMES else 'Fill it in'}, or remove "
            "the row."
        )

    def _in_title(self, fact: str) -> str:
        return "".join(self._stated.in_title(fact, self._table.title)[:1]).strip()

    def _number_in_title(self, fact: str) -> float | None:
        return cells.first_number(self._in_title(fact))

    def _dated(self, role: str, column: EventColumn) -> list[str]:
        """Each cell, after its date if that has a column of its own."""
        table, texts = self._table, self._table.cells(column)
        ends = table.cells(table.column("end date") if role == "end" else None)
        for at, date in enumerate(table.cells(table.column("date")) if role != "duration" else ()):
            if re.match(r"\d\d?(:|\.\d\d\.)\d", texts[at]) and not clock.is_dated(texts[at]):
                # A spreadsheet keeps a date as its midnight, or as the number of its day.
                if re.fullmatch(r"[34567]\d{4}", date := ends[at] or date):
                    date = str(clock.spreadsheet_time(int(date)))
                texts[at] = f"{date.removesuffix(' 00:00:00')} {texts[at]}".strip()
        return texts

    def _day_order(self, texts: list[str]) -> bool:
        day_first, why = self._stated.day_first, self._stated.why("day_first")
        if day_first is None:
            columns = (one for role in ("date", *TIMES) for one in self._table.roles.get(role, []))
            place = f"{self._table.path}, column {listed((repr(one.name) for one in columns), 2)}"
            day_first, assumed = clock.day_order(texts, self._targets, place)
            self._repairs += assumed
            why = "only then the dates fit the recording" if assumed else "a day over 12 shows it"
        if any(clock.date_time(one, True) != clock.date_time(one, False) for one in texts[:1000]):
            self._notes.fact("day_first", day_first, why)
        return day_first

    def _decimal_mark(self, texts: list[str]) -> str:
        table, stated = self._table, self._stated.decimal
        mark, doubtful = (stated, None) if stated else cells.decimal_mark(texts)
        if doubtful and mark == "," and table.header.separator != ";":
            columns = (one for role in TIMES for one in table.roles.get(role, []))
            raise table.refusal(
                next(one for one in columns if doubtful in self.texts[one.position]),
                f"has {doubtful!r}, in which the comma may mark decimals or thousands",
                "Write numbers with a decimal point and without grouping",
            )
        if doubtful and mark == "." and table.header.separator == ";":
            self._repairs.append(f"the point in {doubtful} is taken for a decimal point")
        self._notes.fact("decimal", mark, "it is stated" if stated else "no number says otherwise")
        return mark

    def _stated_origin(self) -> datetime | None:
        """The moment from which seconds and days count, if the user or the title gives one."""
        origin, why, stated = self._stated.start, self._stated.why("start"), self._stated
        if not origin and (text := stated.rewritten(self._in_title("start"))):
            orders = (True, False) if stated.day_first is None else (stated.day_first,)
            readings = (clock.date_time(text, order) for order in orders)
            # A study may have begun weeks before one of its files. Further off, a date is made up.
            fitting = sorted(
                (abs(target.start - one), one)
                for one in readings
                for target in self._targets
                if one and target.start and -1 <= (target.start - one).days < _LONGEST_STUDY_DAYS
            )
            origin, why = (fitting[0][1] if fitting else None), "its title says so"
            if not origin and any(target.start or target.path for target in self._targets):
                self._repairs.append(f"its title's start, {text}, fits no recording and is ignored")
        if origin:
            self._notes.fact("start", origin, why)
        return origin and origin.replace(tzinfo=None)

    def _unix_unit_s(self, role: str, unit: str, numbers: list[float]) -> float | None:
        """The seconds in 1, if these numbers count from 1970."""
        units_s = [named_s] if (named_s := seconds_per(unit)) else [1.0, 1e-3, 1e-6, 1e-9]
        if numbers and role != "duration" and unit != "samples":
            for unit_s in filter(lambda one: is_unix_time(max(numbers) * one), units_s):
                self._onset_unit = {1.0: "s", 1e-3: "ms", 1e-6: "us"}.get(unit_s, "ns")
                return unit_s
        return None

    def _scale(
        self, role: str, column: EventColumn, unit: str, numbers: list[float]
    ) -> tuple[float, float]:
        """The seconds in 1, and the number that stands for 0 s."""
        table, stated, onset_unit = self._table, self._stated, self._onset_unit
        fine = onset_unit in ("ms", "us", "ns") and max(numbers) >= 1000
        if role == "duration" and not unit and (fine or onset_unit in COUNTS[:2]):
            raise table.refusal(column, "may count in seconds, or as the onset does", _STATE_IT)
        if unit_s := seconds_per(unit or "s"):
            return unit_s, 0
        whole = all(number.is_integer() and number >= 0 for number in numbers)
        given_hz = stated.rate_hz or self._number_in_title("rate_hz")
        rates_hz = {given_hz} if given_hz else {target.rate_hz for target in self._targets}
        rate_hz = rates_hz.pop() if len(rates_hz) == 1 else None
        # An index of sleep stages that ends within seconds counts something else than samples.
        if unit == "samples" and rate_hz and whole and max(numbers) >= 30 * rate_hz * self._staged:
            self._notes.fact("rate_hz", rate_hz, "it is stated" if given_hz else "the recording's")
            if role == "onset" and not (column.stated_unit or given_hz):
                self._repairs.append(f"{column.name!r} is taken to count samples at {rate_hz:g} Hz")
            return 1 / rate_hz, 0
        steps = {after - before for before, after in pairwise(numbers)}
        # "Epoch start" says when, not which.
        when = column.words[:1] == ("epoch",) and {"start", "onset", "time"} & set(column.words)
        if when and not column.stated_unit and len(steps) == 1 and min(steps) > 1:
            self._onset_unit = ""
            return 1.0, 0
        if unit == "epochs" and whole and (role != "end" or column.stated_unit):
            return self._epochs(role, column, numbers)
        problem = f"does not count in time, but in {unit} whose length is not known"
        raise table.refusal(column, problem, f"{_FORMS}, or state its unit with --read-as")

    def _epochs(self, role: str, column: EventColumn, numbers: list[float]) -> tuple[float, float]:
        """An end names the last epoch, and so lies one after its number."""
        table, first = self._table, self._stated.first_epoch
        if role != "onset":
            zero = self._first_epoch - 1 if role == "end" else 0
            return self.epoch_s or self.epoch_length_s(column, None), zero
        scored = self._staged or "seizure flag" in table.roles
        if first is None and (min(numbers) > 1 or not scored or not self.texts[column.position][0]):
            remedy = "State first_epoch and epoch_s with --read-as"
            raise table.refusal(column, "may count epochs from 0 or from 1", remedy)
        why = "the lowest number" if first is None else self._stated.why("first_epoch")
        self._first_epoch = first = int(min(numbers)) if first is None else first
        self._notes.fact("first_epoch", first, why)
        return self.epoch_length_s(column, int(max(numbers)) - first + 1 if scored else None), first

    def _written(self, at: int, role: str, column: EventColumn, unit: str) -> Moment:
        """Anything but a plain number."""
        text = self.texts[column.position][at]
        if short := re.fullmatch(r"(\d+):([0-5]\d(?:[.,]\d+)?) ?([ap]m)?", text.lower()):
            if unit == "mm:ss" or seconds_per(unit) == 60:
                return float(short[1]) * 60 + float(short[2].replace(",", "."))
            on_the_clock = role != "duration" and (short[3] or self.of_day())
            if unit != "hh:mm" and seconds_per(unit) != 3600 and not on_the_clock:
                raise self.bad(at, role, "may be hh:mm or mm:ss", column)
            text = f"{short[1]}:{short[2]}:00{short[3] or ''}"
        if (found_s := clock.clock_s(text)) is not None:
            return ClockTime(found_s)
        if moment := clock.date_time(text, self._day_first):
            offset = clock.utc_offset(text)
            if moment.year == 1970 and not clock.fits_a_recording(moment, self._targets):
                return (moment - EPOCH).total_seconds()  # MNE's CSV of a recording without a date
            zoned = offset is not None or "utc" in column.words
            return self._from_utc(moment, offset or timedelta()) if zoned else moment
        day = _ON_A_DAY.fullmatch(text) if role != "duration" else None
        found = self._on_day(int(day[1]), day[2]) if day else worded_length_s(text)
        if found is None:
            raise self.bad(at, role, "is no time", column)
        return found

    def _on_day(self, day: int, time: str) -> Moment | None:
        """Day 1 is the calendar day on which the study began."""
        time_s = clock.clock_s(time if time.count(":") > 1 else f"{time}:00")
        if time_s is None or day < 1:
            return None
        if not self.origin:
            self._repairs.append("day 1 is taken to be the day on which the first recording begins")
        if starts := [self.origin] if self.origin else [t.start for t in self._targets if t.start]:
            return datetime.fromordinal(min(starts).toordinal()) + timedelta(day - 1, time_s)
        opens_s = self._targets[0].opens_s if len(self._targets) == 1 else None
        return None if opens_s is None else (day - 1) * DAY_S + time_s - opens_s

    def _from_utc(self, moment: datetime, ahead: timedelta | None = None) -> datetime:
        """On the recording's clock, if its zone is known. Otherwise as the file shows it."""
        for target in self._targets[:1]:
            own = None if target.utc_offset is None else timezone(target.utc_offset)
            if zone := zone_of(target.timezone) or own:
                with suppress(OverflowError):
                    utc = (moment - (ahead or timedelta())).replace(tzinfo=UTC)
                    return utc.astimezone(zone).replace(tzinfo=None)
        assumed = "Unix times are taken as UTC" if ahead is None else "time zones are ignored"
        self._repairs.append(f"{assumed}. If the recording's clock differs, give its --timezone")
        return moment
