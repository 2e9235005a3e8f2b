"""Builds models for a connected device, and makes them the ones that run."""

import struct
from collections.abc import Sequence
from functools import partial

from firmware_export.boards import BOARDS
from firmware_export.image import build_image, interface_of
from firmware_export.image_code import image_name, stage_id
from firmware_export.input_map import AS_TRAINED, InputMap, Wiring
from firmware_export.keys import KeySource
from firmware_export.lineup import Models, Stage, bound, line_up
from firmware_export.model_code import USUAL_RATE_HZ
from firmware_export.sizing import Needs, check_code_fits, needs_of, too_much_code
from host_tools.device.client import Client, connect
from host_tools.device.estimates import Log, warn_of_wear
from host_tools.device.link import Refused
from host_tools.device.protocol import Command, Config, Details, Report, Result
from pec_edge.errors import DeviceError, InputError, warn
from pec_edge.models.builtin import takes_any_channels
from pec_edge.output.phrases import counted
from pec_edge.parallel.progress import track

_SEAL_BYTES = 8
_TRIES = 3
_NEW_BUILD = "Export the model for this board, and install that runtime; or train a smaller one."


def flash(
    model: Models,
    port: str,
    *,
    input_rate_hz: float | None = None,
    input_map: InputMap = AS_TRAINED,
    key: KeySource = None,
    channels: Sequence[str] | None = None,
) -> str:
    """Upload a model to the device's free slot, and return its id once it runs.

    The old model runs until the new one has passed its checks, and goes on if it does not.

    Args:
        model: One that `export` takes, or a list of a forecaster and a detector, which make one
            image whose id is both of theirs. If it is too big for the device, nothing is uploaded.
        port: The device's serial port.
        input_rate_hz: The amplifier's rate, if the device does not know it and it is not the
            training recording's.
        input_map: The amplifier's inputs, gain and limits.
        key: The device's key or its file, if it has one. None takes PEC_EDGE_KEY.
        channels: For `builtin:detector`, which otherwise takes those of the model beside it.
    """
    models = bound(model, channels, input_map)
    with connect(port, key) as client:
        report, details = client.report, client.details()
        if report.board not in BOARDS:
            raise DeviceError(
                f"This release has no compiler settings for the board {report.board!r}. "
                "Add it to firmware_export/boards.py."
            )
        board = BOARDS[report.board]
        if input_rate_hz is None and report.amplifier_rate_mhz:
            input_rate_hz = report.amplifier_rate_mhz / 1000
        if not (input_rate_hz or report.has_amplifier or any(one.input_rate_hz for one in models)):
            input_rate_hz = (
                USUAL_RATE_HZ if takes_any_channels(models[0]) else None
            )  # a feed has its own
        stages = line_up(models, board, input_rate_hz, input_map)
        _check_runtime(report, stages)
        for stage, room in zip(stages, (report, details), strict=False):
            _check_amplifier(report, stage.plan.config["input_rate_mhz"], stage.wiring)
            _check_memory(report, needs_of(stage), room or report)
        check_code_fits(models, report.slot_bytes, board)
        image = build_image(stages, board, report.free_address)
        if len(image.data) > report.slot_bytes:
            raise too_much_code(models, str(len(image.data)), report.slot_bytes, board)
        if report.model_stack_bytes and image.stack_bytes > report.model_stack_bytes:
            raise _too_big(report, "bytes of stack", image.stack_bytes, report.model_stack_bytes)
        _check_clips(report, details, len(image.data))
        if input_map == AS_TRAINED and report.has_model and _has_own_map(client):
            warn(
                "The device's last model had an input map, and this one gets the default. "
                "If the amplifier is the same, flash again with its --input, --gain and --limits."
            )
        log = Log(report.log_pages, report.page_bytes, stages[0].channels)
        warn_of_wear(report.board, Config(**stages[0].plan.config), log)
        upload(client, image.data)
        client.hello()
        if [one.id for one in client.running()] != list(map(stage_id, stages)):
            raise DeviceError(f"The device on {port} took the model but runs another. Flash again.")
    return image_name(models)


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


def _check_runtime(report: Report, stages: Sequence[Stage]) -> None:
    needed, newest = interface_of(stages), max(report.interface, report.newest_interface)
    remedy = (
        "Nothing was changed. Fetch its log, then install the new runtime: "
        f"`pec-edge export --board {report.board} --build`."
    )
    if len(stages) > max(report.models, 1):
        runtime = "was built for one model" if report.models else f"is release {newest}'s"
        what = "two models" if stages[0].model else "a detector with a log of features beside it"
        raise DeviceError(f"The device's runtime {runtime}, and cannot run {what}. {remedy}")
    if needed > newest:
        needs = (need for stage in stages if stage.model for need in stage.model.needs)
        *others, last = (need.what for need in needs if need.interface > newest)
        lacking = f"{', '.join(others)} and {last}" if others else last
        raise DeviceError(
            f"The device has release {newest}'s runtime, which cannot run a model with {lacking}. "
            + remedy
        )
    if report.models < 2 and any(stage.model and stage.model.diary for stage in stages):
        raise DeviceError(
            "The device's runtime was built small, without the clock and the marks that a diary "
            "reads. Nothing was changed. Train without --with-diary, or use a larger board."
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


def _check_clips(report: Report, details: Details | None, image_bytes: int) -> None:
    if details is None or not details.store.waiting:
        return
    if image_bytes > report.slot_bytes - details.store.lent_pages * report.page_bytes:
        raise DeviceError(
            "So large an image takes flash from the clips, and the device has "
            f"{counted(details.store.waiting, 'clip')} that nobody has fetched. Nothing was "
            "changed. Run `pec-edge log` with --clips first."
        )


def _check_memory(report: Report, needs: Needs, build: Report | Details) -> None:
    logged_bytes = needs.page_bytes if build is report else 0
    for what, needed, room in (
        ("channels", needs.channels, build.channels),
        ("bytes of RAM for trend bits", 4 * needs.trend_words, 4 * build.trend_words),
        ("bytes of RAM for markers and bands", 16 * needs.products, 16 * build.products),
        ("bytes in a page of the log", logged_bytes, report.page_bytes),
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
