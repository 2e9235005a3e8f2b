"""From recordings to a table with a row of measures for each window and channel."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from pec_edge.arrays import Floats
from pec_edge.correlations.measures import MEASURES, SURROGATES, check_draws, measure
from pec_edge.correlations.series import check_length
from pec_edge.errors import warn
from pec_edge.features.compute import schedule
from pec_edge.features.sampling import Sampling
from pec_edge.features.sidecar import marked
from pec_edge.features.windows import QUALITIES, Windows, channel_windows
from pec_edge.output.csv_text import clock_times, join_tables
from pec_edge.parallel.cores import count_jobs
from pec_edge.parallel.progress import track
from pec_edge.reading import Reading, Source, read_recordings

SAMPLING = Sampling("native", window_s=30, period_s=15)


def compute_correlations(
    recordings: Source | Iterable[Source],
    sampling: Sampling = SAMPLING,
    n_jobs: int = 1,
    *,
    reading: Reading = Reading(),
    surrogates: int = SURROGATES,
    seed: int = 0,
) -> pd.DataFrame:
    """The 18 measures of `correlation_measures`, for every window of every channel.

    Args:
        recordings: One or several paths, folders, `Recording` or MNE `Raw` objects.
        sampling: Windows, rate and notch; by default 30 s every 15 s at the recording's own rate.
        n_jobs: Threads; -1 takes every core. The result does not depend on it.
        reading: Channels and span, and what the files do not state.
        surrogates: How many the test for nonlinearity draws for each window.
        seed: Fixes them.

    Returns:
        Columns `recording`, `channel`, `start_s`, `end_s`, the measures, `quality`, and `time`
        where the clock is known. The measures are NaN exactly where `quality` is not `ok`.
    """
    check_draws(surrogates, seed)
    opened = read_recordings(recordings, reading)
    table = join_tables(
        measure_windows(windows, windows.numbers, surrogates, seed, n_jobs)
        for windows in schedule(opened, sampling)
    )
    flagged = table[table["quality"] != "ok"]
    if len(flagged):
        warn(
            f"{len(flagged)} of {len(table)} rows have no measures, and `quality` says why "
            f"({', '.join(flagged['quality'].unique())}). "
            f"They are in {', '.join(flagged['channel'].unique())}."
        )
    return marked(table, opened)


def measure_windows(
    windows: Windows, numbers: Sequence[int], surrogates: int, seed: int, n_jobs: int
) -> pd.DataFrame:
    """The rows of these windows, in order of time and then of channel."""
    check_length(windows.samples)
    recording = windows.recording
    channels = list(channel_windows(windows).values())
    values = np.empty((len(numbers), len(channels), len(MEASURES)))
    qualities: list[str] = []
    threads = Parallel(count_jobs(n_jobs), backend="threading", return_as="generator")
    results = threads(delayed(_measure_window)(channels, k, surrogates, seed) for k in numbers)
    for row, (found, quality) in enumerate(track(results, "Correlations", len(numbers))):
        values[row] = found
        qualities += quality
    start_ms = np.repeat(numbers, len(channels)) * windows.sampling.period_ms
    return pd.DataFrame(
        {
            "recording": recording.name,
            "channel": recording.channels * len(numbers),
            "start_s": start_ms / 1000,
            "end_s": (start_ms + windows.sampling.window_ms) / 1000,
            **dict(zip(MEASURES, values.reshape(-1, len(MEASURES)).T, strict=True)),
            "quality": qualities,
            "time": clock_times(recording.start, start_ms / 1000, recording.utc_offset),
        }
    )


def _measure_window(
    channels: Sequence[Windows], number: int, surrogates: int, seed: int
) -> tuple[Floats, list[str]]:
    values = np.full((len(channels), len(MEASURES)), np.nan)
    qualities = []
    for row, channel in zip(values, channels, strict=True):
        measured = channel.measure(range(number, number + 1), keep_signal=True)
        quality = QUALITIES[measured.quality[0]]
        if quality == "ok":
            row[:] = measure(measured.signal_nv[0, 0] / 1000.0, surrogates, seed)
        qualities.append("flat" if quality == "ok" and np.isnan(row).any() else quality)
    return values, qualities
