"""The 18 measures of one channel in one window, and the STAP surrogates that they are held against.

After Kugiumtzis, Physical Review E (2002). A monotone map changes a Gaussian process's
autocorrelation in a way that follows from the map's polynomial, so the change can be undone.

The sample autocorrelation of skewed data is noisy, and a model that copies that noise makes a
linear process look nonlinear. So the candidate models run from the autocorrelation undone in this
way to that of the data's normal scores, and the winner must fit in amplitudes and in ranks alike.
"""

import math
import zlib

import numpy as np
from numpy.polynomial import hermite_e, polynomial
from numpy.typing import ArrayLike
from scipy import linalg, special
from scipy.signal import lfilter

from pec_edge.arrays import Floats, Ints
from pec_edge.correlations._information import lagged_information
from pec_edge.correlations.series import (
    MAX_LAG,
    autocorrelation,
    check_count,
    checked_series,
    is_measurable,
)

_DEGREE = 12
_BLENDS = (0, 1 / 3, 2 / 3, 1)
_TRIALS = 10
_GRID = np.linspace(-1, 1, 2001)
_GRID_POWERS = polynomial.polyvander(_GRID, _DEGREE + 1)[:, 1:]


def stap_surrogates(signal: ArrayLike, count: int = 40, *, seed: int = 0) -> Floats:
    """Series with exactly the signal's values and nearly its autocorrelation, but linear dynamics.

    The method is STAP (Kugiumtzis, Physical Review E, 2002): series from an AR(40) model are
    reordered onto the signal's own values, and a Hermite polynomial of the map from a Gaussian to
    those values tells which Gaussian autocorrelation would give the signal's. One step differs from
    the original. The sample autocorrelation of skewed data is noisy, and a model that copies the
    noise rejects linear series far too often. So there are four candidate models, from that
    autocorrelation to the one of the signal's normal scores, and the one whose trial series fit
    best in both values and ranks wins.

    Args:
        signal: (samples,), at least 80, in any unit.
        count: How many to draw.
        seed: The same seed gives the same surrogates.

    Returns:
        (count, samples). The autocorrelation is kept up to a lag of 40 samples.
    """
    series = checked_series(signal)
    check_count("count", count, 1)
    check_count("seed", seed, 0)
    return np.sort(series)[surrogate_ranks(series, count, np.random.default_rng(seed))]


def surrogate_ranks(series: Floats, count: int, random: np.random.Generator) -> Ints:
    """(count, samples): where each sample of each surrogate stands in the sorted series."""
    amplitudes = np.sort(series)
    scores = special.ndtri(quantiles(series))
    of_amplitudes, of_scores = autocorrelation(np.stack([series, scores]))
    undone = _gaussian_autocorrelation(of_amplitudes, amplitudes)
    models = [_model(blend * undone + (1 - blend) * of_scores) for blend in _BLENDS]

    # Every model gets the same noise, so that luck does not pick the winner.
    noise = random.standard_normal((_TRIALS, len(series)))
    trials = _ranks(np.stack([_realise(model, noise) for model in models]))
    misfit = _misfit(amplitudes[trials], of_amplitudes)
    misfit += _misfit(np.sort(scores)[trials], of_scores)
    return _ranks(_realise(models[misfit.argmin()], random.standard_normal((count, len(series)))))


def quantiles(series: Floats) -> Floats:
    """The share of the series below each sample, between 0 and 1. Equal values count as half."""
    _, which, counts = np.unique(series, return_inverse=True, return_counts=True)
    shares: Floats = (np.cumsum(counts) - counts / 2) / len(series)
    return shares[which]


def _gaussian_autocorrelation(wanted: Floats, amplitudes: Floats) -> Floats:
    """The autocorrelation that the map from a Gaussian to sorted `amplitudes` makes `wanted`."""
    # The map is a staircase, so its least-squares Hermite polynomial is a sum over the steps.
    steps_at = special.ndtri(np.arange(1, len(amplitudes)) / len(amplitudes))
    steps = np.diff(amplitudes) / amplitudes.std() * np.exp(-(steps_at**2) / 2)
    projections = steps @ hermite_e.hermevander(steps_at, _DEGREE - 1) / math.sqrt(2 * math.pi)
    # Degree k holds this share of the variance, and raises the correlation to the power k.
    shares = projections**2 / special.factorial(np.arange(1, _DEGREE + 1))
    mapped = _GRID_POWERS @ np.append(shares, 1 - shares.sum())
    lowest = mapped.argmin()
    gaussian: Floats = np.interp(wanted, np.maximum.accumulate(mapped[lowest:]), _GRID[lowest:])
    return gaussian


def _model(correlations: Floats) -> Floats:
    """The AR(40) process with this autocorrelation, as the Cholesky factor of its covariance."""
    covariance = linalg.toeplitz(correlations)
    # Undoing the map lag by lag can leave a negative power somewhere: white noise lifts it.
    lift = 1.5 * max(0.0, -np.linalg.eigvalsh(covariance)[0]) + 1e-9
    return np.linalg.cholesky(covariance + lift * np.eye(MAX_LAG + 1)).astype(np.float64)


def _realise(model: Floats, noise: Floats) -> Floats:
    """Run the process on (series, samples) of white noise. It is stationary from sample 0."""
    whitening = linalg.solve_triangular(model, np.eye(MAX_LAG + 1)[-1], lower=True, trans="T")[::-1]
    head = noise[:, :MAX_LAG] @ model[:MAX_LAG, :MAX_LAG].T
    state = -head[:, ::-1] @ linalg.hankel(whitening[1:] / whitening[0])
    return np.hstack([head, lfilter([1.0], whitening, noise[:, MAX_LAG:], zi=state)[0]])


def _ranks(series: Floats) -> Ints:
    ranks = np.empty(series.shape, np.int64)
    np.put_along_axis(ranks, series.argsort(axis=-1), np.arange(series.shape[-1]), axis=-1)
    return ranks


def _misfit(trials: Floats, wanted: Floats) -> Floats:
    """(models, trials, samples) -> (models,): squared distance to `wanted`, in sampling errors."""
    found = autocorrelation(trials)[..., 1:]
    distances = (found.mean(axis=1) - wanted[1:]) ** 2 / (found.var(axis=1) + 1e-24)
    total: Floats = distances.sum(axis=-1)
    return total


_LAGS = (1, 5, 10, 20, 30)
MEASURES = tuple(f"{kind}{lag}" for kind in ("r", "mi", "p") for lag in (*_LAGS, "_sum"))
SURROGATES = 40


def correlation_measures(
    signal: ArrayLike, *, surrogates: int = SURROGATES, seed: int = 0
) -> dict[str, float]:
    """The 18 measures of a signal of the shape (samples,), in any unit, by name.

    - `r1`, `r5`, `r10`, `r20` and `r30` are the autocorrelation at that lag in samples.
    - `mi1` to `mi30` are the mutual information of x[t] and x[t − lag] in nats, from ⌊√(n/5)⌋ bins
      of equal occupancy. Equal values share a bin, and the bias is not removed.
    - `r_sum` and `mi_sum` are their sums over the lags 1 to 40.
    - `p1` to `p30` and `p_sum` test, with that `mi` measure, whether the signal is a linear
      Gaussian process seen through a monotone map: p = 2(1 − Φ(|own − mean| / SD)) over the
      surrogates. The draws follow from the seed and the samples alone, so neither cores nor other
      channels change a result.
    """
    check_draws(surrogates, seed)
    values = measure(checked_series(signal), surrogates, seed)
    return dict(zip(MEASURES, values.tolist(), strict=True))


def check_draws(surrogates: int, seed: int) -> None:
    """Refuse settings with which the surrogate test cannot run."""
    check_count("--surrogates", surrogates, 2)
    check_count("--seed", seed, 0)


def measure(series: Floats, surrogates: int = SURROGATES, seed: int = 0) -> Floats:
    """(samples,) -> (18,) in the order of `MEASURES`; all NaN if it has a gap or is flat."""
    if not is_measurable(series):
        return np.full(len(MEASURES), np.nan)
    # Seeded by its own samples, a window gives one result wherever and whenever it is measured.
    random = np.random.default_rng([seed, zlib.crc32(series.tobytes())])
    # Equal values share a bin: splitting them by time would invent a dependence.
    bins = (quantiles(series) * math.isqrt(len(series) // 5)).astype(np.uint16)
    drawn = np.sort(bins)[surrogate_ranks(series, surrogates, random)]
    information = _summarise(lagged_information(np.vstack([bins, drawn]), MAX_LAG))
    own, linear = information[0], information[1:]
    distance = np.abs(own - linear.mean(axis=0)) / (linear.std(axis=0, ddof=1) + 1e-12)
    correlations = _summarise(autocorrelation(series)[1:])
    return np.concatenate([correlations, own, 2 * special.ndtr(-distance)])


def _summarise(by_lag: Floats) -> Floats:
    """(..., 40) for the lags 1 to 40 -> (..., 6): the five named lags, then the sum."""
    named = by_lag[..., np.subtract(_LAGS, 1)]
    return np.concatenate([named, by_lag.sum(axis=-1, keepdims=True)], axis=-1)
