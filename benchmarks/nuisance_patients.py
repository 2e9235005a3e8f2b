"""Simulated patients, made as rows of features, whose EEG holds a nuisance and no precursor.

A verdict sees features and events alone, so rows test it as well as samples would, at a hundredth
of the cost. Each feature is noise with a memory and a daily swing, of about one standard
deviation. A nuisance moves all features along a direction of its own, by the sizes given here.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from pec_edge import Dataset, Event, Sampling
from pec_edge.arrays import Bools, Floats
from pec_edge.features.sets import feature_columns
from pec_edge.simulation.schedule import interval_s
from pec_edge.time.timeline import Placement

SAMPLING = Sampling(mains="50", features=("markers",))
MINUTE_S, HOUR_S, DAY_S = 60.0, 3600.0, 86400.0
_START = datetime(2030, 1, 1)


@dataclass
class Life:
    """A patient in the making. `rows` is (windows, features), in standard deviations."""

    random: np.random.Generator
    days: float
    channels: tuple[str, ...]
    start_s: Floats = field(init=False)
    rows: Floats = field(init=False)
    present: Bools = field(init=False)
    diary: Floats = field(init=False)
    """The seizures as they are reported, (seizures, 2)."""
    file_s: float = np.inf

    def __post_init__(self) -> None:
        self.start_s = np.arange(0, self.days * DAY_S, MINUTE_S)
        count = len(feature_columns(self.channels, SAMPLING.features))
        self.rows = np.column_stack([self._background() for _ in range(count)])
        self.present = np.ones(len(self.start_s), bool)

    def _background(self) -> Floats:
        random, count = self.random, len(self.start_s)
        keep = np.exp(-1 / (2 * 60 ** random.random()))  # a memory of 2 to 120 minutes
        slow = lfilter([(1 - keep**2) ** 0.5], [1, -keep], random.normal(size=count))
        daily = random.random() * np.sin(2 * np.pi * (self.start_s / DAY_S + random.random()))
        return np.asarray(0.5 * slow + 0.5 * daily + random.normal(0, 0.8, count))

    def move(self, course: Floats, least: float, most: float) -> None:
        """Add a course from 0 to 1, whose full size on a typical feature is drawn from a range."""
        direction = self.random.normal(size=self.rows.shape[1])
        self.rows += np.outer(course, self.random.uniform(least, most) * direction)

    def seize(self, count: int, rate: Floats | None = None, following: float = 0.0) -> None:
        """Draw seizures at a rate for each window; a share of them follow the one before.

        Each shows in the EEG for a minute or so. In two patients of three an aftermath follows,
        which fades within 5 to 50 minutes.
        """
        random, onsets_s = self.random, list[float]()
        weights = None if rate is None else rate / rate.sum()
        while len(onsets_s) < count:
            onset_s = random.choice(self.start_s, p=weights) + random.uniform(0, MINUTE_S)
            if onsets_s and random.random() < following:
                onset_s = onsets_s[-1] + interval_s(random)
            apart = all(abs(onset_s - other_s) > 3 * MINUTE_S for other_s in onsets_s)
            if apart and onset_s < self.start_s[-1] - 20 * MINUTE_S:
                onsets_s.append(onset_s)
        begun_s = np.sort(onsets_s)
        self.diary = np.column_stack([begun_s, begun_s + random.uniform(30, 120, count)])
        ended_s = np.r_[-np.inf, self.diary[:, 1]][np.searchsorted(begun_s, self.start_s)]
        since_s = self.start_s - ended_s
        self.move(1.0 * (since_s < 0), 2, 8)
        fading = np.exp(-since_s.clip(0) / (random.uniform(5, 50) * MINUTE_S))
        self.move(fading * (since_s >= 0) * (random.random() < 2 / 3), 1, 4)

    def until_seizure_s(self) -> Floats:
        """From each window to the next reported onset."""
        onsets_s = self.diary[:, 0]
        return np.asarray(
            np.r_[onsets_s, np.inf][np.searchsorted(onsets_s, self.start_s)] - self.start_s
        )

    def dataset(self) -> Dataset:
        """The rows as a table, in files of `file_s` with clocks."""
        file_s = min(self.file_s, self.days * DAY_S)
        placements = tuple(
            Placement(f"simulated-{k}", _START + timedelta(seconds=at_s), file_s, at_s)
            for k, at_s in enumerate(np.arange(0, self.days * DAY_S, file_s).tolist())
        )
        names = np.array([one.name for one in placements])[(self.start_s // file_s).astype(int)]
        own_s = self.start_s % file_s
        columns = feature_columns(self.channels, SAMPLING.features)
        table = pd.DataFrame(0.4 * np.exp(0.05 * self.rows), columns=columns).assign(
            recording=names,
            start_s=own_s,
            end_s=own_s + SAMPLING.window_s,
            quality=np.where(self.present, "ok", "gap"),
        )
        events = tuple(Event(onset_s, end_s - onset_s, "sz") for onset_s, end_s in self.diary)
        return Dataset(
            table, SAMPLING, self.channels, self.start_s, events, placements, simulated=True
        )


def _sleep(life: Life, count: int) -> None:
    """Seizures come only in sleep, which begins up to five hours earlier or later each night."""
    random, asleep = life.random, np.zeros(len(life.start_s))
    for day in range(-1, int(life.days) + 1):
        bedtime_s = day * DAY_S + random.uniform(18, 28) * HOUR_S
        since_s = life.start_s - bedtime_s
        asleep[(since_s > 0) & (since_s < random.uniform(5, 9) * HOUR_S)] = 1
    life.move(asleep, 0.5, 3)
    life.seize(count, asleep)


def _taper(life: Life, count: int) -> None:
    """For two days or so the drug is low: the markers rise, and seizures are ten times as many."""
    lowest_s, reach_s = life.random.uniform([0.4 * life.days, 1], [0.8 * life.days, 1.5]) * DAY_S
    lack = (2 - 2 * np.abs(life.start_s - lowest_s) / reach_s).clip(0, 1)
    life.move(lack, 0.5, 3)
    life.seize(count, 1 + 9 * lack)


def _late_diary(life: Life, count: int) -> None:
    """Each entry is late by up to 15 minutes; for some patients always by at least 2."""
    life.seize(count, following=0.3)
    least, most = life.random.choice([0, 2]), life.random.choice([5, 10, 15])
    life.diary = np.sort(life.diary + life.random.uniform(least, most, (count, 1)) * MINUTE_S, 0)


def _unreported(life: Life, count: int) -> None:
    """Seizures come in clusters, and the diary holds every other one at random."""
    life.seize(2 * count, following=0.7)
    life.diary = life.diary[np.sort(life.random.choice(2 * count, count, replace=False))]


def _electrodes(life: Life, count: int) -> None:
    """Each file has new electrodes, and a third of the files have all the seizures."""
    life.file_s = life.random.choice([4, 8, 12, 24]) * HOUR_S
    file = (life.start_s // life.file_s).astype(int)
    for number in np.unique(file):
        life.move(1.0 * (file == number), 0.5, 2)
    chosen = life.random.choice(file[-1] + 1, (file[-1] + 3) // 3, replace=False)
    life.seize(count, np.isin(file, chosen).astype(float))


def _missing(life: Life, count: int) -> None:
    """Of the windows 5 % are lost, and 30 to 70 % in the 10 to 60 minutes before a seizure."""
    life.seize(count, following=0.3)
    near = life.until_seizure_s() < life.random.uniform(10, 60) * MINUTE_S
    lost = np.where(near, life.random.uniform(0.3, 0.7), 0.05)
    life.present = life.random.random(len(lost)) > lost


NUISANCES: dict[str, Callable[[Life, int], None]] = {
    "sleep": _sleep,
    "taper": _taper,
    "late": _late_diary,
    "unreported": _unreported,
    "electrodes": _electrodes,
    "missing": _missing,
}


def _life(seed: int, days: float, channels: int) -> Life:
    names = tuple(f"E{number + 1}" for number in range(channels))
    return Life(np.random.default_rng(seed), days, names)


def nuisance_patient(nuisance: str, seed: int, channels: int = 3) -> Dataset:
    """Three days, or five for a taper, with 12 to 30 reported seizures that nothing foretells."""
    life = _life(seed, 5 if nuisance == "taper" else 3, channels)
    NUISANCES[nuisance](life, int(life.random.integers(12, 30, endpoint=True)))
    return life.dataset()


def precursor_patient(
    seed: int, size: float, days: float = 5, per_day: float = 4, rough: bool = False
) -> Dataset:
    """One whose first channel rises to `size` over the 15 minutes before each true onset.

    A rough one has most seizures in clusters, artefacts by day, and gains that drift over days.
    """
    life = _life(seed, days, 3)
    life.seize(round(days * per_day), following=0.7 if rough else 0.3)
    if rough:
        count, keep = len(life.start_s), np.exp(-MINUTE_S / (2 * DAY_S))
        for _ in life.channels:
            drift = lfilter([(1 - keep**2) ** 0.5], [1, -keep], life.random.normal(size=count))
            life.move(drift, 0.2, 0.6)
        awake = life.start_s % DAY_S > 8 * HOUR_S
        life.move((life.random.random(count) < np.where(awake, 0.05, 0.005)).astype(float), 2, 6)
    rise = (1 - life.until_seizure_s() / (15 * MINUTE_S)).clip(0)
    columns = feature_columns(life.channels, SAMPLING.features)
    life.rows += size * np.outer(rise, [name.endswith(":E1") for name in columns])
    return life.dataset()
