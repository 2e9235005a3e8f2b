"""`pec-edge emulate`, `feed` and `log`: run a device, give it input, and fetch what it made."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from io import BufferedIOBase
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

from typer import Argument, Option

from host_tools.cli import device_options as device
from host_tools.cli import terminal
from host_tools.cli.options import READING_FOR_DEVICE, reading_of
from host_tools.cli.risk_display import live_risk
from pec_edge.errors import InputError
from pec_edge.output.phrases import counted

if TYPE_CHECKING:
    from pec_edge.reading import Reading


def emulate(
    model: Annotated[
        list[Path] | None,
        Argument(metavar="[MODEL...]", help="A factory model, or a forecaster and a detector."),
    ] = None,
    board: Annotated[str, Option("--board", metavar="B", help=f"{device.BOARD_NAMES}.")] = "native",
    firmware: Annotated[
        Path | None, Option("--firmware", metavar="FILE", help="Run this .elf, .hex or .uf2.")
    ] = None,
    state: Annotated[
        Path | None, Option("--state", metavar="DIR", help="Keep models and log (Linux, pico).")
    ] = None,
    key: device.KeyFile = None,
    play: Annotated[
        Path | None,
        Option("--play", metavar="REC", help="A recording for the Pico's converter to measure."),
    ] = None,
    reading: "Reading" = READING_FOR_DEVICE,
) -> None:
    """Run a board's firmware here until Ctrl-C. The first line printed is its serial port.

    The signal USR1 presses the button of a Pico or a Linux board.

    \b
    Example:
      pec-edge emulate --board microbit
      pec-edge emulate model.json --board pico --play patient.edf
    """
    import pec_edge
    from host_tools.device.emulators import start_emulator

    factory = list(map(pec_edge.load_model, model)) if model else None
    with (
        _handling(signal.SIGTERM, signal.default_int_handler),
        suppress(KeyboardInterrupt),
        start_emulator(
            board, factory, firmware=firmware, state=state, key=key, play=play, reading=reading
        ) as emulator,
        _handling(signal.SIGUSR1, lambda *_: emulator.press()),
    ):
        terminal.say(emulator.port)
        terminal.note(f"An emulated {board} is running. Stop it with Ctrl-C.")
        if play is not None:
            emulator.await_end()
            on, awake = (100 * float(one) for one in emulator.monitor("shares").split()[:2])
            terminal.note(
                f"It has measured all of {play}, and its electrodes are off. Its converter was "
                f"on {on:.1f} % of the time, and its processor awake {awake:.2f} %."
            )
        emulator.process.wait()
        raise emulator.failure()


@contextmanager
def _handling(number: int, handler: Callable[..., object]) -> Iterator[None]:
    usual = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, usual)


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


def log(
    port: device.Port,
    out: Annotated[
        Path | None,
        Option("--out", metavar="FILE", help="Add what this CSV lacks. Default: print it all."),
    ] = None,
    follow: Annotated[
        bool, Option("--follow", help="Keep fetching, and show the risk, until Ctrl-C.")
    ] = False,
    key: device.KeyFile = None,
    clips: Annotated[
        Path | None,
        Option("--clips", metavar="DIR", help="Add the EEG around each event here, as EDF+."),
    ] = None,
) -> None:
    """Fetch a device's records as a table that `train` and the other commands read.

    \b
    Example:
      pec-edge log --port /dev/ttyACM0 --out log.csv --clips log_clips
    """
    from host_tools.device import fetch_log

    out = terminal.file_or_none(out)
    if follow:
        with suppress(KeyboardInterrupt), live_risk() as watcher:
            fetch_log(port, out, follow=watcher, key=key, clips=clips)
        return
    fetched = fetch_log(port, out, key=key, clips=clips)
    if fetched.files:
        terminal.note(f"Added {fetched.records} records to {', '.join(map(str, fetched.files))}.")
    elif not fetched.records:
        terminal.note("The device has no new records.")
    if fetched.mark_files:
        events = [f"{counted(fetched.marks, 'mark')} of the button"] * bool(fetched.marks)
        events += [counted(fetched.detections, "detection")] * bool(fetched.detections)
        terminal.note(f"Added {' and '.join(events)} to {', '.join(map(str, fetched.mark_files))}.")
    if fetched.clips:
        terminal.note(f"Added {counted(len(fetched.clips), 'clip')} to {clips}.")
    if waiting := fetched.clips_waiting - fetched.clips_recording:
        terminal.note(f"The device has {counted(waiting, 'new clip')}. Fetch with --clips DIR.")
    if fetched.clips_recording:
        terminal.note("The device is still recording a clip. Fetch again in a minute.")
