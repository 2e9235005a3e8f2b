"""Rebuilds builtin:detector from the folders `chb`, `siena` and `everyday`.

python -m benchmarks.detector.build DATA [--out FILE]
"""

import argparse
import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import resample_poly

from benchmarks.detector import made_up
from benchmarks.detector.corpus import FOLDS, Case, folds_of, training_cases
from benchmarks.detector.made_up import RATE_HZ
from pec_edge import Model, RiskRule, Sampling, Target
from pec_edge.arrays import Bools, Floats
from pec_edge.features.rhythm import RHYTHM
from pec_edge.features.windows import Windows, make_plan
from pec_edge.models.adaptation import SETTLED_S
from pec_edge.models.builtin import DETECTOR, DETECTOR_SAMPLING, file_of
from pec_edge.models.classifiers.detector import Detector, Levels, Rhythms
from pec_edge.models.classifiers.forest import Forest, Shorts, boost
from pec_edge.models.model_file import model_json
from pec_edge.models.scoring import MERGED_WITHIN_S
from pec_edge.output.atomic import write_text

TREES: dict[str, Any] = {"count": 64, "depth": 5, "rate": 0.25, "input_share": 0.4, "l2": 30.0}
BUDGETS = (0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0)
"""False alarms a day on one channel."""
FALSE_PER_DAY = 2.0

_SAMPLES = 2 * RATE_HZ
_DIRTY_COPIES = 3
# A seizure at another pace, and whether it gets artefacts too.
_PACES = ((0.8, False), (1.25, False), (0.9, True), (1.12, True))
# The weight of the recorded seizures beside all calm time, and of made-up ones beside those.
_SEIZURES, _MADE_UP_SEIZURES = 0.03, 0.2
# Made-up sleep resembles slow seizures. At full weight it costs three of the recorded ones.
_ASLEEP = 0.2
_LEARNT_S, _FULL_WEIGHT_S, _SLEEPS_S = 150, 60, 1800
# The share of the calm rows that is fitted: of those whose mean step has grown, and of the others.
_GROWN, _DRAWN = 90, (0.5, 0.08)
_STEP_CHANGE = len(RHYTHM.kinds) + RHYTHM.kinds.index("step")
# In the day that a budget is kept on, so much of the time comes from copies with artefacts.
_DIRTY_SHARE = 1 / 8
_CREDIT = [
    "CHB-MIT Scalp EEG Database (Shoeb 2009; PhysioNet), ODC-By",
    "Siena Scalp EEG Database (Detti 2020; PhysioNet), CC BY 4.0",
    "Sleep-EDF (Kemp et al. 2000; PhysioNet), ODC-By",
    "NeuroTechX eeg-notebooks, BSD-3",
]


class Copy(NamedTuple):
    """A recording as it is, which is `clean`, or changed in one of the ways of `_versions`."""

    kind: str
    fold: int
    onset_s: float | None
    rhythms: Rhythms


class Rows(NamedTuple):
    """What trees are fitted on."""

    inputs: Shorts
    positive: Bools
    weights: Floats
    fold: Floats
    made_up: Bools


def decimated(case: Case) -> Floats:
    """The case after the core's notches and decimation, in pieces as long as a window may be."""
    piece_s = float(min(case.duration_s // 2 * 2, 5000))
    windows = Windows(case.recording(), Sampling(RATE_HZ, piece_s, piece_s, "both", ("pec",)))
    return np.hstack(list(windows.signals_uv(windows.numbers)))


def rhythms_of(uv: Floats) -> Rhythms:
    """The features of signals at the detector's rate."""
    count = uv.shape[1] // _SAMPLES
    cut = uv[:, : count * _SAMPLES].reshape(len(uv), count, _SAMPLES).swapaxes(0, 1)
    nv = np.rint(cut * 1000).clip(1 - 2**27, 2**27 - 1).astype(np.int32).reshape(-1, _SAMPLES)
    plan = make_plan(DETECTOR_SAMPLING, 1, RATE_HZ * 1000)
    words = plan.run_kernel(RHYTHM.name, np.ascontiguousarray(nv), len(RHYTHM.kinds))
    assert words is not None
    taken = np.ones((count, len(uv)), bool)
    return Rhythms(words.reshape(count, len(uv), -1), taken, 2.0 * np.arange(count), 2.0)


def _versions(
    case: Case, random: np.random.Generator
) -> Iterator[tuple[str, float | None, Floats]]:
    """Artefacts fall on seizures and calm time alike, so that they tell nothing of the class."""

    def dirty(uv: Floats) -> Floats:
        return np.asarray(uv + np.array([made_up.made_up(random, uv.shape[1]) for _ in uv]))

    uv, onset_s = decimated(case), case.onset_s
    uv = uv if onset_s is None else uv[:, : int((onset_s + _LEARNT_S) * RATE_HZ)]
    yield "clean", onset_s, uv
    yield from (("dirty", onset_s, dirty(uv)) for _ in range(_DIRTY_COPIES + (onset_s is not None)))
    if onset_s is not None:
        for pace, spoilt in _PACES:
            paced = resample_poly(uv, 100, round(100 * pace), axis=1, padtype="line")
            yield "paced", onset_s / pace, dirty(paced) if spoilt else paced
        return
    for _ in range(2):
        yield "loose", None, np.array([made_up.loosened(random, channel) for channel in uv])
    if case.duration_s > _SLEEPS_S:
        yield "asleep", None, np.array([made_up.asleep(random, channel) for channel in uv])
    before, during = 70 * RATE_HZ, 40 * RATE_HZ
    for _ in range(1 + int(case.duration_s) // 300 if uv.shape[1] > before + during else 0):
        first = random.integers(uv.shape[1] - before - during)
        calm = uv[random.integers(len(uv)), first : first + before + during]
        size_uv = np.median(calm.reshape(-1, _SAMPLES).std(axis=1))
        both = (calm + size_uv * made_up.seizure(random, before, during))[None]
        yield "made up", before / RATE_HZ, dirty(both) if random.random() < 0.5 else both


def _rows(copy: Copy, random: np.random.Generator) -> Rows:
    inputs, fit = copy.rhythms.inputs()
    start_s = np.broadcast_to(copy.rhythms.start_s[:, None], fit.shape)
    onset_s = np.inf if copy.onset_s is None else copy.onset_s
    positive = start_s >= onset_s + SETTLED_S
    calm = (start_s >= 6) & (start_s + 2 <= onset_s) & (copy.kind != "made up")
    if copy.onset_s is None:
        share = np.where(inputs[..., _STEP_CHANGE] > _GROWN, *_DRAWN)
        calm, weights = calm & (random.random(fit.shape) < share), 1 / share
        weights = weights * (_ASLEEP if copy.kind == "asleep" else 1)
    else:
        weights = np.where(positive, min(_FULL_WEIGHT_S / max(2 * len(fit) - onset_s, 1), 1), 1)
    kept = fit & (positive | calm)
    same = (np.full(kept.sum(), one) for one in (copy.fold, copy.kind == "made up"))
    return Rows(inputs[kept], positive[kept], weights[kept], *same)


class Builder:
    """Fits detectors without some folds of people. The same cases always give the same ones."""

    def __init__(self, cases: list[Case]) -> None:
        random = np.random.default_rng(0)
        self.cases, self.folds = cases, folds_of(cases)
        self.copies = [
            Copy(kind, self.folds[case.person], onset_s, rhythms_of(uv))
            for case in cases
            for kind, onset_s, uv in _versions(case, random)
        ]
        parts = (_rows(copy, random) for copy in self.copies)
        self.rows = Rows(*map(np.concatenate, zip(*parts, strict=True)))
        self.forest = cache(self._forest)

    def _forest(self, without: frozenset[int]) -> Forest:
        seen = ~np.isin(self.rows.fold, list(without))
        inputs, positive, weights, _, invented = Rows._make(part[seen] for part in self.rows)
        real = positive & ~invented
        weights[real] *= _SEIZURES * weights[~positive].sum() / weights[real].sum()
        weights[invented] *= _MADE_UP_SEIZURES * weights[real].sum() / weights[invented].sum()
        prior = np.log(_SEIZURES * (1 + _MADE_UP_SEIZURES))
        # The sums leave this out, which moves all evidence and every level by the same step.
        return boost(inputs, positive, weights, init=np.full(len(inputs), prior), **TREES)

    def levels(self, without: frozenset[int]) -> Levels:
        """From the everyday hours of each other fold, as judged by trees that have not seen it.

        Alarms are too few to place the lower budgets one by one. Their number falls about
        exponentially with the level, so a line through its logarithm places all.
        """
        tried = np.arange(0, 10, 0.05)
        alarms = {kind: np.zeros(len(tried)) for kind in ("clean", "dirty")}
        days = dict.fromkeys(alarms, 0.0)
        for copy in self.copies:
            if copy.kind in alarms and copy.onset_s is None and copy.fold not in without:
                trees = Detector((), 0.0, self.forest(without | {copy.fold}))
                for evidence in trees.evidence(copy.rhythms).T:
                    alarms[copy.kind] += _alarms(evidence, tried)
                    days[copy.kind] += 2 * len(evidence) / 86400
        clean, dirty = (alarms[kind] / days[kind] for kind in alarms)
        rates = (1 - _DIRTY_SHARE) * clean + _DIRTY_SHARE * dirty
        sure = (sum(alarms.values()) >= 5) & (rates <= BUDGETS[-1])
        line = np.polyfit(np.log(rates[sure]), tried[sure], 1)
        return Levels(BUDGETS, tuple(np.polyval(line, np.log(BUDGETS)).round(3).tolist()))

    def model(self, without: frozenset[int] = frozenset()) -> Model:
        """A detector to which the people of these folds gave neither trees nor thresholds."""
        levels = self.levels(without)
        level = levels.at(FALSE_PER_DAY, 1)
        seen = [case for case in self.cases if self.folds[case.person] not in without]
        account = {
            "data": _CREDIT,
            "seizures": sum(case.onset_s is not None for case in seen),
            "people_with_seizures": len({one.person for one in seen if one.onset_s is not None}),
            "calm_hours": round(sum(one.duration_s for one in seen if not one.onset_s) / 3600, 1),
            "threshold": "on people left out",
        }
        detector = Detector((), -level, self.forest(without), levels, FALSE_PER_DAY)
        rule = RiskRule(votes=1, threshold=1.0, hold_s=0.0)
        return Model(Target("ictal"), (), DETECTOR_SAMPLING, detector, rule, trained_on=account)


def _alarms(evidence: Floats, levels: Floats) -> Floats:
    """How many alarms one channel raises at each of these rising levels."""
    above = np.flatnonzero(evidence > levels[0])
    counts = np.zeros(len(levels))
    for at, level in enumerate(levels):
        if not len(above := above[evidence[above] > level]):
            break
        counts[at] = 1 + (2 * (np.diff(above) - 1) >= MERGED_WITHIN_S).sum()
    return counts


def main() -> None:
    """Write the model file, and print its thresholds."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--out", type=Path, default=file_of(DETECTOR))
    arguments = parser.parse_args()
    model = Builder(training_cases(arguments.data)).model()
    document = json.loads(model_json(model))
    write_text(arguments.out, json.dumps(document, separators=(",", ":")) + "\n")
    print(f"Wrote {arguments.out}: {model.classifier.summary}, with {FOLDS} folds of people.")
    print(json.dumps(document["detector"]["budgets"]))


if __name__ == "__main__":
    main()
