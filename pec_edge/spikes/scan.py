"""Runs detectors over a recording block by block, so that memory does not grow with it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from pec_edge.arrays import Floats
from pec_edge.recording import Recording
from pec_edge.spikes.blocks import MARGIN, RATE_HZ, read_block, robust_sd
from pec_edge.spikes.model import Detector

_REFRACTORY = 20
_AFTER_WAVE = 45
"""Within this many samples of a spike, a peak under half as sharp is that spike's slow wave."""
_BASELINE = 21


class Peak(NamedTuple):
    """A deflection that may be a spike."""

    sample: int
    score: float
    sharpness_uv: float


def sharpness(uv: Floats) -> Floats:
    """How far each sample stands from the mean of the 0.2 s around it; 0 where it is missing."""
    known = np.nan_to_num(uv)
    distance: Floats = np.abs(known - ndimage.uniform_filter1d(known, _BASELINE))
    return np.where(np.isnan(uv), 0.0, distance)


def sharpest(uv: Floats, eligible: Floats, first: int) -> list[Peak]:
    """The sharpest samples where `eligible` holds a score and not NaN, numbered from `first`."""
    heights = sharpness(uv)
    # A blink or a slow wave is large too, but carries its surroundings with it.
    heights[np.isnan(eligible) | (heights < np.abs(uv) / 2)] = 0
    found = signal.find_peaks(heights, distance=_REFRACTORY)[0]
    return [Peak(first + int(at), float(eligible[at]), float(heights[at])) for at in found]


def extend(spikes: list[Peak], peaks: Iterable[Peak]) -> None:
    """Append the peaks, in time order, that do not belong to the spike before them."""
    for peak in peaks:
        if spikes:
            since = peak.sample - spikes[-1].sample
            blunt = peak.sharpness_uv < spikes[-1].sharpness_uv / 2
            if since < _REFRACTORY or (since < _AFTER_WAVE and blunt):
                continue
        spikes.append(peak)


class Scored(NamedTuple):
    """One channel of one block. The arrays include the block's margins."""

    channel: str
    block: range
    detector: Detector
    background_uv: float
    uv: Floats
    score: Floats


@dataclass
class Findings:
    """One channel's spikes, and the runs of samples that could be searched."""

    spikes: list[Peak] = field(default_factory=list)
    edges: list[int] = field(default_factory=list)
    """The first sample and the stop of each run, in turn."""
    backgrounds_uv: list[float] = field(default_factory=list)

    def per_minute(self, edges_s: Floats) -> Floats:
        """Spikes per searched minute between `edges_s`; NaN where under half could be searched."""
        edges = np.round(edges_s * RATE_HZ, 6)
        runs = np.array(self.edges or [0, 0])
        searched_by = np.cumsum(np.diff(runs, prepend=runs[0]) * (np.arange(len(runs)) % 2))
        searched = np.diff(np.interp(edges, runs, searched_by))
        counts = np.diff(np.searchsorted([spike.sample for spike in self.spikes], edges))
        return counts * (60.0 * RATE_HZ) / np.where(searched > np.diff(edges) / 2, searched, np.nan)


def score_blocks(
    recording: Recording,
    blocks: Iterable[range],
    detectors: Mapping[str, Detector | None],
    fixed_scale: bool,
    ceilings_uv: Mapping[str, float] | None = None,
) -> Iterator[Scored]:
    """Score each block of the channels that have a detector.

    A block whose background is over its channel's ceiling is judged as if it were at the ceiling.
    """
    chosen = {
        row: detector
        for row, name in enumerate(recording.channels)
        if (detector := detectors.get(name))
    }
    for block in blocks if chosen else ():
        signals = read_block(recording, block, list(chosen))
        for (row, detector), uv in zip(chosen.items(), signals, strict=True):
            background_uv = detector.background_uv if fixed_scale else robust_sd(uv)
            ceiling_uv = (ceilings_uv or {}).get(recording.channels[row], np.inf)
            if background_uv > ceiling_uv:
                background_uv = ceiling_uv
                score = detector.score(uv, background_uv, fixed_scale=True)
            elif background_uv > 0:
                score = detector.score(uv, background_uv, fixed_scale=fixed_scale)
            else:
                score = np.full(len(uv), np.nan)
            yield Scored(recording.channels[row], block, detector, background_uv, uv, score)


def search(
    channels: Iterable[str], scored: Iterable[Scored], threshold: float
) -> dict[str, Findings]:
    """Collect the spikes of each channel."""
    findings = {name: Findings() for name in channels}
    for channel, block, detector, background_uv, uv, score in scored:
        searched = np.isfinite(score[MARGIN:-MARGIN])
        if not searched.any():
            continue
        evidence = detector.evidence(np.nan_to_num(score))
        large = np.abs(uv) >= detector.smallest_sds(evidence, threshold) * background_uv
        eligible = np.where(large & (evidence >= threshold) & np.isfinite(score), evidence, np.nan)
        peaks = sharpest(uv, eligible, block.start - MARGIN)
        found = findings[channel]
        extend(found.spikes, (peak for peak in peaks if peak.sample in block))
        changes = np.flatnonzero(np.diff(searched, prepend=False, append=False))
        found.edges += (block.start + changes).tolist()
        found.backgrounds_uv.append(background_uv)
    return findings
