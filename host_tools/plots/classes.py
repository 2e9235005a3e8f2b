"""How the two classes differ: their mean matrices, and the features that tell them apart."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from host_tools.plots import style
from pec_edge.arrays import Floats
from pec_edge.models.choosing import Separation
from pec_edge.models.examples import Examples

_MOST_NUMBERED = 5
_MOST_TICKS = 16
_MOST_FEATURES = 10


def shortened(name: str, most: int = 36) -> str:
    """A label that cannot crowd out its plot."""
    return name if len(name) <= most else f"{name[: most - 1]}…"


@style.styled()
def matrices_figure(
    name: str, means: Floats, channels: tuple[str, ...], classes: tuple[str, str]
) -> Figure:
    """The means, (negative and positive, channels, channels), and their difference."""
    figure = style.new_figure(10, 3.2)
    panels = figure.subplots(1, 3)
    # A channel predicts itself so well that the diagonal would use up the colours.
    pairs = means[:, ~np.eye(len(channels), dtype=bool)] if len(channels) > 1 else means
    limits = float(np.nanmin(pairs)) - 1e-4, float(np.nanmax(pairs)) + 1e-4
    for axes, matrix, label in zip(panels, means, classes, strict=False):
        title = f"{'PEC' if name == 'pec' else name.capitalize()}, {shortened(label, 20)}"
        image = _draw_matrix(axes, matrix, channels, title, "Blues", limits)
    figure.colorbar(image, ax=panels[1], shrink=0.85)
    difference = means[1] - means[0]
    reach = max(float(np.nanmax(np.abs(difference))), 1e-6)
    image = _draw_matrix(panels[2], difference, channels, "Difference", "RdBu_r", (-reach, reach))
    figure.colorbar(image, ax=panels[2], shrink=0.85)
    return figure


def _draw_matrix(
    axes: Axes,
    matrix: Floats,
    channels: tuple[str, ...],
    title: str,
    colours: str,
    limits: tuple[float, float],
) -> AxesImage:
    image = axes.imshow(matrix, colours, vmin=limits[0], vmax=limits[1], interpolation="nearest")
    ticks = range(0, len(channels), -(-len(channels) // _MOST_TICKS))
    names = [shortened(channels[tick], 10) for tick in ticks]
    few = len(channels) <= _MOST_NUMBERED
    upright = not few or sum(map(len, names)) > 20
    axes.set_xticks(ticks, names, rotation=90 * upright, fontsize=9 if few else 7)
    axes.set_yticks(ticks, names, fontsize=9 if few else 7)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    axes.set_title(title)
    for row, column in np.argwhere(np.isfinite(matrix) & few):
        value = matrix[row, column]
        ink = "white" if sum(image.to_rgba(value)[:3]) < 1.5 else "black"
        size = 9 if len(channels) < 5 else 7
        axes.text(column, row, f"{value:z.3f}", ha="center", va="center", color=ink, fontsize=size)
    return image


@style.styled()
def features_figure(examples: Examples, classes: tuple[str, str]) -> Figure:
    """The features whose class means lie furthest apart, in pooled standard deviations."""
    difference = Separation.of(examples).difference
    top = np.argsort(-np.abs(difference), kind="stable")[:_MOST_FEATURES]
    figure = style.new_figure(10, 0.8 + 0.21 * len(top))
    axes = figure.subplots()
    colours = np.where(difference[top] > 0, style.WARNING, style.SIGNAL).tolist()
    axes.barh(range(len(top)), difference[top], 0.7, color=colours)
    axes.set_yticks(range(len(top)), [shortened(examples.columns[index]) for index in top])
    axes.invert_yaxis()
    axes.axvline(0, color=style.MUTED, lw=0.9)
    negative, positive = map(shortened, classes)
    axes.set_xlabel(f"{positive} minus {negative}, in standard deviations")
    return figure
