"""One recording of `monitor`: it stores a stream's samples, and judges what it has stored.

The models never see the stream itself. They see its samples as a reader will get them back from
the file, second by second, so `predict` on that file gives the same bits.
"""

import csv
import io
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from host_tools.live.sources import Stream
from pec_edge.arrays import Bools, Floats
from pec_edge.errors import InputError
from pec_edge.events import DETECTION, Event
from pec_edge.features.compute import batch_table
from pec_edge.features.sampling import Sampling
from pec_edge.features.windows import Windows
from pec_edge.models.builtin import for_channels
from pec_edge.models.model import Model
from pec_edge.models.prediction import LivePredictor, reading_for
from pec_edge.models.scoring import MERGED_WITHIN_S
from pec_edge.output.atomic import write_text
from pec_edge.output.csv_text import clock_times, write_rows
from pec_edge.output.edf_writer import EdfWriter, Scale
from pec_edge.reading import Reading, read_recording
from pec_edge.reading.signals.channel_names import is_dummy, names_other_signal
from pec_edge.reading.signals.edf_header import SIMULATED_MARK
from pec_edge.recording import MISSING_NV, Recording, Samples
from pec_edge.time import spans

NARROW = Scale(-3276.8, 3276.7)
"""Steps of 0.1 µV in EDF's 16 bits, which is enough where an amplifier takes off the offset."""
# Steps of 0.025 and 0.25 µV in BDF's 24 bits. The first holds an ADS1299 at its usual gain.
WIDE = Scale(-200_000, 200_000, -8_000_000, 8_000_000)
WIDEST = Scale(-2_000_000, 2_000_000, -8_000_000, 8_000_000)

_HEADROOM = 1 / 3
_OUTGROWN_S = 10
_SHOWN_S = 50
_HISTORY = 300
_BATCH_WINDOWS = 256
_SYNC_S = 60
_ENDLESS = 2**40


class Episode(NamedTuple):
    """A warning or a detection that has just begun, at the end of the window that decided it."""

    kind: str
    target: str
    at_s: float


class _Recent(NamedTuple):
    """The last samples of a run, as a `SampleSource`. Earlier ones are missing."""

    samples: Samples
    stop: int

    def read(self, first: int, stop: int) -> Samples:
        nv, clipped = self.samples
        origin = self.stop - nv.shape[1]
        whole = _missing(len(nv), stop - first)
        if (low := max(first, origin)) < (high := min(stop, self.stop)):
            for target, part in zip(whole, (nv, clipped), strict=True):
                target[:, low - first : high - first] = part[:, low - origin : high - origin]
        return whole


class _Stored:
    """A `SampleSource` of whatever its run has stored last."""

    def __init__(self, channels: int) -> None:
        self.recent = _Recent(_missing(channels, 0), 0)

    def read(self, first: int, stop: int) -> Samples:
        return self.recent.read(first, stop)


class Table:
    """The rows of a run's windows as they come: by itself, the features for a first forecaster."""

    def __init__(self, windows: Windows) -> None:
        self.windows = windows
        self.file: TextIO | None = None
        self._next = 0

    def rows_until(self, stop: int) -> pd.DataFrame | None:
        """The rows of some more windows that end by this frame; None once there are none."""
        first = self._next
        while self._next < first + _BATCH_WINDOWS and self.windows.frames(self._next).stop <= stop:
            self._next += 1
        return batch_table(self.windows, range(first, self._next)) if self._next > first else None


class Judge(Table):
    """One model on a run, whose rows are those of `predict`.

    Attributes:
        kind: "detection" for a detector, and "warning" for any other model.
        state: Its kind while that is on, or else "calm" or "unknown", as on a device.
        latest: The last window's quality, margin and risk.
        history: The last windows' ends, and a detector's margins or another model's risks.
    """

    def __init__(self, model: Model, whole: Recording, stand_ins: Sequence[str] | None) -> None:
        # Of a file, `predict` would take only the channels whose names pass for EEG.
        eeg = [name for name in whole.channels if not (is_dummy(name) or names_other_signal(name))]
        asked = reading_for(model, Reading(stand_ins)).channels or eeg or whole.channels
        recording = read_recording(whole, channels=asked)
        self.model = model = for_channels(model, recording.channels)
        super().__init__(Windows(recording, model.sampling))
        self.kind = "detection" if model.target.name == "ictal" else "warning"
        self.state = "unknown"
        self.latest: tuple[str, float, float] | None = None
        self.history: Floats = np.empty((2, 0))
        self._predictor = LivePredictor(model, self.windows)

    def rows_until(self, stop: int) -> pd.DataFrame | None:
        """See `Table.rows_until`. A forecaster's rows keep their features, as in a device's log."""
        if (rows := super().rows_until(stop)) is None:
            return None
        detects = self.kind == "detection"
        rows = self._predictor.push(rows, with_features=not detects)
        shown = np.array([rows["end_s"], rows["margin" if detects else "risk"]], float)
        self.history = np.hstack([self.history, shown])[:, -_HISTORY:]
        quality, margin, risk = (rows[name].iloc[-1] for name in ("quality", "margin", "risk"))
        self.latest = (quality, float(margin), float(risk))
        calm = "calm" if self._predictor.could_warn else "unknown"
        self.state = self.kind if rows["warning"].iloc[-1] else calm
        return rows


def scales_for(samples: Samples, beyond: Scale | None = None) -> tuple[Scale, ...]:
    """The finest scale that holds these samples, and is wider than one that proved too narrow."""
    peak_uv = np.abs(np.nan_to_num(samples.uv)).max(initial=0)
    # An amplifier with a large offset stays within its rails, but EEG needs room for artefacts.
    scale = NARROW if peak_uv < NARROW.high_uv * _HEADROOM and beyond is None else WIDE
    return (scale if peak_uv < WIDE.high_uv and beyond != WIDE else WIDEST,) * len(samples.nv)


class Run:
    """A recording, with a table for each model and one of events, all of one name in `folder`.

    Attributes:
        path: The EDF+ or BDF+ file; None without a folder, or before its first whole second.
        rate_hz: The stream's rate to the nearest hertz, since a record lasts one second.
        frames: How many have passed, lost ones included.
        detections: The onset and end of each.
        lag_s: How far the wall clock is ahead of the counted frames, for the tables' `time`.
        trouble: Why nothing is recorded any more. Judging goes on.
    """

    def __init__(
        self,
        stream: Stream,
        scales: Sequence[Scale],
        models: Sequence[Model],
        start: datetime,
        folder: Path | None,
        stand_ins: Sequence[str] | None,
    ) -> None:
        self.stream, self.start, self.rate_hz = stream, start, max(round(stream.rate_hz), 1)
        self.path: Path | None = None
        self.frames, self.lag_s, self.trouble = 0, 0.0, ""
        self.detections: list[tuple[float, float]] = []
        self.scales, self._folder = tuple(scales), folder
        self._stored = _Stored(len(stream.channels))
        self._pending = _missing(len(stream.channels), 0)
        self._beyond_s = self._synced_s = 0
        self._warning: dict[Judge, bool] = {}
        self._events: list[Event] = []
        self._writer: EdfWriter | None = None
        self._files = ExitStack()
        self._name = _free_name(folder, start, ".bdf" if any(s.wide for s in scales) else ".edf")
        stretch = stream.rate_hz / self.rate_hz
        events = tuple(
            Event(round(one.onset_s * stretch, 3), round(one.duration_s * stretch, 3), one.label)
            for one in stream.events
        )
        self._whole = Recording(
            self._name, stream.channels, self.rate_hz * 1000, _ENDLESS, self._stored, start, events
        )
        self.judges = [Judge(model, self._whole, stand_ins) for model in models]
        # The first table is the log, whose rows are a forecaster's.
        self._tabled: list[Table] = [*sorted(self.judges, key=lambda one: one.kind == "detection")]
        if folder is not None and all(judge.kind == "detection" for judge in self.judges):
            sampling = Sampling(mains=self.judges[0].model.sampling.mains, detrend=True)
            self._tabled.insert(0, Table(Windows(self.judges[0].windows.recording, sampling)))
        needed = max(len(judge.windows.frames(0)) for judge in self._tabled)
        self._kept = max(needed + self.rate_hz, _SHOWN_S * self.rate_hz)

    @property
    def outgrown(self) -> bool:
        """Whether the samples have stayed beyond the scale, so that a wider one is needed."""
        return self._beyond_s >= _OUTGROWN_S and not self.stream.scales and self.scales[0] != WIDEST

    def time_at(self, seconds: float) -> datetime:
        """The clock at a recent second of the run."""
        return self.start + timedelta(seconds=seconds + self.lag_s)

    def recent(self) -> Recording:
        """The run so far, of which only about the last minute can be read."""
        (samples, stop), pending = self._stored.recent, self._pending
        recent = _Recent(_joined(samples, pending), stop + pending.nv.shape[1])
        return replace(self._whole, n_samples=recent.stop, source=recent)

    def add(self, samples: Samples, lost: int = 0) -> list[Episode]:
        """Take the next samples, after this many lost frames, and judge the windows that end."""
        episodes = []
        if lost:
            filling = min(lost, -self.frames % self.rate_hz)
            seconds, rest = divmod(lost - filling, self.rate_hz)
            episodes += self.add(_missing(len(samples.nv), filling))
            self.frames += seconds * self.rate_hz
            episodes += self._judge(
                _missing(len(samples.nv), min(seconds * self.rate_hz, self._kept)),
                seconds * self.rate_hz,
            )
            samples = _joined(_missing(len(samples.nv), rest), samples)
        self.frames += samples.nv.shape[1]
        nv, clipped = _joined(self._pending, samples)
        whole = nv.shape[1] // self.rate_hz * self.rate_hz
        self._pending = Samples(nv[:, whole:], clipped[:, whole:])
        if whole:
            episodes += self._judge(self._store(Samples(nv[:, :whole], clipped[:, :whole])), whole)
        return episodes

    def close(self) -> None:
        """Finish the files. Less than a second of samples is dropped."""
        self._files.close()

    def _store(self, samples: Samples) -> Samples:
        """Record whole seconds, and return them as they will be read."""
        low_uv, high_uv, low, high = np.array(self.scales, float).T[:, :, None]
        gain = (high_uv - low_uv) / (high - low)
        shift = high_uv / gain - high
        exact = np.rint(samples.nv / 1000 / gain - shift)
        counts = exact.clip(np.minimum(low, high), np.maximum(low, high))
        missing = samples.nv == MISSING_NV
        beyond = self._in_any((counts != exact) & ~missing)
        self._beyond_s = self._beyond_s + len(beyond) if beyond.all() else 0
        # A record has no mark for a sample that is clipped or lost but to put it on a rail.
        rail = np.where(missing | (np.abs(counts - low) < np.abs(counts - high)), low, high)
        counts = np.where(missing | samples.clipped, rail, counts)
        present = self._in_any(~missing)
        self._record(counts.astype(np.int32), present)
        nv = np.rint((counts + shift) * gain * 1000)
        rails_nv = np.rint((np.hstack([low, high]) + shift) * gain * 1000)
        clipped = (nv <= rails_nv.min(axis=1)[:, None]) | (nv >= rails_nv.max(axis=1)[:, None])
        kept = present.repeat(self.rate_hz)
        return Samples(np.where(kept, nv, MISSING_NV).astype(np.int32), clipped & kept)

    def _in_any(self, flags: Bools) -> Bools:
        """Whether any channel has a flag in each second."""
        return np.asarray(flags.reshape(len(flags), -1, self.rate_hz).any(axis=(0, 2)))

    def _judge(self, samples: Samples, frames: int) -> list[Episode]:
        """Go on by this many frames, of which these are the last."""
        before, stop = self._stored.recent
        first = -self._kept if frames == samples.nv.shape[1] else before.nv.shape[1]
        before = Samples(before.nv[:, first:], before.clipped[:, first:])
        self._stored.recent = _Recent(_joined(before, samples), stop + frames)
        episodes = []
        for judge in self._tabled:
            while (rows := judge.rows_until(stop + frames)) is not None:
                if isinstance(judge, Judge):
                    episodes += self._episodes(judge, rows)
                self._guarded(self._log, judge, rows)
        self._guarded(self._keep_events)
        return sorted(episodes, key=lambda episode: episode.at_s)

    def _episodes(self, judge: Judge, rows: pd.DataFrame) -> list[Episode]:
        model = judge.model
        on = rows["warning"].to_numpy() == 1
        end_s = rows["end_s"].to_numpy()
        if judge.kind == "warning":
            begins = on & ~np.r_[self._warning.get(judge, False), on[:-1]]
            self._warning[judge] = on[-1]
            return [Episode("warning", model.target.name, at_s) for at_s in end_s[begins].tolist()]
        episodes = []
        for onset_s, until_s in spans.watched(end_s[on], model.sampling.period_s).tolist():
            if self.detections and onset_s - self.detections[-1][1] < MERGED_WITHIN_S:
                self.detections[-1] = (self.detections[-1][0], max(until_s, self.detections[-1][1]))
            else:
                self.detections.append((onset_s, until_s))
                episodes.append(Episode("detection", "ictal", onset_s))
        return episodes

    def _guarded(self, write: Callable[..., None], *arguments: object) -> None:
        """A full disk must not end the watch."""
        if self._folder is None or self.trouble:
            return
        try:
            write(self._folder, *arguments)
        except (OSError, InputError) as error:
            self.trouble = f"Recording has stopped, and the models go on. {error}"

    def _record(self, counts: NDArray[np.int32], present: Bools) -> None:
        first_s = self._stored.recent.stop // self.rate_hz
        edges = np.flatnonzero(np.diff(present, prepend=False, append=False)).reshape(-1, 2)
        for low, high in edges.tolist():
            part = counts[:, low * self.rate_hz : high * self.rate_hz]
            self._guarded(self._write_seconds, first_s + low, part)

    def _write_seconds(self, folder: Path, second: int, counts: NDArray[np.int32]) -> None:
        if self._writer is None:
            maker = SIMULATED_MARK if self.stream.simulated else "pec-edge"
            arguments = (self.stream.channels, self.rate_hz, self.scales, self.start, maker)
            self._writer = self._files.enter_context(EdfWriter(folder / self._name, *arguments))
            self.path = self._writer.path
        self._writer.add(second, counts)
        if self.stream.start is None and second >= self._synced_s + _SYNC_S:
            self._writer.sync()
            self._synced_s = second

    def _log(self, folder: Path, table: Table, rows: pd.DataFrame) -> None:
        is_new = table.file is None
        if table.file is None:
            number = self._tabled.index(table)
            is_detector = isinstance(table, Judge) and table.kind == "detection"
            ending = "" if not number else "_detector" if is_detector else "_forecaster"
            path = folder / f"{Path(self._name).stem}{ending}{number if number > 1 else ''}.csv"
            table.file = self._files.enter_context(path.open("x", encoding="utf-8", newline=""))
        sampling = table.windows.sampling
        stated = {
            "period_s": sampling.period_s,
            "rate_hz": table.windows.rate_hz,
            "mains": sampling.mains,
            **({"detrend": 1} if sampling.detrend else {}),
            "input_rate_hz": float(self.rate_hz),
            "time": clock_times(self.start, rows["start_s"] + self.lag_s),
        }
        write_rows(rows.drop(columns="time").assign(**stated), table.file, header=is_new)
        table.file.flush()

    def _keep_events(self, folder: Path) -> None:
        passed_s = self._stored.recent.stop / self.rate_hz
        events = [one for one in self._whole.events if one.onset_s <= passed_s]
        events += [Event(onset_s, end_s - onset_s, DETECTION) for onset_s, end_s in self.detections]
        if events != self._events:
            text = io.StringIO()
            table = csv.writer(text, delimiter="\t", lineterminator="\n")
            table.writerow(["onset", "duration", "eventType"])
            table.writerows(
                (f"{one.onset_s:.3f}", f"{one.duration_s:.3f}", one.label) for one in sorted(events)
            )
            write_text(folder / f"{Path(self._name).stem}_events.tsv", text.getvalue())
            self._events = events


def _free_name(folder: Path | None, start: datetime, suffix: str) -> str:
    for number in count(1):
        stem = f"{start:%Y-%m-%d_%H-%M-%S}" + (f"-{number}" if number > 1 else "")
        if folder is None or not any(folder.glob(f"{stem}[._]*")):
            break
    return stem + suffix


def _missing(channels: int, frames: int) -> Samples:
    shape = (channels, frames)
    return Samples(np.full(shape, MISSING_NV, np.int32), np.zeros(shape, bool))


def _joined(first: Samples, second: Samples) -> Samples:
    return Samples(*(np.hstack(parts) for parts in zip(first, second, strict=True)))
