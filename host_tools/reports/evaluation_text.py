"""An evaluation's figures in words and tables, for the terminal and for the report."""

from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from pec_edge.evaluation import Evaluation
from pec_edge.output.phrases import counted, listed, p_text, percent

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
    "brier_skill": ("Brier skill", "{:.2f}".format),
    "seizure_free_time": ("Time without a warning", percent),
    "delay_s": ("Delay", "{:.0f} s".format),
    "brier_skill_over_diary": ("Brier skill over the diary", "{:.2f}".format),
    "brier_skill_of_diary": ("Brier skill of the diary", "{:.2f}".format),
    "auc": ("AUC", "{:.2f}".format),
    "p_value": ("p, random warnings", _p),
    "p_value_surrogate": ("p, shifted in time", _p),
    "p_value_clusters": ("p, clusters", _p),
    "p_value_nearby": ("p, hours around", _p),
    "p_value_clock": ("p, clock", _p),
}
_TESTS = ("p_value", "p_value_surrogate", "p_value_clusters", "p_value_nearby", "p_value_clock")
BASELINES = {"always": "Always warning", "never": "Never warning", "random": "Random, on as long"}
_SHOWN = {
    "preictal": (
        *("sensitivity", "time_in_warning", "false_warnings_per_day", "warning_minutes"),
        *("auc", "brier_skill", "seizure_free_time", *_TESTS),
    ),
    "ictal": (
        *("sensitivity", "precision", "f1", "false_warnings_per_day"),
        *("delay_s", "auc", "specificity", "seizure_free_time", "p_value_surrogate"),
    ),
}
_SHOWN_FOR_A_STATE = ("sensitivity", "specificity", "accuracy", "auc", "p_value_surrogate")
_COMPARED = (
    *("auc", "sensitivity", "specificity", "f1", "time_in_warning", "false_warnings_per_day"),
    *_TESTS[:4],
)
_RANKED = ["Channels", "Electrodes", "Separation"]


class Tile(NamedTuple):
    """One figure."""

    name: str
    value: str
    interval: str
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


def span(key: str, edges: Sequence[float] | None) -> str:
    """An interval of a figure as text, with its unit once."""
    if not edges:
        return "–"
    low, high = map(_FORMATS[key][1], edges)
    return f"{low.partition(' ')[0]} to {high}"


def tiles(summary: Values) -> list[Tile]:
    """The main figures of a summary. There are none where the data are too few to judge."""
    given = summary["protocol"] == "frozen" and summary["time_in_warning"] is not None
    if not given and (summary["outcome"] == "too_few" or summary["auc"] is None):
        return []
    values = {**summary.get("szcore", {}), **summary}
    details = {"auc": "chance is 0.50"}
    if summary["target"] == "preictal":
        details |= {
            "sensitivity": f"{values['predicted']} of {counted(values['seizures'], 'seizure')}",
            "time_in_warning": f"of {values['hours']:,.1f} h at risk",
            "false_warnings_per_day": f"{values['false_warnings']:,} in all",
            "brier_skill": "of probabilities; base rate is 0",
            "warning_minutes": "from warning to onset",
            "seizure_free_time": "of all time outside seizures",
            "p_value": f"they would predict {cell(values, 'chance_sensitivity')}",
            "p_value_surrogate": "same warnings, moved",
            "p_value_clusters": "same time since a seizure",
            "p_value_nearby": "same hours, outside the run-up",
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
            "delay_s": "median, from the onset",
            "f1": "of events (SzCORE)",
            "false_warnings_per_day": f"{values['false_detections']:,} in {values['hours']:,.2f} h",
            "specificity": "of windows outside seizures",
            "seizure_free_time": "of all time outside seizures",
        }
    if summary["protocol"] == "paper":
        details |= dict.fromkeys(_TESTS, "no valid test here")
    keys = _SHOWN.get(summary["target"], _SHOWN_FOR_A_STATE)
    bounds = {k: f"95 %: {span(k, edges)}" for k, edges in summary["intervals"].items() if edges}
    shown = (key for key in keys if not given or values.get(key) is not None)
    return [Tile(heading(k), cell(values, k), bounds.get(k, ""), details[k]) for k in shown]


def tables(summary: Values) -> dict[str, TextTable]:
    """A table for each optional part of a summary, by its key."""
    found, trivial = {}, summary["baselines"]
    if tiles(summary) and trivial:
        own = {key: x for key, x in summary.items() if not key.startswith(("p_value", "outcome"))}
        own |= summary.get("szcore", {})
        found["baselines"] = compared("Against no EEG at all", "", {"This model": own}, trivial)
    if spread := summary.get("models", {}).get("spread"):
        counts = summary["models"]
        found["models"] = TextTable(
            f"Spread over the {counted(counts['kept'], 'model')} kept of {counts['drawn']:,} drawn",
            [["", "Least", "Lower quartile", "Median", "Upper quartile", "Greatest"]]
            + [[_FORMATS[k][0], *map(_FORMATS[k][1], one.values())] for k, one in spread.items()],
        )
    if "comparison" in summary:
        found["comparison"] = compared("Feature sets", "Features", summary["comparison"], trivial)
        if tiles(summary) and (gaps := differences_table(summary["comparison"])):
            found["differences"] = gaps
    if "best_pair" in summary:
        named = {
            f"{':'.join([name, *pair['channels']])} ({pair['difference']:+.3f})": pair
            for name, pair in summary["best_pair"].items()
        }
        found["best_pair"] = compared("Best single pair", "Pair (difference)", named, trivial)
    if triples := summary.get("triples"):
        for key, title in (("by_electrodes", "Best by number of electrodes"), ("pairs", "Pairs")):
            found[key] = TextTable(title, [_RANKED, *map(_ranked, triples[key])])
        rows = [[*_RANKED, "Folds that chose it"]]
        for entry in triples["ranking"]:
            wins = f"{triples['chosen'].count(entry['channels'])} of {len(triples['chosen'])}"
            rows.append([*_ranked(entry), wins])
        found["triples"] = TextTable("Channel triples", rows)
        found["chosen"] = compared(
            "Held-out test", "", {"Each fold's best triple": triples}, trivial
        )
    if chosen := summary.get("chosen"):
        rows = [["Channels", "Features", "C", "Folds"]]
        for one, same in groupby(chosen):
            penalty = "default" if one["c"] is None else f"{one['c']:g}"
            names = listed(one["channels"], 6), ", ".join(one["features"])
            rows.append([*names, penalty, str(len(list(same)))])
        found["choices"] = TextTable("What the folds chose, in their order", rows)
    return found


def _ranked(entry: Values) -> list[str]:
    return [", ".join(entry["channels"]), str(entry["electrodes"]), f"{entry['separation']:.2f}"]


def differences_table(runs: Mapping[str, Values]) -> TextTable | None:
    """Each feature set less the one that was asked for, with the intervals that there are."""

    def text(key: str, gap: Values | None) -> str:
        if gap is None or not gap["interval"]:
            return "–"
        factor, digits = (100, 0) if _FORMATS[key][1] is percent else (1, 2 if key == "auc" else 1)
        edges = (f"{factor * one:+z.{digits}f}" for one in (gap["value"], *gap["interval"]))
        return "{} ({} to {})".format(*edges)

    keys = [
        k for k in _COMPARED if any(text(k, r["difference"].get(k)) != "–" for r in runs.values())
    ]
    rows = [[n, *(text(k, run["difference"].get(k)) for k in keys)] for n, run in runs.items()]
    title = "Difference from the features asked for, with its 95 % interval; shares in points"
    return TextTable(title, [["Features", *map(heading, keys)], *rows]) if keys else None


def compared(title: str, corner: str, runs: Mapping[str, Values], trivial: Values) -> TextTable:
    """A row of the main figures for each run, and then for each trivial baseline."""
    judged = {name: run for name, run in runs.items() if run.get("outcome") != "too_few"}
    keys = [key for key in _COMPARED if any(run.get(key) is not None for run in judged.values())]
    if not keys:
        rows = [[name, "no model" if name in judged else "too few to judge"] for name in runs]
        return TextTable(title, [[corner, "Result"], *rows])
    rows = [[name, *(cell(judged.get(name, {}), key) for key in keys)] for name in runs]
    rows += [[BASELINES[n], *(cell(one, key) for key in keys)] for n, one in trivial.items()]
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
