"""Diambra and Malta's predictor: the next sample as a sum of Gaussians of the last few."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from pec_edge.arrays import Floats
from pec_edge.errors import InputError, warn
from pec_edge.features.sidecar import marked
from pec_edge.recording import Recording
from pec_edge.spikes.blocks import MARGIN, RATE_HZ, read_block, robust_sd

CENTRES = np.linspace(-1.5, 1.5, 5)
FIT_SAMPLES = 400
FEWEST_FIT_SAMPLES = 300
MAX_DIMENSION = 30

_SINGULAR_CUT = 1e-3
# Scaling by the largest sample would let one artefact shrink everything else. This puts a
# typical spike near ±1 all the same.
_FULL_SCALE_SDS = 10.0
_STRONG_SCORE = 10.0
_TYPICAL_SDS = (0.8, 1.3)
_SEARCH_STEP = RATE_HZ // 4


@dataclass(frozen=True, eq=False)
class Predictor:
    """A model of one channel's quiet EEG. Its score is the error, in SDs of the usual error."""

    METHOD: ClassVar[str] = "predictor"
    THRESHOLD: ClassVar[float] = 4.0

    coefficients: Floats
    """Shape (dimension, 5), the oldest sample first."""
    background_uv: float
    error_uv: float

    def score(self, uv: Floats, background_uv: float, *, fixed_scale: bool) -> Floats:
        """The score of each sample; NaN where it or a sample that predicts it is."""
        error_uv = _error_uv(self.coefficients, uv, background_uv)
        fitted_uv = self.error_uv * (background_uv / self.background_uv)
        return np.abs(error_uv) / (fitted_uv if fixed_scale else robust_sd(error_uv))

    def evidence(self, score: Floats) -> Floats:
        """The best score that a spike at each sample would explain.

        A spike spoils the predictions on its rise, and then for as long as it is an input.
        """
        before, after = 3, len(self.coefficients) + 4
        size = before + after + 1
        best: Floats = ndimage.maximum_filter1d(score, size, origin=before - size // 2)
        return best

    @staticmethod
    def smallest_sds(evidence: Floats, threshold: float) -> Floats | float:
        """How far a spike must stand out of the background: muscle is unpredictable too."""
        return np.minimum(np.where(evidence < _STRONG_SCORE, 5.0, 3.0), 1.25 * threshold)


def fit_quiet(uv: Floats, dimension: int) -> Predictor | None:
    """Fit on the calmest 4 s of ordinary size in `uv`; None if it has no 3 s unbroken."""
    background_uv = robust_sd(uv)
    for samples in (FIT_SAMPLES, FEWEST_FIT_SAMPLES) if background_uv > 0 else ():
        quiet = _calmest(uv / background_uv, samples + dimension)
        if quiet is not None:
            coefficients = solve(quiet / _FULL_SCALE_SDS, dimension)
            error_uv = robust_sd(_error_uv(coefficients, uv, background_uv))
            return Predictor(coefficients, background_uv, error_uv)
    return None


def solve(scaled: Floats, dimension: int) -> Floats:
    """The pseudo-inverse coefficients, shape (dimension, 5), for a signal within about ±1."""
    inputs = sliding_window_view(_gaussians(scaled[:-1]), dimension, axis=1)
    design = inputs.transpose(1, 2, 0).reshape(-1, dimension * len(CENTRES))
    solution = np.linalg.lstsq(design, scaled[dimension:], rcond=_SINGULAR_CUT)[0]
    return np.asarray(solution, np.float64).reshape(dimension, len(CENTRES))


def prediction_error(coefficients: Floats, scaled: Floats) -> Floats:
    """Each sample less its prediction; NaN for the first `dimension`."""
    dimension = len(coefficients)
    terms = coefficients @ _gaussians(scaled)
    error = scaled.copy()
    error[:dimension] = np.nan
    for lag in range(dimension):
        error[dimension:] -= terms[lag, lag : lag - dimension]
    return error


def _gaussians(scaled: Floats) -> Floats:
    return np.exp(-len(CENTRES) / 2 * (scaled - CENTRES[:, None]) ** 2)


def _error_uv(coefficients: Floats, uv: Floats, background_uv: float) -> Floats:
    full_scale_uv = _FULL_SCALE_SDS * background_uv
    return prediction_error(coefficients, uv / full_scale_uv) * full_scale_uv


def _calmest(sds: Floats, samples: int) -> Floats | None:
    if len(sds) < samples:
        return None
    stretches = sliding_window_view(sds, samples)[::_SEARCH_STEP]
    stretches = stretches[np.isfinite(stretches).all(axis=1)]
    if not len(stretches):
        return None
    # The very quietest stretch would teach the model too narrow a range.
    spread = stretches.std(axis=1)
    unusual = (spread < _TYPICAL_SDS[0]) | (spread > _TYPICAL_SDS[1])
    crest = np.abs(stretches).max(axis=1) / spread
    calmest: Floats = stretches[np.lexsort((crest, unusual))[0]]
    return calmest


_DIMENSIONS = range(1, 17)
_TEST_SAMPLES, _FEWEST_TEST_SAMPLES = 1000, 150


def dimension_curve(recording: Recording) -> pd.DataFrame:
    """Fit on the first 4 s of the part to analyse, and test on up to 10 s that follow.

    Read the recording with `start_s` at the activity in question. The stretch is scaled into ±1.

    The paper finds a minimum at 4 for interictal spikes, at 3 for absence seizures, and none for
    quiet EEG. The one absence seizure that was tried has its minimum at 4 or 5, but so has its
    background.

    Returns:
        Rows of `channel`, `dimension` (1 to 16) and `relative_error`: the mean square error over
        the variance of the test samples.
    """
    first = math.ceil(recording.span_s[0] * RATE_HZ)
    block = range(first, first + FIT_SAMPLES + _TEST_SAMPLES + RATE_HZ // 2)
    signals = read_block(recording, block, range(len(recording.channels)))[:, MARGIN:-MARGIN]
    rows, short = [], []
    for name, uv in zip(recording.channels, signals, strict=True):
        usable = uv[np.isfinite(uv).argmax() :][: FIT_SAMPLES + _TEST_SAMPLES]
        unbroken = usable[np.logical_and.accumulate(np.isfinite(usable))]
        if len(unbroken) < FIT_SAMPLES + _FEWEST_TEST_SAMPLES:
            short.append(name)
            continue
        scaled = unbroken / np.abs(unbroken).max()
        for dimension in _DIMENSIONS:
            error = prediction_error(solve(scaled[:FIT_SAMPLES], dimension), scaled)[FIT_SAMPLES:]
            rows.append((name, dimension, np.mean(error**2) / scaled[FIT_SAMPLES:].var()))
    lack = f"{recording.name} has no 6 s of unbroken EEG from {first / RATE_HZ:g} s on"
    if not rows:
        raise InputError(f"{lack}. Move --start to a longer stretch.")
    if short:
        warn(f"{lack} in {', '.join(short)}: left out.")
    curve = pd.DataFrame(rows, columns=["channel", "dimension", "relative_error"])
    return marked(curve, [recording])
