"""Flashes and verifies linear and RBF models on emulated boards, in three kinds of sampling.

python -m benchmarks.device_verify DATA_FOLDER [BOARD ...]

The Pico runs only when it is named, because its emulator is slow.
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from firmware_export.boards import BOARDS
from host_tools.device import emulate, flash, verify
from pec_edge import Model, Reading, Sampling, Svm, Target, Training, load_dataset, predict, train
from pec_edge.reading import Source
from pec_edge.simulation import simulate_patient

SVMS = (Svm(), Svm("rbf", max_windows=25))

Case = tuple[str, Model, Source, Reading]


def real_cases(data: Path, svms: tuple[Svm, ...] = SVMS) -> Iterator[Case]:
    """Adjacent 2 s windows of a CHB-MIT seizure, with a model of the patient's other excerpts."""
    replayed, *others = sorted((data / "chb01").glob("*.edf"))
    channels = Reading(channels=("FP2-F8", "F8-T8", "T8-P8"))
    dataset = load_dataset(others, Sampling(period_s=2, mains="60"), reading=channels)
    for svm in svms:
        yield "real, adjacent", train(dataset, Training(Target("ictal"), svm)), replayed, Reading()


def simulated_cases() -> Iterator[Case]:
    """Four hours in sparse mode; and of whole minutes, the eight in which a warning ends."""
    patient = simulate_patient(4, 3, effect=3, seed=1)
    for name, sampling in (("sparse", Sampling()), ("minutes", Sampling(window_s=60))):
        dataset = load_dataset(patient, sampling=sampling)
        for svm in SVMS:
            model = train(dataset, Training(svm=svm, hold_min=2))
            ends = np.flatnonzero(np.diff(predict(model, dataset)["warning"]) < 0)
            span = Reading(start_s=60.0 * (ends[-1] - 5), end_s=60.0 * (ends[-1] + 3))
            yield f"simulated, {name}", model, patient, span if name == "minutes" else Reading()


def main() -> None:
    warnings.simplefilter("ignore")  # of the excerpts' overlapping clocks and repeated channel
    cases = [*real_cases(Path(sys.argv[1])), *simulated_cases()]
    failed = False
    for board in sys.argv[2:] or [name for name in BOARDS if name != "pico"]:
        with emulate(board) as port:
            for name, model, recording, reading in cases:
                flash(model, port)
                found = verify(model, recording, port, reading=reading)
                steps = np.diff(predict(model, recording, reading=reading)["warning"], prepend=0)
                failed |= found.difference is not None
                print(
                    f"{board:11}{name:19}{model.classifier.summary:50}{found.records:4} records, "
                    f"{found.warnings} warnings raised, {(steps < 0).sum()} ended: "
                    f"{found.difference or 'equal to the bit'}",
                    flush=True,
                )
    sys.exit(failed)


if __name__ == "__main__":
    main()
