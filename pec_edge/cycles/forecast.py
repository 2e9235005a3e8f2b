"""A risk level for every moment, scored against the seizures, chance and the time of day."""

from dataclasses import asdict, dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pec_edge.arrays import Bools, Floats, Ints
from pec_edge.cycles.skill import (
    HIGH,
    LEVELS,
    LOW,
    UNKNOWN,
    Levels,
    Skill,
    Thresholds,
    against_clusters,
    assess,
    come_in_clusters,
    free_thresholds,
    ordered_thresholds,
    outside_clusters,
    p_value,
)
from pec_edge.cycles.synchrony import best_rows, fit_odds, log_score, phase_bins, spread_over
from pec_edge.errors import InputError, warn
from pec_edge.output.csv_text import clock_times, join_tables
from pec_edge.output.phrases import p_text, percent
from pec_edge.parallel.progress import track
from pec_edge.phases.rhythms import HISTORY_S, Phases, Rhythm, causal_phases, hilbert_phases
from pec_edge.phases.series import DAY_S, FEWEST_SEIZURES, MarkerSeries, check_enough

_FIT_SAMPLES = 5000
_SHUFFLES = 199
_LEAST_HIGH = 0.25


class Rule(NamedTuple):
    """Turns the phases of some rows into a score and a level."""

    rows: list[int]
    odds: Floats
    thresholds: Thresholds
    ordered: bool
    """Whether the thresholds keep M1's orders of time and seizures."""
    product: float
    """The performance product on what it was fitted to."""


class MethodRun(NamedTuple):
    """A method's log score and level at each sample, and the rule that it ended with."""

    scores: Floats
    levels: Levels
    rule: Rule


def run_m1(phases: Phases, seizures: Ints) -> MethodRun:
    """Fit one rule to all the seizures, and apply it to the same data."""
    rule = _fit(phases, seizures, range(phases.radians.shape[1]), hindsight=True)
    scores = log_score(rule.odds, phase_bins(phases.radians[rule.rows]))
    return MethodRun(scores, rule.thresholds.levels(scores), rule)


def run_m2(phases: Phases, seizures: Ints, series: MarkerSeries) -> MethodRun:
    """From the tenth seizure on, fit after each to the last 50 days.

    Where those hold fewer than ten seizures, the fit reaches back to the tenth last. While the
    seizures so far come in clusters, it learns from the first of each and from the time between
    clusters: the others would teach it only their own aftermath.
    """
    samples, history = phases.radians.shape[1], series.samples(HISTORY_S)
    between = outside_clusters(series)
    scores, levels = np.full(samples, np.nan), np.full(samples, UNKNOWN, np.int8)
    # A seizure follows its sample, so what it teaches holds from the next sample on.
    edges = [*(seizures + 1).tolist(), samples]
    refits = range(FEWEST_SEIZURES, len(seizures) + 1)
    for seen in track(refits, "Forecasting", len(refits)):
        now, until = edges[seen - 1], edges[seen]
        past = seizures[:seen]
        leads = np.unique(past[between[past]])
        if clustered := len(leads) > 1 and come_in_clusters(past, series):
            past = leads
        first = max(0, min(now - history, past[-FEWEST_SEIZURES:][0]))
        span, calm = range(first, now), between if clustered else None
        rule = _fit(phases, past[past >= first], span, hindsight=False, calm=calm)
        scores[now:until] = log_score(rule.odds, phase_bins(phases.radians[rule.rows, now:until]))
        levels[now:until] = rule.thresholds.levels(scores[now:until])
    return MethodRun(scores, levels, rule)


def allow_for_hindsight(
    skill: Skill, run: MethodRun, phases: Phases, seizures: Ints, rng: np.random.Generator
) -> Skill:
    """Hold M1 also against itself fitted to seizures whose intervals are shuffled.

    A fit to the very seizures that score it beats the Markov chain even where they are random.
    """
    known = np.flatnonzero(run.levels != UNKNOWN)
    places = np.searchsorted(known, seizures)
    intervals = np.diff(places, append=places[0] + len(known))
    chance = np.empty(_SHUFFLES)
    for i in track(range(_SHUFFLES), "Chance", _SHUFFLES):
        moved = (rng.integers(len(known)) + np.cumsum(rng.permutation(intervals))) % len(known)
        chance[i] = _fit(phases, known[moved], range(len(run.levels)), hindsight=True).product
    return replace(
        skill,
        chance_product=max(skill.chance_product, float(chance.mean())),
        p_value=max(skill.p_value, p_value(run.rule.product, chance)),
    )


def _fit(
    phases: Phases, seizures: Ints, span: range, *, hindsight: bool, calm: Bools | None = None
) -> Rule:
    controls = spread_over(span, _FIT_SAMPLES)
    controls = controls if calm is None else controls[calm[controls]]
    rows = best_rows(phases, seizures, span)
    time_bins, seizure_bins = (
        phase_bins(np.array([phases.radians[row, samples] for row in rows]))
        for samples in (np.append(controls, seizures), seizures)
    )
    odds = fit_odds(time_bins, seizure_bins)
    time, at_seizures = log_score(odds, time_bins), log_score(odds, seizure_bins)
    ordered = ordered_thresholds(time, at_seizures) if hindsight else None
    thresholds = ordered or free_thresholds(time, at_seizures)
    if calm is not None:
        # A few leads are fitted too well, and would leave too little time in high risk.
        upper = min(thresholds.upper, float(np.nanquantile(time, 1 - _LEAST_HIGH)))
        thresholds = Thresholds(min(thresholds.lower, upper), upper)
    low, high = (
        np.mean(thresholds.levels(scores[~np.isnan(scores)]) == level)
        for scores, level in ((time, LOW), (at_seizures, HIGH))
    )
    return Rule(rows, odds, thresholds, ordered is not None, float(low * high))


_SIGNIFICANCE = 0.05
_NAMES = np.array([*LEVELS, "unknown"], object)  # `UNKNOWN` indexes the last


@dataclass(frozen=True, eq=False)
class Forecast:
    """The result of `forecast_seizures`. Each sample's level holds until the next sample.

    Attributes:
        score: For each sample, the product over rhythms of (seizure rate at this phase ÷ mean
            rate); NaN where unknown. It ranks moments, and is no calibrated probability.
        levels: For each sample 0 (low), 1 (medium), 2 (high) or −1 (unknown).
        rhythms: The marker, channel and kind of each rhythm in the latest fit.
        skill: None while no seizure has fallen in a time with a level.
        time_of_day: The skill of the same method given only the hour, over the same time.
    """

    series: MarkerSeries
    method: str
    score: Floats
    levels: Levels
    rhythms: tuple[Rhythm, ...]
    skill: Skill | None
    time_of_day: Skill | None

    @property
    def risk_level(self) -> str:
        """The level at the end of the table: low, medium, high or unknown."""
        return str(_NAMES[self.levels[-1]])

    @property
    def beats_chance(self) -> bool:
        """Whether both p-values are below 0.05."""
        skill = self.skill
        return skill is not None and max(skill.p_value, skill.p_value_clusters or 0) < _SIGNIFICANCE

    @property
    def verdict(self) -> str:
        """The result in a sentence or two."""
        if self.skill is None:
            return "Not yet tested: no seizure has occurred while there was a forecast."
        result = (
            f"{percent(self.skill.seizures_in_high)} of {self.skill.seizures_scored} seizures fell "
            f"in high risk, which took {percent(self.skill.time_in_high)} of the time"
        )
        plain, clusters = self.skill.p_value, self.skill.p_value_clusters or 0
        if self.beats_chance:
            hardest = p_text(max(plain, clusters))
            return f"{result}: better than chance ({hardest} in the harder of two tests)."
        if plain >= _SIGNIFICANCE:
            return f"{result}: no better than chance ({p_text(plain)})."
        failure = (
            "without hindsight, it is not shown to beat the time since the last seizure"
            if self.method == "m1"
            else "a forecast from the time since the last seizure alone could do as well"
        )
        return (
            f"{result}: no better than chance. It beats random forecasts ({p_text(plain)}), but "
            f"fails the test for clusters ({p_text(clusters)}): {failure}."
        )

    @property
    def table(self) -> pd.DataFrame:
        """Columns `start_s`, `score`, `risk_level`, `seizures` and, with a clock, `time`."""
        time_s = self.series.time_s
        columns = {
            "start_s": time_s,
            "score": self.score,
            "risk_level": _NAMES[self.levels],
            "seizures": np.bincount(self.series.seizure_samples, minlength=len(time_s)),
            "time": clock_times(self.series.start, time_s, self.series.utc_offset),
        }
        return join_tables([pd.DataFrame(columns)])

    def summary(self) -> dict[str, Any]:
        """The figures as plain values for JSON; those of an untested forecast are None.

        They are the fields of `Skill`, and the same again under `time_of_day`; `beats_chance`;
        the last `risk_level`; `rhythms_used` in the latest fit; and what went in: `method`,
        `days`, `days_measured`, `seizures` and `simulated`. `cycles --json` adds those of
        `Description.summary`.
        """
        untested = dict.fromkeys(field.name for field in fields(Skill)) | {"seizures_scored": 0}
        return {
            "method": self.method,
            "days": len(self.levels) * self.series.step_s / DAY_S,
            "days_measured": self.series.measured_days,
            "seizures": len(self.series.seizures_s),
            **(asdict(self.skill) if self.skill else untested),
            "beats_chance": self.beats_chance,
            "risk_level": self.risk_level,
            "time_of_day": asdict(self.time_of_day) if self.time_of_day else untested,
            "rhythms_used": [rhythm._asdict() for rhythm in self.rhythms],
            "simulated": self.series.simulated,
        }


def forecast_seizures(series: MarkerSeries, method: str = "m2", seed: int = 0) -> Forecast:
    """Forecast low, medium or high risk from the phases of the markers' rhythms.

    M2's long rhythm is taken after the mean day of the last two weeks has come off. A rhythm's
    channel is the one with the highest synchronisation index, |mean of exp(iθ)| before seizures.
    Its factor is seizures ÷ samples in 20 smoothed bins of phase. M2's upper threshold gives the
    best product, and its lower one lies where the seizure rate falls to half its mean. M1 takes the
    best product with time falling and seizures rising from low to high, which forces a wide medium
    level. Where no thresholds keep those orders, it warns and uses M2's.

    Args:
        series: From `load_markers`, with at least 10 seizures and 7 days.
        method: "m2" uses only the past, and starts after the tenth seizure. "m1" is fitted to all
            the data in hindsight: an upper bound, and no forecast that anyone could have had.
        seed: For the chance forecasts. The levels do not depend on it.

    Gaps under 2 h are filled with seeded noise. M1 has no level in longer gaps or 2 h around them;
    M2 has none on the first day, from 40 minutes into any gap, and for 2 h after a long one. M1
    takes phases from the Hilbert transform, and M2 from each trailing rhythm against its slope.
    """
    method = checked_method(method)
    check_enough(series)
    phases = hilbert_phases(series) if method == "m1" else causal_phases(series)
    seizures = _with_phase(series, phases)
    if len(seizures) < FEWEST_SEIZURES:
        raise InputError(
            f"Cycles need at least {FEWEST_SEIZURES} seizures with a known phase, and only "
            f"{len(seizures)} of the {len(series.seizures_s)} have one: the others fall in or near "
            "a gap, on the first day, or where no marker varies. Log for longer."
        )
    rng = np.random.default_rng(seed)

    def scored(
        phases: Phases, seizures: Ints, within: Levels | None
    ) -> tuple[MethodRun, Skill | None]:
        run = run_m2(phases, seizures, series) if method == "m2" else run_m1(phases, seizures)
        if within is not None:
            run.levels[within == UNKNOWN] = UNKNOWN
        skill = assess(run.levels, seizures, rng)
        if skill and method == "m1":
            skill = allow_for_hindsight(skill, run, phases, seizures, rng)
        return run, skill

    run, skill = scored(phases, seizures, None)
    if method == "m1" and not run.rule.ordered:
        warn(
            "No thresholds make time fall and seizures rise from low to high risk, "
            "so M1 uses M2's search."
        )
    rhythms = tuple(phases.rhythms[row] for row in run.rule.rows)
    del phases
    hourly, time_of_day = scored(_time_of_day(series), seizures, run.levels)

    def with_clusters(skill: Skill | None, own: MethodRun, by_hour: bool) -> Skill | None:
        if skill is None:
            return None
        # In hindsight a seizure's own aftermath foretells it, which no comparison can undo.
        causal = own if method == "m2" else _causal_run(series, by_hour)
        p = against_clusters(causal.levels, causal.scores, series) if causal else 1.0
        return replace(skill, p_value_clusters=p)

    skill = with_clusters(skill, run, by_hour=False)
    time_of_day = with_clusters(time_of_day, hourly, by_hour=True)
    return Forecast(series, method, np.exp(run.scores), run.levels, rhythms, skill, time_of_day)


def checked_method(method: str) -> str:
    """The method's name in lower case, if there is such a method."""
    if method.lower() not in ("m1", "m2"):
        raise InputError(f"--method is {method!r}. Use m2 (from the past only) or m1 (hindsight).")
    return method.lower()


def _with_phase(series: MarkerSeries, phases: Phases) -> Ints:
    seizures = series.seizure_samples
    return np.asarray(seizures[~np.isnan(phases.radians[:, seizures]).all(axis=0)])


def _causal_run(series: MarkerSeries, by_time_of_day: bool) -> MethodRun | None:
    """M2's; None with too few seizures."""
    phases = _time_of_day(series) if by_time_of_day else causal_phases(series)
    seizures = _with_phase(series, phases)
    return run_m2(phases, seizures, series) if len(seizures) >= FEWEST_SEIZURES else None


def _time_of_day(series: MarkerSeries) -> Phases:
    radians = (series.time_s / DAY_S % 1 - 0.5) * 2 * np.pi
    return Phases([Rhythm("time of day", "", "short")], radians[None].astype(np.float16))
