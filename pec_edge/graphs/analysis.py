"""A recording from signals to alarms: graphs, features, forecast and error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pec_edge.arrays import Bools, Floats
from pec_edge.errors import InputError, warn
from pec_edge.events import Event
from pec_edge.features.compute import schedule
from pec_edge.features.sampling import Sampling
from pec_edge.features.windows import Windows
from pec_edge.graphs.epochs import check_epochs, graphs_of, learn_rule
from pec_edge.graphs.features import FEATURES, REDUNDANT
from pec_edge.graphs.forecast import MIN_STEPS, can_fit, fit_forecast
from pec_edge.models.labels import NEGATIVE, Target, label_windows
from pec_edge.output.csv_text import clock_times, join_tables
from pec_edge.parallel.progress import track
from pec_edge.reading import Reading, Source, read_recording, read_recordings
from pec_edge.recording import Recording


@dataclass(frozen=True, eq=False)
class GraphAnalysis:
    """The result of `analyse_graphs`. Where no forecast could be fitted, its figures are None.

    Attributes:
        table: A row for each epoch: `recording`, `start_s`, `end_s`, the 33 features, `error`
            (RMS, in training SDs), `alarm` (0 or 1), `quality`, and `time` where the clock is
            known. Features are missing unless `quality` is `ok`; `error` and `alarm` also in the
            first epoch, and in one that follows an unusable one.
        channels: The graphs' nodes.
        seizures: The recording's seizure events.
        training_end_s: Everything was learnt from the epochs that end by then.
        rank: How many singular vectors the denoising kept.
        threshold: Channels are joined where their phase lag index exceeds it.
        penalty: λ, the pull towards the operator of the transfer recordings, or towards 0.
        selected: The features that the forecast is made from, with their QPFS weights.
        alarm_level: An error above it is an alarm.
        simulated: Whether the recording, or one that lent its forecast, is a virtual patient's.
    """

    table: pd.DataFrame = field(repr=False)
    channels: tuple[str, ...]
    seizures: tuple[Event, ...]
    training_end_s: float
    rank: int
    threshold: float
    penalty: float | None
    selected: dict[str, float]
    alarm_level: float | None
    _packed_links: NDArray[np.uint8] = field(repr=False)
    simulated: bool = False

    def adjacency(self, row: int) -> Bools:
        """The graph of a row of `table`, (channels, channels)."""
        quality = self.table["quality"].iloc[row]
        if quality != "ok":
            raise InputError(f"Row {row} has no graph: its quality is {quality}. Take an ok row.")
        count = len(self.channels)
        links = np.zeros((count, count), bool)
        pairs = np.triu_indices(count, 1)
        links[pairs] = np.unpackbits(self._packed_links[row], count=len(pairs[0]))
        return links | links.T

    def held_out(self) -> pd.DataFrame:
        """The rows of `table` that start after the training stretch and have an error."""
        table = self.table
        return table[(table["start_s"] >= self.training_end_s) & table["error"].notna()]

    def discrimination(self, widen_s: float = 0.0) -> float | None:
        """δ = |mean error in seizures − mean error outside| / mean error, over `held_out`.

        Seizures are first widened by `widen_s` (ρ) on both sides, and an epoch that overlaps one
        is inside it. None unless there are epochs both inside and outside.
        """
        check_widening(widen_s)
        rows = self.held_out()
        spans = [
            Event(s.onset_s - widen_s, s.duration_s + 2 * widen_s, "sz") for s in self.seizures
        ]
        inside = in_seizure(rows, spans)
        if inside.all() or not inside.any():
            return None
        errors = rows["error"].to_numpy()
        return float(abs(errors[inside].mean() - errors[~inside].mean()) / errors.mean())

    def summary(self, widen_s: float = 60.0) -> dict[str, object]:
        """The figures as plain values for JSON. Alarms are counted in epochs, over `held_out`."""
        rows = self.held_out()
        alarms = rows[rows["alarm"] == 1]
        scored = [seizure for seizure in self.seizures if in_seizure(rows, [seizure]).any()]
        return {
            "epochs": len(self.table),
            "unusable_epochs": int((self.table["quality"] != "ok").sum()),
            "training_end_s": self.training_end_s,
            "rank": self.rank,
            "threshold": self.threshold,
            "penalty": self.penalty,
            "selected": self.selected,
            "alarm_level": self.alarm_level,
            "held_out_epochs": len(rows),
            "mean_error": float(rows["error"].mean()) if len(rows) else None,
            "seizures": len(scored),
            "seizures_with_alarm": sum(bool(in_seizure(alarms, [one]).any()) for one in scored),
            "alarms": len(alarms),
            "alarms_outside_seizures": int((~in_seizure(alarms, scored)).sum()),
            "discrimination": self.discrimination(),
            "widen_s": widen_s,
            "discrimination_widened": self.discrimination(widen_s),
            "simulated": self.simulated,
        }


def check_widening(widen_s: float) -> None:
    """Refuse a ρ that is no length of time."""
    if not 0 <= widen_s < math.inf:
        raise InputError(f"--widen is {widen_s:g}. Give seconds from 0 upwards.")


def in_seizure(rows: pd.DataFrame, events: Sequence[Event]) -> Bools:
    """Which rows, by their `start_s` and `end_s`, overlap a seizure among `events`."""
    start_s, end_s = rows["start_s"].to_numpy(), rows["end_s"].to_numpy()
    touched: Bools = label_windows(start_s, end_s, events, Target("ictal")) != NEGATIVE
    return touched


SAMPLING = Sampling("native", window_s=5, period_s=4)
_FITTED = [name for name in FEATURES if name not in REDUNDANT]


class _EpochMeasures(NamedTuple):
    table: pd.DataFrame
    packed_links: NDArray[np.uint8]
    threshold: float
    rank: int
    training: Floats
    """The fitted features of the training stretch, with NaN in seizures and unusable epochs."""


def analyse_graphs(
    recording: Source,
    sampling: Sampling = SAMPLING,
    *,
    reading: Reading = Reading(),
    transfer: Source | Sequence[Source] = (),
    train_s: float | None = None,
    threshold: float | None = None,
    alarm_sd: float = 5.0,
) -> GraphAnalysis:
    """Make a graph of each epoch, forecast its features, and raise an alarm where that fails.

    Denoising, threshold, forecast and alarm level are learnt from the training stretch, without
    its seizures. No later row depends on a sample after its own end.

    - Denoising keeps the singular vectors that hold 95 % of the variance, and two at least. If two
      are enough, all pairs have the same index, and a warning says so.
    - An edge joins two channels whose phase lag index (Stam, Nolte and Daffertshofer 2007) exceeds
      the threshold.
    - The features are standardised, and an AR(1) with an intercept is fitted: P = (ZᵀZ + λI)⁻¹(ZᵀY
      + λP₁). P₁ is the operator of the `transfer` recordings, each with its own denoising, median
      and standardisation, or else 0. λ is the value from 0.01 to 50,000 with which the first two
      thirds of the training stretch best forecast the last third. Features that are constant or
      follow from others stay out.
    - QPFS (Rodriguez-Lujan et al. 2010) weighs each feature's influence in P against its signed
      correlations with the others, and the forecast is fitted again from those with weight.
    - `error` is the RMS miss over all fitted features, in training SDs. For the alarm's level, each
      training step is scored as if it were left out of the fit.
    - The summary's δ is |mean error in seizures − mean outside| / mean error, after the training
      stretch.

    The table has `recording`, `start_s`, `end_s`, the features, `error`, `alarm`, `quality` and,
    where the clock is known, `time`. Five features describe the denoised signals, in µV and µV²:
    `signal_mean` and `signal_variance`, averaged over channels; `change_mean` and
    `change_variance`, of the steps between samples; and `shifted_variance`, the mean square about
    the level of up to three earlier epochs.

    Args:
        recording: A path, a `Recording` or an MNE `Raw`.
        sampling: Epochs, rate and notch; by default 5 s every 4 s at the recording's own rate.
        reading: Channels and span, and what the files do not state.
        transfer: Other recordings, whose forecast operator serves as a prior. Each is used whole,
            with its own events, and may have other channels unless `reading` names them.
        train_s: The length of the training stretch, from the start of the span. By default it is
            half of the time before the first seizure, or of the span if that is too little.
        threshold: The phase lag index, from 0 to 1, above which two channels are joined. By
            default it is the median over the training stretch.
        alarm_sd: An alarm is an error this many SDs above the mean of the training errors.
    """
    _check_settings(train_s, threshold, alarm_sd)
    opened = read_recording(recording, reading)
    others = _open_others(transfer, reading, opened)
    (windows,) = schedule([opened], sampling)
    training_end_s = _training_end_s(windows, train_s)
    table, packed_links, cut, rank, training = _survey(windows, training_end_s, threshold)
    _warn_of_doubts(table, rank, len(opened.channels))

    errors = np.full(len(table), np.nan)
    penalty = alarm_level = None
    selected: dict[str, float] = {}
    if can_fit(training):
        forecast = fit_forecast(training, [_lend(other, sampling, threshold) for other in others])
        errors = forecast.errors(table[_FITTED].to_numpy())
        known = forecast.training_errors
        penalty, alarm_level = forecast.penalty, float(known.mean() + alarm_sd * known.std())
        weighted = zip(forecast.weights.tolist(), forecast.fitted, strict=True)
        selected = {_FITTED[i]: weight for weight, i in sorted(weighted, reverse=True) if weight}
    else:
        warn(
            f"{_too_little(opened.name)} in its training stretch, so `error` and `alarm` are "
            "empty. Lengthen --train, or shorten --window and --period."
        )
    alarms = pd.Series(errors > (alarm_level or 0), dtype="Int8").mask(np.isnan(errors))
    table = table.assign(error=errors, alarm=alarms)
    table["quality"] = table.pop("quality")
    table["time"] = clock_times(opened.start, table["start_s"], opened.utc_offset)
    return GraphAnalysis(
        join_tables([table]),
        opened.channels,
        tuple(event for event in opened.events if event.is_seizure),
        training_end_s,
        rank,
        cut,
        penalty,
        selected,
        alarm_level,
        packed_links,
        any(one.simulated for one in (opened, *others)),
    )


def _check_settings(train_s: float | None, threshold: float | None, alarm_sd: float) -> None:
    if train_s is not None and not train_s > 0:
        raise InputError(f"--train is {train_s:g}. Give a number of seconds above 0.")
    if threshold is not None and not 0 <= threshold < 1:
        raise InputError(f"--threshold is {threshold:g}. Give a phase lag index from 0 to below 1.")
    if not 0 < alarm_sd < math.inf:
        raise InputError(f"--alarm-sd is {alarm_sd:g}. Give a number above 0.")


def _open_others(
    transfer: Source | Sequence[Source], reading: Reading, own: Recording
) -> list[Recording]:
    """One source at a time, because they need not share their channels."""
    whole = reading.of_others()
    sources = transfer if isinstance(transfer, list | tuple) else [transfer]
    opened = [recording for source in sources for recording in read_recordings(source, whole)]
    others = [recording for recording in opened if not _same_signal(recording, own)]
    if len(others) < len(opened):
        warn(f"{own.name} is left out of --transfer: it would lend its own future to the forecast.")
    return others


def _same_signal(one: Recording, other: Recording) -> bool:
    middle = one.n_samples // 2
    first, second = (recording.read(middle, middle + 4096).nv for recording in (one, other))
    return one.n_samples == other.n_samples and np.array_equal(first, second)


def _training_end_s(windows: Windows, train_s: float | None) -> float:
    start_s, end_s = windows.recording.span_s
    if train_s is not None:
        return min(start_s + train_s, end_s)
    onsets_s = [e.onset_s for e in windows.recording.events if e.is_seizure and e.end_s > start_s]
    quiet_s = (min([end_s, *onsets_s]) - start_s) / 2
    window_s, period_s = windows.sampling.window_s, windows.sampling.period_s
    if quiet_s >= window_s + (MIN_STEPS + 1) * period_s:
        return start_s + quiet_s
    return max((start_s + end_s) / 2, windows.start_s(windows.numbers[0]) + window_s)


def _survey(windows: Windows, training_end_s: float, threshold: float | None) -> _EpochMeasures:
    check_epochs(windows)
    recording, numbers = windows.recording, windows.numbers
    start_ms = np.array(numbers) * windows.sampling.period_ms
    end_s = (start_ms + windows.sampling.window_ms) / 1000
    times = pd.DataFrame({"recording": recording.name, "start_s": start_ms / 1000, "end_s": end_s})
    early = end_s <= training_end_s + 1e-9
    taught = early & ~in_seizure(times, recording.events)
    if not taught.any():
        raise InputError(
            f"{recording.name} has no whole epoch outside seizures before {training_end_s:g} s, "
            "so there is nothing to learn from. Lengthen --train, or use another recording."
        )
    threshold, directions = learn_rule(windows, np.array(numbers)[taught].tolist(), threshold)

    pairs = np.triu_indices(len(recording.channels), 1)
    packed_links = np.zeros((len(numbers), math.ceil(len(pairs[0]) / 8)), np.uint8)
    values = np.full((len(numbers), len(FEATURES)), np.nan)
    qualities = []
    graphs = graphs_of(windows, numbers, threshold, directions)
    for row, graph in enumerate(track(graphs, f"Graphs of {recording.name}", len(numbers))):
        qualities.append(graph.quality)
        if graph.links is not None:
            packed_links[row], values[row] = np.packbits(graph.links[pairs]), graph.features
    table = times.join(pd.DataFrame(values, columns=FEATURES)).assign(quality=qualities)
    training = np.where(taught[:, None], table[_FITTED], np.nan)[early]
    return _EpochMeasures(table, packed_links, threshold, directions.shape[1], training)


def _lend(recording: Recording, sampling: Sampling, threshold: float | None) -> Floats:
    """The series that a transfer recording contributes: all of it, but for its seizures."""
    (windows,) = schedule([recording], sampling)
    series = _survey(windows, recording.duration_s, threshold).training
    if not can_fit(series):
        raise InputError(f"{_too_little(recording.name)}. Leave it out of --transfer.")
    return series


def _too_little(name: str) -> str:
    return (
        f"A forecast needs {MIN_STEPS} steps between usable epochs outside seizures, with features "
        f"that vary. {name} lacks them"
    )


def _warn_of_doubts(table: pd.DataFrame, rank: int, channels: int) -> None:
    flagged = table["quality"][table["quality"] != "ok"]
    if len(flagged):
        warn(
            f"{len(flagged)} of {len(table)} epochs have no graph, and `quality` says why "
            f"({', '.join(flagged.unique())})."
        )
    if rank == 2 < channels:
        warn(
            "Two directions hold 95 % of the variance. All pairs then share one phase lag index, "
            "so each graph is empty or complete. Leave out channels with large artefacts."
        )
