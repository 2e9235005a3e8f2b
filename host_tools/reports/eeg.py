"""The EEG that a report shows: at onsets, and behind the strongest false warnings."""

from typing import NamedTuple

import numpy as np

from host_tools.plots.eeg import MOST_CHANNELS, Panel, eeg_figure
from host_tools.plots.style import data_uri
from pec_edge.errors import PecError
from pec_edge.evaluation import Evaluation, excerpts

_MOST_SEIZURES = 60
_MOST_EPISODES = 6
_MOST_FALSE = 6
_NO_SAMPLES = (
    "The input is a table of features, which holds no samples, so no EEG can be shown. Evaluate "
    "the recordings themselves to see it."
)


class Shown(NamedTuple):
    """One part of a report's EEG. `image` is a URI, or empty where `text` says why."""

    heading: str
    text: str
    image: str = ""


def eeg_parts(evaluation: Evaluation, most_seizures: int = _MOST_SEIZURES) -> list[Shown]:
    """The onsets and the false warnings, or the reason why they cannot be shown."""
    if not evaluation.dataset.recordings:
        return [Shown("", _NO_SAMPLES)]
    try:
        return [_onsets(evaluation, most_seizures), _false_warnings(evaluation)]
    except (PecError, OSError) as error:
        return [Shown("", f"The recordings can no longer be read, so no EEG is shown. {error}")]


def _onsets(evaluation: Evaluation, most_seizures: int) -> Shown:
    dataset = evaluation.dataset
    seizures = evaluation.training.target.name in ("preictal", "ictal")
    noun, most = ("seizure", most_seizures) if seizures else ("episode", _MOST_EPISODES)
    heading, all_s = f"At the onset of {noun}s", excerpts.recorded_onsets_s(dataset, evaluation.run)
    if not all_s:
        return Shown(heading, f"No {noun} lies within the recordings.")
    count = min(len(all_s), most)
    panels = []
    for number in (np.arange(count) * len(all_s) // count).tolist():
        onset_s = all_s[number]
        title = f"{noun.capitalize()} {number + 1}{_fate(evaluation, onset_s)}"
        where = excerpts.moment_text(dataset, onset_s)
        panels.append(Panel(f"{title}\n{where}", excerpts.at_onset(dataset, onset_s)))
    which = (
        f"Each {noun}"
        if count == len(all_s)
        else f"{count} of {len(all_s):,} {noun}s, evenly spread"
    )
    text = f"{which}. The line is its onset, or the start of a file that begins within it. "
    return Shown(
        heading, text + _display(evaluation), data_uri(eeg_figure(panels, dataset.channels))
    )


def _fate(evaluation: Evaluation, onset_s: float) -> str:
    run = evaluation.run
    if run.forecast is not None:
        hits = run.forecast.predicted(run.warnings)[np.abs(run.forecast.onsets_s - onset_s) < 1e-3]
        return ": not scored" if not len(hits) else ": predicted" if hits[0] else ": missed"
    if evaluation.training.target.name != "ictal" or not run.scores.folds:
        return ""
    scorer = run.scorer.of_detections
    found = scorer.score(run.warnings).found[scorer.seizures[:, 1] > onset_s]
    return ": detected" if found[:1].any() else ": missed"


def _false_warnings(evaluation: Evaluation) -> Shown:
    dataset, run = evaluation.dataset, evaluation.run
    heading, rows = "At the strongest false warnings", excerpts.strongest_false_windows(run)
    if not rows:
        return Shown(
            heading, "There was no false warning." if run.scores.folds else "No window was scored."
        )
    panels = [
        Panel(
            f"False warning, margin {run.scores.margin[row]:.2f}\n"
            + excerpts.moment_text(dataset, dataset.start_s[row]),
            excerpts.at_window(dataset, row),
            dataset.sampling.window_s,
        )
        for row in rows[:_MOST_FALSE]
    ]
    text = (
        "In each, the window with the highest margin is shaded. "
        "Chewing and muscle look like dense bursts, blinks and movement like large slow waves."
    )
    return Shown(heading, text, data_uri(eeg_figure(panels, dataset.channels)))


def _display(evaluation: Evaluation) -> str:
    dataset = evaluation.dataset
    removed = "Drift is" if dataset.sampling.mains == "off" else "Drift and hum are"
    text = f"{removed} filtered out, and positive is up."
    if len(dataset.channels) > MOST_CHANNELS:
        text += f" Each panel has its {MOST_CHANNELS} largest of {len(dataset.channels)} channels."
    return text
