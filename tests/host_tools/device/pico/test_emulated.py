"""The Pico's own image on rp2040py, which takes a second of CPU for each that it measures."""

import os
import signal
import subprocess
import sys
from contextlib import nullcontext
from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import pec_edge
from benchmarks.wearable import flash_of
from firmware_export import export
from host_tools.device import as_converted, feed, fetch_log, flash, install, read_status, verify
from host_tools.device.entries import read_page
from host_tools.device.pico.ads1299 import Violation
from host_tools.device.pico.flash_file import FLASH_BYTES, SECTOR_BYTES, uf2_contents
from host_tools.device.pico.machine import Pico
from host_tools.device.pico.playing import Player
from host_tools.device.record_tables import log_table
from pec_edge import InputError, PecWarning, Reading
from pec_edge.datasets.stored_table import read_table
from pec_edge.models.prediction import first_difference
from pec_edge.models.presets import preset
from pec_edge.simulation import simulate_patient
from tests.devices import wait_for

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def tools(need):
    need("pico")
    pytest.importorskip("rp2040py")


@pytest.fixture(scope="module")
def wearer():
    return simulate_patient(3, 2, effect=4, seed=1)


@pytest.fixture(scope="module")
def robust(wearer):
    training, sampling = preset("robust")
    return pec_edge.train(wearer, replace(training, votes=2), sampling=sampling)


def test_a_keyed_pico_warns_and_logs_by_itself_and_its_log_trains(robust, wearer, cli, tmp_path):
    model, recording, key, log = (tmp_path / n for n in ("m.json", "p.edf", "k", "log.csv"))
    pec_edge.save_model(robust, model)
    cli("simulate", "--hours", 3, "--seizures", 2, "--effect", 4, "--seed", 1, "--out", recording)
    cli("keygen", "--out", key)
    start_s = wearer.events[0].onset_s // 60 * 60 - 240
    span = Reading(start_s=start_s, end_s=start_s + 183)
    options = ["--board", "pico", "--key", key, "--play", recording]
    options += ["--start", str(span.start_s), "--end", str(span.end_s)]
    command = [sys.executable, "-m", "host_tools", "emulate", model, *options]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as run:
        try:
            port = run.stdout.readline().strip()
            ended = next(line for line in run.stderr if "measured all" in line)
            # The clock is set first: a greeting would wait for the erase that follows a press.
            assert read_status(port, key=key)["log"]["marks_this_boot"] == 0
            os.kill(run.pid, signal.SIGUSR1)
            wait_for(lambda: read_status(port, key=key)["log"]["marks_this_boot"])
            assert "key" in cli("status", "--port", port, code=1).err
            said = cli("status", "--port", port, "--key", key).out
            cli("log", "--port", port, "--key", key, "--out", log)
        finally:
            run.terminate()
    expected = pec_edge.predict(robust, as_converted(recording, span), with_features=True)
    found = read_table(log)[: len(expected)]
    assert first_difference(expected, found) is None
    assert found["warning"].tolist() == [0, 1, 1, 1]
    late = pd.to_datetime(found["time"]) - pd.to_datetime(expected["time"])
    assert late.abs().max().total_seconds() < 0.2
    assert "converter was on 12." in ended  # four windows in three periods
    for row in ("WARNING", "passed: 3750 3750", "3.90 V", "estimate: 0.25 Wh a day; 24 days"):
        assert row in said
    # The press came 183 s in, so the last window is within the horizon and two are preictal.
    trained = cli("train", log, "--preictal", 1.5, "--horizon", 0.5, "--out", tmp_path / "a.json")
    assert "Wrote" in trained.out


def test_in_sparse_mode_converter_and_processor_mostly_rest(start, patient):
    pico = Pico(flash_of(start.firmware("pico", False)), Player(patient))
    pico.run(4)
    before_s = pico.awake_s()
    pico.run(1)
    assert 0 < pico.awake_s() - before_s < 0.1, "it sleeps between frames"
    pico.run(55)
    converter_on, processor_awake = pico.shares()
    assert pico.converter.spent_s()["down"] > 53
    # The first period has the self-test too: 3.8 s until the first frame, and 2.5 s of frames.
    assert converter_on == pytest.approx((3.8 + 2.5) / 60, abs=0.002)
    assert processor_awake < 0.02
    before_s = pico.converter.spent_s()["on"]
    pico.run(60)
    assert 0.09 < (pico.converter.spent_s()["on"] - before_s) / 60 < 0.1
    assert pico.boots == 1


def test_adjacent_windows_lose_no_frame_while_the_rom_erases(model_for, patient, tmp_path):
    project = export(model_for(2), tmp_path, board="pico", build=True)
    contents = flash_of(project / "firmware.uf2")
    pico = Pico(contents, Player(patient))
    pico.run(8.5)
    assert (pico.flash.erases, pico.flash.waited_s > 0.4) == (1, True)
    sectors = (contents[at : at + SECTOR_BYTES] for at in range(0, FLASH_BYTES, SECTOR_BYTES))
    sections = [one for sector in sectors for one in read_page(bytes(sector)) if one.records]
    log = pd.concat([log_table(one, 1) for one in sections], ignore_index=True)
    played = as_converted(patient, Reading(end_s=4))
    expected = pec_edge.predict(model_for(2), played, with_features=True)
    assert first_difference(expected, log) is None


def test_each_kind_of_model_is_flashed_fed_logged_and_verified(
    start, model, rbf, robust, patient, wearer, tmp_path
):
    span, cases = Reading(end_s=120), [(model, patient), (rbf, patient), (robust, wearer)]
    with start("pico", blank=True) as emulator:
        for number, (trained, recording) in enumerate(cases):
            flash(trained, emulator.port)
            assert feed(recording, emulator.port, reading=span) == 2
            if trained is rbf:
                emulator.reset()
            found = verify(trained, recording, emulator.port, reading=Reading(end_s=60))
            assert (found.board, found.records, found.difference) == ("pico", 1, None)
            other_columns = pytest.warns(PecWarning, match="another kind of model")
            with other_columns if trained is robust else nullcontext():
                files = fetch_log(emulator.port, tmp_path / "log.csv").files
            log = pd.concat(map(read_table, files)).query("quality == 'ok'")[-2:]
            expected = pec_edge.predict(trained, recording, reading=span, with_features=True)
            assert first_difference(expected, log) is None, number


def test_the_second_stage_has_the_checksum_that_the_rom_asks_for(start):
    contents = flash_of(start.firmware("pico", True))
    crc = 2**32 - 1
    for bit in np.unpackbits(np.frombuffer(contents[:252], np.uint8)):
        crc = (crc << 1 & 2**32 - 1) ^ (0x04C11DB7 if crc >> 31 != bit else 0)
    assert contents[252:256] == crc.to_bytes(4, "little")


def test_code_in_unreadable_flash_stops_the_emulator(start):
    pico = Pico(flash_of(start.firmware("pico", True)))
    pico.run(0.1)
    pico.flash.write_uint32(8, 0)
    pico._chip.core.pc, pico._chip.core.waiting = 0x10001000, False
    with pytest.raises(Violation, match="unreadable flash"):
        pico.run(0.001)


def test_a_uf2_that_the_rom_may_mishandle_is_refused(start, tmp_path):
    whole = start.firmware("pico", True).read_bytes()
    for spoilt in (b"", whole[:-512], whole[:512] + whole[1024:], whole[:28] + b"?" + whole[29:]):
        (tmp_path / "f.uf2").write_bytes(spoilt)
        with pytest.raises(InputError, match="no whole UF2"):
            uf2_contents(tmp_path / "f.uf2")


def test_the_drive_of_a_pico_2_is_refused(model, tmp_path):
    (tmp_path / "INFO_UF2.TXT").write_text("UF2 Bootloader v1.0\nBoard-ID: RP2350\n")
    with pytest.raises(InputError, match="no Pico 2"):
        install(model, tmp_path)


def test_a_recording_at_another_rate_keeps_its_rhythm_and_loses_what_would_alias():
    at_s = np.arange(10_000) / 1000
    waves = [50 * np.sin(2 * np.pi * hz * at_s) for hz in (10, 240)]
    recording = pec_edge.from_array(np.array(waves), 1000, ["A", "B"], start=datetime(2030, 1, 1))
    rhythm, alias = as_converted(recording).read(250, 2250).uv
    assert rhythm == pytest.approx(waves[0][1000:9000:4], abs=0.1)
    assert abs(alias).max() < 0.1
