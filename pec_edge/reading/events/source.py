"""A file of events as each layout's reader gets it."""

import csv
import io
import json
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path

from pec_edge.errors import InputError
from pec_edge.output.phrases import listed
from pec_edge.reading.description import FileDescription, ReadAs, described
from pec_edge.reading.events.table_text import find_columns, header_in
from pec_edge.reading.findings import chosen_part
from pec_edge.reading.limits import MAX_ANNOTATIONS, MAX_EVENT_FILE_BYTES
from pec_edge.reading.text.decoding import NOT_UTF8, read_lines
from pec_edge.reading.text.workbook import is_workbook, sheets
from pec_edge.time.placing import Destination

_MOST_PARTS = 2 * MAX_ANNOTATIONS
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
    read_as: ReadAs = None
    repairs: tuple[str, ...] = ()
    """What had to be assumed to decode it."""
    part: str = ""
    """The sheet of a workbook, or the list in a JSON file, that `lines` come from."""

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
    def description(self) -> FileDescription:
        """How to read it as a table."""
        return described("events", self.read_as, self.path.name, self.opening)

    @property
    def data(self) -> bytes:
        """All bytes."""
        if self.path.stat().st_size > MAX_EVENT_FILE_BYTES:
            raise self._too_large()
        return self.path.read_bytes()

    @property
    def text(self) -> str:
        """All of a file of XML or JSON, whose lines may have any length."""
        text = self._decoded()
        if max(text.count("<"), text.count(",") + text.count("{")) > _MOST_PARTS:
            raise InputError(
                f"{self.path} has over {_MOST_PARTS} parts, which no list of events has. "
                "Check that it is the right file."
            )
        return unicodedata.normalize("NFC", text)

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
        """All lines of a text file, or of the part of a workbook or JSON that has the events."""
        if is_workbook(self.path):
            return self._chosen(sheets(self.path))
        if re.match(r'\s*(\[\s*[\[\]{]|\{\s*["}])', self.opening):
            return self._chosen(self._json_tables())
        lines, repairs = read_lines(self.path)
        self.repairs = tuple(repairs)
        return lines

    @property
    def first_lines(self) -> list[str]:
        """As many of `lines` as it takes to tell a layout."""
        return self.lines[:_TELLING_LINES]

    def _chosen(self, parts: Iterable[tuple[str, Iterable[str]]]) -> list[str]:
        """As stated; else among those with a header one named for seizures, or else the first."""
        filled, room = {}, MAX_EVENT_FILE_BYTES
        for name, rows in parts:
            lines = []
            for line in rows:
                if (room := room - len(line) - 1) < 0:
                    raise self._too_large()
                lines.append(line)
            if any(lines):
                filled[name] = lines
        headers = {name: header_in(lines, self.description) for name, lines in filled.items()}
        names = [
            name
            for name, one in headers.items()
            if one and "onset" in find_columns(one.names, self.description)
        ]
        names = sorted(names or filled, key=lambda name: "seizure" not in name.casefold())
        self.part = (
            chosen_part(self.path, "events", self.description, [*names, *filled]) if filled else ""
        )
        if len(names) > 1 and not self.description.part:
            self.repairs = (f"of the parts {listed(map(repr, names), 4)}, only the first is read",)
        return filled.get(self.part, [])

    def _json_tables(self) -> list[tuple[str, Iterator[str]]]:
        """Each list of records as a table: the document, a record on each line, or its values."""
        text = self.text.strip()
        try:
            one_a_line = text[0] == "{" and re.search(r"\}[ \t\r]*\n\s*\{", text)
            document = (
                [*map(json.loads, filter(str.strip, text.splitlines()))]
                if one_a_line
                else json.loads(text)
            )
            tables = [*_record_lists("", document)]
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"{self.path} is JSON, but not whole: {error}. Export it again."
            ) from None
        if not tables:
            raise InputError(
                f"{self.path} is JSON, but holds no list of records. Give each event as "
                '{"onset": 20, "duration": 64, "label": "seizure"}, or export a table.'
            )
        return [(name, _record_lines(records)) for name, records in tables]

    def _too_large(self) -> InputError:
        return InputError(
            f"{self.path} holds more than {MAX_EVENT_FILE_BYTES >> 20} MiB, which no list of "
            "events does. Check that it is the right file."
        )


def _record_lists(name: str, value: object) -> Iterator[tuple[str, list[dict[str, object]]]]:
    if isinstance(value, list) and all(isinstance(one, dict) for one in value):
        yield from [(name, value)] if value or not name or "seizure" in name.casefold() else ()
    elif isinstance(value, dict):
        # pandas keeps a table column by column, in lists or under the rows' numbers.
        columns = [
            [*one.values()] if isinstance(one, dict) and "0" in one else one
            for one in value.values()
        ]
        plain = [
            one
            for one in columns
            if isinstance(one, list) and not any(isinstance(cell, dict | list) for cell in one)
        ]
        if len(plain) == len(columns) > 1 and len(set(map(len, plain))) == 1:
            yield name, [dict(zip(value, row, strict=True)) for row in zip(*plain, strict=True)]
        else:
            yield from (
                found for key, inner in value.items() for found in _record_lists(key, inner)
            )


def _record_lines(records: list[dict[str, object]]) -> Iterator[str]:
    """One at a time, since records that each lack most names make a far larger table."""
    rows = [dict(_flat("", record)) for record in records]
    names = [*dict.fromkeys(key for row in rows for key in row)][:100] or ["onset", "end", "label"]
    for cells in chain([names], ([row.get(name, "") for name in names] for row in rows)):
        line = io.StringIO()
        csv.writer(line, delimiter="\t", lineterminator="").writerow(cells)
        yield line.getvalue()


def _flat(name: str, value: object) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        yield from (pair for key, inner in value.items() for pair in _flat(f"{name} {key}", inner))
    elif value is not None:
        text = " ".join(map(str, value if isinstance(value, list) else [value]))
        yield " ".join(name.split()), " ".join(text.encode(errors="replace").decode().split())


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
