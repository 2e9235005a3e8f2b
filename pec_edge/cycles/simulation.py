"""Months of simulated markers with set rhythms, gaps and seizures."""

import math
from dataclasses import dataclass
from datetime import datetime
from numbers import Integral
from pathlib import Path

import numpy as np
import pandas as pd

from pec_edge.arrays import Bools, Floats
from pec_edge.errors import InputError
from pec_edge.features.sidecar import marked, write_marked
from pec_edge.output.atomic import PathLike, all_or_none, write_text
from pec_edge.output.csv_text import clock_times
from pec_edge.phases.series import DAY_S, HOUR_S
from pec_edge.simulation import rough_signal, schedule
from pec_edge.simulation.noise import Draws, generator
from pec_edge.simulation.rough import Course, Rough

# How much each marker grows at the end of a seizure, beyond what the amplitude does to variance.
_AFTERMATH = {"acf_width": 0.8, "variance": 0.7, "spike_rate": 1.5}
_ACF_WIDTH_S = {"blinks": 0.15, "muscle": 0.016, "movement": 0.35}
_BLINK_POWER = 0.06  # of its squared peak, over a window
_LOOSE_UV = 400.0


def with_followers(leads_s: Floats, duration_s: float, seed: int) -> Floats:
    """These onsets and the rest of their clusters, in order."""
    random = generator(seed, Draws.CLUSTERS)
    onsets_s = []
    for onset_s in leads_s.tolist():
        onsets_s.append(onset_s)
        while random.random() < schedule.FOLLOWING:
            onsets_s.append(onset_s := onset_s + round(schedule.interval_s(random)))
    ordered_s = np.sort(onsets_s)
    apart = np.diff(ordered_s, prepend=-np.inf) >= schedule.CLOSEST_S
    return np.asarray(ordered_s[apart & (ordered_s < duration_s)])


def roughen(markers: dict[str, Floats], course: Course, now_s: Floats, window_s: float) -> Bools:
    """Change each marker's (channels, rows) in place, and return the rows that are clipped."""
    for name, growth in _AFTERMATH.items():
        markers[name] *= 1 + growth * course.aftermath(now_s)
    variance, width = markers["variance"], markers["acf_width"]
    variance *= course.amplitude(now_s) ** 2

    def add(rows: Bools, power: Floats, width_s: float) -> None:
        share = power / (variance[:, rows] + power)
        width[:, rows] += share * (width_s - width[:, rows])
        variance[:, rows] += power

    for kind in rough_signal.switched_on(course):
        random = generator(course.seed, kind.stream)
        shortest_s, longest_s = kind.length_s
        mean_s = (longest_s - shortest_s) / math.log(longest_s / shortest_s)
        met = kind.per_hour * rough_signal.frequency(course, now_s) * (mean_s + window_s) / HOUR_S
        rows = random.random(len(now_s)) < met
        power = rough_signal.sizes_uv(kind, int(rows.sum()), course.channels, random).T ** 2
        add(
            rows,
            power * (_BLINK_POWER if kind is rough_signal.BLINKS else 1),
            _ACF_WIDTH_S[kind.name],
        )
    off, railed = course.loose(now_s)
    rows = np.asarray(off.any(axis=0))
    add(rows, np.where(off[:, rows], _LOOSE_UV**2, 0.0), _ACF_WIDTH_S["movement"])
    variance *= course.gain(now_s) ** 2
    return np.asarray(railed.any(axis=0))


_START = datetime(2030, 1, 1)
_PERIOD_S, _WINDOW_S, _SEIZURE_S = 120.0, 2.0, 60.0
# Each marker's median, and how much its logarithm moves with one unit of rhythm or noise.
_MARKERS = {"acf_width": (0.06, 0.15), "variance": (900.0, 0.35), "spike_rate": (2.0, 0.5)}
_DAILY_JITTER_RAD = 0.15
_PERIOD_JITTER = 0.15
_GAP_RANGE_S = (10 * 60.0, 3 * DAY_S)


@dataclass(frozen=True, eq=False)
class SimulatedMarkers:
    """The result of `simulate_markers`.

    Attributes:
        table: Like one from `features`: a row every 2 minutes, with quality `gap` where missing.
        seizures_s: The onsets, those in gaps included.
        rate_per_day: For each row, the true seizure rate until the next one. With clusters, it
            is the rate at which they begin.
    """

    table: pd.DataFrame
    seizures_s: Floats
    rate_per_day: Floats

    @all_or_none()
    def save(self, path: PathLike) -> None:
        """Write NAME.csv for `cycles`, with NAME_events.tsv and NAME.json beside it."""
        write_marked(marked(self.table, True), path)
        rows = "".join(f"{onset_s}\t{_SEIZURE_S}\tsz\n" for onset_s in self.seizures_s.tolist())
        events = Path(path).with_name(f"{Path(path).stem}_events.tsv")
        write_text(events, f"onset\tduration\teventType\n{rows}")


def simulate_markers(
    days: float = 240.0,
    *,
    channels: int = 2,
    long_period_days: float = 9.0,
    seizures_per_day: float = 0.5,
    locking: tuple[float, float] = (2.0, 2.0),
    missing: float = 0.0,
    seed: int = 0,
    rough: bool | Rough = False,
) -> SimulatedMarkers:
    """Simulate ACF width, variance and spike rate, and seizures on their rising phases.

    Each marker is a daily and a multi-day rhythm, with its own gain and delay on each channel,
    under white noise and slow drift that together are as strong. Neither rhythm keeps perfect time.

    Args:
        days: The length of the series.
        channels: How many, named ch1, ch2 and so on.
        long_period_days: The mean period of the multi-day rhythm; its speed varies by 15 %.
        seizures_per_day: The mean rate.
        locking: How tightly seizures keep to the daily and to the multi-day rhythm, as von Mises
            concentrations: 0 is random, and 2 a synchronisation index of 0.7.
        missing: The share of rows lost, in gaps of 10 minutes to 3 days. It changes nothing else.
        seed: For every random draw.
        rough: Add the nuisances of real life: all of them, or those of a `Rough`. A favoured time
            ties seizures to the daily rhythm, whatever `locking` is.
    """
    daily_locking, long_locking = locking
    for name, value, low, high in (
        ("days", days, 1, 3660),
        ("channels", channels if isinstance(channels, Integral) else math.nan, 1, 256),
        ("long_period_days", long_period_days, 2, 366),
        ("seizures_per_day", seizures_per_day, 0, 100),
        ("locking", daily_locking, 0, 50),
        ("locking", long_locking, 0, 50),
        ("missing", missing, 0, 0.9),
    ):
        if not low <= value <= high:
            raise InputError(f"{name} is {value!r}. Give a number from {low} to {high}.")
    nuisances = Rough.of(rough)
    rhythm_rng, seizure_rng, gap_rng, marker_rng = np.random.default_rng(seed).spawn(4)
    rows = round(days * DAY_S / _PERIOD_S)
    start_s = np.asarray(np.arange(rows) * _PERIOD_S)

    daily, long = rhythm_rng.uniform(0, 2 * np.pi, (2, 1)) + np.zeros(rows)
    daily += 2 * np.pi * start_s / DAY_S + _DAILY_JITTER_RAD * _drift(rhythm_rng, rows, 3 * DAY_S)
    speed = 1 + _PERIOD_JITTER * _drift(rhythm_rng, rows, long_period_days * DAY_S)
    long += 2 * np.pi * np.cumsum(speed) * _PERIOD_S / (long_period_days * DAY_S)

    rate = np.exp(-daily_locking * np.sin(daily) - long_locking * np.sin(long))
    if nuisances.favoured_time:
        rate *= schedule.favour(start_s - schedule.favoured_s(seed))
    rate *= seizures_per_day * (1 - nuisances.clusters * schedule.FOLLOWING) / rate.mean()
    struck = seizure_rng.random(rows) < rate * _PERIOD_S / DAY_S
    seizures_s = start_s[struck] + seizure_rng.integers(3, int(_PERIOD_S), struck.sum())
    if nuisances.clusters:
        seizures_s = with_followers(seizures_s, rows * _PERIOD_S, seed)

    markers = {name: np.empty((channels, rows)) for name in _MARKERS}
    for marker, (median, depth) in _MARKERS.items():
        for values in markers[marker]:
            values[:] = median * np.exp(depth * _marker(marker_rng, daily, long))
            if marker == "spike_rate":
                values[:] = marker_rng.poisson(values * _PERIOD_S / 60) * 60 / _PERIOD_S
    course = Course(nuisances, seed, channels, rows * _PERIOD_S, seizures_s + _SEIZURE_S, 0)
    clipped = roughen(markers, course, start_s, _WINDOW_S) if rough else np.zeros(rows, bool)

    lost = _gaps(gap_rng, rows, missing)
    columns = {
        "recording": "simulated",
        "start_s": start_s,
        "end_s": start_s + _WINDOW_S,
        "quality": np.select([lost, clipped], ["gap", "clipped"], "ok"),
    }
    for marker in _MARKERS:
        for channel, values in enumerate(markers.pop(marker), 1):
            columns[f"{marker}:ch{channel}"] = np.where(lost, np.nan, values.round(4))
    columns["time"] = clock_times(_START, start_s)
    return SimulatedMarkers(marked(pd.DataFrame(columns), True), seizures_s, rate)


def _marker(rng: np.random.Generator, daily: Floats, long: Floats) -> Floats:
    rhythms = sum(
        rng.uniform(0.4, 1.2) * np.cos(each + rng.normal(0, 0.3)) for each in (daily, long)
    )
    drift = 0.3 * _drift(rng, len(daily), 2 * HOUR_S) + 0.2 * _drift(rng, len(daily), 5 * DAY_S)
    return np.asarray(rhythms + drift + rng.normal(0, 0.75, len(daily)))


def _drift(rng: np.random.Generator, rows: int, memory_s: float) -> Floats:
    """Noise of unit SD that forgets its past over `memory_s`."""
    from scipy import signal

    kept = math.exp(-_PERIOD_S / memory_s)
    steps = rng.standard_normal(rows)
    steps[1:] *= math.sqrt(1 - kept**2)
    return np.asarray(signal.lfilter([1], [1, -kept], steps))


def _gaps(rng: np.random.Generator, rows: int, share: float) -> Bools:
    lost = np.zeros(rows, bool)
    while (wanted := round(share * rows) - np.count_nonzero(lost)) > 0:
        length = round(math.exp(rng.uniform(*np.log(_GAP_RANGE_S))) / _PERIOD_S)
        first = rng.integers(rows)
        lost[first : first + min(length, int(wanted))] = True
    return lost
