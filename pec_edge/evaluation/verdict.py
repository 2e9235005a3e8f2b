"""The outcome of a run in plain words."""

from collections.abc import Iterator
from typing import Literal

from pec_edge.evaluation.figures import FEWEST_EVENTS, SIGNIFICANT
from pec_edge.evaluation.nuisances import LATE_S
from pec_edge.evaluation.runs import ScoredRun
from pec_edge.models.labels import Target
from pec_edge.output.phrases import counted, p_text, percent

Outcome = Literal["better_than_chance", "inconclusive", "chance", "too_few", "untested"]

_LATE_MIN = round(LATE_S / 60)
_OPENINGS = {
    "better_than_chance": "Better than chance",
    "inconclusive": "Inconclusive",
    "chance": "Not shown to be better than chance",
}
# The tests that a verdict needs, and what failing each of them means.
_FAILED = {
    "p_value": "It does no better than random warnings that are on as long ({p}).",
    "p_value_surrogate": "The same warnings do as well when they are shifted in time ({p}).",
    "p_value_clusters": "It fails the test for clusters ({p}): warnings timed by the last seizure "
    "alone could do as well, so it may see only that seizure's aftermath.",
    "p_value_nearby": "It warns about as often in the hours around seizures as just before them "
    "({p}), so it may tell only {state}, and not that a seizure is near.",
    "p_value_clock": "It does no better than the clock ({p}): warnings timed by the hour of day "
    "alone could do as well.",
    "p_value_early": "A late diary would explain this: the EEG before the stated onsets looks like "
    "seizures or their aftermath, and with {late} minutes more notice it does not beat chance "
    "({p}). Find the true onsets with `detect` and `review`, or say with --late how late they "
    "may be.",
}
_STATES = {
    "hours": "a state that lasts hours, such as sleep",
    "day": "the day's level, as a drug or a change of electrodes sets it",
    "aftermath": "the aftermath of a seizure, perhaps of one that was not reported",
}
_ASSUMED = (
    "This assumes that the onsets are {exact}. The EEG does not confirm them, and cannot tell so "
    "short a precursor from seizures that were reported up to {late} minutes late. `detect` and "
    "`review` can."
)
# The other tests can take a success away, and are none by themselves.
_PLAIN = ("p_value", "p_value_surrogate")


def outcome(run: ScoredRun) -> Outcome:
    """Better than chance takes every test that applies; the paper's protocol allows none.

    Nor does an assumed order of recordings, in which a model may have learnt from the future.
    """
    values = run.figures.values
    if run.search is not None and not run.search.kept:
        return "untested"
    if values["p_value_surrogate"] is None:
        return "too_few"
    if run.search is not None or run.unordered:
        return "untested"
    passed = {key: p < SIGNIFICANT for key, p in _p_values(run).items()}
    if all(passed.values()):
        return "better_than_chance"
    return "inconclusive" if any(map(passed.get, _PLAIN)) else "chance"


def overall_p(run: ScoredRun) -> float | None:
    """The largest p-value that the verdict needs; None where there is no valid test."""
    return None if outcome(run) in ("too_few", "untested") else max(_p_values(run).values())


def verdict(run: ScoredRun) -> str:
    """What a reader should take away."""
    kind = outcome(run)
    if kind == "too_few":
        return _too_few(run) + (_without_test(run) if run.scores.frozen else "")
    if run.unordered:
        return (
            "No forecast is shown, as the order of the recordings is unknown and a model may have "
            f"learnt from later ones. In the order given, it {_deeds(run)} "
            f"({p_text(max(_p_values(run).values()))} at worst). For a verdict, give "
            "each recording its true start time, or leave out those whose clocks are wrong."
        )
    if run.search is None:
        return " ".join(_judgement(run, kind))
    if not run.search.kept:
        return (
            f"No result by the paper's protocol: none of {run.search.drawn:,} models warned of "
            "every other seizure."
        )
    return (
        f"Optimistic, as it was picked on the data that it is judged on: the best of "
        f"{counted(len(run.search.kept), 'model')} {_deeds(run)}."
    )


def _p_values(run: ScoredRun) -> dict[str, float]:
    values = run.figures.values
    applies = {
        "p_value_early": values.get("onsets") == "late",
        # A daily rhythm in the EEG is of use. But a model that is told the hour has to add to it.
        "p_value_clock": any(fold.fitted.diary for fold in run.scores.folds),
    }
    needed = (key for key in _FAILED if applies.get(key, True))
    return {key: values[key] for key in needed if values.get(key) is not None}


def _judgement(run: ScoredRun, kind: Outcome) -> Iterator[str]:
    tests, values = _p_values(run), run.figures.values
    opening = f"{_OPENINGS[kind]}: on data it had not seen, the model {_deeds(run)}"
    if kind == "inconclusive":
        failed = {key: p for key, p in tests.items() if p >= SIGNIFICANT}
        yield f"{opening}, but passed only {len(tests) - len(failed)} of {len(tests)} tests."
        state = _STATES[values.get("lasting_state", "hours")]
        if "p_value_early" in failed:  # the likeliest cause, and that of the others too
            failed = {"p_value_early": failed.pop("p_value_early"), **failed}
        for key, p in failed.items():
            yield _FAILED[key].format(p=p_text(p), state=state, late=_LATE_MIN)
    elif kind == "chance":
        yield f"{opening} ({' and '.join(p_text(tests[key]) for key in _PLAIN if key in tests)})."
    else:
        worst = p_text(max(tests.values()))
        if len(tests) == 1:
            yield f"{opening} ({worst})."
        else:
            yield f"{opening}."
            yield f"It passed all {len(tests)} tests against chance, with {worst} at worst."
        if values.get("onsets") == "assumed":
            late_min = run.examples.late_min
            exact = f"at most {late_min:g} minutes late" if late_min else "exact"
            yield _ASSUMED.format(exact=exact, late=f"{(late_min or 0) + _LATE_MIN:g}")
    clock_p = values["p_value_clock"]
    if kind != "chance" and "p_value_clock" not in tests and (clock_p or 0) >= SIGNIFICANT:
        yield _FAILED["p_value_clock"].format(p=p_text(clock_p))


def _deeds(run: ScoredRun) -> str:
    values = run.figures.values
    if run.forecast is not None:
        return (
            f"warned of {values['predicted']} of {counted(values['seizures'], 'seizure')} and was "
            f"in warning {percent(values['time_in_warning'])} of the time"
        )
    if szcore := values.get("szcore"):
        return (
            f"detected {szcore['detected']} of {counted(szcore['seizures'], 'seizure')}, with "
            f"{counted(szcore['false_detections'], 'false detection')} and an AUC of "
            f"{values['auc']:.2f}"
        )
    rest, name = class_names(run.examples.target)
    return (
        f"recognised {percent(values['sensitivity'])} of {name} and "
        f"{percent(values['specificity'])} of {rest}, with an AUC of {values['auc']:.2f}"
    )


def _without_test(run: ScoredRun) -> str:
    """A given model can be tried on time with few seizures or none, for its false warnings."""
    if (per_day := run.figures.values["false_warnings_per_day"]) is None:
        return ""
    noun = "false warning" if run.forecast else "false detection"
    return (
        f" In {run.figures.values['hours']:,.1f} hours the model gave "
        f"{counted(len(run.trial.false), noun)}, which is {per_day:.1f} a day."
    )


def _too_few(run: ScoredRun) -> str:
    target, values = run.examples.target, run.figures.values
    noun = "seizure" if target.name in ("preictal", "ictal") else "episode"
    opening, needed = f"Too few {noun}s to judge", f"a verdict needs {FEWEST_EVENTS}"
    if not target.is_preictal:
        if values["episodes"] >= FEWEST_EVENTS:
            return f"{opening}: they cannot be divided into folds that each leave both classes."
        return f"{opening}: {counted(values['episodes'], noun)} could be scored, and {needed}."
    marked = sum(event.is_seizure for event in run.examples.events)
    text = f"{opening}: {values['seizures'] or 'none'} of {marked} could be scored, and {needed}"
    if run.scores.from_others:
        return f"{text}."
    return (
        f"{text} besides the {'first' if run.search is None else 'one'}, which serves for training."
    )


def class_names(target: Target) -> tuple[str, str]:
    """What to call the negative and the positive class."""
    if target.name == "rem":
        return "non-REM sleep" + " and wakefulness" * target.against_wake, "REM"
    return "interictal" if target.is_preictal else "the rest", target.name
