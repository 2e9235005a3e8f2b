"""What happened in a week or a month of a log, by the wearer's own clock."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from host_tools.device.diary import read_device_table
from host_tools.review import verdicts
from host_tools.review.sheets import Sheet, log_files, runs_of, spans_of
from pec_edge.arrays import Floats
from pec_edge.datasets.loading import listed_sources
from pec_edge.errors import InputError, option
from pec_edge.events import Event
from pec_edge.models.labels import Target
from pec_edge.models.scoring import WarningScorer
from pec_edge.output.atomic import PathLike
from pec_edge.output.phrases import counted, listed
from pec_edge.reading import Reading
from pec_edge.reading.patients.reviewed import read_reviewed
from pec_edge.reading.signals.edf_header import is_edf, read_header
from pec_edge.time import spans
from pec_edge.time.clocks import DAY_S

WEEK_DAYS, MONTH_DAYS = 7, 31

_NOT_WORN = ("gap", "flat")


class Entry(NamedTuple):
    """A seizure, or a candidate for one.

    Attributes:
        verdict: "sz", "bckg", "unsure", or "open" while nobody has reviewed it.
        warned: "yes", "no", "not watched" where no forecaster ran before it, or "follows another"
            within the aftermath of a confirmed seizure, where no warning counts.
        lead_s: How long before it the warning began.
    """

    time: datetime
    duration_s: float
    verdict: str
    sources: tuple[str, ...]
    warned: str
    lead_s: float | None = None


@dataclass(frozen=True, eq=False)
class LogSummary:
    """Some days of a log. Spans are arrays (spans, 2), in seconds from the first day's midnight.

    Attributes:
        entries: The seizures and candidates, in time order.
        worn: When a signal was logged that was not flat.
        unknown: The part of that with an unusable window and no warning.
        warning: When a warning was on.
        forecast: When a forecaster had a vote or a warning.
        unusable_s: The seconds of each quality other than ok.
        electrodes_off_s: The seconds for which each electrode was off.
        battery: The device's readings: `time`, `volts` and `percent`.
        starts: How often the device started, for each cause.
        simulated: Whether the EEG is known to be simulated.
        notes: What is left out, or was lost.
    """

    first_day: date
    days: int
    entries: tuple[Entry, ...]
    worn: Floats
    unknown: Floats
    warning: Floats
    forecast: Floats
    unusable_s: dict[str, float]
    electrodes_off_s: dict[str, float]
    battery: pd.DataFrame
    starts: dict[str, int]
    simulated: bool
    notes: tuple[str, ...]

    @property
    def last_day(self) -> date:
        """The last day that it covers."""
        return self.first_day + timedelta(self.days - 1)

    def judged(self, *kinds: str) -> list[Entry]:
        """The entries with one of these verdicts."""
        return [entry for entry in self.entries if entry.verdict in kinds]

    def seconds_at(self, moment: datetime) -> float:
        """A moment on the axis of the spans."""
        return (moment - datetime.combine(self.first_day, time())).total_seconds()


def summarise(
    logs: PathLike | Iterable[PathLike],
    *,
    days: int | None = None,
    last_day: date | None = None,
    events: PathLike | None = None,
    target: Target = Target(),
) -> LogSummary:
    """Sum up the logs of `log` or `monitor`, or a folder of them, with their verdicts.

    Args:
        logs: Their further files, such as log.2.csv, are read too.
        days: How many days, up to 31. None takes a week if that holds the log, and else a month.
        last_day: None takes the log's last.
        events: A diary, in place of the events beside the log.
        target: Its horizon says how early a warning must come to count.
    """
    if days is not None and not 1 <= days <= MONTH_DAYS:
        flag = option("--days", "days")
        raise InputError(f"{flag} is {days}. Give 1 to {MONTH_DAYS}, which is what a page holds.")
    given = [Path(one) for one in listed_sources(logs)]
    if not (files := log_files(given)):
        raise InputError(f"{listed(map(str, given))} holds no log. Give one of `log` or `monitor`.")
    runs = [run for log in files for run in runs_of(log, Reading(events=events))]
    dated = [(sheet, rows) for sheet, rows in runs if sheet.start is not None]
    moments = [moment for sheet, _ in dated for s in sheet.span_s if (moment := sheet.time_at(s))]
    if not moments:
        raise InputError(f"{files[0]} has no dates, as its device never met a clock. Use `info`.")
    last_day = last_day or (max(moments) - timedelta(seconds=1)).date()
    if days is None:
        days = WEEK_DAYS if (last_day - min(moments).date()).days < WEEK_DAYS else MONTH_DAYS
    axis = _Axis(datetime.combine(last_day - timedelta(days - 1), time()), days)
    if max(moments) < axis.origin or min(moments).date() > last_day:
        raise InputError(
            f"The log runs from {min(moments).date()} to {max(moments).date()}, and so has nothing "
            f"in the {counted(days, 'day')} up to {last_day}. Choose another last day."
        )

    def time_with(column: str, *values: object) -> Floats:
        """When a column has one of these values; or without any, when it is filled."""
        return axis.spans(
            (sheet, spans_of(rows, rows[column].isin(values) if values else rows[column].notna()))
            for sheet, rows in dated
            if column in rows
        )

    qualities = {quality for _, rows in dated for quality in rows["quality"]}
    warning = time_with("warning", 1)
    forecast = spans.merged([*time_with("margin"), *warning])
    worn = axis.cut(time_with("quality", *qualities - {*_NOT_WORN}, "ok"))
    cells = {cell for _, rows in dated for cell in rows.get("electrodes_off", ())} - {""}
    off_s: Counter[str] = Counter()
    for cell in cells:
        off_s.update(
            dict.fromkeys(cell.split("; "), axis.length_s(time_with("electrodes_off", cell)))
        )
    unusable_s = {one: axis.length_s(time_with("quality", one)) for one in qualities - {"ok"}}
    device = pd.concat([read_device_table(log) for log in files])
    device = device.drop_duplicates().sort_values("time")
    device = device[device["time"].between(axis.origin, axis.origin + timedelta(days))]
    entries = _entries([sheet for sheet, _ in dated], axis, forecast, warning, target)
    shown = tuple(one for one in entries if axis.origin.date() <= one.time.date() <= last_day)
    lost = int((device["event"] == "clip_lost").sum())
    notes = {
        f"The log begins on {min(moments).date()}, before these days.": min(moments) < axis.origin,
        f"The log goes on until {max(moments).date()}.": (max(moments).date() - last_day).days > 0,
        f"Left out for want of a date: {counted(len(runs) - len(dated), 'run')}.": len(runs)
        > len(dated),
        f"The device's store was full, and lost {counted(lost, 'clip')} of EEG.": lost > 0,
    }
    return LogSummary(
        axis.origin.date(),
        days,
        shown,
        worn,
        spans.without(worn, spans.merged([*time_with("quality", "ok"), *warning])),
        axis.cut(warning),
        axis.cut(forecast),
        _largest_first(unusable_s),
        _largest_first(dict(off_s)),
        device.loc[device["event"] == "battery", ["time", "volts", "percent"]],
        dict(Counter(device.loc[device["event"] == "start", "cause"])),
        any(
            _is_simulated(sheet.table.with_name(Path(sheet.name).name or "_")) for sheet, _ in dated
        ),
        tuple(note for note, applies in notes.items() if applies),
    )


class _Axis(NamedTuple):
    """Seconds by the wall clock from a midnight, on which all runs are laid."""

    origin: datetime
    days: int

    def seconds(self, sheet: Sheet, own_s: float) -> float:
        return ((sheet.time_at(own_s) or self.origin) - self.origin).total_seconds()

    def spans(self, runs: Iterable[tuple[Sheet, Floats]]) -> Floats:
        return spans.merged(
            (self.seconds(sheet, from_s), self.seconds(sheet, to_s))
            for sheet, own in runs
            for from_s, to_s in own.tolist()
        )

    def cut(self, times: Floats) -> Floats:
        within = times.clip(0, self.days * DAY_S)
        return np.asarray(within[within[:, 1] > within[:, 0]])

    def length_s(self, times: Floats) -> float:
        return spans.length_s(self.cut(times))


def _entries(
    sheets: Sequence[Sheet], axis: _Axis, forecast: Floats, warning: Floats, target: Target
) -> list[Entry]:
    # Two tables of one run, or two runs without a name for a row, would state an event twice.
    found = {
        round(axis.seconds(sheet, item.onset_s), 3): item
        for sheet in sheets
        for rows in [verdicts.saved_rows(sheet, read_reviewed(sheet.table))]
        for item in verdicts.items_of(0, rows, sheet.candidates)
    }
    seizures = {at_s: Event(at_s, item.end_s - item.onset_s, "sz") for at_s, item in found.items()}
    confirmed = [seizures[at_s] for at_s, item in found.items() if item.verdict == verdicts.SEIZURE]
    entries = []
    for at_s, item in sorted(found.items()):
        earlier = [one for one in confirmed if one.onset_s < at_s]
        scorer = WarningScorer.over(forecast, [*earlier, seizures[at_s]], target)
        leads_s = scorer.leads_s(warning)[scorer.onsets_s == at_s].tolist()
        lead_s = leads_s[0] if leads_s and np.isfinite(leads_s[0]) else None
        follows = any(at_s < one.end_s + target.postictal_min * 60 for one in earlier)
        missed = "no" if leads_s else "follows another" if follows else "not watched"
        moment, warned = axis.origin + timedelta(seconds=at_s), "yes" if lead_s else missed
        entries.append(
            Entry(moment, item.end_s - item.onset_s, item.verdict, item.sources, warned, lead_s)
        )
    return entries


def _largest_first(seconds: dict[str, float]) -> dict[str, float]:
    return {
        name: seconds[name] for name in sorted(seconds, key=lambda n: -seconds[n]) if seconds[name]
    }


def _is_simulated(recording: Path) -> bool:
    return recording.is_file() and is_edf(recording) and read_header(recording).simulated
