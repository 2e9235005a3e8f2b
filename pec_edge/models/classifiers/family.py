"""What a family of classifiers is: settings that fit, and a fitted form that does the rest."""

import textwrap
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from pec_edge.arrays import Bools, Floats, Ints
from pec_edge.errors import InputError
from pec_edge.features.sets import svm_inputs
from pec_edge.models.guard import Guard, Memory
from pec_edge.models.input_range import TrainingRange
from pec_edge.output.phrases import listed

if TYPE_CHECKING:
    from pec_edge.models.examples import Examples


class Code(NamedTuple):
    """A classifier as C, for a file that has included pec_model.h, pec_exact.h and pec_math.h.

    Attributes:
        text: Its tables and functions, all static.
        reads: With "array" it defines `double score(double *inputs)`, and may change the inputs.
            With "each" it defines `double score(const pec_inputs_t *inputs)`, which computes them
            with pec_input_at and so spares the stack. With "words" it defines `margin` and
            `guarded` of pec_model_t itself, on the features' integers.
    """

    text: str
    reads: Literal["array", "each", "words"] = "array"


class Classifier(ABC):
    """A fitted classifier. A family makes it a frozen dataclass with at least these four fields.

    Attributes:
        columns: The features that it reads, in order.
        intercept: The margin's constant term.
        guard: The limits and the baseline that a window passes first, if there are any.
        measured: The range of the training windows. Training fills in this and the guard.
    """

    columns: tuple[str, ...]
    intercept: float
    guard: Guard | None
    measured: TrainingRange | None

    family: ClassVar[str]
    """Its name for `--classifier`, and in a model file."""
    sources: ClassVar[tuple[str | PathLike[str], ...]] = ()
    """The C that its `code` needs beyond pec_math.c and pec_guard.c, as for a `KernelSet`."""

    @abstractmethod
    def margins_of_inputs(self, inputs: Floats) -> Floats:
        """For rows that `prepare` gave, the very bits of its C; NaN for a row with a NaN."""

    @abstractmethod
    def stored(self) -> dict[str, object]:
        """Its keys in a model file."""

    @classmethod
    @abstractmethod
    def load(cls, document: dict[str, Any], columns: tuple[str, ...]) -> Self:
        """From those keys, read with `json_fields`. A ValueError names what is wrong."""

    @abstractmethod
    def numbers(self) -> list[ArrayLike]:
        """All that decides its margins, but the guard. A model's id is made from these."""

    @abstractmethod
    def code(self) -> Code:
        """It as C."""

    @property
    def table_bytes(self) -> int:
        """The least that its numbers take on a device."""
        return 8 * sum(map(np.size, self.numbers()))

    @property
    def stack_bytes(self) -> int:
        """Of the arrays that its C keeps on the stack, the inputs included."""
        return 8 * len(self.columns)

    @property
    def state_bytes(self) -> int:
        """As in pec_model_t."""
        return 0

    @property
    def summary(self) -> str:
        """Its kind and size, as `train` prints them."""
        return f"{self.family}, {len(self.columns)} features"

    def remedy(self, table_bytes: int) -> str | None:
        """The options with which its tables would take at most so much, if it has such options."""
        return None

    @property
    def training_range(self) -> TrainingRange | None:
        """The range of the training windows, if it is known."""
        return self.measured

    @property
    def remembers(self) -> bool:
        """Whether what `prepare` gives for a window depends on earlier ones."""
        return self.guard is not None and self.guard.baseline is not None

    def prepare(
        self, inputs: Floats, start_s: Floats, period_s: float, memory: Memory | None = None
    ) -> Floats:
        """Rows of `svm_inputs` in time order, after the guard and whatever else remembers."""
        return self.guard.run(inputs, start_s, period_s, memory) if self.guard else inputs

    def margins(self, values: Floats) -> Floats:
        """pec_model_t's `margin` for rows of table values. Each stands alone, without a guard."""
        margins = self.margins_of_inputs(svm_inputs(values, self.columns))
        return np.where(np.isfinite(values).all(axis=1), margins, np.nan)

    @property
    def prepared_columns(self) -> tuple[str, ...]:
        """The names of the columns that `prepare` gives."""
        return self.columns

    def contributions(self, inputs: Floats, reference: Floats) -> Floats:
        """What each input adds to the margin of prepared rows, beyond that of a reference row.

        The reference becomes the row one input at a time, in an order that differs from row to
        row. So a row's parts add up exactly, and their mean over rows estimates Shapley's values.
        """
        random, parts = np.random.default_rng(0), np.empty(inputs.shape)
        for row, own in zip(inputs, parts, strict=True):
            order = random.permutation(len(row))
            own[order] = np.nan_to_num(np.diff(self._margins_on_the_way(reference, row, order)))
        return parts

    def _margins_on_the_way(self, start: Floats, end: Floats, order: Ints) -> Floats:
        """The margin of `start`, and after each of its inputs in turn has become that of `end`."""
        taken = np.argsort(order) < np.arange(len(order) + 1)[:, None]
        return self.margins_of_inputs(np.where(taken, end, start))

    def changed(self, **fields: Any) -> Self:
        """A copy in which these fields differ."""
        return replace(self, **fields)  # type: ignore[type-var]


class Learner(ABC):
    """A family's settings, as a frozen dataclass in which every field has a default."""

    fitted: ClassVar[type[Classifier]]
    max_windows: int | None = None
    """Fit on at most this many windows of each class, evenly spread in time."""

    @abstractmethod
    def fit(self, inputs: Floats, positive: Bools, columns: Sequence[str]) -> Classifier:
        """Fit on finite rows of `svm_inputs`, among which both classes occur."""

    def learn(self, examples: "Examples") -> Classifier:
        """Fit on labelled windows. A family that needs their order in time does so by itself."""
        return examples.fit_rows(self)

    def cautions(self, examples: "Examples") -> list[str]:
        """What a user should know before these windows are fitted."""
        return []

    def account(self) -> dict[str, object]:
        """The settings, for a model's `trained_on`."""
        return dict(vars(self))

    def __str__(self) -> str:
        settings = (f"{name} {x}" for name, x in self.account().items() if x is not None)
        return ", ".join([self.fitted.family, *settings])


FAMILIES: dict[str, type[Learner] | str] = {
    "svm": "pec_edge.models.classifiers.svm:Svm",
    "trees": "pec_edge.models.classifiers.trees:Trees",
    "detector": "pec_edge.models.adaptation:ContextTrees",
}
"""Each family's settings, or where they are imported from on first use."""


def register(learner: type[Learner]) -> None:
    """Make a family from outside this package known to every command and function."""
    FAMILIES[learner.fitted.family] = learner


def family_of(name: str) -> type[Learner]:
    """The settings' class of the family with this name."""
    if name not in FAMILIES:
        raise InputError(f"--classifier is {name!r}. Choose among {listed(FAMILIES)}.")
    found = FAMILIES[name]
    return resolve_name(found) if isinstance(found, str) else found


def thin(members: Bools, most: int | None) -> Ints:
    """The row numbers of at most this many members, evenly spread."""
    rows = np.flatnonzero(members)
    return rows if most is None or len(rows) <= most else rows[np.arange(most) * len(rows) // most]


def c_rows(cells: Sequence[Any]) -> str:
    """The initialiser of a C array, from Python's numbers or from lists of them."""
    text = repr(list(cells))[1:-1].translate(str.maketrans("[]()", "{}{}"))
    lines = textwrap.wrap(text, 96, break_on_hyphens=False, break_long_words=False)
    return "{\n" + "".join(f"    {line}\n" for line in lines) + "}"
