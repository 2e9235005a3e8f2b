"""When windows are taken, at what rate, and which features they yield."""

import math
from dataclasses import asdict, dataclass, replace
from numbers import Real
from typing import Literal

from pec_edge.errors import InputError
from pec_edge.features.bands import BAND_SETS
from pec_edge.features.sets import SETS

CORE_FEATURES = ("pec", "markers")
"""The default feature sets."""
MAINS = ("auto", "50", "60", "both", "off")
MAX_PERIOD_S = 7200


@dataclass(frozen=True)
class Sampling:
    """Window k starts k periods into its recording. The defaults are the device's sparse mode.

    Attributes:
        rate_hz: The rate that windows are decimated to, or "native" to keep the recording's.
        window_s: The length of a window, in whole milliseconds.
        period_s: The time from one window's start to the next. Windows overlap where it is
            shorter than `window_s`, which only the host can do.
        mains: The hum to notch out: "50", "60", "both", "off", or "auto" to look at the recording.
        features: Any of "pec", "markers", "bands" and "rhythm", and on the host "coherence",
            "correlations", "graphs" and "spike_rate". Where the input is too slow for the highest
            bands, "bands" becomes one of "bands2-6" to "bands5-6", which can also be asked for.
        detrend: Take each window's least-squares line off before any feature is computed, so that
            the drift of electrodes on a DC-coupled amplifier changes none.
    """

    rate_hz: float | Literal["native"] = 62.0
    window_s: float = 2.0
    period_s: float = 60.0
    mains: str = "auto"
    features: tuple[str, ...] = CORE_FEATURES
    detrend: bool = False

    def __post_init__(self) -> None:
        if self.rate_hz != "native":
            _check_thousandths("--rate", self.rate_hz, 50_000, "Hz, or 'native'")
        _check_thousandths("--window", self.window_s, MAX_PERIOD_S, "seconds")
        _check_thousandths("--period", self.period_s, MAX_PERIOD_S, "seconds")
        object.__setattr__(self, "mains", str(self.mains).lower())
        if self.mains not in MAINS:
            raise InputError(f"--mains is {self.mains!r}. Use auto, 50, 60, both or off.")
        if self.detrend not in (True, False):
            raise InputError(f"detrend is {self.detrend!r}. Give True or False.")
        object.__setattr__(self, "detrend", bool(self.detrend))
        asked = self.features.split(",") if isinstance(self.features, str) else self.features
        names = {name.strip().lower() for name in asked}
        if not names or not names <= set(SETS):
            usual = ", ".join(name for name in SETS if name not in BAND_SETS[1:])
            raise InputError(f"--features is {','.join(asked)!r}. Choose one or more of {usual}.")
        if len(twice := sorted(names & set(BAND_SETS))) > 1:
            raise InputError(f"--features has {' and '.join(twice)}. Keep one of them.")
        # One order of columns, however the sets were typed.
        object.__setattr__(self, "features", tuple(name for name in SETS if name in names))

    @property
    def window_ms(self) -> int:
        """The window in milliseconds."""
        return round(self.window_s * 1000)

    @property
    def period_ms(self) -> int:
        """The period in milliseconds."""
        return round(self.period_s * 1000)

    def stored(self) -> dict[str, object]:
        """Its fields for a file. Older versions lack `detrend`, so it is there only if on."""
        return {name: one for name, one in asdict(self).items() if name != "detrend" or one}

    def with_bands(self, name: str | None) -> "Sampling":
        """The same with this band set in place of its own. Without both, nothing changes."""
        sets = tuple((name or each) if each in BAND_SETS else each for each in self.features)
        return replace(self, features=sets)

    def rate_mhz(self, input_rate_mhz: int) -> int:
        """The decimated rate in millihertz, for a recording at the given rate."""
        return input_rate_mhz if self.rate_hz == "native" else round(self.rate_hz * 1000)


def _check_thousandths(option: str, value: object, most: int, unit: str) -> None:
    number = float(value) if isinstance(value, Real) else math.nan
    if not 0.001 <= number <= most or abs(number * 1000 - round(number * 1000)) > 1e-6:
        raise InputError(
            f"{option} is {value!r}. Give a number with at most three decimals, "
            f"from 0.001 to {most} {unit}."
        )
