"""How a model did: risk over time, the average around events, margins and ROC."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from sklearn.metrics import roc_curve

from host_tools.plots import style
from host_tools.plots.costs import SHARES, against_time, draw_chance
from host_tools.plots.risk import draw_risk
from pec_edge.arrays import Floats
from pec_edge.evaluation import Evaluation
from pec_edge.evaluation.reliability import Probabilities
from pec_edge.evaluation.runs import ScoredRun
from pec_edge.evaluation.verdict import class_names
from pec_edge.models.examples import Examples
from pec_edge.models.labels import LEFT_OUT, NEGATIVE, POSITIVE

_STEPS_A_ROW = 1000
_MOST_ROWS = 5
_MOST_TRACES = 40
_STEPS_AROUND = 30


@style.styled()
def timeline_figure(evaluation: Evaluation) -> Figure:
    """Risk, warnings, events and gaps. A long timeline wraps over several rows."""
    run, dataset = evaluation.run, evaluation.dataset
    series = run.scores.series
    count = min(-(-len(series.risk) // (3 * _STEPS_A_ROW // 2)), _MOST_ROWS)
    figure = style.new_figure(10, 1.3 + 1.5 * count)
    unscored = dataset.usable & np.isnan(run.scores.margin) & ~evaluation.rejected, "training only"
    if run.examples.target.name == "rem" and not run.examples.target.against_wake:
        unscored = dataset.usable & (run.examples.labels == LEFT_OUT), "not asleep: not scored"
    for row, axes in enumerate(figure.subplots(count, squeeze=False)[:, 0]):
        axis = draw_risk(
            axes,
            dataset,
            run.examples.target,
            series.risk,
            series.warning,
            unscored,
            _STEPS_A_ROW * count,
        )
        if run.forecast is not None:
            hit = run.forecast.predicted(run.warnings)
            for chosen, face, label in ((hit, style.GOOD, "predicted"), (~hit, "white", "missed")):
                if chosen.any():
                    x = axis(run.forecast.onsets_s[chosen])
                    marks = {"mfc": face, "mec": "#1f2937", "ms": 8, "mew": 0.9, "label": label}
                    axes.plot(x, np.full(len(x), 1.17), "v", **marks)
            axes.set_ylim(top=1.27)
        left, right = axes.get_xlim()
        axes.set_xlim(*np.linspace(left, right, count + 1)[row : row + 2])
    axes.set_xlabel(axis.label)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=7)
    return figure


def onsets_of(run: ScoredRun) -> Floats:
    """The onsets of the scored seizures, or of a state's episodes."""
    return run.scorer.episodes[:, 0] if run.forecast is None else run.forecast.onsets_s


@style.styled()
def around_figure(run: ScoredRun, onsets_s: Floats, series: Mapping[str, Floats]) -> Figure:
    """A panel for each series of a value a window: every event faintly, and their mean."""
    examples, target = run.examples, run.examples.target
    step_s = examples.period_s
    if target.is_preictal:
        step_s *= max(round(target.preictal_min * 60 * 3 / _STEPS_AROUND / step_s), 1)
    steps = np.arange(-2 * _STEPS_AROUND if target.is_preictal else -_STEPS_AROUND, _STEPS_AROUND)
    unit, unit_s = ("minutes", 60) if step_s >= 10 else ("seconds", 1)
    x = (steps + 0.5) * step_s / unit_s
    figure = style.new_figure(10, 3.1)
    panels = figure.subplots(1, len(series), squeeze=False)[0]
    for axes, (name, values) in zip(panels, series.items(), strict=True):
        edges_s = onsets_s[:, None] + np.append(steps, steps[-1] + 1) * step_s
        traces = _binned(examples, values, edges_s)
        axes.plot(x, traces[:_MOST_TRACES].T, color=style.MUTED, lw=0.6, alpha=0.25)
        mean = np.ma.masked_invalid(traces).mean(axis=0)
        axes.plot(x, mean, color=style.SIGNAL, lw=2, label=f"mean of {len(onsets_s)}")
        axes.axvline(0, color=style.SEIZURE, label="onset")
        if target.is_preictal:
            span = -60 * np.array([target.preictal_min, target.horizon_min]) / unit_s
            axes.axvspan(*span, color=style.WARNING, alpha=0.2, lw=0, label="preictal")
            _limit_to(axes, traces[:, steps < 0])
        axes.set(title=name, xlabel=f"{unit} from onset")
        axes.margins(x=0)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _binned(examples: Examples, values: Floats, edges_s: Floats) -> Floats:
    """The mean of the windows that end between each two edges; NaN where there is none."""
    known = examples.usable & np.isfinite(values)
    places = np.searchsorted(examples.end_s[known], edges_s, side="right")
    counts = np.diff(places)
    sums = np.diff(np.cumsum(np.r_[0, values[known]])[places])
    return np.asarray(sums / np.where(counts, counts, np.nan))


def _limit_to(axes: Axes, values: Floats) -> None:
    """A seizure's own values can dwarf what comes before it."""
    if np.isfinite(values).any() and (spread := np.nanmax(values) - np.nanmin(values)) > 0:
        low, high = axes.get_ylim()
        reach = spread / 4
        axes.set_ylim(max(low, np.nanmin(values) - reach), min(high, np.nanmax(values) + reach))


@style.styled()
def skill_figure(run: ScoredRun) -> Figure:
    """Margins by class, and their ROC curve."""
    figure = style.new_figure(10, 3.5)
    panels = figure.subplots(1, 2)
    _draw_margins(panels[0], run)
    _draw_roc(panels[1], {"AUC": run})
    return figure


@style.styled()
def comparison_figure(runs: Mapping[str, ScoredRun]) -> Figure:
    """The ROC curves of several runs."""
    figure = style.new_figure(6.2, 3.6)
    axes = figure.subplots()
    _draw_roc(axes, runs)
    axes.legend(loc="center left", bbox_to_anchor=(1.02, 0.5), title="AUC")
    return figure


def _draw_margins(axes: Axes, run: ScoredRun) -> None:
    rows = run.scorer.labelled
    classes = [run.scores.margin[rows & (run.examples.labels == k)] for k in (NEGATIVE, POSITIVE)]
    ends = np.quantile(classes[0], [0.005, 0.995]), np.quantile(classes[1], [0.02, 0.98])
    edges = np.linspace(np.min(ends) - 1e-6, np.max(ends) + 1e-6, 31)
    names = class_names(run.examples.target)
    for margins, name, colour in zip(classes, names, (style.SIGNAL, style.WARNING), strict=True):
        shares = np.histogram(margins.clip(edges[0], edges[-1]), edges)[0] / len(margins)
        axes.stairs(shares, edges, fill=True, color=colour, alpha=0.55, label=name)
    axes.axvline(0, color=style.MUTED, lw=0.9, ls="--")
    axes.set(title="Margins", xlabel="margin; above 0 is a vote", ylabel="share of the class")
    axes.set_ylim(top=1.25 * axes.get_ylim()[1])
    axes.locator_params("y", nbins=5, steps=[1, 2, 5, 10])
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.legend(loc="upper right")


def _draw_roc(axes: Axes, runs: Mapping[str, ScoredRun]) -> None:
    for name, run in runs.items():
        if (auc := run.figures.values["auc"]) is not None:
            rows = run.scorer.labelled
            x, y, _ = roc_curve(run.examples.labels[rows] == POSITIVE, run.scores.margin[rows])
            axes.plot(x, y, lw=1.7, label=f"{name} {auc:.2f}")
    draw_chance(axes, SHARES, SHARES)
    against_time(axes)
    axes.set(title="ROC of windows", xlabel="false positives", ylabel="true positives")
    axes.legend(loc="lower right")


@style.styled()
def reliability_figure(found: Probabilities) -> Figure:
    """Forecast against observed share, on square-root axes, beside the time in each bin."""
    low, high, hours, forecast, observed = np.array([[*b.values()] for b in found.reliability()]).T
    figure = style.new_figure(10, 3.8)
    curve, time = figure.subplots(1, 2)
    curve.plot([0, 1], [0, 1], "--", color=style.MUTED)
    curve.plot(forecast, observed, color=style.SIGNAL)
    faces = np.where(hours >= 24, style.SIGNAL, "white").tolist()
    curve.scatter(forecast, observed, c=faces, edgecolors=style.SIGNAL, zorder=3, clip_on=False)
    time.bar(low, hours, high - low, align="edge", log=True, edgecolor="white")
    root = (lambda share: np.sqrt(np.abs(share)), np.square)
    curve.set_yscale("function", functions=root)
    curve.set(ylim=(0, 1), ylabel="A seizure followed", title="Reliability")
    time.yaxis.set_major_formatter("{x:g}")
    time.yaxis.set_minor_formatter("")
    time.set(ylabel="Hours", title="Time with each probability")
    for axes in (curve, time):
        axes.set_xscale("function", functions=root)
        axes.set(xlim=(0, 1), xlabel="Probability given")
    for axis in (curve.xaxis, curve.yaxis, time.xaxis):
        axis.set_ticks([0, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 1])
        axis.set_major_formatter(PercentFormatter(1, decimals=0))
    return figure
