"""Writes files so that a failure leaves the old content, never half of the new.

New content goes to a hidden `.partial` file beside its target. Its writer holds a lock on that, so
the next write to the folder can tell one that a killed process left, and clears it.
"""

import errno
import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from pec_edge.errors import InputError

PathLike = str | os.PathLike[str]

_SCRATCH_PATTERN = "." + "[0-9a-f]" * 12 + ".partial*"
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# For so long an empty file may still be about to get its lock; and any, where there are no locks.
_LOCKED_WITHIN_S, _WRITTEN_WITHIN_S = 10, 86400
_MOST_LOCKS = 128  # each keeps a file open, and macOS allows a process 256


class _Changes:
    """Targets, each with the scratch file that is to take its place, or None if it is to go."""

    def __init__(self) -> None:
        self.files: dict[Path, Path | None] = {}
        self.tidied: set[Path] = set()
        self.cleanup = ExitStack()

    def scratch(self, target: Path) -> Path:
        path = target.with_name(f".{secrets.token_hex(6)}.partial{target.suffix}")
        self.cleanup.callback(_discard, path)
        return path

    def commit(self) -> None:
        """Old files leave before any new one comes, so not even a kill can leave a mixture.

        The first alone is replaced in one step, and so is never missing.
        """
        several = len(self.files) > 1
        with ExitStack() as undo:
            for place, (target, scratch) in enumerate(self.files.items()):
                if target.exists() and (several or scratch is None):
                    old = self.scratch(target)
                    if place > 0 or scratch is None:
                        target.replace(old)
                    else:
                        _duplicate(target, old)
                    undo.callback(old.replace, target)
            for place, (target, scratch) in enumerate(self.files.items()):
                if scratch is not None:
                    if several and (place > 0 or not target.exists()):
                        undo.callback(_discard, target)
                    with _naming(target):
                        scratch.replace(target)
            undo.pop_all()


_CHANGES: ContextVar[_Changes | None] = ContextVar("changes", default=None)


@contextmanager
def all_or_none() -> Iterator[None]:
    """Make the writes and removals in this block one change, which happens when it succeeds."""
    if _CHANGES.get() is not None:
        yield
        return
    changes = _Changes()
    token = _CHANGES.set(changes)
    with changes.cleanup:
        try:
            yield
        finally:
            _CHANGES.reset(token)
        changes.commit()


def remove(path: Path) -> None:
    """Remove a file, within `all_or_none` as a part of its change."""
    if (changes := _CHANGES.get()) is None:
        path.unlink(missing_ok=True)
    else:
        changes.files[path] = None


@contextmanager
def replacing(path: PathLike, *, tidy: bool = True) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds.

    Missing folders are made. A link keeps pointing at the replaced file, and a pipe or a device
    such as /dev/stdout is written directly. Without `tidy`, the folder is not searched for
    leftovers, which is slow in one with many thousands of files.
    """
    named = Path(path)
    if named.is_dir():
        raise InputError(f"{named} is a folder. Name a file to write.")
    if named.exists() and not named.is_file():
        with _naming(named, _FULL):
            yield named
        return
    target, group = named.resolve(), _CHANGES.get()
    changes = group or _Changes()
    with ExitStack() if group else changes.cleanup:
        scratch = changes.scratch(target)
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            scratch.touch(exist_ok=False)
        except OSError as error:
            cause = f"Cannot write {named}: {error.strerror}."
            raise InputError(f"{cause} Choose another place.") from None
        if len(changes.files) < _MOST_LOCKS:
            _lock(scratch, changes.cleanup)
        if tidy and target.parent not in changes.tidied:
            changes.tidied.add(target.parent)
            _clear_leftovers(target.parent)
        with _naming(named, _FULL):
            yield scratch
        with _naming(named):
            with scratch.open("r+b") as written:  # Windows syncs only what is open for writing
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
        changes.files[target] = scratch
        if not group:
            changes.commit()


def write_text(path: PathLike, text: str, *, tidy: bool = True) -> None:
    """Replace `path` with `text`, as UTF-8 with Unix line ends."""
    with replacing(path, tidy=tidy) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


@contextmanager
def _naming(path: Path, causes: tuple[int, ...] | None = None) -> Iterator[None]:
    """An OSError names this file, where it would name its scratch file or none."""
    try:
        yield
    except OSError as error:
        nameless = error.filename is None or ".partial" in str(error.filename)
        if nameless and error.errno and (causes is None or error.errno in causes):
            raise OSError(error.errno, os.strerror(error.errno), str(path)) from None
        raise


def _lock(path: Path, until: ExitStack) -> bool | None:
    """Whether this process now holds the file's lock; None where there are no locks."""
    try:
        import fcntl

        fcntl.flock(until.enter_context(path.open("r+b")), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (ImportError, OSError) as error:
        return False if isinstance(error, BlockingIOError) else None
    return True


def _clear_leftovers(folder: Path) -> None:
    for path in folder.glob(_SCRATCH_PATTERN):
        with suppress(OSError), ExitStack() as held:
            state = path.stat()
            idle_s = time.time() - state.st_ctime
            if state.st_size or idle_s > _LOCKED_WITHIN_S:
                free = _lock(path, held)
                if free or (free is None and idle_s > _WRITTEN_WITHIN_S):
                    path.unlink()


def _duplicate(path: Path, copy: Path) -> None:
    try:
        copy.hardlink_to(path)
    except OSError:
        shutil.copy2(path, copy)


def _discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
