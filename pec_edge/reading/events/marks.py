"""Makes one event of each seizure, however many marks and copies stand for it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pec_edge.events import Event
from pec_edge.output.phrases import listed
from pec_edge.reading.findings import findings_of
from pec_edge.time.placing import Destination
from pec_edge.vocabulary.seizures import meaning_of, without_channel

# Programs give a mark no length, one sample, or one second.
_MARK_S = 1.0
# Marks of one seizure lie this close: equal ones, and those such as EEG onset and clinical onset.
_REPEATED_S, _REWORDED_S = 10.0, 120.0
_LONG_S = 1800.0
_CLOCK_SLACK_S = 1.0


@dataclass
class _Placed:
    """An event of recording `at`, on an axis that all recordings share."""

    at: int
    origin_s: float
    event: Event

    @property
    def onset_s(self) -> float:
        return self.origin_s + self.event.onset_s

    @property
    def end_s(self) -> float:
        return self.origin_s + self.event.end_s

    def last_until(self, end_s: float) -> None:
        self.event = replace(self.event, duration_s=round(end_s - self.onset_s, 9))


def join_marks(
    events: Sequence[Iterable[Event]], targets: Sequence[Destination]
) -> list[tuple[tuple[Event, ...], list[str]]]:
    """For each of a patient's recordings, its events and what is doubtful about them.

    A seizure lasts from its onset mark to the next end mark, which may lie in the next recording.
    """
    origins_s, clocked = _origins_s(targets)
    placed = [
        _Placed(at, origins_s[at], event)
        for at, own in enumerate(events)
        for event in dict.fromkeys(_untied(event, targets[at]) for event in own)
    ]
    joiner = _Joiner(targets, clocked)
    # Where one seizure ends as the next begins, the end comes first.
    for one in sorted(placed, key=lambda p: (p.onset_s, p.event.is_seizure, -p.event.duration_s)):
        joiner.take(one)
    joiner.give_up()
    joined: list[list[Event]] = [[] for _ in targets]
    for one in joiner.kept:
        joined[one.at].append(one.event)
    return [
        (tuple(sorted(own)), _doubtful_labels(own) + _worded(doubts))
        for own, doubts in zip(joined, joiner.doubts, strict=True)
    ]


def _origins_s(targets: Sequence[Destination]) -> tuple[list[float], bool]:
    """By their clocks, if all have one and none collide; otherwise end to end, as they come."""
    starts = [target.start for target in targets if target.start]
    if len(starts) == len(targets):
        origins_s = [(start - starts[0]).total_seconds() for start in starts]
        if len(set(origins_s)) == len(targets):
            return origins_s, True
    origins_s = [0.0]
    for target in targets[:-1]:
        origins_s.append(origins_s[-1] + target.duration_s + _CLOCK_SLACK_S)
    return origins_s, False


def _untied(event: Event, target: Destination) -> Event:
    label = without_channel(event.label)
    # In a BIDS recording of a seizure, a bare "onset" can only be that seizure's.
    if label.strip().casefold() in ("onset", "offset") and "task-ictal" in target.name:
        label = f"sz {label.strip()}"
    return event if label == event.label else replace(event, label=label, written=event.label)


class _Joiner:
    """Takes events in the order of time."""

    def __init__(self, targets: Sequence[Destination], clocked: bool) -> None:
        self.kept: list[_Placed] = []
        self.doubts: list[dict[str, list[Event]]] = [{} for _ in targets]
        self._targets, self._clocked = targets, clocked
        self._open: _Placed | None = None
        self._last: _Placed | None = None
        self._vague_end: _Placed | None = None
        """The mark that closed the last seizure, while a plainer one may still follow."""

    def take(self, one: _Placed) -> None:
        meaning = meaning_of(one.event.label)
        if meaning.is_seizure:
            if self._absorbs(one):
                home = self._targets[one.at]
                notes = findings_of(home.path or Path(home.name), "recording")
                mark = f"{one.event.label!r} at {one.event.onset_s:.10g} s"
                notes.unused("marks that repeat a seizure", [mark], more=True)
                return
            self.give_up()
            self._last = one
            if meaning.kind == "onset" or one.event.duration_s <= _MARK_S:
                self._open = one
        elif meaning.kind == "end":
            self._end(one, meaning.doubtful)
        self.kept.append(one)

    def give_up(self) -> None:
        """No end mark will come for the open seizure."""
        one, self._open = self._open, None
        if mark := self._vague_end:
            self._vague_end = None
            self._doubt("{} is taken for the end of a seizure", mark)
        if one and meaning_of(one.event.label).kind == "onset" and one.event.duration_s <= _MARK_S:
            self._doubt("no end is marked for {}, so only the onset of that seizure is known", one)

    def _absorbs(self, one: _Placed) -> bool:
        """Whether this is the last seizure again: another channel's copy, or a second mark."""
        last = self._last
        if last is None or last.at != one.at:
            return False
        same = last.event.label == one.event.label
        if one.onset_s < last.end_s and (same or one.event.duration_s <= _MARK_S):
            if one.end_s > last.end_s:
                last.last_until(one.end_s)
            return True
        if last is not self._open:
            return False
        if one.event.duration_s > _MARK_S:
            marked = (
                last.event.duration_s <= _MARK_S and meaning_of(last.event.label).kind == "onset"
            )
            if marked := marked and one.onset_s - last.onset_s <= _REPEATED_S:
                last.last_until(one.end_s)
            return marked
        numbers = {tuple(re.findall(r"(?<![A-Z\d])\d+", p.event.label)) for p in (last, one)} - {()}
        onsets = any(meaning_of(p.event.label).kind == "onset" for p in (last, one))
        near = one.onset_s - last.onset_s <= (_REPEATED_S if same else _REWORDED_S)
        return onsets and near and len(numbers) < 2

    def _end(self, mark: _Placed, unspecific: bool) -> None:
        """A mark such as a bare `end` may be about anything, so it reaches less far."""
        seizure, last, vague = self._open, self._last, self._vague_end
        if unspecific and seizure and seizure.event.duration_s > _MARK_S:
            return
        if last and vague and not unspecific and mark.onset_s - vague.onset_s <= _REWORDED_S:
            self._vague_end = None
            self._close(last, mark)
        elif seizure and (
            mark.onset_s - seizure.onset_s <= _LONG_S or (seizure.at == mark.at and not unspecific)
        ):
            self._open = None
            self._close(seizure, mark)
            self._vague_end = mark if unspecific else None
        elif not unspecific and not (last and mark.onset_s - last.end_s <= _REWORDED_S):
            self._doubt(
                "{} ends a seizure whose onset is not marked, and which is not counted", mark
            )

    def _close(self, seizure: _Placed, mark: _Placed) -> None:
        if seizure.at == mark.at or self._clocked:
            seizure.last_until(max(mark.onset_s, seizure.end_s))
            if seizure.event.duration_s > _LONG_S:
                self._doubt("the end mark of {} comes over 30 minutes later. Check both", seizure)
            return
        seizure.last_until(
            max(seizure.origin_s + self._targets[seizure.at].duration_s, seizure.end_s)
        )
        rest = replace(seizure.event, onset_s=0.0, duration_s=max(mark.event.onset_s, 0.0))
        self._last = _Placed(mark.at, mark.origin_s, rest)
        self.kept.append(self._last)
        self._doubt("{} is taken to go on into the next file, though no clock shows it", seizure)

    def _doubt(self, wording: str, about: _Placed) -> None:
        self.doubts[about.at].setdefault(wording, []).append(about.event)


def _worded(doubts: dict[str, list[Event]]) -> list[str]:
    return [
        wording.format(listed((f"{e.label!r} at {e.onset_s:.10g} s" for e in events), 5))
        for wording, events in doubts.items()
    ]


def _doubtful_labels(events: Iterable[Event]) -> list[str]:
    """Every one is named, however many there are."""
    meanings = {event.label: meaning_of(event.label) for event in sorted(events)}
    doubtful = {label: one for label, one in meanings.items() if one.doubtful}
    counted = [repr(label) for label, one in doubtful.items() if one.is_seizure]
    passed = [repr(label) for label, one in doubtful.items() if one.kind == "mention"]
    return [
        f"events labelled {', '.join(labels)} {verdict} in a table given with --events"
        for labels, verdict in (
            (counted, "count as seizures. If they should not, leave them out"),
            (passed, "do not count as seizures. If they should, label them sz"),
        )
        if labels
    ]
