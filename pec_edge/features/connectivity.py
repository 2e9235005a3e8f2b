"""Prediction error connectivity of arrays (Principe et al., NeuroImage 188, 2019)."""

import math
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pec_edge import _awc
from pec_edge.arrays import Bools, Floats
from pec_edge.errors import InputError
from pec_edge.parallel.cores import count_jobs, for_each

Words = NDArray[np.uint32]

_MAX_SAMPLES = 2**31
_MAX_MAP_CHANNELS = 8
# Pairs × samples in one call of the kernel: some milliseconds, so that threads end together and
# Ctrl-C is heard.
_TASK_SIZE = 1 << 18


def error_matrix(signals: ArrayLike, n_jobs: int = 1) -> Floats:
    """The mean error in predicting each channel's rises and falls beside each other channel.

    Only the order of neighbouring samples counts, so units and gains do not matter. Nothing is
    filtered: remove mains hum first. The result has the bits that a device computes.

    Args:
        signals: Real numbers without NaN, of shape (..., channels, samples).
        n_jobs: The number of threads; -1 is one a core. It does not change the result.

    Returns:
        Errors from 0 to 1, of shape (..., channels, channels). Entry [a, b] is the error for
        channel b given channel a, so the matrix is not symmetric. 0.5 is chance.
    """
    checked = _checked(signals)
    *epochs, channels, samples = checked.shape
    words = trend_words(checked)
    errors = mean_errors(words.reshape(math.prod(epochs), *words.shape[-2:]), samples, n_jobs)
    return errors.reshape(*epochs, channels, channels) / float(1 << _awc.ERROR_BITS)


def error_map(signals: ArrayLike, depth: int = 6) -> Floats:
    """The error in predicting every rise and fall, with up to eight channels as one context.

    Args:
        signals: Real numbers without NaN, of shape (..., channels, samples). A channel is
            predicted from the past of all, and from the present of those before it.
        depth: The number of contexts, each a sample longer than the last. Memory grows by up to
            64 bytes × channels × samples × depth.

    Returns:
        Errors from 0 to 1, in the shape of `signals`. They are computed in doubles, so a pair's
        mean differs slightly from `error_matrix`: by up to 5e-5 at 124 samples, 1.5e-3 beyond.
    """
    checked = _checked(signals)
    if checked.shape[-2] > _MAX_MAP_CHANNELS:
        raise InputError(
            f"signals has {checked.shape[-2]} channels (shape {checked.shape}), and an error map "
            f"takes at most {_MAX_MAP_CHANNELS}. Pick some, or use error_matrix."
        )
    if not _is_whole(depth) or not 1 <= depth <= _awc.MAX_DEPTH:
        raise InputError(f"depth is {depth!r}. Give a whole number from 1 to {_awc.MAX_DEPTH}.")
    errors = np.empty(checked.shape)
    for epoch in np.ndindex(checked.shape[:-2]):
        symbols = np.packbits(_trend_bits(checked[epoch]), axis=0)[0]
        _awc.fill_map(np.ascontiguousarray(symbols), depth, errors[epoch])
    return errors


def trend_words(signals: NDArray[Any]) -> Words:
    """Trend bits along the last axis: bit t is bit t % 32 of word t // 32."""
    packed = np.packbits(_trend_bits(signals), axis=-1, bitorder="little")
    padded = np.zeros((*packed.shape[:-1], -(-packed.shape[-1] // 4) * 4), np.uint8)
    padded[..., : packed.shape[-1]] = packed
    return padded.view("<u4").astype(np.uint32, copy=False)


def mean_errors(trend_words: Words, samples: int, n_jobs: int = 1) -> Words:
    """Error matrices as the device holds them, from trend bits of shape (windows, channels, words).

    The result has shape (windows, channels, channels) and 24 fraction bits.
    """
    threads = count_jobs(n_jobs)
    if not 1 <= samples <= _MAX_SAMPLES:
        raise InputError(f"A window has {samples} samples. Keep it from 1 to {_MAX_SAMPLES}.")
    if trend_words.ndim != 3 or trend_words.shape[2] != -(-samples // 32):
        raise InputError(
            f"The trend bits have shape {trend_words.shape}. For {samples} samples, give "
            f"(windows, channels, {-(-samples // 32)})."
        )
    words = np.ascontiguousarray(trend_words)
    windows, channels, _ = words.shape
    errors = np.empty(windows * channels * channels, np.uint32)
    pairs = max(1, _TASK_SIZE // samples)

    def fill(first: int) -> None:
        _awc.fill_pairs(words, samples, errors, first, min(first + pairs, len(errors)))

    for_each(fill, range(0, len(errors), pairs), threads)
    return errors.reshape(windows, channels, channels)


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _trend_bits(signals: NDArray[Any]) -> Bools:
    # Compared in their own type: a difference could overflow, and a double could round.
    bits = np.empty(signals.shape, np.bool_)
    np.greater_equal(signals[..., 1:], signals[..., :-1], out=bits[..., 1:])
    np.greater_equal(signals[..., 0], signals[..., -1], out=bits[..., 0])
    return bits


def as_signals(signals: ArrayLike, least_samples: int) -> NDArray[Any]:
    """Real numbers of shape (..., channels, samples), as a masked array."""
    try:
        array: NDArray[Any] = np.ma.asarray(signals)
    except ValueError:
        raise InputError("signals has rows of unequal length. Cut them to one length.") from None
    if array.dtype.kind not in "biuf":
        raise InputError(
            f"signals is a {type(signals).__name__} of {array.dtype}. Give an array of real "
            "numbers; from an MNE object, that is its get_data()."
        )
    if array.ndim < 2 or array.shape[-2] < 1 or array.shape[-1] < least_samples:
        raise InputError(
            f"signals has shape {array.shape}. Give (channels, samples), with at least one "
            f"channel and {least_samples} samples; epochs go in front."
        )
    return array


def _checked(signals: ArrayLike) -> NDArray[Any]:
    if np.ma.is_masked(masked := as_signals(signals, 2)):
        raise InputError("signals has masked samples. Fill them in, or cut them out.")
    array = np.asarray(masked)
    if array.dtype.kind == "f" and array.size and np.isnan(array.min()):
        place = [int(i) for i in np.unravel_index(np.isnan(array).argmax(), array.shape)]
        raise InputError(f"signals has NaN, first at {place}. Cut out or fill in the gap.")
    return array
