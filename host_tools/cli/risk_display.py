"""A device's risk as one line of text, and that line kept up to date on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from host_tools.cli import terminal
from pec_edge.output.phrases import percent

_BAR_CELLS = 10
_COLOURS = {
    "detection": "bold magenta",
    "warning": "bold red",
    "calm": "green",
    "unknown": "yellow",
}

State = dict[str, Any] | None
"""The `state` and `latest` of a status; None while the device cannot be reached."""


def duration(seconds: float) -> str:
    """A span in the unit that suits it."""
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} s"


def risk_line(state: State, *, with_age: bool = True) -> str:
    """Only a risk that the device still stands by is shown as a number."""
    if state is None:
        return "risk unknown: the device does not answer"
    latest = state["latest"]
    if state["state"] == "detection":
        return "SEIZURE DETECTED"
    if latest is None:
        text = "WARNING from an earlier run" if state["state"] == "warning" else "risk unknown"
        return f"{text}: no window since the device started"
    text = "risk unknown"
    warning = "WARNING, " if state["state"] == "warning" else ""
    if warning and not latest["warning"]:
        warning, text = "", "WARNING from an earlier run"
    elif state["state"] == "calm" and latest["risk"] is None:
        text = "no seizure detected"
    elif state["state"] != "unknown" and latest["risk"] is not None:
        bar = "#" * round(latest["risk"] * _BAR_CELLS)
        text = f"risk {latest['risk']:.2f} [{bar:.<{_BAR_CELLS}}]"
        if "probability" in latest:
            text += f", probability {percent(latest['probability'])}"
    age = f", {duration(latest['age_s'])} ago" if with_age else ""
    off = f" (check {', '.join(latest['electrodes_off'])})" if latest.get("electrodes_off") else ""
    return f"{warning}{text}; last window {latest['quality']}{off}{age}"


@contextmanager
def live_risk() -> Iterator[Callable[[State], bool]]:
    """A watcher for `fetch_log` or `feed`. Off a terminal, it prints a line for each change."""
    if not sys.stderr.isatty():
        last = ""

        def print_change(state: State) -> bool:
            nonlocal last
            if (line := risk_line(state, with_age=False)) != last:
                terminal.note(last := line)
            return True

        yield print_change
        return

    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    from pec_edge.parallel.progress import shown_by

    live = Live(
        Text("Connecting"),
        console=Console(stderr=True),
        auto_refresh=False,
        redirect_stdout=False,
    )

    def redraw(state: State) -> bool:
        colour = _COLOURS[state["state"] if state else "unknown"]
        live.update(Text(risk_line(state), colour), refresh=True)
        return True

    with live, shown_by(None):
        live.refresh()
        yield redraw
