"""Reads a recording's epochs one at a time, and turns each into a graph and its features."""

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import hilbert

from pec_edge.arrays import Bools, Floats
from pec_edge.errors import InputError, warn
from pec_edge.features.windows import QUALITIES, Windows, channel_windows
from pec_edge.graphs.features import EARLIER_EPOCHS, epoch_features
from pec_edge.parallel.progress import track

MIN_SAMPLES = 16
_VARIANCE_KEPT = 0.95
# Channels that are multiples of one another have no lag, whatever sign rounding gives it.
_NO_LAG = 1e-9


def scatter(signals: Floats) -> Floats:
    """(channels, samples) -> (channels, channels): sums of products about each channel's mean."""
    centred = signals - signals.mean(axis=1, keepdims=True)
    products: Floats = centred @ centred.T
    return products


def leading_directions(products: Floats) -> Floats:
    """(channels, rank): the fewest singular vectors with 95 % of the variance, and two at least."""
    variances, directions = np.linalg.eigh(products)
    held = np.cumsum(variances[::-1])
    rank = max(2, int(np.searchsorted(held, _VARIANCE_KEPT * held[-1])) + 1)
    return directions[:, ::-1][:, :rank]


def denoise(signals: Floats, directions: Floats) -> Floats:
    """Project (channels, samples) onto the directions. Each channel keeps its mean."""
    means = signals.mean(axis=1, keepdims=True)
    projected: Floats = directions @ (directions.T @ (signals - means)) + means
    return projected


def phase_lag_index(signals: ArrayLike) -> Floats:
    """How steadily one channel leads another (Stam, Nolte and Daffertshofer 2007).

    Args:
        signals: (channels, samples), in any unit. Means are removed; nothing else is filtered.

    Returns:
        (channels, channels), symmetric: |mean of sign(sin(φᵢ − φₖ))| with Hilbert phases φ. It is
        1 for a constant lead, and 0 where there is no lag or where leads and lags balance.
    """
    given = np.asarray(signals)
    if given.ndim != 2 or given.shape[1] < MIN_SAMPLES or given.dtype.kind not in "iuf":
        raise InputError(
            f"The signals have the shape {given.shape} and the type {given.dtype}. "
            f"Pass real (channels, samples), with at least {MIN_SAMPLES} samples."
        )
    floats = given.astype(np.float64)
    if not has_phases(floats):
        raise InputError(
            "A channel is constant or holds NaN or infinity, so it has no phase. Leave it out."
        )
    return lag_indices(floats)


def has_phases(signals: Floats) -> bool:
    """Whether every channel is whole and varies."""
    return bool(np.isfinite(signals).all() and np.ptp(signals, axis=1).all())


def lag_indices(signals: Floats) -> Floats:
    """`phase_lag_index` without the checks. Every entry is a whole multiple of 1 / samples."""
    analytic = hilbert(signals - signals.mean(axis=1, keepdims=True))
    size = np.maximum(np.abs(analytic), np.finfo(np.float64).tiny)
    cosines, sines = analytic.real / size, analytic.imag / size
    channels, samples = signals.shape
    balance = np.zeros((channels, channels))
    for row in range(1, channels):
        lead = sines[row] * cosines[:row] - cosines[row] * sines[:row]
        balance[row, :row] = (lead > _NO_LAG).sum(axis=1) - (lead < -_NO_LAG).sum(axis=1)
    indices: Floats = np.abs(balance + balance.T) / samples
    return indices


_FEW_CHANNELS = 8


class Epoch(NamedTuple):
    """`signals_uv` is (channels, samples), notched, at the recording's own level."""

    quality: str
    signals_uv: Floats


class Graph(NamedTuple):
    """An epoch's links, (channels, channels), and 33 features; both None unless it is `ok`."""

    quality: str
    links: Bools | None = None
    features: Floats | None = None


def check_epochs(windows: Windows) -> None:
    """Refuse windows that cannot make a graph, and warn of those that make a poor one."""
    name, count = windows.recording.name, len(windows.recording.channels)
    if count < 2:
        raise InputError(f"A graph needs two channels or more, and {name} gives one. Choose more.")
    if windows.samples < MIN_SAMPLES:
        raise InputError(
            f"Phases need {MIN_SAMPLES} samples in a window, and there are {windows.samples}. "
            "Use a longer --window or a higher --rate."
        )
    if count < _FEW_CHANNELS:
        warn(f"Graphs of only {count} channels have little structure. Use {_FEW_CHANNELS} or more.")


def read_epoch(windows: Windows, number: int) -> Epoch:
    """One window, and whether every channel of it is usable."""
    measured = windows.measure(range(number, number + 1), keep_signal=True)
    quality, signals = QUALITIES[measured.quality[0]], measured.signal_nv[0] / 1000.0
    if quality != "ok":
        return Epoch(quality, signals)
    # The filter works from its first input, so the level must come from the recording.
    if not windows.sampling.detrend:
        frames = windows.frames(number)[-windows.plan.window_frames :]
        levels = windows.recording.read(frames.start, frames.stop).nv.mean(axis=1) / 1000
        signals += (levels - signals.mean(axis=1))[:, None]
    return Epoch(quality if has_phases(signals) else "flat", signals)


def learn_rule(
    windows: Windows, numbers: Sequence[int], threshold: float | None
) -> tuple[float, Floats]:
    """The median phase lag index of these epochs, unless one is given, and their directions."""

    def usable(description: str) -> Iterator[Floats]:
        epochs = (read_epoch(windows, k) for k in track(numbers, description, len(numbers)))
        return (epoch.signals_uv for epoch in epochs if epoch.quality == "ok")

    channels = len(windows.recording.channels)
    products = sum(map(scatter, usable("Denoising")), np.zeros((channels, channels)))
    if not products.any():
        raise InputError(_why_unusable(windows, numbers))
    directions = leading_directions(products)
    if threshold is not None:
        return threshold, directions
    # An index is a whole number over the samples, so counting gives the median in fixed memory.
    counts = np.zeros(windows.samples + 1, np.int64)
    for signals in usable("Finding the threshold"):
        indices = lag_indices(denoise(signals, directions))[np.triu_indices(channels, 1)]
        counts += np.bincount(np.rint(indices * windows.samples).astype(int), minlength=len(counts))
    below = np.cumsum(counts)
    middle = np.searchsorted(below, [(below[-1] + 1) // 2, below[-1] // 2 + 1])
    return float(middle.mean()) / windows.samples, directions


def graphs_of(
    windows: Windows, numbers: range, threshold: float, directions: Floats | None = None
) -> Iterator[Graph]:
    """The graph of each of these epochs. It depends on that epoch and the three before it.

    Without `directions`, each epoch is denoised by its own.
    """
    earlier: deque[Floats | None] = deque(maxlen=EARLIER_EPOCHS)
    for number in range(max(numbers.start - EARLIER_EPOCHS, windows.numbers.start), numbers.stop):
        quality, signals = read_epoch(windows, number)
        if number in numbers and quality == "ok":
            kept = leading_directions(scatter(signals)) if directions is None else directions
            cleaned = denoise(signals, kept)
            links = lag_indices(cleaned) > threshold
            means = [mean for mean in earlier if mean is not None]
            yield Graph(quality, links, epoch_features(links.astype(np.float64), cleaned, means))
        elif number in numbers:
            yield Graph(quality)
        earlier.append(signals.mean(axis=1) if quality == "ok" else None)


def _why_unusable(windows: Windows, numbers: Sequence[int]) -> str:
    problem = f"No training epoch of {windows.recording.name} is usable"
    some = numbers[:: max(1, len(numbers) // 10)]
    faults = []
    for channel, alone in channel_windows(windows).items():
        found = Counter(read_epoch(alone, number).quality for number in some)
        del found["ok"]
        if found:
            faults.append(f"{channel} ({found.most_common(1)[0][0]})")
    return (
        f"{problem}, because of {', '.join(faults)}. "
        "Leave bad channels out with --channels, or move the stretch with --start and --train."
    )
