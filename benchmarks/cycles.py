"""Skill of the forecasts on simulated markers: python -m benchmarks.cycles."""

import numpy as np

from pec_edge.cycles import (
    Forecast,
    SimulatedMarkers,
    forecast_seizures,
    load_markers,
    simulate_markers,
)
from pec_edge.cycles.skill import free_thresholds

PATIENTS = {"m2": 20, "m1": 5}


def true_product(patient: SimulatedMarkers, forecast: Forecast) -> float:
    """The product of the true rate over the same time, with the best threshold in hindsight."""
    known = forecast.levels >= 0
    seizures = forecast.series.seizure_samples
    at_seizures = np.sort(patient.rate_per_day[seizures[known[seizures]]])
    time_below = np.searchsorted(np.sort(patient.rate_per_day[known]), at_seizures) / known.sum()
    return float((time_below * (1 - np.arange(len(at_seizures)) / len(at_seizures))).max())


def true_product_with_medium(patient: SimulatedMarkers, forecast: Forecast) -> float:
    """The same with M2's levels: low under half the mean rate, and high from the best threshold."""
    known = forecast.levels >= 0
    seizures = forecast.series.seizure_samples
    time, at_seizures = patient.rate_per_day[known], patient.rate_per_day[seizures[known[seizures]]]
    upper = free_thresholds(time, at_seizures).upper
    return float(np.mean(time < min(upper, time.mean() / 2)) * np.mean(at_seizures >= upper))


def _figures(method: str, locking: float, missing: float, seed: int) -> list[float]:
    patient = simulate_markers(240, locking=(locking, locking), missing=missing, seed=seed)
    forecast = forecast_seizures(load_markers(patient.table, patient.seizures_s), method)
    if forecast.skill is None or forecast.time_of_day is None:
        raise RuntimeError(f"Patient {seed} has no seizure to score.")
    return [
        forecast.skill.seizures_in_high,
        forecast.skill.time_in_high,
        forecast.skill.performance_product,
        true_product(patient, forecast),
        forecast.time_of_day.performance_product,
        forecast.skill.chance_product,
        forecast.beats_chance,
        true_product_with_medium(patient, forecast),
    ]


def _skill(method: str, locking: float, missing: float) -> None:
    seeds = range(PATIENTS[method])
    figures = np.array([_figures(method, locking, missing, seed) for seed in seeds])
    caught, high, product, true, hour, chance, _, banded = figures.mean(axis=0)
    print(
        f"{method}, {'locked' if locking else 'random'} seizures, {missing:.0%} missing: "
        f"{caught:.0%} of seizures in {high:.0%} of the time; product {product:.2f}, "
        f"time of day {hour:.2f}, chance {chance:.2f}; beat chance in {figures[:, 6].sum():.0f}"
        f" of {len(seeds)}"
    )
    for name, best, column in (("no", true, 3), ("a", banded, 7)) if locking else ():
        ratios = figures[:, 2] / figures[:, column]
        print(
            f"  true rate with {name} medium level {best:.2f}; ratio {ratios.mean():.2f} "
            f"(lowest {ratios.min():.2f}, 0.75 or more in {np.count_nonzero(ratios >= 0.75)})"
        )


def main() -> None:
    """Print mean figures over simulated patients of 240 days."""
    for case in (("m2", 2, 0.0), ("m2", 2, 0.25), ("m2", 0, 0.0), ("m1", 2, 0.0), ("m1", 0, 0.0)):
        _skill(*case)


if __name__ == "__main__":
    main()
