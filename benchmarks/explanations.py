"""How often an explanation names the one channel, of five, in which a precursor was planted.

The patients are simulated, with every nuisance. Usage: python -m benchmarks.explanations [PATIENTS]
"""

import sys
import warnings

import numpy as np

from pec_edge import Dataset, PecWarning, Reading, Svm, Training, load_dataset, preset
from pec_edge.evaluation import evaluate, explain
from pec_edge.simulation import simulate_patient

_ROBUST, _SAMPLING = preset("robust")
TRAININGS = {
    "default": Training(),
    "robust": _ROBUST,
    "rbf": Training(svm=Svm("rbf", max_windows=300)),
    "trees": Training(classifier="trees"),
}


def planted(seed: int, effect: float, hours: float = 24, seizures: int = 6) -> tuple[Dataset, str]:
    """A patient, and the channel of the precursor. The simulator plants one in E1 and in E2."""
    random = np.random.default_rng(seed)
    channel = str(random.choice(["E1", "E2"]))
    channels = tuple(random.permutation([channel, "E3", "E4", "E5", "E6"]).tolist())
    patient = simulate_patient(hours, seizures, effect, seed, n_channels=6, rough=True, sparse=True)
    return load_dataset(patient, _SAMPLING, reading=Reading(channels=channels)), channel


def named(dataset: Dataset, training: Training, channel: str) -> tuple[bool, list[bool]]:
    """Whether the last model names the channel first, and whether each true warning does."""
    evaluation = evaluate(dataset, training)
    found, false_s = explain(evaluation), evaluation.run.trial.false[:, 0]
    true = [one for one in found.warnings if one.start_s not in false_s]
    first, *others = (next(iter(one.channels)) == channel for one in (found.models[-1], *true))
    return first, others


def main() -> None:
    warnings.simplefilter("ignore", PecWarning)
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 20
    print("| effect | settings | patients whose model names it | true warnings that name it |")
    print("| --- | --- | --- | --- |")
    for effect in (1.0, 0.5, 0.0):
        patients = [planted(seed, effect) for seed in range(200, 200 + count)]
        for name, training in TRAININGS.items():
            results = [named(dataset, training, one) for dataset, one in patients]
            each = [hit for _, hits in results for hit in hits]
            models = sum(hit for hit, _ in results)
            print(f"| {effect:g} | {name} | {models} of {count} | {sum(each)} of {len(each)} |")


if __name__ == "__main__":
    main()
