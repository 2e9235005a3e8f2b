"""The figures of `pec-edge evaluate --cohort` as tables and words, and its report."""

from collections.abc import Iterator
from pathlib import Path

from host_tools.plots.costs import cohort_figure
from host_tools.plots.evaluation import timeline_figure
from host_tools.plots.style import data_uri
from host_tools.reports.evaluation import Shown, content, eeg_parts, settings_of
from host_tools.reports.evaluation_text import (
    BASELINES,
    TextTable,
    Values,
    aligned,
    cell,
    compared,
    differences_table,
    heading,
    span,
    tables,
)
from host_tools.reports.page import save_figures, write_page
from pec_edge.cohorts import Cohort
from pec_edge.evaluation import Evaluation
from pec_edge.evaluation.figures import SIGNIFICANT
from pec_edge.output.atomic import PathLike
from pec_edge.output.phrases import p_text
from pec_edge.parallel.progress import track

_SHOWN = {
    "preictal": ("auc", "sensitivity", "time_in_warning", "false_warnings_per_day"),
    "ictal": ("auc", "sensitivity", "specificity", "f1", "false_warnings_per_day", "delay_s"),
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
    headings = [heading(key) for key in keys]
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
    if bounds := summary.get("intervals"):
        rows.append(["95 % interval", "", "", *(span(k, bounds.get(k)) for k in keys), "", "", ""])
    for name, figures in summary["baselines"].items():
        rows.append([BASELINES[name], "", "", *(cell(figures, key) for key in keys), "", "", ""])
    return TextTable("Patients", rows)


def _outcome(patient: Values) -> str:
    if patient["protocol"] == "assumed_order" and patient["outcome"] == "untested":
        return "untested: order unknown"
    if patient["outcome"] == "inconclusive" and patient.get("onsets") == "late":
        return "inconclusive: late diary?"
    if not patient["beats_chance"]:
        return _OUTCOMES[patient["outcome"]]
    if patient["sensitivity"] == 0:
        return "in AUC only"
    return "yes, but not the clock" if (patient.get("p_value_clock") or 0) >= SIGNIFICANT else "yes"


def comparison_table(summary: Values) -> TextTable | None:
    """The means of each feature set, if they were compared."""
    if "comparison" not in summary:
        return None
    return compared(
        "Feature sets, as means", "Features", summary["comparison"], summary["baselines"]
    )


def describe_cohort(cohort: Cohort) -> str:
    """Verdict, tables and cautions as plain text."""
    summary = cohort.summary()
    blocks = [cohort.verdict, aligned(patients_table(summary).rows)]
    more = comparison_table(summary), differences_table(summary.get("comparison", {}))
    blocks += [f"{table.title}\n{aligned(table.rows)}" for table in more if table]
    failures = [f"{one.name} is not evaluated. {one.error}" for one in cohort.patients if one.error]
    blocks.append("\n".join([*failures, *cohort.cautions]))
    return "\n\n".join(filter(None, blocks))


_MOST_ONSETS = 400
_FEWEST_ONSETS_EACH = 4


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
        differences=differences_table(summary.get("comparison", {})),
        overview=summary["auc"] is not None and cohort_figure(cohort, summary),
        sections=list(_sections(cohort, own)),
        settings=shared,
    )


def write_figures(result: Evaluation | Cohort, folder: PathLike, kind: str = "svg") -> list[Path]:
    """Write the figures of a result's report as files, for a paper. Returns their paths.

    Args:
        result: An evaluation; or a cohort, for its overview and each patient's timeline, which
            are numbered in the order of its table.
        folder: It is made if need be.
        kind: "svg", "pdf" or "png".
    """
    if isinstance(result, Evaluation):
        return save_figures(content(result), folder, kind)
    summary = result.summary()
    figures = {
        "overview": summary["auc"] is not None and cohort_figure(result, summary),
        "timeline": [one.evaluation and timeline_figure(one.evaluation) for one in result.patients],
    }
    return save_figures(figures, folder, kind)


def _drawn(part: Shown) -> Values:
    return part._asdict() | {"figure": part.figure and data_uri(part.figure)}


def _sections(cohort: Cohort, settings: dict[str, dict[str, str]]) -> Iterator[Values]:
    """Each figure becomes an image at once, so that only one patient's are in memory."""
    most_onsets = max(_MOST_ONSETS // len(cohort.evaluations), _FEWEST_ONSETS_EACH)
    for name, own, error, warnings, _ in track(cohort.patients, "Drawing", len(cohort.patients)):
        yield {
            "name": name,
            "verdict": own.verdict if own else f"Not evaluated. {error}",
            "notes": [*own.cautions, *own.remarks, *warnings] if own else warnings,
            "settings": settings.get(name, {}),
            "tables": tables(own.summary()).values() if own else (),
            "timeline": own and data_uri(timeline_figure(own)),
            "eeg": [_drawn(part) for part in eeg_parts(own, most_onsets)] if own else (),
        }
