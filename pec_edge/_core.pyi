import numpy as np
from numpy.typing import ArrayLike, NDArray

from pec_edge.arrays import Floats, Ints

MAX_CHANNELS: int
MAX_RATE_MHZ: int
MIN_SAMPLES: int
MAX_SAMPLES: int
MAX_DETRENDED: int
MAX_VOTES: int

class Plan:
    """A pec_plan_t; csrc/core/pec_plan.h explains the fields."""

    config: dict[str, int]
    samples: int
    window_frames: int
    lead_frames: int
    lags: int
    rows: int
    feature_count: int
    def __init__(
        self,
        channels: int,
        input_rate_mhz: int,
        rate_mhz: int,
        window_ms: int,
        period_ms: int,
        mains: int,
        features: int,
    ) -> None: ...
    def start(self, number: int) -> int:
        """The first frame of that window, after its lead."""
    def measure(
        self,
        nv: NDArray[np.int32],
        clipped: NDArray[np.uint8],
        leads: Ints,
        keep_signal: bool = False,
    ) -> tuple[NDArray[np.uint8], NDArray[np.uint32], NDArray[np.uint32], NDArray[np.int32]]:
        """Run the windows of `nv` (channels, frames) whose leads begin at the frames `leads`.

        Returns quality (windows,), trend words (windows, channels, words), the integers of markers
        and bands (windows, features) and the decimated nanovolts (windows, channels, samples or 0).
        """
    def run_kernel(
        self, name: str, signals: NDArray[np.int32], width: int
    ) -> NDArray[np.int32] | None:
        """pec_NAME_kernel of each row of samples, (rows, width); None if csrc/core lacks it."""
    def values(self, features: NDArray[np.uint32]) -> Floats:
        """The integer features of records, (records, feature_count), in the tables' units."""

def run_rule(
    votes: NDArray[np.int8], skipped: Ints, count: int, threshold_ppm: int, hold: int
) -> Ints:
    """Rows of yes, usable and warning periods left; `skipped` empty periods precede each vote."""

def exp(values: ArrayLike) -> Floats:
    """pec_exp of each value."""

def log(values: ArrayLike) -> Floats:
    """pec_log of each value."""
