"""An AR(1) forecast of each epoch's features from the previous epoch's, with transfer.

A series is (epochs, features), with a row of NaN for each epoch that must not be used.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from pec_edge.arrays import Floats, Ints

# Makes the solution unique where features repeat one another, or outnumber the epochs.
_RIDGE = 1e-8
_NO_WEIGHT = 1e-6


def qpfs_weights(correlations: Floats, influence: Floats) -> Floats:
    """The x ≥ 0 with Σx = 1 that minimises (1 − α)·xᵀQx − α·fᵀx.

    Args:
        correlations: Q, (features, features), positive semi-definite.
        influence: (features,), not negative. Scaled to a maximum of 1, it is f.
    """
    count = len(influence)
    relevance = influence / influence.max() if influence.any() else np.ones(count)
    # α / (1 − α) is mean(Q) / mean(f).
    pull = relevance * correlations.mean() / relevance.mean()
    # With Q = RᵀR and Σx = 1 the objective is |(R − b·1ᵀ)x|² and a constant. Non-negative least
    # squares with one more row for Σx finds the direction of its minimum exactly.
    root = np.linalg.cholesky(correlations + _RIDGE * np.eye(count)).T
    corners = root - np.linalg.solve(root.T, pull / 2)[:, None]
    system = np.vstack([corners / np.linalg.norm(corners), np.ones(count)])
    weights: Floats = nnls(system, np.eye(count + 1)[-1], maxiter=100 * count)[0]
    weights[weights < _NO_WEIGHT * weights.sum()] = 0
    return weights / float(weights.sum())


MIN_STEPS = 10
_PENALTIES = [step * 10.0**power for power in range(-2, 5) for step in (1, 2, 5)]
_VALIDATION_SHARE = 1 / 3


@dataclass(frozen=True)
class EpochForecast:
    """What the training stretch taught.

    Attributes:
        fitted: (fitted,) numbers of the features that varied, and so are forecast.
        means, scales: (fitted,), which standardise them.
        weights: (fitted,) from QPFS. The forecast is made from those above 0.
        operator: (1 + kept, fitted), with the intercept in the first row.
        penalty: λ, how hard the operator was pulled towards that of the other recordings.
        training_errors: The error of each training step, had that step been left out of the fit.
    """

    fitted: Ints
    means: Floats
    scales: Floats
    weights: Floats
    operator: Floats
    penalty: float
    training_errors: Floats

    def errors(self, series: Floats) -> Floats:
        """(epochs,) RMS error in training SDs; NaN unless an epoch and the one before are there."""
        standard = (series[:, self.fitted] - self.means) / self.scales
        expected = _with_intercept(standard[:-1, self.weights > 0]) @ self.operator
        return np.append(np.nan, _rms(standard[1:] - expected))


def can_fit(series: Floats) -> bool:
    """Whether there are enough steps from one usable epoch to the next, and something varies."""
    return len(_steps(series)[0]) >= MIN_STEPS and bool(_spread(series)[1].any())


def fit_forecast(training: Floats, others: Sequence[Floats] = ()) -> EpochForecast:
    """Fit, select, and fit again from the selected features. Every series must pass `can_fit`.

    The operator of the `others`, each standardised by itself, is the prior P₁ in
    P = (ZᵀZ + λI)⁻¹(ZᵀY + λP₁). Without any, P₁ is 0.
    """
    means, scales = _spread(training)
    fitted = np.flatnonzero(scales)
    before, after = _steps(_standardise(training)[:, fitted])
    foreign = [_steps(_standardise(series)[:, fitted]) for series in others]

    def prior(inputs: Ints) -> Floats:
        nothing = np.zeros((1 + len(inputs), len(fitted)))
        if not foreign:
            return nothing
        design = _with_intercept(np.vstack([pair[0] for pair in foreign])[:, inputs])
        targets = np.vstack([pair[1] for pair in foreign])
        return _solve(design, targets, nothing, _choose_penalty(design, targets, nothing))

    design, full_prior = _with_intercept(before), prior(np.arange(len(fitted)))
    penalty = _choose_penalty(design, after, full_prior)
    influence = np.linalg.norm(_solve(design, after, full_prior, penalty)[1:], axis=1)
    epochs = _usable(_standardise(training)[:, fitted])
    weights = qpfs_weights(epochs.T @ epochs / len(epochs), influence)

    kept = np.flatnonzero(weights)
    design = _with_intercept(before[:, kept])
    operator = _solve(design, after, prior(kept), penalty)
    # A short stretch is fitted too well; alarms set by those errors would ring all the time.
    leverage = (design * np.linalg.solve(_gram(design, penalty), design.T).T).sum(axis=1)
    left_out = _rms(after - design @ operator) / (1 - leverage)
    return EpochForecast(
        fitted, means[fitted], scales[fitted], weights, operator, penalty, left_out
    )


def _choose_penalty(design: Floats, targets: Floats, prior: Floats) -> float:
    """The λ with which the earlier steps forecast the later ones best."""
    split = len(design) - round(_VALIDATION_SHARE * len(design))

    def loss(penalty: float) -> float:
        operator = _solve(design[:split], targets[:split], prior, penalty)
        return float(np.square(targets[split:] - design[split:] @ operator).sum())

    return float(min(_PENALTIES, key=loss))


def _solve(design: Floats, targets: Floats, prior: Floats, penalty: float) -> Floats:
    pulled = design.T @ targets + penalty * prior
    return np.asarray(np.linalg.solve(_gram(design, penalty), pulled), np.float64)


def _gram(design: Floats, penalty: float) -> Floats:
    return design.T @ design + penalty * np.eye(design.shape[1])


def _usable(series: Floats) -> Floats:
    return series[np.isfinite(series).all(axis=1)]


def _steps(series: Floats) -> tuple[Floats, Floats]:
    """Each usable epoch that a usable one follows, and those followers."""
    both = np.isfinite(series[:-1] + series[1:]).all(axis=1)
    return series[:-1][both], series[1:][both]


def _spread(series: Floats) -> tuple[Floats, Floats]:
    """Means and SDs. The SD is exactly 0 for a feature that varies only by rounding."""
    epochs = _usable(series)
    means, scales = epochs.mean(axis=0), epochs.std(axis=0)
    return means, np.where(scales > 1e-9 * np.abs(means), scales, 0.0)


def _standardise(series: Floats) -> Floats:
    means, scales = _spread(series)
    return (series - means) / np.where(scales > 0, scales, np.inf)


def _with_intercept(inputs: Floats) -> Floats:
    return np.column_stack([np.ones(len(inputs)), inputs])


def _rms(residuals: Floats) -> Floats:
    errors: Floats = np.sqrt(np.square(residuals).mean(axis=1))
    return errors
