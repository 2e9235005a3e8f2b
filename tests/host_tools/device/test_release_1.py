"""What the first release stored and sent, from simulated EEG. Never make these files again."""

import json
import shutil
from pathlib import Path

import pytest

import pec_edge
from firmware_export.image import pack_image
from firmware_export.image_code import model_id
from host_tools.device import fetch_log, read_status
from host_tools.device.client import connect
from host_tools.device.entries import read_page, unpack_record
from host_tools.device.flashing import upload
from host_tools.device.protocol import Command, Config, decode, encode, unpack_report
from pec_edge.datasets.stored_table import read_table
from pec_edge.models.prediction import first_difference

RELEASE = Path(__file__).parents[2] / "fixtures" / "release_1"
LOG = RELEASE / "device_log.csv"
MODEL_ID = read_table(LOG)["model"][0]


def test_its_model_keeps_its_id_and_predicts_its_log():
    model = pec_edge.load_model(RELEASE / "device_model.json")
    assert f"{model_id(model):016x}" == MODEL_ID
    predicted = pec_edge.predict(model, LOG, with_features=True)
    assert first_difference(predicted, read_table(LOG)) is None


@pytest.mark.slow
def test_its_image_runs_on_the_microbit(start):
    image = (RELEASE / "device_image_microbit.bin").read_bytes()
    assert pack_image(image[56:], int(MODEL_ID, 16), "microbit", 0x6040) == image
    with start("microbit", blank=True) as emulator:
        with connect(emulator.port) as client:
            upload(client, image)
        model = read_status(emulator.port)["model"]
    assert (model["id"], model["channels"], model["period_s"]) == (MODEL_ID, ["E1", "E2", "E3"], 60)


def test_its_flash_gives_its_csv_and_its_csv_is_resumed(start, tmp_path):
    page = (RELEASE / "device_log_page.bin").read_bytes()
    assert [len(section.records) for section in read_page(page)] == [0, 3, 4]
    with (tmp_path / "flash.bin").open("wb") as file:
        file.truncate(24 * 2**20)
        file.seek(8 * 2**20 + 2**14)
        file.write(page.ljust(2**14, b"\xff"))
    with start(state=tmp_path) as emulator:
        fetch_log(emulator.port, tmp_path / "log.csv")
        assert (tmp_path / "log.csv").read_bytes() == LOG.read_bytes()
        assert fetch_log(emulator.port, shutil.copy(LOG, tmp_path)).records == 0


def test_its_requests_get_the_same_replies_and_those_are_understood(bench):
    bodies = {}
    for step in json.loads((RELEASE / "device_exchange.json").read_text()):
        request, reply = bytes.fromhex(step["request"]), bytes.fromhex(step["reply"])
        assert bench.exchange(request) == reply
        assert encode(decode(request.strip(b"\0"))) == request
        bodies[Command[step["command"]]] = decode(reply.strip(b"\0")).body
    assert set(bodies) == set(range(1, 11))
    report = unpack_report(bodies[Command.HELLO])
    assert (report.board, report.device, report.model, report.sequence) == (
        "bench",
        0x1234ABCD,
        1,
        1,
    )
    assert report.config == Config(1, 100_000, 100_000, 100, 1000, 0, 2)
    assert report.latest == unpack_record(bodies[Command.READ_RECORD]).summary
    assert (report.latest.margin, report.latest.warning_periods) == (10, 3)
