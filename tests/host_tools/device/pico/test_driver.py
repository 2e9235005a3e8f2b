"""The ADS1299's driver against the strict model, which raises at any breach of the datasheet."""

import numpy as np
import pytest

from host_tools.cli.status import converter_rows
from host_tools.device.estimates import Log, estimates
from host_tools.device.status import converter_health, live_state
from pec_edge.models.prediction import first_difference
from tests.wearable import Rig, assert_each_window_is_a_burst, features_of, fetched, host_table

pytestmark = pytest.mark.slow


def state(rig):
    return live_state(rig.client())["state"]


@pytest.mark.parametrize(("inputs", "error"), [(8, 0), (8, -0.025), (8, 0.025), (6, 0), (4, 0.025)])
def test_each_part_gives_the_hosts_features_whatever_its_clock(rig_for, model_for, inputs, error):
    rig = Rig(rig_for(60), inputs, error)
    rig.run(190)
    client = rig.client()
    log, health = fetched(client), converter_health(client)
    assert log["quality"].tolist() == ["ok"] * 4
    assert_each_window_is_a_burst(model_for(60), log, rig.scalp.bursts)
    ends_ms = [r.summary.uptime_ms for s in rig.sections() for r in s.records]
    assert np.diff(ends_ms[1:]) == pytest.approx(60_000, abs=100)
    assert (health["state"], health["inputs"], health["faults"]) == ("working", inputs, 0)
    assert health["test"]["passed"]
    assert health["test"]["peak_to_peak_uv"] == [3750] * inputs
    assert health["test"]["rate_hz"] == pytest.approx(250 * (1 + error), abs=0.01)


def test_unused_inputs_are_switched_off(rig_for):
    rig = Rig(rig_for(60))
    rig.run(4)
    assert list(rig.chip.registers[5:13]) == [0x60] * 3 + [0x81] * 5


@pytest.mark.parametrize(("period_s", "wired"), [(60, True), (60, False), (10, True), (2, True)])
def test_the_converter_is_on_for_the_share_that_is_estimated(rig_for, period_s, wired):
    rig = Rig(rig_for(period_s), wired=wired)
    rig.run(8)
    before = rig.chip.spent_s()
    rig.run(2 * period_s)
    shares = {name: (s - before[name]) / (2 * period_s) for name, s in rig.chip.spent_s().items()}
    config, board = rig.client().report.config, "pico" if wired else "pi64"
    estimated = estimates(board, config, Log(3, 4096, "ABC"), [(1, 0)])["converter_on_share"]
    assert shares["on"] == pytest.approx(estimated, rel=0.02)
    assert (shares["on"] < 0.1) == (period_s == 60)
    assert (shares["down"] > 0.9) == (period_s == 60 and wired)


@pytest.mark.parametrize("error", [-0.025, 0.025])
def test_adjacent_windows_lose_no_frame_to_an_erase(rig_for, model_for, error):
    rig = Rig(rig_for(2), clock_error=error)
    rig.run(82)
    log, (burst,) = fetched(rig.client()), rig.scalp.bursts
    assert rig.erases == 2
    assert len(log) >= 38
    assert first_difference(host_table(model_for(2), burst)[: len(log)], log) is None


def test_windows_are_gaps_if_an_erase_outlasts_the_queue(rig_for, model_for):
    rig = Rig(rig_for(2))
    rig.erase_s = 5
    rig.run(20)
    log, (burst,) = fetched(rig.client()), rig.scalp.bursts
    sound = (log["quality"] == "ok").to_numpy()
    assert set(log["quality"][~sound]) == {"gap"}
    assert sound[-1]
    expected = host_table(model_for(2), burst)[: len(log)]
    assert features_of(log[sound]) == features_of(expected[sound])


def test_an_electrode_that_is_off_is_named(rig_for):
    rig = Rig(rig_for(10))
    for off, reference_off in [({5}, False), ({1}, False), (set(), True), (set(), False)]:
        rig.scalp.off, rig.chip.reference_off = off, reference_off
        rig.run(10)
    log = fetched(rig.client())
    assert log["quality"].tolist() == ["ok", "lead_off", "lead_off", "ok"]
    assert log["electrodes_off"][1] == "B"
    assert "reference" in log["electrodes_off"][2]


@pytest.mark.parametrize("wired", [True, False])
@pytest.mark.parametrize("at_s", [28, 34], ids=["resting", "measuring"])
def test_an_unplugged_converter_gives_unknown_and_is_started_again(rig_for, model_for, wired, at_s):
    rig = Rig(rig_for(10), wired=wired)
    rig.run(at_s)
    assert state(rig) == "calm"
    rig.chip.plug(False)
    rig.run(70 - at_s)
    assert state(rig) == "unknown"
    facts = {"converter": converter_health(rig.client()), "model": None, "detector": None}
    assert converter_rows(facts)["ADS1299"].startswith("DOES NOT ANSWER")
    rig.chip.plug(True)
    rig.scalp.bursts.clear()
    rig.run(40)
    log = fetched(rig.client())
    assert log["quality"].tolist() == ["ok"] * 3 + ["gap"] * 5 + ["ok"] * 3
    assert_each_window_is_a_burst(model_for(10), log[8:], rig.scalp.bursts)
    assert state(rig) == "calm"


@pytest.mark.parametrize("at_s", [8, 14], ids=["resting", "measuring"])
def test_a_converter_that_resets_itself_costs_one_window(rig_for, model_for, at_s):
    rig = Rig(rig_for(10))
    rig.run(at_s)
    rig.chip.reset()
    rig.run(30 - at_s)
    log = fetched(rig.client())
    assert log["quality"].tolist() == ["ok", "gap", "ok"]
    assert_each_window_is_a_burst(model_for(10), log[2:], rig.scalp.bursts[-1:])
    assert converter_health(rig.client())["faults"] == 1


def test_a_clock_further_off_than_the_datasheet_allows_fails_the_test(rig_for):
    rig = Rig(rig_for(60), clock_error=-0.05)
    rig.run(4)
    facts = {"converter": converter_health(rig.client()), "model": None, "detector": None}
    assert converter_rows(facts)["test"].startswith("FAILED")
    assert "237.5 Hz" in converter_rows(facts)["test"]


def test_an_offset_beyond_the_range_lowers_that_inputs_gain_until_its_electrode_is_off(rig_for):
    rig, offsets_uv = Rig(rig_for(2)), [0, 300_000, -700_000] + [0] * 5
    rig.chip.electrodes = lambda now_s: np.add(rig.scalp(now_s), offsets_uv).tolist()
    rig.run(13)
    log = fetched(rig.client())
    assert list(rig.chip.registers[5:8]) == [0x60, 0x50, 0x30]
    assert log["quality"].tolist() == ["gap", "gap", "ok", "ok"]
    variances = log[["variance:A", "variance:B", "variance:C"]][2:].to_numpy()
    assert variances == pytest.approx(variances.mean(), rel=0.4)
    rig.scalp.off = {1}
    rig.run(1)
    assert list(rig.chip.registers[5:8]) == [0x60, 0x60, 0x30]


def test_a_status_names_an_input_that_the_converter_lacks_for_either_model(rig_for):
    rig = Rig(rig_for(60), inputs=4)
    rig.run(4)
    converter = converter_health(rig.client())

    def row(model, detector):
        facts = {"converter": converter, "model": {"inputs": model}}
        return converter_rows(facts | {"detector": detector and {"inputs": detector}})["ADS1299"]

    assert row(["1", "4"], None) == row(["1"], ["2-4"]) == "working; 4 inputs"
    assert "READS INPUT 5" in row(["1", "5"], ["2"])
    assert "READS INPUT 6" in row(["1"], ["2-6"])
