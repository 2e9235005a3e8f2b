"""Plays a recording, or lines of numbers, into a device as live input.

This does on the host what csrc/boards/linux/lines.c and csrc/device/pec_input.c do on a Pi.
"""

import math
import re
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from io import BufferedIOBase, BufferedReader
from itertools import chain
from queue import Empty, SimpleQueue
from threading import Thread

import numpy as np

from firmware_export.input_map import Wiring
from firmware_export.keys import KeySource
from host_tools.device.client import Client, Running, connect
from host_tools.device.protocol import Origin
from host_tools.device.record_tables import local_ms, sampling_of
from host_tools.device.status import WATCH_S, Watcher, live_state
from host_tools.device.streaming import Lane, Read, lanes_for, open_stream
from pec_edge._core import Plan
from pec_edge.arrays import Bools, Floats
from pec_edge.errors import InputError, warn
from pec_edge.features.compute import schedule
from pec_edge.features.windows import Windows, check_band_rate
from pec_edge.parallel.progress import track
from pec_edge.reading import Reading, Source, read_recording
from pec_edge.recording import FULL_SCALE_NV, MISSING_NV, Recording, Samples

_BLANKS = b" \t\r"
_SEPARATOR = re.compile(rb"[ \t\r]*[,;][ \t\r]*|[ \t\r]+")
_LONGEST_LINE = 2**15
_READ_BYTES = 2**16


def read_blocks(lines: BufferedIOBase, wiring: Wiring, wait_s: float) -> Iterator[Samples | None]:
    """The frames of whichever lines have arrived, block by block; None if none came in `wait_s`."""
    rest = b""
    for arrived in _arrivals(lines, wait_s):
        if arrived is None:
            yield None
            continue
        *whole, rest = (rest + (arrived or b"\n")).split(b"\n")
        if len(rest) > _LONGEST_LINE:
            raise InputError("The input is not lines of numbers. Name a recording by its path.")
        kept = [line for line in whole if line.lstrip(_BLANKS)[:1] not in b"#%"]
        if kept:
            values = np.array([_numbers(line, wiring.inputs) for line in kept])
            yield map_inputs(values.T, np.array([b"!" in line for line in kept]), wiring)
        else:
            yield None


def _arrivals(lines: BufferedIOBase, wait_s: float) -> Iterator[bytes | None]:
    """Bytes as they come, b"" at their end, and None for each wait in vain.

    Only a thread can wait for a pipe on every system. It goes past the buffer, once that is empty:
    stalled inside, it would hold a lock that closing the file and leaving Python both need.
    """
    results: SimpleQueue[bytes | Exception] = SimpleQueue()
    read: Callable[[int], bytes | None]
    read = lines.raw.read if isinstance(lines, BufferedReader) else lines.read1

    def read_once() -> None:
        try:
            results.put(read(_READ_BYTES) or b"")
        except Exception as error:
            results.put(error)

    yield (arrived := lines.read1())
    while arrived:
        Thread(target=read_once, daemon=True).start()
        result = None
        while result is None:
            try:
                result = results.get(timeout=wait_s)
            except Empty:
                yield None
        if isinstance(result, Exception):
            raise result
        yield (arrived := result)


def _numbers(line: bytes, count: int) -> list[float]:
    try:
        cells = _SEPARATOR.split(line.partition(b"!")[0].strip(_BLANKS))
        return [float(cells[i] or math.nan) for i in range(count)]
    except (ValueError, IndexError):
        warn(f"A line does not begin with {count} numbers. Such lines count as missing.")
        return [math.nan] * count


def map_inputs(values: Floats, marked: Bools, wiring: Wiring) -> Samples:
    """The channels that a device makes of inputs; `marked` frames are clipped in all of them."""
    with np.errstate(over="ignore"):
        scaled = np.clip(values * wiring.nv_per_unit, -FULL_SCALE_NV, FULL_SCALE_NV)
    inputs_nv = np.trunc(scaled + np.copysign(0.5, scaled))
    railed = (inputs_nv <= wiring.limits_nv[0]) | (inputs_nv >= wiring.limits_nv[1])
    # Row 0 is the input that a channel without a second one takes off.
    inputs_nv, railed = (np.pad(part, ((1, 0), (0, 0))) for part in (inputs_nv, railed))
    plus, minus, low_nv, high_nv = np.array(wiring.sources).T
    nv = np.clip(inputs_nv[plus] - inputs_nv[minus], -FULL_SCALE_NV, FULL_SCALE_NV)
    clipped = (nv <= low_nv[:, None]) | (nv >= high_nv[:, None]) | railed[plus] | railed[minus]
    return Samples(np.where(np.isnan(nv), MISSING_NV, nv).astype(np.int32), clipped | marked)


_Leg = tuple[int, Read]
"""A frame to go on to, and where the frames before it come from."""

_STEP_S = 0.1
# Lines carry no time, so after a longer pause nobody knows how many are missing. As in lines.c.
_PAUSE_S = 10.0


class _Watch:
    """Shows a watcher the device's state when that is due, and remembers if it said to stop."""

    def __init__(self, client: Client, watcher: Watcher | None) -> None:
        self.stopped = False
        self._client, self._watcher, self._shown_at = client, watcher, time.monotonic()

    def goes_on(self) -> bool:
        if self._watcher is not None and time.monotonic() >= self._shown_at + WATCH_S:
            self._client.hello()
            self.stopped = not self._watcher(live_state(self._client))
            self._shown_at = time.monotonic()
        return not self.stopped


def feed(
    recording: Source,
    port: str,
    *,
    reading: Reading = Reading(),
    speed: float | None = None,
    watch: Watcher | None = None,
    key: KeySource = None,
) -> int:
    """Play a recording as a new run of the device's models, and return the number of its records.

    They go to the log and drive the warning, and they equal those of `predict`. The recording
    brings its own rate, limits and clock, so the input map plays no part. An amplifier waits.

    Args:
        recording: A path, a `Recording` or an MNE `Raw` with the model's channels.
        port: The device's serial port.
        reading: The span; and `channels`, to stand in for the model's, in the model's order.
        speed: Times real time. None or 0 goes as fast as the line allows.
        watch: Is called twice a second with the `state` and `latest` of `read_status`, and ends
            the feed by returning False.
        key: The device's key or its file, if it has one. None takes PEC_EDGE_KEY.
    """
    _check_speed(speed)
    with connect(port, key) as client:
        models = client.running()
        own = models[0].about.get("together", models[0].about)["channels"]
        channels = tuple(reading.channels or own)
        if len(channels) != len(own):
            raise InputError(
                f"--channels names {len(channels)}, but the device's model reads "
                f"{', '.join(own)}. Name one for each, in that order."
            )
        source = read_recording(recording, replace(reading, channels=channels))
        windows = [windows_on(model, source) for model in models]
        lanes = lanes_of(models, windows)
        first_s = windows[0].start_s(lanes[0].first)
        start = source.start or datetime.now() - timedelta(seconds=first_s)
        stops = (windows[0].frames(k).stop for k in track(windows[0].numbers, "Feeding"))
        ending = windows[-1].frames(windows[-1].numbers[-1]).stop
        legs = ((stop, source.read) for stop in chain(stops, [ending]))
        return _play(client, lanes, start, legs, speed, _Watch(client, watch))


def windows_on(model: Running, source: Recording) -> Windows:
    """Those of a device's model in a recording that has its channels, and perhaps another's."""
    config = model.config
    if model.about["native_rate"] and source.rate_mhz != config.rate_mhz:
        raise InputError(
            f"The device's model works at its native {config.rate_mhz / 1000:g} Hz, and "
            f"{source.name} has {source.rate_hz:g} Hz. Feed a recording at the model's rate."
        )
    check_band_rate(sampling_of(config), source.rate_mhz)
    (windows,) = schedule([source], sampling_of(config))
    return windows


def lanes_of(models: list[Running], windows: list[Windows]) -> list[Lane]:
    """Each model's way through the recording of these windows."""
    rate_mhz = windows[0].recording.rate_mhz
    plans = [Plan(*model.config._replace(input_rate_mhz=rate_mhz)) for model in models]
    return lanes_for(
        [one.about["channels"] for one in models], plans, [one.numbers[0] for one in windows]
    )


def feed_lines(
    lines: BufferedIOBase,
    port: str,
    *,
    speed: float | None = None,
    watch: Watcher | None = None,
    key: KeySource = None,
    live: bool = False,
) -> int:
    """Play an amplifier's lines of numbers until they end, and return the number of records.

    A line holds one frame of inputs, which pass through the input map of the device's model, at
    that map's rate. A pause of 10 s ends the run, and the next line begins another. `lines` is a
    binary file such as `sys.stdin.buffer`; the rest is as for `feed`.

    Windows are dated by counting frames, unless `live` says that the lines come as they are
    measured. Then the device's clock dates them, and the error of the amplifier's does not add up.
    """
    _check_speed(speed)
    if live and speed:
        raise InputError("With --live, the amplifier sets the pace. Leave out --speed.")
    with connect(port, key) as client:
        models, watching = client.running(), _Watch(client, watch)
        wiring = Wiring(**models[0].about.get("together", models[0].about)["input"])
        blocks = read_blocks(lines, wiring, WATCH_S)
        names, plans = (
            [one.about["channels"] for one in models],
            [Plan(*one.config) for one in models],
        )
        lanes = lanes_for(names, plans, [0] * len(models))
        counts = []
        for block in blocks:
            if block is not None:
                legs = _line_legs(chain([block], _until_pause(blocks, watching)))
                start = None if live else datetime.now()
                counts.append(_play(client, lanes, start, legs, speed, watching))
            if watching.stopped or not watching.goes_on():
                return sum(counts)
        if not counts:
            raise InputError("The input has no lines of numbers. Pipe some in, or name a file.")
        return sum(counts)


def _until_pause(blocks: Iterator[Samples | None], watch: _Watch) -> Iterator[Samples]:
    heard_at = time.monotonic()
    for block in blocks:
        if block is not None:
            yield block
            heard_at = time.monotonic()
        elif not watch.goes_on() or time.monotonic() > heard_at + _PAUSE_S:
            return


def _check_speed(speed: float | None) -> None:
    if speed and not 0.01 <= speed < math.inf:
        raise InputError(f"--speed is {speed:g}. Give 0.01 or more, or 0 for as fast as it goes.")


def _line_legs(blocks: Iterable[Samples]) -> Iterator[_Leg]:
    def excerpt(block: Samples, origin: int, first: int, stop: int) -> Samples:
        span = slice(first - origin, stop - origin)
        return Samples(block.nv[:, span], block.clipped[:, span])

    position = 0
    for block in blocks:
        read = partial(excerpt, block, position)
        position += block.nv.shape[1]
        yield position, read


def _play(
    client: Client,
    lanes: list[Lane],
    start: datetime | None,
    legs: Iterable[_Leg],
    speed: float | None,
    watch: _Watch,
) -> int:
    frames_per_s = (speed or math.inf) * lanes[0].plan.config["input_rate_mhz"] / 1000
    kind, start_ms = (Origin.RELAY, 0) if start is None else (Origin.FEED, local_ms(start))
    with open_stream(client, kind, lanes, start_ms) as stream:
        begun = time.monotonic()
        origin = stream.position
        for stop, read in legs:
            while stream.position < stop:
                end = math.ceil(min(stream.position + frames_per_s * _STEP_S, stop))
                if (early_s := begun + (end - origin) / frames_per_s - time.monotonic()) > 0:
                    time.sleep(early_s)
                stream.advance(end, read)
                if not watch.goes_on():
                    return stream.count
        return stream.count
