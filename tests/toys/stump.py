"""A whole family of classifiers: one threshold on the input that parts the classes best."""

from dataclasses import dataclass

import numpy as np

from pec_edge.models.classifiers.family import Classifier, Code, Learner
from pec_edge.models.json_fields import field_at, number_at


@dataclass(frozen=True, eq=False)
class StumpClassifier(Classifier):
    family = "stump"

    columns: tuple
    column: int
    slope: float
    intercept: float
    guard: object = None
    measured: object = None

    def margins_of_inputs(self, inputs):
        return inputs[:, self.column] * self.slope + self.intercept

    def stored(self):
        return {"stump": {"column": self.column, "slope": self.slope, "intercept": self.intercept}}

    @classmethod
    def load(cls, document, columns):
        line = (number_at(document, f"stump.{key}") for key in ("slope", "intercept"))
        return cls(columns, field_at(document, "stump.column", int), *line)

    def numbers(self):
        return [self.column, self.slope, self.intercept]

    def code(self):
        margin = f"pec_add(pec_mul(inputs[{self.column}], {self.slope!r}), {self.intercept!r})"
        return Code(f"static double score(double *inputs) {{ return {margin}; }}")


@dataclass(frozen=True)
class Stump(Learner):
    fitted = StumpClassifier

    def fit(self, inputs, positive, columns):
        yes, no = inputs[positive].mean(axis=0), inputs[~positive].mean(axis=0)
        best = int(np.argmax(np.abs(yes - no) / inputs.std(axis=0)))
        slope = float(1 / (yes - no)[best])
        return StumpClassifier(tuple(columns), best, slope, float(-slope * (yes + no)[best] / 2))
