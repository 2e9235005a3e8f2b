import math

import numpy as np
import pytest

from pec_edge import RiskRule
from pec_edge.evaluation import reliability
from pec_edge.evaluation.runs import ScoredRun, costs, judged
from pec_edge.models.examples import Examples
from pec_edge.models.labels import Target
from tests.pec_edge.evaluation.cases import by_hand, dataset, event

ONE_VOTE = RiskRule(1, 1, 600)


def judge(data, yes_min, rule=ONE_VOTE, target=Target()):
    examples = Examples.of(data, target)
    scores = by_hand(examples, yes_min, rule)
    return judged(data, examples, scores).figures


@pytest.mark.parametrize("gap", ["no rows", "flat rows"])
def test_a_case_worked_out_on_paper(gap):
    # Minutes 0 to 300, with a gap from 200 to 220. Seizures last a minute:
    #   50 lead, 70 in its cluster, 150 lead, 210 in the gap, 280 lead.
    # At risk: 0-50, 101-150, 181-200, 241-280, which is 157 minutes. Between seizures: 276.
    #
    #   triggers   warning    at risk   between   what it is
    #   10, 15     10-25      15        15        false, retriggered
    #   38, 46     38-56      12        17        predicts 50, retriggered
    #   85         85-95       0        10        postictal: neither true nor false
    #   150        150-160     0         9        too late, but not false
    #   195        195-205     5         5        false; its half in the gap does not count
    #   275        275-285     5         9        predicts 280
    hole = np.arange(200, 220)
    seizures = map(event, (50, 70, 150, 210, 280))
    if gap == "no rows":
        data = dataset(np.setdiff1d(np.arange(300), hole), seizures)
    else:
        data = dataset(np.arange(300), seizures, flat=hole)
    found = judge(data, [10, 15, 38, 46, 85, 150, 195, 275])

    rate = -math.log(1 - 37 / 157) / 10
    chance = 1 - math.exp(-10 * rate + 1 - math.exp(-rate))
    assert found.values.pop("sensitivity_interval") == pytest.approx([0.0943, 0.9916], abs=1e-4)
    del found.values["p_value_clusters"], found.values["p_value_clock"]  # see test_like_times
    for key in ("p_value_nearby", "p_value_early", "lasting_state", "onsets"):
        found.values.pop(key, None)  # see test_nuisances
    for key in (*reliability.KEYS, "reliability"):
        assert found.values.pop(key) is None  # too few seizures for a probability
    # The warnings before 50 and 280 began 12 and 5 minutes ahead.
    leads = {one["minutes"]: 3 * one["sensitivity"] for one in found.values.pop("by_lead")}
    assert [leads[minutes] for minutes in (1, 5, 7, 11, 13)] == [2, 2, 1, 1, 0]
    assert found.values == pytest.approx(
        {
            "delay_s": None,
            "specificity": 1 - 22 / 124,  # 10-24, 38-39 and 195-199
            # Of 30 preictal windows 2 vote yes, and of 124 interictal ones 4.
            "auc": 0.5 + (2 / 30 - 4 / 124) / 2,
            "seizures": 3,
            "predicted": 2,
            "sensitivity": 2 / 3,
            "hours": 157 / 60,
            "time_in_warning": 37 / 157,
            "false_warnings": 2,
            "false_warnings_per_day": 2 * 1440 / 157,
            "seizure_free_time": 1 - 65 / 276,
            "warning_minutes": (12 + 5) / 2,
            "chance_sensitivity": chance,
            "p_value": 3 * chance**2 * (1 - chance) + chance**3,
            # On the ring the seizures lie at 50, 99 and 157, and warnings are timely over 11-25,
            # 39-50, 114-118 and 153-157. Two are hit at the shifts 15-19, 103-107 and 153-157.
            "p_value_surrogate": 12 / 157,
        }
    )
    assert set(found.reasons) == {"delay_s", *reliability.KEYS, "reliability"}


@pytest.mark.parametrize(
    ("yes_min", "predicted", "false"),
    [
        ([49], 1, 0),  # exactly the horizon
        ([50], 0, 0),  # at the onset
        ([40], 1, 0),  # ends at the onset
        ([39], 0, 1),  # ends a minute early
        ([39, 49], 1, 0),  # retriggered just in time
        ([39, 50], 0, 1),  # lapses for the last minute
    ],
)
def test_a_warning_must_last_from_the_horizon_to_the_onset(yes_min, predicted, false):
    values = judge(dataset(np.arange(60), [event(50)]), yes_min).values
    assert (values["predicted"], values["false_warnings"]) == (predicted, false)


def test_votes_do_not_reach_across_a_gap():
    rule, seizure = RiskRule(3, 1, 600), [event(50)]
    whole = judge(dataset(np.arange(60), seizure), [43, 44, 45], rule)
    broken = judge(dataset(np.r_[:31, 45:60], seizure), [30, 45], rule)
    assert (whole.values["warning_minutes"], broken.values["time_in_warning"]) == (5, 0)


def test_always_warning_is_no_better_than_chance():
    values = judge(dataset(np.arange(300), map(event, (50, 150, 250))), np.arange(300)).values
    assert values["sensitivity"] == values["time_in_warning"] == values["chance_sensitivity"] == 1
    assert values["p_value"] == 1
    # Only a seizure shifted into the first minute of the 207 at risk would get too little notice.
    assert values["p_value_surrogate"] == pytest.approx(1 - 3 / 207)


def test_never_warning_leaves_the_notice_undefined_with_a_reason():
    found = judge(dataset(np.arange(300), map(event, (50, 150, 250))), [])
    assert (found.values["warning_minutes"], found.values["p_value"]) == (None, 1)
    assert "warning_minutes: No seizure was predicted." in found.notes()


def test_the_formula_is_not_used_for_warnings_shorter_than_the_horizon():
    data = dataset(np.arange(300), map(event, (50, 150, 250)))
    found = judge(data, np.arange(40, 51), RiskRule(1, 1, 0), Target(horizon_min=5))
    assert found.values["p_value"] is None
    assert "--hold" in found.reasons["p_value"]
    assert found.values["p_value_surrogate"] > 0


def test_the_trade_off_runs_from_no_warning_to_all_through_the_model():
    examples = Examples.of(dataset(np.arange(100), [event(50)]), Target())
    scores = by_hand(examples, [45], ONE_VOTE)
    scores.margin[:] -= np.arange(100) / 1000
    found = costs(ScoredRun(examples, scores))
    curve = np.column_stack([found.time_in_warning, found.sensitivity])
    assert (np.diff(curve, axis=0) >= 0).all()
    assert curve[[0, -1]].tolist() == [[0, 0], [1, 1]]
    assert curve[curve[:, 1] == 1][0, 0] == pytest.approx(5 / 69)
