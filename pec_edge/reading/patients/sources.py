"""Opens a patient's sources, whatever their format, and finds the channels that they share."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, Union

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.errors import InputError, warn
from pec_edge.output.phrases import listed
from pec_edge.parallel.progress import track
from pec_edge.reading.findings import findings_of
from pec_edge.reading.formats.registry import Holds
from pec_edge.reading.options import Reading
from pec_edge.reading.patients.archives import open_packed_or_not
from pec_edge.reading.patients.discovery import (
    distinct_names,
    holding,
    is_folder,
    recordings_in,
)
from pec_edge.reading.patients.gathering import with_events
from pec_edge.reading.patients.sidecars import with_channel_types
from pec_edge.reading.signals.channel_names import looks_like_electrode, name_key
from pec_edge.reading.signals.contents import Contents, Signal, Store
from pec_edge.reading.signals.mne_raw import is_raw, raw_contents
from pec_edge.reading.signals.montage import Montage
from pec_edge.reading.text.layout import NoRecordingError
from pec_edge.recording import Recording
from pec_edge.time.clocks import true_starts_s
from pec_edge.time.timeline import Placement, clocked

if TYPE_CHECKING:
    from mne.io import BaseRaw

_PIECES = _PIECE_SAMPLES = 256

Source: TypeAlias = Union[str, os.PathLike[str], Recording, "BaseRaw"]
"""A file, a patient's folder, an MNE `Raw`, or a recording that is already open."""


class Opened(NamedTuple):
    """A source with its events, before channels are chosen."""

    contents: Contents
    montage: Montage
    in_folder: bool
    """Whether it was found rather than named, so that it may be left out."""


@dataclass(frozen=True)
class RecordingStore:
    """A recording that is already open, so that its channels can be chosen like a file's."""

    recording: Recording

    def read(self, signals: Sequence[int], first: int, stop: int) -> Floats:
        """See `Store.read`."""
        return self.recording.read(first, stop).uv[list(signals)]


@dataclass(frozen=True)
class JoinedStore:
    """The signals of several files, each by its store and its number there."""

    homes: Sequence[tuple[Store, int]]

    def read(self, signals: Sequence[int], first: int, stop: int) -> Floats:
        """See `Store.read`."""
        homes = (self.homes[signal] for signal in signals)
        return np.vstack([store.read([at], first, stop) for store, at in homes])


def open_patient(sources: Source | Iterable[Source], reading: Reading) -> list[Opened]:
    """Open every source in the order given, and the files of a folder in the order of time."""
    single = isinstance(sources, str | os.PathLike) or is_raw(sources)
    given = list(sources) if isinstance(sources, Iterable) and not single else [sources]
    if not given:
        raise InputError("No recording was given. Name a file or a patient's folder.")
    groups: list[tuple[list[Contents], bool]] = []
    for source in given:
        if isinstance(source, str | os.PathLike) and is_folder(Path(source)):
            groups.append((_open_folder(Path(source), reading), True))
        elif groups and not groups[-1][1]:
            groups[-1][0].append(_open(source, reading))
        else:
            groups.append(([_open(source, reading)], False))
    groups = [(_joined(group), in_folder) for group, in_folder in groups]
    files = [file for group, _ in groups for file in group]
    names = distinct_names([file.name for file in files], [file.path for file in files])
    files = [replace(file, name=name) for file, name in zip(files, names, strict=True)]
    files = with_events(list(map(with_channel_types, files)), reading)
    opened: list[Opened] = []
    for group, in_folder in groups:
        own: Sequence[Contents] = files[len(opened) : len(opened) + len(group)]
        own = _by_time(own, reading) if in_folder else own
        opened += [Opened(one, Montage(one, reading.unit), in_folder) for one in own]
    return opened


def _joined(files: Sequence[Contents]) -> list[Contents]:
    """Files of one folder, start and length that have no channel in common are one recording."""
    groups: dict[object, list[Contents]] = {}
    for at, file in enumerate(files):
        dated = file.path and (file.start or len(file.signals) == 1)
        times_s = (file.duration_s, *(segment.onset_s for segment in file.segments))
        key = (file.path and file.path.parent, file.start, *(round(one, 2) for one in times_s))
        groups.setdefault(key if dated else at, []).append(file)
    joined: dict[int, Contents | None] = {}
    for group in groups.values():
        keys = [key for file in group for key in {name_key(one.label) for one in file.signals}]
        derived = any("-" in key and set(key.split("-")) <= set(keys) for key in keys)
        if len(group) > 1 and len(set(keys)) == len(keys) and not derived:
            joined |= dict.fromkeys(map(id, group)) | {id(group[0]): _as_one(group)}
    return [*filter(None, (joined.get(id(file), file) for file in files))]


def _as_one(files: Sequence[Contents]) -> Contents:
    """Named after the first that has EEG. Where some signals say that they are, only those are."""
    signals = [signal for file in files for signal in file.signals]
    eeg = [
        one for one in signals if "eeg" in one.label.casefold() or looks_like_electrode(one.label)
    ]
    if any("eeg" in one.label.casefold() for one in eeg):
        signals = [
            one if one in eeg or one.brain else replace(one, auxiliary=True) for one in signals
        ]
    first = next((file for file in files if eeg and eeg[0] in file.signals), files[0])
    others = listed((file.name for file in files if file is not first), 4)
    repairs = dict.fromkeys(repair for file in files for repair in file.repairs)
    return replace(
        first,
        signals=tuple(signals),
        store=JoinedStore([(file.store, at) for file in files for at in range(len(file.signals))]),
        events=tuple(dict.fromkeys(event for file in files for event in file.events)),
        repairs=(*repairs, f"its other signals are read from {others}"),
    )


def _by_time(files: Sequence[Contents], reading: Reading) -> Sequence[Contents]:
    dated = clocked([Placement.of(file, reading.timezone) for file in files])
    if len(dated) < len(files):
        return files
    starts_s = true_starts_s([*dated.values()])
    return [files[at] for at in sorted(dated, key=starts_s.__getitem__)]


def shared_channels(files: Sequence[Opened]) -> list[str]:
    """The EEG channels to take from all files when none are asked for.

    One that never moves in any file, as a stored reference, is left out while others do move.
    """
    names = _in_common(files)
    if still := still_channels(files, names):
        for path in filter(None, (file.contents.path for file in files)):
            findings_of(path, "recording").unused("channels that never move", still)
        warn(
            f"{listed(still, 8)}: no sample differs from the others, as in a stored reference. "
            "Such a channel is left out, unless --channels names it."
        )
        return [name for name in names if name not in still]
    return names


def still_channels(files: Sequence[Opened], names: Sequence[str]) -> list[str]:
    """Those of these channels that never move in any file; none, unless some other one does."""
    still = [name for name in names if all(_is_still(file, name) for file in files)]
    return still if len(still) < len(names) else []


def _is_still(file: Opened, name: str) -> bool:
    """Judged by pieces from all over the file, until one of them moves."""
    if isinstance(file.contents.store, RecordingStore) or not file.montage.offers(name):
        return not isinstance(file.contents.store, RecordingStore)
    inputs, seen = file.montage.choose([name])[0].inputs, set()
    total = file.contents.signals[inputs[0]].n_samples
    for first in range(0, total, max(_PIECE_SAMPLES, total // _PIECES)):
        piece = file.contents.store.read(inputs, first, min(first + _PIECE_SAMPLES, total))
        seen |= set(piece[np.isfinite(piece)].tolist())
        if len(seen) > 1:
            return False
    return True


def _in_common(files: Sequence[Opened]) -> list[str]:
    """One file's channels, less those that another cannot supply.

    A file in a folder that has under half of them does not narrow the choice: it will be left out.
    """
    owns = [eeg_names(file) for file in files]
    if all(own == owns[0] for own in owns):
        return owns[0]
    keys = [frozenset(map(name_key, names)) for names in owns]
    best, chosen, wanted = (0, 0), [], []
    for key, _ in Counter(keys).most_common():
        names = owns[keys.index(key)]
        offers = [{name for name in names if offers_unasked(file, name)} for file in files]
        kept = [
            offer
            for offer, file in zip(offers, files, strict=True)
            if not file.in_folder or 2 * len(offer) >= len(names)
        ]
        common = [name for name in names if all(name in offer for offer in kept)]
        if common and (len(kept), len(common)) > best:
            best, chosen = (len(kept), len(common)), common
            wanted = [own for own, offer in zip(owns, offers, strict=True) if offer in kept]
    if not chosen and any(owns):
        examples = "; ".join(
            f"{files[at].contents.name} has {listed(owns[at], 4) or 'none'}"
            for at in sorted(map(keys.index, set(keys)))[:3]
        )
        raise InputError(
            f"The recordings share no EEG channel: {examples}. Give files of one montage."
        )
    taken = set(map(name_key, chosen))
    dropped = {
        name_key(name): name for own in wanted for name in own if name_key(name) not in taken
    }
    if dropped:
        warn(f"Not every file has {listed(dropped.values(), 8)}, so these channels are left out.")
    return chosen


def offers_unasked(file: Opened, name: str) -> bool:
    """A channel that is bad in one file is not taken because it is good in another."""
    inputs = file.montage.choose([name])[0].inputs if file.montage.offers(name) else ()
    return bool(inputs) and not any(file.contents.signals[index].auxiliary for index in inputs)


def eeg_names(file: Opened) -> list[str]:
    """The channels taken by default: a file's EEG, or all of a recording that is already open."""
    store = file.contents.store
    return (
        list(store.recording.channels) if isinstance(store, RecordingStore) else file.montage.eeg()
    )


def _open_folder(folder: Path, reading: Reading) -> list[Contents]:
    files, doubtful = [], []
    paths = recordings_in(folder)
    for path in track(paths, f"Opening {folder.name}", len(paths)):
        if reading.events is not None and path.resolve() == Path(reading.events).resolve():
            continue
        try:
            files.append(_open(path, reading))
        except NoRecordingError:
            warn(f"{path} holds no samples, and is passed over.")
        except InputError as error:
            if holding(path) != Holds.ANYTHING:
                raise
            doubtful.append(error)
    if not files and doubtful:
        raise doubtful[0]
    if not files:
        raise InputError(f"{folder} holds no recordings. Give a folder of EDF, BDF or text files.")
    for reason in doubtful:
        warn(f"{reason} It is passed over.")
    return files


def _open(source: object, reading: Reading) -> Contents:
    if isinstance(source, Recording):
        rate_hz = Fraction(source.rate_mhz, 1000)
        signals = tuple(Signal(name, "uV", rate_hz, source.n_samples) for name in source.channels)
        store = RecordingStore(source)
        return Contents(
            source.name,
            signals,
            store,
            start=source.start,
            events=source.events,
            utc_offset=source.utc_offset,
        )
    if is_raw(source):
        return raw_contents(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A {type(source).__name__} is no recording. Give a path or an MNE Raw, or make a "
            "recording of an array with from_array."
        )
    return open_packed_or_not(Path(source), reading)
