"""The label of each row of a table: from which column, and what its codes stand for."""

import json
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pec_edge.errors import InputError
from pec_edge.reading.bids import inherited
from pec_edge.reading.description import Description
from pec_edge.reading.events.scoring import numbering
from pec_edge.reading.events.source import EventSource
from pec_edge.reading.events.table_text import EventColumn, stage_columns
from pec_edge.reading.text import cells
from pec_edge.vocabulary.seizures import meaning_of
from pec_edge.vocabulary.stages import stage_label, stage_of

Levels = dict[str, str]


def levels_of(table: Path, recording: Path | None) -> dict[str, Levels]:
    """For each column that has any, by its name in lower case. Look codes up by `code_key`."""
    if not table.stem.lower().endswith("events"):
        return {}
    sidecars = inherited(table, "_events.json")
    if recording and table in inherited(recording, "_events.tsv"):
        sidecars = inherited(recording, "_events.json") or sidecars
    columns: dict[str, Any] = {}
    for sidecar in reversed(sidecars):
        columns |= _parsed(sidecar)
    return {
        name.casefold(): {
            code_key(code): text
            for code, level in about["Levels"].items()
            if (text := _text(level))
        }
        for name, about in columns.items()
        if isinstance(about, dict) and isinstance(about.get("Levels"), dict)
    }


def code_key(code: str) -> str:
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


_SAYS_LITTLE = re.compile(r"((sleep[ _]?)?(stage|staging)|epoch)?", re.IGNORECASE)


class Labels(NamedTuple):
    """For each row, its label and the cell that it was made from."""

    labels: list[str]
    written: list[str]
    repairs: list[str]
    staged: bool = False
    """Whether the rows are the scoring of a night."""


def row_labels(
    names: Sequence[str],
    columns: dict[str, EventColumn],
    rows: Sequence[Sequence[str]],
    levels: dict[str, Levels],
    description: Description,
) -> Labels:
    """Choose the column of labels, and read it."""
    seizures = bool({"seizure", "sz"}.intersection(columns["onset"].words))
    position, repairs = _column(names, columns, rows, levels, guess=not seizures)
    if position is None:
        if rows and not seizures:
            repairs.append("it has no column of labels, so every row is taken for a seizure")
        return Labels(["sz"] * len(rows), ["sz"] * len(rows), repairs)
    written = _cells(rows, position)
    own_levels = levels.get(names[position].casefold(), {})
    labels = [_explained(cell, own_levels) for cell in written]
    if "marker type" in columns:
        kinds = _cells(rows, columns["marker type"].position)
        labels = ["/".join(filter(None, pair)) for pair in zip(kinds, labels, strict=True)]
    elif "value" in (folded := [name.casefold() for name in names]):
        values = [
            _explained(cell, levels.get("value", {}))
            for cell in _cells(rows, folded.index("value"))
        ]
        labels = list(map(_more_telling, labels, values))
    of_stages = position in stage_columns(names) or position == _value_of_stages(names, rows)
    labels = [description.label(label) or label for label in labels]
    if description.plain_stages:
        labels = [stage_label(stage) if (stage := stage_of(label)) else label for label in labels]
        of_stages = True
    if seizures:
        labels = [_as_seizure(label) for label in labels]
    elif of_stages:
        labels = _numbers_as_stages(labels, own_levels, names[position], repairs)
    stages = {stage_of(label) for label in labels if not cells.is_number(label)}
    staged = bool(stages - {None}) if of_stages else len(stages - {None}) > 1 and _scored(labels)
    return Labels([label or "n/a" for label in labels], written, repairs, staged)


def _scored(labels: Collection[str]) -> bool:
    """N1, S2 and R alone could be components, stimuli and responses."""
    return any(re.search("rem|wake|sleep", label, re.IGNORECASE) for label in labels)


def _cells(rows: Sequence[Sequence[str]], position: int) -> list[str]:
    return ["" if cells.is_missing(row[position]) else row[position] for row in rows]


def _column(
    names: Sequence[str],
    columns: dict[str, EventColumn],
    rows: Sequence[Sequence[str]],
    levels: dict[str, Levels],
    guess: bool,
) -> tuple[int | None, list[str]]:
    named = columns["label"].position if "label" in columns else None
    if named is not None and not all(_SAYS_LITTLE.fullmatch(cell) for cell in _cells(rows, named)):
        return named, []
    taken = {column.position for column in columns.values()}
    free = [at for at in range(len(names)) if at not in taken and any(_cells(rows, at))]
    if scorings := [at for at in stage_columns(names) if at in free]:
        rivals = [f"of {len(scorings)} scorings, {names[scorings[0]]!r} is used"]
        return scorings[0], rivals * (len(scorings) > 1)
    if (value := _value_of_stages(names, rows)) in free:
        return value, []
    if explained := [at for at in free if levels.get(names[at].casefold())]:
        rivals = [f"it has no column named label, so {names[explained[0]]!r} is used"]
        return explained[0], rivals * (len(explained) > 1)
    for at in free if guess and named is None else ():
        worded = all(re.match(r"[^\W\d]", row[at]) for row in rows)
        if worded and not re.search("channel|patient|subject", names[at], re.IGNORECASE):
            return at, [f"it has no column named label, so {names[at]!r} is used"]
    # Stages that nobody scored are no seizures.
    return next(iter(stage_columns(names)), None) if named is None else named, []


def _value_of_stages(names: Sequence[str], rows: Sequence[Sequence[str]]) -> int | None:
    """The column `value`, where each row's `trial_type` says only that it is a stage."""
    folded = [name.casefold() for name in names]
    if not {"trial_type", "value"} <= set(folded):
        return None
    kinds = set(_cells(rows, folded.index("trial_type")))
    staged = all("stag" in kind.casefold() and _SAYS_LITTLE.fullmatch(kind) for kind in kinds)
    return folded.index("value") if staged else None


def _explained(cell: str, levels: Levels) -> str:
    """A number gives way to its level. A word does so only if that tells what it cannot."""
    text = levels.get(code_key(cell)) if levels else None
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
    return label if meaning_of(label).is_seizure else f"sz_{label}" if label else "sz"


def _numbers_as_stages(
    labels: Sequence[str], levels: Levels, name: str, repairs: list[str]
) -> list[str]:
    numbers = {label: code_key(label) for label in set(labels) if cells.is_number(label)}
    if levels:
        # A number that the levels omit must not be read by another numbering.
        return [stage_label("?") if label in numbers else label for label in labels]
    named_rem = any(stage_of(label) == "R" for label in set(labels))
    stages, assumed = numbering(set(numbers.values()), named_rem)
    if numbers:
        repairs += assumed or [f"{name!r} is read as 0 for wake, 1 to 4 for non-REM and 5 for REM"]
    return [
        stage_label(stages.get(numbers[label], "?")) if label in numbers else label
        for label in labels
    ]
