import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pec_edge import InputError, RiskRule
from pec_edge.models.risk import apply_rule, warning_spans
from tests.pec_edge.evaluation.cases import warned
from tests.reference.path import risks

NONE = np.nan


def run(margins, rule, starts_s=None):
    starts_s = np.arange(len(margins)) * 60.0 if starts_s is None else np.array(starts_s, float)
    return apply_rule(np.array(margins, float), starts_s, 60, rule)


def test_a_warning_needs_a_quorum_lasts_its_time_and_runs_out_while_risk_is_unknown():
    series = run([1, 1, -1, -1, NONE, NONE, NONE, NONE], RiskRule(3, 2 / 3, 300))
    np.testing.assert_array_equal(series.risk, [1, 1, 2 / 3, 1 / 3, 0, 0, NONE, NONE])
    assert series.warning.tolist() == [False, True, True, True, True, True, True, False]


def test_without_a_hold_the_warning_follows_the_risk():
    assert run([1, -1, 1, 0], RiskRule(1, 1, 0)).warning.tolist() == [True, False, True, False]


def test_retriggers_make_one_span_and_only_an_unbroken_one_predicts():
    series = run([1, -1, 1, -1, -1, -1, 1], RiskRule(1, 1, 120))
    spans = warning_spans(series, np.arange(7) * 60.0 + 2, 60)
    assert spans.tolist() == [[2, 242], [362, 482]]
    assert warned(spans, [61, 62, 242, 243, 400], 60).tolist() == [False, True, True, False, False]


@given(
    st.lists(st.tuples(st.sampled_from([0, 1, 1, None]), st.sampled_from([0, 0, 0, 1, 2, 70]))),
    st.sampled_from([1, 2, 3, 10, 64]),
    st.floats(0.01, 1),
    st.integers(0, 100),
)
def test_periods_without_a_row_count_as_unusable_windows(rows, count, threshold, hold_min):
    votes, kept = [], []
    for vote, absent in rows:
        votes += [None] * absent + [vote]
        kept.append(len(votes) - 1)
    rule = RiskRule(count, threshold, hold_min * 60)
    expected = risks(votes, *rule.fields(60))

    series = run([NONE if v is None else v - 0.5 for v, _ in rows], rule, np.array(kept) * 60)

    assert series.warning.tolist() == [expected[k][2] for k in kept]
    shares = [expected[k][0] / (expected[k][1] or NONE) for k in kept]
    np.testing.assert_array_equal(series.risk, shares)


@pytest.mark.parametrize("fields", [{"votes": 65}, {"threshold": 0}, {"hold_s": -1}])
def test_a_rule_out_of_range_is_refused(fields):
    with pytest.raises(InputError, match="Give"):
        RiskRule(**fields)
