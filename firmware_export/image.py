"""Builds a model as the image that `flash` uploads. docs/device-formats.md has the format."""

import struct
import tempfile
import zlib
from pathlib import Path
from typing import NamedTuple

from firmware_export.boards import Board
from firmware_export.folder import write_folder
from firmware_export.image_code import model_id
from firmware_export.input_map import Wiring
from firmware_export.make import run_make
from firmware_export.project import board_files
from pec_edge._core import Plan
from pec_edge.models.model import Model

FORMAT = 1
INTERFACE = 3

_MAGIC = b"PECI"
_CHECKED_HEADER = struct.Struct("<IHHQI28s")


class Image(NamedTuple):
    """A header and code; and the stack that the margin takes, or 0 where there is no limit."""

    data: bytes
    stack_bytes: int


def interface_of(model: Model) -> int:
    """The lowest interface that can run a model, which is the one that its image states."""
    return max((need.interface for need in model.needs), default=1)


def build_image(model: Model, plan: Plan, wiring: Wiring, board: Board, address: int) -> Image:
    """Compile a model for a slot whose code lies at `address`, which is 0 on Linux."""
    board.need_compiler()
    with tempfile.TemporaryDirectory(prefix="pec-edge-") as scratch:
        folder = Path(scratch)
        write_folder(folder, board_files(board, model, plan, wiring))
        run_make(folder, "image.bin", f"ADDRESS={address:#x}")
        code = (folder / "image.bin").read_bytes()
        usages = [path.read_text(encoding="utf-8") for path in folder.glob("*pec_model.su")]
    stack_bytes = sum(int(line.split("\t")[1]) for text in usages for line in text.splitlines())
    return Image(
        pack_image(code, model_id(model), board.name, address, interface_of(model)), stack_bytes
    )


def pack_image(code: bytes, model: int, board: str, address: int, interface: int = 1) -> bytes:
    """Put a pec_image_header_t before code, and pad that to whole words."""
    code += bytes(-len(code) % 4)
    checked = _CHECKED_HEADER.pack(len(code), FORMAT, interface, model, address, board.encode())
    return _MAGIC + struct.pack("<I", zlib.crc32(checked + code)) + checked + code
