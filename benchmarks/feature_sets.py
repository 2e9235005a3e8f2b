"""Every feature set on the two tasks with real EEG, on the same 5 s windows and the same folds.

Usage: python -m benchmarks.feature_sets DATA_FOLDER
"""

import math
import sys
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

from benchmarks.real_eeg import (
    CHB01_CHANNELS,
    CHB01_SEIZURES,
    EYES_CHANNELS,
    EYES_RUN_S,
    EYES_SUBJECTS,
)
from pec_edge import Dataset, Reading, Sampling, Target, load_dataset, read_recording
from pec_edge.arrays import Bools, Floats, Ints
from pec_edge.features.compute import batch_table
from pec_edge.features.sets import svm_inputs
from pec_edge.features.windows import Windows
from pec_edge.models.classifiers.svm import Svm
from pec_edge.models.labels import LEFT_OUT, POSITIVE, label_windows

SETS = ("pec", "markers", "pec,markers", "coherence", "correlations", "graphs")
TOPOLOGY = "`graphs` without the five signal features"
WINDOW_S = 5

Rate = float | Literal["native"]


class Task(NamedTuple):
    """Recordings, the state to recognise in them, and the three channels to do it with."""

    paths: Sequence[Path]
    target: str
    channels: tuple[str, ...]
    end_s: float | None = None


def tasks(data: Path) -> dict[str, Task]:
    """chb01, and the eyes task of each subject."""
    found = {"chb01": Task(sorted((data / "chb01").glob("*.edf")), "ictal", CHB01_CHANNELS)}
    for subject in EYES_SUBJECTS:
        runs = sorted((data / "eyes").glob(f"{subject}R*.edf"))
        found[subject] = Task(runs, "eyes_closed", EYES_CHANNELS, EYES_RUN_S)
    return found


def task_aucs(task: Task, rate: Rate, sets: Sequence[str] = SETS) -> tuple[dict[str, float], str]:
    """Each set's AUC of margins pooled over folds, and a note of the windows that they share."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The start times of")
        settings = [_settings(task, name, rate) for name in sets]
        datasets = [load_dataset(task.paths, how, reading=what) for what, how in settings]
    first = datasets[0]
    labels = label_windows(first.start_s, first.end_s, first.events, Target(task.target))
    shared = np.all([labels != LEFT_OUT, *(dataset.usable for dataset in datasets)], axis=0)
    positive, folds = labels[shared] == POSITIVE, _folds(task, first)[shared]
    tables = {name: one.table[one.columns] for name, one in zip(sets, datasets, strict=True)}
    tables[TOPOLOGY] = tables["graphs"].drop(columns=tables["graphs"].columns[26:31])
    aucs = {
        name: _pooled_auc(table.to_numpy()[shared], list(table), positive, folds)
        for name, table in tables.items()
    }
    return aucs, f"{positive.sum()} + {(~positive).sum()} of {len(labels)}"


def cost_ms(task: Task, name: str, rate: Rate) -> float:
    """CPU time for a window, reading and filtering included: the best of five runs of a file."""
    reading, sampling = _settings(task, name, rate)
    windows = Windows(read_recording(task.paths[0], reading), sampling)
    best_s = math.inf
    for _ in range(5):
        begun_s = time.process_time()
        batch_table(windows, windows.numbers)
        best_s = min(best_s, time.process_time() - begun_s)
    return 1000 * best_s / len(windows.numbers)


def _settings(task: Task, name: str, rate: Rate) -> tuple[Reading, Sampling]:
    reading = Reading(None if name == "graphs" else task.channels, end_s=task.end_s)
    return reading, Sampling(rate, WINDOW_S, WINDOW_S, "60", tuple(name.split(",")))


def _folds(task: Task, dataset: Dataset) -> Ints:
    """One seizure is left out at a time, or one third of each run."""
    table = dataset.table
    if task.target == "ictal":
        return np.array([CHB01_SEIZURES.index(name[6:8]) for name in table["recording"]])
    return np.array(table["start_s"] * 3 // EYES_RUN_S, np.int64)


def _pooled_auc(values: Floats, columns: Sequence[str], positive: Bools, folds: Ints) -> float:
    margins = np.empty(len(values))
    for fold in np.unique(folds):
        out = folds == fold
        fitted = Svm().fit(svm_inputs(values[~out], columns), positive[~out], columns)
        margins[out] = fitted.margins(values[out])
    return float(roc_auc_score(positive, margins))


def main() -> None:
    every = tasks(Path(sys.argv[1]))
    print(f"| features | rate | {' | '.join(every)} | eyes, mean | ms a window |")
    print("| --- " * 8 + "|")
    rates: tuple[Rate, ...] = (62, "native")
    with threadpool_limits(1):
        for rate in rates:
            aucs, counts = zip(*(task_aucs(task, rate) for task in every.values()), strict=True)
            for name in aucs[0]:
                row = [of_task[name] for of_task in aucs]
                cells = " | ".join(f"{auc:.2f}" for auc in (*row, np.mean(row[1:])))
                if name == TOPOLOGY:
                    print(f"| {name} | {rate} | {cells} | |")
                else:
                    cost = cost_ms(every["chb01"], name, rate)
                    print(f"| `{name}` | {rate} | {cells} | {cost:.2g} |", flush=True)
            print(f"| windows, positive + negative | {rate} | {' | '.join(counts)} | | |")


if __name__ == "__main__":
    main()
