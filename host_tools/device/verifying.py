"""Replays a recording into a device, and compares each of its records with the host's."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from firmware_export.image_code import model_id
from firmware_export.keys import Key, KeySource, find_key
from firmware_export.model_code import device_plan
from host_tools.device.client import Client, connect
from host_tools.device.emulators import emulate
from host_tools.device.protocol import Config, Origin
from host_tools.device.record_tables import record_table
from host_tools.device.streaming import open_stream
from pec_edge.errors import InputError
from pec_edge.features.windows import Windows
from pec_edge.models.builtin import for_channels
from pec_edge.models.model import Model
from pec_edge.models.prediction import first_difference, predict, reading_for
from pec_edge.parallel.progress import track
from pec_edge.reading import Reading, Source, read_recording


@dataclass(frozen=True)
class Verification:
    """What `verify` found.

    Attributes:
        board: The device's board.
        records: How many were compared.
        warnings: How many warnings begin in those.
        difference: The first field that is not the host's, in words; None if the device passed.
    """

    board: str
    records: int
    warnings: int
    difference: str | None


def verify(
    model: Model,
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
        model: The one that the device should be running.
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
    source = read_recording(recording, reading_for(model, reading))
    if len(source.channels) != len(model.channels):
        model = for_channels(model, source.channels)
    plan = device_plan(model, source.rate_hz)
    stand_ins = replace(reading, channels=source.channels)
    expected = predict(model, source, reading=stand_ins, with_features=True)
    windows = Windows(source, model.sampling)
    if port is not None:
        return _verify_on(port, key, model, windows, expected)
    rate_hz = plan.config["input_rate_mhz"] / 1000
    # A native-rate model has this rate already, so its id stays the same.
    with emulate(str(board), replace(model, input_rate_hz=rate_hz), key=key) as emulated:
        return _verify_on(emulated, key, model, windows, expected)


def _verify_on(
    port: str, key: Key | None, model: Model, windows: Windows, expected: pd.DataFrame
) -> Verification:
    with connect(port, key) as client:
        report = client.report
        compared = 0
        difference = _setting_difference(client, model, Config(**windows.plan.config))
        if difference is None:
            compared, difference = _replay(client, windows, expected)
    if report.model != model_id(model):
        ids = f"model is {report.model:016x}, and on the host {model_id(model):016x}"
        difference = f"{difference} (the device's {ids})" if difference else ids
    warning = expected["warning"].to_numpy()[:compared]
    return Verification(
        report.board, compared, int((np.diff(warning, prepend=0) > 0).sum()), difference
    )


def _setting_difference(client: Client, model: Model, wanted: Config) -> str | None:
    found = _settings(client.report.config, tuple(client.about()["channels"]))
    for name, value in _settings(wanted, model.channels).items():
        if found[name] != value:
            return f"{name} is {found[name]}, and on the host {value}"
    return None


def _settings(config: Config, channels: tuple[str, ...]) -> dict[str, object]:
    names = {"channels": ",".join(channels), "features": ",".join(config.feature_sets)}
    return names | config.settings | names


def _replay(client: Client, windows: Windows, expected: pd.DataFrame) -> tuple[int, str | None]:
    source, config = windows.recording, Config(**windows.plan.config)
    compared = 0
    with open_stream(client, Origin.REPLAY, windows.plan, windows.numbers[0]) as stream:
        for sent, number in enumerate(track(windows.numbers, "Replaying"), 1):
            stream.advance(windows.frames(number).stop, source.read)
            # A wrong model shows at once, and a long replay is compared in few batches.
            if sent - compared > min(compared, 256) or sent == len(expected):
                if not stream.records:
                    return compared, f"there is no record for {windows.start_s(number):g} s"
                found = record_table(source.name, config, source.channels, stream.records)
                difference = first_difference(expected[compared:sent], found)
                compared = sent
                stream.records.clear()
                if difference is not None:
                    return compared, difference
    return compared, None
