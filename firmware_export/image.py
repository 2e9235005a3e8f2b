"""Builds models as the image that `flash` uploads. docs/device-formats.md has the format."""

import struct
import tempfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from firmware_export.boards import Board
from firmware_export.folder import write_folder
from firmware_export.image_code import stage_id
from firmware_export.lineup import Stage
from firmware_export.make import run_make
from firmware_export.project import board_files

FORMAT = 1

_MAGIC = b"PECI"
_CHECKED_HEADER = struct.Struct("<IHHQI28s")


class Image(NamedTuple):
    """A header and code; and the stack that the margin takes, or 0 where there is no limit."""

    data: bytes
    stack_bytes: int


def interface_of(stages: Sequence[Stage]) -> int:
    """The lowest interface that can run them, which is the one that their image states."""
    needs = (need.interface for stage in stages if stage.model for need in stage.model.needs)
    return max([3 if len(stages) > 1 else 1, *needs])


def build_image(stages: Sequence[Stage], board: Board, address: int) -> Image:
    """Compile models for a slot whose code lies at `address`, which is 0 on Linux."""
    board.need_compiler()
    with tempfile.TemporaryDirectory(prefix="pec-edge-") as scratch:
        folder = Path(scratch)
        write_folder(folder, board_files(board, stages))
        run_make(folder, "image.bin", f"ADDRESS={address:#x}")
        code = (folder / "image.bin").read_bytes()
        usages = [path.read_text(encoding="utf-8") for path in folder.glob("*pec_model*.su")]
    stacks = (sum(int(line.split("\t")[1]) for line in text.splitlines()) for text in usages)
    data = pack_image(code, stage_id(stages[0]), board.name, address, interface_of(stages))
    return Image(data, max(stacks, default=0))


def pack_image(code: bytes, model: int, board: str, address: int, interface: int = 1) -> bytes:
    """Put a pec_image_header_t before code, and pad that to whole words."""
    code += bytes(-len(code) % 4)
    checked = _CHECKED_HEADER.pack(len(code), FORMAT, interface, model, address, board.encode())
    return _MAGIC + struct.pack("<I", zlib.crc32(checked + code)) + checked + code
