"""Fits spike models to a recording."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from operator import attrgetter

import numpy as np

from pec_edge.errors import InputError, warn
from pec_edge.parallel.progress import track
from pec_edge.recording import Recording
from pec_edge.spikes.blocks import MARGIN, RATE_HZ, block_ranges, read_block, robust_sd
from pec_edge.spikes.model import AFTER, BEFORE, Detector, SpikeModel, Template
from pec_edge.spikes.predictor import MAX_DIMENSION, Predictor, fit_quiet
from pec_edge.spikes.scan import score_blocks, search, sharpness

DIMENSION = 11
_BLOCKS_COMPARED = 5


def fit_channels(recording: Recording, dimension: int = DIMENSION) -> dict[str, Predictor | None]:
    """A predictor for each channel, from the most typical of a few minutes spread over it."""
    blocks = block_ranges(recording)
    stride = max(1, len(blocks) // _BLOCKS_COMPARED)
    fits: list[list[Predictor]] = [[] for _ in recording.channels]
    # Each further round looks between the blocks already seen, for the channels that were dead.
    for offset in range(stride):
        rows = [row for row, found in enumerate(fits) if not found]
        for block in blocks[offset::stride] if rows else ():
            for row, uv in zip(rows, read_block(recording, block, rows), strict=True):
                if predictor := fit_quiet(uv[MARGIN:-MARGIN], dimension):
                    fits[row].append(predictor)
    return {
        name: sorted(found, key=attrgetter("background_uv"))[(len(found) - 1) // 2]
        if found
        else None
        for name, found in zip(recording.channels, fits, strict=True)
    }


_SPIKE_LABEL = re.compile(r"spikes?([ _-].*)?|spsw|ied", re.IGNORECASE)
_FEWEST_EXAMPLES, _MOST_EXAMPLES = 3, 40
_SLACK = 8
"""A mark may miss its peak by this many samples."""


def fit_predictor(
    recording: Recording, quiet_s: tuple[float, float] | None = None, dimension: int = DIMENSION
) -> SpikeModel:
    """Fit a predictor of quiet EEG to each channel.

    The next sample is a sum of five Gaussians of each earlier one (Diambra and Malta 1998). The
    coefficients are the pseudo-inverse solution on the calmest 4 s of ordinary size in a typical
    minute, with singular values under 0.001 of the largest cut. Where the paper scales the signal
    into ±1, here ±1 is 10 SDs, so that one artefact cannot shrink the rest.

    Args:
        recording: From `read_recording` or `from_array`.
        quiet_s: Start and end, in seconds, of 4 s or more without spikes. Found if not given.
        dimension: How many samples at 100 Hz predict the next; see `dimension_curve`.
    """
    if not isinstance(dimension, Integral) or not 1 <= dimension <= MAX_DIMENSION:
        raise InputError(
            f"--dimension is {dimension!r}. Give a whole number from 1 to {MAX_DIMENSION}."
        )
    lack = "no 4 s of unbroken EEG"
    if quiet_s is not None:
        start_s, end_s = quiet_s
        if not (start_s >= 0 and start_s + 4 <= end_s <= recording.duration_s):
            raise InputError(
                f"--quiet is {start_s:g} to {end_s:g} s. Name 4 s or more within the "
                f"{recording.duration_s:g} s of {recording.name}."
            )
        recording = replace(recording, start_s=start_s, end_s=end_s)
        lack += f" from {start_s:g} to {end_s:g} s"
    remedy = "Choose a longer part, or one that is neither flat nor missing."
    return _model(recording, fit_channels(recording, int(dimension)), lack, remedy)


def fit_template(
    recording: Recording,
    times_s: Sequence[float] | None = None,
    predictor: SpikeModel | None = None,
) -> SpikeModel:
    """Take each channel's template as the median of up to 40 examples of one polarity.

    It runs from 0.1 s before the peak to 0.2 s after. A channel needs three examples.

    Args:
        recording: From `read_recording` or `from_array`.
        times_s: Times of example spikes, good to 80 ms. By default the recording's events
            labelled spike, spsw or ied; without any, the largest spikes that a predictor finds.
        predictor: The model from `fit_predictor` that looks for examples; by default a new one.
    """
    marks = _marks(recording, times_s)
    if marks is None:
        examples = _largest_spikes(recording, predictor or fit_predictor(recording))
    else:
        spread = marks[:: math.ceil(len(marks) / _MOST_EXAMPLES) or 1]
        examples = dict.fromkeys(recording.channels, spread)
    templates = {
        name: _template(recording, row, examples[name])
        for row, name in enumerate(recording.channels)
    }
    lack = f"fewer than {_FEWEST_EXAMPLES} example spikes"
    remedy = "Mark some as events labelled 'spike', or use the predictor."
    return _model(recording, templates, lack, remedy)


def _model(
    recording: Recording, detectors: Mapping[str, Detector | None], lack: str, remedy: str
) -> SpikeModel:
    unfitted = [name for name, detector in detectors.items() if detector is None]
    if len(unfitted) == len(detectors):
        raise InputError(f"{recording.name} has {lack} in any channel. {remedy}")
    if unfitted:
        warn(f"{recording.name} has {lack} in {', '.join(unfitted)}: not searched for spikes.")
    return SpikeModel(detectors)


def _marks(recording: Recording, times_s: Sequence[float] | None) -> list[range] | None:
    """The samples among which each marked spike has its peak."""
    if times_s is None:
        marked = [event for event in recording.events if _SPIKE_LABEL.fullmatch(event.label)]
        if not marked:
            return None
        spans = [(event.onset_s, min(event.end_s, event.onset_s + 1)) for event in marked]
    else:
        spans = [(time_s, time_s) for time_s in times_s]
    start_s, end_s = recording.span_s
    return [
        range(round(onset_s * RATE_HZ) - _SLACK, round(last_s * RATE_HZ) + _SLACK + 1)
        for onset_s, last_s in spans
        if start_s <= onset_s < end_s
    ]


def _largest_spikes(recording: Recording, predictor: SpikeModel) -> dict[str, list[range]]:
    blocks = block_ranges(recording)
    tracked = track(blocks, "Looking for examples", len(blocks))
    scored = score_blocks(recording, tracked, predictor.detectors, fixed_scale=False)
    examples = {}
    for name, found in search(recording.channels, scored, Predictor.THRESHOLD).items():
        largest = sorted(found.spikes, key=lambda spike: -spike.sharpness_uv)[:_MOST_EXAMPLES]
        examples[name] = [range(spike.sample, spike.sample + 1) for spike in largest]
    return examples


def _template(recording: Recording, row: int, examples: Sequence[range]) -> Template | None:
    shapes, backgrounds_uv = [], []
    for samples in examples:
        uv = read_block(recording, samples, [row])[0]
        peak = MARGIN + int(sharpness(uv)[MARGIN:-MARGIN].argmax())
        shape, background_uv = uv[peak - BEFORE : peak + AFTER + 1], robust_sd(uv)
        if np.isfinite(shape).all() and background_uv > 0:
            shapes.append(shape)
            backgrounds_uv.append(background_uv)
    upward = [shape for shape in shapes if shape[BEFORE] > 0]
    alike = max(upward, [shape for shape in shapes if shape[BEFORE] <= 0], key=len)
    if len(alike) < _FEWEST_EXAMPLES:
        return None
    return Template(np.median(alike, axis=0), float(np.median(backgrounds_uv)))
