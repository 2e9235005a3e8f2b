"""Calls the libraries that read other formats: optional, talkative, and failing in any way."""

import errno
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from importlib import import_module
from pathlib import Path
from typing import Any, TextIO

from pec_edge.errors import InputError, PecError

# Standard output and the filters of warnings belong to the whole process.
_lock = threading.RLock()


def library(name: str, extra: str, path: Path) -> Any:
    """The module that reads `path`, or an error that names the extra which brings it."""
    try:
        return import_module(name)
    except ImportError:
        raise InputError(
            f"{path} is read through {name}, which is not installed. "
            f"Run: pip install 'pec-edge[{extra}]'."
        ) from None


class _Muted:
    """Standard output, less what one thread writes. Others may be printing a table meanwhile."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._thread = stream, threading.current_thread()

    def write(self, text: str) -> int:
        return len(text) if threading.current_thread() is self._thread else self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def hushed() -> Iterator[None]:
    """Drop what a library prints or warns of, as standard output may be a table or JSON."""
    with _lock, redirect_stdout(_Muted(sys.stdout)), warnings.catch_warnings():
        # Our own warnings, which another thread may issue meanwhile, keep their filters.
        for category in (RuntimeWarning, FutureWarning, DeprecationWarning, ResourceWarning):
            warnings.simplefilter("ignore", category)
        warnings.filterwarnings("ignore", module=r"(?!pec_edge|host_tools)")
        yield


@contextmanager
def failing_as(
    path: Path | str, kind: str, remedy: str = "Copy or save it again"
) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one message."""
    try:
        yield
    except PecError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        cause = " ".join(str(error).split())[:300].rstrip(".") or type(error).__name__
        failure = kind.format(path) if "{}" in kind else f"{path} is no readable {kind}"
        raise InputError(f"{failure}: {cause}. {remedy}.") from error


@contextmanager
def through_library(path: Path | str, name: str) -> Iterator[None]:
    """Around each call of a container's library: in silence, one at a time, with one message."""
    remedy = (
        "Check that it is whole and that its companion files lie beside it, or export it as EDF"
    )
    with failing_as(path, f"{name} cannot read {{}}", remedy), hushed():
        yield
