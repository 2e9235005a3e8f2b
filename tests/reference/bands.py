"""The octave bands in plain Python: whole windows, signed and unbounded integers."""

import math
from itertools import combinations

from tests.reference.detrend import detrend

ONE = 2**24


def count(sets):
    """How many bands the feature sets ask for."""
    names = ("bands", "bands2-6", "bands3-6", "bands4-6", "bands5-6")
    return next((6 - left_out for left_out, name in enumerate(names) if name in sets), 0)


def split(signal, bands, detrended=False):
    """One channel's bands, highest first. The last is centred, or detrended."""
    parts = []
    for _ in range(bands - 1):
        low = [(sum(signal[n - 1 : n + 2]) + signal[n] + 2) // 4 for n in range(1, len(signal) - 1)]
        parts.append([x - smooth for x, smooth in zip(signal[1:-1], low, strict=True)])
        signal = low[::2]
    mean = (sum(signal) + len(signal) // 2) // len(signal)
    return [*parts, detrend(signal) if detrended else [x - mean for x in signal]]


def features(signals, bands, detrended=False):
    """Deviations in eighths of a nanovolt, then correlations, of channels at the bands' rate."""
    quantum = next(2**s for s in range(9) if len(signals[0]) <= 256 * 4**s)
    channels = [split([x // quantum for x in signal], bands, detrended) for signal in signals]

    def covariance(a, b):
        total = sum(x * y for x, y in zip(a, b, strict=True))
        return abs(total) // len(a) * (8 * quantum) ** 2, -1 if total < 0 else 1

    def deviation(a):
        return math.isqrt(covariance(a, a)[0])

    def correlation(a, b):
        less, more = sorted([deviation(a), deviation(b)])
        size, sign = covariance(a, b)
        return ONE + sign * min(size // less * ONE // more, ONE) if less else ONE

    by_band = list(zip(*channels, strict=True))
    return [deviation(a) for band in by_band for a in band] + [
        correlation(a, b) for band in by_band for a, b in combinations(band, 2)
    ]
