"""What to take from a file, and what the file does not say."""

import math
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime

from pec_edge.errors import InputError
from pec_edge.reading.limits import MAX_RATE_HZ
from pec_edge.reading.units import nanovolts_per
from pec_edge.time.clocks import checked_zone
from pec_edge.time.timeline import Cut, When


@dataclass(frozen=True)
class Reading:
    """How recordings are read. The defaults take all the EEG, and the events in or beside it.

    Attributes:
        channels: Plain names, such as "O1" or "F7-T7". A-B is derived where the file has A and B.
        events: A file of events, used instead of those in or beside the recording.
        start_s: Seconds to skip at the start of each recording.
        end_s: Where to stop, in seconds from the start of each recording.
        input_rate_hz: The sampling rate of a file that states none.
        unit: "V", "mV", "uV" or "nV", for a file that states none or the wrong one.
        since: Where the patient's time is to begin, as `--from`: a date and time, or seconds
            since the first recording began. It may be text, such as "2030-01-31 22:00".
        until: Where it is to end. What lies after it can be held out for a test.
        timezone: Where the clocks were, such as "Europe/Berlin", or "none" for clocks that never
            change. Without it, a change of summer time is guessed from the files' starts.
        as_stated: Give the events of all sources side by side, as a reviewer needs them. Their
            disagreements are then not settled, and no reviewed table is applied.
        read_as: A TOML file that states what would be guessed: see docs/read-as.md.
    """

    channels: Sequence[str] | None = None
    events: str | os.PathLike[str] | None = None
    start_s: float | None = None
    end_s: float | None = None
    input_rate_hz: float | None = None
    unit: str | None = None
    since: datetime | float | str | None = None
    until: datetime | float | str | None = None
    timezone: str | None = None
    as_stated: bool = False
    read_as: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        if self.channels is not None:
            asked = self.channels.split(",") if isinstance(self.channels, str) else self.channels
            names = tuple(str(name).strip() for name in asked)
            if not names or not all(names):
                raise InputError(
                    f"--channels is {','.join(names)!r}, which has an empty name. "
                    "Give names between commas, such as O1,Oz,O2."
                )
            object.__setattr__(self, "channels", names)
        start_s = self.start_s or 0.0
        if not 0 <= start_s < math.inf:
            raise InputError(f"--start is {self.start_s}. Give seconds from 0 upwards.")
        if self.end_s is not None and not self.end_s > start_s:
            raise InputError(f"--end is {self.end_s}. Give a time after the start, {start_s:g} s.")
        if self.input_rate_hz is not None and not 0.001 <= self.input_rate_hz <= MAX_RATE_HZ:
            raise InputError(
                f"--input-rate is {self.input_rate_hz}. Give a rate from 0.001 to {MAX_RATE_HZ} Hz."
            )
        if self.unit is not None and nanovolts_per(self.unit) is None:
            raise InputError(f"--unit is {self.unit!r}. Use V, mV, uV or nV.")
        if self.timezone is not None:
            object.__setattr__(self, "timezone", checked_zone(str(self.timezone)))
        since, until = self.cut.since, self.cut.until
        object.__setattr__(self, "since", since)
        object.__setattr__(self, "until", until)
        with suppress(TypeError):  # A date and seconds can be compared only in the recordings.
            if not since < until:  # type: ignore[operator]
                raise InputError(f"--until is {until}. Give a time after --from, {since}.")

    @property
    def cut(self) -> Cut:
        """The time that is asked for."""
        since, until = _when(self.since, "--from"), _when(self.until, "--until")
        return Cut(self.start_s, self.end_s, since, until)

    def of_others(self) -> "Reading":
        """How to read other recordings alike: whole, and with their own events."""
        return replace(self, events=None, start_s=None, end_s=None, since=None, until=None)


def _when(given: object, flag: str) -> When | None:
    if given is None or isinstance(given, datetime):
        return given
    text = str(given).strip()
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    raise InputError(
        f"{flag} is {text!r}. Give a date and time such as 2030-01-31T22:00, or the seconds since "
        "the first recording began."
    )
