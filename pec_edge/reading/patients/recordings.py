"""Reads one recording, or all of a patient's with the same channels in each."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from pec_edge.errors import InputError, warn
from pec_edge.output.phrases import listed
from pec_edge.reading.options import Reading
from pec_edge.reading.patients.copies import without_copies
from pec_edge.reading.patients.gathering import destination
from pec_edge.reading.patients.sources import (
    Opened,
    RecordingStore,
    Source,
    open_patient,
    shared_channels,
)
from pec_edge.reading.signals.assembly import assemble, narrowed
from pec_edge.reading.signals.contents import Contents
from pec_edge.reading.signals.montage import Channel, ChannelError
from pec_edge.recording import Recording
from pec_edge.time.placing import handed_over
from pec_edge.time.timeline import Cut, Placement, pieces

_DEFAULTS = Reading()


def read_recording(source: Source, reading: Reading = _DEFAULTS, **fields: Any) -> Recording:
    """Open one recording. Its samples stay in the file until they are asked for.

    A recording can be pickled, and read from several threads. A derived channel is clipped or
    missing wherever either input is. Signals labelled `-` or `.`, and those with a broken range,
    are ignored. Text may be UTF-8, UTF-16 or UTF-32, and anything else is read as Windows-1252. A
    `.npy` file has its channels on the shorter axis, and needs `input_rate_hz`. Of a MATLAB file
    a matrix that is by far the largest is taken, with a rate such as `fs` or a vector of times.

    Args:
        source: A file of any form in docs/reading.md, an MNE `Raw`, or a `Recording`.
        reading: The channels, events and span to take.
        **fields: Fields of `Reading`, which override those of `reading`.

    Each repair is announced as a `PecWarning`, and kept in the recording's `repairs`.
    """
    recordings = read_recordings([source], reading, **fields)
    if len(recordings) > 1:
        raise InputError(f"{source} holds {len(recordings)} recordings. Name one of its files.")
    return recordings[0]


def read_recordings(
    sources: Source | Iterable[Source], reading: Reading = _DEFAULTS, **fields: Any
) -> list[Recording]:
    """Open a patient's recordings, each with the same channels under the same names.

    Sources keep the order in which they are given. A folder or BIDS subject stands for its
    recordings in the order of time; one that lacks the channels is left out with a warning, as is
    a copy of another. The arguments are otherwise those of `read_recording`.
    """
    reading = replace(reading, **fields)
    files = open_patient(sources, reading)
    return recordings_of(files, reading.channels or shared_channels(files), reading)


def recordings_of(
    files: Sequence[Opened], names: Sequence[str], reading: Reading
) -> list[Recording]:
    """The recordings of these channels, from all files that have them."""
    chosen, refusals = {}, {}
    for at, file in enumerate(files):
        try:
            chosen[at] = _choose(file, names)
        except ChannelError as refusal:
            if not file.in_folder:
                raise
            refusals[file.contents.name] = refusal
    if not chosen:
        raise next(iter(refusals.values()))
    for name, reason in refusals.items():
        warn(f"{name} is left out. {reason}")
    homes = [destination(file.contents, reading.timezone) for file in files]
    events = handed_over([file.contents.events for file in files], homes, [*chosen])
    kept = [replace(files[at].contents, events=own) for at, own in zip(chosen, events, strict=True)]
    spelling = tuple(channel.name for channel in next(iter(chosen.values())))
    recordings = [
        replace(_finish(contents, channels, reading), channels=spelling)
        for contents, channels in zip(kept, chosen.values(), strict=True)
    ]
    _announce(kept, recordings)
    recordings = without_copies(recordings, whenever=reading.cut.is_of_patient)
    if reading.cut == Cut():
        return recordings
    placements = [Placement.of(one, one.timezone, one.start_s) for one in recordings]
    left = pieces(placements, [one.events for one in recordings], reading.cut)
    return [
        replace(one, start_s=max(one.start_s, start_s), end_s=min(one.end_s, end_s), events=own)
        for at, start_s, end_s, own in left
        for one in [recordings[at]]
    ]


def _choose(file: Opened, names: Sequence[str]) -> list[Channel]:
    """The channels of these names. An open recording's own names are taken as they are."""
    store = file.contents.store
    own = store.recording.channels if isinstance(store, RecordingStore) else ()
    if names and len(set(names) & set(own)) == len(names):
        return [Channel(name, own.index(name)) for name in names]
    return file.montage.choose(names)


def _finish(contents: Contents, channels: Sequence[Channel], reading: Reading) -> Recording:
    """The recording of these channels, narrowed to the span that `reading` asks for."""
    if isinstance(contents.store, RecordingStore):
        original = contents.store.recording
        recording = replace(
            narrowed(original, channels),
            name=contents.name,
            start=contents.start,
            utc_offset=contents.utc_offset,
            events=tuple(sorted(contents.events)),
            repairs=(
                *original.repairs,
                *(r for r in contents.repairs if r not in original.repairs),
            ),
        )
    else:
        recording = assemble(contents, channels, reading.unit)
    asked_hz = reading.input_rate_hz
    if asked_hz and not math.isclose(asked_hz, recording.rate_hz, abs_tol=0.001):
        ignored = f"it states {recording.rate_hz:g} Hz, so --input-rate is ignored"
        recording = replace(recording, repairs=(*recording.repairs, ignored))
    return replace(
        recording,
        start_s=recording.start_s if reading.start_s is None else reading.start_s,
        end_s=recording.end_s if reading.end_s is None else reading.end_s,
        timezone=reading.timezone or recording.timezone,
    )


def _announce(files: Sequence[Contents], recordings: Sequence[Recording]) -> None:
    """Warn once of each new repair, however many files needed it."""
    places = defaultdict(list)
    for contents, recording in zip(files, recordings, strict=True):
        store = contents.store
        old = len(store.recording.repairs) if isinstance(store, RecordingStore) else 0
        for repair in recording.repairs[old:]:
            places[repair].append(contents.place)
    for repair, where in places.items():
        warn(f"{listed(where, 2)}: {repair}.")
