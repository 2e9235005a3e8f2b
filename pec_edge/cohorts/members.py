"""Which files belong to which patient, and work for each patient that survives another's fault."""

import os
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from pec_edge.datasets.dataset import Dataset
from pec_edge.datasets.loading import Sources, listed_sources
from pec_edge.datasets.table_or_recording import table_layout
from pec_edge.errors import InputError, PecError, PecWarning, warn
from pec_edge.output.atomic import PathLike
from pec_edge.output.phrases import counted, listed
from pec_edge.parallel.cores import on_cores
from pec_edge.parallel.progress import track
from pec_edge.reading import Reading
from pec_edge.reading.events.files import load_event_file
from pec_edge.reading.patients.discovery import (
    candidates_in,
    distinct_names,
    is_folder,
    patient_in_name,
    subfolders,
)

Member = Dataset | Sources
Patients = PathLike | Iterable[PathLike] | Mapping[str, Member]
"""A cohort's folder, its patients' folders or files, or each patient's data by name."""

_PART_OF_A_PATIENT = re.compile(r"ses-.*|i?eeg", re.IGNORECASE)


def find_patients(patients: Patients, reading: Reading = Reading()) -> dict[str, Member]:
    """Each patient's data by name, in the order of the names in a folder."""
    if reading.events is not None:
        _check_shared_events(Path(reading.events), reading)
    if isinstance(patients, Mapping):
        found = {str(name): _readable_twice(member) for name, member in patients.items()}
    else:
        paths = [_existing(source) for source in listed_sources(patients)]
        found = _in_folder(paths[0]) if len(paths) == 1 and is_folder(paths[0]) else _named(paths)
    if not found:
        raise InputError("No patient was given. Name a folder with a subfolder for each.")
    return found


def first_file(path: Path) -> Path:
    """A file of the first patient in a folder; the path itself where there is none."""
    folders = [*subfolders(path), path] if is_folder(path) else []
    return next((files[0] for files in map(_readable_files, folders) if files), path)


def warn_if_pooled(paths: Sequence[Path]) -> None:
    """Mention --cohort where one patient's recordings are gathered from several subfolders."""
    for folder in filter(is_folder, paths):
        files = _readable_files(folder)
        inside = {file.relative_to(folder).parts[0] for file in files if file.parent != folder}
        names = sorted(name for name in inside if not _PART_OF_A_PATIENT.fullmatch(name))
        if len(names) > 1 and not any(patient_in_name(file) for file in files):
            warn(
                f"The subfolders of {folder} ({listed(names, 4)}) are taken for one patient's. "
                "If each is a patient, give --cohort own or --cohort across."
            )


def _readable_twice(member: Member) -> Member:
    if isinstance(member, Dataset):
        return member
    if isinstance(member, str | os.PathLike) and is_folder(Path(member)):
        return _contents(Path(member))
    return listed_sources(member)


def _existing(source: object) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A {type(source).__name__} does not say whose it is. Give a folder, or a dict from "
            "each patient's name to their data."
        )
    if not Path(source).exists():
        raise InputError(f"{source} does not exist. Check the path.")
    return Path(source)


def _in_folder(folder: Path) -> dict[str, Member]:
    inside = subfolders(folder)
    subjects = [path for path in inside if path.name.startswith("sub-")]
    holding = [path for path in inside if _readable_files(path)]
    if not subjects and len(holding) == 1 and len(subfolders(holding[0])) > 1:
        deeper = subfolders(holding[0])
        if not any(_PART_OF_A_PATIENT.fullmatch(path.name) for path in deeper):
            return _in_folder(holding[0])  # an archive unpacks into a folder of its own
    if subjects or any(not _PART_OF_A_PATIENT.fullmatch(path.name) for path in holding):
        _warn_of_strays(folder)
        return {path.name: _contents(path) for path in subjects or inside}
    files = candidates_in(folder)
    if not files:
        raise InputError(f"{folder} holds no recordings. Give a folder of patients' subfolders.")
    owners = [patient_in_name(file) for file in files]
    if None in owners or len(set(owners)) < 2:
        raise InputError(
            f"{folder} looks like one patient's folder. For --cohort, give the folder above it, "
            "with a subfolder for each patient; or name one file for each."
        )
    return _grouped(files, map(str, owners))


def _warn_of_strays(folder: Path) -> None:
    """Text files at the top are mostly lists of patients, so only those of EEG formats count."""
    strays = [
        file.name
        for file in _readable_files(folder)
        if file.parent == folder and file.suffix.lower() not in (".csv", ".tsv", ".txt")
    ]
    if strays:
        warn(f"{listed(strays, 4)} in {folder} belongs to no patient's subfolder, and is left out.")


def _named(paths: Sequence[Path]) -> dict[str, Member]:
    """A folder is a patient. Files go by the patient in their names, or else by their folders."""
    if not any(map(is_folder, paths)):
        owners = [patient_in_name(path) for path in paths]
        if None not in owners:
            return _grouped(paths, map(str, owners))
        folders = list(dict.fromkeys(path.absolute().parent for path in paths))
        if len(folders) > 1:
            names = dict(zip(folders, _names(folders), strict=True))
            return _grouped(paths, (names[path.absolute().parent] for path in paths))
    return {
        name: _contents(path) if is_folder(path) else [path]
        for name, path in zip(_names(paths), paths, strict=True)
    }


def _names(paths: Sequence[Path]) -> list[str]:
    plain = [Path(os.path.normpath(path.absolute())) for path in paths]
    return distinct_names([path.name if path.is_dir() else path.stem for path in plain], plain)


def _grouped(files: Iterable[Path], owners: Iterable[str]) -> dict[str, Member]:
    groups: dict[str, list[Path]] = {}
    for file, owner in zip(files, owners, strict=True):
        groups.setdefault(owner, []).append(file)
    return dict(groups)


def _readable_files(folder: Path) -> list[Path]:
    try:
        return candidates_in(folder)
    except OSError:
        return []  # reading it again fails for its patient alone


def _contents(folder: Path) -> list[Path]:
    """The folder, or the tables of features in it if it has nothing else."""
    tables = _readable_files(folder)
    return tables if tables and all(map(table_layout, tables)) else [folder]


def _check_shared_events(path: Path, reading: Reading) -> None:
    if any(event.recording is None for event in load_event_file(path, (), reading.read_as).events):
        raise InputError(
            f"{path} does not name each event's recording, so it cannot serve a cohort. Add a "
            "column `recording` or `patient`, or keep each patient's events beside their "
            "recordings."
        )


T = TypeVar("T")
R = TypeVar("R")

_MOST_CAUSES = 3


@dataclass
class Ledger:
    """What went wrong or was assumed for each patient, over all the steps of a study."""

    n_jobs: int
    errors: dict[str, str] = field(default_factory=dict)
    remarks: dict[str, list[str]] = field(default_factory=dict)

    def each(self, work: Callable[[T], R], items: Mapping[str, T], doing: str) -> dict[str, R]:
        """The result for each patient whose work succeeds. It is an error if there is none."""
        calls = [(work, item) for item in items.values()]
        attempts = track(on_cores(_attempt, calls, self.n_jobs, processes=True), doing, len(calls))
        results, concerned = {}, defaultdict(list)
        for name, (result, error, remarks) in zip(items, attempts, strict=True):
            self.remarks.setdefault(name, []).extend(remarks)
            for remark in remarks:
                concerned[remark].append(name)
            if result is None:
                self.errors[name] = error
            else:
                results[name] = result
        for remark, names in concerned.items():
            warn(f"{listed(names, 4)}: {remark}")
        if not results:
            raise InputError(self._nobody_left())
        return results

    def warn_of_errors(self) -> None:
        """Say who is left out, and why."""
        for name, error in self.errors.items():
            warn(f"{name} is left out. {error}")

    def _nobody_left(self) -> str:
        lines = [f"{name}: {error}" for name, error in self.errors.items()][:_MOST_CAUSES]
        more = len(self.errors) - len(lines)
        tail = [f"… and {counted(more, 'other patient')}."] if more else []
        return "\n  ".join(["No patient can be used.", *lines, *tail])


def _attempt(work: Callable[[T], R], item: T) -> tuple[R | None, str, list[str]]:
    result, error = None, ""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PecWarning)
        try:
            result = work(item)
        except (PecError, OSError) as failure:
            error = str(failure)
        except Exception as failure:  # hours of other patients' results are worth more than a trace
            error = f"{type(failure).__name__}: {failure}. Try this patient alone to see more."
    return result, error, list(dict.fromkeys(str(one.message) for one in caught))
