"""Works out, from its first lines, how a text recording is laid out."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise
from typing import NamedTuple

from pec_edge.errors import InputError
from pec_edge.reading.clock import clock_s, day_comes_first, is_dated, utc_offset
from pec_edge.reading.description import FileDescription
from pec_edge.reading.limits import MAX_NAME_LENGTH, MAX_SIGNALS
from pec_edge.reading.text import cells
from pec_edge.reading.text.decoding import NOT_UTF8, TextFile
from pec_edge.reading.units import nanovolts_per, seconds_per

_HEAD_LINES = 1000
_HEAD_BYTES = 2**20
_TELLING_COLUMNS = 256
_SAMPLED_CELLS = 2000
_UNIT_IN_NAME = re.compile(r"(.+?)(?:\s*[(\[]\s*([^()\[\]]+?)\s*[)\]]|[_ /](\w+))")


class NoRecordingError(InputError):
    """A text file holds something else than samples. In a folder, it is passed over."""


class TextColumn(NamedTuple):
    """A column's name and unit, which may be empty, and what its cells hold."""

    name: str
    unit: str
    kind: str
    """One of "number", "clock" (hh:mm:ss), "dated", "text" and "empty"."""


@dataclass(frozen=True)
class TextLayout:
    """How to read the rows from line `first_line` on."""

    separator: str
    decimal_mark: str
    day_first: bool
    columns: tuple[TextColumn, ...]
    first_line: int
    title: str
    """All that stands above the rows."""
    repairs: tuple[str, ...]
    utc_offset: timedelta | None
    """The zone that the first row states. The times of all rows are given in it."""


def find_layout(file: TextFile, skipped: Collection[int], stated: FileDescription) -> TextLayout:
    """Find the rows of numbers, and any header above them. The `skipped` lines are neither."""
    lines, guessed = head_lines(file)
    lines = ["" if number in skipped else line for number, line in enumerate(lines, 1)]
    filled = [(number, line) for number, line in enumerate(lines, 1) if cells.is_filled(line)]
    # Titles come first, so the later lines show what a row looks like.
    later = [line for _, line in filled[len(filled) // 2 :]]
    widest = max((len(re.findall(r"[^\s,;|]+", line)) for line in later[-1:]), default=1)
    if widest > 4 * MAX_SIGNALS:
        raise _too_wide(file, widest)
    later = later[-max(3, _SAMPLED_CELLS // max(widest, 1)) :]
    separator = stated.separator or _separator(later)
    if not stated.separator and _has_one_column(filled, later, separator):
        separator = "\t"
    rows = [cells.split(line, separator) for line in later]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    if width > MAX_SIGNALS:
        raise _too_wide(file, width)
    rows = [row for row in rows if len(row) == width]
    kinds = [_kind_of_most(column) for column in zip(*rows, strict=True)]
    first = next((n for n, line in filled if _is_row(cells.split(line, separator), kinds)), None)
    if first is None or "number" not in kinds:
        raise NoRecordingError(
            f"{file.path} holds no rows of numbers in its first {len(lines)} lines. "
            "A text recording has a column for each channel and a row for each sample."
        )
    repairs = []
    if _counts_columns(top := cells.split(lines[first - 1], separator), rows):
        if top[0]:
            repairs.append(f"line {first} is taken for the numbers of the columns, not for samples")
        names, units, first = [""] * width, [""] * width, first + 1
    else:
        names, units = _header(file, lines[: first - 1], separator, kinds, _counts_rows(rows))
        if (
            not any(names)
            and separator == ","
            and not (skipped or stated.separator or stated.names)
        ):
            _refuse_split_decimals(file, rows)
    if guessed and re.search(r"[^\0-\x7fµ]", "".join(names)):
        repairs.append(NOT_UTF8)
    sampled = [cell for row in rows for cell in row]
    whole = separator == ";" and not any("." in cell for cell in sampled)
    mark, doubtful = cells.decimal_mark(sampled)
    if doubtful and not stated.decimal and (mark == ",") != (separator == ";"):
        repairs.append(f"{doubtful} is read as a decimal. If it has thousands, do not group them")
    return TextLayout(
        separator=separator,
        decimal_mark=stated.decimal or ("," if whole else mark),
        day_first=day_comes_first(sampled, str(file.path))
        if stated.day_first is None
        else stated.day_first,
        columns=tuple(map(named_column, names, units, kinds)),
        first_line=first,
        title="\n".join(lines[: first - 1]),
        repairs=tuple(repairs),
        utc_offset=next((zone for zone in map(utc_offset, top) if zone is not None), None),
    )


def _too_wide(file: TextFile, width: int) -> InputError:
    return InputError(
        f"{file.path} has {width} columns; the limit is {MAX_SIGNALS}. "
        "Save it with a column for each channel and a row for each sample."
    )


def head_lines(file: TextFile) -> tuple[list[str], bool]:
    """The first lines, and whether some of their bytes were not UTF-8."""
    lines: list[str] = []
    guessed = False
    for block in file.blocks():
        lines += block.lines
        guessed |= block.guessed
        if len(lines) >= _HEAD_LINES or block.offset + block.size >= _HEAD_BYTES:
            break
    return lines[:_HEAD_LINES], guessed


def _kind(cell: str) -> str:
    if cells.is_missing(cell):
        return "empty"
    if cells.is_number(cell):
        return "number"
    return "dated" if is_dated(cell) else "text" if clock_s(cell) is None else "clock"


def _kind_of_most(column: Sequence[str]) -> str:
    kinds = Counter(map(_kind, column))
    del kinds["empty"]
    return max(kinds, key=lambda kind: (kinds[kind], kind != "text"), default="empty")


def _separator(lines: Sequence[str]) -> str:
    """The first separator that divides most lines and lays numbers bare."""

    def kinds(separator: str) -> set[str]:
        rows = [cells.split(line, separator)[:_TELLING_COLUMNS] for line in lines]
        divides = 2 * sum(len(row) > 1 for row in rows) > len(rows)
        return {_kind(cell) for row in rows for cell in row} if divides else set()

    for separator in cells.SEPARATORS:
        found = kinds(separator)
        # In "1,5 2,5" the commas mark decimals.
        if separator == "," and "text" in found and kinds(" ") - {"empty", "clock"} == {"number"}:
            break
        if "number" in found:
            return separator
    return " "


def _has_one_column(
    filled: Sequence[tuple[int, str]], later: Sequence[str], separator: str
) -> bool:
    """Whether lines such as 12,5 stand under a single name."""
    if separator != "," or not all(re.fullmatch(r"\s*-?\d+(,\d+)?\s*", line) for line in later):
        return False
    worded = [line for _, line in filled if not cells.is_number(line.strip())]
    return bool(worded) and not any("," in line for line in worded)


def _is_row(row: Sequence[str], kinds: Sequence[str]) -> bool:
    found = [_kind(cell) for cell in row]
    return (
        not any(row[len(kinds) :])
        and all(kind in ("empty", "text") for kind in kinds[len(row) :])
        and any(cell for cell, kind in zip(row, kinds, strict=False) if kind == "number")
        and all(
            one in (kind, "empty") or kind in ("text", "empty")
            for one, kind in zip(found, kinds, strict=False)
        )
    )


def _counts_columns(row: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    """Whether a first row is 0, 1, 2, ...: the header that pandas gives to unnamed columns."""
    numbers = [cell for cell in row if cell]
    bases = (
        (0, 1, int(numbers[0]))
        if len(numbers) > 2 and re.fullmatch(r"\d{1,4}", numbers[0])
        else (0, 1)
    )
    counts = any(numbers == [str(n + base) for n in range(len(numbers))] for base in bases)
    fractions = all(
        any(re.search(r"[.,]", other[column]) for other in rows)
        for column, cell in enumerate(row)
        if cell
    )
    return counts and (fractions or len(numbers) > 3 or (not row[0] and len(numbers) > 1))


def _counts_rows(rows: Sequence[Sequence[str]]) -> bool:
    numbers = [int(row[0]) for row in rows if row[0].isdecimal() and len(row[0]) < 20]
    return len(numbers) == len(rows) > 2 and all(b == a + 1 for a, b in pairwise(numbers))


def _header(
    file: TextFile, above: Sequence[str], separator: str, kinds: Sequence[str], indexed: bool
) -> tuple[list[str], list[str]]:
    """Names and units from the last lines above the rows; empty where there are none."""
    width = len(kinds)
    needed = max(index for index, kind in enumerate(kinds) if kind != "empty") + 1
    units = nothing = [""] * width
    lines = [(n, line) for n, line in enumerate(above, 1) if not cells.is_blank(line)]
    # A header may be written as a comment, but then only the last comment can be one.
    plain = [(n, line) for n, line in lines if not cells.is_comment(line)]
    for number, line in [*lines[-1:], *plain[::-1]][:4]:
        remark = cells.is_comment(line)
        names = cells.split(line.lstrip("#%/ ") if remark else line, separator)
        if indexed and not remark and len(names) == width - 1 > 1:
            # R gives the column of row numbers no name.
            names.insert(0, "")
        if separator == " " and len(names) != width:
            names = re.split(r"\s{2,}|\t", line.lstrip("#%/ ").strip())
        while len(names) > width and not names[-1]:
            names.pop()
        count = len(names)
        fits = needed <= count <= width
        names += nothing[len(names) :]
        if remark and (not fits or re.search("[=:`]", line) or sum(map(bool, names)) < needed - 1):
            continue
        if fits and _are_units(names):
            units = [name.strip("()[]- ") for name in names]
            continue
        numbers = [name for name in names if cells.is_number(name)]
        # Under a header, a line of mostly whole numbers is a spoilt row, and no second header.
        spoilt = 2 * len(numbers) > count and any(
            n < number and _names_all(other, separator, count) for n, other in plain[-2:]
        )
        if spoilt or not all(map(str.isdigit, numbers)):
            if separator == " " and not fits and not cells.is_number(names[0]):
                break
            problem = f"is neither a header nor a row of {needed} numbers"
        elif sum(map(bool, names)) == 1 and ((needed > 1 and names[0]) or not fits):
            break
        elif max(map(len, names)) > MAX_NAME_LENGTH:
            problem = f"has a name of more than {MAX_NAME_LENGTH} characters"
        elif fits:
            return names, units
        elif separator == " ":
            break
        else:
            problem = f"names {count} columns, but the rows below have {width}"
        raise InputError(
            f"{file.path}, line {number}: {cells.quoted(line)} {problem}. Correct it, or put # "
            "before it. With decimal commas, separate the columns by semicolons. --read-as can "
            "state "
            "header_line."
        )
    return nothing, units


def _names_all(line: str, separator: str, count: int) -> bool:
    names = cells.split(line, separator)
    return len(names) == count and all(name and not cells.is_number(name) for name in names)


def _are_units(row: Sequence[str]) -> bool:
    bare = [cell.strip("()[] ") for cell in row if cell.strip("-")]
    known = [cell for cell in bare if nanovolts_per(cell) or seconds_per(cell)]
    bracketed = all(cell[0] in "([" for cell in row if cell.strip("-"))
    return bracketed or 2 * len(known) > len(bare)


def named_column(name: str, unit: str, kind: str) -> TextColumn:
    """The column, whose name may end in its unit."""
    match = _UNIT_IN_NAME.fullmatch(name)
    stated = match and (match[2] or match[3])
    timed = match and (match[2] or re.search("time|^t$|stamp|elapsed", match[1], re.IGNORECASE))
    if match and stated and (nanovolts_per(stated) or (timed and seconds_per(stated))):
        return TextColumn(match[1], stated, kind)
    return TextColumn(name, unit, kind)


def _refuse_split_decimals(file: TextFile, rows: Sequence[Sequence[str]]) -> None:
    """Without a header, -3,25 may be one number or two."""
    whole = [cell for row in rows for cell in row[0::2]]
    fractions = [cell for row in rows for cell in row[1::2]]
    paired = len(whole) == len(fractions) and all(cell.isdigit() for cell in fractions)
    telling = any(cell.startswith("-") for cell in whole) or any(
        len(cell) > 1 and cell.startswith("0") for cell in fractions
    )
    if paired and telling and all(cell.lstrip("-").isdigit() for cell in whole):
        raise InputError(
            f"{file.path}: in {cells.quoted(','.join(rows[-1]))} a comma may separate columns or "
            "mark decimals. Add a header row that names the columns."
        )
