"""The two tables beside a log: its events, and what the device says of itself.

NAME_events.tsv has the presses of the button and the detections. NAME_device.tsv has each start
with its cause, the battery once an hour, and the clips that were lost. As with the log, the tables
themselves say where to resume.
"""

import csv
import re
import struct
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd

from host_tools.device.client import Client
from host_tools.device.entries import Note
from host_tools.device.log_files import LogFiles, appending
from host_tools.device.log_reader import LogReader
from host_tools.device.protocol import START_CAUSES, Origin
from host_tools.device.record_tables import feed_time, run_name
from pec_edge.errors import InputError, warn
from pec_edge.events import DETECTION
from pec_edge.output.atomic import PathLike
from pec_edge.reading.patients.reviewed import (
    COLUMNS,
    LABEL,
    UNKNOWN,
    holds_marks,
    mark_paths,
    mark_rows,
)

DEVICE_COLUMNS = (
    *("time", "event", "cause", "volts", "percent", "clip"),
    *("recording", "onset", "device", "boot", "uptime_ms"),
)

_EVENTS = (Origin.BUTTON, Origin.DETECTION, Origin.DETECTION_END)
_OF_DEVICE = {Origin.START: "start", Origin.BATTERY: "battery", Origin.LOST_CLIP: "clip_lost"}


def device_table_path(log: PathLike) -> Path:
    """Where a log's starts, battery and lost clips are."""
    return Path(log).with_name(f"{Path(log).stem}_device.tsv")


def read_device_table(log: PathLike) -> pd.DataFrame:
    """The starts, the battery and the lost clips of a log; no rows if it has none.

    `event` is "start" with its `cause`, "battery" with `volts` and `percent`, or "clip_lost" with
    the `clip`'s number. What is not known is NaN, or for `time` NaT.
    """
    # The table of log.2.csv is that of log.csv.
    paths = map(device_table_path, (log, re.sub(r"\.\d+(\.\w+)$", r"\1", str(log))))
    rows = next(filter(None, map(_device_rows, paths)), [])
    table = pd.DataFrame(rows, columns=DEVICE_COLUMNS, dtype=object)
    table = table.where(table != UNKNOWN)
    numbers = ["volts", "percent", "clip", "onset", "boot", "uptime_ms"]
    table[numbers] = table[numbers].apply(pd.to_numeric, errors="coerce").astype(float)
    return table.assign(time=pd.to_datetime(table["time"], format="ISO8601", errors="coerce"))


def fetch_events(client: Client, reader: LogReader, files: LogFiles) -> Iterator[tuple[Note, Path]]:
    """Store each press and detection that these files' tables lack, and yield it and where."""
    device = client.report.device
    logs = files.files_of(device)
    for note in reader.notes(_EVENTS, *last_event(logs, device)):
        if note.kind == Origin.BUTTON and note.unix_ms is None and not note.into_run_ms:
            warn(f"{_described(note)} No record or clock says when that was: fill in its time.")
        log = _log_of(run_name(device, note.run), logs)
        cells = _event_cells(note, device)
        if note.kind != Origin.DETECTION_END or not _amend(logs, cells):
            yield note, append_event(log, device, note)
    # One that has not ended yet has its length so far.
    if (details := client.details()) is not None and details.detection_ms:
        onset, duration = _seconds(details.detection_into_run_ms), _seconds(details.detection_ms)
        _amend(
            logs,
            {
                "onset": onset,
                "duration": duration,
                "boot": str(client.report.boot),
                "device": f"{device:08x}",
            },
        )


def announce_events(reader: LogReader, announced: set[tuple[int, int]]) -> None:
    """Where records are printed, there is no file for events."""
    for note in reader.notes(_EVENTS[:2], *max(announced, default=(0, 0))):
        announced.add((note.boot, note.uptime_ms))
        warn(f"{_described(note)} Give --out to keep it as an event.")


def fetch_device_notes(client: Client, reader: LogReader, log: Path) -> list[int]:
    """Add what the device's own table lacks, and return the numbers of newly lost clips."""
    device, path = client.report.device, device_table_path(log)
    if not client.report.models:
        return []  # an earlier runtime, which would answer with its marks
    if not (_takes_rows(path, DEVICE_COLUMNS) or _is_free(path) or not path.stat().st_size):
        warn(f"{path} is not as `log` left it, so starts and battery are not added. Move it away.")
        return []

    def last() -> tuple[int, int]:
        return _last_moment(_device_rows(path), device)

    notes = list(reader.notes(_OF_DEVICE, *last()))
    if notes:
        path.parent.mkdir(parents=True, exist_ok=True)
        with appending(path) as file:
            stored = last()  # another command may have come between
            notes = [note for note in notes if (note.boot, note.uptime_ms) > stored]
            file.seek(0)
            rows = (_device_cells(note, device) for note in notes)
            file.write(_lines(file.read(), DEVICE_COLUMNS, rows))
    return [note.value for note in notes if note.kind == Origin.LOST_CLIP]


def last_event(logs: Iterable[Path], device: int) -> tuple[int, int]:
    """The boot and uptime in ms of this device's last event beside these files; 0, 0 for none."""
    paths = (path for log in logs for path in mark_paths(log) if holds_marks(path))
    return _last_moment((row for path in paths for row in mark_rows(path)), device)


def append_event(log: Path, device: int, note: Note) -> Path:
    """Write an event beside a file of the log, and return where. A user's table is left alone."""
    paths = mark_paths(log)
    path = next(filter(_takes_rows, paths), None) or next(filter(_is_free, paths), None)
    if path is None:
        raise InputError(f"{paths[-1]} is no table of marks as `log` left it. Move it away.")
    path.parent.mkdir(parents=True, exist_ok=True)
    with appending(path) as file:
        file.seek(0)
        text = file.read()
        if not text or last_event([log], device) < (note.boot, note.uptime_ms):
            file.write(_lines(text, COLUMNS, [_event_cells(note, device)]))
    return path


def _amend(logs: Iterable[Path], cells: dict[str, str]) -> bool:
    """Give a detection's row its later length and uptime, if a table has that row."""
    keys = ("onset", "boot", "recording" if "recording" in cells else "device")
    for path in filter(_takes_rows, (path for log in logs for path in mark_paths(log))):
        with appending(path) as file:
            file.seek(0)
            lines = file.read().splitlines(keepends=True)
            for at in reversed(range(1, len(lines))):
                text = lines[at].rstrip(b"\r\n")
                old = text.split(b"\t")
                row = dict(
                    zip(COLUMNS, (one.decode(errors="replace") for one in old), strict=False)
                )
                same = all(row.get(name) == cells[name] for name in keys)
                if not same or (row["eventType"], row["duration"]) == (LABEL, "0"):
                    continue
                # A row that a user has given another type keeps its length.
                names = ["duration"] * (row["eventType"] == DETECTION) + ["uptime_ms"]
                new = old + [b""] * (len(COLUMNS) - len(old))
                for name in set(names) & set(cells):
                    new[COLUMNS.index(name)] = cells[name].encode()
                if new != old:
                    file.truncate(sum(map(len, lines[:at])))
                    file.write(
                        b"".join([b"\t".join(new), lines[at][len(text) :], *lines[at + 1 :]])
                    )
                return True
    return False


def _event_cells(note: Note, device: int) -> dict[str, str]:
    if note.kind == Origin.BUTTON:
        return _place(note, device) | {"duration": "0", "eventType": LABEL}
    cells = _place(note, device) | {"duration": _seconds(note.value), "eventType": DETECTION}
    return cells | {"onset": _seconds(note.into_run_ms), "recording": run_name(device, note.run)}


def _device_cells(note: Note, device: int) -> dict[str, str]:
    cells = _place(note, device) | {"event": _OF_DEVICE[Origin(note.kind)]}
    if note.kind == Origin.START:
        return cells | {"cause": START_CAUSES.get(note.value, UNKNOWN)}
    if note.kind == Origin.LOST_CLIP:
        return cells | {"clip": str(note.value)}
    mv, percent = struct.unpack("<Hh", struct.pack("<I", note.value))
    return cells | {
        "volts": f"{mv / 1000:.3f}" if mv else UNKNOWN,
        "percent": str(percent) if percent >= 0 else UNKNOWN,
    }


def _place(note: Note, device: int) -> dict[str, str]:
    moment = _moment(note)
    return {
        "onset": _seconds(note.into_run_ms) if note.into_run_ms else UNKNOWN,
        "recording": run_name(device, note.run) if note.into_run_ms else UNKNOWN,
        "time": UNKNOWN if moment is None else moment.isoformat(timespec="milliseconds"),
        "device": f"{device:08x}",
        "boot": str(note.boot),
        "uptime_ms": str(note.uptime_ms),
    }


def _moment(note: Note) -> datetime | None:
    """When it began. A detection in a fed recording has that recording's time, as its rows do."""
    if note.kind in _EVENTS[1:] and note.feed_ms:
        return feed_time(note.feed_ms) + timedelta(milliseconds=note.into_run_ms)
    if note.unix_ms is None or note.kind == Origin.DETECTION_END:
        return None
    return datetime.fromtimestamp(note.unix_ms / 1000)


def _described(note: Note) -> str:
    what = "The button was pressed" if note.kind == Origin.BUTTON else "A seizure was detected"
    if (moment := _moment(note)) is None:
        return f"{what} {note.uptime_ms / 1000:.0f} s into boot {note.boot}."
    return f"{what} at {moment.replace(microsecond=0)}."


def _seconds(ms: int) -> str:
    return f"{ms / 1000:.3f}"


def _lines(before: bytes, columns: tuple[str, ...], rows: Iterable[dict[str, str]]) -> bytes:
    """What adds these rows to a table that has this text."""
    opening = "" if before.endswith(b"\n") else "\n" if before else "\t".join(columns) + "\n"
    lines = ("\t".join(row.get(name, UNKNOWN) for name in columns) + "\n" for row in rows)
    return (opening + "".join(lines)).encode()


def _last_moment(rows: Iterable[dict[str, str]], device: int) -> tuple[int, int]:
    # A spreadsheet takes a name such as 00123e45 for a number, but leaves that of a run alone.
    name = f"{device:08x}"
    own = (row for row in rows if name in (row["device"], row["recording"].partition("-")[0]))
    return max(((_count(row["boot"]), _count(row["uptime_ms"])) for row in own), default=(0, 0))


def _log_of(run: str, logs: list[Path]) -> Path:
    """The file with a run's rows, or else the first."""
    openings = (f"{run},".encode(), f"{run}\t".encode())
    for log in logs[1:]:
        with log.open("rb") as file:
            if any(line.startswith(openings) for line in file):
                return log
    return logs[0]


def _count(cell: str) -> int:
    """A whole number, perhaps with its thousands set apart or a point and zeros; 0 for none."""
    found = re.fullmatch(r"(\d{1,3}(?:[ ,.']\d{3})+|\d+)(?:[.,]00?)?", cell)
    return int(re.sub(r"\D", "", found[1])) if found else 0


def _takes_rows(path: Path, columns: tuple[str, ...] = COLUMNS) -> bool:
    """Whether it still has the form that `log` gave it, but for columns added at its end."""
    if not path.is_file():
        return False
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        names = file.readline(1000).rstrip().replace('"', "").split("\t")
    return tuple(names[: len(columns)]) == columns


def _device_rows(path: Path) -> list[dict[str, str]]:
    if not _takes_rows(path, DEVICE_COLUMNS):
        return []
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t", restval=UNKNOWN))


def _is_free(path: Path) -> bool:
    return not (path.is_symlink() or path.exists())
