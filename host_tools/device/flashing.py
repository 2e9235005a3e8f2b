"""Builds a model for a connected device, and makes it the one that runs."""

import struct
from functools import partial

from firmware_export.boards import BOARDS
from firmware_export.image import build_image, interface_of
from firmware_export.image_code import model_id
from firmware_export.input_map import AS_TRAINED, InputMap, Wiring, wire
from firmware_export.keys import KeySource
from firmware_export.model_code import device_plan
from firmware_export.sizing import Needs, check_code_fits, needs_of, too_much_code
from host_tools.device.client import Client, connect
from host_tools.device.estimates import Log, warn_of_wear
from host_tools.device.link import Refused
from host_tools.device.protocol import Command, Config, Report, Result
from pec_edge.errors import DeviceError, InputError, warn
from pec_edge.models.model import Model
from pec_edge.parallel.progress import track

_SEAL_BYTES = 8
_TRIES = 3
_NEW_BUILD = "Export the model for this board, and install that runtime; or train a smaller one."


def flash(
    model: Model,
    port: str,
    *,
    input_rate_hz: float | None = None,
    input_map: InputMap = AS_TRAINED,
    key: KeySource = None,
) -> str:
    """Upload a model to the device's free slot, and return its id once it runs.

    The old model runs until the new one has passed its checks, and goes on if it does not.

    Args:
        model: One that `export` takes. If it is too big for the device, nothing is uploaded.
        port: The device's serial port.
        input_rate_hz: The amplifier's rate, if the device does not know it and it is not the
            training recording's.
        input_map: The amplifier's inputs, gain and limits.
        key: The device's key or its file, if it has one. None takes PEC_EDGE_KEY.
    """
    wiring = wire(model, input_map)
    with connect(port, key) as client:
        report = client.report
        _check_runtime(report, model)
        board = BOARDS[report.board]
        if input_rate_hz is None and report.amplifier_rate_mhz:
            input_rate_hz = report.amplifier_rate_mhz / 1000
        plan = device_plan(model, input_rate_hz)
        _check_amplifier(report, plan.config["input_rate_mhz"], wiring)
        _check_memory(report, needs_of(model, plan))
        check_code_fits(model, report.slot_bytes, board)
        image = build_image(model, plan, wiring, board, report.free_address)
        if len(image.data) > report.slot_bytes:
            raise too_much_code(model, str(len(image.data)), report.slot_bytes, board)
        if report.model_stack_bytes and image.stack_bytes > report.model_stack_bytes:
            raise _too_big(report, "bytes of stack", image.stack_bytes, report.model_stack_bytes)
        if input_map == AS_TRAINED and report.has_model and _has_own_map(client):
            warn(
                "The device's last model had an input map, and this one gets the default. "
                "If the amplifier is the same, flash again with its --input, --gain and --limits."
            )
        log = Log(report.log_pages, report.page_bytes, model.channels)
        warn_of_wear(report.board, Config(**plan.config), log)
        upload(client, image.data)
        if client.hello().model != model_id(model):
            raise DeviceError(f"The device on {port} took the model but runs another. Flash again.")
    return f"{model_id(model):016x}"


def upload(client: Client, image: bytes) -> None:
    """Write an image to the slot that was free in the client's last report, and activate it."""
    # A reset in the middle of a write leaves a word that only another erase can mend.
    for tries_left in reversed(range(_TRIES)):
        try:
            _upload_once(client, image)
            return
        except Refused as refusal:
            if not tries_left or refusal.result != Result.FLASH_FAILED:
                raise


def _upload_once(client: Client, image: bytes) -> None:
    link, slot = client.link, client.report.free_slot
    for page in range(-(-(_SEAL_BYTES + len(image)) // client.report.page_bytes)):
        link.ask(Command.ERASE, struct.pack("<II", slot, page))
    written = 0
    for mark in track(range(0, len(image), 1024), "Uploading"):
        while written < min(mark + 1024, len(image)):
            reply = link.ask(Command.WRITE, partial(_write_request, slot, image, written))
            (written,) = struct.unpack_from("<I", reply)
    link.ask(Command.COMMIT, struct.pack("<I", slot))


def _write_request(slot: int, image: bytes, offset: int, most: int) -> bytes:
    return struct.pack("<II", slot, offset) + image[offset : offset + most - 8]


def _check_runtime(report: Report, model: Model) -> None:
    if report.board not in BOARDS:
        raise DeviceError(
            f"This release has no compiler settings for the board {report.board!r}. "
            "Add it to firmware_export/boards.py."
        )
    needed, newest = interface_of(model), max(report.interface, report.newest_interface)
    if needed > newest:
        *others, last = (need.what for need in model.needs if need.interface > newest)
        lacking = f"{', '.join(others)} and {last}" if others else last
        raise DeviceError(
            f"The device has release {newest}'s runtime, which cannot run a model with "
            f"{lacking}. Nothing was changed. Fetch its log, then "
            f"install the new runtime: `pec-edge export --board {report.board} --build`."
        )
    if needed < report.interface:
        raise DeviceError(
            f"The device takes images of interface {report.interface} and later, and this release "
            f"builds {needed}. Upgrade pec-edge."
        )


def _check_amplifier(report: Report, rate_mhz: int, wiring: Wiring) -> None:
    if report.amplifier_rate_mhz not in (0, rate_mhz):
        raise InputError(
            f"The device's amplifier runs at {report.amplifier_rate_mhz / 1000:g} Hz, "
            f"not at {rate_mhz / 1000:g}. Leave out --input-rate."
        )
    if 0 < report.amplifier_inputs < wiring.inputs:
        raise InputError(
            f"The model reads input {wiring.inputs}, and the device's amplifier has "
            f"{report.amplifier_inputs}. Choose among those with --input."
        )


def _check_memory(report: Report, needs: Needs) -> None:
    for what, needed, room in (
        ("channels", needs.channels, report.channels),
        ("bytes of RAM for trend bits", 4 * needs.trend_words, 4 * report.trend_words),
        ("bytes of RAM for markers and bands", 16 * needs.products, 16 * report.products),
        ("bytes in a page of the log", needs.page_bytes, report.page_bytes),
    ):
        if needed > room:
            raise _too_big(report, what, needed, room)


def _too_big(report: Report, what: str, needed: int, room: int) -> InputError:
    return InputError(
        f"The model does not fit this {report.board}: it needs {needed} {what}, and the build has "
        f"{room}. {_NEW_BUILD}"
    )


def _has_own_map(client: Client) -> bool:
    old = Wiring(**client.about()["input"])
    in_order = all(source[:2] == (i + 1, 0) for i, source in enumerate(map(tuple, old.sources)))
    return not in_order or old.nv_per_unit != 1000 or max(map(abs, old.limits_nv)) < 2**31 - 1
