"""What a command shows: its result, and on standard error its notes, warnings and progress."""

import io
import json
import os
import re
import shutil
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Literal, TypeVar

from pec_edge.errors import PecWarning, naming_flags
from pec_edge.parallel import progress

if TYPE_CHECKING:
    import pandas as pd
    from rich.progress import Progress

T = TypeVar("T")

STDOUT = Path("-")
"""As the value of --out, standard output."""

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Spell out control characters, so that a label from a file cannot steer the terminal."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


@contextmanager
def until_reader_leaves(stream: Literal["stdout", "stderr"] = "stdout") -> Iterator[None]:
    """End the block once a reader such as `head` has all it wants, and drop all later output.

    The command goes on after the block, so the files that it was asked for are still written.
    """
    try:
        yield
        getattr(sys, stream).flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), getattr(sys, stream).fileno())


@until_reader_leaves()
def say(text: str) -> None:
    """Print a command's result."""
    print(printable(text))


@until_reader_leaves()
def put_table(table: "pd.DataFrame", out: Path | None) -> None:
    """Write a table to `--out`, or print it."""
    from pec_edge.output.csv_text import write_table

    write_table(table, file_or_none(out))


def file_or_none(out: Path | None) -> Path | None:
    """`--out` as the library takes it, with None for standard output."""
    return None if out == STDOUT else out


@contextmanager
def staged(out: Path, name: str) -> Iterator[Path]:
    """Where to write a result that needs a file: `out`, or a scratch `name` that is printed."""
    if out != STDOUT:
        yield out
        return
    with TemporaryDirectory() as folder:
        yield Path(folder, name)
        with Path(folder, name).open("rb") as result, until_reader_leaves():
            shutil.copyfileobj(result, sys.stdout.buffer)


def say_beside(text: str, out: Path | None) -> None:
    """Print a command's result, on standard error if `--out` has taken standard output."""
    (note if out == STDOUT else say)(text)


@until_reader_leaves("stderr")
def note(text: str) -> None:
    """Print a remark that is no part of the result."""
    print(printable(text), file=sys.stderr)


def print_json(result: object) -> None:
    """Print a result as strict JSON: an undefined figure must be None, not NaN."""
    say(json.dumps(result, indent=2, allow_nan=False))


class _Bars:
    """A Rich bar for each tracked loop, gone when the loop ends."""

    def __init__(self) -> None:
        self._bars: Progress | None = None

    def __call__(self, items: Iterable[T], description: str, total: int | None) -> Iterator[T]:
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        if self._bars is None:
            self._bars = Progress(
                console=Console(stderr=True), transient=True, redirect_stdout=False
            )
        bars = self._bars
        bars.start()
        task = bars.add_task(escape(printable(description)), total=total)
        try:
            yield from bars.track(items, total=total, task_id=task)
        finally:
            bars.remove_task(task)
            if not bars.tasks:
                bars.stop()

    def close(self) -> None:
        if self._bars is not None:
            self._bars.stop()


def _take_any_text() -> None:
    """Windows gives a pipe or a file a code page, in which a label or a unit may have no place."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        chosen = sys.stdout.isatty() or "PYTHONIOENCODING" in os.environ
        sys.stdout.reconfigure(encoding=None if chosen else "utf-8", errors="backslashreplace")


@contextmanager
def attached() -> Iterator[None]:
    """Show each distinct warning as one plain line, and progress bars if someone is watching."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            note(f"warning: {message}")

    _take_any_text()
    bars = _Bars()
    with warnings.catch_warnings(), progress.shown_by(bars if sys.stderr.isatty() else None):
        warnings.simplefilter("always", PecWarning)
        warnings.showwarning = show
        try:
            with naming_flags():
                yield
        finally:
            bars.close()
