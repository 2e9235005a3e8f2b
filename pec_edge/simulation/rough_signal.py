"""What the nuisances do to samples, which are shaped (channels, seconds, samples of a second)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.simulation.noise import Draws, Singles, generator, log_uniform
from pec_edge.simulation.rough import HOUR_S, Course

_AT_NIGHT = 0.1
_WEIGHTS = (0.3, 1.0)


@dataclass(frozen=True)
class Kind:
    """One kind of artefact. Lengths and sizes are log-uniform within their ranges."""

    name: str
    stream: Draws
    per_hour: float
    length_s: tuple[float, float]
    size_uv: tuple[float, float]
    """The peak of a blink, and otherwise the RMS."""


BLINKS = Kind("blinks", Draws.BLINKS, 240, (0.25, 0.7), (30, 200))
MUSCLE = Kind("muscle", Draws.MUSCLE, 4, (1, 300), (15, 150))
MOVEMENT = Kind("movement", Draws.MOVEMENT, 6, (1, 60), (30, 300))


@dataclass(frozen=True)
class Bursts:
    """The artefacts of one kind in one hour; `sizes_uv` is shaped (bursts, channels)."""

    kind: Kind
    onsets_s: Floats
    ends_s: Floats
    sizes_uv: Floats


def switched_on(course: Course) -> list[Kind]:
    """The kinds that this patient has."""
    return [kind for kind in (BLINKS, MUSCLE, MOVEMENT) if getattr(course.rough, kind.name)]


def frequency(course: Course, now_s: Floats | float) -> Floats:
    """The factor on `Kind.per_hour` at these times."""
    return np.where(course.by_day(now_s), 1, _AT_NIGHT)


def sizes_uv(kind: Kind, count: int, channels: int, random: np.random.Generator) -> Floats:
    """How large each of some artefacts is on each channel, (count, channels)."""
    sizes = log_uniform(random, kind.size_uv, count)[:, None]
    return np.asarray(sizes * random.uniform(*_WEIGHTS, (channels, count)).T)


def bursts(course: Course, hour: int) -> Iterator[Bursts]:
    """The artefacts in this hour of the recording. None outlasts it."""
    for kind in switched_on(course):
        random = generator(course.seed, kind.stream, hour)
        count = random.poisson(kind.per_hour * float(frequency(course, hour * HOUR_S)))
        lengths_s = log_uniform(random, kind.length_s, count)
        onsets_s = hour * HOUR_S + random.random(count) * (HOUR_S - lengths_s)
        sizes = sizes_uv(kind, count, course.channels, random)
        yield Bursts(kind, onsets_s, onsets_s + lengths_s, sizes)


_BANDS_HZ = {Draws.AFTERMATH: (0.7, 3.5), Draws.MUSCLE: (20, 120), Draws.MOVEMENT: (0.2, 2)}
_SLOW_WAVES_UV = 25.0
_EDGE_S = 0.3
_LOOSE_HUM, _LOOSE_WANDER_UV, _BEYOND_LIMITS_UV = 40, 400.0, 1e5
# Coloured noise is read from a loop of a prime number of seconds, each channel at its own place.
_LOOP_S, _APART_S = 521, 199


class RoughSignal:
    """Adds a patient's nuisances. A second's result does not depend on the others in its block."""

    def __init__(self, course: Course, rate_hz: int) -> None:
        self._course, self._rate_hz = course, rate_hz
        self._within_s = np.arange(rate_hz) / rate_hz
        self._loops: dict[Draws, Singles] = {}
        self._hour: tuple[int, list[Bursts]] = (-1, [])

    def change_brain(self, uv: Singles, now_s: Floats) -> None:
        """Apply the daily rhythm and the aftermath, in place."""
        uv *= self._course.amplitude(now_s).astype(np.float32)[:, None]
        slow_uv = (_SLOW_WAVES_UV * self._course.aftermath(now_s)).astype(np.float32)
        slow_uv[slow_uv < 0.01] = 0
        if slow_uv.any():
            uv += slow_uv[:, None] * self._noise(Draws.AFTERMATH, now_s)

    def change_measurement(self, uv: Singles, now_s: Floats, hum_uv: Singles) -> None:
        """Add the artefacts, take off loose electrodes and apply the gain, in place."""
        for hour in np.unique(np.maximum(now_s, 0) // HOUR_S).astype(int).tolist():
            if hour != self._hour[0]:
                self._hour = hour, list(bursts(self._course, hour))
            for some in self._hour[1]:
                self._add(uv, now_s, some)
        off, railed = self._course.loose(now_s)
        if off.any():
            wander_uv = _LOOSE_WANDER_UV * self._noise(Draws.MOVEMENT, now_s)
            uv[off] = (_LOOSE_HUM * hum_uv + wander_uv)[off]
            uv[railed] = _BEYOND_LIMITS_UV
        uv *= self._course.gain(now_s).astype(np.float32)[:, :, None]

    def _add(self, uv: Singles, now_s: Floats, some: Bursts) -> None:
        firsts = np.searchsorted(now_s + 1, some.onsets_s, "right")
        stops = np.searchsorted(now_s, some.ends_s)
        for n in np.flatnonzero(firsts < stops):
            seconds = slice(firsts[n], stops[n])
            since_s = (now_s[seconds] - some.onsets_s[n])[:, None] + self._within_s
            length_s = some.ends_s[n] - some.onsets_s[n]
            if some.kind is BLINKS:
                shape = np.sin(np.pi * (since_s / length_s).clip(0, 1)) ** 4
            else:
                envelope = (np.minimum(since_s, length_s - since_s) / _EDGE_S).clip(0, 1)
                shape = envelope * self._noise(some.kind.stream, now_s[seconds])
            uv[:, seconds] += some.sizes_uv[n, :, None, None] * shape

    def _noise(self, stream: Draws, now_s: Floats) -> Singles:
        """Noise of unit RMS in the stream's band."""
        if stream not in self._loops:
            count = _LOOP_S * self._rate_hz
            hz = np.fft.rfftfreq(count, 1 / self._rate_hz)
            low_hz, high_hz = _BANDS_HZ[stream]
            turns = generator(self._course.seed, stream, 0, 0).random(len(hz))
            loop = np.fft.irfft(
                ((hz >= low_hz) & (hz < high_hz)) * np.exp(2j * np.pi * turns), count
            )
            self._loops[stream] = (loop / loop.std()).astype(np.float32).reshape(_LOOP_S, -1)
        places = now_s.astype(int) + _APART_S * np.arange(self._course.channels)[:, None]
        return np.asarray(self._loops[stream][places % _LOOP_S])
