"""How the time and memory of `evaluate` grow with the hours, and with the number of patients.

The features are given, as they cost the same for each hour and would hide how the fits grow.
"""

import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from benchmarks.nuisance_patients import precursor_patient
from benchmarks.speed.timing import print_table
from pec_edge import PecWarning
from pec_edge.cohorts import evaluate_cohort
from pec_edge.evaluation import evaluate

MOST_GROWTH = 13
Study = Callable[[], Any]


def _cases() -> Iterator[tuple[str, list[Study]]]:
    for days, per_day in ((8, 1), (3, 4), (0.5, 12)):
        lives = (precursor_patient(1, 2, days=k * days, per_day=per_day) for k in (1, 10))
        title = (
            f"{days:g} → {10 * days:g} days, {days * per_day:g} → {10 * days * per_day:g} seizures"
        )
        yield title, [partial(evaluate, life) for life in lives]
    for kind, hours in (("own", 6), ("across", 6), ("across", 72)):
        lives = (precursor_patient(k, 2, days=hours / 24, per_day=96 / hours) for k in range(40))
        named = [(f"p{number}", life) for number, life in enumerate(lives)]
        studies = [partial(evaluate_cohort, dict(named[:count]), cohort=kind) for count in (4, 40)]
        yield f"`--cohort {kind}`, 4 → 40 patients of {hours} hours", [*studies]


def _cost(study: Study) -> tuple[float, float]:
    """CPU seconds, and from an earlier run the peak of megabytes that Python and NumPy allocate."""
    tracemalloc.start()
    study().summary()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    start_s = time.process_time()
    study().summary()
    return time.process_time() - start_s, peak / 1e6


def main() -> None:
    rows, worst = [], 0.0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PecWarning)
        evaluate(precursor_patient(0, 2, days=1)).summary()  # imports
        for title, studies in _cases():
            few, many = map(_cost, studies)
            growth = (f"{a:.2f} → {b:.2f} (× {b / a:.1f})" for a, b in zip(few, many, strict=True))
            rows.append((title, *growth))
            worst = max(worst, many[0] / few[0])
    print_table("`evaluate` on ten times the simulated data", ("", "CPU seconds", "peak MB"), rows)
    print(f"\nThe greatest growth in time is {worst:.1f} times; the aim is {MOST_GROWTH} at most.")
