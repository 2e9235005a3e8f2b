"""Do probabilities come true, and what does a diary add? python -m benchmarks.probability.

Every figure comes from `evaluate`, which goes forward in time, on simulated patients.
"""

import argparse
import warnings
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.speed.timing import print_table
from pec_edge import Dataset, Event, PecWarning, Sampling, Training, load_dataset
from pec_edge.cycles import simulate_markers
from pec_edge.evaluation import evaluate
from pec_edge.simulation import simulate_patient
from pec_edge.time.timeline import Placement

DAYS, SEIZURES = 30, 120
MOST_ERROR, ENOUGH_H = 0.05, 24
_RAMP_S = 900.0


def marker_patient(seed: int, precursor: float, locking: float, days: int = DAYS) -> Dataset:
    """Rough markers with four seizures a day, before each of which one channel's ACF width grows.

    `precursor` is the logarithm of that growth, and `locking` ties the seizures to the rhythms.
    """
    per_day = SEIZURES / DAYS
    made = simulate_markers(
        days, seizures_per_day=per_day, locking=(locking,) * 2, seed=seed, rough=True
    )
    table = made.table.drop(columns=made.table.filter(like="spike_rate"))
    for name in (channels := ("ch1", "ch2")):
        # That of a sine with this variance and ACF width.
        slope = np.sqrt(table[f"variance:{name}"]) / table[f"acf_width:{name}"]
        noise = np.random.default_rng([seed, len(table.columns)]).lognormal(0, 0.2, len(table))
        table[f"line_length:{name}"] = slope / 50 * noise
    start_s = table["start_s"].to_numpy()
    ahead_s = (
        np.append(made.seizures_s, np.inf)[np.searchsorted(made.seizures_s, start_s)] - start_s
    )
    table["acf_width:ch1"] *= np.exp(precursor * np.clip(1 - ahead_s / _RAMP_S, 0, 1))
    events = tuple(Event(onset_s, 60.0, "sz") for onset_s in made.seizures_s.tolist())
    placement = Placement("simulated", datetime(2030, 1, 1), days * 86400.0)
    sampling = Sampling(period_s=120, mains="50", features=("markers",))
    return Dataset(table, sampling, channels, start_s, events, (placement,), simulated=True)


def _figures(dataset: Dataset, with_diary: bool) -> dict[str, Any]:
    return evaluate(dataset, Training(with_diary=with_diary)).run.figures.values


def reliability(seeds: range) -> None:
    """How far the probabilities lie from the observed share, in rough EEG with a weak precursor."""
    found: dict[bool, list[pd.DataFrame]] = {False: [], True: []}
    for seed in seeds:
        dataset = load_dataset(
            simulate_patient(24 * DAYS, SEIZURES, 0.5, seed, rough=True, sparse=True)
        )
        for with_diary, own in found.items():
            own.append(pd.DataFrame(_figures(dataset, with_diary)["reliability"]))
    rows = []
    for with_diary, own in found.items():
        bins = pd.concat(own)
        bins["error"] = bins["forecast"] - bins["observed"]
        pooled = bins.assign(error=bins["error"] * bins["hours"]).groupby("low").sum()
        pooled["error"] /= pooled["hours"]
        for name, some in (("each patient", bins), ("all together", pooled)):
            for least_h in (6, ENOUGH_H):
                errors = some["error"][some["hours"] >= least_h].abs()
                within = f"{(errors <= MOST_ERROR).sum()} of {len(errors)}"
                rows.append((with_diary, name, least_h, within, f"{100 * errors.max():.1f}"))
    print_table(
        f"Reliability in {len(seeds)} simulated rough patients of {DAYS} days",
        ("diary", "bins of", "with at least, h", "within 5 points", "largest error, points"),
        [tuple(map(str, row)) for row in rows],
    )


def diary(seeds: range) -> None:
    """The Brier skill of the EEG, of the diary and the clock, and of both."""
    rows = []
    for name, precursor, locking in (("both", 0.6, 1.5), ("rhythms", 0, 1.5), ("neither", 0, 0)):
        skills = []
        for seed in seeds:
            dataset = marker_patient(seed, precursor, locking)
            alone, both = _figures(dataset, False), _figures(dataset, True)
            skills.append((alone["brier_skill"], both["brier_skill_of_diary"], both["brier_skill"]))
        best = f"{np.sum(np.argmax(skills, axis=1) == 2)} of {len(seeds)}"
        rows.append((name, *(f"{mean:.3f}" for mean in np.mean(skills, axis=0)), best))
    print_table(
        f"Mean Brier skill on simulated rough markers of {DAYS} days, which all have clusters",
        ("planted", "EEG", "diary and clock", "--with-diary", "that is the best in"),
        rows,
    )


def main() -> None:
    """Print both tables. Seeds under 100 served to choose the settings."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--patients", type=int, default=10)
    seeds = range(100, 100 + parser.parse_args().patients)
    warnings.simplefilter("ignore", PecWarning)
    diary(seeds)
    reliability(seeds)


if __name__ == "__main__":
    main()
