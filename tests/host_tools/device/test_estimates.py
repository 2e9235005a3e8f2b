import json
import math
from dataclasses import replace

import pytest

from host_tools.device import flash
from host_tools.device.estimates import Log, estimates, flash_days, warn_of_wear
from host_tools.device.protocol import Config
from pec_edge import PecWarning
from pec_edge._core import Plan
from pec_edge.features.bands import BAND_SETS
from pec_edge.features.sets import bits_of

THREE = Config(3, 250_000, 62_000, 2000, 60_000, 1, 3)
EIGHT_ADJACENT = THREE._replace(channels=8, period_ms=2000)
MICROBIT_LOG = Log(136, 1024, [f"E{n}" for n in range(8)])
PICO_LOG = Log(304, 4096, "ABC")
INPUTS = [(1, 0), (2, 0), (3, 0)]


@pytest.mark.parametrize("sets", [["pec"], ["markers"], *(["pec", one] for one in BAND_SETS)])
def test_features_are_counted_as_the_core_counts_them(sets):
    config = THREE._replace(channels=5, features=bits_of(sets))
    assert config.feature_count == Plan(*config).feature_count


def test_a_microbit_at_two_records_a_page_lasts_126_days():
    assert round(flash_days("microbit", EIGHT_ADJACENT, MICROBIT_LOG)) == 126


def test_the_period_that_the_warning_advises_is_the_least_that_ends_it():
    with pytest.warns(PecWarning, match="estimated 126 days.*--period 12 or more"):
        warn_of_wear("microbit", EIGHT_ADJACENT, MICROBIT_LOG)
    with pytest.warns(PecWarning, match="693 days"):
        warn_of_wear("microbit", EIGHT_ADJACENT._replace(period_ms=11_000), MICROBIT_LOG)
    warn_of_wear("microbit", EIGHT_ADJACENT._replace(period_ms=12_000), MICROBIT_LOG)


def test_a_pico_that_never_rests_takes_the_power_of_its_parts():
    found = estimates("pico", EIGHT_ADJACENT, PICO_LOG, [(n, 0) for n in range(1, 9)])
    assert found["energy_wh_per_day"] == pytest.approx((30 + 39) * 24 / 1000, rel=0.01)
    assert found["battery_days"] == pytest.approx(0.8 * 7.4 / found["energy_wh_per_day"])


def test_sparse_sampling_saves_most_of_a_picos_energy():
    sparse, whole = (
        estimates("pico", config, PICO_LOG, INPUTS)["energy_wh_per_day"]
        for config in (THREE, THREE._replace(window_ms=60_000))
    )
    assert 6.5 * 24 / 1000 < sparse < whole / 4


def test_a_board_without_battery_or_flash_has_no_estimates():
    assert set(estimates("mps2-an386", THREE, PICO_LOG, None).values()) == {None}


@pytest.mark.slow
def test_flash_warns_and_status_estimates(start, model, cli):
    with start("microbit") as emulator:
        with pytest.warns(PecWarning, match=r"estimated \d+ days") as caught:
            flash(replace(model, sampling=replace(model.sampling, period_s=2)), emulator.port)
        facts = json.loads(cli("status", "--port", emulator.port, "--json").out)
        said = cli("status", "--port", emulator.port).out
    days = facts["log"]["bytes"] / 1024 * 8 * 20_000 * 2 / 86_400
    assert math.isclose(facts["estimates"]["flash_days"], days)
    assert f"estimated {days:.0f} days" in str(caught[0].message)
    assert f"flash    estimate: it lasts {days:.0f} days of logging" in said
    assert "energy   estimate: 0.42 Wh a day; 6 days with two AAA cells" in said
