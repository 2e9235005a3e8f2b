"""Reads a patient's recordings or tables, computes their rows, and hands them to the timeline."""

from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pec_edge.datasets.dataset import Dataset, on_timeline, without_repeats
from pec_edge.datasets.stored_runs import (
    model_sampling,
    sidecar_of,
    split_tables,
    stated_input_rate_hz,
)
from pec_edge.datasets.stored_table import read_table
from pec_edge.datasets.table_or_recording import is_table, mixture
from pec_edge.errors import InputError, warn
from pec_edge.features.bands import band_set, stored_set, turned_pairs
from pec_edge.features.compute import WINDOW_COLUMNS, feature_batches, schedule
from pec_edge.features.sampling import Sampling
from pec_edge.features.sets import channels_of, feature_columns
from pec_edge.output.csv_text import clock_times
from pec_edge.output.phrases import listed
from pec_edge.reading import Reading, Source, read_recording, read_recordings
from pec_edge.reading.patients.copies import without_copies
from pec_edge.reading.patients.discovery import patient_numbers
from pec_edge.reading.signals.channel_names import name_key
from pec_edge.recording import Recording
from pec_edge.time.runs import Part, cut_parts
from pec_edge.time.timeline import Cut, Placement


def pooling_cautions(names: Sequence[str], patients: Sequence[tuple[str, ...]]) -> tuple[str, ...]:
    """A caution, also given as a warning, if the recordings state different patients."""
    numbers = patient_numbers(names, patients)
    if max(numbers) == 1:
        return ()
    caution = (
        f"The recordings state {max(numbers)} different patients, as {names[0]} and "
        f"{names[numbers.index(2)]} do, but are taken for one. If they differ, put each in a "
        "folder, and give --cohort own or --cohort across."
    )
    warn(caution)
    return (caution,)


def _with_logged_features(
    path: Path, table: pd.DataFrame, channels: Sequence[str], sampling: Sampling
) -> Sampling:
    """A log cannot be made again, so the sets that its device did not measure are left out."""
    sets = sampling.features
    logged = [one for one in sets if set(feature_columns(channels, [one])) <= set(table)]
    if "sequence" not in table or len(logged) in (0, len(sets)):
        return sampling
    lacking = " and ".join(one for one in sets if one not in logged)
    warn(
        f"The device did not log {lacking} in {path}, so only {' and '.join(logged)} will be used."
    )
    return replace(sampling, features=tuple(logged))


def from_tables(paths: Sequence[Path], reading: Reading, sampling: Sampling) -> Dataset:
    """The dataset of CSV files from `features` or `log`."""
    tables = [read_table(path, reading.read_as) for path in paths]
    sidecars = [sidecar_of(path, table) for path, table in zip(paths, tables, strict=True)]
    sampling = _with_stored_features(sampling, sidecars[0].sampling)
    channels = _table_channels(paths[0], tables[0], reading.channels)
    sampling = sampling.with_bands(stored_set(tables[0].columns))
    tables = [table.rename(columns=turned_pairs(channels, table.columns)) for table in tables]
    sampling = _with_logged_features(paths[0], tables[0], channels, sampling)
    columns = WINDOW_COLUMNS + feature_columns(channels, sampling.features)
    rows, samplings = [], []
    for path, table, sidecar in zip(paths, tables, sidecars, strict=True):
        if missing := [name for name in columns if name not in table]:
            raise InputError(
                f"{path} has no column {missing[0]}. Give a table that has it, or train with "
                "the --features and --channels that this one has."
            )
        own = sampling.with_bands(stored_set(table.columns))
        samplings.append(model_sampling(path, table, own, sidecar))
        if samplings[-1] != samplings[0]:
            raise InputError(f"{paths[0]} and {path} were sampled differently. Use one of them.")
        rows.append((path, table[columns].assign(time=table.get("time", ""))))
    parts = cut_parts(without_repeats(split_tables(rows, reading)), reading.cut)
    stated_hz = stated_input_rate_hz(tables[0]) or sidecars[0].input_rate_hz
    input_rate_hz = reading.input_rate_hz if stated_hz is None else stated_hz
    if samplings[0].rate_hz == "native" and input_rate_hz is None:
        raise InputError(f"{paths[0]} does not state its native rate. Give --input-rate.")
    names = [part.placement.name for part in parts]
    dataset = on_timeline(parts, samplings[0], channels, input_rate_hz)
    stated = {name: (str(n),) for sidecar in sidecars for name, n in sidecar.patients.items()}
    limits_nv = sidecars[0].limits_nv
    return replace(
        dataset,
        limits_nv=tuple(limits_nv[name] for name in channels)
        if set(channels) <= set(limits_nv)
        else None,
        simulated=any(sidecar.simulated for sidecar in sidecars),
        cautions=pooling_cautions(names, [stated.get(name, ()) for name in names]),
    )


def is_table_of(path: Path, recordings: Sequence[Recording]) -> bool:
    """Whether all of a table's rows come from these recordings, by their names or their clocks."""
    table = read_table(path)
    if "recording" not in table:
        return False
    firsts = table.groupby("recording").first()
    return all(
        any(_is_row_of(str(name), row, one) for one in recordings)
        for name, row in firsts.iterrows()
    )


def _is_row_of(name: str, row: pd.Series, recording: Recording) -> bool:
    if row.get("time") and recording.start:
        return bool(row["time"].startswith(clock_times(recording.start, [row["start_s"]])[0][:19]))
    return Path(name).stem == Path(recording.name).stem


def _with_stored_features(asked: Sampling, made: Sampling | None) -> Sampling:
    """A table without the default feature sets is used with those that it has."""
    if (
        made is None
        or asked.features != Sampling.features
        or set(asked.features) <= set(made.features)
    ):
        return asked
    return replace(asked, features=made.features)


def _table_channels(
    path: Path, table: pd.DataFrame, asked: Sequence[str] | None
) -> tuple[str, ...]:
    present = channels_of(list(table.columns))
    if asked is None and not present:
        raise InputError(f"{path} has no PEC or marker columns. Name its --channels.")
    spellings = {name.casefold(): name for name in present}
    return tuple(
        name if name in present else spellings.get(name.casefold(), name)
        for name in asked or present
    )


Sources = Source | Iterable[Source]


def load_dataset(
    sources: Sources,
    sampling: Sampling = Sampling(),
    n_jobs: int = 1,
    *,
    reading: Reading = Reading(),
) -> Dataset:
    """Compute the features of one patient's recordings, or read them from tables.

    Args:
        sources: Recordings as for `compute_features`, or CSV files from `features` or `log`.
        sampling: How to take windows. What a table states about its own sampling wins.
        n_jobs: Threads; -1 takes every core.
        reading: Channels, events and span.
    """
    many = listed_sources(sources)
    tables = [Path(one) for one in many if is_table(one)]
    if tables and len(tables) == len(many):
        return replace(from_tables(tables, reading, sampling), reading=reading)
    recordings = read_recordings([one for one in many if not is_table(one)], reading)
    for table in tables:
        if not is_table_of(table, recordings):
            raise mixture(table)
        warn(f"{table} is a table of recordings that are given too, so it is left out.")
    recordings = without_copies(recordings, whenever=True)
    return replace(_from_recordings(recordings, sampling, n_jobs), reading=reading)


def as_dataset(
    data: Dataset | Sources,
    sampling: Sampling = Sampling(),
    n_jobs: int = 1,
    *,
    reading: Reading = Reading(),
) -> Dataset:
    """`load_dataset`, or a dataset cut to the channels and the time that `reading` asks for.

    Its windows and events are already there, so whatever else is asked for gets a warning.
    """
    if not isinstance(data, Dataset):
        return load_dataset(data, sampling, n_jobs, reading=reading)
    sampling = sampling.with_bands(band_set(data.sampling.features))
    news = _news(reading, data.reading)
    late = [f"reading.{name}" for name in news if name not in ("channels", *Cut._fields)]
    late += [f"sampling.{name}" for name in _news(sampling, data.sampling)]
    if late:
        warn(f"{', '.join(late)} cannot change a Dataset, and is ignored. Give it to load_dataset.")
    if cut := {name: getattr(reading, name) for name in Cut._fields if name in news}:
        data = _cut(data, cut)
    return _with_channels(data, reading.channels) if reading.channels else data


def _news(asked: Reading | Sampling, made: Reading | Sampling) -> list[str]:
    """The fields that are neither as they were nor at their defaults."""
    known = made, type(made)()
    names = (one.name for one in fields(asked))
    return [name for name in names if all(getattr(asked, name) != getattr(k, name) for k in known)]


def _cut(dataset: Dataset, cut: dict[str, Any]) -> Dataset:
    edges_s = [one.offset_s + one.first_s for one in dataset.placements[1:]]
    owners = np.searchsorted(edges_s, dataset.start_s + 1e-6, side="right")
    table = dataset.table.reset_index(drop=True)
    parts = [Part(one, table[owners == at], ()) for at, one in enumerate(dataset.placements)]
    kept = cut_parts(parts, Cut(**cut))
    rows = np.concatenate([part.rows.index for part in kept])
    spans_s = {p.placement.name: (p.rows["start_s"].min(), p.rows["end_s"].max()) for p in kept}
    return replace(
        dataset,
        table=table.iloc[rows].reset_index(drop=True),
        start_s=dataset.start_s[rows],
        placements=tuple(part.placement for part in kept),
        recordings=tuple(
            replace(one, start_s=spans_s[one.name][0], end_s=spans_s[one.name][1])
            for one in dataset.recordings
            if one.name in spans_s
        ),
        reading=replace(dataset.reading, **cut),
    )


def _with_channels(dataset: Dataset, channels: Sequence[str]) -> Dataset:
    """The dataset of some of its channels, in this order, however their names are spelt."""
    places = {name_key(name): at for at, name in enumerate(dataset.channels)}
    places |= {name: at for at, name in enumerate(dataset.channels)}
    if missing := [name for name in channels if not {name, name_key(name)} & {*places}]:
        raise InputError(
            f"The Dataset has the channels {listed(dataset.channels)}, and not {listed(missing)}. "
            "Load it with those, or name its own to stand in for them: Reading(channels=...)."
        )
    chosen = [places[name if name in places else name_key(name)] for name in channels]
    if (own := tuple(dataset.channels[at] for at in chosen)) == dataset.channels:
        return dataset
    table = dataset.table.rename(columns=turned_pairs(own, dataset.table.columns))
    if not set(feature_columns(own, dataset.sampling.features)) <= set(table):
        raise InputError(f"These features depend on the channels. Load it with {listed(own)}.")
    limits_nv = dataset.limits_nv and tuple(dataset.limits_nv[at] for at in chosen)
    opened = tuple(read_recording(one, channels=own) for one in dataset.recordings)
    return replace(dataset, table=table, channels=own, limits_nv=limits_nv, recordings=opened)


def listed_sources(sources: Sources) -> list[Any]:
    """One source or several, as a list that can be read more than once."""
    several = isinstance(sources, Iterable) and not isinstance(sources, str)
    return list(sources) if several else [sources]  # type: ignore[arg-type]


def _from_recordings(recordings: Sequence[Recording], sampling: Sampling, n_jobs: int) -> Dataset:
    schedules = schedule(recordings, sampling)
    first = schedules[0].recording
    pieces: list[list[pd.DataFrame]] = [[] for _ in schedules]
    for windows in schedules:
        if windows.rate_hz != schedules[0].rate_hz:
            raise InputError(
                f"{first.name} has {first.rate_hz:g} Hz and {windows.recording.name} "
                f"{windows.rate_hz:g} Hz, so their native features differ. Give --rate in Hz."
            )
    for index, table in feature_batches(schedules, n_jobs):
        pieces[index].append(table)
    parts = [
        Part(Placement.of(one, one.timezone, one.start_s), pd.concat(rows), one.events)
        for one, rows in zip((windows.recording for windows in schedules), pieces, strict=True)
    ]
    return replace(
        on_timeline(parts, schedules[0].sampling, first.channels, first.rate_hz),
        limits_nv=first.limits_nv,
        simulated=any(recording.simulated for recording in recordings),
        recordings=tuple(recordings),
        cautions=pooling_cautions(
            [one.name for one in recordings], [one.patient for one in recordings]
        ),
    )
