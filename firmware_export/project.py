"""The self-contained C project of a model, alone or as a board's firmware."""

import re
from collections.abc import Sequence
from pathlib import Path

from firmware_export.boards import Board, find_board
from firmware_export.folder import write_folder
from firmware_export.image_code import image_files
from firmware_export.input_map import AS_TRAINED, InputMap
from firmware_export.keys import Key, KeySource, find_key
from firmware_export.layouts import DEFAULT_PREFIX, find_layout
from firmware_export.lineup import Models, Stage, bound, line_up, shared_rate_hz
from firmware_export.make import run_make
from firmware_export.model_code import device_plan
from firmware_export.sizing import build_for
from firmware_export.sources import example_file, render, runtime_files
from pec_edge.errors import DeviceError, InputError, warn
from pec_edge.models.model import Model
from pec_edge.models.model_file import model_json
from pec_edge.output.atomic import PathLike

_BOOKWORM = 36
# As it stands among the names of the symbol versions that an ELF file needs.
_VERSION = re.compile(rb"(?<=\0)GLIBC_2\.(\d+)(?=\0)")


def check_glibc(program: Path) -> None:
    """Warn if it needs a newer C library than Raspberry Pi OS Bookworm has."""
    needed = max(map(int, _VERSION.findall(program.read_bytes())), default=0)
    if needed > _BOOKWORM:
        warn(
            f"{program} needs glibc 2.{needed}, and Raspberry Pi OS Bookworm has 2.{_BOOKWORM}. "
            "If it does not start, copy the project to the Pi and run `make -B CROSS=` there."
        )


_OVERFLOW = re.compile(r"region .(RAM|FLASH). overflowed by (\d+) byte")


def export(
    model: Models,
    out: PathLike,
    *,
    board: str | None = None,
    build: bool = False,
    input_rate_hz: float | None = None,
    input_map: InputMap = AS_TRAINED,
    key: KeySource = None,
    layout: str = "make",
    prefix: str = DEFAULT_PREFIX,
    channels: Sequence[str] | None = None,
) -> Path:
    """Write a C project that needs only a C99 compiler and a build tool, and return its folder.

    Args:
        model: One with PEC, markers or bands, and windows that do not overlap. Or a list of a
            forecaster and a detector, which a board then runs on the same samples.
        out: The folder. An earlier export there is replaced; a user's files and edits never are.
        board: "native", "pi64", "pi32", "microbit", "mps2-an386" or "pico" adds that board's
            firmware, with the model as its factory default. None leaves the signal path and an
            example.
        build: Run make, which leaves `firmware.elf` (and `firmware.hex` for a microcontroller, but
            `firmware.uf2` for a Pico), or without a board `example`. CMake leaves `build/example`.
        input_rate_hz: The amplifier's rate, if it is neither the training recording's nor a Pico's.
        input_map: Its inputs, gain and limits. Only a board's firmware has an input map.
        key: A key or its file. The firmware then obeys only a host that has it, and the project
            holds it. None takes PEC_EDGE_KEY.
        layout: Without a board: "make"; "cmake", also for Zephyr and ESP-IDF; or "arduino", also
            for PlatformIO.
        prefix: Without a board, what stands for `pec` in every name, so that two models can share
            a firmware.
        channels: For `builtin:detector`, which otherwise takes those of the model beside it.
    """
    models = bound(model, channels, input_map)
    folder, form = Path(out), find_layout(layout)
    if board is None:
        rate_hz = shared_rate_hz(models) if input_rate_hz is None else input_rate_hz
        plans = [device_plan(one, rate_hz) for one in models]
        if input_map != AS_TRAINED:
            raise InputError("--input, --gain and --limits belong to firmware. Give a --board.")
        if key is not None:
            raise InputError("--key belongs to firmware. Give a --board.")
        if build and form.build is None:
            raise InputError("Arduino's own tools build its libraries. Leave out --build.")
        write_folder(folder, form.files(models, plans, prefix))
        if build and form.build is not None:
            form.build(folder)
        return folder
    if form.name != "make" or prefix != DEFAULT_PREFIX:
        raise InputError(
            "--layout and --prefix make a library for your own firmware, and --board makes a "
            "whole firmware. Leave out one or the other."
        )
    target = find_board(board)
    stages = suited(models, target, input_rate_hz, input_map)
    files = board_files(target, stages, find_key(key))
    if build:
        target.need_compiler()
    write_folder(folder, files)
    if build:
        _build_firmware(folder, target, build_for(target, stages).firmware_kib)
    return folder


def suited(
    models: Sequence[Model], board: Board, input_rate_hz: float | None, input_map: InputMap
) -> tuple[Stage, ...]:
    """The stages of a board's factory image, for its own converter if it has one."""
    converter = board.converter
    if converter is None:
        return line_up(models, board, input_rate_hz, input_map)
    if input_rate_hz not in (None, converter.rate_hz):
        raise InputError(
            f"The converter of a {board.name} runs at {converter.rate_hz:g} Hz, "
            f"not at {input_rate_hz:g}. Leave out --input-rate."
        )
    stages = line_up(models, board, converter.rate_hz, input_map, senses_limits=True)
    if (inputs := max(stage.wiring.inputs for stage in stages)) > converter.inputs:
        raise InputError(
            f"The model reads input {inputs}, and the converter of a {board.name} has "
            f"{converter.inputs}. Train with fewer --channels, or choose inputs with --input."
        )
    return stages


def board_files(board: Board, stages: Sequence[Stage], key: Key | None = None) -> dict[str, str]:
    """Every file of a board's project, by its path."""
    (model, plan), *others = ((stage.model, stage.plan) for stage in stages if stage.model)
    keyed = key is not None
    readme = render(
        "README.md", model=model, plan=plan, board=board, layout="make", keyed=keyed, second=others
    )
    return (
        runtime_files(board, build_for(board, stages), key)
        | image_files(stages)
        | example_file()
        | {"model.json": model_json(model), "README.md": readme}
        | ({"model_2.json": model_json(others[0][0])} if others else {})
    )


def _build_firmware(folder: Path, board: Board, firmware_kib: int) -> None:
    try:
        run_make(folder)
    except DeviceError as error:
        if (overflow := _OVERFLOW.search(str(error))) is None:
            raise
        ram = overflow[1] == "RAM"
        room = 1024 * (board.ram_kib if ram else firmware_kib)
        raise InputError(
            f"The model does not fit {board.name}: the firmware takes {room + int(overflow[2])} "
            f"bytes of {'RAM' if ram else 'flash'}, and there are {room}. Train with "
            + ("fewer --channels or a shorter --window." if ram else "a smaller --max-windows.")
        ) from None
    if board.prefix and not board.is_mcu:
        check_glibc(folder / board.product)
