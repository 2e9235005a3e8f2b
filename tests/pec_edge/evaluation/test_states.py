from dataclasses import replace

import numpy as np
import pytest

from pec_edge import RiskRule, Target, Training
from pec_edge.evaluation import evaluate
from pec_edge.evaluation.runs import judged
from pec_edge.models.examples import Examples
from tests.pec_edge.evaluation.cases import by_hand, dataset, event, sleeper

FOLLOW = RiskRule(1, 1, 0)


def figures(data, target, yes_min):
    examples = Examples.of(data, Target(target))
    return judged(data, examples, by_hand(examples, yes_min, FOLLOW)).figures.values


def test_rem_is_scored_against_non_rem_only():
    # 48 windows of REM and 160 of N2. Yes in 24 of REM, in 4 of N2, and in 8 awake.
    values = figures(sleeper(), "rem", np.r_[41:53, 101:113, 1:5, 53:61])
    assert values["episodes"] == 4
    assert values["sensitivity"] == 24 / 48
    assert values["specificity"] == 156 / 160
    assert values["accuracy"] == (24 + 156) / 208
    assert values["time_in_warning"] == 28 / 208
    assert values["auc"] == pytest.approx((24 / 48 + 156 / 160) / 2)


def test_detections_worked_out_on_paper():
    # Seizures 20-22, 60-62 and 100-102. Detections: 21-22 is in the first; 62-63 is within the
    # minute of grace after the second; 80-81 and 82-83 merge into one false one; 140-141 is false.
    data = dataset(np.arange(1, 181), [event(minute, 2) for minute in (20, 60, 100)])
    values = figures(data, "ictal", [21, 62, 80, 82, 140])
    assert values["szcore"] == pytest.approx(
        {
            "seizures": 3,
            "detected": 2,
            "false_detections": 2,
            "sensitivity": 2 / 3,
            "precision": 2 / 4,
            "f1": 4 / 7,
            "false_detections_per_day": 2 * 8,
        }
    )
    assert (values["seizures"], values["false_warnings_per_day"]) == (3, 16)
    assert values["seizure_free_time"] == pytest.approx(1 - 4 / 174)


def test_a_seizure_in_a_gap_is_left_out_and_one_on_a_flat_channel_is_missed():
    data = dataset(np.r_[1:50, 70:120], map(event, (20, 60, 100)), flat=range(95, 110))
    scores = figures(data, "ictal", [21])["szcore"]
    assert (scores["seizures"], scores["detected"]) == (2, 1)


def test_planted_rem_beats_chance_and_noise_does_not():
    found, null = (evaluate(sleeper(size), Training(Target("rem"))).summary() for size in (3, 0))
    assert (found["outcome"], null["outcome"]) == ("better_than_chance", "chance")
    assert found["accuracy"] > 0.9
    assert "REM" in found["verdict"]


def test_a_seizure_across_two_files_counts_once():
    data = dataset(np.arange(1, 120), [event(59, 2)])
    files = tuple(
        replace(data.placements[0], name=str(k), duration_s=3600, offset_s=3600 * k) for k in (0, 1)
    )
    scores = figures(replace(data, placements=files), "ictal", [60, 61])["szcore"]
    assert (scores["seizures"], scores["detected"], scores["false_detections"]) == (1, 1, 0)
