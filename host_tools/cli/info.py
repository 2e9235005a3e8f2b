"""`pec-edge info`"""

import json
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from host_tools.cli import options, terminal
from host_tools.cli.options import READING
from pec_edge.errors import InputError
from pec_edge.events import Event
from pec_edge.output.phrases import listed, percent
from pec_edge.vocabulary.explanation import explain_labels

if TYPE_CHECKING:
    import pandas as pd

    from pec_edge.datasets.inspection import Inspection, TableInspection
    from pec_edge.reading import Reading
    from pec_edge.reading.findings import FileFindings
    from pec_edge.recording import Recording


_LISTED = 12
_WIDTH = 100
_INDENT = " " * 12


def info_lines(facts: dict[str, Any]) -> Iterator[str]:
    """Titled sections, from the same facts that `--json` prints."""
    several = facts.get("recordings", [])
    each, channels = several or [facts], facts["channels"]
    particulars = _of_samples(facts, each) if "signals" in each[0] else _of_tables(each)
    sections = {
        "Recording": [] if several else [facts["recording"]],
        "Recordings": list(map(_file_line, several)),
        "Start": [(facts["start"] or "unknown").replace("T", " ")],
        "Duration": [f"{_clock(facts['duration_s'])} ({facts['duration_s']:.10g} s)"],
        "Channels": [f"{len(channels)}: {', '.join(channels)}"] if channels else [],
        **particulars,
        "Quality": _quality(facts),
        "Signal": _signal_lines(each),
        "Gaps": _spans(facts["gaps"]),
        "Labels": _label_lines(facts["labels"]),
        "Events": _spans(facts["events"]),
        "Repairs": facts["repairs"] or ["none"],
    }
    for title, lines in sections.items():
        for number, line in enumerate(lines):
            lead = _INDENT if number else title.ljust(len(_INDENT))
            yield textwrap.fill(
                line, _WIDTH, initial_indent=lead, subsequent_indent=_INDENT, break_on_hyphens=False
            )


def _of_samples(facts: dict[str, Any], each: Sequence[dict[str, Any]]) -> dict[str, list[str]]:
    signals = [signal for one in each for signal in one["signals"]]
    taken = set(facts["channels"])
    units = {signal["unit"] or "none stated" for signal in signals if signal["name"] in taken}
    return {
        "Rate": [f"{facts['rate_hz']:.10g} Hz" if facts["rate_hz"] else "differs between files"],
        "Unit": [", ".join(sorted(units))] if units else [],
        "Others": _other_signals(signals, facts),
        "Mains": [f"{facts['mains_hz']} Hz" if facts["mains_hz"] else "no clear hum"],
    }


def _of_tables(each: Sequence[dict[str, Any]]) -> dict[str, list[str]]:
    def line(texts: Iterable[str]) -> list[str]:
        distinct = dict.fromkeys(texts)
        return [", ".join(distinct)] if distinct else []

    warnings = [one["warnings"] for one in each if one["warnings"] is not None]
    return {
        "Rate": line(f"{one['rate_hz']:.10g} Hz" for one in each if one["rate_hz"]),
        "Windows": line(f"{one['window_s']:g} s every {one['period_s']:g} s" for one in each),
        "Features": line(kind for one in each for kind in one["features"]),
        "Models": line(model for one in each for model in one["models"]),
        "Warnings": [str(sum(warnings))] if warnings else [],
    }


def _file_line(facts: dict[str, Any]) -> str:
    start = (facts["start"] or "start unknown").replace("T", " ")[:19]
    judged = sum(facts["quality"].values())
    good = f"  {percent(facts['quality']['ok'] / judged)} ok" if judged else ""
    rate = f"  {facts['rate_hz']:.10g} Hz" if facts["rate_hz"] else ""
    return f"{facts['recording']}  {start}  {_clock(facts['duration_s'])}{rate}{good}"


def _other_signals(signals: Iterable[dict[str, Any]], facts: dict[str, Any]) -> list[str]:
    """The signals that are not among the channels, grouped by rate, unit and reason."""
    from pec_edge.reading.signals.channel_names import name_key

    taken = set(map(name_key, facts["channels"]))
    groups: dict[str, dict[str, None]] = defaultdict(dict)
    for signal in signals:
        if signal["name"] is None or name_key(signal["name"]) not in taken:
            traits = (f"{signal['rate_hz']:.6g} Hz", signal["unit"], signal["remark"])
            groups[", ".join(filter(None, traits))][signal["name"] or signal["label"]] = None
    return [f"{', '.join(names)} ({traits})" for traits, names in groups.items()]


def _quality(facts: dict[str, Any]) -> list[str]:
    judged = sum(facts["quality"].values())
    if not judged:
        return ["not judged: no window of 2 s can be taken from it"]
    lines = [f"{facts['quality']['ok']} of {judged} windows ok"]
    for cause, count in facts["quality"].items():
        names = facts["faulty_channels"].get(cause, ())
        where = "all channels" if len(names) == len(facts["channels"]) > 1 else ", ".join(names)
        if count and cause != "ok":
            lines.append(f"{count} {cause}: {where}" if where else f"{count} {cause}")
    return lines


def _signal_lines(each: Sequence[dict[str, Any]]) -> list[str]:
    """The range of the channels' sizes, and each fault as the first file that has it shows it."""
    if not (judged := [one["signal"] for one in each if one.get("signal")]):
        return []
    from pec_edge.quality import FAULTS, ChannelQuality, findings

    files = [[ChannelQuality(**channel) for channel in signal] for signal in judged]
    sizes_uv = [one.size_uv for channels in files for one in channels if one.size_uv]
    lines = [f"{min(sizes_uv):.3g} to {max(sizes_uv):.3g} µV RMS"] if sizes_uv else []
    for fault in FAULTS:
        faulty = [[one for one in channels if fault in one.faults] for channels in files]
        first = {one.channel: one._replace(faults=(fault,)) for own in faulty[::-1] for one in own}
        where = f"In {sum(map(bool, faulty))} of {len(files)} recordings, " * (len(files) > 1)
        lines += [where + line for line in findings(first.values())]
    if sizes_uv and len(lines) == 1:
        lines[0] += "; no hum, drift, clipping, or flat or bridged channel stands out"
    return lines


def _label_lines(labels: Sequence[dict[str, Any]]) -> list[str]:
    """A line for each meaning. Only labels that mean nothing here may be cut short."""
    groups = defaultdict(list)
    for one in labels:
        meaning = one["meaning"] + " (doubtful)" * one["doubtful"]
        groups[meaning].append(f"{one['events']} × {one['label']}")
    return [
        f"{meaning}: {listed(texts, _LISTED if meaning == 'other' else len(texts))}"
        for meaning, texts in groups.items()
    ]


def _spans(spans: Sequence[dict[str, Any]]) -> list[str]:
    lines = [] if spans else ["none"]
    if spans and "label" not in spans[0]:
        total_s = sum(span["duration"] for span in spans)
        lines = [f"{len(spans)}, together {round(total_s, 3):.10g} s"]
    if len(spans) > _LISTED:
        # Seizures must not drown among sleep stages and technicians' notes.
        spans = sorted(spans, key=lambda span: not Event(0, 0, span.get("label", "")).is_seizure)
    for span in spans[:_LISTED]:
        onset_s, duration_s = round(span["onset"], 3), round(span["duration"], 3)
        times = f"at {onset_s:.10g} s for {duration_s:.10g} s"
        lines.append("  ".join(filter(None, (span.get("recording"), times, span.get("label")))))
    if len(spans) > _LISTED:
        lines.append(f"and {len(spans) - _LISTED} more, which --json lists")
    return lines


def _clock(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def info(
    recordings: options.RecordingsArg,
    reading: "Reading" = READING,
    as_json: options.Json = False,
    plot: options.Plot = None,
    cohort: Annotated[
        bool,
        Option("--cohort", help="Print a row for each subfolder or BIDS subject."),
    ] = False,
    explain: Annotated[
        bool,
        Option("--explain", help="Show how each file is read and why, and what is left out."),
    ] = False,
    out: Annotated[
        Path | None,
        Option("--out", metavar="FILE", help="With --explain, write a draft for --read-as."),
    ] = None,
) -> None:
    """Show a recording's channels, gaps, events, signal quality, mains hum and repairs.

    Of a device's log or a table of features, show its runs, windows and warnings.

    \b
    Example:
      pec-edge info patient.edf --plot quality.png
    """
    from pec_edge.datasets.inspection import inspect_recordings
    from pec_edge.datasets.table_or_recording import table_paths
    from pec_edge.reading.patients.discovery import names_several_patients
    from pec_edge.time.timeline import Placement, pauses_s

    if explain and not (cohort or plot):
        _show_explanation(recordings, reading, as_json, out)
        return
    if explain or out:
        raise InputError("--out goes with --explain, and that with neither --cohort nor --plot.")
    cohort = cohort or names_several_patients(recordings)
    if plot and (cohort or table_paths(recordings)):
        raise InputError("--plot draws one patient's signal. Give their recordings, or drop it.")
    if cohort:
        from pec_edge.cohorts.overview import inspect_cohort

        _show_cohort(inspect_cohort(recordings, reading), as_json)
        return
    zone = reading.timezone
    if tables := table_paths(recordings):
        from pec_edge.datasets.inspection import inspect_tables

        runs = inspect_tables(tables, reading)
        each, parts = list(map(_table_facts, runs)), [Placement.of(one, zone) for one in runs]
    else:
        inspections = inspect_recordings(recordings, reading)
        each = list(map(_sample_facts, inspections))
        parts = [Placement.of(one.recording, zone) for one in inspections]
        if plot:
            from host_tools.plots.quality import quality_figure
            from host_tools.plots.style import save_figure

            save_figure(quality_figure(inspections), plot)
    facts = each[0] if len(each) == 1 else _patient_facts(each, pauses_s(parts))
    if as_json:
        terminal.print_json(facts)
    else:
        terminal.say("\n".join(info_lines(facts)))


def _show_explanation(
    recordings: Sequence[Path], reading: "Reading", as_json: bool, out: Path | None
) -> None:
    from pec_edge.datasets.explanation import explain_reading
    from pec_edge.output.atomic import write_text

    if out and out.exists():
        raise InputError(f"{out} exists, and may hold what you stated. Give --out another name.")
    found = explain_reading(recordings, reading)
    if as_json:
        files = [
            asdict(file)
            | {
                part: {key: _finding(*one) for key, one in getattr(file, part).items()}
                for part in ("facts", "columns", "labels")
            }
            for file in found.files
        ]
        terminal.say_beside(json.dumps({"files": files, "refusal": found.refusal}, indent=2), out)
    else:
        terminal.say_beside("\n\n".join("\n".join(_explained(one)) for one in found.files), out)
    if out == terminal.STDOUT:
        terminal.say(found.draft())
    elif out:
        write_text(out, found.draft())
    if found.refusal:
        raise InputError(found.refusal)


def _finding(value: object, why: str) -> dict[str, object]:
    return {"value": value.isoformat() if isinstance(value, datetime) else value, "why": why}


def _explained(file: "FileFindings") -> Iterator[str]:
    yield f"{file.file} ({file.kind})"
    rows = [
        (f"{part}{key}", repr(value) if key in ("separator", "decimal") else str(value), why)
        for part, findings in (("", file.facts), ("column ", file.columns), ("label ", file.labels))
        for key, (value, why) in findings.items()
    ]
    widths = [min(max((len(row[at]) for row in rows), default=0), 32) for at in (0, 1)]
    yield from (f"  {key:{widths[0]}}  {value:{widths[1]}}  {why}" for key, value, why in rows)
    for what, items in file.left_out.items():
        yield f"  left out: {what} ({len(items)}): {listed(items, 8)}"


def _show_cohort(table: "pd.DataFrame", as_json: bool) -> None:
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    if as_json:
        terminal.print_json({"patients": rows})
        return
    width = max(len(name) for name in ("patient", *table["patient"]))
    terminal.say(f"{'patient':{width}}  files    hours  seizures  channels      Hz  usable  faults")
    for row in rows:
        cells = row["error"] or (
            f"{row['recordings']:5} {row['hours']:8.1f} {row['seizures']:9} {row['channels']:9} "
            f"{format(row['rate_hz'], '.5g') if row['rate_hz'] else '-':>7} "
            f"{'-' if row['usable'] is None else percent(row['usable']):>7}  {row['faults'] or '-'}"
        )
        terminal.say(f"{row['patient']:{width}}  {cells}")


def _outline(recording: "Recording | TableInspection", rate_hz: float | None) -> dict[str, Any]:
    return {
        "recording": recording.name,
        "channels": list(recording.channels),
        "rate_hz": rate_hz,
        "duration_s": recording.duration_s,
        "start": recording.start and recording.start.isoformat(),
        "gaps": [{"onset": onset, "duration": duration} for onset, duration in recording.gaps],
        "events": [
            {"onset": event.onset_s, "duration": event.duration_s, "label": event.label}
            for event in recording.events
        ],
        "labels": _labels(event.label for event in recording.events),
    }


def _labels(labels: Iterable[str]) -> list[dict[str, Any]]:
    return [understood._asdict() for understood in explain_labels(labels)]


def _sample_facts(found: "Inspection") -> dict[str, Any]:
    return _outline(found.recording, found.recording.rate_hz) | {
        "quality": found.quality,
        "faulty_channels": found.faulty,
        "mains_hz": found.mains_hz,
        "repairs": list(found.recording.repairs),
        "signals": [signal._asdict() for signal in found.signals],
        "signal": [one._asdict() for one in found.signal.channels] if found.signal else [],
    }


def _table_facts(found: "TableInspection") -> dict[str, Any]:
    return _outline(found, found.input_rate_hz) | {
        "quality": found.quality,
        "faulty_channels": {},
        "mains_hz": None,
        "repairs": [],
        "window_s": found.window_s,
        "period_s": found.period_s,
        "features": found.features,
        "models": found.models,
        "warnings": found.warnings,
    }


def _patient_facts(each: Sequence[dict[str, Any]], pauses_s: Sequence[float]) -> dict[str, Any]:
    """The same keys for several files. Each gap and event names the recording it counts from."""
    gaps = [
        facts["gaps"] + [{"onset": facts["duration_s"], "duration": pause_s}] * (pause_s > 0.001)
        for facts, pause_s in zip(each, pauses_s, strict=True)
    ]
    rates_hz = {facts["rate_hz"] for facts in each}
    hums_hz = {facts["mains_hz"] for facts in each} - {None}
    faulty: dict[str, dict[str, None]] = defaultdict(dict)
    for facts in each:
        for cause, names in facts["faulty_channels"].items():
            faulty[cause] |= dict.fromkeys(names)
    return {
        "channels": each[0]["channels"],
        "rate_hz": rates_hz.pop() if len(rates_hz) == 1 else None,
        "duration_s": sum(facts["duration_s"] for facts in each),
        "start": each[0]["start"],
        "gaps": [
            gap | {"recording": facts["recording"]}
            for facts, own in zip(each, gaps, strict=True)
            for gap in own
        ],
        "events": [
            event | {"recording": facts["recording"]} for facts in each for event in facts["events"]
        ],
        "labels": _labels(event["label"] for facts in each for event in facts["events"]),
        "quality": {name: sum(one["quality"][name] for one in each) for name in each[0]["quality"]},
        "faulty_channels": {cause: list(names) for cause, names in faulty.items()},
        "mains_hz": hums_hz.pop() if len(hums_hz) == 1 else None,
        "repairs": list(dict.fromkeys(repair for facts in each for repair in facts["repairs"])),
        "recordings": each,
    }
