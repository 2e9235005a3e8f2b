"""`pec-edge detect`"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from host_tools.cli import options, terminal
from host_tools.cli.groups import group

if TYPE_CHECKING:
    from pec_edge.reading import Reading

_CHANNELS = Annotated[
    str | None,
    Option(
        "--channels",
        metavar="A,B,C",
        help="Channels by name; A-B derives one. Default: the bipolar montage of a 10-20 "
        "recording, and otherwise all.",
    ),
]
_READING = group(options.reading_of, declared={"channels": _CHANNELS}, fixed={"events": None})


def detect(
    recordings: Annotated[
        list[Path], Argument(metavar="REC...", help="Recordings, or their folder.")
    ],
    model: Annotated[
        Path,
        Option("--model", metavar="MODEL", help="A detector from `train --target ictal`."),
    ] = Path("builtin:detector"),
    false_per_day: Annotated[
        float | None,
        Option(
            "--false-per-day",
            metavar="N",
            help="The budget of false alarms. A higher one finds more seizures. Default: 2.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        Option(
            "--out",
            metavar="FILE|DIR",
            help="Write the table here, not to standard output. A folder gets one for each "
            "recording.",
        ),
    ] = None,
    reading: "Reading" = _READING,
    jobs: options.Jobs = -1,
) -> None:
    """Find seizures without any training, and list them as SzCORE's tab-separated table.

    \b
    Example:
      pec-edge detect patient.edf --out detections.tsv
    """
    from pec_edge import detection

    table = detection.detect(
        recordings, model, false_per_day=false_per_day, reading=reading, n_jobs=jobs
    )
    if out is None or out == terminal.STDOUT:
        sys.stdout.write(detection.detections_text(table))
    else:
        detection.write_detections(table, out)
