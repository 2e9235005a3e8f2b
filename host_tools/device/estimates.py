"""Energy a day, battery life and the life of the flash, from datasheets and stated assumptions.

None of it has been measured on a board. docs/estimates.md gives the source of each figure.
"""

import json
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from host_tools.device.entries import pages_for
from host_tools.device.protocol import ClipStore, Config
from pec_edge.errors import warn

SHORT_LIFE_DAYS = 730
CLIPS_A_DAY = 20

_DAY_S = 86_400
# A clip, as csrc/device/pec_clips.h has it, and the bits that a sample of scalp EEG takes there.
_BEFORE_S, _AFTER_S, _CLIP_RATE_MHZ, _SAMPLE_BITS = 60, 62, 62_000, 8.5
_CLIP_NOTES = 2
_USABLE_CHARGE = 0.8


class _Supply(NamedTuple):
    """A board at rest and while its converter runs, and the battery that one would give it."""

    resting_mw: float
    measuring_mw: float
    battery: str
    battery_wh: float


_PI = _Supply(3060, 3060, "a Pi 4 on a power bank of 10,000 mAh", 37)
_SUPPLIES = {
    "microbit": _Supply(17.4, 17.4, "two AAA cells", 3),
    "pico": _Supply(6.5, 30, "a lithium-ion cell of 2,000 mAh", 7.4),
    **dict.fromkeys(("native", "pi64", "pi32"), _PI),
}
_ERASES = {"microbit": 20_000, "pico": 100_000}
# Linux syncs each record. A card of 16 GB bears 1,000 writes, and rewrites 256 KiB for each sync.
_CARD_RECORDS = 16e9 * 1000 / 2**18

# The ADS1299. Its timing is that of csrc/amplifiers/ads1299/ads1299_live.c.
_DOWN_MW, _STANDBY_MW, _INPUT_MW = 0.01, 5.1, 4.25
_NOTCH_S = 0.5
_COLD_S, _SETTLE_S, _LEAST_REST_S, _POWER_DOWN_S = 2.5, 0.57, 0.2, 20


class Log(NamedTuple):
    """The ring in a board's flash, and the channels whose names open each page."""

    pages: int
    page_bytes: int
    channels: Sequence[str]


class ClipRoom(NamedTuple):
    """How many clips a store holds, the seconds before an event in each, and the pages of one."""

    clips: int
    before_s: float
    pages: int


def clip_room(config: Config, store: ClipStore, page_bytes: int) -> ClipRoom:
    """For the recorded model's channels. Larger signals take more bits, and so leave less."""
    rate_hz = config.input_rate_mhz / max(config.input_rate_mhz // _CLIP_RATE_MHZ, 1) / 1000
    # A block has a head, and begins with each channel's whole value.
    code_bytes = store.block_bytes - 12 - 5 * config.channels
    blocks_a_s = config.channels * rate_hz * _SAMPLE_BITS / 8 / max(code_bytes, 1)
    before_s = min(store.memory_bytes / store.block_bytes / blocks_a_s, _BEFORE_S)
    blocks = (before_s + _AFTER_S) * blocks_a_s + 2
    pages = math.ceil(blocks / (page_bytes // (store.block_bytes + 8)))
    return ClipRoom(store.pages // pages, before_s, pages)


def estimates(
    board: str,
    config: Config,
    log: Log,
    sources: Iterable[Iterable[int]] | None,
    detector: Config | None = None,
    store: ClipStore | None = None,
) -> dict[str, Any]:
    """The `estimates` of a status. `sources` is the input map, if the board has an ADS1299."""
    inputs = len({one for plus, minus, *_ in sources or () for one in (plus, minus)} - {0})
    densest = min(config, detector or config, key=lambda one: one.period_ms - one.window_ms)
    on_share, energy_wh, days = _energy(board, densest, inputs)
    life_days = flash_days(board, config, log, CLIPS_A_DAY if detector else 0)
    if store is not None and store.pages and life_days is not None and board in _ERASES:
        erased = CLIPS_A_DAY * clip_room(detector or config, store, log.page_bytes).pages
        life_days = min(life_days, _ERASES[board] * store.pages / erased)
    supply, always = _SUPPLIES.get(board), config._replace(period_ms=config.window_ms)
    return {
        "energy_wh_per_day": energy_wh,
        "battery_days": days,
        "battery_days_always_on": _energy(board, always, inputs)[2] if inputs else None,
        "battery": supply and supply.battery,
        "converter_on_share": on_share,
        "flash_days": life_days,
    }


def _energy(
    board: str, config: Config, inputs: int
) -> tuple[float | None, float | None, float | None]:
    """The share of the time in which the converter is on, the Wh a day, and the battery's days."""
    converter_mw, on_share, measuring_share = 0.0, None, 0.0
    if inputs:
        converter_mw, on_share, measuring_share = _converter(config, inputs, board == "pico")
    if (supply := _SUPPLIES.get(board)) is None:
        return on_share, None, None
    board_mw = supply.resting_mw + measuring_share * (supply.measuring_mw - supply.resting_mw)
    energy_wh = (board_mw + converter_mw) * 24 / 1000
    return on_share, energy_wh, _USABLE_CHARGE * supply.battery_wh / energy_wh


def log_days(config: Config, log: Log, detections: int = 0, *, battery: bool = False) -> float:
    """How long the log holds, with so many detections a day, and perhaps the battery each hour."""
    names_bytes = len(json.dumps(list(log.channels), separators=(",", ":")))
    notes = _CLIP_NOTES * detections + 24 * battery
    records = _DAY_S * 1000 / config.period_ms
    pages = pages_for(records, notes, log.page_bytes, names_bytes, config.feature_count)
    return (log.pages - 1) / pages


def flash_days(board: str, config: Config, log: Log, detections: int = 0) -> float | None:
    """How long it can log without a pause until its flash is worn out; None if it has none."""
    if board in _ERASES:
        return _ERASES[board] * log.pages / (log.pages - 1) * log_days(config, log, detections)
    if _SUPPLIES.get(board) is not _PI:
        return None
    # Each block of a clip is synced as a record is, and a clip has up to a few hundred.
    return _CARD_RECORDS / (_DAY_S * 1000 / config.period_ms + 200 * detections)


def warn_of_wear(board: str, config: Config, log: Log) -> None:
    """Warn if the flash would last under two years."""
    days = flash_days(board, config, log)
    if days is not None and days < SHORT_LIFE_DAYS:
        period_s = math.ceil(config.period_ms / 1000 * SHORT_LIFE_DAYS / days)
        warn(
            f"Logging day and night, this model wears the {board}'s flash out in an estimated "
            f"{days:.0f} days. For a life of two years, train with --period {period_s} or more."
        )


def _converter(config: Config, inputs: int, powers_down: bool) -> tuple[float, float, float]:
    """Its mean milliwatts, and the shares of the time in which it is on, and converts."""
    period_s = config.period_ms / 1000
    window_s = config.window_ms / 1000
    measuring_s = window_s + (min(window_s, _NOTCH_S) if config.mains else 0) + _SETTLE_S
    if period_s - measuring_s < _LEAST_REST_S:
        measuring_s = period_s
    cold_s = _COLD_S if powers_down and period_s - measuring_s > _POWER_DOWN_S else 0
    # It starts from cold with every input on.
    spent_mj = (_STANDBY_MW + 8 * _INPUT_MW) * cold_s
    spent_mj += (_STANDBY_MW + inputs * _INPUT_MW) * measuring_s
    spent_mj += (_DOWN_MW if cold_s else _STANDBY_MW) * (period_s - measuring_s - cold_s)
    return spent_mj / period_s, (measuring_s + cold_s) / period_s, measuring_s / period_s
