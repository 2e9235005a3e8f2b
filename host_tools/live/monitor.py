"""Keeps watch over a source: its pauses, its true rate, the state, and when to alert."""

import math
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from dataclasses import asdict, dataclass
from datetime import datetime, timedelta
from pathlib import Path
from queue import Empty, Full, Queue
from threading import Event, Thread
from typing import Any, NamedTuple

import numpy as np

from host_tools.live.alerts import Alerts
from host_tools.live.run import Episode, Judge, Run, scales_for
from host_tools.live.sources import Block, Source, Stream
from pec_edge.errors import DeviceError, InputError, option
from pec_edge.models.model import Model
from pec_edge.output.atomic import PathLike
from pec_edge.output.edf_writer import edf_labels
from pec_edge.output.phrases import counted
from pec_edge.quality import ChannelQuality, judge_samples
from pec_edge.recording import Samples

STALL_S = 3.0
"""After this long without a sample, the state is unknown."""

_TICK_S = 0.1
_REOPEN_S = 0.5
_QUALITY_S = 6
_QUEUED_BLOCKS = 8
# A converter's clock is off by up to 0.5 %, and 250 Hz is 2.3 % from 256 Hz.
_RATE_TOLERANCE = 0.01
_RATE_JITTER_S = 0.2
_RATE_SPAN_S = (4.0, 120.0)
# As in a device's log: a smaller lag is let be, and a larger one is no drift but another speed.
_LEAST_LAG_S = 2.0
_MOST_DRIFT = 0.05


class ModelStatus(NamedTuple):
    """One model's state, and its last window's quality, margin and risk where they are known."""

    kind: str
    target: str
    state: str
    quality: str | None
    margin: float | None
    risk: float | None
    threshold: float


class Electrode(NamedTuple):
    """A channel in the last few seconds. `fault` is empty for a sound one."""

    name: str
    fault: str
    size_uv: float | None


@dataclass(frozen=True)
class Status:
    """What the page and the terminal show.

    Attributes:
        state: "detection", "warning", "calm" or "unknown". It is calm only if every model is.
        reason: Why it is unknown.
        source: The source's name.
        time: The stream's clock, as ISO 8601; empty before its first sample.
        models: One for each, in the order given.
        electrodes: One for each channel of the stream.
        detections: The start of each of the last ones, and its length in seconds.
        stated_hz: The rate that the source states.
        measured_hz: The rate at which its samples arrive, once that can be told.
        recording: The file that is being written.
        simulated: Whether the source is known to be no person's EEG.
        notices: What needs somebody's attention.
    """

    state: str
    reason: str
    source: str
    time: str = ""
    models: tuple[ModelStatus, ...] = ()
    electrodes: tuple[Electrode, ...] = ()
    detections: tuple[tuple[str, float], ...] = ()
    stated_hz: float | None = None
    measured_hz: float | None = None
    recording: str = ""
    simulated: bool = False
    notices: tuple[str, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        """The same as plain values for JSON."""
        return asdict(self) | {
            "models": [one._asdict() for one in self.models],
            "electrodes": [one._asdict() for one in self.electrodes],
        }


class _Arrival(NamedTuple):
    """A block, when it came, and for how long the source had been asked for it in vain."""

    stream: Stream
    block: Block
    at_s: float
    waited_s: float
    is_first: bool


class _RateMeter:
    """Measures the rate at which frames arrive, over the last two minutes without a break."""

    def __init__(self) -> None:
        self._marks: deque[tuple[float, int]] = deque()
        self._frames = 0

    def add(self, at_s: float, frames: int) -> None:
        self._frames += frames
        if not self._marks or at_s >= self._marks[-1][0] + 2 * _TICK_S:
            self._marks.append((at_s, self._frames))
        while at_s > self._marks[0][0] + _RATE_SPAN_S[1]:
            self._marks.popleft()

    def measure(self) -> tuple[float, float] | None:
        """The rate, and the share by which it may be off. A median is not misled by a burst."""
        times_s, frames = np.array(self._marks, float).reshape(-1, 2).T
        if len(times_s) < 4 or (span_s := times_s[-1] - times_s[0]) < _RATE_SPAN_S[0]:
            return None
        half = len(times_s) // 2
        rates_hz = (frames[half:] - frames[:-half]) / (times_s[half:] - times_s[:-half])
        return float(np.median(rates_hz)), _RATE_JITTER_S / float(span_s)


class Monitor:
    """Runs models on a live source, as a device would.

    Args:
        models: Forecasters and detectors. Each takes its channels from the source, by name.
        source: From `source_named`.
        out: A folder for the recording, the models' tables and the detections. The files are
            named for the time at which they begin, and none is ever replaced.
        alerts: Who is told of a warning, a detection, and an unknown state that lasts.
        unknown_after_s: How long that is.

    Attributes:
        run: The present recording. Another begins only if the source's channels or rate change,
            or if its samples outgrow the file's range.

    Example:
        monitor = Monitor([model], source_named("lsl:EEG"), out="night")
        monitor.watch(lambda status: print(status.state) or True)
    """

    def __init__(
        self,
        models: Sequence[Model],
        source: Source,
        *,
        out: PathLike | None = None,
        alerts: Alerts | None = None,
        unknown_after_s: float = 60.0,
    ) -> None:
        if not models:
            raise InputError("There is no model to run. Name one, such as builtin:detector.")
        if not 0 <= unknown_after_s < math.inf:
            flag = option("--unknown-after", "unknown_after_s")
            raise InputError(f"{flag} is {unknown_after_s}. Give 0 or more seconds.")
        self.run: Run | None = None
        self._models, self._source, self._unknown_after_s = models, source, unknown_after_s
        self._out = None if out is None else Path(out)
        self._alerts = alerts or Alerts()
        self._stop = Event()
        # A block, why the source is away, why it has failed for good, or None at its end.
        self._arrivals: Queue[_Arrival | str | Exception | None] = Queue(_QUEUED_BLOCKS)
        self._asked_s: float | None = time.monotonic()
        self._absence = "No sample has come yet."
        self._early: list[Samples] = []
        self._meter = _RateMeter()
        self._measured_hz: float | None = None
        self._first_s = self._began_s = self._looked_s = -math.inf
        self._ahead_s = math.inf
        self._electrodes: tuple[Electrode, ...] = ()
        self._notices: dict[str, str] = {}
        self._unknown_since: tuple[float, float] | None = None
        self._told_unknown = False

    def watch(self, watcher: Callable[[Status], bool] | None = None) -> None:
        """Go on until the source has ended for good, `stop` is called, or `watcher` says False.

        The watcher is given the status after each block of samples, and ten times a second.
        """
        if self._out is not None:
            self._out.mkdir(parents=True, exist_ok=True)
        reader = Thread(target=self._read, daemon=True)
        reader.start()
        try:
            while not self._stop.is_set():
                self._step()
                if watcher is not None and not watcher(self.status()):
                    break
        except Exception as error:
            if self.run is not None:
                self._tell("monitoring has failed", f"Nobody is watched any more. {error}")
            raise
        finally:
            self.stop()
            self._absence = self._absence or "Monitoring has ended."
            if self.run is not None:
                self.run.close()
            reader.join(STALL_S)
            if lost := self._alerts.finish():
                self._notices["alerts"] = f"{counted(lost, 'notification')} could not be delivered."

    def stop(self) -> None:
        """Make `watch` return soon. Any thread may call this."""
        self._stop.set()

    def status(self) -> Status:
        """The state at this moment. Any thread may call this."""
        run, absence = self.run, self._why_absent()
        notices = (*self._notices.values(), *self._alerts.troubles())
        if run is None:
            reason = absence or "No sample has come yet."
            return Status("unknown", reason, self._source.name, notices=notices)
        models = tuple(_model_status(judge, bool(absence)) for judge in run.judges)
        states = {model.state for model in models}
        state = next(one for one in ("detection", "warning", "unknown", "calm") if one in states)
        unusable = {model.quality for model in models if model.state == "unknown"} - {"ok", None}
        reason = absence or (
            f"The last window is unusable: {', '.join(sorted(map(str, unusable)))}."
            if unusable
            else "Too few windows have been usable so far."
        )
        if "clipped" in unusable and not absence:
            reason += (
                f" Check the electrodes, or choose others with {option('--channels', 'channels')}."
            )
        return Status(
            state,
            reason if state == "unknown" else "",
            self._source.name,
            run.time_at(run.frames / run.rate_hz).isoformat(timespec="seconds"),
            models,
            () if absence else self._electrodes,
            tuple(
                (run.time_at(onset_s).isoformat(timespec="seconds"), end_s - onset_s)
                for onset_s, end_s in run.detections[-20:]
            ),
            run.stream.rate_hz,
            self._measured_hz,
            str(run.path or ""),
            run.stream.simulated,
            (*notices, *filter(None, [run.trouble])),
        )

    def _why_absent(self) -> str:
        asked_s = self._asked_s
        stalled = asked_s is not None and time.monotonic() > asked_s + STALL_S
        return self._absence or ("The samples have stopped coming." if stalled else "")

    def _read(self) -> None:
        """In a thread, so that a source that hangs cannot hold up the state or the alerts."""
        try:
            with closing(self._connections()) as arrivals:
                for arrival in arrivals:
                    self._hand_over(arrival)
            self._hand_over(None)
        except Exception as error:
            self._hand_over(error)

    def _hand_over(self, item: _Arrival | str | Exception | None) -> None:
        while not self._stop.is_set():
            with suppress(Full):
                self._arrivals.put(item, timeout=_TICK_S)
                return

    def _connections(self) -> Generator[_Arrival, None, None]:
        source, was_there = self._source, False
        while not self._stop.is_set():
            try:
                with source.open() as stream:
                    was_there = is_first = True
                    for block in stream.blocks:
                        if self._stop.is_set():
                            return
                        if block is not None and block.samples.nv.size:
                            at_s = time.monotonic()
                            waited_s, self._asked_s = at_s - (self._asked_s or at_s), None
                            yield _Arrival(stream, block, at_s, waited_s, is_first)
                            self._asked_s, is_first = time.monotonic(), False
                gone = "The stream has ended."
            except DeviceError as error:
                if not source.returns or not (was_there or source.awaited):
                    raise
                gone = str(error)
            if not source.returns:
                return
            self._hand_over(gone)
            self._stop.wait(_REOPEN_S)

    def _step(self) -> None:
        with suppress(Empty):
            item = self._arrivals.get(timeout=_TICK_S)
            if isinstance(item, _Arrival):
                self._take(item)
            elif item is None:
                self._end()
            elif isinstance(item, str):
                self._absence = item
            else:
                raise item
        self._look()
        self._time_the_unknown()

    def _end(self) -> None:
        if self.run is None:
            raise InputError(f"{self._source.name} ended before a second of samples had come.")
        self._absence = "The stream has ended."
        # Lines that were piped in flat out are a replay, and nobody is left unwatched at their end.
        replayed = self.run.frames / self.run.rate_hz > 2 * (time.monotonic() - self._first_s) + 2
        if self._source.live and not replayed and not self._told_unknown:
            self._tell("state unknown", "The stream has ended, and monitoring with it.", False)
        self.stop()

    def _take(self, arrival: _Arrival) -> None:
        stream, (samples, lost), at_s, waited_s, is_first = arrival
        frames, run = samples.nv.shape[1], self.run
        if is_first or (lost is None and waited_s > STALL_S):
            lost = max(round(waited_s * stream.rate_hz) - frames, 0)
        if slept_s := self._slept_s():
            lost = (lost or 0) + round(slept_s * stream.rate_hz)
            self._began_s -= slept_s
        if lost or waited_s > STALL_S:
            self._meter = _RateMeter()
        self._meter.add(at_s, frames)
        self._absence = ""
        kind = (stream.channels, stream.rate_hz)
        if run is None or run.outgrown or kind != (run.stream.channels, run.stream.rate_hz):
            # The first second shows what range the file needs.
            self._early = [samples] if is_first else [*self._early, samples]
            if sum(part.nv.shape[1] for part in self._early) < stream.rate_hz:
                return
            samples = Samples(*map(np.hstack, zip(*self._early, strict=True)))
            run, lost, self._early = self._begin(stream, samples, at_s), 0, []
        if self._source.live:
            counted_s = (run.frames + (lost or 0) + samples.nv.shape[1]) / run.rate_hz
            lag_s = at_s - self._began_s - counted_s
            if abs(lag_s - run.lag_s) > _LEAST_LAG_S and abs(lag_s) < _MOST_DRIFT * counted_s:
                run.lag_s = round(lag_s, 3)
        for episode in run.add(samples, lost or 0):
            self._announce(run, episode)

    def _slept_s(self) -> float:
        """For how long the computer has just been asleep, which its steady clock leaves out."""
        before_s, self._ahead_s = self._ahead_s, time.time() - time.monotonic()
        slept_s = self._ahead_s - before_s
        return slept_s if slept_s > STALL_S and self._source.live else 0.0

    def _begin(self, stream: Stream, samples: Samples, at_s: float) -> Run:
        length_s = samples.nv.shape[1] / stream.rate_hz
        start = stream.start or datetime.now() - timedelta(seconds=length_s)
        scales = stream.scales or scales_for(samples)
        if (last := self.run) is not None:
            last.close()
            self._notices["run"] = "The stream has changed, so a new recording began."
            if last.outgrown:
                start = last.time_at(last.frames / last.rate_hz)
                scales = scales_for(samples, beyond=last.scales[0])
                self._notices["run"] = "The samples outgrew the file's range, so a new one began."
        start = start.replace(microsecond=start.microsecond // 1000 * 1000)
        run = Run(stream, scales, self._models, start, self._out, self._source.stand_ins)
        if abs(run.rate_hz - stream.rate_hz) > 1e-3:
            self._notices["whole"] = f"{stream.rate_hz:g} Hz is taken as {run.rate_hz} Hz."
        if self._out and (labels := edf_labels(stream.channels)) != list(stream.channels):
            self._notices["labels"] = f"The recording calls the channels {', '.join(labels)}."
        self.run, self._began_s, self._unknown_since = run, at_s - length_s, None
        self._first_s = at_s
        return run

    def _look(self) -> None:
        """Once a second, judge the electrodes and the rate."""
        run = self.run
        if run is None or time.monotonic() < self._looked_s + 1:
            return
        self._looked_s = time.monotonic()
        recent = run.recent()
        last = recent.read(max(recent.n_samples - _QUALITY_S * run.rate_hz, 0), recent.n_samples)
        quality = judge_samples(last, run.rate_hz, recent.channels)
        self._electrodes = tuple(map(_electrode, quality.channels if quality else ()))
        if not self._source.live or (measured := self._meter.measure()) is None:
            return
        rate_hz, doubt = measured
        self._measured_hz = rate_hz
        off = abs(rate_hz / run.stream.rate_hz - 1)
        if off > _RATE_TOLERANCE + doubt and "rate" not in self._notices:
            self._notices["rate"] = (
                f"The stream's rate is stated as {run.stream.rate_hz:g} Hz, but about "
                f"{rate_hz:,.0f} samples arrive each second. Unless it is a replay, samples are "
                "being lost or the results are wrong. Give the true rate with --input-rate."
            )
        elif off + doubt < _RATE_TOLERANCE:
            self._notices.pop("rate", None)

    def _time_the_unknown(self) -> None:
        status = self.status()
        if status.state != "unknown":
            self._unknown_since, self._told_unknown = None, False
            return
        # A file that is played faster has its own minutes.
        played_s = self.run.frames / self.run.rate_hz if self.run and not self._source.live else 0
        now_s = (time.monotonic(), played_s)
        self._unknown_since = self._unknown_since or now_s
        lasted_s = max(now - then for now, then in zip(now_s, self._unknown_since, strict=True))
        # A model needs some windows before it can say anything, which is no fault.
        warming_up = not self._why_absent() and all(one.quality == "ok" for one in status.models)
        if lasted_s >= self._unknown_after_s and not self._told_unknown and not warming_up:
            self._told_unknown = True
            faults = "".join(f" {one.name}: {one.fault}." for one in status.electrodes if one.fault)
            self._tell("state unknown", f"For {lasted_s:.0f} s now. {status.reason}{faults}", False)

    def _announce(self, run: Run, episode: Episode) -> None:
        moment = f"{run.time_at(episode.at_s):%H:%M:%S on %d %b %Y}"
        if episode.kind == "detection":
            self._tell("seizure detected", f"The detector found a possible seizure at {moment}.")
        elif episode.target == "preictal":
            self._tell("seizure warning", f"The forecaster began to warn at {moment}.")
        else:
            self._tell("warning", f"The model of {episode.target} began to warn at {moment}.")

    def _tell(self, title: str, text: str, urgent: bool = True) -> None:
        simulated = " The EEG is simulated." if self.run and self.run.stream.simulated else ""
        body = f"{text} Source: {self._source.name}.{simulated} pec-edge is no medical device."
        self._alerts.send(f"pec-edge: {title}", body, urgent=urgent)


def _model_status(judge: Judge, absent: bool) -> ModelStatus:
    quality, margin, risk = judge.latest or (None, math.nan, math.nan)
    state = "unknown" if absent else judge.state
    known = [None if state == "unknown" or math.isnan(one) else one for one in (margin, risk)]
    target, threshold = judge.model.target.name, judge.model.rule.threshold
    return ModelStatus(judge.kind, target, state, quality, known[0], known[1], threshold)


def _electrode(channel: ChannelQuality) -> Electrode:
    fault = channel.in_words(channel.faults[0]) if channel.faults else ""
    return Electrode(channel.channel, fault, channel.size_uv)
