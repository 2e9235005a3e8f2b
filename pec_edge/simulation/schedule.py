"""When a virtual patient has seizures, how it sleeps, and which of its seconds are simulated."""

import bisect
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.errors import InputError
from pec_edge.events import Event
from pec_edge.features.sampling import Sampling
from pec_edge.simulation.noise import Draws, generator
from pec_edge.simulation.rough import DAY_S, HOUR_S, Rough

RAMP_S = 15 * 60
_POSTICTAL_S = 30 * 60
SHORTEST_SEIZURE_S, LONGEST_SEIZURE_S = 40, 90
APART_S = RAMP_S + LONGEST_SEIZURE_S + _POSTICTAL_S
"""From onset to onset, this makes every seizure a lead seizure."""

_DAY_S = 24 * 3600
_EPOCH_S = 30
_CYCLES_A_NIGHT = 5


def draw_seizures(duration_s: int, count: int, random: np.random.Generator) -> list[Event]:
    """Seizures at whole seconds, uniformly placed but for a ramp before and a pause after each."""
    if count == 0:
        return []
    needed_s = count * APART_S - _POSTICTAL_S
    if needed_s > duration_s:
        raise InputError(
            f"--seizures {count} does not fit in {duration_s / 3600:g} hours: each seizure needs "
            f"{RAMP_S // 60} minutes before it, and {_POSTICTAL_S // 60} more after the last one. "
            f"Give --hours {-(-needed_s // 36) / 100:g} or more, or fewer seizures."
        )
    lengths_s = random.integers(SHORTEST_SEIZURE_S, LONGEST_SEIZURE_S, count, endpoint=True)
    slots_s = RAMP_S + lengths_s + _POSTICTAL_S
    spare_s = duration_s - (slots_s.sum() - _POSTICTAL_S)
    waits_s = np.sort(random.integers(0, spare_s, count, endpoint=True))
    onsets_s = waits_s + np.cumsum(slots_s) - slots_s + RAMP_S
    return [
        Event(float(onset_s), float(length_s), "sz")
        for onset_s, length_s in zip(onsets_s, lengths_s, strict=True)
    ]


def draw_sleep(duration_s: int, random: np.random.Generator) -> list[Event]:
    """Stages that cover the recording in 30 s epochs. It begins at bedtime, as does each day."""
    stages = []
    now_s = 0
    for bedtime_s in range(0, duration_s, _DAY_S):
        for label, minutes in _night():
            epochs = round(minutes * 60 / _EPOCH_S * random.uniform(0.7, 1.3))
            end_s = max(now_s, bedtime_s) + epochs * _EPOCH_S
            if now_s < duration_s:
                stages.append(Event(float(now_s), float(min(end_s, duration_s) - now_s), label))
            now_s = end_s
    if now_s < duration_s:
        stages.append(Event(float(now_s), float(duration_s - now_s), "wake"))
    return stages


def _night() -> Iterator[tuple[str, int]]:
    """Stages and their mean minutes: in cycles of 90, deep sleep gives way to REM."""
    yield "wake", 10
    for cycle in range(_CYCLES_A_NIGHT):
        yield from (("n1", 5), ("n2", 25), ("n3", 35 - 7 * cycle))
        yield from (("n2", 15 + 2 * cycle), ("rem", 10 + 5 * cycle))


FOLLOWING = 0.73
"""The share of seizures that follow another in its cluster."""
CLOSEST_S = 3 * 60
# In the SWEC iEEG data set 57 % of intervals are under an hour, and 81 % under four.
_WITHIN_AN_HOUR = 0.7
_CONCENTRATION = 1.5
_TRIES = 2000


def interval_s(random: np.random.Generator) -> float:
    """The time from one onset to the next within a cluster."""
    soon = random.random() < _WITHIN_AN_HOUR
    low_s, high_s = (CLOSEST_S, HOUR_S) if soon else (HOUR_S, 4 * HOUR_S)
    return float(low_s * (high_s / low_s) ** random.random())


def favoured_s(seed: int) -> float:
    """The time after the start, within its first day, that a patient's seizures prefer."""
    return generator(seed, Draws.FAVOURED_TIME).uniform(0, DAY_S)


def favour(since_favoured_s: Floats | float) -> Floats:
    """How likely a cluster is to begin, from 1 at the favoured time down to 0.05."""
    angle = 2 * math.pi * since_favoured_s / DAY_S
    return np.asarray(np.exp(_CONCENTRATION * (np.cos(angle) - 1)))


def draw_rough_seizures(duration_s: int, count: int, seed: int, rough: Rough) -> list[Event]:
    """Exactly `count` seizures at whole seconds. Only clusters bring them closer than usual."""
    random = generator(seed, Draws.SEIZURES)
    clusters, clock = generator(seed, Draws.CLUSTERS), generator(seed, Draws.FAVOURED_TIME, 0)
    best_s, latest_s = favoured_s(seed), duration_s - LONGEST_SEIZURE_S
    apart_s = CLOSEST_S if rough.clusters else APART_S
    onsets_s: list[int] = []
    last_s = None
    tries = _TRIES if count * apart_s <= duration_s + apart_s and latest_s >= RAMP_S else 0
    while len(onsets_s) < count:
        for _ in range(tries):
            if last_s is not None and rough.clusters and clusters.random() < FOLLOWING:
                onset_s = last_s + round(interval_s(clusters))
            else:
                while True:
                    onset_s = int(random.integers(RAMP_S, latest_s, endpoint=True))
                    if not rough.favoured_time or clock.random() < favour(onset_s - best_s):
                        break
            place = bisect.bisect(onsets_s, onset_s)
            near_s = onsets_s[max(place - 1, 0) : place + 1]
            if onset_s <= latest_s and all(abs(onset_s - other) >= apart_s for other in near_s):
                onsets_s.insert(place, last_s := onset_s)
                break
        else:
            raise InputError(
                f"--seizures {count} does not fit in {duration_s / HOUR_S:g} hours of a rough "
                "patient. Give more --hours, or fewer seizures."
            )
    lengths_s = random.integers(SHORTEST_SEIZURE_S, LONGEST_SEIZURE_S, count, endpoint=True)
    return [
        Event(float(on), float(long), "sz") for on, long in zip(onsets_s, lengths_s, strict=True)
    ]


@dataclass(frozen=True)
class Seconds:
    """`kept` seconds in each `period`, from `lead` before its start. They are numbered in turn."""

    kept: int = 1
    period: int = 1
    lead: int = 0

    @classmethod
    def of(cls, sparse: bool | Sampling) -> "Seconds":
        """Those of each window, and the one before it in which the notch settles."""
        if not isinstance(sparse, Sampling):
            if sparse not in (True, False):
                raise InputError(f"sparse is {sparse!r}. Give True, False or a Sampling(...).")
            return cls.of(Sampling()) if sparse else cls()
        kept = 1 + math.ceil(sparse.window_s)
        if kept >= sparse.period_s:
            return cls()
        if sparse.period_ms % 1000:
            raise InputError(
                f"A sparse patient cannot have a period of {sparse.period_s:g} s. "
                "Give whole seconds."
            )
        return cls(kept, sparse.period_ms // 1000, 1)

    @property
    def is_sparse(self) -> bool:
        """Whether any are left out."""
        return self.kept < self.period

    def times_s(self, first: int, stop: int) -> Floats:
        """When the simulated seconds of these numbers begin."""
        periods, within = np.divmod(np.arange(first, stop, dtype=float), self.kept)
        return np.asarray(periods * self.period + within - self.lead)

    def number(self, time_s: int) -> int | None:
        """The number of the second that begins then, if it is simulated."""
        periods, within = divmod(time_s + self.lead, self.period)
        return periods * self.kept + within if within < self.kept else None
