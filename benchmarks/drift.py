"""What electrode drift does to warnings, with and without detrending.

Each model is trained on the first half of a virtual patient without drift, and run on the second.

python -m benchmarks.drift [PATIENTS]
"""

import sys
import warnings
from dataclasses import replace

import numpy as np

import pec_edge
from benchmarks.speed.timing import print_table
from pec_edge import Model, Recording, Sampling, Training
from pec_edge.simulation import simulate_patient

HOURS, SEIZURES, EFFECT, DRIFT_UV_PER_S = 24, 10, 0.5, 100


def run(model: Model, recording: Recording) -> tuple[float, float, bool]:
    """The time in warning, the share of seizures warned of, and whether drift was named."""
    later = replace(recording, start_s=HOURS * 1800)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = pec_edge.predict(model, later)
    onsets_s = [one.onset_s for one in later.events if one.onset_s > later.start_s + 900]
    rows = np.searchsorted(table["end_s"], onsets_s) - 1
    named = any("drift of the electrodes" in str(one.message) for one in caught)
    return table["warning"].mean(), table["warning"].to_numpy()[rows].mean(), named


def main(patients: int = 6) -> None:
    settings = {"defaults": (Training(), Sampling())}
    settings |= {name: pec_edge.preset(name) for name in ("robust", "wearable")}
    found: dict[str, list[tuple[float, ...]]] = {name: [] for name in settings}
    for seed in range(patients):
        calm, drifting = (
            simulate_patient(HOURS, SEIZURES, EFFECT, seed, sparse=True, drift=drift)
            for drift in (0, DRIFT_UV_PER_S)
        )
        for name, (training, sampling) in settings.items():
            with warnings.catch_warnings(action="ignore"):
                model = pec_edge.train(
                    replace(calm, end_s=HOURS * 1800), training, sampling=sampling
                )
            found[name].append((*run(model, calm), *run(model, drifting)))
    rows = []
    for name, results in found.items():
        warned, foretold, named, *drifted = np.array(results).T
        shares = (warned, drifted[0], foretold, drifted[1])
        change = f"{100 * np.abs(drifted[0] - warned).max():.1f}"
        notices = f"{named.sum():.0f}, {drifted[2].sum():.0f}"
        rows.append((name, *(f"{one.mean():.1%}" for one in shares), change, notices))
    print_table(
        f"{patients} simulated patients, without and with {DRIFT_UV_PER_S} µV a second of drift",
        (
            "",
            "in warning",
            "with drift",
            "seizures warned of",
            "with drift",
            "largest change in warning, points",
            "notices without, with",
        ),
        rows,
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
