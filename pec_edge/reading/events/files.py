"""Finds files of events, and reads each with the reader of its layout."""

import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from pec_edge.errors import InputError, warn
from pec_edge.events import Event
from pec_edge.output.phrases import listed
from pec_edge.reading.events.layouts import LAYOUTS
from pec_edge.reading.events.layouts.table import table_beside
from pec_edge.reading.events.marks import join_marks
from pec_edge.reading.events.source import EventSource, Layout
from pec_edge.reading.paths import existing_file
from pec_edge.time.placing import Destination, EventFile, place_events


def read_events(
    path: str | os.PathLike[str], *, recording: str | None = None, start: datetime | None = None
) -> tuple[Event, ...]:
    """The events in a file of any form in docs/events.md, in order of onset.

    Args:
        path: The file of events.
        recording: The name of their recording. It is needed where the file covers several.
        start: The clock at the start of that recording. It is needed for dates and times of day.

    Returns:
        Events in seconds from the start of the recording.
    """
    target = Destination(recording or "the recording", start and start.replace(tzinfo=None))
    file = load_event_file(Path(path), [target])
    if recording is None:
        names = dict.fromkeys([*file.listed, *(e.recording for e in file.events if e.recording)])
        if len(names) > 1:
            raise InputError(f"{path} covers {listed(names, 4)}. Say which recording is meant.")
        target = target._replace(name=next(iter(names), target.name))
    ((events, doubts),) = join_marks(place_events(file, [target]), [target])
    for repair in (*file.repairs, *doubts):
        warn(f"{path}: {repair}.")
    return events


def events_beside(path: str | os.PathLike[str]) -> Path | None:
    """NAME_events.tsv beside NAME.edf or NAME_eeg.edf (of any extension), or above it in BIDS."""
    return table_beside(Path(path))


def companion_files(path: Path) -> dict[Path, Layout]:
    """The files beside a recording that hold its events alone, by the layout that found each."""
    return {found: layout for layout in LAYOUTS if (found := layout.beside(path))}


def load_event_file(path: Path, targets: Sequence[Destination] = ()) -> EventFile:
    """Parse a file of events about these recordings. Its layout is told from what it holds."""
    source = EventSource(existing_file(path), targets)
    file = next(layout for layout in LAYOUTS if layout.recognises(source)).read(source)
    return replace(file, repairs=(*source.repairs, *file.repairs))
