"""A review in progress: its sheets, its list, and a model that reads along in the background."""

import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from threading import Event, Thread

import numpy as np

from host_tools.review import verdicts
from host_tools.review.sheets import Candidate, Sheet, open_sheets
from host_tools.review.verdicts import Change, Item
from pec_edge.arrays import Floats
from pec_edge.detection import margins_in_pieces, recordings_for
from pec_edge.errors import InputError, PecError, PecWarning
from pec_edge.events import DETECTION
from pec_edge.features.compute import batch_table, batches
from pec_edge.features.windows import Windows
from pec_edge.models.builtin import for_channels, takes_any_channels
from pec_edge.models.model import Model
from pec_edge.models.prediction import LivePredictor
from pec_edge.models.risk import apply_rule, warning_spans
from pec_edge.models.scoring import MERGED_WITHIN_S
from pec_edge.output.atomic import PathLike
from pec_edge.reading import Reading
from pec_edge.reading.patients.reviewed import read_reviewed
from pec_edge.recording import Recording
from pec_edge.time import spans


@dataclass
class Scan:
    """What a model has made of a sheet so far.

    Attributes:
        curve: The end of each window and its margin, (2, windows). NaN parts the clips.
        detections: Those of a detector in a recording. A log has its own.
        progress: From 0 to 1.
    """

    curve: Floats = field(default_factory=lambda: np.empty((2, 0)))
    detections: tuple[Candidate, ...] = ()
    progress: float = 0.0


class Review:
    """The candidates in some files, and the verdicts on them. No file but the tables is changed.

    Args:
        paths: Recordings, a patient's folder, or logs with the folder of their clips.
        model: Gives the margin. A detector's detections in a recording become candidates too.
        clips: A log's clips, if they are not beside it, in NAME_clips or in clips.
        reading: The channels to show, and the events.

    Attributes:
        sheets: One for each recording, and for each run of a log.
        scans: One for each sheet, filled in by `scan`.
        notices: What the readers mended or assumed. They are kept here and not warned of.
        watched: The sheet that somebody is looking at, which is scanned first.
    """

    def __init__(
        self,
        paths: PathLike | Iterable[PathLike],
        model: Model | None = None,
        *,
        clips: PathLike | None = None,
        reading: Reading = Reading(),
    ) -> None:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", PecWarning)
            self.sheets = open_sheets(paths, reading, clips)
        self.notices = list(dict.fromkeys(str(one.message) for one in caught))
        self.notices += [
            f"No verdict can be saved in {folder}, which is read-only. Review a copy."
            for folder in {sheet.table.parent for sheet in self.sheets}
            if not os.access(folder, os.W_OK)
        ]
        self.model = model
        self.scans = [Scan(progress=float(not model or not one.excerpts)) for one in self.sheets]
        self.watched = 0
        self.items()  # A damaged table is refused before anybody begins.

    def items(self) -> list[Item]:
        """Every candidate and every verdict, as the tables have them now, sheet after sheet."""
        marks = {table: read_reviewed(table) for table in {one.table for one in self.sheets}}
        return [
            item
            for number, sheet in enumerate(self.sheets)
            for item in verdicts.items_of(
                number, verdicts.saved_rows(sheet, marks[sheet.table]), self._candidates(number)
            )
        ]

    def decide(self, seen: Item | None, wanted: Item) -> Change:
        """Save a verdict, at once and atomically.

        Args:
            seen: One of `items`, or None to add a seizure. If its verdict has changed since, an
                `InputError` says so, and nothing is saved.
            wanted: The same with another verdict, onset or end. "open" takes a verdict back. A
                candidate that the new span no longer overlaps is dismissed.

        Example:
            item = review.items()[0]
            review.decide(item, item._replace(verdict="sz", onset_s=item.onset_s - 4))
        """
        sheet = self.sheet(wanted.sheet)
        return verdicts.decide(sheet, self._candidates(wanted.sheet), seen, wanted)

    def undo(self, change: Change) -> Change:
        """Reverse what `decide` returned, unless those rows have changed again."""
        return verdicts.undo(self.sheet(change.sheet), change)

    def sheet(self, number: int) -> Sheet:
        """One of `sheets`, or an error that says how many there are."""
        if number not in range(len(self.sheets)):
            raise InputError(f"There is no sheet {number}. Give 0 to {len(self.sheets) - 1}.")
        return self.sheets[number]

    def scan(self, stop: Event | None = None) -> None:
        """Run the model over all the EEG, or until `stop` is set."""
        work = {n: self._steps(n) for n, scan in enumerate(self.scans) if scan.progress < 1}
        while work and not (stop and stop.is_set()):
            number = self.watched if self.watched in work else min(work)
            try:
                next(work[number])
            except (StopIteration, PecError, OSError) as end:
                if not isinstance(end, StopIteration):
                    self.notices.append(f"{self.sheets[number].name} has no margin. {end}")
                self.scans[number].progress = 1.0
                del work[number]

    @contextmanager
    def scanning(self) -> Iterator[None]:
        """`scan` in a thread, for as long as the block lasts."""
        stop = Event()
        thread = Thread(target=self.scan, args=(stop,), daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()

    def _candidates(self, number: int) -> tuple[Candidate, ...]:
        return self.sheets[number].candidates + self.scans[number].detections

    def _steps(self, number: int) -> Iterator[None]:
        if self.model is None:
            return
        sheet, scan = self.sheets[number], self.scans[number]
        for done, (whole, offset_s) in enumerate(sheet.excerpts):
            [recording] = recordings_for(whole, self.model, Reading())
            model = for_channels(self.model, recording.channels)
            for start_s, margins in _margins(model, recording):
                end_s = start_s + model.sampling.window_s
                scan.curve = np.hstack([scan.curve, [end_s + offset_s, margins]])
                said_yes = (scan.curve[1, -len(margins) - model.rule.votes :] > 0).any()
                if said_yes and model.target.name == "ictal" and not sheet.is_run:
                    scan.detections = _detections(model, *scan.curve)
                # It is 1 only once everything is in place.
                share = min(float(end_s[-1]) / whole.duration_s, 0.99)
                scan.progress = (done + share) / len(sheet.excerpts)
                yield
            scan.curve = np.hstack([scan.curve, [[offset_s + whole.duration_s], [np.nan]]])


def _margins(model: Model, recording: Recording) -> Iterator[tuple[Floats, Floats]]:
    """The starts and margins of its windows, piece by piece, as `detect` has them."""
    if takes_any_channels(model):
        yield from margins_in_pieces(model, recording)
        return
    windows = Windows(recording, model.sampling)
    predictor = LivePredictor(model, windows)
    for numbers in batches(windows):
        rows = predictor.push(batch_table(windows, numbers))
        yield rows["start_s"].to_numpy(), rows["margin"].to_numpy()


def _detections(model: Model, end_s: Floats, margins: Floats) -> tuple[Candidate, ...]:
    period_s = model.sampling.period_s
    alarms = warning_spans(apply_rule(margins, end_s, period_s, model.rule), end_s, period_s)
    joined = spans.joined(alarms[:, 0], alarms[:, 1], MERGED_WITHIN_S).round(3).tolist()
    return tuple(Candidate(onset_s, until_s, DETECTION) for onset_s, until_s in joined)
