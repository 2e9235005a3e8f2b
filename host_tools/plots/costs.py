"""Sensitivity against time in warning and against false warnings, with chance and any budget."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from host_tools.plots import style
from pec_edge.arrays import Floats
from pec_edge.evaluation.costs import chance_by_rate, chance_by_time, costs
from pec_edge.evaluation.runs import ScoredRun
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
