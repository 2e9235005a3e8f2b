"""Wear it, confirm the seizures, train a forecaster on the log, flash both models, and go on.

The patient is simulated, and its change before a seizure is planted. The emulated Pico measures the
minutes around two seizures through its converter, and the native board is fed the hours between.
"""

from datetime import timedelta

import numpy as np
import pytest

import pec_edge
from host_tools.device import as_converted, read_clips, read_device_table, read_status
from host_tools.device.emulators import start_emulator
from host_tools.review import Review
from pec_edge import Reading
from pec_edge.reading.patients.reviewed import mark_rows
from tests.reference.clips import STEP_NV, clip_steps

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::pec_edge.PecWarning")]

DETECTOR = ("builtin:detector", "--channels", "E1,E2,E3")


def confirm(log, seizures):
    """As a person would, who sees in each clip when its seizure began."""
    review, onsets_s = Review(log), []
    for clip in read_clips(log.with_name(f"{log.stem}_clips")):
        (began,) = (at for at in seizures if 0 <= (at - clip.start).total_seconds() < 120)
        onsets_s.append(clip.start_s + (began - clip.start).total_seconds())
    for item, onset_s in zip(review.items(), onsets_s, strict=True):
        review.decide(item, item._replace(verdict="sz", onset_s=onset_s))
    return len(onsets_s)


def test_the_loop(cli, need, tmp_path, monkeypatch):
    need("pico")
    pytest.importorskip("rp2040py")
    monkeypatch.chdir(tmp_path)
    cli("simulate", "--hours", 6, "--seizures", 4, "--effect", 0.4, "--seed", 1, "--out", "p.edf")
    patient = pec_edge.read_recording("p.edf")
    onsets_s = [event.onset_s for event in patient.events if event.is_seizure]
    seizures = [patient.start + timedelta(seconds=onset_s) for onset_s in onsets_s]
    cli("export", *DETECTOR, "--board", "pico", "--out", "project", "--build")

    def worn(reading):
        firmware, state = "project/firmware.uf2", tmp_path / "pico"
        return start_emulator("pico", firmware=firmware, state=state, play="p.edf", reading=reading)

    def fetch(port, name):
        return cli("log", "--port", port, "--out", f"{name}.csv", "--clips", f"{name}_clips").err

    # The hours between the first seizure and the last.
    with start_emulator("native") as native:
        cli("flash", *DETECTOR, "--port", native.port)
        span = ("--start", onsets_s[0] + 1800, "--end", onsets_s[-1] - 1800)
        cli("feed", "p.edf", *span, "--port", native.port)
        assert "Added 2 clips" in fetch(native.port, "days")

    # The detector needs some calm EEG before a seizure, to compare that with.
    first = Reading(start_s=onsets_s[0] - 40, end_s=onsets_s[0] + 115)
    with worn(first) as pico:
        pico.await_end()
        said = fetch(pico.port, "log")
        assert "Added 1 detection" in said
        assert "Added 1 clip" in said
        status = read_status(pico.port)
        assert status["clips"]["room"] >= 20
        assert status["clips"]["before_s"] == 60
        assert status["log"]["days"] >= 7
        assert status["estimates"]["converter_on_share"] == 1
        assert status["estimates"]["flash_days"] > 3653

        measured = as_converted("p.edf", first)
        (clip,), (event,) = read_clips("log_clips"), mark_rows(tmp_path / "log_events.tsv")
        assert float(event["onset"]) == pec_edge.detect(measured)["onset"].item()
        kept = pec_edge.read_recording(clip.path)
        assert clip.start_s <= float(event["onset"]) - 60 <= clip.start_s + clip.duration_s - 120
        assert abs((clip.start - measured.start).total_seconds() - clip.start_s) < 2.5
        frames = measured.read(0, round((clip.start_s + clip.duration_s) * 250)).nv
        steps = np.array([clip_steps(row, 250_000, (50, 60)) for row in frames.tolist()])
        expected = steps[:, round(clip.start_s * 62.5) :] * STEP_NV
        assert np.array_equal(kept.read(0, kept.n_samples).nv, expected)
        rows = pec_edge.read_table("log.csv")
        assert rows["start_s"].diff().dropna().eq(60).all()
        assert rows["vote"].isna().all()

        logs = ("log.csv", "days.csv")
        assert "3 detections wait" in cli("train", *logs, "--out", "model.json", code=2).err
        assert [confirm(tmp_path / name, seizures) for name in logs] == [1, 2]
        cli("train", *logs, "--out", "model.json")
        cli("flash", "model.json", "builtin:detector", "--port", pico.port)

    later = Reading(start_s=onsets_s[-1] - 70, end_s=onsets_s[-1] + 80)
    with worn(later) as pico:
        pico.await_end()
        assert read_status(pico.port)["state"] == "detection"
        assert "Added 1 detection" in fetch(pico.port, "log")
    event = mark_rows(tmp_path / "log_events.tsv")[-1]
    rows = pec_edge.read_table("log.csv").query("recording == @event['recording']")
    assert rows["warning"][rows["end_s"] < 70].any()
    assert 70 < float(event["onset"]) < 70 + 90
    assert read_device_table("log.csv")["cause"].dropna().tolist() == ["power", "power"]
