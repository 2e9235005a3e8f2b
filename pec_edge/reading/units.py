"""Units of voltage and time, however they are spelled."""

import re

_NANOVOLTS = {"": 1e9, "m": 1e6, "milli": 1e6, "u": 1e3, "micro": 1e3, "n": 1.0, "nano": 1.0}
_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
}
# The micro sign and Greek mu, then their UTF-8 and Shift-JIS bytes as Latin-1 shows them.
_MICRO = ("Âµ", "Î¼", "\x83Ê", "µ", "μ")


def nanovolts_per(unit: str) -> float | None:
    """The nanovolts in one `unit`, such as mV or "0.25 uV"; None if it is no unit of voltage."""
    if scaled := re.fullmatch(r"(\d*\.?\d+(?:e-?\d\d?)?) (\S+)", unit.strip()):
        return float(scaled[1]) * (nanovolts_per(scaled[2]) or 0.0) or None
    for sign in _MICRO:
        unit = unit.replace(sign, "u")
    unit = unit.strip().casefold().replace("μ", "u")
    for volt in ("volts", "volt", "v"):
        if unit.endswith(volt):
            return _NANOVOLTS.get(unit.removesuffix(volt))
    return None


def seconds_per(unit: str) -> float | None:
    """The seconds in one `unit`, or None if it is no unit of time."""
    return _SECONDS.get(unit.strip().casefold())


def worded_length_s(text: str) -> float | None:
    """The seconds in "1 min 4 s", "2m05s", "about 1.5 hours", 1'04" or PT64S; else None."""
    text = re.sub(r"^(?:pt|~|about|approx\.?|ca\.?) *|\band\b|,(?= )", "", text.casefold())
    text = text.replace("''", "s").translate(str.maketrans("'′\"″,", "mmss."))
    if not re.fullmatch(r"(?:\d+(?:\.\d+)? ?[a-z]+\.? *){1,4}", text):
        return None
    parts = re.findall(r"(\d+(?:\.\d+)?) ?([a-z]+)", text)
    units_s = [60.0 if unit == "m" else seconds_per(unit) or 0.0 for _, unit in parts]
    if not all(units_s) or units_s != sorted(set(units_s), reverse=True):
        return None
    return sum(float(number) * unit_s for (number, _), unit_s in zip(parts, units_s, strict=True))
