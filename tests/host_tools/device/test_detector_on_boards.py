"""The built-in detector on the boards, and its adaptation from what a board has kept."""

import numpy as np
import pytest

import pec_edge
from benchmarks.device_size import measure
from firmware_export.boards import BOARDS
from host_tools.device import feed, fetch_log, flash, verify
from pec_edge import for_channels, from_array, load_model
from pec_edge.reading.patients.reviewed import mark_paths, read_marks, reviewed_path, write_reviewed
from tests.seizures import calm, with_seizure

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Logging day and night")]

BUILTIN = load_model("builtin:detector")


@pytest.fixture(scope="module")
def eventful():
    """A seizure, with a channel that gives a test signal, and a gap."""
    uv = with_seizure(calm(40, 3), 20, length_s=20)
    uv[2, 1000:3000] = 900 * np.sign(np.sin(np.arange(2000) / 10))
    uv[1, 4100] = np.nan
    return from_array(uv, 250)


@pytest.mark.parametrize("board", BOARDS)
def test_every_board_gives_the_bits_of_the_host(need, board, eventful):
    need(board)
    assert pec_edge.predict(BUILTIN, eventful)["warning"].iloc[-1] == 1
    found = verify(BUILTIN, eventful, board=board)
    assert (found.records, found.difference) == (20, None)


@pytest.mark.filterwarnings("ignore:The detector is built for")
def test_it_leaves_room_on_a_microbit(need, eventful, tmp_path):
    need("microbit")
    size = measure(tmp_path, for_channels(BUILTIN, eventful.channels), eventful)
    assert size.flash <= 48 * 1024
    assert size.ram <= 8 * 1024
    assert size.stack_used < size.stack_reserved


@pytest.mark.filterwarnings("ignore:The detector is built for")
def test_verdicts_on_a_log_adapt_it_through_the_clips(start, cli, tmp_path):
    def day(seed):
        uv = with_seizure(calm(700, 2, seed=seed), 150)
        return from_array(with_seizure(uv, 450, rows=[1], hz=(8, 7), size_uv=150), 250)

    log, out = tmp_path / "log.csv", tmp_path / "mine.json"
    with start(blank=True) as emulator:
        flash(for_channels(BUILTIN, "ch1,ch2"), emulator.port)
        feed(day(0), emulator.port)
        fetch_log(emulator.port, log, clips=tmp_path / "log_clips")
    command = ("train", log, "--target", "ictal", "--preset", "wearable", "--out", out)
    assert "Use `review` first" in cli(*command, code=2).err
    seizure, other = read_marks(mark_paths(log)[0])
    verdicts = [
        seizure._replace(label="sz", onset_s=150, duration_s=40),
        other._replace(label="bckg"),
    ]
    write_reviewed(reviewed_path(log), verdicts)
    cli(*command)
    assert pec_edge.detect(day(1))["channels"].tolist() == ["ch1", "ch2"]
    assert pec_edge.detect(day(1), out)["channels"].tolist() == ["ch1"]
