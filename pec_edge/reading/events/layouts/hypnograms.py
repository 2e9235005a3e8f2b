"""Hypnograms with one sleep stage on each line."""

from collections.abc import Sequence

from pec_edge.errors import InputError
from pec_edge.reading.events.scoring import numbering, stage_runs
from pec_edge.reading.events.source import EventSource, Layout
from pec_edge.reading.text import cells
from pec_edge.time.placing import EventFile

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


def _recognises(source: EventSource) -> bool:
    """Whether most lines hold a sleep stage and nothing else."""
    words = [word for _, word in _words(source.first_lines)]
    return 2 * sum(word in _STAGES for word in words) > len(words)


def _read(source: EventSource) -> EventFile:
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


LAYOUT = Layout(_recognises, _read)
