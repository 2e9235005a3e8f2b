"""Fills a template into one HTML file that loads nothing from elsewhere."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from host_tools.plots.style import data_uri, save_figure
from pec_edge import __version__
from pec_edge.errors import InputError
from pec_edge.output.atomic import PathLike, all_or_none, write_text
from pec_edge.output.phrases import percent


def write_page(template: str, path: PathLike, **values: object) -> None:
    """Render a template that extends base.html. `{{ figure | image }}` embeds a figure."""
    environment = Environment(
        loader=PackageLoader("host_tools.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["image"] = data_uri
    environment.globals["percent"] = percent
    write_text(path, environment.get_template(template).render(version=__version__, **values))


def check_figures(folder: PathLike, kind: str) -> None:
    """Refuse a place or a format that `save_figures` cannot use, before any long work."""
    if kind.lower() not in ("svg", "pdf", "png"):
        raise InputError(f"The figures' format is {kind!r}. Use svg, pdf or png.")
    if Path(folder).exists() and not Path(folder).is_dir():
        raise InputError(f"{folder} is a file, and there are several figures. Name a folder.")


def save_figures(values: Mapping[str, object], folder: PathLike, kind: str) -> list[Path]:
    """Write each figure among a page's values as a file, named after its key."""
    check_figures(folder, kind)
    found = {Path(folder, f"{name}.{kind.lower()}"): one for name, one in _figures(values, "")}
    with all_or_none():
        for path, figure in found.items():
            save_figure(figure, path)
    return list(found)


def _figures(value: object, name: str) -> Iterator[tuple[str, Figure]]:
    if isinstance(value, Figure):
        yield name, value
    elif isinstance(value, Mapping):
        for key, one in value.items():
            yield from _figures(one, f"{name}-{key}".lstrip("-"))
    elif isinstance(value, list):
        for number, one in enumerate(value, start=1):
            yield from _figures(one, f"{name}-{number}")
    elif isinstance(value, tuple):
        for one in value:
            yield from _figures(one, name)
