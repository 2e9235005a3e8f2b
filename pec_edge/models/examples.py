"""Labelled windows as plain arrays, from which training takes the rows and columns it may see."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pec_edge.arrays import Bools, Floats, Ints
from pec_edge.datasets.dataset import Dataset
from pec_edge.events import Event
from pec_edge.features.sets import svm_inputs
from pec_edge.models.artefact_copies import dirty_copies
from pec_edge.models.classifiers.family import Classifier, Learner, thin
from pec_edge.models.guard import Guard, last_fresh_start
from pec_edge.models.input_range import TrainingRange
from pec_edge.models.labels import (
    LEFT_OUT,
    NEGATIVE,
    POSITIVE,
    Target,
    label_windows,
    lead_seizures,
)
from pec_edge.models.precautions import Precautions, fit_guard
from pec_edge.time.timeline import Placement


@dataclass(frozen=True, eq=False)
class Examples:
    """Windows in time order, with times in seconds on the timeline.

    Attributes:
        values: The features, (windows, columns).
        usable: Whether each window may vote.
        labels: POSITIVE, NEGATIVE or LEFT_OUT, which every unusable window is.
        precautions: What `fit` does about drift and artefacts.
        whole: The examples that these were taken from, whose earlier windows a baseline needs.
        placements: Where the recordings lie, which tells the time of day.
        phases: For a diary, those of the multi-day rhythms at each window.
        channels: Those that the columns were made from, like the sets in `features`.
        late_min: How much earlier than stated each seizure begins here; None if nobody said.
    """

    target: Target
    events: tuple[Event, ...]
    period_s: float
    columns: tuple[str, ...]
    values: Floats
    start_s: Floats
    end_s: Floats
    usable: Bools
    labels: Ints
    precautions: Precautions = field(default_factory=Precautions)
    whole: "Examples | None" = None
    placements: tuple[Placement, ...] = ()
    phases: Floats | None = None
    channels: tuple[str, ...] = ()
    features: tuple[str, ...] = ()
    late_min: float | None = None

    @classmethod
    def of(cls, dataset: Dataset, target: Target, late_min: float | None = None) -> "Examples":
        """All windows of a dataset, whose onsets may be stated up to so many minutes late."""
        events = dataset.events
        if late_s := 60 * (late_min or 0):
            widened = (
                replace(e, onset_s=e.onset_s - late_s, duration_s=e.duration_s + late_s)
                if e.is_seizure
                else e
                for e in events
            )
            events = tuple(sorted(widened))
        labels = label_windows(dataset.start_s, dataset.end_s, events, target)
        return cls(
            target,
            events,
            dataset.sampling.period_s,
            tuple(dataset.columns),
            dataset.values,
            dataset.start_s,
            dataset.end_s,
            dataset.usable,
            np.where(dataset.usable, labels, LEFT_OUT),
            placements=dataset.placements,
            channels=dataset.channels,
            features=dataset.sampling.features,
            late_min=late_min,
        )

    @property
    def has_both_classes(self) -> bool:
        """Whether a classifier can be fitted."""
        return bool((self.labels == POSITIVE).any() and (self.labels == NEGATIVE).any())

    def take(self, rows: Bools | Ints | slice) -> "Examples":
        """Only these windows."""
        return replace(
            self,
            values=self.values[rows],
            start_s=self.start_s[rows],
            end_s=self.end_s[rows],
            usable=self.usable[rows],
            labels=self.labels[rows],
            whole=self.whole or self,
            phases=None if self.phases is None else self.phases[rows],
        )

    def until(self, moment_s: float) -> "Examples":
        """The windows that have ended by a moment, labelled by the events that have begun."""
        past = self.take(slice(int(np.searchsorted(self.end_s, moment_s, side="right"))))
        events = tuple(event for event in self.events if event.onset_s <= moment_s)
        labels = label_windows(past.start_s, past.end_s, events, self.target)
        return replace(past, events=events, labels=np.where(past.usable, labels, LEFT_OUT))

    def select(self, columns: Sequence[str]) -> "Examples":
        """Only these features."""
        if tuple(columns) == self.columns:
            return self
        place = {name: index for index, name in enumerate(self.columns)}
        values = self.values[:, [place[name] for name in columns]]
        whole = self.whole.select(columns) if self.whole and self.precautions.baseline_h else None
        return replace(self, columns=tuple(columns), values=values, whole=whole)

    def fit(self, learner: Learner) -> Classifier:
        """A classifier from the labelled windows."""
        return learner.learn(self)

    def fit_rows(self, learner: Learner) -> Classifier:
        """One that judges each window by itself, behind any guard that is asked for."""
        guard = self.guard()
        inputs = self.inputs(guard)
        labels = np.where(np.isnan(inputs[:, 0]), LEFT_OUT, self.labels)
        positives, negatives = (
            thin(labels == one, learner.max_windows) for one in (POSITIVE, NEGATIVE)
        )
        rows = np.sort(np.r_[positives, negatives])
        inputs, positive = inputs[rows], labels[rows] == POSITIVE
        if (synthetic := self.precautions.synthetic) is not None:
            copies = dirty_copies(inputs[~positive], self.columns, synthetic)
            inputs, positive = np.vstack([inputs, copies]), np.pad(positive, (0, len(copies)))
        classifier = learner.fit(inputs, positive, self.columns)
        if not self.precautions and classifier.training_range is not None:
            return classifier
        # A precursor is too brief to count as usual, but a state may fill a whole file.
        real = self._unguarded[negatives if self.target.is_preictal else rows]
        measured = TrainingRange(real.mean(axis=0), real.std(axis=0))
        return classifier.changed(guard=guard, measured=measured)

    def guard(self) -> Guard | None:
        """The limits and the baseline that the precautions ask for, fitted on these windows."""
        if not self.precautions:
            return None
        labels = self.labels
        if self.target.is_preictal:
            # A precursor is at its greatest within the horizon, where it is no artefact either.
            until_onset = replace(self.target, horizon_min=0)
            late = label_windows(self.start_s, self.end_s, self.events, until_onset) == POSITIVE
            labels = np.where(late & self.usable, POSITIVE, labels)
        return fit_guard(self.precautions, self.inputs, labels, self.columns)

    def margins(self, classifier: Classifier) -> Floats:
        """The classifier's margin for each window; NaN where that is unusable or an artefact."""
        return classifier.margins_of_inputs(self.prepared(classifier))

    def prepared(self, classifier: Classifier) -> Floats:
        """What the classifier's `prepare` gives for each window, after all earlier ones."""
        return self.select(classifier.columns)._through(classifier.prepare, classifier.remembers)

    def inputs(self, guard: Guard | None) -> Floats:
        """What a classifier gets, (windows, columns); NaN where a window casts no vote."""
        if guard is None:
            return self._unguarded
        return self._through(guard.run, guard.baseline is not None)

    def _through(self, run: Callable[[Floats, Floats, float], Floats], remembers: bool) -> Floats:
        if not remembers or self.whole is None or not len(self.start_s):
            return run(self._unguarded, self.start_s, self.period_s)
        whole = self.whole
        rows = np.searchsorted(whole.start_s, self.start_s)
        past = slice(last_fresh_start(whole.start_s[: rows.min() + 1]), rows.max() + 1)
        guarded = run(whole._unguarded[past], whole.start_s[past], self.period_s)
        return guarded[rows - past.start]

    @cached_property
    def _unguarded(self) -> Floats:
        if self.whole is not None and self.precautions.baseline_h:
            return self.whole._unguarded[np.searchsorted(self.whole.start_s, self.start_s)]
        return np.where(self.usable[:, None], svm_inputs(self.values, self.columns), np.nan)

    def lead_onsets_s(self) -> Floats:
        """The onsets of the lead seizures that have a preictal window here."""
        ends_s = self.end_s[self.labels == POSITIVE]
        onsets_s = np.array([lead.onset_s for lead in lead_seizures(self.events, self.target)])
        first = np.searchsorted(ends_s, onsets_s - self.target.preictal_min * 60 - 1e-3)
        stop = np.searchsorted(ends_s, onsets_s - self.target.horizon_min * 60 + 1e-3)
        return np.compress(first < stop, onsets_s)
