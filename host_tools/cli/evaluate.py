"""`pec-edge evaluate`"""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from host_tools.cli import options, terminal
from host_tools.cli.groups import TYPED
from host_tools.cli.options import READING
from host_tools.cli.preset_options import PRESET_TRAINING, STORED_SAMPLING
from host_tools.cli.training_options import PAPER, EvaluateCohort, PatientsArg, training_of
from pec_edge.errors import InputError
from pec_edge.output.phrases import counted, listed

if TYPE_CHECKING:
    from pec_edge.evaluation import Paper
    from pec_edge.features.sampling import Sampling
    from pec_edge.models.model import Model
    from pec_edge.models.training import Training
    from pec_edge.reading import Reading

_SAMPLING_OPTIONS = ("preset", "features", "period", "window", "rate", "mains", "detrend")


def evaluate(
    recordings: PatientsArg,
    model: Annotated[
        Path | None,
        Option("--model", metavar="MODEL", help="Score this trained model, on data new to it."),
    ] = None,
    json: options.Json = False,
    report: options.Report = None,
    figures: Annotated[
        Path | None,
        Option("--figures", metavar="DIR", help="Write each figure of the report as a file."),
    ] = None,
    figure_format: Annotated[
        str, Option("--figure-format", metavar="svg|pdf|png", help="The format of --figures.")
    ] = "svg",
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
        bool, Option("--rank-triples", help="Also rank up to three channels, by electrodes.")
    ] = False,
    cohort: EvaluateCohort = None,
    training: "Training" = PRESET_TRAINING,
    reading: "Reading" = READING,
    sampling: "Sampling" = STORED_SAMPLING,
    paper: "Paper | None" = PAPER,
    jobs: options.Jobs = 1,
    typed: Collection[str] = TYPED,
) -> None:
    """Test whether a model would work for this patient, on data that it has not seen.

    \b
    Example:
      pec-edge evaluate patient.edf --report report.html
      pec-edge evaluate later.edf --model model.json
      pec-edge evaluate patients/ --cohort across --target ictal --period 2 --jobs -1
    """
    import pec_edge.evaluation
    from host_tools import reports
    from host_tools.reports.cohort import describe_cohort
    from host_tools.reports.evaluation_text import describe
    from host_tools.reports.page import check_figures
    from pec_edge.cohorts import evaluate_cohort
    from pec_edge.cohorts.members import warn_if_pooled

    if figures is not None:
        check_figures(figures, figure_format)
    frozen = None if model is None else pec_edge.load_model(model)
    if frozen is not None:
        training, sampling = _beside_model(frozen, training, typed), pec_edge.Sampling()
    if detections is not None and (frozen or training).target.name != "ictal":
        raise InputError("--detections writes detected seizures. Add --target ictal, or drop it.")
    study: Callable[..., Any] = pec_edge.evaluation.evaluate
    if cohort is None:
        warn_if_pooled(recordings)
    else:
        study = partial(evaluate_cohort, cohort=cohort)
    evaluation = study(
        recordings,
        training,
        model=frozen,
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
    if figures is not None:
        written = reports.write_figures(evaluation, figures, figure_format)
        terminal.note(f"Wrote {counted(len(written), 'figure')} to {figures}.")
    if detections is not None:
        evaluation.write_detections(detections)


def _beside_model(model: "Model", training: "Training", typed: Collection[str]) -> "Training":
    """The little that is left to set. A typed option must not be dropped in silence."""
    from pec_edge.models.builtin import takes_any_channels

    fixed = {*signature(training_of).parameters, *_SAMPLING_OPTIONS} - {"late"}
    if takes_any_channels(model):
        fixed.remove("false_per_day")
    if training.target.name == model.target.name:
        fixed.remove("target")
    if flags := sorted(f"--{name.replace('_', '-')}" for name in fixed & set(typed)):
        raise InputError(
            f"A --model brings its own target, features and threshold. Drop {listed(flags)}, or "
            "drop --model."
        )
    return replace(
        type(training)(), late_min=training.late_min, false_per_day=training.false_per_day
    )
