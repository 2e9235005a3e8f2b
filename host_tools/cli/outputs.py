"""Checks where a command is about to write, before it does any work."""

import sys
from collections.abc import Callable, Mapping
from functools import wraps
from pathlib import Path

from host_tools.cli.terminal import STDOUT
from pec_edge.errors import InputError

_OUTPUTS = ("out", "plot", "report", "save_model", "detections", "figures")
_RECORDINGS = (
    *(".edf", ".bdf", ".npy", ".fif", ".vhdr", ".vmrk", ".eeg", ".set", ".fdt", ".gdf"),
    *(".xdf", ".mat", ".trc", ".nwb", ".hea", ".ncs", ".edf.gz", ".bdf.gz", ".zip"),
)
_EVENTS = ("_events.tsv", "-summary.txt", ".csv_bi", ".tse_bi")


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """The command, refusing at once a result that would replace data or could not be written."""

    @wraps(command)
    def run(**arguments: object) -> None:
        if arguments.get("out") == STDOUT:
            _check_printable(command.__name__, arguments)
        # Its result is a recording, and `write_edf` replaces only one that it wrote.
        if command.__name__ != "simulate":
            _check(arguments)
        command(**arguments)

    return run


def _check_printable(command: str, arguments: Mapping[str, object]) -> None:
    if command in ("demo", "export"):
        raise InputError(f"--out - is standard output, but `{command}` writes a folder. Name one.")
    if command == "simulate" and sys.stdout.isatty():
        raise InputError("--out - would print a binary file. Redirect it, or name a file.")
    if command in ("cycles", "evaluate") and arguments.get("json"):
        raise InputError("--out - and --json both take standard output. Give --out a file.")


def _check(arguments: Mapping[str, object]) -> None:
    inputs: list[Path] = []
    outputs: list[Path] = []
    for name, value in arguments.items():
        if name == "out" and value == STDOUT:
            continue
        paths = value if isinstance(value, list) else [value]
        (outputs if name in _OUTPUTS else inputs).extend(p for p in paths if isinstance(p, Path))
    if isinstance(plot := arguments.get("plot"), Path):
        from host_tools.plots.style import check_plot_path

        check_plot_path(plot)
    for output in outputs:
        if sum(other.resolve() == output.resolve() for other in outputs) > 1:
            raise InputError(f"{output} is named for two results. Give each its own file.")
        if not output.is_file():
            continue
        if any(path.is_file() and output.samefile(path) for path in inputs):
            raise InputError(f"{output} is an input, and would be lost. Write to another file.")
        if output.name.lower().endswith(_RECORDINGS + _EVENTS):
            raise InputError(
                f"{output} holds a recording or its events, which would be lost. "
                "Write to another file."
            )
