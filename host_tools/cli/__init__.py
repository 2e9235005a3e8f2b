"""The `pec-edge` command. Each subcommand is the function of its name, in the module of its name
unless `_MODULES` names another.

Those modules import heavy libraries inside their functions, so that `--help` starts at once.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from host_tools.cli import terminal
from host_tools.cli.groups import expanded
from host_tools.cli.help import TASKS, CommandsByTask, EverydayFirst
from host_tools.cli.outputs import guarded
from pec_edge import __version__
from pec_edge.errors import InputError, PecError

COMMANDS = tuple(name for commands in TASKS.values() for name in commands)
_MODULES = {"demo": "simulate", "keygen": "flash", "verify": "flash", "summary": "review"}
_MODULES |= dict.fromkeys(("emulate", "feed", "log"), "running")


def _print_version(asked: bool) -> None:
    if asked:
        terminal.say(f"pec-edge {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Detect, confirm and forecast seizures from EEG, on a computer or a low-power board.

    \b
    Example:
      pec-edge demo --out demo
    """


def build_app(names: Sequence[str] = COMMANDS) -> typer.Typer:
    """The Typer application with these subcommands."""
    app = typer.Typer(
        cls=CommandsByTask,
        callback=_root,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for name in names:
        module = import_module(f"{__name__}.{_MODULES.get(name, name)}")
        command = guarded(expanded(getattr(module, name)))
        app.command(name, cls=EverydayFirst)(terminal.until_reader_leaves()(command))
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. Returns 0 for success, 1 for a failed check or device, 2 for bad input."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    app = build_app(words[:1] if words and words[0] in COMMANDS else COMMANDS)
    try:
        with terminal.attached():
            app(words, prog_name="pec-edge")
    except SystemExit as leaving:
        return int(leaving.code or 0)
    except PecError as error:
        terminal.note(f"error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        terminal.note(f"error: {place}{error.strerror or error}. Check the path and the disk.")
        return 2
    return 0
