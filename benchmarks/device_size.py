"""Flash and RAM of the micro:bit's firmware, with the stack measured on the emulated board.

python -m benchmarks.device_size
"""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from firmware_export import Key, export
from firmware_export.make import run_make
from host_tools.device import emulate, feed, fetch_log, flash, read_status, verify
from pec_edge import (
    DeviceError,
    Model,
    Reading,
    Recording,
    Svm,
    Training,
    for_channels,
    load_model,
    preset,
    train,
)
from pec_edge.simulation import simulate_patient


class Size(NamedTuple):
    """Bytes. `ram` is the variables and all the stack that the linker sets aside."""

    flash: int
    ram: int
    stack_reserved: int
    stack_used: int
    log: int


def measure(folder: Path, model: Model, recording: Recording, key: Key | None = None) -> Size:
    """Export a model, and put its firmware through every command while the stack is watched."""
    export(model, folder, board="microbit", build=True, key=key)
    text, data, bss = map(int, run_make(folder, "size").splitlines()[1].split()[:3])
    sections = run_make(
        folder, "--eval", "sections:;@arm-none-eabi-size -A firmware.elf", "sections"
    )
    reserved = int(sections.partition(".stack")[2].split()[0])
    with emulate("microbit", firmware=folder / "firmware.elf") as port:
        period_s = model.sampling.period_s
        feed(recording, port, reading=Reading(end_s=10 * period_s), key=key)
        flash(model, port, key=key)
        found = verify(model, recording, port, reading=Reading(end_s=2 * period_s), key=key)
        if difference := found.difference:
            raise DeviceError(difference)
        fetch_log(port, folder / "log.csv", key=key)
        status = read_status(port, key=key)
    return Size(
        text + data, data + bss, reserved, status["stack_used_bytes"], status["log"]["bytes"]
    )


def _cases() -> Iterator[tuple[str, Model, Recording, Key | None]]:
    cases = [(3, Svm(), None), (3, Svm(), Key(bytes(range(32)))), (8, Svm(), None)]
    for channels, svm, key in (*cases, (3, Svm("rbf", max_windows=25), None)):
        patient = simulate_patient(4, 3, effect=3, seed=1, n_channels=channels)
        model = train(patient, Training(svm=svm))
        vectors = "" if svm.kernel == "linear" else f", {model.classifier.summary}"
        name = f"{channels} channels, {svm.kernel}{vectors}{', key' if key else ''}"
        yield name, model, patient, key
    patient = simulate_patient(1, 1, effect=3, seed=1)
    for name, target in (("robust", "preictal"), ("wearable", "preictal"), ("robust", "ictal")):
        training, sampling = preset(name, target)
        yield f"{name}, {target}", train(patient, training, sampling=sampling), patient, None
    detector = for_channels(load_model("builtin:detector"), patient.channels)
    yield "builtin:detector", replace(detector, input_rate_hz=patient.rate_hz), patient, None


def main() -> None:
    print("model                      flash    RAM  of it stack  stack used  log")
    for name, model, patient, key in _cases():
        with tempfile.TemporaryDirectory() as scratch:
            size = measure(Path(scratch), model, patient, key)
        print(
            f"{name:25}{size.flash:7}{size.ram:7}{size.stack_reserved:13}{size.stack_used:12}"
            f"  {size.log // 1024} KiB",
            flush=True,
        )


if __name__ == "__main__":
    main()
