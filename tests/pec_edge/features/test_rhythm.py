import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pec_edge import InputError, Sampling, compute_features, from_array
from pec_edge.features.rhythm import RHYTHM, SIZES
from pec_edge.features.windows import make_plan
from tests.seizures import calm

SWING = 2**27 - 1
SAMPLING = Sampling(period_s=2, mains="off", features=("rhythm",))


def kernel(samples, rate_hz):
    sampling = Sampling(rate_hz, len(samples) / rate_hz, 60, "off", ("rhythm",))
    plan = make_plan(sampling, 1, 1000 * rate_hz)
    return plan.run_kernel("rhythm", np.int32([samples]), len(RHYTHM.kinds))[0].tolist()


def features(uv, rate_hz=250):
    table = compute_features(from_array(uv, rate_hz, ["A"]), SAMPLING)
    return table.iloc[:, 4:].set_axis(RHYTHM.kinds, axis=1)


@given(
    st.sampled_from([(8, 1), (9, 4), (25, 50), (124, 62), (186, 62), (600, 500)]),
    st.sampled_from([0, 1, 40, 20_000, SWING]),
    st.sampled_from(["noise", "walk", "sine", "square", "spike"]),
    st.integers(0, 1000),
)
def test_the_kernel_equals_its_reference(shape, size_nv, kind, seed):
    (count, rate_hz), random = shape, np.random.default_rng(seed)
    sine = np.sin(np.arange(count) * random.uniform(0.01, 3))
    wave = {
        "noise": random.uniform(-1, 1, count),
        "walk": random.normal(size=count).cumsum() / 5,
        "sine": sine,
        "square": np.sign(sine),
        "spike": 2.0 * (np.arange(count) == seed % count) - 1,
    }[kind]
    samples = np.rint(wave.clip(-1, 1) * size_nv).astype(int).tolist()
    assert kernel(samples, rate_hz) == RHYTHM.reference(samples, 1000 * rate_hz)


def test_the_longest_window_overflows_nothing():
    samples = [SWING * (-1) ** t for t in range(2**16)]
    assert kernel(samples, 16) == RHYTHM.reference(samples, 16_000)
    with pytest.raises(InputError, match="rhythm takes 65536"):
        kernel([0] * (2**16 + 16), 16)


def test_a_sine_has_its_size_and_period():
    found = features(100 * np.sin(2 * np.pi * 5 * np.arange(1000) / 250)).iloc[1]
    assert 2 ** found["deviation"] == pytest.approx(100 / np.sqrt(2), rel=0.03)
    assert 2 ** found["period"] == pytest.approx(0.2, rel=0.05)
    assert 2 ** found["crossing"] == pytest.approx(0.05, rel=0.05)
    assert 2 ** found["crest"] == pytest.approx(np.sqrt(2), rel=0.1)
    assert found[["band1", "band2", "band3", "band4", "band5"]].idxmax() == "band3"
    assert found["regular"] > 0.97
    assert found["hum"] < -0.7
    assert found["still"] < 0.1


def test_gain_moves_only_the_sizes_and_a_line_moves_nothing():
    uv = calm(20)
    plain = features(uv)
    step = np.isin(RHYTHM.kinds, SIZES) * np.log2(3)
    for changed, moved in ((-3 * uv, step), (uv + 60_000 + 0.4 * np.arange(5000), 0)):
        assert np.median(np.abs(features(changed) - plain - moved), axis=0).max() < 0.03
