"""Where `monitor` gets its samples: LSL, BrainFlow, a device, lines of numbers, or a file."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from firmware_export.input_map import AS_TRAINED, InputMap, wire
from firmware_export.keys import KeySource
from pec_edge.arrays import Floats
from pec_edge.errors import DeviceError, InputError
from pec_edge.events import Event
from pec_edge.models.model import Model
from pec_edge.output.edf_writer import Scale
from pec_edge.output.phrases import listed
from pec_edge.reading import Reading, read_recording
from pec_edge.reading.signals.channel_names import plain_name
from pec_edge.reading.signals.edf_header import is_edf, read_header
from pec_edge.reading.units import nanovolts_per
from pec_edge.recording import FULL_SCALE_NV, MISSING_NV, Recording, Samples

_POLL_S = 0.05
_SILENT_S = 10.0
_MOST_FILE_SAMPLES = 2**17
# The times that LSL gives to samples jitter with the chunks in which they are sent.
_LSL_JITTER_S = 1.0
_LSL_CONFIGS = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
LSL_ON_THIS_COMPUTER = """
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {127.0.0.1}
[log]
level = -3
"""


class Block(NamedTuple):
    """Samples as they arrived, and how many frames were lost just before them.

    Where the source cannot tell, `lost` is None, and a pause counts as lost if it is long.
    """

    samples: Samples
    lost: int | None = None


@dataclass(frozen=True)
class Stream:
    """An open source.

    Attributes:
        channels: The name of each row of the samples.
        rate_hz: The rate that it states.
        blocks: Waits for samples, but yields None at least twice a second while none come.
        start: The clock at the first sample. None for a live stream, which begins when it arrives.
        scales: The counts in which its samples are exact, where that is known.
        events: What a file says about itself.
        simulated: Whether it is known to be no person's EEG.
    """

    channels: tuple[str, ...]
    rate_hz: float
    blocks: Iterator[Block | None]
    start: datetime | None = None
    scales: tuple[Scale, ...] | None = None
    events: tuple[Event, ...] = ()
    simulated: bool = False


@dataclass(frozen=True)
class Source:
    """Get one from `source_named`, or make one for an amplifier of your own.

    Attributes:
        name: What the page and the alerts call it.
        open: Connects. It and its blocks raise a `DeviceError` when the source is not there.
        returns: Whether to open it again after it has ended or failed.
        awaited: Whether it may be absent at the start too.
        live: Whether its samples come as they are measured, so that their rate can be checked.
        stand_ins: Channels that take the place of the models' own.
    """

    name: str
    open: Callable[[], AbstractContextManager[Stream]]
    returns: bool = True
    awaited: bool = False
    live: bool = True
    stand_ins: Sequence[str] | None = None


def source_named(
    name: str,
    models: Sequence[Model] = (),
    *,
    reading: Reading = Reading(),
    speed: float | None = None,
    input_map: InputMap = AS_TRAINED,
    key: KeySource = None,
) -> Source:
    """One of the sources that the command line knows.

    Args:
        name: "lsl:NAME", "brainflow:BOARD", "port:PORT", "file:REC", or "-" for standard input.
            BrainFlow's settings follow the board: "brainflow:cyton,serial_port=/dev/ttyUSB0".
        models: Lines of numbers carry no names and no rate, so those of the models are taken.
        reading: `channels` stand in for the models'. `input_rate_hz` and `unit` overrule what a
            live source states.
        speed: For a file, times real time, or 0 for as fast as it goes. None is real time.
        input_map: How the columns of lines become channels.
        key: A device's key or its file. None takes PEC_EDGE_KEY.
    """
    kind, _, rest = name.partition(":")
    if speed is not None and kind != "file":
        raise InputError("--speed is for file:REC. A live source sets its own pace.")
    if input_map != AS_TRAINED and name != "-":
        raise InputError("--input, --gain and --limits are for lines on standard input. Drop them.")
    source = partial(Source, stand_ins=reading.channels)
    if name == "-":
        return _lines(models, reading, input_map)
    if rest and kind == "file":
        opener = partial(_file, Path(rest), models, reading, _checked_speed(speed))
        return source(Path(rest).name, opener, returns=False, live=False)
    if rest and kind == "lsl":
        pylsl = _pylsl()
        return source(f"LSL stream {rest}", partial(_lsl, pylsl, rest, reading), awaited=True)
    if rest and kind == "brainflow":
        board, *settings = rest.split(",")
        return source(f"BrainFlow's {board}", _brainflow_opener(board, settings, reading))
    if rest and kind == "port":
        return source(f"the device on {rest}", partial(_device, rest, key))
    raise InputError(
        f"The source is {name!r}. Give lsl:NAME, brainflow:BOARD, port:PORT, file:REC, or - for "
        "lines of numbers on standard input."
    )


def live_library(name: str, needed_by: str) -> Any:
    """A module of the extra `live`, or an error that says how to get it."""
    try:
        return import_module(name)
    except (ImportError, RuntimeError, OSError):
        raise InputError(
            f"{needed_by} needs {name.partition('.')[0]}, which is not installed or cannot load. "
            "Run: pip install 'pec-edge[live]'."
        ) from None


def _checked_speed(speed: float | None) -> float:
    if speed and not 0.01 <= speed < math.inf:
        raise InputError(f"--speed is {speed:g}. Give 0.01 or more, or 0 for as fast as it goes.")
    return 1.0 if speed is None else speed or math.inf


def _samples(nv: Floats) -> Samples:
    known = np.isfinite(nv)
    whole = np.where(known, np.rint(nv).clip(-FULL_SCALE_NV, FULL_SCALE_NV), MISSING_NV)
    return Samples(whole.astype(np.int32), known & (np.abs(whole) >= FULL_SCALE_NV))


@contextmanager
def _file(path: Path, models: Sequence[Model], reading: Reading, speed: float) -> Iterator[Stream]:
    needed = reading.channels or _channels_of(models)
    try:
        recording = read_recording(path, replace(reading, channels=None))
        if needed:
            read_recording(recording, channels=needed)
    except InputError:
        # Its channels may differ in rate, or one that is needed is not taken unless it is named.
        if not needed:
            raise
        recording = read_recording(path, replace(reading, channels=needed))
    first, stop = (round(at_s * recording.rate_hz) for at_s in recording.span_s)
    skipped_s = first / recording.rate_hz

    def blocks() -> Iterator[Block | None]:
        most = max(_MOST_FILE_SAMPLES // len(recording.channels), 1)
        position, begun_s = first, time.monotonic()
        while position < stop:
            due = first + (time.monotonic() - begun_s + 1e-6) * speed * recording.rate_hz
            end = int(min(due, position + most, stop))
            yield Block(recording.read(position, end), 0) if end > position else None
            if end - position < most:
                time.sleep(_POLL_S)
            position = end

    yield Stream(
        recording.channels,
        recording.rate_hz,
        blocks(),
        recording.start + timedelta(seconds=skipped_s) if recording.start else datetime.now(),
        _stated_scales(recording),
        tuple(replace(one, onset_s=one.onset_s - skipped_s) for one in recording.events),
        recording.simulated,
    )


def _stated_scales(recording: Recording) -> tuple[Scale, ...] | None:
    """An EDF's own calibration, with which its samples are recorded again unchanged."""
    path = recording.path
    if recording.limits_nv is None or not (path and path.is_file() and is_edf(path)):
        return None
    signals = {plain_name(one.label): one for one in read_header(path).signals}
    scales = []
    for name, limits_nv in zip(recording.channels, recording.limits_nv, strict=True):
        ranges = signals[name].ranges if name in signals else None
        if ranges is None or sorted(round(uv * 1000) for uv in ranges[:2]) != list(limits_nv):
            return None
        scales.append(Scale(*ranges[:2], int(ranges[2]), int(ranges[3])))
    return tuple(scales)


def _channels_of(models: Sequence[Model]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for model in models for name in model.channels))


def _lines(models: Sequence[Model], reading: Reading, input_map: InputMap) -> Source:
    from host_tools.device.feeding import read_blocks

    channels = tuple(reading.channels or _channels_of(models))
    rates_hz = [reading.input_rate_hz, *(model.input_rate_hz for model in models)]
    rate_hz = next(filter(None, rates_hz), None)
    if not channels or rate_hz is None or not models:
        raise InputError(
            "Lines of numbers state neither channels nor a rate, and the model takes any. "
            "Name the columns with --channels, and give --input-rate."
        )
    if sys.stdin.isatty():
        raise InputError("The source - reads lines of numbers. Pipe some to standard input.")
    if reading.unit:
        input_map = replace(
            input_map, gain=input_map.gain * (nanovolts_per(reading.unit) or 0) / 1e3
        )
    trained = next((one.limits_nv for one in models if one.channels == channels), None)
    wiring = wire(replace(models[0], channels=channels, limits_nv=trained), input_map)

    @contextmanager
    def opener() -> Iterator[Stream]:
        # Not sys.stdin itself: Python could not exit while a thread waits inside that.
        blocks = read_blocks(os.fdopen(sys.stdin.fileno(), "rb", closefd=False), wiring, 0.2)
        yield Stream(channels, rate_hz, (None if one is None else Block(one) for one in blocks))

    return Source("standard input", opener, returns=False, stand_ins=reading.channels)


@contextmanager
def _device(port: str, key: KeySource) -> Iterator[Stream]:
    from host_tools.device import open_scope

    with open_scope(port, key=key) as scope:
        blocks = (Block(scope.as_channels(frames), 0) for frames in scope)
        yield Stream(tuple(scope.channels), scope.rate_hz, blocks)


def _pylsl() -> Any:
    pylsl = live_library("pylsl", "LSL")
    # Left to itself, LSL calls out to the whole network.
    if "LSLAPICFG" not in os.environ and not any(
        Path(path).expanduser().is_file() for path in _LSL_CONFIGS
    ):
        try:
            pylsl.set_config_content(LSL_ON_THIS_COMPUTER)
        except NotImplementedError:
            raise InputError(
                "This liblsl cannot be kept to this computer. Install 1.17.7 or newer, or let "
                "LSLAPICFG name a file with its settings."
            ) from None
    return pylsl


@contextmanager
def _lsl(pylsl: Any, name: str, reading: Reading) -> Iterator[Stream]:
    visible = pylsl.resolve_streams(0.5)
    found = [one for one in visible if one.name() == name]
    found = found or [one for one in visible if one.type() == name]
    if not found:
        names = listed(sorted({one.name() for one in visible}), 6)
        raise DeviceError(
            f"No stream is called {name}. "
            + (f"There is {names}." if names else "To look beyond this computer, set LSLAPICFG.")
        )
    if len({(one.name(), one.source_id(), one.hostname()) for one in found}) > 1:
        raise DeviceError(f"{len(found)} streams answer to {name}. Give each a name of its own.")
    inlet = pylsl.StreamInlet(found[0], recover=False)
    try:
        info = inlet.info(timeout=3)
        rate_hz = reading.input_rate_hz or info.nominal_srate()
        if not rate_hz or info.channel_format() == pylsl.cf_string:
            raise InputError(f"{name} holds no samples at a stated rate. Name a stream of EEG.")
        rows, channels, nv_per_unit = _lsl_channels(info, reading.unit)
        inlet.open_stream(timeout=3)
        yield Stream(channels, rate_hz, _lsl_blocks(inlet, rows, nv_per_unit, rate_hz))
    except RuntimeError:
        raise DeviceError(f"The stream {name} has gone.") from None
    finally:
        inlet.close_stream()


def _lsl_channels(info: Any, unit: str | None) -> tuple[list[int], tuple[str, ...], Floats]:
    """The rows that hold EEG, their names, and the nanovolts in a unit of each."""
    described = []
    channel = info.desc().child("channels").child("channel")
    for number in range(1, info.channel_count() + 1):
        label, kind, stated = (channel.child_value(key) for key in ("label", "type", "unit"))
        described.append((label or f"ch{number}", kind.lower(), unit or stated))
        channel = channel.next_sibling("channel")
    rows = [row for row, (_, kind, _) in enumerate(described) if kind.endswith(("eeg", "ecog"))]
    rows = rows or list(range(len(described)))
    scales = []
    for label, _, stated in (described[row] for row in rows):
        # MNE-LSL states a unit as its power of ten in volts.
        is_power = stated.removeprefix("-").isdigit()
        scale = 10.0 ** (9 + int(stated)) if is_power else nanovolts_per(stated or "uV")
        if scale is None and len(rows) < len(described):
            raise InputError(f"{label} is in {stated!r}, which is no voltage. Give --unit.")
        scales.append([scale or 1e3])
    return rows, tuple(described[row][0] for row in rows), np.array(scales)


def _lsl_blocks(
    inlet: Any, rows: list[int], nv_per_unit: Floats, rate_hz: float
) -> Iterator[Block | None]:
    last_s, heard_s = None, time.monotonic()
    while True:
        values, stamps = inlet.pull_chunk(timeout=_POLL_S, max_samples=4096)
        if not len(stamps):
            if time.monotonic() > heard_s + _SILENT_S:
                raise DeviceError("The stream has fallen silent.")
            yield None
            continue
        nv = np.array(values, float).T[rows] * nv_per_unit
        pauses_s = np.diff(stamps, prepend=last_s or stamps[0]) - 1 / rate_hz
        # A sender's clock may be set anew, so no more is believed than has passed here.
        longest_s = time.monotonic() - heard_s + _LSL_JITTER_S
        last_s, heard_s = stamps[-1], time.monotonic()
        firsts = np.union1d([0], np.flatnonzero(pauses_s > _LSL_JITTER_S))
        for pause_s, part in zip(pauses_s[firsts], np.split(nv, firsts[1:], axis=1), strict=True):
            lost_s = min(pause_s, longest_s) if pause_s > _LSL_JITTER_S else 0
            yield Block(_samples(part), round(lost_s * rate_hz))


def _brainflow_opener(
    board: str, settings: Sequence[str], reading: Reading
) -> Callable[[], AbstractContextManager[Stream]]:
    shim = live_library("brainflow.board_shim", "A BrainFlow board")
    if sys.version_info < (3, 12):
        # BrainFlow looks for its library in a way that fails here, and then needs pkg_resources.
        shim.files = lambda _: Path(shim.__file__).parent
    shim.BoardShim.disable_board_logger()
    boards = {one.name.lower().removesuffix("_board"): one.value for one in shim.BoardIds}

    def number_of(text: str) -> int:
        key = text.strip().lower().replace("-", "_").removesuffix("_board")
        if key in boards or key in map(str, boards.values()):
            return int(boards.get(key, key))
        raise InputError(f"BrainFlow has no board {text!r}. It has {listed(sorted(boards), 80)}.")

    params = shim.BrainFlowInputParams()
    for setting in settings:
        key, _, value = (part.strip() for part in setting.partition("="))
        whole = isinstance(vars(params).get(key), int)
        if key not in vars(params) or (whole and key != "master_board" and not value.isdigit()):
            raise InputError(
                f"BrainFlow cannot take the setting {setting!r}. "
                f"Write NAME=VALUE after the board, with one of {listed(vars(params))}."
            )
        setattr(
            params,
            key,
            number_of(value) if key == "master_board" else int(value) if whole else value,
        )
    return partial(_brainflow, shim, number_of(board), params, reading)


@contextmanager
def _brainflow(shim: Any, number: int, params: Any, reading: Reading) -> Iterator[Stream]:
    nv_per_unit = nanovolts_per(reading.unit or "uV") or 1e3

    def blocks(board: Any, rows: list[int]) -> Iterator[Block | None]:
        heard_s = time.monotonic()
        while time.monotonic() < heard_s + _SILENT_S:
            time.sleep(_POLL_S)
            if (values := board.get_board_data()).shape[1]:
                yield Block(_samples(values[rows] * nv_per_unit))
                heard_s = time.monotonic()
            else:
                yield None
        raise DeviceError("The board has fallen silent.")

    board = None
    try:
        board = shim.BoardShim(number, params)
        board.prepare_session()
        about = shim.BoardShim.get_board_descr(board.get_board_id())
        if not (rows := about.get("eeg_channels")):
            raise InputError(f"BrainFlow's {about['name']} has no EEG channel. Name another board.")
        names = about.get("eeg_names", "").split(",")
        if len(names) != len(rows) or not all(names):
            names = [f"ch{row}" for row in range(1, len(rows) + 1)]
        board.start_stream()
        rate_hz = reading.input_rate_hz or about["sampling_rate"]
        made_up = board.get_board_id() == shim.BoardIds.SYNTHETIC_BOARD
        yield Stream(tuple(names), rate_hz, blocks(board, rows), simulated=made_up)
    except shim.BrainFlowError as error:
        raise DeviceError(
            f"BrainFlow says {error}. Check that the board is on, and its settings, as in "
            "brainflow:cyton,serial_port=/dev/ttyUSB0."
        ) from None
    finally:
        if board is not None:
            with suppress(shim.BrainFlowError):
                board.release_session()
