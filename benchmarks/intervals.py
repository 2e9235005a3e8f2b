"""How often does a month's 95 % interval cover the figure that the patient has in the long run?

Each rough patient lives for many months of 30 days, and each month is evaluated by itself. The
long-run value is the figure's mean over that patient's other months. The frozen model is trained
on a month before all those.
"""

import argparse
import warnings
from dataclasses import replace
from typing import Any

import pandas as pd
from joblib import Parallel, delayed

from benchmarks.nuisance_patients import DAY_S, precursor_patient
from benchmarks.speed.timing import print_table
from pec_edge import Dataset, PecWarning, load_dataset, train
from pec_edge.evaluation import evaluate
from pec_edge.simulation import simulate_patient

LEAST_COVERAGE = 0.9
KEYS = (
    *("sensitivity", "time_in_warning", "false_warnings_per_day"),
    *("auc", "warning_minutes", "seizure_free_time"),
)
_MONTH_S, _SEIZURES_A_DAY = 30 * DAY_S, 2


def _month(life: Dataset, number: int) -> Dataset:
    rows, events = life.start_s // _MONTH_S == number, life.events
    own = tuple(event for event in events if event.onset_s // _MONTH_S == number)
    table = life.table[rows].reset_index(drop=True)
    return replace(life, table=table, start_s=life.start_s[rows], events=own, recordings=())


def _covered(summaries: list[dict[str, Any]]) -> list[dict[str, float]]:
    figures = pd.DataFrame(summaries)[list(KEYS)].astype(float)
    return [
        {
            key: float(edges[0] - 1e-9 <= figures[key].drop(at).mean() <= edges[1] + 1e-9)
            for key, edges in summary["intervals"].items()
            if key in KEYS and edges
        }
        for at, summary in enumerate(summaries)
    ]


def patient(seed: int, months: int, samples: bool) -> pd.DataFrame:
    """For each month and protocol, whether each interval covers."""
    days = 30 * (months + 1)
    if samples:
        made = simulate_patient(
            24 * days, _SEIZURES_A_DAY * days, 0.5, seed, rough=True, sparse=True
        )
        life = load_dataset(made)
    else:
        life = precursor_patient(seed, 1.5 + seed % 3 / 2, days, _SEIZURES_A_DAY, rough=True)
    first, *later = (_month(life, number) for number in range(months + 1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PecWarning)
        models = {"refitted": None, "frozen": train(first)}
        found = {n: [evaluate(one, model=m).summary() for one in later] for n, m in models.items()}
    return pd.concat(pd.DataFrame(_covered(own)).assign(model=name) for name, own in found.items())


def main(arguments: list[str] | None = None) -> int:
    """Returns 1 if any figure is covered in under 90 % of the months."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--patients", type=int, default=8)
    parser.add_argument("--months", type=int, default=15)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--samples", action="store_true", help="simulate EEG, and not its rows")
    parser.add_argument("--jobs", type=int, default=1)
    asked = parser.parse_args(arguments)
    seeds = range(asked.first_seed, asked.first_seed + asked.patients)
    work = (delayed(patient)(seed, asked.months, asked.samples) for seed in seeds)
    shares = pd.concat(Parallel(asked.jobs)(work)).groupby("model")[list(KEYS)].mean()
    rows = ([str(name), *(f"{100 * x:.0f}" for x in row)] for name, row in shares.iterrows())
    title = f"Per cent of {asked.patients * asked.months} simulated months that are covered"
    print_table(title, ("model", *KEYS), rows)
    return int(shares.min(axis=None) < LEAST_COVERAGE)


if __name__ == "__main__":
    raise SystemExit(main())
