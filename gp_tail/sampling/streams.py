"""Independent random streams, all from a fit's one seed."""

import math
from enum import IntEnum

import numpy as np

from gp_tail.arguments import Integers


class Stream(IntEnum):
    """A saved fit draws some of these again, so their numbers must not change."""

    FILTER_ERROR = 1
    CLUSTER_SIZES = 2
    COEFFICIENTS = 3
    BODY = 4
    PATHS = 5
    YEARS = 6
    BENDS = 11
    PAIRING = 12
    REGRESSION = 20
    NEW_SITE = 21


def generator(random_seed: int, stream: Stream, *within: int) -> np.random.Generator:
    key = int(stream), *within
    return np.random.default_rng(np.random.SeedSequence(random_seed, spawn_key=key))


def draws_in_turn(shape: tuple[int, ...], count: int, rng: np.random.Generator) -> Integers:
    """The flat index of a draw for each of `count` paths. All are used once before any is again."""
    return np.resize(rng.permutation(math.prod(shape)), count)
