import gzip
import time
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from itertools import pairwise
from queue import Empty, SimpleQueue
from types import SimpleNamespace

import numpy as np
import pytest

from host_tools.live import Alerts, Block, Monitor, Source, Stream, source_named
from host_tools.live import monitor as monitor_module
from host_tools.review import Review
from pec_edge import (
    DeviceError,
    Event,
    InputError,
    Reading,
    Sampling,
    Training,
    from_array,
    load_dataset,
    load_model,
    read_recording,
    read_table,
    save_model,
    train,
)
from pec_edge.output.edf_writer import EdfWriter, Scale
from tests.patients import loud_patient
from tests.watching import (
    RATE_HZ,
    START,
    Inbox,
    assert_equals_predict,
    eeg_uv,
    running,
    small_detector,
    wait_for,
    write_eeg,
)

pytestmark = pytest.mark.filterwarnings("ignore::pec_edge.PecWarning")


@cache
def forecaster():
    """With a baseline and limits, so that it remembers."""
    return train(
        loud_patient(), Training(baseline_h=1, artefacts="reject"), sampling=Sampling(mains="50")
    )


def samples_of(uv):
    return from_array(uv, RATE_HZ).read(0, uv.shape[1])


def replay(blocks, **fields):
    @contextmanager
    def opener():
        yield Stream(("A", "B"), RATE_HZ, iter(blocks), START, **fields)

    return Source("a test", opener, returns=False, live=False)


def cut(uv, seed=0):
    edges = np.random.default_rng(seed).integers(1, uv.shape[1], 25)
    edges = np.unique([0, *edges, *(edges + 3), uv.shape[1]]).clip(max=uv.shape[1])
    return [Block(samples_of(uv[:, a:b]), 0) for a, b in pairwise(edges) if b > a]


@pytest.mark.parametrize(
    ("offset_uv", "suffix"),
    [
        (0, ".edf"),
        pytest.param(60_000, ".bdf", marks=pytest.mark.slow),
        pytest.param(9e5, ".bdf", marks=pytest.mark.slow),
    ],
)
def test_every_model_equals_predict_on_the_recording_whatever_befalls_the_stream(
    tmp_path, offset_uv, suffix
):
    uv = eeg_uv(900, [(400, 40)]) + np.random.default_rng(1).normal(offset_uv, 0.01, (2, 1))
    uv[0, 120 * RATE_HZ + 7] = np.nan
    uv[:, 179 * RATE_HZ + 50 : 183 * RATE_HZ + 9] = np.nan
    uv[1, 241 * RATE_HZ] = 2.1e6
    blocks = cut(uv)
    blocks[20] = blocks[20]._replace(lost=333 * RATE_HZ + 17)
    blocks[30] = blocks[30]._replace(lost=5)
    models = [small_detector(), forecaster(), load_model("builtin:detector")]
    Monitor(models, replay(blocks), out=tmp_path).watch()

    recording = tmp_path / f"2030-03-04_22-00-00{suffix}"
    log = assert_equals_predict(
        forecaster(), recording, recording.with_suffix(".csv"), with_features=True
    )
    assert {"ok", "gap"} <= set(log["quality"])
    for model, ending in ((models[0], "detector"), (models[2], "detector2")):
        table = assert_equals_predict(model, recording, tmp_path / f"{recording.stem}_{ending}.csv")
        assert table["margin"].nunique() > 50
        assert {"ok", "clipped", "gap"} <= set(table["quality"])
    assert np.abs(read_recording(recording).read(0, 999).uv - uv[:, :999]).max() <= 0.13


@pytest.mark.slow
def test_a_file_is_recorded_unchanged_and_its_folder_opens_in_review_and_train(tmp_path, cli):
    scale, notes = Scale(-800, 800, -2048, 2047), [Event(s, 30, "sz") for s in (1000, 3600)]
    uv = eeg_uv(3700, [(1000, 30), (3600, 30)])
    played = write_eeg(tmp_path / "a.edf", uv, notes=notes, scale=scale)
    save_model(small_detector(), tmp_path / "m.json")
    words = ("--source", f"file:{played}", "--speed", 0, "--out", tmp_path / "out", "--no-browser")
    outcome = cli("monitor", tmp_path / "m.json", *words)
    assert outcome.out.splitlines()[0].split()[-1].startswith("http://127.0.0.1:")
    assert outcome.err.count("detection began") == 2

    [recording], log = (tmp_path / "out").glob("*.edf"), tmp_path / "out/2030-03-04_22-00-00.csv"
    stop = uv.shape[1]
    assert np.array_equal(*(read_recording(one).read(0, stop).nv for one in (played, recording)))
    assert_equals_predict(small_detector(), played, log.with_name(f"{log.stem}_detector.csv"))
    review = Review(log)
    assert [len(item.sources) for item in review.items()] == [2, 2]
    for item in review.items():
        review.decide(item, item._replace(verdict="sz", onset_s=item.onset_s - 5))
    for source in (log, tmp_path / "out"):
        onsets_s = [one.onset_s for one in load_dataset(source).events if one.is_seizure]
        assert onsets_s == [item.onset_s for item in review.items()]
    cli("train", log, "--out", tmp_path / "forecaster.json")

    before = recording.read_bytes()
    cli("monitor", tmp_path / "m.json", *words, "--no-page", "--end", 10)
    assert recording.read_bytes() == before
    assert len([*(tmp_path / "out").glob("*.edf")]) == 2


def test_an_offset_that_outgrows_the_file_begins_a_wider_one(tmp_path):
    uv = eeg_uv(60)
    uv[:, 20 * RATE_HZ :] += 50_000
    blocks = [Block(samples_of(second), 0) for second in np.split(uv, 60, axis=1)]
    Monitor([small_detector()], replay(blocks), out=tmp_path).watch()
    wide = tmp_path / "2030-03-04_22-00-30.bdf"
    table = assert_equals_predict(
        small_detector(), wide, wide.with_name(f"{wide.stem}_detector.csv")
    )
    assert set(table["quality"]) == {"ok"}


@pytest.mark.slow
def test_each_episode_is_told_once(inbox):
    uv = loud_patient(70, (50,)).read(0, 70 * 60 * RATE_HZ).uv
    uv[:, : 900 * RATE_HZ] += eeg_uv(900, [(100, 20), (150, 20), (400, 20)]) - eeg_uv(900)
    uv[:, 1200 * RATE_HZ : 1500 * RATE_HZ] = 0
    blocks = [Block(samples_of(part), 0) for part in np.split(uv, 140, axis=1)]
    plain = train(loud_patient(), sampling=Sampling(mains="50"))
    Monitor([small_detector(), plain], replay(blocks), alerts=Alerts([inbox.url])).watch()
    assert inbox.titles() == [*["seizure detected"] * 2, "state unknown", "seizure warning"]
    assert "flat" in inbox.messages[2]["message"]


def test_a_refused_alert_comes_again_and_a_slow_service_holds_up_nothing():
    with Inbox(refusals=1, delay_s=0.5) as service:
        alerts, owed = Alerts([service.url]), []
        monitor = Monitor([small_detector()], replay(cut(eeg_uv(90, [(20, 20)]))), alerts=alerts)
        monitor.watch(lambda status: owed.append(not service.messages) or True)
        assert all(owed)
        assert service.titles() == ["seizure detected"]


def test_a_secret_url_is_never_printed(cli, monkeypatch, caplog):
    with Inbox(refusals=1) as service:
        monkeypatch.setenv("PEC_EDGE_NOTIFY", service.url)
        outcomes = [
            cli("monitor", "--notify-test", code=1),
            cli("monitor", "--notify-test"),
            cli("monitor", "--notify-test", "--notify", "nothing://hunter2/secret-topic", code=2),
            cli("monitor", "--help"),
        ]
    assert service.titles() == ["a test"]
    printed = "".join(one.out + one.err for one in outcomes) + caplog.text
    assert "hunter2" not in printed
    assert "secret-topic" not in printed


class Amplifier:
    """A live source that delivers what a test puts in; an exception breaks the connection."""

    def __init__(self):
        self.queue = SimpleQueue()
        self.source = Source("an amplifier", self._open)

    @contextmanager
    def _open(self):
        yield Stream(("A", "B"), RATE_HZ, self._blocks())

    def _blocks(self):
        while True:
            try:
                item = self.queue.get(timeout=0.02)
            except Empty:
                yield None
                continue
            if isinstance(item, Exception):
                raise item
            yield Block(samples_of(item))


@pytest.mark.slow
def test_a_stream_that_stalls_or_breaks_is_unknown_until_it_returns(tmp_path, inbox, monkeypatch):
    monkeypatch.setattr(monitor_module, "STALL_S", 1.0)
    amplifier, alerts = Amplifier(), Alerts([inbox.url])
    monitor = Monitor(
        [small_detector()], amplifier.source, out=tmp_path, alerts=alerts, unknown_after_s=1
    )

    def deliver():
        for part in np.split(eeg_uv(10), 100 // 5, axis=1):
            amplifier.queue.put(part)
        wait_for(lambda: amplifier.queue.empty() and monitor.status().state == "calm")

    with running(monitor):
        deliver()
        wait_for(lambda: "stopped coming" in monitor.status().reason)
        assert [model.margin for model in monitor.status().models] == [None]
        wait_for(lambda: inbox.messages)
        time.sleep(1.2)
        assert inbox.titles() == ["state unknown"]
        deliver()
        amplifier.queue.put(DeviceError("Unplugged."))
        wait_for(lambda: monitor.status().reason == "Unplugged.")
        deliver()
    path = monitor.run.path
    assert read_recording(path).gaps
    assert_equals_predict(small_detector(), path, path.with_name(f"{path.stem}_detector.csv"))


def test_a_live_stream_that_ends_for_good_is_told_of(inbox):
    source = replace(replay([Block(samples_of(eeg_uv(2)))]), live=True)
    Monitor([small_detector()], source, alerts=Alerts([inbox.url])).watch()
    assert inbox.titles() == ["state unknown"]


def test_the_time_that_the_computer_slept_is_a_gap(tmp_path, monkeypatch):
    slept_s, amplifier = [0], Amplifier()
    clock = SimpleNamespace(monotonic=time.monotonic, time=lambda: time.monotonic() + slept_s[0])
    monkeypatch.setattr(monitor_module, "time", clock)
    monkeypatch.setattr(monitor_module, "STALL_S", 60)
    with running(Monitor([small_detector()], amplifier.source, out=tmp_path)) as monitor:
        amplifier.queue.put(eeg_uv(4))
        wait_for(lambda: monitor.run)
        slept_s[0] = 600
        amplifier.queue.put(eeg_uv(4))
        wait_for(lambda: monitor.run.frames > 600 * RATE_HZ)
    [gap] = read_recording(monitor.run.path).gaps
    assert gap == pytest.approx((4, 600), abs=1)


def test_a_packed_file_plays(tmp_path):
    packed = tmp_path / "b.edf.gz"
    packed.write_bytes(gzip.compress(write_eeg(tmp_path / "a.edf", eeg_uv(9)).read_bytes()))
    monitor = Monitor([small_detector()], source_named(f"file:{packed}", speed=0))
    monitor.watch()
    assert monitor.status().time == "2030-03-04T22:00:09"


@pytest.mark.parametrize(("true_hz", "noticed"), [(250, True), (256 * 1.005, False), (512, True)])
def test_the_true_rate_is_measured_through_jitter_and_a_burst(monkeypatch, true_hz, noticed):
    now = [0.0]
    clock = SimpleNamespace(monotonic=lambda: now[0], time=lambda: now[0])
    monkeypatch.setattr(monitor_module, "time", clock)
    looked = SimpleQueue()

    def blocks():
        yield Block(samples_of(eeg_uv(6)), 0)
        jitter = np.random.default_rng(0)
        for number, part in enumerate(np.split(eeg_uv(64), 64, axis=1), 1):
            looked.get()
            now[0] = number * RATE_HZ / true_hz + jitter.uniform(0, 0.1)
            yield Block(samples_of(part), 0)

    @contextmanager
    def opener():
        yield Stream(("A", "B"), 256, blocks())

    monitor = Monitor([small_detector()], Source("a test", opener, returns=False))
    monitor.watch(lambda _: looked.put(None) or True)
    status = monitor.status()
    assert status.measured_hz == pytest.approx(true_hz, rel=0.004)
    assert any("stated as 256 Hz" in notice for notice in status.notices) == noticed


def test_a_full_disk_stops_the_recording_and_not_the_watch(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(EdfWriter, "add", full)
    monitor = Monitor([small_detector()], replay(cut(eeg_uv(90, [(20, 20)]))), out=tmp_path)
    monitor.watch()
    assert len(monitor.status().detections) == 1
    assert "No space left" in monitor.status().notices[0]


def test_a_source_that_does_not_suit_the_model_is_refused_before_anything_is_written(tmp_path):
    path = write_eeg(tmp_path / "a.edf", eeg_uv(9), ("O1", "O2"))
    with pytest.raises(InputError, match="has no channel A"):
        Monitor(
            [small_detector()], source_named(f"file:{path}", speed=0), out=tmp_path / "o"
        ).watch()
    native = replace(small_detector().sampling, rate_hz="native")
    model = replace(small_detector(), sampling=native, input_rate_hz=256)
    with pytest.raises(InputError, match="256 Hz"):
        Monitor([model], replay(cut(eeg_uv(9))), out=tmp_path / "o").watch()
    assert not any((tmp_path / "o").iterdir())


def test_a_channel_that_is_read_only_by_name_plays_for_the_model_that_names_it(tmp_path):
    path = write_eeg(tmp_path / "a.edf", eeg_uv(9), ("A", "ECG"))
    source = source_named(f"file:{path}", reading=Reading(("A", "ECG")), speed=0)
    (monitor := Monitor([small_detector()], source)).watch()
    assert monitor.run.stream.channels == ("A", "ECG")


def test_stand_ins_may_be_derived(tmp_path, cli):
    path = write_eeg(tmp_path / "a.edf", eeg_uv(30, channels=3), ("O1", "O2", "Cz"))
    save_model(small_detector(), tmp_path / "m.json")
    words = ("--channels", "O1-Cz,O2", "--speed", 0, "--no-page", "--out", tmp_path / "o")
    cli("monitor", tmp_path / "m.json", "--source", f"file:{path}", *words)
    cli("predict", tmp_path / "m.json", path, *words[:2], "--out", tmp_path / "p.csv")
    [table] = (tmp_path / "o").glob("*_detector.csv")
    assert read_table(table)["margin"].equals(read_table(tmp_path / "p.csv")["margin"])


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        (["--source", "usb"], "lsl:NAME"),
        (["--source", "port:x", "--speed", 2], "--speed is for file"),
        (["--source", "file:x.edf", "--speed", -1], "0.01 or more"),
        (["--source", "file:x.edf"], "x.edf"),
        (["--source", "brainflow:nothing"], "synthetic"),
        (["--source", "brainflow:synthetic,colour=red"], "serial_port"),
        ([], "--source"),
    ],
)
def test_a_bad_source_is_refused_with_its_remedy(cli, words, remedy):
    assert remedy in cli("monitor", "builtin:detector", "--no-page", *words, code=2).err
