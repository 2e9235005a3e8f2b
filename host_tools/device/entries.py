"""Reads the pages of a device's log. docs/device-formats.md describes them."""

import json
import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from host_tools.device.protocol import CONFIG, SUMMARY, Config, Origin, Summary
from pec_edge.errors import DeviceError

FORMAT = 1

_CONTEXT_KIND = 1
_GAP, _LEAD_OFF = 3, 5
# The bits of electrodes that are off, as in csrc/device/pec_leads.h.
_SECOND, _REFERENCE, _OTHER = 30, 60, 61
_HEAD = struct.Struct("<BBH")
_CONTEXT = struct.Struct("<QQQqqIIIII")


class Context(NamedTuple):
    """pec_context_t, and the channels' names."""

    sequence: int
    run: int
    model: int
    clock_ms: int
    start_ms: int
    page: int
    page_count: int
    device: int
    boot: int
    origin: int
    config: Config
    channels: tuple[str, ...]


class Record(NamedTuple):
    """A window's result, with its features as the core's little-endian uint32."""

    summary: Summary
    features: bytes


class BootClock(NamedTuple):
    """The Unix time of a boot as it was set at an uptime, and the share that it lost from there."""

    boot_ms: int
    set_ms: int = 0
    drift: float = 0.0

    def unix_ms(self, uptime_ms: int) -> int:
        """The time at an uptime."""
        return self.boot_ms + uptime_ms + round(self.drift * (uptime_ms - self.set_ms))


class Note(NamedTuple):
    """Something that happened. csrc/device/pec_ring.h says what `value` is for each `kind`.

    `into_run_ms` is 0 if its run had no record yet, and `feed_ms` unless that run was a feed.
    """

    boot: int
    uptime_ms: int
    run: int
    into_run_ms: int
    unix_ms: int | None
    kind: int = Origin.BUTTON
    value: int = 0
    feed_ms: int = 0

    @classmethod
    def of(cls, context: Context, clock: BootClock | None) -> "Note":
        """The note that a context stands for."""
        uptime_ms = context.model
        into_run_ms, feed_ms, value = struct.unpack_from("<QqI", CONFIG.pack(*context.config))
        unix_ms = None if clock is None else clock.unix_ms(uptime_ms)
        return cls(
            context.boot,
            uptime_ms,
            context.run,
            into_run_ms,
            unix_ms,
            context.origin,
            value,
            feed_ms,
        )


class Section(NamedTuple):
    """A context and the records after it, whose sequence numbers count up from its own."""

    context: Context
    records: list[Record]
    clock: BootClock | None = None
    """From `LogReader`, which knows more of the boot than the context does."""

    def since(self, sequence: int) -> "Section":
        """The same without the records before `sequence`."""
        skipped = min(max(sequence - self.context.sequence, 0), len(self.records))
        context = self.context._replace(sequence=self.context.sequence + skipped)
        return Section(context, self.records[skipped:], self.clock)


def pages_for(
    records: float, notes: float, page_bytes: int, names_bytes: int, features: int
) -> float:
    """How many pages so many records and notes fill. A context follows each note."""
    framing = _HEAD.size + 4
    note_bytes = framing + _CONTEXT.size + CONFIG.size
    record_bytes = framing + SUMMARY.size + 4 * features
    in_page = (page_bytes - note_bytes - names_bytes) // record_bytes
    return (records + notes * (2 * note_bytes + names_bytes) / record_bytes) / in_page


def unpack_record(body: bytes) -> Record:
    """A record from the log, or from a replay."""
    return Record(Summary(*SUMMARY.unpack_from(body)), body[SUMMARY.size :])


def unpack_context(body: bytes) -> Context:
    """A context from the log, or the reply to READ_MARK."""
    config = Config(*CONFIG.unpack_from(body, _CONTEXT.size))
    names = json.loads(body[_CONTEXT.size + CONFIG.size :] or b"[]")
    return Context._make((*_CONTEXT.unpack_from(body), config, tuple(names)))


def read_page(page: bytes) -> list[Section]:
    """All of a page that comes before its first damaged or missing entry."""
    sections = []
    for kind, body in entries_of(page):
        if kind == _CONTEXT_KIND:
            sections.append(Section(unpack_context(body), []))
        elif sections:
            sections[-1].records.append(unpack_record(body))
    return sections


def lead_bits(summary: Summary) -> int:
    """0 unless an electrode was off. A record without a vote has them in its margin's place."""
    return 0 if summary.vote >= 0 else int.from_bytes(struct.pack("<d", summary.margin), "little")


def quality_code(summary: Summary) -> int:
    """The record's quality, which the device stores as `clipped` where it is `lead_off`."""
    return _LEAD_OFF if lead_bits(summary) and summary.quality != _GAP else summary.quality


def electrodes_off(summary: Summary, channels: Sequence[str]) -> list[str]:
    """Their names: FP2 or F8 for a channel FP2-F8, and O1 or "reference of O1" for a channel O1."""
    bits, names = lead_bits(summary), []
    for at, channel in enumerate(channels[:_SECOND] if bits else ()):
        sides = [" ".join(side.split()) for side in channel.split("-")]
        if len(sides) != 2 or not all(sides):
            sides = ["-".join(sides), f"reference of {'-'.join(sides)}"]
        names += [name for side, name in enumerate(sides) if bits >> (at + side * _SECOND) & 1]
    names += [name for at, name in ((_REFERENCE, "reference"), (_OTHER, "other")) if bits >> at & 1]
    return list(dict.fromkeys(names))


def is_whole_page(page: bytes) -> bool:
    """Whether this much of a page reaches the erased flash after its last entry."""
    end = sum(len(body) + _HEAD.size + 4 for _, body in entries_of(page))
    return page[end : end + _HEAD.size] == b"\xff" * _HEAD.size


def entries_of(page: bytes) -> Iterator[tuple[int, bytes]]:
    """The kind and body of each entry in a page of the log or of a clip, up to a damaged one."""
    at = 0
    while at + _HEAD.size <= len(page):
        kind, version, size = _HEAD.unpack_from(page, at)
        end = at + _HEAD.size + size
        if page[end : end + 4] != struct.pack("<I", zlib.crc32(page[at:end])):
            return
        if version != FORMAT:
            raise DeviceError(
                f"The device's log has format {version}, and this release reads {FORMAT}. "
                "Upgrade pec-edge."
            )
        yield kind, page[at + _HEAD.size : end]
        at = end + 4
