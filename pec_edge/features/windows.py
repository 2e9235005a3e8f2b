"""The windows of a recording, read on demand and run through the C core."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pec_edge import _core
from pec_edge.arrays import Floats
from pec_edge.errors import InputError
from pec_edge.features.bands import band_rate_mhz, band_set, fullest_set
from pec_edge.features.connectivity import mean_errors
from pec_edge.features.rhythm import MAX_RHYTHM_SAMPLES
from pec_edge.features.sampling import Sampling
from pec_edge.features.sets import DETREND_BIT, KernelSet, bits_of, kernel_sets
from pec_edge.recording import Recording, Samples, SampleSource

_SEGMENT_S = 2
_SEGMENTS = 30
_SEARCHED_SEGMENTS = 150
# Power at the mains frequency, over the power beside it, that is clearly hum or clearly none.
_CLEAR = 6.0
_ABSENT = 3.0


def detect_mains(recording: Recording) -> str | None:
    """Return "50" or "60" where just one of them stands out of the spectrum, and otherwise None.

    Only the beginning is looked at, so that later samples cannot change earlier features.
    """
    length = round(_SEGMENT_S * recording.rate_hz)
    power = _power(recording, length) if recording.rate_hz > 100 else None
    if power is None:
        return None
    frequencies_hz = np.linspace(0, length // 2 * recording.rate_hz / length, length // 2 + 1)
    weak, strong = sorted((_prominence(power, frequencies_hz, hz), hz) for hz in (50, 60))
    return str(strong[1]) if strong[0] >= _CLEAR and weak[0] < _ABSENT else None


def settle_mains(sampling: Sampling, recording: Recording) -> Sampling:
    """Replace "auto" with the hum that the recording shows, or with "both" when unsure."""
    if sampling.mains != "auto":
        return sampling
    return replace(sampling, mains=detect_mains(recording) or "both")


def _power(recording: Recording, length: int) -> Floats | None:
    spectra: list[Floats] = []
    for first in range(0, recording.n_samples - length + 1, length)[:_SEARCHED_SEGMENTS]:
        segment = recording.read(first, first + length).uv
        if not np.isnan(segment).any():
            centred = segment - segment.mean(axis=1, keepdims=True)
            spectra.append(np.abs(np.fft.rfft(centred * np.hanning(length))) ** 2)
        if len(spectra) == _SEGMENTS:
            break
    return np.mean(spectra, axis=0) if spectra else None


def _prominence(power: Floats, frequencies_hz: Floats, mains_hz: int) -> float:
    if mains_hz >= frequencies_hz[-1]:
        return 0.0
    distance_hz = np.abs(frequencies_hz - mains_hz)
    beside = np.median(power[:, (distance_hz >= 2) & (distance_hz <= 6)], axis=1)
    live = beside > 0
    if not live.any():
        return 0.0
    return float((power[live][:, distance_hz <= 0.75] / beside[live, None]).mean(axis=0).max())


QUALITIES = ("ok", "flat", "clipped", "gap", "artefact", "lead_off")
"""The names of pec_quality_t, in its order. Only a model or a device gives those after `gap`."""
GAP = QUALITIES.index("gap")
SIGNAL_QUALITIES = QUALITIES[: GAP + 1]

_MAINS_BITS = {"off": 0, "50": 1, "60": 2, "both": 3}
# The sixth band has two samples from here on.
_LEAST_BANDS_MS = 384


def settle_bands(sampling: Sampling, input_rate_mhz: int) -> Sampling:
    """The sampling without the bands that input at this rate cannot fill."""
    bands = band_set(sampling.features)
    if bands is None or band_rate_mhz(bands) <= input_rate_mhz:
        return sampling
    return sampling.with_bands(fullest_set(input_rate_mhz))


def check_band_rate(sampling: Sampling, input_rate_mhz: int) -> None:
    """Refuse input that is too slow for the sampling's bands."""
    bands = band_set(sampling.features)
    if bands is not None and band_rate_mhz(bands) > input_rate_mhz:
        fullest = fullest_set(input_rate_mhz)
        raise InputError(
            f"The feature set {bands} needs input at {band_rate_mhz(bands) / 1000:g} Hz or more, "
            f"and this has {input_rate_mhz / 1000:g} Hz. Use faster input, or train "
            + (f"with {fullest} in its place in --features." if fullest else "without bands.")
        )


def make_plan(sampling: Sampling, channels: int, input_rate_mhz: int) -> _core.Plan:
    """The core's plan for input at this rate. `sampling.mains` must no longer be "auto"."""
    rate_mhz = sampling.rate_mhz(input_rate_mhz)
    samples = sampling.window_ms * rate_mhz // 10**6
    if not 1 <= channels <= _core.MAX_CHANNELS:
        raise InputError(f"{channels} channels: choose 1 to {_core.MAX_CHANNELS} with --channels.")
    if input_rate_mhz > _core.MAX_RATE_MHZ:
        raise InputError(
            f"The input's {input_rate_mhz / 1000:g} Hz is above the limit of "
            f"{_core.MAX_RATE_MHZ // 1000} Hz. Check the rate, or resample the recording."
        )
    if rate_mhz > input_rate_mhz:
        raise InputError(
            f"Cannot decimate {input_rate_mhz / 1000:g} Hz to {rate_mhz / 1000:g} Hz. "
            "Use faster channels, or a --rate no higher than theirs."
        )
    if not _core.MIN_SAMPLES <= samples <= _core.MAX_SAMPLES:
        raise InputError(
            f"A window of {sampling.window_s:g} s at {rate_mhz / 1000:g} Hz has {samples} samples. "
            f"Set --window and --rate for {_core.MIN_SAMPLES} to {_core.MAX_SAMPLES}."
        )
    if "rhythm" in sampling.features and samples > MAX_RHYTHM_SAMPLES:
        raise InputError(
            f"A window of {sampling.window_s:g} s at {rate_mhz / 1000:g} Hz has {samples} samples, "
            f"and rhythm takes {MAX_RHYTHM_SAMPLES}. Use a shorter --window or a lower --rate."
        )
    if sampling.detrend and samples > _core.MAX_DETRENDED:
        raise InputError(
            f"A window of {sampling.window_s:g} s at {rate_mhz / 1000:g} Hz has {samples} samples, "
            f"and --detrend takes {_core.MAX_DETRENDED}. Use a shorter --window or a lower --rate."
        )
    if band_set(sampling.features):
        check_band_rate(sampling, input_rate_mhz)
        if samples * 10**6 < _LEAST_BANDS_MS * rate_mhz:
            raise InputError(
                f"A window of {sampling.window_s:g} s is too short for the lowest band. Give a "
                f"--window whose samples span {_LEAST_BANDS_MS / 1000:g} s, or leave out bands."
            )
    # Host feature sets need the core too, for signal and quality; its PEC bit then costs nothing.
    return _core.Plan(
        channels,
        input_rate_mhz,
        rate_mhz,
        sampling.window_ms,
        sampling.period_ms,
        _MAINS_BITS[sampling.mains],
        (bits_of(sampling.features) or bits_of(["pec"])) + DETREND_BIT * sampling.detrend,
    )


class Measured(NamedTuple):
    """What `Plan.measure` returns; the first axis counts windows. Bands follow the markers."""

    quality: NDArray[np.uint8]
    trends: NDArray[np.uint32]
    markers: NDArray[np.uint32]
    signal_nv: NDArray[np.int32]


class Windows:
    """The whole windows within a recording's span. Window k starts k periods into the recording."""

    def __init__(self, recording: Recording, sampling: Sampling) -> None:
        self.recording = recording
        self.sampling = settle_bands(settle_mains(sampling, recording), recording.rate_mhz)
        self.plan = make_plan(self.sampling, len(recording.channels), recording.rate_mhz)
        self.samples = self.plan.samples
        self.rate_hz = sampling.rate_mhz(recording.rate_mhz) / 1000
        # Window k is whole while ⌊k × period⌋ + its frames stays within the recording.
        spare_frames = recording.n_samples - self.plan.window_frames
        stop = -(-(spare_frames + 1) * 10**6 // (sampling.period_ms * recording.rate_mhz))
        if recording.end_s < recording.duration_s:
            spare_ms = round(recording.end_s * 1000) - sampling.window_ms
            stop = min(stop, spare_ms // sampling.period_ms + 1)
        self.numbers = range(-(-round(recording.span_s[0] * 1000) // sampling.period_ms), stop)

    def start_s(self, number: int) -> float:
        """When a window starts, in seconds from the start of the recording."""
        return number * self.sampling.period_ms / 1000

    def frames(self, number: int) -> range:
        """The input samples that a window needs, lead included. Window 0's lead lies before 0."""
        start = self.plan.start(number)
        return range(start - self.plan.lead_frames, start + self.plan.window_frames)

    def measure(self, numbers: range, *, keep_signal: bool = False) -> Measured:
        """Run one or more consecutive windows through the core, reading only what they need."""
        spans = [self.frames(number) for number in numbers]
        first, stop, length = spans[0].start, spans[-1].stop, len(spans[0])
        if stop - first <= 2 * length * len(spans):
            nv, clipped = self.recording.read(first, stop)
            leads = np.array([span.start - first for span in spans], np.int64)
        else:
            parts = [self.recording.read(span.start, span.stop) for span in spans]
            nv = np.hstack([part.nv for part in parts])
            clipped = np.hstack([part.clipped for part in parts])
            leads = np.arange(len(spans), dtype=np.int64) * length
        any_clipped = np.logical_or.reduce(clipped, axis=0).view(np.uint8)
        return Measured(*self.plan.measure(nv, any_clipped, leads, keep_signal))

    def integers(self, numbers: range) -> tuple[NDArray[np.uint8], NDArray[np.uint32]]:
        """The quality of these windows, and their features as a device's records hold them."""
        kernels = kernel_sets(self.sampling.features)
        measured = self.measure(numbers, keep_signal=bool(kernels))
        parts = [measured.markers, *(self._run_kernel(one, measured) for one in kernels)]
        if "pec" in self.sampling.features:
            parts.insert(0, mean_errors(measured.trends, self.samples).reshape(len(numbers), -1))
        return measured.quality, np.hstack(parts)

    def _run_kernel(self, kernel: KernelSet, measured: Measured) -> NDArray[np.uint32]:
        whole = measured.quality != GAP
        signals = measured.signal_nv[whole].reshape(-1, self.samples)
        words = self.plan.run_kernel(kernel.name, signals, len(kernel.kinds))
        if words is None:
            rate_mhz = self.plan.config["rate_mhz"]
            words = np.array([kernel.reference(x, rate_mhz) for x in signals.tolist()], np.int32)
        rows = np.zeros((len(whole), len(self.recording.channels) * len(kernel.kinds)), np.int32)
        rows[whole] = words.reshape(-1, rows.shape[1])
        return rows.view(np.uint32)

    def signals_uv(self, numbers: range) -> Floats:
        """Notched and decimated windows, (windows, channels, samples); NaN in those with a gap.

        Each is measured from its filter's first input, so it has an arbitrary offset, unless the
        sampling has it detrended.
        """
        measured = self.measure(numbers, keep_signal=True)
        signals = measured.signal_nv / 1000.0
        signals[measured.quality == GAP] = np.nan
        return signals

    def signal_uv(self, number: int) -> Floats:
        """One window of `signals_uv`, (channels, samples)."""
        signal: Floats = self.signals_uv(range(number, number + 1))[0]
        return signal


@dataclass(frozen=True)
class _OneChannel:
    source: SampleSource
    row: int

    def read(self, first: int, stop: int) -> Samples:
        nv, clipped = self.source.read(first, stop)
        return Samples(nv[[self.row]], clipped[[self.row]])


def channel_windows(windows: Windows) -> dict[str, Windows]:
    """The same windows for each channel alone, by its name."""
    whole = windows.recording
    return {
        name: Windows(
            replace(whole, channels=(name,), source=_OneChannel(whole.source, row), limits_nv=None),
            windows.sampling,
        )
        for row, name in enumerate(whole.channels)
    }
