"""The signal's quality: each channel's faults over time, and its spectrum."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from host_tools.plots import style
from host_tools.plots.classes import shortened
from pec_edge.datasets.inspection import Inspection
from pec_edge.errors import InputError
from pec_edge.quality import FAULTS

_COLOURS = (
    *("#d7efe6", "#9ca3af", "#111827", style.SEIZURE, style.OTHER),
    *("#56b4e9", style.SIGNAL, style.WARNING, "#f0e442"),
)
_MOST_LABELS = 40


@style.styled()
def quality_figure(inspections: Sequence[Inspection]) -> Figure:
    """A map of the judged windows, file after file, beside each channel's median spectrum."""
    judged = [(one.recording, one.signal) for one in inspections if one.signal]
    if not judged:
        raise InputError("No window of 2 s can be taken, so nothing can be drawn. Drop --plot.")
    first, signal = judged[0]
    names = [one.channel for one in signal.channels]
    figure = style.new_figure(11, 2.4 + 0.2 * min(max(len(names), 6), _MOST_LABELS))
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])

    total_s = sum(np.ptp(recording.span_s) for recording, _ in judged)
    unit, unit_s = style.time_unit(total_s)
    at_s = first.span_s[0]
    for recording, own in judged:
        edges_s = np.r_[own.times_s, recording.span_s[1]] - recording.span_s[0] + at_s
        rows, colours = np.arange(len(names) + 1) - 0.5, ListedColormap(_COLOURS)
        left.pcolormesh(
            edges_s / unit_s, rows, own.states, cmap=colours, vmin=-0.5, vmax=len(FAULTS) + 0.5
        )
        at_s = edges_s[-1]
    step = -(-len(names) // _MOST_LABELS)
    left.set_yticks(range(0, len(names), step), map(shortened, names[::step]))
    left.invert_yaxis()
    subject = first.name if len(judged) == 1 else f"{len(judged)} recordings, side by side"
    left.set(xlabel=unit, title=f"Signal quality: {subject}" + " (simulated)" * first.simulated)
    seen = np.unique(np.concatenate([own.states.ravel() for _, own in judged])).tolist()
    patches = [Patch(color=_COLOURS[state], label=("sound", *FAULTS)[state]) for state in seen]
    figure.legend(handles=patches, loc="outside lower left", ncols=len(patches))

    for row, channel in enumerate(signal.channels):
        state = FAULTS.index(channel.faults[0]) + 1 if channel.faults else 0
        power = np.where(signal.spectra[row] > 0, signal.spectra[row], np.nan)[1:]
        colour = _COLOURS[state] if state else style.GOOD
        right.plot(signal.frequencies_hz[1:], 10 * np.log10(power), color=colour, lw=0.8, alpha=0.8)
    title = "Median spectrum of each channel" if len(judged) == 1 else "Spectra of the first"
    right.set(xlabel="Hz", ylabel="dB re 1 µV²/Hz", title=title, xlim=(0, None))
    return figure
