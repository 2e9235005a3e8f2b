"""The `spike_rate` feature set: spikes per minute in the time that leads up to a window's end."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.features.windows import Windows
from pec_edge.spikes.blocks import block_ranges
from pec_edge.spikes.fitting import fit_channels
from pec_edge.spikes.predictor import Predictor
from pec_edge.spikes.scan import score_blocks, search

_SHORTEST_LOOK_BACK_S = 60.0


def columns(channels: Sequence[str]) -> list[str]:
    """One column a channel."""
    return [f"spike_rate:{name}" for name in channels]


def compute(windows: Windows, numbers: range) -> Floats:
    """Spikes per minute, shape (windows, channels), over the last period or minute if longer.

    Each row fits its own predictor on that stretch of the undecimated recording, so that it depends
    on nothing later. It is NaN where no more than half of the stretch could be searched.
    """
    recording, sampling = windows.recording, windows.sampling
    rates = np.empty((len(numbers), len(recording.channels)))
    for row, number in enumerate(numbers):
        end_s = windows.start_s(number) + sampling.window_s
        start_s = max(end_s - max(sampling.period_s, _SHORTEST_LOOK_BACK_S), recording.start_s)
        past = replace(recording, start_s=start_s, end_s=end_s)
        scored = score_blocks(past, block_ranges(past), fit_channels(past), fixed_scale=False)
        findings = search(recording.channels, scored, Predictor.THRESHOLD)
        rates[row] = [each.per_minute(np.array([start_s, end_s]))[0] for each in findings.values()]
    return rates
