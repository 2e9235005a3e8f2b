import numpy as np
import pandas as pd
import pytest
from scipy.signal import butter, sosfilt

from pec_edge.cycles import band_correlations, describe_cycles, load_markers, simulate_markers
from pec_edge.cycles.description import LAGS_H, find_clusters, response
from pec_edge.cycles.synchrony import synchrony
from pec_edge.errors import InputError
from pec_edge.phases.rhythms import causal_phases, fill_gaps, hilbert_phases
from pec_edge.reading import from_array
from tests.marker_tables import thin_patient

HOUR_S, DAY_S = 3600, 86400
TIME_S = np.arange(0, 60 * DAY_S, 600.0)
DAILY, LONG = 2 * np.pi * TIME_S / DAY_S, 2 * np.pi * TIME_S / (10 * DAY_S)


def series_of(seizures_s=(), **channels):
    columns = {f"acf_width:{name}": values for name, values in channels.items()}
    return load_markers(pd.DataFrame({"start_s": TIME_S, **columns}), seizures_s)


@pytest.mark.parametrize(
    ("phases_of", "lags"), [(hilbert_phases, (0, 0)), (causal_phases, (0.95, 0.6))]
)
def test_phases_follow_both_rhythms_at_a_steady_lag(phases_of, lags):
    radians = phases_of(series_of(A=5 + np.cos(DAILY) + np.cos(LONG))).radians
    behind = synchrony((np.array([LONG, DAILY]) - radians)[:, 3000:-1000] % (2 * np.pi))
    assert behind.length.min() > 0.97
    assert behind.angle == pytest.approx(lags, abs=0.15)


def test_gaps_are_filled_with_seeded_noise_and_only_long_ones_drop_phases():
    values = 7 + 2 * np.cos(DAILY)
    values[1000:1011] = values[2000:2600] = np.nan
    series = series_of(A=values)
    filled = fill_gaps(series, 0)
    assert np.flatnonzero(filled.long_gap).tolist() == list(range(2000, 2600))
    assert filled.values[2000:2600].std() == pytest.approx(2**0.5, rel=0.1)
    assert np.array_equal(filled.values, fill_gaps(series, 0).values)

    def dropped(phases):
        return np.flatnonzero(np.isnan(phases.radians).any(axis=0)).tolist()

    assert dropped(hilbert_phases(series)) == list(range(2000 - 12, 2600 + 12))
    # Causally: the first day, from 40 minutes into any gap, and 2 h after a long one.
    assert dropped(causal_phases(series)) == [*range(143), *range(1003, 1011), *range(2003, 2612)]


def test_the_best_channel_is_neither_a_constant_nor_a_brief_nor_a_noisy_one():
    rng = np.random.default_rng(0)
    seizures_s = (np.arange(3, 57) + 0.75 + rng.normal(0, 0.05, 54)) * DAY_S
    series = series_of(
        seizures_s,
        constant=np.full(len(TIME_S), 0.1),
        dead=np.full(len(TIME_S), np.nan),
        brief=np.where(TIME_S < 4.5 * DAY_S, np.cos(DAILY), np.nan),
        noise=rng.normal(size=len(TIME_S)),
        good=np.cos(DAILY) + rng.normal(0, 0.3, len(TIME_S)),
    )
    description = describe_cycles(series)
    short = description.best[1]
    assert short.rhythm == ("acf_width", "good", "short")
    assert short.seizure_index > 0.9 > 0.05 > short.control_index
    assert short.phase_rad == pytest.approx(-np.pi / 2, abs=0.15)
    assert description.synchrony["seizures"].tolist() == [0] * 4 + [1] * 2 + [54] * 4


def test_the_spectrum_shows_the_simulated_periods():
    patient = thin_patient(120, long_period_days=6, missing=0.2)
    for marker in describe_cycles(load_markers(patient.table, patient.seizures_s)).spectra.values():
        assert marker.short_peak_days == pytest.approx(1, rel=0.01)
        assert marker.long_peak_days == pytest.approx(6, rel=0.15)


def test_similarity_is_the_mean_correlation_between_channels():
    seizures_s = np.arange(1, 12) * 2 * DAY_S
    wave = np.cos(DAILY)
    three = describe_cycles(series_of(seizures_s, A=wave, B=3 * wave + 1, C=np.sin(DAILY)))
    assert three.similarity["acf_width"] == pytest.approx(1 / 3, abs=0.01)
    assert describe_cycles(series_of(seizures_s, A=wave)).similarity == {"acf_width": None}


def test_clusters_take_five_short_intervals_and_a_lead_follows_a_free_day():
    hours = np.array([0, 2, 5, 100, 101, 124, 300, 310, 400])
    assert find_clusters(hours[:-2] * 3600.0) is None
    clusters = find_clusters(hours * 3600.0)
    assert (clusters.leads_s / HOUR_S).tolist() == [0, 100, 300, 400]
    assert (clusters.followers_s / HOUR_S).tolist() == [2, 5, 1, 24, 10]


def test_the_lead_time_is_the_first_trough_only_where_intervals_have_a_second_peak():
    rng = np.random.default_rng(0)
    daily_h = np.concatenate([rng.exponential(2, 60), rng.normal(24, 3, 60)])
    assert 8 < find_clusters(np.cumsum(daily_h) * HOUR_S).lead_time_s / HOUR_S < 18
    assert find_clusters(np.cumsum(rng.exponential(10, 200)) * HOUR_S).lead_time_s == DAY_S


def test_the_response_shows_what_follows_lead_seizures():
    leads_s = np.arange(1, 60, 7.0) * DAY_S
    since_h = (TIME_S[:, None] - leads_s) / HOUR_S
    mean, error = response(series_of(A=((since_h > 0) & (since_h < 12)).any(axis=1)), 0, leads_s)
    assert LAGS_H[mean > 3].tolist() == list(range(1, 12))
    assert error == pytest.approx(0, abs=1e-6)


def test_acf_width_goes_with_slow_power_and_against_fast():
    rng = np.random.default_rng(0)
    slow, fast = (
        sosfilt(butter(4, band, "bandpass", fs=128, output="sos"), rng.normal(size=128 * 400))
        for band in ((1, 4), (26, 29))
    )
    mix = 0.5 + 0.4 * np.sin(np.arange(len(slow)) / 128 / 20)
    recording = from_array([300 * (mix * slow + (1 - mix) * fast)], 128)
    bands = band_correlations(recording).set_index("low_hz")
    assert bands["high_hz"].tolist() == list(range(5, 61, 5))
    assert bands["correlation"][0] > 0.8
    assert bands["correlation"][25] < -0.8
    with pytest.raises(InputError, match="at least 30 clean windows"):
        band_correlations(from_array([300 * slow[:1280]], 128))


def test_the_generator_keeps_to_its_settings():
    settings = {"channels": 1, "seizures_per_day": 10, "seed": 3}
    whole, holed = simulate_markers(40, **settings), simulate_markers(40, missing=0.25, **settings)
    ok = holed.table["quality"] == "ok"
    assert ok.mean() == 0.75
    assert holed.table[ok].equals(whole.table[ok])
    assert len(whole.seizures_s) == pytest.approx(400, rel=0.15)
    for each in describe_cycles(load_markers(whole.table, whole.seizures_s)).best:
        assert each.seizure_index == pytest.approx(0.65, abs=0.15)
        assert each.phase_rad == pytest.approx(-np.pi / 2, abs=0.9)
    with pytest.raises(InputError, match=r"missing is 25\. Give a number from 0 to 0\.9"):
        simulate_markers(missing=25)
