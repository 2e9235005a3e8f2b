"""Risk and margin over time, with events, warnings and gaps."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from host_tools.plots import style
from pec_edge.arrays import Bools, Floats
from pec_edge.datasets.dataset import Dataset
from pec_edge.models.labels import Target
from pec_edge.models.model import Model
from pec_edge.time.spans import merged
from pec_edge.time.timeline import Placement

_LEAST_RECORDED = 0.2


class TimeAxis:
    """Maps the timeline to a plot's x, with separate stretches drawn side by side.

    So are recordings that would be mere lines between their gaps.
    """

    def __init__(self, placements: Sequence[Placement]) -> None:
        parts: dict[int, list[Placement]] = {}
        for placement in placements:
            parts.setdefault(placement.stretch, []).append(placement)
        stretches = np.array(
            [(own[0].offset_s, own[-1].offset_s + own[-1].duration_s) for own in parts.values()]
        )
        recorded = merged((one.offset_s, one.offset_s + one.duration_s) for one in placements)
        if np.diff(recorded).sum() < _LEAST_RECORDED * np.diff(stretches).sum():
            stretches = recorded
        self._starts_s, self._lengths_s = stretches[:, 0], np.diff(stretches).ravel()
        self._drawn_s = np.cumsum(np.r_[0, self._lengths_s])
        name, self._unit_s = style.time_unit(self._drawn_s[-1])
        self.label = f"{name} from the start"
        if len(stretches) > 1:
            self.label = f"{name} ({len(stretches)} separate stretches, side by side)"
        elif placements[0].start is not None:
            self.label = f"{name} from {placements[0].start:%Y-%m-%d %H:%M}"
        self.joins = self._drawn_s[1:-1] / self._unit_s

    def __call__(self, times_s: ArrayLike) -> Floats:
        """The x of each time. One outside its stretch lands on the edge."""
        times = np.asarray(times_s, float)
        stretch = np.maximum(np.searchsorted(self._starts_s, times, side="right") - 1, 0)
        within_s = np.clip(times - self._starts_s[stretch], 0, self._lengths_s[stretch])
        return np.asarray((self._drawn_s[stretch] + within_s) / self._unit_s)


@style.styled()
def risk_figure(model: Model, dataset: Dataset, table: pd.DataFrame, title: str = "") -> Figure:
    """Draw what `predict` returned for a dataset."""
    figure = style.new_figure(10, 4.6)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    axis = draw_risk(top, dataset, model.target, table["risk"].to_numpy(), table["warning"] == 1)
    rule = model.rule
    held = f", then held for {rule.hold_s / 60:g} min" * (rule.hold_s > 0)
    label = f"threshold: {rule.needed} of {rule.votes} votes{held}"
    top.axhline(rule.threshold, color=style.MUTED, ls="--", lw=0.9, label=label)
    names = [placement.name for placement in dataset.placements]
    subject = names[0] if len(names) == 1 else f"{len(names)} recordings"
    top.set_title(
        title or f"Risk of {model.target.name}: {subject}" + " (simulated)" * dataset.simulated
    )
    figure.legend(*top.get_legend_handles_labels(), loc="outside lower center", ncols=5)

    bottom.axhline(0, color=style.MUTED, lw=0.9)
    bottom.plot(axis(dataset.end_s), table["margin"], ".", ms=2.5, rasterized=True)
    _draw_events(bottom, axis, dataset, model.target)
    bottom.set(ylabel="margin", xlabel=axis.label)
    return figure


def draw_risk(
    axes: Axes,
    dataset: Dataset,
    target: Target,
    risk: Floats,
    warning: ArrayLike,
    unscored: tuple[Bools, str] | None = None,
    most_steps: int = 1500,
) -> TimeAxis:
    """Draw a risk and a warning for each window. Each holds from its window's end for a period.

    `unscored` marks windows, under a label. Of more than `most_steps` windows, the highest of
    each few is drawn: a mean would stay below the threshold that a warning has reached.
    """
    axis = TimeAxis(dataset.placements)
    period_s = dataset.sampling.period_s
    next_s = np.append(dataset.end_s[1:], np.inf)
    until_s = np.where(next_s < dataset.end_s + 1.5 * period_s, next_s, dataset.end_s + period_s)
    left, right = axis(dataset.end_s), axis(until_s)

    known = ~np.isnan(risk)
    if unscored is not None:
        _shade(axes, _runs(left, right, unscored[0]), style.SIGNAL, 0.1, unscored[1])
        known |= unscored[0]
    unknown = np.column_stack([np.r_[left[0], right[known]], np.r_[left[known], right[-1]]])
    _shade(axes, unknown[unknown[:, 1] > unknown[:, 0]], style.GAP, 1, "gap: risk unknown")
    _shade(axes, _runs(left, right, np.asarray(warning, bool)), style.WARNING, 0.35, "warning")
    if len(risk) <= most_steps:
        # A third point for each window breaks the line where the next one does not follow.
        last = np.where(until_s == next_s, risk, np.nan)
        steps = np.column_stack([left, right, right]), np.column_stack([risk, risk, last])
        axes.plot(steps[0].ravel(), steps[1].ravel(), color=style.SIGNAL, lw=1, label="risk")
    else:
        size = -(-len(risk) // most_steps)
        label = f"risk, highest of each {size} windows"
        axes.plot(*_highest(left, risk, until_s == next_s, size), style.SIGNAL, lw=0.8, label=label)
    _draw_events(axes, axis, dataset, target)
    axes.set(ylabel="risk", ylim=(-0.03, 1.12), yticks=[0, 0.5, 1])
    axes.set_xlim(float(axis(dataset.start_s[0])), max(right[-1], left[-1] + 1e-9))
    return axis


def _highest(x: Floats, values: Floats, followed: Bools, size: int) -> tuple[Floats, Floats]:
    """The highest in each run of `size` windows, with a NaN after each window that none follows."""
    breaks = np.flatnonzero(~followed[:-1]) + 1
    firsts = np.union1d(np.arange(0, len(x), size), breaks)
    highest = np.fmax.reduceat(values, firsts)
    middles = np.add.reduceat(x, firsts) / np.diff(firsts, append=len(x))
    places = np.searchsorted(firsts, breaks)
    return np.insert(middles, places, np.nan), np.insert(highest, places, np.nan)


def _runs(left: Floats, right: Floats, on: Bools) -> Floats:
    starts, ends = left[on], right[on]
    fresh = np.flatnonzero(starts[1:] > ends[:-1])
    return np.column_stack([np.r_[starts[:1], starts[fresh + 1]], np.r_[ends[fresh], ends[-1:]]])


def _shade(
    axes: Axes, spans: Floats, colour: str, alpha: float, label: str, bottom: float = 0
) -> None:
    if len(spans):
        axes.broken_barh(
            [(start, end - start) for start, end in spans],
            (bottom, 1 - bottom),
            transform=axes.get_xaxis_transform(),
            facecolor=colour,
            alpha=alpha,
            label=label,
        )


def _draw_events(axes: Axes, axis: TimeAxis, dataset: Dataset, target: Target) -> None:
    """Mark the target's events along the top, and where stretches meet."""
    for join in axis.joins:
        axes.axvline(join, color=style.MUTED, lw=0.7, ls=":")
    events = [event for event in dataset.events if target.matches(event)]
    spans = axis([(event.onset_s, event.end_s) for event in events]).reshape(-1, 2)
    # One that lies wholly outside the recordings has shrunk to a point on their edge.
    instant = np.array([event.duration_s == 0 for event in events], bool)
    spans = spans[(spans[:, 1] > spans[:, 0]) | instant]
    seizures = target.name in ("preictal", "ictal")
    _shade(axes, spans, style.SEIZURE, 1, "seizure" if seizures else target.name, bottom=0.95)
    if seizures:
        axes.vlines(spans[:, 0], 0, 1, style.SEIZURE, transform=axes.get_xaxis_transform(), lw=1.4)
