"""Seizure risk and other brain states from EEG, by prediction error connectivity.

__init__.pyi lists the public names. Each is imported on first use, so that commands start at once.
"""

import lazy_loader

from pec_edge import earlier as _earlier
from pec_edge.features import bands as _bands
from pec_edge.features import rhythm as _rhythm
from pec_edge.features import sets as _sets

__version__ = "0.3.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

_sets.register(
    _sets.Pec(),
    _sets.Markers(),
    *map(_bands.Bands, _bands.BAND_SETS),
    _rhythm.RHYTHM,
    _sets.HostSet("coherence", "pec_edge.features.coherence"),
    _sets.HostSet("correlations", "pec_edge.correlations.feature_set"),
    _sets.HostSet("graphs", "pec_edge.graphs.feature_set"),
    _sets.HostSet("spike_rate", "pec_edge.spikes.feature_set"),
)
_earlier.keep_importable()
