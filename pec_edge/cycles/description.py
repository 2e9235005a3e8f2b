"""The rhythms in hindsight: where seizures fall on them, their periods, and clusters."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pec_edge.arrays import Floats, Ints
from pec_edge.cycles.spectrum import Spectrum, mean_spectrum, similarity, spectrum
from pec_edge.cycles.synchrony import best_of, control_samples, index_and_histogram, synchrony
from pec_edge.parallel.progress import track
from pec_edge.phases.rhythms import (
    KINDS,
    Rhythm,
    all_rhythms,
    centred_mean,
    centred_rhythms,
    fill_gaps,
    hilbert_pair,
)
from pec_edge.phases.series import DAY_S, HOUR_S, MarkerColumn, MarkerSeries, check_enough

LAGS_H = np.arange(-48, 73)
"""The hours from a lead seizure at which markers are averaged."""

_FEWEST_SHORT_INTERVALS = 5
_HISTOGRAM_HOURS = 48
_SMOOTHING_HOURS = 2.0
_CLEAR_SDS = 3.0


class Clusters(NamedTuple):
    """A patient's clusters."""

    lead_time_s: float
    """A lead seizure follows at least this long without one."""
    leads_s: Floats
    followers_s: Floats
    """The time from its lead seizure to each seizure that is no lead."""


class Response(NamedTuple):
    """A marker at `LAGS_H` from lead seizures, in SDs from its mean."""

    mean: Floats
    standard_error: Floats


def find_clusters(seizures_s: Floats) -> Clusters | None:
    """The clusters among sorted onsets; None unless five intervals are under a day."""
    intervals_s = np.diff(seizures_s)
    if np.count_nonzero(intervals_s < DAY_S) < _FEWEST_SHORT_INTERVALS:
        return None
    lead_time_s = _lead_time_s(intervals_s)
    leading = np.concatenate([[True], intervals_s >= lead_time_s])
    leads_s = seizures_s[leading]
    since_lead_s = seizures_s - leads_s[np.cumsum(leading) - 1]
    return Clusters(lead_time_s, leads_s, since_lead_s[~leading])


def _lead_time_s(intervals_s: Floats) -> float:
    """A day, or an earlier trough of the hourly histogram that is deeper than its noise."""
    from scipy import ndimage, signal

    counts = np.histogram(intervals_s / HOUR_S, np.arange(_HISTOGRAM_HOURS + 1))[0]
    smooth = ndimage.gaussian_filter1d(counts.astype(float), _SMOOTHING_HOURS)
    troughs, found = signal.find_peaks(-smooth, prominence=0)
    depths = found["prominences"]
    # Poisson variance of a trough plus that of its rim, after Gaussian smoothing.
    variances = (2 * smooth[troughs] + depths) / (2 * np.sqrt(np.pi) * _SMOOTHING_HOURS)
    clear = troughs[(depths > _CLEAR_SDS * np.sqrt(variances)) & (troughs * HOUR_S < DAY_S)]
    return float(clear[0] + 0.5) * HOUR_S if len(clear) else DAY_S


def response(series: MarkerSeries, row: int, leads_s: Floats) -> Response:
    """Average one column's hourly means around the lead seizures, skipping gaps."""
    values = series.values[row].astype(float)
    sds = (values - np.nanmean(values)) / np.nanstd(values)
    hourly = centred_mean(sds, series.samples(HOUR_S))
    at_s = leads_s[:, None] + LAGS_H * HOUR_S
    around = np.ma.masked_invalid(np.interp(at_s, series.time_s, hourly, np.nan, np.nan))
    error = around.std(axis=0) / np.ma.sqrt(around.count(axis=0) - 1)
    return Response(around.mean(axis=0).filled(np.nan), error.filled(np.nan))


class Locking(NamedTuple):
    """A rhythm on the channel where seizures keep to it best."""

    rhythm: Rhythm
    seizure_index: float
    control_index: float
    phase_rad: float
    values: Floats
    """The rhythm at each sample, in SDs of its marker."""
    seizure_counts: Ints
    """Seizures in each of 20 phase bins from −π."""
    sample_counts: Ints


@dataclass(frozen=True, eq=False)
class Description:
    """The result of `describe_cycles`. Phases are 0 at a peak and −π/2 while rising.

    Attributes:
        synchrony: A row for every rhythm: `marker`, `channel`, `kind`, the synchronisation index
            before seizures (`seizure_index`) and over all samples (`control_index`), the seizures'
            mean `phase_rad`, and how many `seizures` had a phase.
        best: For each marker and kind of rhythm, its best channel.
        spectra: By marker.
        similarity: By marker, the mean correlation between channels; None with one channel.
        clusters: None if the patient has none.
        responses: By marker, its course around lead seizures on the channel with the best index.
    """

    series: MarkerSeries
    synchrony: pd.DataFrame
    best: tuple[Locking, ...]
    spectra: dict[str, Spectrum]
    similarity: dict[str, float | None]
    clusters: Clusters | None
    responses: dict[str, Response]

    def summary(self) -> dict[str, Any]:
        """The figures as plain values for JSON.

        They are `synchrony` for each rhythm's best channel; by marker, the peaks of its spectrum
        and its `similarity`; and `clusters`, which needs five intervals under a day.
        """
        figures = ("seizure_index", "control_index", "phase_rad")
        return {
            "synchrony": [
                each.rhythm._asdict() | {name: getattr(each, name) for name in figures}
                for each in self.best
            ],
            "markers": {
                marker: {
                    "short_peak_days": each.short_peak_days,
                    "long_peak_days": each.long_peak_days,
                    "similarity": self.similarity[marker],
                }
                for marker, each in self.spectra.items()
            },
            "clusters": self.clusters
            and {
                "lead_time_h": self.clusters.lead_time_s / HOUR_S,
                "lead_seizures": len(self.clusters.leads_s),
            },
        }


def describe_cycles(series: MarkerSeries) -> Description:
    """Describe the rhythms of a series from `load_markers`, with centred filters over all of it."""
    check_enough(series)
    varying: dict[str, list[int]] = {}
    spectra: dict[int, Spectrum] = {}
    seizures, controls = series.seizure_samples, control_samples(range(len(series.measured)))
    # Only a little is kept of each rhythm, since all their phases are as large as the series.
    at_seizures, at_controls, control_indices, sample_counts = [], [], [], []
    for column in track(range(len(series.columns)), "Rhythms", len(series.columns)):
        filled = fill_gaps(series, column)
        if np.fmax.reduce(series.values[column]) > np.fmin.reduce(series.values[column]):
            varying.setdefault(series.columns[column].marker, []).append(column)
            spectra[column] = spectrum(series, filled)
        for radians in hilbert_pair(series, filled):
            at_seizures.append(radians[seizures])
            at_controls.append(radians[controls])
            index, counts = index_and_histogram(radians)
            control_indices.append(index)
            sample_counts.append(counts)
    similarities = {marker: similarity(series, rows) for marker, rows in varying.items()}

    rhythms, locked = all_rhythms(series), synchrony(np.array(at_seizures))
    table = pd.DataFrame(rhythms).assign(
        seizure_index=locked.length,
        control_index=control_indices,
        phase_rad=locked.angle,
        seizures=locked.samples,
    )
    best = []
    for row in best_of(rhythms, locked, synchrony(np.array(at_controls))):
        column, kind = divmod(row, len(KINDS))
        filled = fill_gaps(series, column)
        best.append(
            Locking(
                rhythms[row],
                float(locked.length[row]),
                float(control_indices[row]),
                float(locked.angle[row]),
                centred_rhythms(series, filled)[kind] / filled.values.std(),
                index_and_histogram(at_seizures[row])[1],
                sample_counts[row],
            )
        )

    clusters = find_clusters(series.seizures_s)
    # Later entries replace earlier ones, which leaves each marker's highest index.
    columns = {
        each.rhythm.marker: series.columns.index(
            MarkerColumn(each.rhythm.marker, each.rhythm.channel)
        )
        for each in sorted(best, key=lambda each: each.seizure_index)
    }
    return Description(
        series,
        table,
        tuple(best),
        {marker: mean_spectrum([spectra[row] for row in rows]) for marker, rows in varying.items()},
        similarities,
        clusters,
        {
            marker: response(series, columns[marker], clusters.leads_s)
            for marker in varying
            if clusters and marker in columns
        },
    )
