"""Installs the runtime on a micro:bit or a Pico by copying it to the board's USB drive."""

import os
import re
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from firmware_export.boards import BOARDS, Board
from firmware_export.image_code import image_name
from firmware_export.input_map import AS_TRAINED, InputMap
from firmware_export.keys import KeySource
from firmware_export.lineup import Models, Stage, bound
from firmware_export.project import export, suited
from firmware_export.sizing import build_for
from host_tools.device.estimates import Log, warn_of_wear
from host_tools.device.fetching import fetch_log
from host_tools.device.link import LinkLost
from host_tools.device.protocol import Config
from host_tools.device.status import read_status
from pec_edge.errors import DeviceError, InputError, warn
from pec_edge.output.atomic import PathLike

# A board's unique id begins with its kind. These two have the nRF51.
_V1_KINDS = ("9900", "9901")
_KIND = re.compile(r"(?:Unique ID: *|[?&]id=)(\d{4})")
_UNIQUE_ID = re.compile(r"(?:Unique ID: *|[?&]id=)([0-9A-Fa-f]{16,})")
_REMOUNT_S = 60.0
_RESTART_S = 10.0


def install(
    model: Models,
    drive: PathLike,
    *,
    input_rate_hz: float | None = None,
    input_map: InputMap = AS_TRAINED,
    key: KeySource = None,
    channels: Sequence[str] | None = None,
) -> str:
    """Put the runtime on a micro:bit V1 or a Pico, with this factory model; return the model's id.

    `drive` is where MICROBIT or RPI-RP2 is mounted; the rest is as for `export`. A Pico keeps its
    log, and loses its clips. A micro:bit loses both, so if its serial port is found, they are first
    fetched to microbit-NAME.csv and microbit-NAME_clips in the current folder.
    """
    folder = Path(drive)
    board, name = _board_of(folder)
    models = bound(model, channels, input_map)
    with tempfile.TemporaryDirectory(prefix="pec-edge-") as scratch:
        project = export(
            models,
            scratch,
            board=board,
            build=True,
            input_rate_hz=input_rate_hz,
            input_map=input_map,
            key=key,
        )
        firmware = (project / name).read_bytes()
    stages = suited(models, BOARDS[board], input_rate_hz, input_map)
    warn_of_wear(board, Config(**stages[0].plan.config), exported_log(BOARDS[board], stages))
    if board == "microbit":
        _rescue_log(folder, key)
    # The drive is an imitation that programs each sector as it comes: no scratch file, no rename.
    copy = folder / name
    with copy.open("wb") as file:
        file.write(firmware)
        file.flush()
        with suppress(OSError):  # it may be gone before it has acknowledged the last sector
            os.fsync(file.fileno())
    if board == "pico":
        _await_restart(folder)
    else:
        _await_verdict(folder, copy)
    return image_name(models)


def exported_log(board: Board, stages: Sequence[Stage]) -> Log:
    """The log of the runtime that `export` builds for a microcontroller."""
    build = build_for(board, stages)
    log_kib = board.flash_kib - build.firmware_kib - 2 * build.slot_kib
    return Log(log_kib * 1024 // board.page_bytes, board.page_bytes, stages[0].channels)


def _rescue_log(folder: Path, key: KeySource) -> None:
    """A micro:bit's serial port has the same unique id as its drive."""
    from serial.tools.list_ports import comports

    found = _UNIQUE_ID.search("\n".join(_texts(folder, "DETAILS.TXT", "MICROBIT.HTM")))
    unique = found[1].lower() if found else None
    for port in (one.device for one in comports() if (one.serial_number or "").lower() == unique):
        out = Path(f"microbit-{str(unique)[8:24]}.csv")
        try:
            clips = f"{out.stem}_clips" if read_status(port, key=key)["clips"] else None
            fetched = fetch_log(port, out, key=key, clips=clips)
        except LinkLost as error:
            # Silence is a board without this runtime, which has no log.
            if "does not answer" not in str(error) and "noise" not in str(error):
                raise DeviceError(
                    "A new runtime erases a micro:bit's log, which cannot be fetched first. "
                    f"{error} To go without it, copy the firmware.hex of `pec-edge export` there."
                ) from None
        except DeviceError as error:  # a lost key is a reason to install another runtime
            warn(f"Its log could not be fetched, and is erased with the old runtime. {error}")
        else:
            if fetched.records:
                warn(f"A new runtime erases a micro:bit's log, so that was first fetched to {out}.")


def _texts(folder: Path, *names: str) -> list[str]:
    try:
        paths = [path for path in folder.iterdir() if path.name.upper() in names]
        return [path.read_text(encoding="ascii", errors="replace") for path in paths]
    except OSError:
        return []


def _board_of(folder: Path) -> tuple[str, str]:
    """The board behind a drive, and the file that it takes."""
    for text in _texts(folder, "INFO_UF2.TXT"):
        if "RPI-RP2" not in text:
            raise InputError(
                f"{folder} is not the drive RPI-RP2. This runtime is for the RP2040 of a first "
                "Pico, and runs on no Pico 2 or other board."
            )
        return "pico", "firmware.uf2"
    _check_microbit(folder)
    return "microbit", "firmware.hex"


def _await_restart(folder: Path) -> None:
    """A Pico's drive goes away once it has every block, and gives no other sign."""
    deadline = time.monotonic() + _RESTART_S
    while _texts(folder, "INFO_UF2.TXT"):
        if time.monotonic() > deadline:
            warn(f"{folder} is still there, so the Pico may not have taken the file. Eject it.")
            return
        time.sleep(0.1)


def _check_microbit(folder: Path) -> None:
    texts = _texts(folder, "DETAILS.TXT", "MICROBIT.HTM")
    if not texts:
        raise InputError(
            f"{folder} is no micro:bit drive, nor a Pico's: it has no DETAILS.TXT, MICROBIT.HTM or "
            "INFO_UF2.TXT. Give the folder where MICROBIT or RPI-RP2 is mounted, or a serial port."
        )
    kind = _KIND.search("\n".join(texts))
    if kind is not None and kind[1] not in _V1_KINDS:
        raise InputError(
            f"{folder} is a board of kind {kind[1]}. This runtime is for the nRF51 of a "
            f"micro:bit V1, which is kind {' or '.join(_V1_KINDS)}."
        )


def _await_verdict(folder: Path, copy: Path) -> None:
    """The drive comes back without the copy, and with FAIL.TXT if programming failed."""
    deadline = time.monotonic() + _REMOUNT_S
    while time.monotonic() < deadline:
        names = set()
        with suppress(OSError):  # one listing, since it may be unmounted between two
            names = {path.name.upper() for path in folder.iterdir()}
        if names & {"DETAILS.TXT", "MICROBIT.HTM"} and copy.name.upper() not in names:
            if "FAIL.TXT" in names:
                said = "".join(_texts(folder, "FAIL.TXT")).strip()[:200] or "FAIL.TXT."
                raise DeviceError(f"The micro:bit says: {said} Plug it in again, and retry.")
            return
        time.sleep(0.1)
    warn(
        f"{folder} did not come back in {_REMOUNT_S:.0f} s, so it is not known whether the "
        "micro:bit took the runtime. Mount it and see that it has no FAIL.TXT, or run `status`."
    )
