"""Opens recordings and logs for review: each as one axis of time, with its EEG and candidates."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import count, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from host_tools.device.clips import ClipFile, read_clips
from pec_edge.arrays import Floats
from pec_edge.datasets.loading import listed_sources
from pec_edge.datasets.stored_runs import split_table
from pec_edge.datasets.stored_table import read_table, table_chunks
from pec_edge.datasets.table_or_recording import is_table
from pec_edge.errors import InputError, warn
from pec_edge.events import DETECTION, Event
from pec_edge.output.atomic import PathLike
from pec_edge.reading import Reading, read_recording, read_recordings
from pec_edge.reading.patients.reviewed import holds_marks, reviewed_path
from pec_edge.recording import Recording
from pec_edge.time import spans
from pec_edge.time.runs import WallClock, wall_clock


class Candidate(NamedTuple):
    """A span that some source takes for a seizure, and that source in words."""

    onset_s: float
    end_s: float
    source: str


class SheetEeg(NamedTuple):
    """EEG whose first sample lies this far into its sheet."""

    recording: Recording
    offset_s: float = 0.0

    @property
    def end_s(self) -> float:
        """Where it ends on its sheet."""
        return self.offset_s + self.recording.duration_s


@dataclass(frozen=True, eq=False)
class Sheet:
    """One recording, or one run of a log. All its times are in its own seconds.

    Attributes:
        name: The recording's name, or the run's.
        table: The file of its verdicts, which the runs of a log share.
        start: The clock at second 0, where it is known.
        span_s: From its first to its last moment.
        excerpts: Its EEG: the whole recording, or a run's clips.
        events: What its sources state, before any verdict.
        candidates: Those of the events that want a verdict.
        is_run: Whether it is part of a log, and so was watched by a detector if at all.
        warnings: When a log's warning was on, (spans, 2).
        wall: How a run's seconds drift against the clock.
    """

    name: str
    table: Path
    start: datetime | None
    span_s: tuple[float, float]
    excerpts: tuple[SheetEeg, ...]
    events: tuple[Event, ...]
    candidates: tuple[Candidate, ...]
    is_run: bool = False
    warnings: Floats = field(default_factory=lambda: np.empty((0, 2)))
    wall: WallClock | None = None

    def time_at(self, seconds: float) -> datetime | None:
        """The clock at one of its seconds."""
        wall_s = float(self.wall.to_wall(seconds)) if self.wall else seconds
        return self.start and self.start + timedelta(seconds=wall_s)

    def excerpt_at(self, from_s: float, to_s: float) -> SheetEeg | None:
        """The one that holds the most of a span; None if none reaches it."""
        shares = [min(one.end_s, to_s) - max(one.offset_s, from_s) for one in self.excerpts]
        return self.excerpts[int(np.argmax(shares))] if max(shares, default=-1) >= 0 else None

    def read_uv(self, lead: SheetEeg, first: int, stop: int) -> Floats:
        """Samples of an excerpt, continued by the others of its kind that meet the span."""
        own = lead.recording
        uv = own.read(first, stop).uv
        for other, offset_s in self.excerpts:
            shift = round((offset_s - lead.offset_s) * own.rate_hz)
            alike = (other.channels, other.rate_mhz) == (own.channels, own.rate_mhz)
            if other is not own and alike and shift < stop and first < shift + other.n_samples:
                uv = np.where(np.isnan(uv), other.read(first - shift, stop - shift).uv, uv)
        return uv

    def without_eeg(self) -> Floats:
        """The spans for which no EEG was kept."""
        kept = spans.merged((one.offset_s, one.end_s) for one in self.excerpts)
        gaps = spans.merged(
            (offset_s + onset_s, offset_s + onset_s + length_s)
            for recording, offset_s in self.excerpts
            for onset_s, length_s in recording.gaps
        )
        return spans.without(np.array([self.span_s]), spans.without(kept, gaps))


def open_sheets(
    paths: PathLike | Iterable[PathLike], reading: Reading, clips: PathLike | None
) -> list[Sheet]:
    """The sheets of recordings, folders and logs. Beside a log, a folder stands for its clips."""
    given = [Path(one) for one in listed_sources(paths)]
    logs = [path for path in given if is_table(path)]
    others = [path for path in given if path not in logs]
    if not logs and len(given) == 1 and _holds_a_wearers_log(given[0]):
        logs, others = given, []
    if not logs:
        if clips is not None:
            raise InputError("A folder of clips goes with a log. Name the log too.")
        recordings = read_recordings(others, replace(reading, as_stated=True))
        return [_of_recording(one) for one in recordings]
    if stray := [path for path in others if not path.is_dir()]:
        raise InputError(
            f"{logs[0]} is a log, and {stray[0]} is neither a log nor a folder of clips. "
            "Review them one after the other."
        )
    if clips is not None and not Path(clips).is_dir():
        raise InputError(f"{clips} is no folder. Name the one that `log --clips` wrote.")
    folders = [*others, *([] if clips is None else [Path(clips)])]
    sheets = []
    for log in log_files(logs):
        found = _clips(log, folders)
        sheets += [_with_eeg(run, log, found, reading) for run, _ in runs_of(log, reading)]
    if not any(sheet.excerpts for sheet in sheets):
        warn(
            f"{logs[0]} has no EEG beside it. Fetch that with `log --clips DIR`, and name DIR too."
        )
    return sheets


def log_files(paths: Iterable[Path]) -> list[Path]:
    """The logs in these folders, and these logs with their further files, such as log.2.csv."""
    logs = []
    for path in paths:
        if path.is_dir():
            logs += [one for one in sorted(path.glob("*.csv")) if _has_column(one, ":")]
        else:
            further = (path.with_name(f"{path.stem}.{n}{path.suffix}") for n in count(2))
            logs += [path, *takewhile(is_table, further)]
    return list({log.resolve(): log for log in logs}.values())


def runs_of(log: Path, reading: Reading) -> list[tuple[Sheet, pd.DataFrame]]:
    """Each run of a log as a sheet without EEG, and its rows."""
    table = read_table(log)
    if missing := [name for name in ("end_s", "quality") if name not in table]:
        raise InputError(f"{log} has no column {missing[0]}. Give a log of `log` or `monitor`.")
    return [
        (
            Sheet(
                placement.name,
                reviewed_path(log),
                placement.start,
                (float(rows["start_s"].min()), placement.duration_s),
                (),
                events,
                _candidates(events, log),
                is_run=True,
                warnings=spans_of(rows, rows.get("warning", 0 * rows["end_s"]) == 1),
                wall=wall_clock(rows, placement.start),
            ),
            rows,
        )
        for placement, rows, events in split_table(log, table, replace(reading, as_stated=True))
    ]


def spans_of(rows: pd.DataFrame, chosen: pd.Series) -> Floats:
    """The time that some of a run's rows stand for: a period from the end of each window."""
    end_s = rows["end_s"].to_numpy(float)
    period_s = np.diff(end_s).min() if len(rows) > 1 else end_s[0] - rows["start_s"].iloc[0]
    return spans.watched(end_s[np.asarray(chosen, bool)], float(period_s))


def _has_column(path: Path, part: str) -> bool:
    return is_table(path) and any(part in name for name in next(table_chunks(path)))


def _holds_a_wearers_log(folder: Path) -> bool:
    """Whether a folder has a device's log, and no EEG but clips."""
    if not folder.is_dir() or not any(_has_column(one, "sequence") for one in folder.glob("*.csv")):
        return False
    return {*folder.glob("*.[eb]df")} <= {clip.path for clip in read_clips(folder)}


def _of_recording(recording: Recording) -> Sheet:
    if recording.path is None:
        raise InputError(f"{recording.name} is no file, so its verdicts would have no place.")
    return Sheet(
        recording.name,
        reviewed_path(recording.path),
        recording.start,
        (0.0, recording.duration_s),
        (SheetEeg(recording),),
        recording.events,
        _candidates(recording.events, recording.path),
    )


def _clips(log: Path, folders: Sequence[Path]) -> list[ClipFile]:
    """Without a folder, the usual places beside the log are tried."""
    stem = re.sub(r"\.\d+$", "", log.stem)
    places = folders or [log.parent / name for name in (f"{stem}_clips", "clips", ".")]
    return [clip for folder in places if folder.is_dir() for clip in read_clips(folder)]


def _with_eeg(run: Sheet, log: Path, clips: Sequence[ClipFile], reading: Reading) -> Sheet:
    files = sorted((clip.start_s, clip.path) for clip in clips if clip.recording == run.name)
    # The rows of `monitor` and of `features` name the recording that they were made from.
    whole = log.parent / Path(run.name).name
    if not files and whole.is_file() and not is_table(whole):
        files = [(0.0, whole)]
    excerpts = tuple(
        SheetEeg(read_recording(path, Reading(reading.channels, as_stated=True)), offset_s)
        for offset_s, path in files
    )
    times_s = [*run.span_s, *(at for one in excerpts for at in (one.offset_s, one.end_s))]
    return replace(run, excerpts=excerpts, span_s=(min(times_s), max(times_s)))


def _candidates(events: Iterable[Event], file: Path) -> tuple[Candidate, ...]:
    wanted = [event for event in events if event.is_seizure or event.label == DETECTION]
    of_button = {
        name
        for name in {event.source for event in wanted}
        if name and holds_marks(file.parent / name)
    }

    def source(event: Event) -> str:
        if event.label == DETECTION:
            return DETECTION
        if event.source is None:
            return f"annotation “{event.label}”"
        table = "the events table" if event.source == f"{file.stem}_events.tsv" else event.source
        return "button" if event.source in of_button else f"“{event.label}” in {table}"

    return tuple(
        Candidate(round(event.onset_s, 3), round(event.end_s, 3), source(event)) for event in wanted
    )
