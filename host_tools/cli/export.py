"""`pec-edge export`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from host_tools.cli import device_options as device
from host_tools.cli import terminal

if TYPE_CHECKING:
    from firmware_export import InputMap


def export(
    model: device.Models,
    out: Annotated[Path, Option("--out", metavar="DIR", help="The project's folder.")],
    board: Annotated[
        str | None, Option("--board", metavar="B", help=f"Add firmware for {device.BOARD_NAMES}.")
    ] = None,
    build: Annotated[bool, Option("--build", help="Run make or CMake in the project.")] = False,
    input_rate: device.AmplifierRate = None,
    input_map: "InputMap" = device.INPUT_MAP,
    key: device.KeyFile = None,
    layout: Annotated[
        str,
        Option(
            "--layout",
            metavar="L",
            help="make, cmake (also Zephyr and ESP-IDF) or arduino (also PlatformIO).",
        ),
    ] = "make",
    prefix: Annotated[
        str,
        Option(
            "--prefix", metavar="P", help="Begin every C name with P, for two models in a firmware."
        ),
    ] = "pec",
    channels: device.Channels = None,
) -> None:
    """Write a model as a self-contained C project, a library, or a board's firmware.

    \b
    Example:
      pec-edge export model.json --board microbit --out project --build
    """
    import firmware_export
    from firmware_export.boards import find_board
    from firmware_export.lineup import bound
    from firmware_export.model_code import footprint
    from pec_edge import load_model

    loaded = bound([*map(load_model, model)], channels.split(",") if channels else None, input_map)
    firmware_export.export(
        loaded,
        out,
        board=board,
        build=build,
        input_rate_hz=input_rate,
        input_map=input_map,
        key=key,
        layout=layout,
        prefix=prefix,
    )
    if layout.lower() == "arduino":
        terminal.say(f"Wrote {out}. Put it in Arduino's libraries folder, or in PlatformIO's lib.")
    elif layout.lower() == "cmake":
        built = f", and built {out / 'build' / 'example'}" if build else ""
        terminal.say(f"Wrote {out}{built}. Take it in with add_subdirectory; see its README.md.")
    elif build:
        product = find_board(board).product if board else "example"
        terminal.say(f"Wrote {out}, and built {out / product}.")
    else:
        what = "firmware" if board else "example"
        terminal.say(f"Wrote {out}. Build its {what} with: make -C {out}")
    for one in loaded:
        margin, push, instructions = footprint(one)
        work = f", and its features about {round(instructions, -4):,} instructions a window"
        terminal.say(
            f"On a Cortex-M0 the {one.target.name} model takes at most {push} bytes of stack "
            f"({margin} for its margin){work if instructions >= 10_000 else ''}."
        )
