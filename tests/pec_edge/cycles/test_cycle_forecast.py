import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.cycles import true_product
from pec_edge.cycles import forecast_seizures, load_markers, simulate_markers
from pec_edge.cycles.skill import HIGH, LOW, UNKNOWN, assess, free_thresholds, ordered_thresholds
from pec_edge.cycles.synchrony import fit_odds, log_score
from pec_edge.errors import InputError, PecWarning
from tests.marker_tables import thin_patient

DAY_S = 86400


def forecast_of(patient, method="m2"):
    return forecast_seizures(load_markers(patient.table, patient.seizures_s), method)


@pytest.fixture(scope="module")
def busy():
    """A row a minute, so that a cut can fall within a sample."""
    patient = simulate_markers(26, long_period_days=8, seizures_per_day=1.5, missing=0.15, seed=1)
    table = patient.table[["start_s", "acf_width:ch1", "acf_width:ch2", "variance:ch1"]]
    return table.assign(start_s=table["start_s"] / 2), patient.seizures_s / 2


@settings(max_examples=6)
@given(cut=st.integers(9 * 1440, 12 * 1440), lost=st.integers(0, 200), seed=st.integers(0, 99))
@pytest.mark.slow
def test_whatever_is_appended_m2_changes_no_earlier_forecast(busy, cut, lost, seed):
    table, seizures_s = busy
    table, rng = table.copy(), np.random.default_rng(seed)
    # The past ends in a gap of unknown length, and the future is nothing like it.
    table.iloc[cut - lost : cut + rng.integers(200), 1:] = np.nan
    table.iloc[cut:, 1:] *= rng.uniform(0, 50, table.iloc[cut:, 1:].shape)
    now_s = table["start_s"][cut - 1] // 120 * 120
    past_s = seizures_s[seizures_s <= now_s]
    later_s = np.append(past_s, now_s + rng.uniform(1, DAY_S, 5))

    early = forecast_seizures(load_markers(table[:cut], past_s))
    late = forecast_seizures(load_markers(table, later_s))
    assert (early.levels != UNKNOWN).sum() > 720
    assert np.array_equal(early.levels, late.levels[: len(early.levels)])
    assert np.array_equal(early.score, late.score[: len(early.score)], equal_nan=True)


@pytest.mark.slow
def test_m2_comes_near_the_true_rate_and_holds_up_with_a_quarter_missing():
    patient = simulate_markers(240)
    whole, holed = forecast_of(patient), forecast_of(simulate_markers(240, missing=0.25))
    assert whole.skill.performance_product >= 0.75 * true_product(patient, whole)
    assert holed.skill.performance_product >= 0.75 * whole.skill.performance_product
    for forecast in (whole, holed):
        assert forecast.skill.performance_product > forecast.time_of_day.performance_product
        assert forecast.skill.p_value < 0.01


@pytest.mark.filterwarnings("ignore:No thresholds")
@pytest.mark.parametrize("method", ["m1", "m2"])
@pytest.mark.slow
def test_random_seizures_give_no_claim_of_skill(method):
    forecast = forecast_of(thin_patient(100, locking=(0, 0)), method)
    assert forecast.skill.p_value > 0.05
    assert "no better than chance" in forecast.verdict


def test_m1_keeps_its_orders_and_is_held_against_its_own_refits():
    patient = thin_patient(100)
    skill = forecast_of(patient, "M1").skill
    assert skill.time_in_low > 1 - skill.time_in_low - skill.time_in_high > skill.time_in_high
    assert skill.seizures_in_low < 1 - skill.seizures_in_low - skill.seizures_in_high
    assert skill.p_value < 0.05
    assert skill.chance_product > 0.25  # more than any forecast that knows nothing


def test_m2_starts_after_the_tenth_seizure_and_is_untested_until_the_next():
    patient = thin_patient(100)
    ten_s = patient.seizures_s[patient.seizures_s > 2 * DAY_S][:10]
    forecast = forecast_of(replace(patient, seizures_s=ten_s))
    assert np.array_equal(forecast.levels != UNKNOWN, forecast.series.time_s >= ten_s[-1])
    summary = json.loads(json.dumps(forecast.summary(), allow_nan=False))
    assert (summary["p_value"], summary["seizures_scored"]) == (None, 0)
    assert summary["risk_level"] in ("low", "medium", "high")


def test_m2_forgets_what_is_over_fifty_days_old():
    patient = thin_patient(160, channels=1)
    old = patient.seizures_s < 60 * DAY_S
    moved = replace(patient, seizures_s=patient.seizures_s + old * DAY_S / 2)
    scores = [forecast_of(each).score.reshape(160, -1) for each in (patient, moved)]
    assert not np.allclose(scores[0][80], scores[1][80])
    assert np.array_equal(scores[0][130:], scores[1][130:])


def test_a_loose_electrode_reads_as_unknown_and_never_as_low():
    patient = thin_patient(100)
    table = patient.table.copy()
    table.loc[len(table) - 3 :, "quality"] = "flat"
    assert forecast_of(replace(patient, table=table)).risk_level == "unknown"


def test_too_few_seizures_or_days_are_counted_in_the_message():
    patient = thin_patient(100)
    need = "at least 10 seizures and 7 days of markers. Seizures within the table: "
    with pytest.raises(InputError, match=need + "4; days measured: 100"):
        forecast_of(replace(patient, seizures_s=patient.seizures_s[:4]))
    with pytest.raises(InputError, match=need + "12; days measured: 3"):
        forecast_seizures(load_markers(patient.table[:216], np.arange(1, 13) * 20_000))
    with pytest.raises(InputError, match="only 0 of the 12 have one"):
        forecast_seizures(load_markers(patient.table, np.arange(1, 13) * 3000))


def test_m1_says_when_its_orders_cannot_be_kept():
    start_s = np.arange(0, 20 * DAY_S, 3600)
    table = thin_patient(100).table[: len(start_s)][["acf_width:ch1"]].assign(start_s=start_s)
    with pytest.warns(PecWarning, match="M1 uses M2's search"):
        forecast_seizures(load_markers(table, 9 * DAY_S + 1 + 120 * np.arange(12)), "m1")


def test_a_bin_without_seizures_is_unlikely_and_not_impossible():
    time = np.tile(np.arange(20), (2, 50))
    odds = fit_odds(time, np.array([[0] * 30, [5] * 30]))
    assert odds.argmax(axis=1).tolist() == [0, 5]
    assert odds[0, 19] == pytest.approx(odds[0, 1])
    assert np.isfinite(odds).all()
    both, one, none = log_score(odds, np.array([[0, 0, 20], [5, 20, 20]]))
    assert both == pytest.approx(2 * one)
    assert np.isnan(none)


def test_thresholds_for_a_rate_that_rises_in_a_line():
    time = np.linspace(0, 1, 20_001)
    seizures = np.sqrt(time)  # a rate of 2x, whose mean is 1
    # The product x(1 − x²) peaks at 1/√3, and the rate is half its mean at 1/4.
    assert free_thresholds(time, seizures) == pytest.approx((0.25, 3**-0.5), abs=0.006)
    lower, upper = ordered_thresholds(time, seizures)
    assert lower > upper - lower > 1 - upper
    assert lower**2 < upper**2 - lower**2 < 1 - upper**2
    assert ordered_thresholds(time, time) is None


def test_skill_counts_only_time_and_seizures_that_have_a_level():
    levels = np.array([UNKNOWN] * 10 + [LOW] * 6 + [1] * 2 + [HIGH] * 2, np.int8)
    skill = assess(levels, np.array([3, 10, 18, 19, 19]), np.random.default_rng(0))
    assert (skill.seizures_scored, skill.seizures_in_high, skill.time_in_low) == (4, 0.75, 0.6)
    assert skill.performance_product == pytest.approx(0.45)


def test_chance_keeps_the_forecasts_shares_and_its_p_values_are_fair():
    rng = np.random.default_rng(0)
    levels = np.repeat(rng.choice(3, 150, p=[0.6, 0.15, 0.25]), rng.geometric(0.02, 150))
    skills = [assess(levels, rng.integers(len(levels), size=40), rng) for _ in range(40)]
    expected = skills[0].time_in_low * skills[0].time_in_high
    assert np.mean([each.chance_product for each in skills]) == pytest.approx(expected, rel=0.05)
    assert sum(each.p_value < 0.05 for each in skills) <= 5
    assert np.mean([each.p_value for each in skills]) == pytest.approx(0.5, abs=0.1)
