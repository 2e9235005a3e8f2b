"""Synchronisation graphs at telling moments, over their density and the forecast's error."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from host_tools.plots.style import GAP, MUTED, SEIZURE, SIGNAL, WARNING, new_figure, styled
from pec_edge.graphs import GraphAnalysis
from pec_edge.graphs.analysis import in_seizure

_MOST_LABELS = 32


@styled()
def graphs_figure(analysis: GraphAnalysis) -> Figure:
    """Up to four graphs, the mean degree over time, and the error with its alarms."""
    table = analysis.table
    minutes = table["end_s"].to_numpy() / 60
    figure = new_figure(11, 7.5)
    top, bottom = figure.subfigures(2, squeeze=False, height_ratios=(2, 3))[:, 0]
    degree, error = bottom.subplots(2, sharex=True, height_ratios=(1, 2))
    moments = _moments(analysis)
    for axes, (title, row) in zip(
        top.subplots(1, len(moments), squeeze=False)[0], moments.items(), strict=True
    ):
        _draw_graph(axes, analysis, row)
        axes.set_title(
            f"{title}\n{minutes[row]:.1f} min, {table['edges'].iloc[row]:.0f} edges", loc="center"
        )

    degree.plot(minutes, table["average_degree"], linewidth=0.7)
    degree.set_ylabel("average degree")
    degree.set_title(table["recording"].iloc[0] + " (simulated)" * analysis.simulated)
    error.set_ylabel("forecast error (SD)")
    error.set_xlabel("minutes from the start")
    if analysis.alarm_level is None:
        error.text(0.5, 0.5, "Too short for a forecast", ha="center", transform=error.transAxes)
        error.set_yticks([])
    else:
        alarms = (table["alarm"] == 1).to_numpy(bool, na_value=False)
        error.plot(minutes, table["error"], linewidth=0.7)
        error.plot(minutes[alarms], table["error"][alarms], ".", color=WARNING, label="alarm")
        error.axhline(analysis.alarm_level, color=WARNING, ls="--", lw=1, label="alarm level")
        error.set_yscale("log")
        error.yaxis.set_major_formatter("{x:g}")
        error.yaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in "25" else "")
    first = table["start_s"].iloc[0] / 60
    for axes in (degree, error):
        axes.axvspan(
            first, analysis.training_end_s / 60, color=GAP, lw=0, zorder=0, label="training"
        )
        for seizure in analysis.seizures:
            span = (seizure.onset_s / 60, seizure.end_s / 60)
            axes.axvspan(*span, color=SEIZURE, alpha=0.3, label="seizure")
    error.set_xlim(first, minutes[-1])
    handles, labels = error.get_legend_handles_labels()
    unique = dict(zip(labels, handles, strict=True))
    bottom.legend(unique.values(), unique.keys(), loc="outside lower center", ncols=4)
    return figure


def _moments(analysis: GraphAnalysis) -> dict[str, int]:
    """A typical training epoch, then those around the first seizure, or else the worst forecast."""
    usable = analysis.table[analysis.table["quality"] == "ok"]
    during = in_seizure(usable, analysis.seizures)
    training = usable[(usable["end_s"] <= analysis.training_end_s + 1e-9) & ~during]
    moments = {"Typical of training": training["edges"].sort_values().index[len(training) // 2]}
    if during.any():
        first = int(during.argmax())
        stop = first + int(np.append(during[first:], False).argmin())
        places = {"Before": first - 1, "In": (first + stop) // 2, "After": stop}
        for word, place in places.items():
            if 0 <= place < len(usable):
                moments[f"{word} the seizure"] = usable.index[place]
    elif analysis.alarm_level is not None:
        moments["Largest error"] = usable["error"].idxmax()
    return moments


def _draw_graph(axes: Axes, analysis: GraphAnalysis, row: int) -> None:
    count = len(analysis.channels)
    angles = 2 * np.pi * np.arange(count) / count
    places = np.column_stack([np.sin(angles), np.cos(angles)])
    ends = places[np.argwhere(np.triu(analysis.adjacency(row)))]
    fade = min(0.7, 10 / count)
    axes.add_collection(LineCollection(list(ends), color=SIGNAL, linewidth=0.6, alpha=fade))
    axes.scatter(places[:, 0], places[:, 1], s=10, color=MUTED, zorder=3)
    step = 1 + (count - 1) // _MOST_LABELS
    for name, (x, y) in zip(analysis.channels[::step], places[::step], strict=True):
        axes.text(
            1.07 * x,
            1.07 * y,
            name,
            fontsize=6.5,
            ha="left" if x >= 0 else "right",
            va="center",
            rotation=np.degrees(np.arctan2(y, x)) + (0 if x >= 0 else 180),
            rotation_mode="anchor",
        )
    axes.set(xlim=(-1.55, 1.55), ylim=(-1.55, 1.55), aspect="equal")
    axes.set_axis_off()
