"""A layout as data. docs/read-as.md explains the keys, and layouts/ holds the built-in ones."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

_FLAGS = re.IGNORECASE | re.MULTILINE


class StatedColumn(NamedTuple):
    """What a description says of a column."""

    role: str
    unit: str
    name: str


@dataclass(frozen=True)
class Description:
    """How to read a recording or a table of events. What it leaves open is guessed."""

    layout: str = ""
    recognise: str = ""
    """A pattern in the file's name or first lines, where `unless` is not found too."""
    unless: str = ""
    header: str = ""
    not_rows: str = ""
    names: Sequence[str] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    title: Mapping[str, str] = field(default_factory=dict)
    """For each fact that the title states, a pattern whose group holds it."""
    day_first: bool | None = None

    rate_hz: float | None = None
    unit: str = ""
    rails: Sequence[float] = ()
    ragged: bool = False
    eeg_counts: Sequence[int] = ()
    numbered: str = ""
    rates_hz: Sequence[float] = ()
    packet: int = 0
    modulus: int = 0
    remedy: str = "Give that rate with --input-rate"

    beside: Sequence[str] = ()
    about: str = ""
    clock: str = ""
    epoch_s: float | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    plain_stages: bool = False

    def recognises(self, name: str, top: str) -> bool:
        """Whether a file of this name, which begins so, has this layout."""
        text = f"{name}\n{top}"
        return bool(top.strip()) and found(self.recognise, text) and not found(self.unless, top)

    def in_title(self, fact: str, top: str) -> list[str]:
        """Each statement of a fact in the first lines."""
        matches = re.finditer(self.title[fact], top, _FLAGS) if fact in self.title else ()
        return [" ".join(filter(None, match.groups())) for match in matches]

    def column(self, name: str, position: int) -> StatedColumn | None:
        """By the first key that is its name, holds its number from 1, or matches its name."""
        for key, stated in self.columns.items():
            span = re.fullmatch(r"(\d+)(?:-(\d+))?", key)
            match = None if span else _matched(key, name)
            if match or (span and int(span[1]) <= position + 1 <= int(span[2] or span[1])):
                role, _, unit = stated.partition(" in ")
                return StatedColumn(
                    role, unit, next(filter(None, match.groups() if match else ()), name)
                )
        return None

    def label(self, written: str) -> str | None:
        """What a label stands for, if that is stated."""
        return next((label for key, label in self.labels.items() if _matched(key, written)), None)


def found(pattern: str, text: str) -> bool:
    """Whether there is a pattern, and it is found in the text."""
    return bool(pattern and re.search(pattern, text, _FLAGS))


def _matched(key: str, text: str) -> re.Match[str] | None:
    return re.fullmatch(key, text.strip(), re.IGNORECASE)


@cache
def built_in(kind: str) -> dict[str, Description]:
    """The layouts of "recording" or of "events", in the order in which they are tried."""
    layouts: dict[str, Description] = {}
    text = (Path(__file__).parent / "layouts" / f"{kind}.toml").read_text(encoding="utf-8")
    for name, keys in tomllib.loads(text).items():
        layouts[name] = replace(
            layouts.get(keys.pop("like", ""), Description()), layout=name, **keys
        )
    return layouts


def recognised(kind: str, name: str, top: str) -> Description:
    """The first built-in layout that a file has; one that states nothing if it has none."""
    return next(
        (one for one in built_in(kind).values() if one.recognises(name, top)), Description()
    )
