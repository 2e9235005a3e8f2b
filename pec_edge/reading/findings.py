"""Where readers note what they recognised and left out, whenever somebody asks for it.

The notes are kept apart from a reader's result, because they matter most when it ends in a refusal.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from pec_edge.errors import InputError
from pec_edge.output.phrases import listed
from pec_edge.reading.description import FileDescription
from pec_edge.vocabulary.explanation import explain_labels


class Finding(NamedTuple):
    """A value, as docs/read-as.md would state it, and the reason for it."""

    value: object
    why: str


@dataclass
class FileFindings:
    """How one file was read.

    Attributes:
        file: Its name.
        kind: "recording", "events" or "folder".
        facts: Its layout, units and clock, by the keys of docs/read-as.md.
        columns: The role of each column or signal, by its name or else its number.
        labels: The meaning of each label.
        left_out: For each kind of thing that goes unused, every one of them.
    """

    file: str
    kind: str
    facts: dict[str, Finding] = field(default_factory=dict)
    columns: dict[str, Finding] = field(default_factory=dict)
    labels: dict[str, Finding] = field(default_factory=dict)
    left_out: dict[str, list[str]] = field(default_factory=dict)

    def fact(self, key: str, value: object, why: str) -> None:
        """Note a fact, in place of what was known of it."""
        self.facts[key] = Finding(value, why)

    def column(self, name: str, position: int, role: str, why: str) -> None:
        """Note the role of a column."""
        self.columns[name if name and not name.isdigit() else str(position + 1)] = Finding(
            role, why
        )

    def label(self, events: Iterable[tuple[str, str]]) -> None:
        """Note what the label of each event means, given as it is written and as it is read."""
        for (written, label), count in Counter(events if _wanted.get() is not None else ()).items():
            (understood,) = explain_labels([label])
            meaning = understood.meaning + " (doubtful)" * understood.doubtful
            self.labels[written] = Finding(label, f"{count} × {meaning}")

    def unused(self, what: str, items: Iterable[object], *, more: bool = False) -> None:
        """Note what goes unused, or `more` of it. `items` is consumed only if somebody asks."""
        if _wanted.get() is not None and (texts := [*map(str, items)]):
            self.left_out[what] = self.left_out.get(what, []) * more + texts


_wanted: ContextVar[dict[tuple[str, str], FileFindings] | None] = ContextVar("wanted", default=None)


def findings_of(path: Path, kind: str) -> FileFindings:
    """The notes on a file, which are dropped unless they are being collected."""
    fresh, wanted = FileFindings(path.name or str(path), kind), _wanted.get()
    return fresh if wanted is None else wanted.setdefault((fresh.file, kind), fresh)


@contextmanager
def collecting() -> Iterator[dict[tuple[str, str], FileFindings]]:
    """Collect the notes on all files that this thread opens, by name and kind."""
    collected: dict[tuple[str, str], FileFindings] = {}
    token = _wanted.set(collected)
    try:
        yield collected
    finally:
        _wanted.reset(token)


def chosen_part(path: Path, kind: str, description: FileDescription, parts: Sequence[str]) -> str:
    """The sheet, stream or variable that is stated, or else the first. The others are counted."""
    part = description.part or parts[0]
    if part not in parts:
        raise InputError(
            f"{path} has no part {part!r}. Its parts are "
            f"{listed(map(repr, dict.fromkeys(parts)), 12)}."
        )
    notes = findings_of(path, kind)
    if len(set(parts)) > 1:
        notes.fact("part", part, description.why("part") if description.part else "the likeliest")
    notes.unused("parts", (one for one in dict.fromkeys(parts) if one != part))
    return part
