"""The nuisances of real life: their switches, and the course of the slow ones over time."""

import math
from dataclasses import dataclass, fields

import numpy as np

from pec_edge.arrays import Bools, Floats
from pec_edge.errors import InputError
from pec_edge.simulation.noise import Draws, generator, log_uniform


@dataclass(frozen=True, kw_only=True)
class Rough:
    """Which nuisances a simulation has. None foretells more than the diary and the clock do.

    Each has its own random numbers, so switching one off leaves the others as they were, except
    that the aftermath goes wherever `clusters` and `favoured_time` put the seizures.

    Attributes:
        clusters: 73 % of seizures follow another by 3 minutes to 4 hours. At four a day, about 57 %
            of intervals are under 1 h, 81 % under 4 h and 96 % under a day, as in the SWEC iEEG
            data set (Carzaniga et al. 2025).
        aftermath: After a seizure the EEG is half as large again, with 25 µV RMS of slow waves.
            Both fade with a time constant of 25 to 50 minutes.
        daily_rhythm: The amplitude swings by ±10 to 25 % over the day.
        favoured_time: A cluster is 20 times as likely to begin at one time of day as 12 h later.
        gain_drift: The gain wanders over days, by an SD of 20 % for all channels and 10 % for each.
        gain_steps: About every 3 days a channel's gain jumps to a new level, with an SD of 15 %.
        blinks: 240 an hour, with peaks of 30 to 200 µV. Like the next two, they reach each channel
            with a weight of 0.3 to 1, and are a tenth as frequent from 22:00 to 07:00.
        muscle: 4 bursts an hour at 20 to 120 Hz, of 1 s to 5 minutes and 15 to 150 µV RMS.
        movement: 6 an hour at 0.2 to 2 Hz, of 1 to 60 s and 30 to 300 µV RMS.
        loose_electrodes: About every 4 days, for 5 to 60 minutes, a channel stands at its limit or
            shows only hum and wander.
    """

    clusters: bool = True
    aftermath: bool = True
    daily_rhythm: bool = True
    favoured_time: bool = True
    gain_drift: bool = True
    gain_steps: bool = True
    blinks: bool = True
    muscle: bool = True
    movement: bool = True
    loose_electrodes: bool = True

    @classmethod
    def only(cls, *names: str) -> "Rough":
        """These nuisances and no others, as in `Rough.only("clusters", "aftermath")`."""
        known = [field.name for field in fields(cls)]
        if unknown := [name for name in names if name not in known]:
            raise InputError(f"{unknown[0]!r} is no nuisance. Choose from {', '.join(known)}.")
        return cls(**{name: name in names for name in known})

    @classmethod
    def of(cls, rough: "bool | Rough") -> "Rough":
        """All nuisances for True, and none for False."""
        if isinstance(rough, Rough):
            return rough
        if rough not in (True, False):
            raise InputError(f"rough is {rough!r}. Give True, False or a Rough(...).")
        return cls() if rough else cls.only()


HOUR_S, DAY_S = 3600, 86400

_WAKING_HOURS = (7, 22)
_FADING_S = (25 * 60, 50 * 60)
_AFTERMATH_GROWTH = 0.5
_DAILY_DEPTH = (0.1, 0.25)
_KNOT_S, _DRIFT_MEMORY_S = 6 * HOUR_S, 2 * DAY_S
# These three are SDs of the gain's logarithm.
_SHARED_DRIFT, _OWN_DRIFT, _STEP = 0.2, 0.1, 0.15
_STEP_EVERY_S = 3 * DAY_S
_LOOSE_EVERY_S, _LOOSE_S = 4 * DAY_S, (5 * 60, HOUR_S)


@dataclass(frozen=True)
class _Contact:
    """One channel's history. `loose_s` holds starts and ends in turn, and `railed` each kind."""

    drift: Floats
    steps_s: Floats
    levels: Floats
    loose_s: Floats
    railed: Bools


class Course:
    """What the days do to a patient. Time 0 is `clock_s` after midnight."""

    def __init__(
        self,
        rough: Rough,
        seed: int,
        channels: int,
        duration_s: float,
        seizure_ends_s: Floats,
        clock_s: float,
    ) -> None:
        self.rough, self.seed, self.channels, self._clock_s = rough, seed, channels, clock_s
        self._ends_s = np.r_[-np.inf, np.sort(seizure_ends_s)]
        self._fading_s = generator(seed, Draws.AFTERMATH).uniform(*_FADING_S)
        daily = generator(seed, Draws.DAILY_RHYTHM)
        self._depth, self._peak_s = daily.uniform(*_DAILY_DEPTH), daily.uniform(0, DAY_S)
        self._knots_s = np.arange(0.0, duration_s + _KNOT_S, _KNOT_S)
        shared = _SHARED_DRIFT * self._wander()
        self._electrodes = [self._electrode(n, shared, duration_s) for n in range(channels)]

    def by_day(self, now_s: Floats | float) -> Bools:
        """Whether these are waking hours."""
        hour = (np.asarray(now_s) + self._clock_s) % DAY_S / HOUR_S
        return np.asarray((hour >= _WAKING_HOURS[0]) & (hour < _WAKING_HOURS[1]))

    def aftermath(self, now_s: Floats) -> Floats:
        """1 at the end of a seizure, fading to 0."""
        last_s = self._ends_s[np.searchsorted(self._ends_s, now_s, "right") - 1]
        return np.asarray(self.rough.aftermath * np.exp((last_s - now_s) / self._fading_s))

    def amplitude(self, now_s: Floats) -> Floats:
        """The factor on the brain's signal, from the aftermath and the time of day."""
        daily = self._depth * np.cos(2 * np.pi * (now_s + self._clock_s - self._peak_s) / DAY_S)
        growth = 1 + _AFTERMATH_GROWTH * self.aftermath(now_s)
        return np.asarray(growth * np.exp(self.rough.daily_rhythm * daily))

    def gain(self, now_s: Floats) -> Floats:
        """The factor on all that a channel measures, shaped (channels, times)."""
        logs = np.zeros((self.channels, len(now_s)))
        for log, electrode in zip(logs, self._electrodes, strict=True):
            if self.rough.gain_drift:
                log += np.interp(now_s, self._knots_s, electrode.drift)
            if self.rough.gain_steps:
                log += electrode.levels[np.searchsorted(electrode.steps_s, now_s, "right")]
        return np.exp(logs)

    def loose(self, now_s: Floats) -> tuple[Bools, Bools]:
        """Where an electrode is off, and where it then stands at its limit: (channels, times)."""
        off, railed = np.zeros((2, self.channels, len(now_s)), bool)
        for n, electrode in enumerate(self._electrodes if self.rough.loose_electrodes else ()):
            edges = np.searchsorted(electrode.loose_s, now_s, "right")
            off[n] = edges % 2 == 1
            railed[n] = off[n] & electrode.railed[edges // 2]
        return off, railed

    def _wander(self, *channel: int) -> Floats:
        """A level of unit SD at each knot."""
        levels = generator(self.seed, Draws.GAIN_DRIFT, *channel).normal(size=len(self._knots_s))
        kept = math.exp(-_KNOT_S / _DRIFT_MEMORY_S)
        for n in range(1, len(levels)):
            levels[n] = kept * levels[n - 1] + math.sqrt(1 - kept**2) * levels[n]
        return levels

    def _electrode(self, channel: int, shared: Floats, duration_s: float) -> _Contact:
        steps = generator(self.seed, Draws.GAIN_STEPS, channel)
        steps_s = np.sort(steps.uniform(0, duration_s, steps.poisson(duration_s / _STEP_EVERY_S)))
        loose = generator(self.seed, Draws.LOOSE_ELECTRODES, channel)
        from_s = np.sort(loose.uniform(0, duration_s, loose.poisson(duration_s / _LOOSE_EVERY_S)))
        until_s = from_s + log_uniform(loose, _LOOSE_S, len(from_s))
        return _Contact(
            drift=shared + _OWN_DRIFT * self._wander(channel),
            steps_s=steps_s,
            levels=steps.normal(0, _STEP, len(steps_s) + 1),
            loose_s=np.maximum.accumulate(np.column_stack([from_s, until_s]).ravel()),
            railed=loose.random(len(from_s) + 1) < 0.5,
        )
