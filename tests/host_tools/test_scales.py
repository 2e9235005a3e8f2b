"""A plot's scale hides neither the EEG nor the risk that raised a warning."""

import numpy as np
import pytest

import pec_edge
from host_tools.plots import style
from host_tools.plots.eeg import Panel, eeg_figure
from host_tools.plots.risk import draw_risk
from pec_edge.evaluation.excerpts import Excerpt
from pec_edge.simulation import simulate_patient


def test_a_burst_or_a_loud_channel_flattens_no_other_eeg():
    times_s = np.arange(-3, 7, 1 / 128)
    calm = 20 * np.sin(2 * np.pi * 8 * times_s)
    uv = np.array([calm * np.where(times_s < -1, 100, 1), calm * 100, calm])
    axes = eeg_figure([Panel("onset", Excerpt(0, times_s, uv))], ["A", "B", "C"]).axes[0]
    traces = [line.get_ydata() for line in axes.lines if len(line.get_ydata()) > 100]
    assert [0.4 < np.ptp(trace[times_s > 0]) < 1 for trace in traces] == [True] * 3
    assert [text.get_text() for text in axes.texts] == ["30 µV", "3,000 µV", "30 µV"]


def test_the_line_of_a_long_timeline_reaches_each_risk_that_warned():
    dataset = pec_edge.load_dataset(simulate_patient(2, 0, sparse=True))
    risk = np.where(np.arange(len(dataset.table)) == 50, 1.0, 0.0)
    axes = style.new_figure().subplots()
    draw_risk(axes, dataset, pec_edge.Target(), risk, risk > 0, most_steps=10)
    assert np.nanmax(axes.lines[0].get_ydata()) == pytest.approx(1)
