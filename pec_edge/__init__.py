"""Seizure risk and other brain states from EEG, by prediction error connectivity.

__init__.pyi lists the public names. Each is imported on first use, so that commands start at once.
"""

import lazy_loader

from pec_edge import earlier as _earlier
from pec_edge.features import host_sets as _host_sets

__version__ = "0.2.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

_host_sets.supply("correlations", "pec_edge.correlations.feature_set")
_host_sets.supply("graphs", "pec_edge.graphs.feature_set")
_host_sets.supply("spike_rate", "pec_edge.spikes.feature_set")
_earlier.keep_importable()
