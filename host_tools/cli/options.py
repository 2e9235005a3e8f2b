"""Arguments and options that several commands share: files, what to take from them, and when
windows are taken.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from host_tools.cli.groups import group
from pec_edge.errors import InputError
from pec_edge.features.sampling import Sampling

if TYPE_CHECKING:
    from pec_edge.reading import Reading


RecordingArg = Annotated[Path, Argument(metavar="REC", help="A recording.", show_default=False)]
RecordingsArg = Annotated[
    list[Path],
    Argument(metavar="REC...", help="Recordings of one patient, or their folder."),
]
ModelArg = Annotated[
    Path, Argument(metavar="MODEL", help="A model file from `train`, or builtin:detector.")
]

TableOut = Annotated[
    Path | None,
    Option(
        "--out",
        metavar="FILE",
        help="Write the table here, not to standard output. A .tsv gets tabs.",
    ),
]
Plot = Annotated[
    Path | None, Option("--plot", metavar="FILE", help="Draw the result as .png, .svg or .pdf.")
]
Report = Annotated[
    Path | None, Option("--report", metavar="FILE", help="Write a self-contained HTML report.")
]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Seed = Annotated[int, Option("--seed", metavar="N", min=0, help="Seed for the random draws.")]
Jobs = Annotated[int, Option("--jobs", metavar="N", help="Cores to use; -1 takes them all.")]


def reading_of(
    channels: Annotated[
        str | None,
        Option(
            "--channels", metavar="A,B,C", help="Channels by name; A-B derives one. Default: all."
        ),
    ] = None,
    events: Annotated[
        Path | None,
        Option(
            "--events", metavar="FILE", help="Events, if they are not in or beside the recording."
        ),
    ] = None,
    start: Annotated[
        float | None, Option("--start", metavar="S", help="Skip each recording's first S seconds.")
    ] = None,
    end: Annotated[
        float | None, Option("--end", metavar="S", help="Stop S seconds into each recording.")
    ] = None,
    input_rate: Annotated[
        float | None,
        Option("--input-rate", metavar="HZ", help="The sampling rate of a file that states none."),
    ] = None,
    unit: Annotated[
        str | None,
        Option("--unit", metavar="V|mV|uV|nV", help="The unit of a file that states none."),
    ] = None,
    since: Annotated[
        str | None,
        Option(
            "--from",
            metavar="WHEN",
            help="Begin at a date and time, or at seconds since the first recording began.",
        ),
    ] = None,
    until: Annotated[
        str | None,
        Option("--until", metavar="WHEN", help="Stop there, which holds the later time out."),
    ] = None,
    timezone: Annotated[
        str | None,
        Option(
            "--timezone",
            metavar="ZONE",
            help="Such as Europe/Berlin, or none for a clock that never changes.",
        ),
    ] = None,
    read_as: Annotated[
        Path | None,
        Option(
            "--read-as",
            metavar="FILE",
            help="A layout stated in TOML, as `info --explain --out` drafts it.",
        ),
    ] = None,
) -> "Reading":
    """The options as the library takes them."""
    from pec_edge.reading import Reading

    return Reading(
        channels=None if channels is None else tuple(name.strip() for name in channels.split(",")),
        events=events,
        start_s=start,
        end_s=end,
        input_rate_hz=input_rate,
        unit=unit,
        since=since,
        until=until,
        timezone=timezone,
        read_as=read_as,
    )


_STAND_INS = {
    "channels": Annotated[
        str | None,
        Option("--channels", metavar="A,B,C", help="Channels to stand in for the model's."),
    ]
}

READING = group(reading_of)
READING_FOR_MODEL = group(reading_of, declared=_STAND_INS)
READING_FOR_DEVICE = group(reading_of, declared=_STAND_INS, fixed={"events": None})


def sampling_of(
    rate: Annotated[
        str, Option("--rate", metavar="HZ|native", help="The rate to decimate to.")
    ] = "62",
    window: Annotated[float, Option("--window", metavar="S", help="Seconds in a window.")] = 2,
    period: Annotated[
        float, Option("--period", metavar="S", help="Seconds from one window's start to the next.")
    ] = 60,
    mains: Annotated[
        str, Option("--mains", metavar="auto|50|60|both|off", help="The hum to notch out.")
    ] = "auto",
    features: Annotated[
        str,
        Option(
            "--features",
            metavar="SETS",
            help="Any of pec, markers, bands and rhythm; on the host also coherence, "
            "correlations, graphs, spike_rate.",
        ),
    ] = "pec,markers",
    detrend: Annotated[
        bool,
        Option(
            "--detrend/--no-detrend",
            help="Take each window's straight line off, for electrodes that drift.",
        ),
    ] = False,
) -> Sampling:
    """The options as the library takes them."""
    sets = tuple(features.split(","))
    if rate.lower() == "native":
        return Sampling("native", window, period, mains, sets, detrend)
    try:
        rate_hz = float(rate)
    except ValueError:
        raise InputError(f"--rate is {rate!r}. Give a rate in Hz, or 'native'.") from None
    return Sampling(rate_hz, window, period, mains, sets, detrend)


SAMPLING = group(sampling_of)
