"""Made-up EEG with a seizure that the built-in detector has not been trained on."""

import numpy as np
from scipy.signal import lfilter


def calm(seconds, channels=1, rate_hz=250, seed=0):
    """Noise of about 15 µV that falls off above 3 Hz, (channels, samples)."""
    white = np.random.default_rng(seed).normal(size=(channels, int(seconds * rate_hz)))
    uv = lfilter([1], [1, -np.exp(-2 * np.pi * 3 / rate_hz)], white)
    return 15 * uv / uv.std()


def with_seizure(uv, onset_s, rows=(0,), rate_hz=250, length_s=40, hz=(5.5, 3.0), size_uv=110):
    """A copy in which these channels have sharp waves that grow and slow."""
    time_s = np.arange(int(length_s * rate_hz)) / rate_hz
    pace = np.linspace(*hz, len(time_s)) * (1 + 0.08 * np.sin(2.1 * time_s))
    turn = 2 * np.pi * np.cumsum(pace) / rate_hz
    wave = (np.cos(turn) + 0.35 * np.cos(2 * turn + 1)) * (1 + 0.2 * np.sin(3.3 * time_s))
    changed, first = uv.copy(), int(onset_s * rate_hz)
    changed[list(rows), first : first + len(wave)] += size_uv * wave * np.minimum(time_s / 4, 1)
    return changed
