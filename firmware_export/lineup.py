"""The models of one image: their order, their channels, and what each is fitted to.

An image has one model, whose records the device logs, and may have a detector after it. Beside a
detector that comes alone, the first place goes to a logger, which only measures features.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from firmware_export.boards import Board
from firmware_export.input_map import InputMap, Wiring, mapped_channels, wire_channels
from firmware_export.model_code import device_plan
from pec_edge._core import Plan
from pec_edge.errors import InputError
from pec_edge.features.sampling import Sampling
from pec_edge.features.sets import kernel_sets
from pec_edge.features.windows import make_plan
from pec_edge.models.builtin import for_channels, takes_any_channels
from pec_edge.models.model import Model

Models = Model | Sequence[Model]
"""One model; or a forecaster and a detector, in either order."""


class Stage(NamedTuple):
    """One of an image's models, at the amplifier's rate. A logger has no `model`."""

    model: Model | None
    channels: tuple[str, ...]
    sampling: Sampling
    plan: Plan
    wiring: Wiring


def is_detector(model: Model) -> bool:
    """Whether its votes are for a seizure that is going on."""
    return model.target.name == "ictal"


def lacks_channels(models: Models) -> bool:
    """Whether none of them has any, as with `builtin:detector` alone."""
    return not any(model.channels for model in ([models] if isinstance(models, Model) else models))


def bound(
    models: Models, channels: Sequence[str] | None = None, input_map: InputMap | None = None
) -> tuple[Model, ...]:
    """The models in an image's order, each with its channels.

    A detector that judges each channel alone takes `channels`. If it has none yet, it otherwise
    takes those of the model beside it, or else those that the input map names.
    """
    given = sorted([models] if isinstance(models, Model) else models, key=is_detector)
    if not given or (len(given) > 1 and list(map(is_detector, given)) != [False, True]):
        targets = ", ".join(model.target.name for model in given) or "nothing"
        raise InputError(
            f"These models are for {targets}. A device runs one model, or one beside a detector: "
            "give at most one for --target ictal and one for another target."
        )
    if channels and not takes_any_channels(given[-1]):
        raise InputError(
            "--channels is for a detector that takes any. This model has its own: say with --input "
            "where each comes from."
        )
    names = channels or given[-1].channels or given[0].channels
    names = names or (mapped_channels(input_map) if input_map else ())
    last = given[-1] if tuple(names) == given[-1].channels != () else for_channels(given[-1], names)
    return (*given[:-1], last)


def line_up(
    models: Sequence[Model],
    board: Board,
    input_rate_hz: float | None,
    input_map: InputMap,
    *,
    senses_limits: bool = False,
) -> tuple[Stage, ...]:
    """The stages of an image for models from `bound`, on one amplifier."""
    if input_rate_hz is None:
        input_rate_hz = shared_rate_hz(models)
    together = all_channels(models)
    stages = []
    for model in models:
        limits_nv = None if senses_limits else model.limits_nv
        wiring = wire_channels(model.channels, together, input_map, limits_nv)
        plan = device_plan(model, input_rate_hz)
        stages.append(Stage(model, model.channels, model.sampling, plan, wiring))
    if _has_logger(models):
        stages.insert(0, _logger(stages[0], board))
    return tuple(stages)


def shared_rate_hz(models: Sequence[Model]) -> float | None:
    """The rate that models on one amplifier expect, if any of them states one."""
    # A model that works at its native rate can take no other, so it has the first word.
    stating = sorted(models, key=lambda model: model.sampling.rate_hz != "native")
    return next(filter(None, (model.input_rate_hz for model in stating)), None)


def all_channels(models: Sequence[Model] | Sequence[Stage]) -> tuple[str, ...]:
    """The first model's channels, and then those that only the second reads."""
    return tuple(dict.fromkeys(name for model in models for name in model.channels))


def lends_scratch(detector: Stage) -> bool:
    """Whether its memory is free whenever a logger's window ends, as pec_slots_check demands."""
    sampling, usual = detector.sampling, Sampling()
    return (
        len(kernel_sets(sampling.features)) == len(sampling.features)
        and (sampling.rate_hz, sampling.window_ms) == (usual.rate_hz, usual.window_ms)
        and usual.period_ms % sampling.period_ms == 0
    )


def _has_logger(models: Sequence[Model]) -> bool:
    """A lone detector that older runtimes can run goes on as it did there: it logs every window."""
    (first, *others) = models
    return not others and is_detector(first) and any(need.version > 2 for need in first.needs)


def _logger(detector: Stage, board: Board) -> Stage:
    # Bands would make a row so long that a Pico's log held three days, and not seven.
    sampling = Sampling(mains=detector.sampling.mains, detrend=True)
    if board.cut_to_model and lends_scratch(detector):
        sampling = replace(sampling, features=("pec",), detrend=False)
    rate_mhz = detector.plan.config["input_rate_mhz"]
    plan = make_plan(sampling, len(detector.channels), rate_mhz)
    return Stage(None, detector.channels, sampling, plan, detector.wiring)
