"""Finds the seizures in recordings, without training, and lists them as SzCORE's table."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pec_edge.arrays import Bools, Floats
from pec_edge.errors import InputError, warn
from pec_edge.evaluation.detections import DetectionTable, table_place, write_tables
from pec_edge.features.rhythm import RHYTHM
from pec_edge.features.windows import GAP, QUALITIES, Windows, make_plan
from pec_edge.models.builtin import DETECTOR, for_channels, montage_of, takes_any_channels
from pec_edge.models.classifiers._detector import WARM_UP
from pec_edge.models.classifiers.detector import Detector, Rhythms
from pec_edge.models.guard import Memory
from pec_edge.models.model import Model
from pec_edge.models.model_file import load_model
from pec_edge.models.prediction import predict, reading_for
from pec_edge.models.risk import apply_rule, warning_spans
from pec_edge.models.scoring import MERGED_WITHIN_S
from pec_edge.output.atomic import PathLike
from pec_edge.output.csv_text import guard
from pec_edge.output.phrases import listed, percent
from pec_edge.parallel.cores import on_cores
from pec_edge.parallel.progress import track
from pec_edge.reading import Reading, Source
from pec_edge.reading.patients.recordings import recordings_of
from pec_edge.reading.patients.sources import Opened, open_patient
from pec_edge.recording import Recording
from pec_edge.time import spans
from pec_edge.time.clocks import true_starts_s
from pec_edge.time.timeline import Placement, clocked

COLUMNS = (
    *("onset", "duration", "eventType", "confidence", "channels"),
    *("dateTime", "recordingDuration"),
)

_BATCH_SAMPLES = 2**20
_FOLLOWS_WITHIN_S = 10.0
_NOTABLE_SHARE = 0.1


class _Judged(NamedTuple):
    """A recording's windows."""

    start_s: Floats
    margins: Floats
    """NaN where there is none."""
    alarming: dict[int, Bools]
    """For each window with a margin above 0, the channels that have one, if that is known."""


def detect(
    recordings: Source | Iterable[Source],
    model: Model | PathLike = DETECTOR,
    *,
    false_per_day: float | None = None,
    reading: Reading = Reading(),
    n_jobs: int = 1,
) -> pd.DataFrame:
    """Find seizures. Memory does not grow with a recording's samples.

    The built-in detector reads the bipolar montage of a 10-20 recording, and otherwise all the EEG
    as it is stored. A channel that is flat, clipped or missing sits out while the others go on.
    Alarms less than 90 s apart are one. It warns of time that it could not judge.

    Args:
        recordings: Files, folders, `Recording` or MNE `Raw` objects, of any montages.
        model: A model of the target `ictal`, or its file.
        false_per_day: The budget of false alarms for all channels together. None keeps the model's,
            which is 2 for the built-in one.
        reading: Other channels, the span, and what the files do not state.
        n_jobs: Threads; -1 takes every core. The result does not depend on it.

    Returns:
        SzCORE's columns, and then `recording`. An alarm has the `eventType` "sz"; its `onset` is
        when a device would have raised it, in seconds of its recording, and so some time after the
        seizure began. `confidence` runs from 0.5 to 1 and ranks alarms; it is no probability. A
        recording without an alarm has one row of "bckg".

    Example:
        write_detections(detect("night.edf"), "night_detections.tsv")
    """
    model = model if isinstance(model, Model) else load_model(model)
    if model.target.name != "ictal":
        raise InputError(
            f"The model's target is {model.target.name}, so it detects no seizures. Run it with "
            "`predict`, or leave out --model."
        )
    rows, files = [], {}
    before: tuple[Recording, float, Memory] | None = None
    for recording in recordings_for(recordings, model, reading):
        own = for_channels(model, recording.channels, false_per_day)
        if takes_any_channels(own):
            before = recording, *_carried(before, recording)
            judged = _each_alone(own, *before, n_jobs)
        else:
            table = predict(own, recording, reading=Reading(recording.channels), n_jobs=n_jobs)
            judged = _Judged(table["start_s"].to_numpy(), table["margin"].to_numpy(), {})
            _warn_of_blindness(recording, np.isnan(judged.margins).sum(), len(table))
        rows += _rows(own, recording, judged)
        files[recording.name] = recording.path
    table = pd.DataFrame(rows, columns=[*COLUMNS, "recording"])
    table.attrs["files"] = files
    return table


def recordings_for(
    sources: Source | Iterable[Source], model: Model, reading: Reading = Reading()
) -> Iterator[Recording]:
    """The recordings with the channels that `detect` reads."""
    files = open_patient(sources, reading)
    if not takes_any_channels(model):
        reading = reading_for(model, reading)
    if names := reading.channels or model.channels:
        yield from recordings_of(files, names, reading)
        return
    # Files of one montage are read together, which finds copies and warns once for all.
    groups: dict[tuple[str, ...], list[Opened]] = {}
    for file in files:
        groups.setdefault(montage_of(file), []).append(file)
    for names, group in groups.items():
        yield from recordings_of(group, names, reading)


def _carried(
    before: tuple[Recording, float, Memory] | None, recording: Recording
) -> tuple[float, Memory]:
    """Where a recording begins on the detector's clock, and its past if it follows another."""
    if before is not None:
        last, offset_s, memory = before
        if last.start and recording.start and last.channels == recording.channels:
            both = clocked([Placement.of(one, one.timezone) for one in (last, recording)])
            early_s, late_s = true_starts_s([*both.values()])
            later_s = round(late_s - early_s, 6)
            # A header's clock may be a second off.
            follows = -1 <= later_s - last.duration_s <= _FOLLOWS_WITHIN_S
            if follows and last.patient == recording.patient:
                return offset_s + max(later_s, last.duration_s), memory
    return 0.0, Memory()


def _channel_margins(
    model: Model, recording: Recording, offset_s: float, memory: Memory, n_jobs: int
) -> Iterator[tuple[Floats, Floats]]:
    """A piece at a time, the windows' starts and each channel's margin, (windows, channels)."""
    detector = for_channels(model, recording.channels).classifier
    assert isinstance(detector, Detector)
    if recording.rate_mhz < (rate_mhz := model.sampling.rate_mhz(recording.rate_mhz)):
        raise InputError(
            f"{recording.name} has {recording.rate_hz:g} Hz, and the detector needs "
            f"{rate_mhz / 1000:g} Hz or more. Give the recording as it was before it was resampled."
        )
    if model.sampling.rate_hz == "native" and recording.rate_hz != model.input_rate_hz:
        raise InputError(
            f"The model works at its native {model.input_rate_hz:g} Hz, and {recording.name} has "
            f"{recording.rate_hz:g} Hz. Train it with a --rate in Hz that both can reach."
        )
    windows = Windows(recording, replace(model.sampling, features=(RHYTHM.name,)))
    frames = max(len(windows.frames(0)), windows.plan.start(1))
    size = max(_BATCH_SAMPLES // (len(recording.channels) * frames), 1)
    calls = [
        (windows, windows.numbers[at : at + size]) for at in range(0, len(windows.numbers), size)
    ]
    for rhythms in track(on_cores(_measure_alone, calls, n_jobs), recording.name, len(calls)):
        evidence = detector.evidence(rhythms._replace(start_s=rhythms.start_s + offset_s), memory)
        yield rhythms.start_s, evidence + detector.intercept


def margins_in_pieces(model: Model, recording: Recording) -> Iterator[tuple[Floats, Floats]]:
    """The windows' starts and margins as `detect` has them, for a model that judges each alone."""
    for start_s, margins in _channel_margins(model, recording, 0.0, Memory(), 1):
        yield start_s, np.fmax.reduce(margins, axis=1)


def _each_alone(
    model: Model, recording: Recording, offset_s: float, memory: Memory, n_jobs: int
) -> _Judged:
    pieces = [np.empty((2, 0))]
    alarming: dict[int, Bools] = {}
    unfit, count = np.zeros(len(recording.channels), np.int64), 0
    for start_s, each in _channel_margins(model, recording, offset_s, memory, n_jobs):
        pieces.append(np.array([start_s, np.fmax.reduce(each, axis=1)]))
        alarming |= {count + int(row): each[row] > 0 for row in np.flatnonzero(pieces[-1][1] > 0)}
        unfit += np.isnan(each).sum(axis=0)
        count += len(each)
    start_s, margins = np.hstack(pieces)
    unread = [name for name, own in zip(recording.channels, unfit, strict=True) if 2 * own > count]
    if count < WARM_UP and not offset_s:
        warn(
            f"{recording.name} is too short to be judged: the detector first needs "
            f"{WARM_UP * model.sampling.period_s:g} s to learn the background."
        )
    elif not _warn_of_blindness(recording, np.isnan(margins).sum(), count) and unread:
        warn(f"{recording.name}: for most of the time there is no EEG in {listed(unread)}.")
    return _Judged(start_s, margins, alarming)


def _measure_alone(windows: Windows, numbers: range) -> Rhythms:
    """The rhythm set of consecutive windows, where each channel has a quality of its own."""
    recording, sampling = windows.recording, windows.sampling
    plan = make_plan(sampling, 1, recording.rate_mhz)
    starts = np.array([windows.frames(number).start for number in numbers])
    nv, clipped = recording.read(int(starts[0]), windows.frames(numbers[-1]).stop)
    words = np.zeros((len(numbers), len(nv), len(RHYTHM.kinds)), np.int32)
    taken = np.empty(words.shape[:2], bool)
    for c in range(len(nv)):
        marks = np.ascontiguousarray(clipped[c]).view(np.uint8)
        quality, _, _, signals = plan.measure(nv[c : c + 1], marks, starts - starts[0], True)
        whole = quality != GAP
        own = plan.run_kernel(RHYTHM.name, signals[whole, 0], len(RHYTHM.kinds))
        assert own is not None
        words[whole, c] = own
        taken[:, c] = quality == QUALITIES.index("ok")
    return Rhythms(words, taken, np.asarray(numbers) * sampling.period_ms / 1000, sampling.period_s)


def _warn_of_blindness(recording: Recording, unjudged: int, windows: int) -> bool:
    if blind := bool(unjudged > _NOTABLE_SHARE * windows):
        warn(
            f"{percent(unjudged / windows)} of {recording.name} could not be judged, so a seizure "
            "there would be missed. `info` shows what is wrong with each channel."
        )
    return blind


def _rows(model: Model, recording: Recording, judged: _Judged) -> list[tuple[object, ...]]:
    period_s, length_s = model.sampling.period_s, recording.duration_s
    end_s = judged.start_s + model.sampling.window_s
    series = apply_rule(judged.margins, judged.start_s, period_s, model.rule)
    starts, ends = warning_spans(series, end_s, period_s).T
    clock = recording.start and f"{recording.start:%Y-%m-%d %H:%M:%S}"
    whole = clock, length_s, recording.name
    rows: list[tuple[object, ...]] = []
    for onset_s, until_s in spans.joined(starts, ends, MERGED_WITHIN_S):
        own = range(*np.searchsorted(end_s, np.array([onset_s, until_s]) - spans.TOUCHING_S))
        peak = np.fmax.reduce(judged.margins[own.start : own.stop], initial=0)
        seen = np.any([judged.alarming[row] for row in own if row in judged.alarming], axis=0)
        names = ",".join(recording.channels[at] for at in np.flatnonzero(seen))
        # SzCORE counts whole seconds, and would not see an alarm at the recording's very end.
        onset_s = max(min(onset_s, int(length_s) - 1), 0)
        confidence = round(1 / (1 + np.exp(-peak)), 2)
        duration_s = min(until_s, length_s) - onset_s
        rows.append((float(onset_s), duration_s, "sz", confidence, names or None, *whole))
    return rows or [(0.0, length_s, "bckg", np.nan, None, *whole)]


def detections_text(table: pd.DataFrame) -> str:
    """A table from `detect` as SzCORE writes it. That of several recordings names each row's."""
    columns: Sequence[str] = table.columns if table["recording"].nunique() > 1 else COLUMNS
    cells = table[list(columns)].map(lambda cell: guard(cell) if isinstance(cell, str) else cell)
    return str(
        cells.to_csv(sep="\t", index=False, na_rep="n/a", float_format="%.2f", lineterminator="\n")
    )


def write_detections(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table from `detect`: to a file, or for each recording as NAME_events.tsv in a folder.

    A path without an ending is a folder. There, a BIDS recording's table has the place that it has
    in its tree, as SzCORE's tools expect. A recording's own events are never replaced.
    """
    place, files = Path(path), table.attrs.get("files", {})
    if place.suffix and not place.is_dir():
        tables = [DetectionTable(place, detections_text(table))]
    else:
        tables = [
            DetectionTable(place / table_place(str(name), files.get(name)), detections_text(rows))
            for name, rows in table.groupby("recording", sort=False)
        ]
    write_tables(tables)
