"""Does PEC or coherence better notice that two of five virtual channels change their dynamics?

The network transition experiment of Principe et al. (2019), with a control that does not change.
"""

import argparse

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.signal import butter, sosfiltfilt
from scipy.stats import mannwhitneyu

from host_tools.plots import style
from pec_edge.arrays import Floats
from pec_edge.features.coherence import coherence_matrix
from pec_edge.features.connectivity import error_matrix
from pec_edge.simulation import source
from pec_edge.simulation.noise import generator

RATE_HZ, EPOCH_S = 500, 60
CHANNELS, CHANGING = 5, 2
CONTROL = "no change"
TRANSITIONS = ("normal", "interictal", "seizure")
CONDITIONS = (CONTROL, *TRANSITIONS)
BANDS_HZ = {
    "broadband": None,
    "δ–θ": (1, 8),
    "α": (8, 13),
    "β": (13, 30),
    "γ": (30, 60),
    "ripple": (60, 120),
}
MEASURES = ("PEC", "coherence")
SCOPES = ("all", "changing")
AXES = (CONDITIONS, tuple(BANDS_HZ), SCOPES, MEASURES)


def simulate_epoch(condition: str, random: np.random.Generator) -> Floats:
    """(channels, samples) in mV. The first two channels' private masses fade into others."""
    shared, private = random.integers(1, 3, size=2, endpoint=True)
    lasting, arriving = shared + CHANNELS * private, CHANGING * private
    gains_mv = np.tile([[source.NORMAL_A_MV], [source.NORMAL_B_MV]], lasting + arriving)
    if condition == "interictal":
        gains_mv[0, lasting:] = random.uniform(*source.INTERICTAL_A_MV, arriving)
    elif condition == "seizure":
        gains_mv[:, lasting:] = [[source.SEIZURE_A_MV], [source.SEIZURE_B_MV]]
    state = source.settled_state(gains_mv, random)
    sources = source.run_masses(state, np.tile(gains_mv, (EPOCH_S, 1, 1)), RATE_HZ, random).T

    own = sources[shared:].reshape(CHANNELS + CHANGING, private, -1).sum(axis=1, dtype=float)
    if condition != CONTROL:
        fade = np.linspace(0, 1, EPOCH_S * RATE_HZ)
        own[:CHANGING] += fade * (own[CHANNELS:] - own[:CHANGING])
    epoch: Floats = own[:CHANNELS] + sources[:shared].sum(axis=0)
    return epoch


def distances(epoch: Floats) -> Floats:
    """Mean |matrix of the first half − matrix of the second|, shaped (bands, scopes, measures)."""
    result = np.empty((len(BANDS_HZ), len(SCOPES), len(MEASURES)))
    for row, band in zip(result, BANDS_HZ.values(), strict=True):
        passed = epoch
        if band is not None:
            passed = sosfiltfilt(butter(4, band, "bandpass", fs=RATE_HZ, output="sos"), epoch)
        halves = np.stack(np.split(passed, 2, axis=1))
        matrices = np.stack([error_matrix(halves), coherence_matrix(halves, RATE_HZ, band)])
        change = np.abs(matrices[:, 0] - matrices[:, 1])
        row[:] = change.mean(axis=(1, 2)), change[:, :CHANGING, :CHANGING].mean(axis=(1, 2))
    return result


def run(epochs: int, seed: int) -> Floats:
    """Distances of independent epochs, shaped (conditions, bands, scopes, measures, epochs)."""
    return np.array(
        [
            np.stack(
                [distances(simulate_epoch(name, generator(seed, i, n))) for n in range(epochs)],
                axis=-1,
            )
            for i, name in enumerate(CONDITIONS)
        ]
    )


def auc_against_control(found: Floats) -> Floats:
    """The chance that an epoch's distance exceeds a control's, for every axis but the last."""
    wins: Floats = mannwhitneyu(found, found[:1], axis=-1, method="asymptotic").statistic
    return wins / float(found.shape[-1]) ** 2


def tabulate(values: Floats) -> pd.DataFrame:
    """A row for each condition and band, a column for each scope and measure."""
    index, columns = pd.MultiIndex.from_product(AXES[:2]), pd.MultiIndex.from_product(AXES[2:])
    return pd.DataFrame(values.reshape(len(index), -1), index, columns)


@style.styled()
def draw(found: Floats) -> Figure:
    """For each transition: an example, the distances over all entries, and their AUC."""
    figure = style.new_figure(9, 6)
    grid = figure.subplots(3, len(TRANSITIONS), sharey="row", height_ratios=(1, 2, 1.5))
    auc, places = auc_against_control(found), np.arange(len(BANDS_HZ))
    low, middle, high = np.percentile(found[:, :, 0], (5, 50, 95), axis=-1)
    for i, (trace, spread, bars) in enumerate(grid.T, start=1):
        example = simulate_epoch(CONDITIONS[i], generator(0))[0]
        trace.plot(np.arange(len(example)) / RATE_HZ, example, color=style.MUTED, linewidth=0.4)
        trace.set(title=f"Normal to {CONDITIONS[i]}", xlabel="seconds")
        for m, (side, colour) in enumerate(((-0.2, style.SIGNAL), (0.2, style.WARNING))):
            x = places + side
            spread.vlines(x, low[0, :, m], high[0, :, m], "0.82", linewidth=8, label=CONTROL)
            spread.vlines(x, low[i, :, m], high[i, :, m], colour)
            spread.plot(x, middle[i, :, m], "o", color=colour, markersize=4, label=MEASURES[m])
            bars.bar(x, auc[i, :, 0, m], 0.36, color=colour)
        spread.set_yscale("log")
        spread.yaxis.set_major_formatter("{x:g}")
        spread.yaxis.set_minor_formatter("")
        bars.axhline(0.5, color="black", linewidth=0.8, linestyle=":")
        for axes in (spread, bars):
            axes.set_xticks(places, ["broad", *list(BANDS_HZ)[1:]])
    labels = ("simulated mV", "distance (5th to 95th centile)", "AUC against control")
    for axes, label in zip(grid[:, 0], labels, strict=True):
        axes.set_ylabel(label)
    handles, names = grid[1, 0].get_legend_handles_labels()
    legend = dict(zip(names, handles, strict=True))
    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=len(legend))
    return figure


def main(arguments: list[str] | None = None) -> None:
    """Print the mean distances and their AUC against the control."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=20, help="of transitions, control aside")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plot", metavar="FILE", help="draw the result as .png, .svg or .pdf")
    asked = parser.parse_args(arguments)
    epochs = round(asked.hours * 3600 / EPOCH_S / len(TRANSITIONS))
    if epochs < 1:
        parser.error("--hours must be 0.05 or more, for one epoch of each transition")
    if asked.plot:
        style.check_plot_path(asked.plot)

    found = run(epochs, asked.seed)
    print(f"{epochs} simulated epochs for each condition\n\nMean distance")
    print(tabulate(found.mean(axis=-1)).to_string(float_format="{:.4f}".format))
    print("\nAUC against the control")
    auc = tabulate(auc_against_control(found)).drop(index=CONTROL, level=0)
    print(auc.to_string(float_format="{:.2f}".format))
    if asked.plot:
        style.save_figure(draw(found), asked.plot)


if __name__ == "__main__":
    main()
