"""Fetches what a device has logged into CSV, once or for as long as it runs."""

import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import pandas as pd

from firmware_export.keys import KeySource, find_key
from host_tools.device.client import Client, connect
from host_tools.device.entries import Mark
from host_tools.device.link import LinkLost
from host_tools.device.log_files import LogFiles, append_mark, last_mark
from host_tools.device.log_reader import LogReader
from host_tools.device.range_watch import RangeWatch
from host_tools.device.record_tables import log_table, run_name
from host_tools.device.status import WATCH_S, Watcher, live_state
from pec_edge.errors import DeviceError, warn
from pec_edge.output.atomic import PathLike
from pec_edge.output.csv_text import write_rows


def fetch_marks(reader: LogReader, device: int, files: LogFiles) -> Iterator[Path]:
    """Store each mark that these files' tables of events lack, and yield where."""
    logs = files.files_of(device)
    for mark in reader.marks(*last_mark(logs, device)):
        if mark.unix_ms is None and not mark.into_run_ms:
            warn(f"{_described(mark)} No record or clock says when that was: fill in its time.")
        yield append_mark(_log_of(run_name(device, mark.run), logs), device, mark)


def announce_marks(reader: LogReader, announced: set[tuple[int, int]]) -> None:
    """Where records are printed, there is no file for marks."""
    for mark in reader.marks(*max(announced, default=(0, 0))):
        announced.add((mark.boot, mark.uptime_ms))
        warn(f"{_described(mark)} Give --out to keep it as an event.")


def _described(mark: Mark) -> str:
    if mark.unix_ms is None:
        return f"The button was pressed {mark.uptime_ms / 1000:.0f} s into boot {mark.boot}."
    return f"The button was pressed at {datetime.fromtimestamp(mark.unix_ms // 1000)}."


def _log_of(run: str, logs: list[Path]) -> Path:
    """The file with a run's rows, or else the first."""
    opening = f"{run},".encode()
    for log in logs[1:]:
        with log.open("rb") as file:
            if any(line.startswith(opening) for line in file):
                return log
    return logs[0]


_RECONNECT_S = 10.0


@dataclass
class Fetched:
    """What `fetch_log` did.

    Attributes:
        records: How many rows it added.
        gaps: The sequence numbers of records that the device no longer had.
        files: Those that it added to.
        marks: How many marks of the button it added.
        mark_files: The tables of events that it added them to.
    """

    records: int = 0
    gaps: list[range] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    marks: int = 0
    mark_files: list[Path] = field(default_factory=list)


class _Printed:
    """Stands in for `LogFiles` on standard output."""

    def __init__(self) -> None:
        self.marks: set[tuple[int, int]] = set()
        self._columns: list[str] = []
        self._next: dict[str, int] = {}

    def next_sequence(self, device: int) -> int:
        return self._next.get(f"{device:08x}", 0)

    def append(self, table: pd.DataFrame) -> None:
        write_rows(table, sys.stdout, header=list(table) != self._columns)
        sys.stdout.flush()
        self._columns = list(table)
        self._next[table["device"].iloc[-1]] = int(table["sequence"].iloc[-1]) + 1


def fetch_log(
    port: str, out: PathLike | None = None, *, follow: Watcher | None = None, key: KeySource = None
) -> Fetched:
    """Append the records that `out` does not have yet. Stop it at any time: the next call resumes.

    The marks of the wearer's button go to a table of events beside it. It warns if the latest
    records lie outside the range that the model was trained on.

    Args:
        port: The device's serial port.
        out: A CSV file. Rows that cannot share it, being of another device or having other columns
            or sampling, go beside it: log.2.csv and so on. None prints the whole log.
        follow: Keeps fetching until this returns False. It is called twice a second with the
            `state` and `latest` of `read_status`, or with None while the device is unplugged.
        key: The device's key or its file, if it has one. None takes PEC_EDGE_KEY.
    """
    sink = _Printed() if out is None or Path(out) == Path("/dev/stdout") else LogFiles(Path(out))
    fetched, key = Fetched(), find_key(key)
    heard_at = None
    noticed: set[tuple[str, str]] = set()
    while True:
        try:
            with connect(port, key) as client:
                reader = LogReader(client, sink.next_sequence(client.report.device))
                device, watch = client.report.device, RangeWatch(client)
                while client.report.device == device:
                    try:
                        _fetch(client, reader, sink, fetched, out)
                        _fetch_marks(reader, device, sink, fetched)
                        _note_range(watch, noticed)
                    finally:
                        heard_at = time.monotonic()
                    if follow is None or not follow(live_state(client)):
                        return fetched
                    time.sleep(WATCH_S)
                    client.hello()
        except LinkLost:
            if heard_at is None or (not follow and time.monotonic() > heard_at + _RECONNECT_S):
                raise
            if follow is not None and not follow(None):
                return fetched
            time.sleep(WATCH_S)


def _fetch(
    client: Client,
    reader: LogReader,
    sink: LogFiles | _Printed,
    fetched: Fetched,
    out: PathLike | None,
) -> None:
    report, expected = client.report, reader.sequence
    if expected > report.sequence:
        raise DeviceError(
            f"{out} has record {expected - 1} of this device, whose log has only "
            f"{report.sequence}: its memory was put back to an earlier state. Give another --out."
        )
    for section in reader.sections():
        _note_gap(range(expected, section.context.sequence), fetched)
        expected = section.context.sequence + len(section.records)
        path = sink.append(log_table(section, report.device, bool(report.senses_leads)))
        fetched.records += len(section.records)
        if path is not None and path not in fetched.files:
            fetched.files.append(path)
            if out is not None and path != Path(out):
                warn(f"{out} holds another device or another kind of model. Writing to {path}.")


def _fetch_marks(
    reader: LogReader, device: int, sink: LogFiles | _Printed, fetched: Fetched
) -> None:
    if not reader.has_news_of_marks():
        return
    if isinstance(sink, _Printed):
        announce_marks(reader, sink.marks)
        return
    for path in fetch_marks(reader, device, sink):
        fetched.marks += 1
        if path not in fetched.mark_files:
            fetched.mark_files.append(path)


def _note_range(watch: RangeWatch, noticed: set[tuple[str, str]]) -> None:
    """Warn of each channel and cause once, until the input has been in range again."""
    found = watch.departures()
    new = [one for one in found if (one.channel, one.cause) not in noticed]
    for notice in watch.notices(new):
        warn(notice)
    noticed.update((one.channel, one.cause) for one in found)
    if not found:
        noticed.clear()


def _note_gap(gap: range, fetched: Fetched) -> None:
    if gap:
        fetched.gaps.append(gap)
        warn(
            f"There is a gap of {len(gap)} records, {gap[0]} to {gap[-1]}: the device's log had "
            "overwritten them. Fetch it more often, or use --follow."
        )
