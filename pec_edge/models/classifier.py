"""The scaler and the SVM: fitted by scikit-learn, evaluated exactly as the exported C does.

Vectors are chosen one at a time, each the one that best makes up what the others still miss of the
whole machine. Their weights are then fitted again, on all the training rows.
"""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pec_edge import _core
from pec_edge.arrays import Bools, Floats, Ints
from pec_edge.errors import InputError, warn
from pec_edge.features.sets import svm_inputs
from pec_edge.models.guard import Guard
from pec_edge.models.input_range import Usual

# A kernel this close to the span of those chosen would add only rounding error.
_LEAST_NOVELTY = 1e-8
# The second fit squares its errors, so it needs a smaller penalty to be as smooth as the first.
_PENALTY_SHARE = 0.3
_BLOCK_ROWS = 256


class Machine(NamedTuple):
    """The numbers of an RBF `Classifier`."""

    intercept: float
    weights: Floats
    support_vectors: Floats
    gamma: float


def reduced(machine: Machine, most: int, scaled: Floats, positive: Bools, c: float) -> Machine:
    """The machine with at most `most` vectors. It was fitted on `scaled` and `positive`."""
    from scipy.linalg import solve_triangular
    from sklearn.svm import LinearSVC

    if len(machine.weights) <= most:
        return machine
    vectors, factor = _choose(machine, most)
    # In these coordinates the kernels are orthonormal, so a linear SVM's penalty is the RBF one's.
    kernels = np.vstack([*_kernels(scaled, vectors, machine.gamma)])
    coordinates = solve_triangular(factor, kernels.T, trans="T").T
    plane = LinearSVC(C=_PENALTY_SHARE * c, class_weight="balanced", dual=False)
    plane.fit(coordinates, positive)
    weights = solve_triangular(factor, plane.coef_[0])
    return Machine(float(plane.intercept_[0]), weights, vectors, machine.gamma)


def _choose(machine: Machine, most: int) -> tuple[Floats, Floats]:
    """The chosen vectors, and the upper Cholesky factor of their kernel matrix."""
    _, weights, vectors, gamma = machine
    missed = np.concatenate([block @ weights for block in _kernels(vectors, vectors, gamma)])
    novelty = np.ones(len(vectors))
    factor = np.zeros((most, len(vectors)))
    chosen: list[int] = []
    while len(chosen) < most and len(left := np.flatnonzero(novelty > _LEAST_NOVELTY)):
        best = left[np.argmax(missed[left] ** 2 / novelty[left])]
        (kernel,) = _kernels(vectors[[best]], vectors, gamma)
        earlier, length = factor[: len(chosen)], np.sqrt(novelty[best])
        factor[len(chosen)] = row = (kernel[0] - earlier[:, best] @ earlier) / length
        missed -= missed[best] / length * row
        novelty -= row * row
        chosen.append(int(best))
    return vectors[chosen], factor[: len(chosen), chosen]


def _kernels(rows: Floats, vectors: Floats, gamma: float) -> Iterator[Floats]:
    squares = (vectors * vectors).sum(axis=1)
    for block in np.split(rows, range(_BLOCK_ROWS, len(rows), _BLOCK_ROWS)):
        distances = (block * block).sum(axis=1)[:, None] + squares - 2 * block @ vectors.T
        yield np.exp(-gamma * np.maximum(distances, 0))


DEFAULT_C = {"linear": 0.1, "rbf": 1.0}


@dataclass(frozen=True)
class Svm:
    """How the SVM is fitted. Features are always standardised, and the classes balanced.

    Attributes:
        kernel: "linear" or "rbf".
        c: The penalty on errors; None takes 0.1 for a linear and 1 for an RBF kernel.
        max_windows: Fit on at most this many windows of each class, evenly spread in time. That
            bounds the time that training takes.
        max_vectors: Keep at most this many support vectors of an RBF model, which bounds its size
            on a board. `train` notes what that cost in the model's `trained_on["size_cost"]`.
    """

    kernel: str = "linear"
    c: float | None = None
    max_windows: int | None = None
    max_vectors: int | None = None

    def __post_init__(self) -> None:
        if self.kernel not in DEFAULT_C:
            raise InputError(f"--kernel is {self.kernel!r}. Use linear or rbf.")
        if self.c is not None and not 0 < self.c < math.inf:
            raise InputError(f"--c is {self.c}. Give a number above 0.")
        if self.max_windows is not None and self.max_windows < 1:
            raise InputError(f"--max-windows is {self.max_windows}. Give 1 or more.")
        if self.max_vectors is not None and self.max_vectors < 2:
            raise InputError(f"--max-vectors is {self.max_vectors}. Give 2 or more.")


@dataclass(frozen=True, eq=False)
class Classifier:
    """A fitted scaler and SVM.

    Attributes:
        columns: The features that it reads, in order.
        mean: Taken off each input, (features,). Line length and variance enter as logarithms.
        scale: Divides the result, (features,).
        intercept: The margin's constant term.
        weights: One for each feature, or with an RBF kernel for each support vector.
        support_vectors: (vectors, features), in scaled units; None with a linear kernel.
        gamma: The RBF kernel is exp(−gamma × squared distance).
        guard: The limits and the baseline that a window passes first, if there are any.
        measured: The range of the training windows, where it is known better than from the scaler.
    """

    columns: tuple[str, ...]
    mean: Floats
    scale: Floats
    intercept: float
    weights: Floats
    support_vectors: Floats | None = None
    gamma: float = 0.0
    guard: Guard | None = None
    measured: Usual | None = None

    @property
    def usual(self) -> Usual:
        """The range of the training windows."""
        return self.measured or Usual(self.mean, self.scale)

    @property
    def kernel(self) -> str:
        """Either "linear" or "rbf"."""
        return "linear" if self.support_vectors is None else "rbf"

    def margins(self, values: Floats) -> Floats:
        """Decision values for rows of table values, (rows, features); NaN for a row with a NaN.

        Each row stands alone, so the guard plays no part.
        """
        margins = self.margins_of_inputs(svm_inputs(values, self.columns))
        return np.where(np.isfinite(values).all(axis=1), margins, np.nan)

    def margins_of_inputs(self, inputs: Floats) -> Floats:
        """The same for rows of `svm_inputs`, which a guard may have run over."""
        scaled = np.ascontiguousarray(((inputs - self.mean) / self.scale).T)
        # Term by term, in the order of m2cgen's code. A dot product would round differently.
        margins = np.full(len(inputs), self.intercept)
        if self.support_vectors is None:
            for feature, weight in zip(scaled, self.weights, strict=True):
                margins += feature * weight
        else:
            for vector, weight in zip(self.support_vectors, self.weights, strict=True):
                distance = np.zeros(len(inputs))
                for steps in vector[:, None] - scaled:
                    distance += steps * steps
                margins += _core.exp(-self.gamma * distance) * weight
        return np.where(np.isfinite(inputs).all(axis=1), margins, np.nan)


def fit_pipeline(inputs: Floats, positive: Bools, svm: Svm) -> Any:
    """A scikit-learn pipeline of scaler and SVM, fitted on rows of `svm_inputs`."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler
    from sklearn.svm import SVC, LinearSVC

    c = svm.c or DEFAULT_C[svm.kernel]
    most_steps = 10_000
    if svm.kernel == "linear":
        # m2cgen writes a LinearSVC as one dot product, but a linear SVC once per support vector.
        machine = LinearSVC(C=c, class_weight="balanced", max_iter=most_steps, random_state=0)
    else:
        machine = SVC(C=c, class_weight="balanced", gamma=1 / inputs.shape[1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        pipeline = make_pipeline(StandardScaler(), machine).fit(inputs, positive)
    if svm.kernel == "linear" and machine.n_iter_ >= most_steps:
        warn(f"The SVM did not converge with C = {c:g}. A smaller --c helps.")
    return pipeline


def fit_classifier(
    values: Floats, positive: Bools, columns: Sequence[str], svm: Svm = Svm()
) -> Classifier:
    """Fit on finite rows of table values, (rows, features), among which both classes occur."""
    return fit_inputs(svm_inputs(values, columns), positive, columns, svm)


def fit_inputs(inputs: Floats, positive: Bools, columns: Sequence[str], svm: Svm) -> Classifier:
    """The same for rows of `svm_inputs`."""
    rows = np.union1d(thin(positive, svm.max_windows), thin(~positive, svm.max_windows))
    scaler, machine = fit_pipeline(inputs[rows], positive[rows], svm)
    shared = (tuple(columns), scaler.mean_, scaler.scale_)
    intercept = float(machine.intercept_[0])
    if svm.kernel == "linear":
        return Classifier(*shared, intercept, machine.coef_[0])
    rbf = Machine(intercept, machine.dual_coef_[0], machine.support_vectors_, machine.gamma)
    if svm.max_vectors is not None:
        scaled = scaler.transform(inputs[rows])
        rbf = reduced(rbf, svm.max_vectors, scaled, positive[rows], machine.C)
    return Classifier(*shared, **rbf._asdict())


def thin(members: Bools, most: int | None) -> Ints:
    """The row numbers of at most this many members, evenly spread."""
    rows = np.flatnonzero(members)
    return rows if most is None or len(rows) <= most else rows[np.arange(most) * len(rows) // most]
