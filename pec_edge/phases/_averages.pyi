import numpy as np
from numpy.typing import NDArray

from pec_edge.arrays import Bools, Floats

def trailing_mean(values: Floats, length: int, apart: int) -> Floats: ...
def any_recent(flags: NDArray[np.uint8], length: int) -> Bools: ...
def level_and_fall(
    rhythm: Floats, dropped: NDArray[np.uint8], narrow: int, wide: int, centre: int, history: int
) -> Floats: ...
