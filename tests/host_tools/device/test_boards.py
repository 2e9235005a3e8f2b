"""Real firmware on all six emulated boards. benchmarks/device_verify.py replays much more."""

import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import pec_edge
from benchmarks.device_size import measure
from benchmarks.device_verify import real_cases
from firmware_export.boards import BOARDS
from firmware_export.image import build_image, pack_image
from firmware_export.image_code import model_id
from firmware_export.input_map import AS_TRAINED
from firmware_export.lineup import line_up
from host_tools.device import feed, fetch_log, flash, read_status, verify
from host_tools.device.client import connect
from host_tools.device.flashing import upload
from host_tools.device.protocol import Command
from pec_edge import DeviceError, InputError, Reading, Sampling, Svm, Training
from pec_edge.datasets.stored_table import read_table
from pec_edge.models.prediction import first_difference
from tests.devices import QUICK_BOARDS, STRICT, cable_to, wait_for
from tests.patients import loud_patient

pytestmark = pytest.mark.slow

WARNING_SPAN = Reading(start_s=22 * 60, end_s=31 * 60)


@pytest.fixture(scope="module")
def minutes(patient):
    return pec_edge.train(patient, Training(hold_min=2), sampling=Sampling(window_s=60))


@pytest.mark.parametrize("board", QUICK_BOARDS)
def test_each_board_gives_the_records_of_the_host(
    start, board, model, rbf, minutes, faulty, tmp_path
):
    expected = pec_edge.predict(model, faulty, with_features=True)
    assert set(expected["quality"]) == {"ok", "gap", "flat", "clipped"}
    assert set(np.diff(expected["warning"])) == {-1, 0, 1}
    with start(board, blank=True) as emulator:
        port = emulator.port
        flash(model, port)
        assert feed(faulty, port) == len(expected)
        flash(rbf, port)
        emulator.reset()
        found = verify(rbf, faulty, port, reading=WARNING_SPAN)
        assert (found.board, found.records, found.warnings, found.difference) == (board, 9, 1, None)
        flash(minutes, port)
        span = Reading(start_s=600, end_s=660) if BOARDS[board].is_mcu else Reading()
        assert verify(minutes, faulty, port, reading=span).difference is None
        fetch_log(port, tmp_path / "log.csv")
    log = read_table(tmp_path / "log.csv")
    assert first_difference(expected, log) is None
    assert log["time"].tolist() == expected["time"].tolist()


@pytest.fixture(scope="module")
def real_case(data):
    with pytest.warns(pec_edge.PecWarning):
        return next(real_cases(data, (Svm(),)))


@pytest.mark.real_data
@pytest.mark.filterwarnings("ignore:.*wears the microbit's flash out")
@pytest.mark.parametrize("board", BOARDS)
def test_real_eeg_in_adjacent_windows(start, board, real_case):
    _, model, recording, _ = real_case
    with start(board, blank=True) as emulator:
        flash(model, emulator.port)
        found = verify(model, recording, emulator.port, reading=Reading(end_s=20))
    assert (found.records, found.difference) == (10, None)


def test_three_channels_fit_in_32_kib_of_flash_and_6_of_ram(need, model, patient, tmp_path):
    need("microbit")
    size = measure(tmp_path, model, patient)
    assert size.flash <= 32 * 1024
    assert size.ram <= 6 * 1024
    assert 300 < size.stack_used < size.stack_reserved - 200


def test_eight_channels_fit_the_microbit_in_a_build_for_them(need):
    need("microbit")
    patient = loud_patient(60, (25,), tuple("ABCDEFGH"))
    found = verify(pec_edge.train(patient), patient, board="microbit", reading=Reading(end_s=120))
    assert (found.records, found.difference) == (2, None)


def test_a_model_that_does_not_fit_is_refused_before_any_upload(start, minutes, rbf):
    def with_vectors(count):
        vectors = np.random.default_rng(0).normal(size=(count, 18))
        classifier = replace(rbf.classifier, support_vectors=vectors, weights=vectors[:, 0])
        return replace(rbf, classifier=classifier)

    wide = pec_edge.train(loud_patient(60, (25,), tuple("ABCD")))
    with start("microbit") as emulator, cable_to(emulator.port) as cable:
        for unfit, numbers in (
            (wide, "needs 4 channels, and the build has 3"),
            (minutes, "needs 1404 bytes of RAM for trend bits, and the build has 48"),
            (with_vectors(300), "more than 45600 bytes, and a slot has 32760.*--max-vectors 127"),
            (with_vectors(200), r"takes 3\d{4} bytes, and a slot has 32760"),
        ):
            with pytest.raises(InputError, match=numbers):
                flash(unfit, cable.url)
        assert cable.to_device < 1000


@pytest.mark.parametrize("board", ["native", "microbit"])
def test_compiled_images_that_are_wrong_are_refused(start, board, model, patient):
    other = replace(model, classifier=replace(model.classifier, intercept=0.25))
    with start(board) as emulator:
        with connect(emulator.port) as client:
            address = client.report.free_address
            stages = line_up([other], BOARDS[board], None, AS_TRAINED)
            image = build_image(stages, BOARDS[board], address).data
            code, weight = image[56:], np.float64(other.classifier.scale[0]).tobytes()
            assert code.count(weight) == 1
            changed = code.replace(weight, np.float64(2 * other.classifier.scale[0]).tobytes())
            for bad, cause in (
                (image[:-256], "truncated or corrupt"),
                (pack_image(code, model_id(other), "pi32", address), "another board"),
                (pack_image(changed, model_id(other), board, address), "failed its self-test"),
            ):
                with pytest.raises(DeviceError, match=cause):
                    upload(client, bad)
        assert verify(model, patient, emulator.port, reading=Reading(end_s=60)).difference is None


def test_an_image_that_crashes_its_self_test_is_never_sealed(start, model):
    with start("microbit") as emulator, connect(emulator.port) as client:
        address = client.report.free_address
        stages = line_up([model], BOARDS["microbit"], None, AS_TRAINED)
        code = build_image(stages, BOARDS["microbit"], address).data[56:]
        wild = pack_image(
            code[:8] + b"\xf0\xff\xff\x7f" + code[12:], model_id(model), "microbit", address
        )
        ask = client.link.ask
        client.link.ask = lambda command, body: ask(
            command, body, 0 if command == Command.COMMIT else 60
        )
        with pytest.raises(DeviceError):
            upload(client, wild)
        client.link.ask = ask
        report = client.hello()
    assert (report.boot, report.active_slot) == (2, 2)


@pytest.mark.parametrize(
    ("board", "register", "mask", "pins"),
    [
        ("microbit", 0x50000504, 0xFFF8, (0x1FF0, 0x5FB0, 0x3078)),
        ("mps2-an386", 0x40028000, 3, (0, 1, 3)),
    ],
)
def test_the_pins_show_the_state_and_the_clock_runs(start, board, register, mask, pins, faulty):
    with start(board) as emulator:

        def driven():
            said = emulator.monitor(f"x /1wx {register:#x}")
            return int(re.findall(r": (0x[0-9a-f]{8})", said)[-1], 16) & mask

        seen = [driven()]
        for start_s in (420, 1200):
            feed(faulty, emulator.port, reading=Reading(start_s=start_s, end_s=start_s + 180))
            seen.append(driven())
        assert tuple(seen) == pins
        uptime_s = read_status(emulator.port)["uptime_s"]
        wait_for(lambda: read_status(emulator.port)["uptime_s"] > uptime_s + 0.1)


@pytest.mark.parametrize("board", BOARDS)
def test_firmware_compiles_without_a_warning(start, need, board):
    need(board)
    target, project = BOARDS[board], start.firmware(board, True).parent
    folders = ["core", *target.sources]
    sources = [path for folder in folders for path in (project / folder).glob("*.c")]
    flags = [*STRICT, *target.flags.split(), *(f"-I{project / folder}" for folder in folders)]
    compiler = f"{target.prefix}gcc" if target.prefix else "cc"
    done = subprocess.run(
        [compiler, "-fsyntax-only", *flags, *sources], capture_output=True, text=True
    )
    assert done.stderr == ""
