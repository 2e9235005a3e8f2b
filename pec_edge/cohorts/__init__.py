"""Many patients at once: a model of each one's own, or one model across them."""

from pec_edge.cohorts.overview import inspect_cohort
from pec_edge.cohorts.result import Cohort, Patient
from pec_edge.cohorts.study import evaluate_cohort, train_cohort

__all__ = ["Cohort", "Patient", "evaluate_cohort", "inspect_cohort", "train_cohort"]
