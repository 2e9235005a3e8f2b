"""Tries the detector on people whom neither its trees nor its thresholds have seen.

python -m benchmarks.detector.trial DATA [--parts people robust changes adapted]

Each person of `chb`, `siena` and `everyday` is judged by a detector that was built without that
person's fold, and `field` by builtin:detector itself. All goes through `detect`.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import resample_poly

from benchmarks.detector import made_up
from benchmarks.detector.build import Builder
from benchmarks.detector.corpus import FOLDS, WITH_SEIZURES, Case, cases, read, training_cases
from pec_edge import ContextTrees, Model, detect, for_channels, load_model, preset, train
from pec_edge.arrays import Floats
from pec_edge.models.scoring import DetectionScorer
from pec_edge.time import spans

SOURCES = (*WITH_SEIZURES, "everyday", "field")

Finder = Callable[[Case], Floats]
"""From a case to the spans of its alarms."""


class Tally(NamedTuple):
    """What a detector did on some cases."""

    delays_s: list[float]
    """For each seizure; NaN if it was missed."""
    false: int
    """Alarms in the cases without a seizure."""
    calm_days: float
    early: int
    """The cases in which an alarm began before the seizure. Such an alarm finds no seizure."""

    @property
    def found(self) -> int:
        """How many seizures were."""
        return int(np.isfinite(self.delays_s).sum())

    def __str__(self) -> str:
        if not self.delays_s:
            return f"{self.false / self.calm_days:.1f} a day ({self.false})"
        delay = f"{np.nanmedian(self.delays_s):.0f} s" if self.found else "no delay"
        return f"{self.found} of {len(self.delays_s)}, {delay}, {self.early} early"


def tally(some: list[Case], find: Finder) -> Tally:
    """Stricter than SzCORE, which would count an alarm from 30 s before the onset as a hit."""
    delays_s, false, calm_s, early = [], 0, 0.0, 0
    for case in some:
        alarms = find(case)
        if case.onset_s is None:
            scorer = DetectionScorer.of(np.empty((0, 2)), np.array([[0, case.duration_s]]))
            false, calm_s = false + len(scorer.score(alarms).false), calm_s + case.duration_s
        else:
            delay_s = alarms[0, 0] - case.onset_s if len(alarms) else np.nan
            early += bool(delay_s <= 0)
            delays_s.append(delay_s if delay_s > 0 else np.nan)
    return Tally(delays_s, false, calm_s / 86400, early)


def summed(tallies: list[Tally]) -> Tally:
    """That of all their cases."""
    delays_s, false, calm_days, early = zip(*tallies, strict=True)
    return Tally([*chain(*delays_s)], sum(false), sum(calm_days), sum(early))


def alarms_of(model: Model, case: Case, false_per_day: float | None = None) -> Floats:
    """The spans that `detect` gives."""
    recording = case.recording()
    own = for_channels(model, recording.channels, false_per_day)
    table = detect(recording, own)
    onsets_s, lengths_s = table[table["eventType"] == "sz"][["onset", "duration"]].to_numpy().T
    return np.column_stack([onsets_s, onsets_s + lengths_s])


def with_real_artefacts(some: list[Case], folder: Path) -> list[Case]:
    """Bouts of blinking, chewing and moving on a third of all time, at 0.3 to 1 in each channel."""
    paths = [path for path in sorted(folder.glob("*.edf")) if not path.stem.endswith("_none")]
    random = np.random.default_rng(0)

    @cache
    def stock(rate_hz: int) -> list[Floats]:
        whole = (read(path) for path in paths)
        return [resample_poly(uv[0] - uv.mean(), rate_hz, round(one.rate_hz)) for uv, one in whole]

    def dirty(case: Case) -> Case:
        def draw(count: int) -> Floats:
            wave = stock(round(case.rate_hz))[random.integers(len(paths))]
            return wave.take(random.integers(len(wave)) + np.arange(count), mode="wrap")

        added = made_up.bouts(random, case.uv.shape[1], draw, case.rate_hz)
        return case._replace(uv=case.uv + random.uniform(0.3, 1, (len(case.uv), 1)) * added)

    return [dirty(case) for case in some]


def print_rows(name: str, clean: list[Case], dirty: list[Case], find: Finder) -> None:
    """A row of the table for the recordings as they are, and one with artefacts."""
    for label, some in ((name, clean), (f"{name}, with artefacts", dirty)):
        tallies = [tally([one for one in some if one.source == key], find) for key in SOURCES]
        both = summed(tallies[: len(WITH_SEIZURES)])
        cells = [str(one) if one.delays_s or one.calm_days else "" for one in (both, *tallies)]
        print("|", " | ".join([label, *cells]), "|", flush=True)


def _channels(case: Case) -> Iterator[Case]:
    return (case._replace(uv=channel[None]) for channel in case.uv)


def robust_finder(seizures: list[Case], folds: dict[str, int]) -> Finder:
    """`--preset robust --target ictal`, which is trained on the other folds' seizures.

    It needs one montage and the sets share none, so it too is given each channel alone.
    """
    training, sampling = preset("robust", "ictal")
    sampling = replace(sampling, mains="both").with_bands("bands3-6")  # all that 100 Hz can fill

    @cache
    def model(without: int | None) -> Model:
        seen = [
            one for case in seizures if folds[case.person] != without for one in _channels(case)
        ]
        recordings = [one.recording(f"case{number}") for number, one in enumerate(seen)]
        return train(recordings, training, sampling=sampling)

    def find(case: Case) -> Floats:
        own = model(folds[case.person] if case.source in WITH_SEIZURES else None)
        return spans.merged(np.vstack([alarms_of(own, one) for one in _channels(case)]))

    return find


def _at_rate(case: Case, rate_hz: int) -> Case:
    ratio = Fraction(rate_hz, round(case.rate_hz))
    uv = resample_poly(case.uv, ratio.numerator, ratio.denominator, axis=1, padtype="line")
    return case._replace(uv=uv, rate_hz=rate_hz)


def _drifting(case: Case) -> Case:
    return case._replace(uv=case.uv + 100 * np.arange(case.uv.shape[1]) / case.rate_hz)


CHANGES: dict[str, Callable[[Case], Case]] = {
    "none": lambda case: case,
    "gain × 0.25": lambda case: case._replace(uv=case.uv / 4),
    "gain × 4": lambda case: case._replace(uv=case.uv * 4),
    "inverted": lambda case: case._replace(uv=-case.uv),
    "offset of 60 mV": lambda case: case._replace(uv=case.uv + 60_000),
    "drift of 100 µV/s": _drifting,
    **{f"{hz} Hz": partial(_at_rate, rate_hz=hz) for hz in (100, 128, 256, 512, 1000)},
}


def print_adapted(clean: list[Case], dirty: list[Case], stranger: Callable[[Case], Model]) -> None:
    """Each seizure after adapting to that person's others, beside the detector as it came.

    Those people have no calm hours, so false alarms are counted in those of `everyday` from the
    same fold, after adapting to all of one person's seizures, and averaged over the people.
    """
    training, sampling = preset("wearable", "ictal")
    people = [case.person for case in clean if case.onset_s is not None]
    own = [at for at, case in enumerate(clean) if people.count(case.person) > 1]

    @cache
    def adapted(person: str, without: int | None = None) -> Model:
        seen = [clean[at] for at in own if clean[at].person == person and at != without]
        settings = replace(training, classifier=ContextTrees(adapts=True, start=stranger(seen[0])))
        recordings = [case.recording(f"case{number}") for number, case in enumerate(seen)]
        return train(recordings, settings, sampling=sampling)

    for label, some in (("as recorded", clean), ("with artefacts", dirty)):
        before: list[Tally] = []
        after: list[Tally] = []
        for at in own:
            before.append(tally([some[at]], partial(alarms_of, stranger(some[at]))))
            after.append(tally([some[at]], partial(alarms_of, adapted(some[at].person, at))))
        for person, first in {clean[at].person: clean[at] for at in own}.items():
            start = stranger(first)
            calm = [one for one in some if one.source == "everyday" and stranger(one) is start]
            before.append(tally(calm, partial(alarms_of, start)))
            after.append(tally(calm, partial(alarms_of, adapted(person))))
        for name, both in (("built in", summed(before)), ("adapted", summed(after))):
            print(f"| {name}, {label} | {both} | {both._replace(delays_s=[])} |", flush=True)


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parts = ["people", "robust", "changes", "adapted"]
    parser.add_argument("data", type=Path)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    builder = Builder(training_cases(arguments.data))
    models = [builder.model(frozenset({fold})) for fold in range(FOLDS)]
    run(arguments.data, builder.cases, builder.folds, models, arguments.parts)


def run(
    data: Path, known: list[Case], folds: dict[str, int], models: list[Model], parts: list[str]
) -> None:
    """The same from the detector of each fold."""
    shipped = load_model("builtin:detector")

    def stranger(case: Case) -> Model:
        return shipped if case.source == "field" else models[folds[case.person]]

    def find(case: Case, false_per_day: float | None = None) -> Floats:
        return alarms_of(stranger(case), case, false_per_day)

    clean, dirty = known + cases(data, "field"), with_real_artefacts(known, data / "artefacts")
    seizures = [case for case in known if case.onset_s is not None]
    print("| | all seizures |", " | ".join(SOURCES), "|")
    for budget in (2, 12) if "people" in parts else ():
        print_rows(f"budget of {budget}", clean, dirty, partial(find, false_per_day=budget))
    if "robust" in parts:
        print_rows("preset robust", clean, dirty, robust_finder(seizures, folds))
    for name, change in CHANGES.items() if "changes" in parts else ():
        print(f"| {name} | {tally([change(case) for case in seizures], find)} |", flush=True)
    if "adapted" in parts:
        print_adapted(known, dirty, stranger)


if __name__ == "__main__":
    main()
