"""Reads the rows of a table as events: whose they are, when they began and how long they lasted."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import pairwise
from pathlib import PurePath
from zoneinfo import ZoneInfo

from pec_edge.errors import InputError
from pec_edge.output.phrases import listed
from pec_edge.reading.clock import (
    clock_s,
    date_time,
    day_order,
    fits_a_recording,
    is_dated,
    utc_offset,
)
from pec_edge.reading.events.scoring import apart_s, as_epochs, epoch_length_s
from pec_edge.reading.events.source import EventSource
from pec_edge.reading.events.table_labels import Labels, row_labels
from pec_edge.reading.events.table_text import (
    EventColumn,
    EventTable,
    is_clock,
    tabulate,
    without_onset,
)
from pec_edge.reading.findings import findings_of
from pec_edge.reading.text import cells
from pec_edge.reading.text.timing import is_unix_time
from pec_edge.reading.units import seconds_per, worded_length_s
from pec_edge.time.clocks import DAY_S, EPOCH, seconds_of_day
from pec_edge.time.placing import ClockTime, Destination, EventFile, StatedEvent, match_names
from pec_edge.vocabulary.seizures import meaning_of
from pec_edge.vocabulary.stages import stage_of

Moment = float | ClockTime | datetime

_TIMES = ("onset", "end", "duration")
_UNSCORED = re.compile(r"\?$|art[ei]fact|unscor|unknown|movement|^n/a$", re.IGNORECASE)
_FORMS = "Write seconds, hh:mm:ss, or a date and time such as 2024-03-25 14:30:00"
_STATE_IT = "Put its unit in its name, or state it with --read-as"
_ON_A_DAY = re.compile(r"(?:d|day ?)?(\d{1,3}),? +(\d\d?:.*)", re.IGNORECASE)
_PATIENT_PREFIX = (
    r"(?:sub(?:j|ject)?|p(?:t|n|at|atient|articipant)?|s|id|chb|case|mouse|rat|m)?[-_ ]?"
)


def read_event_table(source: EventSource) -> EventFile:
    """The events of a diary, a hypnogram or any other table with a row for each."""
    table = tabulate(source.path, source.lines, source.description)
    try:
        _take_units_row(table)
        _keep_own_rows(table, source.targets)
        _as_bids_means(table)
        _find_unnamed_times(table)
        return _Times(table, source, row_labels(table, source)).read()
    finally:
        table.explain()


def _take_units_row(table: EventTable) -> None:
    timed = [column for role in _TIMES for column in table.roles.get(role, [])]
    units = {column: table.rows[0][column.position] for column in timed if table.rows}
    known = r"[(\[]?(-|s|ms|sec\w*|min\w*|h)?[)\]]?"
    if any(units.values()) and all(re.fullmatch(known, unit) for unit in units.values()):
        for role in table.roles.keys() & _TIMES:
            table.roles[role] = [
                one._replace(words=(*one.words, units[one].strip("()[]")))
                for one in table.roles[role]
            ]
        table.keep([at > 0 for at in range(len(table.rows))], "rows of units")


def _keep_own_rows(table: EventTable, targets: Sequence[Destination]) -> None:
    """Of a table of several patients, the rows of the one whom the recordings are named after."""
    if (column := table.column("patient")) is None or not table.rows:
        return
    names, stated = table.cells(column), table.description.patient
    patients = [*dict.fromkeys(names)]
    if stated:
        own = {name for name in patients if name.casefold() == stated.casefold()}
    else:
        own = {name for target in targets for name in _named_after(target, patients)}
    routed = "recording" in table.roles and not stated
    if len(patients) > 1 and not (targets or stated or routed):
        table.roles["recording"] = table.roles.pop("patient")  # A cohort asks whose each row is.
    elif len(patients) == 1 and not stated:
        others = {
            target.name
            for target in targets
            if re.match(rf"{_PATIENT_PREFIX}\d", target.name, re.IGNORECASE)
        }
        doubt = (
            f"its rows are all of the patient {patients[0]!r}. Check that this is the recording's"
        )
        table.repairs += [doubt] * bool(others and patients[0] and not own and not routed)
    elif "" not in patients and len({name.casefold() for name in own}) == 1:
        table.keep([name in own for name in names], "rows of other patients")
        why = table.description.why("patient") if stated else "the recording is named so"
        findings_of(table.path, "events").fact("patient", min(own), why)
        if left := len(names) - len(table.rows):
            table.repairs += [f"{left} rows of other patients than {min(own)!r} are left out"] * (
                not stated
            )
    elif not routed:
        raise table.refusal(
            column,
            "leaves some rows without a patient"
            if "" in patients
            else f"names the patients {listed(patients, 6)}, and "
            + (f"not {stated}" if stated else "the recording's name does not tell which it is of"),
            "Give one patient's rows, or state the patient with --read-as",
        )


def _named_after(target: Destination, patients: Sequence[str]) -> list[str]:
    """The patients with whom the file's name begins, or else the nearest folder's."""
    path = target.path.absolute() if target.path else PurePath(target.name)
    for depth, part in enumerate(path.parts[:-5:-1]):
        found = []
        for name in filter(None, patients):
            pieces = re.findall(r"\d+|[^\W\d_]+", name)
            pattern = "[-_ ]?".join(
                f"0*{int(p)}" if p.isdecimal() else re.escape(p) for p in pieces
            )
            # A bare number may be any folder's, such as a day's.
            prefix = _PATIENT_PREFIX if name.isdecimal() else "(?:sub-)?"
            bare = depth > 1 and part[:1].isdigit()
            if (
                pieces
                and not bare
                and re.match(rf"{prefix}{pattern}(?![^\W_])", part, re.IGNORECASE)
            ):
                found.append(name)
        if found:
            return found
    return []


def _as_bids_means(table: EventTable) -> None:
    """There onset and duration say when an event is, and any other column what its author likes."""
    named = {one.name.casefold(): one for role in _TIMES for one in table.roles.get(role, [])}
    if table.path.name.lower().endswith("events.tsv") and named.keys() >= {"onset", "duration"}:
        ends = table.cells(table.roles.get("end", [None])[0])
        pairs = zip(ends, table.cells(named["onset"]), strict=True)
        early = any(
            (cells.number(end, ".") or 0) < (cells.number(onset, ".") or 0)
            for end, onset in pairs
            if cells.is_number(end)
        )
        if (early or all(table.cells(named["duration"]))) and "end" not in named:
            table.roles.pop("end", None)


def _find_unnamed_times(table: EventTable) -> None:
    """The only column of dates and times is the onset, and "Minutes" with "Seconds" is a length."""
    if not table.roles.get("onset") or table.roles["onset"][0].unit == "epochs":
        timed = [
            column
            for column in (*table.free(), *table.roles.get("date", []))
            if (filled := [*filter(None, table.cells(column))])
            and all(is_dated(c) or is_clock(c) for c in filled)
            # A spreadsheet keeps a date as its midnight.
            if not all(cell.endswith(" 00:00:00") for cell in filled)
        ]
        if timed := [column for column in timed if "local" in column.words] or timed:
            table.roles.setdefault("unused", []).extend(table.roles.get("onset", []))
            table.roles["onset"] = [
                one._replace(why="it holds the only times of day") for one in timed
            ]
            table.roles["date"] = [one for one in table.roles.get("date", []) if one not in timed]
            numbers = [one for one in table.free() if all(map(_is_length, table.cells(one)))]
            parts = [one for one in numbers if len(one.words) == 1 and seconds_per(one.unit)]
            if (
                len(numbers) > len(parts)
                and not table.roles.keys() & {"end", "duration"}
                and not table.description.source
            ):
                raise table.refusal(
                    numbers[0],
                    "may say how long an event lasted",
                    "Name it `duration`, or state its role with --read-as",
                )
    parts = [one for one in table.free() if len(one.words) == 1 and seconds_per(one.unit)]
    if parts and "onset" not in table.roles and len(parts) == 1:
        table.roles["onset"] = parts
    elif len(parts) > 1 and "onset" in table.roles and not table.roles.keys() & {"end", "duration"}:
        table.roles["duration"] = parts


def _is_length(cell: str) -> bool:
    return not cell or cells.is_number(cell) or worded_length_s(cell) is not None


class _Times:
    """Reads cells as times, with one decimal mark and one order of day and month for all."""

    def __init__(self, table: EventTable, source: EventSource, labels: Labels) -> None:
        self._table, self._source, self._labels = table, source, labels
        self._targets, self._description = source.targets, table.description
        self._notes, self._repairs = findings_of(table.path, "events"), table.repairs
        self._epoch_s: float | None = None
        self._onset_unit, self._first_epoch = "", self._description.first_epoch or 0
        self._texts = {
            one: self._dated(role, one) for role in _TIMES for one in table.roles.get(role, [])
        }
        self._day_first, self._mark = self._day_order(), self._decimal_mark()
        self._origin = self._stated_origin()

    def read(self) -> EventFile:
        """The events of all rows that have an onset."""
        table, labels = self._table, self._labels
        onsets = self._onsets()
        durations_s = self._durations_s(onsets)
        files = table.column("recording")
        events: list[StatedEvent] = []
        untimed = []
        for at, (onset, file) in enumerate(zip(onsets, table.cells(files), strict=True)):
            line, label = table.lines[at], labels.labels[at]
            if onset is None:
                untimed.append(f"{cells.quoted(label)} from line {line}")
                continue
            if table.rows[at][0].casefold() in ("total", "sum") and at == len(onsets) - 1:
                raise InputError(f"{table.path}, line {line} is a total. Remove that row.")
            if events and type(onset) is not type(events[0].onset):
                raise self._bad(at, "onset", "is not in the form of the onsets above it")
            if files and not file:
                raise self._bad(at, "recording", "names no file")
            events.append(
                StatedEvent(onset, durations_s[at], label, file or None, labels.written[at])
            )
        if untimed:
            self._repairs.append(f"rows without an onset are left out: {listed(untimed, 5)}")
        self._notes.unused("rows without an onset", untimed)
        distinct = [*dict.fromkeys(events)]
        self._notes.unused(
            "rows that repeat another",
            (e.label for a, e in enumerate(events) if e in events[:a])
            if len(distinct) < len(events)
            else (),
        )
        events = self._on_their_clock(self._with_lengths(distinct))
        return EventFile(
            table.path,
            tuple(events),
            tuple(dict.fromkeys(self._repairs)),
            times_of_day=self._times_of_day(),
            origin=_recording_start(table),
            about=re.sub(
                self._description.about or r"_events(?=\.\w+$)",
                "",
                table.path.name,
                flags=re.IGNORECASE,
            ),
        )

    def _dated(self, role: str, column: EventColumn) -> list[str]:
        """Each cell, after its date if that has a column of its own."""
        table = self._table
        own = table.cells(table.column("end date") if role == "end" else None)
        rows = zip(table.cells(column), own, table.cells(table.column("date")), strict=True)
        return [
            f"{(end or date).removesuffix(' 00:00:00')} {cell}".strip()
            if role != "duration"
            and re.fullmatch(r"\d\d?(:|\.\d\d\.)\d.*", cell)
            and not is_dated(cell)
            else cell
            for cell, end, date in rows
        ]

    def _day_order(self) -> bool:
        texts = [text for own in self._texts.values() for text in own]
        if (day_first := self._description.day_first) is not None:
            why = self._description.why("day_first")
        else:
            dated = [repr(one.name) for one in (*self._table.roles.get("date", []), *self._texts)]
            day_first, assumed = day_order(
                texts, self._targets, f"{self._table.path}, column {listed(dated, 2)}"
            )
            self._repairs += assumed
            why = "only then the dates fit the recording" if assumed else "a day over 12 shows it"
        if any(date_time(text, True) != date_time(text, False) for text in texts[:1000]):
            self._notes.fact("day_first", day_first, why)
        return day_first

    def _decimal_mark(self) -> str:
        if self._description.decimal:
            return self._description.decimal
        mark, doubtful = cells.decimal_mark(text for own in self._texts.values() for text in own)
        semicolons = self._table.header.separator == ";"
        if doubtful and mark == "," and not semicolons:
            raise self._table.refusal(
                next(column for column, own in self._texts.items() if doubtful in own),
                f"has {doubtful!r}, in which the comma may mark decimals or thousands",
                "Write numbers with a decimal point and without grouping",
            )
        if doubtful and mark == "." and semicolons:
            self._repairs.append(f"the point in {doubtful} is taken for a decimal point")
        self._notes.fact("decimal", mark, "no number says otherwise")
        return mark

    def _stated_origin(self) -> datetime | None:
        """The moment from which seconds and days count, if the user or the title gives one."""
        origin, why = self._description.start, self._description.why("start")
        for text in [] if origin else self._description.in_title("start", self._table.title)[:1]:
            place = f"{self._table.path}, title"
            day_first = self._description.day_first
            origin = date_time(
                text.strip(),
                day_order([text], self._targets, place)[0] if day_first is None else day_first,
            )
            why = "its title says so"
            known = any(target.start or target.path for target in self._targets)
            if known and not fits_a_recording(origin, self._targets):
                self._repairs.append(
                    f"its title counts from {text}, which fits no recording's clock, and is ignored"
                )
            if not fits_a_recording(origin, self._targets):
                return None
        if origin:
            self._notes.fact("start", origin, why)
        return origin and origin.replace(tzinfo=None)

    def _onsets(self) -> Sequence[Moment | None]:
        table = self._table
        self._settle_twice_given()
        if column := table.column("onset"):
            self._onset_unit = column.unit
            return self._moments("onset", column)
        flagged = "seizure flag" in table.roles
        if (ends := table.column("end")) and (self._labels.staged or ends.why != "by its name"):
            # Each row lasts from the end of the one above it.
            return [0.0, *self._moments("end", ends)][: len(table.rows)]
        counts = (table.cells(column) for column in table.free())
        uneven = any(
            (a.isdecimal() and b.isdecimal() and int(b) - int(a) != 1) or "." in a
            for own in counts
            for a, b in pairwise(own)
        )
        if not (self._labels.staged or flagged) or uneven or "duration" in table.roles:
            raise without_onset(
                table.path, f"Its columns are {listed(map(repr, table.header.names), 12)}"
            )
        epoch_s = self._epoch_length_s(len(table.rows))
        return [at * epoch_s for at in range(len(table.rows))]

    def _settle_twice_given(self) -> None:
        """Onsets by the clock and in seconds are no rivals where both tell the same."""
        roles = self._table.roles
        read = {
            one: self._moments("onset", one)
            for one in roles.get("onset", [])
            if len(roles["onset"]) > 1
        }
        plain = [one for one, moments in read.items() if all(isinstance(m, float) for m in moments)]
        if len(plain) != 1:
            return
        opens_s = [seconds_of_day(target.start) for target in self._targets[:1] if target.start]
        origins_s = [
            (seconds_of_day(other) if isinstance(other, datetime) else other.seconds) - seconds
            if isinstance(seconds, float) and isinstance(other, datetime | ClockTime)
            else math.nan
            for one in read.keys() - plain
            for other, seconds in zip(read[one], read[plain[0]], strict=True)
        ]
        for origin_s in (*(opens_s or origins_s[:1]), 0.0):
            if all(abs((one - origin_s + DAY_S / 2) % DAY_S - DAY_S / 2) <= 1 for one in origins_s):
                roles["onset"] = [plain[0]._replace(why="the clock beside it agrees")]
                ends = [
                    one for one in roles.get("end", []) if all(map(_is_length, self._texts[one]))
                ]
                roles |= {"end": ends} if len(ends) == 1 else {}
                self._texts[roles["onset"][0]] = self._texts[plain[0]]
                return

    def _moments(self, role: str, column: EventColumn) -> list[Moment | None]:
        texts = self._texts[column]
        numbers = [cells.number(text, self._mark) for text in texts]
        plain = [number for number in numbers if number is not None and math.isfinite(number)]
        unit_s, zero, unix = self._scale(role, column, plain) if plain else (1.0, 0.0, False)
        moments: list[Moment | None] = []
        for at, (text, number) in enumerate(zip(texts, numbers, strict=True)):
            moment: Moment | None = None
            if number is not None and math.isfinite(number):
                moment = (number - zero) * unit_s
                if unix:
                    moment = (
                        self._from_utc(EPOCH + timedelta(seconds=moment))
                        if is_unix_time(moment)
                        else None
                    )
            elif text:
                moment = self._written(at, role, column, text)
            if text and moment is None:
                raise self._bad(at, role, "is no time", column)
            moments.append(moment)
        return moments

    def _scale(
        self, role: str, column: EventColumn, numbers: list[float]
    ) -> tuple[float, float, bool]:
        """The seconds in 1, the number that stands for 0 s, and whether that is the year 1970."""
        table, stated = self._table, self._description
        unit = (
            column.unit or stated.unit or "".join(stated.in_title("unit", table.title)[:1]).strip()
        )
        unit = unit or (self._onset_unit if role == "end" else "")
        named_s = seconds_per(unit)
        if unit and not named_s and unit not in ("samples", "epochs", "unix"):
            raise table.refusal(column, f"has plain numbers, which are not in {unit}", _STATE_IT)
        if role != "duration" and unit != "samples":
            for unit_s in [named_s] if named_s else (1.0, 1e-3, 1e-6, 1e-9):
                if is_unix_time(max(numbers) * unit_s):
                    self._onset_unit = "unix" if unit_s == 1 else self._onset_unit or "fine"
                    return unit_s, 0.0, True
        if role == "duration" and not unit:
            fine = self._onset_unit in ("fine", "ms") and max(numbers) >= 1000
            if fine or self._onset_unit in ("samples", "epochs"):
                raise table.refusal(column, "may count in seconds, or as the onset does", _STATE_IT)
        if named_s or not unit:
            return named_s or 1.0, 0.0, False
        whole = all(number.is_integer() and number >= 0 for number in numbers)
        rates_hz = {
            stated.rate_hz
            or next(map(cells.first_number, stated.in_title("rate_hz", table.title)), None)
            or target.rate_hz
            for target in self._targets
        }
        rate_hz = rates_hz.pop() if len(rates_hz) == 1 else None
        # An index of sleep stages that ends within seconds counts something else than samples.
        if (
            unit == "samples"
            and rate_hz
            and whole
            and not (self._labels.staged and max(numbers) < 30 * rate_hz)
        ):
            self._notes.fact(
                "rate_hz", rate_hz, stated.why("rate_hz") if stated.rate_hz else "the recording's"
            )
            if not (column.stated_unit or stated.rate_hz or role != "onset"):
                self._repairs.append(f"{column.name!r} is taken to count samples at {rate_hz:g} Hz")
            return 1 / rate_hz, 0.0, False
        if (
            unit == "epochs"
            and role != "duration"
            and column.words[:1] == ("epoch",)
            and not column.stated_unit
        ):
            steps = {b - a for a, b in pairwise(numbers)}
            if (
                {"start", "onset", "time", "end"}.intersection(column.words)
                and len(steps) == 1
                and min(steps) > 1
            ):
                return 1.0, 0.0, False  # "Epoch start" is when, not which.
        if unit == "epochs" and whole and (role != "end" or column.stated_unit):
            return self._epochs(role, column, numbers)
        raise table.refusal(
            column,
            "does not count in time, and its unit cannot be told",
            f"{_FORMS}, or state the unit with --read-as",
        )

    def _epochs(
        self, role: str, column: EventColumn, numbers: list[float]
    ) -> tuple[float, float, bool]:
        """An end names the last epoch, and so lies one after its number."""
        first = self._description.first_epoch
        if role == "onset":
            scored = self._labels.staged or "seizure flag" in self._table.roles
            if first is None and (min(numbers) > 1 or not scored):
                raise self._table.refusal(
                    column,
                    "may count epochs from 0 or from 1",
                    "State first_epoch and epoch_s with --read-as",
                )
            self._first_epoch = int(min(numbers)) if first is None else first
            self._notes.fact(
                "first_epoch",
                self._first_epoch,
                "the lowest number" if first is None else self._description.why("first_epoch"),
            )
            self._epoch_length_s(int(max(numbers)) - self._first_epoch + 1 if scored else None)
        zero = {"onset": self._first_epoch, "end": self._first_epoch - 1}.get(role, 0)
        return self._epoch_s or self._epoch_length_s(None), zero, False

    def _epoch_length_s(self, count: int | None) -> float:
        usual = self._labels.staged
        self._epoch_s = epoch_length_s(
            self._source, self._table.title, count, self._repairs, usual=usual
        )
        if self._epoch_s is None:
            column = next(
                self._table.roles[role][0]
                for role in ("onset", "seizure flag", "duration", "end")
                if role in self._table.roles
            )
            raise self._table.refusal(
                column, "goes by epochs of no known length", "State epoch_s with --read-as"
            )
        return self._epoch_s

    def _written(self, at: int, role: str, column: EventColumn, text: str) -> Moment | None:
        """Anything but a plain number."""
        if short := re.fullmatch(r"(\d+):([0-5]\d(?:[.,]\d+)?) ?([ap]m)?", text.lower()):
            unit = column.unit or self._description.unit
            if unit == "mm:ss" or seconds_per(unit) == 60:
                return float(short[1]) * 60 + float(short[2].replace(",", "."))
            on_the_clock = role != "duration" and (short[3] or self._times_of_day())
            if unit != "hh:mm" and seconds_per(unit) != 3600 and not on_the_clock:
                raise self._bad(at, role, "may be hh:mm or mm:ss", column)
            text = f"{short[1]}:{short[2]}:00{short[3] or ''}"
        if (found_s := clock_s(text)) is not None:
            return ClockTime(found_s)
        if moment := date_time(text, self._day_first):
            if moment.year == 1970:  # MNE's CSV, for a recording without a date
                return (moment - EPOCH).total_seconds()
            offset = utc_offset(text)
            if offset is None and "utc" not in column.words:
                return moment
            return self._from_utc(moment - (offset or timedelta()), moment)
        if (
            (day := _ON_A_DAY.fullmatch(text))
            and role != "duration"
            and (found_s := clock_s(day[2]) or clock_s(day[2] + ":00")) is not None
        ):
            return self._on_day(int(day[1]), found_s)
        return worded_length_s(text)

    def _on_day(self, day: int, time_s: float) -> Moment | None:
        """Day 1 is the calendar day on which the study began."""
        starts = [self._origin] if self._origin else [t.start for t in self._targets if t.start]
        if not self._origin:
            self._repairs.append("day 1 is taken to be the day on which the first recording begins")
        if starts and day > 0:
            return min(starts).replace(hour=0, minute=0, second=0, microsecond=0) + timedelta(
                day - 1, time_s
            )
        opens_s = self._targets[0].opens_s if len(self._targets) == 1 and day > 0 else None
        return None if opens_s is None else (day - 1) * DAY_S + time_s - opens_s

    def _from_utc(self, moment: datetime, shown: datetime | None = None) -> datetime:
        """On the recording's clock, if its zone is known. Otherwise as the file shows it."""
        for target in self._targets[:1]:
            zone: tzinfo | None = None if target.utc_offset is None else timezone(target.utc_offset)
            with suppress(OverflowError):
                if (
                    zone := ZoneInfo(target.timezone)
                    if target.timezone not in (None, "none")
                    else zone
                ):
                    return moment.replace(tzinfo=UTC).astimezone(zone).replace(tzinfo=None)
        assumed = (
            "time zones are ignored: times are read on the recording's clock"
            if shown
            else "Unix times are taken as UTC, and so is the recording's clock"
        )
        self._repairs.append(f"{assumed}. If that is wrong, give --timezone")
        return shown or moment

    def _durations_s(self, onsets: Sequence[Moment | None]) -> list[float]:
        table = self._table
        stated_s, slack_s = self._stated_lengths_s()
        ends = table.column("end")
        durations_s = []
        for at, end in enumerate(self._moments("end", ends) if ends else [None] * len(onsets)):
            onset, duration_s = onsets[at], stated_s[at]
            if onset is not None and end is not None and ends:
                # An end without a date of its own may lie past midnight.
                undated = not (
                    table.cells(table.column("end date"))[at]
                    if "end date" in table.roles
                    else is_dated(table.rows[at][ends.position])
                )
                span_s = _span_s(
                    onset, end, wraps=undated and not cells.is_number(table.rows[at][ends.position])
                )
                if span_s is None or span_s < 0:
                    raise self._bad(
                        at,
                        "end",
                        "comes before its onset" if span_s else "is not in the form of its onset",
                    )
                if duration_s is not None and abs(duration_s - span_s) > slack_s:
                    raise self._bad(at, "duration", f"disagrees with the end, {span_s:g} s on")
                duration_s = round(span_s, 9)
            elif (
                ends
                and duration_s is None
                and onset is not None
                and meaning_of(self._labels.labels[at]).kind == "seizure"
            ):
                when = (
                    f"at {onset:.10g} s"
                    if isinstance(onset, float)
                    else f"in line {table.lines[at]}"
                )
                self._repairs.append(f"the seizure {when} has no end, so only its onset is known")
            durations_s.append(duration_s or 0.0)
        return durations_s

    def _stated_lengths_s(self) -> tuple[list[float | None], float]:
        """Each row's duration, and its precision. Hours, minutes and seconds may have columns."""
        table = self._table
        columns = sorted(
            table.roles.get("duration", []), key=lambda one: -(seconds_per(one.unit) or 0)
        )
        units_s = [seconds_per(one.unit) or 0.0 for one in columns]
        if len(columns) > 1 and (not all(units_s) or len(set(units_s)) < len(units_s)):
            table.column("duration")
        parts_s: list[list[float | None]] = [[] for _ in table.rows]
        for column in columns:
            for at, length in enumerate(self._moments("duration", column)):
                length = length.seconds if isinstance(length, ClockTime) else length
                if isinstance(length, datetime) or (length or 0) < 0:
                    raise self._bad(at, "duration", "is no length of time", column)
                parts_s[at].append(length)
        given = [[part or 0.0 for part in own] for own in parts_s]
        if all(
            large % unit_s == 0 and small < unit_s
            for own in given
            for unit_s, (large, small) in zip(units_s, pairwise(own), strict=False)
        ):
            lengths_s = [sum(own) for own in given]
        elif all(
            abs(one - own[-1]) <= unit_s / 20
            for own in given
            for unit_s, one in zip(units_s, own, strict=True)
        ):
            lengths_s = [own[-1] for own in given]  # the same length in two units
        else:
            raise table.refusal(
                columns[0],
                f"is neither a part of {columns[-1].name!r} nor the same length",
                "Keep one, or state their roles with --read-as",
            )
        known = (any(part is not None for part in own) for own in parts_s)
        return [
            length_s if one else None for length_s, one in zip(lengths_s, known, strict=True)
        ], [1.0, *units_s][-1] or 1.0

    def _with_lengths(self, events: list[StatedEvent]) -> list[StatedEvent]:
        """Epochs last as long as they do, and neighbours that are flagged are one seizure."""
        roles, stated_s = self._table.roles, self._epoch_s or self._description.epoch_s
        lasting = bool(roles.keys() & {"end", "duration"})
        steps_s = {round(apart_s(a.onset, b.onset), 3) for a, b in pairwise(events)}
        if self._labels.staged and not all(e.duration_s for e in events if stage_of(e.label)):
            scored = [e for e in events if stage_of(e.label) or _UNSCORED.search(e.label)]
            longer, repair = as_epochs(scored, stated_s)
            self._repairs += [] if stated_s else [repair]
            lengths = dict(zip(scored, longer, strict=True))
            events = [lengths.get(event, event) for event in events]
        elif not lasting and (
            stated_s
            or (
                "seizure flag" in roles
                and steps_s
                and min(steps_s) > 0
                and max(steps_s) <= min(60, 1.1 * min(steps_s))
            )
        ):
            epoch_s = stated_s or max(steps_s)
            events = [event._replace(duration_s=epoch_s) for event in events]
        elif not lasting and events and not self._labels.staged:
            self._repairs.append("it has no column named end or duration, so events last 0 s")
        joined = events[:1]
        for event in events[1:]:
            last = joined[-1]
            step_s = apart_s(last.onset, event.onset)
            alike = (last.label, last.recording) == (event.label, event.recording)
            if "seizure flag" in roles and alike and 0 < step_s <= last.duration_s + 1e-6:
                joined[-1] = last._replace(
                    duration_s=round(max(last.duration_s, step_s + event.duration_s), 9)
                )
            else:
                joined.append(event)
        return joined

    def _on_their_clock(self, events: list[StatedEvent]) -> list[StatedEvent]:
        """Times of day that run on become seconds, and seconds from a stated start become dates."""
        own = match_names([self._table.path.name], [target.name for target in self._targets])
        targets = [self._targets[at] for at in own.values()] or self._targets
        if self._description.clock == "running" and len(targets) == 1 and not self._origin:
            return _from_the_start(events, targets[0])
        if self._origin is None:
            return events
        if self._description.clock == "running":
            events = _from_the_start(events, Destination("", self._origin))
        dated = []
        for event in events:
            onset = event.onset
            if isinstance(onset, ClockTime) and self._times_of_day() is False:
                onset = onset.seconds
            if isinstance(onset, float) and abs(onset) < 1e9:
                onset = self._origin + timedelta(seconds=onset)
            dated.append(event._replace(onset=onset))
        return dated

    def _times_of_day(self) -> bool | None:
        """Whether hh:mm:ss is said to be on the clock, or said not to be."""
        if self._description.clock:
            self._notes.fact("clock", self._description.clock, self._description.why("clock"))
            return self._description.clock != "elapsed"
        for column in self._table.roles.get("onset", [])[:1]:
            if {"elapsed", "relative"}.intersection(column.words):
                return False
            halves = any(text.lower().endswith(("am", "pm")) for text in self._texts[column][:100])
            if halves or {"clock", "day"}.intersection(column.words):
                return True
        return None

    def _bad(
        self, at: int, role: str, problem: str, column: EventColumn | None = None
    ) -> InputError:
        table = self._table
        column = column or table.roles.get(role, table.roles.get("end", []))[0]
        text = self._texts[column][at] if column in self._texts else ""
        return InputError(
            f"{table.path}, line {table.lines[at]}: the {role} {cells.quoted(text)} {problem}, "
            "in the column "
            f"{column.name!r}. {_FORMS if role in _TIMES else 'Fill it in'}, or remove the row."
        )


def _span_s(onset: Moment, end: Moment, *, wraps: bool) -> float | None:
    if isinstance(onset, float) and isinstance(end, float):
        return end - onset
    if isinstance(onset, datetime) and isinstance(end, datetime):
        span_s = (end - onset).total_seconds()
    elif isinstance(end, ClockTime) and not isinstance(onset, float):
        span_s = end.seconds - (
            seconds_of_day(onset) if isinstance(onset, datetime) else onset.seconds
        )
    else:
        return None
    return span_s + DAY_S if wraps and span_s < -DAY_S / 2 else span_s


def _from_the_start(events: Sequence[StatedEvent], target: Destination) -> list[StatedEvent]:
    """Times of day as seconds. Scoring may begin before the signals, and go on for days."""
    opens_s = target.opens_s if target.start is None else seconds_of_day(target.start)
    if opens_s is None:
        return list(events)
    # Whatever the recording leaves of a day lies half after it and half before.
    lead_s = max((DAY_S - target.duration_s) / 2, 600)
    placed, last_s = [], 0.0
    for event in events:
        if isinstance(event.onset, ClockTime):
            onset_s = (event.onset.seconds - opens_s + lead_s) % DAY_S - lead_s
            if target.duration_s > DAY_S - lead_s:
                onset_s += DAY_S * max(round((last_s - onset_s) / DAY_S), 0)
            event, last_s = event._replace(onset=onset_s), onset_s
        placed.append(event)
    return placed


def _recording_start(table: EventTable) -> datetime | None:
    """SzCORE repeats the start of the recording in each row's dateTime."""
    columns = [one for one in table.unassigned() if one.name.casefold() == "datetime"]
    texts = {text for column in columns for text in table.cells(column)}
    text = texts.pop() if len(texts) == 1 else ""
    return date_time(text, day_first=True) if re.match(r"\d{4}", text) else None
