"""A fitted detector for each channel, and its file."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import ClassVar, Self

import numpy as np
from scipy import ndimage

from pec_edge.arrays import Floats
from pec_edge.errors import InputError
from pec_edge.output.atomic import PathLike, write_text
from pec_edge.reading.limits import parse_json
from pec_edge.spikes.predictor import CENTRES, MAX_DIMENSION, Predictor

BEFORE, AFTER = 10, 20
"""Samples of a template on each side of its peak."""
LENGTH = BEFORE + 1 + AFTER


@dataclass(frozen=True, eq=False)
class Template:
    """One channel's typical spike. Its score is Pearson's correlation with the signal."""

    METHOD: ClassVar[str] = "template"
    THRESHOLD: ClassVar[float] = 0.8

    shape_uv: Floats
    """Shape (LENGTH,), at 100 Hz."""
    background_uv: float

    def score(self, uv: Floats, background_uv: float, *, fixed_scale: bool) -> Floats:
        """The correlation with the template's peak laid on each sample, whatever the scale."""
        shape = self.shape_uv - self.shape_uv.mean()
        ones = np.ones(LENGTH)
        power = np.correlate(uv**2, ones) - np.correlate(uv, ones) ** 2 / LENGTH
        norms = np.sqrt(np.where(power > 0, power, np.nan) * (shape @ shape))
        return np.pad(np.correlate(uv, shape) / norms, (BEFORE, AFTER), constant_values=np.nan)

    def evidence(self, score: Floats) -> Floats:
        """The best score within 20 ms of each sample."""
        best: Floats = ndimage.maximum_filter1d(score, 5)
        return best

    @staticmethod
    def smallest_sds(evidence: Floats, threshold: float) -> Floats | float:
        """How far a spike must stand out of the background: a ripple can correlate too."""
        return 4.0


Detector = Predictor | Template

_FORMAT = "pec-edge spike model"
_VERSION = 1
_LARGEST_BYTES = 20_000_000
_LARGEST_NUMBER = 1e12


@dataclass(frozen=True, eq=False)
class SpikeModel:
    """Detectors of one method, by channel. Get one from `fit_predictor` or `fit_template`.

    A model fitted on a recording of one channel serves any channel. Otherwise channels are matched
    by name; one that could not be fitted is listed with None.
    """

    detectors: Mapping[str, Detector | None]

    @property
    def method(self) -> str:
        """Either "predictor" or "template"."""
        return next(each.METHOD for each in self.detectors.values() if each)

    @property
    def default_threshold(self) -> float:
        """The score that counts as a spike unless another is asked for."""
        return next(each.THRESHOLD for each in self.detectors.values() if each)

    def save(self, path: PathLike) -> None:
        """Replace `path` with the model as versioned JSON, whose numbers round-trip.

        The keys are `format`, `version` (1), `method` and `channels`. A predictor's channel holds
        `coefficients` (dimension × 5, oldest sample first), `background_uv` and `error_uv`. A
        template's holds `shape_uv` (31 samples) and `background_uv`. One that could not be fitted
        is `null`. `load` refuses a damaged file, or one of a later version.
        """
        channels = {
            name: each and {key: np.asarray(value).tolist() for key, value in vars(each).items()}
            for name, each in self.detectors.items()
        }
        head = {"format": _FORMAT, "version": _VERSION, "method": self.method}
        write_text(path, json.dumps(head | {"channels": channels}, indent=1) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a file from `save`. A damaged file, or one from a later release, is refused."""
        content = _read_json(Path(path))
        if not isinstance(content, dict) or content.get("format") != _FORMAT:
            raise InputError(f"{path} is no spike model. Make one with `spikes --save-model`.")
        version = content.get("version")
        if type(version) is int and version > _VERSION:
            raise InputError(
                f"{path} has format version {version}, and this release reads up to {_VERSION}. "
                "Upgrade pec-edge, or fit the model again."
            )
        try:
            return cls(_detectors(content))
        except ValueError as error:
            raise _damaged(path, str(error)) from None


def _damaged(path: PathLike, cause: str) -> InputError:
    return InputError(f"{path} is damaged: {cause}. Restore it, or fit the model again.")


def _read_json(path: Path) -> object:
    try:
        with path.open("rb") as stream:
            content = stream.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(content) > _LARGEST_BYTES and _FORMAT.encode() in content:
        raise _damaged(path, f"it is larger than {_LARGEST_BYTES // 10**6} MB, the limit")
    try:
        return parse_json(content)
    except json.JSONDecodeError as error:
        if _FORMAT in error.doc:
            raise _damaged(path, f"its JSON is broken at line {error.lineno}") from None
    except (ValueError, RecursionError):
        if _FORMAT.encode() in content:
            raise _damaged(path, "it is not JSON in UTF-8") from None
    return None


def _detectors(content: dict[str, object]) -> dict[str, Detector | None]:
    version, method, channels = (content.get(key) for key in ("version", "method", "channels"))
    if type(version) is not int or version < 1:
        raise ValueError(f"its version is {version!r}")
    if method not in (Predictor.METHOD, Template.METHOD):
        raise ValueError(f"its method is {method!r}")
    if not isinstance(channels, dict) or not any(channels.values()):
        raise ValueError("it has no channels")
    kind = Predictor if method == Predictor.METHOD else Template
    return {
        name: None if entry is None else _detector(kind, name, entry)
        for name, entry in channels.items()
    }


def _detector(kind: type[Detector], channel: str, entry: object) -> Detector:
    keys = [field.name for field in fields(kind)]
    if not isinstance(entry, dict) or sorted(entry) != sorted(keys):
        raise ValueError(f"channel {channel!r} must hold {', '.join(keys)}")
    weights, *levels = (_numbers(entry[key], f"{key} of channel {channel!r}") for key in keys)
    if any(level.ndim or level <= 1 / _LARGEST_NUMBER for level in levels):
        raise ValueError(f"{' and '.join(keys[1:])} of channel {channel!r} must be above zero")
    if kind is Predictor:
        fits = weights.shape[1:] == CENTRES.shape and len(weights) <= MAX_DIMENSION
    else:
        fits = weights.shape == (LENGTH,)
    if not fits or not np.ptp(weights):
        raise ValueError(f"{keys[0]} of channel {channel!r} has the wrong shape")
    return kind(weights, *map(float, levels))


def _numbers(value: object, what: str) -> Floats:
    cells = np.array(value, dtype=object)
    if not all(type(cell) in (int, float) and abs(cell) < _LARGEST_NUMBER for cell in cells.flat):
        raise ValueError(f"{what} must be finite numbers")
    return cells.astype(float)
