"""Correlation measures over time, and the channel × measure maps of their tests."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from host_tools.plots.style import GAP, MUTED, SEIZURE, SIGNAL, new_figure, styled
from pec_edge.correlations import MEASURES, region_counts
from pec_edge.correlations.verdicts import REGIONS, VERDICTS
from pec_edge.errors import warn
from pec_edge.features.sidecar import is_marked

TEST_TITLES = {
    "trend": "Trend",
    "student": "Against earlier, by Student's t",
    "wilcoxon": "Against earlier, by Wilcoxon's rank sum",
}

_COLOURS = dict(zip(VERDICTS, (SEIZURE, SIGNAL, "#f3f4f6", MUTED), strict=True))
_SUMS = {
    "r_sum": "r_sum: autocorrelation",
    "mi_sum": "mi_sum: mutual information (nats)",
    "p_sum": "p_sum: p-value against linear surrogates",
}
_MOST_MAPS = 12
_MOST_LABELS = 64


@styled()
def correlations_figure(table: pd.DataFrame) -> Figure:
    """Draw a table of `compute_correlations`, or of `trend_test` or `state_test`."""
    figure = _maps(table) if "verdict" in table else _courses(table)
    if is_marked(table):
        figure.suptitle("Simulated EEG")
    return figure


def _courses(table: pd.DataFrame) -> Figure:
    channels, recordings = table["channel"].unique(), table["recording"].unique()
    firsts = table[table["channel"] == channels[0]]
    if len(recordings) == 1:
        middles = (firsts["start_s"] + firsts["end_s"]).to_numpy() / 120
        half = (middles[1] if len(middles) > 1 else firsts["end_s"].iloc[0] / 60) - middles[0]
        limits, label = (
            (middles[0] - half / 2, middles[-1] + half / 2),
            f"minutes into {recordings[0]}",
        )
    else:
        limits, label = (0, len(firsts)), f"windows of {len(recordings)} recordings, in turn"
    figure = new_figure(10, 3 * _height(len(channels)))
    panels = figure.subplots(len(_SUMS), sharex=True)
    for axes, (name, title) in zip(panels, _SUMS.items(), strict=True):
        image = axes.imshow(
            table[name].to_numpy().reshape(-1, len(channels)).T,
            cmap=colormaps["viridis"].with_extremes(bad=GAP),
            extent=(*limits, len(channels) - 0.5, -0.5),
            aspect="auto",
            interpolation="nearest",
        )
        if name == "p_sum":
            image.set_clim(0, 1)
        axes.set_title(title)
        _label_channels(axes, list(channels))
        figure.colorbar(image, ax=axes, pad=0.01)
    flagged = (table["quality"] != "ok").any()
    panels[-1].set_xlabel(label + (" (grey: flat, clipped or a gap)" if flagged else ""))
    return figure


def _maps(table: pd.DataFrame) -> Figure:
    families = [family for _, family in table.groupby(["recording", "onset_s", "test"], sort=False)]
    if len(families) > _MOST_MAPS:
        warn(f"The plot shows {_MOST_MAPS} of {len(families)} maps. --report has them all.")
        del families[_MOST_MAPS:]
    figure = new_figure(11, 0.5 + len(families) * (_height(table["channel"].nunique()) + 0.4))
    rows = figure.subplots(len(families), 2, squeeze=False, width_ratios=(3, 1))
    for (left, right), family in zip(rows, families, strict=True):
        _draw_map(left, family)
        _draw_counts(right, region_counts(family))
    names = ("up (p < 0.05)", "down (p < 0.05)", "none", "artefact")
    patches = [Patch(color=c, label=n) for c, n in zip(_COLOURS.values(), names, strict=True)]
    dot = Line2D([], [], marker="o", ls="", mfc="white", mec="black", label="also after FDR")
    figure.legend(handles=[*patches, dot], loc="outside lower center", ncols=5)
    return figure


def _draw_map(axes: Axes, family: pd.DataFrame) -> None:
    family = family.sort_values("region", key=lambda names: names.map(REGIONS.index), kind="stable")
    shape = (-1, len(MEASURES))
    codes = family["verdict"].map(VERDICTS.index).to_numpy(int).reshape(shape)
    axes.pcolormesh(
        np.arange(len(MEASURES)),
        np.arange(len(codes)),
        codes,
        cmap=ListedColormap(list(_COLOURS.values())),
        vmin=-0.5,
        vmax=len(VERDICTS) - 0.5,
        edgecolor="white",
        linewidth=0.5,
    )
    axes.invert_yaxis()
    rows, columns = np.nonzero(family["verdict_fdr"].isin(("up", "down")).to_numpy().reshape(shape))
    axes.scatter(columns, rows, s=14, color="white", edgecolor="black", linewidth=0.5)
    axes.set_xticks(range(len(MEASURES)), MEASURES, rotation=45)
    _label_channels(axes, list(family["channel"].unique()))
    first = family.iloc[0]
    axes.set_title(f"{TEST_TITLES[first['test']]}: {first['recording']}, {first['onset_s']:g} s")


def _draw_counts(axes: Axes, counts: pd.DataFrame) -> None:
    left = np.zeros(len(counts))
    for verdict, colour in _COLOURS.items():
        axes.barh(counts["region"], counts[verdict], left=left, color=colour, height=0.7)
        left += counts[verdict].to_numpy()
    axes.set_ylim(max(len(counts), 3) - 0.5, -0.5)
    axes.set_title("Cells by region")


def _label_channels(axes: Axes, channels: list[str]) -> None:
    step = 1 + (len(channels) - 1) // _MOST_LABELS
    axes.set_yticks(range(0, len(channels), step), channels[::step], fontsize=8)


def _height(channels: int) -> float:
    return 1.2 + 0.15 * min(channels, _MOST_LABELS)
