"""Which windows are examples of a target, which are counter-examples, and which are left out."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from pec_edge.arrays import Floats, Ints
from pec_edge.errors import InputError
from pec_edge.events import DETECTION, Event
from pec_edge.models.risk import MAX_SPAN_MIN
from pec_edge.output.phrases import counted
from pec_edge.time import spans
from pec_edge.vocabulary.seizures import without_channel, without_marker_type
from pec_edge.vocabulary.stages import NON_REM, stage_of

POSITIVE, NEGATIVE, LEFT_OUT = 1, 0, -1

# A detection may begin this much after its seizure, and end this much before it.
_DETECTION_SLACK_S = (30.0, 60.0)


@dataclass(frozen=True)
class Target:
    """The state that a model is to recognise.

    Attributes:
        name: "preictal", "ictal", "rem" (against non-REM sleep), or any event label.
        preictal_min: Preictal windows end at most this long before an onset,
        horizon_min: and at least this long before it.
        postictal_min: Windows this soon after a seizure are left out of a preictal model.
        against_wake: For "rem", wakefulness is a counter-example too.
    """

    name: str = "preictal"
    preictal_min: float = 10.0
    horizon_min: float = 1.0
    postictal_min: float = 30.0
    against_wake: bool = False

    def __post_init__(self) -> None:
        if self.name.lower() in ("preictal", "ictal", "rem"):
            object.__setattr__(self, "name", self.name.lower())
        if not 0 <= self.horizon_min < self.preictal_min <= MAX_SPAN_MIN:
            raise InputError(
                f"--horizon is {self.horizon_min:g} and --preictal {self.preictal_min:g}. Give "
                f"minutes with 0 ≤ horizon < preictal ≤ {MAX_SPAN_MIN}."
            )
        if not 0 <= self.postictal_min <= MAX_SPAN_MIN:
            raise InputError(
                f"--postictal is {self.postictal_min:g}. Give 0 to {MAX_SPAN_MIN} minutes."
            )
        if self.against_wake and self.name != "rem":
            raise InputError("--against-wake is for --target rem. Drop it, or give that target.")

    @property
    def is_preictal(self) -> bool:
        """Whether the target foretells events, where any other is a state during them."""
        return self.name == "preictal"

    def matches(self, event: Event) -> bool:
        """Whether the target is about this event."""
        if self.name in ("preictal", "ictal"):
            return event.is_seizure
        if self.name == "rem":
            return stage_of(event.label) == "R"
        names = (event.label, without_marker_type(event.label), event.written or event.label)
        wanted = self.name.strip().casefold()
        # The copies for several channels are one event, whichever of them is asked for.
        return any(name.strip().casefold() in (wanted, without_channel(wanted)) for name in names)


def target_events(events: Sequence[Event], target: Target) -> list[Event]:
    """The events that the target is about, in time order. It is an error if there is none."""
    chosen = sorted(filter(target.matches, events))
    if chosen:
        return chosen
    if waiting := awaiting_review(events, target):
        raise InputError(f"No seizure is confirmed yet. {waiting}")
    wanted = "seizure" if target.name in ("preictal", "ictal") else repr(target.name)
    if not events:
        raise InputError(
            f"No {wanted} events: the recordings have no events at all. "
            "Name a file with --events, or put NAME_events.tsv beside NAME.edf."
        )
    counts = Counter(event.label for event in events).most_common(10)
    found = ", ".join(f"{label!r} ({count}×)" for label, count in counts)
    raise InputError(
        f"No {wanted} events. The labels found are {found}. "
        "Name one with --target, or another file with --events."
    )


def lead_seizures(events: Iterable[Event], target: Target) -> list[Event]:
    """The seizures that do not start within the postictal span of an earlier one."""
    leads = []
    clear_s = -np.inf
    for seizure in sorted(event for event in events if event.is_seizure):
        if seizure.onset_s >= clear_s:
            leads.append(seizure)
        clear_s = max(clear_s, seizure.end_s + target.postictal_min * 60)
    return leads


def label_windows(start_s: Floats, end_s: Floats, events: Sequence[Event], target: Target) -> Ints:
    """POSITIVE, NEGATIVE or LEFT_OUT for each window, on the time axis of the events."""
    chosen = list(filter(target.matches, events))
    if target.is_preictal:
        span_s, horizon_s = target.preictal_min * 60, target.horizon_min * 60
        onsets_s = [seizure.onset_s for seizure in lead_seizures(events, target)]
        before = spans.merged((onset_s - span_s, onset_s - horizon_s) for onset_s in onsets_s)
        around = spans.of_events(chosen, horizon_s, target.postictal_min * 60)
        negative = ~spans.overlapping(start_s, end_s, around)
        positive = negative & spans.inside(end_s, end_s, before)
    else:
        positive = spans.inside(start_s, end_s, spans.of_events(chosen))
        negative = ~spans.overlapping(start_s, end_s, spans.of_events(chosen))
    if target.name == "rem":
        others = NON_REM | {"W"} if target.against_wake else NON_REM
        rest = spans.of_events(event for event in events if stage_of(event.label) in others)
        negative = spans.inside(start_s, end_s, rest)
    if maybe := [event for event in events if event.is_undecided]:
        negative = negative & ~spans.overlapping(start_s, end_s, undecided_spans(maybe, target))
        if target.is_preictal:
            around = spans.of_events(maybe, horizon_s, target.postictal_min * 60)
            positive &= ~spans.overlapping(start_s, end_s, around)
    return np.select([positive, negative], [POSITIVE, NEGATIVE], LEFT_OUT)


def undecided_spans(events: Iterable[Event], target: Target) -> Floats:
    """The time that is calm only if no detection, and nothing marked unsure, was a seizure."""
    maybe = [event for event in events if event.is_undecided]
    if target.is_preictal:
        # A window is preictal by its end, so one that ends just as the span begins is too.
        return spans.of_events(maybe, target.preictal_min * 60 + 1e-3, target.postictal_min * 60)
    return spans.of_events(maybe if target.name == "ictal" else [], *_DETECTION_SLACK_S)


def awaiting_review(events: Iterable[Event], target: Target) -> str | None:
    """A sentence on how many detections wait for review, if any do and the target minds them."""
    count = sum(event.label == DETECTION for event in events)
    if not count or target.name not in ("preictal", "ictal"):
        return None
    return (
        f"{counted(count, 'detection')} {'waits' if count == 1 else 'wait'} for review. Until "
        "then that time counts neither as a seizure nor as calm: confirm or dismiss each with "
        "`review`."
    )
