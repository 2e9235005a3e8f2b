"""What `evaluate_cohort` returns."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import pandas as pd
from scipy import stats

from pec_edge.errors import InputError
from pec_edge.evaluation import Evaluation
from pec_edge.evaluation.detections import write_tables
from pec_edge.evaluation.figures import FEWEST_EVENTS, KEYS, SIGNIFICANT
from pec_edge.evaluation.intervals import over_patients
from pec_edge.evaluation.paper import CAUTION
from pec_edge.evaluation.result import SIMULATED, doubts, unseen_seizures
from pec_edge.evaluation.verdict import outcome
from pec_edge.output.atomic import PathLike
from pec_edge.output.csv_text import join_tables
from pec_edge.output.phrases import counted, listed

_MEANS = ("auc", "sensitivity", "specificity", "time_in_warning", "false_warnings_per_day")
_MODELS = {
    "own": "a model of their own",
    "across": "a model of the other patients",
    "model": "the given model",
}


class Patient(NamedTuple):
    """One patient of a cohort, with either an evaluation or the error that prevented it."""

    name: str
    evaluation: Evaluation | None
    error: str | None
    warnings: tuple[str, ...] = ()
    twins: tuple[str, ...] = ()
    """Other patients who have one of the same recordings."""


@dataclass(frozen=True, eq=False)
class Cohort:
    """Every patient's result. `kind` is "own", "across", or "model" for one that was given."""

    kind: str
    patients: tuple[Patient, ...]

    @cached_property
    def evaluations(self) -> dict[str, Evaluation]:
        """The evaluation of each patient who has one, by name."""
        return {one.name: one.evaluation for one in self.patients if one.evaluation}

    @cached_property
    def corrected_p(self) -> dict[str, float]:
        """Each tested patient's p-value, corrected for their number by Benjamini and Hochberg.

        A shift test's p-value has a floor that the length of the data sets. Bonferroni's
        correction would lift that above 0.05 for every patient of a large, perfect cohort.
        """
        tested = {n: p for n, one in self.evaluations.items() if (p := one.p_value) is not None}
        corrected = stats.false_discovery_control(list(tested.values())).tolist() if tested else []
        return dict(zip(tested, corrected, strict=True))

    @property
    def verdict(self) -> str:
        """The outcome in plain words."""
        tested, count = len(self.corrected_p), len(self.patients)
        model = _MODELS[self.kind]
        if tested:
            text = (
                f"With {model}, {self._passed()} of {counted(tested, 'tested patient')} beat "
                "chance, after correcting for their number."
            )
        else:
            text = f"With {model}, no patient could be tested against chance."
        aucs = _defined(one.run.figures.values["auc"] for one in self.evaluations.values())
        if aucs:
            text += f" The mean AUC of {counted(len(aucs), 'patient')} is {fmean(aucs):.2f}."
        outcomes = [outcome(one.run) for one in self.evaluations.values()]
        if few := outcomes.count("too_few"):
            noun = "seizures" if self._target in ("preictal", "ictal") else "episodes"
            text += f" {few} of {count} had too few {noun} for a test, which needs {FEWEST_EVENTS}."
        if self._first.paper is None and (unordered := outcomes.count("untested")):
            text += f" {unordered} of {count} had recordings of unknown order, which allow no test."
        readings = [one.run.figures.get("onsets") for one in self.evaluations.values()]
        said = list(zip(outcomes, readings, strict=True))
        if late := said.count(("inconclusive", "late")):
            text += f" For {late} of {count}, a late diary would explain the result."
        if assumed := said.count(("better_than_chance", "assumed")):
            text += f" For {assumed} of {count}, it assumes onsets that the EEG does not confirm."
        if failed := count - len(self.evaluations):
            text += f" {failed} of {count} could not be evaluated."
        return text

    @cached_property
    def table(self) -> pd.DataFrame:
        """Every patient's `Evaluation.table`, after a column `patient`."""
        table = join_tables(one.table.assign(patient=n) for n, one in self.evaluations.items())
        return table[["patient", *table.columns.drop("patient")]]

    def summary(self) -> dict[str, Any]:
        """The figures, as `evaluate --cohort --json` prints them. An undefined one is None.

        Each figure is the mean over the patients who have it. `evaluated`, `tested` and
        `better_than_chance` count those who have figures, have a p-value, and beat chance after
        correction. Each of `patients` has the keys of `Evaluation.summary`, and also `name`,
        `p_value_corrected`, `beats_chance`, `warnings` and `error`. With an error, the `outcome`
        is "failed".
        """
        patients = [self._entry(patient) for patient in self.patients]
        summary: dict[str, Any] = {
            "cohort": self.kind,
            "protocol": self._protocol,
            "target": self._target,
            "simulated": any(one.dataset.simulated for one in self.evaluations.values()),
            "verdict": self.verdict,
            "evaluated": len(self.evaluations),
            "tested": len(self.corrected_p),
            "better_than_chance": self._passed(),
            "seizures": sum(counts)
            if (counts := _defined(p["seizures"] for p in patients))
            else None,
        }
        rows = [{**one.get("szcore", {}), **one} for one in patients]
        keys = (*_MEANS, *("f1", "delay_s") * (self._target == "ictal"))
        summary |= {key: _mean(one.get(key) for one in rows) for key in keys}
        if self._first.paper is None:
            summary["intervals"] = over_patients(
                {k: _defined(r.get(k) for r in rows) for k in keys}
            )
        summary["baselines"] = _means(
            [one["baselines"] for one in patients if "baselines" in one], keys
        )
        if compared := [one["comparison"] for one in patients if "comparison" in one]:
            summary["comparison"] = {
                name: means | {"difference": _difference([one[name] for one in compared])}
                for name, means in _means(compared, _MEANS).items()
                if all(name in one for one in compared)
            }
        undefined = [key for key, value in summary.items() if value is None]
        reason = [f"{', '.join(undefined)}: No patient has such a figure."] if undefined else []
        return summary | {"patients": patients, "notes": [*self.cautions, *reason]}

    def write_detections(self, folder: PathLike) -> None:
        """Write an ictal target's detections as SzCORE tables, in a folder for each patient.

        BIDS recordings keep their places in the tree.
        """
        if Path(folder).suffix.lower() == ".tsv":
            raise InputError("SzCORE has a table for each recording. Give --detections a folder.")
        tables = (one.detection_tables(folder, name) for name, one in self.evaluations.items())
        write_tables([table for own in tables for table in own])

    @property
    def cautions(self) -> list[str]:
        """What no reader of the figures should miss."""
        each = self.evaluations.items()
        simulated = [name for name, one in each if one.dataset.simulated]
        cautions = []
        if simulated:
            whose = f" of {listed(simulated, 8)}" * (len(simulated) < len(each))
            cautions.append(f"The EEG{whose} {SIMULATED}")
        cautions += unseen_seizures(self.evaluations.values())
        concerned: dict[str, list[str]] = {}
        for name, one in each:
            for doubt in doubts(one):
                concerned.setdefault(doubt, []).append(name)
        fate = "left out together" if self.kind == "across" else "no independent evidence"
        twins = [patient.name for patient in self.patients if patient.twins]
        concerned[f"They have recordings in common, so they are {fate}."] = twins
        for text, names in concerned.items():
            if names:
                everyone = len(names) == len(self.patients) > 2
                cautions.append(f"{'Every patient' if everyone else listed(names, 8)}: {text}")
        return cautions + [CAUTION] * (self._first.paper is not None)

    @property
    def _first(self) -> Evaluation:
        return next(iter(self.evaluations.values()))

    @property
    def _target(self) -> str:
        return self._first.training.target.name

    @property
    def _protocol(self) -> str:
        """One patient whose order is assumed is enough to make the means no forecast."""
        protocols = {one.protocol for one in self.evaluations.values()}
        return "assumed_order" if "assumed_order" in protocols else self._first.protocol

    def _passed(self) -> int:
        return sum(p < SIGNIFICANT for p in self.corrected_p.values())

    def _entry(self, patient: Patient) -> dict[str, Any]:
        if patient.evaluation is None:
            verdict = f"Not evaluated. {patient.error}"
            own = {"outcome": "failed", "verdict": verdict, **dict.fromkeys(KEYS)}
            own |= {"p_value_verdict": None}
            entry = {"protocol": self._protocol, "target": self._target, **own, "notes": [verdict]}
        else:
            entry = patient.evaluation.summary()
        p = self.corrected_p.get(patient.name)
        return {
            "name": patient.name,
            **entry,
            "p_value_corrected": p,
            "beats_chance": p is not None and p < SIGNIFICANT,
            "error": patient.error,
            "warnings": list(patient.warnings),
        }


def _defined(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None]


def _mean(values: Iterable[float | None]) -> float | None:
    known = _defined(values)
    return fmean(known) if known else None


def _means(tables: list[dict[str, Any]], keys: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Of tables with a row of figures for each name, the table of their means."""
    names = dict.fromkeys(name for table in tables for name in table)
    return {n: {k: _mean(t.get(n, {}).get(k) for t in tables) for k in keys} for n in names}


def _difference(runs: list[dict[str, Any]]) -> dict[str, Any]:
    """The mean of the patients' own differences between two feature sets, with its interval."""
    each = {
        key: [run["difference"][key]["value"] for run in runs if key in run["difference"]]
        for key in _MEANS
    }
    bounds = over_patients(each)
    return {key: {"value": fmean(each[key]), "interval": bounds[key]} for key in bounds}
