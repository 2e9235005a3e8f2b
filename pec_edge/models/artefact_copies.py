"""Copies of negative windows with synthetic artefacts on them, made from features alone.

The powers of independent signals add, and every other feature lies between the two signals' own, as
their powers say. So a copy needs no samples: tables and logs serve as well as recordings, and each
fit copies its own windows, which keeps a copy in the fold of its original.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.features.compute import batch_table, batches
from pec_edge.features.sampling import Sampling
from pec_edge.features.sets import feature_columns, on_device, sizes_by_channel, svm_inputs
from pec_edge.features.windows import Windows
from pec_edge.reading import from_array

# Root mean squares, drawn evenly in their logarithm. A moving electrode can reach millivolts.
_LEAST_UV, _MOST_UV, _MOST_MOVING_UV = 15.0, 300.0, 2000.0
_CHANNEL_WEIGHTS = (0.3, 1.0)


def draw_artefact(
    random: np.random.Generator, channels: int, samples: int, rate_hz: float
) -> Floats:
    """Muscle, blinks, movement, or movement with muscle: (channels, samples), in µV."""
    shape, kind = (channels, samples), random.integers(4)
    if kind == 0:
        wave = _muscle(random, shape, rate_hz)
    elif kind == 1:
        wave = _blinks(random, samples, rate_hz)
    else:
        wave = _movement(random, shape, rate_hz)
        if kind == 3:
            wave = wave + _muscle(random, shape, rate_hz) * _log_uniform(random, 0.05, 1)
    size_uv = _log_uniform(random, _LEAST_UV, _MOST_UV if kind < 2 else _MOST_MOVING_UV)
    return _unit(wave) * size_uv * random.uniform(*_CHANNEL_WEIGHTS, (channels, 1))


def _muscle(random: np.random.Generator, shape: tuple[int, int], rate_hz: float) -> Floats:
    band_hz = random.uniform(10, 40), random.uniform(80, 200)
    envelope = np.exp(0.7 * _noise(random, (1, shape[1]), rate_hz, (0, 1.5), 2))
    return np.asarray(_partly_shared(random, shape, rate_hz, band_hz, 2) * envelope)


def _movement(random: np.random.Generator, shape: tuple[int, int], rate_hz: float) -> Floats:
    band_hz = 0, _log_uniform(random, 0.5, 4)
    return _partly_shared(random, shape, rate_hz, band_hz, int(random.integers(1, 4)))


def _blinks(random: np.random.Generator, samples: int, rate_hz: float) -> Floats:
    time_s = np.arange(samples) / rate_hz
    count = (int(random.integers(1, 4)) * max(round(time_s[-1] / 2), 1), 1)
    peaks_s, widths_s = random.uniform(0, time_s[-1], count), random.uniform(0.04, 0.12, count)
    bumps = np.exp(-0.5 * ((time_s - peaks_s) / widths_s) ** 2)
    return np.asarray(bumps.sum(axis=0, keepdims=True) * random.choice([-1, 1]))


def _partly_shared(
    random: np.random.Generator,
    shape: tuple[int, int],
    rate_hz: float,
    band_hz: tuple[float, float],
    order: int,
) -> Floats:
    """Half the time one source reaches every channel, and otherwise each has its own as well."""
    shared = min(random.uniform(0, 2), 1)
    sources = _noise(random, (shape[0] + 1, shape[1]), rate_hz, band_hz, order)
    return np.asarray(np.sqrt(shared) * sources[:1] + np.sqrt(1 - shared) * sources[1:])


def _noise(
    random: np.random.Generator,
    shape: tuple[int, int],
    rate_hz: float,
    band_hz: tuple[float, float],
    order: int,
) -> Floats:
    """Noise with a Butterworth filter's spectrum, cut from twice its length so as not to wrap."""
    hz = np.fft.rfftfreq(2 * shape[1], 1 / rate_hz)[1:]
    loss = (1 + (band_hz[0] / hz) ** (2 * order)) * (1 + (hz / band_hz[1]) ** (2 * order))
    real, imaginary = random.normal(size=(2, shape[0], len(hz))) / np.sqrt(loss)
    spectrum = np.hstack([np.zeros((shape[0], 1)), real + 1j * imaginary])
    return _unit(np.fft.irfft(spectrum)[:, : shape[1]])


def _unit(wave: Floats) -> Floats:
    centred = wave - wave.mean(axis=1, keepdims=True)
    return np.asarray(centred / max(centred.std(), 1e-12))


def _log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** random.random())


_FEWEST_ARTEFACTS, _MOST_ARTEFACTS, _MOST_SAMPLES = 64, 500, 2**22
_NOISE_UV = 1.0  # an amplifier's own, without which a blink would be flat between its peaks
_USUAL_RATE_HZ = 256.0
_LEAST_WIDTH_S = 1e-4


class Artefacts(NamedTuple):
    """The `svm_inputs` of artefacts without EEG, (artefacts, columns)."""

    columns: tuple[str, ...]
    inputs: Floats


@lru_cache(maxsize=4)
def measure_artefacts(
    sampling: Sampling, channels: tuple[str, ...], input_rate_hz: float | None
) -> Artefacts:
    """Run synthetic artefacts, always the same ones, through the core."""
    rate_hz = input_rate_hz or max(_USUAL_RATE_HZ, float(sampling.rate_hz))
    sets = on_device(sampling.features)
    # Two samples apart, so that no window holds the end of another's artefact.
    period_s = round(sampling.window_s + 2 / rate_hz + 0.001, 3)
    sampling = replace(sampling, period_s=period_s, mains="off", features=sets)
    samples = int(period_s * rate_hz)
    count = min(max(_MOST_SAMPLES // (len(channels) * samples), _FEWEST_ARTEFACTS), _MOST_ARTEFACTS)
    random = np.random.default_rng(0)
    signals_uv = random.normal(0, _NOISE_UV, (len(channels), count * (samples + 1)))
    windows = Windows(from_array(signals_uv, rate_hz, channels), sampling)
    for number in range(count):
        frames = windows.frames(number)
        artefact_uv = draw_artefact(random, len(channels), len(frames), rate_hz)
        signals_uv[:, frames.start : frames.stop] += artefact_uv
    columns = feature_columns(channels, sets)
    values = np.vstack([batch_table(windows, run)[columns] for run in batches(windows)])
    return Artefacts(tuple(columns), svm_inputs(values[:count], columns))


def dirty_copies(inputs: Floats, columns: Sequence[str], artefacts: Artefacts) -> Floats:
    """Rows of `svm_inputs` with artefacts added: each once, or twice where they are few.

    The features that only the host computes stay as they were.
    """
    sizes = sizes_by_channel(columns)
    count = max(len(inputs), min(2 * len(inputs), _MOST_ARTEFACTS)) if sizes else 0
    clean = inputs[np.arange(count) % len(inputs)]
    dirty = clean.copy()
    place = {name: index for index, name in enumerate(columns)}
    drawn = artefacts.inputs[np.arange(count) % len(artefacts.inputs)]
    alone = dict(zip(artefacts.columns, drawn.T, strict=True))

    share = {}  # the artefact's, of the power behind each size
    for size in (size for own in sizes.values() for size in own):
        name = columns[size.column]
        own, added = (2 / size.power * one for one in (clean[:, size.column], alone[name]))
        total = np.logaddexp(own, added)
        dirty[:, size.column], share[name] = size.power / 2 * total, np.exp(added - total)

    pace = {}  # the artefact's share of each channel's steps, whose signs PEC reads
    for channel, own_sizes in sizes.items():
        steps = share.get(f"line_length:{channel}")
        if steps is None:
            steps = np.mean([share[columns[size.column]] for size in own_sizes], axis=0)
        pace[channel] = np.sqrt(steps) / (np.sqrt(steps) + np.sqrt(1 - steps))
        if (name := f"acf_width:{channel}") in place:
            part = share[f"variance:{channel}"]
            widths = np.maximum([clean[:, place[name]], alone[name]], _LEAST_WIDTH_S)
            dirty[:, place[name]] = widths[0] ** (1 - part) * widths[1] ** part
    for a, b in product(sizes, repeat=2):
        if (name := f"pec:{a}:{b}") in place:
            dirty[:, place[name]] += (pace[a] + pace[b]) / 2 * (alone[name] - clean[:, place[name]])
    for a, b in combinations(sizes, 2):
        for band in (size.kind for size in sizes[a]):
            if (name := f"{band}:{a}:{b}") in place:
                one, other = share[f"{band}:{a}"], share[f"{band}:{b}"]
                kept = np.sqrt((1 - one) * (1 - other)) * clean[:, place[name]]
                dirty[:, place[name]] = kept + np.sqrt(one * other) * alone[name]
    return dirty
