"""Cells of a typed or exported table: separators, comments, numbers and decimal marks."""

import csv
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress

SEPARATORS = ("\t", ";", ",", "|", " ")
"""In the order in which they are believed. The last stands for any run of white space."""

_MISSING = {"", "n/a", "na", "nan", "-nan", "#n/a", "null", "none"}
# A spreadsheet's error, such as #DIV/0!, is a cell and no comment.
_COMMENT = re.compile(r"""\s*"?(#(?![A-Z/0]+[!?]|N/A)|%|//|```|sep=.\s*$)""")
_BLANK = re.compile(r"""[\s,;|"]*""")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:e[+-]?\d+)?|[+-]?inf(?:inity)?",
        re.IGNORECASE | re.ASCII,
    )
    for mark, groups in ((".", ",' "), (",", ".' "))
}
_PLAIN = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}


def is_comment(line: str) -> bool:
    """Whether a line is a remark, a code fence or Excel's `sep=` line."""
    return _COMMENT.match(line) is not None


def is_blank(line: str) -> bool:
    """Whether a line holds nothing but separators."""
    return _BLANK.fullmatch(line) is not None


def is_filled(line: str) -> bool:
    """Whether a line is neither blank nor a comment."""
    return not is_blank(line) and not is_comment(line)


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or one of the usual words for no value."""
    return cell.casefold() in _MISSING


def split(line: str, separator: str) -> list[str]:
    """The cells of one line, without quotes and padding."""
    if separator == " ":
        line = " ".join(line.split())
    if '"' in line:
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            return [cell.strip() for cell in cells]
    return [cell.strip() for cell in line.split(separator)]


def number(cell: str, decimal_mark: str) -> float | None:
    """The value of a cell, which may group its thousands; None if it is no number."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")
    if _NUMBER[decimal_mark].fullmatch(cell):
        return float(cell.translate(_PLAIN[decimal_mark]))
    return None


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return number(cell, ".") is not None or number(cell, ",") is not None


def decimal_mark(cells: Iterable[str]) -> tuple[str, str | None]:
    """The decimal mark that most cells bear out, and a doubtful cell such as 1,234 if none does."""
    votes = {".": 0, ",": 0}
    doubtful = None
    for cell in cells:
        point, comma = number(cell, "."), number(cell, ",")
        if (point is None) != (comma is None):
            votes["." if comma is None else ","] += 1
        elif point != comma:
            doubtful = doubtful or cell
    if doubtful and not any(votes.values()):
        return "," if "," in doubtful else ".", doubtful
    return max(votes, key=votes.__getitem__), None


def quoted(text: str) -> str:
    """A cell or line for a message, cut short."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def first_number(text: str) -> float | None:
    """The number with which a fact of a title begins, such as 0,005 in "0,005 s"."""
    match = re.match(r"\s*(\d+(?:[.,]\d+)?(?:e[-+]?\d\d?)?)", text, re.IGNORECASE)
    return float(match[1].replace(",", ".")) if match else None
