"""What a series must be like before it can be measured, and its sample autocorrelation."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from pec_edge.arrays import Floats
from pec_edge.errors import InputError

MAX_LAG = 40


def autocorrelation(series: Floats) -> Floats:
    """(..., samples) -> (..., 41): r at the lags 0 to 40, each sum divided by that of lag 0."""
    length = fft.next_fast_len(series.shape[-1] + MAX_LAG, real=True)
    spectrum = fft.rfft(series - series.mean(axis=-1, keepdims=True), length)
    sums: Floats = fft.irfft(spectrum.real**2 + spectrum.imag**2, length)[..., : MAX_LAG + 1]
    return sums / sums[..., :1]


MIN_SAMPLES = 2 * MAX_LAG


def check_length(samples: int) -> None:
    """Refuse a window in which the longest lag would leave too few pairs."""
    if samples < MIN_SAMPLES:
        raise InputError(
            f"Correlations up to a lag of {MAX_LAG} need {MIN_SAMPLES} samples in a window, and "
            f"there are {samples}. Use a longer --window or a higher --rate."
        )


def check_count(name: str, value: int, least: int) -> None:
    """Refuse a setting that is not a whole number from `least` up."""
    if not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} is {value!r}. Give a whole number of at least {least}.")


def is_measurable(series: Floats) -> bool:
    """Whether there are no gaps, and no single value fills half of the series."""
    if not np.isfinite(series).all():
        return False
    return bool(2 * np.unique(series, return_counts=True)[1].max() <= len(series))


def checked_series(signal: ArrayLike) -> Floats:
    """A caller's signal as floats, or an error that says what is wrong with it."""
    given = np.asarray(signal)
    if given.ndim != 1 or given.dtype.kind not in "iuf":
        raise InputError(
            f"The signal has the shape {given.shape} and the type {given.dtype}. "
            "Pass the real samples of one channel."
        )
    series = given.astype(np.float64)
    check_length(len(series))
    if not is_measurable(series):
        raise InputError(
            "The signal holds NaN or infinity, or is flat: one value fills over half of it. "
            "Pass a stretch without gaps from a working electrode."
        )
    return series
