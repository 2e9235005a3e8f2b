"""Reads a table's rows as events: whose they are, when they began and how long they lasted."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import PurePath

from pec_edge.errors import InputError
from pec_edge.output.phrases import listed
from pec_edge.reading.clock import date_time, is_dated
from pec_edge.reading.events.scoring import apart_s, as_epochs
from pec_edge.reading.events.source import EventSource
from pec_edge.reading.events.table_labels import Labels, row_labels
from pec_edge.reading.events.table_text import TIMES, EventTable, is_clock, tabulate, without_onset
from pec_edge.reading.events.table_times import Moment, TableTimes
from pec_edge.reading.findings import findings_of
from pec_edge.reading.text import cells
from pec_edge.reading.text.timing import is_unix_time
from pec_edge.reading.units import seconds_per, worded_length_s
from pec_edge.time.clocks import DAY_S, seconds_of_day
from pec_edge.time.placing import ClockTime, Destination, EventFile, StatedEvent, match_names
from pec_edge.vocabulary.seizures import meaning_of
from pec_edge.vocabulary.stages import stage_of

_UNSCORED = re.compile(r"\?$|art[ei]fact|unscor|unknown|movement|^n/a$", re.IGNORECASE)
_PATIENT = r"(?:sub(?:j|ject)?|p(?:t|n|at|atient|articipant)?|s|id|chb|case|mouse|rat|m)?[-_ ]?"
_LONGEST_WINDOW_S = 60
_MOST_PATIENTS = 1000


def read_event_table(source: EventSource) -> EventFile:
    """The events of a diary, a hypnogram or any other table with a row for each."""
    table = tabulate(source.path, source.lines, source.description)
    try:
        _take_units_row(table)
        _keep_own_rows(table, source.targets)
        _as_bids_means(table)
        _find_unnamed_times(table)
        labels = row_labels(table, source)
        times = TableTimes(table, source, labels.staged)
        events = _with_lengths(table, times, labels, _events(table, times, labels, source.targets))
    finally:
        table.explain()
    ending = source.description.about or r"_events(?=\.\w+$)"
    return EventFile(
        table.path,
        tuple(_on_their_clock(table, times, events, source.targets)),
        tuple(dict.fromkeys(table.repairs)),
        times_of_day=times.of_day(),
        origin=_recording_start(table),
        onset_column=listed(repr(one.name) for one in table.roles.get("onset", [])),
        about=re.sub(ending, "", table.path.name, flags=re.IGNORECASE),
    )


def _take_units_row(table: EventTable) -> None:
    timed = (column for role in TIMES for column in table.roles.get(role, []))
    units = {one: table.rows[0][one.position].strip("()[]") for one in timed if table.rows}
    if any(units.values()) and all(seconds_per(one) or one in "-" for one in units.values()):
        for role in table.roles.keys() & TIMES:
            table.roles[role] = [c._replace(words=(*c.words, units[c])) for c in table.roles[role]]
        table.keep([at > 0 for at in range(len(table.rows))], "rows of units")


def _keep_own_rows(table: EventTable, targets: Sequence[Destination]) -> None:
    """Of a table of several patients, the rows of the one whom the recordings are named after."""
    for other in table.free():
        codes = set(table.cells(other))
        forms = {re.sub(r"\d+", "0", code.casefold()) for code in codes}
        alike = len(forms) == 1 < len(codes) <= _MOST_PATIENTS and min(codes)[0].isalpha()
        if alike and _named_after(targets, codes):
            table.roles.setdefault("patient", [other._replace(why="it has the recording's name")])
    if (column := table.column("patient")) is None or not table.rows:
        return
    names, stated = table.cells(column), table.description.patient
    patients, routed = [*dict.fromkeys(names)], "recording" in table.roles and not stated
    own = {name.casefold() for name in ([stated] if stated else _named_after(targets, patients))}
    wanted = [name.casefold() in own for name in names]
    if len(own) == 1 and any(wanted) and all(patients):
        table.keep(wanted, "rows of other patients")
        why = table.description.why("patient") if stated else "the recording is named so"
        findings_of(table.path, "events").fact("patient", names[wanted.index(True)], why)
        if not all(wanted) and not stated:
            table.repairs.append(f"{wanted.count(False)} rows of other patients are left out")
    elif len(patients) == 1 and not stated:
        numbered = any(re.match(rf"{_PATIENT}\d", one.name, re.IGNORECASE) for one in targets)
        if numbered and patients[0] and not routed:
            table.repairs.append(f"all rows are of the patient {patients[0]!r}. Check the name")
    elif not (targets or stated or routed):
        table.roles["recording"] = table.roles.pop("patient")  # A cohort asks whose each row is.
    elif not routed:
        problem = f"names {listed(patients, 6)}, of whom none is known to be this patient"
        raise table.refusal(
            column,
            problem if all(patients) else "leaves some rows without a patient",
            "Give one patient's rows, or state the patient with --read-as",
        )


def _named_after(targets: Sequence[Destination], patients: Iterable[str]) -> set[str]:
    """The patients with whom each file's name begins, or else its nearest folder's."""
    patterns = {}
    for name in patients:
        pieces = re.findall(r"\d{1,20}|[^\W\d_]+", name.casefold()) or ["(?!)"]
        body = "[-_ ]?".join(f"0*{int(one)}" if one.isdecimal() else one for one in pieces)
        # A file or folder with a small number for its name may be a day or a night.
        bare = r"(?!\d)" if len(name) < 3 and name.isdecimal() else ""
        patterns[name] = re.compile(rf"{bare}{_PATIENT}{body}(?![^\W_])")
    found: set[str] = set()
    for target in targets:
        parts = (target.path.absolute() if target.path else PurePath(target.name)).parts[:-5:-1]
        named = ({key for key in patterns if patterns[key].match(one.casefold())} for one in parts)
        found |= next(filter(None, named), set())
    return found


def _as_bids_means(table: EventTable) -> None:
    """There onset and duration say when an event is, and any other column what its author likes."""
    named = {one.name.casefold(): one for role in TIMES for one in table.roles.get(role, [])}
    if table.path.name.lower().endswith("events.tsv") and named.keys() >= {"onset", "duration"}:
        ends = table.cells(next(iter(table.roles.get("end", [])), None))
        early = any(map(_is_less, ends, table.cells(named["onset"])))
        if (early or all(table.cells(named["duration"]))) and "end" not in named:
            table.roles.pop("end", None)


def _is_less(one: str, other: str) -> bool:
    first, second = cells.number(one, "."), cells.number(other, ".")
    return first is not None and second is not None and first < second


def _find_unnamed_times(table: EventTable) -> None:
    """The only column of dates and times is the onset, and "Minutes" with "Seconds" is a length."""
    roles, timed = table.roles, []
    by_number = all(
        one.unit in ("epochs", "samples") and not one.stated for one in roles.get("onset", [])
    )
    for column in (*table.free(), *roles.get("date", [])) if by_number else ():
        filled = [*filter(None, table.cells(column))]
        # A spreadsheet keeps a date as its midnight.
        midnights = all(cell.endswith(" 00:00:00") for cell in filled)
        if not midnights and all(map(_is_moment, filled)):
            timed.append(column)
    if timed := [column for column in timed if "local" in column.words] or timed:
        roles["unused"] = [*roles.get("unused", []), *roles.get("onset", [])]
        roles["onset"] = [one._replace(why="it holds the only dates or times") for one in timed]
        roles["date"] = [one for one in roles.get("date", []) if one not in timed]
    parts = [one for one in table.free() if len(one.words) == 1 and seconds_per(one.unit)]
    if "onset" not in roles and len(parts) == 1:
        roles["onset"] = parts
    elif "onset" in roles and not table.is_lasting and len(parts) > 1:
        roles["duration"] = parts
    for column in table.free() if timed and not table.is_lasting else ():
        if all(map(_is_length, table.cells(column))):
            remedy = "Name it `duration`, or state its role with --read-as"
            raise table.refusal(column, "may say how long an event lasted", remedy)


def _is_moment(cell: str) -> bool:
    number = cells.number(cell, ".") or 0
    return is_dated(cell) or is_clock(cell) or is_unix_time(number) or is_unix_time(number / 1000)


def _is_length(cell: str) -> bool:
    return not cell or cells.is_number(cell) or worded_length_s(cell) is not None


def _events(
    table: EventTable, times: TableTimes, labels: Labels, targets: Sequence[Destination]
) -> list[StatedEvent]:
    """Of the rows that have an onset. A row that repeats another counts once."""
    _settle_twice_given(table, times, targets)
    onsets = _onsets(table, times, labels)
    durations_s, files = _durations_s(table, times, labels, onsets), table.column("recording")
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
            (column,) = table.roles.get("onset") or table.roles["end"]
            raise times.bad(at, "onset", "is not in the form of the onsets above it", column)
        if files and not file:
            raise times.bad(at, "recording", "names no file", files)
        events.append(StatedEvent(onset, durations_s[at], label, file or None, labels.written[at]))
    if untimed:
        table.repairs.append(f"rows without an onset are left out: {listed(untimed, 5)}")
    notes, counts = findings_of(table.path, "events"), Counter(events)
    notes.unused("rows without an onset", untimed)
    notes.unused("rows that repeat another", (e.label for e in counts for _ in range(1, counts[e])))
    return [*counts]


def _settle_twice_given(
    table: EventTable, times: TableTimes, targets: Sequence[Destination]
) -> None:
    """Onsets by the clock and in seconds are no rivals where both tell the same."""
    rivals = table.roles.get("onset", [])
    plain = [one for one in rivals if all(map(cells.is_number, table.cells(one)))]
    if len(rivals) != 2 or len(plain) != 1:
        return
    clocks = times.moments("onset", rivals[rivals[0] == plain[0]])
    origins_s = [
        _of_day_s(shown) - seconds if shown and isinstance(seconds, float) else math.nan
        for shown, seconds in zip(clocks, times.moments("onset", plain[0]), strict=True)
    ]
    opens_s = [seconds_of_day(target.start) for target in targets[:1] if target.start]
    for origin_s in (*(opens_s or origins_s[:1]), 0.0):
        if all((one - origin_s + 1) % DAY_S <= 2 for one in origins_s):
            table.roles["onset"] = [plain[0]._replace(why="the clock beside it agrees")]
            ends = [c for c in table.roles.get("end", []) if all(map(_is_length, table.cells(c)))]
            table.roles |= {"end": ends} if len(ends) == 1 else {}


def _of_day_s(moment: Moment) -> float:
    if isinstance(moment, datetime):
        return seconds_of_day(moment)
    return moment.seconds if isinstance(moment, ClockTime) else math.nan


def _onsets(table: EventTable, times: TableTimes, labels: Labels) -> Sequence[Moment | None]:
    """From their column; else the end of the row above; else each row is an epoch."""
    if column := table.column("onset"):
        return times.moments("onset", column)
    if (ends := table.column("end")) and (labels.staged or ends.stated):
        if None in (moments := times.moments("end", ends)):
            raise times.bad(moments.index(None), "end", "is missing", ends)
        return [0.0, *moments][: len(table.rows)]
    scores = table.column("seizure flag") or (labels.column if labels.staged else None)
    others = ([cells.number(cell, ".") for cell in table.cells(one)] for one in table.free())
    # Beside the scores only a running number may stand: any other could be the time.
    uneven = any(b - a != 1 for own in others for a, b in pairwise(own) if a is not None and b)
    if not scores or uneven or table.is_lasting:
        names = listed(map(repr, table.header.names), 12)
        raise without_onset(table.path, f"Its columns are {names}")
    epoch_s = times.epoch_length_s(scores, len(table.rows))
    return [at * epoch_s for at in range(len(table.rows))]


def _durations_s(
    table: EventTable, times: TableTimes, labels: Labels, onsets: Sequence[Moment | None]
) -> list[float]:
    """Until each row's end, which any stated duration must agree with."""
    durations_s, ends = _stated_lengths_s(table, times), table.column("end")
    end_dates = table.cells(table.column("end date"))
    for at, end in enumerate(times.moments("end", ends) if ends else ()):
        onset, stated_s = onsets[at], durations_s[at]
        if onset is None or end is None or not ends:
            continue
        if isinstance(onset, float) and isinstance(end, float):
            span_s = end - onset
        elif isinstance(onset, datetime) and isinstance(end, datetime):
            span_s = (end - onset).total_seconds()
        else:
            span_s = end.seconds - _of_day_s(onset) if isinstance(end, ClockTime) else math.nan
        # An end without a date of its own may lie past midnight.
        undated = is_clock(table.rows[at][ends.position]) and not end_dates[at]
        span_s += DAY_S * (undated and span_s < -DAY_S / 2)
        if not span_s >= 0:
            problem = "comes before its onset" if span_s < 0 else "is not in the form of its onset"
            raise times.bad(at, "end", problem, ends)
        for column in table.roles["duration"][-1:] if stated_s is not None else ():
            if abs((stated_s or 0) - span_s) > (seconds_per(column.unit) or 1):
                raise times.bad(at, "duration", f"disagrees with the end, {span_s:g} s on", column)
        durations_s[at] = round(span_s, 9)
    endless = [
        f"at {onset:.10g} s" if isinstance(onset, float) else f"in line {line}"
        for onset, line, label, duration_s in zip(
            onsets, table.lines, labels.labels, durations_s, strict=True
        )
        if duration_s is None and onset is not None and meaning_of(label).kind == "seizure"
    ]
    if endless and table.is_lasting:
        table.repairs.append(f"the seizure {listed(endless, 5)} has no end, so it lasts 0 s")
    return [duration_s or 0.0 for duration_s in durations_s]


def _stated_lengths_s(table: EventTable, times: TableTimes) -> list[float | None]:
    """Each row's duration. Its hours, minutes and seconds may have columns of their own."""
    columns = table.roles.get("duration", [])
    columns.sort(key=lambda one: -(seconds_per(one.unit) or 0))
    units_s = [seconds_per(one.unit) or 0.0 for one in columns]
    if not all(units_s) or len(set(units_s)) < len(units_s):
        table.column("duration")
    rows: list[list[float]] = [[] for _ in table.rows]
    for column in columns:
        for at, length in enumerate(times.moments("duration", column)):
            length = length.seconds if isinstance(length, ClockTime) else length
            if isinstance(length, datetime) or (length or 0) < 0:
                raise times.bad(at, "duration", "is no length of time", column)
            rows[at].append(length or 0.0)
    pairs = [
        (unit_s, *two) for row in rows for unit_s, two in zip(units_s, pairwise(row), strict=False)
    ]
    parts = all(large % unit_s == 0 and small < unit_s for unit_s, large, small in pairs)
    if not parts and any(abs(large - small) > unit_s / 20 for unit_s, large, small in pairs):
        problem = f"is neither a part of {columns[-1].name!r} nor the same length"
        raise table.refusal(columns[0], problem, "Keep one, or state their roles with --read-as")
    given = (any(times.texts[one.position][at] for one in columns) for at in range(len(rows)))
    return [
        sum(row[0 if parts else -1 :]) if one else None
        for row, one in zip(rows, given, strict=True)
    ]


def _with_lengths(
    table: EventTable, times: TableTimes, labels: Labels, events: list[StatedEvent]
) -> list[StatedEvent]:
    """Epochs last as long as they do, and neighbours that are flagged are one seizure."""
    flagged, epoch_s = "seizure flag" in table.roles, times.epoch_s
    steps_s = [round(apart_s(one.onset, other.onset), 3) for one, other in pairwise(events)] or [0]
    if flagged and 0 < max(steps_s) <= min(_LONGEST_WINDOW_S, 1.1 * min(steps_s)):
        epoch_s = epoch_s or max(steps_s)
    kinds = {meaning_of(label).kind for label in set(labels.labels)}
    if labels.staged and not all(event.duration_s for event in events if stage_of(event.label)):
        every = epoch_s and not table.description.plain_stages and not table.is_lasting
        scored = [e for e in events if every or stage_of(e.label) or _UNSCORED.search(e.label)]
        lasting, repair = as_epochs(scored, epoch_s)
        table.repairs += [] if epoch_s else [repair]
        longer = dict(zip(scored, lasting, strict=True))
        events = [longer.get(event, event) for event in events]
    elif events and not table.is_lasting and not labels.staged:
        if epoch_s and not table.description.plain_stages:
            events = [event._replace(duration_s=epoch_s) for event in events]
        elif not kinds >= {"onset", "end"}:
            table.repairs.append("it has no column named end or duration, so events last 0 s")
    joined = events[:1]
    for event in events[1:]:
        last, step_s = joined[-1], apart_s(joined[-1].onset, event.onset)
        alike = flagged and (last.label, last.recording) == (event.label, event.recording)
        if alike and 0 < step_s <= last.duration_s + 1e-6:
            whole_s = max(last.duration_s, step_s + event.duration_s)
            joined[-1] = last._replace(duration_s=round(whole_s, 9))
        else:
            joined.append(event)
    return joined


def _on_their_clock(
    table: EventTable, times: TableTimes, events: list[StatedEvent], targets: Sequence[Destination]
) -> list[StatedEvent]:
    """Times of day that run on become seconds, and seconds from a stated start become dates."""
    own = match_names([table.path.name], [target.name for target in targets])
    origin, elapsed = times.origin, times.of_day() is False
    homes = [Destination("", origin)] if origin else [targets[at] for at in own.values()] or targets
    if table.description.clock == "running" and len(homes) == 1:
        events = _from_the_start(events, homes[0])
    for at, event in enumerate(events):
        onset = (
            event.onset.seconds if isinstance(event.onset, ClockTime) and elapsed else event.onset
        )
        if origin and isinstance(onset, float) and abs(onset) < 1e9:
            events[at] = event._replace(onset=origin + timedelta(seconds=onset))
    return events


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
