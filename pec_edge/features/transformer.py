"""The device's features as a step in a scikit-learn pipeline."""

from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from pec_edge.arrays import Floats
from pec_edge.errors import InputError, warn
from pec_edge.features.bands import stored_set
from pec_edge.features.compute import batch_table
from pec_edge.features.sampling import CORE_FEATURES, Sampling
from pec_edge.features.sets import feature_columns, svm_inputs
from pec_edge.features.windows import Windows
from pec_edge.reading import from_array


class FeatureTransformer(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Turns epochs, (epochs, channels, samples) in µV, into the SVM's inputs, (epochs, features).

    Each epoch is one window, whose notch starts at its first sample. Line length and variance come
    as logarithms. Flat or clipped epochs get a warning.

    Args:
        input_rate_hz: The epochs' sampling rate.
        rate_hz: The rate to decimate to, or "native".
        mains: The hum to notch out: "50", "60", "both" or "off".
        features: The feature sets, as in `Sampling`.
        detrend: Take each epoch's least-squares line off first.
    """

    detrend = False  # for a pickle that has none

    def __init__(
        self,
        input_rate_hz: float,
        rate_hz: float | Literal["native"] = 62.0,
        mains: str = "both",
        features: tuple[str, ...] = CORE_FEATURES,
        detrend: bool = False,
    ) -> None:
        self.input_rate_hz = input_rate_hz
        self.rate_hz = rate_hz
        self.mains = mains
        self.features = features
        self.detrend = detrend

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "columns_")

    @property
    def n_features_in_(self) -> int:
        """The number of channels in `fit`."""
        return len(self.channels_)

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Note the number of channels; nothing is learned."""
        windows = self._windows(_epochs(X)[0])
        self.channels_ = windows.recording.channels
        self.columns_ = feature_columns(self.channels_, windows.sampling.features)
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """The features of each epoch, in the order of `get_feature_names_out`."""
        check_is_fitted(self)
        epochs = _epochs(X)
        if epochs.shape[1] != len(self.channels_):
            raise InputError(
                f"X has {epochs.shape[1]} channels. Give {len(self.channels_)}, as in fit."
            )
        table = pd.concat(batch_table(self._windows(epoch), range(1)) for epoch in epochs)
        if faulty := int((table["quality"] != "ok").sum()):
            warn(
                f"{faulty} of {len(table)} epochs are flat or clipped. Leave them out, or check "
                "that X is in µV: MNE gives volts."
            )
        return svm_inputs(table[self.columns_].to_numpy(), self.columns_)

    def get_feature_names_out(self, input_features: Sequence[str] | None = None) -> NDArray[Any]:
        """Column names, with the channels called ch1, ch2, … unless `input_features` names them."""
        check_is_fitted(self)
        channels = self.channels_ if input_features is None else list(input_features)
        if len(channels) != len(self.channels_):
            raise InputError(
                f"input_features should have length equal to the {len(self.channels_)} channels, "
                f"not {len(channels)}. Name each channel once."
            )
        sets = Sampling(features=self.features).with_bands(stored_set(self.columns_)).features
        return np.array(feature_columns(channels, sets), object)

    def _windows(self, epoch: NDArray[Any]) -> Windows:
        if self.mains == "auto":
            raise InputError("An epoch is too short for mains='auto'. Use 50, 60, both or off.")
        recording = from_array(epoch, self.input_rate_hz)
        # The longest whole milliseconds that need no sample beyond the epoch's last.
        window_s = (((recording.n_samples + 1) * 10**6 - 1) // recording.rate_mhz) / 1000
        if self.rate_hz != "native":
            window_s = (recording.n_samples * 10**6 // recording.rate_mhz) / 1000
        sampling = Sampling(
            self.rate_hz, window_s, window_s, self.mains, self.features, self.detrend
        )
        return Windows(recording, sampling)


def _epochs(values: ArrayLike) -> NDArray[Any]:
    epochs = np.asarray(values)
    if epochs.dtype == object and epochs.ndim == 3:
        epochs = epochs.astype(np.float64)
    if epochs.ndim != 3 or not epochs.size or epochs.dtype.kind not in "fiu":
        raise InputError(
            f"X is {epochs.dtype} of shape {epochs.shape}. Give real numbers as "
            "(epochs, channels, samples)."
        )
    if not np.isfinite(epochs).all():
        raise InputError("X has NaN or infinite samples. Leave out those epochs.")
    return epochs
