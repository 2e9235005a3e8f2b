"""What each row of a table is: by a label, a stage, a seizure's type, a flag, or BIDS's codes."""

import json
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pec_edge.errors import InputError
from pec_edge.reading.bids import inherited
from pec_edge.reading.events.scoring import numbering
from pec_edge.reading.events.source import EventSource
from pec_edge.reading.events.table_text import EventColumn, EventTable
from pec_edge.reading.text import cells
from pec_edge.vocabulary.seizures import DESCRIBING, meaning_of
from pec_edge.vocabulary.stages import stage_label, stage_of

_SAYS_LITTLE = re.compile(r"((sleep[ _]?)?(stage|staging)|epoch)?", re.IGNORECASE)
_STAGE_WORDS = {"stage", "stages", "staging", "sleepstage", "hypnogram", "hypno", "scoring"}
_BY_PEOPLE = {"hum", "human", "manual", "expert", "consensus", "majority"}
_BY_SOFTWARE = {"ai", "auto", "automatic", "predicted", "pred", "algorithm", "model"}
_ABOUT_STAGES = {
    *("confidence", "probability", "prob", "idx", "index"),
    *("onset", "start", "end", "duration", "time"),
}
_YES = {"yes", "y", "true", "t", "x", "✓", "ja", "oui", "si", "sí", "sz", "seizure", "ictal"}
_NO = {"no", "n", "false", "f", "-", "none", "nein", "non", "bckg"}
_A_TYPE = re.compile(
    r"focal|partial|[tl]onic|absence|generali[sz]ed|spasm|t mal|d mal", re.IGNORECASE
)
_HED_SEIZURE = re.compile(
    r"(?<![\w-])(?:[a-z-]+-seizure|seizure|[a-z-]*epileptic-spasm[a-z-]*)(?![\w-])", re.IGNORECASE
)
_HED_NO_SEIZURE = re.compile(r"non-?epileptic|pnes|p(re|ost)-?ictal|interictal", re.IGNORECASE)

Levels = dict[str, str]
"""What the codes of a column stand for. Look them up by `_code_key`."""


class Labels(NamedTuple):
    """For each row, its label and the cell that it was made from."""

    labels: list[str]
    written: list[str]
    column: EventColumn | None
    staged: bool
    """Whether the rows are the scoring of a night."""


def row_labels(table: EventTable, source: EventSource) -> Labels:
    """Choose the columns that say what happened, and read them."""
    recording = source.targets[0].path if len(source.targets) == 1 else None
    levels, tags = _sidecar(table.path, recording)
    flags, onset = _flags(table), next(iter(table.roles.get("onset", [])), None)
    seizures = bool(onset and {"seizure", "sz"}.intersection(onset.words))
    told = seizures or flags is not None or "seizure type" in table.roles
    column = _label_column(table, tags | levels, guess=not told)
    if column and source.part.casefold() == "seizures" and "type" in column.words:
        seizures = True
    if column is None and table.rows and not told:
        table.repairs.append("it has no column of labels, so every row is taken for a seizure")
    types = table.column("seizure type")
    written = table.cells(column or types) if column or types else ["sz"] * len(table.rows)
    labels, of_stages = ["sz"] * len(written), False
    if column:
        labels, of_stages = _read(table, column, levels, seizures)
    if types:
        labels = _with_types(table, types, labels if column else None)
    if flags is not None:
        labels = list(map(_as_flagged, labels, flags))
    labels = _with_hed(table, tags, labels)
    stated = {cell: table.description.label(cell) for cell in set(written)}
    labels = [stated[cell] or label or "n/a" for cell, label in zip(written, labels, strict=True)]
    stages = {stage_of(label) for label in labels if not cells.is_number(label)} - {None}
    staged = bool(stages) if of_stages else len(stages) > 1 and _scored(labels)
    return Labels(labels, written, column, staged)


def _read(
    table: EventTable, column: EventColumn, levels: dict[str, Levels], seizures: bool
) -> tuple[list[str], bool]:
    """The labels in a column, and whether it is one of sleep stages."""
    own_levels = levels.get(column.name.casefold(), {})
    labels = [_explained(cell, own_levels) for cell in table.cells(column)]
    values = table.column("value") or next(
        (one for one in table.free() if one.words == ("value",)), None
    )
    if kinds := table.column("marker type"):
        pairs = zip(table.cells(kinds), labels, strict=True)
        labels = ["/".join(filter(None, pair)) for pair in pairs]
    elif values:
        table.roles["value"] = [values]
        texts = [_explained(cell, levels.get("value", {})) for cell in table.cells(values)]
        labels = list(map(_more_telling, labels, texts))
    if table.description.plain_stages:
        labels = [stage_label(stage) if (stage := stage_of(label)) else label for label in labels]
    of_stages = column in table.roles.get("stage", []) or table.description.plain_stages
    if not seizures and "type" in column.words and (kinds_of := _seizure_types(labels)):
        table.repairs.append(
            f"{column.name!r} is taken to hold types of seizure, such as {kinds_of[0]!r}"
        )
        return [_as_seizure(label) if label in kinds_of else label for label in labels], False
    if seizures:
        return [_as_seizure(label) for label in labels], False
    return _numbers_as_stages(table, column, labels, own_levels) if of_stages else labels, of_stages


def _seizure_types(labels: Collection[str]) -> list[str]:
    """Such as "Tonic clonic", which names a seizure without the word, unlike "focal slowing"."""
    return [
        label
        for label in dict.fromkeys(labels)
        if _A_TYPE.search(label) and not meaning_of(label).is_seizure
        if DESCRIBING.issuperset(re.findall(r"[^\W_]+", label.casefold()))
    ]


def _with_types(table: EventTable, column: EventColumn, labels: list[str] | None) -> list[str]:
    """A row that has a seizure's type is a seizure. Without a column of labels, every row is."""
    result = []
    for at, kind in enumerate(table.cells(column)):
        label = labels[at] if labels else ""
        if table.rows[at][column.position].casefold() in _NO - {"n", "f", "-"}:
            result.append(label or "no seizure")
        elif labels and (not kind or meaning_of(label).kind != "other"):
            result.append(label)
        else:
            result.append(_as_seizure(kind))
    if labels and any(meaning_of(label).kind == "other" for label in result):
        table.repairs.append(f"rows without a {column.name!r} count by their labels alone")
    return result


def _flags(table: EventTable) -> list[bool] | None:
    """Yes or no for each row. A column named for seizures may number them or give their type."""
    # Beside a label or a type, such a column may as well say whether a seizure was treated.
    for one in (
        [] if table.roles.keys() & {"label", "seizure type", "seizure flag"} else table.free()
    ):
        flags = set(map(_code_key, table.cells(one))) <= {*_YES, *_NO, "0", "1"}
        denied = {"no", "non", "not", "free", "pre", "post", "inter"} & set(one.words[:2])
        if flags and not denied and {"seizure", "seizures", "sz", "ictal"} & set(one.words):
            table.roles.setdefault("seizure flag", []).append(one._replace(why="it says yes or no"))
            table.repairs.append(f"{one.name!r} is taken to say which rows are seizures")
    if (column := table.column("seizure flag")) is None:
        return None
    texts = [(table.description.label(cell) or cell).casefold() for cell in table.cells(column)]
    keys = [_code_key(text) for text in texts]
    if not any(keys):
        del table.roles["seizure flag"]
        return None
    if len(keys) > 2 and keys == [str(number) for number in range(len(keys))]:
        return [True] * len(keys)
    noes = {key for key in keys if key in _NO or key == "0"}
    unclear = [key for key in keys if key not in noes | _YES and not key.isdecimal()]
    worded = any(re.match(r"[^\W\d]", key) for key in unclear)
    if worded and not noes and not _YES.intersection(keys):
        table.roles.setdefault("seizure type", table.roles.pop("seizure flag"))
        return None
    # An empty cell says no only where nothing else does.
    if any(unclear) or (unclear and noes):
        raise table.refusal(
            column,
            f"has {cells.quoted(max(unclear))}, which is neither yes nor no",
            "Write 1 or 0 in each row, or state the labels with --read-as",
        )
    return [bool(key) and key not in noes for key in keys]


def _as_flagged(label: str, flag: bool) -> str:
    if flag:
        return "sz" if stage_of(label) else _as_seizure(label)
    return "bckg" if meaning_of(label or "sz").is_seizure else label


def _scored(labels: Collection[str]) -> bool:
    """N1, S2 and R alone could be components, stimuli and responses."""
    return any(re.search("rem|wake|sleep", label, re.IGNORECASE) for label in labels)


def _label_column(table: EventTable, levels: dict[str, Levels], guess: bool) -> EventColumn | None:
    """The column that is named so, unless it says too little. The choice enters `table.roles`."""
    named, free = table.column("label"), table.free()

    def chosen(role: str, column: EventColumn, why: str) -> EventColumn:
        for key in ("label", "stage"):
            table.roles.setdefault("unused", []).extend(table.roles.pop(key, []))
        table.roles["unused"] = [one for one in table.roles["unused"] if one != column]
        table.roles[role] = [column._replace(why=why or column.why)]
        return table.roles[role][0]

    if named and not all(_SAYS_LITTLE.fullmatch(cell) for cell in table.cells(named)):
        return chosen("stage" if _scorings([named]) else "label", named, "")
    if stated := table.column("stage"):
        return stated
    if scorings := _scorings(free):
        if len(scorings) > 1:
            table.repairs.append(f"of {len(scorings)} scorings, {scorings[0].name!r} is used")
        return chosen("stage", scorings[0], "")
    value = next((one for one in free if one.words == ("value",)), None)
    if value and named and all("stag" in kind.casefold() for kind in table.cells(named)):
        return chosen("stage", value, f"{named.name!r} says only that each row is a stage")
    explained = [one for one in free if levels.get(one.name.casefold())]
    worded = [
        one
        for one in (free if guess and not named else ())
        if all(re.match(r"[^\W\d]", row[one.position]) for row in table.rows)
        and not re.search("channel|patient|subject", one.name, re.IGNORECASE)
    ]
    if found := explained or sorted(worded, key=lambda one: not any(map(_tells, table.cells(one)))):
        if len(explained) != 1:
            table.repairs.append(f"it has no column named label, so {found[0].name!r} is used")
        return chosen(
            "label", found[0], "the sidecar explains its codes" if explained else "it holds words"
        )
    # Stages that nobody scored are no seizures.
    return named or next(iter(_scorings(table.unassigned())), None)


def _scorings(columns: Sequence[EventColumn]) -> list[EventColumn]:
    """Those that are named for sleep stages: people's scoring first, and software's last."""
    words = {one: {word.rstrip("0123456789") for word in one.words} for one in columns}
    found = [one for one in columns if words[one] & _STAGE_WORDS and not words[one] & _ABOUT_STAGES]
    return sorted(
        found, key=lambda one: (not words[one] & _BY_PEOPLE, bool(words[one] & _BY_SOFTWARE))
    )


def _explained(cell: str, levels: Levels) -> str:
    """A number gives way to its level. A word does so only if that tells what it cannot."""
    text = levels.get(_code_key(cell)) if levels else None
    if text and (cells.is_number(cell) or (_tells(text) and not _tells(cell))):
        return text
    return cell


def _tells(label: str) -> bool:
    return meaning_of(label).kind in ("seizure", "onset", "end") or stage_of(label) is not None


def _more_telling(label: str, value: str) -> str:
    """Some exports give the kind of marker as the label, and its text as the `value`."""
    unexplained = meaning_of(label).kind == "other" and not stage_of(label)
    staged = _SAYS_LITTLE.fullmatch(label) and not cells.is_number(value) and stage_of(value)
    return value if unexplained and (staged or meaning_of(value).kind != "other") else label


def _as_seizure(label: str) -> str:
    meaning = meaning_of(label)
    return (
        label
        if meaning.is_seizure or meaning.kind == "denial"
        else f"sz_{label}"
        if label
        else "sz"
    )


def _numbers_as_stages(
    table: EventTable, column: EventColumn, labels: Sequence[str], levels: Levels
) -> list[str]:
    unstated = (label for label in set(labels) if not table.description.label(label))
    numbers = {label: _code_key(label) for label in unstated if cells.is_number(label)}
    if levels or (table.description.labels and table.description.source):
        # A number that these omit must not be read by another numbering.
        return [stage_label("?") if label in numbers else label for label in labels]
    named_rem = any(stage_of(label) == "R" for label in set(labels))
    stages, assumed = numbering(set(numbers.values()), named_rem)
    usual = f"{column.name!r} is read as 0 for wake, 1 to 4 for non-REM and 5 for REM"
    table.repairs += (assumed or [usual]) if numbers else []
    return [
        stage_label(stages.get(numbers[label], "?")) if label in numbers else label
        for label in labels
    ]


def _with_hed(table: EventTable, tags: dict[str, Levels], labels: list[str]) -> list[str]:
    """A row is a seizure where the HED tags of any of its cells say so."""
    for at, name in enumerate(map(str.casefold, table.header.names)):
        for row, cell in enumerate(row[at] for row in table.rows) if name in (*tags, "hed") else ():
            text = cell if name == "hed" else tags[name].get(_code_key(cell), "")
            known = meaning_of(labels[row]).kind in ("seizure", "onset", "end")
            if (
                (tag := _HED_SEIZURE.search(text))
                and not _HED_NO_SEIZURE.search(text)
                and not known
            ):
                phase = re.search(r"(?<![\w-])(onset|offset)(?![\w-])", text.casefold())
                labels[row] = (
                    f"sz {phase[1]}" if phase else f"sz_{tag[0] if name == 'hed' else cell}"
                )
    return labels


def _sidecar(table: Path, recording: Path | None) -> tuple[dict[str, Levels], dict[str, Levels]]:
    """The `Levels` and the `HED` tags in BIDS's events.json, by the column's name in lower case."""
    sidecars = inherited(table, "_events.json") if table.stem.lower().endswith("events") else []
    if recording and table in inherited(recording, "_events.tsv"):
        sidecars = inherited(recording, "_events.json") or sidecars
    columns: dict[str, Any] = {}
    for sidecar in reversed([path for path in sidecars if path != table]):
        columns |= _parsed(sidecar)
    levels, tags = (
        {
            name.casefold(): {
                _code_key(code): _text(level) for code, level in about[key].items() if _text(level)
            }
            for name, about in columns.items()
            if isinstance(about, dict) and isinstance(about.get(key), dict)
        }
        for key in ("Levels", "HED")
    )
    return levels, tags


def _code_key(code: str) -> str:
    """Equal for 2, 2.0 and 2,00."""
    value = cells.number(code.strip(), "," if "," in code else ".")
    return code.strip().casefold() if value is None else f"{value:.15g}"


def _text(level: object) -> str:
    text = level.get("Description") if isinstance(level, dict) else level
    return text.encode(errors="replace").decode().strip() if isinstance(text, str) else ""


def _parsed(path: Path) -> dict[str, Any]:
    text = EventSource(path).text
    try:
        found = json.loads(text.strip() or "{}", strict=False)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is no valid JSON: {error}. It explains the events, so correct or remove it."
        ) from None
    return found if isinstance(found, dict) else {}
