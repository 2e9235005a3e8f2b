"""One look for every figure, and the ways out of Matplotlib: a file, or an image in a page."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from pec_edge.errors import InputError
from pec_edge.output.atomic import PathLike, replacing

# Okabe and Ito's colours, which people with the common colour deficiencies can tell apart.
SIGNAL = "#0072b2"
WARNING = "#e69f00"
SEIZURE = "#d55e00"
GOOD = "#009e73"
OTHER = "#cc79a7"
MUTED = "#6b7280"
GAP = "#e5e7eb"

_FORMATS = (".png", ".svg", ".pdf")
_UNITS = (("days", 86400, 4), ("hours", 3600, 3), ("minutes", 60, 5), ("seconds", 1, 0))
_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=[SIGNAL, WARNING, GOOD, OTHER, SEIZURE, MUTED]),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "font.size": 9.5,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "savefig.dpi": 130,
    "text.parse_math": False,  # a channel may be called $a$
}


@contextmanager
def styled() -> Iterator[None]:
    """The project's style. Decorate each function that draws with `@styled()`."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def new_figure(width: float = 10.0, height: float = 4.0) -> Figure:
    """An empty figure of this size in inches, which needs no screen."""
    return Figure(figsize=(width, height), layout="constrained")


def time_unit(length_s: float) -> tuple[str, int]:
    """The name and the seconds of the unit that suits an axis of this length."""
    return next((name, unit_s) for name, unit_s, fewest in _UNITS if length_s >= fewest * unit_s)


def check_plot_path(path: PathLike) -> None:
    """Refuse a file type that `save_figure` cannot write, before any long work."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"Cannot draw into {path}. End the name with {', '.join(_FORMATS)}.")


@styled()
def save_figure(figure: Figure, path: PathLike) -> None:
    """Replace `path` with the figure, as PNG, SVG or PDF by its suffix."""
    check_plot_path(path)
    with replacing(path) as scratch:
        figure.savefig(scratch, format=Path(path).suffix[1:].lower())


@styled()
def data_uri(figure: Figure) -> str:
    """The figure as a PNG inside a URI. Its size does not grow with the amount of data."""
    image = io.BytesIO()
    figure.savefig(image, format="png")
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
