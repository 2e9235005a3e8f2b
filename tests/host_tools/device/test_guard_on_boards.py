"""Each preset's three-channel model on the emulated boards."""

from dataclasses import replace

import numpy as np
import pytest

import pec_edge
from benchmarks.device_size import measure
from benchmarks.disturbances import bursts, changed, step
from firmware_export.boards import BOARDS
from firmware_export.image_code import model_id
from host_tools.device import feed, fetch_log, flash, read_status, verify
from host_tools.device.client import connect
from host_tools.device.flashing import upload
from pec_edge import Event, PecWarning, Reading, Svm
from pec_edge.models.prediction import first_difference
from tests.devices import QUICK_BOARDS
from tests.wearers import (
    HOUR_S,
    STORED_IMAGE,
    STORED_MODEL,
    STORED_RECORDS,
    stored_input,
    trained,
    wearer,
)

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore:The input is outside the|Logging day and night"),
]

SPAN = Reading(end_s=6 * 60)


@pytest.fixture(scope="module")
def restless():
    return changed(changed(wearer(), step(0, 1.1)), bursts({2}, 1))


@pytest.fixture(scope="module")
def detector():
    """The detector at its full size, with a recording of which some windows vote for it."""
    uv = np.random.default_rng(0).normal(scale=20, size=(3, 600 * 256))
    uv[:, 6 * 256 : 300 * 256] *= 1.05
    recording = pec_edge.from_array(uv, 256, "ABC", events=[Event(6, 294, "sz")])
    training, sampling = pec_edge.preset("robust", "ictal")
    with pytest.warns(pec_edge.PecWarning, match="on for most of the time"):  # it learns from noise
        model = pec_edge.train(recording, training, sampling=replace(sampling, mains="both"))
    assert len(model.classifier.weights) == training.svm.max_vectors
    return model, recording


@pytest.mark.parametrize("board", QUICK_BOARDS)
def test_each_presets_model_gives_the_bits_of_the_host(start, board, restless, detector):
    cases = [(trained(), restless, SPAN), (trained(baseline_h=0), restless, SPAN)]
    with start(board, blank=True) as emulator:
        for model, recording, span in [*cases, (*detector, Reading(end_s=12))]:
            flash(model, emulator.port)
            found = verify(model, recording, emulator.port, reading=span)
            assert (found.records, found.difference) == (6, None)


@pytest.mark.parametrize("board", BOARDS)
def test_trees_behind_a_guard_give_them_on_every_board(need, board, restless):
    need(board)
    model = trained(classifier="trees", svm=Svm())
    assert len(model.classifier.features) > 5
    found = verify(model, restless, board=board, reading=Reading(end_s=4 * 60))
    assert (found.records, found.difference) == (4, None)


def test_the_pico_gives_them_too(need, restless, detector):
    need("pico")
    for model, recording, end_s in ((trained(), restless, 4 * 60), (*detector, 8)):
        found = verify(model, recording, board="pico", reading=Reading(end_s=end_s))
        assert (found.records, found.difference) == (4, None)


def test_a_log_names_artefacts_and_a_new_run_begins_the_baseline_again(start, restless, tmp_path):
    with start(blank=True) as emulator:
        flash(trained(), emulator.port)
        for _ in range(2):
            feed(restless, emulator.port, reading=SPAN)
        fetch_log(emulator.port, tmp_path / "log.csv")
    log = pec_edge.read_table(tmp_path / "log.csv")
    assert list(log["quality"]) == 2 * ["ok", "ok", "artefact", "ok", "ok", "ok"]
    expected = pec_edge.predict(trained(), restless, reading=SPAN, with_features=True)
    assert first_difference(expected, log[:6]) is None
    assert np.array_equal(log["margin"][:6], log["margin"][6:], equal_nan=True)


def test_status_and_log_name_a_wrong_gain_and_the_risk_is_unknown(start, cli, tmp_path):
    span = Reading(end_s=HOUR_S / 6)
    with start(blank=True) as emulator:
        flash(trained(), emulator.port)
        feed(wearer(), emulator.port, reading=span)
        assert read_status(emulator.port)["notices"] == []
        feed(changed(wearer(), step(0, 8)), emulator.port, reading=span)
        shown = cli("status", "--port", emulator.port).out
        with pytest.warns(PecWarning, match=r"device's latest windows: E1 .* cause is the gain"):
            fetch_log(emulator.port, tmp_path / "log.csv")
    assert "unknown" in shown
    assert "cause is the gain" in shown


def test_a_stored_image_of_interface_2_gives_the_stored_records(start, tmp_path):
    with start("microbit", blank=True) as emulator:
        with connect(emulator.port) as client:
            upload(client, STORED_IMAGE.read_bytes())
        feed(stored_input(), emulator.port, reading=SPAN)
        fetch_log(emulator.port, tmp_path / "log.csv")
    log = pec_edge.read_table(tmp_path / "log.csv")
    assert first_difference(pec_edge.read_table(STORED_RECORDS)[:6], log) is None
    assert log["model"][0] == f"{model_id(pec_edge.load_model(STORED_MODEL)):016x}"


def test_the_warning_model_leaves_the_microbit_within_32_kib_of_flash_and_6_of_ram(need, tmp_path):
    need("microbit")
    size = measure(tmp_path, trained(), wearer())
    assert size.flash <= 32 * 1024
    assert size.ram <= 6 * 1024
    assert size.stack_used < size.stack_reserved - 200
