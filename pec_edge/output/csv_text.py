"""Writes tables whose floats round-trip and whose text stays text in a spreadsheet."""

import re
import sys
from collections.abc import Iterable
from datetime import datetime, time, timedelta, timezone
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pec_edge.output.atomic import PathLike, replacing

# A spreadsheet runs a cell that starts with one of these. The apostrophes before it are part of
# the pattern so that `unguard` can undo `guard` for every text.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    """Undo `guard`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def clock_times(
    start: datetime | None, offsets_s: ArrayLike, utc_offset: timedelta | None = None
) -> list[str]:
    """ISO 8601 times to the millisecond for a `time` column; empty where `start` is unknown."""
    offsets_ms = np.round(np.asarray(offsets_s, float) * 1000).astype("timedelta64[ms]")
    if start is None:
        return [""] * len(offsets_ms)
    times: list[str] = np.datetime_as_string(np.datetime64(start, "ms") + offsets_ms).tolist()
    if utc_offset is None:
        return times
    zone = time(tzinfo=timezone(utc_offset)).isoformat().removeprefix("00:00:00")
    return [one + zone for one in times]


def join_tables(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Stack the tables of several recordings, without a `time` column if no clock is known."""
    table = pd.concat(parts, ignore_index=True)
    return table.drop(columns="time") if "time" in table and (table["time"] == "").all() else table


def separator_for(path: PathLike | None) -> str:
    """A tab for a file whose name promises tabs, and else a comma."""
    return "\t" if path is not None and Path(path).suffix.lower() in (".tsv", ".tab") else ","


def write_rows(
    table: pd.DataFrame, stream: TextIO, *, header: bool = True, separator: str = ","
) -> None:
    """Append a table to an open stream. An unknown value is an empty cell."""
    texts = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    safe = table.copy(deep=False)
    for name in texts:
        safe[name] = table[name].map(lambda cell: guard(str(cell)), na_action="ignore")
    safe.rename(columns=guard).to_csv(
        stream, sep=separator, index=False, header=header, lineterminator="\n"
    )


def write_table(table: pd.DataFrame, path: PathLike | None = None) -> None:
    """Write a table as CSV to `path`, which is replaced atomically, or to standard output.

    A name that ends in .tsv gets tabs.
    """
    if path is None:
        write_rows(table, sys.stdout)
        return
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
        write_rows(table, stream, separator=separator_for(path))
