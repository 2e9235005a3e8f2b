"""The scope on the ADS1299's driver, against the strict model."""

import contextlib
import json
import math
import re
from types import SimpleNamespace

import numpy as np
import pytest

import pec_edge
from host_tools.device import Frames, Scope, check_signal, scope, signal_check
from host_tools.device.pico.ads1299 import UV_PER_COUNT
from pec_edge import DeviceError, InputError, PecWarning
from pec_edge.models.prediction import first_difference
from pec_edge.recording import MISSING_NV
from tests.wearable import Rig, fetched, host_table

pytestmark = pytest.mark.slow


@pytest.fixture
def worn(rig_for, monkeypatch):
    """worn(period_s) is a rig on whose clock the host waits, and to which any port leads."""

    def worn(period_s, **settings):
        rig = Rig(rig_for(period_s), **settings)
        clock = SimpleNamespace(sleep=lambda s: rig.run(s + 0.02), monotonic=lambda: rig.now_s)
        monkeypatch.setattr(scope, "time", clock)
        monkeypatch.setattr(signal_check, "time", clock)
        monkeypatch.setattr(scope, "connect", lambda *_: contextlib.nullcontext(rig.client()))
        return rig

    return worn


def taken(opened, seconds):
    blocks = []
    for frames in opened:
        blocks.append(frames)
        if frames.stop >= seconds * 250:
            break
    return Frames.joined(blocks)


@pytest.mark.parametrize("test_signal", [False, True])
def test_adjacent_windows_lose_no_frame_to_it(worn, model_for, test_signal):
    rig = worn(2, clock_error=0.025)
    rig.run(9)
    opened = Scope(rig.client(), test_signal)
    frames = taken(opened, 6)
    opened.close()
    rig.run(6)
    log, (burst,) = fetched(rig.client()), rig.scalp.bursts
    assert len(log) >= 8
    assert first_difference(host_table(model_for(2), burst)[: len(log)], log) is None
    assert list(rig.chip.registers[5:13]) == [0x60] * 3 + [0x81] * 5
    assert frames.waved.all(axis=1).tolist() == [False] * 3 + [test_signal] * 5
    counts, shown = np.rint(np.array(burst).T / UV_PER_COUNT), frames.samples.uv / UV_PER_COUNT
    rows = 3 if test_signal else 8
    (first,) = np.flatnonzero((np.rint(shown[:3, 0]) == counts[:3].T).all(axis=1))
    assert np.array_equal(np.rint(shown[:rows]), counts[:rows, first : first + frames.stop])
    assert np.array_equal(opened.as_channels(frames).nv, frames.samples.nv[:3])


@pytest.mark.parametrize(("error", "test_signal"), [(-0.025, False), (0.025, True)])
def test_sparse_windows_keep_their_times_and_the_converter_rests_afterwards(
    worn, error, test_signal
):
    rig = worn(10, clock_error=error)
    rig.run(8)
    found = check_signal("rig", 42, test_signal=test_signal)
    standby_s = rig.chip.spent_s()["standby"]
    rig.run(20)
    ends_ms = [one.summary.uptime_ms for part in rig.sections() for one in part.records]
    assert fetched(rig.client())["quality"].tolist() == ["ok"] * 7
    assert np.diff(ends_ms[1:]) == pytest.approx(10_000, abs=100)
    assert rig.chip.spent_s()["standby"] > standby_s + 12
    assert (found.lost_frames, found.faults) == (0, ())
    if test_signal:
        assert [(round(one.test_uv), one.tested_now) for one in found.inputs] == [(3750, True)] * 8


def test_a_host_that_is_slow_loses_frames_and_one_that_has_gone_lets_it_rest(worn):
    rig = worn(60)
    opened = Scope(rig.client())
    blocks = iter(opened)
    first = next(blocks)
    rig.run(5)
    late = taken(blocks, 5.5)
    missing = (late.samples.nv == MISSING_NV).all(axis=0)
    assert late.first == first.stop
    assert missing.sum() == pytest.approx(5 * 250 - 512, abs=40)
    assert missing[: missing.sum()].all()
    rig.run(15)
    assert rig.chip.ready_s == math.inf
    with pytest.warns(PecWarning, match="closed the scope"):
        again = taken(blocks, 26)
    assert again.stop / 250 == pytest.approx(rig.now_s - 3.7, abs=0.7)


def faulty_scalp(time_s):
    uv = np.random.default_rng(round(time_s * 250)).normal(0, 20, 8)
    uv[0] += 60_000 + 90 * time_s
    uv[1] += 100 * math.sin(2 * math.pi * 50 * time_s)
    return [uv[0], uv[1], math.nan, uv[3], *[math.nan] * 4]


@pytest.mark.parametrize(("name", "step_uv"), [("a.edf", 0.03), ("a.bdf", 0.002), ("a.csv", 0.001)])
def test_it_names_each_fault_and_its_file_has_the_samples(worn, cli, tmp_path, name, step_uv):
    rig, played = worn(60), []
    rig.chip.electrodes = lambda time_s: played.append(faulty_scalp(time_s)) or played[-1]
    said = cli("scope", "--port", "rig", "--seconds", 6, "--out", tmp_path / name).out
    assert "6 s of 8 inputs at 250 Hz\n" in said
    assert re.search(r"IN1 +A +1\d\.\d µV +\+60\.2\d mV +(89|90|91) µV/s", said)
    for words in (
        "off at IN3 100 %",
        "IN2: 7[01] µV of hum at 50 Hz",
        "IN1: drifts by (89|9[01])",
        "--detrend",
    ):
        assert re.search(words, said)
    assert "IN5" not in said.partition("IN8")[2]
    recording = pec_edge.read_recording(tmp_path / name, pec_edge.Reading(channels=("A", "B", "C")))
    samples = recording.read(0, recording.n_samples)
    expected = np.rint(np.array(played).T[:2] / UV_PER_COUNT) * UV_PER_COUNT
    first = np.abs(expected.T - samples.uv[:2, 0]).sum(axis=1).argmin()
    assert (recording.rate_hz, recording.n_samples) == (250, 1500)
    assert samples.uv[:2] == pytest.approx(expected[:, first : first + 1500], abs=step_uv)
    assert samples.clipped.all(axis=1).tolist() == [False, False, name != "a.csv"]


def test_lines_go_to_a_pipe_and_the_report_to_standard_error(worn, cli):
    worn(60).chip.reference_off = True
    said = cli("scope", "--port", "rig", "--seconds", 2, "--out", "-")
    head, *lines = said.out.splitlines()
    assert head.startswith("# A,B,C,IN4,")
    assert lines == [",".join(["187499.978"] * 8) + " !"] * 500
    assert "reference electrode is off 100 %" in said.err


def test_a_wrong_test_signal_fails(worn, cli, monkeypatch):
    worn(2)
    assert "a model needs it now" in cli("scope", "--port", "rig", "--test-signal").out
    monkeypatch.setattr("host_tools.device.pico.ads1299._TEST_UV", 1500)
    found = json.loads(cli("scope", "--port", "rig", "--test-signal", "--json", code=1).out)
    assert "is not 3,750 µV at IN4, IN5, IN6, IN7, IN8" in found["faults"][0]


def test_a_converter_that_is_gone_is_named_and_what_came_before_is_kept(worn, tmp_path):
    rig = worn(60)

    def pulled(time_s):
        if time_s > 4:
            rig.chip.plug(False)
        return [time_s] * 8

    rig.chip.electrodes = pulled
    with pytest.raises(DeviceError, match=r"DOES NOT ANSWER.*has what came before"):
        check_signal("rig", 60, tmp_path / "a.edf")
    assert pec_edge.read_recording(tmp_path / "a.edf").duration_s == 4
    with pytest.raises(DeviceError, match="DOES NOT ANSWER"):
        check_signal("rig", 5, tmp_path / "b.edf")
    assert [one.name for one in tmp_path.iterdir()] == ["a.edf"]


@pytest.mark.parametrize("wrong", [{"seconds": 1}, {"seconds": math.nan}, {"out": "a.wav"}])
def test_bad_settings_are_refused_before_the_port_is_opened(wrong):
    with pytest.raises(InputError):
        check_signal("no port", **wrong)


def test_a_board_without_an_amplifier_says_so(native):
    with pytest.raises(DeviceError, match="has no amplifier"):
        check_signal(native.port)
