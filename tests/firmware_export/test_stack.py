"""The stack that exported models take on an emulated Cortex-M0, against what `export` states."""

from dataclasses import replace

import numpy as np
import pytest

import pec_edge
from benchmarks.speed import emulated
from firmware_export.model_code import device_plan, footprint, model_files
from pec_edge import Svm
from pec_edge.features.windows import Windows
from pec_edge.models.builtin import for_channels
from pec_edge.simulation import simulate_patient

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::pec_edge.PecWarning")]


@pytest.mark.parametrize(
    ("kind", "channels", "level"),
    [
        ("linear", 8, "-Os"),
        ("linear", 3, "-Os"),
        ("linear", 3, "-O2"),
        ("rbf", 3, "-O2"),
        ("trees", 3, "-Os"),
        ("detector", 3, "-Os"),
        ("detector", 3, "-O2"),
    ],
)
def test_no_model_takes_more_than_is_stated(require, kind, channels, level):
    require("arm-none-eabi-gcc", "gcc-arm-none-eabi")
    require("qemu-system-arm", "qemu-system-arm")
    patient = simulate_patient(2, 2, n_channels=channels)
    if kind == "detector":
        model = for_channels(pec_edge.load_model("builtin:detector"), patient.channels)
    else:
        training, sampling = pec_edge.preset("robust")
        changes = {"rbf": {"svm": Svm("rbf", max_windows=5)}, "linear": {}}
        training = replace(training, **changes.get(kind, {"svm": Svm(), "classifier": kind}))
        model = pec_edge.train(patient, training, sampling=sampling)
    windows, plan = Windows(patient, model.sampling), device_plan(model, patient.rate_hz)
    files, stated = model_files(model, plan), footprint(model)
    judged = emulated.count("margin", windows.integers(range(12))[1], level, files)
    assert any(count.result for count in judged[1::2])  # a guard let a window through
    assert max(count.stack_bytes for count in judged) <= stated.margin_stack_bytes
    assert kind != "linear" or stated.margin_stack_bytes <= 512
    awake = sorted({frame for k in range(3) for frame in windows.frames(k) if frame >= 0})
    frames = patient.read(0, awake[-1] + 1).nv[:, awake].T.view(np.uint32)
    pushed = emulated.count("path", frames, level, files)
    assert len(pushed) == 3
    assert max(count.stack_bytes for count in pushed) <= stated.push_stack_bytes
