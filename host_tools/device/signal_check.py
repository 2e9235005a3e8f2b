"""Watches a device's amplifier for a while: keeps its raw samples, and judges every input."""

import csv
import math
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from firmware_export.keys import KeySource
from host_tools.device.scope import Frames, Scope, open_scope
from host_tools.device.status import TEST_TOLERANCE, TEST_UV
from pec_edge.errors import DeviceError, InputError, warn
from pec_edge.output.atomic import PathLike, replacing
from pec_edge.output.csv_text import guard
from pec_edge.output.edf_writer import EdfWriter, Scale
from pec_edge.output.phrases import listed, percent
from pec_edge.parallel.progress import track
from pec_edge.quality import ChannelQuality, findings, judge_samples
from pec_edge.recording import MISSING_NV, Samples

_JUDGED_S = 60
_SILENCE_S = 15.0
_NOTABLE_SHARE = 0.05
_WAVE_FRAMES = 128
_COARSE_UV = 0.5
_WIDTHS = {".edf": 2**15, ".bdf": 2**23}
_TEXTS = (".csv", ".txt")


class InputCheck(NamedTuple):
    """One input of the amplifier.

    Attributes:
        name: IN1 and on.
        channels: The model's channels that read it.
        quality: Of its electrode's signal; None in a test, or if there was too little.
        off: The share of the time in which its electrode was off; None if that is not sensed.
        test_uv: The test signal from peak to peak; None outside a test.
        tested_now: False if the models needed the input throughout. `test_uv` is then from the
            converter's own test, when it last started.
    """

    name: str
    channels: tuple[str, ...]
    quality: ChannelQuality | None = None
    off: float | None = None
    test_uv: float | None = None
    tested_now: bool = False

    @property
    def passed(self) -> bool:
        """Whether the test signal has its size."""
        return self.test_uv is not None and abs(self.test_uv / TEST_UV - 1) <= TEST_TOLERANCE


@dataclass(frozen=True)
class SignalCheck:
    """What `check_signal` found. Measures are of the last minute at most.

    Attributes:
        seconds: How long it watched.
        rate_hz: The amplifier's nominal rate.
        lost_frames: Those that never reached this computer.
        inputs: Each input.
        derived: The model's channels that are the difference of two inputs.
        reference_off: The share of the time in which the reference electrode was off.
        test_rate_hz: In a test, the converter's true rate.
        faults: A sentence for each thing that is wrong, with its remedy.
    """

    seconds: float
    rate_hz: float
    lost_frames: int
    inputs: tuple[InputCheck, ...]
    derived: tuple[ChannelQuality, ...] = ()
    reference_off: float = 0.0
    test_rate_hz: float | None = None
    faults: tuple[str, ...] = ()


def check_signal(
    port: str,
    seconds: float = 10,
    out: PathLike | None = None,
    *,
    test_signal: bool = False,
    key: KeySource = None,
) -> SignalCheck:
    """Take raw samples from a device's amplifier while its models go on, and judge them.

    Args:
        port: The device's serial port.
        seconds: How long. Ctrl-C ends it sooner, so `math.inf` goes on until then.
        out: Where the samples go: NAME.edf, NAME.bdf with its finer steps, or as lines of
            microvolts NAME.csv or "-" for standard output. `feed` and `monitor` read such lines.
        test_signal: Check the converter against its own square wave. An input gets that only while
            no window needs it.
        key: The device's key or its file. None takes PEC_EDGE_KEY.
    """
    if not seconds >= 2:
        raise InputError(f"--seconds is {seconds:g}. Give 2 or more, or inf to go on until Ctrl-C.")
    if out is not None and str(out) != "-" and Path(out).suffix.lower() not in (*_WIDTHS, *_TEXTS):
        raise InputError(f"Cannot write {out}. End the name with .edf, .bdf or .csv, or give -.")
    with ExitStack() as stack:
        path = None if out is None or str(out) == "-" else stack.enter_context(replacing(out))
        scope = stack.enter_context(open_scope(port, key=key, test_signal=test_signal))
        with _sink(scope, out, path) as write:
            latest, lost, failure = _watch(scope, seconds, write)
        if failure is None:
            frames = Frames.joined(latest)
            return _tested(scope, frames, lost) if test_signal else _judged(scope, frames, lost)
    kept = "" if path is None else f" {out} has what came before."
    raise DeviceError(f"{failure}{kept}")


def _watch(
    scope: Scope, seconds: float, write: Callable[[Frames], None]
) -> tuple[Sequence[Frames], int, DeviceError | None]:
    """The last minute's frames, how many were lost, and what ended it too soon."""
    wanted = round(min(seconds * scope.rate_hz, 2**62))
    recent: deque[Frames] = deque()
    lost, failure, heard_at = 0, None, time.monotonic()
    bar = iter(track(range(math.ceil(seconds)), "Watching") if seconds < 1e6 else ())
    try:
        for frames in (block.until(wanted) for block in scope):
            if frames.stop > frames.first:
                recent.append(frames)
                heard_at = time.monotonic()
                lost += int((frames.samples.nv == MISSING_NV).all(axis=0).sum())
                write(frames)
            elif time.monotonic() > heard_at + _SILENCE_S:
                raise scope.silence()
            while recent and frames.stop - recent[0].stop > _JUDGED_S * scope.rate_hz:
                recent.popleft()
            for _ in range(int(frames.first / scope.rate_hz), int(frames.stop / scope.rate_hz)):
                next(bar, None)
            if frames.stop >= wanted:
                break
    except KeyboardInterrupt:
        if not recent:
            raise
    except DeviceError as error:
        failure = error
    deque(bar, maxlen=0)  # takes it off the screen
    return recent, lost, failure


def _readers(scope: Scope) -> list[tuple[str, ...]]:
    pairs = list(zip(scope.channels, scope.sources, strict=True)) if scope.has_model else []
    numbers = range(1, len(scope.inputs) + 1)
    return [tuple(name for name, source in pairs if number in source) for number in numbers]


def _judged(scope: Scope, frames: Frames, lost: int) -> SignalCheck:
    nothing = [None] * len(scope.inputs)
    judged = judge_samples(frames.samples, scope.rate_hz, scope.inputs)
    off = frames.off.mean(axis=1).tolist() if scope.senses_leads else nothing
    qualities = judged.channels if judged else nothing
    inputs = tuple(map(InputCheck, scope.inputs, _readers(scope), qualities, off))
    rows = [row for row, (_, minus) in enumerate(scope.sources) if minus]
    names = [scope.channels[row] for row in rows]
    nv, clipped = scope.as_channels(frames)
    samples = Samples(nv[rows], clipped[rows])
    pairs = judge_samples(samples, scope.rate_hz, names) if rows else None
    derived, reference_off = pairs.channels if pairs else (), float(frames.reference_off.mean())

    # An input that no model reads is open, or tied to a supply, and that is no fault.
    worn = [one for one in inputs if one.channels or not scope.has_model]
    loose = [one for one in worn if (one.off or 0) >= _NOTABLE_SHARE]
    faults = []
    if reference_off >= _NOTABLE_SHARE:
        faults.append(
            f"The reference electrode is off {percent(reference_off)} of the time, which spoils "
            "every input. Check it, and its wire to SRB1."
        )
    elif loose:
        named = listed((f"{one.name} {percent(one.off or 0)} of the time" for one in loose), 8)
        faults.append(f"The electrode is off at {named}. Check its contact and its wire.")
    if reference_off < _NOTABLE_SHARE:
        sound = [one.quality for one in worn if one.quality and one not in loose]
        if scope.detrends:
            sound = [one._replace(faults=_without_drift(one.faults)) for one in sound]
        faults += findings(sound)
    seconds = frames.stop / scope.rate_hz
    return SignalCheck(
        seconds, scope.rate_hz, lost, inputs, derived, reference_off, faults=tuple(faults)
    )


def _without_drift(faults: Sequence[str]) -> tuple[str, ...]:
    return tuple(fault for fault in faults if fault != "drift")


def _tested(scope: Scope, frames: Frames, lost: int) -> SignalCheck:
    health = scope.health()
    own: dict[str, Any] = (health and health["test"]) or {}
    at_start = own.get("peak_to_peak_uv", [None] * len(scope.inputs))
    inputs = []
    for row, (name, channels) in enumerate(zip(scope.inputs, _readers(scope), strict=True)):
        uv = frames.samples.uv[row][frames.waved[row]]
        if (known := uv[~np.isnan(uv)]).size < 2 * _WAVE_FRAMES:
            inputs.append(InputCheck(name, channels, test_uv=at_start[row]))
        else:
            # Each level holds for half of the time, and a quartile is clear of the edges.
            low, high = np.percentile(known, (25, 75))
            inputs.append(InputCheck(name, channels, test_uv=float(high - low), tested_now=True))
    faults = []
    if failed := [one.name for one in inputs if not one.passed]:
        faults.append(
            f"The test signal is not {TEST_UV:,} µV at {listed(failed, 8)}. Check the analogue "
            "supply and VREFP."
        )
    if own and not own["rate_fits"]:
        faults.append(
            f"The converter runs at {own['rate_hz']:.1f} Hz, and not {scope.rate_hz:g}. Check its "
            "clock and DRDY."
        )
    seconds, rate_hz = frames.stop / scope.rate_hz, own.get("rate_hz")
    return SignalCheck(
        seconds, scope.rate_hz, lost, tuple(inputs), test_rate_hz=rate_hz, faults=tuple(faults)
    )


def _labels(scope: Scope) -> list[str]:
    """An input that is a channel by itself bears that name, so that its model can read the file."""
    alone = {source: name for name, source in zip(scope.channels, scope.sources, strict=True)}
    return [alone.get((number, 0), name) for number, name in enumerate(scope.inputs, 1)]


@contextmanager
def _sink(
    scope: Scope, out: PathLike | None, path: Path | None
) -> Iterator[Callable[[Frames], None]]:
    if out is None:
        yield lambda _: None
    elif path is None:
        print("#", ",".join(_labels(scope)), f"in microvolts at {scope.rate_hz:g} Hz", flush=True)
        yield lambda frames: print(*_marked_lines(scope, frames), sep="\n", flush=True)
    elif path.suffix.lower() in _TEXTS:
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerow(["time_s", *map(guard, _labels(scope))])
            yield lambda frames: file.writelines(
                f"{number / scope.rate_hz:.6f},{line}\n"
                for number, line in enumerate(_lines(frames), frames.first)
            )
    elif scope.rate_hz % 1:
        raise InputError(f"EDF needs a whole rate, and this is {scope.rate_hz:g} Hz. Write a .csv.")
    else:
        # The steps of EDF depend on the whole range, which is known only at the end.
        with tempfile.TemporaryFile() as spool:
            yield lambda frames: np.vstack(frames.samples).T.astype("<i4").tofile(spool)
            _write_edf(spool, scope, path, Path(out))


def _lines(frames: Frames) -> list[str]:
    return [",".join(f"{uv:.3f}" for uv in frame) for frame in frames.samples.uv.T.tolist()]


def _marked_lines(scope: Scope, frames: Frames) -> list[str]:
    """With the ! by which a reader knows that a model's channel is clipped in that frame."""
    clipped = np.asarray(scope.as_channels(frames).clipped.any(axis=0) & scope.has_model)
    return [line + " !" * mark for line, mark in zip(_lines(frames), clipped.tolist(), strict=True)]


def _write_edf(spool: IO[bytes], scope: Scope, path: Path, named: Path) -> None:
    count, rate = len(scope.inputs), int(scope.rate_hz)

    def seconds() -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Those that have every sample."""
        spool.seek(0)
        for second, data in enumerate(iter(lambda: spool.read(8 * count * rate), b"")):
            rows = np.frombuffer(data, "<i4").reshape(-1, 2 * count).T
            if rows.shape[1] == rate and (rows[:count] != MISSING_NV).all():
                yield second, rows[:count] / 1000, rows[count:] != 0

    least, most = np.full((count, 1), np.inf), np.full((count, 1), -np.inf)
    for _, uv, _ in seconds():
        least = np.minimum(least, uv.min(axis=1, keepdims=True))
        most = np.maximum(most, uv.max(axis=1, keepdims=True))
    if not np.isfinite(least).all():
        raise DeviceError(f"No whole second of samples came, so {named} is not written. Try again.")
    # Readers take the lowest and the highest count for clipped, so no other sample may have them.
    half = _WIDTHS[path.suffix.lower()]
    spare = 1 + (most - least) / half
    low, high = np.floor(least - spare), np.ceil(most + spare)
    step_uv = (high - low) / (2 * half - 1)
    if step_uv.max() > _COARSE_UV:
        warn(
            f"An input spans so much that {named} has it in steps of {step_uv.max():.2g} µV. A "
            "name that ends in .bdf keeps finer ones."
        )
    scales = [Scale(a, b, -half, half - 1) for a, b in np.hstack([low, high]).tolist()]
    path.unlink()
    with EdfWriter(path, _labels(scope), rate, scales, scope.start) as writer:
        for second, uv, clipped in seconds():
            counts = np.rint((uv - low) / step_uv).astype(np.int32) - half
            counts[clipped & (uv == most) & (uv > 0)] = half - 1
            counts[clipped & (uv == least) & (uv < 0)] = -half
            writer.add(second, counts)
