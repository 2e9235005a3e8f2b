"""The samples of a clip, in plain Python."""

from tests.reference.path import notch, notch_coefficients

STEP_NV = 500


def clip_steps(values_nv, rate_mhz, mains_hz=()):
    """For one channel from its run's first frame on, without a gap."""
    origin, frames = values_nv[0], max(rate_mhz // 62_000, 1)
    values = [value - origin for value in values_nv]
    for hz in mains_hz:
        if 2000 * hz < rate_mhz:
            values = notch(values, *notch_coefficients(hz, rate_mhz))
    sums = (sum(values[at : at + frames]) for at in range(0, len(values) - frames + 1, frames))
    return [(total + frames * (origin + STEP_NV // 2)) // (frames * STEP_NV) for total in sums]
