"""Fetches what a device has logged into CSV, once or for as long as it runs."""

import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from firmware_export.keys import KeySource, find_key
from host_tools.device.client import Client, connect
from host_tools.device.clips import fetch_clips
from host_tools.device.diary import announce_events, fetch_device_notes, fetch_events
from host_tools.device.link import LinkLost
from host_tools.device.log_files import LogFiles
from host_tools.device.log_reader import LogReader
from host_tools.device.protocol import Origin
from host_tools.device.range_watch import RangeWatch
from host_tools.device.record_tables import log_table, probabilities
from host_tools.device.status import WATCH_S, Watcher, live_state
from pec_edge.errors import DeviceError, InputError, warn
from pec_edge.output.atomic import PathLike
from pec_edge.output.csv_text import write_rows
from pec_edge.output.phrases import counted

_RECONNECT_S = 10.0


@dataclass
class Fetched:
    """What `fetch_log` did.

    Attributes:
        records: How many rows it added.
        gaps: The sequence numbers of records that the device no longer had.
        files: Those that it added to.
        marks: How many marks of the button it added.
        mark_files: The tables of events that it added marks and detections to.
        detections: How many detections it added.
        clips: The files of the clips that it wrote.
        clips_waiting: How many clips the device holds that no host has fetched.
        clips_recording: Whether one of those is not complete yet.
        clips_lost: The numbers of clips that it gave up unfetched, as far as that is news.
    """

    records: int = 0
    gaps: list[range] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    marks: int = 0
    mark_files: list[Path] = field(default_factory=list)
    detections: int = 0
    clips: list[Path] = field(default_factory=list)
    clips_waiting: int = 0
    clips_recording: bool = False
    clips_lost: list[int] = field(default_factory=list)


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
    port: str,
    out: PathLike | None = None,
    *,
    follow: Watcher | None = None,
    key: KeySource = None,
    clips: PathLike | None = None,
) -> Fetched:
    """Append the records that `out` does not have yet. Stop it at any time: the next call resumes.

    The marks of the wearer's button and the detections go to a table of events beside it, and the
    device's starts and battery to another. It warns if the latest records lie outside the range
    that the model was trained on.

    A row has the columns of `predict`, with the features before `margin`, and these:

    - `recording` is the device's name and the run's first sequence number. `start_s` counts from
      the start of that run.
    - `device`, `boot`, `sequence` and `model` say where it comes from. `sequence` counts all of a
      device's records, so it skips those that were overwritten.
    - `period_s`, `rate_hz`, `mains`, `input_rate_hz` and any `detrend` let `train` and `predict` do
      without options.
    - `electrodes_off` comes from an amplifier that senses them. The channel O1 has `O1` and
      `reference of O1`, and `reference` is the amplifier's own.
    - `time` is the window's start in local time. Setting the clock dates the whole boot, but drift
      is corrected only between two settings. A fed recording keeps its own clock.

    The table of events has `onset` and `duration` in seconds of the run that `recording` names, and
    `eventType`. Its `time` places a mark that was made before any run. Its `device`, `boot` and
    `uptime_ms` say where the next call resumes. A file that is moved away is begun again.

    Args:
        port: The device's serial port.
        out: A CSV file. Rows that cannot share it, being of another device or having other columns
            or sampling, go beside it: log.2.csv and so on. None prints the whole log.
        follow: Keeps fetching until this returns False. It is called twice a second with the
            `state` and `latest` of `read_status`, or with None while the device is unplugged.
        key: The device's key or its file, if it has one. None takes PEC_EDGE_KEY.
        clips: A folder, which gets an EDF+ file for each of the device's clips that it lacks.
    """
    if clips is not None and Path(clips).exists() and not Path(clips).is_dir():
        raise InputError(f"{clips} is a file. Give --clips a folder.")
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
                        if reader.has_news():
                            _fetch_notes(client, reader, sink, fetched)
                            _fetch_clips(client, reader, clips, fetched)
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
    about = None
    for section in reader.sections():
        _note_gap(range(expected, section.context.sequence), fetched)
        expected = section.context.sequence + len(section.records)
        table = log_table(section, report.device, bool(report.senses_leads))
        about = client.about() if about is None and report.has_model else about
        # The curves of earlier models have gone with their images.
        margins = table["margin"].where(table["model"] == f"{report.model:016x}")
        if (found := probabilities(about or {}, margins)) is not None:
            table["probability"] = found
        path = sink.append(table)
        fetched.records += len(section.records)
        if path is not None and path not in fetched.files:
            fetched.files.append(path)
            if out is not None and path != Path(out):
                warn(f"{out} holds another device or another kind of model. Writing to {path}.")


def _fetch_notes(
    client: Client, reader: LogReader, sink: LogFiles | _Printed, fetched: Fetched
) -> None:
    if isinstance(sink, _Printed):
        announce_events(reader, sink.marks)
        return
    for note, path in fetch_events(client, reader, sink):
        fetched.marks += note.kind == Origin.BUTTON
        fetched.detections += note.kind != Origin.BUTTON
        if path not in fetched.mark_files:
            fetched.mark_files.append(path)
    if lost := fetch_device_notes(client, reader, sink.path):
        fetched.clips_lost += lost
        warn(
            f"The device's store was full, and it has lost {counted(len(lost), 'clip')} that "
            "nobody had fetched. Fetch them more often, with --clips."
        )


def _fetch_clips(
    client: Client, reader: LogReader, folder: PathLike | None, fetched: Fetched
) -> None:
    if folder is not None and client.report.has_details:
        Path(folder).mkdir(parents=True, exist_ok=True)
        fetched.clips.extend(fetch_clips(client, reader, Path(folder)))
    if (details := client.details()) is not None:
        fetched.clips_waiting, fetched.clips_recording = (
            details.store.waiting,
            bool(details.store.open),
        )
    if folder is not None and not (details and details.store.pages):
        warn("This device's runtime keeps no clips. Install one that `export` made for a detector.")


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
