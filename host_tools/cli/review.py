"""`pec-edge review` and `pec-edge summary`"""

import sys
import time
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from host_tools.cli import options, terminal
from host_tools.cli.groups import group
from pec_edge.output.phrases import counted

if TYPE_CHECKING:
    from pec_edge.reading import Reading

NoBrowser = Annotated[
    bool, Option("--no-browser", help="Only print the page's address, and open no browser.")
]

_WHOLE_RECORDINGS = group(
    options.reading_of, fixed=dict.fromkeys(("start", "end", "since", "until"))
)


def announce(title: str, url: str, no_browser: bool) -> None:
    """Print a page's address as the last word of a line, and open it."""
    terminal.say(f"{title} at {url}")
    sys.stdout.flush()
    if not no_browser:
        import webbrowser

        # A browser that runs in the terminal would never hand it back.
        Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def review(
    paths: Annotated[
        list[Path],
        Argument(metavar="PATH...", help="Recordings, a patient's folder, or a log and its clips."),
    ],
    model: Annotated[
        Path,
        Option("--model", metavar="MODEL", help="Gives the margin, and adds its detections."),
    ] = Path("builtin:detector"),
    no_model: Annotated[
        bool, Option("--no-model", help="Run no model: list only what the files state.")
    ] = False,
    clips: Annotated[
        Path | None,
        Option("--clips", metavar="DIR", help="A log's clips. Default: NAME_clips beside it."),
    ] = None,
    no_browser: NoBrowser = False,
    reading: "Reading" = _WHOLE_RECORDINGS,
) -> None:
    """Look at the EEG of each possible seizure in a browser, and confirm or dismiss it.

    Each verdict is saved at once to NAME_reviewed.tsv, which every other command then obeys.

    \b
    Example:
      pec-edge review patient.edf
    """
    from host_tools.pages import serve_review
    from host_tools.review import Review
    from pec_edge import load_model

    opened = Review(paths, None if no_model else load_model(model), clips=clips, reading=reading)
    with suppress(KeyboardInterrupt), serve_review(opened, model.name) as url:
        announce("Review", url, no_browser)
        for notice in opened.notices:
            terminal.note(f"warning: {notice}")
        terminal.note("Each verdict is saved at once. Press Ctrl-C when you are done.")
        while True:
            time.sleep(3600)
    verdicts = [item.verdict for item in opened.items()]
    terminal.note(
        f"{counted(verdicts.count('sz'), 'seizure')} confirmed, {verdicts.count('bckg')} "
        f"dismissed, {verdicts.count('unsure')} unsure, and {verdicts.count('open')} left."
    )


def summary(
    logs: Annotated[
        list[Path], Argument(metavar="LOG...", help="Logs of `log` or `monitor`, or their folder.")
    ],
    out: Annotated[Path, Option("--out", metavar="F.html", help="The page to write.")] = Path(
        "summary.html"
    ),
    days: Annotated[
        int | None,
        Option("--days", metavar="N", help="Default: 7 if a week holds the log, and else 31."),
    ] = None,
    last_day: Annotated[
        datetime | None,
        Option("--last-day", metavar="DATE", formats=["%Y-%m-%d"], help="Default: the log's last."),
    ] = None,
    events: Annotated[
        Path | None, Option("--events", metavar="FILE", help="A diary that is not beside the log.")
    ] = None,
    horizon: Annotated[
        float, Option("--horizon", metavar="MIN", help="The least notice that counts as a warning.")
    ] = 1.0,
) -> None:
    """Sum up a week or a month of a log on one printable page.

    \b
    Example:
      pec-edge summary log.csv --out week.html
    """
    from host_tools.reports import write_summary
    from host_tools.review import summarise
    from pec_edge import Target

    target = Target(horizon_min=horizon, preictal_min=max(Target.preictal_min, 2 * horizon))
    result = summarise(
        logs, days=days, last_day=last_day and last_day.date(), events=events, target=target
    )
    with terminal.staged(out, "summary.html") as path:
        write_summary(result, path)
    terminal.say_beside(
        f"{result.first_day} to {result.last_day}: {counted(len(result.judged('sz')), 'seizure')} "
        f"confirmed, and {len(result.judged('open'))} unreviewed.",
        out,
    )
