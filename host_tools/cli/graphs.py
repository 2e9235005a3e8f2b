"""`pec-edge graphs`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from host_tools.cli import options, terminal
from host_tools.cli.groups import group
from host_tools.cli.options import READING, sampling_of
from pec_edge.errors import InputError

if TYPE_CHECKING:
    from pec_edge.features.sampling import Sampling
    from pec_edge.reading import Reading

_SAMPLING = group(
    sampling_of, fixed={"features": "graphs"}, defaults={"rate": "native", "window": 5, "period": 4}
)


def graphs(
    recording: options.RecordingArg,
    # An option takes one value, so the further files of `--transfer A B C` arrive as arguments.
    more_transfer: Annotated[
        list[Path] | None, Argument(hidden=True, metavar="--transfer REC")
    ] = None,
    transfer: Annotated[
        list[Path] | None,
        Option(
            "--transfer",
            metavar="REC...",
            help="Other recordings, whose forecast serves as a prior. Name them after REC.",
        ),
    ] = None,
    train: Annotated[
        float | None,
        Option(
            "--train",
            metavar="S",
            help="Learn from the first S seconds. Default: half the time to the first seizure.",
        ),
    ] = None,
    threshold: Annotated[
        float | None,
        Option(
            "--threshold",
            metavar="X",
            help="Join channels whose phase lag index exceeds X. Default: the training median.",
        ),
    ] = None,
    alarm_sd: Annotated[
        float, Option("--alarm-sd", metavar="K", help="Alarm K SDs above the mean training error.")
    ] = 5,
    widen: Annotated[
        float,
        Option("--widen", metavar="S", help="Also score seizures widened by S seconds each way."),
    ] = 60,
    reading: "Reading" = READING,
    sampling: "Sampling" = _SAMPLING,
    out: options.TableOut = None,
    json: Annotated[
        bool, Option("--json", help="Print the summary as JSON; the table goes only to --out.")
    ] = False,
    plot: options.Plot = None,
    report: options.Report = None,
) -> None:
    """Features of each epoch's synchronisation graph, with an alarm where their forecast fails.

    \b
    Example:
      pec-edge graphs patient.edf --out graphs.csv --plot graphs.png
    """
    from host_tools.plots.graphs import graphs_figure
    from host_tools.plots.style import save_figure
    from host_tools.reports.companions import describe, write_graphs_report
    from pec_edge.graphs import analyse_graphs
    from pec_edge.graphs.analysis import check_widening

    if more_transfer and not transfer:
        raise InputError("graphs takes one recording. Put any others after --transfer.")
    check_widening(widen)
    analysis = analyse_graphs(
        recording,
        sampling,
        reading=reading,
        transfer=[*(transfer or ()), *(more_transfer or ())],
        train_s=train,
        threshold=threshold,
        alarm_sd=alarm_sd,
    )
    if terminal.file_or_none(out) or not json:
        terminal.put_table(analysis.table, out)
    if json:
        terminal.print_json(analysis.summary(widen))
    else:
        terminal.note("\n".join(describe(analysis, widen)))
    if plot:
        save_figure(graphs_figure(analysis), plot)
    if report:
        write_graphs_report(analysis, report, widen)
