"""Reviewing what a device and `monitor` have written."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from host_tools.device import emulate, feed, fetch_log
from host_tools.review import Review, summarise
from pec_edge import load_dataset, load_model, read_recording
from pec_edge.simulation import simulate_patient

pytestmark = pytest.mark.filterwarnings("ignore::pec_edge.PecWarning")

SESSION = Path(__file__).parents[2] / "fixtures" / "release_3" / "monitor"


@pytest.mark.slow
def test_a_devices_detection_is_confirmed_on_its_clip_and_then_trains(tmp_path, require, cli):
    require("gcc", "gcc")
    patient, log = simulate_patient(1.5, 1, effect=0.3, seed=1), tmp_path / "log.csv"
    with emulate("native") as port:
        cli("flash", "builtin:detector", "--channels", "E1,E2,E3", "--port", port)
        feed(patient, port)
        fetch_log(port, log, clips=tmp_path / "eeg")
    assert "has no EEG beside it" in Review(log).notices[0]
    assert Review([log, tmp_path / "eeg"]).sheets[0].excerpts
    (tmp_path / "eeg").rename(tmp_path / "log_clips")

    review = Review(tmp_path, load_model("builtin:detector"))
    [sheet], [item], [seizure] = review.sheets, review.items(), patient.events
    assert (item.verdict, item.sources) == ("open", ("detection",))
    clip = sheet.excerpt_at(item.onset_s, item.onset_s)
    first = round((item.onset_s - clip.offset_s) * clip.recording.rate_hz)
    shown = sheet.read_uv(clip, first, first + 128)[0]
    # The clip lies at the right time to a few samples, or it would not follow the patient's EEG.
    times_s = clip.offset_s + (first + np.arange(128)) / clip.recording.rate_hz
    true = patient.read(round(times_s[0] * 256), round(times_s[-1] * 256) + 1).uv[0]
    assert np.corrcoef(shown, true[np.rint((times_s - times_s[0]) * 256).astype(int)])[0, 1] > 0.8
    review.scan()
    assert np.nanmax(review.scans[0].curve[1]) > 0

    review.decide(item, item._replace(verdict="sz", onset_s=seizure.onset_s))
    [event] = load_dataset(log).events
    assert (event.label, event.onset_s) == ("sz", pytest.approx(seizure.onset_s, abs=1e-3))
    assert [entry.verdict for entry in summarise(log).entries] == ["sz"]


def test_a_stored_session_of_monitor_opens_as_a_recording_and_as_a_log(tmp_path):
    folder = Path(shutil.copytree(SESSION, tmp_path / "night"))
    [recording], [log] = folder.glob("*.edf"), folder.glob("*[0-9].csv")
    assert read_recording(recording).simulated
    assert load_dataset(log).sampling.detrend
    assert Review(folder).items() == Review(log).items()
    assert [item.sources for item in Review(log).items()] == [
        ("“sz” in the events table", "detection")
    ]
    assert summarise(folder).simulated
