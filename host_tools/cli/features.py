"""`pec-edge features`"""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from host_tools.cli import options, terminal
from host_tools.cli.options import READING
from host_tools.cli.preset_options import PRESET_SAMPLING

if TYPE_CHECKING:
    from pec_edge.features.sampling import Sampling
    from pec_edge.reading import Reading

Cluster = Annotated[
    str | None,
    Option("--cluster", metavar="ADDRESS", help="Work on the Dask cluster with this scheduler."),
]


def features(
    recordings: options.RecordingsArg,
    out: options.TableOut = None,
    reading: "Reading" = READING,
    sampling: "Sampling" = PRESET_SAMPLING,
    jobs: options.Jobs = 1,
    cluster: Cluster = None,
) -> None:
    """Compute the error matrix and the markers of every window, as a table.

    With --out, a run that was cut short goes on where it stopped when it is given again, and
    NAME.json beside NAME.csv records the sampling for `train`, `evaluate` and `predict`.

    \b
    Example:
      pec-edge features patient.edf --channels E1,E2,E3 --out features.csv
    """
    from pec_edge.features.resumable import write_features

    used = write_features(
        recordings, terminal.file_or_none(out), sampling, jobs, reading=reading, cluster=cluster
    )
    if sampling.mains == "auto":
        again = "" if out and out.is_file() else " Give that again to train on this table."
        terminal.note(f"note: used --mains {used.mains}.{again}")
