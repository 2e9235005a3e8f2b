"""The path from nanovolts to a warning in plain Python: whole windows, unbounded integers.

It shares no code with csrc/core, and none of its streaming, rings or modular sums.
"""

import math
from fractions import Fraction

from tests.reference import bands
from tests.reference.awc import mean_error, trend_bits
from tests.reference.detrend import detrend

MISSING = -(2**31)
SWING = 2**27 - 1
ONE = 2**30
LN2_HIGH, LN2_LOW = float.fromhex("0x1.62e42feep-1"), float.fromhex("0x1.a39ef35793c76p-33")


def clamp(value, bound):
    return max(-bound, min(bound, value))


def notch_coefficients(mains_hz, rate_mhz):
    pi = round(math.pi * ONE)
    width = pi * 8000 // rate_mhz
    gain = width * ONE // (ONE + width)
    angle = pi * mains_hz * 1000 // rate_mhz
    series = ONE
    for k in (14, 12, 10, 8, 6, 4, 2):
        series = ONE - series * (angle**2 // ONE) // ONE // (k * (k + 1))
    sine = angle * series // ONE
    return gain, 2 * (ONE - gain) - 4 * ((ONE - gain) * sine // ONE) * sine // ONE, ONE - 2 * gain


def notch(values, gain, pull, decay):
    x, band, residue = [0, 0, *values], [0, 0], 0
    for t in range(2, len(x)):
        total = gain * (x[t] - x[t - 2]) + pull * band[-1] - decay * band[-2] + residue
        whole, residue = divmod(total, ONE)
        band.append(clamp(whole, 4 * SWING))
    return [clamp(a - b, SWING) for a, b in zip(x[2:], band[2:], strict=True)]


def decimate(values, ratio, count):
    """Means of the staircase through `values` over `count` spans, each `ratio` steps long."""
    means = []
    for k in range(count):
        left, right = k * ratio, (k + 1) * ratio
        steps = range(math.floor(left), math.ceil(right))
        area = sum(values[i] * (min(right, i + 1) - max(left, i)) for i in steps)
        means.append(math.floor(area / ratio + Fraction(1, 2)))
    return means


def markers(signal, rate_mhz):
    n = len(signal)
    line_length = 8 * sum(abs(signal[t] - signal[t - 1]) for t in range(1, n)) // (n - 1)
    quantum = next(2**s for s in range(9) if n <= 256 * 4**s)
    coarse = [value // quantum for value in signal]
    mean = (sum(coarse) + n // 2) // n
    centred = [value - mean for value in coarse]

    def covariance(lag):
        return sum(a * b for a, b in zip(centred, centred[lag:], strict=False))

    deviation = math.isqrt(covariance(0) // n * (8 * quantum) ** 2)
    half, lags = covariance(0) // 2, max(1, min(rate_mhz // 2000, n // 4))
    crossing = next((lag for lag in range(lags + 1) if covariance(lag) <= half), None)
    if not crossing:
        lag_q16 = 0 if crossing == 0 else lags * 2**16
    else:
        above = covariance(crossing - 1) - half
        fall = covariance(crossing - 1) - covariance(crossing)
        excess = max(0, fall.bit_length() - 32)
        lag_q16 = (crossing - 1) * 2**16 + (above >> excess) * 2**16 // (fall >> excess)
    return line_length, deviation, 2 * 10**9 * lag_q16 // (rate_mhz * 2**16)


def longest_run(values):
    edges = [t for t in range(1, len(values)) if values[t] != values[t - 1]]
    return max(b - a for a, b in zip([0, *edges], [*edges, len(values)], strict=True))


def windows(rows, clipped, input_rate_mhz, rate_mhz, window_ms, period_ms, mains_hz, sets):
    """Quality and integer features of every whole window; a gap has None for features.

    "detrend" may stand among the sets, as its bit does in a config.
    """
    count = window_ms * rate_mhz // 10**6
    ratio = Fraction(input_rate_mhz, rate_mhz)
    length = math.ceil(count * ratio)
    notches = [
        notch_coefficients(hz, input_rate_mhz) for hz in mains_hz if 2000 * hz < input_rate_mhz
    ]
    lead = min(input_rate_mhz // 2000, length - 1) if notches else 0
    results = []
    while (start := len(results) * period_ms * input_rate_mhz // 10**6) + length <= len(clipped):
        stop = start + length
        if any(MISSING in row[start:stop] for row in rows):
            results.append(("gap", None))
            continue
        railed, flat, signals = {t for t in range(start, stop) if clipped[t]}, False, []
        notched = []
        for row in rows:
            wake = max(start - lead, 0)
            wake = max([wake] + [t + 1 for t in range(wake, start) if row[t] == MISSING])
            railed |= {t for t in range(start, stop) if abs(row[t] - row[wake]) > SWING}
            values = [clamp(value - row[wake], SWING) for value in row[wake:stop]]
            for coefficients in notches:
                values = notch(values, *coefficients)
            notched.append(values[start - wake :])
            signals.append(decimate(notched[-1], ratio, count))
            if "detrend" in sets:
                signals[-1] = detrend(signals[-1])
            flat |= longest_run(row[start:stop]) >= length / 2
            flat |= max(signals[-1]) - min(signals[-1]) < 200
        features = []
        if "pec" in sets:
            features += [mean_error(trend_bits(a), trend_bits(b)) for a in signals for b in signals]
        if "markers" in sets:
            measured = [markers(signal, rate_mhz) for signal in signals]
            features += [three[kind] for kind in range(3) for three in measured]
        if band_count := bands.count(sets):
            step = Fraction(input_rate_mhz * 2 ** (6 - band_count), 248_000)
            fast = [decimate(values, step, length // step) for values in notched]
            features += bands.features(fast, band_count, "detrend" in sets)
        quality = "clipped" if len(railed) >= length / 32 else "flat" if flat else "ok"
        results.append((quality, features))
    return results


def table_values(features, channels, sets):
    """Integer features in the tables' units, each with whether the SVM sees its logarithm."""
    entries = channels**2 if "pec" in sets else 0
    marked = entries + (3 * channels if "markers" in sets else 0)
    paired = marked + bands.count(sets) * channels
    rest = features[entries:marked]
    return (
        [(value / 2**24, False) for value in features[:entries]]
        + [(value / 8000, True) for value in rest[:channels]]
        + [((value / 8000) * (value / 8000), True) for value in rest[channels : 2 * channels]]
        + [(value / 10**6, False) for value in rest[2 * channels :]]
        + [((value / 8000) * (value / 8000), True) for value in features[marked:paired]]
        + [(value / 2**24 - 1, False) for value in features[paired:]]
    )


def exp(x):
    if x < -708:
        return 0.0
    exponent = int(x * math.log2(math.e) + math.copysign(0.5, x))
    rest, series = x - exponent * LN2_HIGH - exponent * LN2_LOW, 0.0
    for k in range(13, -1, -1):
        series = series * rest + 1 / math.factorial(k)
    return math.ldexp(series, exponent)


def log(x):
    mantissa, exponent = math.frexp(max(x, 1e-9))
    if 2 * mantissa <= math.sqrt(2):
        mantissa, exponent = 2 * mantissa, exponent - 1
    ratio, series = (mantissa - 1) / (mantissa + 1), 0.0
    for k in range(21, 0, -2):
        series = series * (ratio * ratio) + 1 / k
    return exponent * LN2_HIGH + (2 * ratio * series + exponent * LN2_LOW)


def risks(votes, count, threshold_ppm, hold_periods):
    """Yes votes, usable votes and the warning, for votes of 1, 0 or None."""
    results, triggers = [], []
    for k in range(len(votes)):
        usable = [vote for vote in votes[max(0, k - count + 1) : k + 1] if vote is not None]
        if len(usable) > count / 2 and Fraction(sum(usable), len(usable)) * 10**6 >= threshold_ppm:
            triggers.append(k)
        results.append((sum(usable), len(usable), any(k < t + hold_periods for t in triggers)))
    return results
