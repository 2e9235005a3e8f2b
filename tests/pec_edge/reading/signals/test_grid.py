from fractions import Fraction

import pytest

from pec_edge.reading.signals.assembly import lay_out
from pec_edge.reading.signals.contents import UNBROKEN, Signal


@pytest.mark.parametrize(
    "rate_hz",
    [Fraction("173.61"), 4097 / Fraction("23.59887"), 512 / Fraction("1.28125"), Fraction(1000, 3)],
)
def test_no_rate_drifts_in_ten_days(rate_hz):
    stored = int(rate_hz * 864_000)
    grid = lay_out(Signal("Cz", "uV", rate_hz, stored), UNBROKEN)
    assert grid.gaps == ()
    assert grid.n_samples * 1000 / grid.rate_mhz == pytest.approx(864_000, abs=2 / float(rate_hz))
    for run in grid.runs:
        for sample in (run.first, run.stop - 1):
            due = Fraction(sample * 1000, grid.rate_mhz) * rate_hz
            assert abs(run.stored + sample - run.first - due) <= Fraction(1, 2)
            assert run.stored + sample - run.first < stored
    assert grid.slips <= 864_000 / 2000
