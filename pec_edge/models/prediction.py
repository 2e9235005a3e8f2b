"""Runs a model over recordings, giving the records that a device would, and compares them with a
device's.
"""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd

from pec_edge.arrays import Bools, Floats
from pec_edge.datasets.dataset import Dataset
from pec_edge.datasets.loading import Sources, as_dataset
from pec_edge.errors import InputError, warn
from pec_edge.features.compute import WINDOW_COLUMNS
from pec_edge.features.sampling import Sampling
from pec_edge.features.sets import svm_inputs
from pec_edge.features.windows import Windows, check_band_rate
from pec_edge.models.builtin import for_channels, takes_any_channels
from pec_edge.models.guard import Memory
from pec_edge.models.input_range import (
    Departure,
    departures,
    describe,
    may_be_the_target,
    other_order,
    stretches_of,
)
from pec_edge.models.model import Model
from pec_edge.models.probability import Circumstances, multi_day_phases
from pec_edge.models.risk import RiskSeries, apply_rule
from pec_edge.output.phrases import percent
from pec_edge.reading import Reading
from pec_edge.time.timeline import Placement

# The aftermath of a seizure is out of range too, and may fill two stretches.
_LASTING = 3


def range_notices(model: Model, dataset: Dataset, margins: Floats) -> list[str]:
    """A message for each likely cause, where the input is out of range for hours or mostly."""
    if takes_any_channels(model):  # and any gain
        return []
    known = np.flatnonzero(np.isfinite(dataset.values).all(axis=1))
    stretches = stretches_of(known, model.sampling.period_s)
    inputs = svm_inputs(dataset.values, dataset.columns)
    if (usual := model.input_range or model.classifier.training_range) is None:
        return []
    found = [
        departures(inputs[rows], dataset.columns, dataset.channels, usual, model.sampling)
        for rows in stretches
    ]
    if model.input_range and not any(one.cause == "drift" for some in found for one in some):
        usable, sets = inputs[dataset.usable], dataset.sampling.features
        if swapped := other_order(usable, dataset.channels, sets, model.input_range):
            return describe(swapped)
    lasting: dict[str, list[int]] = {}
    for channel in dataset.channels:
        out = [any(one.channel == channel for one in some) for some in found]
        runs = [list(run) for is_out, run in groupby(range(len(out)), out.__getitem__) if is_out]
        fewest = 1 if 2 * sum(out) >= len(out) else _LASTING
        if numbers := [number for run in runs if len(run) >= fewest for number in run]:
            lasting[channel] = numbers
    if not lasting:
        return []
    affected = sorted(set().union(*lasting.values()))
    first = dataset.table.iloc[stretches[affected[0]][0]]
    share = sum(len(stretches[number]) for number in affected) / len(known)
    when = f" for {percent(share)} of the time, from {first['start_s']:g} s of {first['recording']}"
    typical = [_typical(channel, [found[n] for n in at]) for channel, at in lasting.items()]
    out_of_range = np.concatenate([stretches[number] for number in affected])
    or_target = may_be_the_target(margins[out_of_range] > 0, model.sampling.period_s)
    return describe(typical, "" if share == 1 else when, or_target)


def _typical(channel: str, stretches: list[list[Departure]]) -> Departure:
    """Of a channel's departures with the commonest cause, the one with the middle factor."""
    own = [one for some in stretches for one in some if one.channel == channel]
    causes = [one.cause for one in own]
    commonest = max(causes, key=causes.count)
    alike = sorted((one for one in own if one.cause == commonest), key=lambda one: one.factor or 0)
    return alike[len(alike) // 2]


PREDICTION_COLUMNS = ["margin", "vote", "risk", "warning"]


def predict(
    model: Model,
    data: Dataset | Sources,
    *,
    reading: Reading = Reading(),
    n_jobs: int = 1,
    with_features: bool = False,
) -> pd.DataFrame:
    """Margin, vote, risk and warning for every window, equal to the exported C to the bit.

    It warns where the input has left the range that the model was trained on.

    Args:
        model: It brings its own channels and sampling.
        data: A `Dataset`, or one patient's recordings or tables. Risk and baseline carry over from
            one file to the next where their clocks say that they follow each other.
        reading: The span; and `channels`, to stand in for the model's, in the model's order.
        n_jobs: Threads for the features; -1 takes every core.
        with_features: Put the feature columns before `margin`, as in a device's log.

    Returns:
        In time order, `recording`, `start_s`, `end_s`, `quality`, `margin` (above 0 is a vote for
        the target), `vote` (1 or 0), `risk` (0 to 1), `warning` (1 or 0) and, where the clock is
        known, `time`. An unusable window has no margin or vote; an unknown risk is NaN. Last, if
        the model is calibrated, comes the `probability` that a seizure begins between its horizon
        and its horizon plus its preictal span after the window's end.
    """
    dataset = dataset_for(model, data, reading, n_jobs)
    model = for_channels(model, dataset.channels)
    _check_fit(model, dataset)
    margins = _margins(model, dataset)
    for notice in range_notices(model, dataset, margins):
        warn(notice)
    series = apply_rule(margins, dataset.start_s, model.sampling.period_s, model.rule)
    return _table(model, dataset, margins, series, with_features)


class LivePredictor:
    """`predict` for windows that come a few at a time: the same bits, in bounded memory.

    Attributes:
        could_warn: Whether enough of the last windows were usable for a warning to begin.
    """

    def __init__(self, model: Model, windows: Windows) -> None:
        recording = windows.recording
        self.could_warn = False
        self._model, self._memory = model, Memory()
        self._recent: Floats = np.empty((2, 0))
        self._kind = Dataset(
            pd.DataFrame(),
            windows.sampling,
            recording.channels,
            np.empty(0),
            recording.events,
            (Placement(recording.name, recording.start, recording.duration_s),),
            recording.rate_hz,
        )
        _check_fit(model, self._kind)
        if model.diary and model.diary.phases:
            warn("Live, the model's diary goes without the multi-day rhythms that `predict` adds.")

    def push(self, rows: pd.DataFrame, *, with_features: bool = False) -> pd.DataFrame:
        """The predictions for the next rows of `batch_table`."""
        model, period_s = self._model, self._model.sampling.period_s
        dataset = replace(self._kind, table=rows, start_s=rows["start_s"].to_numpy())
        margins = _margins(model, dataset, self._memory)
        # The rule looks back over its votes and its hold, so it is run again over just those.
        votes, _, hold_periods = model.rule.fields(period_s)
        earlier = self._recent[:, -(votes + hold_periods) :]
        self._recent = np.hstack([earlier, [margins, dataset.start_s]])
        whole = apply_rule(self._recent[0], self._recent[1], period_s, model.rule)
        self.could_warn = bool(2 * np.isfinite(whole.vote[-votes:]).sum() > votes)
        series = RiskSeries._make(values[-len(rows) :] for values in whole)
        return _table(model, dataset, margins, series, with_features)


def _table(
    model: Model, dataset: Dataset, margins: Floats, series: RiskSeries, with_features: bool
) -> pd.DataFrame:
    table = dataset.table[WINDOW_COLUMNS + (dataset.columns if with_features else [])]
    table = with_artefacts(table, dataset.usable & np.isnan(margins))
    table = with_predictions(table, margins, series.vote, series.risk, series.warning)
    table = table.assign(time=dataset.table["time"]) if "time" in dataset.table else table
    return with_probability(table, model)


def _margins(model: Model, dataset: Dataset, memory: Memory | None = None) -> Floats:
    classifier = model.classifier
    inputs = svm_inputs(dataset.values, classifier.columns)
    # What a log calls an artefact may have moved the device's baseline, so it does here too.
    logged = np.asarray(dataset.table["quality"] == "artefact")
    inputs[~(dataset.usable | logged & np.isfinite(dataset.values).all(axis=1))] = np.nan
    inputs = classifier.prepare(inputs, dataset.start_s, model.sampling.period_s, memory)
    margins = np.where(dataset.usable, classifier.margins_of_inputs(inputs), np.nan)
    if (diary := model.diary) is None:
        return margins
    phases = multi_day_phases(dataset) if diary.phases and memory is None else None
    known = Circumstances.at(dataset.end_s, dataset.events, dataset.placements, phases)
    return diary.margins(margins, known)


def with_probability(table: pd.DataFrame, model: Model) -> pd.DataFrame:
    """A table of a model's margins, with their `probability` if the model is calibrated."""
    if model.calibration is None:
        return table
    return table.assign(probability=model.calibration.probabilities(table["margin"].to_numpy()))


def with_artefacts(table: pd.DataFrame, rejected: Bools) -> pd.DataFrame:
    """A table in which these rows have the quality `artefact`."""
    return table.assign(quality=table["quality"].mask(rejected, "artefact"))


def with_predictions(
    table: pd.DataFrame, margin: Floats, vote: Floats, risk: Floats, warning: np.ndarray
) -> pd.DataFrame:
    """A table with the prediction columns appended. NaN stands for no margin, vote or risk."""
    cells = (margin, pd.array(vote, "Int64"), risk, warning.astype(np.int64))
    added = pd.DataFrame(dict(zip(PREDICTION_COLUMNS, cells, strict=True)), table.index)
    return pd.concat([table, added], axis=1)


def dataset_for(
    model: Model, sources: Dataset | Sources, reading: Reading = Reading(), n_jobs: int = 1
) -> Dataset:
    """Load recordings or tables with the model's channels and sampling, or take a dataset's."""
    sampling = sources.sampling if isinstance(sources, Dataset) else model.sampling
    return as_dataset(sources, sampling, n_jobs, reading=reading_for(model, reading))


def reading_for(model: Model, reading: Reading) -> Reading:
    """The reading options with the model's channels, unless others stand in for them."""
    channels = reading.channels or model.channels
    if takes_any_channels(model):
        return replace(reading, channels=channels or None)
    if len(channels) != len(model.channels):
        raise InputError(
            f"--channels names {len(channels)}, but the model reads {len(model.channels)}: "
            f"{', '.join(model.channels)}. Name one for each, in that order."
        )
    return replace(reading, channels=channels)


def _check_fit(model: Model, dataset: Dataset) -> None:
    if dataset.input_rate_hz and dataset.sampling.features != model.sampling.features:
        check_band_rate(model.sampling, round(dataset.input_rate_hz * 1000))
    trained = _describe(model.sampling, model.input_rate_hz, len(model.channels))
    given = _describe(
        dataset.sampling, dataset.input_rate_hz or model.input_rate_hz, len(dataset.channels)
    )
    for expected, found in zip(trained, given, strict=True):
        if expected != found:
            raise InputError(
                f"The model was trained with {expected}, but this input has {found}. Use input "
                "like the training data, or train again; a --rate in Hz suits any faster recording."
            )


def _describe(sampling: Sampling, input_rate_hz: float | None, channels: int) -> list[str]:
    rate_hz = input_rate_hz if sampling.rate_hz == "native" else sampling.rate_hz
    return [
        f"{channels} channels",
        f"the features {','.join(sampling.features)}",
        f"windows of {sampling.window_s:.10g} s every {sampling.period_s:.10g} s",
        "the native rate" if rate_hz is None else f"a rate of {rate_hz:.10g} Hz",
        f"--mains {sampling.mains}",
        "--detrend" if sampling.detrend else "no --detrend",
    ]


def first_difference(expected: pd.DataFrame, found: pd.DataFrame) -> str | None:
    """Name the first field, by row and then column, that is not the host's; None if all are.

    `recording` and `time` are no results, and are not compared.
    """
    columns = [name for name in expected if name not in ("recording", "time")]
    if missing := [name for name in columns if name not in found]:
        return f"there is no column {missing[0]}"
    rows = min(len(expected), len(found))
    same = np.column_stack([_bits(expected[c][:rows]) == _bits(found[c][:rows]) for c in columns])
    if not same.all():
        row, column = np.unravel_index(same.argmin(), same.shape)
        name = columns[column]
        return (
            f"{name} of the window at {expected['start_s'].iloc[row]:.10g} s is "
            f"{found[name].iloc[row]}, and on the host {expected[name].iloc[row]}"
        )
    if len(expected) != len(found):
        return f"there are {len(found)} records, and on the host {len(expected)}"
    return None


def _bits(column: pd.Series) -> np.ndarray:
    if not pd.api.types.is_numeric_dtype(column):
        return np.asarray(column, object)
    numbers = column.to_numpy(np.float64, na_value=np.nan)
    return np.where(np.isnan(numbers), np.nan, numbers).view(np.uint64)
