"""`pec-edge train`"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from host_tools.cli import options, terminal
from host_tools.cli.options import READING
from host_tools.cli.preset_options import PRESET_TRAINING, STORED_SAMPLING
from host_tools.cli.training_options import PAPER, PatientsArg, TrainCohort
from pec_edge.errors import InputError, warn
from pec_edge.output.phrases import counted

if TYPE_CHECKING:
    from pec_edge.evaluation import Paper
    from pec_edge.features.sampling import Sampling
    from pec_edge.models.model import Model
    from pec_edge.models.training import Training
    from pec_edge.reading import Reading
    from pec_edge.recording import Recording

_FEW_WINDOWS = 8


def train(
    recordings: PatientsArg,
    out: Annotated[Path, Option("--out", metavar="FILE", help="The model file to write.")],
    cohort: TrainCohort = None,
    training: "Training" = PRESET_TRAINING,
    reading: "Reading" = READING,
    sampling: "Sampling" = STORED_SAMPLING,
    paper: "Paper | None" = PAPER,
    clips: Annotated[
        Path | None,
        Option(
            "--clips",
            metavar="DIR",
            help="To adapt the detector from a log: its clips. Default: NAME_clips beside it.",
        ),
    ] = None,
    jobs: options.Jobs = 1,
) -> None:
    """Train a model on one patient's recordings, or on tables from `features` or `log`.

    \b
    Example:
      pec-edge train patient.edf --channels E1,E2,E3 --out model.json
      pec-edge train patients/ --cohort across --target ictal --period 2 --out model.json
    """
    import pec_edge
    from pec_edge.cohorts.members import warn_if_pooled

    if clips and not training.adapts:
        raise InputError("--clips adapts the detector. Add --target ictal --preset wearable.")
    fit: Callable[..., Model] = pec_edge.train
    if cohort is None:
        warn_if_pooled(recordings)
    elif cohort.lower() != "across":
        raise InputError(
            f"--cohort is {cohort!r}, but `train` writes one model. Use --cohort across, or train "
            "on each patient's folder."
        )
    elif paper:
        raise InputError("--protocol paper learns from one patient. Drop it, or drop --cohort.")
    else:
        fit = pec_edge.cohorts.train_cohort
    if paper:
        from pec_edge.evaluation import train_paper

        fit = partial(train_paper, paper=paper)
    model = fit(
        _for_adapting(recordings, clips) if training.adapts and not cohort else recordings,
        training,
        reading=reading,
        sampling=sampling,
        n_jobs=jobs,
    )
    with terminal.staged(out, "model.json") as path:
        pec_edge.save_model(model, path)
    fewest = min(int(str(model.trained_on[f"{kind}_windows"])) for kind in ("positive", "negative"))
    if fewest < _FEW_WINDOWS and not (paper or training.adapts):
        warn(
            f"One class has only {counted(fewest, 'window')}. Add recordings, or shorten --period."
        )
    terminal.say_beside(f"Wrote {out}: {describe(model)}", out)


def _for_adapting(paths: list[Path], clips: Path | None) -> "list[Path | Recording]":
    """A log's rows hold no EEG, so its reviewed clips stand for it."""
    from host_tools.device.clips import reviewed_clips
    from pec_edge.datasets.table_or_recording import is_table

    sources: list[Path | Recording] = []
    for path in paths:
        log = path.with_name(path.name.removesuffix("_clips") + ".csv") if path.name else path
        if path.name.endswith("_clips") and log.is_file():
            sources += [] if log in paths else reviewed_clips(log, path)
        elif is_table(path) and (clips or path.with_name(f"{path.stem}_clips").is_dir()):
            sources += reviewed_clips(path, clips)
        else:
            sources.append(path)
    return sources


def describe(model: "Model") -> str:
    """What a freshly trained model is, in a few lines."""
    from firmware_export.sizing import size_advice
    from pec_edge.models.training import probability_text, size_cost_text

    account = model.trained_on
    patients = account.get("patients")
    whose = f" of {counted(len(patients), 'patient')}" if isinstance(patients, list) else ""
    remarks = probability_text(model), size_cost_text(account), size_advice(model)
    notes = "".join(f"{note}\n" for note in remarks if note)
    if isinstance(chosen := account.get("chosen"), dict):
        penalty = "" if chosen["c"] is None else f", with C = {chosen['c']:g}"
        sets, channels = ", ".join(model.sampling.features), ", ".join(model.channels)
        notes = f"It chose {sets} of {channels}{penalty}.\n{notes}"
    return (
        f"{model.target.name} model, {model.classifier.summary}, mains "
        f"{model.sampling.mains}.\nFrom {account['positive_windows']} positive and "
        f"{account['negative_windows']} negative windows{whose}. It warns at "
        f"{model.rule.needed} of {model.rule.votes} votes ({account['threshold']}).\n"
        f"{notes}That does not show that it works: `evaluate` does."
    )
