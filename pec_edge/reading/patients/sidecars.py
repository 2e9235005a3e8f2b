"""What lies beside a patient's files about them: each channel's type, status and unit, and start
times.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path, PureWindowsPath

from pec_edge.errors import InputError
from pec_edge.output.phrases import listed
from pec_edge.reading.bids import inherited
from pec_edge.reading.clock import date_time
from pec_edge.reading.signals.channel_names import is_dummy, name_key
from pec_edge.reading.signals.contents import Contents, Signal
from pec_edge.reading.signals.edf_header import UNKNOWN_DATE
from pec_edge.reading.text import cells
from pec_edge.reading.text.decoding import read_lines
from pec_edge.time.clocks import DAY_S, seconds_of_day
from pec_edge.time.placing import ClockTime, EventFile, match_listed

_TITLE_LINES = 20


def rows_by_name(lines: Sequence[str], key: str) -> list[dict[str, str]] | None:
    """The rows that have a `key`, each with its values under their columns' names in lower case.

    None if no header names that column.
    """
    lines = [line for line in lines if not cells.is_blank(line)]
    for at, line in enumerate(lines[:_TITLE_LINES]):
        for separator in cells.SEPARATORS:
            names = [name.casefold().replace(" ", "_") for name in cells.split(line, separator)]
            if key in names and len(names) > 1:
                rows = (
                    zip(names, cells.split(row, separator), strict=False) for row in lines[at + 1 :]
                )
                found = [
                    {name: cell for name, cell in row if not cells.is_missing(cell)} for row in rows
                ]
                return [row for row in found if key in row]
    return None


_BRAIN = ("EEG", "SEEG", "ECOG", "DBS")
# Converters type every channel EEG unless they are told otherwise.
_PLAINLY_OTHER = re.compile(
    r"(?<![a-z])(e[ck]g|[hvlr]?eog|emg|trigger|status|s[ap]o2)", re.IGNORECASE
)


def with_channel_types(contents: Contents) -> Contents:
    """Bad channels, and those that are not from the brain, are then taken only when named."""
    table = next(iter(inherited(contents.path, "_channels.tsv")), None) if contents.path else None
    if table is None:
        return contents
    lines, assumed = read_lines(table)
    rows = rows_by_name(lines, "name")
    if rows is None:
        raise InputError(
            f"{table} has no header with the columns name and type. Correct it, or remove the file."
        )
    by_name = {row["name"]: row for row in rows}
    by_key: dict[str, list[dict[str, str]]] = {}
    for row in rows:
        by_key.setdefault(name_key(row["name"]), []).append(row)
    signals, unlisted, mistyped = [], [], []
    for signal in contents.signals:
        alike = by_key.get(name_key(signal.label), [])
        own = by_name.get(signal.label.strip()) or (alike[0] if len(alike) == 1 else None)
        if own is None and not is_dummy(signal.label):
            unlisted.append(signal.label)
        signals.append(_described(signal, own, table) if own else signal)
        if signals[-1].brain and _PLAINLY_OTHER.search(signal.label):
            signals[-1] = replace(signals[-1], brain=False, auxiliary=True)
            mistyped.append(signal.label)
    repairs = [f"in {table.name}, {repair}" for repair in assumed]
    repairs += [
        wording.format(table.name, listed(labels, 6))
        for wording, labels in (
            ("{} does not list {}, so their labels decide whether they are EEG", unlisted),
            ("{} types {} as EEG, against their labels. They are taken only when named", mistyped),
        )
        if labels
    ]
    return replace(contents, signals=tuple(signals), repairs=(*contents.repairs, *repairs))


def _described(signal: Signal, row: dict[str, str], table: Path) -> Signal:
    kind = row.get("type", "").upper()
    signal = replace(signal, unit=signal.unit or row.get("units", ""))
    if row.get("status", "").casefold() == "bad":
        return replace(signal, auxiliary=True, remark=f"bad in {table.name}")
    if kind and kind not in _BRAIN:
        return replace(signal, auxiliary=True, remark=f"{kind} in {table.name}")
    return replace(signal, auxiliary=False, brain=True) if kind else signal


_AGREEMENT_S = 60


def with_acquisition_time(file: Contents) -> Contents:
    """BIDS's acq_time serves a file without a clock, and is held against any other."""
    text = _in_scans(file.path) if file.path else None
    if not text:
        return file
    acquired = date_time(text, day_first=True) if re.match(r"\d{4}-", text) else None
    if acquired is None:
        repair = (
            f"its acq_time in scans.tsv, {cells.quoted(text)}, is ignored. "
            "Write it as 2024-03-25T14:30:00"
        )
    elif file.start and abs((acquired - file.start).total_seconds()) > _AGREEMENT_S:
        repair = (
            f"its header starts at {file.start:%Y-%m-%d %H:%M:%S}, but its acq_time in scans.tsv "
            f"is {acquired:%Y-%m-%d %H:%M:%S}. The header is used: correct whichever is wrong"
        )
    else:
        return replace(file, start=file.start or acquired)
    return replace(file, repairs=(*file.repairs, repair))


def _in_scans(path: Path) -> str | None:
    """The acq_time of a file in its session's table of scans, or else its subject's."""
    folder = path.absolute().parent
    if folder.name not in ("eeg", "ieeg"):
        return None
    for above in folder.parents[: 2 if folder.parent.name.startswith("ses-") else 1]:
        for table in sorted(above.glob("*_scans.[tT][sS][vV]")):
            for row in rows_by_name(read_lines(table)[0], "filename") or ():
                if PureWindowsPath(row["filename"]).name == path.name:
                    return row.get("acq_time")
    return None


def with_listed_starts(files: Sequence[Contents], patient_list: EventFile) -> list[Contents]:
    """Set the clocks from a CHB-MIT summary, unless the headers agree with it.

    A summary gives times of day, so each file is taken to start within a day of the one before.
    Siena's files lie days apart, and its lists give no start times.
    """
    homes = match_listed(patient_list, [file.name for file in files])
    offsets_s: dict[int, float] = {}
    last_s = 0.0
    for name, opens_s in patient_list.listed.items():
        if opens_s is not None:
            last_s += (opens_s - last_s) % DAY_S
            if name in homes:
                offsets_s[homes[name]] = last_s
    if not offsets_s or _is_siena(patient_list):
        return list(files)
    starts = [files[at].start for at in offsets_s]
    if _headers_agree(starts, list(offsets_s.values())):
        return list(files)
    first_day = (starts[0] or UNKNOWN_DATE).replace(hour=0, minute=0, second=0, microsecond=0)
    if starts[0]:
        first_day -= timedelta(days=next(iter(offsets_s.values())) // DAY_S)
    repair = f"the start time is taken from {patient_list.path.name}"
    if starts[0] is None:
        repair += f", and days are counted from {UNKNOWN_DATE:%Y-%m-%d} for want of a date"
    changed = list(files)
    for at, offset_s in offsets_s.items():
        start = first_day + timedelta(seconds=offset_s)
        if start != files[at].start:
            changed[at] = replace(files[at], start=start, repairs=(*files[at].repairs, repair))
    return changed


def without_false_dates(files: Sequence[Contents], patient_list: EventFile) -> list[Contents]:
    """Siena gives all of a patient's files one date, which would put days apart side by side."""
    listed = set(match_listed(patient_list, [file.name for file in files]).values())
    dates = {start.date() for at in listed if (start := files[at].start)}
    if not _is_siena(patient_list) or len(listed) < 2 or len(dates) != 1:
        return list(files)
    repair = "the date is the same for all files, so the time between them is taken as unknown"
    return [
        replace(file, start=None, repairs=(*file.repairs, repair)) if at in listed else file
        for at, file in enumerate(files)
    ]


def _is_siena(patient_list: EventFile) -> bool:
    timed = any(isinstance(event.onset, ClockTime) for event in patient_list.events)
    return timed and bool(patient_list.listed)


def _headers_agree(starts: Sequence[datetime | None], offsets_s: Sequence[float]) -> bool:
    """Whether most headers show the listed times of day, on dates that do not stand still."""
    known = [start for start in starts if start]
    if len(known) < len(starts):
        return False
    differing = sum(
        (seconds_of_day(start) - offset_s + _AGREEMENT_S) % DAY_S > 2 * _AGREEMENT_S
        for start, offset_s in zip(known, offsets_s, strict=True)
    )
    # Only the headers know of a pause of days, so a stray typo in the list must not overrule them.
    if 2 * differing >= len(known):
        return False
    passes_midnight = any(a // DAY_S != b // DAY_S for a, b in pairwise(offsets_s))
    return not passes_midnight or len({start.date() for start in known}) > 1
