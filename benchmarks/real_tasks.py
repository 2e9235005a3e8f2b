"""Release 1's defaults, the preset and a pyriemann filter bank, on the same folds of real EEG.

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
CHOSEN_ON = ("PN00", "PN03", "PN09")
"""The people of `siena` on whom the detector's penalties are compared."""
_PENALTIES = (0.3, 1, 3)
_DIRT = ("AUC, clean", "AUC, dirty", "seizure", "clean", "dirty")

Scorer = Callable[[Windows], Floats]
Method = Callable[[Windows, str], Scorer]
"""From training windows and a target, to what gives other windows their margins."""


def _product(sets: int, robust: bool, seen: Windows, target: str, c: float | None = None) -> Scorer:
    """With the first `sets` of PEC, markers and bands."""
    training = preset("robust", target).training if robust else Training(Target(target))
    columns = feature_columns(seen.like.channels, seen.like.sampling.features[:sets])
    svm = replace(training.svm, c=c or training.svm.c)
    model = _examples(seen, training).select(columns).fit(svm)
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
    "release 1's defaults": partial(_product, 2, False),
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
    """The margin of each window that a fold scores, with its `person` and `kind`.

    The dirty windows are only ever scored.
    """
    tables = []
    for seen, picks in _splits(clean, across):
        if len(np.unique(clean.positive[seen])) < 2:
            continue
        score = method(clean.take(seen), target)
        for name, windows in (("clean", clean), ("dirty", dirty)):
            if windows and len((scored := windows.take(picks(windows))).values):
                kind = np.where(scored.positive, "target", name)
                found = {"person": scored.person, "kind": kind, "margin": score(scored)}
                tables.append(pd.DataFrame(found))
    return pd.concat(tables)


def mean_auc(scores: pd.DataFrame, background: str = "clean") -> float:
    """The mean over people, of the windows that vote."""
    scores = scores[scores["kind"].isin(["target", background])].dropna()
    people = [own for _, own in scores.groupby("person")]
    return float(np.mean([roc_auc_score(own["kind"] == "target", own["margin"]) for own in people]))


def _dirt_row(scores: pd.DataFrame) -> list[str]:
    votes = (scores["margin"] > 0).groupby([scores["kind"], scores["person"]]).mean()
    shares = [f"{100 * votes[kind].mean():.0f} %" for kind in ("target", "clean", "dirty")]
    return [f"{mean_auc(scores):.3f}", f"{mean_auc(scores, 'dirty'):.3f}", *shares]


def _print_penalties(clean: Windows, dirty: Windows, people: list[int]) -> None:
    clean, dirty = (one.take(np.isin(one.person, people)) for one in (clean, dirty))
    rows = []
    for c in _PENALTIES:
        scores = held_out(partial(_product, 3, True, c=c), "ictal", clean, False, dirty)
        rows.append([f"{c:g}", *_dirt_row(scores)])
    print_table(f"The preset's penalty, on {', '.join(CHOSEN_ON)}", ("`--c`", *_DIRT), rows)


def main() -> None:
    data = Path(sys.argv[1])
    aucs: dict[str, dict[str, float]] = {name: {} for name in METHODS}
    dirt, notes = [], []
    for name, task in tasks(data).items():
        clean, dirty = windows_of(task), None
        if name == "siena":
            dirty = windows_of(task, real_artefacts(data / "artefacts", clean.uv.shape[2] // 2))
            dirty = dirty.take(~dirty.positive)
            chosen_on = [list(task.people).index(one) for one in CHOSEN_ON]
            _print_penalties(clean, dirty, chosen_on)
        for label, method in METHODS.items():
            one, other = (w and with_bank_values(w) if label == BANK else w for w in (clean, dirty))
            assert one
            for across in (False, True)[: len(task.people)]:
                column = f"{name} {'across' if across else 'own'}"
                scores = held_out(method, task.target, one, across, None if across else other)
                aucs[label][column] = mean_auc(scores)
                if lost := scores["margin"].isna().sum():
                    notes.append(f"{label} rejected {lost} of {len(scores)} windows of {column}.")
                if other and not across:
                    chosen = scores["person"].isin(chosen_on)
                    dirt.append([label, "all", *_dirt_row(scores)])
                    dirt.append([label, "the others", *_dirt_row(scores[~chosen])])
    table = pd.DataFrame(aucs).T
    table.insert(4, "mean of those", table.iloc[:, :4].mean(axis=1))
    rows = ([str(label), *(f"{auc:.3f}" for auc in row)] for label, row in table.iterrows())
    print_table("Mean ROC AUC over people", ["", *table], rows)
    print("", *notes, sep="\n")
    header = ("", "people", *_DIRT)
    print_table("siena own with real artefacts, and the windows that vote yes", header, dirt)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
