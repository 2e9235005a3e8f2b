"""The exported project, compiled and run, against `predict`."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest

import pec_edge
from firmware_export import export
from firmware_export.make import run_example, run_make
from pec_edge import InputError, Sampling, Svm, Training
from pec_edge.datasets.stored_table import read_table
from pec_edge.models.prediction import first_difference
from pec_edge.simulation import simulate_patient
from tests.patients import RATE_HZ, loud_patient

NAMES = ("*/ #x", '<script>"\\??/', "=1+1, $a$ µ")
STRICT = "-Wall -Wextra -Wconversion -Werror -pedantic"


@pytest.fixture(scope="module")
def patient():
    return loud_patient(120, (25, 100), NAMES)


@pytest.fixture(scope="module")
def faulty(patient):
    """The patient's first 50 minutes, with a gap, a flat span and a railed one."""
    signals = patient.read(0, 50 * 60 * RATE_HZ).uv
    signals[0, 100 * RATE_HZ : 400 * RATE_HZ] = np.nan
    signals[1, 1190 * RATE_HZ : 1210 * RATE_HZ] = 3
    signals[2, 1321 * RATE_HZ : 1322 * RATE_HZ] = 3e6
    return pec_edge.from_array(signals, RATE_HZ, NAMES)


@pytest.fixture(scope="module")
def model(patient):
    return pec_edge.train(patient)


@pytest.mark.parametrize("level", ["-O0", "-O2"])
@pytest.mark.parametrize("kernel", ["linear", "rbf"])
def test_exported_c_equals_predict_to_the_bit(tmp_path, patient, faulty, kernel, level):
    model = pec_edge.train(patient, Training(svm=Svm(kernel)))
    run_make(export(model, tmp_path), "example", f"CFLAGS={level} {STRICT}")
    expected = pec_edge.predict(model, faulty, with_features=True)
    assert set(expected["quality"]) == {"ok", "gap", "flat", "clipped"}
    assert np.diff(expected["warning"]).min() == -1
    assert expected["risk"].isna().any()
    assert first_difference(expected, run_example(tmp_path, faulty)) is None


@pytest.mark.parametrize(
    "sampling",
    [Sampling("native", 60, features=("pec",)), Sampling(50, 1.5, 1.5, "off", ("markers",))],
)
@pytest.mark.slow
def test_other_sampling_is_exported_too(tmp_path, patient, faulty, sampling):
    model = pec_edge.train(patient, sampling=sampling)
    run_make(export(model, tmp_path), "example")
    expected = pec_edge.predict(model, faulty, with_features=True)
    assert first_difference(expected, run_example(tmp_path, faulty)) is None


def test_the_example_reads_microvolts_as_text(tmp_path, model, faulty):
    run_make(export(model, tmp_path), "example")
    short = pec_edge.from_array(faulty.read(0, 130 * RATE_HZ).uv, RATE_HZ, NAMES)
    lines = "".join(
        "{:.3f}, {:.3f} {:.3f}\n".format(*row) for row in short.read(0, short.n_samples).uv.T
    )
    done = subprocess.run(
        [tmp_path / "example"], input=(lines + "1 2\n").encode(), capture_output=True
    )
    (tmp_path / "rows.csv").write_bytes(done.stdout)
    expected = pec_edge.predict(model, short, with_features=True)
    assert first_difference(expected, read_table(tmp_path / "rows.csv")) is None
    assert done.returncode == 2
    assert b"Frame 16641 is not 3 values" in done.stderr
    for line in (b"1,,2,3\n", b",1,2,3\n", b"1; ;2;3\n"):
        assert subprocess.run([tmp_path / "example"], input=line, capture_output=True).returncode


@pytest.mark.parametrize("exported_before", [False, True])
def test_a_users_own_model_file_is_never_adopted(tmp_path, model, exported_before):
    other = replace(model, rule=replace(model.rule, votes=7))
    if exported_before:
        export(other, tmp_path)
    pec_edge.save_model(model, tmp_path / "model.json")
    for _ in range(2):
        export(model, tmp_path)
    with pytest.raises(InputError, match=r"model\.json was written or changed"):
        export(other, tmp_path)
    assert pec_edge.load_model(tmp_path / "model.json").rule == model.rule


def test_exporting_again_keeps_what_the_user_added_or_changed(tmp_path, model):
    export(model, tmp_path)
    (tmp_path / "mine.c").write_text("mine")
    export(replace(model, rule=replace(model.rule, votes=7)), tmp_path)
    assert (tmp_path / "mine.c").read_text() == "mine"

    (tmp_path / "example.c").write_text("edited")
    with pytest.raises(InputError, match=r"example\.c was written or changed"):
        export(model, tmp_path)
    assert (tmp_path / "example.c").read_text() == "edited"
    assert pec_edge.load_model(tmp_path / "model.json").rule.votes == 7


@pytest.mark.parametrize(
    ("sampling", "rate_hz", "message"),
    [
        (
            Sampling(mains="50", features=("pec", "coherence")),
            None,
            "coherence, which only the host",
        ),
        (Sampling(mains="50", period_s=1), None, "windows overlap"),
        (Sampling("native", mains="50"), 250, "native 128 Hz, and the input has 250 Hz"),
        (Sampling(mains="50"), 50, "Cannot decimate 50 Hz to 62 Hz"),
    ],
)
def test_what_c_cannot_run_is_refused(tmp_path, model, sampling, rate_hz, message):
    with pytest.raises(InputError, match=message):
        export(replace(model, sampling=sampling), tmp_path / "project", input_rate_hz=rate_hz)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pec_edge.PecWarning")
@pytest.mark.parametrize(("layout", "prefix"), [("make", "pec"), ("cmake", "brain")])
def test_two_models_share_a_core_and_each_gives_its_own_bits(
    cli, require, tmp_path, layout, prefix
):
    require(layout, layout)
    patient = simulate_patient(2, 2, 0.3)
    patient = replace(patient, channels=("pec_model", "PEC_MODEL_B", "C"))
    pec_edge.save_model(pec_edge.train(patient), tmp_path / "model.json")
    options = ["--layout", layout, "--prefix", prefix, "--out", tmp_path / "out", "--build"]
    said = cli("export", "builtin:detector", tmp_path / "model.json", *options).out
    assert "the preictal model takes at most 544 bytes of stack (384 for its margin)" in said
    assert "the ictal model takes" in said
    built, start = (
        tmp_path / "out" / ("build" if layout == "cmake" else ""),
        replace(patient, end_s=300),
    )
    for stored, program in (("model.json", "example"), ("model_2.json", "example_2")):
        model = pec_edge.load_model(tmp_path / "out" / stored)
        expected = pec_edge.predict(model, start, with_features=True)
        assert first_difference(expected, run_example(built, start, program)) is None
