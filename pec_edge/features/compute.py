"""From recordings to a table with a row of features for each window."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pec_edge.arrays import Floats
from pec_edge.errors import InputError, warn
from pec_edge.features.bands import band_rate_mhz, band_set
from pec_edge.features.sampling import Sampling
from pec_edge.features.sets import feature_columns, host_sets, on_device
from pec_edge.features.sidecar import marked
from pec_edge.features.windows import GAP, QUALITIES, Windows, settle_bands, settle_mains
from pec_edge.output.csv_text import clock_times, join_tables
from pec_edge.parallel.cores import on_cores
from pec_edge.parallel.progress import track
from pec_edge.reading import Reading, Source, read_recordings
from pec_edge.recording import Recording

WINDOW_COLUMNS = ["recording", "start_s", "end_s", "quality"]

# A batch is what one thread holds at a time; these keep it to a few megabytes.
_BATCH_SAMPLES = 2**19
_BATCH_WINDOWS = 256


def compute_features(
    recordings: Source | Iterable[Source],
    sampling: Sampling = Sampling(),
    n_jobs: int = 1,
    *,
    reading: Reading = Reading(),
) -> pd.DataFrame:
    """Compute the very features that a device would, for every window of the recordings.

    Args:
        recordings: One or several paths, folders, `Recording` or MNE `Raw` objects.
        sampling: Windows, rate, notch and feature sets. "auto" mains goes by the first recording.
        n_jobs: Threads; -1 takes every core. The result does not depend on it.
        reading: Channels and span, and what the files do not state.

    Returns:
        Columns `recording`, `start_s`, `end_s`, `quality`; then `pec:A:B` (0 to 1),
        `line_length:A` (µV), `variance:A` (µV²), `acf_width:A` (s), `band1:A` (µV²), `band1:A:B`
        (−1 to 1) and those of any host set; then `time` where the clock is known. A window whose
        quality is `gap` has NaN for every feature.
    """
    opened = read_recordings(recordings, reading)
    found = feature_batches(schedule(opened, sampling), n_jobs)
    return marked(join_tables(table for _, table in found), opened)


def schedule(recordings: Sequence[Recording], sampling: Sampling) -> list[Windows]:
    """The windows of each recording that has any, all with one choice of notch and of bands."""
    sampling = _shared_bands(settle_mains(sampling, recordings[0]), recordings)
    schedules = [Windows(recording, sampling) for recording in recordings]
    empty = ", ".join(
        "{} ({:g} to {:g} s)".format(windows.recording.name, *windows.recording.span_s)
        for windows in schedules
        if not windows.numbers
    )
    problem = (
        f"No window of {sampling.window_s:g} s, at a multiple of {sampling.period_s:g} s, "
        f"fits in {empty}."
    )
    schedules = [windows for windows in schedules if windows.numbers]
    if not schedules:
        raise InputError(f"{problem} Use a longer span, or a shorter --window or --period.")
    if empty:
        warn(f"{problem} Going on with the rest.")
    return schedules


def _shared_bands(sampling: Sampling, recordings: Sequence[Recording]) -> Sampling:
    slowest = min(recordings, key=lambda recording: recording.rate_mhz)
    settled = settle_bands(sampling, slowest.rate_mhz)
    if (bands := band_set(settled.features)) and settled != sampling:
        warn(
            f"At {slowest.rate_hz:g} Hz, {slowest.name} cannot fill the bands above "
            f"{band_rate_mhz(bands) / 2000:g} Hz. They are left out, which makes the set {bands}."
        )
    return settled


def batches(windows: Windows) -> list[range]:
    """A recording's window numbers, in runs that take a bounded amount of memory."""
    channels = len(windows.recording.channels)
    size = _BATCH_SAMPLES // (channels * (len(windows.frames(0)) + channels))
    size = min(max(size, 1), _BATCH_WINDOWS)
    return [windows.numbers[i : i + size] for i in range(0, len(windows.numbers), size)]


def feature_batches(
    schedules: Sequence[Windows], n_jobs: int = 1
) -> Iterator[tuple[int, pd.DataFrame]]:
    """The table piece by piece, each with the index of the schedule that it comes from."""
    work = [(i, run) for i, windows in enumerate(schedules) for run in batches(windows)]
    tables = on_cores(batch_table, [(schedules[i], run) for i, run in work], n_jobs)
    return zip((i for i, _ in work), track(tables, "Computing features", len(work)), strict=True)


def batch_table(windows: Windows, numbers: range) -> pd.DataFrame:
    """The rows of some consecutive windows."""
    sampling, recording = windows.sampling, windows.recording
    quality, integers = windows.integers(numbers)
    parts = [windows.plan.values(integers)] if on_device(sampling.features) else []
    parts += [host_set.compute(windows, numbers) for host_set in host_sets(sampling.features)]
    columns = feature_columns(recording.channels, sampling.features)
    table = window_table(recording.name, sampling, numbers, quality, np.hstack(parts), columns)
    return table.assign(time=clock_times(recording.start, table["start_s"], recording.utc_offset))


def window_table(
    name: str,
    sampling: Sampling,
    numbers: ArrayLike,
    quality: ArrayLike,
    values: Floats,
    columns: Sequence[str],
) -> pd.DataFrame:
    """Table rows from window numbers, pec_quality_t codes and values (windows, columns)."""
    start_ms = np.asarray(numbers, np.int64) * sampling.period_ms
    codes = np.asarray(quality, np.intp)
    cells = (name, start_ms / 1000, (start_ms + sampling.window_ms) / 1000)
    heads = dict(zip(WINDOW_COLUMNS, (*cells, np.array(QUALITIES)[codes]), strict=True))
    known = np.where((codes == GAP)[:, None], np.nan, values)
    return pd.concat([pd.DataFrame(heads), pd.DataFrame(known, columns=list(columns))], axis=1)
