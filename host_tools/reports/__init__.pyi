from .cohort import write_cohort_report as write_cohort_report
from .cohort import write_figures as write_figures
from .companions import write_correlations_report as write_correlations_report
from .companions import write_cycles_report as write_cycles_report
from .companions import write_graphs_report as write_graphs_report
from .evaluation import write_evaluation_report as write_evaluation_report
from .summary import write_summary as write_summary
