"""Release 2's own tools and runtime, installed from the git history, beside today's."""

import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

import pec_edge
from benchmarks.releases import release_2
from host_tools.device import read_status
from host_tools.device.emulators import start_emulator
from host_tools.device.link import Link
from host_tools.device.protocol import Command

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::pec_edge.PecWarning")]

MODEL = Path(__file__).parents[2] / "fixtures" / "release_1" / "device_model.json"
DETECTOR = "builtin:detector"


def then(*words):
    words = [*release_2.command(), *map(str, words)]
    done = subprocess.run(words, env=release_2.environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@contextmanager
def emulated_then(*words):
    """Today's model of the Pico refuses faults of that runtime, so its own emulator runs it."""
    words = [*release_2.command(), "emulate", *words]
    with subprocess.Popen(
        words, env=release_2.environment(), stdout=subprocess.PIPE, text=True
    ) as emulator:
        try:
            yield emulator.stdout.readline().strip()
        finally:
            emulator.terminate()


@pytest.mark.parametrize(("board", "file"), [("native", "firmware.elf"), ("pico", "firmware.uf2")])
def test_a_device_goes_from_its_runtime_to_todays(board, file, need, cli, tmp_path, monkeypatch):
    if not release_2.in_history():
        pytest.skip("release 2 is not in this clone: run `git fetch --unshallow`")
    need(board)
    monkeypatch.chdir(tmp_path)
    cli("simulate", "--hours", 1, "--seizures", 1, "--effect", 0.3, "--out", "p.edf")
    then("export", MODEL, "--board", board, "--out", "old", "--build")
    asked, ask = [], Link.ask
    monkeypatch.setattr(Link, "ask", lambda *a, **k: asked.append(a[1]) or ask(*a, **k))
    with emulated_then("--board", board, "--firmware", f"old/{file}", "--state", "state") as line:
        port = ("--port", line)
        for models in ([MODEL, DETECTOR], [DETECTOR, "--channels", "E1"]):
            assert "is release 2's, and cannot run" in cli("flash", *models, *port, code=1).err
        assert Command.ERASE not in asked
        then("flash", MODEL, *port)
        cli("feed", "p.edf", "--end", 130, *port)
        cli("log", "--out", "before.csv", *port)
    assert not Path("before_device.tsv").exists()

    cli("export", MODEL, DETECTOR, "--board", board, "--out", "new", "--build")
    with start_emulator(board, firmware=f"new/{file}", state="state") as device:
        port = ("--port", device.port)
        cli("log", "--out", "after.csv", *port)
        assert Path("after.csv").read_bytes().startswith(Path("before.csv").read_bytes())
        if board == "pico":
            return  # a UF2 file has always put its own model in the place of flashed ones
        assert read_status(device.port)["model"]["place"] == "slot 0"
        cli("flash", MODEL, DETECTOR, *port)
        (seizure,) = (one for one in pec_edge.read_recording("p.edf").events if one.is_seizure)
        cli("feed", "p.edf", "--start", seizure.onset_s - 60, "--end", seizure.onset_s + 90, *port)
        assert read_status(device.port)["state"] == "detection"
        assert "WARNING" in then("status", *port)
        then("verify", MODEL, "p.edf", "--end", 130, *port)
        then("log", "--out", "before.csv", *port)
        cli("log", "--out", "after.csv", *port)
        assert Path("after.csv").read_bytes() == Path("before.csv").read_bytes()
        then("flash", MODEL, *port)
        assert read_status(device.port)["detector"] is None
