"""A connected device: its report, its model's description, and reads that span several frames."""

import json
import secrets
import struct
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from firmware_export.keys import KeySource, find_key
from host_tools.device.link import PATIENCE_S, Link, open_link
from host_tools.device.protocol import (
    Command,
    Config,
    Details,
    Report,
    unpack_details,
    unpack_report,
)

# Opening a port may reset a board, which then needs a moment.
_CONNECT_S = 5.0
_REPORT_BYTES = 256


class Running(NamedTuple):
    """One of a device's models. `about` is from firmware_export/image_code.py."""

    id: int
    config: Config
    about: dict[str, Any]

    @property
    def is_logger(self) -> bool:
        """Whether it only measures features, beside a detector."""
        return self.about["target"] is None


class Client:
    """Greets a device, which sets its clock and names it if it has no name yet."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.report = self.hello(_CONNECT_S)
        link.most_bytes = self.report.payload_bytes

    def hello(self, patience_s: float = PATIENCE_S) -> Report:
        """Bring `report` up to date, and return it."""
        name = 1 + secrets.randbelow(2**32 - 1)

        def request(_: int) -> bytes:
            return struct.pack("<qII", time.time_ns() // 10**6, name, _REPORT_BYTES)

        self.report = unpack_report(self.link.ask(Command.HELLO, request, patience_s))
        return self.report

    def about(self, place: int = 0) -> dict[str, Any]:
        """What the running image says of its first model, or of its second."""
        return dict(json.loads(b"".join(self.pieces(Command.READ_ABOUT, page=place))))

    def details(self) -> Details | None:
        """None for a runtime with neither a detector's place nor clips."""
        return (
            unpack_details(self.link.ask(Command.READ_DETAILS, b""))
            if self.report.has_details
            else None
        )

    def running(self, details: Details | None = None) -> list[Running]:
        """The model that is logged, and then any detector. With none, it is an error."""
        models = [Running(self.report.model, self.report.config, self.about())]
        if (details := details or self.details()) is not None and details.config.channels:
            models.append(Running(details.model, details.config, self.about(1)))
        return models

    def pieces(
        self,
        command: Command,
        offset: int = 0,
        *,
        end: int | None = None,
        page: int = 0,
        clip: int | None = None,
    ) -> Iterator[bytes]:
        """What a READ command covers, from `offset` to its end."""

        def request(most: int) -> bytes:
            return struct.pack("<III", offset, most, page) + (
                b"" if clip is None else struct.pack("<I", clip)
            )

        while offset != end and (piece := self.link.ask(command, request)):
            offset += len(piece)
            yield piece


@contextmanager
def connect(port: str, key: KeySource = None) -> Iterator[Client]:
    """The device on a port, for the length of a block."""
    with open_link(port, find_key(key)) as link:
        yield Client(link)
