"""CHB-MIT's NAME.edf.seizures, in the MIT format of WFDB's annotations: see annot(5)."""

import re
import struct
from collections.abc import Iterator
from pathlib import Path

from pec_edge.errors import InputError
from pec_edge.reading.events.source import EventSource, Layout, first_file, named_after
from pec_edge.time.placing import EventFile, StatedEvent

_OPENS, _CLOSES = 32, 33  # [ and ]
_SKIP, _AUX = 59, 63
_RESOLUTION = re.compile(rb"## time resolution: *(\d{1,9}(?:\.\d{0,20})?)")


def _recognises(source: EventSource) -> bool:
    named = source.path.suffix.lower() == ".seizures"
    return (named and (0 in source.head or not source.head)) or bool(
        _RESOLUTION.match(source.head, 4)
    )


def _read(source: EventSource) -> EventFile:
    path, data = source.path, source.data
    stated = _RESOLUTION.match(data, 4)
    # Without a resolution of its own, the file counts the samples of its recording.
    rates_hz = {float(stated[1])} if stated else {target.rate_hz for target in source.targets}
    marks = list(_marks(path, data))
    rate_hz = rates_hz.pop() if len(rates_hz) == 1 else None
    if marks and not rate_hz:
        raise InputError(
            f"{path} counts in samples of no stated rate. Put it beside its recording."
        )
    if [code for code, _ in marks] != [_OPENS, _CLOSES] * (len(marks) // 2):
        raise _damaged(path, "its marks [ and ] do not alternate")
    times_s = [sample / (rate_hz or 1) for _, sample in marks]
    if times_s != sorted(times_s):
        raise _damaged(path, "its marks are out of order")
    events = tuple(
        StatedEvent(onset_s, end_s - onset_s, "sz")
        for onset_s, end_s in zip(times_s[::2], times_s[1::2], strict=True)
    )
    repairs = () if events else ("there is no mark [ or ], and so no seizure",)
    return EventFile(path, events, repairs, about=path.stem)


def _marks(path: Path, data: bytes) -> Iterator[tuple[int, int]]:
    """The code and sample of each [ and ]. A word holds six bits of code and ten of interval."""
    at = sample = 0
    try:
        while word := struct.unpack_from("<H", data, at)[0]:
            code, interval = divmod(word, 1024)
            at += 2
            if code == _SKIP:
                high, low = struct.unpack_from("<hH", data, at)
                sample, at = sample + (high << 16) + low, at + 4
            elif code == _AUX:
                at += interval + interval % 2
            elif code < _SKIP:
                sample += interval
                if code in (_OPENS, _CLOSES):
                    yield code, sample
    except struct.error:
        raise _damaged(path, "it is cut off") from None


def _damaged(path: Path, fault: str) -> InputError:
    return InputError(
        f"{path} is no whole file of WFDB annotations: {fault}. Download it again, or give the "
        "patient's summary with --events."
    )


def _beside(recording: Path) -> Path | None:
    found = first_file(named_after(recording, ".edf.seizures", ".EDF.seizures"))
    return found if found and _recognises(EventSource(found)) else None


LAYOUT = Layout(_recognises, _read, _beside, only_with_events=True)
