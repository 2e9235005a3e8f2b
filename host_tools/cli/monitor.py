"""`pec-edge monitor`"""

import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from host_tools.cli import device_options as device
from host_tools.cli import options, terminal
from host_tools.cli.groups import group
from host_tools.cli.review import NoBrowser, announce
from pec_edge.errors import InputError
from pec_edge.output.phrases import counted

if TYPE_CHECKING:
    from firmware_export import InputMap
    from host_tools.live import Monitor, Status
    from pec_edge.reading import Reading

_COLOURS = {"detection": "bold white on red", "warning": "bold red", "calm": "green"}
_REDRAW_S = 0.25
_ELECTRODES_S = 30.0
_CHANNELS = Annotated[
    str | None,
    Option("--channels", metavar="A,B,C", help="Channels of the source, in place of the models'."),
]
_RATE = Annotated[
    float | None,
    Option(
        "--input-rate", metavar="HZ", help="The true rate, if the source states another or none."
    ),
]
_READING = group(options.reading_of, declared={"channels": _CHANNELS, "input_rate": _RATE})


def monitor(
    models: Annotated[
        list[Path] | None,
        Argument(metavar="MODEL...", help="Model files from `train`, or builtin:detector."),
    ] = None,
    source: Annotated[
        str | None,
        Option(
            "--source", metavar="S", help="lsl:NAME, brainflow:BOARD, port:PORT, file:REC or -."
        ),
    ] = None,
    out: Annotated[
        Path | None,
        Option("--out", metavar="DIR", help="Record the EEG, a log and the detections here."),
    ] = None,
    speed: Annotated[
        float | None,
        Option("--speed", metavar="X", help="Play a file at X times real time; 0 is flat out."),
    ] = None,
    notify: Annotated[
        list[str] | None,
        Option(
            "--notify",
            metavar="URL",
            help="An Apprise URL to alert; may be repeated. Default: those in PEC_EDGE_NOTIFY.",
        ),
    ] = None,
    notify_test: Annotated[
        bool, Option("--notify-test", help="Send a test notification, and do nothing else.")
    ] = False,
    unknown_after: Annotated[
        float,
        Option("--unknown-after", metavar="S", help="Alert once the state is unknown this long."),
    ] = 60.0,
    no_page: Annotated[bool, Option("--no-page", help="Show the state only here.")] = False,
    no_browser: NoBrowser = False,
    reading: "Reading" = _READING,
    input_map: "InputMap" = device.INPUT_MAP,
    key: device.KeyFile = None,
) -> None:
    """Run models on live EEG: show the traces and the state, record, and send alerts.

    \b
    Example:
      pec-edge monitor builtin:detector model.json --source lsl:EEG --out night
    """
    from host_tools.live import Alerts, Monitor, source_named
    from host_tools.live.alerts import VARIABLE
    from pec_edge import load_model

    alerts = Alerts(notify or os.environ.get(VARIABLE, "").split())
    if notify_test:
        alerts.test()
        terminal.say(f"The test reached {counted(len(alerts), 'service')}.")
        return
    if not models or source is None:
        raise InputError("Name a model and a --source, as in: builtin:detector --source lsl:EEG.")
    loaded = [load_model(path) for path in models]
    opened = source_named(
        source, loaded, reading=reading, speed=speed, input_map=input_map, key=key
    )
    watching = Monitor(loaded, opened, out=out, alerts=alerts, unknown_after_s=unknown_after)
    with ExitStack() as stack:
        stack.enter_context(_stopped_by_signals(watching))
        if not no_page:
            from host_tools.pages import serve_monitor

            announce("Monitor", stack.enter_context(serve_monitor(watching)), no_browser)
        unrecorded = "" if out else " Without --out, nothing is recorded."
        terminal.note(f"This is research software, and no medical device.{unrecorded}")
        show = stack.enter_context(_display())
        watching.watch(show)
        show(last := watching.status())
    if last.recording:
        terminal.note(f"Recorded {last.recording}, with its log beside it.")


@contextmanager
def _stopped_by_signals(watching: "Monitor") -> Iterator[None]:
    """Ctrl-C and a service manager end the watch between two blocks. A second signal cuts in."""

    def stop(number: int, _: object) -> None:
        signal.signal(number, before[signal.Signals(number)])
        watching.stop()

    is_main = threading.current_thread() is threading.main_thread()
    before = {one: signal.signal(one, stop) for one in (signal.SIGINT, signal.SIGTERM) if is_main}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _headline(status: "Status") -> str:
    word = status.state if status.state in ("calm", "unknown") else status.state.upper()
    return f"{word}: {status.reason}" if status.reason else word


def _details(status: "Status") -> list[str]:
    lines = []
    for model in status.models:
        name, value = (
            ("margin", model.margin) if model.kind == "detection" else ("risk", model.risk)
        )
        number = "" if value is None else f", {name} {value:.2f}"
        lines.append(f"{'detector' if name == 'margin' else model.target}: {model.state}{number}")
    lines += [f"{one.name}: {one.fault}" for one in status.electrodes if one.fault]
    return lines


@contextmanager
def _display() -> Iterator[Callable[["Status"], bool]]:
    """A watcher that prints each change, under which a terminal also shows the present."""
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    live = Live(console=Console(stderr=True), auto_refresh=False, redirect_stdout=False)
    said: set[object] = set()
    drawn_s = 0.0
    reported: tuple[str, ...] = ()
    reported_s = -math.inf

    def show(status: "Status") -> bool:
        nonlocal said, drawn_s, reported, reported_s
        clock = status.time.replace("T", " ")
        faulty = tuple(one.name for one in status.electrodes if one.fault)
        news: dict[object, str] = {notice: f"warning: {notice}" for notice in status.notices}
        news |= {at: f"{at.replace('T', ' ')} detection began" for at, _ in status.detections}
        line = "; ".join([f"{clock} {_headline(status)}".strip(" ."), *_details(status)])
        # Electrodes flicker when the wearer moves, which must not bury the lines that matter.
        if faulty != reported and time.monotonic() > reported_s + _ELECTRODES_S:
            reported, reported_s = faulty, time.monotonic()
        news[status.state, status.reason, reported] = line
        for fact, text in news.items():
            if fact not in said:
                terminal.note(text)
        said = set(news)
        if live.is_started and time.monotonic() > drawn_s + _REDRAW_S:
            rate = f", {status.measured_hz:.1f} Hz" if status.measured_hz else ""
            good = (
                f"{len(status.electrodes) - len(faulty)} of {len(status.electrodes)} channels good"
            )
            facts = "\n".join(["", f"{clock} {status.source}{rate}, {good}", *_details(status)])
            headline = (terminal.printable(_headline(status)), _COLOURS.get(status.state, "yellow"))
            live.update(Text.assemble("\n", headline, terminal.printable(facts)), refresh=True)
            drawn_s = time.monotonic()
        return True

    with ExitStack() as stack:
        if sys.stderr.isatty():
            stack.enter_context(live)
        yield show
