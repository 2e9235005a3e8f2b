"""Finds samples that two of a patient's files share, so that they count once.

Samples are compared by their shape, so a copy may have another format, unit, rate or length.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.errors import warn
from pec_edge.recording import Recording
from pec_edge.time.accounts import united
from pec_edge.time.clocks import EPOCH, true_starts_s
from pec_edge.time.timeline import Placement, clocked

_ALIKE = 0.98  # the correlation from which two pieces are the same
_CHANNELS = 4
_PROBE_S = 5
_BINS_A_SECOND = 8
_PROBES = 8
_OPENINGS_S = (0, 20, 120, 600)  # where to look if a file begins flat
_ROUNDING_S = 1.0  # of a header's start time
_SEAM_S = 1.0  # of samples, by which one file is found in another
_ONCE = "Those samples count once."


def without_copies(recordings: Sequence[Recording], *, whenever: bool = False) -> list[Recording]:
    """The recordings less those that another contains, and less any start that repeats one.

    The one that stays gains the events, and if need be the clock, of its copy. Two files are
    compared if their clocks overlap or one has no clock; with `whenever`, all are.
    """
    if len(recordings) < 2:
        return list(recordings)
    kept = dict(enumerate(recordings))
    for i, j, lag_s in _suspects(recordings, whenever):
        if i not in kept or j not in kept or not _same(kept[i], kept[j], lag_s):
            continue
        first, second = kept[i], kept[j]
        if lag_s < _ROUNDING_S and _worth(second, j) > _worth(first, i):
            kept[j] = _absorbed(second, kept.pop(i), -lag_s)
        elif lag_s + second.duration_s <= first.duration_s + _ROUNDING_S:
            kept[i] = _absorbed(first, kept.pop(j), lag_s)
        elif (shared_s := first.duration_s - lag_s) > second.start_s:
            kept[j] = replace(second, start_s=shared_s)
            warn(f"{second.name} begins with the last {shared_s:.3g} s of {first.name}. {_ONCE}")
    # Without the copies, a change of summer time can show, and with it further overlaps.
    left = list(kept.values())
    return without_copies(left) if len(left) < len(recordings) else left


def _worth(recording: Recording, index: int) -> tuple[float, bool, int]:
    return round(recording.duration_s), recording.start is not None, -index


def _absorbed(whole: Recording, copy: Recording, lag_s: float) -> Recording:
    warn(f"{copy.name} holds the same EEG as {whole.name}, so it is left out: that counts once.")
    moved = [replace(one, onset_s=one.onset_s + lag_s) for one in copy.events]
    whole = replace(whole, events=united(whole.events, moved, whole.name, copy.name))
    return whole if whole.start else replace(whole, start=copy.start, utc_offset=copy.utc_offset)


def _suspects(recordings: Sequence[Recording], whenever: bool) -> Iterator[tuple[int, int, float]]:
    """Two recordings, and how many seconds into the first the second may begin."""
    pairs = list(_overlapping(recordings))
    undated = any(one.start is None for one in recordings)
    doubtful = (
        range(len(recordings))
        if whenever or undated
        else sorted({k for *two, _ in pairs for k in two})
    )
    openings = {k: shape for k in doubtful if (shape := _opening(recordings[k])) is not None}
    numbers, overlapping = list(openings), {frozenset(two) for *two, _ in pairs}
    shapes = np.array(list(openings.values()))
    for rank, i in enumerate(numbers):
        for later in np.flatnonzero(shapes[rank + 1 :] @ shapes[rank] > _ALIKE):
            j = numbers[rank + 1 + later]
            dated = recordings[i].start and recordings[j].start
            if whenever or not dated or {i, j} in overlapping:
                yield i, j, 0.0
    for i, j, lag_s in pairs:
        if (found_s := _exact_lag_s(recordings[i], recordings[j], lag_s)) is not None:
            yield i, j, found_s


def _overlapping(recordings: Sequence[Recording]) -> Iterator[tuple[int, int, float]]:
    files = clocked([Placement.of(one, one.timezone) for one in recordings])
    stated_s = [(file.start - EPOCH).total_seconds() for file in files.values()]
    true_s = true_starts_s(list(files.values()))
    # A copy can pass for the hour that summer time repeats, so the stated clocks come first.
    for starts_s in [stated_s] if true_s == stated_s else [stated_s, true_s]:
        clocks = sorted(zip(starts_s, files, strict=True))
        for rank, (start_s, i) in enumerate(clocks):
            for later_s, j in (clocks[later] for later in range(rank + 1, len(clocks))):
                if later_s - start_s > recordings[i].duration_s - _SEAM_S / 2:
                    break
                yield i, j, later_s - start_s


def _exact_lag_s(first: Recording, second: Recording, lag_s: float) -> float | None:
    """Where, within the rounding of their clocks, the second's opening lies in the first."""
    if lag_s == 0:  # their openings have been compared
        return None
    if first.rate_mhz != second.rate_mhz:
        return lag_s if first.duration_s - lag_s >= _PROBE_S else None
    rate_hz = first.rate_hz
    count = max(round(min(_SEAM_S, (first.duration_s - lag_s) / 2) * rate_hz), 16)
    low = max(round((lag_s - _ROUNDING_S) * rate_hz), 0)
    high = min(round((lag_s + _ROUNDING_S) * rate_hz) + count, first.n_samples)
    if high - low < count:
        return None
    opening = _unit(np.diff(second.read(0, count).uv[:_CHANNELS]))
    steps = np.nan_to_num(np.diff(first.read(low, high).uv[:_CHANNELS]))
    if opening is None:
        return lag_s if first.duration_s - lag_s >= _PROBE_S else None
    pieces = np.lib.stride_tricks.sliding_window_view(steps, count - 1, axis=1)
    products = np.einsum("cln,cn->l", pieces, opening)
    likeness = products / np.maximum(np.sqrt(np.einsum("cln,cln->l", pieces, pieces)), 1e-12)
    matches = np.flatnonzero(likeness > _ALIKE)
    # Hum, or a calibration signal, matches in many places.
    if not len(matches) or np.ptp(matches) > rate_hz / 100:
        return None
    return float(low + likeness.argmax()) / rate_hz


def _same(first: Recording, second: Recording, lag_s: float) -> bool:
    """Whether pieces from all over their common span agree."""
    spare_s = min(first.duration_s - lag_s, second.duration_s) - _PROBE_S
    if spare_s < 0:
        return lag_s > 0  # too short to probe, and `_exact_lag_s` has compared its samples
    told = False
    for at_s in np.unique(np.floor(np.linspace(0, spare_s, _PROBES))):
        ours, theirs = _shape(first, lag_s + at_s), _shape(second, at_s)
        if ours is not None and theirs is not None:
            if ours @ theirs < _ALIKE:
                return False
            told = True
    return told


def _opening(recording: Recording) -> Floats | None:
    shapes = (_shape(recording, at_s) for at_s in _OPENINGS_S)
    return next((shape for shape in shapes if shape is not None), None)


def _shape(recording: Recording, at_s: float) -> Floats | None:
    """A few seconds as a unit vector that no rate, offset or gain changes; None if it is blank.

    What repeats every second is taken out, since all files may share hum or a calibration signal.
    """
    first, count = round(at_s * recording.rate_hz), math.floor(_PROBE_S * recording.rate_hz)
    uv = recording.read(first, first + count).uv[:_CHANNELS]
    if not count:
        return None
    edges = np.arange(_PROBE_S * _BINS_A_SECOND + 1) * recording.rate_hz / _BINS_A_SECOND
    sums = np.cumsum(np.pad(uv - uv[:, :1], ((0, 0), (1, 0))), axis=1)
    steps = np.diff([np.interp(edges, np.arange(count + 1), row) for row in sums], 2)
    shape = _unit(steps[:, _BINS_A_SECOND:] - steps[:, :-_BINS_A_SECOND], each=True)
    return None if shape is None else shape.ravel()


def _unit(rows: Floats, *, each: bool = False) -> Floats | None:
    """Scaled to a length of 1; with `each`, no loud channel outweighs the others."""
    rows = np.where(np.isfinite(rows).all(axis=1, keepdims=True), rows, 0)
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    if lengths.max() < 1e-6:
        return None
    if each:
        rows = np.where(lengths < 1e-6, 0, rows / np.maximum(lengths, 1e-6))
    return np.asarray(rows / np.linalg.norm(rows))
