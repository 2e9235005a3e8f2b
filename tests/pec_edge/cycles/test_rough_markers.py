from dataclasses import fields, replace

import numpy as np
import pytest

from pec_edge.cycles import forecast_seizures, load_markers, simulate_markers
from pec_edge.simulation import Rough
from tests.marker_tables import thin_patient

HOUR_S = 3600


def forecast_of(patient, method="m2"):
    return forecast_seizures(load_markers(patient.table, patient.seizures_s), method)


def test_intervals_are_like_those_of_real_diaries():
    made = simulate_markers(
        100, channels=1, seizures_per_day=4, locking=(0, 0), rough=Rough.only("clusters")
    )
    shares = [np.mean(np.diff(made.seizures_s) < hours * HOUR_S) for hours in (1, 4, 24)]
    assert shares == pytest.approx([0.57, 0.81, 0.96], abs=0.08)
    assert len(made.seizures_s) == pytest.approx(400, rel=0.3)


def test_the_aftermath_follows_seizures_and_never_precedes_them():
    clean, rough = (
        simulate_markers(8, seizures_per_day=1, rough=each)
        for each in (False, Rough.only("aftermath"))
    )
    growth = rough.table["acf_width:ch1"] / clean.table["acf_width:ch1"]
    since_s = clean.table["start_s"] - clean.seizures_s[0]
    assert (growth[since_s <= 0] == 1).all()
    assert (growth[since_s.between(60, 600)] > 1.4).all()


@pytest.mark.parametrize("name", [field.name for field in fields(Rough)])
def test_each_nuisance_has_its_switch(name):
    clean, rough = (
        simulate_markers(8, seizures_per_day=2, rough=each) for each in (False, Rough.only(name))
    )
    moves_seizures = name in ("clusters", "favoured_time")
    assert np.array_equal(clean.seizures_s, rough.seizures_s) != moves_seizures
    assert clean.table.equals(rough.table) == moves_seizures


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:No thresholds")
@pytest.mark.parametrize(("method", "meaning"), [("m2", "alone could do"), ("m1", "hindsight")])
def test_clusters_with_an_aftermath_beat_the_chain_but_not_chance(method, meaning):
    rough = Rough.only("clusters", "aftermath")
    patient = thin_patient(120, seizures_per_day=1, locking=(0, 0), seed=0, rough=rough)
    forecast = forecast_of(patient, method)
    assert forecast.skill.p_value < 0.05 < forecast.summary()["p_value_clusters"]
    assert not forecast.beats_chance
    assert "fails the test for clusters" in forecast.verdict
    assert meaning in forecast.verdict


@pytest.mark.slow
def test_locked_seizures_beat_chance_among_all_nuisances_but_clusters():
    forecast = forecast_of(thin_patient(120, seizures_per_day=1, rough=Rough(clusters=False)))
    assert forecast.beats_chance
    assert ": better than chance" in forecast.verdict


@pytest.mark.slow
@pytest.mark.parametrize(("locking", "fewest", "most"), [(2, 3, 4), (0, 0, 0)])
def test_among_clusters_a_rhythm_is_proven_only_where_there_is_one(locking, fewest, most):
    rough = Rough(favoured_time=False)
    lives = (
        thin_patient(90, seizures_per_day=1, locking=(locking, locking), seed=seed, rough=rough)
        for seed in range(4)
    )
    assert fewest <= sum(forecast_of(life).beats_chance for life in lives) <= most


def test_among_clusters_later_data_change_no_earlier_level():
    life = thin_patient(60, seizures_per_day=1.5, rough=True)
    early = replace(life, table=life.table[: len(life.table) // 2])
    early = replace(early, seizures_s=life.seizures_s[life.seizures_s < 29.9 * 86400])
    part, whole = forecast_of(early).levels[:-100], forecast_of(life).levels
    assert (part >= 0).any()
    assert np.array_equal(part, whole[: len(part)])
