"""`pec-edge status`"""

from typing import Any

from host_tools.cli import device_options as device
from host_tools.cli import options, terminal
from host_tools.cli.risk_display import duration, risk_line
from pec_edge.output.phrases import counted

_STARTS = {
    "power": " since the power came on",
    "watchdog": " since THE WATCHDOG restarted it",
    "fault": " since A FAULT restarted it",
    "command": " since it was started or reset",
}


def converter_rows(facts: dict[str, Any]) -> dict[str, str]:
    """The rows for a status, by their names; none without a converter that checks itself."""
    converter, model = facts["converter"], facts["model"]
    if converter is None:
        return {}
    from host_tools.device.status import CONVERTER_FAULTS

    parts = [CONVERTER_FAULTS.get(converter["state"], converter["state"])]
    if inputs := converter["inputs"]:
        parts.append(f"{inputs} inputs")
        sources = [
            one for part in (model, facts["detector"]) if part for one in part["inputs"]
        ] or ["0"]
        if (highest := max(int(n) for one in sources for n in one.split("-"))) > inputs:
            parts.append(f"BUT THE MODEL READS INPUT {highest}: flash it with another --input")
    if converter["faults"]:
        parts.append(f"{counted(converter['faults'], 'fault')} since the device started")
    test = converter["test"]
    return {"ADS1299": "; ".join(parts), **({"test": _test_text(test)} if test else {})}


def _test_text(test: dict[str, Any]) -> str:
    from host_tools.device.status import TEST_UV

    found = f"{' '.join(map(str, test['peak_to_peak_uv']))} µV at {test['rate_hz']:.1f} Hz"
    if test["passed"]:
        return f"passed: {found}"
    remedy = "the analogue supply and VREFP" if test["failed_inputs"] else "its clock and DRDY"
    return f"FAILED: {found}, and not {TEST_UV} at 250. Check {remedy}."


def status(port: device.Port, json: options.Json = False, key: device.KeyFile = None) -> None:
    """Show a device's models, risk, log and clips, and set its clock.

    \b
    Example:
      pec-edge status --port /dev/ttyACM0
    """
    from host_tools.device import read_status

    facts = read_status(port, key=key)
    if json:
        terminal.print_json(facts)
        return
    log, room = facts["log"], facts["room"]
    failures = f", {log['failed_writes']} FAILED WRITES" if log["failed_writes"] else ""
    days = f", for about {duration(86400 * log['days'])}" if log["days"] else ""
    marks = log["marks_this_boot"]
    rows = {
        "device": f"{facts['board']} {facts['device']}, boot {facts['boot']}, "
        f"up {duration(facts['uptime_s'])}{_STARTS.get(facts['started_by'], '')}",
        **_model_rows(facts["model"]),
        **_detector_row(facts["detector"]),
        "now": risk_line(facts),
        **converter_rows(facts),
        **_battery_row(facts["battery"]),
        **({"marks": f"{marks} since the device started"} if marks else {}),
        "log": f"{log['records']} records so far; "
        f"a ring of {log['bytes'] // 1024} KiB{days}{failures}",
        "clips": _clips_text(facts["clips"]),
        "room": f"{room['channels']} channels of {room['samples']} samples, "
        f"an image of {room['slot_bytes']} bytes",
        **_estimate_rows(facts["estimates"]),
    }
    for name, text in rows.items():
        terminal.say(f"{name:9}{text}")
    for notice in facts["notices"]:
        terminal.say(f"{'notice':9}{notice}")


def _detector_row(detector: dict[str, Any] | None) -> dict[str, str]:
    if detector is None:
        return {}
    inputs = ",".join(map("{}={}".format, detector["channels"], detector["inputs"]))
    state = "watching" if detector["watching"] else "NOT WATCHING: it has no usable EEG"
    return {"detector": f"{detector['id']}: {inputs}, every {detector['period_s']:g} s; {state}"}


def _clips_text(clips: dict[str, Any] | None) -> str:
    if clips is None:
        return "none: this runtime has no memory for them"
    parts = [f"{clips['held']} held, {clips['waiting']} not fetched"]
    parts += ["one is being recorded"] * clips["recording"]
    parts += [f"{clips['lost']} LOST before they were fetched"] * bool(clips["lost"])
    if clips["room"] is not None:
        before = (
            f"{clips['before_s']:g} s before" if clips["before_s"] else "only its windows before"
        )
        parts.append(f"room for about {clips['room']}, with {before} an event and 60 s after")
    return "; ".join(parts)


def _battery_row(battery: dict[str, Any] | None) -> dict[str, str]:
    if battery is None:
        return {}
    forms = {"percent": "{} %", "volts": "{:.2f} V"}
    known = (
        form.format(battery[name]) for name, form in forms.items() if battery[name] is not None
    )
    return {"battery": ", ".join(known)}


def _estimate_rows(estimates: dict[str, Any] | None) -> dict[str, str]:
    if estimates is None:
        return {}
    energy, wear = "no estimate for this board", "no estimate for this board"
    if estimates["battery"] is not None:
        energy = (
            f"estimate: {estimates['energy_wh_per_day']:.2g} Wh a day; "
            f"{duration(86400 * estimates['battery_days'])} with {estimates['battery']}"
        )
        if estimates["converter_on_share"] == 1:
            energy += ", as the converter is always on"
        elif always := estimates["battery_days_always_on"]:
            energy += f", or {duration(86400 * always)} with the converter always on"
    if (days := estimates["flash_days"]) is not None:
        life = f"{days:.0f} days" if days < 730 else f"{days / 365.25:.0f} years"
        wear = f"estimate: it lasts {life if days < 36525 else 'over 100 years'} of logging"
    return {"energy": energy, "flash": wear}


def _model_rows(model: dict[str, Any] | None) -> dict[str, str]:
    if model is None:
        return {"model": "none: send one with `pec-edge flash`"}
    inputs = ",".join(map("{}={}".format, model["channels"], model["inputs"]))
    kind = (
        f"{model['target']}, {model['kernel']}{' kernel' * (model['kernel'] in ('linear', 'rbf'))}"
    )
    if model["target"] is None:
        kind = f"no forecaster yet; it logs {','.join(model['features'])} to train one"
    return {
        "model": f"{model['id']} ({model['place']}): {kind}",
        "windows": "{window_s:g} s every {period_s:g} s at {rate_hz:g} Hz, mains {mains}".format(
            **model
        ),
        "input": f"{inputs} at {model['input_rate_hz']:g} Hz, {model['gain']:g} µV a unit",
    }
