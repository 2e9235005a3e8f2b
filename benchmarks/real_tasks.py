"""The defaults, the preset and a pyriemann filter bank, on the same folds of real EEG.

Usage: python -m benchmarks.real_tasks DATA_FOLDER
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import butter, sosfiltfilt
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

from benchmarks.real_windows import Windows, real_artefacts, tasks, windows_of
from benchmarks.speed.timing import print_table
from pec_edge import Svm, Target, Training, preset
from pec_edge.arrays import Bools, Floats
from pec_edge.features.sets import feature_columns
from pec_edge.models.classifiers.svm import fit_pipeline
from pec_edge.models.examples import Examples

_BANK_HZ = (1, 4, 8, 13, 30, 70, 110)
_DIRT = ("AUC", "yes in seizures", "in background", "dirty: AUC", "in seizures", "in background")

Scorer = Callable[[Windows], Floats]
Method = Callable[[Windows, str], Scorer]
"""From training windows and a target, to what gives other windows their margins."""


def _product(sets: int, robust: bool, seen: Windows, target: str) -> Scorer:
    """With the first `sets` of PEC, markers and bands."""
    training = preset("robust", target).training if robust else Training(Target(target))
    columns = feature_columns(seen.like.channels, seen.like.sampling.features[:sets])
    model = _examples(seen, training).select(columns).fit(training.svm)
    return lambda windows: _examples(windows, training).margins(model)


def _examples(windows: Windows, training: Training) -> Examples:
    start_s = 2 * np.arange(len(windows.values), dtype=np.float64)
    return replace(
        training.examples(windows.like),
        values=windows.values,
        start_s=start_s,
        end_s=start_s + 2,
        usable=np.ones(len(start_s), bool),
        labels=windows.positive.astype(np.int64),
    )


def _filter_bank(seen: Windows, _: str) -> Scorer:
    pipeline = fit_pipeline(seen.values, seen.positive, Svm())
    return lambda windows: pipeline.decision_function(windows.values)


def with_bank_values(windows: Windows) -> Windows:
    """The features are the matrix logarithm of the covariance in each Butterworth band."""
    from pyriemann.estimation import Covariances
    from pyriemann.geometry.base import logm

    rate_hz = windows.uv.shape[2] / 2
    upper, parts = np.triu_indices(windows.uv.shape[1]), []
    for low, high in pairwise(_BANK_HZ):
        if low < 0.4 * rate_hz:
            sections = butter(4, (low, min(high, 0.45 * rate_hz)), "band", fs=rate_hz, output="sos")
            covariances = Covariances("scm").transform(sosfiltfilt(sections, windows.uv))
            parts.append(logm(covariances)[:, *upper])
    return replace(windows, values=np.hstack(parts))


BANK = "filter bank"
METHODS: dict[str, Method] = {
    "the defaults": partial(_product, 2, False),
    "`--features pec,markers,bands`": partial(_product, 3, False),
    "`--preset robust`": partial(_product, 3, True),
    BANK: _filter_bank,
}


def _splits(windows: Windows, across: bool) -> Iterator[tuple[Bools, Callable[[Windows], Bools]]]:
    """The rows to train on, and what picks those to score."""
    for person in np.unique(windows.person):
        own = windows.person == person
        if across:
            yield ~own, partial(lambda p, other: other.person == p, person)
            continue
        for fold in np.unique(windows.fold[own]):
            picks = partial(lambda p, f, w: (w.person == p) & (w.fold == f), person, fold)
            yield own & (windows.fold != fold), picks


def held_out(
    method: Method, target: str, clean: Windows, across: bool, dirty: Windows | None = None
) -> pd.DataFrame:
    """The margin of each window that a fold scores, with its `person`, `positive` and `dirty`.

    The dirty windows are only ever scored.
    """
    tables = []
    for seen, picks in _splits(clean, across):
        if len(np.unique(clean.positive[seen])) < 2:
            continue
        score = method(clean.take(seen), target)
        for windows in (clean, dirty):
            if windows and len((scored := windows.take(picks(windows))).values):
                found = {"person": scored.person, "positive": scored.positive}
                tables.append(
                    pd.DataFrame(found).assign(margin=score(scored), dirty=windows is dirty)
                )
    return pd.concat(tables)


def mean_auc(scores: pd.DataFrame) -> float:
    """The mean over people, of the windows that vote."""
    people = [own for _, own in scores.dropna().groupby("person")]
    return float(np.mean([roc_auc_score(own["positive"], own["margin"]) for own in people]))


def _cells(scores: pd.DataFrame) -> list[str]:
    votes = (scores["margin"] > 0).groupby([scores["positive"], scores["person"]]).mean()
    shares = (f"{100 * votes.xs(positive).mean():.0f} %" for positive in (True, False))
    return [f"{mean_auc(scores):.3f}", *shares]


def main() -> None:
    data = Path(sys.argv[1])
    aucs: dict[str, dict[str, float]] = {name: {} for name in METHODS}
    dirt, notes = [], []
    for name, task in tasks(data).items():
        clean, dirty = windows_of(task), None
        if name == "siena":
            # On both classes: otherwise a model scores by calling every artefact calm.
            dirty = windows_of(task, real_artefacts(data / "artefacts", clean.uv.shape[2] // 2))
        for label, method in METHODS.items():
            one, other = (w and with_bank_values(w) if label == BANK else w for w in (clean, dirty))
            assert one
            for across in (False, True)[: len(task.people)]:
                column = f"{name} {'across' if across else 'own'}"
                both = held_out(method, task.target, one, across, other)
                scores = both[~both["dirty"]]
                aucs[label][column] = mean_auc(scores)
                if lost := scores["margin"].isna().sum():
                    notes.append(f"{label} rejected {lost} of {len(scores)} windows of {column}.")
                if other:
                    dirt.append([label, column, *_cells(scores), *_cells(both[both["dirty"]])])
    table = pd.DataFrame(aucs).T
    table.insert(4, "mean of those", table.iloc[:, :4].mean(axis=1))
    rows = ([str(label), *(f"{auc:.3f}" for auc in row)] for label, row in table.iterrows())
    print_table("Mean ROC AUC over people", ["", *table], rows)
    print("", *notes, sep="\n")
    print_table("Clean, and with a real artefact on every window", ("", "folds", *_DIRT), dirt)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
