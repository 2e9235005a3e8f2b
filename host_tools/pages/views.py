"""What the two pages ask the server for. No request names a file: sheets go by their number."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from flask import Blueprint, abort, request

from host_tools.pages.server import serving
from host_tools.pages.traces import EegDisplay, json_values, page_of
from host_tools.review.session import Review, Scan
from host_tools.review.sheets import Sheet
from host_tools.review.verdicts import Change, Item, Row
from pec_edge.events import DETECTION

if TYPE_CHECKING:
    from host_tools.live.monitor import Monitor

Json = dict[str, Any]

_LONGEST_PAGE_S = 30.0
_FURTHEST_S = 1e9
_AROUND_S = 60.0
_LEAST_WINDOWS_AROUND = 20
_CURVE_POINTS = 1200
_MOST_NOTES = 20
_WINDOWS_SHOWN = 150


@contextmanager
def serve_review(review: Review, model_name: str = "the model") -> Iterator[str]:
    """Serve the review page on the loopback address, and yield its URL with the token."""
    routes = Blueprint("review", __name__)

    @routes.get("/lists")
    def lists() -> Json:
        return {
            "sheets": [
                _about(sheet) | {"progress": scan.progress, "model": review.model and model_name}
                for sheet, scan in zip(review.sheets, review.scans, strict=True)
            ],
            "items": [_listed(item, review.sheets[item.sheet]) for item in review.items()],
            "notices": review.notices,
        }

    @routes.get("/page")
    def page() -> Json:
        number, span_s = _sheet_number(review), _span_s()
        review.watched = number
        return {"sheet": number, **_eeg(review.sheets[number], span_s), "margin": margin()}

    @routes.get("/margin")
    def margin() -> Json:
        from_s, to_s = _span_s()
        period_s = review.model.sampling.period_s if review.model else 0
        around_s = max(_AROUND_S, _LEAST_WINDOWS_AROUND * period_s)
        return _curve(review.scans[_sheet_number(review)], from_s - around_s, to_s + around_s)

    @routes.get("/strip")
    def strip() -> Json:
        number = _sheet_number(review)
        sheet = review.sheets[number]
        return _curve(review.scans[number], *sheet.span_s) | {
            "without_eeg": sheet.without_eeg().tolist(),
            "warnings": sheet.warnings.tolist(),
        }

    @routes.post("/decide")
    def decide() -> Json:
        with _well_formed():
            body = request.get_json()
            seen, wanted = body["seen"] and _item(body["seen"]), _item(body["wanted"])
        return {"change": review.decide(seen or None, wanted)._asdict(), "lists": lists()}

    @routes.post("/undo")
    def undo() -> Json:
        with _well_formed():
            body = request.get_json()
            removed, added = (
                tuple(Row(float(onset), float(end), str(word)) for onset, end, word in body[part])
                for part in ("removed", "added")
            )
            change = Change(int(body["sheet"]), removed, added)
        return {"change": review.undo(change)._asdict(), "lists": lists()}

    with serving("review.html", routes) as url, review.scanning():
        yield url


@contextmanager
def serve_monitor(monitor: "Monitor") -> Iterator[str]:
    """Serve the live page on the loopback address, and yield its URL with the token."""
    routes = Blueprint("monitor", __name__)

    @routes.get("/now")
    def now() -> Json:
        status, run = monitor.status(), monitor.run
        answer: Json = {"status": status.as_dict(), "eeg": None, "curves": []}
        if run is not None:
            recent = run.recent()
            span_s = (recent.duration_s - _seconds(), recent.duration_s)
            answer["eeg"] = page_of(
                lambda first, stop: recent.read(first, stop).uv,
                recent.channels,
                recent.rate_hz,
                span_s,
                _display(),
            )
            answer |= {"from_s": span_s[0], "to_s": span_s[1], "clock": _clock(run.time_at(0))}
            answer["curves"] = [
                {
                    "times_s": times_s.tolist(),
                    "values": json_values(values, 3),
                    "span_s": _WINDOWS_SHOWN * judge.model.sampling.period_s,
                }
                for judge in run.judges
                for times_s, values in [judge.history]
            ]
            answer["detections"] = run.detections[-50:]
        return answer

    with serving("monitor.html", routes) as url:
        yield url


@contextmanager
def _well_formed() -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, ValueError, OverflowError):
        abort(400, "The request is not one that the page makes.")


def _item(fields: Json) -> Item:
    times_s = _within_reach(fields["onset_s"]), _within_reach(fields["end_s"])
    return Item(int(fields["sheet"]), *times_s, str(fields["verdict"]))


def _within_reach(seconds: str | float) -> float:
    if not abs(float(seconds)) < _FURTHEST_S:
        raise ValueError(seconds)
    return float(seconds)


def _sheet_number(review: Review) -> int:
    with _well_formed():
        return range(len(review.sheets)).index(int(request.args["sheet"]))


def _seconds() -> float:
    with _well_formed():
        return min(max(_within_reach(request.args.get("seconds", 10)), 1), _LONGEST_PAGE_S)


def _span_s() -> tuple[float, float]:
    with _well_formed():
        from_s = _within_reach(request.args["from_s"])
    return from_s, from_s + _seconds()


def _display() -> EegDisplay:
    names = ("high_pass_hz", "low_pass_hz", "notch_hz")
    with _well_formed():
        corners = {
            name: float(request.args[name])
            for name in names
            if request.args.get(name, "auto") != "auto"
        }
        return EegDisplay(request.args.get("montage", ""), **corners)


def _clock(moment: datetime | None, otherwise: float = 0.0) -> float:
    """A clock's reading as static/page.js takes it."""
    return (moment - datetime(1970, 1, 1)).total_seconds() if moment else otherwise


def _about(sheet: Sheet) -> Json:
    times_s = [*sheet.span_s, *(at for one in sheet.candidates for at in one[:2])]
    return {
        "name": sheet.name,
        "table": sheet.table.name,
        "first_s": min(times_s),
        "last_s": max(times_s),
        "duration_s": sheet.span_s[1] - sheet.span_s[0],
        "clock": _clock(sheet.start),
        "dated": sheet.start is not None,
        "simulated": any(one.recording.simulated for one in sheet.excerpts),
    }


def _listed(item: Item, sheet: Sheet) -> Json:
    return item._asdict() | {
        "clock": _clock(sheet.time_at(item.onset_s), item.onset_s),
        "has_eeg": sheet.excerpt_at(item.onset_s, item.end_s) is not None,
    }


def _eeg(sheet: Sheet, span_s: tuple[float, float]) -> Json:
    from_s, to_s = span_s
    eeg: Json | None = None
    if lead := sheet.excerpt_at(from_s, to_s):
        recording, offset_s = lead
        own_s = (from_s - offset_s, to_s - offset_s)
        read_uv = partial(sheet.read_uv, lead)
        eeg = page_of(read_uv, recording.channels, recording.rate_hz, own_s, _display())
        eeg["first_s"] += offset_s
    notes = [
        (event.onset_s, event.label[:60])
        for event in sheet.events
        if from_s <= event.onset_s <= to_s and not event.is_seizure and event.label != DETECTION
    ]
    clock = _clock(sheet.time_at(from_s), from_s) - from_s
    return {
        "from_s": from_s,
        "to_s": to_s,
        "clock": clock,
        "eeg": eeg,
        "notes": notes[:_MOST_NOTES],
    }


def _curve(scan: Scan, from_s: float, to_s: float) -> Json:
    """The margins in a span. Where there are too many to draw, the highest of each few."""
    curve = scan.curve
    times_s, margins = curve[:, (curve[0] >= from_s) & (curve[0] <= to_s)]
    if len(times_s) > _CURVE_POINTS:
        edges_s = np.linspace(from_s, to_s, _CURVE_POINTS + 1)
        highest = np.full(_CURVE_POINTS, np.nan)
        np.fmax.at(highest, np.searchsorted(edges_s[1:-1], times_s), margins)
        times_s, margins = (edges_s[:-1] + edges_s[1:]) / 2, highest
    return {
        "from_s": from_s,
        "to_s": to_s,
        "times_s": json_values(times_s, 3),
        "margins": json_values(margins, 3),
    }
