"""The device's own rules, on the bench board."""

import struct
import time
import zlib
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tools.device.flashing import upload
from host_tools.device.link import Refused
from host_tools.device.protocol import Command, Message, Origin, Result, decode, encode
from host_tools.device.record_tables import log_table
from host_tools.device.streaming import Lane, open_stream
from pec_edge._core import Plan
from pec_edge.recording import MISSING_NV, Samples
from tests.devices import Bench

UNKNOWN, CALM, WARNING = range(3)


def resealed(image, offset, value):
    changed = image[8:offset] + value + image[offset + len(value) :]
    return image[:4] + struct.pack("<I", zlib.crc32(changed)) + changed


GOOD = Bench.image(2)
BAD_IMAGES = {
    "truncated": (GOOD[:-40], Result.IMAGE_DAMAGED),
    "only a header": (GOOD[:56], Result.IMAGE_DAMAGED),
    "corrupt": (GOOD[:200] + b"?" + GOOD[201:], Result.IMAGE_DAMAGED),
    "no image": (bytes(400), Result.IMAGE_DAMAGED),
    "longer than the slot": (resealed(GOOD, 8, b"\xfc\xff\xff\xff"), Result.IMAGE_DAMAGED),
    "other format": (resealed(GOOD, 12, b"\2\0"), Result.IMAGE_VERSION),
    "other interface": (resealed(GOOD, 14, b"\4\0"), Result.IMAGE_VERSION),
    "other board": (Bench.image(2, board="bench2"), Result.IMAGE_FOREIGN),
    "other address": (Bench.image(2, address=64), Result.IMAGE_FOREIGN),
    "unloadable": (Bench.image(99), Result.IMAGE_FOREIGN),
    "too many channels": (Bench.image(4), Result.IMAGE_UNFIT),
    "margin one bit off": (Bench.image(5), Result.IMAGE_SELF_TEST),
    "other amplifier": (Bench.image(6), Result.IMAGE_INPUT),
    "overflows the slot": (GOOD * 2, Result.BAD_REQUEST),
}


@pytest.mark.parametrize(("image", "result"), BAD_IMAGES.values(), ids=BAD_IMAGES)
def test_a_bad_image_is_refused_while_the_old_model_runs_on(bench, image, result):
    upload(bench.client(), Bench.image(1))
    bench.second(5)
    with pytest.raises(Refused) as refusal:
        upload(bench.client(), image)
    assert refusal.value.result == result
    bench.second(6)
    records = [(s.context.model, r.summary.number) for s in bench.sections() for r in s.records]
    assert records == [(1, 0), (1, 1)]
    bench.boot()
    assert bench.client().report.model == 1


def test_the_active_slot_cannot_be_changed(bench):
    client = bench.client()
    upload(client, Bench.image(1))
    before = bench.flash
    for command, body in ((Command.ERASE, bytes(8)), (Command.WRITE, bytes(12))):
        with pytest.raises(Refused):
            client.link.ask(command, body)
    assert bench.flash == before


def zigzag(first, stop):
    nv = (np.arange(first, stop, dtype=np.int32) % 2 * 7000)[None]
    return Samples(nv, np.zeros(nv.shape, bool))


def test_every_request_is_safe_to_repeat(bench):
    write = bench.write
    bench.write = lambda data: write(data * 3)
    client = bench.client()
    upload(client, Bench.image(1))
    with open_stream(client, Origin.FEED, [Lane(Plan(*client.hello().config))]) as stream:
        stream.advance(500, zigzag)
    assert client.report.model == 1
    assert bench.steps() == dict.fromkeys(range(5), 7)


def test_a_stream_passes_the_wrap_of_its_byte_and_record_counts(bench):
    client = bench.client()
    with open_stream(client, Origin.FEED, [Lane(Plan(*client.report.config))]) as stream:
        stream._offset = stream._steps = 2**32 - 3
        bench.library.bench_age_stream(-3)
        stream.advance(600, zigzag)
    assert bench.steps() == dict.fromkeys(range(6), 7)


@given(st.lists(st.integers(-(2**31), 2**31 - 1), min_size=10, max_size=10), st.booleans())
def test_any_samples_cross_the_link_unchanged(bench_library, values, clipped):
    client = Bench(bench_library).client()
    plan, nv = Plan(*client.report.config), np.array([values], np.int32)
    flags = (np.arange(10) == 4) & clipped
    with open_stream(client, Origin.REPLAY, [Lane(plan)]) as stream:
        stream.advance(10, lambda *_: Samples(nv, flags[None]))
    quality, _, markers, _ = plan.measure(nv, flags.view(np.uint8), np.zeros(1, np.int64))
    (record,) = stream.records[0]
    assert (record.summary.quality, record.features) == (quality[0], markers.tobytes())


def test_a_long_run_of_missing_frames_gives_a_record_for_each_window(bench):
    client = bench.client()
    with open_stream(client, Origin.REPLAY, [Lane(Plan(*client.report.config))]) as stream:
        stream._send(stream._coder.missing(450))
    assert [(r.summary.number, r.summary.quality) for r in stream.records[0]] == [
        (number, 3) for number in range(5)
    ]


def test_a_replay_leaves_the_amplifier_running_and_a_feed_holds_it_off(bench):
    client = bench.client()
    plan = Plan(*client.report.config)
    with open_stream(client, Origin.REPLAY, [Lane(plan)]) as stream:
        stream.advance(5, zigzag)
        bench.second(20)
        stream.advance(100, zigzag)
    assert [record.summary.margin for record in stream.records[0]] == [-3]
    assert (bench.steps(), bench.dials.shown) == ({0: 20}, WARNING)
    with open_stream(client, Origin.FEED, [Lane(plan)]) as stream:
        stream.advance(100, zigzag)
        for _ in range(32):  # its host falls silent, and is given up after 30 s
            bench.second(4)
        with pytest.raises(Refused, match="gave the stream up"):
            stream.advance(200, zigzag)
    assert bench.steps() == {0: 20, 1: 7, 2: 4, 3: 4}
    assert {section.context.run for section in bench.sections()} == {0, 1, 2}


def test_lost_input_never_shows_as_calm(bench):
    shown = [bench.dials.shown]
    for step_uv in (5, 20, 5, 5, 5, None, 5):
        bench.second(step_uv)
        shown.append(bench.dials.shown)
    assert shown == [UNKNOWN, CALM, WARNING, WARNING, WARNING, CALM, UNKNOWN, CALM]
    bench.dials.ticks_ms += 8000
    bench.exchange(b"")
    assert bench.dials.shown == UNKNOWN


@pytest.mark.parametrize("cause", ["flash", "feed"])
def test_a_warning_runs_its_course_across_runs(bench, cause):
    client = bench.client()
    bench.second(20)
    if cause == "flash":
        upload(client, Bench.image(1))
    else:
        with open_stream(client, Origin.FEED, [Lane(Plan(*client.report.config))]) as stream:
            stream.advance(500, zigzag)
    shown = [bench.dials.shown]
    for _ in range(3):
        bench.second(5)
        shown.append(client.hello().shown)
        assert client.report.latest.warning_periods == 0
    assert shown == [WARNING, WARNING, WARNING, CALM]


def test_a_missing_sample_makes_a_gap(bench):
    bench.library.bench_push(np.array([1, MISSING_NV] * 50, np.int32).tobytes(), 100)
    assert log_table(bench.sections()[0], 1)["quality"].tolist() == ["gap"]


def test_only_a_boot_whose_clock_was_set_has_times(bench):
    bench.second(5)
    bench.dials.ticks_ms = 2**32 - 1500
    bench.boot()
    for _ in range(3):
        bench.second(5)
    earliest = time.time()
    bench.client()
    latest = time.time()
    bench.boot()
    bench.second(5)
    bench.boot()
    tables = [log_table(section, 1) for section in bench.sections()]
    assert [table["boot"][0] for table in tables] == [1, 2, 3]
    assert len({table["recording"][0] for table in tables}) == 3
    assert [tables[0]["time"][0], tables[2]["time"][0]] == ["", ""]
    for age_s, text in zip((3, 2, 1), tables[1]["time"], strict=True):
        assert earliest - 0.01 < datetime.fromisoformat(text).timestamp() + age_s < latest + 0.01


@pytest.mark.parametrize(
    ("frame", "result"),
    [
        (encode(Message(Command.HELLO, 1, bytes(12)))[:-3] + b"\0", Result.BAD_FRAME),
        (encode(Message(Command.WRITE, 1, b"\1" * 257)), Result.BAD_FRAME),
        (encode(Message(Command.HELLO, 1, bytes(12), version=2)), Result.BAD_VERSION),
        (encode(Message(Command.HELLO, 1, bytes(11))), Result.BAD_REQUEST),
        (encode(Message(0, 1)), Result.BAD_REQUEST),
        (encode(Message(11, 1)), Result.BAD_REQUEST),
        (encode(Message(Command.SAMPLES, 1, bytes(9))), Result.NO_STREAM),
        (encode(Message(Command.OPEN, 1, struct.pack("<16xII", 2, 5))), Result.BAD_REQUEST),
        (encode(Message(Command.READ_LOG, 1, bytes(12))), Result.NO_PAGE),
    ],
)
def test_a_bad_request_is_answered(bench, frame, result):
    assert decode(bench.exchange(frame).strip(b"\0")).result == result


def test_an_echo_of_a_reply_is_not_answered(bench):
    assert bench.exchange(bench.exchange(encode(Message(Command.HELLO, 1, bytes(12))))) == b""
