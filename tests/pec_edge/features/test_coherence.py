import numpy as np
import pytest
from scipy import signal

from pec_edge.errors import InputError
from pec_edge.features import coherence
from pec_edge.features.coherence import coherence_matrix
from pec_edge.features.compute import compute_features
from pec_edge.features.sampling import Sampling
from pec_edge.features.windows import Windows
from pec_edge.reading import from_array


def mixed(*shape):
    noise = np.random.default_rng(0).normal(0, 20, shape)
    return noise + np.roll(noise[..., :1, :], 1, axis=-1)


@pytest.mark.parametrize(
    ("samples", "rate_hz", "segment", "band"),
    [
        (124, 62, 30, None),
        (124, 62, 30, (8, 13)),
        (30_000, 500, 500, None),
        (30_000, 500, 500, (60, 120)),
        (2001, 399.61, 400, (0, 1000)),
        (8, 62, 4, None),
        (1000, 125, 125, None),
    ],
)
def test_it_equals_scipys_coherence_averaged_over_frequency(samples, rate_hz, segment, band):
    signals = mixed(3, samples) + 1e4
    hz, spectra = signal.coherence(signals[:, None], signals[None], rate_hz, nperseg=segment)
    low, high = band or (0, np.inf)
    expected = spectra[..., (hz > 0) & (hz >= low - 1e-9) & (hz <= high + 1e-9)].mean(axis=-1)
    found = coherence_matrix(signals, rate_hz, band)
    np.testing.assert_allclose(found, expected, atol=1e-9)
    np.testing.assert_array_equal(found, found.T)
    assert found.max() <= 1


def test_unrelated_channels_have_the_floor_that_the_docstring_states():
    noise = np.random.default_rng(0).normal(size=(500, 2, 124))
    assert coherence_matrix(noise, 62)[:, 0, 1].mean() == pytest.approx(0.15, abs=0.02)


def test_epochs_come_out_as_they_do_alone():
    epochs = mixed(2, 300, 5, 124)
    alone = [[coherence_matrix(epoch, 62) for epoch in row] for row in epochs]
    np.testing.assert_array_equal(coherence_matrix(np.asfortranarray(epochs), 62), alone)
    assert coherence_matrix(epochs[:0], 62).shape == (0, 300, 5, 5)


def test_full_scale_integers_do_not_overflow():
    counts = np.random.default_rng(0).integers(-(2**15), 2**15, (2, 124), np.int16)
    np.testing.assert_array_equal(coherence_matrix(counts, 62), coherence_matrix(counts * 1.0, 62))


@pytest.mark.parametrize(
    ("span", "value"),
    [(slice(None), 0.1), (50, np.nan), (50, np.inf), (50, np.ma.masked), (-1, np.nan)],
)
def test_a_flat_or_missing_channel_is_nan_and_spoils_no_other(span, value):
    signals = np.ma.array(mixed(3, 124))
    expected = coherence_matrix(signals, 62)
    signals[1, span] = value
    expected[1], expected[:, 1] = np.nan, np.nan
    np.testing.assert_array_equal(coherence_matrix(signals, 62), expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones(124), 62), "shape"),
        ((np.ones((2, 7)), 62), "and 8 samples"),
        (([[1] * 9, [1] * 8], 62), "unequal"),
        ((np.ones((2, 9), complex), 62), "real numbers"),
        ((np.ones((2, 124)), 0), "rate_hz"),
        ((np.ones((2, 124)), 62, (60, 120)), "end at 31 Hz"),
        ((np.ones((2, 124)), 62, (13, 8)), "low edge first"),
        ((np.ones((2, 124)), 62, "alpha"), "two frequencies"),
    ],
)
def test_bad_input_is_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        coherence_matrix(*arguments)


def test_the_feature_table_has_each_pair_once_under_its_name():
    signals = np.random.default_rng(0).normal(0, 20, (3, 256 * 12))
    signals[2] = -2 * signals[0]
    signals[:, 256 * 5] = np.nan
    recording = from_array(signals, 256, ["A", "B", "C"])
    sampling = Sampling(period_s=4, mains="off", features=("coherence",))
    table = compute_features(recording, sampling).filter(like="coherence")
    assert list(table) == ["coherence:A:B", "coherence:A:C", "coherence:B:C"]
    np.testing.assert_allclose(table.loc[[0, 2]], [[0.15, 1, 0.15]] * 2, atol=0.1)
    assert table.loc[1].isna().all()
    alone = coherence.compute(Windows(recording, sampling), range(2, 3))
    np.testing.assert_array_equal(alone[0], table.loc[2])


def test_one_channel_has_no_pair():
    with pytest.raises(InputError, match="two channels"):
        coherence.columns(["A"])
