"""An evaluation's figures in words and tables, for the terminal and for the report."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from pec_edge.evaluation import Evaluation
from pec_edge.output.phrases import counted, p_text, percent

Values = Mapping[str, Any]


def _p(p: float) -> str:
    return p_text(p, prefix="")


_FORMATS: dict[str, tuple[str, Callable[[float], str]]] = {
    "sensitivity": ("Sensitivity", percent),
    "chance_sensitivity": ("Sensitivity by chance", percent),
    "specificity": ("Specificity", percent),
    "accuracy": ("Accuracy", percent),
    "balanced_accuracy": ("Balanced accuracy", percent),
    "precision": ("Precision", percent),
    "f1": ("F1", "{:.2f}".format),
    "time_in_warning": ("Time in warning", percent),
    "false_warnings_per_day": ("False warnings a day", "{:.1f}".format),
    "warning_minutes": ("Mean notice", "{:.1f} min".format),
    "seizure_free_time": ("Seizure-free time", percent),
    "brier_skill": ("Brier skill", "{:.2f}".format),
    "auc": ("AUC", "{:.2f}".format),
    "p_value": ("p, random warnings", _p),
    "p_value_surrogate": ("p, shifted in time", _p),
    "p_value_clusters": ("p, clusters", _p),
    "p_value_clock": ("p, clock", _p),
}
_TESTS = ("p_value", "p_value_surrogate", "p_value_clusters", "p_value_clock")
_SHOWN = {
    "preictal": (
        *("sensitivity", "time_in_warning", "false_warnings_per_day", "warning_minutes"),
        *("auc", "brier_skill", "seizure_free_time", *_TESTS),
    ),
    "ictal": (
        *("sensitivity", "precision", "f1", "false_warnings_per_day"),
        *("auc", "specificity", "seizure_free_time", "p_value_surrogate"),
    ),
}
_SHOWN_FOR_A_STATE = ("sensitivity", "specificity", "accuracy", "auc", "p_value_surrogate")
_COMPARED = (
    *("auc", "sensitivity", "specificity", "time_in_warning", "false_warnings_per_day"),
    *_TESTS[:3],
)


class Tile(NamedTuple):
    """One figure."""

    name: str
    value: str
    detail: str


class TextTable(NamedTuple):
    """Cells of text under a title. The first row is the heading."""

    title: str
    rows: list[list[str]]


def heading(key: str) -> str:
    """What a figure is called."""
    return _FORMATS[key][0]


def cell(values: Values, key: str) -> str:
    """One figure as text, or a dash."""
    return "–" if values.get(key) is None else _FORMATS[key][1](values[key])


def tiles(summary: Values) -> list[Tile]:
    """The main figures of a summary. There are none where the data are too few to judge."""
    if summary["outcome"] == "too_few" or summary["auc"] is None:
        return []
    values = {**summary.get("szcore", {}), **summary}
    details = {"auc": "chance is 0.50"}
    if summary["target"] == "preictal":
        low, high = map(percent, summary["sensitivity_interval"])
        details |= {
            "sensitivity": f"{values['predicted']} of {values['seizures']}; 95 % interval "
            f"{low[:-2]}–{high}",
            "time_in_warning": f"of {values['hours']:,.1f} h at risk",
            "false_warnings_per_day": f"{values['false_warnings']:,} in all",
            "brier_skill": "of probabilities; base rate is 0",
            "warning_minutes": "from warning to onset",
            "seizure_free_time": "between seizures, no warning",
            "p_value": f"they would predict {cell(values, 'chance_sensitivity')}",
            "p_value_surrogate": "same warnings, moved",
            "p_value_clusters": "same time since a seizure",
            "p_value_clock": "same time of day",
        }
    else:
        details |= {"p_value_surrogate": "same margins, moved", "accuracy": "of all windows"}
        details["sensitivity"] = f"of windows in {counted(values['episodes'], 'episode')}"
        details["specificity"] = "of the other windows"
    if "szcore" in summary:
        details |= {
            "sensitivity": f"{values['detected']} of {counted(values['seizures'], 'seizure')}",
            "precision": "of detections (SzCORE)",
            "f1": "of events (SzCORE)",
            "false_warnings_per_day": f"{values['false_detections']:,} in {values['hours']:,.2f} h",
            "specificity": "of windows outside seizures",
            "seizure_free_time": "between seizures, no warning",
        }
    if summary["protocol"] == "paper":
        details |= dict.fromkeys(_TESTS, "no valid test here")
    keys = _SHOWN.get(summary["target"], _SHOWN_FOR_A_STATE)
    return [Tile(heading(key), cell(values, key), details[key]) for key in keys]


def tables(summary: Values) -> dict[str, TextTable]:
    """A table for each optional part of a summary, by its key."""
    found = {}
    if spread := summary.get("models", {}).get("spread"):
        counts = summary["models"]
        found["models"] = TextTable(
            f"Spread over the {counted(counts['kept'], 'model')} kept of {counts['drawn']:,} drawn",
            [["", "Least", "Lower quartile", "Median", "Upper quartile", "Greatest"]]
            + [[_FORMATS[k][0], *map(_FORMATS[k][1], one.values())] for k, one in spread.items()],
        )
    if "comparison" in summary:
        found["comparison"] = compared("Feature sets", "Features", summary["comparison"])
    if "best_pair" in summary:
        named = {
            f"{':'.join([name, *pair['channels']])} ({pair['difference']:+.3f})": pair
            for name, pair in summary["best_pair"].items()
        }
        found["best_pair"] = compared("Best single pair", "Pair (difference)", named)
    if triples := summary.get("triples"):
        rows = [["Channels", "Separation", "Folds that chose it"]]
        for entry in triples["ranking"]:
            wins = f"{triples['chosen'].count(entry['channels'])} of {len(triples['chosen'])}"
            rows.append([", ".join(entry["channels"]), f"{entry['separation']:.2f}", wins])
        found["triples"] = TextTable("Channel triples", rows)
        found["chosen"] = compared("Held-out test", "", {"Each fold's best triple": triples})
    return found


def compared(title: str, corner: str, runs: Mapping[str, Values]) -> TextTable:
    """A row of the main figures for each run."""
    judged = {name: run for name, run in runs.items() if run.get("outcome") != "too_few"}
    keys = [key for key in _COMPARED if any(run.get(key) is not None for run in judged.values())]
    if not keys:
        rows = [[name, "no model" if name in judged else "too few to judge"] for name in runs]
        return TextTable(title, [[corner, "Result"], *rows])
    rows = [[name, *(cell(judged.get(name, {}), key) for key in keys)] for name in runs]
    return TextTable(title, [[corner, *(heading(key) for key in keys)], *rows])


def describe(evaluation: Evaluation) -> str:
    """Verdict, figures, tables and notes as plain text."""
    summary = evaluation.summary()
    blocks = [evaluation.verdict, aligned([list(tile) for tile in tiles(summary)])]
    blocks += [f"{table.title}\n{aligned(table.rows)}" for table in tables(summary).values()]
    blocks.append("\n".join([*evaluation.cautions, *evaluation.remarks]))
    return "\n\n".join(filter(None, blocks))


def aligned(rows: list[list[str]]) -> str:
    """Rows as indented lines, in columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
