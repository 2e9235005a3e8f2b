"""Keeps unpacked or converted samples in a temporary folder, for as long as they can be read."""

import errno
import os
import shutil
import signal
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pec_edge.arrays import Floats
from pec_edge.errors import InputError
from pec_edge.reading.options import Reading
from pec_edge.reading.signals.contents import Contents, Store

Fill = Callable[[Path, Reading, Path], Contents]
"""Opens a file with the help of the empty folder that is its last argument. It can be pickled."""

_lock = threading.RLock()
_owners: dict[str, int] = {}
"""The process that made each folder."""


class Recipe(NamedTuple):
    """All that is needed to fill a folder again."""

    fill: Fill
    path: Path
    reading: Reading


def through_scratch(fill: Fill, path: Path, reading: Reading) -> Contents:
    """What `fill` opens. Its folder goes when the store does, or when the program ends."""
    read_as = None if reading.read_as is None else Path(reading.read_as).absolute()
    reading = Reading(
        channels=reading.channels, input_rate_hz=reading.input_rate_hz, read_as=read_as
    )
    store = ScratchStore(Recipe(fill, path.absolute(), reading))
    return replace(store.fill(path), store=store, name=path.name)


class ScratchStore:
    """A pickled copy borrows the folder. Where it finds none, it fills one of its own."""

    def __init__(self, recipe: Recipe, folder: str = "", inner: Store | None = None) -> None:
        self.recipe, self._folder, self._inner = recipe, folder, inner

    def __reduce__(self) -> tuple[Any, ...]:
        return ScratchStore, (self.recipe, self._folder, self._inner)

    def fill(self, path: Path) -> Contents:
        """Open the file into a new folder."""
        folder = tempfile.mkdtemp(prefix="pec-edge-")
        _owners[folder] = os.getpid()
        remove = weakref.finalize(self, _remove, folder)
        _remove_when_terminated()
        try:
            with _naming(path, folder):
                contents = self.recipe.fill(path, self.recipe.reading, Path(folder))
        except BaseException:
            remove()
            raise
        self._folder, self._inner = folder, contents.store
        return contents

    def read(self, signals: Sequence[int], first: int, stop: int) -> Floats:
        """See `Store.read`."""
        with _lock:
            inner = self._inner if Path(self._folder).is_dir() else None
            inner = inner or self.fill(self.recipe.path).store
        with _naming(self.recipe.path, self._folder):
            return inner.read(signals, first, stop)


@contextmanager
def _naming(path: Path, folder: str) -> Iterator[None]:
    """Let messages name the user's file, and not the temporary one."""
    try:
        yield
    except InputError as error:
        message = str(error).replace(str(Path(folder, path.name)), str(path))
        raise type(error)(message.replace(folder, str(path))) from error.__cause__
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise InputError(
            f"{path} does not fit into {Path(folder).parent} when it is unpacked. "
            "Make room there, or set TMPDIR to a larger disk."
        ) from None


def _remove(folder: str) -> None:
    if _owners.pop(folder, None) == os.getpid():  # A forked worker must leave it to its parent.
        shutil.rmtree(folder, ignore_errors=True)


def _remove_when_terminated() -> None:
    """A batch system's SIGTERM skips Python's own cleaning. A program's own handler is kept."""

    def terminate(number: int, _frame: object) -> None:
        for folder in list(_owners):
            _remove(folder)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    in_main = threading.current_thread() is threading.main_thread()
    if in_main and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        signal.signal(signal.SIGTERM, terminate)
