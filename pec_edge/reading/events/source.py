"""A file of events as each layout's reader gets it."""

import json
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pec_edge.errors import InputError
from pec_edge.output.phrases import listed
from pec_edge.reading.description import Description, recognised
from pec_edge.reading.events.table_text import header_in
from pec_edge.reading.limits import MAX_EVENT_FILE_BYTES
from pec_edge.reading.text.decoding import NOT_UTF8, read_lines
from pec_edge.reading.text.workbook import is_workbook, sheets
from pec_edge.time.placing import Destination

_HEAD_BYTES = 4096
_TELLING_LINES = 2000
_DECLARED = re.compile(
    r"""<\?xml[^>]*encoding *= *["']((?:windows|cp|iso|latin|gb|big|euc|shift|koi)[\w-]*)"""
)


@dataclass
class EventSource:
    """The file, read at most once, and the recordings that it is meant for, where known."""

    path: Path
    targets: Sequence[Destination] = ()
    repairs: tuple[str, ...] = ()
    """What had to be assumed to decode it."""

    @cached_property
    def head(self) -> bytes:
        """The first bytes."""
        with self.path.open("rb") as file:
            return file.read(_HEAD_BYTES)

    @property
    def opening(self) -> str:
        """The ASCII of `head` in lower case, whatever the encoding: enough to find a title."""
        text = self.head.replace(b"\0", b"").decode("ascii", "ignore")
        return re.sub("\r\n?", "\n", text).lower()

    @cached_property
    def description(self) -> Description:
        """How to read it as a table."""
        return recognised("events", self.path.name, self.opening)

    @property
    def data(self) -> bytes:
        """All bytes."""
        if self.path.stat().st_size > MAX_EVENT_FILE_BYTES:
            raise self._too_large()
        return self.path.read_bytes()

    @property
    def text(self) -> str:
        """All of a file of XML or JSON, whose lines may have any length."""
        return unicodedata.normalize("NFC", self._decoded())

    def _decoded(self) -> str:
        data = self.data
        # Editors change the encoding and leave XML's declaration, so the bytes come first.
        marked = json.detect_encoding(data)
        for encoding in (marked, *_DECLARED.findall(self.opening)):
            with suppress(ValueError, LookupError):
                return data.decode(encoding)
        if marked != "utf-8":
            return data.decode(marked, "replace")
        self.repairs = (NOT_UTF8,)
        return data.decode("cp1252", "replace")

    @cached_property
    def lines(self) -> list[str]:
        """All lines of a text file, or of the sheet of a workbook that has the events."""
        if is_workbook(self.path):
            return self._sheet()
        lines, repairs = read_lines(self.path)
        self.repairs = tuple(repairs)
        return lines

    @property
    def first_lines(self) -> list[str]:
        """As many of `lines` as it takes to tell a layout."""
        return self.lines[:_TELLING_LINES]

    def _sheet(self) -> list[str]:
        """The first with a header that names an onset, or else the first with anything on it."""
        filled, room = {}, MAX_EVENT_FILE_BYTES
        for name, rows in sheets(self.path):
            lines = []
            for line in rows:
                if (room := room - len(line) - 1) < 0:
                    raise self._too_large()
                lines.append(line)
            if any(lines):
                filled[name] = lines
        names = [name for name, lines in filled.items() if header_in(lines)] or [*filled]
        if len(names) > 1:
            self.repairs = (f"of the sheets {listed(map(repr, names), 4)}, only the first is read",)
        return filled[names[0]] if names else []

    def _too_large(self) -> InputError:
        return InputError(
            f"{self.path} holds more than {MAX_EVENT_FILE_BYTES >> 20} MiB, which no list of "
            "events does. Check that it is the right file."
        )


def first_file(paths: Iterable[Path]) -> Path | None:
    """The first that exists."""
    return next(filter(Path.is_file, paths), None)


def named_after(recording: Path, *endings: str) -> list[Path]:
    """NAME with each ending, in lower and upper case, beside NAME.edf or NAME.edf.gz."""
    stem = Path(recording.name.removesuffix(".gz")).stem
    suffixes = [(ending, Path(f"x{ending}").suffix) for ending in endings]
    names = (
        stem + spelled
        for ending, suffix in suffixes
        for spelled in (ending, ending.removesuffix(suffix) + suffix.upper(), ending.upper())
    )
    return [recording.with_name(name) for name in dict.fromkeys(names) if name != recording.name]
