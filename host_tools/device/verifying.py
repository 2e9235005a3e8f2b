"""Replays a recording into a device, and compares each of its records with the host's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from firmware_export.image_code import model_id
from firmware_export.keys import Key, KeySource, find_key
from firmware_export.lineup import Models, all_channels, bound, is_detector, lacks_channels
from firmware_export.model_code import device_plan
from host_tools.device.client import Client, Running, connect
from host_tools.device.emulators import emulate
from host_tools.device.entries import Record
from host_tools.device.feeding import lanes_of, windows_on
from host_tools.device.protocol import Config, Origin
from host_tools.device.record_tables import local_ms, record_table, sampling_of
from host_tools.device.streaming import open_stream
from pec_edge.errors import InputError
from pec_edge.features.compute import compute_features
from pec_edge.features.windows import Windows
from pec_edge.models.builtin import takes_any_channels
from pec_edge.models.model import Model
from pec_edge.models.prediction import first_difference, predict, reading_for
from pec_edge.parallel.progress import track
from pec_edge.reading import Reading, Source, read_recording
from pec_edge.recording import Recording


@dataclass(frozen=True)
class Verification:
    """What `verify` found.

    Attributes:
        board: The device's board.
        records: How many were compared, of all the models that were given.
        warnings: How many warnings, or a detector's alarms, begin in those.
        difference: The first field that is not the host's, in words; None if the device passed.
    """

    board: str
    records: int
    warnings: int
    difference: str | None


def verify(
    model: Models,
    recording: Source,
    port: str | None = None,
    *,
    board: str | None = None,
    reading: Reading = Reading(),
    key: KeySource = None,
) -> Verification:
    """Check that a device gives `predict`'s features, margin, risk and warning, to the bit.

    The replay has a stream of its own: the log, the risk and an amplifier go on undisturbed.

    Args:
        model: The one that the device should be running, or a list of both. Two are replayed
            together, and each must give what it gives alone on the host.
        recording: A path, a `Recording` or an MNE `Raw`. It is replayed at its own rate.
        port: The device's serial port.
        board: Instead of a port, a board to build the model for and to emulate.
        reading: The span; and `channels`, to stand in for the model's, in the model's order.
        key: The device's key or its file, if it has one. None takes PEC_EDGE_KEY. An emulated
            board is built with it.
    """
    if (port is None) == (board is None):
        raise InputError("Give either --port or --emulate.")
    key = find_key(key)
    if lacks_channels(model):
        model = _with_channels(model, recording, reading, port, key)
    models = bound(model)
    if len(reading.channels or ()) not in (0, len(all_channels(models))) and takes_any_channels(
        models[0]
    ):
        models = bound(models, reading.channels)
    # As far as reading goes, the models are one that has all their channels.
    together = replace(models[0], channels=all_channels(models))
    source = read_recording(recording, reading_for(together, reading))
    for one in models:
        device_plan(one, source.rate_hz)
    if port is not None:
        return _verify_on(port, key, models, source)
    # A native-rate model has this rate already, so its id stays the same.
    factory = [replace(one, input_rate_hz=source.rate_mhz / 1000) for one in models]
    with emulate(str(board), factory, key=key) as emulated:
        return _verify_on(emulated, key, models, source)


def _with_channels(
    model: Models, recording: Source, reading: Reading, port: str | None, key: Key | None
) -> Models:
    """A lone detector with the channels that the device's has, or else the recording's."""
    if port is None:
        return bound(model, read_recording(recording, reading).channels)
    with connect(port, key) as client:
        return bound(model, client.running()[-1].about["channels"])


class _Check:
    """Holds the records of one of a device's models against the host's, a batch at a time."""

    def __init__(self, running: Running, windows: Windows, expected: pd.DataFrame) -> None:
        self.windows, self.expected, self.compared = windows, expected, 0
        self._config = running.config._replace(input_rate_mhz=windows.recording.rate_mhz)
        self._due = 0

    def difference(self, position: int, records: list[Record]) -> str | None:
        """Call when the device has had the frames before `position`. It uses the records up."""
        windows, numbers = self.windows, self.windows.numbers
        while self._due < len(numbers) and windows.frames(numbers[self._due]).stop <= position:
            self._due += 1
        # A wrong model shows at once, and a long replay is compared in few batches.
        batch = self._due - self.compared
        if not batch or (batch <= min(self.compared, 256) and self._due < len(numbers)):
            return None
        if not records:
            return f"there is no record for {windows.start_s(numbers[self._due - 1]):g} s"
        source = windows.recording
        found = record_table(source.name, self._config, source.channels, records)
        expected = self.expected[self.compared : self._due]
        self.compared = self._due
        records.clear()
        return first_difference(expected, found)


def _verify_on(
    port: str, key: Key | None, models: Sequence[Model], source: Recording
) -> Verification:
    with connect(port, key) as client:
        running, board = client.running(), client.report.board
        if len(models) > len(running):
            return Verification(board, 0, 0, "it runs one model, and not two")
        given = {len(running) - 1 if is_detector(model) else 0: model for model in models}
        differences = (
            _setting_difference(running[at], model, source) for at, model in given.items()
        )
        checks, difference = [], next(filter(None, differences), None)
        if difference is None:
            together = all_channels(models)
            if set(running[0].about["channels"]) - set(together):
                raise InputError(
                    "The device's other model reads other channels. Give both of its models."
                )
            running = running[: max(given) + 1]
            checks = [
                _check_of(one, given.get(at), _own(source, together, one.about["channels"]))
                for at, one in enumerate(running)
            ]
            order = list(dict.fromkeys(name for one in running for name in one.about["channels"]))
            difference = _replay(client, running, checks, _own(source, together, order))
    for at, model in given.items():
        if running[at].id != model_id(model):
            ids = f"model is {running[at].id:016x}, and on the host {model_id(model):016x}"
            difference = f"{difference} (the device's {ids})" if difference else ids
    asked = [checks[at] for at in given if checks]
    warnings = (one.expected["warning"].to_numpy()[: one.compared] for one in asked)
    begun = sum(int((np.diff(warning, prepend=0) > 0).sum()) for warning in warnings)
    return Verification(board, sum(one.compared for one in asked), begun, difference)


def _own(source: Recording, together: tuple[str, ...], channels: Sequence[str]) -> Recording:
    """The part of a recording that stands for some of the channels that it was read for."""
    if tuple(channels) == together:
        return source
    stand_ins = tuple(source.channels[together.index(name)] for name in channels)
    return read_recording(source, Reading(channels=stand_ins))


def _check_of(running: Running, model: Model | None, source: Recording) -> _Check:
    """Of a model that was not given, such as a logger, the features alone are known."""
    if model is None:
        expected = compute_features(source, sampling_of(running.config))
        expected = expected if running.is_logger else expected.drop(columns="quality")
    else:
        # A replay has the recording's clock, but no marks, and a device has no multi-day phases.
        model = replace(
            model, calibration=None, diary=model.diary and replace(model.diary, phases=())
        )
        reading = Reading(channels=source.channels)
        expected = predict(model, replace(source, events=()), reading=reading, with_features=True)
    return _Check(running, windows_on(running, source), expected)


def _setting_difference(running: Running, model: Model, source: Recording) -> str | None:
    found = _settings(running.config, running.about["channels"])
    wanted = Config(**device_plan(model, source.rate_hz).config)
    for name, value in _settings(wanted, model.channels).items():
        if found[name] != value:
            return f"{name} is {found[name]}, and on the host {value}"
    return None


def _settings(config: Config, channels: Sequence[str]) -> dict[str, object]:
    names = {"channels": ",".join(channels), "features": ",".join(config.feature_sets)}
    return names | config.settings | names


def _replay(
    client: Client, running: list[Running], checks: list[_Check], source: Recording
) -> str | None:
    windows = [check.windows for check in checks]
    stops = sorted({one.frames(number).stop for one in windows for number in one.numbers})
    start_ms = local_ms(source.start) if source.start else 0
    with open_stream(client, Origin.REPLAY, lanes_of(running, windows), start_ms) as stream:
        for stop in track(stops, "Replaying"):
            stream.advance(stop, source.read)
            for place, (check, records) in enumerate(zip(checks, stream.records, strict=True)):
                if (difference := check.difference(stop, records)) is not None:
                    return f"the detector's {difference}" if place else difference
    return None
