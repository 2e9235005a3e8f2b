"""Epileptic spikes, found where a model of quiet EEG fails or where a template matches.

The predictor follows Diambra and Malta, "Nonlinear models for detecting epileptic spikes" (1998).
"""

from pec_edge.spikes.detection import Spikes, Trace, detect_spikes, trace_scores
from pec_edge.spikes.fitting import fit_predictor, fit_template
from pec_edge.spikes.model import SpikeModel
from pec_edge.spikes.predictor import dimension_curve

__all__ = [
    "SpikeModel",
    "Spikes",
    "Trace",
    "detect_spikes",
    "dimension_curve",
    "fit_predictor",
    "fit_template",
    "trace_scores",
]
