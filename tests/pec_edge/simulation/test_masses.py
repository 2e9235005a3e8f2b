import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.signal import welch
from scipy.stats import kstest

from pec_edge.simulation import _masses
from pec_edge.simulation.noise import gaussian, generator
from pec_edge.simulation.source import run_masses, settled_state

NORMAL, SPIKING, RHYTHMIC, SATURATED = (3.25, 22), (4, 22), (8, 18), (8, 10)


def firing_rate(v):
    return 5 / (1 + np.exp(0.56 * (6 - v)))


def jansen_rit(_, state, excitation, inhibition, drive):
    y0, y1, y2, slope0, slope1, slope2 = state
    a, b, c = 100, 50, 135
    return (
        *(slope0, slope1, slope2),
        excitation * a * firing_rate(y1 - y2) - 2 * a * slope0 - a * a * y0,
        excitation * a * (drive + 0.8 * c * firing_rate(c * y0)) - 2 * a * slope1 - a * a * y1,
        inhibition * b * 0.25 * c * firing_rate(0.25 * c * y0) - 2 * b * slope2 - b * b * y2,
    )


def integrate(gains, drive, finer=1):
    """One mass from rest, given p for each 2 ms, in steps that are `finer` times shorter."""
    seconds = len(drive) // 500
    out = np.empty((seconds, 500, 1), np.float32)
    _masses.integrate(
        np.zeros((_masses.STATES, 1), np.float32),
        np.tile(np.float32(gains)[:, None], (seconds, 1, 1)),
        np.repeat(drive, finer).astype(np.float32).reshape(seconds, -1, 1),
        0,
        out,
    )
    return out.ravel().astype(float)


@pytest.mark.parametrize("gains", [NORMAL, SPIKING, RHYTHMIC, SATURATED])
@pytest.mark.slow
def test_the_integrator_converges_on_scipys_solution_at_second_order(gains):
    drive = np.random.default_rng(0).normal(90, 30, 500)
    state, exact = np.zeros(6), []
    for p in drive:
        state = solve_ivp(jansen_rit, (0, 0.002), state, args=(*gains, p), rtol=1e-8).y[:, -1]
        exact.append(state[1] - state[2])
    coarse, fine = (np.std(integrate(gains, drive, n) - exact) / np.std(exact) for n in (1, 4))
    assert coarse < 0.05
    assert fine < max(coarse / 10, 1e-4)


@pytest.mark.parametrize("gains", [NORMAL, (3.6, 22), SPIKING, RHYTHMIC, SATURATED])
def test_a_step_eight_times_finer_changes_neither_size_nor_rhythm(gains):
    drive = np.random.default_rng(1).normal(90, 30, 500 * 300)
    usual, fine = (integrate(gains, drive, n)[500:] for n in (1, 8))
    assert usual.mean() == pytest.approx(fine.mean(), rel=0.01)
    assert usual.std() == pytest.approx(fine.std(), rel=0.01)
    usual_rises, fine_rises = (np.sum(np.diff(np.sign(y - y.mean())) > 0) for y in (usual, fine))
    assert usual_rises == pytest.approx(fine_rises, rel=0.02)


def test_the_spectrum_does_not_depend_on_the_sampling_rate():
    gains = np.tile(np.array(NORMAL)[:, None], 4)
    powers = []
    for rate in (500, 256, 499, 2000):
        random = generator(0, rate)
        signals = run_masses(settled_state(gains, random), [gains] * 200, rate, random)
        powers.append(welch(signals.T, rate, nperseg=rate)[1].mean(axis=0)[1:41].reshape(4, -1))
    in_bands = np.sum(powers, axis=-1)
    np.testing.assert_allclose(in_bands[1:] / in_bands[0], 1, atol=0.07)


def test_at_500_hz_the_drive_has_mean_90_and_sd_30():
    ours = run_masses(np.zeros((7, 1), np.float32), [[[3.25], [22]]] * 300, 500, generator(0))
    stated = integrate(NORMAL, np.random.default_rng(0).normal(90, 30, 500 * 300))
    assert ours[500:].mean() == pytest.approx(stated[500:].mean(), rel=0.01)
    assert ours[500:].std() == pytest.approx(stated[500:].std(), rel=0.03)


def test_the_noise_is_gaussian_and_white():
    noise = gaussian(generator(0), (3, 33_333), 2.0).ravel()
    assert kstest(noise / 2, "norm").pvalue > 0.01
    assert all(abs(np.corrcoef(noise[:-lag], noise[lag:])[0, 1]) < 0.015 for lag in range(1, 9))


def test_a_state_for_other_masses_is_refused_before_the_c_code_runs():
    with pytest.raises(ValueError, match="shapes"):
        run_masses(np.zeros((7, 2), np.float32), np.ones((1, 2, 3)), 256, generator(0))
