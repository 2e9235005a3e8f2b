"""The frames and messages of csrc/device/pec_protocol.h. docs/protocol.md describes them."""

import hmac
import secrets
import struct
import zlib
from enum import IntEnum
from typing import NamedTuple

from cobs import cobs

from firmware_export.keys import Key
from pec_edge.features.sets import DETREND_BIT, feature_columns, sets_of

VERSION = 1
REPLY = 0x80
SIGNED = 0x40
"""In a command: a tag follows the body."""

_HEAD = struct.Struct("<BBBBI")
_CRC = struct.Struct("<I")


class Command(IntEnum):
    """What a request asks for."""

    HELLO = 1
    READ_ABOUT = 2
    ERASE = 3
    WRITE = 4
    COMMIT = 5
    OPEN = 6
    SAMPLES = 7
    READ_RECORD = 8
    FIND = 9
    READ_LOG = 10
    READ_MARK = 11
    READ_HEALTH = 12
    READ_DETAILS = 13
    FIND_CLIP = 14
    READ_CLIP = 15
    CLIP_FETCHED = 16
    SCOPE = 24
    UNLOCK = 32


class Result(IntEnum):
    """pec_result_t"""

    DONE = 0
    BAD_FRAME = 1
    BAD_VERSION = 2
    BAD_REQUEST = 3
    NO_MODEL = 4
    NO_STREAM = 5
    NO_PAGE = 6
    FLASH_FAILED = 7
    IMAGE_DAMAGED = 8
    IMAGE_FOREIGN = 9
    IMAGE_VERSION = 10
    IMAGE_UNFIT = 11
    IMAGE_INPUT = 12
    IMAGE_SELF_TEST = 13
    NEEDS_KEY = 14


class Origin(IntEnum):
    """pec_from_t: where a stream's samples come from, or what a note is about."""

    NOWHERE = 0
    REPLAY = 1
    FEED = 2
    AMPLIFIER = 3
    BUTTON = 4
    RELAY = 5
    START = 6
    BATTERY = 7
    DETECTION = 8
    DETECTION_END = 9
    LOST_CLIP = 10


START_CAUSES = {1: "power", 2: "watchdog", 3: "command", 4: "fault"}
"""pec_start_t"""


class Message(NamedTuple):
    """A request, or with `REPLY` set in its command, a reply."""

    command: int
    sequence: int
    body: bytes = b""
    result: int = Result.DONE
    version: int = VERSION
    spare: int = 0


def pack(message: Message) -> bytes:
    """Its head and body."""
    fields = (message.version, message.command, message.result, message.spare, message.sequence)
    return _HEAD.pack(*fields) + message.body


def encode(message: Message) -> bytes:
    """A frame with both its delimiters."""
    plain = pack(message)
    return b"\0" + bytes(cobs.encode(plain + _CRC.pack(zlib.crc32(plain)))) + b"\0"


def decode(frame: bytes) -> Message | None:
    """The message in the bytes between two delimiters; None if they are damaged."""
    try:
        checked = bytes(cobs.decode(frame))
    except cobs.DecodeError:
        return None
    plain, crc = checked[: -_CRC.size], checked[-_CRC.size :]
    if len(plain) < _HEAD.size or crc != _CRC.pack(zlib.crc32(plain)):
        return None
    version, command, result, spare, sequence = _HEAD.unpack_from(plain)
    return Message(command, sequence, plain[_HEAD.size :], result, version, spare)


class Config(NamedTuple):
    """pec_config_t"""

    channels: int
    input_rate_mhz: int
    rate_mhz: int
    window_ms: int
    period_ms: int
    mains: int
    features: int

    @property
    def mains_name(self) -> str:
        """The notch as `--mains` spells it."""
        return ("off", "50", "60", "both")[self.mains & 3]

    @property
    def feature_sets(self) -> tuple[str, ...]:
        """The sets as `--features` spells them."""
        return sets_of(self.features)

    @property
    def detrend(self) -> bool:
        """Whether each window loses its least-squares line."""
        return bool(self.features & DETREND_BIT)

    @property
    def settings(self) -> dict[str, object]:
        """The sampling, as `status` and `verify` name it."""
        return {
            "rate_hz": self.rate_mhz / 1000,
            "window_s": self.window_ms / 1000,
            "period_s": self.period_ms / 1000,
            "mains": self.mains_name,
            "features": list(self.feature_sets),
            "detrend": self.detrend,
        }

    @property
    def feature_count(self) -> int:
        """Of a record, as pec_plan_init counts them."""
        return len(feature_columns([str(n) for n in range(self.channels)], self.feature_sets))


class Summary(NamedTuple):
    """pec_summary_t: a record without its features."""

    number: int
    uptime_ms: int
    margin: float
    quality: int
    vote: int
    yes: int
    usable: int
    warning_periods: int


CONFIG = struct.Struct("<7I")
SUMMARY = struct.Struct("<QQdBbBBI")


class Report(NamedTuple):
    """pec_report_t: the reply to HELLO. Release 1's ends with `board`."""

    uptime_ms: int
    sequence: int
    model: int
    clock_ms: int
    latest: Summary
    has_latest: int
    shown: int
    device: int
    boot: int
    page: int
    log_failures: int
    active_slot: int
    free_slot: int
    free_address: int
    slot_bytes: int
    page_bytes: int
    log_pages: int
    interface: int
    payload_bytes: int
    channels: int
    trend_words: int
    products: int
    model_stack_bytes: int
    stack_used: int
    amplifier_rate_mhz: int
    amplifier_inputs: int
    has_amplifier: int
    config: Config
    board: str
    newest_interface: int = 0
    senses_leads: int = 0
    marks: int = 0
    battery_mv: int = 0
    battery_percent: int = -1
    clock_set_ms: int = 0
    news: int = 0
    models: int = 0
    """That its build can run at once; 0 where the runtime is too old to say."""
    has_details: int = 0
    start: int = 0
    detecting: int = 0

    @property
    def has_model(self) -> bool:
        """Whether a slot's model or the factory's is running."""
        return self.config.channels > 0


_REPORT = struct.Struct(f"<QQQq{SUMMARY.size}s22I{CONFIG.size}s28s")
_REPORT_ENDS = (struct.Struct("<IIIHhQ"), struct.Struct("<IBBBB"))


def unpack_report(body: bytes) -> Report:
    """Read the reply to HELLO. A later firmware may append fields."""
    fields = list(_REPORT.unpack_from(body))
    fields[4] = Summary(*SUMMARY.unpack(fields[4]))
    fields[-2] = Config(*CONFIG.unpack(fields[-2]))
    fields[-1] = fields[-1].partition(b"\0")[0].decode("ascii", "replace")
    at = _REPORT.size
    for ending in _REPORT_ENDS:
        if len(body) >= at + ending.size:
            fields += ending.unpack_from(body, at)
        at += ending.size
    return Report(*fields)


class ClipStore(NamedTuple):
    """pec_store_t"""

    pages: int
    lent_pages: int
    memory_bytes: int
    block_bytes: int
    clips: int
    waiting: int
    open: int
    lost: int


class Details(NamedTuple):
    """pec_details_t: the detector, the room for one, and the clips."""

    model: int
    detection_into_run_ms: int
    detection_ms: int
    config: Config
    channels: int
    trend_words: int
    products: int
    watching: int
    store: ClipStore


def unpack_details(body: bytes) -> Details:
    """Read the reply to READ_DETAILS."""
    fields = struct.unpack_from("<QQI7I4I8I", body)
    return Details._make(
        (*fields[:3], Config(*fields[3:10]), *fields[10:14], ClipStore(*fields[14:]))
    )


_NONCE_BYTES = 16
_TAG_BYTES = 16


class Session:
    """What a host and a device share once it has answered their challenge.

    The challenge makes requests new to the device, and `nonce` makes replies new to the host.
    """

    def __init__(self, key: Key, challenge: bytes, nonce: bytes | None = None) -> None:
        self.nonce = nonce[:_NONCE_BYTES] if nonce else secrets.token_bytes(_NONCE_BYTES)
        self._key = hmac.digest(key.secret, b"S" + challenge + self.nonce, "sha256")

    def signed(self, request: Message) -> Message:
        """The request with its tag."""
        return request._replace(body=request.body + self._tag(request))

    def checked(self, reply: Message) -> Message | None:
        """The reply without its tag; None if that is not this session's."""
        bare = reply._replace(body=reply.body[:-_TAG_BYTES])
        return bare if hmac.compare_digest(self._tag(bare), reply.body[-_TAG_BYTES:]) else None

    def _tag(self, message: Message) -> bytes:
        return hmac.digest(self._key, pack(message), "sha256")[:_TAG_BYTES]
