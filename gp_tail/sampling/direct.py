"""Independent posterior draws with no Markov chain and no compilation."""

import math

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.model.coordinates import Chart
from gp_tail.model.target import Target
from gp_tail.sampling.proposals import LikelihoodProposal, PriorAwareProposal, Weighted

_MOST_PROPOSALS_A_DRAW = 20
# Fewer proposals than this cannot show whether the weights are even.
_FEWEST_PROPOSALS = 1000
_PILOT_DRAWS = 1000


def sample_direct(target: Target, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Unweighted draws of the unadjusted (γ, scale)."""
    wanted = max(size, _FEWEST_PROPOSALS)
    for make_proposal in (LikelihoodProposal, PriorAwareProposal):
        proposal = make_proposal(target)
        drawn = proposal.draw(wanted + wanted // 4, rng)
        weights = _weights(drawn)
        efficiency = _effective_size(weights) / weights.size
        if efficiency * _MOST_PROPOSALS_A_DRAW < 2:
            continue
        if weights.sum() < wanted:
            # Enough that even the heaviest proposal is kept at most once, if that is affordable.
            count = wanted * min(1.1 / weights.mean(), _MOST_PROPOSALS_A_DRAW)
            more = proposal.draw(math.ceil(count) - weights.size, rng)
            drawn = Weighted(*(np.concatenate(pair) for pair in zip(drawn, more, strict=True)))
            weights = _weights(drawn)
        if _effective_size(weights) >= wanted:
            kept = _resample(weights, size, rng)
            return drawn.gamma[kept], drawn.scale[kept]
    raise TailError(
        "The prior leaves almost no weight where the data allow gamma and sigma to be. "
        "Widen it, and check that a prior for sigma is in the units of the series."
    )


def pilot_chart(target: Target) -> Chart:
    """Coordinates for NUTS. They do not affect the posterior, so their seed is fixed."""
    return Chart.around(target, *sample_direct(target, _PILOT_DRAWS, np.random.default_rng(0)))


def _weights(drawn: Weighted) -> Floats:
    heaviest = drawn.log_weight.max()
    return np.exp(drawn.log_weight - (heaviest if heaviest > -np.inf else 0))


def _effective_size(weights: Floats) -> float:
    return float(weights.sum() ** 2 / np.square(weights).sum()) if weights.any() else 0.0


def _resample(weights: Floats, size: int, rng: np.random.Generator) -> np.typing.NDArray[np.intp]:
    """Systematic resampling, shuffled so that the order of the draws carries no information."""
    running = weights.cumsum()
    points = (np.arange(size) + rng.random()) * (running[-1] / size)
    return rng.permutation(running.searchsorted(points, side="right").clip(max=weights.size - 1))
