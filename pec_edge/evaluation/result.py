"""What `evaluate` returns."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pec_edge.arrays import Bools
from pec_edge.datasets.dataset import Dataset
from pec_edge.errors import InputError
from pec_edge.evaluation.comparison import BestPair, Ranking, Triples
from pec_edge.evaluation.detections import DetectionTable, event_tables, write_tables
from pec_edge.evaluation.figures import KEYS
from pec_edge.evaluation.folds import MOST_WINDOWS
from pec_edge.evaluation.intervals import differences, intervals
from pec_edge.evaluation.paper import CAUTION, Paper
from pec_edge.evaluation.reliability import in_words
from pec_edge.evaluation.runs import ScoredRun, baselines, costs
from pec_edge.evaluation.verdict import outcome, overall_p, verdict
from pec_edge.features.compute import WINDOW_COLUMNS
from pec_edge.models.choosing import electrodes
from pec_edge.models.coverage import Coverage, seizure_coverage, summed
from pec_edge.models.labels import NEGATIVE, POSITIVE, awaiting_review, lead_seizures
from pec_edge.models.model import Model
from pec_edge.models.prediction import with_artefacts, with_predictions
from pec_edge.models.thresholds import useless
from pec_edge.models.training import Training
from pec_edge.output.atomic import PathLike
from pec_edge.output.phrases import counted, percent

SIMULATED = "is simulated. That tests the pipeline, and is no evidence about patients."
_TRIPLES_SHOWN = 10
_LEAST_CALM_S = 3600
_LONG_SEIZURES = (
    "SzCORE counts a seizure of over 5 minutes as several, and the test against chance as one."
)
_SPLIT = (
    "There are too few episodes to hold one out, so each class is cut in three. One episode then "
    "serves both training and test, which is optimistic."
)
_UNORDERED = (
    "The order of the recordings is unknown, so a model may have learnt from later ones. These "
    "figures are no forecast."
)
_FINDS_NONE = "At its threshold the model catches nothing, whatever its AUC."
_NO_BETTER = (
    "A detector that always says yes has as good an event F1 here, as it can in short recordings. "
    "Judge by specificity and AUC."
)
_HINDSIGHT = (
    "The pair or the channels that are named were picked on all the data. An evaluation of just "
    "those would not include the cost of choosing them, and would flatter; one with --choose does."
)
_SHORT = "Under an hour lies clear of seizures, which says next to nothing about false warnings."


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Read it through `verdict`, `summary`, `table` and `write_detections`.

    Its fields are the material of the report, and no stable interface.
    """

    dataset: Dataset
    training: Training
    paper: Paper | None
    run: ScoredRun
    comparison: dict[str, ScoredRun] = field(default_factory=dict)
    pairs: dict[str, BestPair] = field(default_factory=dict)
    triples: Triples | None = None
    omissions: tuple[str, ...] = ()
    model: Model | None = None

    @property
    def protocol(self) -> str:
        """How windows were scored: prospective, assumed_order, blocked, across, frozen or paper."""
        if self.paper is not None:
            return "paper"
        if self.run.scores.from_others:
            return "frozen" if self.run.scores.frozen else "across"
        if not self.training.target.is_preictal:
            return "blocked"
        return "assumed_order" if self.run.unordered else "prospective"

    @property
    def verdict(self) -> str:
        """The outcome in plain words, with each test that failed."""
        return verdict(self.run)

    @property
    def p_value(self) -> float | None:
        """The largest p-value of the tests that the verdict needs; None if there is no verdict."""
        return overall_p(self.run)

    @cached_property
    def intervals(self) -> dict[str, list[float] | None]:
        """The 95 % interval of each headline figure; None where the data are too few for one."""
        return {} if self.paper else intervals(self.run)

    @cached_property
    def rejected(self) -> Bools:
        """Whether each window was an artefact to its fold's model."""
        scores = self.run.scores
        judged = np.zeros(len(scores.margin), bool)
        for fold in scores.folds:
            judged[fold.rows] = True
        return judged & self.run.examples.usable & np.isnan(scores.margin)

    @cached_property
    def coverage(self) -> Coverage | None:
        """For seizure detection, how many seizures no window falls in."""
        ictal = self.training.target.name == "ictal"
        return seizure_coverage(self.dataset, self.training.votes) if ictal else None

    @property
    def splits_seizures(self) -> bool:
        """Whether the event scores count more seizures than there are."""
        events = self.run.figures.values.get("szcore")
        return bool(events and events["seizures"] > len(self.run.scorer.episodes))

    @cached_property
    def table(self) -> pd.DataFrame:
        """As from `predict`, with each window scored by its fold's model, if it has one."""
        scores, rows = self.run.scores, self.dataset.table
        series = scores.series
        table = with_artefacts(rows[WINDOW_COLUMNS], self.rejected)
        table = with_predictions(table, scores.margin, series.vote, series.risk, series.warning)
        return table.assign(time=rows["time"]) if "time" in rows else table

    def summary(self) -> dict[str, Any]:
        """The figures, as `evaluate --json` prints them. An undefined one is None.

        The manual's page on evaluation explains the main keys. Besides those:

        - `seizures`, `predicted`, `false_warnings` and `hours` are the counts behind the shares,
          and `episodes` counts those of a state. A warning that is too late for its seizure is
          neither true nor false. One that ends in a gap, or with the data, is false.
        - `sensitivity_interval` is the exact one for independent seizures; `chance_sensitivity`
          is that of random warnings; `p_value_verdict` is the largest that the verdict needs.
        - `baselines` has the figures of warning `always`, `never` and at `random`.
        - `lasting_state` is "hours", "day" or "aftermath", if that explains the skill.
        - `szcore` has a detector's event scores. `seizures_without_window` counts those that the
          AUC leaves out, and `period_to_catch_s` is a period that would catch them.
        - `chosen` has each fold's choice, and `models` the spread of the paper's protocol.
        - `comparison`, `best_pair` and `triples` have held-out figures, for which each fold chose
          anew. If the `chosen` triples differ from fold to fold, do not rely on the `ranking`.
        """
        run = self.run
        summary: dict[str, Any] = {
            "protocol": self.protocol,
            "target": self.training.target.name,
            "simulated": self.dataset.simulated,
            "outcome": outcome(run),
            "verdict": self.verdict,
            **run.figures.values,
            "p_value_verdict": self.p_value,
            "folds": len(run.scores.folds),
            "intervals": self.intervals,
            "baselines": baselines(run),
        }
        if self.training.choose:
            summary["chosen"] = [
                f.fitted.chosen.account() for f in run.scores.folds if f.fitted.chosen
            ]
        if run.scores.frozen and run.figures.values["sensitivity"] is not None:
            points = np.column_stack(costs(run)).tolist()
            keys = "sensitivity", "time_in_warning", "false_warnings_per_day"
            summary["curve"] = [dict(zip(keys, point, strict=True)) for point in points]
        if self.coverage is not None:
            summary["seizures_without_window"] = self.coverage.missed
            if self.coverage.period_s is not None:
                summary["period_to_catch_s"] = self.coverage.period_s
        if run.search is not None:
            summary["models"] = run.search.summary()
        if self.comparison:
            asked = self.comparison[",".join(self.dataset.sampling.features)]
            summary["comparison"] = {
                name: _brief(one) | {"difference": differences(one, asked)}
                for name, one in self.comparison.items()
            }
        if self.pairs:
            summary["best_pair"] = {
                name: {"channels": list(p.channels), "difference": p.difference, **_brief(p.run)}
                for name, p in self.pairs.items()
            }
        if self.triples is not None:
            summary["triples"] = {
                "ranking": _ranked(self.triples.ranking),
                "pairs": _ranked([one for one in self.triples.smaller if len(one[0]) == 2]),
                "by_electrodes": _ranked(self.triples.by_electrodes),
                "chosen": [list(triple) for triple in self.triples.chosen],
                **_brief(self.triples.run),
            }
        notes = [*self.cautions, *self.remarks, *run.figures.notes()]
        if self.p_value is None:
            notes.append("p_value_verdict: There is no valid test against chance.")
        return summary | {"notes": notes}

    def write_detections(self, path: PathLike) -> None:
        """Write an ictal target's detections as SzCORE tables.

        Args:
            path: A .tsv file for one recording, or a folder that gets NAME_events.tsv for each.
                Recordings in a BIDS tree get the same places in that folder.
        """
        write_tables(self.detection_tables(path))

    def detection_tables(self, path: PathLike, patient: str = "") -> list[DetectionTable]:
        """What `write_detections` writes; outside BIDS, in a subfolder for any `patient`."""
        if self.training.target.name != "ictal":
            raise InputError("Detections are seizures. Give --target ictal, or drop --detections.")
        dataset = self.dataset
        return event_tables(
            dataset.placements, self.run.warnings, path, dataset.recordings, patient
        )

    @property
    def cautions(self) -> list[str]:
        """What no reader of the figures should miss."""
        return [
            *doubts(self),
            *([f"The EEG {SIMULATED}"] * self.dataset.simulated),
            *unseen_seizures([self]),
            *([CAUTION] * (self.paper is not None)),
        ]

    @property
    def remarks(self) -> list[str]:
        """What was left out, and why."""
        remarks = [
            *self._unscored(),
            *self.omissions,
            *(self.triples.notes if self.triples else ()),
        ]
        if unusable := int((~self.dataset.usable).sum()):
            remarks.append(f"Of {len(self.dataset.usable):,} windows, {unusable:,} cast no vote.")
        if rejected := int(self.rejected.sum()):
            lost = int((self.rejected & (self.run.examples.labels == POSITIVE)).sum())
            remarks.append(
                f"Rejected as artefacts, and not scored: {counted(rejected, 'window')}, "
                f"{lost:,} of them {self.training.target.name}."
            )
        if self.paper and self.run.search and 0 < len(self.run.search.kept) < self.paper.models:
            remarks.append(f"Drawing stopped after {self.run.search.drawn:,} models.")
        auc, sampling = self.run.figures.values["auc"], self.dataset.sampling
        if self.run.forecast is None and auc is not None and outcome(self.run) == "too_few":
            remarks.append(f"The AUC is {auc:.2f} here, which may not hold for the next episode.")
        if self.training.target.name == "ictal" and sampling.period_s > max(sampling.window_s, 10):
            remarks.append(
                f"With a window every {sampling.period_s:g} s, a seizure can pass unseen or get "
                f"too few votes. Detection wants --period {sampling.window_s:g}."
            )
        many = (self.run.examples.labels == NEGATIVE).sum() > MOST_WINDOWS
        if many and not (self.paper or self.model) and self.training.svm.max_windows is None:
            remarks.append(
                f"Each fit saw at most {MOST_WINDOWS:,} windows of a class, evenly spread. "
                "--max-windows sets another bound, for `train` too."
            )
        if gains := in_words(self.run.figures):
            remarks.append(gains)
        if self.pairs or self.triples:
            remarks.append(_HINDSIGHT)
        if self.training.late_min:
            late_min = self.training.late_min
            remarks.append(f"Each seizure begins {late_min:g} minutes before its stated onset.")
        if self.training.budget and self.run.scores.folds:
            remarks.append(self._spending())
        return remarks

    def _spending(self) -> str:
        trial = self.run.trial
        return (
            f"The budget was {self.training.budget}. On unseen data, warnings took "
            f"{percent(trial.time_in_warning)} of the time, and {trial.false_per_day:.1f} a day "
            "were false."
        )

    def _unscored(self) -> list[str]:
        if self.run.forecast is None:
            return []
        events = self.run.examples.events
        marked = sum(event.is_seizure for event in events)
        leads = len(lead_seizures(events, self.training.target))
        seen = len(self.run.examples.lead_onsets_s())
        given = self.run.scores.from_others
        unscored = "with only artefacts before it" if given else "used for training only"
        causes = {
            "within the postictal span of another": marked - leads,
            "without a usable preictal window": leads - seen,
            unscored: seen - len(self.run.forecast.onsets_s),
        }
        if not self.run.scores.folds and self.paper is not None:
            return []
        listed = ", ".join(f"{count} {cause}" for cause, count in causes.items() if count)
        return [f"Not scored, of {counted(marked, 'seizure')}: {listed}."] if listed else []


def doubts(evaluation: Evaluation) -> list[str]:
    """The cautions about one patient, in words that are the same for all whom they concern."""
    run = evaluation.run
    calm_s = int((run.examples.labels == NEGATIVE).sum()) * run.examples.period_s
    f1, always = run.figures.get("f1"), baselines(run).get("always", {})
    applies = {
        _SPLIT: run.scores.splits_episode and run.scores.folds,
        _UNORDERED: run.unordered,
        _LONG_SEIZURES: evaluation.splits_seizures,
        _SHORT: calm_s < _LEAST_CALM_S and run.figures.values["false_warnings_per_day"] is not None,
        _NO_BETTER: f1 is not None and 0 < always.get("f1", 0) >= f1,
        useless(run.trial): True,
        _FINDS_NONE: run.figures.get("sensitivity") == 0 and outcome(run) != "too_few",
        awaiting_review(run.examples.events, run.examples.target): True,
    }
    found = [*evaluation.dataset.cautions, *(text for text, does in applies.items() if does)]
    return [text for text in dict.fromkeys(found) if text]


def unseen_seizures(evaluations: Iterable[Evaluation]) -> list[str]:
    """A caution, if some seizures of these patients fall between a detector's windows."""
    parts = [one.coverage for one in evaluations if one.coverage]
    missed = any(part.missed for part in parts)
    return [f"{summed(parts)} The AUC leaves such seizures out."] if missed else []


def _ranked(ranking: Ranking) -> list[dict[str, Any]]:
    return [
        {"channels": list(names), "electrodes": electrodes(names), "separation": separation}
        for names, separation in ranking[:_TRIPLES_SHOWN]
    ]


def _brief(run: ScoredRun) -> dict[str, Any]:
    figures = {key: run.figures.values.get(key) for key in KEYS}
    return {
        "outcome": outcome(run),
        **figures,
        "intervals": intervals(run),
        "notes": run.figures.notes(),
    }
