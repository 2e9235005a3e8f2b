"""The error matrix against coherence, on one core."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.speed.timing import best_s, print_table
from pec_edge import _awc
from pec_edge.arrays import Floats
from pec_edge.features.connectivity import error_matrix, trend_words
from pec_edge.simulation import simulate_patient

CHANNELS, SECONDS, RATE_HZ = 18, 60, 500


def simulated_eeg(channels: int = CHANNELS, seconds: int = SECONDS) -> Floats:
    """Microvolts of shape (channels, samples) at RATE_HZ."""
    recording = simulate_patient(seconds / 3600, 0, n_channels=channels, rate_hz=RATE_HZ)
    return recording.read(0, recording.n_samples).uv


def _with_kernel(signals: Floats, kernel: str) -> None:
    errors = np.empty(len(signals) ** 2, np.uint32)
    _awc.fill_pairs(trend_words(signals)[None], signals.shape[1], errors, 0, len(errors), kernel)


def _rivals(signals: Floats) -> dict[str, Callable[[], object]]:
    from mne_connectivity import spectral_connectivity_epochs
    from scipy.signal import coherence

    epochs = np.ascontiguousarray(signals.reshape(CHANNELS, SECONDS, RATE_HZ).swapaxes(0, 1))
    mne = partial(
        spectral_connectivity_epochs,
        epochs,
        method="coh",
        mode="fourier",
        sfreq=RATE_HZ,
        verbose="error",
    )
    return {
        f"`error_matrix` ({_awc.KERNELS[-1]})": partial(error_matrix, signals),
        **{
            f"the {kernel} kernel": partial(_with_kernel, signals, kernel)
            for kernel in reversed(_awc.KERNELS[1:-1])
        },
        "mne-connectivity, coherence": mne,
        "the same, from 5 to 40 Hz only": partial(mne, fmin=5, fmax=40),
        "SciPy, coherence": partial(
            coherence, signals[:, None], signals[None], RATE_HZ, nperseg=RATE_HZ, noverlap=0
        ),
    }


def _nominal_ghz() -> float:
    info = Path("/proc/cpuinfo")
    found = re.search(r"cpu MHz\s*: ([\d.]+)", info.read_text()) if info.exists() else None
    return float(found[1]) / 1000 if found else np.nan


def main() -> None:
    eeg, ghz = simulated_eeg(), _nominal_ghz()
    noise = np.random.default_rng(0).normal(size=eeg.shape)
    for name, signals in (("simulated EEG", eeg), ("white noise", noise)):
        times_s = best_s(_rivals(signals), rounds=7)
        ours_s, to_ns = next(iter(times_s.values())), 1e9 / (CHANNELS * signals.size)
        print_table(
            f"One core, {name}: {CHANNELS} channels, {SECONDS} s at {RATE_HZ} Hz",
            ("", "ms", "ns per pair and sample", f"cycles at {ghz:.1f} GHz", "ours / this"),
            (
                (
                    rival,
                    f"{s * 1e3:.0f}",
                    f"{s * to_ns:.1f}",
                    f"{s * to_ns * ghz:.0f}",
                    f"{ours_s / s:.2f}",
                )
                for rival, s in times_s.items()
            ),
        )
