"""Writes detections as SzCORE's tables of events, where its scoring tools look for them."""

import os
import re
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from pec_edge.arrays import Floats
from pec_edge.errors import InputError, warn
from pec_edge.output.atomic import PathLike, all_or_none, write_text
from pec_edge.recording import Recording
from pec_edge.time.timeline import Placement

_HEADER = "onset\tduration\teventType\tconfidence\tchannels\tdateTime\trecordingDuration\n"
_SUFFIX = "_events.tsv"
_BIDS_NAME = re.compile(r"(sub-[^\W_]+)(?:_(ses-[^\W_]+))?_task-.+_(i?eeg)\.[\w.]+")


class DetectionTable(NamedTuple):
    """One recording's detections, ready to be written."""

    path: Path
    text: str


def event_tables(
    placements: Sequence[Placement],
    detections: Floats,
    path: PathLike,
    recordings: Sequence[Recording] = (),
    patient: str = "",
) -> list[DetectionTable]:
    """One recording's table as a .tsv; or each one's in a folder, under any `patient`.

    That of a recording in a BIDS tree has the same place in the folder as it has in the tree.
    """
    place = Path(path)
    if place.suffix.lower() != ".tsv":
        files = {recording.name: recording.path for recording in recordings}
        _warn_of_misnamed_truth(files.values())
        own = Path(_plain(patient).lstrip("."))
        paths = [
            place / (_bids_place(one.name, files.get(one.name)) or own / _table_name(one.name))
            for one in placements
        ]
    elif len(placements) == 1:
        paths = [place]
    else:
        raise InputError(
            f"SzCORE has a table for each recording, and there are {len(placements)}. "
            "Give --detections a folder."
        )
    texts = (_text(placement, detections) for placement in placements)
    return list(map(DetectionTable, paths, texts))


def table_place(name: str, file: Path | None) -> Path:
    """Where the table of a recording with this name and file lies in a folder of tables."""
    return _bids_place(name, file) or Path(_table_name(name))


@all_or_none()
def write_tables(tables: Sequence[DetectionTable]) -> None:
    """Write all the tables, or none if one would take the place of a recording's true events."""
    if len({table.path for table in tables}) < len(tables):
        raise InputError("Two recordings would share one table of detections. Rename one.")

    @cache
    def owners(folder: Path) -> dict[str, str]:
        files = filter(Path.is_file, folder.iterdir()) if folder.is_dir() else ()
        return {_table_name(file.name): file.name for file in files}

    for path, _ in tables:
        if owner := owners(path.parent).get(path.name):
            raise InputError(
                f"{path} is where the true events of {owner} are kept. "
                "Write the detections to another folder."
            )
    for table in tables:
        write_text(*table)


def _warn_of_misnamed_truth(files: Iterable[Path | None]) -> None:
    """SzCORE pairs tables by name, and scores 0 in silence where it finds no partner."""
    for file in files:
        if file is not None and _bids_place(file.name, file):
            truth, proper = file.with_name(file.stem + _SUFFIX), _table_name(file.name)
            if truth.name != proper and truth.is_file():
                warn(
                    f"SzCORE's tools will find no detections for {truth.name} and its like. "
                    f"Rename it to {proper}, as BIDS has it."
                )
                return


def _text(placement: Placement, detections: Floats) -> str:
    clock = "n/a" if placement.start is None else f"{placement.start:%Y-%m-%d %H:%M:%S}"
    ending = f"n/a\tn/a\t{clock}\t{placement.duration_s:.2f}\n"
    own = (detections - placement.offset_s).clip(0, placement.duration_s).tolist()
    spans = [(start, end, "sz") for start, end in own if end > start]
    return _HEADER + "".join(
        f"{start:.2f}\t{end - start:.2f}\t{label}\t{ending}"
        for start, end, label in spans or [(0, placement.duration_s, "bckg")]
    )


def _bids_place(name: str, file: Path | None) -> Path | None:
    """From the subject's folder down. Where the file is unknown, a whole BIDS name tells it."""
    if file is None:
        match = _BIDS_NAME.fullmatch(name)
        return Path(*filter(None, match.groups()), _table_name(name)) if match else None
    folders = Path(os.path.normpath(file.absolute())).parent.parts
    subjects = [at for at, folder in enumerate(folders) if re.fullmatch(r"sub-[^\W_]+", folder)]
    return Path(*folders[subjects[-1] :], _table_name(file.name)) if subjects else None


def _plain(name: str) -> str:
    """A table of features may give its recordings any names, with slashes too."""
    return re.sub(r"[/\\]", "_", name)


def _table_name(recording: str) -> str:
    return re.sub("_i?eeg$", "", Path(_plain(recording).removesuffix(".gz")).stem) + _SUFFIX
