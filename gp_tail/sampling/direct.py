"""Independent posterior draws with no Markov chain and no compilation."""

import math

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.model.coordinates import Parametrisation
from gp_tail.model.priors import PriorLike
from gp_tail.model.target import Target
from gp_tail.sampling.proposals import LikelihoodProposal, PriorAwareProposal, Weighted
from gp_tail.sampling.resampling import batch_sizes, effective_size, resample, weights_of
from gp_tail.tail.estimate import Estimate

_MOST_PROPOSALS_A_DRAW = 20
# Fewer proposals than this cannot show whether the weights are even.
_FEWEST_PROPOSALS = 1000
_PILOT_DRAWS = 1000


def sample_direct(target: Target, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Unweighted draws of the unadjusted (γ, scale)."""
    gamma, scale = np.hstack([_batch(target, each, rng) for each in batch_sizes(size)])
    return gamma, scale


def _batch(target: Target, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    wanted = max(size, _FEWEST_PROPOSALS)
    for make_proposal in (LikelihoodProposal, PriorAwareProposal):
        proposal = make_proposal(target)
        drawn = proposal.draw(wanted + wanted // 4, rng)
        weights = weights_of(drawn.log_weight)
        efficiency = effective_size(weights) / weights.size
        if efficiency * _MOST_PROPOSALS_A_DRAW < 2:
            continue
        # Enough that even the heaviest proposal is kept at most once, if that is affordable. A
        # tilted proposal has a few heavy ones far out, so there the effective size decides.
        needed = 1.1 / weights.mean() if target.events is None else 1.5 / efficiency
        if (weights.sum() if target.events is None else effective_size(weights)) < wanted:
            count = wanted * min(needed, _MOST_PROPOSALS_A_DRAW)
            more = proposal.draw(math.ceil(count) - weights.size, rng)
            drawn = Weighted(*(np.concatenate(pair) for pair in zip(drawn, more, strict=True)))
            weights = weights_of(drawn.log_weight)
        if effective_size(weights) >= wanted:
            kept = resample(weights, size, rng)
            return drawn.gamma[kept], drawn.scale[kept]
    raise TailError(
        "The prior leaves almost no weight where the data allow gamma and sigma to be. "
        "Widen it, and check that a prior for sigma is in the units of the series."
    )


def likely_gamma(estimate: Estimate, prior: PriorLike) -> float:
    """An unadjusted γ that both the prior and the data allow, for a sampler to start from."""
    gamma, _ = sample_direct(Target.of(estimate, prior), 100, np.random.default_rng(0))
    return float(np.median(gamma))


def pilot_parametrisation(target: Target) -> Parametrisation:
    """Coordinates for NUTS. They do not affect the posterior, so their seed is fixed."""
    return Parametrisation.around(
        target, *sample_direct(target, _PILOT_DRAWS, np.random.default_rng(0))
    )
