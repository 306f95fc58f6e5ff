"""How often two series both pass their levels, for every draw.

Levels are on the exponential scale. The rate is that of one observation, or that of a year's events
over the number of observations in a year, and the hazard is −log of it.
"""

from dataclasses import dataclass

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.tail.joint import RAYS

HAZARDS = np.append(np.arange(0, 20, 0.5), [20, 24, 32, 48])
# The two ends are each series alone.
_RAYS = np.concatenate([[0], RAYS, [1]])


@dataclass(frozen=True, eq=False)
class JointLaw:
    """`reach` has the sum of the two levels at each hazard, by ray, hazard, chain and draw.

    At one hazard, straight lines join the rays' points into a curve that never turns back. Rarer
    curves lie further out, so the rate falls as either level rises.
    """

    reach: Floats

    @classmethod
    def of(cls, first: Floats, second: Floats, rays: Floats) -> "JointLaw":
        """From each series' own level at each of the `HAZARDS`, and from each ray's."""
        ray = RAYS.reshape(-1, 1, 1, 1)
        rays = np.maximum.accumulate(rays.clip(1e-12), axis=1)
        # A point that is passed so often shows that those inside it are too.
        rays = np.maximum(
            np.maximum.accumulate(ray * rays, axis=0) / ray,
            np.maximum.accumulate(((1 - ray) * rays)[::-1], axis=0)[::-1] / (1 - ray),
        )
        first, second = (np.broadcast_to(x, rays.shape[1:]).clip(1e-12) for x in (first, second))
        rays = np.minimum(rays, np.minimum(first / ray, second / (1 - ray)))
        return cls(np.concatenate([second[None], rays, first[None]]))

    def hazard(self, first: Floats, second: Floats) -> Floats:
        """For one pair of levels, each by chain and draw."""
        is_possible = np.isfinite(first + second)
        first, second = (np.where(is_possible, x, 1.0).clip(1e-12) for x in (first, second))
        total = first + second
        place = (np.searchsorted(_RAYS, first / total) - 1).clip(0, RAYS.size)
        part = (first / total - _RAYS[place]) / (_RAYS[place + 1] - _RAYS[place])
        before, after = (
            np.take_along_axis(self.reach, x[None, None], 0)[0] for x in (place, place + 1)
        )
        reach = 1 / ((1 - part) / before + part / after)
        knot = ((reach < total).sum(axis=0) - 1).clip(0, HAZARDS.size - 2)
        near, far = (np.take_along_axis(reach, x[None], 0)[0] for x in (knot, knot + 1))
        share = (total - near) / np.maximum(far - near, 1e-300)
        hazard = HAZARDS[knot] + share * np.diff(HAZARDS)[knot]
        return np.where(is_possible, hazard.clip(0), np.inf)
