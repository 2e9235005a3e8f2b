"""Reads the pages of a device's log. docs/device-formats.md describes them."""

import json
import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from host_tools.device.protocol import CONFIG, SUMMARY, Config, Summary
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


class Mark(NamedTuple):
    """A press of the button. `into_run_ms` is 0 if its run had no record yet."""

    boot: int
    uptime_ms: int
    run: int
    into_run_ms: int
    unix_ms: int | None

    @classmethod
    def of(cls, context: Context, clock: BootClock | None) -> "Mark":
        """The mark that a context of the button stands for."""
        uptime_ms, (low, high, *_) = context.model, context.config
        unix_ms = None if clock is None else clock.unix_ms(uptime_ms)
        return cls(context.boot, uptime_ms, context.run, high << 32 | low, unix_ms)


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


def records_in_page(page_bytes: int, names_bytes: int, features: int) -> int:
    """How many fit after the context that opens it."""
    framing = _HEAD.size + 4
    context_bytes = framing + _CONTEXT.size + CONFIG.size + names_bytes
    return (page_bytes - context_bytes) // (framing + SUMMARY.size + 4 * features)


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
    for kind, body in _entries(page):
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


def _entries(page: bytes) -> Iterator[tuple[int, bytes]]:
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
