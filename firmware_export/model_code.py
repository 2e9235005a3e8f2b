"""A model as two C files: its settings, its guard, and its classifier's own C."""

import time
from pathlib import Path
from typing import NamedTuple

from firmware_export.sources import CSRC, render
from pec_edge._core import Plan
from pec_edge.errors import InputError, warn
from pec_edge.features.sets import SETS, host_sets, kernel_sets
from pec_edge.features.windows import make_plan
from pec_edge.models.builtin import for_channels, takes_any_channels
from pec_edge.models.classifiers.family import c_rows
from pec_edge.models.model import Model

# The largest slot holds no more.
_MOST_TABLE_BYTES = 4_000_000
# The frames of a margin with its guard and its arithmetic, and those of a push above them.
_MARGIN_STACK_BYTES, _PUSH_STACK_BYTES = 384, 160
# What a guard adds where the classifier reads each input: the logarithms that it keeps.
_KEPT_LOGS_BYTES = 128
USUAL_RATE_HZ = 250.0


def device_plan(model: Model, input_rate_hz: float | None = None) -> Plan:
    """The core's plan for a model on input at this rate, or else at the training recording's.

    Everything that C cannot run is refused here.
    """
    sampling = for_channels(model, None).sampling  # which refuses a detector without channels
    if host_only := [one.name for one in host_sets(sampling.features)]:
        raise InputError(
            f"The model uses {' and '.join(host_only)}, which only the host can compute. "
            "To export, leave that out of --features."
        )
    if sampling.period_s < sampling.window_s:
        raise InputError(
            f"The model's windows overlap ({sampling.window_s:g} s every {sampling.period_s:g} s), "
            "which only the host can do. To export, train with a --period of at least --window."
        )
    rate_hz = model.input_rate_hz if input_rate_hz is None else input_rate_hz
    if rate_hz is None and takes_any_channels(model) and sampling.rate_hz != "native":
        rate_hz = USUAL_RATE_HZ
        warn(f"The detector is built for input at {rate_hz:g} Hz. For another, give --input-rate.")
    if rate_hz is None:
        raise InputError("The model states no rate for its input. Give --input-rate.")
    if not 0.001 <= rate_hz < 10**6:
        raise InputError(f"--input-rate is {rate_hz:g}. Give the amplifier's rate in Hz.")
    if sampling.rate_hz == "native" and rate_hz != (model.input_rate_hz or rate_hz):
        raise InputError(
            f"The model works at its native {model.input_rate_hz:g} Hz, and the input has "
            f"{rate_hz:g} Hz. Train it with a --rate in Hz that both can reach."
        )
    if (size := model.classifier.table_bytes) > _MOST_TABLE_BYTES:
        raise InputError(
            f"The model is too big to export: its tables take {size} bytes, and "
            f"{_MOST_TABLE_BYTES} fit. {smaller(model, _MOST_TABLE_BYTES)}"
        )
    return make_plan(sampling, len(model.channels), round(rate_hz * 1000))


def smaller(model: Model, table_bytes: int) -> str:
    """How to train a model like this one whose tables take at most so much."""
    options = model.classifier.remedy(table_bytes) or "fewer --channels"
    return f"For its {model.classifier.summary}, train with {options}."


def feature_room(model: Model, plan: Plan) -> int:
    """The `feature_count` of a pec_memory_t that holds a model's features and its state."""
    return max(plan.feature_count, -(-model.classifier.state_bytes // 8))


class Footprint(NamedTuple):
    """What a model needs of a Cortex-M0 that is compiled with optimisation.

    Attributes:
        margin_stack_bytes: The most that `margin` or `guarded` takes, with all that it calls.
        push_stack_bytes: The same for `pec_stream_push`.
        instructions: An estimate for a window's features, beyond notch and decimation; 0 if
            the model does not know its rate.
    """

    margin_stack_bytes: int
    push_stack_bytes: int
    instructions: int


def footprint(model: Model) -> Footprint:
    """The stack and the work of a model that has its channels."""
    sets, channels = model.sampling.features, len(model.channels)
    margin = _MARGIN_STACK_BYTES + model.classifier.stack_bytes
    if model.classifier.guard and model.classifier.code().reads == "each":
        margin += _KEPT_LOGS_BYTES
    deepest = max([margin, *(one.stack_bytes for one in kernel_sets(sets))])
    rate_mhz = model.sampling.rate_mhz(round((model.input_rate_hz or 0) * 1000))
    samples = model.sampling.window_ms * rate_mhz // 10**6
    work = sum(SETS[name].instructions(channels, samples) for name in sets)
    return Footprint(margin, _PUSH_STACK_BYTES + deepest, work)


def core_sources(model: Model) -> list[Path]:
    """The C that a model's own file calls, and that its image therefore holds."""
    kernels = (name for one in kernel_sets(model.sampling.features) for name in one.sources)
    outlook = ["pec_outlook.c"] * bool(model.calibration or model.diary)
    arithmetic = ("pec_math.c", "pec_soft.c", "pec_guard.c")
    names = (*arithmetic, *outlook, *kernels, *model.classifier.sources)
    return list(dict.fromkeys(CSRC / "core" / name for name in names))


def model_files(model: Model, plan: Plan) -> dict[str, str]:
    """model/pec_model.[ch] for a plan from `device_plan`, and what core/ lacks of its sources."""
    values = {
        "model": model,
        "plan": plan,
        "rule": model.rule.fields(model.sampling.period_s),
        "code": model.classifier.code(),
        "kernel_sets": kernel_sets(model.sampling.features),
        "feature_room": feature_room(model, plan),
        "footprint": footprint(model),
        "curves": model.curves,
        "utc_offset_s": time.localtime().tm_gmtoff,
        "c_rows": c_rows,
    }
    brought = (path for path in core_sources(model) if path.parent != CSRC / "core")
    return {
        **{f"core/{path.name}": path.read_text(encoding="utf-8") for path in brought},
        **{f"model/{name}": render(name, **values) for name in ("pec_model.h", "pec_model.c")},
    }
