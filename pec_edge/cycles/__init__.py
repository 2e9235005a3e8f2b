"""Seizure forecasts from the daily and multi-day rhythms of EEG markers.

The method follows Maturana et al., "Critical slowing as a biomarker for seizure susceptibility".
"""

from pec_edge.cycles.description import Description, describe_cycles
from pec_edge.cycles.forecast import Forecast, forecast_seizures
from pec_edge.cycles.loading import load_markers
from pec_edge.cycles.simulation import SimulatedMarkers, simulate_markers
from pec_edge.cycles.spectrum import band_correlations
from pec_edge.phases.series import MarkerSeries

__all__ = [
    "Description",
    "Forecast",
    "MarkerSeries",
    "SimulatedMarkers",
    "band_correlations",
    "describe_cycles",
    "forecast_seizures",
    "load_markers",
    "simulate_markers",
]
