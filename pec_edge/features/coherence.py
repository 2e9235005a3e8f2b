"""Magnitude-squared coherence by Welch's method: the measure that the PEC paper compares with."""

import math
from collections.abc import Sequence
from itertools import combinations
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from pec_edge.arrays import Bools, Floats
from pec_edge.errors import InputError
from pec_edge.features.connectivity import as_signals

if TYPE_CHECKING:
    from pec_edge.features.windows import Windows

_LEAST_SEGMENT = 4
_LEAST_SAMPLES = 2 * _LEAST_SEGMENT
_VALUES_AT_ONCE = 2**19  # bounds the spectra held, to some megabytes


def coherence_matrix(
    signals: ArrayLike, rate_hz: float, band: tuple[float, float] | None = None
) -> Floats:
    """The coherence of each pair of channels, averaged over frequency.

    Segments last a second, or about a quarter of the signal if that is less. They overlap by half,
    lose their mean and take a Hann window. Unrelated channels give about 1 / segments, not 0: some
    0.15 for signals of up to four seconds. Compare only signals of equal length.

    Args:
        signals: Real numbers of shape (..., channels, samples), with at least 8 samples.
        rate_hz: Samples a second.
        band: The lowest and highest frequency to average, in Hz, both included. The default is
            all of them. 0 Hz is always left out.

    Returns:
        Symmetric matrices of values from 0 to 1, of shape (..., channels, channels). The row and
        column of a channel are NaN if it is flat or holds a NaN.
    """
    masked = as_signals(signals, _LEAST_SAMPLES).astype(np.float64, copy=False)
    array = np.ascontiguousarray(np.ma.filled(masked, np.nan))
    if not isinstance(rate_hz, Real) or not 0 < rate_hz < math.inf:
        raise InputError(f"rate_hz is {rate_hz!r}. Give the number of samples a second.")
    *epochs, channels, samples = array.shape
    segment = max(_LEAST_SEGMENT, min(round(float(rate_hz)), samples // 8 * 2))
    bins = _bins_in(band, segment, rate_hz)
    stack = array.reshape(-1, channels, samples)
    matrices = np.empty((len(stack), channels, channels))
    step = max(1, _VALUES_AT_ONCE // (channels * (samples + channels * segment)))
    with np.errstate(invalid="ignore"):
        for first in range(0, len(stack), step):
            matrices[first : first + step] = _welch(stack[first : first + step], segment, bins)
    return matrices.reshape(*epochs, channels, channels)


def columns(channels: Sequence[str]) -> list[str]:
    """The feature set's column names: `coherence:A:B`, with each pair once."""
    if len(channels) < 2:
        raise InputError("Coherence needs two channels. Add one, or choose other --features.")
    return [f"coherence:{a}:{b}" for a, b in combinations(channels, 2)]


def compute(windows: "Windows", numbers: range) -> Floats:
    """The feature set's values, (windows, pairs); NaN for a gap or a flat channel."""
    matrices = coherence_matrix(windows.signals_uv(numbers), windows.rate_hz)
    first, second = np.triu_indices(matrices.shape[-1], 1)
    return matrices[:, first, second]


def _welch(stack: Floats, segment: int, bins: Bools) -> Floats:
    """From (epochs, channels, samples) to (epochs, channels, channels)."""
    views = sliding_window_view(stack, segment, axis=-1)[..., :: segment - segment // 2, :]
    # Taking off the first sample makes a flat segment exactly zero, which its mean would not.
    pieces = views - views[..., :1]
    pieces[~np.isfinite(stack).all(axis=-1)] = np.nan  # even past the last whole segment
    pieces -= pieces.mean(axis=-1, keepdims=True)
    pieces *= np.hanning(segment + 1)[:-1]
    spectra = np.ascontiguousarray(np.moveaxis(np.fft.rfft(pieces)[..., bins], -1, 1))
    spectra /= np.linalg.norm(spectra, axis=-1, keepdims=True)
    cross = spectra @ spectra.conj().swapaxes(-1, -2)
    mean: Floats = (cross.real**2 + cross.imag**2).mean(axis=1)
    return np.minimum((mean + mean.swapaxes(-1, -2)) / 2, 1)


def _bins_in(band: tuple[float, float] | None, segment: int, rate_hz: float) -> Bools:
    try:
        low_hz, high_hz = (0, math.inf) if band is None else map(float, band)
    except (TypeError, ValueError):
        raise InputError(f"band is {band!r}. Give two frequencies in Hz, as in (8, 13).") from None
    frequencies_hz = np.arange(segment // 2 + 1) * rate_hz / segment
    bins: Bools = (frequencies_hz > 0) & (frequencies_hz >= low_hz) & (frequencies_hz <= high_hz)
    if not bins.any():
        raise InputError(
            f"band {band!r} holds none of the frequencies, which are {frequencies_hz[1]:g} Hz "
            f"apart and end at {frequencies_hz[-1]:g} Hz. Give a wider band, low edge first."
        )
    return bins
