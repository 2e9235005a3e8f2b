"""Fetches a device's clips of EEG into EDF+ files, and finds those again.

docs/device-formats.md describes how a device stores them.
"""

import struct
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from host_tools.device.client import Client
from host_tools.device.entries import Context, entries_of, is_whole_page, unpack_context
from host_tools.device.link import Refused
from host_tools.device.log_reader import LogReader
from host_tools.device.protocol import Command, Origin, Result
from host_tools.device.record_tables import feed_time, run_name
from pec_edge.arrays import Bools, Ints
from pec_edge.errors import InputError, warn
from pec_edge.output.atomic import PathLike, replacing
from pec_edge.output.edf_writer import edf_labels
from pec_edge.parallel.progress import track

if TYPE_CHECKING:
    import edfio

    from pec_edge.recording import Recording

NO_SAMPLES = "no samples"
"""The annotation over a span that the device did not measure. The file holds the value before."""

_PART, _BLOCK, _CAUSE = 3, 4, 5
_OPENING = struct.Struct("<IHHQQII")
_BLOCK_HEAD = struct.Struct("<QHH")
_CAUSES = {Origin.BUTTON: "button", Origin.DETECTION: "detection"}
_ESCAPE, _FULL_BITS, _FIRST_SPREAD = 16, 26, 512
_AFTER_S = 60
_EQUIPMENT = "pec-edge"
# So many steps make a whole number of microvolts, which EDF's header can state exactly.
_LOWEST_COUNT, _COUNTS = -32_000, 64_000


class Clip(NamedTuple):
    """The EEG around one or more causes.

    Attributes:
        context: The log's when it began, with the channels and settings of the recorded model.
        uptime_ms: When it began.
        position: The frame of its run that had come by then.
        frames: How many frames make a sample.
        step_nv: The unit of `steps`.
        first: The frame at which its first sample begins.
        steps: (channels, samples). One that is not `measured` repeats the one before.
        causes: "detection" or "button", and the frame of each.
    """

    number: int
    context: Context
    uptime_ms: int
    position: int
    frames: int
    step_nv: int
    first: int
    steps: Ints
    measured: Bools
    causes: list[tuple[str, int]]

    def seconds(self, frames: int) -> float:
        """How long so many frames last."""
        return frames * 1000 / self.context.config.input_rate_mhz


class ClipFile(NamedTuple):
    """A file that `log --clips` wrote. It begins `start_s` into the log's run named `recording`."""

    path: Path
    recording: str
    start_s: float
    duration_s: float
    start: datetime | None


class Listing(NamedTuple):
    """pec_listing_t"""

    number: int
    parts: int
    fetched: int
    open: int


def unpack_clip(pages: list[bytes]) -> Clip | None:
    """The clip of these pages, as far as they are sound. None if that has no samples."""
    entries = [entry for page in pages for entry in entries_of(page)]
    if not entries or len(entries[0][1]) < _OPENING.size:
        return None
    number, _, _, uptime_ms, position, frames, step_nv = _OPENING.unpack_from(entries[0][1])
    context = unpack_context(entries[0][1][_OPENING.size :])
    blocks = [_decoded(body, context.config.channels) for kind, body in entries if kind == _BLOCK]
    if not blocks:
        return None
    first, (last, ending) = blocks[0][0], blocks[-1]
    count = (last - first) // frames + ending.shape[1]
    steps, measured = np.zeros((len(ending), count), np.int64), np.zeros(count, bool)
    for at, block in blocks:
        span = slice((at - first) // frames, (at - first) // frames + block.shape[1])
        steps[:, span], measured[span] = block, True
    held = np.maximum.accumulate(np.where(measured, np.arange(count), 0))
    stated = (struct.unpack_from("<QI", body) for kind, body in entries if kind == _CAUSE)
    causes = [(_CAUSES[Origin(cause)], at) for at, cause in stated]
    return Clip(
        number,
        context,
        uptime_ms,
        position,
        frames,
        step_nv,
        first,
        steps[:, held],
        measured,
        causes,
    )


def _decoded(block: bytes, channels: int) -> tuple[int, Ints]:
    """A block's first frame, and its samples by channel. pec_recorder.c makes the code."""
    position, samples, _ = _BLOCK_HEAD.unpack_from(block)
    code = int.from_bytes(block[_BLOCK_HEAD.size :], "little")
    spreads, numbers = [_FIRST_SPREAD] * channels, []
    for at in range(samples * channels):
        spread, low = spreads[at % channels], code & 0xFFFF
        width = (spread >> 5).bit_length()
        quotient = (low ^ low + 1).bit_length() - 1
        if quotient == _ESCAPE:
            number, used = code >> _ESCAPE & (1 << _FULL_BITS) - 1, _ESCAPE + _FULL_BITS
        else:
            number, used = (
                quotient << width | code >> quotient + 1 & (1 << width) - 1,
                quotient + 1 + width,
            )
        spreads[at % channels] += (number if quotient < _ESCAPE else _ESCAPE << width) - (
            spread >> 4
        )
        code >>= used
        numbers.append(number >> 1 ^ -(number & 1))
    return position, np.cumsum(np.array(numbers).reshape(samples, channels), axis=0).T


def listings(client: Client) -> Iterator[Listing]:
    """The clips that a device holds, oldest first."""
    number = 0
    while client.report.has_details and (
        reply := client.link.ask(Command.FIND_CLIP, struct.pack("<I", number))
    ):
        listing = Listing(*struct.unpack_from("<4I", reply))
        number = listing.number
        yield listing


def read_clip(client: Client, listing: Listing) -> Clip | None:
    """One of a device's clips; None if it has no samples, or has just been given up."""
    return unpack_clip([clip_page(client, listing.number, part) for part in range(listing.parts)])


def clip_page(client: Client, number: int, part: int, *, opening: bool = False) -> bytes:
    """A page up to its last entry, or for its `opening` its first; empty if it is gone."""
    page = b""
    try:
        for piece in client.pieces(Command.READ_CLIP, page=part, clip=number):
            page += piece
            if is_whole_page(page) or (opening and next(entries_of(page), None)):
                break
    except Refused as refusal:
        if refusal.result != Result.NO_PAGE:
            raise
        return b""
    return page


def fetch_clips(client: Client, reader: LogReader, folder: Path) -> Iterator[Path]:
    """Write each complete clip that the folder lacks, tell the device so, and yield its file."""
    device = client.report.device
    complete = [one for one in listings(client) if not one.open]
    for listing in track(complete, "Fetching clips") if len(complete) > 1 else complete:
        opening = next(entries_of(clip_page(client, listing.number, 0, opening=True)), None)
        if opening is None:
            continue
        boot = unpack_context(opening[1][_OPENING.size :]).boot
        path, new = folder / f"{device:08x}-{boot}-{listing.number:04}.edf", False
        if not path.exists() and (clip := read_clip(client, listing)) is not None:
            write_clip(clip, path, run_name(device, clip.context.run), _start(clip, reader))
            new = True
        if not listing.fetched:
            try:
                client.link.ask(Command.CLIP_FETCHED, struct.pack("<I", listing.number))
            except Refused as refusal:
                if refusal.result != Result.NO_PAGE:
                    raise
        if new:
            yield path


def _start(clip: Clip, reader: LogReader) -> datetime | None:
    if clip.context.origin == Origin.FEED:
        return feed_time(clip.context.start_ms) + timedelta(seconds=clip.seconds(clip.first))
    if (clock := reader.clock_of(clip.context)) is None:
        return None
    began = datetime.fromtimestamp(clock.unix_ms(clip.uptime_ms) / 1000)
    return began - timedelta(seconds=clip.seconds(clip.position - clip.first))


def write_clip(clip: Clip, path: Path, run: str, start: datetime | None) -> None:
    """As EDF+, whose header says where in which run it lies. The file is whole or absent."""
    import edfio

    in_record, record_s = _record_size(clip)
    count = clip.steps.shape[1] // in_record * in_record
    last_cause = max((at for _, at in clip.causes), default=clip.position)
    if clip.seconds(clip.first + count * clip.frames - last_cause) < _AFTER_S:
        count = -(-clip.steps.shape[1] // in_record) * in_record
    places = np.minimum(np.arange(count), clip.steps.shape[1] - 1)
    measured = clip.measured[places] & (places == np.arange(count))
    gaps = np.flatnonzero(np.diff(measured, prepend=True, append=True)).reshape(-1, 2) * clip.frames
    notes = [(clip.seconds(at - clip.first), None, cause) for cause, at in clip.causes]
    notes_of_gaps = [(clip.seconds(a), clip.seconds(b - a), NO_SAMPLES) for a, b in gaps.tolist()]
    if start is not None and not 1985 <= start.year <= 2084:
        start = None  # EDF has no other years
    signals = [
        _signal(steps[places], clip.step_nv, label, in_record / record_s, path)
        for steps, label in zip(clip.steps, edf_labels(clip.context.channels), strict=True)
    ]
    edf = edfio.Edf(
        signals,
        recording=edfio.Recording(
            startdate=start.date() if start else None,
            equipment_code=_EQUIPMENT,
            additional=(run, f"{clip.seconds(clip.first):.3f}"),
        ),
        starttime=start.time() if start else None,
        data_record_duration=record_s,
        annotations=[edfio.EdfAnnotation(*note) for note in (*notes, *notes_of_gaps)],
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as partial:
        edf.write(partial)


def _record_size(clip: Clip) -> tuple[int, float]:
    """The samples and seconds of a data record: whole seconds, or else exact ones, if any do."""
    sample_s = Fraction(clip.frames * 1000, clip.context.config.input_rate_mhz)
    counts = range(max(int(2 / sample_s), 1), 0, -1)
    for unit in (1, 10**6):
        if count := next((n for n in counts if (n * sample_s * unit).denominator == 1), 0):
            return count, float(count * sample_s)
    return counts[0], round(float(counts[0] * sample_s), 6)


def _signal(steps: Ints, step_nv: int, label: str, rate_hz: float, path: Path) -> "edfio.EdfSignal":
    import edfio

    # The data stay clear of the two limits, which readers take for clipping.
    coarser = int(np.ptp(steps)) // (_COUNTS - 16) + 1
    span_uv = _COUNTS * coarser * step_nv // 1000
    low_uv = (int(steps.min() + steps.max()) * step_nv // 1000 - span_uv) // 2
    if coarser > 1:
        warn(
            f"{label} swings by {np.ptp(steps) * step_nv / 1e6:.0f} mV in {path}, so EDF holds it "
            f"only in steps of {coarser * step_nv / 1000:g} µV. Check its electrodes."
        )
    return edfio.EdfSignal(
        steps * step_nv / 1000,
        rate_hz,
        label=label,
        physical_dimension="uV",
        physical_range=(low_uv, low_uv + span_uv),
        digital_range=(_LOWEST_COUNT, _LOWEST_COUNT + _COUNTS),
    )


def read_clips(folder: PathLike) -> list[ClipFile]:
    """The clips that `log --clips` has put in a folder, by run and time, and no other file."""
    import edfio

    if not Path(folder).is_dir():
        raise InputError(f"There is no folder {folder}. Give the one that `log --clips` filled.")
    clips = []
    for path in sorted(Path(folder).glob("*.edf")):
        try:
            edf = edfio.read_edf(path)
            run, start_s = edf.recording.additional
            dated = edf.local_recording_identification.split()[1] != "X"
            start = datetime.combine(edf.startdate, edf.starttime) if dated else None
            if edf.recording.equipment_code == _EQUIPMENT:
                clips.append(ClipFile(path, run, float(start_s), edf.duration, start))
        except (ValueError, LookupError, ArithmeticError):
            continue
    return sorted(clips, key=lambda clip: (clip.recording, clip.start_s))


def reviewed_clips(log: PathLike, folder: PathLike | None = None) -> list["Recording"]:
    """The clips of a log that a reviewer has judged, with those verdicts as their events.

    They are what adapts a detector to its wearer, since a log's rows hold no EEG.

    Args:
        log: The table that `fetch_log` wrote, with NAME_reviewed.tsv beside it.
        folder: Its clips; None is NAME_clips beside it.

    Example:
        training, sampling = preset("wearable", "ictal")
        model = train(reviewed_clips("log.csv"), training, sampling=sampling)
    """
    from pec_edge.events import DETECTION, Event
    from pec_edge.reading import read_recording
    from pec_edge.reading.patients.reviewed import VERDICTS, read_reviewed, reviewed_path

    marks, recordings = read_reviewed(reviewed_path(log)), []
    for clip in read_clips(folder or Path(log).with_name(f"{Path(log).stem}_clips")):
        own = (
            Event(mark.onset_s - clip.start_s, mark.duration_s, VERDICTS[mark.label])
            for mark in marks
            if mark.recording in (clip.recording, "") and mark.onset_s is not None
        )
        if verdicts := [one for one in own if one.end_s >= 0 and one.onset_s <= clip.duration_s]:
            recording = read_recording(clip.path)
            waiting = (
                event
                for event in recording.events
                if event.label == DETECTION
                and not any(one.onset_s - 1 <= event.onset_s <= one.end_s + 1 for one in verdicts)
            )
            # Without a clock, clips that overlap in time can stand side by side.
            events = tuple(sorted([*verdicts, *waiting]))
            recordings.append(replace(recording, events=events, start=None))
    if not recordings:
        raise InputError(
            f"No clip of {log} has a verdict in {reviewed_path(log).name}. Use `review` first."
        )
    return recordings
