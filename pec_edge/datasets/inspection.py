"""What a recording, a log or a table of features holds: the facts behind `pec-edge info`."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pec_edge.datasets.loading import listed_sources
from pec_edge.datasets.stored_runs import split_tables, stated_input_rate_hz, table_sampling
from pec_edge.datasets.stored_table import read_table
from pec_edge.errors import InputError
from pec_edge.events import Event
from pec_edge.features.sampling import MAX_PERIOD_S, Sampling
from pec_edge.features.sets import channels_of
from pec_edge.features.windows import SIGNAL_QUALITIES, Windows, detect_mains
from pec_edge.output.atomic import PathLike
from pec_edge.parallel.progress import track
from pec_edge.quality import SignalQuality, judge_recording
from pec_edge.reading import Reading, Source
from pec_edge.reading.patients.recordings import recordings_of
from pec_edge.reading.patients.sources import Opened, open_patient, shared_channels, still_channels
from pec_edge.reading.signals.assembly import narrowed
from pec_edge.reading.signals.channel_names import is_dummy, name_key
from pec_edge.reading.signals.montage import Channel
from pec_edge.recording import Recording
from pec_edge.time.runs import Part, cut_parts

_JUDGED_WINDOWS = 300
_TRACED_WINDOWS = 10


class StoredSignal(NamedTuple):
    """One signal of a file, whether or not it is used."""

    label: str
    name: str | None
    """What `--channels` calls it; None for a dummy or an exact copy."""
    rate_hz: float
    unit: str | None
    remark: str | None
    """Why it is not among the EEG channels."""


@dataclass(frozen=True)
class Inspection:
    """One recording, as the other commands would read it.

    Attributes:
        recording: Its chosen channels, clock, gaps, events and repairs.
        signals: Everything that the file stores.
        mains_hz: 50 or 60 where one hum stands out.
        quality: How many of the judged windows have each quality. These are up to 300 windows of
            2 s, evenly spread; there are none if the recording is too short or too slow.
        faulty: For `flat`, `clipped` and `gap`, the channels found to cause it.
        signal: Each channel's size, hum, drift and faults; None where no window can be taken.
    """

    recording: Recording
    signals: tuple[StoredSignal, ...]
    mains_hz: int | None
    quality: dict[str, int]
    faulty: dict[str, tuple[str, ...]]
    signal: SignalQuality | None = None


def inspect_recordings(
    sources: Source | Iterable[Source], reading: Reading = Reading()
) -> list[Inspection]:
    """Describe each recording that `read_recordings` would return.

    Where the EEG channels differ in rate and none are chosen, the largest group is described.

    `info --json` prints the same facts. Its `channels`, `rate_hz`, `start` and `duration_s` are
    those of the chosen channels, with a file's gaps included. `labels` says how each label was
    understood, `repairs` what was mended or assumed, and `faulty_channels` is `faulty`. With
    several files, each gap and event names the `recording` that it counts from, a pause between
    files is a gap, and `duration_s` is the sum.
    """
    files = open_patient(sources, reading)
    names = reading.channels or _of_one_rate(files, shared_channels(files))
    by_name = {file.contents.name: file for file in files}
    recordings = recordings_of(files, names, reading)
    # A channel that is left out for being flat is a fault of the signal all the same.
    with_flat = recordings
    if not reading.channels and (flat := _left_out_as_flat(files, names)):
        with_flat = recordings_of(files, [*names, *flat], reading)
    whole = {recording.name: recording for recording in with_flat}
    inspections = []
    for recording in track(recordings, "Inspecting", len(recordings)):
        mains = detect_mains(recording)
        signals = _signals(by_name[recording.name])
        judged = *_quality(recording), judge_recording(whole.get(recording.name, recording))
        inspections.append(Inspection(recording, signals, int(mains) if mains else None, *judged))
    return inspections


def _left_out_as_flat(files: Sequence[Opened], names: Sequence[str]) -> list[str]:
    """The EEG channels that never move, where every file has them at the rate of `names`."""
    montage = files[0].montage
    eeg = [name for at, name in montage.names().items() if not montage.why_not_eeg(at)]
    others = [n for n in eeg if n not in names and all(file.montage.offers(n) for file in files)]
    still = still_channels(files, [*names, *others]) if others else []
    return still if len(_of_one_rate(files, [*names, *still])) == len(names) + len(still) else []


def _of_one_rate(files: Sequence[Opened], names: Sequence[str]) -> Sequence[str]:
    for file in files:
        by_rate = defaultdict(list)
        # A file without EEG is still worth describing.
        for name in filter(file.montage.offers, names or file.montage.names().values()):
            (channel,) = file.montage.choose([name])
            by_rate[file.contents.signals[channel.plus].rate_hz].append(name)
        if by_rate and sum(map(len, by_rate.values())) >= len(names):
            return by_rate[max(by_rate, key=lambda rate: (len(by_rate[rate]), rate))]
    return names


def _signals(file: Opened) -> tuple[StoredSignal, ...]:
    names = file.montage.names()
    signals = []
    for index, signal in enumerate(file.contents.signals):
        remark = file.montage.why_not_eeg(index)
        if is_dummy(signal.label):
            remark = "a dummy"
        elif index not in names and not signal.fault:
            twins = [name for name in names.values() if name_key(name) == name_key(signal.label)]
            remark = f"a copy of {twins[0]}" if twins else "a copy"
        unit = signal.unit or None
        signals.append(
            StoredSignal(signal.label, names.get(index), float(signal.rate_hz), unit, remark)
        )
    return tuple(signals)


def _quality(recording: Recording) -> tuple[dict[str, int], dict[str, tuple[str, ...]]]:
    start_s, end_s = recording.span_s
    period_s = min(max(2, math.ceil((end_s - start_s) / _JUDGED_WINDOWS)), MAX_PERIOD_S)
    sampling = Sampling(min(62, recording.rate_hz), 2, period_s, "off", ("markers",))
    try:
        windows = Windows(recording, sampling)
    except InputError:
        return dict.fromkeys(SIGNAL_QUALITIES, 0), {}

    def code(of: Windows, number: int) -> int:
        return int(of.measure(range(number, number + 1)).quality[0])

    numbers = np.array(windows.numbers[:_JUDGED_WINDOWS], int)
    codes = np.array([code(windows, number) for number in numbers.tolist()])
    counts = Counter(codes.tolist())
    culprits = defaultdict(set)
    singles = [
        Windows(narrowed(recording, [Channel(name, row)]), sampling)
        for row, name in enumerate(recording.channels)
    ]
    for bad in sorted(counts.keys() - {0}):
        for number in numbers[codes == bad][:: math.ceil(counts[bad] / _TRACED_WINDOWS)].tolist():
            for row, single in enumerate(singles):
                culprits[code(single, number)].add(row)
    faulty = {
        SIGNAL_QUALITIES[bad]: tuple(recording.channels[row] for row in sorted(culprits[bad]))
        for bad in sorted(counts.keys() - {0})
    }
    return {name: counts[bad] for bad, name in enumerate(SIGNAL_QUALITIES)}, faulty


@dataclass(frozen=True)
class TableInspection:
    """The rows of one recording in a table, or of one run in a log.

    Attributes:
        name: Its value of `recording`.
        start: The clock at its second 0, if it has one.
        duration_s: Up to the end of its last window.
        channels: Those that its PEC and marker columns name.
        features: The kinds of feature column, such as "pec" and "variance".
        input_rate_hz: The amplifier's rate, which only a log states.
        window_s: The length of a window.
        period_s: The time from one window's start to the next.
        quality: How many windows have each quality.
        gaps: (onset, duration) in seconds of the periods whose window is missing or a `gap`.
        events: From `Reading.events` or the file beside the table, in its own seconds.
        models: The identifiers of the models that wrote a log's rows.
        warnings: How many warnings begin; None for a table without predictions.
        utc_offset: That of `start`, where it is known.
    """

    name: str
    start: datetime | None
    duration_s: float
    channels: tuple[str, ...]
    features: tuple[str, ...]
    input_rate_hz: float | None
    window_s: float
    period_s: float
    quality: dict[str, int]
    gaps: tuple[tuple[float, float], ...]
    events: tuple[Event, ...]
    models: tuple[str, ...]
    warnings: int | None
    utc_offset: timedelta | None = None


def inspect_tables(
    paths: PathLike | Iterable[PathLike], reading: Reading = Reading()
) -> list[TableInspection]:
    """Describe each recording in tables from `log`, `features` or `predict`, in the order given.

    Of `reading`, the events and the span apply.
    """
    tables = []
    for path in map(Path, listed_sources(paths)):
        table = read_table(path, reading.read_as)
        if missing := [name for name in ("end_s", "quality") if name not in table]:
            raise InputError(
                f"{path} has no column {missing[0]}. Give a recording, or a table from `log`, "
                "`features` or `predict`."
            )
        sampling = table_sampling(path, table, Sampling())
        tables.append((path, table.assign(window_s=sampling.window_s, period_s=sampling.period_s)))
    # What --from has cut off is no gap.
    return [
        _describe(part, part.rows["start_s"].iloc[0] if reading.since else reading.start_s or 0.0)
        for part in cut_parts(split_tables(tables, reading), reading.cut)
    ]


def _describe(part: Part, from_s: float) -> TableInspection:
    rows = part.rows
    window_s, period_s = map(float, rows[["window_s", "period_s"]].iloc[0])
    warned = rows["warning"].eq(1) if "warning" in rows else None
    return TableInspection(
        name=part.placement.name,
        start=part.placement.start,
        duration_s=part.placement.duration_s,
        channels=channels_of(list(rows)),
        features=tuple(dict.fromkeys(name.partition(":")[0] for name in rows if ":" in name)),
        input_rate_hz=stated_input_rate_hz(rows),
        window_s=window_s,
        period_s=period_s,
        quality=dict.fromkeys(SIGNAL_QUALITIES, 0) | Counter(rows["quality"]),
        gaps=_gaps(rows, from_s, period_s),
        events=part.events,
        models=tuple(dict.fromkeys(rows.get("model", ()))),
        warnings=None if warned is None else int((warned > warned.shift(fill_value=False)).sum()),
        utc_offset=part.placement.utc_offset,
    )


def _gaps(rows: pd.DataFrame, from_s: float, period_s: float) -> tuple[tuple[float, float], ...]:
    measured_s = rows["start_s"][rows["quality"] != "gap"].to_numpy()
    onsets_s = np.r_[np.ceil(from_s / period_s) * period_s, measured_s + period_s]
    lengths_s = np.r_[measured_s, rows["end_s"].max()] - onsets_s
    if rows["quality"].iloc[-1] != "gap":
        lengths_s[-1] = 0
    return tuple(
        (round(onset_s, 3), round(length_s, 3))
        for onset_s, length_s in zip(onsets_s.tolist(), lengths_s.tolist(), strict=True)
        if length_s > 0.0005
    )
