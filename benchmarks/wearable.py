"""The shares of the time in which the emulated Pico's parts are on, and each board's estimates.

python -m benchmarks.wearable
"""

import tempfile
from dataclasses import replace
from pathlib import Path

from firmware_export.boards import BOARDS
from firmware_export.input_map import AS_TRAINED
from firmware_export.lineup import line_up
from firmware_export.model_code import device_plan
from host_tools.device.drive import exported_log
from host_tools.device.emulators import build_runtime
from host_tools.device.estimates import estimates
from host_tools.device.pico.flash_file import FLASH_BYTES, uf2_contents
from host_tools.device.pico.machine import Pico
from host_tools.device.pico.playing import Player
from host_tools.device.protocol import Config
from pec_edge import Model, Sampling, train
from pec_edge.models.presets import preset
from pec_edge.recording import Recording
from pec_edge.simulation import simulate_patient


def flash_of(firmware: Path) -> bytearray:
    """The flash of a new Pico onto which this UF2 file was copied."""
    return bytearray(uf2_contents(firmware).ljust(FLASH_BYTES, b"\xff"))


def print_shares(name: str, model: Model, patient: Recording) -> None:
    """Over the second period, which has a cold start but no boot."""
    with tempfile.TemporaryDirectory() as folder:
        flash = flash_of(build_runtime(BOARDS["pico"], Path(folder), model))
    pico = Pico(flash, Player(patient))
    marks = []
    for until_s in (30, 90):
        pico.run(until_s - pico.now_s)
        marks.append((pico.converter.spent_s()["on"], pico.awake_s()))
    on, awake = ((last - first) / 60 for first, last in zip(marks[0], marks[1], strict=True))
    print(f"{name}: converter on {on:.1%}, processor awake {awake:.2%}", flush=True)


def print_estimates(model: Model) -> None:
    for period_s in (60, 2):
        timed = replace(model, sampling=replace(model.sampling, period_s=period_s))
        plan, inputs = device_plan(timed, 250), [(n + 1, 0) for n in range(len(model.channels))]
        for board in ("pico", "microbit", "pi64"):
            log = exported_log(BOARDS[board], line_up([timed], BOARDS[board], 250, AS_TRAINED))
            sources = None if board == "microbit" else inputs
            found = estimates(board, Config(**plan.config), log, sources)
            print(
                f"{board:9}{len(inputs)} channels every {period_s:2} s, estimates: "
                f"{found['energy_wh_per_day']:.2f} Wh a day, {found['battery_days']:.1f} days of "
                f"battery, {found['flash_days'] / 365.25:.2f} years of flash"
            )


def main() -> None:
    for channels in (3, 8):
        patient = simulate_patient(2, 1, effect=3, seed=1, n_channels=channels)
        print_estimates(train(patient, sampling=Sampling()))
        training, sampling = preset("wearable")
        print_shares(
            f"wearable, {channels} channels", train(patient, training, sampling=sampling), patient
        )


if __name__ == "__main__":
    main()
