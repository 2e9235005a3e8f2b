"""A runtime with a key, on the bench board. Without noise, only its log tells boots apart."""

import ctypes
import hashlib
import hmac
import struct
from contextlib import suppress

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from firmware_export import Key
from host_tools.device.client import Client
from host_tools.device.flashing import upload
from host_tools.device.link import Link, LinkLost, Refused
from host_tools.device.protocol import (
    SIGNED,
    Command,
    Message,
    Origin,
    Result,
    decode,
    encode,
    unpack_report,
)
from host_tools.device.streaming import Lane, open_stream
from pec_edge import DeviceError
from pec_edge._core import Plan
from tests.devices import Bench
from tests.host_tools.device.test_bench import zigzag
from tests.taps import Tap, flipped, frames_of


def c_sha256(library, *pieces):
    state, digest = ctypes.create_string_buffer(128), ctypes.create_string_buffer(32)
    library.pec_sha256_begin(state)
    for piece in pieces:
        library.pec_sha256_add(state, piece, len(piece))
    library.pec_sha256_end(state, digest)
    return digest.raw


def c_hmac(library, key, data):
    code = ctypes.create_string_buffer(32)
    library.pec_hmac(key, len(key), data, len(data), code)
    return code.raw


@given(st.lists(st.binary(max_size=200), max_size=5))
@example([b"a" * 10**6])
def test_sha256_equals_hashlib(keyed_library, pieces):
    assert c_sha256(keyed_library, *pieces) == hashlib.sha256(b"".join(pieces)).digest()


@given(st.binary(max_size=200), st.binary(max_size=300))
def test_hmac_equals_pythons(keyed_library, key, data):
    assert c_hmac(keyed_library, key, data) == hmac.digest(key, data, "sha256")


def test_every_length_across_the_ends_of_two_blocks(keyed_library):
    for data in (bytes(range(length)) for length in range(140)):
        assert c_sha256(keyed_library, data) == hashlib.sha256(data).digest()
        assert c_hmac(keyed_library, data, data) == hmac.digest(data, data, "sha256")


RFC_4231 = [
    (b"\x0b" * 20, b"Hi There", "b0344c61d8db38535ca8afceaf0bf12b881dc200c9833da726e9376c2e32cff7"),
    (
        b"Jefe",
        b"what do ya want for nothing?",
        "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843",
    ),
    (
        b"\xaa" * 20,
        b"\xdd" * 50,
        "773ea91e36800e46854db8ebd09181a72959098b3ef8c122d9635514ced565fe",
    ),
    (
        bytes(range(1, 26)),
        b"\xcd" * 50,
        "82558a389a443c0ea4cc819899f2083a85f0faa3e578f8077a2e3ff46729665b",
    ),
    (b"\x0c" * 20, b"Test With Truncation", "a3b6167473100ee06e0c796c2955552b"),
    (
        b"\xaa" * 131,
        b"Test Using Larger Than Block-Size Key - Hash Key First",
        "60e431591ee0b67f0d8a26aacbf5b77f8e0bc6213728c5140546040f0ee37f54",
    ),
    (
        b"\xaa" * 131,
        b"This is a test using a larger than block-size key and a larger than block-size data. "
        b"The key needs to be hashed before being used by the HMAC algorithm.",
        "9b09ffa71b942fcb27635fbcd5b0e944bfdc63644f0713938a7f51535c3a35e2",
    ),
]


@pytest.mark.parametrize(("key", "data", "code"), RFC_4231, ids=range(1, 8))
def test_hmac_gives_the_results_of_rfc_4231(keyed_library, key, data, code):
    assert c_hmac(keyed_library, key, data).hex().startswith(code)


def use_every_command(bench, line):
    client = Client(Link(line, "bench", bench.key))
    upload(client, Bench.image(1))
    client.about()
    with open_stream(client, Origin.FEED, [Lane(Plan(*client.report.config))]) as stream:
        stream.advance(100, zigzag)
        stream._read_record()
    for command, body in ((Command.FIND, 8), (Command.READ_MARK, 12)):
        client.link.ask(command, bytes(body))
    client.link.ask(Command.READ_LOG, struct.pack("<III", 0, 256, 1))


def challenge(bench):
    return decode(bench.exchange(encode(Message(Command.HELLO, 1))).strip(b"\0")).body


def assert_refused(bench, frames):
    """Each gets the one challenge and nothing else, and the flash is not touched."""
    operations, offered = bench.dials.operations, challenge(bench)
    assert len(offered) == 16
    for frame in frames:
        for reply in map(decode, frames_of(bench.exchange(frame))):
            assert (reply.result, reply.body) == (Result.NEEDS_KEY, offered)
    assert bench.dials.operations == operations


def test_without_the_key_every_command_is_refused(locked):
    locked.second(5)
    bodies = (b"", bytes(8), struct.pack("<qI", 10**12, 7), bytes(16), bytes(32), bytes(272))
    assert_refused(locked, [encode(Message(c, 1, body)) for c in range(128) for body in bodies])
    for key, cause in ((None, "needs its key"), (Key(bytes(32)), "does not take this key")):
        before = locked.flash
        with pytest.raises(DeviceError, match=cause):
            Client(Link(locked, "bench", key))
        assert locked.flash == before
    report = Link(locked, "bench", locked.key).ask(Command.HELLO, bytes(12))
    assert struct.unpack_from("<8xQ8xq", report) == (1, 0)  # one record, and no clock


def test_a_host_with_a_key_refuses_a_device_without_one_and_tells_it_nothing(bench):
    with pytest.raises(DeviceError, match="has no key"):
        Client(Link(bench, "bench", Bench.KEY))
    assert bench.dials.operations == 0


def test_a_recorded_exchange_is_refused_at_once_and_after_any_resets(locked):
    use_every_command(locked, tap := Tap(locked))
    assert {decode(frame[1:-1]).command & ~SIGNED for frame in tap.requests} >= set(range(1, 12))
    for _ in range(3):
        assert_refused(locked, tap.requests)
        locked.boot()


def test_another_device_with_the_key_refuses_a_recorded_exchange(locked):
    use_every_command(locked, tap := Tap(locked))
    locked.dials.noise = 1  # all that tells a new chip, or an erased one, from the first
    locked.boot(b"\xff" * 4096)
    assert_refused(locked, tap.requests)
    locked.dials.noise = 0
    locked.boot(b"\xff" * 4096)
    locked.client()
    locked.boot()
    use_every_command(locked, tap := Tap(locked))
    locked.boot(b"\xff" * 4096)
    locked.client()
    locked.boot()  # the same boot count, but another name
    assert_refused(locked, tap.requests)


@pytest.mark.slow
def test_a_request_with_any_one_bit_changed_is_refused(locked):
    def write_changed_ones_first(frame):
        if decode(frame[1:-1]).body:
            assert_refused(locked, flipped(frame))

    use_every_command(locked, Tap(locked, before=write_changed_ones_first))
    assert locked.steps() == {0: 7}


def test_a_reply_with_any_one_bit_changed_is_not_believed(locked):
    link = Link(tap := Tap(locked), "bench", locked.key)
    upload(Client(link), Bench.image(1))
    for bit in range(8 * (8 + 2 + 16)):

        def change_once(frame, bit=bit):
            tap.change = None
            return flipped(frame)[bit] + b"\0?\0"

        tap.change, sent = change_once, len(tap.requests)
        assert link.ask(Command.READ_ABOUT, struct.pack("<II", 0, 256)) == b"{}"
        assert len(tap.requests) > sent + 1


def test_recorded_replies_do_not_pass_for_the_device(locked):
    def connect(line):
        link = Link(line, "bench", locked.key)
        link._sequence = 5
        return link.ask(Command.HELLO, bytes(12), patience_s=0.05)

    connect(tap := Tap(locked))
    recorded = iter(tap.replies)
    with pytest.raises(LinkLost, match="not made with this key"):
        connect(Tap(locked, change=lambda _: next(recorded, b"\0?\0")[:] + tap.replies[1]))


def test_no_power_cut_lets_an_answered_challenge_come_again(locked):
    for filled in (0, 1, Bench.RECORDS_IN_A_PAGE):
        locked.boot(b"\xff" * 4096)
        for _ in range(filled):
            locked.second(5)
        before, answered = locked.flash, 0
        for operation in range(1, 60):
            for tear in Bench.TEARS:
                locked.boot(before)
                first, tap = challenge(locked), Tap(locked)
                locked.cut_power(operation, tear)
                with suppress(LinkLost):
                    Client(Link(tap, "bench", locked.key))
                locked.boot()
                if len(list(filter(None, tap.replies))) > 1:
                    answered += 1
                    assert challenge(locked) != first
                    assert_refused(locked, tap.requests)
        assert 0 < answered < 59 * len(Bench.TEARS)


def test_challenges_differ_across_sessions_and_boots_and_a_boot_costs_one_entry(locked):
    seen = set()
    for _ in range(20):
        locked.boot()
        for session in range(3):
            seen.add(challenge(locked))
            operations = locked.dials.operations
            Link(locked, "bench", locked.key).ask(Command.HELLO, bytes(12))
            assert (locked.dials.operations > operations) == (session == 0)
    assert len(seen) == 60


def test_a_flash_that_cannot_count_the_boot_opens_no_session(locked):
    link = Link(tap := Tap(locked), "bench", locked.key)
    locked.dials.worn_page = Bench.EVERY_PAGE
    with pytest.raises(Refused, match="flash did not take"):
        Client(link)
    assert_refused(locked, tap.requests)
    locked.dials.worn_page = 0
    assert Client(link).report.board == "bench"


def test_a_request_that_was_held_back_goes_stale(locked):
    client = Client(Link(tap := Tap(locked), "bench", locked.key))
    held = Message(Command.HELLO | SIGNED, client.link._sequence + 1, struct.pack("<qI", 1, 1))
    locked.dials.ticks_ms += 61_000
    assert_refused(locked, [encode(client.link._session.signed(held))])
    sent = len(tap.requests)
    assert client.hello().uptime_ms == 61_000
    assert len(tap.requests) == sent + 4


def test_tries_of_a_greeting_that_come_a_minute_apart_leave_the_clock_right(locked):
    client = Client(Link(locked, "bench", locked.key))
    link, clock_ms = client.link, client.report.clock_ms

    def greet(now_ms):
        body = struct.pack("<qII", now_ms, 1, 256)
        link._sequence += 1
        request = link._session.signed(Message(Command.HELLO | SIGNED, link._sequence, body))
        (reply,) = map(decode, frames_of(locked.exchange(encode(request))))
        return unpack_report(link._session.checked(reply).body).clock_ms

    for attempt in range(100):
        locked.dials.ticks_ms += 59_000
        assert greet(clock_ms + 150 * attempt) == clock_ms
    # A clock that is slow may still be put forward, and a new session may put it back.
    assert greet(clock_ms + locked.dials.ticks_ms + 5000) == clock_ms + 5000
    link._unlocked_at -= 11
    assert client.hello().clock_ms == pytest.approx(clock_ms - locked.dials.ticks_ms, abs=60_000)


def test_a_session_outlasts_strangers_repeats_lost_replies_and_the_wrap_of_its_counter(locked):
    def lose_every_third(frame):
        locked.exchange(encode(Message(Command.UNLOCK | SIGNED, 2**32 - 1, bytes(32))))
        return frame if len(tap.replies) % 3 else b"\0?\0"

    tap = Tap(locked, change=lose_every_third)
    write = tap.write
    tap.write = lambda frame: (write(frame), locked.exchange(frame))
    link = Link(tap, "bench", locked.key)
    link._sequence = 2**32 - 12
    client = Client(link)
    upload(client, Bench.image(1))
    with open_stream(client, Origin.FEED, [Lane(Plan(*client.report.config))]) as stream:
        stream.advance(500, zigzag)
    assert link._sequence < 1000
    assert locked.steps() == dict.fromkeys(range(5), 7)
