"""The list of formats. To add one, write a module with a `read` function and list it here."""

from collections.abc import Callable
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from pec_edge.reading.formats import (
    brainflow,
    brainvision,
    edf,
    emotiv_csv,
    excel,
    matlab,
    mind_monitor,
    muse_lsl,
    openbci_gui,
    openbci_sd,
    xdf,
)
from pec_edge.reading.formats.candidate import Candidate
from pec_edge.reading.options import Reading
from pec_edge.reading.paths import existing_file
from pec_edge.reading.signals.contents import Contents
from pec_edge.reading.signals.in_memory import open_npy
from pec_edge.reading.signals.mne_raw import MNE_SUFFIXES, open_with_mne
from pec_edge.reading.text.reader import read_plain
from pec_edge.reading.text.workbook import WORKBOOK_SUFFIXES


class Holds(IntEnum):
    """What a file's extension tells about it in a folder."""

    EEG = 0
    NUMBERS = 1
    """It counts only where there is no file of an EEG format."""
    ANYTHING = 2
    """Likewise, and it is passed over if it cannot be read while other files can."""


class Format(NamedTuple):
    """A reader, and the extensions by which its files are found in a folder."""

    read: Callable[[Candidate], Contents | None]
    """Gives None for a file that is not of this format."""
    suffixes: tuple[str, ...] = ()
    holds: Holds = Holds.NUMBERS


def _through_mne(file: Candidate) -> Contents | None:
    return open_with_mne(file.path) if file.is_named(*MNE_SUFFIXES) else None


def _npy(file: Candidate) -> Contents | None:
    return open_npy(file.path, file.reading.input_rate_hz) if file.is_named(".npy") else None


TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
FORMATS = (
    Format(brainvision.read),
    Format(_through_mne, MNE_SUFFIXES, Holds.EEG),
    Format(_npy, (".npy",)),
    Format(xdf.read, (".xdf",), Holds.EEG),
    Format(matlab.read, (".mat",), Holds.ANYTHING),
    Format(excel.read, WORKBOOK_SUFFIXES, Holds.ANYTHING),
    Format(edf.read, (".edf", ".bdf"), Holds.EEG),
    Format(openbci_sd.read, TEXT_SUFFIXES),
    Format(openbci_gui.read, TEXT_SUFFIXES),
    Format(mind_monitor.read, TEXT_SUFFIXES),
    Format(emotiv_csv.read, TEXT_SUFFIXES),
    Format(muse_lsl.read, TEXT_SUFFIXES),
    Format(brainflow.read, TEXT_SUFFIXES),
)
"""In the order in which they are asked. A file that none takes is read as a plain table."""


def open_file(path: Path, reading: Reading) -> Contents:
    """The contents of one file of any format."""
    file = Candidate(path, reading, open_file)
    # Some of MNE's formats are a folder for one recording.
    if not (path.is_dir() and file.is_named(*MNE_SUFFIXES)):
        existing_file(path)
    for format_ in FORMATS:
        if contents := format_.read(file):
            return contents
    return read_plain(file.table, reading.input_rate_hz)


def holds(name: str) -> Holds | None:
    """What a file of this name is taken for in a folder; None if for no recording."""
    return next((one.holds for one in FORMATS if name.lower().endswith(one.suffixes)), None)
