"""The annotations of another EDF+ file, such as a hypnogram of Sleep-EDF."""

import re
from pathlib import Path

from pec_edge.errors import InputError
from pec_edge.reading.events.source import EventSource, Layout
from pec_edge.reading.signals.edf import open_edf
from pec_edge.reading.signals.edf_header import is_edf
from pec_edge.time.placing import EventFile, StatedEvent


def _read(source: EventSource) -> EventFile:
    contents = open_edf(source.path)
    events = tuple(StatedEvent(e.onset_s, e.duration_s, e.label) for e in contents.events)
    return EventFile(source.path, events, contents.repairs, origin=contents.start, anchored=True)


def _beside(recording: Path) -> Path | None:
    if not recording.name.lower().endswith("-psg.edf"):
        return None
    # The last letter of SC4001EC-Hypnogram.edf stands for the scorer.
    night = re.escape(recording.name[: -len("0-psg.edf")])
    pattern = re.compile(rf"{night}.-hypnogram\.edf", re.IGNORECASE)
    scored = [other for other in recording.parent.iterdir() if pattern.fullmatch(other.name)]
    if len(scored) > 1:
        raise InputError(f"{recording} has several hypnograms. Choose one with --events.")
    return next(iter(scored), None)


LAYOUT = Layout(lambda source: is_edf(source.path), _read, _beside)
