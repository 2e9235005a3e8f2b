"""The spectrum of a marker over hours to weeks, and the EEG frequencies that drive it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pec_edge.arrays import Bools, Floats
from pec_edge.errors import InputError
from pec_edge.features.compute import batches, schedule
from pec_edge.features.sampling import Sampling
from pec_edge.features.sets import feature_columns
from pec_edge.features.windows import QUALITIES, Windows
from pec_edge.parallel.progress import track
from pec_edge.phases.rhythms import SMOOTHING_S, Filled, centred_mean
from pec_edge.phases.series import DAY_S, HOUR_S, MarkerSeries
from pec_edge.recording import Recording

_SHORTEST_DAYS = 0.25
_LONG_FROM_DAYS = 2.0
_FEWEST_CYCLES = 3
_PADDING = 4


class Spectrum(NamedTuple):
    """A marker's power, as a share of its variance."""

    period_days: Floats
    power: Floats

    @property
    def short_peak_days(self) -> float | None:
        """The strongest period under 2 days."""
        return self._peak(self.period_days < _LONG_FROM_DAYS)

    @property
    def long_peak_days(self) -> float | None:
        """The strongest period from 2 days on that fits three times into the series."""
        return self._peak(self.period_days >= _LONG_FROM_DAYS)

    def _peak(self, band: Bools) -> float | None:
        from scipy import signal

        peaks = signal.find_peaks(self.power)[0]
        peaks = peaks[band[peaks]]
        return float(self.period_days[peaks[self.power[peaks].argmax()]]) if len(peaks) else None


def spectrum(series: MarkerSeries, filled: Filled) -> Spectrum:
    """The periodogram of a column that varies, less its trend and under a Hann window."""
    from scipy import fft

    block = series.samples(HOUR_S / 2)
    blocks = series.values.shape[1] // block
    per_day = DAY_S / (block * series.step_s)
    padded = fft.next_fast_len(_PADDING * blocks)
    values = filled.values
    coarse = values[: blocks * block].reshape(blocks, block).mean(axis=1) / values.std()
    # Written out, as importing `scipy.signal` here would add 30 MB to the peak of memory.
    ramp, window = np.arange(blocks) - (blocks - 1) / 2, np.hanning(blocks + 1)[:-1]
    coarse -= coarse.mean() + ramp * (coarse @ ramp) / (ramp @ ramp)
    power = 2 * np.abs(fft.rfft(coarse * window, padded) / window.sum()) ** 2
    frequency = fft.rfftfreq(padded, 1 / per_day)
    shown = (frequency >= _FEWEST_CYCLES * per_day / blocks) & (frequency <= 1 / _SHORTEST_DAYS)
    return Spectrum(1 / frequency[shown], power[shown])


def mean_spectrum(spectra: Sequence[Spectrum]) -> Spectrum:
    """The mean over the channels of one series."""
    return Spectrum(spectra[0].period_days, np.mean([each.power for each in spectra], axis=0))


def similarity(series: MarkerSeries, rows: Sequence[int]) -> float | None:
    """The mean correlation of pairs of columns smoothed over 40 minutes; None without a pair."""
    smoothing = series.samples(SMOOTHING_S)
    # Neighbouring samples of a smoothed series add nothing, so every few will do.
    every = slice(None, None, max(1, smoothing // 4))
    smooth = np.empty((len(rows), len(series.measured[every])))
    for out, row in zip(smooth, rows, strict=True):
        out[:] = centred_mean(series.values[row].astype(float), smoothing)[every]
    pairs = pd.DataFrame(smooth.T, copy=False).corr().to_numpy()[np.triu_indices(len(rows), 1)]
    return float(np.nanmean(pairs)) if np.isfinite(pairs).any() else None


_BAND_HZ, _HIGHEST_HZ = 5, 100
_TAPERS, _TIME_BANDWIDTH = 5, 3
_PERIOD_S = 120.0
_FEWEST_WINDOWS = 30
_FEWEST_SMOOTHED_SPANS = 10


def band_correlations(recording: Recording) -> pd.DataFrame:
    """Correlate each channel's ACF width with its multitaper power, from 0 to 100 Hz.

    Both come from 1 s in every 2 minutes at the recording's own rate, smoothed over 40 minutes.
    Under 400 minutes, windows and smoothing shrink in step, so that ten smoothed spans remain.

    Power is from 5 tapers of time-bandwidth 3.

    Returns:
        Rows of `channel`, `low_hz`, `high_hz` and Pearson's `correlation`.
    """
    start_s, end_s = recording.span_s
    smoothing = round(SMOOTHING_S / _PERIOD_S)
    period_s = np.clip((end_s - start_s) // (smoothing * _FEWEST_SMOOTHED_SPANS), 1, _PERIOD_S)
    sampling = Sampling("native", 1.0, float(period_s), features=("markers",))
    windows = schedule([recording], sampling)[0]
    lows_hz = np.arange(0, min(_HIGHEST_HZ, windows.rate_hz / 2) - _BAND_HZ + 1e-9, _BAND_HZ)
    runs = batches(windows)
    values = np.concatenate(
        [_measure(windows, run, lows_hz) for run in track(runs, "Bands", len(runs))]
    )
    usable = np.count_nonzero(np.isfinite(values[:, 0, 0]))
    if usable < _FEWEST_WINDOWS:
        raise InputError(
            f"Correlations need at least {_FEWEST_WINDOWS} clean windows of 1 s, and "
            f"{recording.name} has {usable}. Use a longer recording, or other --channels."
        )
    smoothing = min(smoothing, len(values) // _FEWEST_SMOOTHED_SPANS)
    rows = []
    for name, series in zip(recording.channels, values.transpose(1, 2, 0), strict=True):
        smooth = pd.DataFrame(np.transpose([centred_mean(each, smoothing) for each in series]))
        correlations = smooth.corr().to_numpy()[0, 1:]
        rows += [
            (name, low, low + _BAND_HZ, each)
            for low, each in zip(lows_hz.tolist(), correlations, strict=True)
        ]
    return pd.DataFrame(rows, columns=["channel", "low_hz", "high_hz", "correlation"])


def _measure(windows: Windows, numbers: range, lows_hz: Floats) -> Floats:
    """ACF width and then each band's power, shape (windows, channels, 1 + bands)."""
    from scipy import fft, signal

    channels = windows.recording.channels
    measured = windows.measure(numbers, keep_signal=True)
    widths = [name.startswith("acf_width:") for name in feature_columns(channels, ["markers"])]
    width = windows.plan.values(measured.markers)[:, widths]
    centred = signal.detrend(measured.signal_nv.astype(float), type="constant")
    tapers = signal.windows.dpss(windows.samples, _TIME_BANDWIDTH, _TAPERS)
    power = sum(np.abs(fft.rfft(centred * taper)) ** 2 for taper in tapers)
    above_low_hz = fft.rfftfreq(windows.samples, 1 / windows.rate_hz)[:, None] - lows_hz
    values = np.dstack([width, power @ ((above_low_hz >= 0) & (above_low_hz < _BAND_HZ))])
    values[measured.quality != QUALITIES.index("ok")] = np.nan
    return values
