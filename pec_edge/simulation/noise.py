"""Seeded random numbers for the simulations, most of whose time would go into drawing noise."""

import math
from enum import IntEnum
from functools import cache
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from pec_edge.arrays import Floats
from pec_edge.simulation import _masses

Singles = NDArray[np.float32]

_LEVELS = 2**16


class Draws(IntEnum):
    """What a patient's random numbers are for. Each purpose has a generator of its own."""

    SEIZURES = 0
    SLEEP = 1
    MONTAGE = 2
    DRIVE = 3
    NOISE = 4
    DRIFT = 5
    CLUSTERS = 6
    AFTERMATH = 7
    DAILY_RHYTHM = 8
    FAVOURED_TIME = 9
    GAIN_DRIFT = 10
    GAIN_STEPS = 11
    BLINKS = 12
    MUSCLE = 13
    MOVEMENT = 14
    LOOSE_ELECTRODES = 15
    ELECTRODE_DRIFT = 16


def generator(seed: int, *stream: int) -> np.random.Generator:
    """Random numbers that are independent of those of every other seed and stream."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=stream)))


def gaussian(random: np.random.Generator, shape: tuple[int, ...], sd: float) -> Singles:
    """White noise, drawn from 65,536 equally likely quantiles, so within 4.3 SD of zero.

    A look-up of 16 random bits is several times as fast as `standard_normal`.
    """
    values = np.empty(math.prod(shape), np.float32)
    picks = random.bit_generator.random_raw(-(-len(values) // 4)).view(np.uint16)
    _masses.look_up(_quantiles(), picks, sd, values)
    return values.reshape(shape)


@cache
def _quantiles() -> Singles:
    inverse = NormalDist().inv_cdf
    return np.array([inverse((level + 0.5) / _LEVELS) for level in range(_LEVELS)], np.float32)


def log_uniform(random: np.random.Generator, ends: tuple[float, float], count: int) -> Floats:
    """Values whose logarithms are spread evenly between those of the ends."""
    low, high = np.log(ends)
    return np.asarray(np.exp(random.uniform(low, high, count)))
