"""The public recordings that the detector is built from and tried on, and their folds."""

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pec_edge import Event, Recording, from_array, read_recording
from pec_edge.arrays import Floats

FOLDS = 6
WITH_SEIZURES = ("chb", "siena")


class Case(NamedTuple):
    """One recording, with at most one seizure, which lasts to its end."""

    source: str
    person: str
    uv: Floats
    rate_hz: float
    onset_s: float | None = None

    @property
    def duration_s(self) -> float:
        """Its length."""
        return float(self.uv.shape[1] / self.rate_hz)

    def recording(self, name: str = "case") -> Recording:
        """As the library takes it."""
        onset_s = self.onset_s
        events = [] if onset_s is None else [Event(onset_s, self.duration_s - onset_s, "sz")]
        return from_array(self.uv, self.rate_hz, name=name, events=events)


def read(path: Path) -> tuple[Floats, Recording]:
    """A file's microvolts, and the file."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        recording = read_recording(path)
    return recording.read(0, recording.n_samples).uv, recording


def cases(data: Path, source: str) -> list[Case]:
    """Those of `chb`, `siena`, `everyday` or `field`."""
    found = []
    for path in sorted((data / source).rglob("*_sz.edf" if source in WITH_SEIZURES else "*.edf")):
        uv, recording = read(path)
        onset_s = next((event.onset_s for event in recording.events if event.is_seizure), None)
        if source == "siena":  # It has no onsets: a recording's first minute leads to its seizure.
            calm, _ = read(path.with_name(path.name.replace("_sz", "_bckg")))
            uv, onset_s = np.hstack([calm, uv]), calm.shape[1] / recording.rate_hz
        # One wearer of the headband may have several folders, so each series counts as a person.
        person = path.parent.name[:3] if path.parent.parent.name == "muse" else path.parent.name
        found.append(Case(source, person, uv, recording.rate_hz, onset_s))
    if not found:
        raise SystemExit(f"{data / source} holds no recordings. See docs/detection.md.")
    return found


def training_cases(data: Path) -> list[Case]:
    """All that may go into the detector."""
    return [case for source in (*WITH_SEIZURES, "everyday") for case in cases(data, source)]


def folds_of(all_cases: list[Case]) -> dict[str, int]:
    """The people take the folds in turn, so that each fold has some of every source."""
    people = dict.fromkeys(case.person for case in all_cases)
    return {person: number % FOLDS for number, person in enumerate(people)}
