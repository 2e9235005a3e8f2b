"""Figures for spikes: signal and score with the marks, and error against dimension."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from host_tools.plots.style import MUTED, SEIZURE, SIGNAL, new_figure, styled
from pec_edge.arrays import Floats
from pec_edge.features.sidecar import is_marked
from pec_edge.spikes import Spikes, Trace, trace_scores

_MOST_CHANNELS = 4
_MOST_LEGEND_ENTRIES = 12
_COLUMNS = 1500
_CLOSE_UP_S = 3.0
_SCORE_LABELS = {"predictor": "error (SD)", "template": "correlation"}


@dataclass
class _Outline:
    """What is drawn of one channel: its size does not depend on the recording's length."""

    edges_s: Floats
    centre_s: float
    lows: Floats = field(default_factory=lambda: np.full((2, _COLUMNS), np.nan))
    highs: Floats = field(default_factory=lambda: np.full((2, _COLUMNS), np.nan))
    close_up: list[Floats] = field(default_factory=list)

    def add(self, trace: Trace) -> None:
        columns = np.searchsorted(self.edges_s[1:-1], trace.time_s, side="right")
        for row, values in enumerate((trace.signal_uv, trace.score)):
            np.fmin.at(self.lows[row], columns, values)
            np.fmax.at(self.highs[row], columns, values)
        near = np.abs(trace.time_s - self.centre_s) <= _CLOSE_UP_S / 2
        if near.any():
            self.close_up.append(np.array(trace[1:])[:, near])


@styled()
def draw_spikes(spikes: Spikes) -> Figure:
    """The channels with the most spikes: all of each, and 3 s around its spike of median score."""
    table, span_s = spikes.table, spikes.recording.span_s
    counts = table["channel"].value_counts()
    detectors = spikes.model.detectors
    searched = [name for name in spikes.recording.channels if detectors.get(name, True)]
    outlines = {}
    for name in sorted(searched, key=lambda name: -counts.get(name, 0))[:_MOST_CHANNELS]:
        times_s = table[table["channel"] == name].sort_values("score")["time_s"]
        centre_s = times_s.iloc[len(times_s) // 2] if len(times_s) else sum(span_s) / 2
        outlines[name] = _Outline(np.linspace(*span_s, _COLUMNS + 1), centre_s)
    for trace in trace_scores(spikes.recording, spikes.model, fixed_scale=spikes.fixed_scale):
        if trace.channel in outlines:
            outlines[trace.channel].add(trace)

    figure = new_figure(12, 0.6 + 2.9 * len(outlines))
    axes = figure.subplots(2 * len(outlines), 2, width_ratios=[3.2, 1], squeeze=False)
    for (name, outline), panels in zip(outlines.items(), axes.reshape(-1, 2, 2), strict=True):
        times_s = table.loc[table["channel"] == name, "time_s"].to_numpy()
        close_up = np.hstack(outline.close_up)
        middles_s = (outline.edges_s[:-1] + outline.edges_s[1:]) / 2
        for row, (whole, near) in enumerate(panels):
            colour = (SIGNAL, MUTED)[row]
            known = np.isfinite(outline.lows[row]) | (np.diff(outline.edges_s) >= 0.01)
            lows, highs = outline.lows[row, known], outline.highs[row, known]
            whole.fill_between(middles_s[known], lows, highs, color=colour, linewidth=0.6)
            near.plot(close_up[0], close_up[1 + row], color=colour, linewidth=1)
            whole.set_xlim(span_s)
            near.set_xlim(outline.centre_s - _CLOSE_UP_S / 2, outline.centre_s + _CLOSE_UP_S / 2)
            near.ticklabel_format(axis="x", useOffset=False)
            near.locator_params(axis="x", nbins=3)
        for signal_axes, score_axes in panels.T:
            _mark(signal_axes, times_s)
            score_axes.axhline(spikes.threshold, color=SEIZURE, linestyle="--", linewidth=0.8)
        panels[0, 0].set(title=f"{name}: {len(times_s)} marked", ylabel="µV")
        panels[0, 1].set_title("A typical spike" if len(times_s) else "The middle")
        panels[1, 0].set_ylabel(_SCORE_LABELS[spikes.model.method])
    for bottom in axes[-1]:
        bottom.set_xlabel("seconds from the start")
    shown = f", {len(outlines)} of {len(searched)} channels" * (len(outlines) < len(searched))
    subject = spikes.recording.name + " (simulated)" * spikes.recording.simulated
    figure.suptitle(f"Spikes in {subject}, by {spikes.model.method}{shown}")
    return figure


def _mark(axes: Axes, times_s: Floats) -> None:
    axes.margins(y=0.15)
    tops = np.full(len(times_s), 0.96)
    axes.plot(times_s, tops, "v", color=SEIZURE, markersize=3, transform=axes.get_xaxis_transform())


@styled()
def draw_dimension_curve(curve: pd.DataFrame) -> Figure:
    """Each channel's relative error against the dimension, with a dot at its minimum."""
    figure = new_figure(7, 4)
    axes = figure.subplots()
    lines, names = [], []
    for name, rows in curve.groupby("channel", sort=False):
        best = [int(rows["relative_error"].to_numpy().argmin())]
        lines += axes.semilogy(rows["dimension"], rows["relative_error"], "o-", markevery=best)
        names.append(name)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_minor_formatter("")
    if len(names) <= _MOST_LEGEND_ENTRIES:
        figure.legend(lines, names, loc="outside right upper")
    axes.set(
        title="Prediction error on the samples after the fit" + " (simulated)" * is_marked(curve),
        xlabel="dimension (samples at 100 Hz)",
        ylabel="mean square error ÷ variance",
        xticks=curve["dimension"].unique(),
    )
    return figure
