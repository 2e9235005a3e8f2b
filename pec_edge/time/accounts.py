"""Makes one list of a recording's events from several accounts of them.

Annotations, a table beside the file, a diary and a wearer's button may all state one seizure, each
at its own time. It counts once, and the user is told of both times. A reviewer's word is final.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import accumulate, filterfalse

from pec_edge.errors import warn
from pec_edge.events import Event
from pec_edge.output.phrases import listed
from pec_edge.time.clocks import SEAM_S

_SAME_S = 0.05  # A table that is this near only repeats the recording's own annotation.
_AGREEING_S = 1.0  # Tables round to seconds, and programs give a mark up to a second.
# A button is pressed, a diary is written and an onset is corrected within some minutes.
_SAME_SEIZURE_S = 600.0
_NAMED = 12


class _Index:
    """Finds events by their time, since an animal's file may have thousands of seizures."""

    def __init__(self, events: Sequence[Event]) -> None:
        self._events = events
        self._order = sorted(range(len(events)), key=lambda at: events[at].onset_s)
        self._onsets_s = [events[at].onset_s for at in self._order]
        self._reached_s = [*accumulate((events[at].end_s for at in self._order), max)]

    def near(self, event: Event, within_s: float = 0.01) -> list[int]:
        """The positions of all that come so close to an event, and perhaps of a few more."""
        first = bisect_left(self._reached_s, event.onset_s - within_s)
        return self._order[first : bisect_right(self._onsets_s, event.end_s + within_s)]

    def overlaps(self, event: Event) -> bool:
        return any(_overlap(event, self._events[at]) for at in self.near(event))

    def replaces(self, event: Event) -> bool:
        return self.overlaps(event) and (event.is_seizure or event.is_undecided)


def settled(
    accounts: Iterable[Sequence[Event]], pressed: Sequence[Event], reviewed: Sequence[Event]
) -> tuple[tuple[Event, ...], list[str]]:
    """One recording's events, and what its sources disagree about.

    Args:
        accounts: The events of each source, the most trusted first.
        pressed: A log's own marks. Several presses of its button may stand for one seizure.
        reviewed: The rows of a reviewed table. Each replaces the seizures and detections that it
            overlaps, and with a confirmed seizure go its other accounts.
    """
    confirmed = [row for row in reviewed if row.is_seizure]
    denied = [row for row in reviewed if not row.is_seizure]
    confirmations, denials = _Index(confirmed), _Index(denied)
    events: list[Event] = []
    twins: list[tuple[Event, Event]] = []
    alone: list[Event] = []
    for account, is_button in (*((one, False) for one in accounts), (pressed, True)):
        own = [event for event in account if not denials.replaces(event)]
        ours, theirs = ([e for e in some if e.is_seizure] for some in (events, own))
        pairs = _pairs(ours, theirs, repeats=is_button)
        paired = {id(event) for pair in pairs for event in pair}
        if ours and theirs and not is_button:
            alone += [event for event in (*ours, *theirs) if id(event) not in paired]
        events += _new(events, (event for event in own if id(event) not in paired))
        better: dict[int, Event] = {}
        for kept, other in pairs:
            # A bare mark says when a seizure began, and the other account also how long it took.
            fuller = kept.duration_s <= _AGREEING_S < other.duration_s and _agree(kept, other)
            if fuller or (other.source is None and not _new([kept], [other], _SAME_S)):
                better.setdefault(id(kept), other)
        events = [better.get(id(event), event) for event in events]
        twins += pairs
    answered = {id(kept) for kept, other in twins if confirmations.replaces(other)}
    events = [e for e in events if id(e) not in answered and not confirmations.replaces(e)]
    left = set(map(id, events))
    differing = [(a, b) for a, b in twins if id(a) in left and not _agree(a, b)]
    rows = [row for row in denied if not (row.is_dismissed and confirmations.overlaps(row))]
    return (
        tuple(sorted([*events, *confirmed, *rows])),
        _disagreements(differing, [event for event in alone if id(event) in left]),
    )


def side_by_side(accounts: Iterable[Sequence[Event]]) -> tuple[Event, ...]:
    """The events of all sources. Only those that stand in two at the same time count once."""
    events: list[Event] = []
    for account in accounts:
        events += _new(events, account)
    return tuple(sorted(events))


def united(
    ours: Sequence[Event], theirs: Sequence[Event], name: str, copy: str
) -> tuple[Event, ...]:
    """`settled` for a recording and a copy of its EEG, either of which may have been reviewed."""
    rows = [[event for event in own if event.is_reviewed] for own in (ours, theirs)]
    reviewed = [*rows[0], *filterfalse(_Index(rows[0]).overlaps, rows[1])]
    theirs = [replace(event, source=event.source or copy) for event in theirs]
    stated = [[event for event in own if not event.is_reviewed] for own in (ours, theirs)]
    events, disagreements = settled(stated, (), reviewed)
    for disagreement in disagreements:
        warn(f"{name}: {disagreement}.")
    return events


def joined_across(
    first: Sequence[Event], second: Sequence[Event], duration_s: float, apart_s: float
) -> tuple[tuple[Event, ...], tuple[Event, ...]]:
    """The events of two files, where a seizure that runs from one into the next is the first's.

    The first file lasts `duration_s`, and the second begins `apart_s` after the first one began.
    """
    cut_off = [e for e in first if e.is_seizure and e.end_s >= duration_s - _AGREEING_S]
    for early in cut_off:
        for late in (event for event in second if event.is_seizure):
            runs_on = early.onset_s < duration_s and apart_s - duration_s <= SEAM_S
            if (runs_on and late.onset_s <= _AGREEING_S) or (
                _overlap(early, replace(late, onset_s=late.onset_s + apart_s))
            ):
                length_s = round(max(early.end_s, apart_s + late.end_s) - early.onset_s, 9)
                whole = replace(early, duration_s=length_s)
                return (
                    tuple(whole if event is early else event for event in first),
                    tuple(event for event in second if event is not late),
                )
    return tuple(first), tuple(second)


def _overlap(one: Event, other: Event) -> bool:
    """A mark without a length overlaps a span on whose edge it lies."""
    shared_s = min(one.end_s, other.end_s) - max(one.onset_s, other.onset_s)
    return shared_s > 1e-3 or (shared_s >= -1e-3 and min(one.duration_s, other.duration_s) <= 1e-3)


def _agree(one: Event, other: Event) -> bool:
    bare = min(one.duration_s, other.duration_s) <= _AGREEING_S
    return abs(one.onset_s - other.onset_s) <= _AGREEING_S and (
        bare or abs(one.end_s - other.end_s) <= _AGREEING_S
    )


def _pairs(
    ours: Sequence[Event], theirs: Sequence[Event], *, repeats: bool
) -> list[tuple[Event, Event]]:
    """Each seizure of theirs that is one of ours: those that overlap, and then the nearest."""
    index = _Index(ours)
    near = [
        (not _overlap(one, other), abs(one.onset_s - other.onset_s), i, j)
        for j, other in enumerate(theirs)
        for i in index.near(other, _SAME_SEIZURE_S + 1)
        if (one := ours[i]).onset_s - _SAME_SEIZURE_S
        <= other.onset_s
        <= one.end_s + _SAME_SEIZURE_S
        or _overlap(one, other)
    ]
    found: dict[int, int] = {}
    taken: set[int] = set()
    for apart, _, i, j in sorted(near):
        if j not in found and (repeats or not apart or i not in taken):
            found[j] = i
            taken.add(i)
    return [(ours[i], theirs[j]) for j, i in sorted(found.items())]


def _new(
    known: Sequence[Event], added: Iterable[Event], within_s: float = _AGREEING_S
) -> list[Event]:
    by_second: dict[int, list[Event]] = {}
    for event in known:
        by_second.setdefault(round(event.onset_s), []).append(event)

    def is_known(event: Event) -> bool:
        second = round(event.onset_s)
        return any(
            (other.label == event.label or (other.is_seizure and event.is_seizure))
            and max(abs(other.onset_s - event.onset_s), abs(other.end_s - event.end_s)) <= within_s
            for near in (second - 1, second, second + 1)
            for other in by_second.get(near, ())
        )

    return [event for event in added if not is_known(event)]


def _disagreements(differing: Sequence[tuple[Event, Event]], alone: Sequence[Event]) -> list[str]:
    def shown(event: Event) -> str:
        until = f" to {round(event.end_s, 3):.10g}" if event.duration_s else ""
        return f"{round(event.onset_s, 3):.10g}{until} s in {event.source or 'the recording'}"

    both = listed((f"{shown(kept)} against {shown(other)}" for kept, other in differing), _NAMED)
    return [
        f"{wording}. `review` settles this"
        for wording, some in (
            (f"sources disagree about seizures: {both}. Each counts once, as first named", both),
            (f"only one source has the seizures at {listed(map(shown, alone), _NAMED)}", alone),
        )
        if some
    ]
