"""`pec-edge scope`"""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from host_tools.cli import device_options as device
from host_tools.cli import options, terminal
from pec_edge.errors import InputError
from pec_edge.output.phrases import counted, percent

if TYPE_CHECKING:
    from host_tools.device import SignalCheck
    from host_tools.device.signal_check import InputCheck
    from pec_edge.quality import ChannelQuality


def scope(
    port: device.Port,
    seconds: Annotated[
        float, Option("--seconds", metavar="S", help="How long to watch; inf until Ctrl-C.")
    ] = 10,
    out: Annotated[
        Path | None,
        Option(
            "--out",
            metavar="FILE",
            help="Keep the samples as .edf, .bdf or .csv; - prints lines of microvolts.",
        ),
    ] = None,
    test_signal: Annotated[
        bool, Option("--test-signal", help="Check the converter against its own square wave.")
    ] = False,
    json: options.Json = False,
    key: device.KeyFile = None,
) -> None:
    """Show and record the raw signal of a device's amplifier, while its models go on.

    It gives each input's noise, offset, drift, hum and contact, and says what is wrong.

    \b
    Example:
      pec-edge scope --port /dev/ttyUSB0 --seconds 20 --out raw.edf
    """
    from host_tools.device import check_signal

    if json and out == terminal.STDOUT:
        raise InputError("--out - and --json both take standard output. Give --out a file.")
    found = check_signal(port, seconds, out, test_signal=test_signal, key=key)
    if json:
        terminal.print_json({one.name: _plain(getattr(found, one.name)) for one in fields(found)})
    else:
        terminal.say_beside("\n".join(_text(found, test_signal)), out)
    if terminal.file_or_none(out):
        terminal.note(f"Wrote {out}.")
    if test_signal and found.faults:
        raise Exit(1)


def _plain(value: Any) -> Any:
    if hasattr(value, "_asdict"):
        return {name: _plain(part) for name, part in value._asdict().items()}
    return list(map(_plain, value)) if isinstance(value, tuple) else value


def _text(found: "SignalCheck", test_signal: bool) -> list[str]:
    lost = f"; {counted(found.lost_frames, 'frame')} lost" if found.lost_frames else ""
    rate_hz = found.test_rate_hz or found.rate_hz
    lines = [
        f"{found.seconds:.0f} s of {counted(len(found.inputs), 'input')} at {rate_hz:.5g} Hz{lost}"
    ]
    rows: list[tuple[str, ...]]
    if test_signal:
        rows = [("input", "read for", "test signal", "")]
        rows += [(one.name, _use(one), *_test_cells(one)) for one in found.inputs]
        verdict = "The converter passed its test."
    else:
        rows = [("input", "read for", "noise, 1-40 Hz", "offset", "drift", "mains", "state")]
        rows += [(one.name, _use(one), *_cells(one.quality, one.off)) for one in found.inputs]
        rows += [("", one.channel, *_cells(one, None)) for one in found.derived]
        verdict = "Nothing is wrong with the signal."
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return [*lines, *(found.faults or [verdict])]


def _use(one: "InputCheck") -> str:
    return ", ".join(one.channels) or "-"


def _test_cells(one: "InputCheck") -> tuple[str, str]:
    when = "" if one.tested_now else ", when the converter started: a model needs it now"
    size = "none" if one.test_uv is None else f"{one.test_uv:,.0f} µV"
    return size, f"{'passed' if one.passed else 'FAILED'}{when}"


def _cells(one: "ChannelQuality | None", off: float | None) -> tuple[str, ...]:
    if off == 1:
        return ("-",) * 4 + ("electrode off",)
    if one is None:
        return ("-",) * 4 + ("too few samples",)
    states = [f"electrode off {percent(off)} of the time"] if off else list(one.faults)
    state = ", ".join(states) or ("good" if off is None else "good, electrode on")
    if one.size_uv is None or one.offset_uv is None:
        return ("-",) * 4 + (state,)
    hum = "-" if one.hum_uv is None else f"{one.hum_uv:,.1f} µV at {one.hum_hz} Hz"
    measures = f"{one.size_uv:,.1f} µV", f"{one.offset_uv / 1000:+.2f} mV"
    return (*measures, f"{one.drift_uv_per_s:,.0f} µV/s", hum, state)
