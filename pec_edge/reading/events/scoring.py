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
_ROOTS = ("psgannotation", "cmpstudyconfig")


def numbering(used: Collection[str], named_rem: bool) -> tuple[dict[str, str], list[str]]:
    """The stage of each number, and what was assumed. The AASM has no stage 4, and 4 is its REM."""
    if "4" in used and "5" not in used and not named_rem:
        repair = "no stage is 5 or R, so 4 is taken for REM. If it is deep sleep, write N3"
        return NUMBERED_STAGES | {"4": "R"}, [repair]
    return NUMBERED_STAGES, []


def stage_runs(stages: Iterable[str], epoch_s: float = EPOCH_S) -> Iterator[StatedEvent]:
    """An event for each run of equal stages among epochs that follow each other from 0 s."""
    epochs = 0
    for stage, run in groupby(stages):
        length = len(list(run))
        yield StatedEvent(epochs * epoch_s, length * epoch_s, stage_label(stage))
        epochs += length


def as_epochs(events: Sequence[StatedEvent]) -> tuple[list[StatedEvent], str]:
    """Give a length to stages that state none, and say which.

    Rows are epochs, unless they come at uneven steps and only where the stage changes.
    """
    steps_s = [round(_apart_s(one.onset, other.onset), 6) for one, other in pairwise(events)]
    forward_s = sorted(step_s for step_s in steps_s if step_s > 0) or [EPOCH_S]
    epoch_s = min(forward_s[len(forward_s) // 2], EPOCH_S)
    changes = all(one.label != other.label for one, other in pairwise(events))
    if changes and len(set(steps_s)) > 1 and min(steps_s) > 0:
        lengths_s, said = [*steps_s, epoch_s], "until the next"
    else:
        lengths_s, said = [epoch_s] * len(events), f"{epoch_s:g} s"
    lasting = [
        event._replace(duration_s=event.duration_s or length_s)
        for event, length_s in zip(events, lengths_s, strict=True)
    ]
    return lasting, f"sleep stages without a duration are taken to last {said}"


def _apart_s(one: float | ClockTime | datetime, other: float | ClockTime | datetime) -> float:
    if isinstance(one, datetime) and isinstance(other, datetime):
        return (other - one).total_seconds()
    if isinstance(one, ClockTime) and isinstance(other, ClockTime):
        return (other.seconds - one.seconds) % DAY_S
    return other - one if isinstance(one, float) and isinstance(other, float) else 0.0


def is_stage_list(source: EventSource) -> bool:
    """Whether most lines hold a sleep stage and nothing else."""
    words = [word for _, word in _words(source.first_lines)]
    return 2 * sum(word in _STAGES for word in words) > len(words)


def read_stage_list(source: EventSource) -> EventFile:
    """Each line is 30 s. Stages get Sleep-EDF's labels, and equal neighbours become one event."""
    path, words = source.path, _words(source.lines)
    while words[0][1] not in _STAGES:
        del words[0]
    for number, word in words:
        if word not in _STAGES:
            raise InputError(
                f"{path}, line {number}: {cells.quoted(word)} is no sleep stage. "
                "Write W, N1, N2, N3, REM or ?."
            )
    used = {word for _, word in words}
    numbers, repairs = numbering(used, named_rem=bool(used & {"r", "rem"}))
    stages = _STAGES | numbers
    return EventFile(path, tuple(stage_runs(stages[word] for _, word in words)), tuple(repairs))


def _words(lines: Sequence[str]) -> list[tuple[int, str]]:
    return [
        (number, _word(line))
        for number, line in enumerate(lines, 1)
        if not cells.is_blank(line) and not cells.is_comment(line)
    ]


def _word(line: str) -> str:
    word = line.strip(' \t,;"').casefold().removeprefix("sleep ").removeprefix("stage ")
    value = cells.number(word, "," if "," in word else ".")
    return word if value is None else f"{value:g}"


def is_xml(source: EventSource) -> bool:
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
    return EventFile(path, (*events, *stage_runs(stages, epoch_s)), about=about)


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
