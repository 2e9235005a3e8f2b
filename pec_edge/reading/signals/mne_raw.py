"""MNE's `Raw` objects, whether a user or `formats.containers` opened them."""

import re
import sys
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.errors import InputError
from pec_edge.events import Event
from pec_edge.reading.signals.contents import Contents, Signal, exact_rate

_BRAIN_TYPES = ("eeg", "seeg", "ecog", "dbs")
_FIFF_VOLT = 107
# MNE's readers do not promise to be safe in threads.
_lock = threading.Lock()


def is_raw(source: object) -> bool:
    """Whether this is an MNE `Raw`. Nobody can hold one without having imported MNE."""
    mne = sys.modules.get("mne")
    return mne is not None and isinstance(source, mne.io.BaseRaw)


def raw_contents(raw: Any) -> Contents:
    """The contents of a `Raw` as it stands, cropped or filtered. Its bad channels are no EEG."""
    file = next(filter(None, raw.filenames), None)
    name = Path(file).name if file else "raw"
    rate_hz = exact_rate(raw.info["sfreq"])
    signals = tuple(
        Signal(
            _without_running_number(label, raw.ch_names),
            "V" if channel["unit"] == _FIFF_VOLT else kind,
            rate_hz,
            int(raw.n_times),
            auxiliary=kind not in _BRAIN_TYPES or label in raw.info["bads"],
        )
        for label, kind, channel in zip(
            raw.ch_names, raw.get_channel_types(), raw.info["chs"], strict=True
        )
    )
    notes, measured = raw.annotations, raw.info["meas_date"]
    events = tuple(
        Event(float(onset - raw.first_time), float(duration), str(label))
        for onset, duration, label in zip(
            notes.onset, notes.duration, notes.description, strict=True
        )
    )
    subject = raw.info["subject_info"] or {}
    patient = (subject.get("his_id") or "", "", "", subject.get("last_name") or "")
    start = measured and measured.replace(tzinfo=None) + timedelta(seconds=raw.first_time)
    return Contents(name, signals, RawStore(raw, name), start=start, events=events, patient=patient)


@dataclass(frozen=True, eq=False)
class RawStore:
    """The channels of a `Raw`, in volts."""

    raw: Any
    name: str

    def read(self, signals: Sequence[int], first: int, stop: int) -> Floats:
        """See `Store.read`."""
        try:
            with _lock:
                values = self.raw.get_data(list(signals), first, stop, verbose="error")
        except Exception as error:
            raise unreadable(self.name, error) from error
        return np.array(values, np.float64)


def _without_running_number(label: str, labels: Sequence[str]) -> str:
    """MNE turns a doubled T8-P8 into T8-P8-0 and T8-P8-1."""
    stem = re.sub(r"-\d+$", "", label)
    doubled = f"{stem}-0" in labels and f"{stem}-1" in labels and f"{stem}-9" not in labels
    return stem if doubled else label


def unreadable(place: str, error: Exception) -> InputError:
    """The refusal of a file on which MNE failed."""
    return InputError(
        f"MNE cannot read {place}: {error or type(error).__name__}. Check that it is whole and "
        "that its companion files lie beside it, or export it as EDF."
    )
