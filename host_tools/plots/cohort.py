"""A cohort at a glance: each patient's AUC, and what each one's sensitivity costs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from host_tools.plots import style
from host_tools.plots.classes import shortened
from host_tools.plots.costs import SHARES, against_time, draw_chance
from pec_edge.cohorts import Cohort
from pec_edge.evaluation.costs import chance_by_time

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
    _draw(left, patients, [one["auc"] for one in patients], range(len(patients)))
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
    _draw(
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
    _draw(axes, patients, [t.in_negatives for t in trials], [t.in_positives for t in trials])
    draw_chance(axes, SHARES, SHARES)
    against_time(axes)
    axes.set(title="Windows in warning", xlabel="outside seizures", ylabel="inside seizures")


def _draw(axes: Axes, patients: Sequence[Entry], x: Sequence[float], y: Sequence[float]) -> None:
    passed = np.array([one["beats_chance"] for one in patients], bool)
    tested = np.array([one["p_value_corrected"] is not None for one in patients], bool)
    for chosen, face, label in (
        (passed, style.GOOD, "beats chance"),
        (tested & ~passed, style.WARNING, "does not"),
        (~tested, "white", "not tested"),
    ):
        if chosen.any():
            marks: dict[str, Any] = {
                "mfc": face,
                "mec": "#1f2937",
                "ms": 7,
                "mew": 0.8,
                "label": label,
            }
            axes.plot(np.array(x)[chosen], np.array(y)[chosen], "o", zorder=3, **marks)
