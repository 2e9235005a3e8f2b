"""The C file that makes a model a device's image: its id, input map, self-test and description."""

import hashlib
import json

import numpy as np
from numpy.typing import NDArray

from firmware_export.input_map import Wiring
from firmware_export.sources import render
from pec_edge._core import Plan
from pec_edge.features.sets import gain_powers
from pec_edge.models.classifiers.family import Classifier
from pec_edge.models.model import Model

_SELF_TESTS = 3


def model_id(model: Model) -> int:
    """64 bits that stand for all that decides a model's records. Logs hold it: keep it stable."""
    sampling, classifier = model.sampling, model.classifier
    rate_hz = model.input_rate_hz if sampling.rate_hz == "native" else sampling.rate_hz
    settings = [
        classifier.columns,
        [round((rate_hz or 0) * 1000), sampling.window_ms, sampling.period_ms, sampling.mains],
        model.rule.fields(sampling.period_s),
    ]
    digest = hashlib.sha256(json.dumps(settings).encode())
    numbers = classifier.numbers()
    if guard := classifier.guard:
        numbers += [np.array(guard.limits), len(guard.limits), np.array(guard.relative_limits)]
        if guard.baseline:
            numbers += [guard.baseline.anchors, np.array(guard.baseline.spans(sampling.period_s))]
    if diary := model.diary:
        numbers += [*diary.eeg, *diary.clock, *diary.since]
    for part in numbers:
        digest.update(np.asarray(part, "<f8").tobytes())
    return int.from_bytes(digest.digest()[:8], "big")


def channel_names(model: Model) -> str:
    """The channels as every page of the log holds them: JSON, padded to whole words."""
    text = json.dumps(model.channels, separators=(",", ":"))
    return text + " " * (-len(text) % 4)


def image_file(model: Model, plan: Plan, wiring: Wiring) -> dict[str, str]:
    """model/pec_image.c"""
    features = _test_features(model.classifier, plan)
    about: dict[str, object] = {
        "channels": model.channels,
        "target": model.target.name,
        "kernel": getattr(model.classifier, "kernel", model.classifier.family),
        "native_rate": model.sampling.rate_hz == "native",
        "input": wiring._asdict(),
    }
    usual = model.input_range.brief if model.input_range else model.classifier.training_range
    if usual is not None:
        about["usual"] = [[float(f"{x:.5g}") for x in part] for part in usual]
    text = render(
        "pec_image.c",
        id=model_id(model),
        wiring=wiring,
        features=features.tolist(),
        margins=model.classifier.margins(plan.values(features)).view(np.uint64).tolist(),
        channels=channel_names(model),
        about=json.dumps(about, separators=(",", ":")),
    )
    return {"model/pec_image.c": text}


def _test_features(classifier: Classifier, plan: Plan) -> NDArray[np.uint32]:
    """Records near the training mean. Far from it, every RBF margin would be the intercept."""
    count, powers = len(classifier.columns), gain_powers(classifier.columns)
    mean, spread = classifier.training_range or (0, 1)
    inputs = mean + (np.arange(_SELF_TESTS * count).reshape(-1, count) * 7 % 11 / 5 - 1) * spread
    values = np.where(powers > 0, np.exp(np.minimum(inputs, 100)), inputs)
    at_zero, at_one, at_top = plan.values(np.array([[0, 1, 2**32 - 1]] * count, np.uint32).T)
    steps, signed = (values - at_zero) / (at_one - at_zero), at_top < at_zero
    steps = np.where(powers == 2, np.sqrt(np.abs(steps)), steps)
    lowest = np.where(signed, -(2**31), 0)
    return np.asarray(np.clip(steps, lowest, lowest + 2**32 - 1), np.int64).astype(np.uint32)
