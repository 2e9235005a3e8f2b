"""What a channel's label means: its plain name, its reference, and whether it is EEG."""

import re

_DECORATED = re.compile(
    r"(?:(?:EEG|POL)[ _:]+(?=[^\W\d_]))?(?P<name>.+?)[. ]*"
    r"(?:-\s*(?P<reference>REF|LE|AR|AVG?)[. ]*)?",
    re.IGNORECASE | re.DOTALL,
)
_DUMMY = re.compile(r"[-.\s]*|-+\d+")
_NEWER_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
# The signal types of EDF+, and what clinical systems and headsets call their other inputs.
# Those of the last line name a depth electrode if a number follows, as in HR1.
_OTHER_SIGNAL = re.compile(
    r"(?<![a-z])(?:(?:e[ck]g|[hvlr]?eog|emg)\w*|chin|resp\w*|temperature|s[ap]o2|etco2|pulse\w*|pleth"
    r"|ppg|gsr|light|sound|snore|(?:air)?flow|thor\w*|abdo\w*|photic|events?|markers?|status"
    r"|d?trig(?:ger)?|stim?|annotations?|labels?|class|vns|bursts|suppr|aux|accel\w*|gyro\w*"
    r"|battery|dc(?=\d\d)|analog|digital|other|not used|subject|session|trial|epoch|condition"
    r"|e[12][-:_/]m[12]|[lr]?legs?|tibial\w*|nasal|cannula|pressure|ptaf|cpap|therm\w*|chest|abd"
    r"|position|ox stat|mkr|puls|beats?|batt"
    r"|(?:erg|meg|mcg|loc|roc|temp|hr|eda|pho|mark|mk|ibi|acc)(?!\d))(?![a-z])",
    re.IGNORECASE,
)
# How sleep laboratories write an electrode against an ear or mastoid, or the mean of both.
_AGAINST_EAR = re.compile(
    r"(?P<electrode>[a-z]{1,3}(?:\d\d?|z))[-:_/]?\(?(?P<ear>[am](?:12|1[+/]?[am]2|[12])|cle|ler)\)?"
)
_ELECTRODE = re.compile(r"[a-z]{1,4}'? ?(?:\d+h?|z)(?:-.+)?", re.IGNORECASE)


def plain_name(label: str) -> str:
    """The label without its type, common reference and padding: Fp1 for `EEG Fp1-REF`."""
    match = _DECORATED.fullmatch(label.strip())
    name = match["name"] if match else ""
    return name if name == label else plain_name(name)


def name_key(label: str) -> str:
    """Equal for all spellings of one channel."""
    name = plain_name(label).casefold().removeprefix("eeg.")  # Emotiv's
    parts = ("".join(plain_name(part).split()) for part in name.split("-"))
    return "-".join(_NEWER_NAMES.get(part, part) for part in parts)


def against_ear(label: str) -> tuple[str, str] | None:
    """The electrode's key and the side of its reference: ("c3", "2") for C3-M2 and for C3:A2."""
    found = _AGAINST_EAR.fullmatch(name_key(label))
    return found and (name_key(found["electrode"]), re.sub(r"\D", "", found["ear"]))


def common_reference(label: str) -> str:
    """The reference that `plain_name` drops, in lower case; empty if the label names none."""
    match = _DECORATED.fullmatch(label.strip())
    return (match["reference"] or "").lower() if match else ""


def is_dummy(label: str) -> bool:
    """Whether the label is a placeholder, such as CHB-MIT's `-` and `.`."""
    return _DUMMY.fullmatch(label) is not None


def names_other_signal(label: str) -> bool:
    """Whether the label names something that is not EEG, such as ECG or a trigger."""
    return _OTHER_SIGNAL.search(label) is not None


def looks_like_electrode(label: str) -> bool:
    """Whether the label is letters with a number or z, as Fp1, Cz and LH12 are."""
    return _ELECTRODE.fullmatch(plain_name(label)) is not None
