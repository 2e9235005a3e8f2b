"""`pec-edge evaluate`"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from host_tools.cli import options, terminal
from host_tools.cli.options import READING
from host_tools.cli.preset_options import PRESET_TRAINING, STORED_SAMPLING
from host_tools.cli.training_options import PAPER, EvaluateCohort, PatientsArg
from pec_edge.errors import InputError

if TYPE_CHECKING:
    from pec_edge.evaluation import Paper
    from pec_edge.features.sampling import Sampling
    from pec_edge.models.training import Training
    from pec_edge.reading import Reading


def evaluate(
    recordings: PatientsArg,
    json: options.Json = False,
    report: options.Report = None,
    out: Annotated[
        Path | None, Option("--out", metavar="FILE", help="Write each window's score as CSV.")
    ] = None,
    detections: Annotated[
        Path | None,
        Option(
            "--detections",
            metavar="FILE.tsv|DIR",
            help="With --target ictal, write SzCORE events. DIR mirrors a BIDS tree.",
        ),
    ] = None,
    compare: Annotated[
        bool,
        Option("--compare", help="Also run pec, markers, both, coherence and each of --features."),
    ] = False,
    best_pair: Annotated[
        bool, Option("--best-pair", help="Also find the pair of channels that differs most.")
    ] = False,
    rank_triples: Annotated[
        bool, Option("--rank-triples", help="Also rank sets of three channels.")
    ] = False,
    cohort: EvaluateCohort = None,
    training: "Training" = PRESET_TRAINING,
    reading: "Reading" = READING,
    sampling: "Sampling" = STORED_SAMPLING,
    paper: "Paper | None" = PAPER,
    jobs: options.Jobs = 1,
) -> None:
    """Test whether a model would work for this patient, on data that it has not seen.

    \b
    Example:
      pec-edge evaluate patient.edf --report report.html
      pec-edge evaluate patients/ --cohort across --target ictal --period 2 --jobs -1
    """
    import pec_edge.evaluation
    from host_tools import reports
    from host_tools.reports.cohort import describe_cohort
    from host_tools.reports.evaluation_text import describe
    from pec_edge.cohorts import evaluate_cohort
    from pec_edge.cohorts.members import warn_if_pooled

    if detections is not None and training.target.name != "ictal":
        raise InputError("--detections writes detected seizures. Add --target ictal, or drop it.")
    study: Callable[..., Any] = pec_edge.evaluation.evaluate
    if cohort is None:
        warn_if_pooled(recordings)
    else:
        study = partial(evaluate_cohort, cohort=cohort)
    evaluation = study(
        recordings,
        training,
        paper=paper,
        compare=compare,
        best_pair=best_pair,
        rank_triples=rank_triples,
        reading=reading,
        sampling=sampling,
        n_jobs=jobs,
    )
    # First, so that a file that cannot be written does not cost the result.
    if json:
        terminal.print_json(evaluation.summary())
    else:
        terminal.say_beside((describe_cohort if cohort else describe)(evaluation), out)
    if out is not None:
        terminal.put_table(evaluation.table, out)
    if report is not None:
        write = reports.write_cohort_report if cohort else reports.write_evaluation_report
        write(evaluation, report)
        terminal.note(f"Wrote {report}.")
    if detections is not None:
        evaluation.write_detections(detections)
