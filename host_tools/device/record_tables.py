"""A device's records as the rows that `predict` gives, and as the rows of a log."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from host_tools.device.entries import Record, Section, electrodes_off, lead_bits, quality_code
from host_tools.device.protocol import Config, Origin, Summary
from pec_edge._core import Plan
from pec_edge.arrays import Floats
from pec_edge.errors import DeviceError
from pec_edge.features.compute import window_table
from pec_edge.features.sampling import Sampling
from pec_edge.features.sets import feature_columns
from pec_edge.models.prediction import with_predictions
from pec_edge.models.probability import Curve, probability_of
from pec_edge.output.csv_text import clock_times

ELECTRODES_OFF = "electrodes_off"

_EPOCH = datetime(1970, 1, 1)


def run_name(device: int, run: int) -> str:
    """The `recording` of a run's rows."""
    return f"{device:08x}-{run}"


def local_time(unix_ms: int) -> str:
    """A Unix time as the `time` of a row."""
    return datetime.fromtimestamp(unix_ms / 1000).isoformat(timespec="milliseconds")


def local_ms(moment: datetime) -> int:
    """A time without a zone as a feed's `start_ms`."""
    return (moment - _EPOCH) // timedelta(milliseconds=1)


def feed_time(start_ms: int) -> datetime:
    """The time that a feed's `start_ms` stands for."""
    return _EPOCH + timedelta(milliseconds=start_ms)


def sampling_of(config: Config) -> Sampling:
    """The sampling that a device's settings stand for."""
    spans_s = (config.window_ms / 1000, config.period_ms / 1000)
    rate_hz = config.rate_mhz / 1000
    return Sampling(rate_hz, *spans_s, config.mains_name, config.feature_sets, config.detrend)


def record_table(
    name: str, config: Config, channels: Sequence[str], records: Sequence[Record]
) -> pd.DataFrame:
    """The columns of `predict(with_features=True)` but `time`, for one or more records."""
    fields = Summary._make(zip(*(record.summary for record in records), strict=True))
    integers = np.frombuffer(b"".join(record.features for record in records), "<u4")
    values = Plan(*config).values(integers.astype(np.uint32).reshape(len(records), -1))
    columns = feature_columns(channels, config.feature_sets)
    quality = [quality_code(record.summary) for record in records]
    table = window_table(name, sampling_of(config), fields.number, quality, values, columns)
    voted, usable = np.array(fields.vote) >= 0, np.array(fields.usable)
    return with_predictions(
        table,
        np.where(voted, fields.margin, np.nan),
        np.where(voted, fields.vote, np.nan),
        np.array(fields.yes) / np.where(usable > 0, usable, np.nan),
        np.array(fields.warning_periods) > 0,
    )


def log_table(section: Section, device: int, senses_leads: bool = False) -> pd.DataFrame:
    """The rows of a log for a section with records. Only a sensing amplifier's name electrodes."""
    context, config = section.context, section.context.config
    table = record_table(run_name(device, context.run), config, context.channels, section.records)
    added = {
        "device": f"{device:08x}",
        "boot": context.boot,
        "sequence": np.arange(len(table)) + context.sequence,
        "model": f"{context.model:016x}",
        "period_s": config.period_ms / 1000,
        "rate_hz": config.rate_mhz / 1000,
        "mains": config.mains_name,
        **({"detrend": 1} if config.detrend else {}),
        "input_rate_hz": config.input_rate_mhz / 1000,
    }
    summaries = [record.summary for record in section.records]
    if senses_leads or any(map(lead_bits, summaries)):
        added[ELECTRODES_OFF] = ["; ".join(electrodes_off(s, context.channels)) for s in summaries]
    added["time"] = _times(section, table["start_s"])
    return pd.concat([table, pd.DataFrame(added)], axis=1)


def probabilities(about: Mapping[str, Any], margins: ArrayLike) -> Floats | None:
    """For margins of the model that an image describes so; None if that is not calibrated."""
    if "log_odds" not in about:
        return None
    try:
        log_odds = Curve.load(dict(about), "log_odds")
    except (TypeError, ValueError):
        raise DeviceError("The device describes its model wrongly. Flash it again.") from None
    return probability_of(log_odds.at(np.array(margins, float)))


def _times(section: Section, start_s: pd.Series) -> list[str]:
    context = section.context
    if context.origin == Origin.FEED:
        return clock_times(feed_time(context.start_ms), start_s)
    if (clock := section.clock) is None:
        return clock_times(None, start_s)
    # By the board's own clock, not by counting frames: an amplifier's rate is never quite exact.
    starts_ms = (record.summary.uptime_ms - context.config.window_ms for record in section.records)
    return [local_time(clock.unix_ms(start_ms)) for start_ms in starts_ms]
