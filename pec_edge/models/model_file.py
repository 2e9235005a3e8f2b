"""The JSON model file. docs/models.md lists its keys.

An array is a nested list, and every number comes back to the bit. In `guard`, a limit names its
`feature` and `reference` as columns, and the baseline is null or has `hours`, `centre` and `reach`.
`svm` has `kernel`, `intercept` and `weights`, and for "rbf" also `gamma` and `support_vectors`.
"""

import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from pec_edge import __version__, _core
from pec_edge.errors import InputError
from pec_edge.features.bands import band_set
from pec_edge.features.sampling import Sampling
from pec_edge.features.sets import feature_columns
from pec_edge.features.windows import make_plan
from pec_edge.models.builtin import file_of
from pec_edge.models.classifiers.family import family_of
from pec_edge.models.guard import MAX_BASELINE_H, Baseline, Guard, Limit
from pec_edge.models.input_range import InputRange, TrainingRange
from pec_edge.models.json_fields import array_at, field_at, names_at, number_at
from pec_edge.models.labels import Target
from pec_edge.models.model import Model
from pec_edge.models.probability import Calibration, DiaryCurves
from pec_edge.models.risk import RiskRule
from pec_edge.output.atomic import PathLike, write_text
from pec_edge.reading.limits import parse_json
from pec_edge.recording import FULL_SCALE_NV

FORMAT = "pec-edge model"
VERSION = 3

_MAX_BYTES = 256 * 2**20
_ARRAYS = ("centre", "reach")


def guard_fields(guard: Guard | None, columns: Sequence[str]) -> dict[str, object] | None:
    """A guard as JSON, with its features by name."""
    if guard is None:
        return None

    def named(limits: Sequence[Limit]) -> list[dict[str, object]]:
        return [
            one._asdict() | {"feature": columns[one.feature], "reference": columns[one.reference]}
            for one in limits
        ]

    baseline = guard.baseline and {
        "hours": guard.baseline.hours,
        **{name: getattr(guard.baseline, name).tolist() for name in _ARRAYS},
    }
    return {
        "limits": named(guard.limits),
        "baseline": baseline,
        "leaps": named(guard.relative_limits),
    }


def read_guard(document: dict[str, Any], columns: Sequence[str]) -> Guard | None:
    """The guard of a model file. A ValueError names what is wrong with it."""
    if field_at(document, "guard", dict, type(None)) is None:
        return None
    limits, leaps = (
        _guard_limits(document, f"guard.{name}", columns) for name in ("limits", "leaps")
    )
    if field_at(document, "guard.baseline", dict, type(None)) is None:
        return Guard(limits, None, leaps) if limits or leaps else None
    hours = number_at(document, "guard.baseline.hours")
    if not 0 < hours <= MAX_BASELINE_H:
        raise ValueError(f"guard.baseline.hours is {hours:g}")
    centre, reach = (array_at(document, f"guard.baseline.{name}", len(columns)) for name in _ARRAYS)
    if (reach < 0).any():
        raise ValueError("guard.baseline has a reach below 0")
    return Guard(limits, Baseline(hours, centre, reach), leaps)


def _guard_limits(document: dict[str, Any], path: str, columns: Sequence[str]) -> tuple[Limit, ...]:
    places = {name: index for index, name in enumerate(columns)}
    limits = []
    if len(entries := field_at(document, path, list)) > 2 * len(columns):
        raise ValueError(f"{path} has more limits than its columns can have")
    for fields in entries:
        entry = {"limit": fields}
        names = [field_at(entry, f"limit.{key}", str) for key in ("feature", "reference")]
        weight, low, high = (number_at(entry, f"limit.{key}") for key in ("weight", "low", "high"))
        if not set(names) <= set(places) or low > high:
            raise ValueError(f"{path} has a limit that is out of order, or on none of its columns")
        limits.append(Limit(places[names[0]], places[names[1]], weight, low, high))
    return tuple(limits)


def save_model(model: Model, path: PathLike) -> None:
    """Replace `path` with the model as JSON. Every number comes back to the bit."""
    write_text(path, model_json(model))


def version_of(model: Model) -> int:
    """The lowest version of the file that can hold a model."""
    return max([1 + model.target.against_wake, *(need.version for need in model.needs)])


def model_json(model: Model) -> str:
    """The text of a model file, in the lowest version that can hold the model."""
    classifier = model.classifier
    target, version = asdict(model.target), version_of(model)
    if version == 1:
        del target["against_wake"]
    document = {
        "format": FORMAT,
        "version": version,
        "written_by": f"pec-edge {__version__}",
        "target": target,
        "channels": model.channels,
        "sampling": model.sampling.stored(),
        "input": {"rate_hz": model.input_rate_hz, "limits_nv": model.limits_nv},
        "risk": asdict(model.rule),
        "trained_on": dict(model.trained_on),
        "columns": classifier.columns,
        **({"classifier": classifier.family} if version > 2 else {}),
        **classifier.stored(),
    }
    if classifier.measured is not None:
        document["usual"] = {k: v.tolist() for k, v in classifier.measured._asdict().items()}
    if model.input_range is not None:
        document["input_range"] = {k: v.tolist() for k, v in model.input_range._asdict().items()}
    if version > 1:
        document["guard"] = guard_fields(classifier.guard, classifier.columns)
    # A tool that knows no probability passes over it, and gives the same warnings.
    parts = {"probability": model.calibration, "diary": model.diary}
    document |= {key: part.stored() for key, part in parts.items() if part}
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def load_model(path: PathLike) -> Model:
    """Read a model file of this or any earlier release, checking every field.

    "builtin:detector" gives the seizure detector that comes with the package.
    """
    document = _document(file_of(path))
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{path} has model format {version}, and pec-edge {__version__} reads up to "
            f"{VERSION}. Upgrade pec-edge."
        )
    try:
        if version not in range(1, VERSION + 1):
            raise ValueError(f"its version is {version!r}")
        return _model(document)
    except (TypeError, ValueError, OverflowError) as error:
        # The settings' own messages end with advice on options, which is of no use here.
        cause = str(error).partition(". ")[0].replace("--", "")
        raise _damaged(path, cause) from None


def _damaged(path: PathLike, cause: str) -> InputError:
    return InputError(f"{path} is damaged: {cause[:200]}. Restore it from a copy, or train again.")


def _document(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(
            f"There is no model file {path}. Check the path, or make one with `train`."
        )
    foreign = InputError(f"{path} is no pec-edge model. Give the JSON file that `train` wrote.")
    with path.open("rb") as stream:
        ours = FORMAT.encode() in stream.read(200).replace(b"\0", b"")
    if path.stat().st_size > _MAX_BYTES:
        raise _damaged(path, f"it is over the limit of {_MAX_BYTES >> 20} MiB") if ours else foreign
    try:
        document = parse_json(path.read_bytes(), object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        cause = str(error) if type(error) is ValueError else f"it is not valid JSON ({error})"
        raise (_damaged(path, cause) if ours else foreign) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise foreign
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise ValueError("a key stands twice")
    return dict(pairs)


def _model(document: dict[str, Any]) -> Model:
    # A detector that judges each channel alone may wait to be given its channels.
    waits = document.get("classifier") == "detector" and document.get("channels") == []
    channels = () if waits else names_at(document, "channels")
    native = field_at(document, "sampling.rate_hz", str, int, float) == "native"
    sampling = Sampling(
        "native" if native else number_at(document, "sampling.rate_hz"),
        number_at(document, "sampling.window_s"),
        number_at(document, "sampling.period_s"),
        field_at(document, "sampling.mains", str),
        names_at(document, "sampling.features"),
        "detrend" in document["sampling"] and field_at(document, "sampling.detrend", bool),
    )
    if sampling.mains == "auto":
        raise ValueError("sampling.mains is 'auto'")
    input_rate_hz = None
    if field_at(document, "input.rate_hz", int, float, type(None)) is not None:
        input_rate_hz = number_at(document, "input.rate_hz")
        make_plan(sampling, len(channels), round(input_rate_hz * 1000))
    columns = () if waits else names_at(document, "columns")
    # Lengths first, so that a long list of channels cannot ask for its square in memory.
    pairwise = band_set(sampling.features) or {"pec", "coherence"} & set(sampling.features)
    too_few = pairwise and 2 * len(columns) < len(channels) * (len(channels) - 1)
    if len(channels) > _core.MAX_CHANNELS:
        raise ValueError(f"it has {len(channels)} channels")
    if too_few or list(columns) != feature_columns(channels, sampling.features):
        raise ValueError("its columns are not those of its channels and feature sets")
    before, horizon, after = (
        number_at(document, f"target.{span}_min") for span in ("preictal", "horizon", "postictal")
    )
    target = Target(field_at(document, "target.name", str), before, horizon, after)
    family = field_at(document, "classifier", str) if document["version"] > 2 else "svm"
    classifier = family_of(family).fitted.load(document, columns)
    if "usual" in document:
        parts = (array_at(document, f"usual.{key}", len(columns)) for key in TrainingRange._fields)
        classifier = classifier.changed(measured=TrainingRange(*parts))
    if document["version"] > 1:
        target = replace(target, against_wake=field_at(document, "target.against_wake", bool))
        classifier = classifier.changed(guard=read_guard(document, columns))
    return Model(
        target,
        channels,
        sampling,
        classifier,
        RiskRule(
            field_at(document, "risk.votes", int),
            number_at(document, "risk.threshold"),
            number_at(document, "risk.hold_s"),
        ),
        input_rate_hz,
        _limits(document, len(channels)),
        field_at(document, "trained_on", dict),
        _input_range(document, len(columns)) if "input_range" in document else None,
        Calibration.load(document, "probability") if "probability" in document else None,
        DiaryCurves.load(document, "diary") if "diary" in document else None,
    )


def _input_range(document: dict[str, Any], columns: int) -> InputRange:
    count = max(len(field_at(document, "input_range.parts", list)), 1)
    others = (array_at(document, f"input_range.{key}", columns) for key in InputRange._fields[1:])
    return InputRange(array_at(document, "input_range.parts", count, columns), *others)


def _limits(document: dict[str, Any], channels: int) -> tuple[tuple[int, int], ...] | None:
    if field_at(document, "input.limits_nv", list, type(None)) is None:
        return None
    limits = array_at(document, "input.limits_nv", channels, 2)
    if (np.abs(limits) > FULL_SCALE_NV).any() or (limits[:, 0] > limits[:, 1]).any():
        raise ValueError("input.limits_nv are out of range or order")
    return tuple((int(low), int(high)) for low, high in limits)
