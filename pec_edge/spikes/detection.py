"""Finds the spikes of a recording, and gives them as times or as rates."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from pec_edge.arrays import Floats
from pec_edge.errors import InputError, warn
from pec_edge.features.sidecar import marked
from pec_edge.output.csv_text import clock_times, join_tables
from pec_edge.parallel.progress import track
from pec_edge.recording import Recording
from pec_edge.spikes.blocks import MARGIN, RATE_HZ, block_ranges
from pec_edge.spikes.fitting import fit_channels, fit_predictor
from pec_edge.spikes.model import Detector, SpikeModel
from pec_edge.spikes.scan import Findings, Scored, score_blocks, search

_SUSPECT_GAIN = 2.5


class Trace(NamedTuple):
    """About a minute of one channel at 100 Hz. The arrays are NaN where nothing is usable."""

    channel: str
    time_s: Floats
    signal_uv: Floats
    """The band-passed signal."""
    score: Floats


@dataclass(frozen=True, eq=False)
class Spikes:
    """What `detect_spikes` found, and the settings that it used."""

    recording: Recording
    model: SpikeModel
    threshold: float
    fixed_scale: bool
    _findings: Mapping[str, Findings] = field(repr=False)

    @property
    def table(self) -> pd.DataFrame:
        """One row a spike, in time order: `channel`, `time_s` of its peak, and `score`."""
        rows = [
            (name, spike.sample / RATE_HZ, spike.score)
            for name, found in self._findings.items()
            for spike in found.spikes
        ]
        table = pd.DataFrame(rows, columns=["channel", "time_s", "score"])
        table = table.astype({"time_s": float, "score": float})
        return table.sort_values("time_s", kind="stable", ignore_index=True)

    def rates(self, interval_s: float = 60.0) -> pd.DataFrame:
        """Spikes per searched minute in each interval, as a table that `cycles` reads.

        The columns are `recording`, `start_s`, `end_s`, `spike_rate:CHANNEL`… and, with a clock,
        `time`. A rate is NaN where no more than half of its interval could be searched.
        """
        check_interval(interval_s)
        start_s, end_s = self.recording.span_s
        multiples = np.arange(math.floor(start_s / interval_s) + 1, math.ceil(end_s / interval_s))
        edges_s = np.concatenate([[start_s], multiples * interval_s, [end_s]])
        columns = {"recording": self.recording.name, "start_s": edges_s[:-1], "end_s": edges_s[1:]}
        for name, found in self._findings.items():
            columns[f"spike_rate:{name}"] = found.per_minute(edges_s)
        columns["time"] = clock_times(self.recording.start, edges_s[:-1], self.recording.utc_offset)
        return marked(join_tables([pd.DataFrame(columns)]), [self.recording])


def check_interval(interval_s: float) -> None:
    """Refuse an interval that `Spikes.rates` cannot use."""
    if not 1 <= interval_s < math.inf:
        raise InputError(f"--rates is {interval_s:g}. Give an interval of 1 s or more.")


def detect_spikes(
    recording: Recording,
    model: SpikeModel | None = None,
    threshold: float | None = None,
    *,
    fixed_scale: bool = False,
) -> Spikes:
    """Find the spikes in each channel. Any sharp, large transient counts, artefacts included.

    Sizes are in robust SDs (median ÷ 0.6745) of the surrounding minute, up to 2.5 times those of
    the recording's typical minute. Missing or flat spans, and 0.25 s on each side, are not
    searched. A predictor's score is its error in SDs of the usual error, and the peak must also
    reach 5 SDs: 3 if the score is 10 or more, and never over 1.25 times the threshold. A template's
    score is the correlation, and the peak must reach 4 SDs.

    A mark goes on the sharpest sample, which must stand at least half its size away from the mean
    of the 0.2 s around it. Marks are 0.2 s or more apart, and a blunt peak within 0.45 s of a spike
    is taken for its slow wave. A model's channels are matched by name, and a model of one channel
    serves any.

    Args:
        recording: From `read_recording` or `from_array`.
        model: By default, `fit_predictor` on this recording.
        threshold: The least score. For a predictor, in SDs of its usual error (default 4); for a
            template, a correlation (default 0.8).
        fixed_scale: Judge sizes against the EEG that the model was fitted on, and not against the
            surrounding minute. For the same amplifier, where spikes fill most of the recording.
    """
    model = model or fit_predictor(recording)
    threshold = model.default_threshold if threshold is None else threshold
    if not 0 < threshold < (1 if model.method == "template" else math.inf):
        raise InputError(
            f"--threshold is {threshold:g}. Give a number above 0, and for a template below 1."
        )
    detectors = _matched(recording, model)
    findings = search(recording.channels, _scored(recording, detectors, fixed_scale), threshold)
    if not any(found.edges for found in findings.values()):
        raise InputError(
            f"{recording.name} has no EEG that can be searched. "
            "Choose a longer part, or one that is neither flat nor missing."
        )
    louder = [
        name
        for name, found in findings.items()
        if found.edges
        and (detector := detectors[name])
        and np.median(found.backgrounds_uv) > _SUSPECT_GAIN * detector.background_uv
    ]
    if louder:
        warn(
            f"The background of {', '.join(louder)} is over {_SUSPECT_GAIN:g} times the model's, "
            "and was scaled down. If it is spikes throughout, use --fixed-scale."
        )
    return Spikes(recording, model, threshold, fixed_scale, findings)


def trace_scores(
    recording: Recording, model: SpikeModel, *, fixed_scale: bool = False
) -> Iterator[Trace]:
    """The signal and score behind `detect_spikes`, a minute and a channel at a time."""
    inner = slice(MARGIN, -MARGIN)
    for each in _scored(recording, _matched(recording, model), fixed_scale):
        time_s = np.arange(each.block.start, each.block.stop) / RATE_HZ
        yield Trace(each.channel, time_s, each.uv[inner], each.score[inner])


def _scored(
    recording: Recording, detectors: Mapping[str, Detector | None], fixed_scale: bool
) -> Iterator[Scored]:
    blocks = block_ranges(recording)
    # Without a ceiling, minutes of unbroken spiking would become their own background.
    typical = {} if fixed_scale else fit_channels(recording)
    ceilings_uv = {name: _SUSPECT_GAIN * fit.background_uv for name, fit in typical.items() if fit}
    tracked = track(blocks, "Spikes", len(blocks))
    return score_blocks(recording, tracked, detectors, fixed_scale, ceilings_uv)


def _matched(recording: Recording, model: SpikeModel) -> Mapping[str, Detector | None]:
    if len(model.detectors) == 1:
        return dict.fromkeys(recording.channels, *model.detectors.values())
    unknown = [name for name in recording.channels if name not in model.detectors]
    if unknown:
        raise InputError(
            f"The spike model has no channel {', '.join(unknown)}; it has "
            f"{', '.join(model.detectors)}. Choose among those with --channels, or fit a model "
            "on one channel, which serves any."
        )
    return model.detectors
