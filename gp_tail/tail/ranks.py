"""Ranks, for statistics that a heavy tail must not upset."""

import numpy as np

from gp_tail.arguments import Floats


def centred_ranks(values: Floats) -> Floats:
    """Ranks with a mean of 0. Tied values share their mean rank."""
    _, group, sizes = np.unique(values, return_inverse=True, return_counts=True)
    return (sizes.cumsum() - sizes / 2)[group] - values.size / 2
