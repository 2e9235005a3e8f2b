"""Calls the libraries that read other formats: optional, talkative, and failing in any way."""

import errno
import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from importlib import import_module
from pathlib import Path
from typing import Any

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


@contextmanager
def hushed() -> Iterator[None]:
    """Drop what a library prints or warns of, as standard output may be a table or JSON."""
    with _lock, redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        yield


@contextmanager
def failing_as(path: Path, kind: str, remedy: str = "Copy or save it again") -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one message."""
    try:
        yield
    except PecError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise InputError(f"{path} is no readable {kind}: {cause}. {remedy}.") from error


@contextmanager
def through_library(place: Path | str, name: str) -> Iterator[None]:
    """Around each call of a container's library: in silence, in one thread, with one message."""
    try:
        with hushed():
            yield
    except PecError:
        raise
    except Exception as error:  # They fail on a damaged file in any way at all.
        raise InputError(
            f"{name} cannot read {place}: "
            f"{' '.join(str(error).split())[:300].rstrip('.') or type(error).__name__}. "
            "Check that it is whole and that its companion files lie beside it, or export it as "
            "EDF."
        ) from error
