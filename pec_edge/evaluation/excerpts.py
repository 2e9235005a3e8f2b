"""The few seconds of EEG that a reader should see: onsets, and the strongest false warnings."""

from datetime import timedelta
from typing import NamedTuple

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.datasets.dataset import Dataset
from pec_edge.evaluation.runs import ScoredRun
from pec_edge.time.timeline import Placement

LENGTH_S = 10.0
_BEFORE_ONSET_S = 3.0
_SETTLING_S = 2.0
_HIGH_PASS_HZ = 0.5
_NOTCHES_HZ = {"50": (50,), "60": (60,), "both": (50, 60), "off": ()}


class Excerpt(NamedTuple):
    """Samples around a moment of the timeline."""

    moment_s: float
    times_s: Floats
    """From that moment, (samples,)."""
    uv: Floats
    """Without drift and hum, (channels, samples); NaN where a sample is missing."""


def locate(dataset: Dataset, moment_s: float) -> tuple[Placement, float]:
    """The last recording that has begun by a moment, and the seconds since its start."""
    begun = [one for one in dataset.placements if one.offset_s <= moment_s + 1e-6]
    placement = begun[-1] if begun else dataset.placements[0]
    return placement, moment_s - placement.offset_s


def moment_text(dataset: Dataset, moment_s: float) -> str:
    """Where to find a moment of the timeline in the files."""
    placement, own_s = locate(dataset, moment_s)
    where = f"{own_s:,.0f} s into {placement.name}"
    if placement.start is None:
        return where
    return f"{placement.start + timedelta(seconds=own_s):%Y-%m-%d %H:%M:%S} ({where})"


def recorded_onsets_s(dataset: Dataset, run: ScoredRun) -> list[float]:
    """The first recorded moment of each seizure, or of each episode of a state."""
    files = np.array([(one.offset_s, one.offset_s + one.duration_s) for one in dataset.placements])
    onsets_s = []
    for onset_s, end_s in run.scorer.episodes.tolist():
        later = files[(files[:, 1] > onset_s) & (files[:, 0] <= end_s)]
        onsets_s += [max(onset_s, float(later[0, 0]))] if len(later) else []
    return onsets_s


def strongest_false_windows(run: ScoredRun) -> list[int]:
    """The window with the highest margin behind each false warning, from the strongest down."""
    examples, margin = run.examples, run.scores.margin
    if not run.scores.folds:
        return []
    voted_s = (run.scores.folds[0].fitted.rule.votes - 0.5) * examples.period_s
    spans = run.trial.false - (voted_s, examples.period_s / 2)
    known = np.nan_to_num(margin, nan=-np.inf)
    ranges = np.searchsorted(examples.end_s, spans).tolist()
    rows = {first + int(known[first:stop].argmax()) for first, stop in ranges if first < stop}
    return sorted((row for row in rows if known[row] > 0), key=lambda row: (-known[row], row))


def at_onset(dataset: Dataset, onset_s: float) -> Excerpt:
    """The EEG from just before an onset. The dataset must have its recordings."""
    return _excerpt(dataset, onset_s, _BEFORE_ONSET_S)


def at_window(dataset: Dataset, row: int) -> Excerpt:
    """The EEG around a window, or at the start of a long one."""
    before_s = max(LENGTH_S - dataset.sampling.window_s, 0) / 2
    return _excerpt(dataset, float(dataset.start_s[row]), before_s)


def _excerpt(dataset: Dataset, moment_s: float, before_s: float) -> Excerpt:
    placement, own_s = locate(dataset, moment_s)
    recording = next(one for one in dataset.recordings if one.name == placement.name)
    rate_hz = recording.rate_hz
    first, spare = round((own_s - before_s) * rate_hz), round(_SETTLING_S * rate_hz)
    count = round(LENGTH_S * rate_hz)
    uv = recording.read(first - spare, first + count + spare).uv
    filtered = _filtered(uv, rate_hz, dataset.sampling.mains)[:, spare : spare + count]
    return Excerpt(moment_s, np.arange(first, first + count) / rate_hz - own_s, filtered)


def _filtered(uv: Floats, rate_hz: float, mains: str) -> Floats:
    """As on a clinic's screen, but with no low-pass, which would hide muscle."""
    from scipy import signal

    sections = [signal.butter(1, min(_HIGH_PASS_HZ, rate_hz / 4), "high", fs=rate_hz, output="sos")]
    for hum_hz in _NOTCHES_HZ[mains]:
        if hum_hz < rate_hz / 2:
            sections.append(signal.tf2sos(*signal.iirnotch(hum_hz, 30, rate_hz)))
    filtered = np.full(uv.shape, np.nan)
    for own, samples in zip(filtered, uv, strict=True):
        if len(known := np.flatnonzero(~np.isnan(samples))):
            whole = np.interp(np.arange(len(samples)), known, samples[known])
            own[known] = signal.sosfiltfilt(np.vstack(sections), whole, padlen=0)[known]
    return filtered
