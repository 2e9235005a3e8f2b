"""Sends notifications through Apprise, without ever making the signal path wait.

A URL may hold a password, so no message here quotes one: services go by their number.
"""

import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from heapq import heappop, heappush
from threading import Condition, Thread
from typing import Any

from host_tools.live.sources import live_library
from pec_edge.errors import DeviceError, InputError, option
from pec_edge.reading.libraries import hushed

VARIABLE = "PEC_EDGE_NOTIFY"
"""The command line takes URLs from this variable, where other users cannot see them."""

_FIRST_RETRY_S = 1.0
_LONGEST_RETRY_S = 60.0
_GIVE_UP_S = 6 * 3600.0


@dataclass(order=True)
class _Pending:
    due_s: float
    made_s: float
    title: str
    body: str
    kind: str
    wait_s: float = field(default=_FIRST_RETRY_S)


class _Courier:
    """Delivers to one service. A message that fails waits longer each time, and holds up none."""

    def __init__(self, service: Any) -> None:
        self.failing = False
        self.owed = 0
        self._service = service
        self._waiting: list[_Pending] = []
        self._changed = Condition()
        self._thread: Thread | None = None

    def deliver(self, title: str, body: str, kind: str) -> bool:
        try:
            return bool(self._service.notify(title=title, body=body, notify_type=kind))
        except Exception:  # its text might quote the URL
            return False

    def post(self, title: str, body: str, kind: str) -> None:
        with self._changed:
            now_s = time.monotonic()
            heappush(self._waiting, _Pending(now_s, now_s, title, body, kind))
            self.owed += 1
            self._changed.notify_all()
            if self._thread is None:
                self._thread = Thread(target=self._work, daemon=True)
                self._thread.start()

    def wait(self, until_s: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self.owed, until_s - time.monotonic())

    def drop(self) -> int:
        with self._changed:
            owed, self.owed, self._thread = self.owed, 0, None
            self._waiting = []
            self._changed.notify_all()
        return owed

    def _work(self) -> None:
        waiting = self._waiting
        while True:
            with self._changed:
                while waiting is self._waiting and (
                    not waiting or waiting[0].due_s > time.monotonic()
                ):
                    self._changed.wait(waiting[0].due_s - time.monotonic() if waiting else None)
                if waiting is not self._waiting:
                    return
                message = heappop(waiting)
            self.failing = not self.deliver(message.title, message.body, message.kind)
            with self._changed:
                if self.failing and time.monotonic() < message.made_s + _GIVE_UP_S:
                    message.due_s = time.monotonic() + message.wait_s
                    message.wait_s = min(2 * message.wait_s, _LONGEST_RETRY_S)
                    heappush(waiting, message)
                elif waiting is self._waiting:
                    self.owed -= 1
                self._changed.notify_all()


class Alerts:
    """Notifications to these Apprise URLs, such as "ntfys://host/topic".

    Each service has a thread of its own. What it refuses is tried again for six hours.
    """

    def __init__(self, urls: Sequence[str] = ()) -> None:
        urls = [urls] if isinstance(urls, str) else urls
        self._couriers = [_Courier(_service(url, number)) for number, url in enumerate(urls, 1)]

    def __len__(self) -> int:
        return len(self._couriers)

    def send(self, title: str, body: str, *, urgent: bool = True) -> None:
        """Hand a message to every service, and return at once."""
        for courier in self._couriers:
            courier.post(title, body, "failure" if urgent else "warning")

    def test(self) -> None:
        """Send one message to each service now, and raise a `DeviceError` if one refuses it."""
        if not self._couriers:
            raise InputError(
                f"There is nobody to notify. Give {option('--notify', 'urls')}, or set {VARIABLE}."
            )
        body = "Alerts from pec-edge will arrive here. It is research software, no medical device."
        failed = [
            str(number)
            for number, courier in enumerate(self._couriers, 1)
            if not courier.deliver("pec-edge: a test", body, "info")
        ]
        if failed:
            raise DeviceError(
                f"The test did not reach service {' and '.join(failed)} of {len(self)}. "
                "Check its URL, its password and the network."
            )

    def troubles(self) -> list[str]:
        """A sentence for each service whose last delivery failed."""
        return [
            f"Notifications do not reach service {number} of {len(self)}. They are tried again."
            for number, courier in enumerate(self._couriers, 1)
            if courier.failing
        ]

    def finish(self, patience_s: float = 10.0) -> int:
        """Wait this long at most for what is still owed, and return how many were given up."""
        until_s = time.monotonic() + patience_s
        for courier in self._couriers:
            courier.wait(until_s)
        return sum(courier.drop() for courier in self._couriers)


def _service(url: str, number: int) -> Any:
    apprise = live_library("apprise", "Notifying")
    # Both libraries log the addresses that they fail to reach.
    for name in ("apprise", "urllib3"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    service = apprise.Apprise(asset=apprise.AppriseAsset(app_id="pec-edge", async_mode=False))
    with hushed():
        understood = service.add(url)
    if not understood:
        raise InputError(
            f"Apprise does not understand notification URL {number}. Its manual has the form "
            "for each service, such as ntfys://HOST/TOPIC or mailtos://USER:PASSWORD@DOMAIN."
        )
    return service
