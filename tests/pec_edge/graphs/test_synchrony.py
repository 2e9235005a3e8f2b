import numpy as np
import pytest

from pec_edge.errors import InputError
from pec_edge.graphs import phase_lag_index
from pec_edge.graphs.epochs import denoise, leading_directions, scatter

TIME_S = np.arange(1000) / 200


def wave(hz, phase=0.0):
    return np.cos(2 * np.pi * hz * TIME_S + phase)


@pytest.mark.parametrize(
    ("other", "index"),
    [
        (wave(10, 0.01), 1),
        (100 + 3 * wave(10, -2), 1),
        (0.3 * wave(10), 0),
        (-wave(10), 0),
        (wave(11, 0.1), 0),
        # The phase difference 0.5 + sin(2πt) is positive for two thirds of the time.
        (wave(10, 0.5 + np.sin(2 * np.pi * TIME_S)), 1 / 3),
    ],
    ids=["lead", "lag with offset", "no lag", "antiphase", "other frequency", "wandering"],
)
def test_the_index_has_its_analytic_value(other, index):
    found = phase_lag_index([wave(10), other])
    assert found == pytest.approx(np.array([[0, index], [index, 0]]), abs=0.005)


def test_one_source_seen_by_many_electrodes_has_no_lag():
    source = np.random.default_rng(0).standard_normal(500)
    assert not phase_lag_index(np.outer([1, -0.3, 7.1], source)).any()


@pytest.mark.parametrize(
    ("signals", "words"),
    [
        ([wave(3), np.ones(1000)], "no phase"),
        ([wave(3), wave(4) + np.nan], "no phase"),
        (wave(3), "channels, samples"),
    ],
)
def test_signals_without_phases_are_refused(signals, words):
    with pytest.raises(InputError, match=words):
        phase_lag_index(signals)


@pytest.mark.parametrize(
    ("variances", "rank"), [((60, 30, 6, 4), 3), ((50, 30, 14, 6), 4), ((97, 2, 0.6, 0.4), 2)]
)
def test_denoising_is_the_truncated_svd_that_holds_95_percent(variances, rank):
    rotation = np.linalg.qr(np.random.default_rng(1).standard_normal((4, 4)))[0]
    centred = rotation @ (np.sqrt(variances)[:, None] * [wave(hz) for hz in (1, 2, 3, 4)])
    left, sizes, right = np.linalg.svd(centred, full_matrices=False)
    cleaned = denoise(centred + 40, leading_directions(scatter(centred + 40)))
    assert cleaned == pytest.approx(left[:, :rank] * sizes[:rank] @ right[:rank] + 40)
