"""A forecaster and a detector in one image, on the boards' real firmware."""

import os
import signal
from dataclasses import replace
from io import BytesIO

import pytest

import pec_edge
from benchmarks.device_size import measure
from firmware_export import InputMap
from firmware_export.boards import BOARDS
from firmware_export.input_map import AS_TRAINED
from firmware_export.lineup import bound, line_up
from host_tools.device import feed, feed_lines, fetch_log, flash, read_clips, read_status, verify
from host_tools.device.emulators import start_emulator
from pec_edge import DeviceError, InputError, Reading, Sampling, Training, from_array
from pec_edge.models.prediction import first_difference
from pec_edge.reading.patients.reviewed import mark_rows
from pec_edge.simulation import simulate_patient
from tests.devices import QUICK_BOARDS, wait_for
from tests.patients import RATE_HZ

pytestmark = pytest.mark.filterwarnings("ignore::pec_edge.PecWarning")

AROUND_ONSET = Reading(start_s=1391, end_s=1550)


@pytest.fixture(scope="module")
def builtin():
    return pec_edge.load_model("builtin:detector")


@pytest.fixture(scope="module")
def apart(patient):
    """A forecaster on A and B, and a detector of loudness on C and B."""
    forecaster = pec_edge.train(patient, Training(hold_min=2), reading=Reading(("A", "B")))
    training, sampling = (
        Training(pec_edge.Target("ictal")),
        Sampling(period_s=2, features=("markers",)),
    )
    reading = Reading(("C", "B"), start_s=600, end_s=1700)
    return forecaster, pec_edge.train(patient, training, sampling=sampling, reading=reading)


def test_models_take_their_places_and_channels(model, builtin):
    first, second = bound([builtin, model])
    assert (first, second.channels) == (model, model.channels)
    assert bound(builtin, input_map=InputMap("X=2-1,Y=3"))[0].channels == ("X", "Y")
    logger, detector = line_up(bound(builtin, ["X"]), BOARDS["pico"], 250, AS_TRAINED)
    assert (logger.model, logger.sampling.period_s, detector.sampling.period_s) == (None, 60, 2)


def test_a_lone_detector_of_an_earlier_kind_still_logs_every_window(apart):
    (stage,) = line_up(apart[1:], BOARDS["pico"], 250, AS_TRAINED)
    assert stage.model is apart[1]


def test_models_that_make_no_image_are_refused(model, builtin):
    for models in ([model, model], [builtin, builtin], [model, builtin, builtin], []):
        with pytest.raises(InputError, match="one beside a detector"):
            bound(models)
    with pytest.raises(InputError, match="Name them in --channels"):
        bound(builtin)
    with pytest.raises(InputError, match="has its own"):
        bound(model, ["A"])


@pytest.mark.slow
@pytest.mark.parametrize("board", [*QUICK_BOARDS, "pico"])
def test_each_gives_the_bits_that_it_gives_alone(need, board, model, builtin, faulty):
    need(board)
    span = Reading(start_s=591, end_s=612 if board == "pico" else 730)
    span = replace(span, start_s=598) if board == "pico" else span
    found = verify([model, builtin], faulty, board=board, reading=span)
    assert (found.difference, found.records) == (None, 8 if board == "pico" else 3 + 69)


@pytest.mark.slow
def test_models_on_other_channels_are_flashed_fed_and_verified(native, apart, faulty, tmp_path):
    forecaster, detector = apart
    assert flash(apart, native.port).count("+") == 1
    # C is railed at 661 s, which only the detector may notice.
    assert verify(apart, faulty, native.port, reading=Reading(end_s=700)).difference is None
    assert verify(forecaster, faulty, native.port, reading=AROUND_ONSET).records == 2
    other = replace(detector, classifier=replace(detector.classifier, intercept=5.0))
    found = verify([forecaster, other], faulty, native.port, reading=AROUND_ONSET)
    assert found.difference.startswith("the detector's margin of the window at 1392 s")

    assert feed(faulty, native.port) == 32
    fetched = fetch_log(native.port, tmp_path / "log.csv", clips=tmp_path / "clips")
    expected = pec_edge.predict(forecaster, faulty, with_features=True)
    assert first_difference(expected, pec_edge.read_table(tmp_path / "log.csv")) is None
    rows = mark_rows(tmp_path / "log_events.tsv")
    onsets_s = pec_edge.detect(faulty, detector)["onset"].tolist()
    assert [float(row["onset"]) for row in rows] == onsets_s
    assert fetched.detections == len(onsets_s) > 0
    clip = read_clips(tmp_path / "clips")[0]
    assert pec_edge.read_recording(clip.path).channels == ("C", "B")
    assert (clip.start - faulty.start).total_seconds() == pytest.approx(clip.start_s, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("way", ["amplifier", "feed"])
def test_one_input_map_serves_both_models(start, apart, patient, tmp_path, way):
    uv = patient.read(1400 * RATE_HZ, 1530 * RATE_HZ).uv
    text = "".join(f"{c:.3f} {a:.3f} {b:.3f}\n" for a, b, c in uv.T).encode()
    lines, calls = tmp_path / "lines", tmp_path / "calls"
    os.mkfifo(lines)
    with start(options=["--lines", lines, "--on-detection", f"echo now >> {calls}"]) as device:
        flash(apart, device.port, input_map=InputMap("A=2,B=3,C=1"))
        if way == "feed":
            feed_lines(BytesIO(text), device.port)
        else:
            lines.write_bytes(text)
        wait_for(lambda: calls.exists() and read_status(device.port)["log"]["records"] == 3)
        fetch_log(device.port, tmp_path / "log.csv")
    played = from_array(uv, RATE_HZ, patient.channels)
    expected = pec_edge.predict(apart[0], played, with_features=True)
    assert first_difference(expected, pec_edge.read_table(tmp_path / "log.csv")) is None
    onset_s = pec_edge.detect(played, apart[1])["onset"].iloc[0]
    assert float(mark_rows(tmp_path / "log_events.tsv")[0]["onset"]) == onset_s


@pytest.mark.slow
def test_a_runtime_for_one_model_refuses_two_and_says_that_it_keeps_no_clips(
    start, model, builtin, cli
):
    with start("microbit") as device:
        with pytest.raises(DeviceError, match=r"built for one model.*Nothing was changed"):
            flash([model, builtin], device.port)
        assert (
            "none: this runtime has no memory for them" in cli("status", "--port", device.port).out
        )


@pytest.mark.slow
def test_the_microbit_holds_the_detector_a_log_and_short_clips(need, builtin, tmp_path):
    need("microbit")
    patient = simulate_patient(1, 1, effect=0.3, seed=1)
    onset = next(round(one.onset_s * 256) for one in patient.events if one.is_seizure)
    uv = patient.read(onset - 20 * 256, onset + 130 * 256).uv
    recording = from_array(uv, 256, patient.channels)
    detector = replace(pec_edge.for_channels(builtin, recording.channels), input_rate_hz=256)
    size = measure(tmp_path / "project", detector, recording)
    assert size.flash <= 48 * 1024
    assert size.ram <= 8 * 1024
    assert size.stack_used < size.stack_reserved
    with start_emulator("microbit", firmware=tmp_path / "project" / "firmware.elf") as device:
        feed(recording, device.port)
        before_s = read_status(device.port)["clips"]["before_s"]
        fetch_log(device.port, tmp_path / "log.csv", clips=tmp_path)
    (clip,), (row,) = read_clips(tmp_path), mark_rows(tmp_path / "log_events.tsv")
    assert 0 < before_s / 2 <= float(row["onset"]) - clip.start_s < 10
    assert clip.start_s + clip.duration_s >= float(row["onset"]) + 60


@pytest.mark.slow
def test_linux_knows_why_it_started(start, tmp_path):
    with start(state=tmp_path) as device:
        for ending, cause in ((signal.SIGALRM, "watchdog"), (signal.SIGSEGV, "fault")):
            device.process.send_signal(ending)
            device.process.wait()
            device.reset()
            assert read_status(device.port)["started_by"] == cause
        device.reset()
        assert read_status(device.port)["started_by"] == "command"
        (tmp_path / "last-start").write_bytes(b"\3" + b"another boot".ljust(36))
        device.reset()
        assert read_status(device.port)["started_by"] == "power"
