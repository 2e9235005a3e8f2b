"""A week or a month of a log on one printable page."""

from datetime import timedelta

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from host_tools.plots import style
from host_tools.reports.page import write_page
from host_tools.review.summary import Entry, LogSummary
from host_tools.review.verdicts import DISMISSED, OPEN, SEIZURE, UNSURE
from pec_edge.arrays import Floats
from pec_edge.output.atomic import PathLike
from pec_edge.output.phrases import counted, listed, percent
from pec_edge.time import spans
from pec_edge.time.clocks import DAY_S

_MOST_ROWS = 10
_WORDS = {SEIZURE: "confirmed", OPEN: "unreviewed", UNSURE: "unsure"}
_QUALITIES = {"gap": "no samples", "lead_off": "an electrode off", "artefact": "artefacts"}
_LAYERS = (("worn", "#cfe3f1"), ("unknown", "#9ca3af"), ("warning", style.WARNING))
# Shapes as well as colours, since the page may be printed in grey.
_MARKS = {
    "unreviewed": ("o", "white", style.MUTED),
    "unsure": ("s", "white", style.OTHER),
    "confirmed": ("D", style.SEIZURE, "black"),
    "confirmed, and warned of": ("^", style.GOOD, "black"),
}


def write_summary(summary: LogSummary, path: PathLike) -> None:
    """Write a result of `host_tools.review.summarise` as HTML that prints on one page."""
    confirmed, waiting = summary.judged(SEIZURE), summary.judged(OPEN)
    scored = [one for one in confirmed if one.warned in ("yes", "no")]
    worn_s, forecast_s = spans.length_s(summary.worn), spans.length_s(summary.forecast)
    warning_s, unknown_s = spans.length_s(summary.warning), spans.length_s(summary.unknown)
    rows = [*confirmed, *summary.judged(UNSURE), *waiting]
    write_page(
        "summary.html",
        path,
        summary=summary,
        period=f"{summary.first_day:%d %b} to {summary.last_day:%d %b %Y}",
        tiles={
            "Confirmed seizures": (len(confirmed), f"{len(summary.judged(DISMISSED))} dismissed"),
            "Unreviewed": (len(waiting), f"and {len(summary.judged(UNSURE))} unsure"),
            "Warned of": (
                (f"{sum(one.warned == 'yes' for one in scored)} of {len(scored)}", "confirmed ones")
                if scored
                else ("–", "none to judge" if forecast_s else "no forecaster")
            ),
            "Worn": (_length(worn_s), f"{percent(worn_s / summary.days / DAY_S)} of the time"),
            "Unknown": (_length(unknown_s), f"{percent(unknown_s / (worn_s or 1))} of time worn"),
            "In warning": (
                (_length(warning_s), f"{percent(warning_s / forecast_s)} of time forecast")
                if forecast_s
                else ("–", "no forecaster")
            ),
        },
        figure=summary_figure(summary),
        rows=[_cells(one) for one in sorted(rows[:_MOST_ROWS], key=lambda one: one.time)],
        left_out=max(len(rows) - _MOST_ROWS, 0),
        trouble=_trouble(summary),
    )


def _length(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def _cells(entry: Entry) -> list[str]:
    return [
        f"{entry.time:%a %d %b, %H:%M}",
        _length(entry.duration_s) if entry.duration_s else "not given",
        _WORDS[entry.verdict],
        listed(entry.sources, 2) or "added in review",
        f"yes, {_length(entry.lead_s)} before" if entry.lead_s else entry.warned,
    ]


def _trouble(summary: LogSummary) -> dict[str, str]:
    def lengths(seconds: dict[str, float]) -> str:
        words = (f"{_QUALITIES.get(name, name)} for {_length(s)}" for name, s in seconds.items())
        return listed(words, 6)

    off = summary.electrodes_off_s
    starts = listed(f"{count} by {cause}" for cause, count in summary.starts.items())
    return {
        "Battery": _battery(summary),
        "Signal": f"Unusable: {lengths(summary.unusable_s)}."
        if summary.unusable_s
        else "Every window was usable.",
        "Electrodes": f"Off: {lengths(off)}." if off else "None was reported off.",
        "Starts": f"{starts}." if starts else "None was logged.",
    }


def _battery(summary: LogSummary) -> str:
    readings = summary.battery
    for column, form in (("percent", "{:.0f} %"), ("volts", "{:.2f} V")):
        if len(known := readings[readings[column].notna()]):
            lowest = known.iloc[known[column].argmin()]
            return (
                f"Lowest {form.format(lowest[column])}, on {lowest['time']:%a %d %b at %H:%M}; "
                f"last {form.format(known[column].iloc[-1])} ({counted(len(known), 'reading')})."
            )
    return "The log has no reading."


@style.styled()
def summary_figure(summary: LogSummary) -> Figure:
    """A row for each day and a column for each hour, with the counts of both."""
    height = 0.5 + max(0.125 * summary.days, min(0.33 * summary.days, 2.6))
    figure = style.new_figure(9.5, height + 1.0)
    (days, per_day), (hours, spare) = figure.subplots(
        2, 2, width_ratios=(8, 1.2), height_ratios=(height, 0.6), sharex="col", sharey="row"
    )
    spare.remove()
    for day in range(summary.days):
        for name, colour in _LAYERS:
            own_h = (getattr(summary, name) - day * DAY_S).clip(0, DAY_S) / 3600
            bars = [(start, end - start) for start, end in own_h.tolist() if end > start]
            days.broken_barh(bars, (day - 0.38, 0.76), color=colour, linewidth=0)
    handles: list[Patch | Line2D] = [Patch(color=colour, label=name) for name, colour in _LAYERS]
    for label, (marker, face, edge) in _MARKS.items():
        row, second = _places(summary, [one for one in summary.entries if _mark(one) == label])
        look = {"marker": marker, "mfc": face, "mec": edge, "ms": 6, "mew": 0.9, "ls": ""}
        handles += days.plot(
            second / 3600, row, label=label, clip_on=False, in_layout=False, **look
        )
    places = [_places(summary, summary.judged(verdict)) for verdict in (SEIZURE, OPEN)]
    _counts(per_day, [day for day, _ in places], summary.days, across=True)
    _counts(hours, [second // 3600 for _, second in places], 24, across=False)
    names = [f"{summary.first_day + timedelta(day):%a %d %b}" for day in range(summary.days)]
    days.set_yticks(range(summary.days), names, fontsize=8 if summary.days > 14 else None)
    days.set(xlim=(0, 24), ylim=(summary.days - 0.5, -0.5))
    hours.set_xticks(range(0, 25, 3), [f"{hour:02}:00" for hour in range(0, 25, 3)])
    hours.set_ylabel("by hour")
    per_day.set_xlabel("by day")
    per_day.tick_params(labelbottom=True)
    figure.legend(
        handles=handles,
        loc="outside upper center",
        ncols=len(handles),
        columnspacing=1.2,
        handletextpad=0.4,
    )
    return figure


def _mark(entry: Entry) -> str | None:
    warned = entry.verdict == SEIZURE and entry.warned == "yes"
    return "confirmed, and warned of" if warned else _WORDS.get(entry.verdict)


def _places(summary: LogSummary, entries: list[Entry]) -> tuple[Floats, Floats]:
    """The day of each entry, and its second in that day."""
    return np.divmod([summary.seconds_at(one.time) for one in entries], float(DAY_S))


def _counts(axes: Axes, places: list[Floats], size: int, *, across: bool) -> None:
    """Confirmed seizures as solid bars, and unreviewed ones as hollow bars on top of them."""
    confirmed, waiting = (np.bincount(one.astype(int), minlength=size) for one in places)
    draw, middles = (axes.barh, np.arange(size)) if across else (axes.bar, np.arange(size) + 0.5)
    draw(middles, confirmed, 0.7, color=style.SEIZURE)
    some = waiting > 0
    draw(middles[some], waiting[some], 0.7, confirmed[some], fc="white", ec=style.MUTED, lw=0.8)
    (axes.set_xlim if across else axes.set_ylim)(0, max((confirmed + waiting).max(), 1) * 1.08)
    (axes.xaxis if across else axes.yaxis).set_major_locator(MaxNLocator(3, integer=True))
