"""A classifier that judges each channel alone against its own past; see pec_detector.h."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pec_edge.arrays import Bools, Floats
from pec_edge.errors import InputError
from pec_edge.features.rhythm import RHYTHM
from pec_edge.models.classifiers import _detector
from pec_edge.models.classifiers.family import Classifier, Code
from pec_edge.models.classifiers.forest import Forest, Shorts
from pec_edge.models.guard import Guard, Memory
from pec_edge.models.input_range import TrainingRange
from pec_edge.models.json_fields import array_at, field_at, number_at
from pec_edge.output.phrases import counted

_KINDS = len(RHYTHM.kinds)
_ONE = 2**16
_LOG_ODDS = 2.0**-_detector.EVIDENCE_BITS

_CODE = """\
#include "pec_detector.h"
{tables}
static double margin_of(int32_t evidence) {{
    return pec_add(pec_mul(evidence, {unit!r}), {intercept!r});
}}

static double margin(const uint32_t *features) {{
    const int32_t *rhythm = (const int32_t *)features + {first};
    return margin_of(pec_detector_steady(&trees, rhythm, PEC_MODEL_CHANNELS));
}}

static bool guarded(const uint32_t *features, pec_baseline_t *baseline, uint64_t number,
                    double *result) {{
    const int32_t *rhythm = (const int32_t *)features + {first};
    const int32_t evidence = pec_detector_judge(&trees, baseline->offsets, baseline->windows == 0,
                                                rhythm, PEC_MODEL_CHANNELS, (uint32_t)number);
    baseline->windows = 1;
    if (evidence == PEC_DETECTOR_UNFIT) {{
        return false;
    }}
    *result = margin_of(evidence);
    return true;
}}
"""


class Rhythms(NamedTuple):
    """The rhythm set of windows in time order."""

    words: NDArray[np.int32]
    """The kernel's integers, (windows, channels, kinds)."""
    taken: Bools
    """Whether each channel of each window is to be judged."""
    start_s: Floats
    period_s: float

    @classmethod
    def of(cls, rows: Floats, columns: Sequence[str], start_s: Floats, period_s: float) -> Self:
        """From a table's rows, of which one with a NaN is not judged."""
        values = rows[:, _place(columns)].reshape(len(rows), -1 if len(rows) else 1, _KINDS)
        words = np.rint(np.nan_to_num(values).clip(-32767, 32767) * _ONE).astype(
            np.int32, order="C"
        )
        taken = np.all(np.isfinite(rows), axis=1, keepdims=True).repeat(values.shape[1], axis=1)
        return cls(words, taken, start_s, period_s)

    def inputs(self, memory: Memory | None = None) -> tuple[Shorts, Bools]:
        """What the trees read, (windows, channels, inputs), and where a channel is fit for it."""
        return _detector.inputs(*self.arguments(memory))

    def arguments(self, memory: Memory | None) -> tuple[Any, Any, Any, Any]:
        """As `_detector` takes them."""
        memory = memory or Memory()
        state = memory.state(self.taken.shape[1] * _detector.PAST_BYTES)[2:]
        taken = np.ascontiguousarray(self.taken).view(np.uint8)
        return self.words, taken, memory.numbers(self.start_s, self.period_s), state


def _place(columns: Sequence[str]) -> slice:
    own = [at for at, column in enumerate(columns) if column.startswith(f"{RHYTHM.name}:")]
    return slice(own[0], own[-1] + 1) if own else slice(0, 0)


class Levels(NamedTuple):
    """The evidence above which one channel raises so many false alarms a day."""

    false_per_day: tuple[float, ...]
    """Two or more, rising."""
    evidence: tuple[float, ...]

    def at(self, false_per_day: float, channels: int) -> float:
        """The level at which the channels together keep a budget, even if none shares an alarm.

        It runs straight in the budget's logarithm, between two levels and beyond the last.
        """
        logs, wanted = np.log(self.false_per_day), math.log(false_per_day) - math.log(channels)
        at = int(np.clip(np.searchsorted(logs, wanted), 1, len(logs) - 1))
        slope = (self.evidence[at] - self.evidence[at - 1]) / (logs[at] - logs[at - 1])
        # Rounded, so that no platform's logarithm decides a bit of a margin.
        return round(float(self.evidence[at] + slope * (wanted - logs[at])) * 256) / 256


@dataclass(frozen=True, eq=False)
class Detector(Classifier):
    """Its margin is the highest evidence among the channels, in log-odds, plus the intercept.

    Attributes:
        forest: The trees, which every channel shares.
        levels: What each budget needs, if that was measured on other people.
        false_per_day: The budget that the intercept stands for, if there are levels.
    """

    columns: tuple[str, ...]
    intercept: float
    forest: Forest
    levels: Levels | None = None
    false_per_day: float = 2.0
    guard: Guard | None = None
    measured: TrainingRange | None = None

    family = "detector"
    sources = ("pec_detector.c", "pec_trees.c")

    @property
    def channels(self) -> int:
        """How many it reads; 0 until it is given any."""
        return len(self.columns[_place(self.columns)]) // _KINDS

    def for_columns(self, columns: Sequence[str], false_per_day: float | None = None) -> Self:
        """The same trees for other channels or another budget, with the level moved to suit."""
        moved = self.changed(columns=tuple(columns), measured=None)
        if self.levels is None:
            if false_per_day is not None:
                raise InputError(
                    "This model carries no thresholds for other budgets. Leave out "
                    "--false-per-day, or give it to `train`."
                )
            return moved
        budget = self.false_per_day if false_per_day is None else false_per_day
        if not 0 < budget < math.inf:
            raise InputError(f"--false-per-day is {budget:g}. Give a number above 0, such as 2.")
        before = self.levels.at(self.false_per_day, self.channels or 1)
        rise = self.levels.at(budget, moved.channels or 1) - before
        return moved.changed(intercept=self.intercept - rise, false_per_day=budget)

    def evidence(self, rhythms: Rhythms, memory: Memory | None = None) -> Floats:
        """Mean log-odds of the last windows, (windows, channels); NaN where one is not judged."""
        found = _detector.evidence(*self._tables(), *rhythms.arguments(memory))
        return np.where(found == _detector.UNFIT, np.nan, found * _LOG_ODDS)

    def _tables(self) -> tuple[Shorts, Shorts]:
        nodes = np.stack([self.forest.inputs, self.forest.thresholds], axis=-1)
        return nodes.astype(np.int16), self.forest.leaves.astype(np.int16)

    @property
    def remembers(self) -> bool:
        return True

    def prepare(
        self, inputs: Floats, start_s: Floats, period_s: float, memory: Memory | None = None
    ) -> Floats:
        """Each channel's evidence."""
        if not len(inputs):
            return np.empty((0, self.channels))
        return self.evidence(Rhythms.of(inputs, self.columns, start_s, period_s), memory)

    @property
    def prepared_columns(self) -> tuple[str, ...]:
        names = RHYTHM.channels_in(self.columns)
        return tuple(f"evidence:{name}" for name in names)

    def margins_of_inputs(self, inputs: Floats) -> Floats:
        return np.asarray(np.fmax.reduce(inputs, axis=1) + self.intercept)

    def margins(self, values: Floats) -> Floats:
        rhythms = Rhythms.of(values, self.columns, np.zeros(len(values)), 1)
        margins = _detector.steady(*self._tables(), rhythms.words) * _LOG_ODDS + self.intercept
        return np.where(rhythms.taken[:, 0], margins, np.nan)

    def stored(self) -> dict[str, object]:
        budgets = self.levels and {"kept": self.false_per_day, **self.levels._asdict()}
        own = {"intercept": self.intercept, "budgets": budgets, "trees": self.forest.stored()}
        return {"detector": own}

    @classmethod
    def load(cls, document: dict[str, Any], columns: tuple[str, ...]) -> Self:
        if RHYTHM.name not in document["sampling"]["features"] or document.get("guard"):
            raise ValueError("a detector needs the set rhythm, and has no guard")
        forest = Forest.load(document, "detector.trees", _detector.INPUTS)
        bare = cls(columns, number_at(document, "detector.intercept"), forest)
        if field_at(document, "detector.budgets", dict, type(None)) is None:
            return bare
        count = len(field_at(document, "detector.budgets.evidence", list))
        rates, evidence = (
            array_at(document, f"detector.budgets.{name}", count) for name in Levels._fields
        )
        kept = number_at(document, "detector.budgets.kept")
        rising = count >= 2 and min(kept, rates[0]) > 0 and (rates[1:] > rates[:-1] * 1.001).all()
        if not rising or (np.diff(evidence) > 0).any():
            raise ValueError("detector.budgets are out of order")
        levels = Levels(tuple(rates.tolist()), tuple(evidence.tolist()))
        return bare.changed(levels=levels, false_per_day=kept)

    def numbers(self) -> list[ArrayLike]:
        return [self.intercept, self.forest.inputs, self.forest.thresholds, self.forest.leaves]

    def code(self) -> Code:
        text = _CODE.format(
            tables=self.forest.c_tables("trees"),
            unit=_LOG_ODDS,
            intercept=float(self.intercept),
            first=_place(self.columns).start,
        )
        return Code(text, "words")

    @property
    def table_bytes(self) -> int:
        return self.forest.table_bytes

    @property
    def stack_bytes(self) -> int:
        return _detector.PAST_BYTES + 2 * _detector.INPUTS

    @property
    def state_bytes(self) -> int:
        return max(self.channels, 1) * _detector.PAST_BYTES

    @property
    def summary(self) -> str:
        return f"{counted(len(self.forest.leaves), 'tree')} that judge each channel alone"
