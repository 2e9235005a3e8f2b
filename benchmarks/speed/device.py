"""Instructions on an emulated Cortex-M0: one pair, and the whole path of a trained model."""

import shutil
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from benchmarks.speed import emulated
from benchmarks.speed.timing import print_table
from firmware_export.model_code import device_plan, model_files
from pec_edge import Model, Recording, preset, train
from pec_edge.errors import DeviceError
from pec_edge.features.connectivity import Words, mean_errors, trend_words
from pec_edge.features.windows import Windows
from pec_edge.recording import Samples
from pec_edge.simulation import simulate_patient

_SAMPLES = 124
_BUDGET = 35_000
_CLOCK_HZ = 16e6
# Loads and stores take two cycles and taken branches three, which QEMU does not count.
_CYCLES_PER_INSTRUCTION = 1.5


def _check(counts: list[emulated.Count], expected: Words) -> None:
    if [count.result for count in counts] != expected.tolist():
        raise DeviceError("The Cortex-M0 and the host disagree. Run the tests.")


def _hard_pairs() -> Words:
    """Bits of A are learnt only after a fall of B, so a B that seldom rises costs the most."""
    rng = np.random.default_rng(0)
    chances = np.stack([rng.random(400), rng.choice([0, 0.03, 0.1, 0.3], 400)], axis=1)
    rises = rng.random((400, 2, _SAMPLES)) < chances[..., None]
    return trend_words(np.where(rises, 1, -1).cumsum(axis=-1))


def pairs(windows: Windows) -> None:
    trends = windows.measure(windows.numbers[:40]).trends
    channels = range(trends.shape[1])
    eeg = np.concatenate([trends[:, [a, b]] for a in channels for b in channels])
    rows = []
    for name, words in (("simulated EEG", eeg), ("made to be hard", _hard_pairs())):
        for level in ("-Os", "-O2"):
            counts = emulated.count(
                "pairs", emulated.pair_words((_SAMPLES, w) for w in words), level
            )
            _check(counts, mean_errors(words, _SAMPLES)[:, 0, 1])
            _, instructions, stack = np.array(counts).T
            most = instructions.max()
            cells = (f"{instructions.mean():,.0f}", f"{most:,}", f"{most / _BUDGET:.2f}")
            rows.append((f"{len(words)}, {name}", level, *cells, str(stack.max())))
    print_table(
        f"Emulated Cortex-M0: instructions for a pair of {_SAMPLES} samples",
        ("pairs", "level", "mean", "most", f"most / {_BUDGET:,}", "stack, bytes"),
        rows,
    )


def _per_minute(model: Model, recording: Recording) -> float:
    windows, numbers = Windows(recording, model.sampling), range(7)
    awake = sorted({frame for k in numbers for frame in windows.frames(k) if frame >= 0})
    frames = recording.read(0, awake[-1] + 1).nv[:, awake].T.view(np.uint32)
    counts = emulated.count("path", frames, "-Os", model_files(model, device_plan(model)))
    measured = windows.measure(numbers)
    errors = mean_errors(measured.trends, windows.samples).reshape(len(numbers), -1)
    _check(counts, np.hstack([errors, measured.markers]).sum(axis=1, dtype=np.uint32))
    # The first window has no lead.
    return (
        float(np.mean([count.instructions for count in counts[1:]])) * 60 / model.sampling.period_s
    )


@dataclass(frozen=True)
class _Drifting:
    """A recording on a ramp of 0.8 mV a second, as a wide autocorrelation costs the most."""

    recording: Recording

    def read(self, first: int, stop: int) -> Samples:
        nv, clipped = self.recording.read(first, stop)
        ramp_nv = np.arange(first, stop) * 800_000_000 // self.recording.rate_mhz
        return Samples((nv + ramp_nv).astype(np.int32), clipped)


def whole_path(recording: Recording, default: Model, robust: Model) -> None:
    drifting = replace(recording, source=_Drifting(recording))
    rows = []
    cases: tuple[tuple[str, Model, Recording, dict[str, Any]], ...] = (
        ("default", default, recording, {}),
        ("default, on a steep drift", default, drifting, {}),
        ("default, both notches", default, recording, {"mains": "both"}),
        ("default, without a pause", default, recording, {"period_s": 2}),
        ("robust", robust, recording, {}),
        ("wearable", robust, recording, {"detrend": True}),
    )
    for name, model, eeg, changes in cases:
        sampling = replace(replace(model.sampling, mains="50"), **changes)
        instructions = _per_minute(replace(model, sampling=sampling), eeg)
        duty = instructions * _CYCLES_PER_INSTRUCTION / (60 * _CLOCK_HZ)
        rows.append((name, f"{instructions:,.0f}", f"{100 * duty:.2f} %"))
    print_table(
        "Emulated Cortex-M0: the whole path, 3 channels at 256 Hz, one notch, 2 s a minute, -Os",
        (
            "warning model",
            "instructions a minute",
            f"estimated duty cycle at 16 MHz, {_CYCLES_PER_INSTRUCTION} cycles an instruction",
        ),
        rows,
    )


def main() -> None:
    if not all(map(shutil.which, emulated.TOOLS)):
        print("\nNo Cortex-M0 figures: install gcc-arm-none-eabi and qemu-system-arm.")
        return
    recording = simulate_patient(6, 3)
    model = train(recording)
    pairs(Windows(recording, model.sampling))
    training, sampling = preset("robust")
    whole_path(recording, model, train(recording, training, sampling=sampling))
