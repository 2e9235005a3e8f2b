"""Finds the recordings in a patient's folder or an archive, and tells their patients apart."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path, PurePath
from zipfile import ZipFile, ZipInfo

from pec_edge.errors import InputError, warn
from pec_edge.output.phrases import listed
from pec_edge.reading.formats.containers import BELONGS_TO, CONTAINER_SUFFIXES
from pec_edge.reading.formats.registry import Holds, holds
from pec_edge.reading.libraries import failing_as
from pec_edge.reading.limits import open_zip
from pec_edge.time.clocks import natural_key

NOT_SAMPLES = re.compile(
    r"\..*|~\$.*|(.*-hypnogram\.edf|.*-summary\.txt|seizures-list-.*|(readme|licen[sc]e|sha\d+sums).*"
    r"|(.*_)?(events|reviewed|channels|electrodes|scans|sessions|participants)\.([ct]sv|xlsx)"
    r"|.*_device\.tsv|id\d+_info\.mat)(\.gz|\.zip)?",
    re.IGNORECASE,
)
_NOT_RAW_DATA = ("derivatives", "sourcedata", "code")
_MAX_DEPTH = 4


def is_packed(path: Path) -> bool:
    """Whether the name is that of a gzip or zip file. MNE reads a .fif.gz as it is."""
    return path.suffix.lower() in (".gz", ".zip") and not path.name.lower().endswith(
        CONTAINER_SUFFIXES
    )


def holding(path: Path) -> Holds | None:
    """What a file is taken for; None if for no recording. A zip file is looked into."""
    if not is_packed(path):
        return holds(path.name)
    if path.suffix.lower() == ".gz" or holds(path.stem) is not None or not path.is_file():
        return holds(path.stem)
    try:
        with failing_as(path, "zip file"), open_zip(path) as archive:
            inside = recordings_among(one for one in members_of(archive) if not is_packed(one))
    except InputError:
        warn(f"{path} is no readable zip file, and is passed over.")
        return None
    if inside and holds(inside[0].name) == Holds.EEG:
        if len(inside) == 1:
            return Holds.EEG
        warn(f"{path} holds several recordings, and is passed over. To use them, unpack it.")
        return None
    return Holds.ANYTHING if inside else None


def recordings_among(paths: Iterable[Path]) -> list[Path]:
    """The files of an EEG format or, without any, the others that may hold samples."""
    kinds = {path: holding(path) for path in paths if not NOT_SAMPLES.fullmatch(path.name)}
    found = [path for path, kind in kinds.items() if kind == Holds.EEG]
    found = found or [path for path, kind in kinds.items() if kind is not None]
    headers = {*found}
    parts = {
        path
        for path in found
        if any(path.with_suffix(s) in headers for s in BELONGS_TO.get(path.suffix, ()))
    }
    # NAME.edf.gz beside NAME.edf, or NAME.xlsx beside NAME.csv, is the same recording again.
    dearer = [
        path
        for path in found
        if is_packed(path) or kinds[path] == Holds.ANYTHING or path.suffix.lower() == ".xdf"
    ]
    kept = {*found} - parts - {*dearer}
    taken = set(map(_bare, kept))
    for path in sorted(dearer, key=lambda path: (is_packed(path), path)):
        if _bare(path) not in taken:
            taken.add(_bare(path))
            kept.add(path)
    return [path for path in found if path in kept]


def members_of(archive: ZipFile) -> dict[Path, ZipInfo]:
    """The files in an archive, less hidden ones, each under a path that cannot lead outside."""
    members = {}
    for member in archive.infolist():
        parts = [part for part in re.split(r"[/\\:]", member.filename) if part.strip(". ")]
        if parts and not member.is_dir() and not parts[-1].startswith("."):
            members[Path(*parts)] = member
    return members


def _bare(path: Path) -> Path:
    path = path.with_suffix("") if is_packed(path) else path
    return path if holds(path.name) is None else path.with_suffix("")


# How BIDS, CHB-MIT, Siena, Sleep-EDF and TUH begin a file's name with its patient.
PATIENT_IN_NAME = re.compile(
    r"sub-[a-z0-9]+|chb\d\d|pn\d\d|(sc4|st7)\d\d(?=\d\w\w-psg)|\w{8}(?=_s\d{3}_t\d{3})",
    re.IGNORECASE,
)
_WITHHELD = re.compile(r"x*|0+|anonym\w*|unknown|n/?a|none|no_?name|x,x", re.IGNORECASE)


def patient_numbers(names: Sequence[str], stated: Sequence[tuple[str, ...]]) -> list[int]:
    """A number from 1 for each file, which differs where a header or a file's name does."""
    known: list[list[str]] = []
    numbers = []
    for name, fields in zip(names, stated, strict=True):
        in_name = PATIENT_IN_NAME.match(PurePath(name).name)
        texts = (in_name[0] if in_name else "", *fields, *[""] * (4 - len(fields)))
        own = ["" if _WITHHELD.fullmatch(text) else text.casefold() for text in texts]
        fits = (all(a == b or not (a and b) for a, b in zip(own, k, strict=False)) for k in known)
        at = next((at for at, fit in enumerate(fits) if fit), len(known))
        known[at : at + 1] = [[a or b for a, b in zip(own, [*known, own][at], strict=False)]]
        numbers.append(at + 1)
    return numbers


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


def names_several_patients(paths: Sequence[Path]) -> bool:
    """Whether this is one folder, in which the files' names tell of several patients."""
    files = candidates_in(paths[0]) if len(paths) == 1 and is_folder(paths[0]) else []
    return len(set(map(patient_in_name, files)) - {None}) > 1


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
