"""A patient's time is cut, zoned and counted alike for recordings, tables and datasets."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

import pec_edge
from pec_edge import Event, InputError, PecWarning, Reading, Sampling, from_array, load_dataset
from pec_edge.datasets.loading import as_dataset

RATE_HZ = 16
SAMPLING = Sampling(16, period_s=60, mains="off", features=("markers",))
MAY = datetime(2021, 5, 11, 9)
SPRING, AUTUMN = datetime(2021, 3, 28), datetime(2021, 10, 31)  # Central Europe changed at night


def hour(name, start, seed, *seizures):
    samples = np.random.default_rng(seed).normal(scale=20, size=(2, 3600 * RATE_HZ))
    events = [Event(onset_s, length_s, "sz") for onset_s, length_s in seizures]
    return from_array(samples, RATE_HZ, channels=["A", "B"], name=name, start=start, events=events)


def hours(first, clock_h, names=None):
    names = names or [f"part{k}" for k in range(len(clock_h))]
    return [hour(names[k], first + timedelta(hours=h), k) for k, h in enumerate(clock_h)]


@pytest.fixture(scope="module")
def stay():
    return [hour(f"h{k}", MAY + timedelta(hours=k), k, (3000, 60)) for k in range(4)]


@pytest.fixture(params=["recordings", "table", "dataset"])
def load(request, stay, tmp_path):
    source = stay if request.param == "recordings" else load_dataset(stay, SAMPLING)
    if request.param == "table":
        rows = "".join(f"3000\t60\tsz\th{k}\n" for k in range(4))
        (tmp_path / "t_events.tsv").write_text(f"onset\tduration\teventType\trecording\n{rows}")
        pec_edge.write_features(stay, source := tmp_path / "t.csv", SAMPLING)
    return lambda **fields: as_dataset(source, SAMPLING, reading=Reading(**fields))


@pytest.mark.parametrize("when", [5400, "5400", "2021-05-11 10:30", MAY + timedelta(hours=1.5)])
def test_until_and_from_part_the_windows_at_one_moment(load, when):
    early, late = load(until=when).table["time"], load(since=when).table["time"]
    assert len(early) == 90
    assert [*early, *late] == [*load().table["time"]]


def test_a_seizure_that_is_cut_off_still_labels_the_windows_after_it(load):
    labels = pec_edge.Training().examples(load(since=3600)).labels
    assert (labels[:21] == -1).all()
    assert labels[21] == 0


def test_an_end_that_cuts_nothing_points_to_until(load):
    with pytest.warns(PecWarning, match="--end 7200 cuts nothing.*--until"):
        assert len(load(end_s=7200).table) == 240
    assert len(load(end_s=1800).table) == 120


def test_a_cut_outside_the_recordings_is_named(load):
    with pytest.raises(InputError, match=r"Nothing lies between.*from 2021-05-11 09:00"):
        load(since="2021-05-12")
    with pytest.warns(PecWarning, match="--until cuts nothing"):
        load(until="2021-05-12")


def test_files_without_clocks_are_cut_end_to_end_and_never_by_date(stay):
    undated = [replace(one, start=None) for one in stay]
    kept = pec_edge.read_recordings(undated, until=5400)
    assert [one.span_s for one in kept] == [(0, 3600), (0, 1800)]
    with pytest.raises(InputError, match="does not say when it starts"):
        pec_edge.read_recordings(undated, until=MAY)


@pytest.mark.parametrize(
    "fields",
    [{"since": "soon"}, {"until": -1}, {"since": 5, "until": 5}, {"timezone": "../Mars/Olympus"}],
)
def test_bad_times_and_zones_are_refused(fields):
    with pytest.raises(InputError, match="Give a"):
        Reading(**fields)


def offsets_h(files, **fields):
    dataset = load_dataset(files, SAMPLING, reading=Reading(**fields))
    return [one.offset_s / 3600 for one in dataset.placements]


def test_a_missing_hour_in_spring_is_summer_time_only_where_the_zone_says_so():
    files = hours(SPRING, [0, 1, 3, 4])
    with pytest.warns(PecWarning, match="seems to have begun.*--timezone"):
        assert offsets_h(files) == [0, 1, 2, 3]
    assert offsets_h(files, timezone="europe/berlin") == [0, 1, 2, 3]
    assert offsets_h(files, timezone="Asia/Tokyo") == [0, 1, 3, 4]
    assert offsets_h(files, timezone="none") == [0, 1, 3, 4]
    assert offsets_h(pec_edge.read_recordings(files, timezone="none")) == [0, 1, 3, 4]


def test_a_number_missing_from_the_names_is_a_missing_file():
    assert offsets_h(hours(SPRING, [0, 1, 3], ["p_11", "p_12", "p_14"])) == [0, 1, 3]


def test_a_zone_parts_the_two_hours_of_autumn():
    assert offsets_h(hours(AUTUMN, [1, 2, 2, 3]), timezone="Europe/Berlin") == [0, 1, 2, 3]


def test_a_diary_and_a_cut_follow_the_clock_through_a_change_within_a_file(tmp_path):
    file = hour("night", SPRING + timedelta(hours=1.5), 0)
    diary = tmp_path / "diary.csv"
    diary.write_text("onset,duration,label\n2021-03-28 03:10:00,30,sz\n")
    fields = {"events": diary, "until": "2021-03-28T03:20", "timezone": "Europe/Berlin"}
    read = pec_edge.read_recording(file, **fields)
    assert (read.events[0].onset_s, read.span_s) == (2400, (0, 3000))


def test_a_seizure_across_two_files_counts_once():
    files = [hour("a", MAY, 0, (3570, 30)), hour("b", MAY + timedelta(seconds=3603), 1, (0, 40))]
    assert load_dataset(files, SAMPLING).events == (Event(3570, 73, "sz"),)
    assert sum(len(one.events) for one in pec_edge.read_recordings(files)) == 1
    files[1] = replace(files[1], start=MAY + timedelta(hours=2))
    assert len(load_dataset(files, SAMPLING).events) == 2
    with pytest.warns(PecWarning, match="They count as two"):
        pec_edge.read_recordings([replace(one, start=None) for one in files])


def test_a_copy_without_a_date_counts_once():
    files = [hour(name, None, 0, (100, 30)) for name in ("a", "backup")]
    with pytest.warns(PecWarning, match="backup holds the same EEG as a"):
        (kept,) = pec_edge.read_recordings(files)
    assert len(kept.events) == 1


def test_predict_takes_a_datasets_channels_by_name(stay):
    model = pec_edge.train(stay, pec_edge.Training(time_in_warning=0.2), sampling=SAMPLING)
    expected = pec_edge.predict(model, stay)
    turned = load_dataset(stay, SAMPLING, reading=Reading(channels=["B", "A"]))
    assert pec_edge.predict(model, turned).equals(expected)
    others = load_dataset([replace(one, channels=("C", "D")) for one in stay], SAMPLING)
    with pytest.raises(InputError, match="has the channels C, D, and not A, B"):
        pec_edge.predict(model, others)
    assert pec_edge.predict(model, others, reading=Reading(["C", "D"])).equals(expected)


def test_what_cannot_change_a_dataset_is_named(stay):
    dataset = load_dataset(stay, SAMPLING)
    with pytest.warns(PecWarning, match="reading.events, sampling.period_s cannot change"):
        as_dataset(dataset, replace(SAMPLING, period_s=10), reading=Reading(events="other.tsv"))


def test_a_cut_dataset_keeps_no_samples_beyond_the_cut(stay):
    early = as_dataset(load_dataset(stay, SAMPLING), reading=Reading(until=5400))
    assert load_dataset(early.recordings, SAMPLING).table.equals(early.table)
