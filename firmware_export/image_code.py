"""The C that makes models a device's image: their ids, input maps, self-tests and descriptions."""

import hashlib
import json
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from firmware_export.lineup import Stage, all_channels
from firmware_export.model_code import model_files
from firmware_export.sources import as_second, render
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
    settings += ["detrend"] * sampling.detrend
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


def stage_id(stage: Stage) -> int:
    """Its model's id, or for a logger one that stands for its channels and sampling."""
    if stage.model is not None:
        return model_id(stage.model)
    settings = [stage.channels, {**stage.plan.config, "input_rate_mhz": 0}]
    return int.from_bytes(hashlib.sha256(json.dumps(settings).encode()).digest()[:8], "big")


def image_name(models: Sequence[Model]) -> str:
    """The ids of an image's models, as commands print them."""
    return "+".join(f"{model_id(model):016x}" for model in models)


def channel_names(channels: Sequence[str]) -> str:
    """The channels as every page of the log holds them: JSON, padded to whole words."""
    text = json.dumps(channels, separators=(",", ":"))
    return text + " " * (-len(text) % 4)


def image_files(stages: Sequence[Stage]) -> dict[str, str]:
    """model/pec_image.c, and the files of each model. A second one's names end in _2."""
    files: dict[str, str] = {}
    parts = []
    for stage in stages:
        part = {
            "id": stage_id(stage),
            "wiring": stage.wiring,
            "config": stage.plan.config,
            "channels": channel_names(stage.channels),
            "about": json.dumps(_about(stage, stages), separators=(",", ":")),
            "symbol": None,
            "margins": [],
        }
        if stage.model is not None:
            own, classifier = model_files(stage.model, stage.plan), stage.model.classifier
            part["symbol"] = "pec_model_2" if files else "pec_model"
            files |= as_second(own) if files else own
            features = _test_features(classifier, stage.plan)
            margins = classifier.margins(stage.plan.values(features))
            part |= {"features": features.tolist(), "margins": margins.view(np.uint64).tolist()}
        parts.append(part)
    inputs = max(stage.wiring.inputs for stage in stages)
    return files | {"model/pec_image.c": render("pec_image.c", parts=parts, inputs=inputs)}


def _about(stage: Stage, stages: Sequence[Stage]) -> dict[str, object]:
    model = stage.model
    about: dict[str, object] = {
        "channels": stage.channels,
        "target": model and model.target.name,
        "kernel": model and getattr(model.classifier, "kernel", model.classifier.family),
        "native_rate": stage.sampling.rate_hz == "native",
        "input": stage.wiring._asdict(),
    }
    if stage is not stages[0]:
        # The emulated Pico knows the first model's text by its opening.
        return {"target": None} | about
    usual = None
    if model:
        usual = model.input_range.brief if model.input_range else model.classifier.training_range
    if usual is not None:
        about["usual"] = [[float(f"{x:.5g}") for x in part] for part in usual]
    if model and model.calibration:
        about["log_odds"] = model.calibration.log_odds.stored()
    if (together := all_channels(stages)) != stage.channels:
        sources = {
            name: source
            for one in reversed(stages)
            for name, source in zip(one.channels, one.wiring.sources, strict=True)
        }
        wiring = stage.wiring._replace(sources=tuple(sources[name] for name in together))
        about["together"] = {"channels": together, "input": wiring._asdict()}
    return about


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
