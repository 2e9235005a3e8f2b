"""Writes the feature table of any number of recordings in flat memory, and resumes after a kill."""

import csv
import hashlib
import io
import pickle
import sys
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from pec_edge import __version__
from pec_edge.errors import InputError, warn
from pec_edge.features.compute import batch_table, batches, schedule
from pec_edge.features.sampling import Sampling
from pec_edge.features.sidecar import Sidecar, write_sidecar
from pec_edge.features.windows import Windows
from pec_edge.output.atomic import PathLike, all_or_none, replacing, write_text
from pec_edge.output.csv_text import separator_for, unguard, write_rows
from pec_edge.parallel.cores import count_jobs, on_cluster, on_cores
from pec_edge.parallel.progress import track
from pec_edge.reading import Reading, Source, read_recordings
from pec_edge.reading.formats.scratch import ScratchStore
from pec_edge.reading.signals.mne_raw import is_raw


class Parcel(NamedTuple):
    """Windows, and the files that their samples stay in. It is never stored."""

    pickled: bytes
    sizes: dict[Path, int]
    version: str
    digest: str
    """Changes with the settings, with any of the files, and with the installed library."""


class _Packer(pickle.Pickler):
    """Notes every file that an object names, and makes its path good in any working directory."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.files: set[Path] = set()
        self.unpacked = False

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ScratchStore):  # Its folder differs from run to run.
            self.unpacked = True
            return ScratchStore, (value.recipe,)
        if is_raw(value):  # Older releases of MNE name their files by plain strings.
            self._note(Path(name) for name in value.filenames if name)
        if not isinstance(value, Path):
            return NotImplemented
        path = value.absolute()
        self._note([path, *path.rglob("*")])
        return Path, (str(path),)

    def _note(self, paths: Iterable[Path]) -> None:
        self.files.update(path for path in paths if path.is_file())


def pack(windows: Windows) -> Parcel:
    """The parcel of a recording as it is now."""
    stream = io.BytesIO()
    packer = _Packer(stream)
    packer.dump(windows)
    digest = hashlib.sha256(stream.getbuffer())
    digest.update(_library_stamps() + _stamps(packer.files))
    sizes = {path: path.stat().st_size for path in packer.files}
    # A worker that sees the folder of an unpacked file need not unpack it again.
    pickled = pickle.dumps(windows) if packer.unpacked else stream.getvalue()
    return Parcel(pickled, sizes, __version__, digest.hexdigest())


def unpack(parcel: Parcel) -> Windows:
    """The windows again, once it is clear that this process sees what the packing one saw."""
    if parcel.version != __version__:
        raise InputError(
            f"A worker has pec-edge {__version__}, not {parcel.version}. Install the same on all."
        )
    for path, size in parcel.sizes.items():
        if not path.is_file() or path.stat().st_size != size:
            raise InputError(
                f"A worker does not find {path} with its {size} bytes. Every worker must see the "
                "finished recordings under the same paths."
            )
    windows: Windows = pickle.loads(parcel.pickled)
    return windows


def _stamps(paths: Iterable[Path]) -> bytes:
    # Copying tools can restore a file's time of modification, but not its time of change.
    states = [(path, path.stat()) for path in sorted(paths)]
    return ascii([(path, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for path, s in states]).encode()


@cache
def _library_stamps() -> bytes:
    """A version number alone would miss a checkout that was edited or updated."""
    files = Path(__file__).parents[1].rglob("*")
    return _stamps(path for path in files if path.suffix in (".py", ".so", ".pyd"))


_SUFFIX = ".rows"
_ROWS_SEARCHED = 1000
# A parcel travels with each batch, which is too dear for one that holds its samples.
_LARGEST_PARCEL_BYTES = 2**22


class _Lines(NamedTuple):
    """Some consecutive lines of the table."""

    numbers: range
    header: bool
    clock: bool
    separator: str


class _Portion(NamedTuple):
    windows: Windows
    parcel: Parcel
    lines: _Lines

    @property
    def file_name(self) -> str:
        numbers, header, clock, _ = self.lines
        return f"{self.parcel.digest}-{numbers.start}-{numbers.stop}-{header:d}{clock:d}{_SUFFIX}"


def write_features(
    recordings: Source | Iterable[Source],
    path: PathLike | None = None,
    sampling: Sampling = Sampling(),
    n_jobs: int = 1,
    *,
    reading: Reading = Reading(),
    cluster: str | None = None,
) -> Sampling:
    """Write the table of `compute_features` as CSV, without ever holding it in memory.

    Finished rows wait in the folder PATH.resume until the table is whole. If the work is cut short,
    the same call takes them up again, except where a recording, a setting or pec-edge has changed.
    NAME.json beside NAME.csv then records the sampling, which training on the table takes up.

    Args:
        recordings: One or several paths, folders, `Recording` or MNE `Raw` objects.
        path: The file, which is replaced atomically. Standard output, the default, cannot resume.
        sampling: Windows, rate, notch and feature sets.
        n_jobs: Threads for one recording, processes for several; -1 takes every core.
        reading: Channels and span, and what the files do not state.
        cluster: The address of a Dask scheduler, whose workers then do the work in place of
            `n_jobs`. They need this version of pec-edge, and the recordings under the same paths.

    Returns:
        The sampling that was used, with "auto" mains settled.
    """
    count_jobs(n_jobs)
    schedules = schedule(read_recordings(recordings, reading), sampling)
    pieces = _plan(schedules, separator_for(path))
    if path is None:
        with _computing(pieces, n_jobs, cluster) as texts:
            sys.stdout.writelines(texts)
    elif Path(path).exists() and not Path(path).is_file():
        with (
            replacing(path) as pipe,
            pipe.open("w", encoding="utf-8", newline="") as stream,
            _computing(pieces, n_jobs, cluster) as texts,
        ):
            stream.writelines(texts)
    else:
        with _resume_folder(Path(path)) as folder:
            _compute_missing(pieces, folder, n_jobs, cluster)
            with all_or_none():
                with replacing(path) as scratch, scratch.open("wb") as table:
                    table.writelines((folder / piece.file_name).read_bytes() for piece in pieces)
                write_sidecar(Path(path), _sidecar(schedules, scratch))
    return schedules[0].sampling


def _sidecar(schedules: Sequence[Windows], table: Path) -> Sidecar:
    with table.open(encoding="utf-8", newline="") as stream:
        rows = islice(csv.DictReader(stream, delimiter=separator_for(table)), _ROWS_SEARCHED)
        row = next((row for row in rows if row["quality"] == "ok"), None)
    cells: dict[str, str | float] = {}
    if row is not None:
        names = [name for name in row if ":" in name and row[name]]
        some = ["start_s", *names[:: max(len(names) // 4, 1)]]
        cells = {"recording": unguard(row["recording"]), **{n: float(row[n]) for n in some}}
    return Sidecar.of([windows.recording for windows in schedules], schedules[0].sampling, cells)


def _plan(schedules: Sequence[Windows], separator: str) -> list[_Portion]:
    clock = any(windows.recording.start for windows in schedules)
    pieces: list[_Portion] = []
    for windows in schedules:
        parcel = pack(windows)
        for numbers in batches(windows):
            pieces.append(_Portion(windows, parcel, _Lines(numbers, not pieces, clock, separator)))
    return pieces


def _compute_missing(
    pieces: list[_Portion], folder: Path, n_jobs: int, cluster: str | None
) -> None:
    missing = [piece for piece in pieces if not (folder / piece.file_name).is_file()]
    if done := len(pieces) - len(missing):
        warn(f"Resuming: {done} of {len(pieces)} batches of windows are already in {folder}.")
    with _computing(missing, n_jobs, cluster) as texts:
        for piece, text in zip(missing, texts, strict=True):
            write_text(folder / piece.file_name, text, tidy=False)


@contextmanager
def _resume_folder(path: Path) -> Iterator[Path]:
    """The folder is emptied of pieces, stale ones too, only once the block has succeeded."""
    target = path.resolve()
    folder = target.with_name(f"{target.name}.resume")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}, which needs the folder {folder}: {error.strerror}. "
            "Choose another place."
        ) from None
    try:
        yield folder
        for pattern in ("[0-9a-f]" * 64 + "-*", ".*.partial"):
            for file in folder.glob(pattern + _SUFFIX):
                file.unlink(missing_ok=True)
    finally:
        with suppress(OSError):
            folder.rmdir()


@contextmanager
def _computing(pieces: list[_Portion], n_jobs: int, cluster: str | None) -> Iterator[Iterable[str]]:
    """Gives the text of each piece in turn, and stops the workers if the block fails."""
    parcels = [(piece.parcel, piece.lines) for piece in pieces]
    several = bool(pieces) and pieces[0].parcel is not pieces[-1].parcel
    light = all(len(piece.parcel.pickled) <= _LARGEST_PARCEL_BYTES for piece in pieces)
    texts: Generator[str, None, None]
    if cluster is not None and pieces:
        texts = on_cluster(_text_of_parcel, parcels, cluster)
    elif several and light and count_jobs(n_jobs) > 1:
        # Reading and formatting hold the GIL, so an archive gains more from processes.
        texts = on_cores(_text_of_parcel, parcels, n_jobs, processes=True)
    else:
        texts = on_cores(_text, [(piece.windows, piece.lines) for piece in pieces], n_jobs)
    with closing(texts):
        yield track(texts, "Computing features", len(pieces))


def _text(windows: Windows, lines: _Lines) -> str:
    table = batch_table(windows, lines.numbers)
    stream = io.StringIO()
    write_rows(
        table if lines.clock else table.drop(columns="time"),
        stream,
        header=lines.header,
        separator=lines.separator,
    )
    return stream.getvalue()


def _text_of_parcel(parcel: Parcel, lines: _Lines) -> str:
    return _text(unpack(parcel), lines)
