import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score

from pec_edge.evaluation import chance
from pec_edge.models.choosing import auc
from pec_edge.time.spans import length_s, merged, overlap_s, watched, without
from tests.pec_edge.evaluation.cases import warned


@pytest.mark.parametrize(("triggers_a_hold", "horizon_s"), [(0.1, 60), (0.5, 60), (1, 300), (2, 0)])
def test_the_formula_matches_a_simulated_poisson_predictor(triggers_a_hold, horizon_s):
    random, hold_s, holds = np.random.default_rng(1), 600, 40_000
    triggers_s = random.uniform(0, holds * hold_s, round(triggers_a_hold * holds))
    warnings = merged(zip(triggers_s, triggers_s + hold_s, strict=True))
    onsets_s = random.uniform(0, holds * hold_s, 100_000)
    begun = np.searchsorted(warnings[:, 0], onsets_s - horizon_s) - 1
    measured = ((begun >= 0) & (warnings[begun, 1] >= onsets_s)).mean()
    share = length_s(warnings) / (holds * hold_s)
    assert chance.chance_sensitivity(share, hold_s, horizon_s) == pytest.approx(measured, abs=0.01)


spans = st.lists(st.tuples(st.integers(0, 59), st.integers(1, 12)), max_size=6).map(
    lambda drawn: merged((start, min(start + length, 60)) for start, length in drawn)
)


def mask(spans):
    middles = np.arange(60) + 0.5
    return ((spans[:, :1] < middles) & (middles < spans[:, 1:])).any(axis=0)


@given(spans, spans)
def test_span_arithmetic_agrees_with_masks(first, second):
    assert (mask(without(first, second)) == mask(first) & ~mask(second)).all()
    assert overlap_s(first, second).sum() == pytest.approx((mask(first) & mask(second)).sum())


def test_a_vote_stands_for_one_period():
    assert watched(np.array([2.0, 62, 130, 302]), 60).tolist() == [[2, 190], [302, 362]]


@given(spans, st.sets(st.integers(1, 60), min_size=1, max_size=5), st.integers(0, 3))
def test_the_surrogate_equals_trying_every_shift(warnings, onsets, horizon):
    onsets = np.array(sorted(onsets), float)
    predicted = warned(warnings, onsets - 0.5, horizon).sum()
    hits = [warned(warnings, (onsets + s + 0.5) % 60, horizon).sum() for s in range(60)]
    found = chance.shifted_warnings_p(warnings, np.array([[0, 60.0]]), onsets, horizon, predicted)
    assert found == pytest.approx((np.array(hits) >= predicted).mean())


def test_auc_and_its_shifts_agree_with_scikit_learn_on_tied_margins():
    random = np.random.default_rng(2)
    labels = (np.arange(41) % 10 < 3).astype(int)
    margins = np.round(random.normal(0.4 * labels))
    shifted = np.array([roc_auc_score(labels, np.roll(margins, s)) for s in range(41)])
    assert auc(margins, labels) == pytest.approx(shifted[0])
    expected = (shifted >= shifted[0] - 1e-12).mean()
    assert 1 / 41 < chance.shifted_margins_p(margins, labels == 1) == expected < 1


def test_shifts_in_steps_give_what_all_shifts_give(monkeypatch):
    random = np.random.default_rng(0)
    warnings = merged((at, at + 600) for at in random.uniform(0, 3e5, 200))
    onsets, at_risk = np.sort(random.uniform(0, 3e5, 300)), np.array([[0, 3.1e5]])
    judged = warnings, at_risk, onsets, 60, int(warned(warnings, onsets, 60).sum())
    exact = chance.shifted_warnings_p(*judged)
    monkeypatch.setattr(chance, "_MOST_PAIRS", 0)
    assert 0 < abs(chance.shifted_warnings_p(*judged) - exact) < 0.06
