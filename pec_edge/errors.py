"""What pec-edge raises and warns. Every message names the cause and the remedy.

A message is written once, with the flags of the command line. A Python caller gets it with each
flag turned into the argument that stands for it: "Use --kernel linear" is `kernel="linear"`.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# Each flag that a message may name, and after a colon its argument, where that is another word.
_FLAGS = """
    clips
    against-wake alarm-sd anticipate artefacts baseline:baseline_h best-pair board build c channels
    choose compare late:late_min model
    classifier clips context detrend seconds test-signal
    cluster cohort detections:path dimension earlier:earlier_h effect emulate:board end:end_s events
    examples false-per-day features firmware fixed-scale follow from:since gain hold:hold_min
    horizon:horizon_min hours input:inputs input-rate:input_rate_hz jobs:n_jobs kernel key layout
    limits:limits_uv live mains max-vectors max-windows method models n-channels onset:onset_s out
    period:period_s play port postictal:postictal_min prefix preictal:preictal_min preset:name
    protocol:paper quiet:quiet_s rank-triples rate:rate_hz rates:interval_s read-as seed seizures
    span:span_s speed start:start_s state surrogates target threshold time-in-warning timezone
    train:train_s transfer unit until votes widen:widen_s window:window_s with-diary
"""
ARGUMENTS = {
    flag: argument or flag.replace("-", "_")
    for flag, _, argument in (word.partition(":") for word in _FLAGS.split())
}
_CHOICES = "across|both|ictal|learn|linear|markers|none|off|own|pico|rbf|reject|rem|svm|trees"
# Text in backquotes is a command to type, and stays as it is.
_FLAG = re.compile(
    rf"`[^`]*`|(?<![^ (])--([a-z][a-z-]*)(?: (\d+(?:\.\d+)?|{_CHOICES}|paper))?(?![\w-]|[.,]\w)"
)
_for_command_line = False


@contextmanager
def naming_flags(flags: bool = True) -> Iterator[None]:
    """Let the messages of this process name flags, as the command line wants them."""
    global _for_command_line
    before, _for_command_line = _for_command_line, flags
    try:
        yield
    finally:
        _for_command_line = before


def names_flags() -> bool:
    """Whether messages now name flags. A worker process has to be told."""
    return _for_command_line


def _as_argument(found: re.Match[str]) -> str:
    flag, value = found.groups()
    if flag not in ARGUMENTS:
        return found[0]
    if value in (None, "paper"):
        return f"`{ARGUMENTS[flag]}`"
    return f"`{ARGUMENTS[flag]}={value if value[0].isdigit() else repr(value)}`"


def option(flag: str, argument: str) -> str:
    """A flag for a message, where its argument is not the usual one."""
    return flag if _for_command_line else f"`{argument}`"


def for_caller(message: str) -> str:
    """A message in the words of whoever called: flags, or Python's arguments."""
    return message if _for_command_line else _FLAG.sub(_as_argument, message)


class PecError(Exception):
    """A failure that a user can act on. The command line prints it without a traceback."""

    def __init__(self, *args: object) -> None:
        super().__init__(*(for_caller(one) if isinstance(one, str) else one for one in args))


class InputError(PecError, ValueError):
    """A file, array or setting that cannot be used. The command line exits with 2."""


class DeviceError(PecError):
    """A device, emulator or compiler that failed. The command line exits with 1."""


class PecWarning(UserWarning):
    """Something was repaired, assumed or left out, and the work went on."""


def warn(message: str) -> None:
    """Issue a `PecWarning` on behalf of the caller."""
    warnings.warn(for_caller(message), PecWarning, stacklevel=3)
