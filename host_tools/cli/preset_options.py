"""Supplies the options that the user has not typed: from `--preset`, or from a stored table."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, TypeVar

from typer import Option

from host_tools.cli.groups import TYPED, group
from host_tools.cli.options import SAMPLING
from host_tools.cli.training_options import TRAINING, PatientsArg, TargetName
from pec_edge.errors import InputError

if TYPE_CHECKING:
    from pec_edge.features.sampling import Sampling
    from pec_edge.models.training import Training

Preset = Annotated[
    str | None,
    Option(
        "--preset",
        metavar="wearable|robust",
        help="The settings recommended for real recordings and this --target; wearable also "
        "bears drifting electrodes. "
        "Any option that you give overrides it.",
    ),
]

_Settings = TypeVar("_Settings")

# The options whose parameter is not named as their field is.
_OPTIONS = {"baseline_h": "baseline", "period_s": "period", "window_s": "window", "rate_hz": "rate"}


def _filled(
    given: _Settings, offered: _Settings, usual: _Settings, typed: Collection[str]
) -> _Settings:
    """`given`, with each field in which the preset departs from the usual, unless it was typed."""
    changes: Mapping[str, object] = {
        name: value
        for name, value in vars(offered).items()
        if value != getattr(usual, name) and _OPTIONS.get(name, name) not in typed
    }
    return replace(given, **changes)  # type: ignore[type-var]


def _training(
    preset: Preset = None, training: "Training" = TRAINING, typed: Collection[str] = TYPED
) -> "Training":
    if training.context and "classifier" in typed and training.classifier == "svm":
        raise InputError("--context works with trees alone. Give --classifier trees, or none.")
    if preset is None:
        return training
    import pec_edge

    usual = pec_edge.Training(replace(training.target, against_wake=False))
    offered = pec_edge.preset(preset, usual.target).training
    if offered.adapts and training.classifier == "trees":  # which is what it adapts
        typed = set(typed) - {"classifier"}
    if "classifier" in typed and training.classifier != offered.classifier:
        offered = replace(offered, svm=pec_edge.Svm(), classifier="svm")
    if "kernel" in typed and training.svm.kernel != offered.svm.kernel:
        offered = replace(offered, svm=replace(offered.svm, c=None))  # a penalty suits one kernel
    return replace(
        _filled(training, offered, usual, typed),
        target=_filled(training.target, offered.target, usual.target, typed),
        svm=_filled(training.svm, offered.svm, usual.svm, typed),
    )


def _sampling(
    preset: Preset = None,
    target: TargetName = "preictal",
    sampling: "Sampling" = SAMPLING,
    typed: Collection[str] = TYPED,
) -> "Sampling":
    if "context" in typed and preset is None:
        if "features" not in typed:
            sampling = replace(sampling, features=("rhythm",))
        if "period" not in typed and target.lower() == "ictal":
            sampling = replace(sampling, period_s=sampling.window_s)
    if preset is None:
        return sampling
    import pec_edge

    offered = pec_edge.preset(preset, target).sampling
    if "window" in typed:  # adjacent windows stay adjacent, and none overlap
        adjacent = offered.period_s == offered.window_s
        period_s = sampling.window_s if adjacent else max(offered.period_s, sampling.window_s)
        offered = replace(offered, period_s=period_s)
    return _filled(sampling, offered, pec_edge.Sampling(), typed)


def _as_stored(
    recordings: PatientsArg,
    sampling: "Sampling" = group(_sampling),
    preset: Preset = None,
    typed: Collection[str] = TYPED,
) -> "Sampling":
    """What only the command line knows: whether an option at its default was typed."""
    from pec_edge.cohorts.members import first_file
    from pec_edge.datasets.stored_runs import check_filters
    from pec_edge.datasets.table_or_recording import is_table
    from pec_edge.features.sets import on_device
    from pec_edge.features.sidecar import read_sidecar

    first = first_file(recordings[0]) if "cohort" in typed else recordings[0]
    sidecar = read_sidecar(first) if is_table(first) else None
    if sidecar is None or sidecar.sampling is None:
        return sampling
    if "rate" in typed:
        check_filters(first, sidecar.sampling, sampling, rate_is_asked=True)
    stored = on_device(sidecar.sampling.features)
    return (
        replace(sampling, features=stored)
        if stored and not (preset or "features" in typed)
        else sampling
    )


PRESET_TRAINING = group(_training)
PRESET_SAMPLING = group(_sampling)
STORED_SAMPLING = group(_as_stored)
