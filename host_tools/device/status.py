"""What a device is running, and how it stands."""

import struct
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from firmware_export.keys import KeySource
from host_tools.device.client import Client, Running, connect
from host_tools.device.entries import electrodes_off, lead_bits, quality_code
from host_tools.device.estimates import Log, clip_room, estimates, log_days
from host_tools.device.link import Refused
from host_tools.device.protocol import START_CAUSES, Command, Details, Report
from host_tools.device.range_watch import RangeWatch

_HEALTH = struct.Struct("<BBHI8H")
_STATES = ("starting", "working", "absent", "garbled", "stalled")
CONVERTER_FAULTS = {
    "absent": "DOES NOT ANSWER: check its supplies, CLKSEL, PWDN, RESET and the SPI's four wires",
    "garbled": "READS WRONG: check its supplies and ground, and shorten the SPI's wires",
    "stalled": "SENDS NO FRAMES: check DRDY and its supplies",
}

TEST_UV = 3750
"""The ADS1299's test signal from peak to peak: twice its reference of 4.5 V, over 2,400."""

TEST_TOLERANCE = 0.05
_RATE_TOLERANCE = 0.03


def converter_health(client: Client) -> dict[str, Any] | None:
    """The `converter` of a status, or None for a device whose amplifier does not check itself."""
    reply = b""
    if client.report.has_amplifier:
        with suppress(Refused):  # an earlier runtime
            reply = client.link.ask(Command.READ_HEALTH, b"")
    if not reply:
        return None
    state, inputs, faults, rate_mhz, *test_uv = _HEALTH.unpack_from(reply)
    test = None
    if rate_mhz:
        failed = [n + 1 for n in range(inputs) if abs(test_uv[n] / TEST_UV - 1) > TEST_TOLERANCE]
        rate_fits = abs(rate_mhz / client.report.amplifier_rate_mhz - 1) <= _RATE_TOLERANCE
        test = {
            "passed": rate_fits and not failed,
            "rate_hz": rate_mhz / 1000,
            "rate_fits": rate_fits,
            "peak_to_peak_uv": test_uv[:inputs],
            "failed_inputs": failed,
        }
    return {"state": _STATES[state], "inputs": inputs or None, "faults": faults, "test": test}


Watcher = Callable[[dict[str, Any] | None], bool]
"""Is shown the `state` and `latest` of a status, or None while the device is unplugged, and says
whether to go on."""

WATCH_S = 0.5

_SLOTS = ("slot 0", "slot 1", "factory")
_SHOWN = ("unknown", "calm", "warning")
# As in pec_edge.features.windows, which would take NumPy and most of this command's time.
_QUALITIES = ("ok", "flat", "clipped", "gap", "artefact", "lead_off")


def read_status(port: str, *, key: KeySource = None) -> dict[str, Any]:
    """The status as `pec-edge status --json` prints it. Connecting sets the device's clock.

    Args:
        port: The device's serial port.
        key: The device's key or its file, if it has one. None takes PEC_EDGE_KEY.

    Returns:
        `board`, `device`, `boot`, `uptime_s`; `started_by`: "power", "watchdog", "fault",
        "command" or None; `state`, which is what the LED shows: "unknown", "calm", "warning" or
        "detection"; `model` (whose `target` is None if it only logs features), `detector` and
        `latest` (the last live record), each None if there is none; `battery`, with `volts` and
        `percent` as far as the board knows them, or None; `log`, with the estimated `days` that it
        holds; `clips`, or None: how many are `held`, `waiting` to be fetched and `lost`, whether
        one is `recording`, and estimates of the `room` for them and of the seconds `before_s` an
        event that they keep;
        `out_of_range`, with the `channel`, likely `cause` and amplitude `factor` of each channel
        that has left the model's training range, and `notices`, which say so in words;
        `converter`, for an ADS1299: its `state`, `inputs`, `faults` and `test`; `estimates` for the
        models: `energy_wh_per_day`, `battery_days` on that `battery`, `battery_days_always_on` if
        the converter never rested, `converter_on_share` and `flash_days`, each None where it does
        not apply; and `room`, the largest model that `flash` can send.
        Act on `state`: `latest` may be old, rest on too few votes, or know nothing of an earlier
        run's warning.
    """
    with connect(port, key) as client:
        report = client.report
        details = client.details()
        models = client.running(details) if report.has_model else []
        state = live_state(client)
        if (
            (latest := state["latest"])
            and latest["margin"] is not None
            and state["state"] != "unknown"
        ):
            latest |= _probability(client, latest["margin"])
        watch = RangeWatch(client)
        strays = watch.departures()
        converter = converter_health(client)
    return {
        "board": report.board,
        "device": f"{report.device:08x}",
        "boot": report.boot,
        "uptime_s": report.uptime_ms / 1000,
        "started_by": START_CAUSES.get(report.start),
        **state,
        "amplifier": bool(report.has_amplifier),
        "converter": converter,
        "battery": _battery(report),
        "model": _model(report, models[0]) if models else None,
        "detector": _model(report, models[1]) | {"watching": bool(details.watching)}
        if details and models[1:]
        else None,
        "estimates": _estimates(report, models, details, converter is not None) if models else None,
        "clips": _clips(report, models, details, converter is not None),
        "out_of_range": [one._asdict() for one in strays],
        "notices": watch.notices(strays),
        "log": {
            "records": report.sequence,
            "bytes": report.log_pages * report.page_bytes,
            "days": log_days(report.config, _log(report, models), battery=bool(_battery(report)))
            if models
            else None,
            "failed_writes": report.log_failures,
            "marks_this_boot": report.marks,
        },
        "room": {
            "channels": report.channels,
            "samples": report.trend_words // report.channels * 32,
            "slot_bytes": report.slot_bytes,
        },
        "stack_used_bytes": report.stack_used or None,
    }


def live_state(client: Client) -> dict[str, Any]:
    """The `state` and `latest` of a status, as of the client's last report."""
    report = client.report
    state = "detection" if report.detecting else _SHOWN[report.shown]
    return {"state": state, "latest": _latest(client) if report.has_latest else None}


def _battery(report: Report) -> dict[str, Any] | None:
    volts = report.battery_mv / 1000 or None
    percent = report.battery_percent if report.battery_percent >= 0 else None
    return None if volts is None and percent is None else {"volts": volts, "percent": percent}


def _log(report: Report, models: list[Running]) -> Log:
    return Log(report.log_pages, report.page_bytes, models[0].about["channels"])


def _estimates(
    report: Report, models: list[Running], details: Details | None, has_converter: bool
) -> dict[str, Any]:
    sources = [source for one in models for source in one.about["input"]["sources"]]
    detector = models[1].config if models[1:] else None
    return estimates(
        report.board,
        report.config,
        _log(report, models),
        sources if has_converter else None,
        detector,
        details.store if details else None,
    )


def _clips(
    report: Report, models: list[Running], details: Details | None, has_converter: bool
) -> dict[str, Any] | None:
    if details is None or not (store := details.store).pages:
        return None
    room = clip_room(models[-1].config, store, report.page_bytes) if models else None
    # Between sparse windows a converter rests, and a feed sends nothing.
    sparse = all(one.config.period_ms > one.config.window_ms for one in models)
    resting = sparse and (has_converter or not report.has_amplifier)
    return {
        "held": store.clips,
        "waiting": store.waiting,
        "lost": store.lost,
        "recording": bool(store.open),
        "bytes": store.pages * report.page_bytes,
        "room": room and room.clips,
        "before_s": room and (0 if resting else round(room.before_s, 1)),
    }


def _latest(client: Client) -> dict[str, Any]:
    report, latest = client.report, client.report.latest
    channels = client.about()["channels"] if lead_bits(latest) else ()
    return {
        "age_s": (report.uptime_ms - latest.uptime_ms) / 1000,
        "quality": _QUALITIES[quality_code(latest)],
        "electrodes_off": electrodes_off(latest, channels),
        "margin": latest.margin if latest.vote >= 0 else None,
        "risk": latest.yes / latest.usable if latest.usable else None,
        "warning": latest.warning_periods > 0,
    }


def _probability(client: Client, margin: float) -> dict[str, float]:
    about = client.about() if client.report.has_model else {}
    if "log_odds" not in about:
        return {}
    from host_tools.device.record_tables import probabilities

    return {"probability": float(probabilities(about, [margin])[0])}  # type: ignore[index]


def _model(report: Report, model: Running) -> dict[str, Any]:
    _, config, about = model
    return {
        "id": f"{model.id:016x}",
        "place": _SLOTS[report.active_slot],
        "target": about["target"],
        "kernel": about["kernel"],
        "channels": about["channels"],
        "inputs": [
            f"{plus}-{minus}" if minus else str(plus)
            for plus, minus, *_ in about["input"]["sources"]
        ],
        "gain": about["input"]["nv_per_unit"] / 1000,
        "input_rate_hz": config.input_rate_mhz / 1000,
        **config.settings,
    }
