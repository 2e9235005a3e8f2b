"""How fast the review page answers, and `monitor`'s memory over a week.

    python -m benchmarks.pages [review] [memory] [picture]

`review` and `picture` need Chromium. `picture` draws docs/images/review.png. All EEG is simulated.
"""

import resource
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from pec_edge import load_model, preset, train
from pec_edge.arrays import Floats
from pec_edge.output.edf_writer import EdfWriter, Scale
from pec_edge.reading.signals.edf_header import SIMULATED_MARK
from pec_edge.recording import Samples
from pec_edge.simulation import simulate_patient

CHROMIUM_FLAGS = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
"""With these, the browser reaches nothing but the loopback address."""

# Each electrode's place, from left to right and from back to front.
_HEAD = {
    "Fp1": (-0.6, 2),
    "Fp2": (0.6, 2),
    "F7": (-1.7, 1.2),
    "F3": (-0.9, 1),
    "Fz": (0, 1),
    "F4": (0.9, 1),
    "F8": (1.7, 1.2),
    "T7": (-2, 0),
    "C3": (-1, 0),
    "Cz": (0, 0),
    "C4": (1, 0),
    "T8": (2, 0),
    "P7": (-1.7, -1.2),
    "P3": (-0.9, -1),
    "Pz": (0, -1),
    "P4": (0.9, -1),
    "P8": (1.7, -1.2),
    "O1": (-0.6, -2),
    "O2": (0.6, -2),
}
_RATE_HZ = 256
_PIECE_S = 600
_ONSET_S = 300


def _scalp_uv(seizure: bool) -> Floats:
    """Ten minutes of made-up scalp EEG: noise, alpha, blinks, and a left temporal seizure."""
    from scipy.signal import butter, lfilter

    rng = np.random.default_rng(int(seizure))
    times_s = np.arange(_PIECE_S * _RATE_HZ) / _RATE_HZ
    places = np.array([*_HEAD.values()])

    def field(x: float, y: float, width: float) -> Floats:
        return np.asarray(np.exp(-((places - (x, y)) ** 2).sum(axis=1) / width**2)[:, None])

    def band(low_hz: float, high_hz: float, rows: int = 1) -> Floats:
        shape = butter(1, (low_hz, high_hz), "bandpass", fs=_RATE_HZ)
        noise = lfilter(*shape, lfilter(*shape, rng.normal(size=(rows, len(times_s)))))
        return np.asarray(noise / noise.std())

    uv = 5 * band(0.5, 9, len(places)) + 1.6 * band(10, 35, len(places))
    uv += 17 * field(0, -2, 1.6) * band(9, 10.5)
    for at_s in (*rng.uniform(0, _PIECE_S, 40), _ONSET_S - 1.7):
        uv += 110 * field(0, 2.3, 1.1) * np.exp(-(((times_s - at_s) / 0.11) ** 2))
    if seizure:
        since_s = (times_s - _ONSET_S).clip(0, 48)
        phase = 2 * np.pi * (6.3 * since_s - 0.035 * since_s**2) + 0.25 * band(0.3, 1.5)
        size = np.minimum(since_s * 14, 95) * (since_s < 48) * (1 + 0.12 * band(0.2, 1))
        uv += field(-2, 0.3, 1.4) * size * (np.sin(phase) + 0.35 * np.cos(2 * phase))
    return uv


def _write_scalp(path: Path, pieces: int, seizures: range, channels: int) -> list[int]:
    """Pieces of ten minutes, some with a seizure. Returns the onsets."""
    calm, ictal = (
        np.rint(_scalp_uv(one)[:channels] * 10).astype(np.int16) for one in (False, True)
    )
    scales, start = [Scale(-3276.8, 3276.7)] * channels, datetime(2030, 3, 4, 21)
    with EdfWriter(path, [*_HEAD][:channels], _RATE_HZ, scales, start, SIMULATED_MARK) as writer:
        for piece in range(pieces):
            writer.add(piece * _PIECE_S, ictal if piece in seizures else calm)
    return [piece * _PIECE_S + _ONSET_S for piece in seizures]


def _write_events(recording: Path, rows: list[tuple[int, int, str]]) -> None:
    lines = ["onset\tduration\teventType", *("\t".join(map(str, row)) for row in sorted(rows))]
    recording.with_name(f"{recording.stem}_events.tsv").write_text("\n".join(lines) + "\n")


@contextmanager
def _reviewing(path: Path) -> Iterator[tuple[Any, float]]:
    """The page of `pec-edge review` in a browser that was open, and when the command began."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS
        )
        page = browser.new_page(viewport={"width": 1366, "height": 820})
        words = [sys.executable, "-m", "host_tools", "review", str(path), "--no-browser"]
        begun_s = time.perf_counter()
        with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
            try:
                assert server.stdout is not None
                page.goto(server.stdout.readline().split()[-1].decode(), wait_until="commit")
                page.wait_for_selector("#eeg[data-from]")
                yield page, begun_s
            finally:
                server.kill()


# From the key to the frame in which the new page is on the screen.
_TIME_A_KEY = """() => new Promise((done) => {
    const begun = performance.now();
    const painted = () => requestAnimationFrame(() => done((performance.now() - begun) / 1000));
    new MutationObserver(painted).observe(document.querySelector("#eeg"), { attributes: true });
    document.body.dispatchEvent(new KeyboardEvent("keydown", { key: "j", bubbles: true }));
})"""


def review(folder: Path) -> None:
    """A day of 18 channels at 256 Hz, while the built-in detector reads it in the background."""
    path = folder / "day.edf"
    onsets_s = _write_scalp(path, 144, range(3, 144, 6), 18)
    _write_events(path, [(onset_s, 48, "detection") for onset_s in onsets_s])
    with _reviewing(path) as (page, begun_s):
        first_s = time.perf_counter() - begun_s
        nexts_s = [page.evaluate(_TIME_A_KEY) for _ in range(20)]
    print(f"review: the first page shows {first_s:.2f} s after the command is given")
    print(
        f"review: the next candidate in {statistics.median(nexts_s):.3f} s (median of 20), "
        f"at most {max(nexts_s):.3f} s"
    )


def memory(folder: Path) -> None:
    """Both models on a week of 3 channels, which is three simulated hours over and over."""
    from host_tools.live import Block, Monitor, Source, Stream

    patient = simulate_patient(hours=3, seizures=2, effect=0.3, seed=1)
    hours = patient.read(0, patient.n_samples)
    training, sampling = preset("wearable")
    models = [load_model("builtin:detector"), train(patient, training, sampling=sampling)]
    size, peaks = 300 * _RATE_HZ, []

    def blocks() -> Iterator[Block]:
        for _ in range(7):
            for first in [*range(0, patient.n_samples, size)] * 8:
                span = np.s_[:, first : first + size]
                yield Block(Samples(hours.nv[span], hours.clipped[span]), 0)
            peaks.append(_resident_mib())

    @contextmanager
    def opener() -> Iterator[Stream]:
        yield Stream(patient.channels, _RATE_HZ, blocks(), patient.start, simulated=True)

    Monitor(models, Source("a week", opener, returns=False, live=False), out=folder).watch()
    print("monitor: resident MiB after each day:", *(f"{peak:.1f}" for peak in peaks))
    print(f"monitor: the week ends {100 * (peaks[-1] / peaks[0] - 1):+.1f} % from its first day")


def _resident_mib() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 2**20


def picture(folder: Path) -> None:
    """The review page for the README."""
    path = folder / "simulated-night.edf"
    onsets_s = _write_scalp(path, 24, range(4, 24, 8), len(_HEAD))
    marks = [(onsets_s[0] - 1, 50, "seizure"), (1130, 0, "seizure"), (6010, 14, "detection")]
    _write_events(path, [*marks, (12_200, 0, "seizure")])
    with _reviewing(path) as (page, _):
        page.wait_for_selector("#margin h2:not(:has-text('computed'))", timeout=300_000)
        for key in ("n", "j", "j", "n", "k", "s"):
            page.keyboard.press(key)
        page.wait_for_selector("#said:has-text('Seizure. Saved')")
        page.wait_for_timeout(1000)
        page.screenshot(path=Path(__file__).parent.parent / "docs/images/review.png")


if __name__ == "__main__":
    parts = {"review": review, "memory": memory, "picture": picture}
    for name in sys.argv[1:] or ["review", "memory"]:
        with TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
