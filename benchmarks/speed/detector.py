"""The built-in detector: a day of EEG through `detect`, and its cost on an emulated Cortex-M0."""

import os
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.speed import emulated
from benchmarks.speed.files import COMMAND, PEAK, write_day
from benchmarks.speed.timing import print_table, run
from firmware_export.model_code import device_plan, model_files
from pec_edge import DeviceError, for_channels, load_model
from pec_edge.features.windows import Windows
from pec_edge.simulation import simulate_patient


def whole_day() -> None:
    with TemporaryDirectory() as folder:
        day, rows = Path(folder, "day.edf"), []
        write_day(day, channels=18)
        for name, options in (("3 hours", ["--end", "10800"]), ("24 hours", [])):
            words = ["-c", COMMAND + PEAK, "detect", str(day), "--out", f"{day}.tsv", *options]
            before = os.times()
            peak_mb = int(run(Path(folder), sys.executable, *words)) * 1.024e-3
            _, _, user_s, system_s, wall_s = np.subtract(os.times(), before)
            rows.append((name, f"{wall_s:.1f}", f"{user_s + system_s:.1f}", f"{peak_mb:.0f}"))
    print_table("`detect` on 18 channels at 256 Hz", ("", "wall, s", "CPU, s", "peak MB"), rows)


def on_a_cortex_m0() -> None:
    rows = []
    for rate_hz in (250, 256, 500):
        recording = simulate_patient(0.01, 0, rate_hz=rate_hz)
        model = for_channels(load_model("builtin:detector"), recording.channels)
        windows, numbers = Windows(recording, model.sampling), range(9)
        frames = recording.read(0, windows.frames(numbers[-1]).stop).nv.T.view(np.uint32)
        counts = emulated.count(
            "path", frames, "-Os", model_files(model, device_plan(model, rate_hz))
        )
        sums = windows.integers(numbers)[1].sum(axis=1, dtype=np.uint32)
        if [count.result for count in counts] != sums.tolist():
            raise DeviceError("The Cortex-M0 and the host disagree. Run the tests.")
        most = max(count.instructions for count in counts) // len(recording.channels)
        rows.append((f"{rate_hz} Hz", f"{most:,}", str(max(one.stack_bytes for one in counts))))
    print_table(
        "Emulated Cortex-M0: builtin:detector from frames to margin, 3 channels, both notches, -Os",
        ("input", "most instructions a channel and window", "stack, bytes"),
        rows,
    )


def main() -> None:
    if all(map(shutil.which, emulated.TOOLS)):
        on_a_cortex_m0()
    whole_day()
