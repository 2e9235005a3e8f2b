"""A log whose converter runs fast or slow, with a diary that goes by the clock on the wall."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pec_edge
from pec_edge import InputError, PecWarning, Reading, Sampling
from pec_edge.output.csv_text import clock_times

START = datetime(2030, 3, 1, 8)
WEEK = 7 * 1440
MARKERS = Sampling(features=("markers",))
HEADER = "onset\tduration\teventType\trecording\ttime\tdevice\tboot\tuptime_ms\n"


def run(name, windows, stretch, start=START):
    """A window a minute by the converter's count, which takes `stretch` minutes on the wall."""
    start_s = 60.0 * np.arange(windows)
    jitter_s = np.random.default_rng(0).uniform(0, 0.2, windows)
    columns = {"recording": name, "start_s": start_s, "end_s": start_s + 2, "quality": "ok"}
    values = np.random.default_rng(len(name) + windows).uniform(1, 2, (3, windows))
    columns |= dict(zip(("line_length:A", "variance:A", "acf_width:A"), values, strict=True))
    columns |= {"period_s": 60, "rate_hz": 62, "mains": "50"}
    return pd.DataFrame(columns | {"time": clock_times(start, start_s * stretch + jitter_s)})


def load(folder, log, diary=None, marks=None, **reading):
    log.to_csv(folder / "log.csv", index=False)
    if diary is not None:
        rows = "".join(f"{onset}\t{length}\t{label}\n" for onset, length, label in diary)
        (folder / "log_events.tsv").write_text(f"onset\tduration\teventType\n{rows}")
    if marks is not None:
        (folder / "log_marks_events.tsv").write_text(HEADER + marks)
    return pec_edge.load_dataset(folder / "log.csv", MARKERS, reading=Reading(**reading))


def seizures_at(log, *rows):
    return [(log["time"].iloc[row], 40, "sz") for row in rows]


def onsets_s(dataset):
    return [event.onset_s for event in dataset.events]


@pytest.mark.parametrize("stretch", [0.975, 0.995, 1.005, 1.025])
def test_events_a_week_into_a_log_fall_on_their_windows(tmp_path, stretch):
    log = run("a", WEEK + 60, stretch)
    night = (log["time"][1000], 8 * 3600 * stretch, "sleep")
    dataset = load(tmp_path, log, [*seizures_at(log, 5, 5000, WEEK), night])
    assert onsets_s(dataset) == pytest.approx(dataset.start_s[[5, 1000, 5000, WEEK]], abs=0.01)
    assert [e.duration_s for e in dataset.events] == pytest.approx([40, 8 * 3600, 40, 40], abs=1)


@pytest.mark.parametrize("stretch", [0.995, 1.005])
def test_runs_keep_the_pause_between_them(tmp_path, stretch):
    first = run("a", WEEK, stretch)
    again = datetime.fromisoformat(first["time"].iloc[-1]) + timedelta(minutes=5)
    log = pd.concat([first, run("bb", 100, stretch, again)], ignore_index=True)
    dataset = load(tmp_path, log, seizures_at(log, WEEK - 3, WEEK + 3))
    assert dataset.order_known
    assert dataset.start_s[WEEK] - dataset.start_s[WEEK - 1] == pytest.approx(300, abs=1)
    assert onsets_s(dataset) == pytest.approx(dataset.start_s[[WEEK - 3, WEEK + 3]], abs=0.01)


@pytest.mark.parametrize("hours", [-1, 1])
def test_summer_time_within_a_run_moves_no_event(tmp_path, hours):
    log = run("a", 3000, 1.005)
    log.loc[1000:, "time"] = run("a", 3000, 1.005, START + timedelta(hours=hours))["time"][1000:]
    rows = [900, 1061, 2900]
    dataset = load(tmp_path, log, seizures_at(log, *rows))
    assert onsets_s(dataset) == pytest.approx(dataset.start_s[rows], abs=0.01)


def test_times_of_day_drift_and_seconds_do_not(tmp_path):
    log = run("a", 900, 1.005)
    assert onsets_s(load(tmp_path, log, [(48_000, 40, "sz")])) == [48_000]
    (tmp_path / "clock.csv").write_text(
        f"onset (clock),duration,label\n{log['time'][800][11:]},40,sz"
    )
    assert onsets_s(load(tmp_path, log, events=tmp_path / "clock.csv")) == pytest.approx([48_000])


def test_input_played_at_another_speed_and_a_redated_first_row_count_by_frames(tmp_path):
    diary = [(START + timedelta(hours=5), 40, "sz")]
    assert onsets_s(load(tmp_path, run("a", 900, 0.01), diary)) == pytest.approx([18_000], abs=1)
    log = run("a", 900, 1, START - timedelta(hours=2))
    log.loc[0, "time"] = START.isoformat()
    assert onsets_s(load(tmp_path, log, diary)) == [18_000]


def test_marks_go_by_run_or_else_by_time_and_the_diary_wins(tmp_path):
    dated = run("a", 3000, 1.005)
    log = pd.concat([dated, run("bb", 100, 1).assign(time="")], ignore_index=True)
    marks = (
        "6000\t0\tseizure\ta\tn/a\n"
        f"n/a\t0\tseizure\tn/a\t{dated['time'][2000]}\n"
        "9000\t0\tmistake\ta\tn/a\n"
        "600\t0\tseizure\tbb\tn/a\n"
    )
    with pytest.warns(PecWarning) as said:
        dataset = load(tmp_path, log, marks=marks + "n/a\t0\tseizure\tn/a\tn/a\n")
    assert any("1 mark left out" in str(one.message) for one in said)
    seizures_s = [event.onset_s for event in dataset.events if event.is_seizure]
    assert seizures_s == pytest.approx(dataset.start_s[[100, 2000, 3010]], abs=0.01)
    with pytest.warns(PecWarning, match="5880 to 5920 s in log_events.tsv against 6000 s in log_m"):
        dataset = load(tmp_path, dated, seizures_at(dated, 98), marks.rpartition("600")[0])
    assert [(event.onset_s, event.label) for event in dataset.events] == [
        (5880, "sz"),
        (9000, "mistake"),
        (120_000, "seizure"),
    ]
    with pytest.raises(InputError, match="mark 1: write onset"):
        load(tmp_path, dated, marks="soon\t0\tseizure\ta\tn/a\n")


def test_the_stored_table_of_marks_opens(tmp_path):
    stored = Path(__file__).parents[2] / "fixtures" / "release_2" / "device_log_events.tsv"
    (tmp_path / "log_events.tsv").write_bytes(stored.read_bytes())
    dataset = load(tmp_path, run("0badcafe-0", 300, 1.005))
    assert onsets_s(dataset) == pytest.approx([6000.25, 9000, 12_000], abs=0.2)
    assert [event.is_seizure for event in dataset.events] == [True, False, True]


def szcore_table(folder, origin, *onsets):
    rows = "".join(f"{onset_s}\t40\tsz\t{origin}\n" for onset_s in onsets)
    (folder / "other.tsv").write_text(f"onset\tduration\teventType\tdateTime\n{rows}")
    return folder / "other.tsv"


@pytest.mark.parametrize("earlier_s", [-600, 600, 3 * 86400])
def test_seconds_from_another_recordings_start_are_placed_by_the_clock(tmp_path, earlier_s):
    events = szcore_table(tmp_path, START - timedelta(seconds=earlier_s), earlier_s + 3015)
    with pytest.warns(PecWarning, match="placed by the clock"):
        dataset = load(tmp_path, run("0badf00d-0", 100, 1.005), events=events)
    assert onsets_s(dataset) == pytest.approx([3000], abs=0.3)


@pytest.mark.parametrize(
    ("name", "origin"),
    [
        ("0badf00d-0", START),
        ("0badf00d-0", datetime(2000, 1, 1)),
        ("features.edf", START - timedelta(seconds=600)),
    ],
)
def test_seconds_that_may_be_the_runs_own_stay(tmp_path, name, origin):
    dataset = load(tmp_path, run(name, 100, 1), events=szcore_table(tmp_path, origin, 3015))
    assert onsets_s(dataset) == [3015]
