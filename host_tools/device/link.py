"""Requests and replies over a serial line that may drop, repeat or change bytes."""

import errno
import os
import re
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Protocol

from firmware_export.keys import KEY_VARIABLE, Key
from host_tools.device.protocol import (
    REPLY,
    SIGNED,
    VERSION,
    Command,
    Message,
    Result,
    Session,
    decode,
    encode,
)
from pec_edge.errors import DeviceError, InputError, warn


def other_programs(port: str) -> list[str]:
    """Each as "NAME (process N)", as far as Linux shows them to this user; elsewhere, none."""
    path = os.path.realpath(port)
    found = []
    for process in Path("/proc").glob("[0-9]*") if path.startswith("/dev/") else ():
        with suppress(OSError):
            files = _open_files(process)
            # Whoever serves a pty, as an emulator or a bridge does, keeps its far end open too.
            serves = path.startswith("/dev/pts/") and any(one.endswith("/ptmx") for one in files)
            if path in files and not serves and int(process.name) != os.getpid():
                name = (process / "comm").read_text(errors="replace").strip()
                found.append(f"{name} (process {process.name})")
    return found


def _open_files(process: Path) -> set[str]:
    files = set()
    for descriptor in (process / "fd").iterdir():
        with suppress(OSError):  # closed meanwhile
            files.add(str(descriptor.readlink()))
    return files


BAUD = 115_200
PATIENCE_S = 15.0

_READ_S = 0.05
_WRITE_S = 2.0
_FIRST_WAIT_S = 0.3
_LONGEST_WAIT_S = 2.0
_LEAST_BYTES = 32
_LONGEST_FRAME = 2**16
_UNLOCK_TRIES = 4
# A device doubts the time in a HELLO once its session is 30 s old.
_YOUNG_SESSION_S = 10.0

_SILENT = "does not answer"
_NOISY = "sends nothing but noise"
_FORGED = "sends replies that were not made with this key"
# pyserial's words when bytes that it was told of are gone, as they also are after unplugging.
_VANISHED = "returned no data"

_Body = bytes | Callable[[int], bytes]

_REFUSALS = {
    Result.BAD_REQUEST: "it does not take this request. Install a runtime of this release",
    Result.NO_MODEL: "it has no model. Send one with `pec-edge flash`",
    Result.NO_STREAM: "it restarted, or gave the stream up. Check its power, and begin again",
    Result.FLASH_FAILED: "its flash did not take a write. Try again; if it persists, replace it",
    Result.IMAGE_DAMAGED: "the image is truncated or corrupt. Flash it again",
    Result.IMAGE_FOREIGN: "the image is for another board or slot. Flash the model file again",
    Result.IMAGE_VERSION: "the image has another interface version. Install this release's runtime",
    Result.IMAGE_UNFIT: "the model is too big for this build. Export and install one for it",
    Result.IMAGE_INPUT: "the model's input map does not suit its amplifier. Check --input",
    Result.IMAGE_SELF_TEST: "the image failed its self-test: its margins are not the host's. "
    "Check the compiler and its flags",
    Result.NEEDS_KEY: f"it needs its key. Name the key's file with --key or {KEY_VARIABLE}",
}


class LinkLost(DeviceError):
    """The port is gone, or nothing answers on it."""


class Refused(DeviceError):
    """The device understood a request, and said no."""

    def __init__(self, port: str, result: int) -> None:
        known = {int(code): text for code, text in _REFUSALS.items()}
        cause = known.get(result, f"its reason, {result}, is unknown here. Upgrade pec-edge")
        super().__init__(f"The device on {port} refused: {cause}.")
        self.result = result


class Line(Protocol):
    """The part of a pyserial port that a link uses."""

    @property
    def in_waiting(self) -> int: ...
    def read(self, size: int, /) -> bytes: ...
    def write(self, data: bytes, /) -> int | None: ...


class Link:
    """One request at a time, repeated until its reply arrives. Every request is safe to repeat.

    With a key, every request bears a tag, and a reply without the right one is never believed.
    """

    def __init__(self, line: Line, name: str, key: Key | None = None) -> None:
        self.name = name
        self.most_bytes = 256
        """The longest body that the device takes."""
        self._line, self._key = line, key
        self._session: Session | None = None
        self._unlocked_at = 0.0
        self._bytes = 256
        self._sequence = secrets.randbits(32)
        self._received = b""
        self._fault = _SILENT
        self._shared = False

    def ask(self, command: Command, body: _Body, patience_s: float = PATIENCE_S) -> bytes:
        """The body of the reply.

        A function for `body` is called before each try, with the most bytes that a body should now
        have in either direction: a multiple of 4, which falls on a noisy line.
        """
        deadline = time.monotonic() + patience_s
        if command == Command.HELLO and time.monotonic() > self._unlocked_at + _YOUNG_SESSION_S:
            self._session = None
        while True:
            if self._key is not None and self._session is None:
                self._unlocked_at = time.monotonic()
                self._unlock(self._key, patience_s)
            reply = self._exchange(command, body, patience_s)
            if reply.result != Result.NEEDS_KEY or self._key is None:
                return self._accept(reply)
            self._session = None  # the device has restarted, or ended an idle session
            if time.monotonic() > deadline + patience_s:
                raise LinkLost(f"{self.name} ends every session at once. Check its power.")

    def _unlock(self, key: Key, patience_s: float) -> None:
        """Ask for the device's challenge, and answer it."""
        reply = self._exchange(Command.UNLOCK, b"", patience_s)
        if reply.result != Result.NEEDS_KEY:
            raise DeviceError(
                f"The device on {self.name} has no key, so anyone may have changed it. Install a "
                f"runtime from `export --key`, or leave out --key and unset {KEY_VARIABLE}."
            )
        try:
            # The right key fails too, if the device restarts between challenge and answer.
            for _ in range(_UNLOCK_TRIES):
                self._session = Session(key, reply.body)
                reply = self._exchange(Command.UNLOCK, self._session.nonce, patience_s)
                if reply.result != Result.NEEDS_KEY:
                    self._accept(reply)
                    return
            raise DeviceError(
                f"The device on {self.name} does not take this key. Give the one that its runtime "
                "was exported with."
            )
        except DeviceError:
            self._session = None
            raise

    def _exchange(self, command: int, body: _Body, patience_s: float) -> Message:
        command |= SIGNED if self._key is not None else 0
        deadline = time.monotonic() + patience_s
        wait_s = _FIRST_WAIT_S + 10 * self._bytes / BAUD
        tries: set[tuple[int, int]] = set()
        self._fault = _SILENT
        while True:
            # A device with a key takes no number twice.
            if not tries or self._session is not None:
                self._sequence = (self._sequence + 1) % 2**32
                tries.add((command | REPLY, self._sequence))
            request = Message(
                command, self._sequence, body(self._bytes) if callable(body) else body
            )
            if self._session is not None:
                request = self._session.signed(request)
            try:
                self._write(encode(request))
                reply, noise = self._await(tries, wait_s)
            except OSError as error:
                raise LinkLost(f"Lost {self.name} ({error}). Check the cable.") from None
            if reply is not None:
                self._bytes = min((self._bytes * 9 // 8 + 4) // 4 * 4, self.most_bytes)
                return reply
            if time.monotonic() > deadline:
                raise LinkLost(self._why_no_reply(patience_s))
            self._bytes = max(self._bytes * 3 // 16 * 4, _LEAST_BYTES)
            if not noise:
                wait_s = min(2 * wait_s, _LONGEST_WAIT_S)

    def _why_no_reply(self, patience_s: float) -> str:
        if (programs := other_programs(self.name)) or self._shared:
            return f"No reply on {self.name} ({patience_s:.0f} s). {_shared_text(programs)}"
        return (
            f"{self.name} {self._fault} ({patience_s:.0f} s). Check that this is the device's "
            "port, that its runtime is installed, and that no other program is reading it."
        )

    def _write(self, data: bytes) -> None:
        import serial

        with suppress(serial.SerialTimeoutException):
            self._line.write(data)

    def _read(self) -> bytes:
        try:
            return self._line.read(max(self._line.in_waiting, 1))
        except OSError as error:
            if _VANISHED not in str(error):
                raise
        _ = self._line.in_waiting  # fails if the port is gone
        if not self._shared:
            self._shared = True
            warn(f"Replies on {self.name} go astray. {_shared_text(other_programs(self.name))}")
        return b""

    def _await(self, tries: set[tuple[int, int]], wait_s: float) -> tuple[Message | None, bool]:
        """The reply if it comes in time, and whether a frame was damaged in either direction."""
        end = time.monotonic() + wait_s
        while True:
            *frames, rest = (self._received + self._read()).split(b"\0")
            self._received = rest[-_LONGEST_FRAME:]
            damaged = False
            for message in map(decode, filter(None, frames)):
                if message is None or message.result == Result.BAD_FRAME:
                    damaged, self._fault = True, _NOISY
                elif message[:2] in tries:
                    if self._session is not None and message.result != Result.NEEDS_KEY:
                        message = self._session.checked(message)
                    if message is not None:
                        return message, damaged
                    damaged, self._fault = True, _FORGED
            if damaged or time.monotonic() > end:
                return None, damaged

    def _accept(self, reply: Message) -> bytes:
        if reply.version != VERSION:
            remedy = "Upgrade pec-edge" if reply.version > VERSION else "Install a newer runtime"
            raise DeviceError(
                f"The device on {self.name} speaks protocol {reply.version}, and this release "
                f"{VERSION}. {remedy}."
            )
        if reply.result != Result.DONE:
            raise Refused(self.name, reply.result)
        return reply.body


@contextmanager
def open_link(port: str, key: Key | None = None) -> Iterator[Link]:
    """Open a port for this program alone."""
    try:
        import serial  # late, because it needs the system's terminal modules
    except ImportError as error:
        raise DeviceError(f"This Python cannot open ports: {error}. Use a full one.") from None
    # pyserial's RFC 2217 client refuses a write timeout. Its socket has one of its own.
    write_s = None if str(port).lower().startswith("rfc2217://") else _WRITE_S
    try:
        line = serial.serial_for_url(
            port, BAUD, timeout=_READ_S, write_timeout=write_s, exclusive=True
        )
    except OSError as error:
        raise LinkLost(_open_failure(port, error)) from None
    except (ValueError, LookupError, TypeError, re.error) as error:  # each URL has its own parser
        raise InputError(f"--port is {port!r}: {error}. Give a path or a pyserial URL.") from None
    try:
        yield Link(line, port, key)
    finally:
        with suppress(OSError):
            line.close()


def _shared_text(programs: list[str]) -> str:
    known = ", ".join(programs) or "perhaps a serial monitor, or ModemManager"
    return f"Another program is reading the port: {known}. Close it, and try again."


def _open_failure(port: str, error: OSError) -> str:
    if error.errno in (errno.EAGAIN, errno.EBUSY):
        known = ", ".join(other_programs(port)) or "such as `log --follow`"
        return f"{port} is busy. Stop the other program on it, {known}."
    if error.errno == errno.EACCES:
        return f"You may not use {port}. Join its group, on Debian `dialout`, and log in again."
    cause = "there is no such port" if error.errno == errno.ENOENT else error.strerror or error
    return (
        f"Cannot open {port}: {cause}. Check the cable and the name; "
        "`python -m serial.tools.list_ports` lists the ports."
    )
