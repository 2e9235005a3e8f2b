import io
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import pec_edge
from pec_edge import InputError, PecWarning, detect, from_array, load_model, write_detections
from pec_edge.detection import COLUMNS, margins_in_pieces
from pec_edge.simulation import simulate_patient, write_edf
from tests.seizures import calm, with_seizure

TEN_TWENTY = [
    "Fp1",
    "F3",
    "C3",
    "P3",
    "O1",
    "F7",
    "T3",
    "T5",
    "Fz",
    "Cz",
    "Pz",
    "Fp2",
    "F4",
    "C4",
    "P4",
    "O2",
    "F8",
    "T4",
    "T6",
]
TIME_S = np.arange(200 * 250) / 250
NOISE = np.random.default_rng(1).normal(size=len(TIME_S))
FAULTS = {
    "silence": 0 * TIME_S,
    "an amplifier's noise": NOISE,
    "a rail": 187_500 + 0 * TIME_S,
    "hiss": 300 * NOISE,
    "a wandering offset": 20 * NOISE.cumsum(),
    **{f"{hz} Hz": 5000 * np.sin(2 * np.pi * hz * TIME_S) + NOISE for hz in (50, 50.1, 59.9, 60)},
    **{
        f"squares at {hz} Hz": 1875 * np.sign(np.sin(2 * np.pi * hz * TIME_S)) + NOISE
        for hz in (0.98, 1.95, 3, 7)
    },
}


def alarms(uv, rate_hz=250, channels=None, **options):
    table = detect(from_array(uv, rate_hz, channels), **options)
    return table[table["eventType"] == "sz"]


def test_a_seizure_is_one_row_with_its_channels():
    found = alarms(with_seizure(calm(200, 3), 100, rows=[0, 2]))
    assert len(found) == 1
    assert found["channels"].item() == "ch1,ch3"
    assert 104 < found["onset"].item() < 120
    assert 20 < found["duration"].item() < 45


def test_its_margins_are_those_of_a_device():
    recording, model = (
        from_array(with_seizure(calm(900, 3), 500), 250),
        load_model("builtin:detector"),
    )
    pieces = [margins for _, margins in margins_in_pieces(model, recording)]
    np.testing.assert_array_equal(np.hstack(pieces), pec_edge.predict(model, recording)["margin"])


def test_a_ten_twenty_recording_is_read_as_bipolar_pairs():
    uv = with_seizure(calm(150, 19), 90, rows=[TEN_TWENTY.index("T3")], size_uv=200)
    names = [f"EEG {name}-REF" for name in TEN_TWENTY]
    assert alarms(uv, channels=names)["channels"].item() == "F7-T7,T7-P7"
    # A bad reference is in every channel, and in no pair.
    assert alarms(with_seizure(calm(150, 19), 90, rows=range(19)), channels=names).empty


@pytest.mark.parametrize("rate_hz", [100, 173.61, 1000])
def test_gain_polarity_offset_drift_and_rate_change_nothing(rate_hz):
    uv = with_seizure(calm(150, rate_hz=rate_hz), 90, rate_hz=rate_hz)
    drift = 60_000 + 100 * np.arange(uv.shape[1]) / rate_hz
    onsets = [alarms(one, rate_hz)["onset"].item() for one in (uv, uv / 4, -4 * uv, uv + drift)]
    assert np.ptp(onsets) <= 2


@pytest.mark.filterwarnings("ignore::pec_edge.PecWarning")
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_raises_no_alarm_as_it_comes_stays_and_goes(fault):
    for off in (TIME_S >= 0, (TIME_S > 81) & (TIME_S < 141), TIME_S < 101):
        assert alarms(np.where(off, FAULTS[fault], calm(200))).empty


@pytest.mark.parametrize("dead", [0, np.nan])
def test_a_dead_channel_leaves_the_others_working_and_is_named(dead):
    uv = with_seizure(calm(150, 2), 90)
    uv[1] = dead
    with pytest.warns(PecWarning, match="no EEG in ch2"):
        assert alarms(uv)["channels"].item() == "ch1"


def test_time_that_cannot_be_judged_is_not_called_calm_in_silence():
    with pytest.warns(PecWarning, match="100 % of array could not be judged"):
        alarms(np.zeros((2, 25_000)))
    for seconds in (1, 12):
        with pytest.warns(PecWarning, match="too short"):
            alarms(calm(seconds))


def test_the_background_carries_over_to_a_file_that_follows():
    uv, noon = with_seizure(calm(200), 100), datetime(2020, 1, 1, 12)

    def onsets(later_s):
        first = from_array(uv[:, :25_000], 250, name="a", start=noon)
        second = from_array(uv[:, 25_000:], 250, name="b", start=noon + timedelta(seconds=later_s))
        table = detect([first, second])
        return table["onset"][table["eventType"] == "sz"].tolist()

    assert onsets(100) == [alarms(uv)["onset"].item() - 100] != onsets(3600)


def test_the_background_carries_over_the_start_of_summer_time():
    uv = with_seizure(calm(200), 100)
    first = from_array(uv[:, :25_000], 250, name="a", start=datetime(2023, 3, 26, 1, 58, 20))
    second = from_array(uv[:, 25_000:], 250, name="b", start=datetime(2023, 3, 26, 3))

    def onsets(timezone):
        table = detect([first, second], reading=pec_edge.Reading(timezone=timezone))
        return table["onset"][table["eventType"] == "sz"].tolist()

    assert onsets("Europe/Berlin") == [alarms(uv)["onset"].item() - 100] != onsets("none")


def test_tables_go_where_szcore_looks_and_spare_true_events(tmp_path):
    folder = tmp_path / "bids" / "sub-01" / "eeg"
    folder.mkdir(parents=True)
    path = folder / "sub-01_task-x_eeg.edf"
    write_edf(simulate_patient(hours=0.05, seizures=0), path)
    table = detect(path)
    write_detections(table, tmp_path / "found")
    text = (tmp_path / "found/sub-01/eeg/sub-01_task-x_events.tsv").read_text()
    assert text.splitlines() == [
        "\t".join(COLUMNS),
        "0.00\t180.00\tbckg\tn/a\tn/a\t2020-01-01 22:00:00\t180.00",
    ]
    with pytest.raises(InputError, match="true events"):
        write_detections(table, tmp_path / "bids")


def test_the_command_finds_the_virtual_patients_seizure(cli, tmp_path):
    patient = simulate_patient(hours=0.5, seizures=1, effect=0.3, seed=2)
    write_edf(patient, tmp_path / "p.edf")
    found = pd.read_csv(io.StringIO(cli("detect", tmp_path / "p.edf").out), sep="\t")
    (seizure,) = patient.events
    assert tuple(found) == COLUMNS
    assert seizure.onset_s < found["onset"].item() < seizure.end_s
    assert "above 0" in cli("detect", tmp_path / "p.edf", "--false-per-day", 0, code=2).err


def test_other_input_is_refused_with_its_cause():
    with pytest.raises(InputError, match="has 50 Hz, and the detector needs 62"):
        alarms(calm(100, rate_hz=50), 50)
    with pytest.raises(InputError, match="detects no seizures"):
        alarms(calm(100), model="tests/fixtures/release_3/model_trees.json")
