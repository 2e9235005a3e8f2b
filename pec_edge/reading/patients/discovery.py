"""Which files in a folder or an archive are recordings, and whether they are of one patient."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePath
from zipfile import ZipFile, ZipInfo

from pec_edge.errors import InputError, warn
from pec_edge.reading.formats.containers import BRAINVISION_PARTS, CONTAINER_SUFFIXES
from pec_edge.reading.formats.registry import Holds, holds
from pec_edge.reading.libraries import failing_as

NOT_SAMPLES = re.compile(
    r"\..*|~\$.*|(.*-hypnogram\.edf|.*-summary\.txt|seizures-list-.*|(readme|licen[sc]e|sha\d+sums).*"
    r"|(.*_)?(events|reviewed|channels|electrodes|scans|sessions|participants)\.([ct]sv|xlsx)"
    r"|.*_device\.tsv)(\.gz|\.zip)?",
    re.IGNORECASE,
)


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
        with failing_as(path, "zip file"), ZipFile(path) as archive:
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
    parts = {
        path.with_suffix(suffix)
        for path in found
        if path.suffix == ".vhdr"
        for suffix in BRAINVISION_PARTS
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
