"""Writes a virtual patient as EDF+ and an SzCORE events table.

The file is streamed, where an EDF library would hold all of its samples in memory.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from pec_edge.errors import InputError
from pec_edge.output.atomic import PathLike, all_or_none, replacing
from pec_edge.parallel.progress import track
from pec_edge.reading.signals.edf_header import SIMULATED_MARK
from pec_edge.recording import Recording
from pec_edge.simulation.source import (
    HIGHEST_COUNT,
    LIMITS_NV,
    LOWEST_COUNT,
    STEP_NV,
    VirtualSource,
)

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_SAMPLES_A_WRITE = 2**18


def write_edf(recording: Recording, path: PathLike) -> None:
    """Write a recording from `simulate_patient` to NAME.edf, and its events to NAME_events.tsv.

    The events are in the EDF+ file too, whose header calls it simulated. Its samples equal the
    recording's exactly. Neither file is replaced unless both could be written.
    """
    edf_path = Path(path)
    if edf_path.suffix.lower() != ".edf":
        raise InputError(f"Cannot write EDF to {edf_path}. End the name with .edf.")
    start = recording.start
    if not isinstance(recording.source, VirtualSource) or start is None:
        raise InputError(
            f"{recording.name} is not as simulate_patient made it, and write_edf marks its files "
            "as simulated. Write other recordings with edfio or MNE-Python."
        )
    if recording.source.is_sparse:
        raise InputError(f"{recording.name} has samples only in its windows. Drop `sparse`.")
    if edf_path.is_file() and not _is_simulated(edf_path):
        raise InputError(f"{edf_path} is not simulated, and would be lost. Write to another file.")
    seconds = int(recording.duration_s)
    notes: defaultdict[int, bytes] = defaultdict(bytes)
    for event in recording.events:
        note = f"{event.onset_s:+.3f}\x15{event.duration_s:.3f}\x14{event.label}\x14\0"
        notes[min(max(int(event.onset_s), 0), seconds - 1)] += note.encode()
    note_words = (len(_timestamp(seconds)) + max(map(len, notes.values()), default=0) + 1) // 2

    with (
        all_or_none(),
        replacing(edf_path.with_name(f"{edf_path.stem}_events.tsv")) as table,
        replacing(edf_path) as scratch,
        scratch.open("wb") as stream,
    ):
        table.write_text(_events_table(recording, start), encoding="utf-8", newline="\n")
        stream.write(_header(recording, start, note_words))
        for second, samples in enumerate(_seconds(recording)):
            stream.write(samples)
            stream.write((_timestamp(second) + notes.get(second, b"")).ljust(2 * note_words, b"\0"))


def _timestamp(second: int) -> bytes:
    return b"+%d\x14\x14\0" % second


def _seconds(recording: Recording) -> Iterator[bytes]:
    """The samples of each one-second data record, channel after channel."""
    channels, rate = len(recording.channels), int(recording.rate_hz)
    size = rate * max(1, _SAMPLES_A_WRITE // (channels * rate))
    firsts = range(0, recording.n_samples, size)
    for first in track(firsts, "Simulating", len(firsts)):
        nv = recording.read(first, min(first + size, recording.n_samples)).nv
        for record in (nv // STEP_NV).astype("<i2").reshape(channels, -1, rate).swapaxes(0, 1):
            yield record.tobytes()


def _header(recording: Recording, start: datetime, note_words: int) -> bytes:
    count = len(recording.channels)
    date = f"{start.day:02}-{_MONTHS[start.month - 1]}-{start.year}"
    fields: list[tuple[int, object]] = [
        (8, 0),
        (80, "simulated X X simulated"),
        (80, f"Startdate {date} X X {SIMULATED_MARK}"),
        (8, f"{start:%d.%m.%y}"),
        (8, f"{start:%H.%M.%S}"),
        (8, 256 * (count + 2)),
        (44, "EDF+C"),
        (8, int(recording.duration_s)),
        (8, 1),
        (4, count + 1),
        *((16, label) for label in (*recording.channels, "EDF Annotations")),
    ]
    for width, of_channels, of_notes in (
        (80, "simulated neural masses", ""),
        (8, "uV", ""),
        (8, f"{LIMITS_NV[0] / 1000:g}", -1),
        (8, f"{LIMITS_NV[1] / 1000:g}", 1),
        (8, LOWEST_COUNT, LOWEST_COUNT),
        (8, HIGHEST_COUNT, HIGHEST_COUNT),
        (80, "", ""),
        (8, int(recording.rate_hz), note_words),
        (32, "", ""),
    ):
        fields += [(width, of_channels)] * count + [(width, of_notes)]
    for width, value in fields:
        if len(str(value)) > width or not str(value).isascii():
            raise InputError(f"EDF cannot hold {value!r}. Use at most {width} ASCII characters.")
    return "".join(str(value).ljust(width) for width, value in fields).encode()


def _events_table(recording: Recording, start: datetime) -> str:
    """SzCORE's layout, which marks a recording without events by one row of background."""
    rows = [(event.onset_s, event.duration_s, event.label) for event in recording.events]
    ending = f"n/a\tn/a\t{start:%Y-%m-%d %H:%M:%S}\t{recording.duration_s:.2f}\n"
    return "onset\tduration\teventType\tconfidence\tchannels\tdateTime\trecordingDuration\n" + (
        "".join(
            f"{onset_s:.2f}\t{duration_s:.2f}\t{label}\t{ending}"
            for onset_s, duration_s, label in rows or [(0, recording.duration_s, "bckg")]
        )
    )


def _is_simulated(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(256)
    return not head or SIMULATED_MARK.encode() in head
