"""Finds files of events, and reads each with the reader of its layout."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from pec_edge.errors import InputError, warn
from pec_edge.events import Event
from pec_edge.output.phrases import listed
from pec_edge.reading.bids import inherited
from pec_edge.reading.description import PLAIN, ReadAs, built_in, described
from pec_edge.reading.events import public_sets, scoring
from pec_edge.reading.events.marks import join_marks
from pec_edge.reading.events.source import EventSource, first_file, named_after
from pec_edge.reading.events.tables import read_event_table
from pec_edge.reading.findings import findings_of
from pec_edge.reading.limits import existing_file
from pec_edge.reading.signals.edf import open_edf
from pec_edge.reading.signals.edf_header import is_edf
from pec_edge.time.placing import Destination, EventFile, StatedEvent, place_events


class EventFormat(NamedTuple):
    """One way in which events are stored."""

    name: str
    recognises: Callable[[EventSource], bool]
    read: Callable[[EventSource], EventFile]
    beside: Callable[[Path], Path | None] = lambda recording: None
    """Finds the file of this format that belongs to a recording."""
    only_with_events: bool = False
    """Whether a recording without events has no such file, so that its absence is no omission."""


def read_events(
    path: str | os.PathLike[str],
    *,
    recording: str | None = None,
    start: datetime | None = None,
    read_as: ReadAs = None,
) -> tuple[Event, ...]:
    """The events in a file of any form in docs/events.md, in order of onset.

    A table's columns are known by names such as these, in any order and letter case:

    - The onset is `onset`, `start`, `begin`, `from` or `time`. A row without one is left out, with
      a warning. Where both readings of `00:49:56` fit, name it `onset (elapsed)` or `onset
      (clock)`.
    - The length is `duration` or `length`, or else `end`, `stop`, `offset` or `to`.
    - The label is `eventType`, `trial_type`, `label`, `event`, `description`, `stage` or `type`.
    - The others are `date` or `day`, `file` or `recording`, and `patient` or `subject`.

    Args:
        path: The file of events.
        recording: The name of their recording. It is needed where the file covers several.
        start: The clock at the start of that recording. It is needed for dates and times of day.
        read_as: A TOML file that describes the table, as in docs/read-as.md.

    Returns:
        Events in seconds from the start of the recording.
    """
    target = Destination(recording or "the recording", start and start.replace(tzinfo=None))
    file = load_event_file(Path(path), [target], read_as)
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
    own = first_file(named_after(Path(path), "_events.tsv"))
    return own or next(iter(inherited(Path(path), "_events.tsv")), None)


def companion_files(path: Path, read_as: ReadAs = None) -> dict[Path, EventFormat]:
    """The files beside a recording that hold its events alone, by the layout that found each."""
    stated = first_file(named_after(path, *described("events", read_as).beside))
    found = {found: layout for layout in _FORMATS if (found := layout.beside(path))}
    return found | ({stated: _FORMATS[-1]} if stated else {})


def load_event_file(
    path: Path, targets: Sequence[Destination] = (), read_as: ReadAs = None
) -> EventFile:
    """Parse a file of events about these recordings. Its layout is told from what it holds."""
    source = EventSource(existing_file(path), targets, read_as)
    format_, description = (
        next(one for one in _FORMATS if one.recognises(source)),
        source.description,
    )
    notes = findings_of(path, "events")
    notes.fact("format", format_.name, "by what it holds")
    if format_.read is read_event_table:
        why = description.why("layout") if "layout" in description.stated else "by its first lines"
        notes.fact("layout", description.layout or PLAIN, why)
    file = format_.read(source)
    if format_.read is not read_event_table:
        events = (e._replace(label=description.label(e.label) or e.label) for e in file.events)
        file = replace(file, events=tuple(events))
    notes.label((event.written or event.label, event.label) for event in file.events)
    return replace(file, repairs=(*source.repairs, *file.repairs))


def _read_edf(source: EventSource) -> EventFile:
    contents = open_edf(source.path)
    events = tuple(StatedEvent(e.onset_s, e.duration_s, e.label) for e in contents.events)
    return EventFile(source.path, events, contents.repairs, origin=contents.start, anchored=True)


def _hypnogram_beside(recording: Path) -> Path | None:
    if not recording.name.lower().endswith("-psg.edf"):
        return None
    # The last letter of SC4001EC-Hypnogram.edf stands for the scorer.
    night = re.escape(recording.name[: -len("0-psg.edf")])
    pattern = re.compile(rf"{night}.-hypnogram\.edf", re.IGNORECASE)
    scored = [other for other in recording.parent.iterdir() if pattern.fullmatch(other.name)]
    if len(scored) > 1:
        raise InputError(f"{recording} has several hypnograms. Choose one with --events.")
    return next(iter(scored), None)


def _described_beside(recording: Path) -> Path | None:
    for description in built_in("events").values():
        for path in filter(Path.is_file, named_after(recording, *description.beside)):
            # Any program may write NAME.txt.
            if (
                path.stem != Path(recording.name.removesuffix(".gz")).stem
                or EventSource(path).description.layout == description.layout
            ):
                return path
    return None


def _table_beside(recording: Path) -> Path | None:
    return events_beside(recording) or first_file(named_after(recording, ".csv_bi", ".tse_bi"))


def _is_described(source: EventSource) -> bool:
    return bool(source.description.layout or source.description.columns or source.description.names)


_FORMATS = (
    # These are told by their first bytes, before anything is taken for lines of text.
    EventFormat(
        "EDF+ annotations", lambda source: is_edf(source.path), _read_edf, _hypnogram_beside
    ),
    EventFormat(
        "WFDB annotations",
        public_sets.is_wfdb_marks,
        public_sets.read_wfdb_marks,
        public_sets.wfdb_marks_beside,
        True,
    ),
    EventFormat(
        "XML of a sleep study", scoring.is_xml, scoring.read_sleep_xml, scoring.sleep_xml_beside
    ),
    EventFormat("a table", _is_described, read_event_table, _described_beside),
    EventFormat("a patient's list", public_sets.is_seizure_list, public_sets.read_seizure_list),
    EventFormat("Helsinki's mask", public_sets.is_helsinki_mask, public_sets.read_helsinki_mask),
    EventFormat("a stage on each line", scoring.is_stage_list, scoring.read_stage_list),
    EventFormat("a table", lambda source: True, read_event_table, _table_beside),
)
