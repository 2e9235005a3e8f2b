from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pec_edge.correlations import MEASURES, region_counts
from pec_edge.correlations.verdicts import scalp_region, state_verdicts, trend_verdicts


def stretch(seed, channels=("F3", "O2"), windows=7):
    values = np.random.default_rng(seed).standard_normal((windows * len(channels), 18))
    return pd.DataFrame(values, columns=MEASURES).assign(
        channel=channels * windows,
        start_s=np.repeat(np.arange(windows) * 15.0, len(channels)),
        quality="ok",
    )


def values_of(rows, cell):
    return rows.loc[rows["channel"] == cell.channel, cell.measure].to_numpy()


def test_the_trend_test_agrees_with_a_test_of_the_correlation_with_time():
    rows = stretch(0)
    rows["r1"] += rows["start_s"] / 5
    rows["mi5"] -= rows["start_s"] / 5
    table = trend_verdicts(rows)
    minutes = np.arange(7) / 4
    for cell in table.itertuples():
        assert cell.p == pytest.approx(stats.pearsonr(minutes, values_of(rows, cell)).pvalue)
        assert cell.effect == pytest.approx(np.polyfit(minutes, values_of(rows, cell), 1)[0])
        assert (cell.verdict == "none") == (cell.p >= 0.05)
    verdicts = table.set_index("measure")["verdict_fdr"]
    assert (list(verdicts["r1"]), list(verdicts["mi5"])) == (["up"] * 2, ["down"] * 2)


def test_the_state_tests_agree_with_scipy():
    late, early = stretch(1), stretch(2, windows=6)
    late["r5"] += 9
    table = state_verdicts(late, early)
    every_rank_sum = np.sum(list(combinations(range(1, 14), 7)), axis=1)
    for cell in table.itertuples():
        samples = values_of(late, cell), values_of(early, cell)
        if cell.test == "student":
            assert cell.p == pytest.approx(stats.ttest_ind(*samples).pvalue)
        else:
            rank_sum = stats.rankdata(np.concatenate(samples))[:7].sum()
            assert cell.p == pytest.approx(np.mean(abs(every_rank_sum - 49) >= abs(rank_sum - 49)))
            assert cell.p == pytest.approx(stats.ranksums(*samples).pvalue, abs=0.07)
    assert list(table.loc[table["measure"] == "r5", "verdict"]) == ["up"] * 4


def test_the_adjustment_is_benjamini_and_hochbergs_over_channels_and_measures():
    table = trend_verdicts(stretch(3)).sort_values("p")
    raised = table["p"].to_numpy() * 36 / np.arange(1, 37)
    assert list(table["p_fdr"]) == pytest.approx([min(raised[i:]) for i in range(36)])


def test_a_channel_with_few_usable_windows_is_an_artefact_and_is_counted_so():
    rows = stretch(4)
    rows.loc[(rows["channel"] == "O2") & (rows["start_s"] > 30), "quality"] = "flat"
    table = trend_verdicts(rows)
    assert ((table["verdict"] == "artefact") == (table["channel"] == "O2")).all()
    assert (table["p_fdr"].isna() == (table["channel"] == "O2")).all()
    counts = region_counts(table.assign(recording="a", onset_s=1.0)).set_index("region")
    assert counts["artefact"].to_dict() == {"left frontal": 0, "right occipital": 18}
    assert counts.loc["left frontal", ["up", "down", "none"]].sum() == 18


def test_constant_and_vanishing_measures_give_figures_and_no_nan():
    late, early = stretch(5), stretch(6)
    late["p1"] = early["p1"] = late["p5"] = 0.0
    early["p5"] = 1.0
    late["p10"] = late["p10"].abs() * 1e-250
    early["p10"] = early["p10"].abs() * 1e-250
    table = pd.concat([trend_verdicts(late), state_verdicts(late, early)])
    assert table.notna().all(axis=None)
    assert set(table.loc[table["measure"] == "p1", "verdict"]) == {"none"}
    assert list(table.loc[table["measure"] == "p5", "verdict"]) == ["none"] * 2 + ["down"] * 4


@pytest.mark.parametrize(
    ("channel", "region"),
    [
        ("Fp1", "left frontal"),
        ("EEG T4-Ref", "right temporal"),
        ("P7-O1", "left temporal"),
        ("FT10-T8", "right temporal"),
        ("PO3..", "left occipital"),
        ("CP2", "right central"),
        ("P4", "right parietal"),
        ("FCz", "midline"),
        ("E1", "other"),
        ("C12", "other"),
    ],
)
def test_channel_names_point_to_scalp_regions(channel, region):
    assert scalp_region(channel) == region
