"""What the third release stored, from simulated EEG. Never make these files again."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import pec_edge
from host_tools.device import fetch_log, read_clips, read_device_table, read_status
from host_tools.device.client import connect
from host_tools.device.clips import unpack_clip
from host_tools.device.flashing import upload

RELEASE = Path(__file__).parents[2] / "fixtures" / "release_3"
PAGE_BYTES = 2**14


def test_its_clip_has_the_samples_of_its_page():
    clip = unpack_clip([(RELEASE / "device_clip_page.bin").read_bytes()])
    (file,) = read_clips(RELEASE / "device_log_clips")
    recording = pec_edge.read_recording(file.path)
    assert (clip.causes, file.start_s) == ([("detection", 1464 * 256)], round(clip.first / 256, 3))
    nv = recording.read(0, recording.n_samples).nv
    assert np.array_equal(nv, clip.steps[:, : recording.n_samples] * clip.step_nv)


def test_its_tables_open():
    assert read_device_table(RELEASE / "device_log.csv")["cause"].tolist() == ["command"]
    (event,) = pec_edge.load_dataset(RELEASE / "device_log.csv").events
    assert (event.label, event.duration_s) == ("detection", 20)


@pytest.mark.slow
def test_its_flash_gives_its_files(start, tmp_path):
    with (tmp_path / "flash.bin").open("wb") as file:
        file.truncate(24 * 2**20)
        for name, page in (("device_log_page.bin", 513), ("device_clip_page.bin", 511)):
            file.seek(page * PAGE_BYTES)
            file.write((RELEASE / name).read_bytes().ljust(PAGE_BYTES, b"\xff"))
    shutil.copy(RELEASE / "device_log_device.tsv", tmp_path)
    with start(state=tmp_path) as emulator:
        fetch_log(emulator.port, tmp_path / "device_log.csv", clips=tmp_path / "device_log_clips")
    (clip,) = (RELEASE / "device_log_clips").iterdir()
    for name in ("device_log.csv", "device_log_events.tsv", clip.relative_to(RELEASE)):
        assert (tmp_path / name).read_bytes() == (RELEASE / name).read_bytes()
    assert read_device_table(tmp_path / "device_log.csv")["boot"].tolist() == [1, 2]


@pytest.mark.slow
def test_its_image_of_two_models_runs_on_the_mps2(start):
    with start("mps2-an386", blank=True) as emulator:
        with connect(emulator.port) as client:
            upload(client, (RELEASE / "device_image_two_models_mps2.bin").read_bytes())
        status = read_status(emulator.port)
    assert (status["model"]["target"], status["detector"]["target"]) == ("preictal", "ictal")
