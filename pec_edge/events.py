"""Labelled spans of time, and which of them are seizures."""

from dataclasses import dataclass, field

from pec_edge.vocabulary.seizures import meaning_of

DETECTION = "detection"
"""The label of what a detector has found, and nobody has reviewed yet."""
UNSURE = "unsure"
DISMISSED = "dismissed"
"""The label of a reviewer's `bckg`: it was taken for a seizure, and is none."""
REVIEWED_ENDING = "_reviewed.tsv"


@dataclass(frozen=True, order=True)
class Event:
    """A span in seconds from the start of its recording, or of its timeline in a `Dataset`."""

    onset_s: float
    duration_s: float
    label: str
    written: str | None = field(default=None, compare=False, repr=False)
    """What the file has in place of the label, such as the number of a sleep stage."""
    source: str | None = field(default=None, compare=False, repr=False)
    """The name of the file of events that states it; None if the recording itself does."""

    @property
    def end_s(self) -> float:
        """When the event ends, on the same axis as its onset."""
        return self.onset_s + self.duration_s

    @property
    def is_seizure(self) -> bool:
        """Whether the label names a seizure or its onset, by the rules in docs/events.md."""
        return meaning_of(self.label).is_seizure

    @property
    def is_undecided(self) -> bool:
        """Whether it may be a seizure: a detection, or what a reviewer was unsure of."""
        return self.label in (DETECTION, UNSURE)

    @property
    def is_dismissed(self) -> bool:
        """Whether a reviewer has found it to be no seizure."""
        return self.label == DISMISSED

    @property
    def is_reviewed(self) -> bool:
        """Whether it is a row of NAME_reviewed.tsv."""
        return self.source is not None and self.source.endswith(REVIEWED_ENDING)
