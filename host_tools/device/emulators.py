"""Runs a board's real firmware on this computer, behind a pty."""

import math
import os
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from firmware_export.boards import LOCK_KIB, Board, find_board
from firmware_export.folder import write_folder
from firmware_export.keys import Key, KeySource, find_key
from firmware_export.make import need_program, run_make
from firmware_export.sources import runtime_files
from host_tools.device.link import LinkLost, Refused, open_link
from host_tools.device.pico.launching import need_rp2040py, pico_command
from host_tools.device.protocol import Command, Result, unpack_report
from pec_edge.errors import DeviceError, InputError
from pec_edge.output.atomic import PathLike
from pec_edge.parallel.progress import track

if TYPE_CHECKING:
    from firmware_export.lineup import Models
    from pec_edge.reading import Reading, Source

_START_S = 60.0
_LOOK_S = 0.2
_USER_EMULATORS = {"pi64": "qemu-aarch64", "pi32": "qemu-arm"}
# Leads the emulator's process group, and ends it when its input closes: even if we are killed.
_TETHER = ["sh", "-c", "read -r _; kill -s KILL 0"]


@contextmanager
def emulate(
    board: str,
    model: "Models | None" = None,
    *,
    firmware: PathLike | None = None,
    state: PathLike | None = None,
    key: KeySource = None,
    play: "Source | None" = None,
    reading: "Reading | None" = None,
) -> Iterator[str]:
    """Run a board for the length of a block, and yield its serial port. It needs Linux.

    Args:
        board: "native", "pi64", "pi32", "microbit", "mps2-an386" or "pico".
        model: Its factory model, or a list of a forecaster and a detector. With none, the runtime
            is built to take a large one from `flash`.
        firmware: A `firmware.elf`, `.hex` or `.uf2` from `export`, to run instead of a new build.
        state: For a Linux board or a Pico, a folder in which models and log outlast the block.
        key: A key or its file, which the runtime is built with, or which `firmware` must have. None
            takes PEC_EDGE_KEY.
        play: A recording for a Pico's converter to measure, from its first window on.
        reading: That recording's span; and `channels`, to stand in for the model's.
            `builtin:detector` takes these channels, or else the recording's.
    """
    with start_emulator(
        board, model, firmware=firmware, state=state, key=key, play=play, reading=reading
    ) as emulator:
        yield emulator.port


@contextmanager
def start_emulator(
    board: str,
    model: "Models | None" = None,
    *,
    firmware: PathLike | None = None,
    state: PathLike | None = None,
    options: Sequence[str] = (),
    key: KeySource = None,
    play: "Source | None" = None,
    reading: "Reading | None" = None,
) -> Iterator["Emulator"]:
    """As `emulate`, but with the means to reset the board. `options` go to its program."""
    target, key = find_board(board), find_key(key)
    if not hasattr(os, "memfd_create"):
        raise DeviceError("Boards are emulated on Linux only. Use WSL or a container.")
    if play is not None and target.converter is None:
        raise InputError(f"{target.name} has no converter for --play. Use --board pico, or `feed`.")
    if model is not None:
        model, reading = _with_channels(model, play, reading)
    if play is None and reading is not None and reading != type(reading)():
        raise InputError("--channels, --start and their like describe a recording. Give --play.")
    if state is not None and _is_qemu_machine(target):
        raise InputError(f"QEMU does not keep the flash of {target.name}. Leave out --state.")
    if firmware is not None and model is not None:
        raise InputError("Firmware brings its own model. Give a model or --firmware, not both.")
    if firmware is not None and not Path(firmware).is_file():
        raise InputError(f"There is no file {firmware}. Make it with `export --board --build`.")
    command = _launcher(target)
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pec-edge-")))
        file = Path(firmware or build_runtime(target, scratch / "project", model, key)).resolve()
        if target.converter is not None:
            command = pico_command(file, Path(state or scratch), scratch, play, reading, key)
        elif not target.is_mcu:
            command += [str(file), "--serial", "-", "--state", str(state or scratch / "state")]
        elif file.suffix == ".hex":
            command += ["-device", f"loader,file={str(file).replace(',', ',,')}"]
        else:
            command += ["-kernel", str(file)]
        yield Emulator(target, [*command, *options], scratch / "messages.txt", stack, key)


def _with_channels(
    model: "Models", play: "Source | None", reading: "Reading | None"
) -> "tuple[Models, Reading | None]":
    """Gives a lone detector without channels those that are named, or else played."""
    from firmware_export.lineup import bound, lacks_channels
    from firmware_export.model_code import USUAL_RATE_HZ
    from pec_edge.reading import Reading, read_recording

    if not lacks_channels(model):
        return model, reading
    reading = reading or Reading()
    (detector,) = bound(
        model, read_recording(play, reading).channels if play is not None else reading.channels
    )
    detector = replace(detector, input_rate_hz=USUAL_RATE_HZ)
    return detector, reading if play is not None else replace(reading, channels=None)


def build_runtime(
    board: Board, folder: Path, model: "Models | None" = None, key: Key | None = None
) -> Path:
    """Build a board's firmware, with or without a factory model, and return the file to run."""
    board.need_compiler()
    if model is None:
        # Only a key moves the slots, since a stored image is built for their address.
        more_kib = LOCK_KIB if key is not None and board.cut_to_model else 0
        build = board.blank._replace(firmware_kib=board.blank.firmware_kib + more_kib)
        write_folder(folder, runtime_files(board, build, key))
        run_make(folder)
    else:
        from firmware_export.project import export

        export(model, folder, board=board.name, build=True, key=key)
    return folder / board.product


def _is_qemu_machine(board: Board) -> bool:
    return board.is_mcu and board.converter is None


def _launcher(board: Board) -> list[str]:
    if board.converter is not None:
        need_rp2040py()
    if _is_qemu_machine(board):
        qemu = need_program("qemu-system-arm", "qemu-system-arm")
        line = ["-chardev", "stdio,id=line,signal=off", "-serial", "chardev:line"]
        return [qemu, "-M", board.name, "-display", "none", "-monitor", "none", *line]
    if board.name in _USER_EMULATORS:
        qemu = need_program(_USER_EMULATORS[board.name], "qemu-user")
        return [qemu, "-L", f"/usr/{board.prefix.rstrip('-')}"]
    return []


class Emulator:
    """A running board. It ends when `stack` closes, and `port` stays the same across resets."""

    def __init__(
        self,
        board: Board,
        command: list[str],
        messages: Path,
        stack: ExitStack,
        key: Key | None = None,
    ) -> None:
        import tty

        self._board, self._command, self._messages = board, command, messages
        # The far end stays open here too, or the pty would hang up between two hosts.
        self._line, far_end = os.openpty()
        stack.callback(os.close, self._line)
        stack.callback(os.close, far_end)
        tty.setraw(far_end)
        self.port = os.ttyname(far_end)
        self._monitor, self._far_monitor = map(stack.enter_context, socket.socketpair())
        self._monitor.settimeout(_LOOK_S)
        self._tether = stack.enter_context(
            subprocess.Popen(_TETHER, stdin=subprocess.PIPE, process_group=0)
        )
        self.process = self._launch()
        stack.callback(self._stop)
        self._await_answer(key)
        if board.is_mcu:
            self._read_monitor()

    def reset(self) -> None:
        """Restart the board without warning. Its flash stays."""
        if _is_qemu_machine(self._board):
            self.monitor("system_reset")
            return
        self._stop()
        self.process = self._launch()
        if self._board.is_mcu:
            self._read_monitor()

    def press(self) -> None:
        """Press the button of a Pico or a Linux board. QEMU's boards have none."""
        if not _is_qemu_machine(self._board):
            self.process.send_signal(signal.SIGUSR1)

    def await_end(self) -> None:
        """Return once a Pico has measured all of the recording that it plays."""
        while math.isinf(left_s := self._left_s()):
            time.sleep(_LOOK_S)
        for mark_s in track(range(math.ceil(left_s) - 1, -1, -1), "Measuring"):
            while left_s > mark_s:
                time.sleep(_LOOK_S)
                left_s = self._left_s()

    def monitor(self, command: str) -> str:
        """What a microcontroller's monitor says to a command.

        It is QEMU's. A Pico's takes `press` for the button, `unplug` and `plug` for the converter,
        `left` for the seconds still to play, which is infinite while it has no model, and `shares`
        for those of the time in which its converter was on and its processor awake.
        """
        self._monitor.sendall(f"{command}\n".encode())
        return self._read_monitor()

    def failure(self) -> DeviceError:
        """The error for a board that has stopped or hangs, with its last words."""
        said = "\n".join(self._messages.read_text(errors="replace").splitlines()[-5:])
        return DeviceError(
            f"The emulated {self._board.name} does not run. Check that the firmware is for this "
            f"board. {said}"
        )

    def _left_s(self) -> float:
        return float(self.monitor("left").split()[0])

    def _launch(self) -> "subprocess.Popen[bytes]":
        command, monitor = list(self._command), self._far_monitor.fileno()
        if _is_qemu_machine(self._board):
            command += ["-chardev", f"socket,id=monitor,fd={monitor}", "-mon", "monitor"]
        elif self._board.is_mcu:
            command.append(str(monitor))
        with self._messages.open("ab") as messages:
            try:
                return subprocess.Popen(
                    command,
                    stdin=self._line,
                    stdout=self._line,
                    stderr=messages,
                    pass_fds=[monitor] if self._board.is_mcu else [],
                    process_group=self._tether.pid,
                )
            except OSError as error:
                raise DeviceError(
                    f"Cannot run {command[0]}: {error.strerror}. Check that it is for this board."
                ) from None

    def _stop(self) -> None:
        self.process.kill()
        self.process.wait()

    def _read_monitor(self) -> str:
        said, deadline = b"", time.monotonic() + _START_S
        while not said.endswith((b"(qemu) ", b"(pico) ")):
            if self.process.poll() is not None or time.monotonic() > deadline:
                raise self.failure()
            with suppress(TimeoutError):
                said += self._monitor.recv(4096)
        return said.decode(errors="replace")

    def _await_answer(self, key: Key | None) -> None:
        deadline = time.monotonic() + _START_S
        with open_link(self.port, key) as link:
            while self.process.poll() is None and time.monotonic() < deadline:
                try:
                    # Without a time, so that it is a host that sets the clock.
                    report = unpack_report(link.ask(Command.HELLO, bytes(12), patience_s=0.5))
                except LinkLost:
                    continue
                except Refused as refusal:
                    if refusal.result == Result.NEEDS_KEY:
                        return  # it runs, and has no more to say to us
                    raise
                if report.board != self._board.name:
                    raise InputError(f"This firmware is for {report.board}. Give that --board.")
                return
        raise self.failure()
