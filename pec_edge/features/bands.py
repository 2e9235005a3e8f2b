"""The octave bands of csrc/core/pec_bands.c. Their reference is tests/reference/bands.py.

The set `bands` has all six, from band1 (62 to 124 Hz) down. `bands2-6` to `bands5-6` leave out the
highest and start from a lower rate, so their values differ from those of `bands`.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations

from pec_edge.features.sets import FeatureSet

BAND_SETS = ("bands", "bands2-6", "bands3-6", "bands4-6", "bands5-6")
"""By the number of bands that each leaves out."""

BANDS = tuple(f"band{number}" for number in range(1, 7))

_RATE_MHZ = 248_000


class Bands(FeatureSet):
    """One of `BAND_SETS`: each band's variances, then each band's correlations."""

    mask = 0xFF04

    def __init__(self, name: str) -> None:
        self.name, left_out = name, BAND_SETS.index(name)
        self.bits = 4 + 0x100 * left_out
        self.sizes = dict.fromkeys(BANDS[left_out:], 2)

    def columns(self, channels: Sequence[str]) -> list[str]:
        pairs = [f"{a}:{b}" for a, b in combinations(channels, 2)]
        return [f"{band}:{x}" for names in (channels, pairs) for band in self.sizes for x in names]

    def channels_in(self, columns: Sequence[str]) -> list[str]:
        """What is no pair of earlier ones is a channel, as a name may itself have a colon."""
        places: dict[str, int] = {}
        for band, _, rest in (column.partition(":") for column in columns):
            if band in self.sizes and rest not in places:
                pairs = ((rest[:at], rest[at + 1 :]) for at, x in enumerate(rest) if x == ":")
                if not any(-1 < places.get(a, -1) < places.get(b, -1) for a, b in pairs):
                    places[rest] = len(places)
        return list(places)

    def instructions(self, channels: int, samples: int) -> int:
        return (1000 + 250 * channels) * channels * samples >> BAND_SETS.index(self.name)


def band_set(features: Iterable[str]) -> str | None:
    """The one of `BAND_SETS` among these feature sets, if any."""
    return next((name for name in features if name in BAND_SETS), None)


def band_rate_mhz(name: str) -> int:
    """The rate that a band set starts from, which is the slowest input that it takes."""
    return _RATE_MHZ >> BAND_SETS.index(name)


def fullest_set(input_rate_mhz: int) -> str | None:
    """The set with the most bands that input at this rate can fill."""
    return next((name for name in BAND_SETS if band_rate_mhz(name) <= input_rate_mhz), None)


def turned_pairs(channels: Sequence[str], columns: Iterable[str]) -> dict[str, str]:
    """New names for a table's correlations whose channels are asked for the other way round."""
    present = set(columns)
    pairs = [(band, a, b) for band in BANDS for a, b in combinations(channels, 2)]
    turned = {f"{band}:{b}:{a}": f"{band}:{a}:{b}" for band, a, b in pairs}
    return {old: new for old, new in turned.items() if old in present and new not in present}


def stored_set(columns: Iterable[str]) -> str | None:
    """The band set that a table's columns come from, if any."""
    kinds = {column.partition(":")[0] for column in columns if ":" in column}
    return next((name for name, top in zip(BAND_SETS, BANDS, strict=False) if top in kinds), None)
