from itertools import combinations

import numpy as np
import pytest

from benchmarks.graphs import operator_trial
from benchmarks.known_processes import operator_series, random_operator
from pec_edge.graphs.forecast import can_fit, fit_forecast, qpfs_weights


def by_brute_force(quadratic, linear):
    """Solve for every possible set of features with weight, and take the best feasible one."""
    count, feasible = len(linear), []
    for size in range(1, count + 1):
        for chosen in map(list, combinations(range(count), size)):
            system = np.ones((size + 1, size + 1))
            system[:size, :size], system[size, size] = 2 * quadratic[np.ix_(chosen, chosen)], 0
            x = np.zeros(count)
            x[chosen] = np.linalg.lstsq(system, np.append(linear[chosen], 1))[0][:size]
            if x.min() >= 0 and np.isclose(x.sum(), 1):
                feasible.append(x)
    return min(feasible, key=lambda x: x @ quadratic @ x - linear @ x)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("epochs", [3, 50])
def test_qpfs_finds_the_minimum_that_brute_force_finds(seed, epochs):
    random = np.random.default_rng(seed)
    count = 2 + seed % 6
    q = np.corrcoef(
        random.uniform(-0.5, 1, (count, count)) @ random.standard_normal((count, epochs))
    )
    influence = random.uniform(0, 5, count)
    f = influence / influence.max()
    alpha = q.mean() / (q.mean() + f.mean())
    expected = by_brute_force((1 - alpha) * q, alpha * f)
    assert qpfs_weights(q, influence) == pytest.approx(expected, abs=1e-4)


def test_qpfs_keeps_the_more_influential_of_two_copies():
    q = np.array([[1.0, 1, 0], [1, 1, 0], [0, 0, 1]])
    assert list(qpfs_weights(q, np.array([1, 0.9, 0.9])) > 0) == [True, False, True]


def test_the_forecast_recovers_a_known_operator_and_leaves_constants_out():
    random = np.random.default_rng(0)
    operator = random_operator(random, 4)
    series = 3 * operator_series(random, operator, 5000) + 10
    forecast = fit_forecast(np.column_stack([series, np.full(5000, 0.1)]))
    assert list(forecast.fitted) == [0, 1, 2, 3]
    assert forecast.operator == pytest.approx(np.vstack([np.zeros(4), operator]), abs=0.05)
    assert forecast.training_errors.mean() == pytest.approx(np.sqrt(1 - 0.9**2), rel=0.1)


def test_a_training_error_is_that_of_the_fit_without_its_step():
    random = np.random.default_rng(1)
    series = operator_series(random, random_operator(random, 3), 20)
    forecast = fit_forecast(series)
    z = (series - forecast.means) / forecast.scales
    design = np.column_stack([np.ones(19), z[:-1, forecast.weights > 0]])
    gram = design[1:].T @ design[1:] + forecast.penalty * np.eye(design.shape[1])
    miss = z[1] - design[0] @ np.linalg.solve(gram, design[1:].T @ z[2:])
    assert forecast.training_errors[0] == pytest.approx(np.sqrt(np.mean(miss**2)))


def test_a_related_system_lowers_the_error_and_an_unrelated_one_gets_a_small_penalty():
    errors, penalties = np.transpose([operator_trial(seed) for seed in range(10)])
    alone, related, _ = errors.mean(axis=1)
    assert related < 0.9 * alone
    _, related, unrelated = np.median(penalties, axis=1)
    assert unrelated < related / 10


def test_no_step_leads_into_or_out_of_an_unusable_epoch():
    series = np.random.default_rng(2).standard_normal((13, 3))
    series[5] = np.nan
    forecast = fit_forecast(series)
    assert list(np.flatnonzero(np.isnan(forecast.errors(series)))) == [0, 5, 6]
    assert (can_fit(series), can_fit(series[1:]), can_fit(np.ones((30, 3)))) == (True, False, False)
