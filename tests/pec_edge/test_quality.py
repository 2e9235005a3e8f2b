"""Each fault is found in the channel that has it, and ordinary EEG has none."""

import json

import numpy as np
import pytest

import pec_edge
from pec_edge.quality import FAULTS, judge_recording, judge_samples
from pec_edge.simulation import simulate_patient, write_edf

RATE_HZ = 256
NAMES = ["A", "B", "C"]
TIMES_S = np.arange(120 * RATE_HZ) / RATE_HZ
SPOILED = {
    "missing": lambda uv: np.where(TIMES_S < 30, np.nan, uv[1]),
    "flat": lambda uv: np.full_like(uv[1], 12.0),
    "clipped": lambda uv: np.clip(12 * uv[1], -250, 250),
    "too small": lambda uv: uv[1] / 100,
    "too large": lambda uv: uv[1] * 1000,
    "hum": lambda uv: uv[1] + 100 * np.sin(2 * np.pi * 60 * TIMES_S),
    "drift": lambda uv: uv[1] + 90 * TIMES_S,
}


@pytest.fixture(scope="module")
def calm_uv():
    return simulate_patient(0.05, 0, seed=2).read(0, len(TIMES_S)).uv


def judged(uv):
    return judge_samples(pec_edge.from_array(uv, RATE_HZ, NAMES).read(0, uv.shape[1]), 256, NAMES)


def test_calm_eeg_with_some_blinks_has_no_fault(calm_uv):
    blinks = 300 * np.exp(-(((TIMES_S % 10 - 1) / 0.1) ** 2))
    found = judged(calm_uv + blinks)
    assert [one.faults for one in found.channels] == [()] * 3
    assert found.findings() == []


@pytest.mark.filterwarnings("ignore::pec_edge.PecWarning")
@pytest.mark.parametrize("fault", SPOILED)
def test_a_fault_is_found_in_its_channel_alone(calm_uv, fault):
    found = judged(np.array([calm_uv[0], SPOILED[fault](calm_uv), calm_uv[2]]))
    assert [one.faults for one in found.channels] == [(), (fault,), ()]
    assert FAULTS.index(fault) + 1 in found.states[1]
    (line,) = found.findings()
    assert line.startswith("B: ")


def test_bridged_channels_name_each_other(calm_uv):
    noise = np.random.default_rng(0).normal(0, 0.5, len(TIMES_S))
    found = judged(np.array([calm_uv[0], calm_uv[1], calm_uv[0] + noise + 5000]))
    assert [one.bridged_to for one in found.channels] == [("C",), (), ("A",)]


def test_the_measures_have_their_units():
    uv = 20 * np.sin(2 * np.pi * 10 * TIMES_S) + 8 * np.sin(2 * np.pi * 50 * TIMES_S) - 70 * TIMES_S
    one = judged(np.array([uv + 60_000] * 3)[:, :512]).channels[0]
    assert one.size_uv == pytest.approx(20 / np.sqrt(2), rel=0.01)
    assert (one.hum_hz, one.hum_uv) == (50, pytest.approx(8 / np.sqrt(2), rel=0.01))
    assert one.drift_uv_per_s == pytest.approx(70, rel=0.02)
    assert one.offset_uv == pytest.approx(60_000 - 70, abs=1)


def test_a_recording_too_short_for_a_window_is_not_judged(calm_uv):
    assert judge_recording(pec_edge.from_array(calm_uv[:, :300], RATE_HZ, NAMES)) is None


def test_info_says_and_draws_what_is_wrong(cli, calm_uv, tmp_path):
    uv = np.array([SPOILED["hum"](calm_uv), calm_uv[0], SPOILED["flat"](calm_uv)])
    np.savetxt(tmp_path / "a.csv", uv.T, "%.2f", ",", header="Fp1,Fp2,Cz", comments="")
    words = "info", tmp_path / "a.csv", "--input-rate", RATE_HZ
    said = " ".join(cli(*words, "--plot", tmp_path / "a.png").out.split())
    assert "Fp1: 71 µV of hum at 60 Hz" in said
    assert "Cz: flat 100 % of the time" in said
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    signal = json.loads(cli(*words, "--json").out)["signal"]
    assert [one["faults"] for one in signal] == [["hum"], [], ["flat"]]


def test_a_cohort_gets_a_row_for_each_patient_even_a_broken_one(cli, tmp_path):
    for name, seizures in (("sub-1", 1), ("sub-2", 0)):
        write_edf(simulate_patient(1.5, seizures), tmp_path / name / f"{name}_eeg.edf")
    (tmp_path / "sub-3").mkdir()
    (tmp_path / "sub-3" / "sub-3_eeg.edf").write_bytes(b"0       broken")
    rows = json.loads(cli("info", tmp_path, "--json").out)["patients"]
    assert [(row["hours"], row["seizures"]) for row in rows] == [(1.5, 1), (1.5, 0), (None, None)]
    assert [bool(row["error"]) for row in rows] == [False, False, True]
    assert len(cli("info", tmp_path, "--cohort").out.splitlines()) == 4
