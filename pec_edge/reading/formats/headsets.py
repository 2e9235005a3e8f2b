"""Headsets' files that take more than a description to recognise: BrainFlow's, and Emotiv's EDF."""

from dataclasses import replace

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.errors import InputError
from pec_edge.reading.description import TIMING, FileDescription, built_in
from pec_edge.reading.signals.contents import Contents
from pec_edge.reading.text.arrivals import ArrivalClock, measured_step_s
from pec_edge.reading.text.layout import NoRecordingError
from pec_edge.reading.text.reader import RowClock, SampleTable
from pec_edge.reading.text.timing import is_unix_time

_ROWS_AT_ONCE = 2**15
_EMOTIVS_OWN = ("INTERPOLATED", "CQ_", "CQ.", "RAW_CQ", "GYROX", "TIME_STAMP_")
_OPENBCI = (13, 22, 30)  # where its boards have their time stamps


def brainflow_board(table: SampleTable) -> FileDescription | None:
    """The board, if there is no header and Unix times stand where BrainFlow puts them."""
    path, time = table.file.path, _time_column(table.head)
    if time is None or any(column.name for column in table.layout.columns):
        return None
    # pandas puts the number of the row in front.
    first = int(_is_counted_twice(table.head))
    head, named = table.head[:, first:], "brainflow" in path.name.casefold()
    boards = [
        one
        for one in built_in("recording").values()
        if one.columns.get(str(time - first + 1)) == "time"
    ]
    # A BrainBit has as many columns as a Crown, but four are resistances that stand still.
    board = (
        boards[0 if np.diff(head[:, 5:9], axis=0).any() else -1] if boards else FileDescription()
    )
    roles = [(board.column("", at) or [""])[0] for at in range(head.shape[1])]
    if boards and not named and time - first not in _OPENBCI:
        # Any table may have an index, a few channels and a Unix time.
        step_s = measured_step_s(table.head[:, time], np.arange(len(head), dtype=float)) or 0.0
        marked = np.isfinite(table.head[:, time + 1 :]).any()
        if not marked or all(abs(rate_hz * step_s - 1) > 0.2 for rate_hz in board.rates_hz):
            return None
    if boards and _counts(head[:, roles.index("counter")]):
        shifted = {str(at): role for at, role in enumerate(["unused"] * first + roles, 1)}
        return replace(board, columns=shifted)
    if named:
        raise InputError(
            f"{path} has {len(table.layout.columns)} columns, as no known board of BrainFlow "
            "has. Add a header row that names them, and give --input-rate and --channels."
        )
    return None


def _time_column(head: Floats) -> int | None:
    """The last but one, or the last in files from before there were markers."""
    width = head.shape[1]
    while width and np.isnan(head[:, width - 1]).all():
        width -= 1
    for index in (width - 2, width - 1):
        if index > 1 and is_unix_time(float(np.fmax.reduce(head[:, index]))):
            return index if index == width - 1 or np.mean(head[:, index + 1] == 0) > 0.5 else None
    return None


def _is_counted_twice(head: Floats) -> bool:
    """Whether the first column counts the rows, and the second the packets."""
    indexed = np.array_equal(head[:, 0], np.arange(len(head)))
    return indexed and _counts(head[:, 1]) and bool(np.diff(head[:, 1]).any())


def _counts(values: Floats) -> bool:
    values = values[np.isfinite(values)]
    whole = (values >= 0).all() and (values == np.rint(values)).all()
    return bool(whole and np.sum(np.diff(values) < 0) <= 0.1 * len(values))


def as_emotiv_means(contents: Contents) -> Contents:
    """In an EDF file of Emotiv's, every signal claims to be a voltage. Others stay as they are."""
    labels = [signal.label.upper().removeprefix("EEG.") for signal in contents.signals]
    counted = any(label.startswith("COUNTER") for label in labels)
    if not counted or not any(label.startswith(_EMOTIVS_OWN) for label in labels):
        return contents
    signals, timing = [], dict[str, int]()
    for at, signal in enumerate(contents.signals):
        stated = built_in("recording")["EmotivPRO"].column(signal.label, at)
        if stated and stated.role == "eeg":
            signals.append(
                replace(signal, label=stated.name, unit=signal.unit.replace("emotiv", "uV"))
            )
        else:
            signals.append(replace(signal, auxiliary=True))
        if stated and stated.role in TIMING and not signal.fault:
            timing.setdefault(stated.role, at)
    eeg = next((signal for signal in signals if not signal.auxiliary), None)
    if eeg is None:
        raise NoRecordingError(
            f"{contents.place} holds a headset's motion or metrics, but no electrode. "
            "Give the file of its EEG."
        )
    contents = replace(contents, signals=tuple(signals))
    timing = {role: at for role, at in timing.items() if signals[at].rate_hz == eeg.rate_hz}
    if not timing or len(contents.segments) > 1:
        return contents
    # Emotiv's programs join what arrives, so only the counter and the stamps show a loss.
    rows = {role: row for row, role in enumerate(timing)}
    clock = RowClock(ArrivalClock(contents.place, [float(eeg.rate_hz)]), rows)
    for first in range(0, eeg.n_samples, _ROWS_AT_ONCE):
        stop = min(first + _ROWS_AT_ONCE, eeg.n_samples)
        values = contents.store.read(list(timing.values()), first, stop)
        # Zeros fill up the last record.
        while stop == eeg.n_samples and values.size and not values[:, -1].any():
            values = values[:, :-1]
        if "counter" in rows:
            values[rows["counter"]] = np.rint(values[rows["counter"]])
        clock.add(values.T)
    found = clock.finish()
    return replace(contents, segments=found.segments, repairs=contents.repairs + found.repairs)
