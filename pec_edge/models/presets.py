"""The settings that `--preset` stands for."""

from dataclasses import replace
from typing import NamedTuple

from pec_edge.errors import InputError
from pec_edge.features.sampling import Sampling
from pec_edge.models.adaptation import ContextTrees
from pec_edge.models.builtin import DETECTOR_SAMPLING
from pec_edge.models.classifiers.svm import Svm
from pec_edge.models.labels import Target
from pec_edge.models.training import Training

_FEATURES = ("pec", "markers", "bands")
# In preictal spans. A shorter baseline absorbs a precursor, and a longer one lags behind a drift.
_BASELINE_SPANS = 4.5
_LINEAR = Svm(max_windows=4000)
_FEW_POSITIVES = replace(_LINEAR, c=0.01)
# That many vectors of three channels fit a micro:bit.
_RBF = Svm("rbf", max_windows=1000, max_vectors=120)


class Preset(NamedTuple):
    """What `train` and `evaluate` take. Change a setting with `dataclasses.replace`."""

    training: Training
    sampling: Sampling


def preset(name: str = "robust", target: Target | str = "preictal") -> Preset:
    """The settings of `--preset NAME --target TARGET`.

    "wearable" is the one to start with. For "ictal" it adapts the built-in detector to the person.
    For every other target it is "robust" with `detrend`, which takes out electrode drift.

    Example:
        training, sampling = preset("wearable", "preictal")
        model = train("patient.edf", training, sampling=sampling)
    """
    aim = Target(target) if isinstance(target, str) else target
    if name.lower() == "wearable" and aim.name == "ictal":
        adapting = Training(aim, votes=1, threshold=1.0, classifier=ContextTrees(adapts=True))
        return Preset(adapting, DETECTOR_SAMPLING)
    if name.lower() not in ("wearable", "robust"):
        raise InputError(f"--preset is {name!r}. Use wearable or robust.")
    sparse = Sampling(features=_FEATURES, detrend=name.lower() == "wearable")
    if aim.is_preictal:
        hours = max(aim.preictal_min, 10) * _BASELINE_SPANS / 60
        # With three votes, a rejected window would let two yes do for three, and so add warnings.
        training = Training(aim, _FEW_POSITIVES, votes=4, baseline_h=hours, artefacts="reject")
        return Preset(training, sparse)
    if aim.name == "ictal":
        training = Training(aim, _RBF, artefacts="learn")
        return Preset(training, replace(sparse, period_s=2.0))
    # A state may last for hours, so a baseline would absorb it.
    aim = replace(aim, against_wake=aim.name == "rem")
    return Preset(Training(aim, _LINEAR, artefacts="reject"), sparse)
