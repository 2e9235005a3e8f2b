"""How often does a nuisance pass for a forecast, and how often does a true precursor fail to?

The nuisances are those of nuisance_patients.py. The precursors are in simulated samples, and
release 2 itself judges the same patients. The rules were settled on other seeds than these.
"""

import argparse
import json
import subprocess
import sys
import warnings
from typing import Any

from joblib import Parallel, delayed

from benchmarks.nuisance_patients import NUISANCES, nuisance_patient
from benchmarks.releases import release_2
from benchmarks.speed.timing import print_table
from pec_edge import PecWarning, Training
from pec_edge.evaluation import evaluate
from pec_edge.evaluation.figures import SIGNIFICANT
from pec_edge.simulation import simulate_patient

MOST_CLAIMS = 0.05
SETTINGS = {
    "default": (3, {}),
    "both": (20, {"choose": True, "with_diary": True}),
    "choose": (20, {"choose": True}),
    "diary": (3, {"with_diary": True}),
}
# Hours, seizures, effect, whether rough, and the share of --patients that is run.
PRECURSORS = {
    "clean, effect 0.4": (12, 6, 0.4, False, 1.0),
    "clean, effect 1": (12, 6, 1.0, False, 0.3),
    "rough, effect 0.5": (72, 24, 0.5, True, 0.3),
    "rough, effect 1": (72, 24, 1.0, True, 0.3),
}
_PLAIN_TESTS = ("p_value", "p_value_surrogate", "p_value_clusters")
_BY_RELEASE_2 = """
import json, sys
from pec_edge.evaluation import evaluate
from pec_edge.simulation import simulate_patient
*size, rough, seeds = json.loads(sys.argv[1])
made = (simulate_patient(*size, seed, rough=rough, sparse=True) for seed in seeds)
print(sum(evaluate(one).summary()["outcome"] == "better_than_chance" for one in made))
"""


def _seeds(count: int) -> list[int]:
    return list(range(3001, 3001 + count))


def _summary(data: Any, options: dict[str, Any]) -> dict[str, Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PecWarning)
        return evaluate(data, Training(**options)).summary()


def _with_nuisance(nuisance: str, settings: str, seed: int) -> dict[str, Any]:
    channels, options = SETTINGS[settings]
    return _summary(nuisance_patient(nuisance, seed, channels), options)


def _with_precursor(name: str, seed: int) -> dict[str, Any]:
    hours, seizures, effect, rough, _ = PRECURSORS[name]
    return _summary(simulate_patient(hours, seizures, effect, seed, rough=rough, sparse=True), {})


def _claims(summaries: list[dict[str, Any]]) -> int:
    return sum(one["outcome"] == "better_than_chance" for one in summaries)


def false_claims(settings: str, patients: int, jobs: int) -> float:
    """Print a row for each nuisance. Returns the greatest share of false claims."""
    rows, worst = [], 0.0
    for name in NUISANCES:
        work = (delayed(_with_nuisance)(name, settings, seed) for seed in _seeds(patients))
        judged = [one for one in Parallel(jobs)(work) if one["outcome"] != "too_few"]
        fooled = [one for one in judged if max(map(one.get, _PLAIN_TESTS)) < SIGNIFICANT]
        causes = [
            "late" if one["onsets"] == "late" else one.get("lasting_state")
            for one in fooled
            if one["outcome"] == "inconclusive"
        ]
        named = ", ".join(f"{cause} {causes.count(cause)}" for cause in dict.fromkeys(causes))
        rows.append([name, *map(str, (len(judged), len(fooled), _claims(judged))), named])
        print(settings, *rows[-1], file=sys.stderr, flush=True)
        worst = max(worst, _claims(judged) / len(judged))
    header = ("nuisance", "judged", "pass the first three tests", "claims", "causes named")
    print_table(f"False claims on simulated rows: {settings}", header, rows)
    return worst


def true_claims(patients: int, jobs: int) -> None:
    """Print how often each precursor gets its verdict, today and from release 2."""
    rows = []
    for name, (*size, share) in PRECURSORS.items():
        count = max(round(share * patients), 1)
        found = Parallel(jobs)(delayed(_with_precursor)(name, seed) for seed in _seeds(count))
        words = [*release_2.python(), "-c", _BY_RELEASE_2, json.dumps([*size, _seeds(count)])]
        before = subprocess.check_output(words, env=release_2.environment(), text=True).strip()
        rows.append([name, str(count), before, str(_claims(found))])
    print_table("True claims on simulated samples", ("", "patients", "release 2", "now"), rows)


def main(arguments: list[str] | None = None) -> int:
    """Returns 1 if any nuisance is called better than chance in over 5 % of the patients."""
    parts = [*SETTINGS, "precursors"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--patients", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=1)
    asked = parser.parse_args(arguments)
    worst = [
        false_claims(one, asked.patients, asked.jobs) for one in asked.parts if one in SETTINGS
    ]
    if "precursors" in asked.parts:
        true_claims(asked.patients, asked.jobs)
    return int(max(worst, default=0) > MOST_CLAIMS)


if __name__ == "__main__":
    raise SystemExit(main())
