"""A scaler and an SVM: fitted by scikit-learn, exported by m2cgen, and run with the C's bits."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pec_edge import _core
from pec_edge.arrays import Bools, Floats, Ints
from pec_edge.errors import InputError, warn
from pec_edge.models.classifiers.family import Classifier, Code, Learner, c_rows, thin
from pec_edge.models.guard import Guard
from pec_edge.models.input_range import TrainingRange
from pec_edge.models.json_fields import MAX_NUMBER, array_at, field_at, number_at
from pec_edge.models.labels import NEGATIVE, POSITIVE
from pec_edge.output.phrases import counted

if TYPE_CHECKING:
    from pec_edge.models.examples import Examples

_DEFAULT_C = {"linear": 0.1, "rbf": 1.0}
# A kernel this close to the span of those chosen would add only rounding error.
_LEAST_NOVELTY = 1e-8
# The second fit squares its errors, so it needs a smaller penalty to be as smooth as the first.
_PENALTY_SHARE = 0.3
_BLOCK_ROWS = 256
# What `train` takes for each pair of windows and each feature, where the classes overlap. A pair's
# kernel costs as much as some more features.
_FEATURE_PAIR_S, _PAIR_FEATURES = 1e-9, 100


@dataclass(frozen=True, eq=False)
class SvmClassifier(Classifier):
    """A fitted scaler and SVM.

    Attributes:
        mean: Taken off each input, (features,). Line length and variance enter as logarithms.
        scale: Divides the result, (features,).
        weights: One for each feature, or with an RBF kernel for each support vector.
        support_vectors: (vectors, features), in scaled units; None with a linear kernel.
        gamma: The RBF kernel is exp(−gamma × squared distance).
    """

    family = "svm"

    columns: tuple[str, ...]
    mean: Floats
    scale: Floats
    intercept: float
    weights: Floats
    support_vectors: Floats | None = None
    gamma: float = 0.0
    guard: Guard | None = None
    measured: TrainingRange | None = None

    @property
    def kernel(self) -> str:
        """Either "linear" or "rbf"."""
        return "linear" if self.support_vectors is None else "rbf"

    @property
    def training_range(self) -> TrainingRange:
        return self.measured or TrainingRange(self.mean, self.scale)

    def margins_of_inputs(self, inputs: Floats) -> Floats:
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

    def _margins_on_the_way(self, start: Floats, end: Floats, order: Ints) -> Floats:
        """Each step changes one term of a sum, so the whole way costs little more than a margin."""
        first, last = (((row - self.mean) / self.scale)[order] for row in (start, end))
        if self.support_vectors is None:
            weights = self.weights[order]
            return np.cumsum([self.intercept + first @ weights, *((last - first) * weights)])
        before, after = ((self.support_vectors[:, order] - row) ** 2 for row in (first, last))
        distances = np.column_stack([before.sum(axis=1), after - before]).cumsum(axis=1)
        return np.asarray(self.weights @ np.exp(-self.gamma * distances) + self.intercept)

    def stored(self) -> dict[str, object]:
        svm = {"kernel": self.kernel, "intercept": self.intercept, "weights": self.weights.tolist()}
        if self.support_vectors is not None:
            svm |= {"gamma": self.gamma, "support_vectors": self.support_vectors.tolist()}
        return {"scaler": {"mean": self.mean.tolist(), "scale": self.scale.tolist()}, "svm": svm}

    @classmethod
    def load(cls, document: dict[str, Any], columns: tuple[str, ...]) -> Self:
        scale = array_at(document, "scaler.scale", len(columns))
        if (scale < 1 / MAX_NUMBER).any():
            raise ValueError("scaler.scale has a number that is not above 0")
        mean = array_at(document, "scaler.mean", len(columns))
        shared = (columns, mean, scale, number_at(document, "svm.intercept"))
        kernel = field_at(document, "svm.kernel", str)
        if kernel == "linear":
            return cls(*shared, array_at(document, "svm.weights", len(columns)))
        if kernel != "rbf":
            raise ValueError(f"svm.kernel is {kernel!r}")
        gamma = number_at(document, "svm.gamma")
        if gamma <= 0:
            raise ValueError(f"svm.gamma is {gamma}")
        count = len(field_at(document, "svm.weights", list))
        vectors = array_at(document, "svm.support_vectors", count, len(columns))
        return cls(*shared, array_at(document, "svm.weights", count), vectors, gamma)

    def numbers(self) -> list[ArrayLike]:
        shared: list[ArrayLike] = [self.mean, self.scale, self.weights, self.intercept]
        return (
            shared if self.support_vectors is None else [*shared, self.support_vectors, self.gamma]
        )

    def code(self) -> Code:
        count, linear = len(self.columns), self.support_vectors is None
        tables = {"scaler": np.column_stack([self.mean, self.scale]), "weights": self.weights}
        scaled = "pec_div(pec_sub({}, scaler[i][0]), scaler[i][1])"
        if self.support_vectors is None:
            head, feature = [], scaled.format("pec_input_at(inputs, i)")
        else:
            tables["vectors"], feature = self.support_vectors, "inputs[j]"
            head = _loop("i", count, [f"inputs[i] = {scaled.format('inputs[i]')};"])
        cells = {_INTERCEPT: repr(float(self.intercept)), -_GAMMA: repr(-float(self.gamma))}
        cells |= {_WEIGHT: "weights[i]", _VECTOR: "vectors[i][j]"}
        lines, result = _c_of(
            _formula(linear), cells, feature, {"i": len(self.weights), "j": count}
        )
        text = "".join(
            f"static const double {name}{''.join(f'[{n}]' for n in table.shape)} = "
            f"{c_rows(table.tolist())};\n"
            for name, table in tables.items()
        )
        body = "".join(f"    {line}\n" for line in (*head, *lines, f"return {result};"))
        inputs = "const pec_inputs_t" if linear else "double"
        text += (
            f"\n/* The SVM, from m2cgen. */\nstatic double score({inputs} *inputs) {{\n{body}}}\n"
        )
        return Code(text, "each" if linear else "array")

    @property
    def table_bytes(self) -> int:
        return 8 * self.weights.size + (
            0 if self.support_vectors is None else self.support_vectors.nbytes
        )

    @property
    def stack_bytes(self) -> int:
        return 0 if self.support_vectors is None else super().stack_bytes

    @property
    def summary(self) -> str:
        vectors = f" and {len(self.weights)} support vectors" * (self.kernel == "rbf")
        return f"{self.kernel} kernel, {len(self.columns)} features{vectors}"

    def remedy(self, table_bytes: int) -> str | None:
        most = table_bytes // (8 * (len(self.columns) + 1))
        return f"--max-vectors {most}" if self.kernel == "rbf" and most >= 2 else None


@dataclass(frozen=True)
class Svm(Learner):
    """How the SVM is fitted. Features are always standardised, and the classes balanced.

    With `max_vectors`, the weights of the vectors that are kept are fitted again on all windows.

    Attributes:
        kernel: "linear" or "rbf".
        c: The penalty on errors; None takes 0.1 for a linear and 1 for an RBF kernel.
        max_windows: Fit on at most this many windows of each class, evenly spread in time. That
            bounds the time that training takes.
        max_vectors: Keep at most this many support vectors of an RBF model, which bounds its size
            on a board. `train` notes what that cost in the model's `trained_on["size_cost"]`.
    """

    fitted = SvmClassifier

    kernel: str = "linear"
    c: float | None = None
    max_windows: int | None = None
    max_vectors: int | None = None

    def __post_init__(self) -> None:
        if self.kernel not in _DEFAULT_C:
            raise InputError(f"--kernel is {self.kernel!r}. Use linear or rbf.")
        if self.c is not None and not 0 < self.c < math.inf:
            raise InputError(f"--c is {self.c}. Give a number above 0.")
        if self.max_windows is not None and self.max_windows < 1:
            raise InputError(f"--max-windows is {self.max_windows}. Give 1 or more.")
        if self.max_vectors is not None and self.max_vectors < 2:
            raise InputError(f"--max-vectors is {self.max_vectors}. Give 2 or more.")

    @property
    def penalty(self) -> float:
        """`c`, or the kernel's default."""
        return self.c or _DEFAULT_C[self.kernel]

    def fit(self, inputs: Floats, positive: Bools, columns: Sequence[str]) -> SvmClassifier:
        """A scaler and an SVM for finite rows of `svm_inputs`, among which both classes occur."""
        rows = np.sort(np.r_[thin(positive, self.max_windows), thin(~positive, self.max_windows)])
        scaler, machine = fit_pipeline(inputs[rows], positive[rows], self)
        shared = (tuple(columns), scaler.mean_, scaler.scale_, float(machine.intercept_[0]))
        if self.kernel == "linear":
            return SvmClassifier(*shared, machine.coef_[0])
        vectors = machine.support_vectors_
        whole = SvmClassifier(*shared, machine.dual_coef_[0], vectors, machine.gamma)
        if self.max_vectors is None or len(vectors) <= self.max_vectors:
            return whole
        chosen = _choose(vectors, whole.weights, whole.gamma, self.max_vectors)
        return _refitted(whole, *chosen, scaler.transform(inputs[rows]), positive[rows], machine.C)

    def cautions(self, examples: "Examples") -> list[str]:
        """What a user should know before these windows are fitted."""
        if self.kernel == "linear":
            plane = "No plane parts a target from both calm EEG and artefacts. Give --kernel rbf."
            return [plane] if examples.precautions.synthetic else []
        classes = (examples.labels == POSITIVE, examples.labels == NEGATIVE)
        rows = sum(len(thin(members, self.max_windows)) for members in classes)
        minutes = rows**2 * (len(examples.columns) + _PAIR_FEATURES) * _FEATURE_PAIR_S / 60
        slow = (
            f"An RBF kernel on {rows:,} windows can take {counted(round(minutes), 'minute')} "
            "on one core, and four times as long for twice as many. With --max-windows 2000 it "
            "learns from fewer, and the time grows only in step with the data."
        )
        return [slow] if minutes >= 0.5 else []

    def account(self) -> dict[str, object]:
        """The settings, for a model's `trained_on`."""
        return {"c": self.penalty, "max_windows": self.max_windows}

    def __str__(self) -> str:
        cut = self.kernel == "rbf" and self.max_vectors is not None
        return (
            f"SVM with {self.kernel} kernel, C = {self.penalty:g}, balanced classes"
            + f", at most {self.max_windows} windows of each" * (self.max_windows is not None)
            + f", at most {self.max_vectors} support vectors" * cut
        )


def fit_pipeline(inputs: Floats, positive: Bools, svm: Svm) -> Any:
    """A scikit-learn pipeline of scaler and SVM, fitted on rows of `svm_inputs`."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler
    from sklearn.svm import SVC, LinearSVC

    c, most_steps = svm.penalty, 10_000
    if svm.kernel == "linear":
        machine = LinearSVC(C=c, class_weight="balanced", max_iter=most_steps, random_state=0)
    else:
        machine = SVC(C=c, class_weight="balanced", gamma=1 / inputs.shape[1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        pipeline = make_pipeline(StandardScaler(), machine).fit(inputs, positive)
    if svm.kernel == "linear" and machine.n_iter_ >= most_steps:
        warn(f"The SVM did not converge with C = {c:g}. A smaller --c helps.")
    return pipeline


def _choose(vectors: Floats, weights: Floats, gamma: float, most: int) -> tuple[Floats, Floats]:
    """At most so many of the vectors, and the upper Cholesky factor of their kernel matrix.

    Each in turn is the one that best makes up what the others still miss of the whole machine.
    """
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


def _refitted(
    whole: SvmClassifier, vectors: Floats, factor: Floats, scaled: Floats, positive: Bools, c: float
) -> SvmClassifier:
    """The machine with only these vectors, whose weights are fitted again on its training rows."""
    from scipy.linalg import solve_triangular
    from sklearn.svm import LinearSVC

    # In these coordinates the kernels are orthonormal, so a linear SVM's penalty is the RBF one's.
    kernels = np.vstack([*_kernels(scaled, vectors, whole.gamma)])
    coordinates = solve_triangular(factor, kernels.T, trans="T").T
    plane = LinearSVC(C=_PENALTY_SHARE * c, class_weight="balanced", dual=False)
    plane.fit(coordinates, positive)
    weights = solve_triangular(factor, plane.coef_[0])
    intercept = float(plane.intercept_[0])
    return replace(whole, intercept=intercept, weights=weights, support_vectors=vectors)


# m2cgen spells out every term, at some 48 bytes of Thumb code each, and recurses for each. So it
# assembles a machine with two terms in each sum and these marks for numbers, and every sum becomes
# a loop over tables. The operations and their order stay, and so do the bits.
_INTERCEPT, _WEIGHT, _VECTOR, _GAMMA = 10.0, 20.0, 30.0, 40.0
_OPERATIONS = {"-": "pec_sub", "*": "pec_mul"}


def _formula(linear: bool) -> Any:
    """m2cgen's syntax tree of a machine whose numbers are the marks."""
    from m2cgen.assemblers import SklearnLinearModelAssembler, SklearnSVMModelAssembler

    marks = SimpleNamespace(intercept_=[_INTERCEPT], coef_=np.full((1, 2), _WEIGHT))
    if linear:
        return SklearnLinearModelAssembler(marks).assemble()
    marks.kernel, marks._gamma = "rbf", _GAMMA
    marks.support_vectors_, marks.dual_coef_ = np.full((2, 2), _VECTOR), marks.coef_
    return SklearnSVMModelAssembler(marks).assemble()


def _c_of(
    node: Any, cells: dict[float, str], feature: str, loops: dict[str, int]
) -> tuple[list[str], str]:
    """Statements and then an expression for a node. `loops` has the rounds of each counter."""
    from m2cgen import ast

    if isinstance(node, ast.NumVal | ast.FeatureRef):
        return [], cells[node.value] if isinstance(node, ast.NumVal) else feature
    if isinstance(node, ast.ExpExpr):
        lines, exponent = _c_of(node.expr, cells, feature, loops)
        return lines, f"pec_exp({exponent})"
    if isinstance(node, ast.PowExpr) and node.exp_expr.value == 2:
        lines, base = _c_of(node.base_expr, cells, feature, loops)
        return [*lines, f"const double base = {base};"], "pec_mul(base, base)"
    if node.op is not ast.BinNumOpType.ADD:
        (before, left), (after, right) = (
            _c_of(x, cells, feature, loops) for x in (node.left, node.right)
        )
        return before + after, f"{_OPERATIONS[node.op.value]}({left}, {right})"
    (counter, rounds), *inner = loops.items()
    lines, term = _c_of(node.right, cells, feature, dict(inner))
    first, total = getattr(node.left, "left", None), f"sum_{counter}"
    # Adding to -0.0 changes no bit, not even of a zero.
    start = cells[first.value] if isinstance(first, ast.NumVal) else "-0.0"
    body = [*lines, f"{total} = pec_add({total}, {term});"]
    return [f"double {total} = {start};", *_loop(counter, rounds, body)], total


def _loop(counter: str, rounds: int, body: list[str]) -> list[str]:
    head = f"for (uint32_t {counter} = 0; {counter} < {rounds}u; {counter}++) {{"
    return [head, *(f"    {line}" for line in body), "}"]
