"""Independent random streams, all from a fit's one seed."""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """A saved fit draws some of these again, so their numbers must not change."""

    FILTER_ERROR = 1
    CLUSTER_SIZES = 2
    COEFFICIENTS = 3
    BODY = 4
    BENDS = 11
    REGRESSION = 20
    NEW_SITE = 21


def generator(random_seed: int, stream: Stream, *within: int) -> np.random.Generator:
    key = int(stream), *within
    return np.random.default_rng(np.random.SeedSequence(random_seed, spawn_key=key))
