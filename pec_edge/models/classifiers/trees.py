"""`--classifier trees`: boosted trees on a window's inputs, each brought to 16 bits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pec_edge.arrays import Bools, Floats, Ints
from pec_edge.errors import InputError
from pec_edge.models.classifiers.family import Classifier, Code, Learner, c_rows
from pec_edge.models.classifiers.forest import (
    LEAF_BITS,
    MAX_DEPTH,
    MAX_INPUTS,
    MAX_TREES,
    Forest,
    Shorts,
    boost,
)
from pec_edge.models.guard import Guard
from pec_edge.models.input_range import TrainingRange
from pec_edge.models.json_fields import MAX_NUMBER, array_at, field_at, integers_at, number_at
from pec_edge.output.phrases import counted

_MOST_STEPS = 32767
# The middle 98 % of an input's training values get this many steps; outliers have the rest.
_USUAL_STEPS, _TAIL = 8192, 0.01

_C = """{forest}
/* The inputs that the trees read. Each is counted in steps from its centre. */
static const struct {{
    uint32_t feature;
    double centre, steps;
}} grid[{count}] = {grid};

static double score(const pec_inputs_t *inputs) {{
    int16_t counts[{count}];
    for (uint32_t i = 0; i < {count}u; i++) {{
        double input = pec_input_at(inputs, grid[i].feature);
        double count = pec_mul(pec_sub(input, grid[i].centre), grid[i].steps);
        counts[i] = (int16_t)(count < -{most} ? -{most} : count > {most} ? {most} : count);
    }}
    return pec_add(pec_mul(pec_trees_sum(&trees, counts), {leaf!r}), {intercept!r});
}}
"""


@dataclass(frozen=True, eq=False)
class TreesClassifier(Classifier):
    """Fitted trees. The margin is log-odds, for classes that are equally likely.

    Attributes:
        features: The columns that the trees read, (inputs,).
        centres: Taken off each of those, (inputs,).
        steps: Multiplies the result, whose whole part goes to the trees, (inputs,).
    """

    family = "trees"
    sources = ("pec_trees.c",)

    columns: tuple[str, ...]
    features: Ints
    centres: Floats
    steps: Floats
    forest: Forest
    intercept: float = 0.0
    guard: Guard | None = None
    measured: TrainingRange | None = None

    def margins_of_inputs(self, inputs: Floats) -> Floats:
        counts = to_steps(inputs[:, self.features], self.centres, self.steps)
        margins = self.forest.sums(counts) * 2.0**-LEAF_BITS + self.intercept
        return np.where(np.isfinite(inputs).all(axis=1), margins, np.nan)

    def contributions(self, inputs: Floats, reference: Floats) -> Floats:
        """Only the features that the trees read are tried, as there may be thousands of others."""
        parts, read = np.zeros(inputs.shape), self.features
        alone = self.changed(features=np.arange(len(read)))
        parts[:, read] = Classifier.contributions(alone, inputs[:, read], reference[read])
        return parts

    def stored(self) -> dict[str, object]:
        grid = {name: getattr(self, name).tolist() for name in ("features", "centres", "steps")}
        return {"trees": {"intercept": self.intercept, **grid, **self.forest.stored()}}

    @classmethod
    def load(cls, document: dict[str, Any], columns: tuple[str, ...]) -> Self:
        count = len(field_at(document, "trees.features", list))
        features = integers_at(document, "trees.features", range(len(columns)), count)
        centres, steps = (array_at(document, f"trees.{key}", count) for key in ("centres", "steps"))
        forest = Forest.load(document, "trees", count)
        return cls(
            columns, features, centres, steps, forest, number_at(document, "trees.intercept")
        )

    def numbers(self) -> list[ArrayLike]:
        grid = (self.features, self.centres, self.steps)
        return [*grid, *vars(self.forest).values(), self.intercept]

    def code(self) -> Code:
        grid = zip(self.features.tolist(), self.centres.tolist(), self.steps.tolist(), strict=True)
        text = _C.format(
            forest=self.forest.c_tables("trees"),
            count=len(self.features),
            grid=c_rows(list(grid)),
            most=float(_MOST_STEPS),
            leaf=2.0**-LEAF_BITS,
            intercept=float(self.intercept),
        )
        return Code(text, "each")

    @property
    def table_bytes(self) -> int:
        return self.forest.table_bytes + 24 * len(self.features)

    @property
    def stack_bytes(self) -> int:
        return 2 * len(self.features)

    @property
    def summary(self) -> str:
        return (
            f"{counted(len(self.forest.leaves), 'tree')} of depth {self.forest.depth} "
            f"on {len(self.features)} of {len(self.columns)} features"
        )


@dataclass(frozen=True)
class Trees(Learner):
    """How boosted trees are fitted. The classes are balanced. Only the fit needs LightGBM.

    Attributes:
        count: The most trees.
        depth: The most splits on the way to a leaf. A tree takes 6 × 2 ** depth bytes.
        rate: The share of its best value that a leaf gets.
        input_share: The share of the features that each tree may read.
        l2: The penalty on leaves. With under 1,000 windows it shrinks in proportion.
        max_windows: Fit on at most this many windows of each class, evenly spread in time.
    """

    fitted = TreesClassifier

    count: int = 60
    depth: int = 4
    rate: float = 0.15
    input_share: float = 0.5
    l2: float = 50.0
    max_windows: int | None = None

    def __post_init__(self) -> None:
        for name, sound, wanted in (
            ("count", self.count in range(1, MAX_TREES + 1), f"1 to {MAX_TREES}"),
            ("depth", self.depth in range(1, MAX_DEPTH + 1), f"1 to {MAX_DEPTH}"),
            ("rate", 0 < self.rate <= 1, "a share above 0, up to 1"),
            ("input_share", 0 < self.input_share <= 1, "a share above 0, up to 1"),
            ("l2", 0 <= self.l2 < math.inf, "0 or more"),
            ("max_windows", self.max_windows is None or self.max_windows >= 1, "1 or more"),
        ):
            if not sound:
                raise InputError(f"The trees' {name} is {getattr(self, name)!r}. Give {wanted}.")

    def fit(self, inputs: Floats, positive: Bools, columns: Sequence[str]) -> TreesClassifier:
        """Trees for finite rows of `svm_inputs`, among which both classes occur."""
        low, centres, high = np.quantile(inputs, [_TAIL, 0.5, 1 - _TAIL], axis=0)
        spans = np.where(high > low, high - low, np.ptp(inputs, axis=0))
        steps = _USUAL_STEPS / np.maximum(spans, _USUAL_STEPS / MAX_NUMBER * 2)
        shares = np.where(positive, positive.mean(), 1 - positive.mean())
        forest = boost(
            to_steps(inputs, centres, steps),
            positive,
            0.5 / shares,
            count=int(self.count),
            depth=int(self.depth),
            rate=self.rate,
            input_share=self.input_share,
            l2=self.l2 * min(len(inputs) / 1000, 1),
            least_rows=int(np.clip(min(positive.sum(), (~positive).sum()) // 2, 1, 20)),
        )
        if len(used := forest.used if len(forest.used) else np.zeros(1, np.int64)) > MAX_INPUTS:
            raise InputError(f"The trees read over {MAX_INPUTS} features. Use fewer --channels.")
        return TreesClassifier(tuple(columns), used, centres[used], steps[used], forest.compact())


def to_steps(inputs: Floats, centres: Floats, steps: Floats) -> Shorts:
    """Rows of inputs as the trees read them, with 0 for NaN."""
    counts = np.nan_to_num((inputs - centres) * steps)
    return np.clip(counts, -_MOST_STEPS, _MOST_STEPS).astype(np.int16)
