"""Finds the recordings in a patient's folder, and gives each file a name of its own."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from pec_edge.errors import InputError
from pec_edge.output.phrases import listed
from pec_edge.reading.formats.containers import CONTAINER_SUFFIXES
from pec_edge.reading.formats.registry import Holds
from pec_edge.reading.patients.discovery import (
    NOT_SAMPLES,
    PATIENT_IN_NAME,
    holding,
    recordings_among,
)
from pec_edge.time.clocks import natural_key

_NOT_RAW_DATA = ("derivatives", "sourcedata", "code")
_MAX_DEPTH = 4


def is_folder(path: Path) -> bool:
    """Whether a path holds recordings. Some of MNE's formats are a folder for one recording."""
    return path.is_dir() and not path.name.lower().endswith(CONTAINER_SUFFIXES)


def recordings_in(folder: Path) -> list[Path]:
    """The `candidates_in` a folder, which must have some, and not those of several patients."""
    if not (found := candidates_in(folder)):
        raise InputError(f"{folder} holds no recordings. Give a folder of EDF, BDF or text files.")
    patients = sorted({name for path in found if (name := patient_in_name(path))})
    if len(patients) > 1:
        raise InputError(
            f"{folder} holds several patients: {listed(patients, 4)}. Give the folder of one, or "
            "name the files. For all of them, `evaluate` takes --cohort own (a model for each) or "
            "--cohort across (one model for all), and `train` the latter."
        )
    return found


def patient_in_name(path: Path) -> str | None:
    """The patient that a file's name begins with, as public data sets have it."""
    match = PATIENT_IN_NAME.match(path.name)
    return match[0] if match else None


def subfolders(folder: Path) -> list[Path]:
    """The folders inside that may hold raw data, in the order of their names."""
    inside = [path for path in folder.iterdir() if is_folder(path)]
    raw = (p for p in inside if p.name not in _NOT_RAW_DATA and not NOT_SAMPLES.fullmatch(p.name))
    return sorted(raw, key=lambda path: natural_key(path.name))


def candidates_in(folder: Path) -> list[Path]:
    """The files that may be recordings, in the order of their names and the numbers in them.

    Folders inside are searched if it has none itself, as a BIDS subject. Text, .npy, MATLAB and
    Excel files count only where there is no file of an EEG format.
    """
    best: list[Path] = []
    for depth in (0, _MAX_DEPTH):
        if _kind(best) != Holds.EEG:
            best = min(best, recordings_among(_walk(folder, depth)), key=_kind)
    return sorted(best, key=lambda path: natural_key(str(path)))


def _kind(paths: Sequence[Path]) -> int:
    """What the likeliest recording among these `Holds`; more than any, if there is none."""
    return min((kind for kind in map(holding, paths) if kind is not None), default=len(Holds))


def distinct_names(names: Sequence[str], paths: Sequence[Path | None]) -> list[str]:
    """Where names are shared, files get as many of their folders as needed; others a number."""
    distinct = list(names)
    for name in [name for name, count in Counter(names).items() if count > 1]:
        sharing = [at for at, other in enumerate(names) if other == name]
        files = [Path(os.path.normpath(path.absolute())) for at in sharing if (path := paths[at])]
        if len(set(files)) < len(files):
            raise InputError(f"{name} is given twice. Give each recording once.")
        for number, at in enumerate(sharing):
            if len(files) == len(sharing):
                distinct[at] = files[number].relative_to(os.path.commonpath(files)).as_posix()
            else:
                distinct[at] = f"{name}#{number + 1}"
    return distinct


def _walk(folder: Path, depth: int) -> Iterator[Path]:
    for path in folder.iterdir():
        if NOT_SAMPLES.fullmatch(path.name):
            continue
        if not is_folder(path):
            yield path
        elif depth and path.name not in _NOT_RAW_DATA:
            yield from _walk(path, depth - 1)
