"""How often are the verdicts wrong on rough simulations, and how often right on clean ones?

Release 1's verdict follows from the two tests that it had, so each case is run once and judged
both ways. For the first cases of each part, release 1 itself is run and must agree.
"""

import argparse
import json
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.releases import release_1
from benchmarks.speed.timing import print_table
from pec_edge import Dataset, Event, Sampling, load_dataset, write_table
from pec_edge.cycles import forecast_seizures, load_markers, simulate_markers
from pec_edge.evaluation import evaluate
from pec_edge.evaluation.chance import sensitivity_interval
from pec_edge.evaluation.figures import SIGNIFICANT
from pec_edge.simulation import Rough, simulate_patient
from pec_edge.time.clocks import DAY_S
from pec_edge.time.timeline import Placement

MOST_CLAIMS, MOST_LOSS = 0.05, 0.05
_MARKER_DAYS, _CYCLE_DAYS = 4, 90


class Case(NamedTuple):
    """A summary of `evaluate` or `cycles`, with what went in."""

    command: str
    summary: dict[str, Any]
    table: pd.DataFrame
    seizures: tuple[Event, ...]
    options: tuple[str, ...]


class Said(NamedTuple):
    """Who claims skill."""

    release_1: bool
    beats_chance: bool
    and_the_clock: bool


def _evaluated(dataset: Dataset) -> Case:
    options = ("--features", ",".join(dataset.sampling.features), "--mains", dataset.sampling.mains)
    return Case("evaluate", evaluate(dataset).summary(), dataset.table, dataset.events, options)


def _events(onsets_s: list[float]) -> tuple[Event, ...]:
    return tuple(Event(onset_s, 60.0, "sz") for onset_s in onsets_s)


def rough_patient(seed: int, effect: float = 0) -> Case:
    """Three days and 24 seizures, with every nuisance."""
    return _evaluated(load_dataset(simulate_patient(72, 24, effect, seed, rough=True, sparse=True)))


def clean_patient(seed: int, effect: float) -> Case:
    """As `simulate` makes by default: 12 hours and 6 seizures."""
    return _evaluated(load_dataset(simulate_patient(12, 6, effect, seed, sparse=True)))


def rough_markers(seed: int) -> Case | None:
    """Four days of markers with every nuisance and about 24 seizures, for `evaluate`."""
    made = simulate_markers(_MARKER_DAYS, seizures_per_day=6, locking=(0, 0), seed=seed, rough=True)
    table, channels = made.table.drop(columns=made.table.filter(like="spike_rate")), ("ch1", "ch2")
    if len(made.seizures_s) < 4:
        return None
    for name in channels:
        # `evaluate` needs a line length too: that of a sine with this variance and ACF width.
        slope = np.sqrt(table[f"variance:{name}"]) / table[f"acf_width:{name}"]
        table[f"line_length:{name}"] = slope / 50
    sampling = Sampling(period_s=120, mains="50", features=("markers",))
    placement = Placement("simulated", None, _MARKER_DAYS * DAY_S)
    start_s, events = table["start_s"].to_numpy(), _events(made.seizures_s.tolist())
    return _evaluated(Dataset(table, sampling, channels, start_s, events, (placement,)))


def rhythms(seed: int, rough: bool | Rough, locking: float = 0, method: str = "m2") -> Case | None:
    """90 days of markers and about 60 seizures, for `cycles`."""
    made = simulate_markers(
        _CYCLE_DAYS, seizures_per_day=2 / 3, locking=(locking, locking), seed=seed, rough=rough
    )
    if len(made.seizures_s) < 15:
        return None
    summary = forecast_seizures(load_markers(made.table, made.seizures_s), method).summary()
    seizures = _events(made.seizures_s.tolist())
    return Case("cycles", summary, made.table, seizures, ("--method", method))


def said(case: Case) -> Said | None:
    """None where there is no verdict."""
    found = case.summary
    if found["p_value_clusters"] is None:
        return None
    plain = max(found["p_value"], found.get("p_value_surrogate", 0)) < SIGNIFICANT
    beats = found.get("beats_chance", found.get("outcome") == "better_than_chance")
    return Said(plain, beats, beats and found.get("p_value_clock", 0) < SIGNIFICANT)


def _confirm(case: Case, claimed: bool) -> None:
    with TemporaryDirectory() as folder:
        write_table(case.table, Path(folder, "case.csv"))
        rows = "".join(f"{each.onset_s}\t{each.duration_s}\tsz\n" for each in case.seizures)
        Path(folder, "case_events.tsv").write_text(f"onset\tduration\teventType\n{rows}")
        words = [*release_1.command(), case.command, "case.csv", "--json", *case.options]
        old = json.loads(subprocess.check_output(words, cwd=folder, env=release_1.environment()))
    claims = old.get("beats_chance", old.get("outcome") == "better_than_chance")
    if claims != claimed or not np.isclose(old["p_value"], case.summary["p_value"]):
        raise SystemExit(f"Release 1 itself judges otherwise:\n{old}\n{case.summary}")


def _judge(make: Callable[[int], Case | None], seed: int, confirm: bool) -> Said | None:
    case = make(seed)
    found = case and said(case)
    # Release 1 refitted after every seizure, so only a short case has the very same figures.
    # Among clusters M2 now learns otherwise, so its first test is no longer release 1's verdict.
    relearnt = case and case.options == ("--method", "m2") and make.keywords["rough"]  # type: ignore[attr-defined]
    if case and found and confirm and not relearnt and case.summary.get("folds", 0) < 8:
        _confirm(case, found.release_1)
    return found


class Part(NamedTuple):
    """Cases of one kind. `held` is the claim that must be rare, or "loss" for planted ones."""

    title: str
    make: Callable[[int], Case | None]
    cases: int
    held: str | None


_UNRELATED = Rough(favoured_time=False)
PARTS = {
    "patients": Part("`evaluate`, rough patients, effect 0", rough_patient, 104, "and_the_clock"),
    "markers": Part("`evaluate`, rough markers", rough_markers, 440, "and_the_clock"),
    "cycles": Part(
        "`cycles`, rough markers", partial(rhythms, rough=_UNRELATED), 210, "beats_chance"
    ),
    "m1": Part(
        "`cycles`, the same with M1", partial(rhythms, rough=_UNRELATED, method="m1"), 20, None
    ),
    **{
        f"effect-{effect:g}": Part(
            f"`evaluate`, clean, effect {effect:g}",
            partial(clean_patient, effect=effect),
            100,
            "loss",
        )
        for effect in (0.4, 0.6, 1)
    },
    "rough-effect": Part("`evaluate`, rough, effect 1", partial(rough_patient, effect=1), 20, None),
    "locked": Part("`cycles`, clean, locked", partial(rhythms, rough=False, locking=2), 40, "loss"),
    "rough-locked": Part(
        "`cycles`, rough, locked", partial(rhythms, rough=_UNRELATED, locking=2), 40, None
    ),
}


def _share(count: int, total: int) -> str:
    low, high = sensitivity_interval(count, total)
    return f"{count}: {100 * count / total:.1f} % ({100 * low:.1f}–{100 * high:.1f})"


def holds(held: str | None, counts: dict[str, int], total: int) -> bool:
    """Whether false claims are rare enough within sampling error, or few true ones are lost."""
    if held == "loss":
        return counts["release_1"] - counts["beats_chance"] <= MOST_LOSS * total
    return held is None or sensitivity_interval(counts[held], total)[0] <= MOST_CLAIMS


def main(arguments: list[str] | None = None) -> int:
    """Print each part's claims with their 95 % intervals. Returns 1 if a limit is broken."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--cases", type=int, help="of each part, in place of its own number")
    parser.add_argument("--confirm", type=int, default=1, help="cases that release 1 itself runs")
    parser.add_argument("--jobs", type=int, default=1)
    asked = parser.parse_args(arguments)
    rows, good = [], True
    for part in map(PARTS.__getitem__, asked.parts):
        seeds = range(1, (asked.cases or part.cases) + 1)
        work = (delayed(_judge)(part.make, seed, seed <= asked.confirm) for seed in seeds)
        judged = [found for found in Parallel(asked.jobs)(work) if found]
        counts = {key: sum(getattr(one, key) for one in judged) for key in Said._fields}
        good &= bool(judged) and holds(part.held, counts, len(judged))
        shares = [_share(n, len(judged)) if judged else "" for n in counts.values()]
        if part.title.startswith("`cycles`"):
            shares[-1] = ""
        rows.append([part.title, f"{len(judged)} of {len(seeds)}", *shares])
    header = ("simulated", "judged", "release 1", "beat chance", "and the clock")
    print_table("Claims of skill", header, rows)
    return int(not good)


if __name__ == "__main__":
    raise SystemExit(main())
