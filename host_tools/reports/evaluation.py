"""The report of `pec-edge evaluate`."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from host_tools.plots import classes
from host_tools.plots import evaluation as plots
from host_tools.plots.costs import costs_figure, lead_figure
from host_tools.plots.eeg import MOST_CHANNELS, Panel, eeg_figure
from host_tools.reports.evaluation_text import TextTable, tables, tiles
from host_tools.reports.page import write_page
from pec_edge.errors import PecError
from pec_edge.evaluation import Drivers, Evaluation, excerpts, explain
from pec_edge.evaluation.comparison import mean_matrices
from pec_edge.evaluation.verdict import class_names
from pec_edge.output.atomic import PathLike
from pec_edge.output.phrases import counted, listed, percent

_MOST_EXPLAINED = 100
_LEAST_SHARE = 0.1


def write_evaluation_report(evaluation: Evaluation, path: PathLike) -> None:
    """Write an evaluation as one HTML file, whose size does not grow with the data's length."""
    write_page("evaluation.html", path, **content(evaluation))


def content(evaluation: Evaluation) -> dict[str, object]:
    """The words, tables and figures of the report."""
    run, dataset, summary = evaluation.run, evaluation.dataset, evaluation.summary()
    names = class_names(run.examples.target)
    shown = tiles(summary)
    tested = bool(shown) and summary["auc"] is not None and summary["sensitivity"] is not None
    both = run.examples.has_both_classes
    onsets_s = plots.onsets_of(run)
    series = {"Risk": run.scores.series.risk, "Margin": run.scores.margin}
    pairs = {
        classes.shortened(pair.column): pair.run.examples.select([pair.column]).values[:, 0]
        for pair in evaluation.pairs.values()
    }
    recordings = [placement.name for placement in dataset.placements]
    return dict(  # noqa: C408
        subject=recordings[0] if len(recordings) == 1 else f"{len(recordings):,} recordings",
        summary=summary,
        classes=names,
        cautions=evaluation.cautions,
        notes=[*evaluation.remarks, *_reasons(evaluation)],
        tiles=shown,
        tables=tables(summary),
        seizures=_seizures(evaluation),
        drivers=_drivers(evaluation),
        with_diary=any(fold.fitted.diary for fold in run.scores.folds),
        settings=settings_of(evaluation),
        timeline=plots.timeline_figure(evaluation),
        around=run.scores.folds and len(onsets_s) and plots.around_figure(run, onsets_s, series),
        pairs=pairs and len(onsets_s) and plots.around_figure(run, onsets_s, pairs),
        reliability=run.probabilities and plots.reliability_figure(run.probabilities),
        skill=tested and plots.skill_figure(run),
        costs=tested and costs_figure(run, evaluation.training.budget),
        lead=shown and "by_lead" in summary and lead_figure(run),
        eeg=eeg_parts(evaluation),
        comparison=tested
        and evaluation.comparison
        and plots.comparison_figure(evaluation.comparison),
        matrices=[
            classes.matrices_figure(name, means, dataset.channels, names)
            for name, means in (
                mean_matrices(run.examples, dataset.channels) if both else {}
            ).items()
        ],
        features=both and classes.features_figure(run.examples, names),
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
        rows.append(
            [excerpts.moment_text(evaluation.dataset, onset_s), *outcome, f"{rule.threshold:.2f}"]
        )
    return TextTable("Each scored seizure", rows)


def _drivers(evaluation: Evaluation) -> list[TextTable]:
    """What drove each model, and each warning or some evenly spread ones."""
    run, found = evaluation.run, explain(evaluation, _MOST_EXPLAINED)

    def row(one: Drivers, *more: str) -> list[str]:
        shares = [f"{name} {percent(x)}" for name, x in one.shares.items() if x >= _LEAST_SHARE]
        features = [f"{name} {x:+.2f}" for name, x in one.features.items() if x >= 0.005]
        unbroken = ([x.replace(" ", "\u00a0") for x in names[:3]] for names in (shares, features))
        named = (", ".join(names) or "–" for names in unbroken)
        return [excerpts.moment_text(evaluation.dataset, one.start_s), *more, *named]

    def is_false(one: Drivers) -> bool:
        false, end_s = run.trial.false, run.warnings[run.warnings[:, 0] == one.start_s][0, 1]
        return bool(((false[:, 0] < end_s) & (false[:, 1] > one.start_s)).any())

    heads = ["Channels", "Features, and what each added to the margin"]
    models = [["Model in force from", *heads], *map(row, found.models)]
    warnings = [["Warning from", "False", *heads]]
    warnings += [row(one, "yes" if is_false(one) else "no") for one in found.warnings]
    some = f"{len(found.warnings)} of {len(run.warnings):,} warnings"
    title = "Each warning" if len(found.warnings) == len(run.warnings) else some
    shown = (TextTable("Each model", models), TextTable(title, warnings))
    return [table for table in shown if len(table.rows) > 1]


def settings_of(evaluation: Evaluation) -> dict[str, str]:
    """The data and the options of an evaluation in words, by topic."""
    dataset, training, paper = evaluation.dataset, evaluation.training, evaluation.paper
    sampling, target = dataset.sampling, training.target
    fits = [fold.fitted for fold in evaluation.run.scores.folds]
    hours = sum(placement.duration_s for placement in dataset.placements) / 3600
    rate = "the native rate" if sampling.rate_hz == "native" else f"{sampling.rate_hz:g} Hz"
    protocol = f"forward in time, with {counted(len(fits), 'fit')} on the past alone"
    if paper is not None:
        protocol = f"the paper's: {counted(paper.models, 'model')}, seed {paper.seed}"
        protocol += f", {paper.examples} windows of each class" * (paper.examples is not None)
        protocol += ", learned from the 3 minutes before an episode" * paper.anticipate
    elif evaluation.model is not None:
        protocol = "a given model, on time that it was not trained on"
    elif evaluation.run.scores.from_others:
        protocol = "scored by a model of the other patients"
    elif evaluation.run.unordered:
        protocol = "in the order given, which may not be that of time; refitted as seizures pass"
    elif not target.is_preictal:
        protocol = counted(len(fits), "blocked fold")
    labels = (
        f": {target.horizon_min:g} to {target.preictal_min:g} min before an onset; "
        f"{target.postictal_min:g} min after a seizure left out"
    )
    thresholds = ", ".join(sorted({f"{fit.rule.threshold:.2f}" for fit in fits}))
    basis = " or ".join(sorted({fit.basis for fit in fits}))
    learner = str(training.learner) + "; settings chosen in each fold" * training.choose
    learner = evaluation.model.classifier.summary if evaluation.model else learner
    hold_s = (fits[0].rule if fits else training.rule(1)).hold_s
    return {
        "Recordings": f"{listed((one.name for one in dataset.placements), 12)} ({hours:,.2f} h)",
        "Channels": listed(dataset.channels, 12),
        "Windows": f"{sampling.window_s:g} s every {sampling.period_s:g} s at {rate}, mains "
        f"{sampling.mains}; {len(dataset.usable):,} in all",
        "Features": f"{', '.join(sampling.features)} ({counted(len(dataset.columns), 'column')})",
        "Target": target.name + labels * target.is_preictal,
        "Protocol": protocol,
        "Classifier": learner + ", with the diary and the clock" * any(fit.diary for fit in fits),
        "Warnings": f"{counted(training.votes, 'vote')}, held for {hold_s / 60:g} min"
        + f"; threshold {thresholds} ({basis})" * bool(fits),
        **({"Budget": str(training.budget)} if training.budget else {}),
    }


_MOST_SEIZURES = 60
_MOST_EPISODES = 6
_MOST_FALSE = 6
_NO_SAMPLES = (
    "The input is a table of features, which holds no samples, so no EEG can be shown. Evaluate "
    "the recordings themselves to see it."
)


class Shown(NamedTuple):
    """One part of a report's EEG. There is no figure where `text` says why."""

    heading: str
    text: str
    figure: Figure | None = None


def eeg_parts(evaluation: Evaluation, most_seizures: int = _MOST_SEIZURES) -> list[Shown]:
    """The onsets and the false warnings, or the reason why they cannot be shown."""
    if not evaluation.dataset.recordings:
        return [Shown("", _NO_SAMPLES)]
    try:
        return [_onsets(evaluation, most_seizures), _false_warnings(evaluation)]
    except (PecError, OSError) as error:
        return [Shown("", f"The recordings can no longer be read, so no EEG is shown. {error}")]


def _onsets(evaluation: Evaluation, most_seizures: int) -> Shown:
    dataset = evaluation.dataset
    seizures = evaluation.training.target.name in ("preictal", "ictal")
    noun, most = ("seizure", most_seizures) if seizures else ("episode", _MOST_EPISODES)
    heading, all_s = f"At the onset of {noun}s", excerpts.recorded_onsets_s(dataset, evaluation.run)
    if not all_s:
        return Shown(heading, f"No {noun} lies within the recordings.")
    count = min(len(all_s), most)
    panels = []
    for number in (np.arange(count) * len(all_s) // count).tolist():
        onset_s = all_s[number]
        title = f"{noun.capitalize()} {number + 1}{_fate(evaluation, onset_s)}"
        where = excerpts.moment_text(dataset, onset_s)
        panels.append(Panel(f"{title}\n{where}", excerpts.at_onset(dataset, onset_s)))
    which = (
        f"Each {noun}"
        if count == len(all_s)
        else f"{count} of {len(all_s):,} {noun}s, evenly spread"
    )
    text = f"{which}. The line is its onset, or the start of a file that begins within it. "
    return Shown(heading, text + _display(evaluation), eeg_figure(panels, dataset.channels))


def _fate(evaluation: Evaluation, onset_s: float) -> str:
    run = evaluation.run
    if run.forecast is not None:
        hits = run.forecast.predicted(run.warnings)[np.abs(run.forecast.onsets_s - onset_s) < 1e-3]
        return ": not scored" if not len(hits) else ": predicted" if hits[0] else ": missed"
    if evaluation.training.target.name != "ictal" or not run.scores.folds:
        return ""
    scorer = run.scorer.of_detections
    found = scorer.score(run.warnings).found[scorer.seizures[:, 1] > onset_s]
    return ": detected" if found[:1].any() else ": missed"


def _false_warnings(evaluation: Evaluation) -> Shown:
    dataset, run = evaluation.dataset, evaluation.run
    heading, rows = "At the strongest false warnings", excerpts.strongest_false_windows(run)
    if not rows:
        return Shown(
            heading, "There was no false warning." if run.scores.folds else "No window was scored."
        )
    panels = [
        Panel(
            f"False warning, margin {run.scores.margin[row]:.2f}\n"
            + excerpts.moment_text(dataset, dataset.start_s[row]),
            excerpts.at_window(dataset, row),
            dataset.sampling.window_s,
        )
        for row in rows[:_MOST_FALSE]
    ]
    text = (
        "In each, the window with the highest margin is shaded. "
        "Chewing and muscle look like dense bursts, blinks and movement like large slow waves."
    )
    return Shown(heading, text, eeg_figure(panels, dataset.channels))


def _display(evaluation: Evaluation) -> str:
    dataset = evaluation.dataset
    removed = "Drift is" if dataset.sampling.mains == "off" else "Drift and hum are"
    text = f"{removed} filtered out, and positive is up. Each trace has its own scale, and "
    text += "what is much larger than its typical second is cut off."
    if len(dataset.channels) > MOST_CHANNELS:
        text += f" Each panel has its {MOST_CHANNELS} largest of {len(dataset.channels)} channels."
    return text
