"""Made-up signals for the detector to learn from: much that is no seizure, and discharges."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from pec_edge.arrays import Floats

RATE_HZ = 62
# Waves are drawn this many times faster, and averaged down as the core's decimator does.
_FINER = 4
_FINE_HZ = RATE_HZ * _FINER

Wave = Callable[[Generator, Floats], Floats]
"""From times in seconds to a wave of any size."""


def _between(random: Generator, low: float, high: float) -> float:
    """Evenly in the logarithm."""
    return float(low * (high / low) ** random.random())


def _noise(random: Generator, count: int, low_hz: float, high_hz: float, order: int = 2) -> Floats:
    size = 1 << count.bit_length()
    hz = np.fft.rfftfreq(size, 1 / _FINE_HZ)[1:]
    loss = (1 + (low_hz / hz) ** (2 * order)) * (1 + (hz / high_hz) ** (2 * order))
    real, imaginary = random.normal(size=(2, len(hz))) / np.sqrt(loss)
    wave = np.fft.irfft(np.r_[0, real + 1j * imaginary])[:count]
    return np.asarray(wave / wave.std())


def _phase(random: Generator, time_s: Floats, hz: float, jitter: float) -> Floats:
    """Cycles so far, at a pace that wanders by the share `jitter`."""
    pace = hz * np.exp(jitter * _noise(random, len(time_s), 0, hz / 2))
    return np.asarray(np.cumsum(pace) / _FINE_HZ + random.random())


def _beats(random: Generator, time_s: Floats, hz: float, jitter: float) -> Floats:
    """An impulse of about 1 in each cycle."""
    beats = np.diff(np.floor(_phase(random, time_s, hz, jitter)), prepend=0)
    beats[random.integers(len(beats))] = 1
    return np.asarray(beats * np.exp(0.25 * random.normal(size=len(beats))))


def _smoothed(wave: Floats, width_s: float) -> Floats:
    bell = np.exp(-0.5 * (np.arange(-3 * width_s, 3 * width_s, 1 / _FINE_HZ) / width_s) ** 2)
    return np.convolve(wave, bell)[len(bell) // 2 :][: len(wave)]


def _decaying(impulses: Floats, time_constant_s: float) -> Floats:
    return np.asarray(lfilter([1], [1, -np.exp(-1 / (time_constant_s * _FINE_HZ))], impulses))


def _high_passed(random: Generator, wave: Floats) -> Floats:
    """As by an amplifier with a corner between 0.05 and 1.5 Hz."""
    return _decaying(np.diff(wave, prepend=wave[0]), _between(random, 0.1, 3))


def _blinks(random: Generator, time_s: Floats) -> Floats:
    beats = _beats(random, time_s, _between(random, 0.4, 2.5), _between(random, 0.05, 0.5))
    lids = _decaying(_smoothed(beats, random.uniform(0.025, 0.1)), _between(random, 0.01, 0.15))
    return _high_passed(random, lids)


def _glances(random: Generator, time_s: Floats) -> Floats:
    phase = _phase(random, time_s, _between(random, 0.3, 1.5), _between(random, 0.05, 0.5))
    gaze = (phase % 1 < random.uniform(0.25, 0.5)).astype(float)
    return _high_passed(random, _smoothed(gaze, random.uniform(0.01, 0.06)))


def _muscle(random: Generator, time_s: Floats) -> Floats:
    tension = np.exp(random.uniform(0, 0.8) * _noise(random, len(time_s), 0, 1.5))
    return _noise(random, len(time_s), random.uniform(10, 40), random.uniform(60, 120)) * tension


def _chewing(random: Generator, time_s: Floats) -> Floats:
    turn = 2 * np.pi * _phase(random, time_s, random.uniform(0.8, 2), _between(random, 0.04, 0.3))
    bites = ((1 + np.sin(turn)) / 2) ** random.uniform(1, 6)
    jaw = np.sin(turn + random.uniform(0, 7)) + random.uniform(0, 0.6) * np.sin(2 * turn)
    return np.asarray(_muscle(random, time_s) * bites + jaw * _between(random, 0.03, 1))


def _movement(random: Generator, time_s: Floats) -> Floats:
    return _noise(random, len(time_s), 0, _between(random, 0.5, 4), int(random.integers(1, 4)))


def _straining(random: Generator, time_s: Floats) -> Floats:
    return _movement(random, time_s) + _muscle(random, time_s) * _between(random, 0.05, 1)


def _pulse(random: Generator, time_s: Floats) -> Floats:
    saw = _phase(random, time_s, random.uniform(0.8, 2), 0.04) % 1
    return _high_passed(random, _smoothed(saw, _between(random, 0.01, 0.08)))


def _waxing_noise(random: Generator, time_s: Floats) -> Floats:
    swell = np.exp(0.6 * _noise(random, len(time_s), 0, 0.3))
    return _noise(random, len(time_s), 0, _between(random, 4, 60), 1) * swell


def _pops(random: Generator, time_s: Floats) -> Floats:
    beats = _beats(random, time_s, _between(random, 0.3, 4), 0.7)
    signs = np.where(random.random(len(beats)) < random.uniform(0, 0.5), -1, 1)
    return _decaying(beats * signs, _between(random, 0.02, 1))


def _wandering(random: Generator, time_s: Floats) -> Floats:
    return _high_passed(random, np.cumsum(random.standard_t(random.uniform(1.5, 6), len(time_s))))


def _sleep(random: Generator, time_s: Floats) -> Floats:
    """Slow waves with spindles."""
    count = len(time_s)
    spindles = _smoothed(_beats(random, time_s, 0.2, 0.5), random.uniform(0.2, 0.4))
    spindles *= np.sin(2 * np.pi * random.uniform(11, 15) * time_s) * random.uniform(0, 1.2)
    slow = _noise(random, count, random.uniform(0.4, 0.9), random.uniform(1.2, 2.5))
    return np.asarray(slow + 0.3 * _noise(random, count, 1, 5, 1) + spindles)


def _alpha(random: Generator, time_s: Floats) -> Floats:
    """The rhythm of closed eyes, which waxes and wanes at one pace."""
    turn = 2 * np.pi * random.uniform(8, 12.5) * time_s
    swell = [_noise(random, len(time_s), 0, random.uniform(0.3, 1)) for _ in range(2)]
    return np.asarray((swell[0] + random.uniform(0, 2)) * np.sin(turn) + swell[1] * np.cos(turn))


def _tone(random: Generator, time_s: Floats) -> Floats:
    """What the notch leaves of a large hum, whose harmonics decimation folds to even hertz."""
    hz = random.choice([2, 2, 4, 6, 12, 12, 12, 22, 24, 26]) + random.uniform(-0.2, 0.2)
    swell = np.exp(random.uniform(0, 0.2) * _noise(random, len(time_s), 0, 0.5))
    return np.asarray(np.sin(2 * np.pi * hz * time_s) * swell)


def _square(random: Generator, time_s: Floats) -> Floats:
    """An amplifier's test signal."""
    wave = (time_s * _between(random, 0.5, 12) % 1 < 0.5).astype(float)
    return _high_passed(random, wave) if random.random() < 0.5 else wave


def _railing(random: Generator, time_s: Floats) -> Floats:
    """A loose electrode that swings between the amplifier's limits."""
    limit = random.uniform(0.3, 2)
    return np.asarray(np.clip(_movement(random, time_s) + random.uniform(-1, 1), -limit, limit))


class Kind(NamedTuple):
    """A wave, the range of its root mean square, and how often it is drawn."""

    wave: Wave
    least_uv: float
    most_uv: float
    share: float = 1


KINDS = (
    Kind(_blinks, 10, 200, 2),
    Kind(_glances, 10, 200),
    Kind(_muscle, 10, 200),
    Kind(_chewing, 10, 200, 2),
    Kind(_movement, 10, 300),
    Kind(_straining, 10, 200),
    Kind(_pulse, 10, 200),
    Kind(_waxing_noise, 10, 200),
    Kind(_pops, 10, 1000),
    Kind(_wandering, 10, 1000),
    Kind(_railing, 200, 2000, 0.5),
    Kind(_sleep, 15, 80),
    Kind(_alpha, 8, 50),
    Kind(_tone, 20, 2000, 0.7),
    Kind(_square, 50, 2000, 0.5),
)


def bouts(random: Generator, samples: int, draw: Callable[[int], Floats], rate_hz: float) -> Floats:
    """Bouts of 4 to 30 s from `draw`, on a third of the time. No label decides where they lie."""
    added = np.zeros(samples)
    at = -int(random.uniform(0, 51) * rate_hz)
    while at < samples:
        count = int(random.uniform(4, 30) * rate_hz)
        first, stop = max(at, 0), min(at + count, samples)
        if first < stop:
            added[first:stop] = draw(count)[first - at : stop - at]
        at += count + int(random.uniform(8, 60) * rate_hz)
    return added


def _drawn(random: Generator, kind: Kind, samples: int) -> Floats:
    wave = kind.wave(random, np.arange(samples * _FINER) / _FINE_HZ)
    size_uv = _between(random, kind.least_uv, kind.most_uv)
    wave = (wave - wave.mean()) / max(wave.std(), 1e-9) * size_uv
    return np.asarray(wave.reshape(samples, _FINER).mean(axis=1))


def made_up(random: Generator, samples: int) -> Floats:
    """What to add to one channel at `RATE_HZ`, in µV."""
    shares = np.array([kind.share for kind in KINDS])

    def draw(count: int) -> Floats:
        return _drawn(random, KINDS[random.choice(len(KINDS), p=shares / shares.sum())], count)

    return bouts(random, samples, draw, RATE_HZ)


def _hiss(random: Generator, time_s: Floats) -> Floats:
    return random.normal(size=len(time_s))


def _faint_tone(random: Generator, time_s: Floats) -> Floats:
    return _tone(random, time_s) + _hiss(random, time_s) * _between(random, 0.05, 1)


_OFF = (
    Kind(_faint_tone, 1, 30),
    Kind(_faint_tone, 10, 1000),
    *(Kind(wave, 3, 3000) for wave in (_tone, _hiss, _waxing_noise, _wandering, _square)),
)


def loosened(random: Generator, uv: Floats) -> Floats:
    """One channel whose electrode comes off for 10 to 120 s at a time.

    Its EEG is then smaller, and mostly lies under hum, hiss or a wandering offset.
    """
    changed, at = uv - uv.mean(), -int(random.uniform(0, 200) * RATE_HZ)
    while at < len(uv):
        stop = at + int(random.uniform(10, 120) * RATE_HZ)
        off = changed[max(at, 0) : max(stop, 0)]
        off /= _between(random, 1.5, 100)
        for _ in range(random.choice([0, 1, 1, 2]) if len(off) > RATE_HZ else 0):
            off += _drawn(random, _OFF[random.integers(len(_OFF))], len(off))
        at = stop + int(random.uniform(40, 300) * RATE_HZ)
    return np.asarray(changed)


def asleep(random: Generator, uv: Floats) -> Floats:
    """One channel in which slow waves deepen for minutes, until an arousal ends them."""
    changed, at = uv.copy(), -int(random.uniform(0, 60) * RATE_HZ)
    arousals = (Kind(_alpha, 8, 40), Kind(_muscle, 10, 100), Kind(_straining, 20, 200))
    while at < len(uv):
        sleep = _drawn(random, Kind(_sleep, 15, 60), int(random.uniform(200, 600) * RATE_HZ))
        sleep *= np.minimum(np.arange(len(sleep)) / RATE_HZ / random.uniform(100, 400), 1)
        waking = _drawn(random, arousals[random.integers(3)], int(random.uniform(5, 25) * RATE_HZ))
        part = changed[max(at, 0) : at + len(sleep) + len(waking)]
        part += np.r_[sleep, waking][max(-at, 0) :][: len(part)]
        at += len(sleep) + len(waking) + int(random.uniform(0, 60) * RATE_HZ)
    return changed


def _discharge(random: Generator, samples: int, hz: float, slowing: float, swell: float) -> Floats:
    """A rhythm of root mean square 1. A slow one has the harmonics of a spike and wave."""
    count = samples * _FINER
    wobble = np.exp(random.uniform(0.01, 0.06) * _noise(random, count, 0, 1))
    turn = 2 * np.pi * np.cumsum(hz * slowing ** np.linspace(0, 1, count) * wobble) / _FINE_HZ
    sharpness, lag = random.uniform(0.1, 0.7) * min(4 / hz, 1) ** 2, random.uniform(0, 1.5)
    wave = sum(sharpness**k * np.cos((k + 1) * turn + k * lag) for k in range(5))
    wave = wave * np.exp(swell * _noise(random, count, 0, random.uniform(0.2, 1)))
    return np.asarray((wave / wave.std()).reshape(samples, _FINER).mean(axis=1))


def seizure(random: Generator, before: int, samples: int) -> Floats:
    """After `before` samples, a textbook seizure: a rhythm of 3 to 16 Hz that grows and slows.

    Recorded seizures are seldom so plain, and trees that knew only those would take a plain one for
    an artefact. The unit is the background's deviation. Some fast ones follow a long run of slow
    discharges.
    """
    fast = random.random() < 0.6
    size = _between(random, 8, 40) if fast else _between(random, 5, 30)  # above any alpha rhythm
    growth = np.minimum(0.3 + np.arange(samples) / RATE_HZ / random.uniform(2, 20), 1)
    hz = _between(random, 8, 16) if fast else _between(random, 2.8, 8)
    swell = random.uniform(0.2, 0.8) if fast else random.uniform(0.1, 0.3)
    wave = _discharge(random, samples, hz, random.uniform(0.7, 0.95), swell) * growth
    run = _discharge(random, before, random.uniform(2, 5), 1, 0.2) * _between(random, 0.5, 2.5)
    return np.asarray(size * np.r_[run * (fast and random.random() < 0.4), wave])
