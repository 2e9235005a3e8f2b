from collections.abc import Sequence

from pec_edge.arrays import Floats, Ints

_Limit = tuple[int, int, float, float, float]

def run(
    inputs: Floats,
    numbers: Ints,
    limits: Sequence[_Limit],
    anchors: Floats,
    relative: Sequence[_Limit],
    spans: tuple[int, int, int],
    state: Ints,
) -> None:
    """pec_guard_pass on each row of `inputs`, (windows, features), in place; NaN if it fails.

    `anchors` is (features, 2) or empty. `spans` are periods, head_start and forget_periods.
    `state` is that of a `Memory`.
    """
