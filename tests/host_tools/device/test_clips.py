"""Detections, clips and notes, on the real device code with a flash that can be made to fail."""

import struct
from contextlib import suppress
from datetime import timedelta

import edfio
import numpy as np
import pytest

from host_tools.device import read_clips, read_device_table
from host_tools.device.clips import fetch_clips, listings, read_clip, write_clip
from host_tools.device.diary import fetch_device_notes, fetch_events
from host_tools.device.flashing import upload
from host_tools.device.link import LinkLost, Refused
from host_tools.device.log_files import LogFiles
from host_tools.device.log_reader import LogReader
from host_tools.device.protocol import Command, Origin, Result
from pec_edge import PecWarning, read_recording
from pec_edge.reading.patients.reviewed import mark_rows
from tests.devices import Bench
from tests.reference.clips import STEP_NV, clip_steps

RATE_HZ = 100
BOTH, LONE, UNSOUND = 7, 8, 9
UNKNOWN, CALM, WARNING, DETECTION = range(4)


@pytest.fixture
def wearing(bench_library):
    """wearing(pages) is a bench with so many pages for clips, which runs a lone detector."""
    benches = []

    def wearing(pages=128, image=LONE):
        benches.append(bench := Bench(bench_library, clip_pages=pages))
        upload(bench.client(), Bench.image(image))
        return bench

    yield wearing
    assert not any(bench.dials.misuses for bench in benches)


def calm(seconds, step_nv=400, seed=0):
    return np.random.default_rng(seed).integers(-step_nv, step_nv, seconds * RATE_HZ)


def seizure(seconds):
    return np.arange(seconds * RATE_HZ) % 2 * 150_000


def episode(bench, seed=0):
    """Long enough for one whole clip, and for its detection to end."""
    bench.push(np.r_[calm(62, seed=seed), seizure(1), calm(92, seed=seed)])


def clips_of(bench):
    client = bench.client()
    return {one.number: read_clip(client, one) for one in listings(client)}


def fetch(bench, folder):
    client = bench.client()
    return list(fetch_clips(client, LogReader(client, 0), folder))


def fetch_tables(bench, log):
    client = bench.client()
    reader = LogReader(client, 0)
    list(fetch_events(client, reader, LogFiles(log)))
    return fetch_device_notes(client, reader, log)


def events(log):
    rows = mark_rows(log.with_name("log_events.tsv"))
    return [(row["eventType"], float(row["onset"]), float(row["duration"])) for row in rows]


def test_a_clip_has_the_minute_on_either_side_to_the_bit(wearing, tmp_path):
    bench = wearing()
    nv = np.r_[calm(100, 9000), seizure(5), calm(80, 9000)] + 60_000_000
    bench.push(nv)
    (path,) = fetch(bench, tmp_path)
    (clip,), recording = read_clips(tmp_path), read_recording(path)
    ((onset_s, label),) = [(event.onset_s, event.label) for event in recording.events]
    assert (label, clip.start_s + onset_s) == ("detection", pytest.approx(101))
    assert 60 <= onset_s < 62
    assert 60 <= recording.duration_s - onset_s <= 62
    first = round(clip.start_s * RATE_HZ)
    expected = clip_steps(nv.tolist(), RATE_HZ * 1000)[first : first + recording.n_samples]
    samples = recording.read(0, recording.n_samples)
    assert samples.nv[0].tolist() == [steps * STEP_NV for steps in expected]
    assert not samples.clipped.any()
    assert fetch(bench, tmp_path) == []
    assert bench.client().details().store.waiting == 0


def test_the_code_holds_the_largest_leaps_and_edf_says_where_it_cannot(wearing, tmp_path):
    bench = wearing()
    nv = np.r_[calm(3), np.tile([2**31 - 1, -(2**31) + 1, 0, 0], 50), calm(3)]
    bench.push(nv[:10])
    bench.library.bench_mark()
    bench.push(np.r_[nv[10:], calm(130)])
    clip = clips_of(bench)[1]
    assert clip.steps[0, : len(nv)].tolist() == clip_steps(nv.tolist(), RATE_HZ * 1000)
    with pytest.warns(PecWarning, match="A swings by 4295 mV"):
        (path,) = fetch(bench, tmp_path)
    assert np.allclose(edfio.read_edf(path).signals[0].data[: len(nv)], nv / 1000, atol=40)


@pytest.mark.parametrize("rate_mhz", [250_000, 256_000, 200_000, 173_610, 1_000_000, 62_000])
def test_a_file_has_the_clip_rate_and_start_at_any_input_rate(wearing, tmp_path, rate_mhz):
    bench = wearing()
    episode(bench)
    clip, frames = clips_of(bench)[1], rate_mhz // 62_000
    config = clip.context.config._replace(input_rate_mhz=rate_mhz)
    clip = clip._replace(frames=frames, context=clip.context._replace(config=config))
    start = read_clips(fetch(bench, tmp_path)[0].parent)[0].start + timedelta(milliseconds=123)
    write_clip(clip, tmp_path / "other.edf", "run", start)
    recording = read_recording(tmp_path / "other.edf")
    assert recording.rate_hz == pytest.approx(rate_mhz / 1000 / frames, abs=1e-3)
    assert recording.start == start


def test_a_clip_is_dated_by_the_clock_and_one_without_a_clock_has_no_date(wearing, tmp_path):
    bench = wearing()
    clock_ms = bench.client().report.clock_ms
    episode(bench)
    bench.boot()
    episode(bench)
    bench.boot()
    fetch(bench, tmp_path)
    dated, undated = read_clips(tmp_path)
    assert dated.start.timestamp() - dated.start_s == pytest.approx(clock_ms / 1000, abs=0.02)
    assert undated.start is None


def test_lost_frames_are_annotated_and_shift_nothing(wearing, tmp_path):
    bench = wearing()
    before, after = calm(70, 9000), np.r_[seizure(1), calm(70, 9000)]
    bench.push(before)
    for _ in range(7):
        bench.second(None)
    bench.push(after)
    recording, (clip,) = read_recording(fetch(bench, tmp_path)[0]), read_clips(tmp_path)
    (gap,) = [event for event in recording.events if event.label == "no samples"]
    assert (clip.start_s + gap.onset_s, gap.duration_s) == pytest.approx((70, 7))
    at = round((77 - clip.start_s) * RATE_HZ)
    found = recording.read(at, at + 500).nv[0] // STEP_NV
    assert found.tolist() == clip_steps(after.tolist(), RATE_HZ * 1000)[:500]


def test_a_press_and_a_detection_close_together_share_a_clip(wearing):
    bench = wearing()
    bench.push(calm(70))
    bench.library.bench_mark()
    bench.push(np.r_[calm(40), seizure(1), calm(70)])
    (clip,) = clips_of(bench).values()
    assert clip.causes == [("button", 7000), ("detection", 11_100)]
    assert clip.first <= 1000
    assert clip.first + clip.steps.shape[1] >= 17_100


def test_alarms_under_90_s_apart_are_one_detection_and_each_has_its_eeg(wearing, tmp_path):
    bench, log = wearing(), tmp_path / "log.csv"
    bench.push(np.r_[calm(10), seizure(2)])
    fetch_tables(bench, log)
    assert events(log) == [("detection", 11, 2)]
    bench.library.bench_mark()
    fetch_tables(bench, log)
    bench.push(np.r_[calm(89), seizure(3), calm(90), seizure(1), calm(91)])
    for _ in range(2):
        fetch_tables(bench, log)
        assert events(log) == [("detection", 11, 94), ("seizure", 12, 0), ("detection", 195, 1)]
    kept = [range(one.first, one.first + one.steps.shape[1]) for one in clips_of(bench).values()]
    for alarm_s in (102, 195):
        assert any((alarm_s - 60) * 100 in one and (alarm_s + 60) * 100 in one for one in kept)


def test_a_correction_of_a_detection_outlasts_the_next_fetch(wearing, tmp_path):
    bench, log = wearing(), tmp_path / "log.csv"
    episode(bench)
    fetch_tables(bench, log)
    table = log.with_name("log_events.tsv")
    table.write_text(table.read_text().replace("63.000\t1.000", "50\t30"))
    fetch_tables(bench, log)
    assert events(log) == [("detection", 50, 30)]


def test_a_detection_has_its_own_state_which_earlier_tools_see_as_a_warning(wearing):
    bench = wearing(image=BOTH)
    bench.push(calm(2))
    assert bench.dials.shown == CALM
    bench.second(20)
    assert bench.dials.shown == WARNING
    bench.push(np.r_[seizure(1), calm(29)])
    report = bench.client().report
    assert (bench.dials.shown, report.shown, report.detecting) == (DETECTION, WARNING, 1)
    bench.push(calm(2))
    assert bench.dials.shown == CALM


def test_a_lone_detector_is_calm_only_while_it_has_eeg_and_logs_a_row_a_minute(wearing):
    bench = wearing()
    bench.push(calm(125))
    records = [record.summary for section in bench.sections() for record in section.records]
    assert [(one.number, one.vote, one.usable) for one in records] == [(n, -1, 0) for n in range(3)]
    assert bench.dials.shown == CALM
    bench.dials.positive_off = 1
    bench.push(np.r_[calm(1), seizure(3)])
    assert (bench.dials.shown, bench.client().details().watching) == (UNKNOWN, 0)


def test_an_image_whose_second_model_fails_is_refused_whole(wearing):
    bench = wearing(image=BOTH)
    with pytest.raises(Refused) as refusal:
        upload(bench.client(), Bench.image(UNSOUND))
    client = bench.client()
    assert refusal.value.result == Result.IMAGE_SELF_TEST
    assert (client.report.model, client.details().model) == (BOTH, 20)


def test_a_full_store_gives_up_fetched_clips_first_and_says_when_it_loses_one(wearing, tmp_path):
    bench, log = wearing(35), tmp_path / "log.csv"
    for _ in range(3):
        episode(bench)
    bench.client().link.ask(Command.CLIP_FETCHED, struct.pack("<I", 2))
    episode(bench)
    assert (list(clips_of(bench)), fetch_tables(bench, log)) == ([1, 3, 4], [])
    episode(bench)
    assert (list(clips_of(bench)), bench.client().details().store.lost) == ([3, 4, 5], 1)
    assert (fetch_tables(bench, log), fetch_tables(bench, log)) == ([1], [])
    assert read_device_table(log)[["event", "clip"]].to_numpy().tolist() == [["clip_lost", 1]]


def test_a_clip_that_is_being_recorded_is_not_fetched(wearing, tmp_path):
    bench = wearing()
    bench.push(np.r_[calm(5), seizure(1), calm(30)])
    assert fetch(bench, tmp_path) == []
    with pytest.raises(Refused):
        bench.client().link.ask(Command.CLIP_FETCHED, struct.pack("<I", 1))
    upload(bench.client(), Bench.image(BOTH))  # which ends the run
    assert read_recording(fetch(bench, tmp_path)[0]).duration_s == 36


def test_a_clip_larger_than_the_store_keeps_its_beginning(wearing):
    bench = wearing(6)
    episode(bench)
    episode(bench, seed=1)
    (clip,) = clips_of(bench).values()
    assert (clip.number, clip.measured.all(), clip.causes) == (2, True, [("detection", 21_800)])
    assert 2000 < clip.steps.shape[1] < 12_000


def test_a_clip_steps_over_a_worn_page(wearing):
    sound = wearing(20)
    episode(sound)
    expected = clips_of(sound)[1].steps
    for place in (1, 5):
        bench = wearing(20)
        bench.dials.worn_page = Bench.PAGES + 20 - place
        episode(bench)
        assert np.array_equal(clips_of(bench)[1].steps, expected)
        assert bench.client().report.log_failures == 1


def test_clips_use_what_an_image_leaves_of_a_slot_and_give_it_back(bench_library):
    bench = Bench(bench_library, clip_pages=2)
    bench.dials.lent_pages = 1
    bench.boot()
    assert bench.client().details().store.pages == 4
    bench.push(calm(1))
    bench.library.bench_mark()
    bench.push(calm(63))
    assert list(clips_of(bench)) == [1]
    upload(bench.client(), Bench.image(LONE))
    for _ in range(2):
        store = bench.client().details().store
        assert (store.pages, store.clips, store.lost) == (3, 0, 1)
        bench.boot()
    episode(bench)
    bench.boot()
    assert (bench.client().report.model, bench.dials.misuses) == (LONE, 0)


def test_each_start_and_the_hourly_battery_are_logged_once(bench, tmp_path):
    bench.dials.battery_mv = 3900
    for cause in (1, 2, 3):
        bench.dials.start, operations = cause, bench.dials.operations
        bench.boot()
        bench.boot()
        assert bench.dials.operations == operations
        bench.second(5)
    for millivolts in (3800, 3700):
        bench.dials.battery_mv = millivolts
        bench.dials.ticks_ms += 3_600_000
        bench.exchange(b"")
    for _ in range(2):
        fetch_tables(bench, tmp_path / "log.csv")
    table = read_device_table(tmp_path / "log.csv")
    assert table["cause"].dropna().tolist() == ["power", "watchdog", "command"]
    assert table["volts"].dropna().tolist() == [3.9, 3.9, 3.9, 3.8, 3.7]
    assert table["time"].diff().iloc[-1] == timedelta(hours=1)
    assert list(LogReader(bench.client(), 0).notes([Origin.BUTTON])) == []


@pytest.mark.slow
@pytest.mark.parametrize("full", [False, True], ids=["with room", "in a full store"])
def test_a_power_cut_in_any_operation_loses_no_earlier_clip_record_or_model(wearing, full):
    """A signal that hardly moves makes a clip of few words, in each of which the power fails."""
    bench = wearing(10 if full else 20)
    quiet = np.arange(64 * RATE_HZ) // 50 % 2 * STEP_NV

    def press_and_wait():
        bench.push(quiet[:200])
        bench.library.bench_mark()
        bench.push(quiet)

    def pages():
        flash = bench.flash
        return {flash[at : at + 508] for at in range(4096, len(flash), 512)}

    for _ in range(3):
        press_and_wait()
        bench.boot()
    if full:
        bench.client().link.ask(Command.CLIP_FETCHED, struct.pack("<I", 2))
    before, earlier = bench.flash, clips_of(bench)
    assert list(earlier) == [1, 2, 3]
    safe = {page for page in pages() if page[:1] == b"\3" and not (full and page[4] == 2)}

    def run(operation, tear):
        bench.boot(before)
        begun = bench.dials.operations
        bench.cut_power(operation, tear)
        press_and_wait()
        with suppress(LinkLost):
            bench.client().link.ask(Command.CLIP_FETCHED, struct.pack("<I", 4), 0)
        return bench.dials.operations - begun

    operations = run(10**6, 0)
    whole, records = clips_of(bench)[4], bench.records_in_flash()
    assert (2 in clips_of(bench)) != full
    for operation in range(1, operations + 1):
        for tear in Bench.TEARS:
            run(operation, tear)
            assert not bench.dials.powered
            assert safe <= pages()
            assert max(bench.records_in_flash()) >= max(records) - 2
            if (operation + tear) % 10 == 0:
                bench.boot()
                assert bench.client().report.model == LONE
                found = clips_of(bench)
                assert all(np.array_equal(found[n].steps, earlier[n].steps) for n in (1, 3))
                if (torn := found.get(4)) is not None:
                    assert np.array_equal(torn.steps, whole.steps[:, : torn.steps.shape[1]])
                press_and_wait()
                assert np.array_equal(list(clips_of(bench).values())[-1].steps, whole.steps)
