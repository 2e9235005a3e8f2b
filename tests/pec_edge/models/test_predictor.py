from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from pec_edge import RiskRule, Training, from_array, predict, train
from pec_edge.features.compute import batch_table
from pec_edge.features.windows import Windows
from pec_edge.models.prediction import LivePredictor, first_difference
from tests.patients import RATE_HZ, loud_patient


@pytest.mark.filterwarnings("ignore::pec_edge.PecWarning")
def test_windows_that_come_in_pieces_get_the_bits_of_predict():
    patient = loud_patient(120, (50, 110))
    model = train(patient, Training(baseline_h=1))
    model = replace(model, rule=RiskRule(votes=5, threshold=0.5, hold_s=420))
    uv = patient.read(0, patient.n_samples).uv
    uv[:, 45 * 60 * RATE_HZ : 49 * 60 * RATE_HZ] = np.nan
    recording = from_array(uv, RATE_HZ, patient.channels)
    windows = Windows(recording, model.sampling)
    predictor, pieces, unable = LivePredictor(model, windows), [], []
    for first, stop in pairwise([0, 1, 2, 30, *range(31, 64), 120]):
        pieces.append(predictor.push(batch_table(windows, range(first, stop))))
        unable += [] if predictor.could_warn else [stop - 1]
    expected = predict(model, recording)
    assert set(expected["warning"]) == {0, 1}
    assert first_difference(expected, pd.concat(pieces, ignore_index=True)) is None
    assert unable == [0, 1, 47, 48, 49, 50]
