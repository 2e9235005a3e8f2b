"""`pec-edge keygen`, `flash` and `verify`: the commands that put a model on a device."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from host_tools.cli import device_options as device
from host_tools.cli import options, terminal
from host_tools.cli.options import READING_FOR_DEVICE
from pec_edge.errors import DeviceError
from pec_edge.output.phrases import counted

if TYPE_CHECKING:
    from firmware_export import InputMap
    from pec_edge.reading import Reading


def keygen(
    out: Annotated[Path, Option("--out", metavar="FILE", help="A file that does not exist yet.")],
) -> None:
    """Make a key, for a device that obeys only its owner.

    \b
    Example:
      pec-edge keygen --out device.key
    """
    import firmware_export

    firmware_export.keygen(out)
    terminal.say(f"Wrote {out}. Keep a copy: a device built with it answers to nothing else.")


def flash(
    model: device.Models,
    port: Annotated[
        str,
        Option(
            "--port",
            "--drive",
            metavar="PORT|DIR",
            help="The device's serial port. Or a micro:bit's or Pico's USB drive, to install the "
            "runtime too, which erases its clips, and a micro:bit's log.",
        ),
    ],
    input_rate: device.AmplifierRate = None,
    input_map: "InputMap" = device.INPUT_MAP,
    key: device.KeyFile = None,
    channels: device.Channels = None,
) -> None:
    """Build a model, or a forecaster and a detector, for a connected device, and run that.

    \b
    Example:
      pec-edge flash model.json builtin:detector --port /dev/ttyACM0
    """
    import host_tools.device
    from pec_edge import load_model

    drive = Path(port).is_dir()
    name = (host_tools.device.install if drive else host_tools.device.flash)(
        list(map(load_model, model)),
        port,
        input_rate_hz=input_rate,
        input_map=input_map,
        key=key,
        channels=channels.split(",") if channels else None,
    )
    name = f"models {name}" if len(model) > 1 else f"model {name}"
    if drive:
        terminal.say(f"Copied the runtime, with {name}, to {port}. Check it with `status`.")
    else:
        terminal.say(f"The device on {port} now runs {name}.")


def verify(
    model: device.Models,
    recording: options.RecordingArg,
    port: Annotated[
        str | None, Option("--port", metavar="PORT", help="The device's serial port.")
    ] = None,
    emulate: Annotated[
        str | None, Option("--emulate", metavar="B", help=f"Or emulate {device.BOARD_NAMES}.")
    ] = None,
    reading: "Reading" = READING_FOR_DEVICE,
    key: device.KeyFile = None,
) -> None:
    """Replay a recording into a device. Exit with 0 only if every record equals the host's.

    \b
    Example:
      pec-edge verify model.json patient.edf --emulate microbit --end 3600
    """
    import host_tools.device
    from pec_edge import load_model

    found = host_tools.device.verify(
        list(map(load_model, model)), recording, port, board=emulate, reading=reading, key=key
    )
    if found.difference is not None:
        raise DeviceError(
            f"The device differs from the host: {found.difference}. "
            "Flash this model, or install the runtime of this release."
        )
    terminal.say(
        f"All {found.records} records of the {'emulated ' if emulate else ''}{found.board} board "
        f"equal the host's to the bit, with {counted(found.warnings, 'warning')}."
    )
