"""The detector that comes with the package, and how such a model is given its channels."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from os import PathLike, fspath
from pathlib import Path

from pec_edge.errors import InputError
from pec_edge.features.rhythm import RHYTHM
from pec_edge.features.sampling import Sampling
from pec_edge.features.sets import feature_columns
from pec_edge.models.classifiers.detector import Detector
from pec_edge.models.model import Model
from pec_edge.reading.patients.sources import Opened, eeg_names, offers_unasked

DETECTOR = "builtin:detector"
"""Stands wherever a model file does. `python -m benchmarks.detector.build` writes its file."""

DETECTOR_SAMPLING = Sampling(62.0, 2.0, 2.0, "both", (RHYTHM.name,))
"""Its windows. Both notches are on, so that it needs to know nothing of the country."""

_CHAINS = ("Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz")
BIPOLAR = tuple(f"{a}-{b}" for chain in map(str.split, _CHAINS) for a, b in pairwise(chain))
"""The longitudinal bipolar montage of the 10-20 system."""

# With fewer of its pairs, that montage would leave too many of the electrodes unread.
_FEWEST_PAIRS = 12
_PREFIX = "builtin:"


def file_of(name: str | PathLike[str]) -> Path:
    """Where the model of this name or path lies."""
    text = fspath(name)
    if text.lower() == DETECTOR:
        return Path(__file__).with_name("detector.json")
    if text.lower().startswith(_PREFIX) and not Path(text).exists():
        raise InputError(f"There is no model {text}. The one built in is {DETECTOR}.")
    return Path(text)


def takes_any_channels(model: Model) -> bool:
    """Whether the model judges each channel alone."""
    return isinstance(model.classifier, Detector)


def for_channels(
    model: Model, channels: Sequence[str] | None, false_per_day: float | None = None
) -> Model:
    """A detector that reads these channels, with the threshold that their number needs.

    `predict`, `detect` and `verify` do this themselves. It is for `export` and `flash`, which see
    no recording. A model that does not judge each channel alone comes back as it is.

    Args:
        model: Such as `load_model("builtin:detector")`, which has no channels yet.
        channels: Their names; None keeps the model's.
        false_per_day: The budget of false alarms; None keeps the model's.
    """
    if not isinstance(model.classifier, Detector):
        if false_per_day is not None:
            raise InputError(
                "This model's threshold was fixed in training. Leave out --false-per-day, or give "
                "it to `train`."
            )
        return model
    asked = channels.split(",") if isinstance(channels, str) else channels or model.channels
    names = tuple(name.strip() for name in asked)
    if not names or not all(names):
        raise InputError(
            f"{DETECTOR} reads whatever channels it is given. Name them in --channels."
        )
    columns = feature_columns(names, model.sampling.features)
    return replace(
        model,
        channels=names,
        classifier=model.classifier.for_columns(columns, false_per_day),
        input_range=model.input_range if names == model.channels else None,
        limits_nv=model.limits_nv if len(names) == len(model.channels) else None,
    )


def montage_of(file: Opened) -> tuple[str, ...]:
    """What a detector without channels reads: the bipolar montage of 10-20, or else all the EEG."""
    pairs = tuple(name for name in BIPOLAR if offers_unasked(file, name))
    return pairs if len(pairs) >= _FEWEST_PAIRS else tuple(eeg_names(file))
