"""Sleep that was scored epoch by epoch, with stages as numbers or names."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import datetime
from itertools import groupby, pairwise

from pec_edge.time.clocks import DAY_S
from pec_edge.time.placing import ClockTime, StatedEvent
from pec_edge.vocabulary.stages import stage_label

EPOCH_S = 30.0
NUMBERED_STAGES = {"0": "W", "1": "1", "2": "2", "3": "3", "4": "4", "5": "R"}
"""After Rechtschaffen and Kales. Other numbers stand for movement, artefacts or no score."""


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
