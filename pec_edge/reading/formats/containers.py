"""The containers that come through a library, and the pauses that their libraries pass over."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path, PureWindowsPath

from pec_edge.reading.libraries import hushed, library
from pec_edge.reading.signals.contents import Contents, paused
from pec_edge.reading.signals.mne_raw import raw_contents, unreadable

CONTAINER_SUFFIXES = (
    *(".vhdr", ".ahdr", ".fif", ".fif.gz", ".set", ".gdf", ".cnt", ".mff", ".eeg", ".vmrk"),
    *(".nedf", ".cdt", ".lay", ".nxe", ".ns3", ".mefd"),
)
BRAINVISION_PARTS = (".eeg", ".vmrk")
"""Samples and markers, which are read through the .vhdr of the same name."""

# Type, description, position from 1, length, channel, and then the clock to the microsecond.
_NEW_SEGMENT = re.compile(
    r"^Mk\d+ *= *New Segment,[^,\n]*, *(\d{1,15}) *(?:,[^,\n]*,[^,\n]*, *(\d{14,20}))?",
    re.MULTILINE | re.IGNORECASE,
)
_MARKER_FILE = re.compile(r"^MarkerFile *= *(.*\S)", re.MULTILINE | re.IGNORECASE)


def open_container(path: Path) -> Contents:
    """The contents of a file with one of `CONTAINER_SUFFIXES`, whose samples stay in it."""
    header = path.with_suffix(".vhdr")
    header = header if path.suffix in BRAINVISION_PARTS and header.is_file() else path
    with hushed():
        mne = library("mne", "mne", path)
        if path.suffix.lower() == ".set":
            with path.open("rb") as file:
                if file.read(10) == b"MATLAB 7.3":
                    library("pymatreader", "mne", path)
        try:
            raw = mne.io.read_raw(header, verbose="error")
        except Exception as error:  # Its readers fail on a damaged file in any way at all.
            raise unreadable(str(path), error) from error
    contents = replace(raw_contents(raw), name=path.name, path=path)
    if header.suffix.lower() not in (".vhdr", ".ahdr"):
        return contents
    clocks = _segment_clocks(header)
    origin = clocks.get(0)
    return paused(
        contents,
        {
            row: (at - origin).total_seconds() if at and origin else None
            for row, at in clocks.items()
        },
    )


def _segment_clocks(header: Path) -> dict[int, datetime | None]:
    """The clock at the first sample of each segment, by that sample's number."""
    text = header.read_bytes().decode(errors="replace")
    named = [PureWindowsPath(name).name for name in _MARKER_FILE.findall(text)]
    paths = [*(header.parent / name for name in named), header.with_suffix(".vmrk")]
    markers = next(filter(Path.is_file, paths), None)
    clocks: dict[int, datetime | None] = {}
    for position, digits in _NEW_SEGMENT.findall(markers.read_text("latin-1") if markers else ""):
        row = max(0, int(position) - 1)
        clocks[row] = None
        with suppress(ValueError):
            clocks[row] = datetime.strptime(digits.ljust(20, "0"), "%Y%m%d%H%M%S%f")
    return clocks
