"""A model with every feature set on the emulated boards."""

import pytest

import pec_edge
from host_tools.device import feed, fetch_log, flash, verify
from pec_edge import InputError, Reading, Sampling
from pec_edge.datasets.stored_table import read_table
from pec_edge.models.prediction import first_difference
from pec_edge.simulation import simulate_patient
from tests.devices import QUICK_BOARDS

pytestmark = pytest.mark.slow

SPAN = Reading(end_s=240)


@pytest.fixture(scope="module")
def wearer():
    return simulate_patient(2, 1, effect=3, seed=1)


@pytest.fixture(scope="module")
def banded(wearer):
    return pec_edge.train(wearer, sampling=Sampling(features=("pec", "markers", "bands")))


@pytest.mark.parametrize("board", QUICK_BOARDS)
def test_each_board_gives_and_logs_the_bands_of_the_host(start, board, banded, wearer, tmp_path):
    with start(board, blank=True) as emulator:
        flash(banded, emulator.port)
        found = verify(banded, wearer, emulator.port, reading=SPAN)
        feed(wearer, emulator.port, reading=SPAN)
        fetch_log(emulator.port, tmp_path / "log.csv")
        with pytest.raises(InputError, match="needs input at 248 Hz"):
            flash(banded, emulator.port, input_rate_hz=200)
    assert (found.records, found.difference) == (4, None)
    expected = pec_edge.predict(banded, wearer, reading=SPAN, with_features=True)
    assert "band6:E2:E3" in expected
    assert first_difference(expected, read_table(tmp_path / "log.csv")) is None
