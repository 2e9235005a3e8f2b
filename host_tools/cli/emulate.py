"""`pec-edge emulate`"""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from host_tools.cli import device_options as device
from host_tools.cli import terminal
from host_tools.cli.options import READING_FOR_DEVICE

if TYPE_CHECKING:
    from pec_edge.reading import Reading


def emulate(
    model: Annotated[
        Path | None, Argument(metavar="[MODEL]", help="A factory model. Default: none.")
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

    factory = None if model is None else pec_edge.load_model(model)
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
