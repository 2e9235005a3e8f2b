import numpy as np
from numpy.typing import NDArray

INPUTS: int
SPAN: int
WARM_UP: int
EVIDENCE_BITS: int
UNFIT: int
PAST_BYTES: int

def inputs(
    features: NDArray[np.int32],
    taken: NDArray[np.uint8],
    numbers: NDArray[np.int64],
    state: NDArray[np.int64],
) -> tuple[NDArray[np.int16], NDArray[np.bool_]]:
    """What the trees read, (windows, channels, INPUTS), and where a channel is fit to be judged.

    `features` is (windows, channels, kinds), of which only those in `taken` are looked at. `state`
    holds each channel's pec_past_t, and is moved on.
    """

def evidence(
    nodes: NDArray[np.int16],
    leaves: NDArray[np.int16],
    features: NDArray[np.int32],
    taken: NDArray[np.uint8],
    numbers: NDArray[np.int64],
    state: NDArray[np.int64],
) -> NDArray[np.int32]:
    """Each channel's evidence or UNFIT, (windows, channels). The trees are as in `_trees.sums`."""

def steady(
    nodes: NDArray[np.int16], leaves: NDArray[np.int16], features: NDArray[np.int32]
) -> NDArray[np.int32]:
    """pec_detector_steady for each window."""
