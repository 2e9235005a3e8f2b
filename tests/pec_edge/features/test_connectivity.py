from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from pec_edge.errors import InputError
from pec_edge.features.connectivity import error_map, error_matrix, mean_errors
from tests.reference import awc

with np.load(Path(__file__).parents[2] / "vectors" / "awc.npz") as file:
    VECTORS = dict(file)


def cases(kind):
    return sorted({key.rpartition("/")[0] for key in VECTORS if key.startswith(f"{kind}/")})


def walk(*shape):
    return np.random.default_rng(0).integers(-3, 4, shape).cumsum(axis=-1)


def small_signals(channels, samples):
    shapes = st.tuples(st.integers(1, channels), st.integers(2, samples))
    return arrays(np.int8, shapes, elements=st.integers(-2, 2))


@pytest.mark.parametrize("case", cases("matrix"))
def test_matrix_is_the_authors(case):
    signals = VECTORS[f"{case}/signals"]
    tolerance = 5e-5 if signals.shape[1] <= 124 else 1.5e-3
    assert np.abs(error_matrix(signals) - VECTORS[f"{case}/expected"]).max() <= tolerance


@pytest.mark.parametrize("case", cases("map"))
def test_map_is_the_authors(case):
    errors = error_map(VECTORS[f"{case}/signals"], depth=int(case.rpartition("x")[2]))
    assert np.abs(errors - VECTORS[f"{case}/expected"]).max() <= 1e-9


@given(small_signals(3, 130))
def test_matrix_is_the_reference_to_the_bit(signals):
    bits = [awc.trend_bits(row) for row in signals]
    expected = [[awc.mean_error(a, b) for b in bits] for a in bits]
    assert (error_matrix(signals) * 2**24).tolist() == expected


@given(small_signals(8, 60), st.integers(1, 12))
def test_map_is_the_reference(signals, depth):
    expected = awc.error_map([awc.trend_bits(row) for row in signals], depth)
    assert np.abs(error_map(signals, depth) - expected).max() < 1e-12


@given(small_signals(2, 124))
def test_integers_stay_close_to_doubles(signals):
    pair = signals[[0, -1]]
    assert abs(error_matrix(pair)[0, 1] - error_map(pair)[1].mean()) < 5e-5


@pytest.mark.parametrize("measure", [error_matrix, error_map])
class TestBoth:
    @pytest.mark.parametrize("dtype", ["i1", ">i2", "u2", "i8", "u8", "f2", ">f4", "f8", "g"])
    def test_any_real_type(self, measure, dtype):
        signals = walk(3, 70) + 60
        assert np.array_equal(measure(signals.astype(dtype)), measure(signals))

    def test_any_layout(self, measure):
        signals = walk(3, 70)
        frozen = np.broadcast_to(signals, signals.shape)
        strided = np.repeat(signals[::-1], 2, axis=1)[::-1, ::2]
        for form in (np.asfortranarray(signals), frozen, strided, signals.tolist()):
            assert np.array_equal(measure(form), measure(signals))

    def test_steps_too_fine_for_a_double_count(self, measure):
        signals = walk(2, 70)
        for fine in (signals + 2**62, 1 + signals * np.finfo(np.longdouble).eps):
            assert np.array_equal(measure(fine), measure(signals))

    def test_steps_that_overflow_count(self, measure):
        high = walk(2, 70) % 2 == 1
        for extreme in (np.where(high, 2**63 - 1, -(2**63)), np.where(high, np.inf, -np.inf)):
            assert np.array_equal(measure(extreme), measure(high))

    def test_epochs_are_independent(self, measure):
        signals = walk(2, 3, 4, 50)
        expected = [[measure(epoch) for epoch in row] for row in signals]
        assert np.array_equal(measure(signals), expected)
        assert measure(signals[:0]).shape == (0, *np.shape(expected)[1:])

    @pytest.mark.parametrize(
        ("signals", "message"),
        [
            ([[1, 2, 3], [1, 2, np.nan]], r"NaN, first at \[1, 2\]"),
            ([1, 2, 3], r"shape \(3,\)"),
            ([[1], [2]], "2 samples"),
            (np.empty((0, 9)), "one channel"),
            ([[1, 2], [1]], "unequal length"),
            ([[1j, 2]], "complex128"),
            ([["1", "2"]], "real numbers"),
            (None, "NoneType"),
            (np.ma.masked_equal([[1, 2, 3]], 2), "masked"),
        ],
    )
    def test_bad_signals_are_named(self, measure, signals, message):
        with pytest.raises(InputError, match=message):
            measure(signals)


@pytest.mark.parametrize("n_jobs", [2, 5, -1])
def test_threads_change_nothing(n_jobs):
    signals = walk(3, 7, 9000)
    assert np.array_equal(error_matrix(signals, n_jobs), error_matrix(signals))


@pytest.mark.parametrize("n_jobs", [0, 1.5, "2"])
def test_bad_job_counts_are_refused(n_jobs):
    with pytest.raises(InputError, match="--jobs"):
        error_matrix(walk(2, 9), n_jobs)


@pytest.mark.parametrize("depth", [0, -1, 101, 2.0, True])
def test_bad_depths_are_refused(depth):
    with pytest.raises(InputError, match="depth"):
        error_map(walk(2, 9), depth)


def test_the_deepest_map_does_not_overflow():
    errors = error_map(np.tile([0, 1, 2], (8, 60)), depth=100)
    assert 0 <= errors[:, -1].min() <= errors[:, -1].max() < 0.1


def test_a_map_takes_eight_channels_at_most():
    with pytest.raises(InputError, match="9 channels"):
        error_map(walk(9, 20))


def test_trend_words_must_hold_the_samples():
    with pytest.raises(InputError, match="For 129 samples"):
        mean_errors(np.zeros((1, 2, 4), np.uint32), 129)
