"""A window less its least-squares line, in plain Python and unbounded integers."""

SWING = 2**27 - 1


def detrend(signal):
    n = len(signal)
    weights = [2 * t - (n - 1) for t in range(n)]
    mean = (sum(signal) + n // 2) // n
    moment = sum(w * x for w, x in zip(weights, signal, strict=True))
    slope = 2**16 * moment // sum(w * w for w in weights)
    rest = [x - mean - (slope * w + 2**15) // 2**16 for w, x in zip(weights, signal, strict=True)]
    return [max(-SWING, min(SWING, x)) for x in rest]
