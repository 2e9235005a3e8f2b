"""The CSV files that a log is kept in: log.csv, and log.2.csv and so on beside it.

A file holds one device's rows of one kind, so that it can be read as a table. Rows are only ever
appended, and the files themselves say where to resume. Nothing is remembered of them, since
another command may add to one, or a user move it away, at any time.
"""

import csv
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import pandas as pd

from host_tools.device.record_tables import ELECTRODES_OFF
from pec_edge.errors import InputError
from pec_edge.output.csv_text import separator_for, write_rows

if sys.platform == "win32":
    import msvcrt

    # Windows bars readers from the bytes that are locked, so this one lies far beyond any data.
    _LOCKED_BYTE = 2**31 - 2

    def _set_lock(descriptor: int, held: bool) -> None:
        position = os.lseek(descriptor, 0, os.SEEK_CUR)
        os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
        msvcrt.locking(descriptor, msvcrt.LK_LOCK if held else msvcrt.LK_UNLCK, 1)
        os.lseek(descriptor, position, os.SEEK_SET)

else:

    def _set_lock(descriptor: int, held: bool) -> None:
        try:
            import fcntl
        except ImportError:
            return  # this Python has no locks, and a single command needs none
        fcntl.flock(descriptor, fcntl.LOCK_EX if held else fcntl.LOCK_UN)


@contextmanager
def appending(path: Path) -> Iterator[BinaryIO]:
    """Open a file to read and append, once nobody else has it so. It is on disk after the block."""
    with path.open("a+b") as file:
        _set_lock(file.fileno(), True)
        try:
            yield file
            file.flush()
            os.fsync(file.fileno())
        finally:
            _set_lock(file.fileno(), False)


_LOG_COLUMNS = ("device", "sequence", "period_s", "rate_hz", "mains")
_TAIL_BYTES = 2**18


class _RowForm(NamedTuple):
    """What all rows of a file have in common."""

    columns: tuple[str, ...]
    device: str
    window_ms: int
    period_s: float
    rate_hz: float
    mains: str


class _End(NamedTuple):
    """How a file ends. One without rows has no kind."""

    whole_bytes: int
    kind: _RowForm | None = None
    sequence: int = -1
    separator: str | None = None


class LogFiles:
    """The files of `path`. It is an error if `path` itself holds anything but a log."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is no plain file. Name one, or leave out --out to print.")
        self._ends()

    def next_sequence(self, device: int) -> int:
        """The first record of this device that no file has yet."""
        return max((end.sequence for end in self._ends_of(device).values()), default=-1) + 1

    def files_of(self, device: int) -> list[Path]:
        """Those with this device's rows, the latest first; without any, where they would go."""
        ends = self._ends_of(device)
        return sorted(ends, key=lambda path: -ends[path].sequence) or [self._file_for(None)]

    def append(self, table: pd.DataFrame) -> Path:
        """Add rows of one kind to the file for them, and return it."""
        kinds = [end.kind for end in self._ends().values()]
        # A probability follows from its margin, so it is no reason to begin another file.
        plain = table.drop(columns="probability", errors="ignore")
        forms = table, plain, plain.assign(probability=None)
        table = next((one for one in forms if _kind_of(one) in kinds), table)
        kind = _kind_of(table)
        if ELECTRODES_OFF in table and not table[ELECTRODES_OFF].any():
            # A file that release 1 began goes on for as long as it loses nothing by that.
            plain = table.drop(columns=[ELECTRODES_OFF, "probability"], errors="ignore")
            if kind not in kinds and _kind_of(plain) in kinds:
                table, kind = plain, _kind_of(plain)
        self.path.parent.mkdir(parents=True, exist_ok=True)
        while True:
            path = self._file_for(kind)
            with appending(path) as file:
                end = _end_of(file, path)
                if end.kind not in (None, kind):
                    continue  # another command took the file first
                rows = io.StringIO()
                new, separator = (
                    table[table["sequence"] > end.sequence],
                    end.separator or separator_for(path),
                )
                write_rows(new, rows, header=end.kind is None, separator=separator)
                # What a killed run left unfinished is fetched again.
                file.truncate(end.whole_bytes)
                file.write(rows.getvalue().encode())
            return path

    def _ends(self) -> dict[Path, _End]:
        path, ends = self.path, {}
        number = r"([2-9]|[1-9][0-9]{1,2})"
        sibling = re.compile(rf"{re.escape(path.stem)}\.{number}{re.escape(path.suffix)}")
        others = path.parent.iterdir() if path.parent.is_dir() else ()
        for one in (path, *sorted(other for other in others if sibling.fullmatch(other.name))):
            if one.is_file():
                with suppress(FileNotFoundError), one.open("rb") as file:
                    ends[one] = _end_of(file, one)
        return ends

    def _ends_of(self, device: int) -> dict[Path, _End]:
        ends = self._ends().items()
        return {path: end for path, end in ends if end.kind and end.kind.device == f"{device:08x}"}

    def _file_for(self, kind: _RowForm | None) -> Path:
        ends = self._ends()
        for path, end in ends.items():
            if end.kind == kind:
                return path
        path, number = self.path, 1
        while ends.get(path, _End(0)).kind is not None:
            number += 1
            path = self.path.with_name(f"{self.path.stem}.{number}{self.path.suffix}")
        return path


def _kind_of(table: pd.DataFrame) -> _RowForm:
    text = io.StringIO()
    write_rows(table[-1:], text)
    header, last = csv.reader(io.StringIO(text.getvalue(), newline=""))
    return _describe(header, last)[0]


def _describe(header: list[str], row: list[str]) -> tuple[_RowForm, int]:
    cells = dict(zip(header, row, strict=True))
    kind = _RowForm(
        tuple(header),
        cells["device"],
        round((float(cells["end_s"]) - float(cells["start_s"])) * 1000),
        float(cells["period_s"]),
        float(cells["rate_hz"]),
        cells["mains"],
    )
    return kind, int(cells["sequence"])


def _end_of(file: BinaryIO, path: Path) -> _End:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    head = file.read(min(size, _TAIL_BYTES))
    start = file.seek(max(size - _TAIL_BYTES, 0))
    tail, newline, unfinished = file.read(size - start).rpartition(b"\n")
    separator = "\t" if head.startswith(b"recording\t") else ","
    opening = separator.join(("recording", "start_s", "end_s", "quality", "")).encode()
    try:
        # Lines that end in CR alone would pass for one unfinished line, and be cut off.
        if not opening.startswith(head[: len(opening)]) or b"\r" in unfinished[:-1]:
            raise ValueError
        if not newline and not start:
            return _End(0)
        text = io.StringIO(head.decode("utf-8", "replace"), newline="")
        header = next(csv.reader(text, delimiter=separator))
        if not set(_LOG_COLUMNS) <= set(header):
            raise ValueError
        last = next(
            csv.reader([tail.rpartition(b"\n")[2].decode().rstrip("\r")], delimiter=separator)
        ) or [""]
        if last[-1] == header[-1]:
            return _End(0)
        return _End(start + len(tail) + 1, *_describe(header, last), separator)
    except (ValueError, csv.Error):
        raise InputError(
            f"{path} is no log as `pec-edge log` left it, so nothing can be added. "
            "Move it away, or give another --out."
        ) from None
