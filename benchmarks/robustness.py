"""Release 1's defaults beside `--preset robust`, on virtual patients. All of it is simulated.

`disturbed-EFFECT` trains on a clean patient's first hours, then changes the gain or adds noise.
`clean` and `rough` run `evaluate`. The exit code is 1 if the preset breaks a limit.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.disturbances import Change, bursts, changed, drift, remembered, step
from benchmarks.speed.timing import print_table
from pec_edge import (
    Dataset,
    Model,
    Preset,
    Sampling,
    Training,
    load_dataset,
    predict,
    preset,
    train,
)
from pec_edge.evaluation import evaluate
from pec_edge.models.examples import Examples
from pec_edge.models.risk import apply_rule, warning_spans
from pec_edge.models.scoring import WarningScorer
from pec_edge.simulation import simulate_patient

DEFAULTS, ROBUST = "defaults", "preset"
SETTINGS = {DEFAULTS: Preset(Training(), Sampling()), ROBUST: preset("robust")}
UNDISTURBED = "none"

_HOUR_S = 3600
_TRAINED_S, _SETTLED_S, _WHOLE_S = 16 * _HOUR_S, 19 * _HOUR_S, 32 * _HOUR_S
_MOST_WARNING, _MOST_BURST_WARNING, _MOST_SENSITIVITY, _MOST_AUC_LOSS = 0.05, 0.02, 0.10, 0.02

Row = dict[str, Any]


def _with_features(dataset: Dataset, settings: Preset) -> Dataset:
    return replace(dataset, sampling=replace(dataset.sampling, features=settings.sampling.features))


def _disturbances(onsets_s: list[float], seed: int) -> dict[str, Change]:
    random = np.random.default_rng(seed)
    minutes = np.arange(_TRAINED_S // 60, _WHOLE_S // 60)
    calm = minutes[np.abs(np.subtract.outer(60 * minutes, onsets_s)).min(axis=1) > 20 * 60]
    single = set(calm[random.random(len(calm)) < 0.1].tolist())
    spells = set(calm[calm % 50 < 5].tolist())
    return {
        UNDISTURBED: lambda _, uv: uv,
        "gain × 0.8": step(_TRAINED_S, 0.8),
        "gain × 1.25": step(_TRAINED_S, 1.25),
        "drift to × 0.7": drift(_TRAINED_S, 12 * _HOUR_S, 0.7),
        "drift to × 1.3": drift(_TRAINED_S, 12 * _HOUR_S, 1.3),
        "bursts, white, single": bursts(single, 1),
        "bursts, slow, for 5 min": bursts(spells, 16),
    }


def _worn(model: Model, dataset: Dataset) -> Row:
    """A seizure counts even if no window before it voted, so rejecting everything cannot pass."""
    table = predict(model, dataset)
    period_s, judged = model.sampling.period_s, dataset.start_s >= _SETTLED_S
    series = apply_rule(table["margin"].to_numpy(), dataset.start_s, period_s, model.rule)
    spans = warning_spans(series, dataset.end_s, period_s)
    scorer = WarningScorer.of(Examples.of(dataset, model.target), judged)
    return {
        "seizures": len(scorer.onsets_s),
        "predicted": scorer.predicted(spans).sum(),
        "time_in_warning": scorer.time_in_warning(spans),
        "unknown": table["risk"][judged].isna().mean(),
    }


def disturbed(seed: int, effect: float) -> Iterator[Row]:
    """One patient of 32 hours and 16 seizures, under each disturbance."""
    whole = remembered(simulate_patient(_WHOLE_S / _HOUR_S, 16, effect, seed, sparse=True))
    sampling = replace(SETTINGS[ROBUST].sampling, mains="50")
    early = load_dataset(replace(whole, end_s=_TRAINED_S), sampling)
    models = {name: train(_with_features(early, s), s.training) for name, s in SETTINGS.items()}
    late = replace(whole, start_s=_TRAINED_S - 2 * _HOUR_S)
    for case, change in _disturbances([event.onset_s for event in whole.events], seed).items():
        dataset = load_dataset(changed(late, change), sampling)
        for name, model in models.items():
            found = _worn(model, _with_features(dataset, SETTINGS[name]))
            yield {"case": case, "settings": name, **found}


def _evaluated(
    seed: int, hours: int, seizures: int, effects: tuple[float, ...], rough: bool
) -> Iterator[Row]:
    for effect in effects:
        recording = simulate_patient(hours, seizures, effect, seed, rough=rough, sparse=True)
        dataset = load_dataset(recording, SETTINGS[ROBUST].sampling)
        for name, settings in SETTINGS.items():
            result = evaluate(_with_features(dataset, settings), settings.training)
            scores = result.run.scores
            scored = np.concatenate([fold.rows for fold in scores.folds])
            unknown = np.isnan(scores.series.risk[scored]).mean()
            case = f"effect {effect:g}"
            yield {"case": case, "settings": name, "unknown": unknown, **result.summary()}


def clean(seed: int) -> Iterator[Row]:
    """16 hours and 8 seizures, with a weak, a middling and a strong precursor."""
    return _evaluated(seed, 16, 8, (0.4, 0.6, 1), rough=False)


def rough(seed: int) -> Iterator[Row]:
    """Three days and 24 seizures with every nuisance, without a precursor and with one."""
    return _evaluated(seed, 72, 24, (0, 1), rough=True)


PARTS: dict[str, Callable[[int], Iterator[Row]]] = {
    "disturbed-0.5": partial(disturbed, effect=0.5),
    "disturbed-1": partial(disturbed, effect=1),
    "clean": clean,
    "rough": rough,
}


def rows_of(part: Callable[[int], Iterator[Row]], seed: int) -> list[Row]:
    """One patient's rows, without the notices that the input is out of range."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The input")
        return list(part(seed))


def pooled(rows: list[Row]) -> pd.DataFrame:
    """For each case and settings: sensitivity over all seizures, and means over patients."""
    groups = pd.DataFrame(rows).groupby(["case", "settings"], sort=False)
    table = groups[["seizures", "predicted"]].sum()
    table["sensitivity"] = table["predicted"] / table["seizures"]
    table[["time_in_warning", "unknown"]] = groups[["time_in_warning", "unknown"]].mean()
    if "outcome" in rows[0]:
        table["auc"] = groups["auc"].mean()
        table["skill"] = groups["outcome"].agg(lambda said: (said == "better_than_chance").sum())
    return table


def broken_limits(table: pd.DataFrame) -> list[str]:
    """The cases in which the preset strays from its undisturbed run, or trails the defaults."""
    own, defaults = (table.xs(name, level="settings") for name in (ROBUST, DEFAULTS))
    if UNDISTURBED not in own.index:
        planted = own.index != "effect 0"
        return list(own.index[planted & (own["auc"] < defaults["auc"] - _MOST_AUC_LOSS)])
    moved = own - own.loc[UNDISTURBED]
    strays = own.index.str.startswith("bursts") & (moved["time_in_warning"] > _MOST_BURST_WARNING)
    strays |= moved["time_in_warning"].abs() > _MOST_WARNING
    strays |= moved["sensitivity"].abs() > _MOST_SENSITIVITY
    return list(own.index[strays])


def _print(title: str, table: pd.DataFrame) -> None:
    share = "{:.1%}".format
    cells = pd.DataFrame({"seizures": table["seizures"].astype(str)})
    for key in ("sensitivity", "time_in_warning", "unknown"):
        cells[key.replace("_", " ")] = table[key].map(share)
    if "auc" in table:
        cells["AUC"] = table["auc"].map("{:.3f}".format)
        cells["better than chance"] = table["skill"].astype(str)
    print_table(title, ["", "", *cells], ([*key, *row] for key, row in cells.iterrows()))


def main(arguments: list[str] | None = None) -> int:
    """Print a table for each part."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--patients", type=int, default=8)
    parser.add_argument("--first-seed", type=int, default=201, help="settings were chosen below it")
    parser.add_argument("--jobs", type=int, default=1)
    asked = parser.parse_args(arguments)
    seeds, broken = range(asked.first_seed, asked.first_seed + asked.patients), []
    for name in asked.parts:
        patients = Parallel(asked.jobs)(delayed(rows_of)(PARTS[name], seed) for seed in seeds)
        table = pooled([row for rows in patients for row in rows])
        _print(f"{name.capitalize()}: {len(seeds)} simulated patients", table)
        broken += [f"{name}, {case}" for case in broken_limits(table)]
    if broken:
        print(f"\nBeyond a limit: {'; '.join(broken)}")
    return int(bool(broken))


if __name__ == "__main__":
    raise SystemExit(main())
