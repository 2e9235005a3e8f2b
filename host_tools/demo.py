"""The whole product on a simulated patient, from EEG to a verified emulated device."""

from collections.abc import Iterator
from pathlib import Path

import pec_edge
from firmware_export import export
from firmware_export.boards import find_board
from firmware_export.make import run_example, run_make
from host_tools import device
from host_tools.plots.risk import risk_figure
from host_tools.plots.style import save_figure
from host_tools.reports.evaluation import write_evaluation_report
from pec_edge.errors import DeviceError, InputError
from pec_edge.evaluation import evaluate
from pec_edge.models.prediction import first_difference
from pec_edge.output.atomic import write_text
from pec_edge.simulation import simulate_patient, write_edf

HOURS = 12
SEIZURES = 7
TRAINING_SEIZURES = 3
# Weak enough that the margins of the two classes overlap, as at the default of 1 they do not.
EFFECT = 0.5

_MARK = ".pec-edge-demo"
_RESULTS = ("patient.edf", "patient_events.tsv", "model.json", "risk.png", "report.html")


def run_demo(out: Path, board: str = "native") -> Iterator[str]:
    """Work through the demo in the folder `out`, yielding a line about each finished step."""
    find_board(board).need_compiler()
    _claim(out)

    path = out / "patient.edf"
    write_edf(simulate_patient(HOURS, SEIZURES, EFFECT), path)
    patient = pec_edge.read_recording(path)
    yield (
        f"Simulated a patient: {HOURS} h, {SEIZURES} seizures, and a planted change before each. "
        f"That tests the pipeline, and says nothing about real patients. → {path}"
    )

    seizures = [event for event in patient.events if event.is_seizure]
    cut_s = seizures[TRAINING_SEIZURES - 1].end_s + pec_edge.Target().postictal_min * 60
    model = pec_edge.train(patient, reading=pec_edge.Reading(end_s=cut_s))
    pec_edge.save_model(model, out / "model.json")
    yield f"Trained on the first {TRAINING_SEIZURES} seizures. → {out / 'model.json'}"

    later = pec_edge.load_dataset(patient, model.sampling, reading=pec_edge.Reading(start_s=cut_s))
    title = "A simulated patient: seizure risk in the hours after the training data"
    save_figure(risk_figure(model, later, pec_edge.predict(model, later), title), out / "risk.png")
    yield f"Drew the risk over the {SEIZURES - TRAINING_SEIZURES} later ones. → {out / 'risk.png'}"

    project = export(model, out / "project", board=board)
    run_make(project, "example")
    expected = pec_edge.predict(model, patient, with_features=True)
    _require_equal("exported C", first_difference(expected, run_example(project, patient)))
    yield f"Exported and compiled C: its {len(expected)} records equal Python's bits. → {project}"

    # An hour is enough to raise and end a warning, and quick over an emulated serial line too.
    onset_s = seizures[TRAINING_SEIZURES].onset_s
    hour = pec_edge.Reading(start_s=onset_s - 1800, end_s=onset_s + 1800)
    with device.emulate(board) as port:
        device.flash(model, port)
        found = device.verify(model, patient, port, reading=hour)
    _require_equal(f"emulated {board} board", found.difference)
    yield (
        f"Flashed an emulated {board} board over serial: its {found.records} records around the "
        "next seizure equal Python's bits."
    )

    evaluation = evaluate(path)
    write_evaluation_report(evaluation, out / "report.html")
    yield f"Evaluated forward in time. {evaluation.verdict} → {out / 'report.html'}"


def _claim(out: Path) -> None:
    """Make sure that whatever the demo replaces is an earlier demo's."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. Name a folder for --out.")
    taken = [name for name in _RESULTS if (out / name).exists()]
    if taken and not (out / _MARK).exists():
        raise InputError(f"{out / taken[0]} would be lost. Name another folder for --out.")
    write_text(out / _MARK, "`pec-edge demo` replaces its own files in this folder.\n")


def _require_equal(what: str, difference: str | None) -> None:
    if difference is not None:
        raise DeviceError(
            f"The {what} differs from Python: {difference}. Check that CFLAGS in the environment "
            "does not loosen floating point, and otherwise report this as a bug."
        )
