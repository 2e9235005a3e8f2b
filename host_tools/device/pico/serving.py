"""Runs an emulated Pico behind standard input and output, and decides how fast its time passes."""

import math
import mmap
import os
import select
import signal
import socket
import time
from datetime import datetime
from typing import TYPE_CHECKING

from host_tools.device.pico.flash_file import running_model
from host_tools.device.pico.launching import Setup
from host_tools.device.pico.machine import Pico
from host_tools.device.pico.playing import Redating
from host_tools.device.protocol import SIGNED, Command, Message, decode, encode

if TYPE_CHECKING:
    from host_tools.device.pico.playing import Player

_BOOT_S = 0.1
_STEP_S = 0.05
_REPLY_STEP_S = 0.005
_REPLY_S = 5.0
# A device gives a feed or a scope up in its own time, so that must not race between two requests.
_FEED_S = 30.0
_FIRST_FRAME_S = 3.7
_LAST_RECORD_S = 1.0


class Server:
    """Time races while a recording plays or a host waits for a reply, and is real otherwise."""

    def __init__(self, setup: Setup, monitor: socket.socket) -> None:
        with setup.flash.open("r+b") as file:
            self._flash = mmap.mmap(file.fileno(), 0)
        self._setup, self._monitor, self._pico = setup, monitor, Pico(self._flash)
        self._about = running_model(self._flash[:])
        self._player = self._place_electrodes()
        self._start_s = self._recording_start_s()
        self._redating = Redating(setup.key)
        self._request = self._reply = b""
        self._asked: int | None = None
        self._reply_by_s = self._feed_until = 0.0
        self._committing = self._pressed = False

    def serve(self) -> None:
        """Run until the process is ended."""
        pico, last = self._pico, time.monotonic()
        signal.signal(signal.SIGUSR1, lambda *_: setattr(self, "_pressed", True))
        pico.run(_BOOT_S)
        self._monitor.sendall(b"(pico) ")
        monitor = self._monitor.fileno()
        while True:
            awaited = pico.now_s < self._reply_by_s
            racing = awaited or (0 < self._left_s() < math.inf and last > self._feed_until)
            ready = select.select([0, monitor], [], [], 0 if racing else _STEP_S)[0]
            if 0 in ready:
                self._hear(os.read(0, 4096))
            if monitor in ready:
                self._obey(self._monitor.recv(4096).decode().strip())
            if self._pressed:
                self._pressed = False
                pico.press()
            passed_s, last = time.monotonic() - last, time.monotonic()
            pico.run(_REPLY_STEP_S if awaited else _STEP_S if racing else min(passed_s, _STEP_S))
            if pico.sent:
                self._speak()

    def _hear(self, data: bytes) -> None:
        *frames, self._request = (self._request + data).split(b"\0")
        for frame in filter(None, frames):
            message = decode(frame)
            command = None if message is None else message.command
            # A host repeats what takes long here and would not on a board. That must not pile up.
            if message and command == self._asked and self._pico.now_s < self._reply_by_s:
                continue
            self._pico.receive(self._passed_on(message) if message else b"\0" + frame + b"\0")
            self._asked, self._reply_by_s = command, self._pico.now_s + _REPLY_S

    def _passed_on(self, message: Message) -> bytes:
        command = message.command & ~SIGNED
        self._committing |= command == Command.COMMIT
        if command == Command.OPEN:
            self._feed_until = time.monotonic() + _FEED_S * any(message.body[16:20])
        elif command == Command.SAMPLES:
            self._feed_until = time.monotonic() + _FEED_S
        elif command == Command.SCOPE:
            self._feed_until = time.monotonic() + _FEED_S * any(message.body[8:12])
        if self._player is not None:
            now_ms = round(1000 * (self._start_s + self._played_s()))
            message = self._redating.passed_on(message, now_ms)
        return encode(message)

    def _speak(self) -> None:
        sent = self._pico.sent
        *frames, self._reply = (self._reply + sent).split(b"\0")
        for reply in filter(None, map(decode, filter(None, frames))):
            self._redating.note_reply(reply)
            self._reply_by_s = 0.0
        while sent:
            del sent[: os.write(1, sent)]
        if self._committing and self._about != (about := running_model(self._flash[:])):
            self._about, self._committing = about, False
            self._player = self._place_electrodes()

    def _obey(self, command: str) -> None:
        answer = ""
        if command == "press":
            self._pico.press()
        elif command in ("plug", "unplug"):
            self._pico.converter.plug(command == "plug")
        elif command == "left":
            answer = f"{self._left_s()}\n"
        elif command == "shares":
            answer = "{} {}\n".format(*self._pico.shares())
        else:
            answer = "The commands are press, unplug, plug, left and shares.\n"
        self._monitor.sendall(f"{answer}(pico) ".encode())

    def _place_electrodes(self) -> "Player | None":
        if self._setup.play is None:
            return None
        from host_tools.device.pico.playing import Player

        player = Player(self._setup.play, self._setup.reading, self._about)
        self._pico.converter.electrodes = player
        return player

    def _recording_start_s(self) -> float:
        start = self._player.recording.start if self._player else None
        return start.timestamp() if start and start > datetime(1970, 1, 3) else time.time()

    def _played_s(self) -> float:
        first_s = self._pico.converter.first_measured_s
        return -_FIRST_FRAME_S if first_s is None else self._pico.now_s - first_s

    def _left_s(self) -> float:
        """Of the recording. Nothing plays until there is a model to measure it."""
        if self._player is None or self._about is None:
            return math.inf if self._player else 0.0
        return max(self._player.recording.duration_s + _LAST_RECORD_S - self._played_s(), 0.0)
