"""`pec-edge feed`"""

import sys
from contextlib import nullcontext
from io import BufferedIOBase
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

from typer import Argument, Option

from host_tools.cli import device_options as device
from host_tools.cli import terminal
from host_tools.cli.options import READING_FOR_DEVICE, reading_of
from host_tools.cli.risk_display import live_risk
from pec_edge.errors import InputError

if TYPE_CHECKING:
    from pec_edge.reading import Reading


def feed(
    port: device.Port,
    recording: Annotated[
        Path | None,
        Argument(metavar="[REC]", help="A recording. Default, or -: lines on standard input."),
    ] = None,
    speed: Annotated[
        float | None,
        Option(
            "--speed",
            metavar="X",
            help="Times real time; shows the risk. Default: flat out.",
        ),
    ] = None,
    live: Annotated[
        bool,
        Option("--live", help="The lines come as they are measured: date them by the clock."),
    ] = False,
    reading: "Reading" = READING_FOR_DEVICE,
    key: device.KeyFile = None,
) -> None:
    """Play a recording, or an amplifier's lines of numbers, into a device as live, logged input.

    \b
    Example:
      pec-edge feed patient.edf --port /dev/ttyACM0 --speed 60
    """
    import host_tools.device

    if recording is not None and recording != Path("-"):
        if live:
            raise InputError("--live is for an amplifier's lines. Leave it out for a recording.")
        with live_risk() if speed else nullcontext() as watch:
            records = host_tools.device.feed(
                recording, port, reading=reading, speed=speed, watch=watch, key=key
            )
    elif reading != reading_of():
        raise InputError(
            "Lines are read through the model's input map. Set rate, gain and inputs with `flash`."
        )
    elif sys.stdin.isatty():
        raise InputError("Name a recording, or pipe lines of numbers to standard input.")
    else:
        lines = cast(BufferedIOBase, sys.stdin.buffer)
        with live_risk() as watch:
            records = host_tools.device.feed_lines(
                lines, port, speed=speed, watch=watch, key=key, live=live
            )
    terminal.say(f"The device logged {records} records.")
