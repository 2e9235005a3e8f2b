import numpy as np
from numpy.typing import NDArray

from pec_edge.arrays import Ints

LEAF_BITS: int

def sums(nodes: NDArray[np.int16], leaves: NDArray[np.int16], inputs: NDArray[np.int16]) -> Ints:
    """pec_trees_sum of each row, for nodes (trees, splits, 2) and leaves (trees, splits + 1)."""
