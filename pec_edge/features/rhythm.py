"""The feature set `rhythm`: how large and how rhythmic each channel is, less its straight line.

This is csrc/core/pec_rhythm.c in plain Python, which the tests hold equal to the bit. Logarithms
are to base 2, and every value is a multiple of 1/256.

Sizes, as logarithms of µV:
    deviation: The root mean square.
    step: The mean absolute step.
    band1 to band5: The root mean square of octave bands; at 62 Hz, from 15, 8, 4, 2 and 0 Hz up.
    quiet: The mean absolute slope in the window's quietest quarter, which a blink does not raise.

Shapes of the signal, and with `slope_` of its difference over two samples. The first five come from
the autocorrelation, up to a lag of a second or half the window:
    peak: Its highest value after it has first fallen to zero.
    period: The logarithm of that peak's lag in seconds.
    trough: Its lowest value.
    crossing: The logarithm of the lag in seconds at which it first falls to zero.
    echo: Its mean absolute value in the last three quarters of the lags.
    crest: The logarithm of the largest absolute sample over the root mean square.
    uneven: The logarithm of the loudest quarter's size over the quietest's.

Signs of a bad electrode:
    hum: The slope's autocorrelation at half a second. At 62 Hz, whatever is left of the mains and
        its harmonics is folded to even hertz, and so gives nearly 1.
    regular: The slope's highest autocorrelation in the later half of the lags, where each is
        taken over the samples that overlap. It is 1 for a wave that repeats exactly.
    still: The share of steps that are at most an eighth of the mean step.
"""

from itertools import pairwise
from operator import mul

from pec_edge.features.sets import KernelSet

MAX_RHYTHM_SAMPLES = 2**16
SIZES = ("deviation", "step", *(f"band{number}" for number in range(1, 6)), "quiet")
_SHAPES = ("peak", "period", "trough", "crossing", "echo", "crest", "uneven")

_ONE, _LOG_NV_PER_UV = 256, 2551
_SIZE_BITS, _SHAPE_BITS = 14, 11
_SWING_NV = 2**27 - 1


def _log(value: int) -> int:
    whole = max(value, 1).bit_length() - 1
    mantissa = max(value, 1) << 15 >> whole
    for _ in range(8):
        mantissa = mantissa * mantissa >> 15
        whole = 2 * whole + (mantissa >> 16)
        mantissa >>= mantissa >> 16
    return whole


def _log_mean(values: list[int]) -> int:
    return _log(sum(map(abs, values))) - _log(len(values))


def _log_root_mean_square(values: list[int]) -> int:
    return _log_mean([value * value for value in values]) >> 1


def _detrended(samples: list[int]) -> list[int]:
    count = len(samples)
    weights = range(1 - count, count, 2)
    mean = (sum(samples) + count // 2) // count
    slope = 2**16 * sum(map(mul, weights, samples)) // sum(map(mul, weights, weights))
    rests = (x - mean - (slope * w + 2**15 >> 16) for w, x in zip(weights, samples, strict=True))
    return [min(max(rest, -_SWING_NV), _SWING_NV) for rest in rests]


def _normalised(values: list[int], bits: int) -> tuple[list[int], int]:
    shift = max(map(abs, values)).bit_length() - bits
    return [x << -shift if shift <= 0 else x + (1 << shift - 1) >> shift for x in values], shift


def _quarters(values: list[int]) -> list[int]:
    size = len(values) // 4
    return [sum(map(abs, values[k * size : (k + 1) * size])) for k in range(4)]


def _shape(values: list[int], rate_mhz: int, samples: int) -> list[int]:
    """The features of `_SHAPES`, and then `hum` and `regular`."""
    second = rate_mhz // 1000
    lags = min(max(second, 2), samples // 2)
    spare = (len(values) >> 8).bit_length()
    sums = [sum(map(mul, values, values[lag:])) >> spare for lag in range(lags + 1)]
    power = sums[0] = sums[0] + 1
    zero = next((lag for lag in range(1, lags) if sums[lag] <= 0), lags)
    part = _ONE * sums[zero - 1] // (sums[zero - 1] - sums[zero]) if sums[zero] <= 0 else _ONE
    period = max(range(zero, lags + 1), key=sums.__getitem__)
    late, quarters = sums[lags // 4 + 1 :], _quarters(values)
    log_second = _log(rate_mhz * _ONE) - _log(1000)
    count, later = len(values), range(lags // 2 + 1, lags + 1)
    return [
        _ONE * sums[period] // power,
        _log(period * _ONE) - log_second,
        _ONE * min(sums) // power,
        _log((zero - 1) * _ONE + part + 1) - log_second,
        _ONE * sum(map(abs, late)) // (power * len(late)),
        _log(max(map(abs, values))) - (_log(power << spare) - _log(count) >> 1),
        _log(max(quarters)) - _log(min(quarters)),
        _ONE * sums[second // 2] // power if 1 <= second // 2 <= lags else 0,
        max(0, *(_ONE * sums[lag] * count // (power * (count - lag)) for lag in later)),
    ]


def _bands(values: list[int]) -> list[int]:
    sizes = []
    for _ in range(4):
        middles = values[1:-1]
        lows = [values[t] + 2 * middle + values[t + 2] + 2 >> 2 for t, middle in enumerate(middles)]
        sizes.append(_log_root_mean_square([x - low for x, low in zip(middles, lows, strict=True)]))
        values = lows[::2]
    return [*sizes, _log_root_mean_square(values)]


def reference(samples_nv: list[int], rate_mhz: int) -> list[int]:
    """The features of one channel's window, with 16 fraction bits."""
    count = len(samples_nv)
    raw_steps = [abs(b - a) for a, b in pairwise(samples_nv)]
    small = sum(raw_steps) // (8 * len(raw_steps))
    still = _ONE * sum(step <= small for step in raw_steps) // len(raw_steps)

    fine, shift = _normalised(_detrended(samples_nv), _SIZE_BITS)
    coarse, coarser = _normalised(fine, _SHAPE_BITS)
    shape = _shape(coarse, rate_mhz, count)[: len(_SHAPES)]
    slopes = [b - a for a, b in zip(coarse, coarse[2:], strict=False)]
    slope_shape = _shape(_normalised(slopes, _SHAPE_BITS)[0], rate_mhz, count)
    quiet = _log(min(_quarters(slopes))) - _log(len(slopes) // 4) + _ONE * coarser
    step = _log_mean([b - a for a, b in pairwise(fine)])
    sizes = [_log_root_mean_square(fine), step, *_bands(fine), quiet]
    sizes = [size + _ONE * shift - _LOG_NV_PER_UV for size in sizes]
    return [_ONE * feature for feature in (*sizes, *shape, *slope_shape, still)]


RHYTHM = KernelSet(
    "rhythm",
    bit=0,
    kinds=(*SIZES, *_SHAPES, *(f"slope_{shape}" for shape in _SHAPES), "hum", "regular", "still"),
    sources=("pec_rhythm.c", "pec_detrend.c", "pec_wide.c"),
    reference=reference,
    sample_instructions=850,
    stack_bytes=320,
    code_bytes=3072,
)
