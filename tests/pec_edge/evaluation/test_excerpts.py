import numpy as np
import pytest

from host_tools.reports.evaluation import eeg_parts
from pec_edge import Event, Sampling, Target, Training, from_array
from pec_edge.evaluation import evaluate, excerpts
from tests.pec_edge.evaluation.cases import planted

pytestmark = pytest.mark.slow

RATE_HZ = 200
ONSETS_S = [1, 400, 800, 1200]


@pytest.fixture(scope="module")
def evaluation():
    """Seizures are loud. So are two bursts, the later one more; all ride on an offset and hum."""
    seconds = np.arange(1500 * RATE_HZ) / RATE_HZ
    uv = np.random.default_rng(0).normal(scale=10, size=(2, len(seconds)))
    for first_s, stop_s, gain in [
        *((s, s + 30, 5) for s in ONSETS_S),
        (600, 604, 5),
        (1000, 1004, 12),
    ]:
        uv[:, first_s * RATE_HZ : stop_s * RATE_HZ] *= gain
    uv += 5000 + 200 * np.sin(2 * np.pi * 50 * seconds)
    recording = from_array(uv, RATE_HZ, "AB", events=[Event(s, 30, "sz") for s in ONSETS_S])
    training = Training(Target("ictal"), threshold=2 / 3)
    return evaluate(recording, training, sampling=Sampling(period_s=2, features="markers"))


def test_an_onset_shows_the_change_at_zero_without_offset_or_hum(evaluation):
    assert excerpts.recorded_onsets_s(evaluation.dataset, evaluation.run) == ONSETS_S
    _, times_s, uv = excerpts.at_onset(evaluation.dataset, 400)
    assert (times_s[0], len(times_s)) == (-3, 10 * RATE_HZ)
    assert np.sqrt((uv[:, times_s < 0] ** 2).mean()) == pytest.approx(10, rel=0.1)
    assert uv[:, times_s >= 0].std() == pytest.approx(50, rel=0.1)


def test_time_before_a_file_begins_stays_blank(evaluation):
    _, times_s, uv = excerpts.at_onset(evaluation.dataset, 1)
    assert (np.isnan(uv[0]) == (times_s < -1)).all()


def test_false_warnings_come_strongest_first_at_the_window_that_caused_them(evaluation):
    strong, weak = excerpts.strongest_false_windows(evaluation.run)
    assert evaluation.dataset.start_s[strong] in (1000, 1002)
    assert evaluation.dataset.start_s[weak] in (600, 602)
    _, times_s, uv = excerpts.at_window(evaluation.dataset, strong)
    assert uv[:, (times_s >= 0) & (times_s < 2)].std() == pytest.approx(120, rel=0.15)


def test_a_table_is_said_to_have_no_samples():
    (part,) = eeg_parts(evaluate(planted((60, 200))))
    assert "holds no samples" in part.text
    assert part.figure is None
