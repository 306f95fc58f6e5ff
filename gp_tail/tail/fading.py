"""How much of the clustering at the threshold lasts into the far tail, where γ is decided.

The theory takes clusters to be the same at every level. Those of real records mostly are not: a
wet year puts many days above the threshold, and few of them are floods. docs/method.md has the
reasons for the rule and its constants.
"""

from dataclasses import replace

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.series.record import Record
from gp_tail.tail.blocks import length_of
from gp_tail.tail.clustering import Clustering
from gp_tail.tail.ranks import median

# Clusters that decay geometrically have r − 1 ≈ 2 × 2Σρ², so 3 leaves them whole.
SQUARES_TO_SIZE = 3.0
LARGEST_LEVEL_FACTOR = 3.0
# With more independent exceedances than this, the threshold's bias matters more than the variance.
MOST_CLUSTERS = 200


def lasting_cluster_size(record: Record, clustering: Clustering, r: float) -> float:
    """The cluster size, from 1 to r, that sets the variance of γ̂."""
    values, exceedances = record.values, clustering.exceedances
    if r <= least_size(exceedances.k):
        return r
    beyond = np.flatnonzero(exceedances.sign * (values - median(values)) > 0)
    if beyond.size <= exceedances.k:
        return r
    half = replace(exceedances, positions=beyond, excesses=values[beyond], recorded=values[beyond])
    near = clustering.correlations[: length_of(clustering.blocks) - 1]
    return size_from(exceedances.k, r, clustering.at(half, record.cycles).size, near)


def least_size(k: int) -> float:
    return max(k / MOST_CLUSTERS, 1.0)


def size_from(k: int, r: float, at_median: float, correlations: Floats) -> float:
    """From the cluster size at the median, and the correlations inside a block."""
    level_factor = min(r / max(at_median, 1e-3), LARGEST_LEVEL_FACTOR)
    lasting = 1 + SQUARES_TO_SIZE * level_factor * 2 * float((correlations * correlations).sum())
    return min(max(lasting, least_size(k)), r)
