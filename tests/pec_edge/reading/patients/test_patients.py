import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from pec_edge.errors import InputError, PecWarning
from pec_edge.events import Event
from pec_edge.reading import read_recording, read_recordings
from tests.pec_edge.reading.made_files import everything, noise, write_edf, write_text

DIGITAL = noise(3, 512)


def names(recordings):
    return [recording.name for recording in recordings]


@pytest.fixture
def two_files(tmp_path):
    folder = tmp_path / "patient"
    return [write_edf(folder / "a.edf", time="11.00.00"), write_edf(folder / "b.edf")]


def test_a_folder_is_in_time_order_and_named_files_in_the_order_given(two_files):
    folder = two_files[0].parent
    for clutter in ("._a.edf", "a.edf.seizures", "notes.txt", "index.html"):
        (folder / clutter).write_text("no EEG")
    assert names(read_recordings(folder)) == ["b.edf", "a.edf"]
    assert names(read_recordings(two_files)) == ["a.edf", "b.edf"]


def test_without_clocks_the_numbers_in_names_give_the_order(tmp_path):
    for number in (10, 9):
        write_text(tmp_path / f"night{number}.csv", ["Cz", *DIGITAL[number % 2]])
    write_text(tmp_path / "notes.txt", ["slept well"])
    with pytest.warns(PecWarning, match="notes.txt holds no samples"):
        assert names(read_recordings(tmp_path, input_rate_hz=100)) == ["night9.csv", "night10.csv"]


def test_files_of_one_name_get_their_folders(tmp_path):
    paths = [write_edf(tmp_path / day / "eeg.edf") for day in ("mon", "tue")]
    assert names(read_recordings(paths)) == ["mon/eeg.edf", "tue/eeg.edf"]


def test_bad_sources_are_refused(tmp_path, two_files):
    (tmp_path / "empty").mkdir()
    for number in (1, 2):
        write_edf(tmp_path / "all" / f"chb0{number}" / f"chb0{number}_01.edf")
    for sources, message in [
        (tmp_path / "gone.edf", "gone.edf does not exist"),
        (tmp_path / "empty", "holds no recordings"),
        (tmp_path / "all", "several patients: chb01, chb02"),
        ([], "No recording"),
        (DIGITAL, "from_array"),
        (two_files[:1] * 2, "given twice"),
    ]:
        with pytest.raises(InputError, match=message):
            read_recordings(sources)
    with pytest.raises(InputError, match="holds 2 recordings"):
        read_recording(two_files[0].parent)
    with pytest.raises(InputError, match="--start is 9 s"):
        read_recordings(two_files, start_s=9)


def test_a_bids_subject_has_its_sessions_scans_and_events(tmp_path):
    for session, acquired in (("a", "2024-03-26T08:00:00"), ("b", "2024-03-25T08:00:00.5")):
        stem = f"eeg/sub-1_ses-{session}_task-rest"
        folder = tmp_path / f"ses-{session}"
        write_edf(folder / f"{stem}_eeg.edf", date="01.01.85")
        write_text(
            folder / f"{stem}_events.tsv", ["onset\tduration\ttrial_type", f"1\t1\t{session}"]
        )
        write_text(
            folder / "sub-1_scans.tsv", ["filename\tacq_time", f"{stem}_eeg.edf\t{acquired}"]
        )
    write_edf(tmp_path / "derivatives" / "sub-1_eeg.edf")
    recordings = read_recordings(tmp_path)
    assert [recording.events for recording in recordings] == [(Event(1, 1, s),) for s in "ba"]
    assert recordings[0].start == datetime(2024, 3, 25, 8, 0, 0, 500_000)


def test_channels_are_matched_by_name_and_spelled_alike(tmp_path):
    write_edf(tmp_path / "1.edf", ["Fp1.", "T3..", "Oz.."], DIGITAL)
    write_edf(tmp_path / "2.edf", ["EEG T7-REF", "EEG FP1-REF"], DIGITAL[[1, 0]])
    with pytest.warns(PecWarning, match="Not every file has Oz"):
        recordings = read_recordings(tmp_path)
    for recording in recordings:
        assert recording.channels == ("Fp1", "T3")
        assert_array_equal(everything(recording).nv, DIGITAL[:2] * 100)


def test_a_referential_file_joins_bipolar_ones(tmp_path):
    write_edf(tmp_path / "1.edf", ["F7", "T7"], DIGITAL[:2])
    write_edf(tmp_path / "2.edf", ["F7-T7"], DIGITAL[:1] - DIGITAL[1])
    with pytest.warns(PecWarning, match="Not every file has F7, T7"):
        first, second = read_recordings(tmp_path)
    assert_array_equal(everything(first).nv, everything(second).nv)


@pytest.mark.parametrize("channels", [None, "Fp1"])
def test_a_folder_goes_on_without_a_file_but_keeps_its_seizure(two_files, channels):
    folder = two_files[0].parent
    write_edf(folder / "c.edf", ["C3", "C4"], time="10.30.00")
    write_text(folder / "c_events.tsv", ["onset,duration,label", "1,2,sz"])
    for name in "ab":
        write_text(folder / f"{name}_events.tsv", ["onset,duration,label"])
    with pytest.warns(PecWarning, match="c.edf is left out.*no channel Fp1"):
        recordings = read_recordings(folder, channels=channels)
    assert [recording.events for recording in recordings] == [(Event(1801, 2, "sz"),), ()]
    with pytest.raises(InputError, match=r"c\.edf has"):
        read_recordings([*two_files, folder / "c.edf"], channels=channels)


@pytest.mark.parametrize(
    "lines",
    [
        ["file,onset,duration,label", "a.edf,1,1,x", "data/B,2,1,y"],
        ["onset,duration,label", "2024-03-25 11:00:01,1,x", "2024-03-25 10:00:02,1,y"],
        ["onset,duration,label", "11:00:01,1,x", "10:00:02,1,y"],
    ],
)
def test_one_table_reaches_the_right_files(tmp_path, two_files, lines):
    recordings = read_recordings(two_files, events=write_text(tmp_path / "e.csv", lines))
    assert [recording.events for recording in recordings] == [
        (Event(1, 1, "x"),),
        (Event(2, 1, "y"),),
    ]


def test_one_table_that_could_mean_either_file_is_refused(tmp_path, two_files):
    table = write_text(tmp_path / "e.csv", ["onset,duration,label", "1,1,sz"])
    with pytest.raises(InputError, match="Add a column `file`"):
        read_recordings(two_files, events=table)
    write_edf(two_files[0], date="26.03.24")
    write_text(table, ["onset,duration,label", "10:00:01,1,sz"])
    with pytest.raises(InputError, match=r"could lie in a\.edf at 1 s, b\.edf at 1 s"):
        read_recordings(two_files, events=table)


def test_events_between_files_or_of_unknown_files_are_reported(tmp_path, two_files):
    table = write_text(tmp_path / "e.csv", ["onset,duration,label", "2024-03-25 10:30:00,1,sz"])
    with pytest.warns(PecWarning, match="b.edf: .* outside it: sz at 1800 s"):
        assert read_recordings(two_files, events=table)[1].events == (Event(1800, 1, "sz"),)
    write_text(table, ["file,onset,duration,label", "a,1,1,sz", "bb,1,1,sz"])
    with pytest.warns(PecWarning, match="events of bb are left out"):
        read_recordings(two_files, events=table)


def test_siena_files_are_not_set_side_by_side_on_their_false_date(tmp_path):
    lines = []
    for number, hour in ((1, 19), (2, 18)):
        write_edf(tmp_path / f"PN00-{number}.edf", date="01.01.16", time=f"{hour}.00.00")
        lines += [f"File name: PN00-{number}.edf", f"Registration start time: {hour}.00.00"]
        lines += [f"Seizure start time: {hour}.00.0{number}", f"Seizure end time: {hour}.00.03"]
    write_text(tmp_path / "Seizures-list-PN00.txt", lines)
    with pytest.warns(PecWarning, match="time between them is taken as unknown"):
        recordings = read_recordings(tmp_path)
    assert [(one.start, one.events[0].onset_s) for one in recordings] == [(None, 1), (None, 2)]


def chb_folder(folder, files, seconds, dated):
    """Hourly files at 64 Hz from 20:30 on. A rhythm precedes each seizure; the montage changes."""
    summary, starts = ["Data Sampling Rate: 64 Hz"], []
    for number in range(files):
        start = datetime(2024, 3, 25, 20, 30) + timedelta(seconds=3607 * number)
        digital = np.roll(noise(3, 64 * min(seconds, 61), number), number)
        digital = np.tile(digital, seconds // 61 + 1)[:, : 64 * seconds]
        hour = start.hour + 24 * (start.hour < 3)
        summary += [
            "",
            f"File Name: chb99_{number + 1:02}.edf",
            f"File Start Time: {hour}:{start:%M:%S}",
        ]
        if number % 8 == 5 and seconds > 1900:
            summary += ["Seizure Start Time: 1800 seconds", "Seizure End Time: 1840 seconds"]
            digital[:, 64 * 1200 : 64 * 1800] += (600 * np.sin(np.arange(64 * 600) / 2)).astype(int)
        labels, rows = ["FP2-F8", "F8-T8", "T8-P8", "T8-P8"], [0, 1, 2, 2]
        if number >= files // 2:
            labels, rows = ["T8-P8", "-", "FP2-F8", "ECG", "F8-T8"], [2, 0, 0, 0, 1]
        clock = {"date": f"{start:%d.%m.%y}", "time": f"{start:%H.%M.%S}"} | dated
        write_edf(folder / f"chb99_{number + 1:02}.edf", labels, digital[rows], seconds, **clock)
        starts.append(start)
    write_text(folder / "chb99-summary.txt", summary)
    return starts


def test_headers_that_agree_with_the_summary_keep_their_clocks(tmp_path):
    starts = chb_folder(tmp_path, 30, 2, {})
    summary = tmp_path / "chb99-summary.txt"
    summary.write_text(summary.read_text().replace("21:30:07", "12:30:07"))
    assert [recording.start for recording in read_recordings(tmp_path)] == starts


@pytest.mark.parametrize(
    "dated", [{"date": "25.03.24"}, {"date": "25.03.24", "time": "00.00.00"}, {"date": "01.01.85"}]
)
def test_the_summary_sets_clocks_that_are_missing_or_stand_still(tmp_path, dated):
    starts = chb_folder(tmp_path, 30, 2, dated)
    with pytest.warns(PecWarning, match="start time is taken from chb99-summary.txt") as caught:
        found = [recording.start for recording in read_recordings(tmp_path)]
    assert len(caught) == 1
    assert [start - found[0] for start in found] == [start - starts[0] for start in starts]
    assert found[0].time() == starts[0].time()


def test_a_file_that_the_summary_omits_is_reported(tmp_path):
    chb_folder(tmp_path, 1, 2, {})
    (tmp_path / "chb99_77.edf").write_bytes((tmp_path / "chb99_01.edf").read_bytes())
    for source in (tmp_path, tmp_path / "chb99_77.edf"):
        with pytest.warns(PecWarning, match="chb99_77.edf: chb99-summary.txt does not list it"):
            read_recordings(source)


@pytest.mark.slow
def test_forty_hourly_files_train_with_one_command(tmp_path, cli):
    chb_folder(tmp_path / "chb99", 40, 3600, {"date": "01.01.85"})
    cli("train", tmp_path / "chb99", "--out", tmp_path / "model.json")
    model = json.loads((tmp_path / "model.json").read_text())
    assert model["channels"] == ["FP2-F8", "F8-T8", "T8-P8"]
    # A file of the later montage: the warning must come before its seizure and not earlier.
    table = cli("predict", tmp_path / "model.json", tmp_path / "chb99" / "chb99_30.edf").out
    header, *rows = (line.split(",") for line in table.splitlines())
    warned_s = [float(row[1]) for row in rows if row[header.index("warning")] in ("1", "True")]
    assert 1200 <= warned_s[0] < 1800


@pytest.mark.parametrize(
    ("names", "patients"),
    [
        (("SC4001E0-PSG", "SC4002E0-PSG", "SC4011E0-PSG"), "SC400, SC401"),
        (("aaaaaaac_s001_t000", "aaaaaaac_s002_t000", "aaaaaaag_s001_t000"), "aaaaaaac, aaaaaaag"),
    ],
)
def test_sleep_edf_and_tuh_names_tell_two_nights_from_two_patients(tmp_path, names, patients):
    for hour, name in enumerate(names[:2], 1):
        write_edf(tmp_path / f"{name}.edf", time=f"0{hour}.00.00")
    assert len(read_recordings(tmp_path)) == 2
    write_edf(tmp_path / f"{names[2]}.edf")
    with pytest.raises(InputError, match=f"several patients: {patients}"):
        read_recordings(tmp_path)
