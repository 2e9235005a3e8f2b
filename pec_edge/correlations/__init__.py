"""Linear and nonlinear correlation measures, and their tests. See docs/correlations.md."""

from pec_edge.correlations.before_onset import state_test, trend_test
from pec_edge.correlations.measures import MEASURES, correlation_measures, stap_surrogates
from pec_edge.correlations.table import compute_correlations
from pec_edge.correlations.verdicts import region_counts

__all__ = [
    "MEASURES",
    "compute_correlations",
    "correlation_measures",
    "region_counts",
    "stap_surrogates",
    "state_test",
    "trend_test",
]
