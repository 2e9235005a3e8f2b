"""The report of `pec-edge evaluate`."""

import math

import numpy as np

from host_tools.plots import classes
from host_tools.plots import evaluation as plots
from host_tools.plots.costs import costs_figure
from host_tools.reports.eeg import eeg_parts
from host_tools.reports.evaluation_text import TextTable, tables, tiles
from host_tools.reports.page import write_page
from pec_edge.evaluation import Evaluation
from pec_edge.evaluation.comparison import mean_matrices
from pec_edge.evaluation.excerpts import moment_text
from pec_edge.models.classifier import DEFAULT_C
from pec_edge.output.atomic import PathLike
from pec_edge.output.phrases import counted

_MOST_NAMES = 12


def write_evaluation_report(evaluation: Evaluation, path: PathLike) -> None:
    """Write an evaluation as one HTML file, whose size does not grow with the data's length."""
    run, dataset, summary = evaluation.run, evaluation.dataset, evaluation.summary()
    names = plots.class_names(run.examples.target)
    shown = tiles(summary)
    onsets_s = plots.onsets_of(run)
    series = {"Risk": run.scores.series.risk, "Margin": run.scores.margin}
    pairs = {
        classes.shortened(pair.column): pair.run.examples.select([pair.column]).values[:, 0]
        for pair in evaluation.pairs.values()
    }
    recordings = [placement.name for placement in dataset.placements]
    write_page(
        "evaluation.html",
        path,
        subject=recordings[0] if len(recordings) == 1 else f"{len(recordings):,} recordings",
        summary=summary,
        classes=names,
        cautions=evaluation.cautions,
        notes=[*evaluation.remarks, *_reasons(evaluation)],
        tiles=shown,
        tables=tables(summary),
        seizures=_seizures(evaluation),
        settings=settings_of(evaluation),
        timeline=plots.timeline_figure(evaluation),
        around=run.scores.folds and len(onsets_s) and plots.around_figure(run, onsets_s, series),
        pairs=pairs and len(onsets_s) and plots.around_figure(run, onsets_s, pairs),
        skill=shown and plots.skill_figure(run),
        costs=shown and costs_figure(run, evaluation.training.budget),
        eeg=eeg_parts(evaluation),
        comparison=shown
        and evaluation.comparison
        and plots.comparison_figure(evaluation.comparison),
        matrices=[
            classes.matrices_figure(name, means, dataset.channels, names)
            for name, means in mean_matrices(run.examples, dataset.channels).items()
        ],
        features=classes.features_figure(run.examples, names),
    )


def _reasons(evaluation: Evaluation) -> list[str]:
    """Why a figure is missing, but for those that the target never has."""
    reasons = dict.fromkeys(evaluation.run.figures.reasons.values())
    return [reason for reason in reasons if not reason.startswith("Not defined")]


def _seizures(evaluation: Evaluation) -> TextTable | None:
    run = evaluation.run
    if run.forecast is None or not len(run.forecast.onsets_s):
        return None
    firsts_s = [run.examples.end_s[fold.rows[0]] for fold in run.scores.folds]
    rows = [["Onset", "Outcome", "Notice", "Threshold in force"]]
    for onset_s, lead_s in zip(
        run.forecast.onsets_s, run.forecast.leads_s(run.warnings), strict=True
    ):
        rule = run.scores.folds[int(np.searchsorted(firsts_s, onset_s, "right")) - 1].fitted.rule
        outcome = ["missed", "–"] if math.isnan(lead_s) else ["predicted", f"{lead_s / 60:.1f} min"]
        rows.append([moment_text(evaluation.dataset, onset_s), *outcome, f"{rule.threshold:.2f}"])
    return TextTable("Each scored seizure", rows)


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more


def settings_of(evaluation: Evaluation) -> dict[str, str]:
    """The data and the options of an evaluation in words, by topic."""
    dataset, training, paper = evaluation.dataset, evaluation.training, evaluation.paper
    sampling, target, svm = dataset.sampling, training.target, training.svm
    fits = [fold.fitted for fold in evaluation.run.scores.folds]
    hours = sum(placement.duration_s for placement in dataset.placements) / 3600
    rate = "the native rate" if sampling.rate_hz == "native" else f"{sampling.rate_hz:g} Hz"
    protocol = "forward in time, refitted after each lead seizure"
    if paper is not None:
        protocol = f"the paper's: {counted(paper.models, 'model')}, seed {paper.seed}"
        protocol += f", {paper.examples} windows of each class" * (paper.examples is not None)
        protocol += ", learned from the 3 minutes before an episode" * paper.anticipate
    elif evaluation.run.scores.from_others:
        protocol = "scored by a model of the other patients"
    elif evaluation.run.unordered:
        protocol = (
            "in the order given, which may not be that of time; refitted after each lead seizure"
        )
    elif not target.is_preictal:
        protocol = counted(len(fits), "blocked fold")
    labels = (
        f": {target.horizon_min:g} to {target.preictal_min:g} min before an onset; "
        f"{target.postictal_min:g} min after a seizure left out"
    )
    thresholds = ", ".join(sorted({f"{fit.rule.threshold:.2f}" for fit in fits}))
    basis = " or ".join(sorted({fit.basis for fit in fits}))
    hold_s = (fits[0].rule if fits else training.rule(1)).hold_s
    return {
        "Recordings": f"{_listed([one.name for one in dataset.placements])} ({hours:,.2f} h)",
        "Channels": _listed(list(dataset.channels)),
        "Windows": f"{sampling.window_s:g} s every {sampling.period_s:g} s at {rate}, mains "
        f"{sampling.mains}; {len(dataset.usable):,} in all",
        "Features": f"{', '.join(sampling.features)} ({counted(len(dataset.columns), 'column')})",
        "Target": target.name + labels * target.is_preictal,
        "Protocol": protocol,
        "SVM": f"{svm.kernel} kernel, C = {svm.c or DEFAULT_C[svm.kernel]:g}, balanced classes"
        + f", at most {svm.max_windows} windows of each" * (svm.max_windows is not None)
        + f", at most {svm.max_vectors} support vectors"
        * (svm.kernel == "rbf" and svm.max_vectors is not None),
        "Warnings": f"{counted(training.votes, 'vote')}, held for {hold_s / 60:g} min"
        + f"; threshold {thresholds} ({basis})" * bool(fits),
        **({"Budget": str(training.budget)} if training.budget else {}),
    }
