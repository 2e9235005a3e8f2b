"""The statistical tests on a table of measures, channel by channel, and their verdicts."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from pec_edge.arrays import Floats
from pec_edge.correlations.measures import MEASURES

_LOBES = {
    "frontal": ("FP", "AF", "F"),
    "temporal": ("FT", "T", "TP"),
    "central": ("FC", "C", "CP"),
    "parietal": ("P",),
    "occipital": ("PO", "O", "I"),
}
_LOBE_OF = {letters: lobe for lobe, rows in _LOBES.items() for letters in rows}
_ELECTRODE = re.compile(rf"(?:EEG[ _-]*)?({'|'.join(_LOBE_OF)})(Z|10|[1-9])(?![A-Z0-9])")

REGIONS = (
    *(f"left {lobe}" for lobe in _LOBES),
    "midline",
    *(f"right {lobe}" for lobe in _LOBES),
    "other",
)


def scalp_region(channel: str) -> str:
    """One of `REGIONS`, by the 10-20 or 10-10 name; a bipolar channel goes by its first half."""
    match = _ELECTRODE.match(channel.strip().upper())
    if match is None:
        return "other"
    letters, place = match.groups()
    if place == "Z":
        return "midline"
    # P7 and P8 are the newer names of the posterior temporal electrodes T5 and T6.
    lobe = "temporal" if letters == "P" and int(place) >= 7 else _LOBE_OF[letters]
    return f"{'left' if int(place) % 2 else 'right'} {lobe}"


MIN_WINDOWS = 3
VERDICTS = ("up", "down", "none", "artefact")
CAUTION = (
    "Overlapping windows are not independent, so these p-values are too small, and the tests are "
    "many. p_fdr allows for their number, but not for the overlap."
)
_LEVEL = 0.05


class _Outcome(NamedTuple):
    effect: float
    direction: float
    p: float


def trend_verdicts(stretch: pd.DataFrame) -> pd.DataFrame:
    """Test each measure's slope. `stretch` holds rows of measures, with `start_s` on one axis."""

    def test(usable: Sequence[pd.DataFrame], name: str) -> _Outcome:
        values = usable[0][name].to_numpy()
        spread = np.ptp(values)
        if spread == 0:
            return _Outcome(0.0, 0.0, 1.0)
        # Scaled, because the square of a p measure such as 1e-200 would vanish.
        line = stats.linregress(usable[0]["start_s"].to_numpy() / 60, values / spread)
        return _Outcome(line.slope * spread, line.slope, line.pvalue)

    return _verdicts("trend", [stretch], test)


def state_verdicts(preictal: pd.DataFrame, earlier: pd.DataFrame) -> pd.DataFrame:
    """Test each measure's difference between two stretches, by Student and then by Wilcoxon."""

    def by(compare: Callable[[Floats, Floats], _Outcome], label: str) -> pd.DataFrame:
        def test(usable: Sequence[pd.DataFrame], name: str) -> _Outcome:
            late, early = (part[name].to_numpy() for part in usable)
            same = np.ptp(np.concatenate([late, early])) == 0
            return _Outcome(0.0, 0.0, 1.0) if same else compare(late, early)

        return _verdicts(label, [preictal, earlier], test)

    return pd.concat([by(_student, "student"), by(_wilcoxon, "wilcoxon")], ignore_index=True)


def region_counts(verdicts: pd.DataFrame) -> pd.DataFrame:
    """Count the rows of `trend_test` or `state_test` by seizure, test and scalp region.

    Returns:
        Columns `recording`, `onset_s`, `test`, `region`; the counts `up`, `down`, `none` and
        `artefact`; and `up_fdr` and `down_fdr`, those that remain after the adjustment.
    """
    keys = ["recording", "onset_s", "test"]
    rows = [
        {
            **dict(zip(keys, key, strict=True)),
            "region": region,
            **{name: (cells["verdict"] == name).sum() for name in VERDICTS},
            **{f"{name}_fdr": (cells["verdict_fdr"] == name).sum() for name in ("up", "down")},
        }
        for key, family in verdicts.groupby(keys, sort=False)
        for region in REGIONS
        if len(cells := family[family["region"] == region])
    ]
    return pd.DataFrame(rows)


def _student(late: Floats, early: Floats) -> _Outcome:
    spread = np.ptp(np.concatenate([late, early]))
    summaries = [(x.mean(), x.std(ddof=1), len(x)) for x in (late / spread, early / spread)]
    with np.errstate(divide="ignore"):
        result = stats.ttest_ind_from_stats(*summaries[0], *summaries[1])
    return _Outcome(late.mean() - early.mean(), result.statistic, result.pvalue)


def _wilcoxon(late: Floats, early: Floats) -> _Outcome:
    # The same test as Wilcoxon's, but SciPy makes this form exact for the few windows there are.
    result = stats.mannwhitneyu(late, early)
    direction = result.statistic - len(late) * len(early) / 2
    return _Outcome(float(np.median(late) - np.median(early)), direction, result.pvalue)


def _verdicts(
    label: str,
    stretches: Sequence[pd.DataFrame],
    test: Callable[[Sequence[pd.DataFrame], str], _Outcome],
) -> pd.DataFrame:
    """One family of tests: every channel and measure, adjusted together."""
    rows = []
    for channel in stretches[0]["channel"].unique():
        own = [stretch[stretch["channel"] == channel] for stretch in stretches]
        usable = [part[part["quality"] == "ok"] for part in own]
        enough = all(
            len(good) >= max(MIN_WINDOWS, len(part) / 2)
            for good, part in zip(usable, own, strict=True)
        )
        for name in MEASURES:
            outcome = test(usable, name) if enough else (np.nan,) * len(_Outcome._fields)
            rows.append(
                (label, channel, scalp_region(channel), name, sum(map(len, usable)), *outcome)
            )
    heads = ["test", "channel", "region", "measure", "windows"]
    table = pd.DataFrame(rows, columns=[*heads, *_Outcome._fields])
    tested = table["p"].notna()
    table["p_fdr"] = np.nan
    if tested.any():
        table.loc[tested, "p_fdr"] = stats.false_discovery_control(table.loc[tested, "p"])
    sign = np.where(table.pop("direction") > 0, "up", "down")
    for verdict, p in (("verdict", "p"), ("verdict_fdr", "p_fdr")):
        table[verdict] = np.select([~tested, table[p] < _LEVEL], ["artefact", sign], "none")
    return table
