"""A model with a diary and a probability on a device: its clock, its marks, and the host's bits."""

import io
import signal
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

import pec_edge
from firmware_export import export
from host_tools.device import feed, fetch_log, flash, read_status, verify
from host_tools.device.feeding import feed_lines
from pec_edge import InputError, Reading
from pec_edge.models.probability import Curve, DiaryCurves
from tests.devices import wait_for
from tests.patients import RATE_HZ

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::pec_edge.PecWarning")]
STORED = pec_edge.load_model(Path(__file__).parents[2] / "fixtures/release_3/diary.json")
DAY_S = 86400


@pytest.fixture
def with_diary(model):
    return replace(model, diary=STORED.diary, calibration=STORED.calibration)


def test_a_log_and_a_status_give_the_hosts_probability(native, with_diary, patient, tmp_path):
    flash(with_diary, native.port)
    feed(patient, native.port, reading=Reading(end_s=2400))  # past midnight
    fetch_log(native.port, log := tmp_path / "log.csv")
    expected = pec_edge.predict(with_diary, replace(patient, events=(), end_s=2400))
    columns = ["margin", "probability"]
    assert pec_edge.read_table(log)[columns].equals(expected[columns])
    assert read_status(native.port)["latest"]["probability"] == expected["probability"].iloc[-1]
    assert verify(with_diary, patient, native.port, reading=Reading(end_s=2400)).difference is None


def test_a_probability_neither_begins_nor_ends_a_file(native, model, with_diary, patient, tmp_path):
    for log, models in (("a.csv", (with_diary, model)), ("b.csv", (model, with_diary))):
        for one in models:
            flash(one, native.port)
            feed(patient, native.port, reading=Reading(end_s=120))
            assert fetch_log(native.port, tmp_path / log).files == [tmp_path / log]
    known = pec_edge.read_table(tmp_path / "a.csv")["probability"].notna()
    assert [*known] == [True, True, False, False]


def test_a_live_model_reads_the_clock_and_a_mark_of_an_earlier_boot(start, model, tmp_path):
    day, zero = np.array([0.0, DAY_S]), np.zeros(2)
    # Its margin spells out what it was told.
    telling = DiaryCurves(Curve(day, zero), Curve(day, day * 1e6), Curve(day, day))
    samples = np.random.default_rng(0).normal(scale=20, size=(3 * RATE_HZ, 3))
    lines = "".join(" ".join(f"{x:.1f}" for x in row) + "\n" for row in samples).encode()

    def told(port):
        feed_lines(io.BytesIO(lines), port, live=True)
        return divmod(round(read_status(port)["latest"]["margin"]), 10**6)

    with start(state=tmp_path / "flash") as emulator:
        flash(replace(model, diary=telling), emulator.port)
        of_day_s, since_s = told(emulator.port)
        now = datetime.now()
        assert (now.hour * 3600 + now.minute * 60 + now.second - of_day_s + 60) % DAY_S < 300
        assert since_s == DAY_S
        emulator.process.send_signal(signal.SIGUSR1)
        wait_for(lambda: read_status(emulator.port)["log"]["marks_this_boot"])
        assert told(emulator.port)[1] < 300
    with start(state=tmp_path / "flash") as emulator:
        assert told(emulator.port)[1] < 300


def test_a_cortex_m_gives_the_bits_of_the_host(need, with_diary, patient):
    need("mps2-an386")
    assert (
        verify(with_diary, patient, board="mps2-an386", reading=Reading(end_s=180)).difference
        is None
    )


def test_a_board_without_room_for_a_diary_is_refused(with_diary, tmp_path):
    with pytest.raises(InputError, match="Train without --with-diary"):
        export(with_diary, tmp_path, board="microbit")
