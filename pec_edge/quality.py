"""Judges a signal as a technician would: its size, hum, drift, clipping, flat and bridged channels.

Each window of 2 s is measured alone, and a channel is judged by its median window, so that blinks
and chewing are no fault of an electrode. `info`, `scope` and `monitor` all ask here.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pec_edge.arrays import Bools, Floats
from pec_edge.output.phrases import listed, percent
from pec_edge.recording import Recording, Samples

WINDOW_S = 2.0
FAULTS = ("missing", "flat", "clipped", "bridged", "too small", "too large", "hum", "drift")
"""In the order in which one hides the next: a flat channel has no size to speak of."""

_BAND_HZ = (1.0, 40.0)
_FEWEST_SAMPLES = 16
_FLAT_UV = 0.1  # peak to peak; an amplifier's own noise is ten times that
_SIZES_UV = (1.0, 400.0)  # RMS; scalp EEG has 5 to 100, and EEG from inside the skull up to 300
_HUM_UV = 10.0  # RMS, and more than the EEG itself
_DRIFT_UV_PER_S = 40.0
_DRIFT_SIZES = 1.5  # slow waves alone tilt a window by about half its size each second
_BRIDGE_UV, _BRIDGE_SHARE = 1.0, 0.05  # RMS of the difference, and that as a share of the size
_PLATEAU_SHARE, _PLATEAU_UV = 0.03, 200.0
_NOTABLE_SHARE = 0.05  # of the time that is missing, flat or clipped
_MOST_WINDOWS = 300
_MOST_COMPARED = 30

_REMEDIES = {
    "missing": "Check the link to the amplifier.",
    "flat": "The electrode is off, unused, or touches its reference.",
    "clipped": "The amplifier is at its limit: check the electrode, or lower the gain.",
    "bridged": "Gel or sweat may join the electrodes, or one channel is a copy.",
    "too small": "Check the unit and the gain.",
    "too large": "Check the unit, the gain and the electrode.",
    "hum": "The notch removes it, but it points to a poor contact or a missing ground.",
    "drift": "Train with --detrend, or with --preset wearable.",
}


class ChannelQuality(NamedTuple):
    """One channel in its median window. A measure is None where no window could give it.

    Attributes:
        size_uv: RMS from 1 to 40 Hz. With the inputs shorted, this is the noise.
        offset_uv: The mean.
        drift_uv_per_s: How steep the straight line through a window is.
        hum_uv: RMS at `hum_hz`, which is 50 or 60, whichever has more.
        missing: The share of the windows in which samples are missing; so `flat` and `clipped`.
        bridged_to: The channels that carry the same signal.
        faults: Those of `FAULTS` that it has.
    """

    channel: str
    missing: float
    flat: float
    clipped: float
    bridged_to: tuple[str, ...]
    size_uv: float | None = None
    offset_uv: float | None = None
    drift_uv_per_s: float | None = None
    hum_uv: float | None = None
    hum_hz: int | None = None
    faults: tuple[str, ...] = ()

    def in_words(self, fault: str) -> str:
        """One of its faults, with the number behind it."""
        if fault in ("missing", "flat", "clipped"):
            return f"{fault} {percent(getattr(self, fault))} of the time"
        if fault == "bridged":
            return f"the same as {listed(self.bridged_to, 3)}"
        if fault == "hum":
            return f"{self.hum_uv:,.0f} µV of hum at {self.hum_hz} Hz"
        if fault == "drift":
            return f"drifts by {self.drift_uv_per_s:,.0f} µV a second"
        return f"{fault} for EEG, at {self.size_uv:.3g} µV"


@dataclass(frozen=True)
class SignalQuality:
    """The judgement of a stretch of signal.

    Attributes:
        channels: Each channel's measures and faults.
        times_s: Where each judged window begins.
        states: (channels, windows): 0 for a sound window, else 1 + its first fault in `FAULTS`.
        frequencies_hz: Those of `spectra`.
        spectra: (channels, frequencies): the median power, in µV² a hertz.
    """

    channels: tuple[ChannelQuality, ...]
    times_s: Floats
    states: np.ndarray
    frequencies_hz: Floats
    spectra: Floats

    def findings(self) -> list[str]:
        """A sentence or two for each fault that some channel has, with its remedy."""
        return findings(self.channels)


def findings(channels: Iterable[ChannelQuality], most: int = 4) -> list[str]:
    """For each fault among these channels, the first `most` that have it, and the remedy."""
    channels, lines = list(channels), []
    for fault in FAULTS:
        if faulty := [one for one in channels if fault in one.faults]:
            named = "; ".join(f"{one.channel}: {one.in_words(fault)}" for one in faulty[:most])
            more = f"; and {len(faulty) - most} more" if len(faulty) > most else ""
            lines.append(f"{named}{more}. {_REMEDIES[fault]}")
    return lines


def judge_recording(recording: Recording) -> SignalQuality | None:
    """Judge up to 300 windows, spread evenly. None if it is too short or too slow for one."""
    size = round(WINDOW_S * recording.rate_hz)
    first, stop = (round(second * recording.rate_hz) for second in recording.span_s)
    if size < _FEWEST_SAMPLES or stop - first < size:
        return None
    count = min((stop - first) // size, _MOST_WINDOWS)
    firsts = np.linspace(first, stop - size, count).astype(np.int64)
    # A pause of the whole recording is a gap, and no fault of the signal.
    edges_s = np.column_stack([firsts, firsts + size]) / recording.rate_hz
    kept = np.ones(count, bool)
    for onset_s, duration_s in recording.gaps:
        kept &= (edges_s[:, 1] <= onset_s) | (edges_s[:, 0] >= onset_s + duration_s)
    if not kept.any():
        return None
    windows = (recording.read(at, at + size) for at in firsts[kept].tolist())
    return _judged(windows, edges_s[kept, 0], recording.rate_hz, recording.channels)


def judge_samples(
    samples: Samples, rate_hz: float, channels: Sequence[str]
) -> SignalQuality | None:
    """Judge samples in memory, in windows of 2 s or as one shorter one. None if too few."""
    length = samples.nv.shape[1]
    size = min(round(WINDOW_S * rate_hz), length)
    if size < _FEWEST_SAMPLES:
        return None
    firsts = np.linspace(0, length - size, min(length // size, _MOST_WINDOWS)).astype(np.int64)
    cuts = (slice(at, at + size) for at in firsts.tolist())
    windows = (Samples(samples.nv[:, cut], samples.clipped[:, cut]) for cut in cuts)
    return _judged(windows, firsts / rate_hz, rate_hz, channels)


class _Measures(NamedTuple):
    """Of each channel in one window; stacked, of each window and channel."""

    missing: Bools
    flat: Bools
    clipped: Bools
    offset_uv: Floats
    drift_uv_per_s: Floats
    size_uv: Floats
    hums_uv: Floats
    """(2, channels): at 50 and at 60 Hz."""
    power: Floats


def _measure(samples: Samples, rate_hz: float) -> tuple[_Measures, np.ndarray]:
    """A window's measures, and its complex spectrum within the band, scaled to RMS."""
    uv = samples.uv
    missing, count = np.asarray(np.isnan(uv).any(axis=1)), uv.shape[1]
    uv = np.where(missing[:, None], 0.0, uv)
    low, high = uv.min(axis=1, keepdims=True), uv.max(axis=1, keepdims=True)
    span_uv = (high - low).ravel()
    # A text file states no limits, but a signal that stands on its extreme has met one.
    standing = ((uv == low) | (uv == high))[:, 1:] & (np.diff(uv) == 0)
    plateau = (standing.mean(axis=1) > _PLATEAU_SHARE) & (span_uv > _PLATEAU_UV)
    clipped = samples.clipped.any(axis=1) | plateau

    times_s = (np.arange(count) - (count - 1) / 2) / rate_hz
    offset, slope = uv.mean(axis=1), uv @ times_s / (times_s @ times_s)
    taper = np.hanning(count)
    spectrum = np.fft.rfft((uv - offset[:, None] - np.outer(slope, times_s)) * taper)
    spectrum *= math.sqrt(2 / (count * (taper @ taper)))
    power, hz = np.abs(spectrum) ** 2, np.fft.rfftfreq(count, 1 / rate_hz)
    band = (hz >= _BAND_HZ[0]) & (hz <= _BAND_HZ[1])
    near_hz = max(1.0, 2 * rate_hz / count)
    hums = np.sqrt([power[:, np.abs(hz - mains) <= near_hz].sum(axis=1) for mains in (50, 60)])
    flat = (span_uv < _FLAT_UV) & ~missing & ~clipped
    size = np.sqrt(power[:, band].sum(axis=1))
    density = (power[:, hz <= 130] * count / rate_hz).astype(np.float32)
    measures = _Measures(missing, flat, clipped, offset, np.abs(slope), size, hums, density)
    return measures, spectrum[:, band]


def _bridges(spectra: np.ndarray) -> Bools:
    """(channels, channels): the pairs whose difference is next to nothing in this window."""
    products = (spectra @ spectra.conj().T).real
    own = np.diag(products)
    apart = own[:, None] + own - 2 * products
    alike = apart < np.minimum(_BRIDGE_UV**2, _BRIDGE_SHARE**2 * np.minimum.outer(own, own))
    return np.asarray(alike & (own > _FLAT_UV**2) & ~np.eye(len(own), dtype=bool))


def _too(size_uv: Floats, hum_uv: Floats, drift: Floats) -> list[Bools]:
    """The last four of `FAULTS`."""
    return [
        size_uv < _SIZES_UV[0],
        size_uv > _SIZES_UV[1],
        hum_uv > np.maximum(_HUM_UV, size_uv),
        drift > np.maximum(_DRIFT_UV_PER_S, _DRIFT_SIZES * size_uv),
    ]


def _judged(
    windows: Iterable[Samples], times_s: Floats, rate_hz: float, names: Sequence[str]
) -> SignalQuality:
    each, pairs, step = [], [], math.ceil(len(times_s) / _MOST_COMPARED)
    for number, window in enumerate(windows):
        measures, spectra = _measure(window, rate_hz)
        each.append(measures)
        if number % step == 0:
            pairs.append(_bridges(spectra))
    found = _Measures(*map(np.array, zip(*each, strict=True)))
    bridged = np.mean(pairs, axis=0) >= 0.5
    broken = [found.missing, found.flat, found.clipped]
    ailing = _too(found.size_uv, found.hums_uv.max(axis=1), found.drift_uv_per_s)
    faulty = np.array([*broken, np.broadcast_to(bridged.any(axis=1), found.flat.shape), *ailing])
    states = np.where(faulty.any(axis=0), faulty.argmax(axis=0) + 1, 0).T

    channels, spectra = [], np.full(found.power.shape[1:], np.nan)
    for row, name in enumerate(names):
        shares = [float(flags[:, row].mean()) for flags in broken]
        twins = tuple(names[other] for other in np.flatnonzero(bridged[row]).tolist())
        has = [share >= _NOTABLE_SHARE for share in shares] + [bool(twins)]
        one = ChannelQuality(name, shares[0], shares[1], shares[2], twins)
        if (live := ~(found.missing | found.flat)[:, row]).any():
            size, offset, drift, hums, spectra[row] = (
                np.median(values[live], axis=0)
                for values in (
                    *(found.size_uv[:, row], found.offset_uv[:, row]),
                    *(found.drift_uv_per_s[:, row], found.hums_uv[..., row], found.power[:, row]),
                )
            )
            one = one._replace(size_uv=float(size), offset_uv=float(offset))
            one = one._replace(drift_uv_per_s=float(drift))
            if hums.any():
                one = one._replace(hum_uv=float(hums.max()), hum_hz=(50, 60)[hums.argmax()])
            if shares[2] < 0.5:  # a channel at its limit has no size to judge
                has += map(bool, _too(size, hums.max(), drift))
        faults = tuple(fault for fault, has_it in zip(FAULTS, has, strict=False) if has_it)
        channels.append(one._replace(faults=faults))
    frequencies_hz = np.arange(found.power.shape[-1], dtype=float) * rate_hz / window.nv.shape[1]
    return SignalQuality(tuple(channels), times_s, states, frequencies_hz, spectra)
