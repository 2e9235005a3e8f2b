"""A layout as data: built in under layouts/, or stated by the user. See docs/read-as.md."""

import math
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache
from pathlib import Path
from types import UnionType
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

from pec_edge.errors import InputError
from pec_edge.output.phrases import listed
from pec_edge.reading.clock import in_iso_form
from pec_edge.reading.limits import MAX_RATE_HZ, existing_file
from pec_edge.reading.units import nanovolts_per, seconds_per

PLAIN = "plain"
"""The name of the layout that states nothing."""
TIMING = ("time", "counter", "seconds", "milliseconds", "interpolated")
"""The roles of the columns that tell when a row was sampled. The last three are Emotiv's."""
SIGNALS = ("eeg", "other", "channel")
"""The roles of a signal: EEG, no EEG, and whichever its label suggests."""
ROLES = {
    "recording": (*SIGNALS, *TIMING, "unused"),
    "events": (
        *("onset", "end", "duration", "date", "end date", "label", "stage", "seizure type"),
        *("seizure flag", "marker type", "value", "recording", "patient", "unused"),
    ),
}
COUNTS = ("samples", "epochs", "unix")
"""What a plain number may count besides a unit of time."""

ReadAs = str | os.PathLike[str] | None

_FLAGS = re.IGNORECASE | re.MULTILINE
_MAX_BYTES = 2**20
# tomllib's time and memory grow with the square of a dotted key's parts.
_ENDLESS_KEY = re.compile(
    r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){16}"""
)
_TITLE_FACTS = {
    "recording": ("rate_hz", "interval_s", "unit", "units", "names", "types", "eeg_count", "start"),
    "events": ("rate_hz", "epoch_s", "unit", "start"),
}
_CHOICES = {
    "separator": ("\t", ";", ",", "|", " "),
    "decimal": (".", ","),
    "clock": ("time of day", "elapsed", "running"),
    "sample_bits": (16, 32),
}
_ONLY_FOR = {
    "recording": "pause note sample_bits rails ragged eeg_counts numbered rates_hz packet modulus "
    "remedy",
    "events": "beside about clock epoch_s first_epoch patient labels plain_stages",
}


class StatedColumn(NamedTuple):
    """What a description says of a column."""

    role: str
    unit: str
    name: str
    why: str


@dataclass(frozen=True)
class FileDescription:
    """How to read a recording or a table of events. What it leaves open is guessed."""

    layout: str = ""
    recognise: str = ""
    """A pattern in the file's name or first lines, where `unless` is not found too."""
    unless: str = ""
    part: str = ""
    separator: str = ""
    decimal: str = ""
    header_line: int = 0
    header: str = ""
    names: Sequence[str] = ()
    not_rows: str = ""
    missing: Sequence[str] = ()
    replace: Mapping[str, str] = field(default_factory=dict)
    dates: str = ""
    day_first: bool | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    title: Mapping[str, str] = field(default_factory=dict)
    """For each fact that the title states, a pattern whose groups hold it."""
    start: datetime | None = None
    rate_hz: float | None = None
    unit: str = ""

    pause: str = ""
    note: str = ""
    sample_bits: int = 0
    rails: Sequence[float] = ()
    ragged: bool = False
    """Whether rows differ in length, so that the stated columns are picked from each."""
    eeg_counts: Sequence[int] = ()
    """How many channels may follow the index in a file without a header."""
    numbered: str = ""
    rates_hz: Sequence[float] = ()
    packet: int = 0
    """How many rows are stamped together as they arrive; 0 where stamps are exact."""
    modulus: int = 0
    remedy: str = "Give that rate with --input-rate"

    beside: Sequence[str] = ()
    about: str = ""
    """What to take from the file's name to get that of its recording."""
    clock: str = ""
    epoch_s: float | None = None
    first_epoch: int | None = None
    patient: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)
    plain_stages: bool = False

    source: str = ""
    stated: Sequence[str] = ()
    """The keys that the user's file `source` gives, such as "unit" and "title.start"."""

    @property
    def rewrites(self) -> bool:
        """Whether the rows of a recording must be changed before they are parsed."""
        changes = (self.replace, self.missing, self.dates, self.pause, self.note)
        return any(changes) or "not_rows" in self.stated

    def why(self, key: str) -> str:
        """Who gave the value of a key."""
        return f"stated in {self.source}" if key in self.stated else f"as in {self.layout}"

    def recognises(self, name: str, top: str) -> bool:
        """Whether a file of this name, which begins so, has this layout."""
        text = f"{name}\n{top}"
        return bool(top.strip()) and found(self.recognise, text) and not found(self.unless, top)

    def in_title(self, fact: str, top: str) -> list[str]:
        """Each statement of a fact in the first lines."""
        matches = re.finditer(self.title[fact], top, _FLAGS) if fact in self.title else ()
        texts = [" ".join(filter(None, match.groups())) for match in matches]
        if not texts and f"title.{fact}" in self.stated:
            raise InputError(
                f"{self.source}: title.{fact} matches nothing in the file's first lines. "
                "Correct the pattern, or state the value itself."
            )
        return texts

    def column(self, name: str, position: int, unit: str = "") -> StatedColumn | None:
        """By the key that is its name, or else the first that has its number from 1 or matches."""
        key = self.column_key(name, position, unit)
        if key is None:
            return None
        plain = next(filter(None, match.groups()), name) if (match := _matched(key, name)) else name
        key = plain if plain in self.columns else key
        role, _, unit = self.columns[key].partition(" in ")
        return StatedColumn(role, unit, plain, self.why(f"columns.{key}"))

    def column_key(self, name: str, position: int, unit: str = "") -> str | None:
        """The key of `columns` that applies. A `unit` may have been split off the name."""
        for key in self.columns:
            with_unit = unit and re.sub(r"[\W_]", "", key) == re.sub(r"[\W_]", "", name + unit)
            if with_unit or (key.casefold() == name.strip().casefold() and not key.isdigit()):
                return key
        for key in self.columns:
            span = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", key)
            if (
                int(span[1]) <= position + 1 <= int(span[2] or span[1])
                if span
                else _matched(key, name)
            ):
                return key
        return None

    def unmet(self, columns: Sequence[tuple[str, str]]) -> list[str]:
        """A repair that names what the user states of columns that are not among these.

        Each is a name and its unit.
        """
        met = {self.column_key(name, at, unit) for at, (name, unit) in enumerate(columns)}
        keys = [
            repr(key) for key in self.columns if key not in met and f"columns.{key}" in self.stated
        ]
        return [f"it has no column {listed(keys, 6)}, which {self.source} describes"] * bool(keys)

    def label(self, written: str) -> str | None:
        """What a label stands for, if that is stated."""
        keys = [key for key in self.labels if key.casefold() == written.casefold()]
        keys = keys or [key for key in self.labels if _matched(key, written)]
        return self.labels[keys[0]] if keys else None

    def rewritten(self, text: str) -> str:
        """The same number of lines, after `replace`, with empty `missing` cells and ISO dates."""
        words = [re.escape(word) for word in self.missing if word in text]
        missing = {rf"(?<![\w.+-])(?:{'|'.join(words)})(?![\w.])": "nan"} if words else {}
        for pattern, new in {**self.replace, **missing}.items():
            if (compiled := re.compile(pattern, _FLAGS)).search(text):
                text = "\n".join(compiled.sub(new, line) for line in text.split("\n"))
        return in_iso_form(text, self.dates) if self.dates else text


def found(pattern: str, text: str) -> bool:
    """Whether there is a pattern, and it is found in the text."""
    return bool(pattern and re.search(pattern, text, _FLAGS))


def _matched(key: str, text: str) -> re.Match[str] | None:
    try:
        return re.fullmatch(key, text.strip(), re.IGNORECASE)
    except re.error:  # It is a name such as "Sz?)", and no pattern.
        return None


@cache
def built_in(kind: str) -> dict[str, FileDescription]:
    """The layouts of "recording" or of "events", in the order in which they are tried."""
    layouts: dict[str, FileDescription] = {}
    text = (Path(__file__).parent / "layouts" / f"{kind}.toml").read_text(encoding="utf-8")
    for name, keys in tomllib.loads(text).items():
        base = layouts.get(keys.pop("like", ""), FileDescription())
        layouts[name] = replace(base, layout=name, **keys)
    return layouts


def described(kind: str, read_as: ReadAs, name: str = "", top: str = "") -> FileDescription:
    """What the user states, over the layout that this names or that the file is seen to have."""
    keys = stated_in(read_as).get(kind, {})
    if "layout" in keys:
        base = built_in(kind).get(keys.pop("layout"), FileDescription(PLAIN))
    else:
        fitting = (one for one in built_in(kind).values() if one.recognises(name, top))
        base = next(fitting, FileDescription())
    return with_stated(base, keys, read_as)


def with_stated(base: FileDescription, keys: Mapping[str, Any], read_as: ReadAs) -> FileDescription:
    """The layout with the user's keys. In its tables, theirs come first."""
    tables = {key: own for key, own in keys.items() if isinstance(own, dict)}
    merged = {key: {**own, **getattr(base, key), **own} for key, own in tables.items()}
    stated = [*keys, *(f"{key}.{inner}" for key, own in tables.items() for inner in own)]
    source = Path(read_as).name if read_as else ""
    return replace(base, **{**keys, **merged}, source=source, stated=stated)


def stated_in(read_as: ReadAs) -> dict[str, dict[str, Any]]:
    """The sections of the user's file, once every key is known to be usable."""
    if read_as is None:
        return {}
    path = existing_file(Path(read_as))
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise ValueError(f"it is larger than {_MAX_BYTES >> 20} MiB")
        data = path.read_bytes()
        text = data.decode("utf-16" if b"\0" in data[:4] else "utf-8-sig")
        if _ENDLESS_KEY.search(text):
            raise ValueError("a key has more than 16 parts")
        sections = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is no TOML file in UTF-8: {error}. Put patterns between 'single quotes'. "
            "`pec-edge info --explain --out FILE` writes a draft."
        ) from None
    for kind, keys in sections.items():
        if kind not in ROLES or not isinstance(keys, dict):
            raise InputError(f"{path}: {kind} must stand under [recording] or [events].")
        for key, value in keys.items():
            if fault := _fault(kind, key, value):
                raise InputError(f"{path}, [{kind}]: {fault}. See docs/read-as.md.")
    return sections


def _fault(kind: str, key: str, value: Any) -> str | None:
    barred = f"source stated {_ONLY_FOR['events' if kind == 'recording' else 'recording']}".split()
    hints = {
        name: hint for name, hint in get_type_hints(FileDescription).items() if name not in barred
    }
    choices: Sequence[object] = (
        (PLAIN, *built_in(kind)) if key == "layout" else _CHOICES.get(key, ())
    )
    if key not in hints:
        return f"there is no key {key!r}. The keys are {', '.join(hints)}"
    if choices and value not in choices:
        return f"{key} is {value!r}, and must be one of {', '.join(map(repr, choices))}"
    if not _is_a(value, hints[key]):
        hint = re.sub(r"\w+\.|<class '|'>| \| None", "", str(hints[key]))
        return f"{key} is {value!r}, and must be of the type {hint}"
    numbers = [one for one in (value if isinstance(value, list) else [value]) if _is_a(one, float)]
    least = {"rails": -math.inf, "first_epoch": 0}.get(key, 0.001)
    if not all(least <= one <= (math.inf if key == "rails" else MAX_RATE_HZ) for one in numbers):
        return f"{key} is {value}, outside {least} to {MAX_RATE_HZ}"
    if key == "rails" and (len(value) != 2 or value[0] >= value[1]):
        return "rails must be the lowest and then the highest value"
    if key == "unit" and not _is_unit(value, kind, "eeg"):
        return f"unit is {value!r}, and must be one such as {'mV' if kind == 'recording' else 'ms'}"
    for name, text in value.items() if key == "columns" else ():
        role, _, unit = text.partition(" in ")
        if role not in ROLES[kind] or (unit and not _is_unit(unit, kind, role)):
            return (
                f"{name!r} is {text!r}. The roles are {', '.join(ROLES[kind])}, and a unit "
                "follows ' in '"
            )
    if key == "title" and (unknown := value.keys() - set(_TITLE_FACTS[kind])):
        return f"a title cannot state {min(unknown)}, but {', '.join(_TITLE_FACTS[kind])}"
    return _fault_in_patterns(key, value)


def _fault_in_patterns(key: str, value: Any) -> str | None:
    single = key in ("recognise", "unless", "header", "not_rows", "pause", "note", "about")
    try:
        if key == "dates":
            in_iso_form("", value)
        for pattern in [value] if single else value.values() if key == "title" else ():
            if not re.compile(pattern).groups and key in ("title", "note"):
                return f"{key} needs (a group) around the part of {pattern!r} that it takes"
        for pattern, new in value.items() if key == "replace" else ():
            if "\n" in re.sub(f"{pattern}|$", new, ""):
                return "replace must not add lines"
    except (re.error, IndexError, OverflowError) as error:
        return f"{key} holds a pattern that cannot be used: {error}"
    return None


def _is_unit(unit: str, kind: str, role: str) -> bool:
    if kind == "events":
        return bool(seconds_per(unit)) or unit in (*COUNTS, "hh:mm", "mm:ss")
    return bool(seconds_per(unit) if role in TIMING else nanovolts_per(unit))


def _is_a(value: object, hint: Any) -> bool:
    origin, inner = get_origin(hint), get_args(hint)
    if origin is UnionType:
        return _is_a(value, inner[0])
    if origin is None:
        return type(value) is hint or (hint is float and type(value) is int)
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return isinstance(value, dict if origin is Mapping else list) and all(
        _is_a(one, inner[-1]) for one in items
    )
