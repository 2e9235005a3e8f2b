"""Options that the device's commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from host_tools.cli.groups import group
from pec_edge.errors import InputError

if TYPE_CHECKING:
    from firmware_export import InputMap

BOARD_NAMES = "native, pi64, pi32, microbit, mps2-an386 or pico"

Models = Annotated[
    list[Path],
    Argument(
        metavar="MODEL...", help="A model file or builtin:detector; or a forecaster and a detector."
    ),
]
Channels = Annotated[
    str | None,
    Option(
        "--channels", metavar="A,B", help="For builtin:detector alone. Default: those of --input."
    ),
]
Port = Annotated[
    str, Option("--port", metavar="PORT", help="The device's serial port, or a pyserial URL.")
]
KeyFile = Annotated[
    Path | None,
    Option(
        "--key",
        metavar="FILE",
        help="The device's key, from `keygen`. Default: the file that PEC_EDGE_KEY names, if any.",
    ),
]
AmplifierRate = Annotated[
    float | None,
    Option(
        "--input-rate",
        metavar="HZ",
        help="The amplifier's rate. Default: as in training, or a Pico's.",
    ),
]
Inputs = Annotated[
    str | None,
    Option(
        "--input",
        metavar="A=1-2,B=3",
        help="The amplifier's inputs that make each channel. Default: the first ones, in order.",
    ),
]
Gain = Annotated[float, Option("--gain", metavar="UV", help="Microvolts in one unit of input.")]
Limits = Annotated[
    str | None,
    Option(
        "--limits",
        metavar="[LOW,]HIGH",
        help="Microvolts at which an input is clipped. Default: as in training, or a Pico's.",
    ),
]


def _input_map(inputs: Inputs = None, gain: Gain = 1.0, limits: Limits = None) -> "InputMap":
    """The input map's options as the library takes them."""
    from firmware_export import InputMap

    if limits is None:
        return InputMap(inputs, gain)
    try:
        numbers = [float(cell) for cell in limits.split(",")]
        low, high = numbers if len(numbers) > 1 else (-numbers[0], numbers[0])
    except ValueError:
        raise InputError(f"--limits is {limits!r}. Give microvolts, such as -500,500.") from None
    return InputMap(inputs, gain, (low, high))


INPUT_MAP = group(_input_map)
