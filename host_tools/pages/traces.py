"""EEG as clinicians read it: in a montage, through the usual filters, and thinned for a screen."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.errors import InputError
from pec_edge.features.windows import detect_mains
from pec_edge.reading import from_array
from pec_edge.reading.signals.channel_names import name_key

AS_RECORDED = "As recorded"

_CHAINS = {
    "Longitudinal bipolar": (
        *("Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz"),
    ),
    "Transverse bipolar": (
        *("F7 Fp1 Fp2 F8", "F7 F3 Fz F4 F8", "T7 C3 Cz C4 T8", "P7 P3 Pz P4 P8", "P7 O1 O2 P8"),
    ),
}
_LEAST_PAIRS = 8
_MOST_POINTS = 3000
_NOTCH_QUALITY = 15
# A high-pass filter has forgotten how it began after five time constants, or 0.8 / its corner.
_SETTLING_CYCLES = 0.8


class Derivation(NamedTuple):
    """One line on the page: a channel, less the mean of some others."""

    name: str
    plus: int
    minus: tuple[int, ...] = ()


@dataclass(frozen=True)
class EegDisplay:
    """How EEG is shown. A filter at 0 Hz is off, and an unknown montage means the first.

    A notch of None follows the hum that the page shows.
    """

    montage: str = ""
    high_pass_hz: float = 1.0
    low_pass_hz: float = 70.0
    notch_hz: float | None = None

    def __post_init__(self) -> None:
        for corner_hz in (self.high_pass_hz, self.low_pass_hz, self.notch_hz):
            if corner_hz and not 0.05 <= corner_hz < math.inf:
                raise InputError(f"A filter is at {corner_hz} Hz. Give 0.05 Hz or more, or 0.")


def montages(channels: Sequence[str]) -> dict[str, list[Derivation]]:
    """The montages that these channels allow, with the one to begin with first."""
    rows = {name_key(name): row for row, name in enumerate(channels)}

    def bipolar(plus: int, minus: int) -> Derivation:
        return Derivation(f"{channels[plus]}-{channels[minus]}", plus, (minus,))

    offered = {}
    for name, chains in _CHAINS.items():
        pairs = (pair for chain in chains for pair in pairwise(chain.lower().split()))
        traces = [bipolar(rows[a], rows[b]) for a, b in pairs if a in rows and b in rows]
        if len(traces) >= _LEAST_PAIRS:
            offered[name] = traces
    offered[AS_RECORDED] = [Derivation(name, row) for row, name in enumerate(channels)]
    # Only channels with one reference can be taken from each other.
    every = tuple(range(len(channels)))
    if len(channels) > 2 and len({name_key(name).partition("-")[2] for name in channels}) == 1:
        offered["Average reference"] = [
            Derivation(f"{channels[row]}-avg", row, every) for row in every
        ]
        if next(iter(offered)) == AS_RECORDED:
            offered["Bipolar, in order"] = [bipolar(*pair) for pair in pairwise(every)]
    return offered


def page_of(
    read_uv: Callable[[int, int], Floats],
    channels: Sequence[str],
    rate_hz: float,
    span_s: tuple[float, float],
    display: EegDisplay,
) -> dict[str, Any]:
    """What static/traces.js draws of a span. `read_uv` gives NaN for samples that it lacks."""
    offered = montages(channels)
    montage = display.montage if display.montage in offered else next(iter(offered))
    first, stop = math.floor(span_s[0] * rate_hz), math.ceil(span_s[1] * rate_hz) + 1
    lead = math.ceil(rate_hz * max(_SETTLING_CYCLES / (display.high_pass_hz or 1), 1))
    uv = _derived(read_uv(first - lead, stop), offered[montage])
    if display.notch_hz is None:
        known = np.nan_to_num(np.diff(uv))
        display = replace(display, notch_hz=int(detect_mains(from_array(known, rate_hz)) or 0))
    uv = _filtered(uv, rate_hz, display)[:, lead:]
    if not display.high_pass_hz:
        uv -= [[np.nanmedian(row) if np.isfinite(row).any() else 0] for row in uv]
    points, step = _thinned(uv)
    return {
        "montages": list(offered),
        "montage": montage,
        "notch_hz": display.notch_hz,
        "names": [trace.name for trace in offered[montage]],
        "first_s": first / rate_hz,
        "step_s": step / rate_hz,
        "uv": json_values(points, 1),
    }


def json_values(values: Floats, decimals: int) -> list[object]:
    """Rounded numbers as nested lists, with None for NaN."""
    cells = np.round(values, decimals).astype(object)
    cells[~np.isfinite(values)] = None
    return list(cells.tolist())


def _derived(uv: Floats, traces: Sequence[Derivation]) -> Floats:
    references = {
        rows: np.ma.masked_invalid(uv[list(rows)]).mean(axis=0).filled(np.nan) if rows else 0
        for rows in {trace.minus for trace in traces}
    }
    return np.array([uv[trace.plus] - references[trace.minus] for trace in traces])


def _filtered(uv: Floats, rate_hz: float, display: EegDisplay) -> Floats:
    """Causal Butterworth filters like a clinical amplifier's, so nothing shows before its cause.

    They are applied to the spectrum, because importing SciPy's would double the time to the first
    page.
    """
    corners_hz = (display.high_pass_hz, display.low_pass_hz, display.notch_hz)
    high, low, notch = (
        math.tan(math.pi * hz / rate_hz) if hz and hz < rate_hz / 2 else 0 for hz in corners_hz
    )
    if not (high or low or notch):
        return uv
    size = 1 << (2 * uv.shape[1] - 1).bit_length()
    s = 1j * np.tan(np.pi * np.fft.rfftfreq(size))
    gain = s / (s + high) if high else 1
    gain = gain * (low**2 / (s**2 + math.sqrt(2) * low * s + low**2) if low else 1)
    gain = gain * (
        (s**2 + notch**2) / (s**2 + notch * s / _NOTCH_QUALITY + notch**2) if notch else 1
    )
    # Summing the known steps closes each gap without a jump, and takes off the electrode's offset.
    joined = np.nancumsum(np.diff(uv, prepend=uv[:, :1]), axis=1)
    filtered = np.fft.irfft(np.fft.rfft(joined, size) * gain, size)[:, : uv.shape[1]]
    return np.where(np.isnan(uv), np.nan, filtered)


def _thinned(uv: Floats) -> tuple[Floats, float]:
    """The lowest and highest value of each few samples, so that no spike is lost; and the step."""
    if uv.shape[1] <= _MOST_POINTS:
        return uv, 1
    size = math.ceil(2 * uv.shape[1] / _MOST_POINTS)
    firsts = np.arange(0, uv.shape[1], size)
    lows, highs = np.fmin.reduceat(uv, firsts, axis=1), np.fmax.reduceat(uv, firsts, axis=1)
    falling = uv[:, firsts] > uv[:, np.minimum(firsts + size, uv.shape[1]) - 1]
    pairs = np.where(falling, [highs, lows], [lows, highs])
    return np.moveaxis(pairs, 0, -1).reshape(len(uv), -1), size / 2
