"""Excerpts of EEG side by side, each trace with its own scale bar."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from host_tools.plots import style
from host_tools.plots.classes import shortened
from pec_edge.arrays import Floats
from pec_edge.evaluation.excerpts import LENGTH_S, Excerpt

MOST_CHANNELS = 6

_COLUMNS = 2
_WIDTH = 10.0
_STEPS_UV = np.outer(10.0 ** np.arange(7), [1, 2, 3, 4, 6]).ravel()
_REACH = 0.49  # of the distance between two traces; what is larger is cut off
_MOST_POINTS = 3000
_MOST_LETTERS = 70


class Panel(NamedTuple):
    """An excerpt under a title. `shaded_s` from its moment are marked; at 0, only the moment."""

    title: str
    excerpt: Excerpt
    shaded_s: float = 0.0


@style.styled()
def eeg_figure(panels: Sequence[Panel], channels: Sequence[str]) -> Figure:
    """Two panels a row. Of many channels, each shows those that are largest in it."""
    rows = -(-len(panels) // _COLUMNS)
    traces = 0.46 * max(min(len(channels), MOST_CHANNELS), 3)
    height = rows * (traces + 0.62) + 0.2
    # Placed by hand, since a constrained layout costs more than all the drawing.
    figure = Figure(figsize=(_WIDTH, height))
    for number, panel in enumerate(panels):
        row, column = divmod(number, _COLUMNS)
        bottom = height - row * (traces + 0.62) - traces - 0.36
        axes = figure.add_axes((0.075 + column / 2, bottom / height, 0.365, traces / height))
        _draw(axes, panel, channels)
        if number >= len(panels) - _COLUMNS:
            axes.set_xlabel("seconds", fontsize=8, labelpad=1)
    return figure


def _draw(axes: Axes, panel: Panel, channels: Sequence[str]) -> None:
    times_s, uv = panel.excerpt.times_s, panel.excerpt.uv
    peaks_uv = [_peaks_uv(samples) for samples in uv]
    shown = np.sort(np.argsort([-own.max() for own in peaks_uv], kind="stable")[:MOST_CHANNELS])
    beside = axes.get_yaxis_transform()
    for place, channel in enumerate(shown):
        # The typical second sets the scale, so one burst or one loud channel flattens nothing.
        step_uv = _STEPS_UV[np.searchsorted(_STEPS_UV[:-1], 2.5 * np.median(peaks_uv[channel]))]
        x, y = _thinned(times_s, uv[channel])
        axes.plot(x, (y / step_uv).clip(-_REACH, _REACH) - place, color="#1f2937", lw=0.45)
        bar = [1.015] * 2, [-0.25 - place, 0.25 - place]
        axes.plot(*bar, color=style.MUTED, transform=beside, clip_on=False)
        axes.text(1.03, -place, f"{step_uv / 2:,.10g} µV", size=7, va="center", transform=beside)
    if panel.shaded_s:
        axes.axvspan(0, panel.shaded_s, color=style.WARNING, alpha=0.22, lw=0)
    else:
        axes.axvline(0, color=style.SEIZURE, lw=1.1)
    start_s = round(float(times_s[0]), 1)
    axes.set(xlim=(start_s, start_s + LENGTH_S), ylim=(0.25 - len(shown), 0.75))
    axes.set_yticks(-np.arange(len(shown)), [shortened(channels[row])[:11] for row in shown])
    axes.tick_params(labelsize=7.5, length=2)
    axes.spines["left"].set_visible(False)
    lines = (
        line if len(line) <= _MOST_LETTERS else line[: _MOST_LETTERS - 1] + "…"
        for line in panel.title.split("\n")
    )
    axes.set_title("\n".join(lines), fontsize=8, pad=2, y=1)


def _peaks_uv(samples: Floats) -> Floats:
    """The largest excursion in each second that has samples."""
    seconds = np.array_split(np.abs(samples), round(LENGTH_S))
    return np.array([np.nanmax(one) for one in seconds if not np.isnan(one).all()] or [0.0])


def _thinned(times_s: Floats, samples: Floats) -> tuple[Floats, Floats]:
    """The least and greatest of each few samples, which looks the same as all of them."""
    if len(samples) <= 2 * _MOST_POINTS:
        return times_s, samples
    firsts = np.arange(0, len(samples), 2 * len(samples) // _MOST_POINTS)
    ends = [extreme.reduceat(samples, firsts) for extreme in (np.fmin, np.fmax)]
    return times_s[firsts].repeat(2), np.column_stack(ends).ravel()
