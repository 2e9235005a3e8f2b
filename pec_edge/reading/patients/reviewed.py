"""The tables of marks that pec-edge itself writes: a reviewer's verdicts, and a log's events.

Both are tab-separated, with `onset`, `duration` and `eventType`. In those of a log, `recording`
names the run from whose start `onset` counts. A mark made while no run had begun has only its
`time`. A user may have corrected either table in a spreadsheet.
"""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from pec_edge.errors import InputError
from pec_edge.events import DISMISSED, REVIEWED_ENDING, UNSURE
from pec_edge.output.atomic import PathLike, write_text
from pec_edge.reading.text.decoding import read_lines

COLUMNS = ("onset", "duration", "eventType", "recording", "time", "device", "boot", "uptime_ms")
"""Of a log's events."""
LABEL = "seizure"
"""Of a press of the button."""
UNKNOWN = "n/a"
VERDICTS = {"sz": "sz", "bckg": DISMISSED, "unsure": UNSURE}
"""For each `eventType` of a reviewed table, the label of its events."""

_REVIEWED_COLUMNS = COLUMNS[:5]
_NEEDED = COLUMNS[:3]
_LIKE_A_FORMULA = re.compile(r"'*[=+\-@]")


class Mark(NamedTuple):
    """A row of either table. What is not known is None."""

    onset_s: float | None
    duration_s: float
    label: str
    recording: str = ""
    time: datetime | None = None


def reviewed_path(source: PathLike) -> Path:
    """NAME_reviewed.tsv beside a recording or log: NAME.edf, NAME.edf.gz or NAME.csv."""
    path = Path(source)
    name = re.sub(r"(\.[^.]+)\.(gz|zip)$", r"\1", path.name, flags=re.IGNORECASE)
    return path.with_name(Path(name).stem + REVIEWED_ENDING)


def read_reviewed(path: PathLike) -> list[Mark]:
    """The verdicts in a reviewed table, each `sz`, `bckg` or `unsure`; none without the file."""
    path = Path(path)
    if not path.is_file():
        return []
    marks = [mark._replace(label=mark.label.lower()) for mark in read_marks(path)]
    # SzCORE names kinds of seizure so.
    marks = [mark._replace(label="sz") if mark.label[:3] == "sz_" else mark for mark in marks]
    _check_verdicts(path, marks)
    return marks


def write_reviewed(path: PathLike, marks: Iterable[Mark]) -> None:
    """Replace a reviewed table, whole or not at all."""
    marks = list(marks)
    _check_verdicts(Path(path), marks)
    text = io.StringIO()
    table = csv.writer(text, delimiter="\t", lineterminator="\n")
    table.writerow(_REVIEWED_COLUMNS)
    for onset_s, duration_s, label, recording, time in marks:
        texts = (recording, time.isoformat() if time else "")
        table.writerow(
            [UNKNOWN if onset_s is None else round(onset_s, 6), round(duration_s, 6), label]
            + [f"'{one}" if _LIKE_A_FORMULA.match(one) else one or UNKNOWN for one in texts]
        )
    write_text(path, text.getvalue())


def _check_verdicts(path: Path, marks: Sequence[Mark]) -> None:
    for number, mark in enumerate(marks, 1):
        if mark.label not in VERDICTS:
            raise InputError(
                f"{path}, mark {number}: eventType is {mark.label!r}. Write sz for a seizure, "
                "bckg for what is none, or unsure."
            )


def mark_paths(log: Path) -> tuple[Path, Path]:
    """Where a log's marks go: the second name is for when a user's diary has the first."""
    return log.with_name(f"{log.stem}_events.tsv"), log.with_name(f"{log.stem}_marks_events.tsv")


def holds_marks(path: Path) -> bool:
    """Whether this is a log's table, and not a diary, however a spreadsheet has saved it."""
    try:
        return path.is_file() and _header(read_lines(path)[0], COLUMNS) is not None
    except InputError:
        return False


def mark_rows(path: Path, columns: Sequence[str] = COLUMNS) -> list[dict[str, str]]:
    """Each row's cells under these names. They are empty where the table lacks the column."""
    lines = read_lines(path)[0]
    if (header := _header(lines, _NEEDED)) is None:
        if not "".join(lines).strip():
            return []
        raise InputError(
            f"{path} has no header with the columns onset, duration and eventType. Add one, or "
            "move the file away."
        )
    line, separator, names = header
    try:
        rows = list(csv.reader((f"{one}\n" for one in lines[line + 1 :]), delimiter=separator))
    except csv.Error as error:
        raise InputError(f"{path} is damaged ({error}). Mend it, or move it away.") from None
    filled = (dict(zip(names, row, strict=False)) for row in rows if "".join(row).strip())
    keys = {name: _letters(name) for name in columns}
    return [{name: row.get(key, "").strip() for name, key in keys.items()} for row in filled]


def _header(lines: list[str], wanted: Sequence[str]) -> tuple[int, str, list[str]] | None:
    """The line that names all these columns, its separator, and the letters of each name in it."""
    for number, line in enumerate(lines[:10]):
        for separator in "\t;,":
            names = list(map(_letters, line.split(separator)))
            if set(map(_letters, wanted)) <= set(names):
                return number, separator, names
    return None


def _letters(name: str) -> str:
    return re.sub("[^a-z]", "", name.lower())


def read_marks(path: Path) -> list[Mark]:
    """The marks in either table."""
    marks = []
    for number, row in enumerate(mark_rows(path, _REVIEWED_COLUMNS), 1):
        onset, duration, label, recording, time = map(_unguarded, row.values())
        try:
            onset_s = _seconds(onset, -math.inf) if onset else None
            duration_s, moment = _seconds(duration or "0", 0), _moment(time, onset_s is None)
        except ValueError:
            raise InputError(
                f"{path}, mark {number}: write onset and duration as seconds, time as "
                f"2030-01-31T23:59:00, and {UNKNOWN} for what is not known."
            ) from None
        marks.append(Mark(onset_s, duration_s, label, recording, moment))
    return marks


def _unguarded(cell: str) -> str:
    return "" if cell == UNKNOWN else cell[cell[:1] == "'" and bool(_LIKE_A_FORMULA.match(cell)) :]


def _moment(text: str, needed: bool) -> datetime | None:
    """A spreadsheet writes dates its own way, which costs nothing where the onset is known."""
    try:
        return datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        if text and needed:
            raise
        return None


def _seconds(text: str, least: float) -> float:
    value = float(text.replace(",", "."))
    if not (least <= value and abs(value) < 1e10):
        raise ValueError(text)
    return value
