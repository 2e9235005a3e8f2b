"""Synchronisation graphs, and a forecast of their features with transfer. See docs/graphs.md."""

from pec_edge.graphs.analysis import GraphAnalysis, analyse_graphs
from pec_edge.graphs.epochs import phase_lag_index
from pec_edge.graphs.features import FEATURES, graph_features

__all__ = ["FEATURES", "GraphAnalysis", "analyse_graphs", "graph_features", "phase_lag_index"]
