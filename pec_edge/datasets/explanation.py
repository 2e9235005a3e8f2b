"""What was recognised in a patient's files and why, and a draft of it for --read-as."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from pec_edge.datasets.inspection import Inspection, inspect_recordings, inspect_tables
from pec_edge.datasets.table_or_recording import table_paths
from pec_edge.errors import InputError
from pec_edge.reading import Reading, Source
from pec_edge.reading.description import ROLES, SIGNALS
from pec_edge.reading.events.files import load_event_file
from pec_edge.reading.findings import FileFindings, Finding, collecting, findings_of
from pec_edge.reading.formats.containers import header_of
from pec_edge.reading.patients.discovery import is_folder

# Other facts may differ from one file to the next, so a draft has them as comments.
_OF_THE_LAYOUT = ("layout", "separator", "sample_bits")
_MOST_LABELS = 100
_HINTS = {
    "recording": {"header_line": 1, "rate_hz": 256, "unit": "uV", "dates": "%d %B %Y %H:%M:%S"},
    "events": {"header_line": 1, "day_first": True, "dates": "%d %B %Y %H:%M:%S"},
}


@dataclass(frozen=True)
class ReadingExplanation:
    """How a patient's files are read.

    Attributes:
        files: What was recognised in each recording, file of events and folder.
        refusal: Why reading stopped, if it did. `files` then has what was known until there.
    """

    files: tuple[FileFindings, ...]
    refusal: str | None = None

    def draft(self) -> str:
        """TOML for `read_as`, which reads the first recording and table as they are read now."""
        lines = ["# For --read-as. Correct what is wrong, and take the # from a line to state it."]
        for kind in ROLES:
            if files := [one for one in self.files if one.kind == kind]:
                lines += _section(next((one for one in files if one.columns), files[0]))
        labels = {written: one for file in self.files for written, one in file.labels.items()}
        lines += ["", "[events.labels]"] * bool(labels)
        lines += [_line(_toml(key), labels[key], live=False) for key in [*labels][:_MOST_LABELS]]
        return "\n".join(lines) + "\n"


def explain_reading(
    sources: Source | Iterable[Source], reading: Reading = Reading()
) -> ReadingExplanation:
    """Read a patient's recordings or logs, and tell the layout, units, clock, roles and labels.

    A file that cannot be read raises nothing here: see `ReadingExplanation.refusal`.
    """
    given = [*sources] if isinstance(sources, list | tuple) else [sources]
    paths = [Path(one) for one in given if isinstance(one, str | os.PathLike)]
    refusal = None
    with collecting() as collected:
        try:
            if tables := table_paths(given):
                for path in tables:
                    notes = findings_of(Path(path), "recording")
                    notes.fact("format", "a log or a table of features", "it has a column start_s")
                inspect_tables(tables, reading)
            else:
                for inspection in inspect_recordings(given, reading):
                    _note_signals(inspection)
        except InputError as error:
            refusal = str(error)
            if reading.events and (Path(reading.events).name, "events") not in collected:
                with suppress(InputError):
                    load_event_file(Path(reading.events), (), reading.read_as)
        used = {name for name, _ in collected}
        for folder in filter(is_folder, paths) if refusal is None else ():
            files = sorted(path for path in folder.rglob("*") if path.is_file())
            others = (path for path in files if not used & {path.name, header_of(path).name})
            findings_of(folder, "folder").unused(
                "files that are no recording or list of events",
                (one.relative_to(folder) for one in others),
            )
    told = (one for one in collected.values() if one.facts or one.left_out)
    return ReadingExplanation(tuple(told), refusal)


def _note_signals(inspection: Inspection) -> None:
    """Which signals are EEG is known only once the channels are chosen."""
    recording = inspection.recording
    notes = findings_of(recording.path or Path(recording.name), "recording")
    notes.facts.setdefault("rate_hz", Finding(recording.rate_hz, "the file says so"))
    notes.facts.setdefault(
        "start",
        Finding(recording.start, "the file says so" if recording.start else "it has no clock"),
    )
    units = {one.unit or "" for one in inspection.signals if not one.remark}
    if len(units) == 1:
        notes.facts.setdefault(
            "unit",
            Finding(min(units) or "uV", "the file says so" if all(units) else "it states none"),
        )
    unnamed = (
        key for key, one in [*notes.columns.items()] if key.isdigit() and one.value in SIGNALS
    )
    labels = [signal.label for signal in inspection.signals]
    for at, signal in enumerate(inspection.signals):
        plain = signal.label and not signal.label.isdigit() and labels.count(signal.label) == 1
        key = (
            signal.label
            if signal.label in notes.columns
            else next(unnamed, signal.label if plain else str(at + 1))
        )
        said = notes.columns.get(key, Finding("channel", ""))
        why = said.why if said.value != "channel" else "nothing says otherwise"
        unused = signal.name not in recording.channels and not signal.remark
        notes.columns[key] = Finding(
            "other" if signal.remark else "eeg", signal.remark or why + ", but not taken" * unused
        )
    notes.unused(
        "spans without samples",
        (f"{length:g} s at {onset:.10g} s" for onset, length in recording.gaps),
    )


def _section(file: FileFindings) -> Iterator[str]:
    yield from ("", f"# {_one_line(file.file)}", f"[{file.kind}]")
    hints = {key: Finding(value, "for example") for key, value in _HINTS[file.kind].items()}
    for key, finding in (
        (hints | file.facts).items() if "layout" in file.facts else file.facts.items()
    ):
        if key != "format" and finding.value is not None:
            yield _line(key, finding, live=key in _OF_THE_LAYOUT)
    yield from ("", f"# A role is one of: {', '.join(ROLES[file.kind])}.", f"[{file.kind}.columns]")
    yield from (_line(_toml(name), one, live=True) for name, one in file.columns.items())


def _line(key: str, finding: Finding, *, live: bool) -> str:
    return f"{'' if live else '# '}{key} = {_toml(finding.value)}  # {_one_line(finding.why)}"


def _toml(value: object) -> str:
    if isinstance(value, datetime):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def _one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
