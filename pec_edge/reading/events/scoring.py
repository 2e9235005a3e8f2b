"""Sleep that was scored epoch by epoch: a stage on each line, and the XML of sleep laboratories."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import datetime
from itertools import groupby, pairwise
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from pec_edge.errors import InputError
from pec_edge.reading.events.source import EventSource, first_file, named_after
from pec_edge.reading.findings import findings_of
from pec_edge.reading.text import cells
from pec_edge.time.clocks import DAY_S
from pec_edge.time.placing import ClockTime, EventFile, StatedEvent
from pec_edge.vocabulary.stages import stage_label, stage_of

EPOCH_S = 30.0
NUMBERED_STAGES = {"0": "W", "1": "1", "2": "2", "3": "3", "4": "4", "5": "R"}
"""After Rechtschaffen and Kales. Other numbers stand for movement, artefacts or no score."""
_SPELLINGS = {
    "W": ("w", "wake", "awake", "0"),
    "1": ("n1", "s1", "nrem1", "1"),
    "2": ("n2", "s2", "nrem2", "2"),
    "3": ("n3", "s3", "nrem3", "sws", "3"),
    "4": ("n4", "s4", "nrem4", "4"),
    "R": ("r", "rem", "5"),
    "?": ("?", "u", "uns", "unscored", "art", "m", "mt", "-1", "-2", "6", "7", "8", "9"),
}
_STAGES = {spelling: stage for stage, spellings in _SPELLINGS.items() for spelling in spellings}
_OTHER_EPOCHS_S = (1.0, 2.0, 4.0, 5.0, 8.0, 10.0, 15.0, 20.0, 60.0)
_EPOCH_IN_TITLE = re.compile(
    r"epoch[ _]?(?:length|duration|size)\W{1,6}(\d[\d.]*) ?(?:s|$)", re.IGNORECASE | re.MULTILINE
)
_ROOTS = ("psgannotation", "cmpstudyconfig")


def numbering(used: Collection[str], named_rem: bool) -> tuple[dict[str, str], list[str]]:
    """The stage of each number, and what was assumed. The AASM has no stage 4, and 4 is its REM."""
    if "4" in used and "5" not in used and not named_rem:
        repair = "no stage is 5 or R, so 4 is taken for REM. If it is deep sleep, write N3"
        return NUMBERED_STAGES | {"4": "R"}, [repair]
    return NUMBERED_STAGES, []


def stage_runs(labels: Iterable[str], epoch_s: float) -> Iterator[StatedEvent]:
    """An event for each run of equal stages among epochs that follow each other from 0 s."""
    epochs = 0
    for label, run in groupby(labels):
        length = len(list(run))
        yield StatedEvent(epochs * epoch_s, length * epoch_s, label)
        epochs += length


def as_epochs(
    events: Sequence[StatedEvent], stated_s: float | None
) -> tuple[list[StatedEvent], str]:
    """Give a length to stages that state none, and say which.

    Rows are epochs, unless they come at uneven steps and only where the stage changes.
    """
    steps_s = [round(apart_s(one.onset, other.onset), 6) for one, other in pairwise(events)]
    forward_s = sorted(step_s for step_s in steps_s if step_s > 0) or [EPOCH_S]
    epoch_s = stated_s or min(forward_s[len(forward_s) // 2], EPOCH_S)
    changes = all(one.label != other.label for one, other in pairwise(events))
    if changes and not stated_s and len(set(steps_s)) > 1 and min(steps_s) > 0:
        lengths_s, said = [*steps_s, epoch_s], "until the next"
    else:
        lengths_s, said = [epoch_s] * len(events), f"{epoch_s:g} s"
    lasting = [
        event._replace(duration_s=event.duration_s or length_s)
        for event, length_s in zip(events, lengths_s, strict=True)
    ]
    return lasting, f"sleep stages without a duration are taken to last {said}"


def apart_s(one: float | ClockTime | datetime, other: float | ClockTime | datetime) -> float:
    """From one onset to the next, over midnight if need be; 0 if their forms differ."""
    if isinstance(one, datetime) and isinstance(other, datetime):
        return (other - one).total_seconds()
    if isinstance(one, ClockTime) and isinstance(other, ClockTime):
        return (other.seconds - one.seconds) % DAY_S
    return other - one if isinstance(one, float) and isinstance(other, float) else 0.0


def epoch_length_s(
    source: EventSource, title: str, count: int | None, repairs: list[str], *, usual: bool
) -> float | None:
    """As stated; else so that `count` epochs fill the recording; else 30 s, if `usual`."""
    description, notes = source.description, findings_of(source.path, "events")
    titled = map(
        cells.first_number, description.in_title("epoch_s", title) or _EPOCH_IN_TITLE.findall(title)
    )
    if epoch_s := description.epoch_s or next(filter(None, titled), None):
        notes.fact(
            "epoch_s",
            epoch_s,
            description.why("epoch_s") if description.epoch_s else "its title says so",
        )
        return epoch_s
    target = source.targets[0] if len(source.targets) == 1 else None
    why, epoch_s = "the usual length", EPOCH_S if usual else None
    if count and target and math.isfinite(target.duration_s):
        lengths_s = (EPOCH_S, *_OTHER_EPOCHS_S, *([1 / target.rate_hz] if target.rate_hz else []))
        misfits_s = {one: abs(count * one - target.duration_s) for one in lengths_s}
        fitting = [one for one in lengths_s if misfits_s[one] <= max(one, target.duration_s / 100)]
        if fitting:
            why, epoch_s = f"{count} of them fill the recording", fitting[0]
            repairs += [f"epochs are taken to last {epoch_s:g} s, as {why}"] * (
                epoch_s != EPOCH_S or not usual
            )
        elif usual and count * EPOCH_S < 0.8 * target.duration_s:
            repairs.append(
                f"its {count} epochs of 30 s cover only part of the recording. If they are longer, "
                "state epoch_s with --read-as"
            )
    if epoch_s:
        notes.fact("epoch_s", epoch_s, why)
    return epoch_s


def is_stage_list(source: EventSource) -> bool:
    """Whether most lines hold a sleep stage and nothing else, and no title names seizures."""
    words = [word for _, word in _words(source.first_lines)]
    staged = sum(word in _STAGES or bool(source.description.label(word)) for word in words)
    flags = re.search("seiz|sz|ictal|^epoch$", words[0]) if words else None
    return 2 * staged > len(words) and not flags and not source.description.columns


def read_stage_list(source: EventSource) -> EventFile:
    """Stages get Sleep-EDF's labels, and equal neighbours become one event."""
    path, words = source.path, _words(source.lines)
    epoch_s, codes = _visbrains_description(path)
    used = {word for _, word in words}
    codes |= {word: label for word in used if (label := source.description.label(word))}
    numbers, repairs = numbering(used - codes.keys(), named_rem=bool(used & {"r", "rem"}))
    labels = {word: stage_label(stage) for word, stage in (_STAGES | numbers).items()} | codes
    first = next(at for at, (_, word) in enumerate(words) if word in labels)
    findings_of(path, "events").unused("lines of titles", (f"line {n}" for n, _ in words[:first]))
    for number, word in words[first:]:
        if word not in labels:
            raise InputError(
                f"{path}, line {number}: {cells.quoted(word)} is no sleep stage. "
                "Write W, N1, N2, N3, REM or ?, or state the labels with --read-as."
            )
    title = "\n".join(source.lines[: words[first][0] - 1])
    if epoch_s and not source.description.epoch_s:
        findings_of(path, "events").fact("epoch_s", epoch_s, "the description beside it says so")
    else:
        epoch_s = epoch_length_s(source, title, len(words) - first, repairs, usual=True)
    events = stage_runs((labels[word] for _, word in words[first:]), epoch_s or EPOCH_S)
    return EventFile(path, tuple(events), tuple(repairs))


def _visbrains_description(path: Path) -> tuple[float | None, dict[str, str]]:
    """The step and the label of each number, which NAME_description.txt gives in pairs."""
    beside = first_file(named_after(path, "_description.txt"))
    pairs = [
        pair
        for line in (EventSource(beside).lines if beside else ())
        if len(pair := line.split()) == 2
    ]
    step_s = next(
        (cells.first_number(value) for name, value in pairs if name.casefold() == "time"), None
    )
    stages = (pair for pair in pairs if pair[0].casefold() != "time")
    return step_s, {_word(code): stage_label(stage_of(name) or "?") for name, code in stages}


def _words(lines: Sequence[str]) -> list[tuple[int, str]]:
    return [(number, _word(line)) for number, line in enumerate(lines, 1) if cells.is_filled(line)]


def _word(line: str) -> str:
    word = line.strip(' \t,;"').casefold().removeprefix("sleep ").removeprefix("stage ")
    value = cells.number(word, "," if "," in word else ".")
    return word if value is None else f"{value:g}"


def is_xml(source: EventSource) -> bool:
    """Whether it begins as XML does."""
    return (
        re.match(r"\s*<(\?xml|!--|!doctype|psgannotation|cmpstudyconfig)", source.opening)
        is not None
    )


def read_sleep_xml(source: EventSource) -> EventFile:
    """The NSRR's `PSGAnnotation`, or Compumedics' `CMPStudyConfig`."""
    path, root = source.path, _parsed(source)
    if _name(root) not in _ROOTS:
        raise InputError(
            f"{path} is XML of <{_name(root)[:40]}>, and neither the NSRR's nor Compumedics'. "
            "Export its events as a table of onset, duration and label."
        )
    events = []
    for number, element in enumerate(_all(root, "scoredevent"), 1):
        fields = {_name(child): " ".join((child.text or "").split()) for child in element}
        label = _label(fields)
        if not label.casefold().startswith("recording start time"):
            place = f"{path}, event {number}"
            onset_s = _seconds(fields.get("start", ""), f"{place}: Start", least=-math.inf)
            duration_s = _seconds(fields.get("duration") or "0", f"{place}: Duration")
            events.append(StatedEvent(onset_s, duration_s, label))
    length = next((element.text for element in _all(root, "epochlength")), None)
    epoch_s = _seconds(length, f"{path}: EpochLength", least=1) if length else EPOCH_S
    stages = [_stage((element.text or "").strip()) for element in _all(root, "sleepstage")]
    about = re.sub(r"(-nsrr|-profusion)?\.xml$", "", path.name, flags=re.IGNORECASE)
    return EventFile(path, (*events, *stage_runs(map(stage_label, stages), epoch_s)), about=about)


def _parsed(source: EventSource) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root: Element = ElementTree.fromstring(source.text.strip(" \t\r\n\0\x1a"))
    except DefusedXmlException:
        raise InputError(
            f"{source.path} declares XML entities, which are never expanded. Remove its <!DOCTYPE>."
        ) from None
    except ParseError as error:
        raise InputError(
            f"{source.path} is no whole XML file: {error}. Download or export it again."
        ) from None
    return root


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2].casefold()


def _all(root: Element, name: str) -> Iterator[Element]:
    return (element for element in root.iter() if _name(element) == name)


def _label(fields: dict[str, str]) -> str:
    """The NSRR writes its own term, a bar, and the term or number of the original."""
    term, _, original = (fields.get("eventconcept") or fields.get("name", "")).partition("|")
    if fields.get("eventtype", "").casefold().startswith("stages") or stage_of(term):
        return stage_label(stage_of(term) or _stage(original.strip()))
    return term.strip() or original.strip() or "n/a"


def _stage(text: str) -> str:
    return NUMBERED_STAGES.get(text) or stage_of(text) or "?"


def _seconds(text: str, place: str, least: float = 0) -> float:
    value = cells.number(text.strip(), "." if "." in text else ",")
    if value is None or not math.isfinite(value) or value < least:
        raise InputError(f"{place} is {cells.quoted(text)}. Correct it to a number of seconds.")
    return value


def sleep_xml_beside(recording: Path) -> Path | None:
    paths = named_after(recording, "-nsrr.xml", "-profusion.xml")
    # The NSRR keeps edfs/VISIT/NAME.edf apart from annotations-events-nsrr/VISIT/NAME-nsrr.xml.
    folder = recording.absolute().parent
    for edfs in (above for above in (folder, *folder.parents) if above.name == "edfs"):
        for kind in ("nsrr", "profusion"):
            twin = edfs.with_name(f"annotations-events-{kind}") / folder.relative_to(edfs)
            paths += named_after(twin / recording.name, f"-{kind}.xml")
    # Other programs use these names too.
    unsure = filter(Path.is_file, named_after(recording, ".edf.xml", ".xml"))
    scored = (p for p in unsure if any(f"<{root}" in EventSource(p).opening for root in _ROOTS))
    return first_file(paths) or next(scored, None)
