"""The two questions about the minutes before a seizure: is there a trend, and a different state?"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import pandas as pd

from pec_edge.correlations.measures import SURROGATES, check_draws
from pec_edge.correlations.table import SAMPLING, measure_windows
from pec_edge.correlations.verdicts import MIN_WINDOWS, state_verdicts, trend_verdicts
from pec_edge.errors import InputError, option, warn
from pec_edge.features.compute import schedule
from pec_edge.features.sampling import Sampling
from pec_edge.features.sidecar import marked
from pec_edge.models.labels import Target
from pec_edge.reading import Reading, Source, read_recording, read_recordings
from pec_edge.recording import Recording
from pec_edge.time.timeline import Placement, place, place_events

SPAN_S = 120.0
EARLIER_H = 2.0


def trend_test(
    recordings: Source | Iterable[Source],
    sampling: Sampling = SAMPLING,
    n_jobs: int = 1,
    *,
    reading: Reading = Reading(),
    span_s: float = SPAN_S,
    onset_s: float | None = None,
    surrogates: int = SURROGATES,
    seed: int = 0,
) -> pd.DataFrame:
    """Test whether each measure of each channel rises or falls just before each seizure.

    Only the windows that are tested are computed. Other arguments are as in `compute_correlations`.

    Each seizure is tested by itself. It is left out, with a warning, if a span holds fewer than
    three windows or another seizure. `region` is the side and lobe of a 10-20 or 10-10 name, by the
    first electrode of a pair. `p_fdr` is adjusted by Benjamini and Hochberg's rule over the
    channels and measures of one seizure and test. A verdict needs half of a span's windows, and
    three at least.

    Args:
        span_s: The windows that lie within this many seconds before an onset are tested.
        onset_s: Test before this moment of a single recording, and not before its seizures.

    Returns:
        A row for each seizure, channel and measure: `recording`, `onset_s`, `test`, `channel`,
        `region`, `measure`, `windows`, `effect` (the slope per minute), `p`, `p_fdr`, `verdict` and
        `verdict_fdr`. A verdict is `up` or `down` at p < 0.05, `none`, or `artefact` where too few
        windows were usable; only then are the figures NaN. Overlapping windows make p too small.
    """
    study = _Study(read_recordings(recordings, reading), sampling, span_s, surrogates, seed, n_jobs)
    return study.each_seizure(onset_s, lambda onset: trend_verdicts(study.before(onset)))


def state_test(
    recordings: Source | Iterable[Source],
    sampling: Sampling = SAMPLING,
    n_jobs: int = 1,
    *,
    reading: Reading = Reading(),
    span_s: float = SPAN_S,
    onset_s: float | None = None,
    earlier_h: float = EARLIER_H,
    baseline: Source | None = None,
    surrogates: int = SURROGATES,
    seed: int = 0,
) -> pd.DataFrame:
    """Test whether each measure differs between the span before a seizure and one long before.

    Other arguments are as in `trend_test`.

    A seizure is also left out if the earlier span lies between 10 minutes before another seizure
    and 30 after it. Wilcoxon's rank sum is exact for up to 8 windows without ties.

    Args:
        earlier_h: How many hours lie between the two spans. Files are placed by their clocks.
        baseline: Take the earlier span from the start of this recording instead.

    Returns:
        The columns of `trend_test`, with rows for the tests `student` and `wilcoxon`. `effect` is
        the preictal mean or median less the earlier one, and `windows` counts both spans.
    """
    opened = read_recordings(recordings, reading)
    study = _Study(opened, sampling, span_s, surrogates, seed, n_jobs)
    if baseline is not None:
        whole = replace(reading.of_others(), channels=opened[0].channels)
        other = read_recording(baseline, whole)
        fixed = study.like(other).at_rest(other.span_s[0] + span_s, None)
        return study.each_seizure(onset_s, lambda onset: state_verdicts(study.before(onset), fixed))
    if not span_s <= earlier_h * 3600 < math.inf:
        raise InputError(
            f"--earlier is {earlier_h:g} hours. Give at least the span, {span_s / 3600:.3g} hours."
        )

    def test(onset: float) -> pd.DataFrame:
        earlier = study.at_rest(onset - earlier_h * 3600, onset)
        return state_verdicts(study.before(onset), earlier)

    return study.each_seizure(onset_s, test)


class _UntestableError(InputError):
    """A span that cannot be used. It rules out one seizure, and the others go on."""


class _Study:
    """A patient's recordings on one timeline, measured span by span."""

    def __init__(
        self,
        recordings: Sequence[Recording],
        sampling: Sampling,
        span_s: float,
        surrogates: int,
        seed: int,
        n_jobs: int,
    ) -> None:
        check_draws(surrogates, seed)
        least_s = sampling.window_s + (MIN_WINDOWS - 1) * sampling.period_s
        if not least_s <= span_s < math.inf:
            raise InputError(
                f"--span is {span_s:g} s, and a test needs {MIN_WINDOWS} windows. "
                f"Give at least {least_s:g} s, or shorten --window and --period."
            )
        self._schedules = schedule(recordings, sampling)
        self._sources, self._span_s = list(recordings), span_s
        self._settings = (surrogates, seed, n_jobs)
        self._placements = place([Placement.of(one, one.timezone) for one in recordings])
        self._offsets_s = {
            id(recording): placement.offset_s
            for recording, placement in zip(recordings, self._placements, strict=True)
        }
        self._events = place_events(self._placements, [r.events for r in recordings])
        self._seizures = [event for event in self._events if event.is_seizure]
        self._check_rates()

    def like(self, recording: Recording) -> "_Study":
        """The same study of another recording, with the same notch and the same rate."""
        other = _Study([recording], self._schedules[0].sampling, self._span_s, *self._settings)
        self._check_rates(other)
        self._sources.append(recording)
        return other

    def each_seizure(
        self, onset_s: float | None, test: Callable[[float], pd.DataFrame]
    ) -> pd.DataFrame:
        """Stack the results of `test`, which takes an onset on the timeline."""
        tables, problems = [], []
        for onset in self._onsets(onset_s):
            begun = [part for part in self._placements if part.offset_s <= onset]
            home = max(begun or self._placements[:1], key=lambda part: part.offset_s)
            own_s = round(onset - home.offset_s, 6)
            try:
                table = test(onset)
            except _UntestableError as problem:
                problems.append(f"The onset at {own_s:g} s of {home.name} is left out. {problem}")
                continue
            table.insert(0, "onset_s", own_s)
            table.insert(0, "recording", home.name)
            tables.append(table)
        if not tables:
            raise InputError("Nothing can be tested. " + " ".join(problems[:3]))
        for message in problems:
            warn(message)
        return marked(pd.concat(tables, ignore_index=True), self._sources)

    def before(self, onset: float) -> pd.DataFrame:
        """The measures of the span that ends at an onset."""
        if any(s.onset_s < onset and s.end_s > onset - self._span_s for s in self._seizures):
            raise _UntestableError("A seizure lies in the span before it. Shorten --span.")
        return self._measure(
            onset, "The span before it", "Shorten --window and --period, or add the file before."
        )

    def at_rest(self, end: float, onset: float | None) -> pd.DataFrame:
        """The measures of a span that must be far from every seizure but the one at `onset`."""
        remedy = f"Choose another with --earlier or {option('--baseline', 'baseline')}."
        margins = Target()
        for seizure in self._seizures:
            first = seizure.onset_s - margins.preictal_min * 60
            last = seizure.end_s + margins.postictal_min * 60
            if seizure.onset_s != onset and first < end and end - self._span_s < last:
                raise _UntestableError(f"The earlier span lies close to a seizure. {remedy}")
        return self._measure(end, "The earlier span", remedy)

    def _measure(self, end: float, subject: str, remedy: str) -> pd.DataFrame:
        chosen = []
        for windows in self._schedules:
            offset_s = self._offsets_s[id(windows.recording)]
            end_ms, period_ms = round((end - offset_s) * 1000), windows.sampling.period_ms
            first = -((round(self._span_s * 1000) - end_ms) // period_ms)
            stop = (end_ms - windows.sampling.window_ms) // period_ms + 1
            if numbers := range(max(first, windows.numbers.start), min(stop, windows.numbers.stop)):
                chosen.append((windows, numbers, offset_s))
        count = sum(len(numbers) for _, numbers, _ in chosen)
        if count < MIN_WINDOWS:
            raise _UntestableError(
                f"{subject} holds {count} of the {MIN_WINDOWS} windows that a test needs. {remedy}"
            )
        parts = []
        for windows, numbers, offset_s in chosen:
            rows = measure_windows(windows, numbers, *self._settings)
            parts.append(rows.assign(start_s=rows["start_s"] + offset_s - end))
        return pd.concat(parts, ignore_index=True)

    def _onsets(self, onset_s: float | None) -> list[float]:
        if onset_s is None:
            if not self._seizures:
                raise InputError(
                    "The recordings have no seizure events to test before. "
                    "Name a file of them with --events, or a moment with --onset."
                )
            return sorted({seizure.onset_s for seizure in self._seizures})
        if len(self._placements) > 1 or not 0 < onset_s <= self._placements[0].duration_s:
            raise InputError(
                f"--onset is {onset_s:g}. Give seconds within one recording; "
                "for several recordings, list the seizures with --events."
            )
        return [onset_s]

    def _check_rates(self, *others: "_Study") -> None:
        rates = {w.rate_hz for study in (self, *others) for w in study._schedules}
        if len(rates) > 1:
            raise InputError(
                f"Lags count samples, but the recordings have rates from {min(rates):g} to "
                f"{max(rates):g} Hz. Bring them to one with --rate {min(rates):g}."
            )
