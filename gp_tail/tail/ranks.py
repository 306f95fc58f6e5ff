"""Ranks, for statistics that a heavy tail must not upset."""

import numpy as np

from gp_tail.arguments import Floats, Integers


def centred_ranks(values: Floats) -> Floats:
    """Ranks with a mean of 0. Tied values share their mean rank."""
    order = values.argsort()
    ordered, ranks = values[order], np.empty(values.size)
    edges = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]))
    ranks[order] = ((edges[1:] + edges[:-1] - values.size) / 2).repeat(edges[1:] - edges[:-1])
    return ranks


def median(values: Floats) -> float:
    """As `np.median` of numbers with no NaN, in a quarter of its time."""
    half = values.size // 2
    ordered = np.partition(values.ravel(), half)
    return float(ordered[half] if values.size % 2 else (ordered[:half].max() + ordered[half]) / 2)


def rising_order(rows: Floats) -> Integers:
    """`argsort` along rows of a few thousand finite numbers, in a third of its time.

    Each number carries its place in its last bits, so those within 10⁻¹² of another may swap.
    """
    mask = (1 << (rows.shape[1] - 1).bit_length()) - 1
    tagged = rows.view(np.int64) & ~mask
    tagged |= np.arange(rows.shape[1])
    tagged.view(np.float64).sort(axis=1)
    # An infinite number with a tag is a NaN, which may lose it.
    return np.minimum(tagged & mask, rows.shape[1] - 1)
