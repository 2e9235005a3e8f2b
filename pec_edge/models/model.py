"""A trained model: everything between a recording and a warning."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from pec_edge.features.bands import band_set
from pec_edge.features.sampling import Sampling
from pec_edge.features.sets import kernel_sets
from pec_edge.models.classifiers.family import Classifier
from pec_edge.models.guard import Guard
from pec_edge.models.input_range import InputRange
from pec_edge.models.labels import Target
from pec_edge.models.probability import Calibration, Curve, DiaryCurves
from pec_edge.models.risk import RiskRule


class Need(NamedTuple):
    """A part of a model, and the first version of the file and interface of an image to hold it."""

    what: str
    version: int
    interface: int


@dataclass(frozen=True, eq=False)
class Model:
    """Get one from `train` or `load_model`; use it with `predict`, `save_model` and `export`.

    Attributes:
        target: What a vote stands for.
        channels: The plain names of the channels that it reads, in order.
        sampling: How it takes windows; its `mains` is never "auto".
        classifier: What gives each window a margin: a scaler and an SVM, or another family.
        rule: When votes become a warning.
        input_rate_hz: The rate of the training recording, which a device expects unless it is
            told otherwise. None for a model trained on a table that does not state it.
        limits_nv: That recording's lowest and highest value for each channel, where known.
        trained_on: An account of the training. No prediction depends on it.
        input_range: Where the features lay in training, for notices. No result depends on it.
        calibration: From a margin to a probability; None where the seizures were too few.
        diary: What the clock and the last seizure add to the classifier's margin, if anything.
    """

    target: Target
    channels: tuple[str, ...]
    sampling: Sampling
    classifier: Classifier
    rule: RiskRule
    input_rate_hz: float | None = None
    limits_nv: tuple[tuple[int, int], ...] | None = None
    trained_on: Mapping[str, object] = field(default_factory=dict)
    input_range: InputRange | None = None
    calibration: Calibration | None = None
    diary: DiaryCurves | None = None

    @property
    def needs(self) -> list[Need]:
        """What it has that not every model file and runtime can hold."""
        classifier, sets = self.classifier, self.sampling.features
        guard = classifier.guard or Guard()
        parts = {
            Need("bands", 2, 2): band_set(sets),
            Need("detrending", 3, 3): self.sampling.detrend,
            Need("a baseline", 2, 2): guard.baseline,
            Need("artefact limits", 2, 2): guard.limits or guard.relative_limits,
            Need(classifier.family, 3, 1): classifier.family != "svm",
            Need("a memory of earlier windows", 3, 3): classifier.state_bytes,
            Need("a diary", 3, 3): self.diary,
            **{Need(one.name, 3, 3): True for one in kernel_sets(sets)},
        }
        return [need for need, part in parts.items() if part]

    @property
    def curves(self) -> dict[str, Curve]:
        """Those of its diary that a device uses, and that of its probability."""
        diary, calibration = self.diary, self.calibration
        curves = {"eeg": diary.eeg, "clock": diary.clock, "since": diary.since} if diary else {}
        return curves | ({"log_odds": calibration.log_odds} if calibration else {})

    @property
    def beyond_release_1(self) -> list[str]:
        """Those of its `needs` that the first runtime lacks, in words."""
        return [need.what for need in self.needs if need.interface > 1]
