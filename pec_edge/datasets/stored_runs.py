"""What stored tables say of the recordings or runs behind them: clocks, events and sampling."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from pec_edge.errors import InputError, warn
from pec_edge.events import REVIEWED_ENDING
from pec_edge.features.sampling import MAX_PERIOD_S, Sampling
from pec_edge.features.sidecar import Sidecar, read_sidecar
from pec_edge.output.phrases import listed
from pec_edge.reading import Reading, events_beside
from pec_edge.reading.description import ReadAs
from pec_edge.reading.events.files import load_event_file
from pec_edge.reading.limits import existing_file
from pec_edge.reading.patients.gathering import Gathering
from pec_edge.reading.patients.reviewed import holds_marks, mark_paths, reviewed_path
from pec_edge.time.placing import Destination, EventFile
from pec_edge.time.runs import Part, with_lag
from pec_edge.time.timeline import Placement, zoned

_SAME_START_S = 2.0
_DEVICE_RUN = re.compile(r"[0-9a-f]{8}-\d+")
_STATED = {"period_s", "rate_hz", "mains"}


def split_table(path: Path, table: pd.DataFrame, reading: Reading) -> list[Part]:
    """`split_tables` for one."""
    return split_tables([(path, table)], reading)


def split_tables(tables: Sequence[tuple[Path, pd.DataFrame]], reading: Reading) -> list[Part]:
    """A part for each value of `recording`, with the events in `reading` or beside its table.

    The parts are whole: `cut_parts` cuts them.
    """
    parts: list[Part] = []
    places, renamed = [], dict[str, str]()
    for path, table in tables:
        renamed |= (resumed := _resumed_runs(table))
        runs = _runs(path, table, resumed, reading.timezone)
        places.append(range(len(parts), len(parts) + len(runs)))
        parts += runs
    for at, placement in enumerate(zoned([part.placement for part in parts])):
        parts[at] = parts[at]._replace(placement=with_lag(placement, parts[at].rows))
    homes = [part.destination for part in parts]
    sources = [(existing_file(Path(reading.events)), range(len(parts)))] if reading.events else []
    for (path, _), own in zip(tables, places, strict=True):
        found = [events_beside(path), *filter(holds_marks, mark_paths(path))] * (not reading.events)
        found += [reviewed_path(path)] * (not reading.as_stated)
        sources += [(source, own) for source in dict.fromkeys(found) if source]
    gathering, left_out = Gathering(), set[int]()
    for path, own in sources:
        if path.name.endswith(REVIEWED_ENDING) or holds_marks(path):
            gathering.add_marks(path, {at: homes[at] for at in own}, renamed)
        else:
            left_out |= _add_diary(gathering, path, {at: homes[at] for at in own}, reading.read_as)
    events = gathering.events([part.placement for part in parts], homes, reading.as_stated)
    for at, doubts in sorted(gathering.doubts.items()):
        for doubt in dict.fromkeys(doubts):
            warn(f"{homes[at].name}: {doubt}.")
    return [part._replace(events=events[at]) for at, part in enumerate(parts) if at not in left_out]


def _add_diary(
    gathering: Gathering, path: Path, homes: dict[int, Destination], read_as: ReadAs
) -> set[int]:
    """Returns the runs that it cannot be about, for want of a clock."""
    runs = [*homes.values()]
    file = _dated_for_a_log(load_event_file(path, runs, read_as), runs)
    for repair in file.repairs:
        warn(f"{path}: {repair}.")
    undated = {at for at, home in homes.items() if home.start is None}
    if 0 < len(undated) < len(homes) and any(isinstance(e.onset, datetime) for e in file.events):
        names = listed((homes.pop(at).name for at in sorted(undated)), 3)
        warn(f"{path} gives dates, so the rows of {names}, which have no time, are left out.")
    gathering.add("diary", file, homes)
    return undated - {*homes}


def _dated_for_a_log(file: EventFile, runs: Sequence[Destination]) -> EventFile:
    """Seconds that count from the stated start of another recording say nothing about a run's."""
    origin = file.origin
    if origin is None or not all(_DEVICE_RUN.fullmatch(run.name) for run in runs):
        return file
    spans_s = [((run.start - origin).total_seconds(), run.duration_s) for run in runs if run.start]
    onsets_s = [e.onset for e in file.events if isinstance(e.onset, float) and not e.recording]
    if (
        len(onsets_s) < len(file.events)
        or any(abs(first_s) <= _SAME_START_S for first_s, _ in spans_s)
        or not any(0 <= at - first_s < long_s for at in onsets_s for first_s, long_s in spans_s)
    ):
        return file
    events = (
        event._replace(onset=origin + timedelta(seconds=onset_s))
        for event, onset_s in zip(file.events, onsets_s, strict=True)
    )
    repair = f"its onsets count from {origin}, when no run began, so they are placed by the clock"
    return replace(file, events=tuple(events), repairs=(*file.repairs, repair))


def _runs(
    path: Path, table: pd.DataFrame, renamed: Mapping[str, str], timezone: str | None
) -> list[Part]:
    if renamed:
        table = table.assign(recording=table["recording"].replace(renamed))
    names = table["recording"] if "recording" in table else pd.Series(path.stem, table.index)
    parts = []
    for name, rows in table.groupby(names, sort=False):
        if rows["start_s"].duplicated().any():
            raise InputError(
                f"{path} has two rows of {name!r} with one start_s. Remove the repeats, or give "
                "each recording a name of its own."
            )
        clock = _clock(path, rows)
        placement = Placement(
            name,
            clock and clock.replace(tzinfo=None),
            float(rows["end_s" if "end_s" in rows else "start_s"].max()),
            utc_offset=clock.utcoffset() if clock else None,
            first_s=float(rows["start_s"].min()),
            timezone=timezone,
        )
        parts.append(Part(placement, rows.sort_values("start_s"), ()))
    return parts


def _resumed_runs(rows: pd.DataFrame) -> dict[str, str]:
    """One name for runs that count from one moment and do not overlap: parts of one feed."""
    if "recording" not in rows or "time" not in rows:
        return {}
    by_name = rows[rows["time"] != ""].groupby("recording", sort=False)
    runs = by_name.first().assign(last_s=by_name["start_s"].max()).sort_values("start_s")
    clocks = pd.to_datetime(runs["time"], format="ISO8601", errors="coerce", utc=True)
    origins = (clocks - pd.to_timedelta(runs["start_s"], "s")).dt.round("ms")
    names: dict[str, str] = {}
    for _, same in runs.groupby(origins):
        if (same["start_s"].to_numpy()[1:] > same["last_s"].to_numpy()[:-1]).all():
            names |= dict.fromkeys(same.index, same.index[0])
    return {name: first for name, first in names.items() if name != first}


def _clock(path: Path, rows: pd.DataFrame) -> datetime | None:
    timed = rows[rows["time"] != ""] if "time" in rows else rows[:0]
    if timed.empty:
        return None
    text, start_s = timed["time"].iloc[0], timed["start_s"].iloc[0]
    try:
        return datetime.fromisoformat(text) - timedelta(seconds=start_s)
    except (ValueError, OverflowError):
        raise InputError(
            f"{path} has the time {text[:40]!r}. Write times as 2030-01-31T23:59:00, or remove "
            "the column."
        ) from None


def table_sampling(path: Path, table: pd.DataFrame, assumed: Sampling) -> Sampling:
    """The sampling that made a table. Only a device's log states all of it."""
    window_s = _single(path, (table["end_s"] - table["start_s"]).round(3), "window lengths")
    # Every window starts a whole number of periods into its recording.
    step_ms = np.gcd.reduce((table["start_s"] * 1000).round().astype(np.int64).to_numpy())
    fits = len(table) > 1 and 0 < step_ms <= MAX_PERIOD_S * 1000
    period_s = step_ms / 1000 if fits else assumed.period_s
    sampling = replace(assumed, window_s=float(window_s), period_s=float(period_s))
    if not set(table) >= _STATED:
        return sampling
    period = str(_single(path, table["period_s"], "periods")).replace(",", ".")
    rate = str(_single(path, table["rate_hz"], "rates")).replace(",", ".")
    mains = str(_single(path, table["mains"], "notches")).removesuffix(".0")
    try:
        stated = replace(sampling, period_s=float(period), rate_hz=float(rate), mains=mains)
    except ValueError:
        raise InputError(
            f"{path} states the period {period!r}, rate {rate!r} and notch {mains!r}. "
            "Fetch the log again."
        ) from None
    # Only the log of a model that detrends has this column.
    detrend = "detrend" in table and _single(path, table["detrend"].fillna(0), "detrendings")
    return replace(stated, detrend=str(detrend).removesuffix(".0") == "1")


def sidecar_of(path: Path, table: pd.DataFrame) -> Sidecar:
    """What the JSON file beside a table says; nothing if there is none, or it is another's."""
    sidecar = read_sidecar(path)
    if sidecar is None or set(table) >= _STATED:
        return Sidecar()
    cells = dict(sidecar.first_row)
    name, start_s = cells.pop("recording", ""), cells.pop("start_s", np.nan)
    rows = table[(table["start_s"] == start_s) & (table.get("recording", name) == name)]
    # Loosely, as a spreadsheet may have rounded them.
    known = [column for column in cells if column in rows and len(rows)]
    same = all(np.isclose(rows[c].iloc[0], float(cells[c]), rtol=1e-4, atol=1e-6) for c in known)
    if same and (sidecar.sampling is None or _fits(sidecar.sampling, table)):
        return sidecar
    warn(f"{path} has changed since the JSON file beside it was written, so that is ignored.")
    return Sidecar()


def _fits(sampling: Sampling, table: pd.DataFrame) -> bool:
    starts_ms = (table["start_s"] * 1000).round()
    ends_ms = (
        (table["end_s"] * 1000).round() if "end_s" in table else starts_ms + sampling.window_ms
    )
    return bool(
        ((ends_ms - starts_ms == sampling.window_ms) & (starts_ms % sampling.period_ms == 0)).all()
    )


def check_filters(path: Path, made: Sampling, asked: Sampling, *, rate_is_asked: bool) -> None:
    """Refuse a rate, a notch or detrending that is not what made the table."""
    _check_detrend(path, made, asked)
    for option, ours, theirs, matters in (
        ("--rate", asked.rate_hz, made.rate_hz, rate_is_asked),
        ("--mains", asked.mains, made.mains, asked.mains != "auto"),
    ):
        if matters and ours != theirs:
            wanted, found = (f"{x:g}" if isinstance(x, float) else x for x in (ours, theirs))
            raise InputError(
                f"{path} was made with {option} {found}, but {option} {wanted} is asked for, or is "
                f"the model's. Leave the option out, or make the table with {option} {wanted}."
            )


def _check_detrend(path: Path, made: Sampling, asked: Sampling) -> None:
    if asked.detrend and not made.detrend:
        raise InputError(
            f"{path} was made without --detrend, which is asked for, or is the preset's or the "
            "model's. Make it again with --detrend, or train with --no-detrend."
        )


def model_sampling(
    path: Path, table: pd.DataFrame, assumed: Sampling, sidecar: Sidecar
) -> Sampling:
    """`table_sampling` for a model, with a warning where its filters have to be assumed."""
    sampling = table_sampling(path, table, assumed)
    if set(table) >= _STATED:
        _check_detrend(path, sampling, assumed)
        return sampling
    if (made := sidecar.sampling) is not None:
        check_filters(path, made, assumed, rate_is_asked=assumed.rate_hz != Sampling.rate_hz)
        if len(table) == 1:
            sampling = replace(sampling, period_s=made.period_s)
        asked = assumed.window_s, assumed.period_s
        if asked not in (
            (sampling.window_s, sampling.period_s),
            (Sampling.window_s, Sampling.period_s),
        ):
            warn(
                f"{path} has windows of {sampling.window_s:g} s every {sampling.period_s:g} s, "
                "whatever --window and --period say."
            )
        return replace(sampling, rate_hz=made.rate_hz, mains=made.mains, detrend=made.detrend)
    mains = "both" if sampling.mains == "auto" else sampling.mains
    warn(
        f"{path} has windows of {sampling.window_s:g} s every {sampling.period_s:g} s, but does "
        f"not say how its signal was filtered. It must have been made with --rate "
        f"{sampling.rate_hz} and --mains {mains}{', and with --detrend' * sampling.detrend}, or "
        "the model will meet other features in a recording."
    )
    return replace(sampling, mains=mains)


def stated_input_rate_hz(rows: pd.DataFrame) -> float | None:
    """The amplifier's rate in the last row that states one. Only a device's log does."""
    rates_hz = rows.get("input_rate_hz", pd.Series(dtype=float)).dropna()
    return float(rates_hz.iloc[-1]) if len(rates_hz) else None


def _single(path: Path, column: pd.Series, what: str) -> float | str:
    values = column.unique().tolist()
    if len(values) > 1:
        raise InputError(
            f"{path} mixes the {what} {values[0]} and {values[1]}. Keep the rows of one of them."
        )
    value: float | str = values[0]
    return value
