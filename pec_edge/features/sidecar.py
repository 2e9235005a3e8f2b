"""The JSON file beside a feature table, which says how the table was made and whether its source
was simulated.
"""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from pec_edge.errors import InputError
from pec_edge.features.sampling import Sampling
from pec_edge.output.atomic import PathLike, all_or_none, write_text
from pec_edge.output.csv_text import write_table
from pec_edge.reading.limits import parse_json
from pec_edge.reading.patients.discovery import patient_numbers
from pec_edge.recording import Recording

FORMAT = "pec-edge feature table"
VERSION = 2
"""Only a detrended table needs it. Any other is written in version 1."""
_MOST_BYTES = 2**26


@dataclass(frozen=True)
class Sidecar:
    """What a table's columns do not say.

    Attributes:
        sampling: Its `mains` is never "auto". None for a table that is not from recordings.
        input_rate_hz: The first recording's rate.
        limits_nv: Its channels' lowest and highest values, where known.
        simulated: Whether any row is known to be a virtual patient's.
        patients: A number for each recording by name, if they state several patients.
        first_row: Some cells of the table, by which one that has been replaced since is noticed.
    """

    sampling: Sampling | None = None
    input_rate_hz: float | None = None
    limits_nv: dict[str, tuple[int, int]] = field(default_factory=dict)
    simulated: bool = False
    patients: dict[str, int] = field(default_factory=dict)
    first_row: dict[str, str | float] = field(default_factory=dict)

    @classmethod
    def of(
        cls, recordings: Sequence[Recording], sampling: Sampling, first_row: dict[str, str | float]
    ) -> "Sidecar":
        """For the table of these recordings."""
        first, names = recordings[0], [one.name for one in recordings]
        numbers = patient_numbers(names, [one.patient for one in recordings])
        return cls(
            sampling,
            first.rate_hz,
            dict(zip(first.channels, first.limits_nv or (), strict=False)),
            any(one.simulated for one in recordings),
            dict(zip(names, numbers, strict=True)) if max(numbers) > 1 else {},
            first_row,
        )


def write_sidecar(table: Path, sidecar: Sidecar) -> None:
    """Write NAME.json beside NAME.csv, or NAME.csv.json if the first is some other file."""
    places = _places(table)
    free = [place for place in places if _fields(place) is not None]
    free += [place for place in places if not place.exists()]
    if not free:
        raise InputError(
            f"{places[-1]}, which is to say how {table} was made, is some other file. "
            "Move that away, and run this again."
        )
    sampling = sidecar.sampling
    version = VERSION if sampling and sampling.detrend else 1
    fields = {"format": FORMAT, "version": version, "table": table.name, **asdict(sidecar)}
    fields["sampling"] = sampling and sampling.stored()
    write_text(free[0], json.dumps(fields, indent=1, ensure_ascii=False) + "\n")


def read_sidecar(table: Path) -> Sidecar | None:
    """None if the table has none."""
    for place in _places(table):
        if (fields := _fields(place)) is not None:
            return _parsed(place, fields)
    return None


def _places(table: Path) -> list[Path]:
    places = [table.with_suffix(".json"), table.with_name(f"{table.name}.json")]
    if (fields := _fields(places[0])) is not None:
        # It may belong to a table of the same stem, and not to one that was renamed with it.
        owner = table.parent / Path(str(fields.get("table", table.name))).name
        if owner.name != table.name and owner.stem == table.stem and owner.is_file():
            return places[1:]
    return [place for place in places if place != table]


def _fields(place: Path) -> dict[str, Any] | None:
    if not place.is_file():
        return None
    with place.open("rb") as file:
        # One that is too large is told from some other file by its opening, like one cut off.
        data = file.read(200 if place.stat().st_size > _MOST_BYTES else -1)
    try:
        fields = parse_json(data)
    except (ValueError, RecursionError):
        return {} if FORMAT.encode() in data[:200] else None
    return fields if isinstance(fields, dict) and fields.get("format") == FORMAT else None


def _parsed(place: Path, fields: dict[str, Any]) -> Sidecar:
    if isinstance(version := fields.get("version"), int) and version > VERSION:
        raise InputError(f"{place} has version {version}. Install a newer pec-edge.")
    try:
        sampling, rate_hz = fields["sampling"], fields["input_rate_hz"]
        if sampling is not None and str(sampling["mains"]).lower() == "auto":
            raise ValueError
        if rate_hz is not None and not 0 < float(rate_hz) < 1e6:
            raise ValueError
        return Sidecar(
            None if sampling is None else Sampling(**sampling),
            None if rate_hz is None else float(rate_hz),
            {name: (int(low), int(high)) for name, (low, high) in fields["limits_nv"].items()},
            bool(fields["simulated"]),
            {name: int(number) for name, number in fields["patients"].items()},
            {k: v if k == "recording" else float(v) for k, v in fields["first_row"].items()},
        )
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        raise InputError(
            f"{place} is damaged. Make its table again with `features`, or delete it and give "
            "--rate and --mains."
        ) from None


def marked(table: pd.DataFrame, sources: bool | Iterable[Recording]) -> pd.DataFrame:
    """The table, with `attrs["simulated"]` set to a flag or to whether any recording is."""
    simulated = sources if isinstance(sources, bool) else any(one.simulated for one in sources)
    table.attrs["simulated"] = simulated
    return table


def is_marked(table: pd.DataFrame) -> bool:
    """Whether a table is known to come from a simulation."""
    return bool(table.attrs.get("simulated"))


@all_or_none()
def write_marked(table: pd.DataFrame, path: PathLike | None) -> None:
    """`write_table` for markers. Those of a simulation get a JSON file that says so."""
    write_table(table, path)
    if path is None or (Path(path).exists() and not Path(path).is_file()):
        return
    if is_marked(table) or read_sidecar(Path(path)) is not None:
        whole = table.filter(regex="^(recording|start_s)$|:").dropna()
        cells = whole.iloc[:1, :4].to_dict("records")
        write_sidecar(Path(path), Sidecar(simulated=is_marked(table), first_row=dict(*cells)))
