"""The figures of `pec-edge evaluate --cohort` as tables and words, and its report."""

from collections.abc import Iterator
from typing import NamedTuple

from host_tools.plots.cohort import cohort_figure
from host_tools.plots.evaluation import timeline_figure
from host_tools.plots.style import data_uri
from host_tools.reports.eeg import Shown, eeg_parts
from host_tools.reports.evaluation import settings_of
from host_tools.reports.evaluation_text import TextTable, Values, aligned, cell, tables
from host_tools.reports.page import write_page
from pec_edge.cohorts import Cohort
from pec_edge.evaluation.figures import SIGNIFICANT
from pec_edge.output.atomic import PathLike
from pec_edge.output.phrases import p_text
from pec_edge.parallel.progress import track

_HEADINGS = {
    "auc": "AUC",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "f1": "F1",
    "time_in_warning": "In warning",
    "false_warnings_per_day": "False a day",
}
_SHOWN = {
    "preictal": ("auc", "sensitivity", "time_in_warning", "false_warnings_per_day"),
    "ictal": ("auc", "sensitivity", "f1", "false_warnings_per_day"),
}
_SHOWN_FOR_A_STATE = ("auc", "sensitivity", "specificity", "time_in_warning")
_OUTCOMES = {
    "better_than_chance": "not after correction",
    "inconclusive": "inconclusive",
    "chance": "no",
    "too_few": "too few to judge",
    "untested": "untested",
    "failed": "not evaluated",
}


def patients_table(summary: Values) -> TextTable:
    """A row for each patient, and their means."""
    keys = _SHOWN.get(summary["target"], _SHOWN_FOR_A_STATE)
    counted = "seizures" if summary["target"] in _SHOWN else "episodes"
    headings = [_HEADINGS[key] for key in keys]
    rows = [["Patient", counted.capitalize(), "Hours", *headings, "p", "Corrected", "Beats chance"]]
    for patient in summary["patients"]:
        values = {**patient.get("szcore", {}), **patient}
        tests = (values["p_value_verdict"], values["p_value_corrected"])
        rows.append(
            [
                values["name"],
                "–" if values.get(counted) is None else str(values[counted]),
                "–" if values.get("hours") is None else f"{values['hours']:,.2f}",
                *(cell(values, key) for key in keys),
                *("–" if p is None else p_text(p, prefix="") for p in tests),
                _outcome(values),
            ]
        )
    passed = f"{summary['better_than_chance']} of {summary['tested']}" if summary["tested"] else ""
    rows.append(["Mean", "", "", *(cell(summary, key) for key in keys), "", "", passed])
    return TextTable("Patients", rows)


def _outcome(patient: Values) -> str:
    if patient["protocol"] == "assumed_order" and patient["outcome"] == "untested":
        return "untested: order unknown"
    if not patient["beats_chance"]:
        return _OUTCOMES[patient["outcome"]]
    return "yes, but not the clock" if (patient.get("p_value_clock") or 0) >= SIGNIFICANT else "yes"


def comparison_table(summary: Values) -> TextTable | None:
    """The means of each feature set, if they were compared."""
    if "comparison" not in summary:
        return None
    sets = summary["comparison"]
    keys = [key for key in _HEADINGS if any(one.get(key) is not None for one in sets.values())]
    rows = [[name, *(cell(means, key) for key in keys)] for name, means in sets.items()]
    return TextTable(
        "Feature sets, as means", [["Features", *map(_HEADINGS.__getitem__, keys)], *rows]
    )


def describe_cohort(cohort: Cohort) -> str:
    """Verdict, tables and cautions as plain text."""
    summary = cohort.summary()
    blocks = [cohort.verdict, aligned(patients_table(summary).rows)]
    if compared := comparison_table(summary):
        blocks.append(f"{compared.title}\n{aligned(compared.rows)}")
    failures = [f"{one.name} is not evaluated. {one.error}" for one in cohort.patients if one.error]
    blocks.append("\n".join([*failures, *cohort.cautions]))
    return "\n\n".join(filter(None, blocks))


_MOST_ONSETS = 400
_FEWEST_ONSETS_EACH = 4


class _Section(NamedTuple):
    name: str
    verdict: str
    notes: list[str]
    settings: dict[str, str]
    tables: list[TextTable]
    timeline: str
    eeg: list[Shown]


def write_cohort_report(cohort: Cohort, path: PathLike) -> None:
    """Write a cohort as one HTML file: its table and plots, and each patient's risk and EEG."""
    summary = cohort.summary()
    settings = {name: settings_of(one) for name, one in cohort.evaluations.items()}
    shared = {
        key: value
        for key, value in next(iter(settings.values())).items()
        if all(own.get(key) == value for own in settings.values())
    }
    own = {n: {k: v for k, v in one.items() if k not in shared} for n, one in settings.items()}
    write_page(
        "cohort.html",
        path,
        summary=summary,
        cautions=cohort.cautions,
        patients=patients_table(summary),
        comparison=comparison_table(summary),
        overview=summary["auc"] is not None and cohort_figure(cohort, summary),
        sections=list(_sections(cohort, own)),
        settings=shared,
    )


def _sections(cohort: Cohort, settings: dict[str, dict[str, str]]) -> Iterator[_Section]:
    """Each figure becomes an image at once, so that only one patient's are in memory."""
    most_onsets = max(_MOST_ONSETS // len(cohort.evaluations), _FEWEST_ONSETS_EACH)
    for patient in track(cohort.patients, "Drawing patients", len(cohort.patients)):
        name, evaluation = patient.name, patient.evaluation
        if evaluation is None:
            yield _Section(
                name, f"Not evaluated. {patient.error}", [*patient.warnings], {}, [], "", []
            )
            continue
        yield _Section(
            name,
            evaluation.verdict,
            [*evaluation.cautions, *evaluation.remarks, *patient.warnings],
            settings[name],
            list(tables(evaluation.summary()).values()),
            data_uri(timeline_figure(evaluation)),
            eeg_parts(evaluation, most_onsets),
        )
