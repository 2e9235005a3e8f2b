"""A row for each patient of a cohort: how much there is, and how good it looks."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd

from pec_edge.cohorts.members import Ledger, Member, Patients, find_patients
from pec_edge.datasets.dataset import Dataset
from pec_edge.datasets.inspection import inspect_recordings, inspect_tables
from pec_edge.datasets.loading import listed_sources
from pec_edge.datasets.table_or_recording import table_paths
from pec_edge.errors import InputError
from pec_edge.quality import FAULTS
from pec_edge.reading import Reading

_COLUMNS = ["patient", "recordings", "hours", "seizures", "channels", "rate_hz", "usable", "faults"]


def inspect_cohort(
    patients: Patients, reading: Reading = Reading(), n_jobs: int = 1
) -> pd.DataFrame:
    """Describe each patient, as `evaluate_cohort` would find them.

    Returns:
        `patient`; the count of `recordings`, `hours`, `seizures` and `channels`; `rate_hz`, where
        the files agree; the share of the judged windows that is `usable`; the signal's `faults`,
        each with its channels; and the `error` of a patient who cannot be read.
    """
    members, ledger = find_patients(patients, reading), Ledger(n_jobs)
    rows = ledger.each(partial(_row, reading), members, "Inspecting")
    table = pd.DataFrame(
        [{"patient": name, **rows.get(name, {})} for name in members], None, _COLUMNS
    )
    table = table.astype(dict.fromkeys(("recordings", "seizures", "channels"), "Int64"))
    return table.assign(error=[ledger.errors.get(name) for name in members])


def _row(reading: Reading, member: Member) -> dict[str, Any]:
    if isinstance(member, Dataset):
        raise InputError("A Dataset holds no signal to judge. Give the patient's files.")
    sources = listed_sources(member)
    faults: dict[str, dict[str, None]] = {}
    if tables := table_paths(sources):
        parts: Sequence[Any] = inspect_tables(tables, reading)
        qualities, rates_hz = [one.quality for one in parts], {one.input_rate_hz for one in parts}
    else:
        found = inspect_recordings(sources, reading)
        parts = [one.recording for one in found]
        qualities, rates_hz = [one.quality for one in found], {one.rate_hz for one in parts}
        for channel in (each for one in found if one.signal for each in one.signal.channels):
            for fault in channel.faults:
                faults.setdefault(fault, {})[channel.channel] = None
    judged = sum(sum(quality.values()) for quality in qualities)
    return {
        "recordings": len(parts),
        "hours": sum(one.duration_s for one in parts) / 3600,
        "seizures": sum(e.is_seizure and e.onset_s >= 0 for one in parts for e in one.events),
        "channels": len(parts[0].channels),
        "rate_hz": rates_hz.pop() if len(rates_hz) == 1 else None,
        "usable": sum(quality["ok"] for quality in qualities) / judged if judged else None,
        "faults": "; ".join(f"{one}: {', '.join(faults[one])}" for one in FAULTS if one in faults),
    }
