"""The verdicts on a sheet's candidates, kept in nothing but its NAME_reviewed.tsv.

Whatever a row overlaps, it answers, as in every other command. So the list shows each row, and
each group of candidates that no row overlaps. A change names the rows that it replaces, and is
refused if they are no longer there: two tabs, or two servers, cannot overwrite each other.
"""

import math
import os
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from host_tools.review.sheets import Candidate, Sheet
from pec_edge.errors import InputError
from pec_edge.events import DETECTION
from pec_edge.reading.patients.reviewed import Mark, read_reviewed, write_reviewed

OPEN, SEIZURE, DISMISSED, UNSURE = VERDICTS = ("open", "sz", "bckg", "unsure")

_STALE = "That was changed in another tab or program, so this was not saved. The list is now fresh."
_SAME_S = 1e-3
_writing = threading.Lock()


class Item(NamedTuple):
    """An entry of the list, in its sheet's seconds.

    Its verdict is "sz", "bckg", "unsure", or "open" while it has none. Its sources say in words
    who took it for a seizure; an added seizure has none.
    """

    sheet: int
    onset_s: float
    end_s: float
    verdict: str = OPEN
    sources: tuple[str, ...] = ()


class Row(NamedTuple):
    """A saved verdict."""

    onset_s: float
    end_s: float
    verdict: str


class Change(NamedTuple):
    """What one decision did to a sheet's table, which is all that is needed to undo it."""

    sheet: int
    removed: tuple[Row, ...]
    added: tuple[Row, ...]


def saved_rows(sheet: Sheet, marks: Iterable[Mark]) -> list[Row]:
    """This sheet's share of the rows of its table."""
    return [row for mark in marks if (row := _row_on(sheet, mark))]


def items_of(number: int, rows: Sequence[Row], candidates: Sequence[Candidate]) -> list[Item]:
    """The list of one sheet, in time order."""
    onsets_s, ends_s = np.array([one[:2] for one in candidates]).reshape(-1, 2).T
    answered = []
    for row in rows:
        near = np.flatnonzero((onsets_s <= row.end_s + 1) & (ends_s >= row.onset_s - 1)).tolist()
        answered.append((row, [candidates[at] for at in near if _meet(candidates[at], row)]))
    waiting = set(candidates).difference(*(own for _, own in answered))
    answered += [(Row(*_extent(group), OPEN), group) for group in _groups(waiting)]
    return sorted(
        Item(number, *row, tuple(dict.fromkeys(one.source for one in own))) for row, own in answered
    )


def decide(
    sheet: Sheet, candidates: Sequence[Candidate], seen: Item | None, wanted: Item
) -> Change:
    """Save `wanted` in the place of `seen`, or as a new entry. See `Review.decide`."""
    new = _checked(sheet, wanted, seen)
    with _alone_with(sheet.table):
        marks = read_reviewed(sheet.table)
        rows = saved_rows(sheet, marks)
        old = seen and Row(*seen[1:4])
        # A model may have lengthened a waiting candidate meanwhile, which changes no verdict.
        if old and (
            any(_meet(old, row) for row in rows) if old.verdict == OPEN else old not in rows
        ):
            raise InputError(_STALE)
        removed = [old] if old and old.verdict != OPEN else []
        if new.verdict == OPEN:
            return _swap(sheet, marks, Change(wanted.sheet, tuple(removed), ()))
        if old and old.verdict == OPEN and old[:2] == new[:2] and new.verdict == SEIZURE:
            new = _as_a_person_timed_it(new, candidates)
        for other in (row for row in rows if _meet(row, new) and row != old):
            if other.verdict != DISMISSED:
                raise InputError(
                    f"That would overlap the verdict from {other.onset_s:g} to {other.end_s:g} s. "
                    "Move that one, or take it back first."
                )
            removed.append(other)
        # A candidate that the new row has moved away from would count again, as a second seizure.
        standing = [new, *(row for row in rows if row not in removed)]
        left_behind = (
            one
            for one in candidates
            if any(_meet(one, row) for row in (*removed, *([old] if old else [])))
            and not any(_meet(one, row) for row in standing)
        )
        added = [new, *(Row(*_extent(group), DISMISSED) for group in _groups(left_behind))]
        if added == removed:
            return Change(wanted.sheet, (), ())
        return _swap(sheet, marks, Change(wanted.sheet, tuple(removed), tuple(added)))


def undo(sheet: Sheet, change: Change) -> Change:
    """Put back what a change replaced, unless something has replaced that change since."""
    with _alone_with(sheet.table):
        marks = read_reviewed(sheet.table)
        rows = set(saved_rows(sheet, marks))
        others = rows - set(change.added)
        if not rows >= set(change.added) or any(
            _meet(row, other) for row in change.removed for other in others
        ):
            raise InputError(_STALE)
        for row in change.removed:
            _check_row(row)
        return _swap(sheet, marks, Change(change.sheet, change.added, change.removed))


def _checked(sheet: Sheet, wanted: Item, seen: Item | None) -> Row:
    row = Row(round(wanted.onset_s, 3), round(wanted.end_s, 3), wanted.verdict)
    _check_row(row._replace(verdict=SEIZURE) if row.verdict == OPEN else row)
    if seen and seen.sheet != wanted.sheet:
        raise InputError("A verdict cannot move to another recording. Add a seizure there.")
    # A diary's entry may lie outside every recording, and must still be open to a verdict.
    if not (seen and _meet(row, seen)) and not _meet(row, Row(*sheet.span_s, OPEN)):
        raise InputError(
            f"{row.onset_s:g} s is outside {sheet.name}, which ends at {sheet.span_s[1]:g} s."
        )
    return row


def _check_row(row: Row) -> None:
    if row.verdict not in (SEIZURE, DISMISSED, UNSURE):
        raise InputError(f"The verdict is {row.verdict!r}. Use one of {', '.join(VERDICTS)}.")
    if not -math.inf < row.onset_s <= row.end_s < math.inf:
        raise InputError(f"A seizure cannot last from {row.onset_s} to {row.end_s} s.")


def _as_a_person_timed_it(row: Row, candidates: Sequence[Candidate]) -> Row:
    """A detector is late and runs on, so where somebody has given a span, that one is confirmed."""
    timed = [
        one
        for one in candidates
        if _meet(one, row) and one.end_s > one.onset_s and one.source != DETECTION
    ]
    return Row(*_extent(timed), SEIZURE) if timed else row


def _swap(sheet: Sheet, marks: Sequence[Mark], change: Change) -> Change:
    kept = [mark for mark in marks if _row_on(sheet, mark) not in change.removed]
    kept += [
        Mark(
            row.onset_s,
            round(row.end_s - row.onset_s, 3),
            row.verdict,
            sheet.name if sheet.is_run else "",
            sheet.time_at(row.onset_s),
        )
        for row in change.added
    ]
    if change.removed or change.added:
        write_reviewed(
            sheet.table, sorted(kept, key=lambda mark: (mark.recording, mark.onset_s or 0))
        )
    return change


def _row_on(sheet: Sheet, mark: Mark) -> Row | None:
    """None for a mark of another run. One that was typed in may have only its time."""
    by_clock_s = (mark.time - sheet.start).total_seconds() if mark.time and sheet.start else None
    onset_s = by_clock_s if mark.onset_s is None else mark.onset_s
    here = by_clock_s is None or sheet.span_s[0] <= by_clock_s <= sheet.span_s[1]
    ours = mark.recording == sheet.name if mark.recording else here
    if onset_s is None or (sheet.is_run and not ours):
        return None
    return Row(round(onset_s, 3), round(onset_s + mark.duration_s, 3), mark.label)


def _meet(one: Row | Candidate | Item, other: Row | Candidate | Item) -> bool:
    """As in pec_edge.time.accounts: to touch is enough only for a mark without a length."""
    shared_s = min(one.end_s, other.end_s) - max(one.onset_s, other.onset_s)
    shorter_s = min(one.end_s - one.onset_s, other.end_s - other.onset_s)
    return shared_s > _SAME_S or (shared_s >= -_SAME_S and shorter_s <= _SAME_S)


def _groups(candidates: Iterable[Candidate]) -> list[list[Candidate]]:
    """Candidates that overlap, directly or through others, are one event."""
    groups: list[list[Candidate]] = []
    for candidate in sorted(candidates):
        if groups and _meet(candidate, Row(*_extent(groups[-1]), OPEN)):
            groups[-1].append(candidate)
        else:
            groups.append([candidate])
    return groups


def _extent(group: Sequence[Candidate]) -> tuple[float, float]:
    return min(one.onset_s for one in group), max(one.end_s for one in group)


@contextmanager
def _alone_with(table: Path) -> Iterator[None]:
    """Locks the folder, since the table itself is replaced. Windows locks only this process."""
    with _writing, ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            folder = os.open(table.parent, os.O_RDONLY)
            stack.callback(os.close, folder)
            fcntl.flock(folder, fcntl.LOCK_EX)
        yield
