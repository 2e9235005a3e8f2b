"""What sensitivity costs in time and in false warnings, for one patient and for a cohort."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from host_tools.plots import style
from host_tools.plots.classes import shortened
from pec_edge.arrays import Floats
from pec_edge.cohorts import Cohort
from pec_edge.evaluation.nuisances import LATE_S
from pec_edge.evaluation.runs import ScoredRun, chance_by_rate, chance_by_time, costs
from pec_edge.models.thresholds import Budget

SHARES = np.linspace(0, 1, 101) ** 2
"""Times in warning at which to draw chance."""


@style.styled()
def costs_figure(run: ScoredRun, budget: Budget) -> Figure:
    """One panel for each cost. A state has false warnings only where it has a budget of them."""
    values, curve = run.figures.values, costs(run)
    counts = values["false_warnings_per_day"] is not None or budget.false_per_day is not None
    false_per_day = run.trial.false_per_day if counts else None
    figure = style.new_figure(5.5 if false_per_day is None else 10, 3.7)
    panels = figure.subplots(1, 1 if false_per_day is None else 2, squeeze=False)[0]

    point = values["time_in_warning"], values["sensitivity"]
    _draw(panels[0], curve.time_in_warning, curve.sensitivity, point, budget.time_in_warning)
    draw_chance(panels[0], SHARES, chance_by_time(run, SHARES))
    against_time(panels[0])
    if false_per_day is not None:
        # Beyond their peak, false warnings only become fewer by running together.
        rising = slice(int(curve.false_per_day.argmax()) + 1)
        point = false_per_day, values["sensitivity"]
        rates, sensitivity = curve.false_per_day[rising], curve.sensitivity[rising]
        _draw(panels[1], np.maximum.accumulate(rates), sensitivity, point, budget.false_per_day)
        most = max(rates.max(), false_per_day, budget.false_per_day or 0, 1)
        draw_chance(panels[1], SHARES * most, chance_by_rate(run, SHARES * most))
        against_rate(panels[1], most)
    drawn = {
        n: h for axes in panels for h, n in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(drawn.values(), drawn, loc="outside lower center", ncols=4)
    return figure


@style.styled()
def lead_figure(run: ScoredRun) -> Figure:
    """Sensitivity as more notice is asked for, and the minutes that a late diary could explain."""
    values = run.figures.values
    minutes, found = np.array([[one["minutes"], one["sensitivity"]] for one in values["by_lead"]]).T
    figure = style.new_figure(6.2, 3.2)
    axes = figure.subplots()
    axes.axvspan(0, LATE_S / 60, color=style.WARNING, alpha=0.2, lw=0, label="a diary's delay")
    axes.plot(minutes, found, "o-", ms=4, lw=1.7, label="this model")
    draw_chance(axes, minutes, np.full(len(minutes), values["time_in_warning"]))
    axes.set(title="Sensitivity against lead time", xlabel="minutes before the stated onset")
    axes.set_xlim(0, 1.02 * minutes[-1])
    _sensitivity_axis(axes)
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def draw_chance(axes: Axes, x: Floats, sensitivity: Floats | None) -> None:
    """The dashed line of random warnings, if it is known."""
    if sensitivity is not None:
        axes.plot(x, sensitivity, color=style.MUTED, lw=0.9, ls="--", label="chance")


def against_time(axes: Axes) -> None:
    """Make these the axes of sensitivity against time in warning."""
    axes.set(title="Sensitivity against time in warning", xlabel="time in warning")
    axes.set_xlim(-0.03, 1.03)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    _sensitivity_axis(axes)


def against_rate(axes: Axes, most_per_day: float) -> None:
    """Make these the axes of sensitivity against false warnings a day."""
    axes.set_xscale("symlog", linthresh=1, linscale=0.5)
    axes.set(title="Against false warnings", xlabel="false warnings a day")
    axes.set_xlim(-0.1, 1.3 * most_per_day)
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    _sensitivity_axis(axes)


def _sensitivity_axis(axes: Axes) -> None:
    axes.set(ylabel="sensitivity", ylim=(-0.04, 1.04))
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _draw(
    axes: Axes, x: Floats, y: Floats, point: tuple[float, float], budget: float | None
) -> None:
    axes.step(x, y, where="post", lw=1.7, label="other margins")
    if budget is not None:
        axes.axvline(budget, color=style.GOOD, lw=1.2, ls=":", label="budget")
    axes.plot(*point, "o", color=style.WARNING, mec="#1f2937", ms=8, label="this model", zorder=3)


Entry = Mapping[str, Any]

_MOST_NAMES = 40


@style.styled()
def cohort_figure(cohort: Cohort, summary: Entry) -> Figure:
    """AUCs in falling order, and sensitivity against time in warning. Some AUC must be defined."""
    patients = [one for one in summary["patients"] if one["auc"] is not None]
    patients.sort(key=lambda patient: patient["auc"])
    named = len(patients) <= _MOST_NAMES
    figure = style.new_figure(10, max(3.9, 1.4 + 0.17 * len(patients) * named))
    left, right = figure.subplots(1, 2)
    _draw_patients(left, patients, [one["auc"] for one in patients], range(len(patients)))
    left.axvline(0.5, color=style.MUTED, lw=0.9, ls="--", label="chance")
    left.axvline(summary["auc"], color=style.SIGNAL, lw=1.1, label=f"mean {summary['auc']:.2f}")
    names = [shortened(one["name"]) for one in patients] * named
    left.set_yticks(range(len(names)), names)
    left.set(title="Each patient's AUC", xlabel="AUC")
    left.set(xlim=(min(patients[0]["auc"], 0.5) - 0.05, 1.02), ylim=(-0.6, len(patients) - 0.4))

    (_draw_windows if summary["target"] == "ictal" else _draw_costs)(right, cohort, patients)
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def _draw_costs(axes: Axes, cohort: Cohort, patients: Sequence[Entry]) -> None:
    placed = [one for one in patients if one["sensitivity"] is not None]
    _draw_patients(
        axes, placed, *([one[key] for one in placed] for key in ("time_in_warning", "sensitivity"))
    )
    by_chance = (chance_by_time(cohort.evaluations[one["name"]].run, SHARES) for one in placed)
    if known := [curve for curve in by_chance if curve is not None]:
        draw_chance(axes, SHARES, np.mean(known, axis=0))
    against_time(axes)
    if (budget := next(iter(cohort.evaluations.values())).training.time_in_warning) is not None:
        axes.axvline(budget, color=style.GOOD, lw=1.2, ls=":")


def _draw_windows(axes: Axes, cohort: Cohort, patients: Sequence[Entry]) -> None:
    """A detector is tested on windows. In short files, chance would meet every seizure too."""
    trials = [cohort.evaluations[one["name"]].run.trial for one in patients]
    _draw_patients(
        axes, patients, [t.in_negatives for t in trials], [t.in_positives for t in trials]
    )
    draw_chance(axes, SHARES, SHARES)
    against_time(axes)
    axes.set(title="Windows in warning", xlabel="outside seizures", ylabel="inside seizures")


def _draw_patients(
    axes: Axes, patients: Sequence[Entry], x: Sequence[float], y: Sequence[float]
) -> None:
    passed = np.array([one["beats_chance"] for one in patients], bool)
    tested = np.array([one["p_value_corrected"] is not None for one in patients], bool)
    for chosen, face, label in (
        (passed, style.GOOD, "beats chance"),
        (tested & ~passed, style.WARNING, "does not"),
        (~tested, "white", "not tested"),
    ):
        if chosen.any():
            at = np.array(x)[chosen], np.array(y)[chosen]
            axes.plot(*at, "o", zorder=3, mfc=face, mec="#1f2937", ms=7, mew=0.8, label=label)
