"""Posterior draws of the adjusted parameters, from either sampler."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gp_tail import arviz_compat
from gp_tail.arguments import Floats, Seed, one_of, read_only, seed_number, whole_number
from gp_tail.errors import TailError
from gp_tail.model.evidence_target import EvidenceTarget
from gp_tail.model.gev_target import GevTarget
from gp_tail.model.priors import PriorLike
from gp_tail.model.target import Target
from gp_tail.sampling.direct import sample_direct
from gp_tail.sampling.importance import sample_by_importance
from gp_tail.spelling import keyword
from gp_tail.tail.estimate import Estimate

SAMPLERS = ("nuts", "direct")
FEWEST_DRAWS = 10
_MOST_DRAWS, _MOST_CHAINS = 4_000_000, 256
# The fold above the floor of σ needs shorter steps than the plain tail does.
_FOLDED_ACCEPT = 0.97


@dataclass(frozen=True)
class Sampling:
    """How the draws are made. For a grid's annual maxima, `sampler` may also be "quadrature"."""

    sampler: str
    draws: int
    chains: int
    random_seed: int

    @classmethod
    def checked(cls, sampler: str, draws: int, chains: int, random_seed: Seed) -> "Sampling":
        draws = whole_number("draws", draws, FEWEST_DRAWS)
        chains = whole_number("chains", chains, 1, _MOST_CHAINS)
        if draws * chains > _MOST_DRAWS:
            raise TailError(
                f"{chains} chains of {draws:,} draws exceed the limit of {_MOST_DRAWS:,} in all. "
                f"Lower {keyword('draws')}: a few thousand are enough for an interval."
            )
        return cls(one_of("sampler", sampler, SAMPLERS), draws, chains, seed_number(random_seed))


@dataclass(frozen=True, eq=False)
class Posterior:
    """Each draw is one whole tail, by chain and draw.

    `shift` is how far that tail's threshold lies beyond the observed one, in the data's units.
    `gamma_limits` are the shapes that the prior allows.
    """

    gamma: Floats
    sigma: Floats
    shift: Floats
    statistics: dict[str, NDArray[Any]] = field(default_factory=dict)
    gamma_limits: Sequence[float] = (-math.inf, math.inf)


@dataclass(frozen=True, eq=False)
class RegionalPosterior:
    """The regional γ, the spread of the sites about it, and any slopes of γ, by chain and draw."""

    gamma: Floats
    spread: Floats
    statistics: dict[str, NDArray[Any]]
    slopes: Floats


def sample_posterior(
    estimate: Estimate, prior: PriorLike, sampling: Sampling, progressbar: bool = False
) -> Posterior:
    target, rng = Target.of(estimate, prior), np.random.default_rng(sampling.random_seed)
    shape = sampling.chains, sampling.draws
    statistics: dict[str, NDArray[Any]] = {}
    if estimate.evidence is not None:
        joint, unit = EvidenceTarget.of(estimate, target, estimate.evidence), estimate.mle.sigma
        free, statistics = sample_free(joint, joint.structure, sampling, 1, progressbar)
        gamma, scale, shift = (each.reshape(shape) for each in joint.at(free)[:3])
        return Posterior(
            read_only(gamma), read_only(unit * scale), read_only(unit * shift), statistics
        )
    if sampling.sampler == "direct":
        gamma, scale = (x.reshape(shape) for x in sample_direct(target, shape[0] * shape[1], rng))
    else:
        # nutpie imports ArviZ; doing so first keeps its daily notice quiet.
        arviz_compat.import_arviz()
        from gp_tail.sampling.nuts import sample_nuts

        gamma, scale, statistics, _ = sample_nuts(
            target, sampling.draws, sampling.chains, rng, progressbar
        )
    return posterior_of(estimate, target, gamma, scale, rng.standard_normal(shape), statistics)


def sample_free(
    target: GevTarget | EvidenceTarget,
    structure: Hashable | None,
    sampling: Sampling,
    thin: int,
    progressbar: bool,
) -> tuple[Floats, dict[str, NDArray[Any]]]:
    """The target's free coordinates, with a row for each draw, and any statistics of NUTS."""
    if sampling.sampler == "nuts":
        return free_by_nuts(target, structure, sampling, _FOLDED_ACCEPT, thin, progressbar)
    rng, size = np.random.default_rng(sampling.random_seed), sampling.chains * sampling.draws
    return sample_by_importance(lambda x: target.at(x).log_density, target.size, size, rng), {}


def free_by_nuts(
    target: Any,
    structure: Hashable | None,
    sampling: Sampling,
    target_accept: float,
    thin: int,
    progressbar: bool,
) -> tuple[Floats, dict[str, NDArray[Any]]]:
    """For any target that has `data`, a `size` and a `point`."""
    rng, size = np.random.default_rng(sampling.random_seed), sampling.chains * sampling.draws
    arviz_compat.import_arviz()
    from gp_tail.sampling.compiled.models import Model
    from gp_tail.sampling.nuts import run_nuts

    def build() -> Any:
        from gp_tail.model.graph import model_of_target

        return model_of_target(target)

    model, counts = Model(structure, build, target.data), (sampling.draws, sampling.chains)
    free, statistics = run_nuts(model, *counts, rng, progressbar, target_accept, thin)
    return free.reshape(size, -1), statistics


def posterior_of(
    estimate: Estimate,
    target: Target,
    gamma: Floats,
    scale: Floats,
    noise: Floats,
    statistics: dict[str, NDArray[Any]],
) -> Posterior:
    """From unadjusted draws, and the standard normal `noise` of their thresholds."""
    draws = whole_tails(estimate, *target.affine_map.adjusted(gamma, scale), noise)
    if target.prior.unadjusted:
        return Posterior(*draws, statistics)
    return Posterior(*draws, statistics, (target.prior.gamma.low, target.prior.gamma.high))


def whole_tails(
    estimate: Estimate, gamma: Floats, scale: Floats, noise: Floats
) -> tuple[Floats, Floats, Floats]:
    """γ, σ and the threshold's shift, from adjusted draws of γ and of scale = σ/σ̂."""
    shift = estimate.affine_map.threshold_shift(gamma, scale, noise)
    unit = estimate.mle.sigma
    return read_only(gamma), read_only(unit * scale), read_only(unit * shift)
