"""The paper's protocol: the best of many models, each trained on one event.

Model and threshold are chosen on the very data that they are then judged on.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import nnls

from pec_edge.arrays import Bools, Floats, Ints
from pec_edge.errors import InputError
from pec_edge.evaluation.folds import Scores
from pec_edge.features.sets import svm_inputs
from pec_edge.models.classifiers.family import Classifier, Learner
from pec_edge.models.classifiers.svm import Svm, SvmClassifier
from pec_edge.models.examples import Examples
from pec_edge.models.labels import LEFT_OUT, NEGATIVE, POSITIVE
from pec_edge.models.risk import MAX_SPAN_MIN, RiskSeries, apply_rule, warning_spans
from pec_edge.models.scoring import Scorer, WarningScorer
from pec_edge.models.training import Fit, Training
from pec_edge.parallel.progress import track

_MOST_ROWS = 100


class SmallFits:
    """Gives what `Examples.fit` and `Examples.margins` would, to the solver's tolerance."""

    def __init__(self, examples: Examples, svm: Learner) -> None:
        self._examples, self._svm = examples, svm
        self._inputs = svm_inputs(examples.values, examples.columns)
        self._inputs[~examples.usable] = np.nan

    def fit(self, positive: Ints, negative: Ints) -> Classifier:
        """A classifier from these rows."""
        svm, rows = self._svm, np.concatenate([positive, negative])
        counts = [len(positive), len(negative)]
        if (
            not isinstance(svm, Svm)
            or svm.kernel != "linear"
            or svm.max_windows
            or len(rows) > _MOST_ROWS
        ):
            labels = np.repeat([POSITIVE, NEGATIVE], counts)
            return replace(self._examples.take(rows), labels=labels).fit(svm)
        inputs = self._inputs[rows]
        mean = inputs.sum(axis=0) / len(rows)
        centred = inputs - mean
        spread = np.sqrt((centred * centred).sum(axis=0) / len(rows))
        scale = np.where(spread > 1e-12 * np.abs(mean), spread, 1.0)
        signed = np.column_stack([centred / scale, np.ones(len(rows))])
        signed[len(positive) :] *= -1
        penalties = svm.penalty * len(rows) / 2 / np.repeat(counts, counts)
        # LinearSVC's dual is least squares over non-negative multipliers, as its loss is the
        # squared hinge and its intercept is penalised like a weight.
        softness = np.sqrt(0.5 / penalties)
        design = np.vstack([signed.T, np.diag(softness)])
        wanted = np.concatenate([np.zeros(signed.shape[1]), 1 / softness])
        solution = nnls(design, wanted, maxiter=100 * len(rows))[0] @ signed
        intercept, weights = float(solution[-1]), solution[:-1]
        return SvmClassifier(self._examples.columns, mean, scale, intercept, weights)

    def margins(self, classifier: Classifier, rows: Ints | slice = slice(None)) -> Floats:
        """The margins of these windows; NaN for an unusable one."""
        if not isinstance(classifier, SvmClassifier) or classifier.kernel != "linear":
            return self._examples.take(rows).margins(classifier)
        slopes = classifier.weights / classifier.scale
        margins: Floats = self._inputs[rows] @ slopes - classifier.mean @ slopes
        return margins + classifier.intercept


CAUTION = (
    "The paper's protocol picks model and threshold on the data that it reports on, so its figures "
    "are optimistic and its p-values are no valid test."
)

_SPANS_MIN = (3, 4, 5)
_STATE_EXAMPLES = 3
_LONGEST_EPISODE_S = 300
_ANTICIPATION_S = 180
_DRAWS_A_MODEL = 20


@dataclass(frozen=True)
class Paper:
    """Settings of the paper's protocol. Votes, and a given threshold or hold, are `Training`'s.

    A warning lasts as long as its training span. With a given threshold no model is discarded, and
    the most seizures predicted come first. A state's episodes of over 5 minutes are split.

    Attributes:
        models: How many to gather. Drawing stops after 20 times as many.
        examples: Training windows of each class. None takes those of the last 3, 4 or 5 minutes
            before a seizure, or 3 for a state. 10 takes the last ten periods, where the paper draws
            ten samples from 5 to 10 minutes before the onset.
        anticipate: Take a state's positive windows from the 3 minutes before an episode.
        seed: Fixes the draws.
    """

    models: int = 1000
    examples: int | None = None
    anticipate: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        for option, count in (("--models", self.models), ("--examples", self.examples)):
            if count is not None and count < 1:
                raise InputError(f"{option} is {count}. Give 1 or more.")
        if self.seed < 0:
            raise InputError(f"--seed is {self.seed}. Give 0 or more.")


class PaperModel(NamedTuple):
    """One model that was kept."""

    fitted: Fit
    positive: Ints
    negative: Ints
    onset_s: float
    """Of the event that it was trained on."""
    merit: tuple[float, ...]
    """The greatest wins."""
    figures: dict[str, float]


@dataclass(frozen=True, eq=False)
class Search:
    """The models that were kept, out of `drawn`."""

    kept: list[PaperModel]
    drawn: int

    @property
    def best(self) -> PaperModel | None:
        """The one that the paper would report."""
        return max(self.kept, key=lambda candidate: candidate.merit, default=None)

    def scores(self, examples: Examples) -> Scores:
        """The best model run over every window."""
        if (best := self.best) is None:
            return Scores.of_one_model(examples, np.full(len(examples.labels), np.nan), None)
        return Scores.of_one_model(examples, examples.margins(best.fitted.classifier), best.fitted)

    def summary(self) -> dict[str, Any]:
        """Counts, and the least, quartiles and greatest of each figure over the models."""
        names = ("min", "q1", "median", "q3", "max")
        spread = {}
        for key in self.kept[0].figures if self.kept else ():
            values = np.quantile([one.figures[key] for one in self.kept], np.linspace(0, 1, 5))
            spread[key] = dict(zip(names, values.tolist(), strict=True))
        return {"kept": len(self.kept), "drawn": self.drawn, "spread": spread}


def search(examples: Examples, training: Training, paper: Paper) -> Search:
    """Draw models until enough are kept."""
    if examples.target.is_preictal and paper.anticipate:
        raise InputError("--anticipate is for a state such as rem. Drop it, or give --target.")
    if training.budget:
        raise InputError(
            "The paper's protocol has its own way to choose a threshold. Drop --protocol paper, "
            "or --time-in-warning and --false-per-day."
        )
    if training.with_diary:
        raise InputError(
            "The paper's protocol has no diary. Drop --protocol paper, or --with-diary."
        )
    if training.choose:
        raise InputError("The paper's protocol has no folds to --choose in. Drop one of the two.")
    if examples.precautions:
        raise InputError(
            "The paper's protocol fits on too few windows for a baseline or for artefacts. Drop "
            "--protocol paper, or give --baseline 0 --artefacts off."
        )
    random = np.random.default_rng(paper.seed)
    maker = _seizure_models if examples.target.is_preictal else _state_models
    draw = maker(examples, training, paper, random)
    drawn = 0

    def keepers() -> Iterator[PaperModel]:
        nonlocal drawn
        while drawn < paper.models * _DRAWS_A_MODEL:
            drawn += 1
            if (candidate := draw()) is not None:
                yield candidate

    kept = list(track(islice(keepers(), paper.models), "Gathering models", paper.models))
    return Search(kept, drawn)


def other_seizures(scorer: WarningScorer, onset_s: float) -> WarningScorer:
    """The scorer without the seizure that a model was trained on."""
    return replace(scorer, onsets_s=scorer.onsets_s[scorer.onsets_s != onset_s])


def _seizure_models(
    examples: Examples, training: Training, paper: Paper, random: np.random.Generator
) -> Callable[[], PaperModel | None]:
    scorer = WarningScorer.of(examples, examples.usable)
    spans_s = [60.0 * minutes for minutes in _SPANS_MIN]
    if paper.examples is not None:
        spans_s = [paper.examples * examples.period_s]
    choices = []
    for onset_s, span_s in product(scorer.onsets_s.tolist(), spans_s):
        if len(rows := _before(examples, onset_s, span_s)):
            hold_min = training.hold_min
            hold_min = min(span_s / 60, MAX_SPAN_MIN) if hold_min is None else hold_min
            held, others = replace(training, hold_min=hold_min), other_seizures(scorer, onset_s)
            choices.append((onset_s, rows, held, others, _screen(examples, others, held)))
    if not choices:
        raise InputError(
            f"No usable window ends in the {spans_s[-1] / 60:g} minutes before a seizure. "
            "Shorten --period, or give more --examples."
        )

    fits = SmallFits(examples, training.learner)

    def draw() -> PaperModel | None:
        onset_s, positive, held, others, (near, seizure) = choices[random.integers(len(choices))]
        negative = _counter_examples(examples, positive, random)
        classifier = fits.fit(positive, negative)
        votes = np.bincount(seizure, fits.margins(classifier, near) > 0, len(others.onsets_s))
        if training.threshold is None and not votes.all():
            return None
        margin = fits.margins(classifier)
        for fitted, series in _falling_thresholds(examples, held, classifier, margin):
            warnings = warning_spans(series, examples.end_s, examples.period_s)
            hits = others.predicted(warnings)
            if hits.all() or training.threshold is not None:
                free = scorer.seizure_free_time(warnings)
                figures = {
                    "seizure_free_time": free,
                    "false_warnings_per_day": scorer.false_per_day(warnings),
                }
                return PaperModel(fitted, positive, negative, onset_s, (hits.sum(), free), figures)
        return None

    return draw


def _screen(examples: Examples, scorer: WarningScorer, training: Training) -> tuple[Ints, Ints]:
    """The windows whose votes could bear on a seizure's warning, and that seizure's number.

    Most models that fail have no yes among some seizure's windows, which is quick to see.
    """
    periods = training.votes + training.rule(1).fields(examples.period_s)[2]
    reach_s = scorer.horizon_s + 1.5 * periods * examples.period_s
    rows = [_before(examples, onset_s, reach_s) for onset_s in scorer.onsets_s]
    seizure = np.repeat(np.arange(len(rows)), np.array([len(one) for one in rows], np.int64))
    return np.concatenate([np.empty(0, np.int64), *rows]), seizure


def _state_models(
    examples: Examples, training: Training, paper: Paper, random: np.random.Generator
) -> Callable[[], PaperModel]:
    inside, labelled = examples.labels == POSITIVE, examples.labels != LEFT_OUT
    scorer = Scorer(examples, examples.usable)
    whole = scorer.episodes
    onsets_s, piece = np.unique(scorer.episode_of(inside, _split(whole)), return_inverse=True)
    choices = [(on, np.flatnonzero(inside)[piece == k]) for k, on in enumerate(onsets_s.tolist())]
    if paper.anticipate:
        choices = [(on, _before(examples, on, _ANTICIPATION_S)) for on in whole[:, 0].tolist()]
    if not (choices := [choice for choice in choices if len(choice[1])]):
        raise InputError(
            "No usable window ends in the 3 minutes before an episode. Drop --anticipate, or "
            "shorten --period."
        )

    fits = SmallFits(examples, training.learner)

    def draw() -> PaperModel:
        onset_s, pool = choices[random.integers(len(choices))]
        positive = _some(pool, paper.examples or _STATE_EXAMPLES, random)
        negative = _counter_examples(examples, positive, random)
        classifier = fits.fit(positive, negative)
        runs = _falling_thresholds(examples, training, classifier, fits.margins(classifier))
        for fitted, series in runs:  # noqa: B007
            if np.bincount(piece, series.warning[inside])[onsets_s != onset_s].all():
                break
        right: Bools = series.warning == inside
        balanced = float(right[inside].mean() + right[labelled & ~inside].mean()) / 2
        figures = {"balanced_accuracy": balanced, "accuracy": float(right[labelled].mean())}
        return PaperModel(fitted, positive, negative, onset_s, (balanced,), figures)

    return draw


def _split(spans: Floats) -> Floats:
    """Each span in equal pieces of at most 5 minutes."""
    pieces = []
    for start_s, end_s in spans:
        count = max(math.ceil((end_s - start_s) / _LONGEST_EPISODE_S), 1)
        edges_s = np.linspace(start_s, end_s, count + 1)
        pieces.append(np.column_stack([edges_s[:-1], edges_s[1:]]))
    return np.vstack(pieces)


def _before(examples: Examples, onset_s: float, span_s: float) -> Ints:
    ends_s = examples.end_s
    return np.flatnonzero(examples.usable & (ends_s > onset_s - span_s) & (ends_s <= onset_s))


def _some(rows: Ints, most: int, random: np.random.Generator) -> Ints:
    return np.sort(random.choice(rows, min(most, len(rows)), replace=False))


def _counter_examples(examples: Examples, positive: Ints, random: np.random.Generator) -> Ints:
    free = examples.labels == NEGATIVE
    free[positive] = False
    if not free.any():
        raise InputError("No window is left for the other class. Give fewer --examples.")
    return _some(np.flatnonzero(free), len(positive), random)


def _falling_thresholds(
    examples: Examples, training: Training, classifier: Classifier, margin: Floats
) -> Iterator[tuple[Fit, RiskSeries]]:
    """The model run over every window at each threshold, highest first."""
    basis = "given" if training.threshold is not None else "chosen on all the data"
    for threshold in training.thresholds:
        rule = training.rule(threshold)
        series = apply_rule(margin, examples.start_s, examples.period_s, rule)
        yield Fit(classifier, rule, basis), series
