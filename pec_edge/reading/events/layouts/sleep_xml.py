"""A night's scoring as XML: the NSRR's `PSGAnnotation`, and Compumedics' `CMPStudyConfig`."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from pec_edge.errors import InputError
from pec_edge.reading.events.scoring import EPOCH_S, NUMBERED_STAGES, stage_runs
from pec_edge.reading.events.source import EventSource, Layout, first_file, named_after
from pec_edge.reading.text import cells
from pec_edge.time.placing import EventFile, StatedEvent
from pec_edge.vocabulary.stages import stage_label, stage_of

_ROOTS = ("psgannotation", "cmpstudyconfig")


def _recognises(source: EventSource) -> bool:
    return (
        re.match(r"\s*<(\?xml|!--|!doctype|psgannotation|cmpstudyconfig)", source.opening)
        is not None
    )


def _read(source: EventSource) -> EventFile:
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


def _beside(recording: Path) -> Path | None:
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


LAYOUT = Layout(_recognises, _read, _beside)
