"""How often does each protocol claim to predict seizures that nothing foretells?

The features are autocorrelated noise with a daily rhythm. Seizures come at unrelated times.
"""

import argparse
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.signal import lfilter

from pec_edge import Dataset, Event, Sampling
from pec_edge.arrays import Floats
from pec_edge.evaluation import Paper, evaluate
from pec_edge.evaluation.figures import SIGNIFICANT
from pec_edge.features.sets import feature_columns
from pec_edge.time.clocks import DAY_S
from pec_edge.time.timeline import Placement

CHANNELS = ("A", "B", "C")
SAMPLING = Sampling(mains="50")
MOST_CLAIMS = 0.08


def null_features(start_s: Floats, count: int, random: np.random.Generator) -> Floats:
    """(windows, count): each has a memory of 2 to 120 minutes, white noise and a daily swing."""
    columns = []
    for _ in range(count):
        keep = np.exp(-SAMPLING.period_s / 60 / 2 / 60 ** random.random())
        first = [keep * random.normal()]
        slow = lfilter(
            [(1 - keep**2) ** 0.5], [1, -keep], random.normal(size=len(start_s)), zi=first
        )
        daily = random.uniform(0, 2) * np.sin(2 * np.pi * (start_s / DAY_S + random.random()))
        columns.append(slow[0] + daily + random.normal(0, 0.5, len(start_s)))
    return np.column_stack(columns)


def null_patient(seed: int) -> Dataset:
    """24 to 72 hours, with 5 to 12 seizures placed independently, so that some form clusters."""
    random = np.random.default_rng(seed)
    duration_s = int(random.integers(24, 72, endpoint=True)) * 3600
    start_s = np.arange(0, duration_s, SAMPLING.period_s, dtype=float)
    columns = feature_columns(CHANNELS, SAMPLING.features)
    # Positive and near 0.4, as markers must be for their logarithm and PEC entries are.
    values = 0.4 * np.exp(0.05 * null_features(start_s, len(columns), random))
    table = pd.DataFrame(values, columns=columns).assign(
        recording="null", start_s=start_s, end_s=start_s + SAMPLING.window_s, quality="ok"
    )
    onsets_s = np.sort(random.uniform(0, duration_s - 60, random.integers(5, 12, endpoint=True)))
    events = tuple(Event(float(onset_s), 60.0, "sz") for onset_s in onsets_s)
    return Dataset(
        table, SAMPLING, CHANNELS, start_s, events, (Placement("null", None, duration_s),)
    )


def summary_of(seed: int, paper: Paper | None) -> dict[str, Any]:
    """What one protocol says of one patient."""
    return evaluate(null_patient(seed), paper=paper).summary()


def tally(summaries: list[dict[str, Any]]) -> dict[str, float]:
    """Shares of the patients that could be judged, and their medians."""
    table = pd.DataFrame(summaries).dropna(subset="p_value")
    keys = ("sensitivity", "auc", "time_in_warning", "seizure_free_time", "false_warnings_per_day")
    return {
        "patients judged": len(table),
        "share with p_value < 0.05": (table["p_value"] < SIGNIFICANT).mean(),
        "share with p_value_surrogate < 0.05": (table["p_value_surrogate"] < SIGNIFICANT).mean(),
        "share called better than chance": (table["outcome"] == "better_than_chance").mean(),
        **{f"median {key}": table[key].median() for key in keys},
    }


def main(arguments: list[str] | None = None) -> int:
    """Print both protocols side by side. Returns 1 if the default claims too often."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--patients", type=int, default=200)
    parser.add_argument("--models", type=int, default=Paper.models, help="of the paper's protocol")
    parser.add_argument("--jobs", type=int, default=1)
    asked = parser.parse_args(arguments)
    seeds = range(1, asked.patients + 1)
    found = {
        name: tally(Parallel(asked.jobs)(delayed(summary_of)(seed, paper) for seed in seeds))
        for name, paper in (("prospective", None), ("paper", Paper(asked.models)))
    }
    print(f"{asked.patients} simulated patients with nothing to predict")
    print(pd.DataFrame(found).to_string(float_format="{:.3f}".format))
    return int(found["prospective"]["share with p_value < 0.05"] > MOST_CLAIMS)


if __name__ == "__main__":
    raise SystemExit(main())
