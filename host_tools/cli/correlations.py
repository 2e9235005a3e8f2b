"""`pec-edge correlations`"""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from host_tools.cli import options, terminal
from host_tools.cli.groups import group
from host_tools.cli.options import READING, sampling_of
from pec_edge.errors import InputError

if TYPE_CHECKING:
    from pec_edge.features.sampling import Sampling
    from pec_edge.reading import Reading


class _Question(StrEnum):
    TREND = "trend"
    STATE = "state"


_SAMPLING = group(
    sampling_of,
    fixed={"features": "correlations"},
    defaults={"rate": "native", "window": 30, "period": 15},
)


def correlations(
    recordings: options.RecordingsArg,
    test: Annotated[
        _Question | None,
        Option(
            "--test",
            metavar="trend|state",
            help="Print tests before each seizure, not the measures: for a trend, or for a "
            "difference from hours earlier.",
        ),
    ] = None,
    span: Annotated[
        float | None,
        Option("--span", metavar="S", help="Test the last S seconds before onset. Default: 120."),
    ] = None,
    onset: Annotated[
        float | None,
        Option("--onset", metavar="S", help="Test before this moment, not before the seizures."),
    ] = None,
    earlier: Annotated[
        float | None,
        Option("--earlier", metavar="H", help="The state test looks H hours back. Default: 2."),
    ] = None,
    baseline: Annotated[
        Path | None,
        Option("--baseline", metavar="REC", help="Or it compares with the start of this file."),
    ] = None,
    surrogates: Annotated[
        int, Option("--surrogates", metavar="M", help="Surrogates for each window.")
    ] = 40,
    seed: options.Seed = 0,
    reading: "Reading" = READING,
    sampling: "Sampling" = _SAMPLING,
    jobs: options.Jobs = 1,
    out: options.TableOut = None,
    plot: options.Plot = None,
    report: options.Report = None,
) -> None:
    """Autocorrelation, mutual information and a test for nonlinearity, by channel and window.

    With --test, ask of each channel and measure whether it changes before a seizure.

    \b
    Example:
      pec-edge correlations patient.edf --test trend --out trend.csv --plot trend.png
    """
    from host_tools.plots.correlations import correlations_figure
    from host_tools.plots.style import save_figure
    from host_tools.reports.companions import write_correlations_report
    from pec_edge.correlations import compute_correlations, state_test, trend_test
    from pec_edge.correlations.verdicts import CAUTION

    if test is None and (span, onset) != (None, None):
        raise InputError("--span and --onset belong to a test. Add --test trend or --test state.")
    if test != _Question.STATE and (earlier, baseline) != (None, None):
        raise InputError("--earlier and --baseline belong to the state test. Add --test state.")
    if earlier is not None and baseline is not None:
        raise InputError("--earlier and --baseline both name the earlier span. Give one of them.")
    asked = {"span_s": span, "onset_s": onset, "earlier_h": earlier, "baseline": baseline}
    given: dict[str, Any] = {name: value for name, value in asked.items() if value is not None}
    compute = (
        state_test if test == _Question.STATE else trend_test if test else compute_correlations
    )
    table = compute(
        recordings,
        sampling,
        jobs,
        reading=reading,
        surrogates=surrogates,
        seed=seed,
        **given,
    )
    if test:
        terminal.note(f"note: {CAUTION}")
    terminal.put_table(table, out)
    if plot:
        save_figure(correlations_figure(table), plot)
    if report:
        write_correlations_report(table, report)
