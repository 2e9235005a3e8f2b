"""Figures for cycles: risk over time, rhythms, seizure phases, spectra and clusters."""

import math

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from host_tools.plots.style import GAP, MUTED, SEIZURE, SIGNAL, new_figure, styled
from pec_edge.cycles import Description, Forecast
from pec_edge.cycles.description import LAGS_H
from pec_edge.cycles.skill import LEVELS
from pec_edge.phases.series import DAY_S, HOUR_S, MarkerSeries

_LEVEL_COLOURS = (GAP, "#d3ebf7", "#f7dd8f", SEIZURE)
_CLOSE_UP_DAYS = 14
_MOST_POINTS = 5000
_PERIOD_TICKS = {"6 h": 0.25, "12 h": 0.5, "1 d": 1, "2 d": 2, "4 d": 4, "7 d": 7, "14 d": 14}
_PERIOD_TICKS |= {"30 d": 30, "90 d": 90, "1 y": 365}


@styled()
def draw_risk(forecast: Forecast) -> Figure:
    """The level by day and hour with the seizures on it, and the score of the last two weeks."""
    series = forecast.series
    figure = new_figure(10, 6)
    calendar, close_up = figure.subplots(2, height_ratios=[3, 2])
    # With a clock, days start at midnight.
    start = series.start
    shift_s = start.hour * HOUR_S + start.minute * 60 + start.second if start else 0
    time_d, seizures_d = (series.time_s + shift_s) / DAY_S, (series.seizures_s + shift_s) / DAY_S
    first, last = math.floor(time_d[0]), math.ceil(time_d[-1])
    cells_d = np.arange(first, last) + (np.arange(288)[:, None] + 0.5) / 288
    samples = np.searchsorted(time_d, cells_d, side="right") - 1
    calendar.imshow(
        np.where((samples < 0) | (cells_d > time_d[-1]), -1, forecast.levels[samples]),
        cmap=ListedColormap(_LEVEL_COLOURS),
        vmin=-1.5,
        vmax=2.5,
        extent=(first, last, 24, 0),
        aspect="auto",
        interpolation="nearest",
    )
    dots = calendar.plot(seizures_d // 1 + 0.5, seizures_d % 1 * 24, "ko", mec="w", mew=0.5, ms=4.5)
    calendar.set(
        title="Risk level by day and hour",
        xlabel=f"days from {start:%Y-%m-%d}" if start else "days",
        ylabel="time of day (h)" if start else "hours into the day",
        yticks=range(0, 25, 6),
    )
    names = [*("unknown", *LEVELS), "seizure"]
    keys: list[Patch | Line2D] = [Patch(color=colour) for colour in _LEVEL_COLOURS]
    figure.legend([*keys, *dots], names, loc="outside upper right", ncols=len(names))

    known_d = time_d[forecast.levels >= 0]
    end_d = known_d[-1] if len(known_d) else time_d[-1]
    span_d = max(time_d[0], end_d - _CLOSE_UP_DAYS), end_d
    shown = (time_d >= span_d[0]) & (time_d <= end_d)
    close_up.imshow(
        forecast.levels[None, shown],
        cmap=ListedColormap(_LEVEL_COLOURS),
        vmin=-1.5,
        vmax=2.5,
        extent=(*span_d, 0, 1),
        transform=close_up.get_xaxis_transform(),
        aspect="auto",
        interpolation="nearest",
        alpha=0.6,
    )
    scores = np.log10(forecast.score[shown])
    close_up.plot(time_d[shown], scores, color="black", linewidth=0.8)
    close_up.plot(seizures_d, np.log10(forecast.score[series.seizure_samples]), "ko", mec="w")
    close_up.set(title="The last two weeks", xlabel="days", ylabel="log₁₀ score", xlim=span_d)
    close_up.set_ylim(np.nanmin([*scores, 0]) - 0.5, np.nanmax([*scores, 0]) + 1)
    return figure


@styled()
def draw_rhythms(description: Description) -> Figure:
    """Each marker's long rhythm throughout, and its short one over the two busiest weeks."""
    series = description.series
    markers = _markers(description)
    figure = new_figure(10, 0.5 + 1.7 * len(markers))
    axes = figure.subplots(len(markers), 2, sharex="col", squeeze=False, width_ratios=[3, 2])
    time_d, seizures_d = series.time_s / DAY_S, series.seizures_s / DAY_S
    for each in description.best:
        long = each.rhythm.kind == "long"
        first_d, last_d = (time_d[0], time_d[-1]) if long else _busiest(series)
        shown = np.flatnonzero((time_d >= first_d) & (time_d <= last_d))
        shown = shown[:: math.ceil(len(shown) / _MOST_POINTS)]
        panel = axes[markers.index(each.rhythm.marker), 0 if long else 1]
        panel.plot(time_d[shown], each.values[shown], color=SIGNAL, linewidth=1 if long else 0.6)
        panel.plot(seizures_d, each.values[series.seizure_samples], "o", color=SEIZURE, ms=3)
        panel.set(title=_name(*each.rhythm), xlim=(first_d, last_d), ylabel="SD")
    for panel in axes[-1]:
        panel.set_xlabel("days")
    return figure


@styled()
def draw_phases(description: Description) -> Figure:
    """Polar histograms of the phase just before seizures, over that of all samples."""
    markers = _markers(description)
    figure = new_figure(0.7 + 3.1 * len(markers), 6.2)
    for each in description.best:
        place = markers.index(each.rhythm.marker) + len(markers) * (each.rhythm.kind == "short")
        axes = figure.add_subplot(2, len(markers), place + 1, projection="polar")
        edges = np.linspace(-np.pi, np.pi, len(each.seizure_counts) + 1)
        width = edges[1] - edges[0]
        seizures, samples = (n / n.sum() for n in (each.seizure_counts, each.sample_counts))
        axes.bar(edges[:-1], seizures, width, align="edge", color=SEIZURE, edgecolor="white")
        axes.plot(edges + width / 2, np.append(samples, samples[0]), color=SIGNAL)
        axes.set(theta_zero_location="N", theta_direction=-1, yticklabels=[])
        axes.set_xticks(np.arange(4) * np.pi / 2, ["peak", "fall", "trough", "rise"])
        axes.grid(color=GAP)
        axes.set_axisbelow(True)
        index = f"index {each.seizure_index:.2f}; all samples {each.control_index:.2f}"
        axes.set_title(f"{_name(*each.rhythm)}\n{index}", loc="center", fontsize=9.5)
    return figure


@styled()
def draw_spectra(description: Description) -> Figure:
    """Each marker's power against period."""
    figure = new_figure(10, 3.2)
    axes = figure.subplots()
    for marker, spectrum in description.spectra.items():
        axes.semilogx(spectrum.period_days, np.sqrt(spectrum.power), label=marker, linewidth=1)
    limits = axes.get_xlim()
    axes.set_xticks(list(_PERIOD_TICKS.values()), list(_PERIOD_TICKS))
    axes.minorticks_off()
    axes.set(xlim=limits, ylim=0, xlabel="period", ylabel="RMS amplitude (SD)")
    axes.legend()
    return figure


@styled()
def draw_clusters(description: Description) -> Figure:
    """The markers around lead seizures, and when the rest of each cluster follows."""
    figure = new_figure(10, 4.2)
    markers, seizures = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    for marker, (mean, error) in description.responses.items():
        markers.plot(LAGS_H, mean, label=marker)
        markers.fill_between(LAGS_H, mean - error, mean + error, alpha=0.2, linewidth=0)
    markers.axvline(0, color=MUTED, linewidth=0.8)
    markers.set_ylabel("SD from the mean")
    markers.legend()
    if description.clusters:
        bins = np.arange(0, LAGS_H[-1] + 1, 2).tolist()
        seizures.hist(description.clusters.followers_s / HOUR_S, bins, color=SEIZURE)
    seizures.set(xlabel="hours from a lead seizure", ylabel="seizures", xticks=LAGS_H[::12])
    return figure


def _markers(description: Description) -> list[str]:
    return list(dict.fromkeys(each.rhythm.marker for each in description.best))


def _name(marker: str, channel: str, kind: str) -> str:
    return f"{marker}:{channel}, {kind}"


def _busiest(series: MarkerSeries) -> tuple[float, float]:
    seizures_d, time_d = series.seizures_s / DAY_S, series.time_s / DAY_S
    until = np.searchsorted(seizures_d, seizures_d + _CLOSE_UP_DAYS - 1)
    busiest_d = seizures_d[(until - np.arange(len(seizures_d))).argmax()] - 0.5
    first_d = max(time_d[0], min(busiest_d, time_d[-1] - _CLOSE_UP_DAYS))
    return first_d, min(first_d + _CLOSE_UP_DAYS, time_d[-1])
