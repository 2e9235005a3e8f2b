"""Fits a model and chooses its threshold from the training data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pec_edge.arrays import Floats, Ints
from pec_edge.datasets.dataset import Dataset
from pec_edge.datasets.loading import Sources, as_dataset
from pec_edge.errors import InputError, warn
from pec_edge.features.sampling import Sampling
from pec_edge.features.sets import feature_columns, sizes_by_channel, svm_inputs
from pec_edge.models.adaptation import ContextTrees, check_adaptable
from pec_edge.models.artefact_copies import measure_artefacts
from pec_edge.models.choosing import Chosen, choose_settings
from pec_edge.models.classifiers.family import Classifier, Learner, family_of
from pec_edge.models.classifiers.svm import Svm, SvmClassifier
from pec_edge.models.coverage import seizure_coverage
from pec_edge.models.examples import Examples
from pec_edge.models.input_range import InputRange
from pec_edge.models.labels import (
    LEFT_OUT,
    NEGATIVE,
    POSITIVE,
    Target,
    awaiting_review,
    target_events,
)
from pec_edge.models.model import Model
from pec_edge.models.precautions import Precautions
from pec_edge.models.probability import (
    FEWEST_SEIZURES,
    Calibration,
    Circumstances,
    DiaryCurves,
    calibrate,
    can_calibrate,
    fit_diary,
    multi_day_phases,
    too_few_seizures,
)
from pec_edge.models.provenance import windows_seen
from pec_edge.models.risk import MAX_SPAN_MIN, RiskRule
from pec_edge.models.scoring import Scorer
from pec_edge.models.thresholds import Budget, best_rule, rule_within, useless, warn_if_useless
from pec_edge.output.phrases import counted, percent
from pec_edge.parallel.progress import track
from pec_edge.reading import Reading
from pec_edge.time.folds import blocked


def size_cost(
    examples: Examples,
    svm: Learner,
    fitted: Classifier,
    out_of_fold: Callable[[Learner], Floats | None],
) -> dict[str, object]:
    """The entry `size_cost` of a model's `trained_on`; nothing if its limit took no vector away."""
    from sklearn.metrics import roc_auc_score

    if not (isinstance(svm, Svm) and isinstance(fitted, SvmClassifier)):
        return {}
    if fitted.support_vectors is None or len(fitted.weights) != svm.max_vectors:
        return {}
    unlimited = replace(svm, max_vectors=None)
    whole = examples.fit(unlimited)
    if not isinstance(whole, SvmClassifier) or len(whole.weights) == len(fitted.weights):
        return {}
    before, after, basis = out_of_fold(unlimited), out_of_fold(svm), "out of fold"
    if before is None or after is None:
        before, after, basis = examples.margins(whole), examples.margins(fitted), "in sample"
    rows = (examples.labels != LEFT_OUT) & np.isfinite(before) & np.isfinite(after)
    positive = examples.labels[rows] == POSITIVE
    if positive.all() or not positive.any():
        return {}
    cost = {
        "vectors_before": len(whole.weights),
        "vectors_after": len(fitted.weights),
        "auc_before": float(roc_auc_score(positive, before[rows])),
        "auc_after": float(roc_auc_score(positive, after[rows])),
        "basis": basis,
    }
    return {"size_cost": cost}


def size_cost_text(trained_on: Mapping[str, Any]) -> str | None:
    """That entry as a sentence, if there is one."""
    if "size_cost" not in trained_on:
        return None
    return (
        "Going from {vectors_before} support vectors to {vectors_after} took the ROC AUC from "
        "{auc_before:.3f} to {auc_after:.3f} ({basis})."
    ).format_map(trained_on["size_cost"])


def probability_text(model: Model) -> str | None:
    """For a forecaster, a sentence on its probability and its diary."""
    if not model.target.is_preictal or {"patients", "protocol"} & set(model.trained_on):
        return None
    if model.calibration is None:
        return f"It gives no probability, which takes {FEWEST_SEIZURES} lead seizures to calibrate."
    uses = ""
    if model.diary:
        uses = ", and uses the clock and the last seizure"
        uses += ". On a computer it also uses multi-day rhythms" * bool(model.diary.phases)
    return f"It gives a probability, {percent(model.calibration.base_rate)} on average{uses}."


_FEWEST_FOLDS = 3
MOST_FOLDS = 5


@dataclass(frozen=True)
class Training:
    """What to learn, and how.

    Attributes:
        target: The state to recognise.
        svm: The kernel and its settings.
        votes: Risk is the share of yes among the usable votes of this many periods.
        threshold: The risk that triggers a warning. None takes the one with the best event F1 for
            `ictal`, and otherwise with the greatest sensitivity less time in warning; out of fold
            where the target occurs three times.
        hold_min: The least length of a warning. None takes the preictal span, or 0 for a state.
        time_in_warning: A budget, as a share of the time. The SVM's intercept is moved until the
            warnings on the training data just keep it.
        false_per_day: The same, in false warnings a day. With both, both are kept.
        baseline_h: Take off each feature its running mean, with this time constant in hours, so
            that a slow change or a step in gain does not read as the target. 0 is none.
        artefacts: "reject" gives no vote to a window far outside the range of the training
            windows. "learn" adds negative windows with synthetic artefacts, for an RBF kernel.
        classifier: A family's name, or its settings. Of `svm`, another family takes `max_windows`.
        context: Judge each channel alone against its own last minutes, with trees. It needs the
            feature set "rhythm", and gives a model that takes any channels.
        with_diary: Let a forecast also use the time of day, the time since the last seizure and
            the markers' multi-day phases. It needs as many seizures as a probability does.
        choose: Pick channels, feature sets and, unless it is given, the SVM's penalty from the
            training windows. The model reads only what was picked.
        late_min: A stated onset may be up to this late, so that time counts as part of the seizure.
            0 vouches for the onsets. With None, `evaluate` asks the EEG whether they are late.
    """

    target: Target = Target()
    svm: Svm = Svm()
    votes: int = 3
    threshold: float | None = None
    hold_min: float | None = None
    time_in_warning: float | None = None
    false_per_day: float | None = None
    baseline_h: float = 0.0
    artefacts: str = "off"
    classifier: str | Learner = "svm"
    context: bool = False
    with_diary: bool = False
    choose: bool = False
    late_min: float | None = None

    def __post_init__(self) -> None:
        self.rule(1.0 if self.threshold is None else self.threshold)
        Budget(self.time_in_warning, self.false_per_day)
        Precautions(self.baseline_h, self.artefacts)
        if self.with_diary and not self.target.is_preictal:
            raise InputError("--with-diary is for a forecast. Drop it, or give --target preictal.")
        if self.late_min is not None and not 0 <= self.late_min <= MAX_SPAN_MIN:
            raise InputError(f"--late is {self.late_min:g}. Give 0 to {MAX_SPAN_MIN} minutes.")
        if self.choose and self.context:
            raise InputError("A model with --context reads any channels. Drop --choose.")
        if self.late_min and not self.target.is_preictal:
            raise InputError("--late is for forecasts. To detect seizures, `review` their onsets.")
        if self.learner is not self.svm and replace(self.svm, max_windows=None) != Svm():
            raise InputError(
                "--kernel, --c and --max-vectors belong to an SVM. Leave them out, or --classifier."
            )

    @property
    def learner(self) -> Learner:
        """The settings of the classifier that is fitted."""
        chosen = self.classifier
        if isinstance(chosen, ContextTrees):
            if self.false_per_day is not None:
                chosen = replace(chosen, false_per_day=self.false_per_day)
        elif self.context:
            if chosen not in ("svm", "trees", "detector"):
                raise InputError("--context brings its own trees. Leave out --classifier.")
            chosen = ContextTrees()
        elif chosen == "svm":
            return self.svm
        learner = family_of(chosen)() if isinstance(chosen, str) else chosen
        if vars(learner).get("max_windows", 0) is not None:
            return learner
        return replace(learner, max_windows=self.svm.max_windows)  # type: ignore[type-var]

    @property
    def adapts(self) -> bool:
        """Whether it starts from the built-in detector, whose thresholds then keep the budget."""
        return isinstance(self.classifier, ContextTrees) and self.classifier.adapts

    def examples(self, dataset: Dataset) -> Examples:
        """All windows of a dataset, to be fitted with these settings' baseline and artefacts."""
        precautions = Precautions(self.baseline_h, self.artefacts)
        if self.adapts:
            check_adaptable(self.target, dataset.sampling)
        if self.artefacts != "off" and not sizes_by_channel(dataset.columns):
            warn(f"--artefacts {self.artefacts} does nothing without markers or bands.")
            precautions = Precautions(self.baseline_h)
        if precautions.artefacts == "learn":
            synthetic = measure_artefacts(dataset.sampling, dataset.channels, dataset.input_rate_hz)
            precautions = replace(precautions, synthetic=synthetic)
        examples = Examples.of(dataset, self.target, self.late_min)
        examples = replace(examples, precautions=precautions)
        if self.with_diary:
            examples = replace(examples, phases=multi_day_phases(dataset))
            if not can_calibrate(examples):
                warn(f"--with-diary is not used: {too_few_seizures(examples)}.")
            elif not all(one.start for one in dataset.placements):
                warn("--with-diary cannot use the time of day where a recording has no start time.")
        for caution in self.learner.cautions(examples):
            warn(caution)
        return examples

    @property
    def chooses(self) -> bool:
        """Whether the data have to decide when the model warns."""
        return self.threshold is None or bool(self.budget)

    @property
    def budget(self) -> Budget:
        """What warnings may cost; false if there is no limit."""
        return Budget(self.time_in_warning, None if self.adapts else self.false_per_day)

    def rule(self, threshold: float) -> RiskRule:
        """The risk rule of these settings, at a threshold."""
        usual_min = self.target.preictal_min if self.target.is_preictal else 0.0
        hold_min = usual_min if self.hold_min is None else self.hold_min
        return RiskRule(self.votes, threshold, hold_min * 60)

    @property
    def thresholds(self) -> list[float]:
        """The thresholds to choose among, highest first."""
        if self.threshold is not None:
            return [self.threshold]
        return [yes / self.votes for yes in range(self.votes, 0, -1)]


class Fit(NamedTuple):
    """What training decides."""

    classifier: Classifier
    rule: RiskRule
    basis: str
    """How the threshold was chosen."""
    calibration: Calibration | None = None
    diary: DiaryCurves | None = None
    chosen: Chosen | None = None

    def margins(self, examples: Examples) -> Floats:
        """The margins that vote: the classifier's, after any diary."""
        own = examples.margins(self.classifier)
        return self.diary.margins(own, Circumstances.of(examples)) if self.diary else own


class Choice(NamedTuple):
    """When a model warns."""

    rule: RiskRule
    level: float
    """The margin above which a window votes yes."""
    basis: str

    def of(self, classifier: Classifier) -> Fit:
        """The fit in which this classifier's intercept has made the level 0."""
        moved = classifier.changed(intercept=classifier.intercept - self.level)
        return Fit(moved, self.rule, self.basis)


def train(
    data: Dataset | Sources,
    training: Training = Training(),
    *,
    reading: Reading = Reading(),
    sampling: Sampling = Sampling(),
    n_jobs: int = 1,
) -> Model:
    """Train a model on one patient's windows.

    Args:
        data: A `Dataset`, or recordings or tables to load one from with the last three arguments.
        training: The target, the SVM and the risk rule.
        reading: Channels, events and span.
        sampling: Windows, rate, notch and feature sets.
        n_jobs: Threads for the features; -1 takes every core.
    """
    dataset = as_dataset(data, sampling, n_jobs, reading=reading)
    examples = training.examples(dataset)
    if not (training.adapts and any(event.is_dismissed for event in dataset.events)):
        check_classes(dataset, examples.labels, training.target)
    warn_of_unseen_seizures(dataset, training)
    examples, training, chosen = settled(examples, training)
    if chosen and training.with_diary:
        examples = replace(examples, phases=multi_day_phases(_narrowed(dataset, chosen)))
    fitted = fit(examples, training)._replace(chosen=chosen)
    if not training.adapts:  # which may have had only alarms to silence
        warn_if_useless(examples, fitted.margins(examples), fitted.rule)
    out_of_fold = partial(_out_of_fold_margins, examples, task="Weighing the size")
    cost = size_cost(examples, training.learner, fitted.classifier, out_of_fold)
    return to_model(dataset, training, examples.labels, fitted, **cost)


def fit(examples: Examples, training: Training) -> Fit:
    """Classifier and threshold from these examples alone. Both classes must be among them."""
    if training.choose:
        examples, training, chosen = settled(examples, training)
        return fit(examples, training)._replace(chosen=chosen)
    classifier = examples.fit(training.learner)
    margins, basis, enough = None, "out of fold", can_calibrate(examples)
    if training.chooses or enough:
        margins = _out_of_fold_margins(examples, training.learner)
    calibration = diary = None
    if enough and margins is not None:
        if training.with_diary and (both := fit_diary(examples, margins)):
            diary, calibration = both
            margins = diary.margins(margins, Circumstances.of(examples))
        else:
            calibration = calibrate(examples, margins)
    if not training.chooses:
        return Fit(classifier, training.rule(training.thresholds[0]), "given", calibration, diary)
    if margins is None:
        margins, basis = examples.margins(classifier), "in sample"
    choice = choose(examples, margins, training, basis)
    if training.budget and not diary:
        # The margins of trees come in steps, so a level from other fits can lie below all of them.
        own = examples.margins(classifier)
        trial = Scorer(examples, ~np.isnan(own)).of_rule(own - choice.level, choice.rule)
        if useless(trial) and not training.budget.allows(trial):
            choice = choose(examples, own, training, "in sample")
    fitted = Fit(classifier, choice.rule, choice.basis) if diary else choice.of(classifier)
    return fitted._replace(
        calibration=calibration and calibration.less(choice.level),
        diary=diary and diary.less(choice.level),
    )


def settled(examples: Examples, training: Training) -> tuple[Examples, Training, Chosen | None]:
    """The columns and the settings that `choose` takes from these examples, if it is asked for."""
    if not training.choose:
        return examples, training, None
    chosen = choose_settings(examples, training.learner)
    training = replace(training, choose=False)
    if chosen.c is not None and isinstance(svm := training.learner, Svm):
        training = replace(training, svm=replace(svm, c=chosen.c), classifier="svm")
    return examples.select(feature_columns(chosen.channels, chosen.features)), training, chosen


def choose(examples: Examples, margins: Floats, training: Training, basis: str) -> Choice:
    """When to warn, judged on a margin for each example. `basis` says where those come from."""
    rules = [training.rule(threshold) for threshold in training.thresholds]
    if not training.budget:
        return Choice(best_rule(examples, margins, rules), 0.0, basis)
    rule, level = rule_within(training.budget, examples, margins, rules)
    return Choice(rule, level, f"for {training.budget}, {basis}")


def warn_of_unseen_seizures(dataset: Dataset, training: Training) -> None:
    """Say so if a detector has no window in some seizures, and what period would catch them."""
    if training.target.name == "ictal":
        coverage = seizure_coverage(dataset, training.votes)
        if coverage.missed:
            warn(str(coverage))


def to_model(
    dataset: Dataset, training: Training, labels: Ints, fitted: Fit, **account: object
) -> Model:
    """The model of a fit on windows with these labels. `account` adds to its `trained_on`."""
    dataset, chosen = _narrowed(dataset, fitted.chosen), fitted.chosen
    return Model(
        training.target,
        dataset.channels,
        dataset.sampling,
        fitted.classifier,
        fitted.rule,
        dataset.input_rate_hz,
        dataset.limits_nv,
        {
            "recordings": [placement.name for placement in dataset.placements],
            "positive_windows": int((labels == POSITIVE).sum()),
            "negative_windows": int((labels == NEGATIVE).sum()),
            **training.learner.account(),
            **({} if training.artefacts == "off" else {"artefacts": training.artefacts}),
            **({} if training.late_min is None else {"late_min": training.late_min}),
            **({"chosen": chosen.account()} if chosen else {}),
            "threshold": fitted.basis,
            "windows_seen": windows_seen(dataset, fitted.classifier.columns),
            **account,
        },
        InputRange.of(
            svm_inputs(dataset.values, dataset.columns),
            dataset.table["recording"].factorize()[0],
            dataset.sampling.period_s,
        ),
        fitted.calibration,
        fitted.diary,
    )


def _narrowed(dataset: Dataset, chosen: Chosen | None) -> Dataset:
    """The dataset as a model of just the chosen channels and sets will read it."""
    if chosen is None:
        return dataset
    limits_nv = dict(zip(dataset.channels, dataset.limits_nv or (), strict=False))
    unread = {*dataset.columns} - {*feature_columns(chosen.channels, chosen.features)}
    return replace(
        dataset,
        table=dataset.table.drop(columns=[*unread]),
        channels=chosen.channels,
        sampling=replace(dataset.sampling, features=chosen.features),
        limits_nv=dataset.limits_nv and tuple(limits_nv[name] for name in chosen.channels),
    )


def check_classes(dataset: Dataset, labels: Ints, target: Target) -> None:
    """Refuse data without the target's events or without one of the classes, saying why."""
    events = target_events(dataset.events, target)
    if waiting := awaiting_review(dataset.events, target):
        warn(waiting)
    unusable = dataset.table["quality"][~dataset.usable].replace("ok", "with an undefined feature")
    causes = ", ".join(f"{count} {cause}" for cause, count in unusable.value_counts().items())
    if len(unusable) == len(labels):
        raise InputError(f"No window is usable: {causes}. Look at the channels with `info`.")
    if 2 * len(unusable) > len(labels):
        warn(f"Of {len(labels)} windows, most are unusable: {causes}.")
    if (labels == POSITIVE).any() and (labels == NEGATIVE).any():
        return
    window_s, period_s = dataset.sampling.window_s, dataset.sampling.period_s
    if (labels == POSITIVE).any():
        cause = f"every usable window is {target.name} or left out"
        remedy = "Add a recording, or a span, without it."
    elif target.is_preictal:
        cause = (
            f"no usable window ends {target.horizon_min:g} to {target.preictal_min:g} minutes "
            f"before the {counted(len(events), 'seizure')}"
        )
        remedy = "Add the time before them, or detect them with --target ictal --period 2."
    else:
        cause = (
            f"no usable window ({window_s:g} s in every {period_s:g} s) lies within the "
            f"{counted(len(events), f'{target.name} event')}"
        )
        remedy = "Shorten --period or --window, and check the events' times with `info`."
        if target.name == "ictal" and (seen := seizure_coverage(dataset, Training.votes)).missed:
            remedy = str(seen)
    raise InputError(f"There is one class only: {cause}. {remedy}")


def _out_of_fold_margins(
    examples: Examples, learner: Learner, task: str = "Choosing the threshold"
) -> Floats | None:
    folds = blocked(examples.labels, examples.start_s, examples.period_s, MOST_FOLDS)
    if len(folds) < _FEWEST_FOLDS:
        return None
    rests = [np.delete(np.arange(len(examples.labels)), fold) for fold in folds]
    if not all(examples.take(rest).has_both_classes for rest in rests):
        return None
    margins = np.empty(len(examples.labels))
    for fold, rest in track(zip(folds, rests, strict=True), task, len(folds)):
        margins[fold] = examples.take(fold).margins(examples.take(rest).fit(learner))
    return margins
