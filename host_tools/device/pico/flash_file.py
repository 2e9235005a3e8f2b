"""The emulated Pico's flash as a file: a UF2 goes into it, and the running model is found in it."""

import json
import struct
from pathlib import Path
from typing import Any

from pec_edge.errors import InputError
from pec_edge.output.atomic import replacing

FLASH_BYTES = 2**21
SECTOR_BYTES = 4096
PAGE_BYTES = 256

_START = 0x10000000
_BLOCK = struct.Struct("<8I256s220xI")
_SEALED = struct.Struct("<II4s")
_ABOUT = b'{"channels":['


def uf2_contents(path: Path) -> bytes:
    """What a UF2 file puts at the start of the flash. One that the ROM may mishandle fails."""
    data, pages = path.read_bytes(), []
    count = len(data) // _BLOCK.size
    refusal = InputError(
        f"{path} is no whole UF2 file for a Pico. Give the firmware.uf2 of "
        "`export --board pico --build`."
    )
    if len(data) % _BLOCK.size or not 0 < count <= FLASH_BYTES // PAGE_BYTES:
        raise refusal
    for number, (*head, page, end) in enumerate(_BLOCK.iter_unpack(data)):
        place = [_START + number * PAGE_BYTES, PAGE_BYTES, number, count]
        if [*head, end] != [0x0A324655, 0x9E5D5157, 0x2000, *place, 0xE48BFF56, 0x0AB16F30]:
            raise refusal
        pages.append(page)
    contents = b"".join(pages)
    return contents + b"\xff" * (-len(contents) % SECTOR_BYTES)


def prepare_flash(folder: Path, firmware: Path) -> Path:
    """FOLDER/pico-flash.bin, with the firmware copied onto it unless that was done before."""
    contents = uf2_contents(firmware)
    file, installed = folder / "pico-flash.bin", folder / "pico-firmware.bin"
    before = file.read_bytes() if file.exists() else b""
    if len(before) not in (0, FLASH_BYTES):
        raise InputError(f"{file} is not the flash of a Pico. Move it, or give another --state.")
    if not (before and installed.exists() and installed.read_bytes() == contents):
        with replacing(installed) as copy, replacing(file) as flash:
            flash.write_bytes((contents + before[len(contents) :]).ljust(FLASH_BYTES, b"\xff"))
            copy.write_bytes(contents)
    return file


def running_model(flash: bytes) -> dict[str, Any] | None:
    """What the newest sealed image says of its channels and inputs, or else the factory's."""
    slots = {}
    for start in range(0, FLASH_BYTES, SECTOR_BYTES):
        generation, complement, magic = _SEALED.unpack_from(flash, start)
        if magic == b"PECI" and generation ^ complement == 2**32 - 1:
            slots[generation] = start
    found = flash.find(_ABOUT, slots[max(slots)] if slots else 0)
    if found < 0:
        return None
    about = json.loads(flash[found : flash.index(b"\0", found)])
    return dict(about.get("together", about))
