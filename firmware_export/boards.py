"""The boards: their compilers, their sources, and how much a build for each can hold."""

from dataclasses import dataclass
from typing import NamedTuple

from firmware_export.make import need_program
from pec_edge.errors import InputError

LOCK_KIB = 2
"""What a key adds to the least runtime, where no factory model's slot leaves room to spare."""
RUNTIME_KIB = 24
DIARY_KIB = 8 + 40
"""What a runtime with a detector adds to that: its code, and flash for clips."""


class Room(NamedTuple):
    """The largest model of a build: channels, samples in a window, and rows for lags and bands."""

    channels: int
    samples: int
    lags: int


class Build(NamedTuple):
    """The sizes in a project's Makefile."""

    room: Room
    slot_kib: int
    firmware_kib: int
    more_features: int = 0
    """Beyond those of PEC and markers, and of bands unless the board is `cut_to_model`."""
    sources: tuple[str, ...] = ()
    """Those of core/ that the models' image holds."""
    second: Room | None = None
    """For a detector beside the first model."""
    second_features: int = 0
    clip_blocks: int = 0
    model_stack: int = 0
    """The bytes that its models need; 0 leaves room for any that fits the buffers."""


class Converter(NamedTuple):
    """An amplifier that gives microvolts, and says itself when it is at its limit."""

    rate_hz: float
    inputs: int


@dataclass(frozen=True)
class Board:
    """One row of `BOARDS`. A microcontroller has `flash_kib` and `ram_kib`; Linux has neither.

    Attributes:
        room: What a build holds when it is not cut to one model.
        cut_to_model: RAM is so scarce that an export holds its own model and no larger one.
        slot_kib: The least and the most of a model slot. The log gets the flash that is left.
        firmware_kib: Fixed, where the log is to outlast a new runtime; 0 fits it to the model.
        drivers: Its folders in csrc/amplifiers.
        converter: The one that is part of the board, and so suits every model to it.
        second_room: The same as `room`, for a detector beside the first model.
        clip_blocks: How many blocks of `clip_block_bytes` hold the EEG before an event. Eight of
            them fill a page.
        product: The file that `make` leaves to be installed.
    """

    name: str
    folders: tuple[str, ...]
    prefix: str
    packages: str
    flags: str
    room: Room
    payload_bytes: int
    page_bytes: int
    slot_kib: tuple[int, int]
    flash_kib: int = 0
    ram_kib: int = 0
    cut_to_model: bool = False
    firmware_kib: int = 0
    drivers: tuple[str, ...] = ()
    converter: Converter | None = None
    product: str = "firmware.elf"
    second_room: Room | None = None
    clip_blocks: int = 0
    clip_block_bytes: int = 0

    @property
    def sources(self) -> tuple[str, ...]:
        """The folders of csrc that its firmware has beside the core."""
        drivers = (f"amplifiers/{name}" for name in self.drivers)
        return ("device", *drivers, *(f"boards/{name}" for name in self.folders))

    @property
    def is_mcu(self) -> bool:
        """Whether the firmware runs without an operating system."""
        return self.flash_kib > 0

    @property
    def blank(self) -> Build:
        """A build without a model, which takes as large a one as the board allows."""
        runtime_kib = RUNTIME_KIB + (DIARY_KIB if self.second_room else 0)
        build = Build(self.room, self.slot_kib[1], self.firmware_kib or runtime_kib)
        if (second := self.second_room) is None:
            return build
        # Enough for PEC, markers and bands; or for a kernel set, and the state of its classifier.
        features = second.channels * max(4 * second.channels + 6, 48)
        return build._replace(second=second, second_features=features, clip_blocks=self.clip_blocks)

    def need_compiler(self) -> None:
        """Raise an error that names the Debian packages, if the compiler is missing."""
        need_program(f"{self.prefix}gcc" if self.prefix else "cc", self.packages)


def _linux(name: str, prefix: str, packages: str) -> Board:
    room = Room(channels=64, samples=2**17, lags=1024)
    return Board(
        name,
        ("linux",),
        prefix,
        packages,
        "-O2 -pthread",
        room,
        payload_bytes=4096,
        page_bytes=16384,
        slot_kib=(4096, 4096),
        drivers=("ads1299",),
        second_room=room,
        clip_blocks=512,
        clip_block_bytes=2024,
    )


_ARM = ("arm-none-eabi-", "gcc-arm-none-eabi libnewlib-arm-none-eabi")

BOARDS = {
    board.name: board
    for board in (
        _linux("native", "", "gcc libc6-dev"),
        _linux("pi64", "aarch64-linux-gnu-", "gcc-aarch64-linux-gnu libc6-dev-arm64-cross"),
        _linux("pi32", "arm-linux-gnueabihf-", "gcc-arm-linux-gnueabihf libc6-dev-armhf-cross"),
        Board(
            "microbit",
            ("cortex-m", "microbit"),
            *_ARM,
            flags="-Os -mcpu=cortex-m0 -mthumb",
            room=Room(channels=8, samples=3720, lags=31),
            payload_bytes=256,
            page_bytes=1024,
            slot_kib=(32, 68),
            flash_kib=256,
            ram_kib=16,
            cut_to_model=True,
            clip_blocks=16,
            clip_block_bytes=112,
        ),
        Board(
            "mps2-an386",
            ("cortex-m", "mps2-an386"),
            *_ARM,
            flags="-Os -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16",
            room=Room(channels=33, samples=2**14, lags=256),
            payload_bytes=1024,
            page_bytes=16384,
            slot_kib=(1024, 1024),
            flash_kib=4096,
            ram_kib=4096,
            second_room=Room(channels=33, samples=2**14, lags=256),
            clip_blocks=256,
            clip_block_bytes=2024,
        ),
        Board(
            "pico",
            ("cortex-m", "pico"),
            *_ARM,
            flags="-Os -mcpu=cortex-m0plus -mthumb",
            room=Room(channels=8, samples=2**14, lags=160),
            payload_bytes=1024,
            page_bytes=4096,
            slot_kib=(256, 256),
            flash_kib=2048,
            ram_kib=264,
            firmware_kib=320,
            drivers=("ads1299",),
            converter=Converter(rate_hz=250.0, inputs=8),
            product="firmware.uf2",
            second_room=Room(channels=8, samples=512, lags=100),
            clip_blocks=96,
            clip_block_bytes=496,
        ),
    )
}


def find_board(name: str) -> Board:
    """The board of this name."""
    if name.lower() not in BOARDS:
        raise InputError(f"There is no board {name!r}. Use one of {', '.join(BOARDS)}.")
    return BOARDS[name.lower()]
